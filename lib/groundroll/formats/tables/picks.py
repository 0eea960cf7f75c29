"""Tables with a row for each pick: the corners of polygons, and velocities against time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import units
from groundroll.formats.tables.reader import Table, read_table
from groundroll.gather import Array

RECORD_HEADS = "fldr record fieldrecord file gather shot shotrecord rec"
_TIME_HEADS = "t tnmo twt t0 polyt"
_LATEST_PICK = 60.0  # s; the longest land records are half that.

Picks = dict[float | None, tuple[Array, Array]]
"""Times and values, by record number; under None where the table has no such column."""


def read_polygons(path: str | Path, metres_per_unit: float) -> Picks:
    """Read each polygon's corners, as times and offsets in metres."""
    heads = {"ffid": RECORD_HEADS, "offset": "x distance polyx", "time": _TIME_HEADS}
    table = read_table(path, heads, ("offset time", "ffid offset time"))
    scale = units.metres_per(table.units.get("offset", "")) or metres_per_unit
    times, offsets = seconds(table, "time"), table.numbers("offset") * scale
    polygons = {}
    for record, rows in _rows_by_record(table):
        if len(rows) < 3:
            raise table.fault(rows[0], f"this polygon has {len(rows)} corners; give three or more")
        polygons[record] = times[rows], offsets[rows]
    return polygons


def read_velocities(path: str | Path, metres_per_unit: float) -> Picks:
    """Read each velocity function, in m/s and in order of time."""
    heads = {"ffid": RECORD_HEADS, "time": _TIME_HEADS, "velocity": "v vnmo vrms vstack vel speed"}
    table = read_table(path, heads, ("time velocity", "ffid time velocity"))
    scale = units.metres_per_second(table.units.get("velocity", "")) or metres_per_unit
    times, velocities = seconds(table, "time"), table.numbers("velocity") * scale
    functions = {}
    for record, rows in _rows_by_record(table):
        rows = rows[np.argsort(times[rows], kind="stable")]
        for row in rows[1:][(np.diff(times[rows]) == 0) & (np.diff(velocities[rows]) != 0)][:1]:
            raise table.fault(row, f"a second velocity at {times[row]:g} s; keep one")
        functions[record] = times[rows], velocities[rows]
    return functions


def neighbours(picks: Picks, gather: str) -> tuple[tuple[Array, Array], tuple[Array, Array], float]:
    """The control shots on either side of this one, and the weight of the later."""
    records = sorted(record for record in picks if record is not None)
    if len(picks) == 1:
        (only,) = picks.values()
        return only, only, 0.0
    place = float(np.interp(float(gather.partition(":")[0]), records, np.arange(len(records))))
    return picks[records[int(place)]], picks[records[int(np.ceil(place))]], place % 1


def seconds(table: Table, column: str, blank: float | None = None) -> Array:
    times = table.numbers(column, blank) * (units.seconds_per(table.units.get(column, "")) or 1.0)
    if (np.abs(times) > _LATEST_PICK).any():
        raise FormatError(
            f"{table.path} has a time of {np.nanmax(np.abs(times)):g}, which cannot be seconds; "
            f"for milliseconds, head the column '{column} (ms)'"
        )
    return times


def _rows_by_record(table: Table) -> Iterator[tuple[float | None, Array]]:
    if "ffid" not in table:
        yield None, np.arange(len(table))
        return
    # People write a shot's number on its first row only.
    records = table.numbers("ffid", np.nan)
    if np.isnan(records[0]):
        raise table.fault(0, "ffid is empty; give the first shot's record number")
    records = records[np.maximum.accumulate(np.where(np.isnan(records), 0, np.arange(len(table))))]
    for record in np.unique(records):
        yield float(record), np.flatnonzero(records == record)
