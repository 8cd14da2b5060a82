"""Branch and bound, on this machine's threads or on a cluster."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from kbl.backends.algorithm import Algorithm
from kbl.backends.options import Options
from kbl.backends.run import Run
from kbl.compiler.limits import memory_budget
from kbl.compiler.passes.fixed import remove_fixed
from kbl.compiler.problem import TEN_FINGER, Instance
from kbl.dsl.diagnostics import Code, Diagnostic

if TYPE_CHECKING:
    from kbl.backends.native.proof import Workers

_MOST_LETTERS_IN_REACH = 50


class Tree(Algorithm):
    name, handles, options = "branch and bound", TEN_FINGER, ("best", "cluster")

    def warm_up(self, options: Options) -> None:
        import kbl.backends.native.proof  # noqa: F401

    def solve(self, run: Run) -> None:
        from kbl.backends.native.nodes import Node
        from kbl.backends.native.proof import Frontier, prove

        subtrees = run.resume()
        if subtrees is None or any(mask.shape != run.problem.allowed.shape for mask, _ in subtrees):
            subtrees = [(run.problem.allowed, run.bound if run.goal.count == 1 else -math.inf)]
        frontier = Frontier(Node(*subtree) for subtree in subtrees)
        run.resumption.current = lambda: [(n.allowed, n.bound) for n in frontier.nodes()]
        prove(run, frontier, _workers(run))


class TreeInReach(Tree):
    """Declines where no proof can be hoped for, so that the search gets all of the time."""

    def refusal(self, problem: Instance, options: Options) -> Diagnostic | None:
        from kbl.backends.native.explorer import MOST_ASSIGNMENTS
        from kbl.backends.native.lifted import lifted_size

        free = reduced.problem if (reduced := remove_fixed(problem)) else problem
        if free.letter_count <= _MOST_LETTERS_IN_REACH and lifted_size(free) <= MOST_ASSIGNMENTS:
            return None
        return Diagnostic(Code.TOO_LARGE, "no proof is in reach", "use `--backend exact` to try")


def _workers(run: Run) -> Workers:
    from kbl.backends.native.explorer import Strategy
    from kbl.backends.native.proof import Threads

    if run.cluster:
        from kbl.backends.cluster.batch import Batch

        return Batch(run.cluster, run)
    count = run.options.thread_count
    return Threads(run, Strategy(memory_budget() // count), count)
