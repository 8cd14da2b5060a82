"""Compiles the kernels, or loads them from the cache, before any clock starts."""

from functools import cache

import numpy as np

from kbl.backends.native.ascent import Ascent
from kbl.backends.native.lifted import Lifted
from kbl.compiler.problem import Instance, Term


@cache
def warm_search() -> None:
    from kbl.backends.native.walker import Walker

    walker = Walker(_small_problem(), np.random.default_rng(0))
    walker.start(walker.scattered())
    walker.anneal(1.0, 1.0, 1)
    walker.tabu(1, 1.0)
    walker.uphill_prices()


@cache
def warm_ascent() -> None:
    ascent = Ascent(Lifted.of(_small_problem()), np.inf)
    ascent.sweep()
    ascent.probe()


@cache
def warm_triples() -> None:
    Ascent(Lifted.of(_small_problem()), np.inf).sweep_triples(lambda: False)


@cache
def warm_tree() -> None:
    warm_ascent()
    Ascent(Lifted.of(_small_problem()), np.inf, with_tree=True).descend(1)


def _small_problem() -> Instance:
    table = np.arange(9.0).reshape(3, 3)
    return Instance(terms=(Term(table, table),), linear=table, allowed=np.ones((3, 3), bool))
