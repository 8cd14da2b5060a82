"""The one place where a table of text is split into cells."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass

from kbl.compiler.readers.files import Document, Files
from kbl.compiler.readers.numbers import is_number, read_numbers
from kbl.dsl.diagnostics import Span

_SAMPLE_LINES = 200
_MARKDOWN_RULE = re.compile(r"\|?(?: *:?-{3,}:? *\|)+(?: *:?-{3,}:?)? *")


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, less any empty columns on the left."""

    name: str
    rows: list[Row]
    delimiter: str

    def span(self, row: Row, column: int | None = None) -> Span:
        part = "" if column is None else row.cell(column).strip()
        return Span.of_line(self.name, row.line, row.text, part)

    def numbers(self, files: Files, cells: list[tuple[Row, int]], decimal: str) -> list[float]:
        texts = [row.cell(column) for row, column in cells]
        return read_numbers(files, texts, lambda i: self.span(*cells[i]), decimal, self.delimiter)


def split(document: Document) -> Sheet:
    """Splits at the delimiter that leaves the most rows with a label and a number."""
    lines = document.text.split("\n")
    delimiters = ["\t", ";", ",", "|", " ", "，", "\u3000"]
    if declared := re.fullmatch(r'"?sep=([\t;,| ])"?', lines[0]):
        delimiters, lines[0] = [declared[1]], ""
    lines = ["" if _MARKDOWN_RULE.fullmatch(line) else line for line in lines]
    choices = [(delimiter, quotes) for delimiter in delimiters for quotes in (True, False)]
    filled = [line for line in lines if line.strip()]

    def merit(choice: tuple[str, bool]) -> int:
        rows = _split_lines(filled[:_SAMPLE_LINES], *choice) or []
        return sum(
            len(row.cells) > 1
            and any(map(is_number, row.cells[:40]))
            and not any(_is_run_together(cell, choice[0]) for cell in row.cells[:40])
            for row in rows
        )

    # The sample cannot show whether a later quote is a letter, so the whole file decides that.
    for delimiter, quotes in sorted(choices, key=merit, reverse=True):
        if (rows := _split_lines(lines, delimiter, quotes)) is not None:
            return Sheet(document.name, trimmed(rows), delimiter)
    raise AssertionError("splitting without quotes cannot fail")


def _is_run_together(cell: str, delimiter: str) -> bool:
    """Whether a cell ends in another delimiter and a number, as `a;1` of `a;1,5` does."""
    match = re.search(r"[^\t;,][\t;,] *\d+$", cell)
    return match is not None and delimiter not in match[0] and not is_number(cell)


def _split_lines(lines: list[str], delimiter: str, quotes: bool) -> list[Row] | None:
    if delimiter == " ":
        if quotes:
            return _split_quoted_words(lines)
        return [Row(n, line, _words(line)) for n, line in enumerate(lines, 1)]
    if not quotes:
        return [Row(n, line, line.split(delimiter)) for n, line in enumerate(lines, 1)]
    # Blanks around a quoted cell are padding, which the csv module would keep or refuse.
    edge = re.escape(delimiter)
    padded = re.compile(rf'(^|{edge}) *("(?:[^"]|"")*+") *(?={edge}|$)')
    unpadded = (padded.sub(r"\1\2", line) if '"' in line else line for line in lines)
    reader = csv.reader((line + "\n" for line in unpadded), delimiter=delimiter, strict=True)
    rows, start = [], 0
    try:
        for cells in reader:
            # Two quotes that are letters would swallow the rows between them.
            if any("\n" in cell and delimiter in cell for cell in cells):
                return None
            rows.append(Row(start + 1, lines[start], cells))
            start = reader.line_num
    except csv.Error:
        return None
    return rows


def _split_quoted_words(lines: list[str]) -> list[Row] | None:
    """R quotes every label. Where only some are quoted, the quotes are letters."""
    rows = []
    for number, line in enumerate(lines, 1):
        words = re.findall(r'"((?:[^"\\]|\\.)+)"(?!\S)|(\S+)', line)
        if not all(is_number(bare) for _, bare in words if bare):
            return None
        rows.append(Row(number, line, [bare or re.sub(r'\\(")', r"\1", x) for x, bare in words]))
    return rows


def _words(line: str) -> list[str]:
    """Beside ordinary blanks, a no-break space is a letter or part of a number."""
    return re.findall(r"[^ \t]+" if " " in line or "\t" in line else r"[^\u00a0]+", line)


def trimmed(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(cell.strip() for cell in row.cells)]
    margin = min((next(c for c, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.text, row.cells[margin:]) for row in rows] if margin else rows
