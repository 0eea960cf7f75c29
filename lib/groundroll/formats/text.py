"""Text as people save it, and the ``key=value`` syntax of RSF headers and parameter files."""

import math
import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from groundroll.errors import FormatError

LARGEST_TEXT = 64 * 2**20
"""Bytes in a header, parameter file or table."""

_LOOKALIKES = str.maketrans(
    {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\x1a": "", "\u2212": "-"}
)
_QUOTED = r'"(?P<plain>[^"]*)"|“(?P<curly>[^“”]*)”|\'(?P<single>[^\']*)\'(?=\s|$)'
_TOKEN = re.compile(
    # After "key= ", the next word is the value unless it begins a pair of its own.
    r'(?P<key>[^\s="]++)(?P<before>[ \t]*+)=(?:(?P<after>[ \t]++)(?![^\s="]++[ \t]*+=))?'
    rf"(?:{_QUOTED}|(?P<bare>\S*))"
    r'|(?P<word>"[^"]*"|\S+)'
)
COMMENT_MARKS = ("#", ";", "//", "%", "!")
_HASH = r"#(?!N/A|DIV/0|REF!|VALUE!|NAME\?|NUM!)"  # Those are a spreadsheet's errors.
_TABLE_COMMENT = re.compile(rf"^\s*(?:{_HASH}|//|%|!|;(?=\s[^;]*$)|```)|\s(?:{_HASH}|//|%|!)")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]{1,4})?")


class Token(NamedTuple):
    key: str | None
    """None for a word that is not a pair."""
    value: str
    loose: bool = False
    """Spelt in a way that Madagascar would not read, such as ``n1 = 5``."""
    span: tuple[int, int] = (0, 0)
    """Where it begins and ends in its text."""


def decode(raw: bytes) -> str:
    """Return the text of these bytes, with plain spaces and line ends. Binary data gives NULs."""
    lines = map(bytes.decode, raw.splitlines()) if raw.isascii() else _decoded_lines(raw)
    return "\n".join(lines).translate(_LOOKALIKES)


def _decoded_lines(raw: bytes) -> list[str]:
    from ftfy import guess_bytes  # It takes 40 ms to load, which ASCII need not wait for.

    try:
        whole, encoding = guess_bytes(raw)
        # Each program appends to a header in its own encoding, so each line is read by itself.
        lines = re.sub(r"\r\n?", "\n", whole).removesuffix("\n").split("\n")
        return [guess_bytes(line.encode(encoding))[0] for line in lines]
    except UnicodeError:
        return ["\0"]


def is_binary(opening: bytes) -> bool:
    """Whether a file's first bytes have NULs. Those of UTF-16 text never come three in a row."""
    return (b"\0\0\0" if opening.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else b"\0") in opening


def read_text(path: str | Path, limit: int = LARGEST_TEXT) -> str:
    """Return a file's text. One that is binary, or over ``limit`` bytes, is refused."""
    with open(path, "rb") as file:
        raw = file.read(min(limit, os.fstat(file.fileno()).st_size or limit) + 1)
    text = decode(raw) if len(raw) <= limit and not is_binary(raw) else "\0"
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FormatError(f"{path} is a workbook or an archive; save it as CSV or plain text")
    if "\0" in text:
        raise FormatError(f"{path} is not a text file of at most {limit // 2**20} MiB")
    return text


def without_comment(line: str) -> str:
    """Cut the comment off a table's line. A leading ; with no space after it is an empty cell."""
    return _TABLE_COMMENT.split(line, maxsplit=1)[0]


def tokens(line: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(line):
        if match["word"] is not None:
            yield Token(None, match["word"], span=match.span())
            continue
        form = next(
            name for name in ("plain", "curly", "single", "bare") if match[name] is not None
        )
        loose = bool(match["before"] or match["after"]) or form in ("curly", "single")
        yield Token(match["key"], match[form], loose, match.span())


def to_float(text: str) -> float:
    """A finite number in C or Fortran notation. Unlike ``atof``, junk is a ValueError."""
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    number = float(text.lower().replace("d", "e"))
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def to_int(text: str) -> int:
    """A whole number, which may be written as ``1e3`` or ``100.0``."""
    number = to_float(text)
    if not number.is_integer():
        raise ValueError(text)
    return int(text) if text.strip().lstrip("+-").isdigit() else int(number)
