"""The thesis's greedy method (5.2): each letter in turn takes its cheapest free place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kbl.compiler.feasibility import find_layout
from kbl.compiler.passes.fixed import pinned
from kbl.compiler.problem import Floats, Instance, Layout

_STEPS_A_LOOK_AHEAD = 20_000


def greedy(problem: Instance, order: Sequence[int], remoteness: Floats) -> Layout | None:
    """Places the letters of `order`, the fixed ones first; None at a dead end.

    Every step leaves room for the rules on later letters. Ties go to the least remote place, which
    puts the first letter in the centre. Letters that are left out get -1.
    """
    allowed = problem.allowed
    costs = problem.linear + sum(
        np.outer(t.pairs.diagonal(), t.distance.diagonal()) for t in problem.terms
    )
    layout = np.full(problem.letter_count, -1, np.int64)
    has_rules = bool(problem.pair_rules) or not allowed.all()
    for letter in sorted(order, key=lambda i: problem.allowed[i].sum() > 1):
        # Rounded, so that costs which are equal on paper tie.
        own = np.round(costs[letter] / (np.abs(costs[letter]).max() or 1.0), 12)
        for place in np.lexsort((remoteness, own)):
            if allowed[letter, place]:
                trial = pinned(allowed, letter, place)
                if not has_rules or _leaves_room(problem.restricted(trial)):
                    break
        else:
            return None
        allowed, layout[letter] = trial, place
        for term in problem.terms:
            costs += np.outer(term.pairs[:, letter], term.distance[:, place])
            costs += np.outer(term.pairs[letter], term.distance[place])
    return layout


def _leaves_room(problem: Instance) -> bool:
    return not find_layout(problem, _STEPS_A_LOOK_AHEAD).is_impossible
