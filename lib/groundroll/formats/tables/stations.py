"""Surveyed stations, and which of them each record used; and both from tables that people type."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import text
from groundroll.formats.tables.picks import RECORD_HEADS
from groundroll.formats.tables.reader import Table, read_table
from groundroll.formats.units import metres_per
from groundroll.gather import Array

POINT = np.dtype(
    [(name, float) for name in ("station", "x", "y", "z", "depth", "static", "uphole")]
)
"""Lengths are in the table's unit, and times in milliseconds."""

_PLACE_HEADS = {
    "x": "easting east e utme utmx xutm distance position pos location {0}x {1}x {2}x x{0}",
    "y": "northing north n utmn utmy yutm {0}y {1}y {2}y y{0}",
    "z": "elevation elev height altitude alt h {0}z {1}z {2}z {2}elev {0}elevation",
    "longitude": "lon long lng",
    "latitude": "lat",
    "static": "statics {2}stat",
}
_BY_STATION = ("station x", "station x y", "station x y z", "line station x y z")
BY_RECORD = ("ffid station", "ffid station first", "ffid x y z")
_STATION_HEADS = "stn sta stat point peg flag picket"
_RECEIVER_HEADS = {
    "station": f"receiverstation receiverpoint {_STATION_HEADS} receiver rec rcv rp geophone id no",
    "channel": "chan ch trace tracf",
    "line": "receiverline rline rl",
    **{name: heads.format("receiver", "r", "g") for name, heads in _PLACE_HEADS.items()},
}
SOURCE_HEADS = {
    "ffid": RECORD_HEADS.replace(" shot ", " ") + " filename",
    "station": f"sourcestation shotstation shotpoint sourcepoint sp vp ep {_STATION_HEADS} source",
    "shot": "",
    "line": "sourceline shotline sline sl",
    **{name: heads.format("source", "shot", "s") for name, heads in _PLACE_HEADS.items()},
    "depth": "holedepth chargedepth sdepth",
    "uphole": "upholetime sut",
    "first": "firststation firstreceiver firstlive fromstation fromreceiver from start channel1",
    "last": "laststation lastreceiver lastlive tostation toreceiver to end",
    "first channel": "fromchannel firstchan fromchan",
    "last channel": "tochannel lastchan tochan",
    "receiver line": "rline rl",
}


@dataclass(frozen=True)
class Stations:
    name: str
    lines: list[str]
    indices: Array
    """SPS counts the times that a station was moved. Tables have only 1."""
    points: Array
    unit: float | None = None
    """Metres in the unit of length, where it is stated."""
    is_geographic: bool = False
    are_channels: bool = False
    """The stations are the channels of a spread that does not move."""
    height_unit: float | None = None
    """Metres in the unit of elevations and depths, where that is not ``unit``."""


class Span(NamedTuple):
    """Channels that lie on consecutive stations. None runs on to the record's last channel."""

    first_channel: int
    last_channel: int | None
    increment: int
    line: str | None
    first: float
    last: float | None
    point_index: int = 0
    """Which of the stations' places; 0 is not stated."""
    components: str = ""
    """A station's channels in order, such as zxy, where that is stated."""


@dataclass
class Relation:
    """The source of one record, and the receivers of its channels."""

    line: str | None
    station: float
    point_index: int = 0
    spans: list[Span] = field(default_factory=list)
    row: int | None = None
    """Its own row among the sources, where the table that has it gives coordinates too."""
    tape: str = ""


def line_name(name: str) -> str:
    """Spell a line's name so that 100, 0100 and 100.00 are one, and so are a and A."""
    try:
        return f"{text.to_float(name.replace(',', '.')):.10g}"
    except ValueError:
        return " ".join(name.upper().split())


def read_receivers(path: str | Path) -> Stations:
    return _receivers(read_table(path, _RECEIVER_HEADS, _BY_STATION))


def read_nodes(path: str | Path) -> tuple[Stations, list[str]]:
    """Read receivers whose stations may be codes, such as N101; and the code of each row's node."""
    table = read_table(path, _RECEIVER_HEADS | {"node": "serial code name sensor"}, _BY_STATION)
    codes = table.cells.get("node") or table.cells.get("station")
    if not codes:
        return _receivers(table), []
    cells = {name: cells for name, cells in table.cells.items() if name != "channel"}
    names = cells.get("station", codes)
    if any(table.number(name) is None for name in names):
        distinct = list(dict.fromkeys(names))
        numbers = dict(zip(distinct, numbers_of_codes(distinct)))
        names = [str(numbers[name]) for name in names]
    return _receivers(replace(table, cells={**cells, "station": names})), codes


def numbers_of_codes(codes: Sequence[str]) -> list[int]:
    """Number distinct codes by their last digits if those tell them apart, or else in order."""
    digits = [re.findall("[0-9]+", code)[-1:] for code in codes]
    numbers = [int(found[0][-9:]) for found in digits if found]
    if len(set(numbers)) == len(codes):
        return numbers
    padded = [re.sub("[0-9]+", lambda found: found[0].zfill(12), code) for code in codes]
    return [int(rank) + 1 for rank in np.argsort(np.argsort(padded))]


def read_fibre_path(path: str | Path) -> tuple[Stations, bool]:
    """Read points on a fibre, in order, and whether their ``station`` is a distance in metres.

    If it is not, it is a channel, counted from 1.
    """
    heads = _RECEIVER_HEADS | {"distance": "fibredistance fiberdistance opticaldistance"}
    heads["x"] = heads["x"].replace(" distance ", " ")
    table = read_table(path, heads, _BY_STATION[:3])
    key = next((name for name in ("distance", "channel", "station") if name in table), "distance")
    along = table.numbers(key) * (metres_per(table.units.get(key, "")) or 1.0)
    taps = _stations(table, along)
    if not taps or (is_placed := ~np.isnan(taps.points["x"] + taps.points["y"])).sum() < 2:
        raise FormatError(f"{path} needs x and y, or x alone, for two or more points on the fibre")
    _require_one_place(table, taps, key)
    return replace(taps, points=np.sort(taps.points[is_placed], order="station")), key == "distance"


def _receivers(table: Table) -> Stations:
    key = next((name for name in ("station", "channel") if name in table), None)
    numbers = table.numbers(key) if key else np.arange(len(table)) + 1.0
    if key == "station" and "channel" in table:
        key, numbers = "channel", table.numbers("channel")
    if not (stations := _stations(table, numbers, are_channels=key != "station")):
        raise FormatError(
            f"{table.path} has no coordinates; give it a column x, and y unless it is straight"
        )
    _require_one_place(table, stations, "station")
    return stations


def read_sources(path: str | Path, by_record: bool) -> tuple[Stations | None, dict[int, Relation]]:
    """Read a table of sources: stations if it has coordinates, relations if it has records.

    ``by_record`` says what a first column with no head holds, and what "shot" means.
    """
    orders = BY_RECORD if by_record else _BY_STATION
    table = read_table(path, SOURCE_HEADS, orders)
    is_record = "ffid" not in table and (by_record or "station" in table)
    roles = {"ffid": "ffid", "station": "station"}
    if "shot" in table and (is_record or "station" not in table):
        roles["ffid" if is_record else "station"] = "shot"
    numbers = table.numbers(roles["station"], np.nan)
    stations = _stations(table, numbers)
    if roles["ffid"] not in table:
        if by_record or not stations or np.isnan(numbers).any():
            needed = "ffid" if by_record else "station and x"
            raise FormatError(f"{path} needs {needed} on every row; add what it lacks, with heads")
        _require_one_place(table, stations, "station")
        return stations, {}
    return stations, _relations(table, record_numbers(table, roles["ffid"]), numbers, stations)


def record_numbers(table: Table, column: str) -> list[int]:
    """Read record numbers, for which a field book may give files' names, such as 1012.dat."""
    cells = table.cells[column]
    for row, cell in enumerate(cells):
        if named := re.fullmatch(r"(?:.*\D)?(\d{1,9})\.[A-Za-z]\w*", cell):
            cells[row] = named[1]
    return list(table.integers(column).tolist())


def _lines(table: Table, column: str) -> Sequence[str | None]:
    return list(map(line_name, table.cells[column])) if column in table else [None] * len(table)


def _stations(table: Table, numbers: Array, are_channels: bool = False) -> Stations | None:
    is_geographic = "x" not in table and "longitude" in table
    if not (is_geographic or "x" in table):
        return None
    across = ("longitude", "latitude") if is_geographic else ("x", "y")
    stated = {name: metres_per(table.units.get(name, "")) for name in ("x", "y", "z", "depth")}
    unit = stated["x"] or stated["y"] or stated["z"] or (1.0 if is_geographic else None)
    points = np.zeros(len(table), POINT)
    points["station"] = numbers
    # A station that was not surveyed is named later, with the channels that it leaves unplaced.
    points["x"] = table.numbers(across[0], np.nan)
    points["y"] = table.numbers(across[1], np.nan if across[1] in table or is_geographic else 0)
    for name in ("z", "depth", "static", "uphole"):
        points[name] = table.numbers(name, np.nan)
    for name, metres in stated.items():
        points[name] *= metres / unit if metres and unit else 1
    if is_geographic and np.nanmax(np.abs([points["x"] / 4, points["y"]]), initial=0) > 90:
        raise FormatError(f"{table.path} has a latitude or longitude out of range; give degrees")
    lines = [name or "" for name in _lines(table, "line")]
    ones = np.ones(len(table), int)
    return Stations(table.path, lines, ones, points, unit, is_geographic, are_channels)


def _require_one_place(table: Table, stations: Stations, what: str) -> None:
    seen: dict[tuple[str, float], tuple[float, float]] = {}
    for row, (line, point) in enumerate(zip(stations.lines, stations.points)):
        place = (float(point["x"]), float(point["y"]))
        if not np.isnan(place).any() and seen.setdefault((line, point["station"]), place) != place:
            raise table.fault(row, f"{what} {point['station']:g} has two places; keep one")


def _relations(
    table: Table, records: list[int], numbers: Array, stations: Stations | None
) -> dict[int, Relation]:
    if not stations and np.isnan(numbers).all():
        raise FormatError(f"{table.path} does not place the shots; give it a column station, or x")
    first, last = (table.numbers(name, np.nan) for name in ("first", "last"))
    starts, ends = table.integers("first channel", 1), table.integers("last channel", 0)
    lines, receiver_lines = _lines(table, "line"), _lines(table, "receiver line")
    relations: dict[int, Relation] = {}
    for row, record in enumerate(records):
        new = Relation(lines[row], float(numbers[row]), row=row if stations else None)
        known = relations.setdefault(record, new)
        own, earlier = (
            stations.points[["x", "y"]][r.row].tolist() if stations else () for r in (new, known)
        )
        # Blanks are NaN, and so differ from nothing.
        if (np.abs(np.subtract([new.station, *own], [known.station, *earlier])) > 0).any():
            raise table.fault(row, f"record {record} has two sources; keep one")
        if not np.isnan(first[row]):
            end = None if np.isnan(last[row]) else float(last[row])
            channels = int(starts[row]), int(ends[row]) or None
            known.spans.append(Span(*channels, 1, receiver_lines[row], float(first[row]), end))
    return relations
