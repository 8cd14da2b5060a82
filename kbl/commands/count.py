"""`kbl count`."""

import csv
import io
import sys
from pathlib import Path

import click

from kbl.commands.options import (
    load_problem,
    model_argument,
    set_option,
)
from kbl.compiler.model import Model
from kbl.compiler.problem import Floats
from kbl.compiler.readers.labels import write_label
from kbl.dsl.diagnostics import Code, error, suggest
from kbl.problem import model_of


@click.command()
@model_argument
@click.option("--pairs", metavar="NAME", help="The table to print, if there are several.")
@set_option
def count(model: Path, pairs: str | None, overrides: list[str]) -> None:
    """Print a table of pairs as CSV, which table("file") reads back.

    Example: kbl count model.kbl > pairs.csv
    """
    checked = model_of(load_problem(model, overrides))
    labels = [write_label(letter, checked.letters) for letter in checked.letters]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["", *labels])
    for label, row in zip(labels, _choose(checked, pairs).tolist(), strict=True):
        writer.writerow([label, *(repr(count + 0.0).removesuffix(".0") for count in row)])
    # A data file is UTF-8 whatever the console's encoding.
    sys.stdout.buffer.write(text.getvalue().encode())
    sys.stdout.buffer.flush()


def _choose(model: Model, name: str | None) -> Floats:
    if name in model.tables:
        return model.tables[name]
    if name is not None:
        known = f"it has {', '.join(model.tables)}" if model.tables else "declare one with `pairs`"
        message = f"the model has no pairs named `{name}`"
        raise error(Code.WRONG_CALL, message, suggest(name, model.tables, known))
    tables = [*model.tables.values()] or [p.pairs for p in model.parts if p.pairs is not None]
    if len(tables) == 1:
        return tables[0]
    remedy = f"choose with --pairs among {', '.join(model.tables)}"
    remedy = remedy if model.tables else "declare one with `pairs NAME = ...`"
    raise error(Code.WRONG_CALL, f"the model has {len(tables) or 'no'} tables of pairs", remedy)
