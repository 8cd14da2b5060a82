"""The search methods. Each yields, after every short spell, its latest find and the work spent.

A unit of work prices every swap once. Temperatures come from the prices of swaps at a local
optimum, and lengths from the number of letters, so no method depends on the scale of the costs.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from kbl.backends.native.walker import Point, Walker
from kbl.compiler.problem import Integers

Spell = tuple[Point, int]
Spells = Generator[Spell, None, Point]

_MOST_DESCENT_SPELLS = 1000
# These are for each letter: the longest ban of tabu search, a child's first number of sweeps,
# and the steps that follow an exchange of groups.
_TENURE, _FIRST_EFFORT = 8.0, 3.0
_POLISH = 4
_POPULATION = 10
_MUTATION = 0.15
# The places for each letter in a neighbourhood. Below the least, a smaller board is no quicker.
_ROOM, _LEAST_ROOM = 1.7, 32


@dataclass(frozen=True)
class _Heat:
    """Heavy letters settle below `hot`, most below `warm`, and nearly all at `cold`."""

    hot: float
    warm: float
    cold: float


def local(walker: Walker) -> Iterator[Spell]:
    """Descents from random layouts."""
    while True:
        walker.start(walker.scattered())
        yield from _descend(walker)


def annealing(walker: Walker) -> Iterator[Spell]:
    """Ever slower coolings from random layouts."""
    heat = yield from _measure_heat(walker)
    sweeps = 10.0 * walker.letters
    while True:
        walker.start(walker.scattered())
        yield from _cool(walker, heat.hot, heat.cold, int(sweeps))
        sweeps = min(1.05 * sweeps, 1e6)


def tabu(walker: Walker) -> Iterator[Spell]:
    """Tabu search, shaken loose from its best layout whenever a stretch ends."""
    best = yield from _descend(walker, walker.scattered())
    while True:
        walker.start(best.place, int(walker.rng.integers(1, walker.letters + 1)))
        found = yield from _tabu(walker, 100 * walker.letters)
        best = found if found.cost <= best.cost else best


def vns(walker: Walker) -> Iterator[Spell]:
    """Variable neighbourhoods: ever more random swaps before a descent, until one gains."""
    while True:
        best, failures = (yield from _descend(walker, walker.scattered())), 0
        while failures < 50 * walker.letters:
            walker.start(best.place, 2 + failures % walker.letters)
            found = yield from _descend(walker)
            failures = 0 if _is_better(found, best) else failures + 1
            best = found if found.cost <= best.cost else best


def population(whole: Walker) -> Iterator[Spell]:
    """Children keep what two parents agree on, and are improved by tabu search or annealing.

    Whichever of the two has lately made more survivors is used more. A population that has
    stopped gaining makes way for one that works harder on each child. Where most places are
    spare, two populations in three keep to the neighbourhood of a good layout, which is quicker.
    """
    rng, heat = whole.rng, (yield from _measure_heat(whole))
    effort, merits = _FIRST_EFFORT * whole.letters, np.ones(2)
    room = max(int(_ROOM * whole.letters), _LEAST_ROOM)
    for keeps_close in itertools.cycle((True, True, False)):
        walker = whole
        if keeps_close and whole.items > 1.25 * room:
            whole.start(whole.scattered())
            settled = yield from _cool(whole, heat.hot, heat.cold, int(effort))
            walker = whole.around(settled, room)
        members: list[Point] = []
        failures = 0
        while failures < 2 * _POPULATION:
            is_founder = len(members) < _POPULATION
            if is_founder:
                walker.start(walker.scattered())
            else:
                mother, father = rng.permutation(_POPULATION)[:2]
                walker.start(_cross(walker, members[mother].place, members[father].place))
            chances = np.clip(merits / merits.sum(), 0.15, 0.85)
            if uses_tabu := bool(rng.random() < chances[1]):
                child = yield from _tabu(walker, int(4 * effort))
            else:
                hot = heat.hot if is_founder else heat.warm * (heat.hot / heat.warm) ** rng.random()
                child = yield from _cool(walker, hot, heat.cold, int(effort))
            # Equal costs are nearly always mirror images, which would add nothing.
            is_new = all(_is_better(child, m) or _is_better(m, child) for m in members)
            rank = sum(member.cost <= child.cost for member in members)
            merits *= 0.98
            is_good = is_new and 2 * rank < len(members)
            merits[int(uses_tabu)] += (0.02 + is_good) / chances[int(uses_tabu)]
            failures += 1
            if is_founder or (is_new and rank < _POPULATION):
                members, failures = [*members[:rank], child, *members[rank:]][:_POPULATION], 0
        effort = min(1.5 * effort, 1e5)


METHODS: dict[str, Callable[[Walker], Iterator[Spell]]] = {
    method.__name__: method for method in (population, annealing, tabu, vns, local)
}


def _is_better(point: Point, other: Point) -> bool:
    return point.cost < other.cost - 1e-12 * abs(other.cost)


def _descend(walker: Walker, place: Integers | None = None) -> Spells:
    if place is not None:
        walker.start(place)
    for _ in range(_MOST_DESCENT_SPELLS):
        work = walker.anneal(0.0, 1.0, 10 * walker.letters)
        best = walker.best()
        yield best, work
        if walker.is_at_rest:
            break
    return best


def _tabu(walker: Walker, steps: int) -> Spells:
    """Tabu search, then exchanges of whole fingers, and both again for as long as those gain."""
    while True:
        while steps > 0:
            work = walker.tabu(steps, _TENURE * walker.letters)
            best, steps = walker.best(), steps - work
            yield best, work
        if not (work := walker.regroup()):
            return best
        yield (found := walker.best()), work
        if not _is_better(found, best):
            return found
        walker.start(found.place)
        steps = _POLISH * walker.letters


def _cool(walker: Walker, hot: float, cold: float, sweeps: int) -> Spells:
    """Cools, then finishes the best layout met with a little tabu search."""
    cooling, done = (cold / hot) ** (1 / sweeps), 0
    while done < sweeps:
        work = walker.anneal(hot * cooling**done, cooling, sweeps - done)
        best, done = walker.best(), done + work
        yield best, work
    walker.start(best.place)
    return (yield from _tabu(walker, max(walker.letters, sweeps // 4)))


def _measure_heat(walker: Walker) -> Generator[Spell, None, _Heat]:
    yield from _descend(walker, walker.scattered())
    prices = walker.uphill_prices()
    if not len(prices):
        return _Heat(1.0, 1.0, 1.0)
    least, low, middle = np.quantile(prices, [0.02, 0.1, 0.5]).tolist()
    return _Heat(max(0.12 * middle, 0.3 * low), 0.2 * low, min(0.12 * low, 2 * least))


def _cross(walker: Walker, mother: Integers, father: Integers) -> Integers:
    """Takes each letter's place from either parent while that is free, and scatters the rest."""
    letters, rng = walker.letters, walker.rng
    father = walker.aligned(father, mother)
    child = np.where(rng.random(walker.items) < 0.5, mother, father)
    owner = np.full(walker.items, -1)
    owner[child[:letters]] = np.arange(letters)
    is_placed = owner[child] == np.arange(walker.items)
    is_placed &= rng.random(walker.items) >= _MUTATION
    is_free = np.ones(walker.items, bool)
    is_free[child[is_placed]] = False
    child[~is_placed] = rng.permutation(np.flatnonzero(is_free))
    return child
