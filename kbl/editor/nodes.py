"""Walking the syntax tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from kbl.dsl import syntax


def nodes_in(statements: Iterable[syntax.Statement]) -> Iterator[syntax.Expression]:
    """Every expression, each before its parts. A declaration's own name is among them."""
    for statement in statements:
        waiting: list[syntax.Expression] = []
        if isinstance(statement, syntax.Declaration):
            waiting = [statement.value, statement.name]
        elif isinstance(statement, syntax.Command):
            waiting = statement.operands[::-1]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(_parts(node))


def _parts(node: syntax.Expression) -> list[syntax.Expression]:
    match node:
        case syntax.Cell():
            return [node.row, node.column]
        case syntax.Items():
            return node.items
        case syntax.Brackets():
            return [node.inner]
        case syntax.Negation():
            return [node.operand]
        case syntax.Chain():
            return [node.first, *(operand for _, operand in node.rest)]
        case syntax.FunctionCall():
            return [argument.value for argument in node.arguments]
    return []
