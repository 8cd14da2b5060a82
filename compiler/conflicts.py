"""Why no layout satisfies the rules: a smallest set of statements, in the user's own letters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from kbl.compiler.feasibility import Shortage, find_layout, match
from kbl.compiler.model import Model
from kbl.compiler.problem import Instance, Limit, Mask, PairRule, PlaceRule
from kbl.dsl.diagnostics import Code, Diagnostic, counted, listed

Rule = PlaceRule | PairRule | Limit
_MOST_SUBSETS = 2000
_MOST_CONFLICTS = 20


def find_conflicts(model: Model) -> list[Diagnostic]:
    """Every conflict over places; failing those, one with a pair rule, if it is quickly found."""
    conflicts: list[Diagnostic] = []
    is_reported = np.zeros((len(model.letters), 1), bool)

    def shortage_under(rules: Sequence[Rule]) -> Shortage | None:
        found = match(_allowed(model, rules) | is_reported)
        return found if isinstance(found, Shortage) else None

    while len(conflicts) < _MOST_CONFLICTS and shortage_under(model.place_rules):
        rules = _smallest(model.place_rules, lambda some: bool(shortage_under(some)), _MOST_SUBSETS)
        shortage = shortage_under(rules)
        assert shortage is not None
        shortage = _whole(shortage, _allowed(model, rules) | is_reported)
        conflicts.append(_diagnostic(_describe(model, shortage), rules))
        is_reported[shortage.letters] = True
    if not conflicts and model.pair_rules and find_layout(model.problem).is_impossible:
        return [explain(model, lambda problem: find_layout(problem).is_impossible)]
    return conflicts


def explain(model: Model, is_impossible: Callable[[Instance], bool]) -> Diagnostic:
    """The conflict in a model that has no layout. `is_impossible` may say False if unsure."""

    def conflict(rules: Sequence[Rule]) -> bool:
        pair_rules = tuple(rule for rule in rules if isinstance(rule, PairRule))
        allowed = _allowed(model, rules)
        return is_impossible(replace(model.problem, allowed=allowed, pair_rules=pair_rules))

    rules = _smallest([*model.place_rules, *model.pair_rules], conflict, _MOST_SUBSETS // 20)
    if isinstance(shortage := match(allowed := _allowed(model, rules)), Shortage):
        return _diagnostic(_describe(model, _whole(shortage, allowed)), rules)
    bound = np.zeros(len(model.letters), bool)
    for rule in rules:
        if isinstance(rule, PairRule):
            bound |= rule.letters.any(axis=1)
    letters = listed(model.letters[i] for i in np.flatnonzero(bound))
    return _diagnostic(f"no layout keeps the distances asked for among {letters}", rules)


def _smallest(
    rules: Sequence[Rule], conflict: Callable[[Sequence[Rule]], bool], tries: int
) -> list[Rule]:
    """Drops each rule that the conflict can do without, then looks for a smaller set."""
    needed, stride = list(rules), len(rules)
    while stride > 1:  # Long runs first, since most rules of a large model have no part in it.
        stride = (stride + 1) // 2
        for start in reversed(range(0, len(needed), stride)):
            if conflict(others := needed[:start] + needed[start + stride :]):
                needed = others
    smaller = (list(some) for size in range(1, len(needed)) for some in combinations(rules, size))
    return next(filter(conflict, islice(smaller, tries)), needed)


def _allowed(model: Model, rules: Sequence[Rule]) -> Mask:
    allowed = np.ones((len(model.letters), len(model.board)), bool)
    for rule in rules:
        if isinstance(rule, PlaceRule):
            allowed &= rule.allowed
    return allowed


def _whole(shortage: Shortage, allowed: Mask) -> Shortage:
    """With every letter that is confined to the same places."""
    is_confined = ~np.delete(allowed, shortage.places, axis=1).any(axis=1)
    return replace(shortage, letters=np.flatnonzero(is_confined).tolist())


def _describe(model: Model, shortage: Shortage) -> str:
    letters = listed(model.letters[i] for i in shortage.letters)
    if not shortage.places:
        return f"no place is left for {letters}"
    places = counted(len(shortage.places), "place")
    return f"these {len(shortage.letters)} letters have only {places}: {letters}"


def _diagnostic(message: str, rules: Sequence[Rule]) -> Diagnostic:
    spans = sorted((rule.span for rule in rules), key=lambda span: span.start)
    remedy = "loosen this statement, or take it out"
    if len(spans) > 1:
        remedy = f"these {len(spans)} statements cannot all hold; loosen one, or take it out"
    return Diagnostic(Code.INFEASIBLE, message, remedy, spans[0], tuple(spans[1:]))
