"""Sets of whole numbers as people type them, such as ``101-120,135``."""

import re
from collections.abc import Iterable
from itertools import groupby

from groundroll.errors import ParameterError

_RANGE = re.compile(r"(\d{1,18})(?:(?:-|\.\.)(\d{1,18}))?", re.ASCII)
_DASHES = str.maketrans(dict.fromkeys("‐‑–—−", "-") | dict.fromkeys(";，", ","))
_MOST_SHOWN = 12


def parse_ranges(text: str, name: str) -> list[tuple[int, int]]:
    """Return the first and last number of each item of a list such as 101-120,135."""
    tidy = re.sub(r"\s*(-|\.\.)\s*", r"\1", text.translate(_DASHES))
    ranges = []
    for item in tidy.replace(",", " ").split() or [""]:
        if not (match := _RANGE.fullmatch(item)):
            raise ParameterError(f"{name}= has {item[:40]!r}; write numbers as 101-120,135")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise ParameterError(f"{name}= has {item}, which runs backwards; write {last}-{first}")
        ranges.append((first, last))
    return ranges


def ranges_text(text: str) -> str:
    """Spell a typed list of ranges plainly."""
    return ",".join(f"{first}-{last}" for first, last in parse_ranges(text, "ffid"))


def format_ranges(numbers: Iterable[int]) -> str:
    """Write numbers as ranges for a message, cutting a long list short."""
    items = []
    for _, run in groupby(enumerate(sorted(set(map(int, numbers)))), lambda at: at[1] - at[0]):
        members = [number for _, number in run]
        items.append(f"{members[0]}-{members[-1]}" if len(members) > 1 else str(members[0]))
    more = f" and {len(items) - _MOST_SHOWN} more" if len(items) > _MOST_SHOWN else ""
    return ",".join(items[:_MOST_SHOWN]) + more
