"""The public `bound`: how good any layout could be."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from kbl.backends.options import check_choice, check_time_limit
from kbl.backends.run import Clock
from kbl.compiler.conflicts import explain, find_conflicts
from kbl.compiler.feasibility import find_layout
from kbl.compiler.model import Model
from kbl.compiler.passes.fixed import Reduced, remove_fixed
from kbl.compiler.problem import Floats, Layout
from kbl.dsl.diagnostics import Code, Diagnostic, KblError, error
from kbl.problem import Problem, model_of
from kbl.watching import Watch, watching

METHODS = ("glb", "rlt1", "rlt2", "sdp")
# The most assignments with which CVXPY's solvers reach the exact optimum in seconds.
_MOST_FOR_CVXPY = {"rlt1": 225, "rlt2": 81}
_LEAST_SHARE = 1e-4


@dataclass(frozen=True)
class Bound:
    """No layout costs less than `bound`, or more where the model maximises.

    With `fell_back`, the method had not passed Gilmore and Lawler's bound, which stands in for it.
    `fractions` says how much of each letter the relaxation puts on each place. `layout` was read
    from that, and has `cost` and `gap`. Each is None where the method gives none.
    """

    bound: float
    method: str
    backend: str
    converged: bool
    fell_back: bool
    seconds: float
    interrupted: bool
    fractions: dict[str, dict[int, float]] | None = field(repr=False)
    layout: dict[str, int] | None = field(repr=False)
    cost: float | None
    gap: float | None
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `kbl bound --json` prints."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "diagnostics"}


@dataclass(frozen=True, eq=False)
class _Relaxed:
    bound: float = -math.inf
    converged: bool = False
    fractions: Floats | None = None
    layout: Layout | None = None
    cause: str = ""


def bound(
    problem: Problem,
    method: str = "sdp",
    *,
    backend: str | None = None,
    solver: str | None = None,
    time_limit: float = 60,
    verbose: bool = False,
) -> Bound:
    """A bound by "glb", "rlt1", "rlt2" or "sdp", which is valid however early it is stopped.

    `backend` is "native" or "cvxpy", by default the one that suits the size. `solver` is CVXPY's.
    """
    from kbl.backends.native.gilmore_lawler import gilmore_lawler

    model = model_of(problem)
    check_choice("method", method, METHODS)
    check_time_limit(time_limit)
    if conflicts := find_conflicts(model):
        raise KblError(*conflicts)
    if (reduced := remove_fixed(model.problem)) is None:
        raise _impossible(model)
    backend = _choose_backend(reduced, method, backend, solver)
    with watching(verbose) as watch:
        is_direct = method == "glb" or not len(reduced.letters)
        if backend == "native" and not is_direct:
            watch.wait_for(lambda: _warm_up(method))
        clock = Clock(time_limit, watch.interrupt)
        floor = gilmore_lawler(reduced.problem)[0]
        floor = math.ceil(floor) if model.problem.cost_step and floor < math.inf else floor
        relaxed = _Relaxed(floor, converged=True)
        if not is_direct:
            relaxed = _relax(reduced, method, backend, solver, clock, watch)
        seconds = clock.elapsed
    if (best := max(floor, relaxed.bound)) == math.inf:
        raise _impossible(model)

    fell_back = relaxed.bound < floor and not relaxed.converged
    cause = relaxed.cause or f"`{method}` was stopped too early"
    message = f"{cause}, so this is the Gilmore-Lawler bound"
    remedy = "try another --solver or --backend" if relaxed.cause else "allow more time"
    layout = None if relaxed.layout is None else reduced.expand(relaxed.layout)
    layout = layout if layout is not None and model.problem.permits(layout) else None
    cost = None if layout is None else model.problem.cost(layout)
    return Bound(
        model.problem.stated(best),
        method,
        backend,
        relaxed.converged,
        fell_back,
        seconds,
        watch.interrupt.is_set(),
        None
        if relaxed.fractions is None or fell_back
        else _named(model, reduced, relaxed.fractions),
        None if layout is None else model.named(layout),
        None if cost is None else model.problem.stated(cost),
        None if cost is None else model.problem.gap(cost, best),
        (Diagnostic(Code.FELL_BACK, message, remedy),) * fell_back,
    )


def _choose_backend(reduced: Reduced, method: str, backend: str | None, solver: str | None) -> str:
    """Also refuses a relaxation that is too large for it."""
    is_small = reduced.problem.allowed.sum() <= _MOST_FOR_CVXPY.get(method, -1)
    backend = backend or ("cvxpy" if solver or is_small else "native")
    check_choice("backend", backend, ("native", "cvxpy"))
    if backend == "native" and solver:
        raise error(Code.WRONG_CALL, "--solver names a solver of CVXPY", "use --backend cvxpy")
    if backend == "cvxpy" and method == "glb":
        message = "the Gilmore-Lawler bound needs no solver"
        raise error(Code.WRONG_CALL, message, "leave --backend and --solver out")
    if backend == "cvxpy":
        from kbl.backends.relaxations import solve as relaxations

        relaxations.check_size(reduced.problem, method, solver)
    elif method != "glb":
        from kbl.backends.native import bounds

        bounds.check_size(reduced.problem, method)
    return backend


def _warm_up(method: str) -> None:
    from kbl.backends.native import semidefinite, warm_up  # noqa: F401 (loaded off the clock)

    warm_up.warm_ascent()
    if method == "rlt2":
        warm_up.warm_triples()


def _relax(
    reduced: Reduced, method: str, backend: str, solver: str | None, clock: Clock, watch: Watch
) -> _Relaxed:
    from kbl.export.labels import figure

    def show(text: str) -> None:
        watch.describe = lambda: f"{clock.elapsed:4.0f} s  {text}"

    problem = reduced.problem
    show(f"working on {method}")
    if backend == "cvxpy":
        from kbl.backends.relaxations.solve import relax

        try:
            found = relax(problem, method, solver, clock.left, clock.interrupt.is_set)
        except KblError as failure:
            return _Relaxed(cause=failure.diagnostics[0].message)
        return _Relaxed(found.bound, found.converged, found.fractions, found.layout)
    from threadpoolctl import threadpool_limits

    from kbl.backends.native.bounds import native_bound

    # More threads gain little on these sizes, and lose much on a busy machine.
    with threadpool_limits(1):
        estimate = native_bound(
            problem, method, clock, lambda b: show(f"bound {figure(problem.stated(b))}")
        )
    return _Relaxed(estimate.bound, estimate.converged, estimate.fractions)


def _named(model: Model, reduced: Reduced, fractions: Floats) -> dict[str, dict[int, float]]:
    whole = 1.0 * (np.arange(len(model.board)) == reduced.pinned[:, None])
    whole[np.ix_(reduced.letters, reduced.places)] = fractions
    return {
        letter: {int(j) + 1: round(float(row[j]), 6) for j in np.flatnonzero(row >= _LEAST_SHARE)}
        for letter, row in zip(model.letters, whole, strict=True)
    }


def _impossible(model: Model) -> KblError:
    return KblError(explain(model, lambda problem: find_layout(problem).is_impossible))
