"""The order of a proof by fingers: price, then search under ever higher targets."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from kbl.backends.partition.blocks import Blocks, tied_blocks
from kbl.backends.partition.columns import Finger, Prices, TooManyColumns
from kbl.backends.partition.covering import cover
from kbl.backends.partition.crew import Crew
from kbl.backends.partition.pricing import Priced, Pricing
from kbl.backends.partition.tables import SPAN, WholeProblem
from kbl.backends.run import Run

_FIRST_ROOM = SPAN >> 18
# A round that takes less work than this is followed by one with twice the room.
_LIGHT_WORK = 100_000
_GROWTH = 1.25
_JOINED_REACH = 1.0


def prove(run: Run, blocks: Blocks) -> None:
    """Any division of the places into `blocks` will do."""
    with Crew(run) as crew:
        run.activity = "pricing each finger's letters"
        whole = WholeProblem(run.problem, run.goal.whole, blocks, crew.stop)
        fingers = crew.map(lambda number: Finger(whole, number), range(len(blocks)))
        free = Prices(np.zeros(len(whole.letters), np.int64), np.zeros(len(whole.mosts)))
        alone = Pricing(whole, crew, [(finger,) for finger in fingers]).best(free)
        groups = [tuple(fingers[f] for f in group) for group in tied_blocks(run.problem, blocks)]
        if len(groups) < len(fingers):
            run.activity = "pricing neighbouring fingers"
            # Without joined columns the search is slower, but needs little memory.
            with suppress(TooManyColumns):
                joined = Pricing(whole, crew, groups).best(alone.prices, _JOINED_REACH)
                return _deepen(whole, crew, joined)
        _deepen(whole, crew, alone)


def _deepen(whole: WholeProblem, crew: Crew, priced: Priced) -> None:
    """The work grows steeply with the target, so all the early rounds cost less than the last.

    They raise the bound, and find the best layout before a poor one can make the search long.
    """
    run, objective, room = crew.run, whole.objective, _FIRST_ROOM
    run.activity = "sharing out the letters"
    reached = priced.bound
    while reached < (cutoff := objective.above(run.cutoff)):
        run.raise_bound(min(objective.true_bound(reached), run.cutoff))
        target = priced.bound + room
        if priced.bound + room * math.sqrt(_GROWTH) >= cutoff:
            target = cutoff
        # A guess: the work goes as the sixth power of the room.
        before, after = (
            ((t - priced.bound) / (cutoff - priced.bound)) ** 6 for t in (reached, target)
        )

        def tell(share: float, before: float = before, after: float = after) -> None:
            run.share_done = before + share * (after - before)

        nodes = run.nodes
        cover(whole, crew, priced, target, tell)
        tell(1.0)
        reached = target
        room = int(room * (2 if run.nodes - nodes < _LIGHT_WORK else _GROWTH))
    run.conclude()
