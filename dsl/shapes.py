"""Lark parses the kinds of a statement's tokens, and its answers are kept between runs.

Importing Lark and building its tables would be a third of a short command, while models repeat a
few sequences of kinds. The store is only ever a shortcut: a missing or damaged one is ignored.
"""

from __future__ import annotations

import contextlib
import json
import os
import zlib
from functools import cache
from pathlib import Path
from typing import Any

# A parse tree: a rule's name and its children, or the position of a token in its statement.
Shape = tuple[str, list["Shape"]] | int
Kinds = tuple[str, ...]

GRAMMAR = Path(__file__).with_name("grammar.lark")
_MOST_STORED = 256
_LONGEST_STORED = 200


class Stumbled(Exception):
    def __init__(self, position: int, expected: set[str]) -> None:
        self.position, self.expected = position, expected


class Shapes:
    """The shapes of one text's statements."""

    def __init__(self) -> None:
        self._known = _stored()
        self._has_news = False

    def of(self, kinds: Kinds) -> tuple[str, list[Shape]]:
        key = " ".join(kinds)
        if key not in self._known:
            from kbl.dsl.lark_parser import parse_kinds

            shape = parse_kinds(kinds)
            if len(kinds) > _LONGEST_STORED:
                return shape
            if len(self._known) >= _MOST_STORED:
                del self._known[next(iter(self._known))]
            self._known[key], self._has_news = shape, True
        return self._known[key]

    def store(self) -> None:
        if not self._has_news or (path := _store_path()) is None:
            return
        body = json.dumps(self._known, separators=(",", ":")).encode()
        draft = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(b"%d\n%s" % (zlib.crc32(body), body))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)


@cache
def _stored() -> dict[str, tuple[str, list[Shape]]]:
    with contextlib.suppress(OSError, ValueError):
        path = _store_path()
        check, _, body = (path.read_bytes() if path else b"").partition(b"\n")
        if int(check) == zlib.crc32(body):
            return {key: _as_shape(shape) for key, shape in json.loads(body).items()}
    return {}


def _as_shape(stored: Any) -> Any:
    return stored if isinstance(stored, int) else (stored[0], [*map(_as_shape, stored[1])])


def _store_path() -> Path | None:
    """Named after all that decides a shape."""
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if not os.path.isabs(folder):
        return None
    sources = (GRAMMAR, GRAMMAR.with_name("lark_parser.py"))
    version = zlib.crc32(b"".join(source.read_bytes() for source in sources))
    return Path(folder, "kbl", f"shapes-{version:08x}")
