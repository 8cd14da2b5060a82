"""What the pipeline gives its callers, and why that may hold no layout."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kbl.backends.incumbents import Found, Goal
from kbl.backends.options import Options
from kbl.backends.run import Clock, Run
from kbl.compiler.conflicts import explain
from kbl.compiler.feasibility import find_layout
from kbl.compiler.model import Model
from kbl.compiler.problem import Instance
from kbl.driver.plans import PLANS
from kbl.dsl.diagnostics import Code, Diagnostic

_SECONDS_A_TRIAL, _SECONDS_TO_EXPLAIN = 2.0, 10.0


@dataclass(eq=False)
class Outcome:
    """`run` holds the verdict. After stages, `found` has -1 for a letter that is not yet placed."""

    run: Run
    found: list[Found]
    seconds: float
    history: list[tuple[float, float, float]] = field(default_factory=list)
    stages: list[dict[str, Any]] | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    conflicts: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run) -> Outcome:
        return cls(run, list(run.found), run.clock.elapsed, run.history)

    @classmethod
    def in_conflict(cls, model: Model, conflicts: list[Diagnostic]) -> Outcome:
        run = Run(Goal.of(model.problem), Clock())
        run.conclude()
        return cls(run, [], 0.0, conflicts=conflicts)

    @property
    def is_interrupted(self) -> bool:
        return self.run.clock.interrupt.is_set()


def why_no_layout(model: Model, options: Options, outcome: Outcome) -> list[Diagnostic]:
    if outcome.run.status == "infeasible":
        return outcome.conflicts or [conflict_in(model)]
    if outcome.stages is not None:
        remedy = "give the stages larger regions, or carry more layouts on with `best K`"
        return [Diagnostic(Code.SOLVER, "the stages ran into a dead end", remedy)]
    remedy = "allow more time" if options.backend == "exact" else "use `--backend exact`"
    remedy += ", or loosen the limits" if model.limits else ""
    span = model.limits[0].span if model.limits else None
    return [Diagnostic(Code.SOLVER, "no layout was found that keeps the rules", remedy, span)]


def conflict_in(model: Model) -> Diagnostic:
    """The statements at fault in a model that is known to have no layout."""
    clock = Clock(_SECONDS_TO_EXPLAIN)

    def is_impossible(problem: Instance) -> bool:
        if not problem.limits or clock.is_up():
            return find_layout(problem).is_impossible
        # With no costs, the first layout that keeps the limits ends the run.
        free = replace(problem, terms=(), triples=(), linear=np.zeros_like(problem.linear))
        run = Run(Goal.of(free), clock.within(_SECONDS_A_TRIAL), target=free.constant)
        for turn in PLANS["exact"].route_for(free, run.options).turns:
            if not run.is_settled and not run.found:
                with run.turn(turn.share):
                    turn.algorithm.solve(run)
        return run.status == "infeasible"

    return explain(model, is_impossible)
