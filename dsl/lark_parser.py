"""The parser itself: Lark, on `grammar.lark`, from the kinds of tokens to a shape."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import lark

from kbl.dsl.shapes import GRAMMAR, Kinds, Shape, Stumbled

_LONG_STATEMENT = 200


def parse_kinds(kinds: Kinds) -> tuple[str, list[Shape]]:
    try:
        return _lark().parse(kinds)  # type: ignore[return-value]
    except lark.UnexpectedToken as failure:
        is_end = failure.token.type == "$END"
        # `accepts` is exact, but copies the parser's stack for each terminal.
        expected = failure.accepts if len(kinds) < _LONG_STATEMENT else failure.expected
        raise Stumbled(len(kinds) if is_end else failure.token.value, expected) from None


class _KindLexer(lark.lexer.Lexer):
    """Hands Lark the kinds of a statement's tokens, each with its position as its value."""

    def __init__(self, configuration: object) -> None:
        """There is nothing to configure."""

    def lex(self, kinds: tuple[str, ...]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(kind, position) for position, kind in enumerate(kinds))


class _ShapeBuilder(lark.Transformer[lark.Token, Shape]):
    def __default__(self, data: str, children: list[Any], meta: object) -> Any:
        if data.startswith("_"):  # A repetition, which Lark goes on to splice into its rule.
            return lark.Tree(data, children)
        return str(data), [c.value if isinstance(c, lark.Token) else c for c in children]


@cache
def _lark() -> lark.Lark:
    grammar = GRAMMAR.read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_KindLexer, transformer=_ShapeBuilder())
