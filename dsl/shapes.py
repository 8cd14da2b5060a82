"""From the kinds of a statement's tokens to its parse tree, by the tables of `grammar.lark`."""

from __future__ import annotations

import json
from functools import cache, lru_cache
from itertools import compress
from pathlib import Path
from typing import Any

# A parse tree: a rule's name and its children, or the position of a token in its statement.
Shape = tuple[str, list["Shape"]] | int

# A rule is its name, its alias, and whether each of its symbols is kept as a child. A state maps
# a symbol to the next state, or to the complement of the number of the rule to reduce by.
TABLES = Path(__file__).with_name("grammar.json")
_END = "$END"


class Stumbled(Exception):
    def __init__(self, position: int, expected: set[str]) -> None:
        self.position, self.expected = position, expected


@lru_cache(maxsize=256)
def shape_of(kinds: tuple[str, ...]) -> tuple[str, list[Shape]]:
    """A long model repeats a few sequences of kinds, so each is parsed only once."""
    rules, states = _tables()
    path: list[int] = [0]
    parts: list[Any] = []
    for position, kind in enumerate((*kinds, _END)):
        while (action := states[path[-1]].get(kind)) is not None and action < 0:
            name, alias, kept = rules[~action]
            # Most steps only rename one part, as a product that is a single number.
            if alias or len(kept) > 1 or name[0] == "_" or type(parts[-1]) is list:
                parts[-len(kept) :] = [_joined(name, alias, [*compress(parts[-len(kept) :], kept)])]
            if name == "start":
                return parts[0]  # type: ignore[no-any-return]
            path[-len(kept) :] = [states[path[-len(kept) - 1]][name]]
        if action is None:
            candidates = (symbol for symbol in states[path[-1]] if symbol.isupper())
            raise Stumbled(position, {symbol for symbol in candidates if _fits(symbol, path)})
        path.append(action)
        parts.append(position)
    raise AssertionError("the end of a statement is never shifted")


def _joined(name: str, alias: str, parts: list[Any]) -> Any:
    """A repetition is a bare list, which is spliced into its rule. A lone child is not wrapped."""
    children = parts.pop(0) if type(parts[0]) is list else []
    for part in parts:
        children += part if type(part) is list else [part]
    if name[0] == "_":
        return children
    return children[0] if len(children) == 1 and not alias else (alias or name, children)


def _fits(kind: str, path: list[int]) -> bool:
    """The tables merge contexts, so a state can name a kind that fails a few steps later."""
    rules, states = _tables()
    while (action := states[path[-1]].get(kind)) is not None and action < 0:
        name, _, kept = rules[~action]
        if name == "start":
            return True
        path = [*path[: -len(kept)], states[path[-len(kept) - 1]][name]]
    return action is not None


@cache
def _tables() -> tuple[list[tuple[str, str, list[bool]]], list[dict[str, int]]]:
    tables = json.loads(TABLES.read_bytes())
    return tables["rules"], tables["states"]
