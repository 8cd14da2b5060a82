"""A commented model to start from."""

from __future__ import annotations

import csv
import glob
import importlib.util
import math
import os
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

from kbl.compiler.alphabet import Alphabet, Typist, graphemes
from kbl.compiler.orthographies import LANGUAGES
from kbl.compiler.readers.files import Files
from kbl.dsl.diagnostics import Code, Span, error, printable, suggest
from kbl.dsl.literals import write_string

# The languages whose pairs come with kbl, and where those were counted.
_CREDITS = {
    "en": ["These were counted in Jane Austen's Pride and Prejudice, from Project Gutenberg."],
    "hu": [
        "These were counted in seven novels of the ELTeC-hun collection, by Babits, Gárdonyi,",
        "Jókai, Kaffka, Karinthy, Mikszáth and Móricz.",
    ],
}
_PAIRS_A_LINE = 5
# Six rows and a row of functional keys suit a phone, and both Android formats hold 6 by 16.
_ROWS, _MOST_LETTERS = 6, 95
_RAREST_SHARE, _LEAST_COVERED = 1e-4, 0.95
_USE_TEXT = 'count a text of your own with --text "FILES"'


def starter_model(language: str, patterns: Sequence[str], file: Path | None) -> str:
    """`patterns` name texts to count, from the working folder. `file` is where it will be kept."""
    import jinja2

    code = _language_code(language)
    name, listed_letters = LANGUAGES.get(code, ("", ""))
    patterns = [os.path.expanduser(pattern) for pattern in patterns]
    if patterns:
        files = Files(Path(), listed_letters)
        counts = _count_letters(files, patterns, code)
        letters = list(listed_letters) or _common_letters(counts)
    else:
        _check_has_pairs(code)
        letters = list(listed_letters)
    columns = max(_ROWS, math.ceil((len(letters) + 1) / _ROWS))
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    return environment.from_string(_packaged("starter.kbl.jinja")).render(
        name=name,
        code=write_string(code) if code else "",
        file=printable(shlex.quote(file.name)) if file else "model.kbl",
        letters=_written_group(letters),
        last_letter=_written_group(letters[-1:]),
        rows=math.ceil((len(letters) + 1) / columns),
        columns=columns,
        patterns=[write_string(_from_folder(pattern, file)) for pattern in patterns],
        counts=_packaged_counts(code) if code in _CREDITS else [],
        credit=_CREDITS.get(code),
    )


def _language_code(language: str) -> str:
    """Takes "pt-BR" for "pt", and a listed language's English name for its code."""
    given = re.split("[-_]", language.strip().lower())[0]
    by_name = {name.lower(): code for code, (name, _) in LANGUAGES.items()} | {"no": "nb"}
    return by_name.get(given, given)


def _check_has_pairs(code: str) -> None:
    if not code:
        remedy = f"name one, as in `--language hu`, or {_USE_TEXT}"
        raise error(Code.WRONG_CALL, "no language was given", remedy)
    if code not in LANGUAGES:
        known = f"choose among {', '.join(LANGUAGES)}, or {_USE_TEXT}"
        remedy = suggest(code, (name.lower() for name, _ in LANGUAGES.values()), known)
        raise error(Code.WRONG_CALL, f"kbl has no list of letters for `{code}`", remedy)
    if code not in _CREDITS and importlib.util.find_spec("wordfreq") is None:
        message = f"the pairs of {LANGUAGES[code][0]} come from wordfreq, which is not installed"
        remedy = (
            f"run `pip install wordfreq`, or {_USE_TEXT}; {' and '.join(_CREDITS)} need neither"
        )
        raise error(Code.MISSING_EXTRA, message, remedy)


def _count_letters(files: Files, patterns: Sequence[str], code: str) -> Counter[str]:
    typist = Typist(Alphabet(()), code)

    def count(chunks: Iterator[str]) -> Counter[str]:
        found: Counter[str] = Counter()
        for chunk in chunks:
            found.update(typist.lower(chunk))
        return found

    total: Counter[str] = Counter()
    for pattern in patterns:
        span = Span(f"--text {pattern}")
        if not (os.path.exists(pattern) or glob.glob(pattern, recursive=True)):
            remedy = "check the path, which starts from the working folder"
            raise error(Code.UNREADABLE, f"no file matches `{pattern}`", remedy)
        for name in files.matching(pattern, span):
            total += files.stream(name, span, "", count)
    letters = Counter({c: n for c, n in total.items() if unicodedata.category(c)[0] in "LM"})
    if not letters:
        raise error(Code.NO_PAIRS, "this text holds no letters", "give --text a file of prose")
    return letters


def _common_letters(counts: Counter[str]) -> list[str]:
    total = counts.total()
    common = {c: n for c, n in counts.most_common(_MOST_LETTERS) if n >= _RAREST_SHARE * total}
    if (covered := sum(common.values()) / total) < _LEAST_COVERED:
        message = f"the {len(common)} commonest letters make only {covered:.0%} of this text"
        remedy = "give the text as it is typed, such as pinyin, kana or jamo"
        raise error(Code.PAST_LIMIT, message, remedy)
    return sorted(common)


def _written_group(letters: list[str]) -> str:
    """A list where one string would join a letter and a mark into one key."""
    joined = "".join(letters)
    if graphemes(unicodedata.normalize("NFC", joined)) == letters:
        return write_string(joined)
    return f"[{', '.join(map(write_string, letters))}]"


def _from_folder(pattern: str, file: Path | None) -> str:
    """A model's paths start from its own folder."""
    way_back = os.path.relpath(Path.cwd(), os.path.realpath(file.parent)) if file else "."
    return (
        Path(way_back if os.path.isfile(pattern) else glob.escape(way_back)) / pattern
    ).as_posix()


def _packaged_counts(code: str) -> list[str]:
    header, *rows = csv.reader(_packaged(f"{code}-pairs.csv").splitlines())
    keys = [write_string(" " if label == "space" else label) for label in header[1:]]
    entries = [
        f"[{first}, {second}, {count}],"
        for first, row in zip(keys, rows, strict=True)
        for second, count in zip(keys, row[1:], strict=True)
        if count != "0"
    ]
    starts = range(0, len(entries), _PAIRS_A_LINE)
    return [" ".join(entries[start : start + _PAIRS_A_LINE]) for start in starts]


def _packaged(name: str) -> str:
    return (resources.files("kbl") / "templates" / name).read_text(encoding="utf-8")
