"""The runners-up that a search passes by.

A search reports only local optima, but the second best layout is usually one swap from the best.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kbl.backends.run import Run
from kbl.compiler.problem import Instance, Layout


def offer_neighbours(run: Run) -> None:
    """Where several layouts are wanted, offers all that are one swap from those on the list."""
    seen: set[bytes] = set()
    while run.goal.count > 1 and not run.should_stop():
        found = next((each for each in run.found if each.layout.tobytes() not in seen), None)
        if found is None:
            return
        seen.add(found.layout.tobytes())
        for price, layout in neighbours(run.problem, found.layout):
            if found.cost + price >= run.goal.worst(run.found) or run.should_stop():
                break
            run.offer(layout)


def neighbours(problem: Instance, layout: Layout) -> Iterator[tuple[float, Layout]]:
    """Each swap of two letters or move to an empty place, with its price, the cheapest first."""
    n = len(layout)
    places = np.concatenate([layout, np.setdiff1d(np.arange(problem.place_count), layout)])
    # moves[i, s] is the price of taking letter i alone to places[s].
    moves, overlap = problem.linear[:, places], np.zeros((n, n))
    for term in problem.terms:
        pairs, distance = term.pairs - np.diag(term.pairs.diagonal()), term.distance
        moves += pairs @ distance[np.ix_(places, layout)].T
        moves += pairs.T @ distance[np.ix_(layout, places)]
        moves += np.outer(term.pairs.diagonal(), distance.diagonal()[places])
        apart = distance[np.ix_(layout, layout)]
        apart = apart - apart.diagonal()
        overlap += (pairs + pairs.T) * (apart + apart.T)
    moves -= moves.diagonal()[:, None].copy()
    moves[~problem.allowed[:, places]] = np.inf
    moves[:, :n] += moves[:, :n].T + overlap
    first, second = np.nonzero(np.triu(np.isfinite(moves), 1))
    for index in np.argsort(moves[first, second], kind="stable"):
        pair, swapped = [first[index], second[index]], places.copy()
        swapped[pair] = places[pair[::-1]]
        yield float(moves[*pair]), swapped[:n]
