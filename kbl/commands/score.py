"""`kbl score`."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from kbl.commands import terminal
from kbl.commands.options import (
    FILE,
    json_option,
    load_problem,
    model_argument,
    set_option,
)
from kbl.dsl.diagnostics import Code, Diagnostic
from kbl.export.comparison import Entry, compare
from kbl.problem import model_of
from kbl.scoring import percents_from_best, score_layout, stored_layout


@click.command()
@model_argument
@click.argument("layouts", metavar="LAYOUT...", type=FILE, nargs=-1, required=True)
@json_option
@set_option
def score(model: Path, layouts: list[Path], as_json: bool, overrides: list[str]) -> None:
    """Compare layouts by their costs and the rules that they break.

    A LAYOUT is a picture, a result file or a QAPLIB .sln file. A picture is a text file with a
    line for each row and blanks between the keys. Write _ for space and . for an empty place.

    \b
    Examples:
      kbl score hu.kbl best.json mine.txt
      kbl score nug12.dat nug12.sln --json
    """
    checked = model_of(load_problem(model, overrides))
    stored = [stored_layout(checked, path) for path in layouts]
    scores = [score_layout(checked, each.layout, each.diagnostics) for each in stored]
    percents = percents_from_best([each.cost for each in scores], checked.sign)
    entries = [
        Entry(str(path), each.layout, scored, percent)
        for path, each, scored, percent in zip(layouts, stored, scores, percents, strict=True)
    ]
    for entry in entries:
        terminal.report(_naming(entry.file, found) for found in entry.score.diagnostics)
    if as_json:
        terminal.show_json(
            [{"file": e.file, "percent_from_best": e.percent} | e.score.to_dict() for e in entries]
        )
    else:
        terminal.show(compare(checked, entries, sys.stdout.encoding or "ascii"))


def _naming(file: str, found: Diagnostic) -> Diagnostic:
    """A broken rule points into the model, so its message has to say which layout it is about."""
    is_rule = found.code == Code.RULE_BROKEN
    return replace(found, message=f"in `{file}`, {found.message}") if is_rule else found
