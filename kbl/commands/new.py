"""`kbl new`."""

import os
import shlex
import sys
from pathlib import Path

import click

from kbl.backends.output import write_file
from kbl.commands import terminal
from kbl.commands.options import completing, output_option
from kbl.compiler.orthographies import LANGUAGES
from kbl.dsl.diagnostics import Code, error


@click.command()
@click.option(
    "--language",
    metavar="CODE",
    default="",
    help=f"One of {', '.join(LANGUAGES)}; with --text, any.",
    shell_complete=completing(LANGUAGES),
)
@click.option(
    "--text",
    "texts",
    metavar="GLOB",
    multiple=True,
    help="Count these files; put it in quotes. May be repeated.",
)
@output_option("Without it, standard output.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def new(language: str, texts: list[str], output: Path | None, force: bool) -> None:
    """Write a commented model that solves as it is.

    The pairs of English and Hungarian come with kbl. Other languages need the wordfreq package, or
    a text of your own. For a language that is not listed, the letters are taken from that text.

    \b
    Examples:
      kbl new --language hu -o hu.kbl
      kbl new --language cy --text "letters/*.txt" -o welsh.kbl
    """
    from kbl.starter import starter_model

    if output and os.path.isfile(output) and not force:
        remedy = "name another file, or add --force to replace it"
        raise error(Code.WRONG_CALL, f"`{output}` already exists", remedy)
    text = starter_model(language, list(texts), output)
    if output is None:
        # A model is UTF-8 whatever the console's encoding.
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
        return
    write_file(output, text)
    terminal.tell(f"wrote {output}; next: kbl solve {shlex.quote(str(output))} -o best.json")
