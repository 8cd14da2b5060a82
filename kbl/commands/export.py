"""`kbl export`."""

import os
import sys
from enum import StrEnum
from pathlib import Path

import click

from kbl.backends.output import write_files
from kbl.commands import terminal
from kbl.commands.options import (
    FILE,
    load_problem,
    model_argument,
    output_option,
    set_option,
)
from kbl.compiler.language.layouts import StoredLayout, read_layout
from kbl.compiler.model import Model
from kbl.dsl.diagnostics import Code, error
from kbl.export.exported import Exported
from kbl.problem import model_of
from kbl.scoring import score_layout


class Format(StrEnum):
    SVG = "svg"
    HTML = "html"
    KLE = "kle"
    UNEXPECTED = "unexpected"
    HELIBOARD = "heliboard"


@click.command()
@model_argument
@click.argument("layout", type=FILE)
@click.option(
    "--to",
    type=click.Choice(Format, case_sensitive=False),
    required=True,
    help="The format to write.",
)
@output_option("Without it, standard output.")
@set_option
def export(
    model: Path, layout: Path, to: Format, output: Path | None, overrides: list[str]
) -> None:
    """Write a layout as a picture, a page or a phone's keyboard.

    \b
      svg         a picture, with frequency as heat
      html        a page on which to swap keys and try sentences
      kle         JSON for Keyboard Layout Editor
      unexpected  XML for Unexpected Keyboard on Android
      heliboard   JSON for HeliBoard on Android, and FILE-stem.functional.json

    \b
    Examples:
      kbl export hu.kbl best.json --to html -o best.html
      kbl export hu.kbl mine.txt --to unexpected -o mine.xml
    """
    is_file = output is not None and (os.path.isfile(output) or not os.path.exists(output))
    if to is Format.HELIBOARD and not is_file:
        remedy = "name the first with -o, such as `-o layout.json`"
        raise error(Code.WRONG_CALL, "HeliBoard needs two files", remedy)
    checked = model_of(load_problem(model, overrides))
    stored = read_layout(checked, layout)
    terminal.report(score_layout(checked, stored.layout, stored.diagnostics).diagnostics)
    exported = _exported(checked, stored, to)
    terminal.report(exported.diagnostics)
    if output is None:
        # These formats are UTF-8 whatever the console's encoding.
        sys.stdout.buffer.write(exported.text.encode())
        sys.stdout.buffer.flush()
        return
    files = {output: exported.text}
    files |= {
        output.with_name(output.stem + end): text for end, text in exported.companions.items()
    }
    inputs = [model, layout, *(model.parent / name for name in checked.hashes)]
    for path in files:
        if os.path.isfile(path) and any(os.path.isfile(p) and path.samefile(p) for p in inputs):
            message = f"writing `{path}` would overwrite a file that this export is made from"
            raise error(Code.WRONG_CALL, message, "give -o another name")
    write_files(files)
    terminal.tell(f"wrote {' and '.join(map(str, files))}")


def _exported(model: Model, stored: StoredLayout, to: Format) -> Exported:
    from kbl.export import heliboard, html, kle, svg, unexpected

    match to:
        case Format.SVG:
            return Exported(svg.draw_svg(model, stored.layout))
        case Format.HTML:
            return Exported(html.export_html(model, stored))
        case Format.KLE:
            return kle.export_kle(model, stored.layout)
        case Format.UNEXPECTED:
            return unexpected.export_unexpected(model, stored.layout)
        case Format.HELIBOARD:
            return heliboard.export_heliboard(model, stored.layout)
