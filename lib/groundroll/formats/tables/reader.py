"""Tables of numbers as people type them or spreadsheets save them.

Columns are found by their heads, or by their order where there are none. Titles, comments, empty
rows and totals are passed over.
"""

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import text
from groundroll.gather import Array

_SPACES = ""  # As a delimiter: any run of them.
_MOST_TITLE_LINES = 200
_LONGEST_LINE = 2**16
_BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_TOTALS = re.compile(r"(grand |sub)?total|(sum|count|average|mean|end|page)\b", re.IGNORECASE)
_UNIT = r"m|km|ft|feet|met(?:er|re)s?|s|sec|ms|msec|(?:m|km|ft)[/_]s|deg|degrees"
# "x", "x (m)", "x_m" or "x in m"; and the words that may end a name, as in "Station No.".
_HEAD = re.compile(rf"(.*?)(?:\s*[(\[]([^)\]]*)[)\]]|[\s_/,]+(?:in )?({_UNIT}))?", re.DOTALL)
_FILLER = re.compile(r"(?<=.)(?:no|nr|num|number|id|coord|coordinate)$")
# What may stand between thousands, by the decimal mark.
_GROUPING = {".": ", '’", ",": ". '’", "": " '’"}

_Names = Mapping[str, tuple[str, int]]
"""By each head that is known: its column, and its rank among that column's heads."""


@dataclass(frozen=True)
class Table:
    path: str
    cells: Mapping[str, list[str]]
    """By the column's own name, whichever of its heads the file has."""
    units: Mapping[str, str]
    """What a head gives in brackets or as its last word, or the row below it gives."""
    line_numbers: list[int]
    decimal: str
    """The decimal mark that the cells show, or nothing."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.line_numbers)

    def fault(self, row: int, problem: str) -> FormatError:
        return FormatError(f"{self.path}, line {self.line_numbers[row]}: {problem}")

    def number(self, cell: str) -> float | None:
        return _number(cell, self.decimal)

    def numbers(self, name: str, blank: float | None = None) -> Array:
        """Read a column. Without a value for ``blank``, an empty cell or column is refused."""
        if name not in self and blank is None:
            raise FormatError(f"{self.path} has no column {name}; add one, with that head")
        values = np.empty(len(self))
        for row, cell in enumerate(self.cells.get(name, [""] * len(self))):
            is_blank = cell.lower() in _BLANKS
            if (value := blank if is_blank else self.number(cell)) is None:
                problem = "is empty" if is_blank else f"has {cell[:40]!r}"
                raise self.fault(row, f"{name} {problem}; give a number, such as 1250.5")
            values[row] = value
        return values

    def integers(self, name: str, blank: int | None = None) -> Array:
        values = self.numbers(name, blank)
        for row in np.flatnonzero((values % 1 != 0) | (np.abs(values) >= 2**31))[:1]:
            raise self.fault(row, f"{name} has {self.cells[name][row][:40]!r}; give a whole number")
        return values.astype(np.int64)


class _Form(NamedTuple):
    """The line where a table's rows start, and how they are laid out."""

    start: int
    delimiter: str
    width: int
    places: dict[str, int]
    units: dict[str, str]


def read_table(
    path: str | Path,
    heads: Mapping[str, str],
    orders: Sequence[str] = (),
    *,
    may_be_empty: bool = False,
) -> Table:
    """Read the columns named in ``heads``, which gives each one's other names, best first.

    ``orders`` are the columns of tables that have no heads. Both are words between spaces.
    """
    lines = [line[:_LONGEST_LINE] for line in text.read_text(path).split("\n")]
    opening = lines[:_MOST_TITLE_LINES]
    if not (form := _by_heads(opening, heads) or _by_order(opening, orders)):
        plain = f", or no heads and the columns {' or '.join(map(repr, orders))}" if orders else ""
        raise FormatError(
            f"{path} has no heads that are known; give it some of {', '.join(heads)}{plain}"
        )
    rows: dict[int, dict[str, str]] = {}
    units = form.units
    for number, line in enumerate(lines[form.start :], form.start + 1):
        delimiter = form.delimiter if form.delimiter in line else _SPACES
        cells = _cells(text.without_comment(line), delimiter)
        own = {name: cells[n] if n < len(cells) else "" for name, n in form.places.items()}
        are_units = all(re.fullmatch(rf"[(\[]?({_UNIT}|-)?[)\]]?", x) for x in own.values())
        if are_units and not rows and len(cells) == form.width:
            units |= {name: cell.strip("()[]") for name, cell in own.items() if cell}
        has_numbers = any(re.match(r"[-+.]?[0-9]", cell) for cell in own.values())
        if not has_numbers or _TOTALS.match(next(filter(None, cells))):
            continue
        is_short = delimiter == _SPACES and len(cells) <= max(form.places.values())
        if is_short or any(cells[form.width :]):
            raise FormatError(
                f"{path}, line {number}: {len(cells)} cells in a table of {form.width} columns; "
                "write - for an empty one, and quote a number that has a comma"
            )
        rows[number] = own
    if not rows and not may_be_empty:
        raise FormatError(f"{path} has heads but no rows of numbers; check the file")
    columns = {name: [row[name] for row in rows.values()] for name in form.places}
    return Table(str(path), columns, units, list(rows), _decimal_mark(columns, form.delimiter))


def _by_heads(lines: list[str], heads: Mapping[str, str]) -> _Form | None:
    """Find the line above the numbers that names the most columns. It may be a comment."""
    names = {
        head: (name, rank)
        for name, others in heads.items()
        for rank, head in enumerate([_plain(name), *others.split()])
    }
    best = _Form(0, _SPACES, 0, {}, {})
    for number, line in enumerate(lines, 1):
        line = re.sub(r"^\s*(#+|//|%|!|; )", "", line)
        for delimiter in (mark for mark in ("\t", ";", "|", ",", _SPACES) if mark in line):
            cells = _cells(line, delimiter) if delimiter else _spaced_heads(line, names)
            named = [(*found, n) for n, cell in enumerate(cells) if (found := _named(cell, names))]
            named.sort(key=lambda found: (found[1], found[3]), reverse=True)  # The best comes last.
            places = {name: place for name, _, _, place in named}
            # A later line wins a tie, but a later delimiter does not.
            enough = max(len(best.places) + (best.start == number), 2)
            if len(places) >= enough and not any(map(_is_number, cells)):
                units = {name: unit for name, _, unit, _ in named}
                best = _Form(number, delimiter, len(cells), places, units)
        if best.places and sum(map(_is_number, _cells(line, best.delimiter))) >= 2:
            break
    return best if best.places else None


def _by_order(lines: list[str], orders: Sequence[str]) -> _Form | None:
    """Find the first row of numbers, in a table that has no heads."""
    by_count, above = {len(order.split()): order.split() for order in orders}, ""
    for number, whole in enumerate(lines):
        line = text.without_comment(whole)
        # Spaces before commas: between spaces, a comma is a decimal mark.
        for delimiter in (mark for mark in ("\t", ";", "|", _SPACES, ",") if mark in line):
            cells = _cells(line, delimiter)
            filled = [place for place, cell in enumerate(cells) if cell]
            if len(filled) in by_count and all(_is_number(cells[place]) for place in filled):
                # A word above each column may name them in another order: that is not guessed.
                if delimiter and filled == [n for n, x in enumerate(_cells(above, delimiter)) if x]:
                    return None
                places = dict(zip(by_count[len(filled)], filled))
                return _Form(number, delimiter, len(cells), places, {})
        above = line if whole.strip() else above
    return None


def _plain(head: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", head).lower())


def _named(head: str, names: _Names) -> tuple[str, int, str] | None:
    """Return the column that a head names, the rank of that name, and its unit."""
    match = _HEAD.fullmatch(head.strip().lower()[:80])
    assert match
    readings = [(head, ""), (match[1], match[2] or match[3] or "")]
    if re.fullmatch(_UNIT, match[2] or ""):  # "static (s)" has a unit, and is no plural.
        readings.reverse()
    for words, unit in readings:
        if found := names.get(_plain(words)) or names.get(_FILLER.sub("", _plain(words))):
            return *found, unit.strip().replace("_", "/")
    return None


def _spaced_heads(line: str, names: _Names) -> list[str]:
    """Split heads that may have spaces of their own, as in "First station" or "X (m)"."""
    words, heads = _cells(line[:4000], _SPACES), []
    while words:
        count = next((n for n in (4, 3, 2) if _named(" ".join(words[:n]), names)), 1)
        count += count == 1 and len(words) > 1 and words[1][:1] in "(["  # An unknown head's unit.
        heads.append(" ".join(words[:count]))
        words = words[count:]
    return heads


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [word.strip("\"'“”") for word in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    # Exports for spreadsheets keep a number as text by ="101" or '101.
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()).strip("'“”") for cell in cells]


def _is_number(cell: str) -> bool:
    return _number(cell, ".") is not None or _number(cell, ",") is not None


def _decimal_mark(columns: Mapping[str, list[str]], delimiter: str) -> str:
    """Tell the mark by a cell such as 12,5 or 12.5, since 1,250 and 1.250 say nothing."""
    for cell in (cell for column in columns.values() for cell in column if not cell.isdecimal()):
        by_point, by_comma = _number(cell, "."), _number(cell, ",")
        if (by_point is None) != (by_comma is None):
            return "." if by_comma is None else ","
    return "." if delimiter == "," else ""


def _number(cell: str, decimal: str) -> float | None:
    whole, mark, fraction = cell.replace("–", "-").partition(decimal or ".")
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{_GROUPING[decimal]}]\d{{3}})+", whole):
        whole = re.sub(f"[{_GROUPING[decimal]}]", "", whole)
    if decimal == "," and ("." in whole or (mark and not fraction)):
        return None
    try:
        return text.to_float(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        return None
