"""The Gilmore-Lawler bound from sorted rows, which needs no more memory than the problem.

Letter i on place j pays, in each term, at least its heaviest pairs times the shortest distances
from j. The cheapest assignment of those amounts is a bound.
"""

from __future__ import annotations

import numpy as np

from kbl.backends.native.assignment import assignment_with_slack
from kbl.compiler.problem import Floats, Instance

_MARGIN = 1e-13


def gilmore_lawler(problem: Instance) -> tuple[float, Floats]:
    """The bound (inf if there is no layout), and one for each letter on each place."""
    letters, places = problem.linear.shape
    costs = problem.linear.copy()
    for term in problem.terms if letters else ():
        # The places that stay empty are met with pairs of 0.
        pairs = np.pad(_others(term.pairs), ((0, 0), (0, places - letters)))
        costs += np.sort(pairs)[:, ::-1] @ np.sort(_others(term.distance)).T
        costs += np.outer(np.diag(term.pairs), np.diag(term.distance))
    costs[~problem.allowed] = np.inf
    if not (solved := assignment_with_slack(costs)):
        return np.inf, np.full(costs.shape, np.inf)
    chosen, slack = solved
    total = float(costs[np.arange(letters), chosen].sum())
    # Without negative numbers nothing cancels, so rounding is a share of the sum itself.
    tables = [problem.linear, *(t for term in problem.terms for t in (term.pairs, term.distance))]
    can_cancel = any((table < 0).any() for table in tables)
    size = problem.magnitude if can_cancel else total + abs(problem.constant)
    bound = problem.constant + total - _MARGIN * size
    base = problem.constant - _MARGIN * problem.magnitude
    return bound, np.maximum(bound, base + total + slack)


def _others(table: Floats) -> Floats:
    return table[~np.eye(len(table), dtype=bool)].reshape(len(table), -1)
