"""An editor's text, and the way between its positions and the offsets of the text as checked.

The checker reads text in NFC with `\\n` for line ends, and counts code points. An editor counts
lines, and within one usually UTF-16 units of the text as it was typed.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from lsprotocol.types import Position, Range

from kbl.compiler.readers.files import Files
from kbl.dsl.diagnostics import Span
from kbl.editor.outline import Outline


class Buffer:
    """One version of a document. `units` measures a text as the editor does."""

    def __init__(self, path: Path, typed: str, units: Callable[[str], int]) -> None:
        self.path, self.typed, self.units = path, typed, units
        # With the mark, a comment that names the file's encoding on disk is not applied again.
        data = codecs.BOM_UTF8 + typed.encode(errors="replace")
        self.document = Files(path.parent).decode(path.name, data).composed()
        self._typed_lines = re.split("\r\n|\r|\n", typed)
        self._lines = self.document.text.split("\n")
        self._starts = [0, *accumulate(len(line) + 1 for line in self._lines[:-1])]

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.document.whole)

    @property
    def everything(self) -> Range:
        last = Position(len(self._typed_lines) - 1, self.units(self._typed_lines[-1]))
        return Range(Position(0, 0), last)

    def offset(self, position: Position) -> int:
        if position.line >= len(self._lines):
            return len(self.document.text)
        typed = self._typed_lines[position.line]
        head = _longest_head(typed, position.character, self.units)
        column = min(_checked_length(head, position.line), len(self._lines[position.line]))
        return self._starts[position.line] + column

    def position(self, offset: int) -> Position:
        line = bisect_right(self._starts, offset) - 1
        typed, column = self._typed_lines[line], offset - self._starts[line]
        if typed == self._lines[line]:
            return Position(line, self.units(typed[:column]))
        head = _longest_head(typed, column, lambda head: _checked_length(head, line))
        return Position(line, self.units(head))

    def range(self, span: Span) -> Range:
        return Range(self.position(span.start), self.position(span.end))


def _checked_length(head: str, line: int) -> int:
    return len(unicodedata.normalize("NFC", head if line else head.lstrip("\ufeff")))


def _longest_head(text: str, most: int, measure: Callable[[str], int]) -> str:
    ends = range(1, len(text) + 1)
    return text[: bisect_right(ends, most, key=lambda end: measure(text[:end]))]
