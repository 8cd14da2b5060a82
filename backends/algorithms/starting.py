"""What is had at once, whatever the time limit: some layout, and some bound."""

from __future__ import annotations

import math

from kbl.backends.algorithm import Algorithm
from kbl.backends.run import Estimate, Run
from kbl.compiler.feasibility import find_layout
from kbl.compiler.passes.fixed import remove_fixed
from kbl.compiler.problem import OPEN_BOARD, TEN_FINGER


class FirstLayout(Algorithm):
    """Any layout that keeps the rules on places and pairs, or the news that there is none."""

    name, handles, is_never_skipped = "the first layout", OPEN_BOARD, True

    def solve(self, run: Run) -> None:
        verdict = find_layout(run.goal.whole)
        if verdict.layout is not None:
            run.offer(verdict.layout[run.goal.placed])
        # The open board has room beyond the places that are drawn.
        elif verdict.is_impossible and not run.problem.plane:
            run.conclude()


class GilmoreLawler(Algorithm):
    name, handles, is_never_skipped = "the Gilmore-Lawler bound", TEN_FINGER, True

    def solve(self, run: Run) -> None:
        from kbl.backends.native.gilmore_lawler import gilmore_lawler

        reduced = remove_fixed(run.problem)
        bound = gilmore_lawler(reduced.problem)[0] if reduced else math.inf
        if run.problem.cost_step and math.isfinite(bound):
            bound = float(math.ceil(bound))
        run.estimates.append(Estimate(bound, converged=True))
        run.raise_bound(bound)
