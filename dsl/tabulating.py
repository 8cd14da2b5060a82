"""Has Lark make the LALR tables of `grammar.lark`. Run this module after changing the grammar.

Importing Lark and making the tables would be a quarter of a short command, so they are stored.
"""

from __future__ import annotations

import json
from typing import Any

import lark
from lark.grammar import Rule
from lark.parsers.lalr_analysis import Shift

from kbl.dsl.shapes import TABLES


class _KindLexer(lark.lexer.Lexer):
    """Hands Lark the kinds of a statement's tokens, each with its position as its value."""

    def __init__(self, configuration: object) -> None:
        """There is nothing to configure."""

    def lex(self, kinds: tuple[str, ...]) -> Any:  # type: ignore[override]
        return (lark.Token(kind, position) for position, kind in enumerate(kinds))


def lark_parser() -> lark.Lark:
    grammar = TABLES.with_name("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_KindLexer)


def tables_text() -> str:
    """Lark's numbers differ from run to run, so states and rules are numbered as they are met."""
    machine = lark_parser().parse_interactive("").parser_state.parse_conf
    states, rows = [machine.start_state], []
    rules: list[Rule] = []
    for state in states:
        row = {}
        for symbol, (action, target) in sorted(machine.states[state].items()):
            known = states if action is Shift else rules
            if target not in known:
                known.append(target)
            row[symbol] = known.index(target) if action is Shift else ~known.index(target)
        rows.append(row)
    sections: dict[str, list[Any]] = {"rules": [*map(_described, rules)], "states": rows}
    lines = {name: ",\n".join(map(json.dumps, entries)) for name, entries in sections.items()}
    return "{" + ",\n".join(f'"{name}": [\n{text}\n]' for name, text in lines.items()) + "}\n"


def _described(rule: Rule) -> list[object]:
    keeps_all = rule.options.keep_all_tokens
    kept = [keeps_all or not getattr(symbol, "filter_out", False) for symbol in rule.expansion]
    return [rule.origin.name, rule.alias or "", kept]


if __name__ == "__main__":
    TABLES.write_text(tables_text(), encoding="utf-8")
