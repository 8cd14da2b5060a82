"""The public `solve`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from kbl.backends.incumbents import DEFAULT_GAP, Found
from kbl.backends.options import METHODS, Options
from kbl.compiler.conflicts import explain, find_conflicts
from kbl.compiler.feasibility import find_layout
from kbl.compiler.model import Model
from kbl.compiler.passes.stages import whole_as_step
from kbl.dsl.diagnostics import Code, Diagnostic
from kbl.problem import FilePath, Problem, model_of
from kbl.result import Result, Status, make_result


def solve(
    problem: Problem,
    backend: str = "auto",
    *,
    time_limit: float = 60,
    target: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    workers: int | None = None,
    best: int = 1,
    method: str | None = None,
    iterations: int | None = None,
    order: str | None = None,
    form: str | None = None,
    plain: bool = False,
    scip_params: Mapping[str, str | float | bool] | None = None,
    checkpoint: FilePath | None = None,
    cluster: str | None = None,
    verbose: bool = False,
) -> Result:
    """Finds the best layout with "auto", "search", "greedy", "exact" or "scip".

    The options are those of `kbl solve`. `verbose` shows progress on standard error.
    The time limit, Ctrl-C and a lost cluster all end with the best layout so far.
    """
    settings = Options(
        *(backend, time_limit, target, gap, seed, workers, best, method, iterations, order),
        *(form, plain, scip_params or {}, checkpoint, cluster),
    )
    model = model_of(problem)
    details = _provenance(settings)
    if conflicts := find_conflicts(model):
        return make_result(model, "infeasible", None, None, 0.0, details, tuple(conflicts))

    from kbl.solver import Solver
    from kbl.staging import solve_stages, status_of

    status: Status
    with Solver.ready(model, settings, verbose) as solver:
        if model.stages:
            staged = solve_stages(solver, len(model.stages))
            found, bound, details["stages"] = staged.carried[:best], None, staged.records
            status = "feasible" if found else "unknown"
            history = [(seconds, cost, -math.inf) for seconds, cost, _ in staged.history]
        else:
            run = solver.solve(whole_as_step(model.problem), best, solver.clock)
            found, bound, history = list(run.found), min(run.bound, run.cost), run.history
            status, details["nodes"] = status_of(run), run.nodes
        seconds = solver.clock.elapsed
    details["history"] = _history(model, history)
    if best > 1:
        details["best"] = [_ranked(model, each) for each in found]
    interrupted = solver.clock.interrupt.is_set()
    diagnostics = (*solver.failures, *_why_none(model, status, settings))
    layout = found[0].layout if found else None
    return make_result(model, status, layout, bound, seconds, details, diagnostics, interrupted)


def _provenance(settings: Options) -> dict[str, Any]:
    options = {
        "time_limit": float(settings.time_limit) if settings.time_limit < math.inf else None,
        "target": None if settings.target is None else float(settings.target),
        "gap": float(settings.gap),
        "workers": int(settings.thread_count),
        "iterations": settings.iterations and int(settings.iterations),
    }
    own: dict[str, Any] = {"method": settings.method or METHODS[0]}
    if settings.backend == "greedy":
        own = {"order": settings.order or "frequent"}
    if settings.backend == "scip":
        own |= {"form": settings.form or "rlt1", "plain": settings.plain}
        own["scip_params"] = {name: str(value) for name, value in settings.scip_params.items()}
    return {"backend": settings.backend, "seed": int(settings.seed), "options": options | own}


def _ranked(model: Model, found: Found) -> dict[str, Any]:
    return {"cost": model.problem.stated(found.cost), "layout": model.named(found.layout)}


def _history(model: Model, points: list[tuple[float, float, float]]) -> list[list[float | None]]:
    rows: list[list[float | None]] = []
    best = math.inf
    for seconds, cost, bound in points:
        best = min(best, cost)
        stated = [model.problem.stated(v) if math.isfinite(v) else None for v in (best, bound)]
        if not rows or stated != rows[-1][1:]:
            rows.append([round(seconds, 4), *stated])
    return rows


def _why_none(model: Model, status: Status, settings: Options) -> list[Diagnostic]:
    if status == "infeasible":
        return [explain(model, lambda problem: find_layout(problem).is_impossible)]
    if status != "unknown":
        return []
    if model.stages:
        remedy = "give the stages larger regions, or carry more layouts on with `best K`"
        return [Diagnostic(Code.SOLVER, "the stages ran into a dead end", remedy)]
    remedy = "allow more time" if settings.backend == "exact" else "use `--backend exact`"
    return [Diagnostic(Code.SOLVER, "no layout was found that keeps the rules", remedy)]
