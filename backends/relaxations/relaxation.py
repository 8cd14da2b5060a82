"""What is asked of a relaxation, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass

from kbl.compiler.problem import Floats, Instance, Layout

# The semidefinite relaxation is RLT-1 with one more constraint.
FORM_OF_METHOD = {"rlt1": "rlt1", "rlt2": "rlt2", "sdp": "rlt1"}


@dataclass(frozen=True, eq=False)
class Request:
    problem: Instance
    method: str
    solver: str
    time_limit: float


@dataclass(frozen=True, eq=False)
class Relaxation:
    """No layout costs less than `bound`, which is -inf where nothing was derived.

    `fractions` is x, letters by places. `layout` was read from the solution and keeps the rules;
    it is optimal if its cost meets the bound. Unless `converged`, more time may raise the bound.
    """

    bound: float
    fractions: Floats | None
    layout: Layout | None
    converged: bool
    solver: str
