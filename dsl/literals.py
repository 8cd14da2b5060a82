"""Strings and pictures: reading them, and writing a key so that it reads back."""

import re
import unicodedata

from kbl.dsl.diagnostics import Code, Span, error, printable
from kbl.dsl.syntax import Picture, PictureKey

_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|u\{[0-9a-fA-F]{1,6}\}|.)")
_SHORT_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "0": "\0"} | {char: char for char in "\\\"'“”„"}
_MOST_PICTURE_TOKENS = 100_000
_SURROGATE = re.compile("[\ud800-\udfff]")
_PICTURE_TOKEN = re.compile(
    r"""(?P<newline>\n) | \#[^\n]*
      | (?P<string>"(?:[^"\\\n]|\\.)*+" | [“”„](?:[^"“”\\\n]|\\.)++[“”])
      | (?P<bare>[^\s\#]+)""",
    re.VERBOSE,
)


def read_string(span: Span) -> str:
    """The value of a quoted string, in NFC."""
    # A typed no-break space cannot be told from a blank; the real one is written as an escape.
    body = span.text[1:-1].replace("\u00a0", " ")
    if "\\" not in body:
        return body

    def unescape(match: re.Match[str]) -> str:
        escape = match[1]
        if escape in _SHORT_ESCAPES:
            return _SHORT_ESCAPES[escape]
        if len(escape) > 1 and (code_point := int(escape[1:].strip("{}"), 16)) <= 0x10FFFF:
            return chr(code_point)
        raise error(
            Code.BAD_STRING,
            f"`{match[0]}` is not an escape",
            r"write `\\` for a backslash, or `/` in a path; others are \", \n, \t and \u00e9",
            span.part(match.start() + 1, match.end() + 1),
        )

    # Going through UTF-16 joins the two halves in which JSON writes an emoji.
    value = _ESCAPE.sub(unescape, body).encode("utf-16", "surrogatepass")
    text = value.decode("utf-16", "surrogatepass")
    if _SURROGATE.search(text):
        raise error(
            Code.BAD_STRING,
            "this string holds half of a character",
            r"write the whole code point, as in \U0001f600",
            span,
        )
    return unicodedata.normalize("NFC", text)


def read_picture(span: Span) -> Picture:
    """The rows of a picture; `span` does not include its braces."""
    rows: list[list[PictureKey]] = [[]]
    for count, match in enumerate(_PICTURE_TOKEN.finditer(span.text)):
        where = span.part(*match.span())
        if count > _MOST_PICTURE_TOKENS:
            message, remedy = "this is too large to be a picture", "write one entry for each key"
            raise error(Code.PAST_LIMIT, message, remedy, where)
        if match["newline"]:
            rows.append([])
        elif match["string"]:
            rows[-1].append(PictureKey(where, read_string(where)))
        elif bare := match["bare"]:
            rows[-1].append(PictureKey(where, {".": None, "_": " "}.get(bare, bare)))
    return Picture(span, [row for row in rows if row])


def read_picture_file(span: Span) -> Picture:
    """A picture that was copied out of a model brings its braces along."""
    braced = re.fullmatch(r"\s*\{[^\S\n]*\n(.*\n)[^\S\n]*\}\s*", span.text, re.DOTALL)
    return read_picture(span.part(*braced.span(1)) if braced else span)


def write_string(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\u00a0", "\\u00a0")
    return f'"{printable(escaped)}"'


def write_key(letter: str | None) -> str:
    """One entry of a picture."""
    if letter is None or letter == " ":
        return "_" if letter else "."
    is_plain = letter not in (".", "_") and not re.search(r'[\s#{}"“”„]', letter)
    return letter if is_plain and printable(letter) == letter else write_string(letter)
