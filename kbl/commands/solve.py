"""`kbl solve`."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import kbl
from kbl.backends.options import BACKENDS, METHODS
from kbl.backends.output import check_writable
from kbl.commands import terminal
from kbl.commands.options import (
    INTERRUPTED,
    AsJson,
    ModelFile,
    Overrides,
    TimeLimit,
    assignments,
    load_problem,
    one_of,
)
from kbl.compiler.formulations.sizes import FORMS
from kbl.compiler.orders import ORDERS
from kbl.dsl.diagnostics import Code, error
from kbl.export.report import describe_result
from kbl.problem import model_of


def solve(
    model: ModelFile,
    backend: Annotated[str, one_of(BACKENDS, "--backend")] = "auto",
    time_limit: TimeLimit = 60,
    target: Annotated[
        float | None, typer.Option(metavar="COST", help="Stop at this cost or better.")
    ] = None,
    gap: Annotated[float, typer.Option(metavar="G", help="The gap that counts as optimal.")] = 1e-9,
    best: Annotated[
        int, typer.Option(metavar="K", help="List the K best layouts, mirror images aside.")
    ] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the search.")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to use; by default, one a core.")
    ] = None,
    method: Annotated[str | None, one_of(METHODS, "--method", help="search: {}.")] = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="search: stop after pricing all swaps N times.")
    ] = None,
    order: Annotated[str | None, one_of(ORDERS, "--order", help="greedy: {}.")] = None,
    form: Annotated[str | None, one_of(FORMS, "--form", help="scip: {}.")] = None,
    plain: Annotated[bool, typer.Option("--plain", help="scip: the textbook model.")] = False,
    scip_param: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="scip: one of its settings.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the work here, and resume from here.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler's workers.")
    ] = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the result here.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Find the best layout, and prove it where that is in reach. Ctrl-C ends with the best so far.

    \b
    Examples:
      kbl solve examples/hungarian.kbl -o best.json
      kbl solve model.kbl --backend search --time-limit 5
      kbl solve model.kbl --time-limit inf --checkpoint proof.json
    """
    problem = load_problem(model, overrides)
    if output:
        _check_output(output, model, checkpoint)
    result = kbl.solve(
        problem,
        backend,
        time_limit=time_limit,
        target=target,
        gap=gap,
        seed=seed,
        workers=workers,
        best=best,
        method=method,
        iterations=iterations,
        order=order,
        form=form,
        plain=plain,
        scip_params=assignments("--scip-param", scip_param),
        checkpoint=checkpoint,
        cluster=cluster,
        verbose=True,
    )
    # Saved and printed apart, so that the failure of one does not cost the other.
    diagnostics = result.diagnostics
    try:
        if output:
            result.save(output)
    except kbl.KblError as failure:
        diagnostics += failure.diagnostics
    with suppress(OSError):
        terminal.report(diagnostics)
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.show(describe_result(model_of(problem), result.to_dict(), sys.stdout.encoding))
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(kbl.KblError(*diagnostics).exit_status if diagnostics else 0)


def _check_output(output: Path, model: Path, checkpoint: Path | None) -> None:
    check_writable(output)
    for other, role in ((model, "model"), (checkpoint, "checkpoint")):
        if other and os.path.realpath(other) == os.path.realpath(output):
            message = f"`{output}` is the {role}, and would be overwritten"
            raise error(Code.WRONG_CALL, message, "give -o another file")
