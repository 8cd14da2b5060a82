"""Numbers as spreadsheets write them. One convention holds for a whole file."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

from kbl.compiler.readers.files import Files
from kbl.dsl.diagnostics import Code, KblError, Span, error, shorten

_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(point: str, grouping: str) -> re.Pattern[str]:
    spacer = f"[{re.escape(grouping + _SPACERS)}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{spacer}\d{{3}})+|[1-9]\d?(?:{spacer}\d\d)+{spacer}\d{{3}}"
    decimal = rf"(?:{grouped}|\d+)(?:{re.escape(point)}\d*)?|{re.escape(point)}\d+"
    return re.compile(rf"[-+−]?(?:{decimal})(?:[eE][-+]?\d+)?(?:[{_SPACERS}]?%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEAN_UP = {
    point: str.maketrans({**dict.fromkeys(_SPACERS + grouping + "%"), point: ".", "−": "-"})
    for point, grouping in (".,", ",.")
}
_MARKS = str.maketrans("．，％＋－\u066b\u066c\u066a", ".,%+-.,%")
_ENOUGH_GROUPS = 8
_PLAIN = re.compile(r"[-+0-9.eE ]*")
# Accountants' zero, and the usual filler of a diagonal.
_DASHES = ("-", "–", "—")


def _in_ascii(text: str) -> str:
    """With the digits of any script, and the full-width or Arabic marks, as the usual ones."""
    if text.isascii():
        return text
    return re.sub(r"\d", lambda digit: str(unicodedata.digit(digit[0])), text.translate(_MARKS))


def is_number(cell: str) -> bool:
    cell = _in_ascii(cell.strip())
    return bool(_PATTERNS["."].fullmatch(cell) or _PATTERNS[","].fullmatch(cell))


def plain_numbers(words: Sequence[str]) -> list[float] | None:
    """The values of words such as `12`, `-0.5` and `1e3`, quickly; None if any is otherwise."""
    if not "".join(words).isascii():
        words = list(map(_in_ascii, words))
    try:
        values = list(map(float, words)) if _PLAIN.fullmatch(" ".join(words)) else None
    except ValueError:
        return None
    return values if values is not None and all(map(math.isfinite, values)) else None


def read_numbers(
    files: Files, cells: Sequence[str], where: Callable[[int], Span], decimal: str, delimiter: str
) -> list[float]:
    """The value of each cell; an empty one is 0. `where` finds a cell by its index."""
    is_point_sure = decimal == "." or (not decimal and delimiter in ", ")
    if is_point_sure and (quickly := plain_numbers(cells)) is not None:
        return quickly
    texts = ["0" if (text := cell.strip()) in ("", *_DASHES) else _in_ascii(text) for cell in cells]
    point = decimal or _choose_point(files, texts, where, delimiter)
    pattern, clean_up = _PATTERNS[point], _CLEAN_UP[point]
    values = []
    for index, text in enumerate(texts):
        value = float(text.translate(clean_up)) if pattern.fullmatch(text) else math.nan
        if not math.isfinite(value):
            raise bad_number(text, where(index), point)
        values.append(value / 100 if text.endswith("%") else value)
    return values


def bad_number(text: str, span: Span, point: str = ".") -> KblError:
    remedy = "write a finite number, such as 12 or 0.5"
    if is_number(text) and not _PATTERNS[point].fullmatch(text):
        remedy = f'the decimal mark of this file is "{point}"; write all its numbers one way'
    return error(Code.BAD_NUMBER, f"`{shorten(text)}` is not a finite number", remedy, span)


def _choose_point(
    files: Files, texts: list[str], where: Callable[[int], Span], delimiter: str
) -> str:
    marked = [index for index, text in enumerate(texts) if "," in text or "." in text]
    misfits = {
        point: sum(not pattern.fullmatch(texts[index]) for index in marked)
        for point, pattern in _PATTERNS.items()
    }
    if not marked or misfits["."] != misfits[","] or misfits["."]:
        return min(misfits, key=misfits.__getitem__)

    # Every marked number looks like 1,234 or 1.234. The others may show which it is.
    example = texts[marked[0]]
    mark, other = (",", ".") if "," in example else (".", ",")
    plain = [text.lstrip("-+") for text in texts if text.lstrip("-+").isdigit() and text != "0"]
    is_ungrouped = any(len(text) > 3 for text in plain)
    if mark == "." and (delimiter in ", " or is_ungrouped or (not plain and delimiter != ";")):
        return "."
    whole = example.replace(mark, "")
    remedy = f'add decimal = "{mark}" if it is a fraction, or decimal = "{other}" if it is not'
    if is_ungrouped and delimiter != ",":
        point, reading = mark, "a fraction"
    elif not is_ungrouped and (delimiter == "," or (plain and len(marked) >= _ENOUGH_GROUPS)):
        point, reading = other, whole
    else:
        message = f"`{example}` could be {whole} or a fraction"
        raise error(Code.AMBIGUOUS_NUMBER, message, remedy, where(marked[0]))
    files.report(Code.READING_TAKEN, f"`{example}` was read as {reading}", remedy, where(marked[0]))
    return point
