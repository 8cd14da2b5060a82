"""`kbl new`."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from kbl.backends.output import write_file
from kbl.commands import terminal
from kbl.compiler.orthographies import LANGUAGES
from kbl.dsl.diagnostics import Code, error


def _languages(incomplete: str) -> list[tuple[str, str]]:
    return [(code, name) for code, (name, _) in LANGUAGES.items() if code.startswith(incomplete)]


def new(
    language: Annotated[
        str,
        typer.Option(
            metavar="CODE",
            help=f"One of {', '.join(LANGUAGES)}; with --text, any.",
            autocompletion=_languages,
        ),
    ] = "",
    texts: Annotated[
        list[str] | None,
        typer.Option(
            "--text", metavar="GLOB", help="Count these files; put it in quotes. May be repeated."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Without it, standard output."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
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
    text = starter_model(language, texts or [], output)
    if output is None:
        # A model is UTF-8 whatever the console's encoding.
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
        return
    write_file(output, text)
    terminal.tell(f"wrote {output}; next: kbl solve {shlex.quote(str(output))} -o best.json")
