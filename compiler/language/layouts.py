"""A whole layout from a file: a picture, a result, a QAPLIB solution or a solver's output."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kbl.compiler.language.context import unknown_letter
from kbl.compiler.language.pictures import place_picture
from kbl.compiler.model import Model
from kbl.compiler.problem import Layout
from kbl.compiler.readers.files import Document, Files
from kbl.compiler.readers.matrices import Tokens
from kbl.compiler.solver_output import is_solver_output, read_report
from kbl.dsl.diagnostics import Code, Diagnostic, Span, counted, error, listed, quoted
from kbl.dsl.literals import read_picture_file

RESULT_FORMAT = 1


@dataclass(frozen=True, eq=False)
class StoredLayout:
    """`result` is the whole object where the file was a result, and else empty."""

    layout: Layout
    diagnostics: tuple[Diagnostic, ...] = ()
    result: dict[str, Any] = field(default_factory=dict)


def read_layout(model: Model, path: Path) -> StoredLayout:
    files = Files(path.parent, model.alphabet.index)
    document = files.read(path.name)
    result: dict[str, Any] = {}
    if re.match(r'\s*\{\s*"[^"\n]*"\s*:', document.text) or path.suffix.lower() == ".json":
        result = _read_result(model, document, files)
        layout = layout_from_names(model, result["layout"], Span(document.name))
    elif path.suffix.lower() == ".sln":
        layout = _read_solution(model, document, files)
    elif is_solver_output(document):
        layout = read_report(model, document).layout()
    else:
        layout = layout_from_picture(model, document)
    return StoredLayout(layout, tuple(files.diagnostics), result)


def layout_from_picture(model: Model, document: Document) -> Layout:
    picture = read_picture_file(document.composed().whole)
    return _complete(model, place_picture(picture, model.alphabet, model.board), picture.span)


def layout_from_names(model: Model, numbers: Mapping[str, object], span: Span) -> Layout:
    """From each letter's place number, counted from 1."""
    places: dict[int, int] = {}
    for written, number in numbers.items():
        letter = unicodedata.normalize("NFC", str(written))
        if letter not in model.alphabet.index:
            raise unknown_letter(letter, model.alphabet, span)
        digits = re.fullmatch(r"([0-9]{1,9})(?:\.0*)?", str(number))
        if not digits or (place := int(digits[1]) - 1) not in range(len(model.board)):
            message = f"{quoted(letter)} is on place {number!r}, which the board does not have"
            raise error(Code.BAD_LAYOUT, message, f"use 1 to {len(model.board)}", span)
        if place in places.values() or model.alphabet.index[letter] in places:
            message = f"{quoted(letter)} stands twice, or shares place {number} with another letter"
            raise error(Code.BAD_LAYOUT, message, "give each letter a place of its own", span)
        places[model.alphabet.index[letter]] = place
    return _complete(model, places, span)


def _complete(model: Model, places: Mapping[int, int], span: Span) -> Layout:
    if missing := [letter for i, letter in enumerate(model.letters) if i not in places]:
        message = f"this layout has no place for {listed(missing)}"
        raise error(Code.BAD_LAYOUT, message, "place every letter of the model", span)
    return np.array([places[i] for i in range(len(model.letters))], np.int64)


def _read_result(model: Model, document: Document, files: Files) -> dict[str, Any]:
    data, span = document.json(), Span(document.name)
    version = data.get("format", RESULT_FORMAT) if isinstance(data, dict) else RESULT_FORMAT
    if version != RESULT_FORMAT:
        message = f"this result has format {version!r}, and this kbl reads {RESULT_FORMAT}"
        raise error(Code.BAD_FILE, message, "open it with a newer kbl", span)
    if not isinstance(data, dict) or not isinstance(data.get("layout"), dict):
        remedy = "give the file that `kbl solve -o` wrote on finding one"
        raise error(Code.BAD_LAYOUT, "this file holds no layout", remedy, span)
    for key, now in (("hashes", model.hashes), ("parameters", model.parameters)):
        then = data.get(key)
        if isinstance(then, dict) and then:
            names = [name for name in then | now if then.get(name) != now.get(name)]
            changed = ", ".join("the model" if n == "model" else f"`{n}`" for n in names)
            if changed:
                message = f"changed since this result was made: {changed}"
                remedy = "its cost is worked out afresh; solve again for a bound that holds now"
                if "model" in names:
                    remedy += ", or if the board changed, since letters keep their places' numbers"
                files.report(Code.CHANGED_DATA, message, remedy, span)
    return data


def _read_solution(model: Model, document: Document, files: Files) -> Layout:
    """The size, a cost, then each letter's place, from 1 or from 0."""
    tokens, count = Tokens(document, commas_separate=True), len(model.letters)
    numbers = tokens.numbers(".")
    if len(numbers) != count + 2 or numbers[0] != count:
        message = f"this is not a solution for {counted(count, 'letter')}"
        remedy = f"write {count}, the cost, and then {counted(count, 'place')}"
        raise error(Code.BAD_LAYOUT, message, remedy, tokens.span(0))
    stated, first = numbers[1], 0 if 0 in numbers[2:] else 1
    for index, number in enumerate(numbers[2:], 2):
        if number - first not in range(len(model.board)) or number in numbers[2:index]:
            message = f"place {number:g} is off the board, or stands twice"
            remedy = "give each letter a place of its own"
            raise error(Code.BAD_LAYOUT, message, remedy, tokens.span(index))
    layout, problem = np.array(numbers[2:], np.int64) - first, model.problem

    def fits(candidate: Layout) -> bool:
        return math.isclose(problem.stated(problem.cost(candidate)), stated, rel_tol=1e-9)

    if fits(layout):
        return layout
    if problem.is_square and fits(inverse := np.argsort(layout)):
        message = "the stated cost fits only the inverse permutation, so that was taken"
        files.report(Code.READING_TAKEN, message, span=tokens.span(1))
        return inverse
    message = f"the stated cost, {stated:.15g}, is not this layout's"
    files.report(Code.DOUBTFUL_DATA, message, "the cost shown is worked out afresh", tokens.span(1))
    return layout
