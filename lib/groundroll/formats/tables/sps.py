"""SPS files of source, receiver and relation records, in the columns of revision 0 or 2.1."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from groundroll.errors import FormatError, warn
from groundroll.formats import text
from groundroll.formats.segy.places import NEAR_ORIGIN
from groundroll.formats.tables.stations import POINT, Relation, Span, Stations, line_name
from groundroll.formats.units import FOOT, metres_in_words

_LARGEST = 2**30  # Bytes. A 3-D survey's relations run to millions of lines.
_KINDS = {"S": "source points, for sps=", "R": "receivers, for rps=", "X": "relations, for xps="}
_PLACE = {"x": (47, 55), "y": (56, 65), "z": (66, 71)}
# First and last columns, from 1.
_POINT_COLUMNS = {
    "2.1": {
        "line": (2, 11),
        "station": (12, 21),
        "blank": (22, 22),
        "index": (24, 24),
        "code": (25, 26),
        "static": (27, 30),
        "depth": (31, 34),
        "uphole": (39, 40),
        **_PLACE,
    },
    "0": {
        "line": (2, 17),
        "station": (18, 25),
        "index": (26, 26),
        "code": (27, 28),
        "static": (29, 32),
        "depth": (33, 36),
        "uphole": (41, 42),
        **_PLACE,
    },
}
_RELATION_COLUMNS = {
    "2.1": {
        "tape": (2, 7),
        "record": (8, 15),
        "instrument": (17, 17),
        "line": (18, 27),
        "station": (28, 37),
        "index": (38, 38),
        "from channel": (39, 43),
        "to channel": (44, 48),
        "increment": (49, 49),
        "receiver line": (50, 59),
        "from": (60, 69),
        "to": (70, 79),
        "receiver index": (80, 80),
    },
    "0": {
        "tape": (2, 7),
        "record": (8, 11),
        "instrument": (13, 13),
        "line": (14, 29),
        "station": (30, 37),
        "index": (38, 38),
        "from channel": (39, 42),
        "to channel": (43, 46),
        "increment": (47, 47),
        "receiver line": (48, 63),
        "from": (64, 71),
        "to": (72, 79),
        "receiver index": (80, 80),
    },
}
# Fields that stand at the right of their columns, by which the revisions are told apart.
_RIGHT_ALIGNED = ("station", "record", "from channel", "to channel", "from", "to")
_JUDGED_CARDS = 50
_CARD = 80  # Columns.
_MARKER = "PM"  # The code of a permanent marker, such as a trig point.
_LONGEST_UNIT = 1e4  # m
_MOST_NAMED = 5

Parsed = TypeVar("Parsed")


class _Card:
    """One record, read in one revision's columns. A fault is a ValueError that names the field."""

    def __init__(self, line: str, columns: Mapping[str, tuple[int, int]]) -> None:
        self._line, self._columns = line, columns

    def text(self, name: str) -> str:
        first, last = self._columns.get(name, (1, 0))
        return self._line[first - 1 : last].strip()

    def number(self, name: str, blank: float | None = None) -> float:
        first, last = self._columns[name]
        cell = self.text(name)
        if not cell.strip("-") and blank is not None:
            return blank
        try:
            if len(self._line) < last:  # Numbers stand at the right, so this one is cut.
                raise ValueError
            return text.to_float(cell.replace(",", "."))
        except ValueError:
            raise ValueError(f"{name} in columns {first}-{last} is {cell!r}") from None

    def count(self, name: str, blank: int | None = None) -> int:
        value = self.number(name, blank)
        if value % 1 or value < 0:
            raise ValueError(f"{name} is {value:g}")
        return int(value)

    def line(self, name: str) -> str:
        return line_name(self.text(name))

    def misalignments(self) -> int:
        ends = (self._columns[name][1] for name in _RIGHT_ALIGNED if name in self._columns)
        return sum(not self._line[end - 1 : end].strip() for end in ends)


def read_points(path: str | Path, kind: str) -> Stations:
    """Read the source points (``kind`` S) or the receivers (R), without permanent markers."""

    def point(card: _Card) -> tuple[str, int, tuple[float, ...]] | str:
        """Return a station; or the name of what is none, which for a marker is nothing."""
        if card.text("code").upper() == _MARKER:
            return ""
        if card.text("blank"):
            raise ValueError("column 22 is not blank")
        others = [card.number(name, math.nan) for name in (POINT.names or ())[1:]]
        if re.fullmatch(r"[A-Za-z]+ ?[0-9]*", card.text("station")):
            return card.text("station")
        return card.line("line"), card.count("index", 1) or 1, (card.number("station"), *others)

    headers, parsed = _read(path, kind, _POINT_COLUMNS, point)
    if not (stations := [found for found in parsed if not isinstance(found, str)]):
        raise FormatError(f"{path} has no point with a station number; give each point one")
    if lettered := [found for found in parsed if found and isinstance(found, str)]:
        warn(f"{path}: passing over points with no number, as {', '.join(lettered[:_MOST_NAMED])}")
    lines, indices, values = zip(*stations)
    points = np.array(list(values), POINT)
    is_zero = (points["x"] == 0) & (points["y"] == 0)
    if not (np.hypot(points["x"], points["y"])[~is_zero] < NEAR_ORIGIN).any():
        points["x"][is_zero & (not is_zero.all())] = np.nan
    unit = _grid_unit(headers)
    # The standard has heights in metres on any grid, but crews that survey in feet give feet.
    heights = metres_in_words(headers.get("17", "")) or (unit and (FOOT if unit == FOOT else 1.0))
    return Stations(str(path), list(lines), np.array(indices), points, unit, height_unit=heights)


def read_relations(path: str | Path) -> dict[int, list[Relation]]:
    """Read the shots of each record number, in order. A new tape may start the numbers again."""

    def relation(card: _Card) -> tuple[int, Relation, Span, str]:
        index = card.count("index", 1) or 1
        source = Relation(card.line("line"), card.number("station"), index, tape=card.text("tape"))
        span = Span(
            card.count("from channel"),
            card.count("to channel"),
            card.count("increment", 1) or 1,
            card.line("receiver line"),
            card.number("from"),
            card.number("to"),
            card.count("receiver index", 1) or 1,
        )
        if span.first_channel > (span.last_channel or 0):
            raise ValueError("its channels run backwards")
        return card.count("record"), source, span, card.text("instrument") or "1"

    headers, parsed = _read(path, "X", _RELATION_COLUMNS, relation)
    components = _components(headers)
    relations: dict[int, list[Relation]] = {}
    for record, source, span, instrument in parsed:
        shots = relations.setdefault(record, [])
        known = next((shot for shot in shots[::-1] if _is_same_shot(shot, source, span)), source)
        if known is source:
            shots.append(source)
        known.spans.append(span._replace(components=components.get(instrument, "")))
    return relations


def _is_same_shot(known: Relation, new: Relation, span: Span) -> bool:
    """Whether a relation goes on with a known one. A shot's channels may fill two tapes."""
    if (known.line, known.station, known.point_index) != (new.line, new.station, new.point_index):
        return False
    return known.tape == new.tape or all(s.first_channel != span.first_channel for s in known.spans)


def _read(
    path: str | Path,
    kind: str,
    revisions: Mapping[str, Mapping[str, tuple[int, int]]],
    parse: Callable[[_Card], Parsed],
) -> tuple[dict[str, str], list[Parsed]]:
    """Return the header's values by their numbers, and the records of this kind.

    They are read in the likelier revision, or else the other.
    """
    lines = text.read_text(path, _LARGEST).split("\n")
    if len(lines) == 1 and not len(lines[0]) % _CARD:  # As copied from tape, with no line ends.
        lines = re.findall(f".{{{_CARD}}}", lines[0])
    lines = [line.expandtabs().rstrip() for line in lines]
    # A spreadsheet quotes lines, and a document indents them.
    lines = [line[1:-1] if line[:1] == line[-1:] == '"' else line for line in lines]
    lines = [line.lstrip() for line in lines]
    headers = {line[1:4].strip(): line[4:] for line in lines if line[:1] == "H"}
    cards = [(number, line) for number, line in enumerate(lines, 1) if _kind_of(line) == kind]
    if not cards:
        others = [what for letter, what in _KINDS.items() if letter in map(_kind_of, lines)]
        holds = f"it holds {others[0]}" if others else "for a table, use receivers= or shots="
        raise FormatError(f"{path} has no SPS records that start with {kind}; {holds}")
    says_0 = bool(re.search(r"SPS\W*(V|REV)?\W*(0|1\b)", headers.get("00", "").upper()))

    def doubts(revision: str) -> tuple[int, bool]:
        """The columns count for more than the header, which is often copied from another job."""
        judged = (_Card(line, revisions[revision]) for _, line in cards[:_JUDGED_CARDS])
        return sum(card.misalignments() for card in judged), says_0 != (revision == "0")

    faults = []
    for revision in sorted(revisions, key=doubts):
        parsed = []
        try:
            for _, line in cards:
                parsed.append(parse(_Card(line, revisions[revision])))
        except ValueError as error:
            faults.append((len(parsed), revision, str(error)))
        else:
            return headers, parsed
    count, revision, problem = max(faults, key=lambda fault: fault[0])
    raise FormatError(
        f"{path}, line {cards[count][0]}: as SPS revision {revision}, {problem}; keep the "
        "standard's columns, and check that the file is whole"
    )


def _kind_of(line: str) -> str:
    """Return a record's letter; or nothing for a title, which may happen to start with one."""
    has_numbers = len(re.findall(r"\d+", line)) >= 4 and not re.search(r"[a-z]{3} [a-z]{2}", line)
    is_cut = re.fullmatch(r"[SRX][ \d.]+|[SRX]\S*\s{3,}[ \d.]*\w{0,2}", line)
    return line[:1].upper() if has_numbers or is_cut else ""


def _grid_unit(headers: Mapping[str, str]) -> float | None:
    """Return the metres in the grid's unit, by its factor in H201 or else its name in H20."""
    named = metres_in_words(headers.get("20", ""))
    numbers = re.findall(r"[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?", headers.get("201", ""))
    factor = float(numbers[0].replace(",", ".")) if numbers else 0.0
    # A factor of 1 beside another unit's name is a template's.
    unit = factor if 0 < factor < _LONGEST_UNIT and (factor != 1 or not named) else named
    # The feet of all surveys count as one, so that coordinates stay as they were surveyed.
    return FOOT if unit and math.isclose(unit, FOOT, rel_tol=1e-4) else unit


def _components(headers: Mapping[str, str]) -> dict[str, str]:
    """Return the order of each instrument's components, from H409, H429 and so on: 1,Z,X,Y;"""
    values = (headers.get(str(409 + 20 * number), "") for number in range(9))
    found = (re.search(r"([1-9]) *,((?: *[XYZ] *(?:[,;]|$))+)", value.upper()) for value in values)
    return {match[1]: re.sub("[^xyz]", "", match[2].lower()) for match in found if match}
