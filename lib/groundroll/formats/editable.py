"""Tables that we write and users edit. An edited one is never written over."""

import os
import zlib
from collections.abc import Iterable
from pathlib import Path

from groundroll.errors import warn
from groundroll.formats import text
from groundroll.formats.claims import Claims
from groundroll.formats.staging import with_suffix, write_whole

_UNSIGNED_TITLE = "# groundroll estimates, version 1"


def signed_table(title: str, rows: list[str]) -> str:
    """With a checksum in its title, by which ``table_name`` knows that it has not been edited."""
    return "\n".join([f"{title}; sum {_checksum(rows)}", *rows]) + "\n"


def _checksum(lines: Iterable[str]) -> str:
    return f"{zlib.crc32(' '.join(' '.join(lines).split()).encode()):08x}"


def table_name(path: str | Path, claims: Claims, parameter: str = "pinned") -> Path:
    """Where a table may be written: here, unless that would replace one that someone changed."""
    first = name = Path(path)
    if claims.is_in_use(name):
        return name  # To be refused, when it is claimed.
    if os.path.isfile(name) and _lines(name)[0] == _UNSIGNED_TITLE:
        _keep_copy(name)
        return name
    while os.path.isfile(name) and os.path.getsize(name) and not is_as_written(name):
        name = with_suffix(name, f".new{name.suffix}")
    if name != first:
        warn(
            f"{first} may hold edits, so it is left alone and this run's table goes to "
            f"{name.name}; to use the edits, give it back as {parameter}="
        )
    return name


def _keep_copy(path: Path) -> None:
    """With no checksum, edits cannot be told; but scripts that made it expect this name."""
    content, copy = path.read_bytes(), with_suffix(path, f".old{path.suffix}")
    while copy.exists() and copy.read_bytes() != content:
        copy = with_suffix(copy, f".old{copy.suffix}")
    if not copy.exists():
        write_whole(copy, content)
        warn(f"{path} is from an earlier version and may hold edits, so it is kept as {copy.name}")


def _lines(path: Path) -> list[str]:
    with open(path, "rb") as file:
        return text.decode(file.read(text.LARGEST_TEXT)).split("\n")


def is_as_written(path: Path) -> bool:
    """Whether a signed table is whole, and has not been edited."""
    title, *lines = _lines(path)
    return title.endswith(f"; sum {_checksum(lines)}")
