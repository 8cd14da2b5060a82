"""The heuristics: a search for all of the time, a brief one before a proof, and greedy."""

from __future__ import annotations

import math

import numpy as np

from kbl.backends.algorithm import Algorithm
from kbl.backends.options import SEARCHES, Options
from kbl.backends.run import Run
from kbl.compiler.orders import ORDERS
from kbl.compiler.problem import OPEN_BOARD

_SHARE_BEFORE_NEIGHBOURS = 0.9
_BRIEF_ITERATIONS_A_CUBED_LETTER = 20
# With more assignments, even the first spell of a search would overrun a limit that is up.
_MOST_FOR_A_LATE_SEARCH = 50_000


class Search(Algorithm):
    name, handles = "the search", OPEN_BOARD
    options: tuple[str, ...] = ("method", "iterations", "best", "cluster")

    def warm_up(self, options: Options) -> None:
        import kbl.backends.native.search  # noqa: F401

    def solve(self, run: Run) -> None:
        from kbl.backends.neighbours import offer_neighbours

        run.activity = "searching"
        with run.turn(_SHARE_BEFORE_NEIGHBOURS if run.goal.count > 1 else 1.0):
            self._search(run)
        offer_neighbours(run)

    def _search(self, run: Run) -> None:
        options = run.options
        if not run.cluster:
            return _search_here(run, options.iterations or math.inf)
        from kbl.backends.cluster.batch import search_on

        method = options.method or SEARCHES[0]
        search_on(run.cluster, run, method, options.seed, options.iterations or math.inf)


class BriefSearch(Search):
    """Enough to find the optimum of what a proof can reach, nearly always."""

    options = ("method", "iterations", "best")

    def _search(self, run: Run) -> None:
        if run.resumption.recalled != [] or run.options.proof:
            letters = max(int((run.problem.allowed.sum(axis=1) > 1).sum()), 1)
            usual = _BRIEF_ITERATIONS_A_CUBED_LETTER * letters**3
            _search_here(run, run.options.iterations or usual)


def _search_here(run: Run, iterations: float) -> None:
    from kbl.backends.native.search import search

    is_large, options = run.problem.allowed.size > _MOST_FOR_A_LATE_SEARCH, run.options
    if not (is_large and run.found and run.should_stop()):
        method = options.method or SEARCHES[0]
        search(run, run.clock, method, options.seed, options.thread_count, iterations)


class Greedy(Algorithm):
    name, options, is_never_skipped = "greedy", ("order",), True
    handles = OPEN_BOARD - {"limits"}

    def solve(self, run: Run) -> None:
        from kbl.backends.greedy import greedy

        assert run.model
        board, problem, placed = run.model.board, run.goal.whole, run.goal.placed
        order = ORDERS[run.options.order or "frequent"](run.model.traffic)
        has_geometry = board.shape != "none"
        lengths = [board.euclid**2] if has_geometry else [t.distance for t in problem.terms]
        remoteness = sum((table.sum(axis=1) for table in lengths), np.zeros(len(board)))
        layout = greedy(problem, [i for i in order if i in placed], remoteness.round(9))
        if layout is not None:
            run.offer(layout[placed])
