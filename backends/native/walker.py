"""A problem in the form that the search kernels take, and the moves that methods are made of."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kbl.backends.native import search_kernels as kernels
from kbl.backends.native.search_kernels import NOISE_SIZE, WIDTH, Walk
from kbl.compiler.passes.normal import normalise
from kbl.compiler.passes.symmetry import Symmetries
from kbl.compiler.problem import Floats, Instance, Integers, Term

_MOST_MIRRORS = 16
_MELTING_SHARE = 0.05
_ROOM_TO_SLIDE, _SLIDES = 1.5, 2
# A kernel returns after about this many multiplications, so that the clock is heard.
_LONGEST_CALL = 2 * 10**8


@dataclass(frozen=True, eq=False)
class Point:
    """Each item's place, letters first, as an index of its walker's `region`.

    `cost` has the penalties of broken rules in it.
    """

    cost: float
    place: Integers
    region: Integers

    def layout(self, letters: int) -> Integers:
        return self.region[self.place[:letters]]


class Walker:
    """A broken rule costs more than any layout can gain, so walks leave such layouts at once."""

    def __init__(
        self, problem: Instance, rng: np.random.Generator, region: Integers | None = None
    ) -> None:
        self.rng, self._whole = rng, problem
        self._penalty = 4 * replace(problem, constant=0.0).magnitude or 1.0
        self._region = np.arange(problem.place_count) if region is None else region
        self.letters, self.items = problem.letter_count, len(self._region)
        self._problem = _within(_penalised(problem, self._penalty), self._region)
        self._walk = _make_walk(self._problem, rng)

    def around(self, point: Point, size: int) -> Walker:
        """A walker on that many places: those of `point`, and those that its letters like most."""
        self.start(point.place)
        dislike = self._walk.at[: self.letters, : self.items].sum(axis=0)
        dislike[point.place[: self.letters]] = -np.inf
        return Walker(self._whole, self.rng, self._region[np.sort(np.argsort(dislike)[:size])])

    def scattered(self) -> Integers:
        return self.rng.permutation(self.items)

    def aligned(self, place: Integers, model: Integers) -> Integers:
        """The mirror image of `place` that has most letters where `model` has them."""
        of_places, of_items = self._mirrors
        images = np.vstack([of_places[:, place], place[of_items], *self._slid(place, model)])
        best: Integers = images[(images == model)[:, : self.letters].sum(axis=1).argmax()]
        return best

    def _slid(self, place: Integers, model: Integers) -> list[Integers]:
        """The same shape laid over `model`, as spare places allow without any symmetry.

        Each letter takes the place whose distances to the others are most like those that it had.
        """
        if self.items < _ROOM_TO_SLIDE * self.letters:
            return []
        from scipy.optimize import linear_sum_assignment

        lengths, weights = self._walk.lengths[0, :, : self.items], self._problem.loads
        own, anchors = place[: self.letters], model[: self.letters]
        wanted = lengths[np.ix_(own, own)] * weights
        for _ in range(_SLIDES):
            offered = lengths[anchors]
            anchors = linear_sum_assignment(weights @ offered**2 - 2 * wanted @ offered)[1]
        is_empty = np.ones(self.items, bool)
        is_empty[anchors] = False
        return [np.append(anchors, np.flatnonzero(is_empty))]

    @cached_property
    def _mirrors(self) -> tuple[Integers, Integers]:
        of_places = Symmetries.of_places(self._problem).listed(_MOST_MIRRORS)
        of_letters = Symmetries.of_letters(self._problem).listed(_MOST_MIRRORS)
        empties = np.tile(np.arange(self.letters, self.items), (len(of_letters), 1))
        return of_places, np.hstack([of_letters, empties])

    def start(self, place: Integers, swaps: int = 0) -> None:
        self._walk.place[:] = place
        kernels.shake(self._walk, swaps)
        kernels.begin(self._walk)

    def anneal(self, hot: float, cold: float, sweeps: int) -> int:
        swaps = 1 + _LONGEST_CALL // (self._walk.flows.size * self.letters // self.items)
        return int(kernels.anneal(self._walk, hot, cold, sweeps, swaps))

    def tabu(self, steps: int, tenure: float) -> int:
        kernels.tabu(self._walk, steps, tenure)
        return steps

    def best(self) -> Point:
        """The best since `start`."""
        return Point(self._walk.best_cost, self._walk.best.copy(), self._region)

    def uphill_prices(self) -> Floats:
        """What the swaps from here cost, if they cost anything and break no rule."""
        kernels.price_all(self._walk)
        prices = self._walk.prices
        return prices[(prices > 1e-13 * self._penalty) & (prices < self._penalty / 2)]


def _penalised(problem: Instance, penalty: float) -> Instance:
    rules = [
        Term(penalty / 2 * rule.letters.astype(float), rule.banned.astype(float))
        for rule in problem.pair_rules
    ]
    linear = problem.linear + penalty * ~problem.allowed
    return normalise(replace(problem, terms=(*problem.terms, *rules), linear=linear))


def _within(problem: Instance, region: Integers) -> Instance:
    terms = tuple(Term(term.pairs, term.distance[np.ix_(region, region)]) for term in problem.terms)
    linear = problem.linear[:, region]
    return replace(
        problem, terms=terms, linear=linear, allowed=np.ones(linear.shape, bool), pair_rules=()
    )


def _make_walk(problem: Instance, rng: np.random.Generator) -> Walk:
    letters, items = problem.linear.shape
    width = math.ceil(items / WIDTH) * WIDTH
    # F D = Fs Ds + Fa Da for the symmetric and skew parts; each pair is met from both its letters.
    halves = [
        [
            (t.pairs.T + sign * t.pairs, (t.distance.T + sign * t.distance) / 2)
            for t in problem.terms
        ]
        for sign in (1, -1)
    ]
    symmetric, skew = ([(f, d) for f, d in half if f.any() and d.any()] for half in halves)
    symmetric = symmetric or [(np.zeros((letters, letters)), np.zeros((items, items)))]
    channels = len(symmetric) + len(skew)
    flows, lengths = _aligned(channels, items, width), _aligned(channels, items, width)
    for channel, (flow, length) in enumerate(symmetric + skew):
        flows[channel, :letters, :letters], lengths[channel, :, :items] = flow, length
    linear = _aligned(items, width)
    linear[:letters, :items] = problem.linear
    return Walk(
        letters=letters,
        items=items,
        width=width,
        channels=channels,
        symmetric=len(symmetric),
        flows=flows,
        lengths=lengths,
        linear=linear,
        kind=_kinds(flows, linear, letters),
        melting=problem.loads * _MELTING_SHARE,
        at=_aligned(items, width),
        place=np.arange(items, dtype=np.int64),
        best=np.arange(items, dtype=np.int64),
        prices=_aligned(letters, width, fill=np.inf),
        barred=_aligned(letters, width),
        expiry=_aligned(items, width, fill=np.inf),
        changes=_aligned(channels, 3, width),
        noise=rng.exponential(size=NOISE_SIZE),
        random=int(rng.integers(2**63)),
    )


def _kinds(flows: Floats, linear: Floats, letters: int) -> Integers:
    """The same number for items that no cost tells apart, such as empty places."""
    kind = np.minimum(np.arange(len(linear)), letters)
    distinct = min(letters + 1, len(linear))
    totals = (np.abs(flows).sum(axis=(0, 2)) + linear.sum(axis=1))[:distinct]
    for i, k in zip(*np.nonzero(np.triu(totals[:, None] == totals, 1)), strict=True):
        if kind[i] == i and kind[k] == k and np.array_equal(linear[i], linear[k]):
            swapped = flows[:, k].copy()
            swapped[:, [i, k]] = swapped[:, [k, i]]
            if np.array_equal(flows[:, i], swapped):
                kind[kind == k] = i
    return kind


def _aligned(*shape: int, fill: float = 0.0) -> Floats:
    """An array that starts on a cache line."""
    room = np.full(math.prod(shape) + WIDTH, fill)
    start = -room.ctypes.data // 8 % WIDTH
    return room[start : start + math.prod(shape)].reshape(shape)
