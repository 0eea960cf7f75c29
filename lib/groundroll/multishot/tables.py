"""Corrections as three editable tables: statics, gains and velocities."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from groundroll.errors import FormatError, warn
from groundroll.formats import text, units
from groundroll.formats.editable import signed_table
from groundroll.formats.tables.picks import RECORD_HEADS, seconds
from groundroll.formats.tables.reader import Table, read_table
from groundroll.gather import Array
from groundroll.multishot.corrections import Corrections, VelocityField
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.table_names import KINDS

VERSION = 1
_HEADS = {
    "ffid": RECORD_HEADS,
    "x": "easting east",
    "y": "northing north",
    "time": "t tnmo twt t0",
    "static": "statics shift",
    "gain": "gains amplitude",
    "velocity": "velocities v vnmo vrms vstack vel",
}
# Beyond these, a value is a slip or is in another unit.
_LONGEST_STATIC = 1.0  # s
_GAINS = (1e-12, 1e12)
_VELOCITIES = (50.0, 20_000.0)  # m/s
_WRITTEN_VELOCITIES = (50.01, 19_990.0)  # So that a table is read back, in any unit.


def read_tables(paths: Sequence[Path], coverage: Coverage, metres: float) -> dict[str, Any]:
    """The fields of ``Corrections`` that the tables hold. Of two of a kind, the later counts."""
    fields: dict[str, Any] = {}
    for path in paths:
        table = _read(path)
        if "static" in table:
            scale = units.seconds_per(table.units.get("static", "")) or 1e-3
            statics = _within(table, "static", scale, (-_LONGEST_STATIC, _LONGEST_STATIC), 0.0)
            fields["statics"] = _by_station(table, statics, 0.0, coverage, metres)
        if "gain" in table:
            if table.units.get("gain") == "db":
                gains = 10 ** _within(table, "gain", 1 / 20, np.log10(_GAINS).tolist(), 0.0)
            else:
                gains = _within(table, "gain", 1.0, _GAINS, 1.0)
            fields["gains"] = _by_station(table, gains, 1.0, coverage, metres)
        if "velocity" in table:
            fields["velocities"] = _velocities(table, metres)
    return fields


def table_text(kind: str, corrections: Corrections, metres: float) -> str:
    """The table of one of ``KINDS``, with lengths in units of so many ``metres``."""
    coverage, unit = corrections.coverage, units.length_name(metres)
    if kind == "velocities":
        field = corrections.velocities
        assert field
        rows = [f"x ({unit})\ty ({unit})\ttime (s)\tvelocity ({unit}/s)"] + [
            f"{x:z.9g}\t{y:z.9g}\t{time:z.5g}\t{velocity:.5g}"
            for (x, y), values in zip(
                field.nodes / metres, field.values.clip(*_WRITTEN_VELOCITIES) / metres
            )
            for time, velocity in zip(field.times, values)
        ]
    else:
        head, values = "gain", [f"{gain:.4g}" for gain in corrections.gains]
        if kind == "statics":
            statics = np.round(corrections.statics.clip(-_LONGEST_STATIC, _LONGEST_STATIC), 9)
            head, values = "static (ms)", [f"{1e3 * x:z.4g}" for x in statics]
        names = [*coverage.names, *"-" * len(coverage.receivers)]
        points = np.vstack([coverage.sources, coverage.receivers]) / metres
        rows = [f"ffid\tx ({unit})\ty ({unit})\t{head}"] + [
            f"{name}\t{x:z.10g}\t{y:z.10g}\t{value}"
            for name, (x, y), value in zip(names, points, values)
            if np.isfinite(x)
        ]
    return signed_table(f"# groundroll {kind}, version {VERSION}", rows)


def _read(path: Path) -> Table:
    title = re.match(r"\W*groundroll \w+, version (\d{1,9})", text.read_text(path))
    if title and int(title[1]) > VERSION:
        raise FormatError(f"{path} is a table of version {title[1]}; upgrade groundroll to read it")
    table = read_table(path, _HEADS)
    if not any(head in table for head in KINDS.values()):
        raise FormatError(f"{path} has no column static, gain or velocity; add one, with that head")
    return table


def _within(
    table: Table, name: str, scale: float, limits: Sequence[float], blank: float | None = None
) -> Array:
    """A column times ``scale``. The first row that is then outside ``limits`` is refused."""
    values = table.numbers(name, blank) * scale
    for row in np.flatnonzero(~((limits[0] <= values) & (values <= limits[1])))[:1]:
        low, high = (limit / scale for limit in limits)
        raise table.fault(row, f"{name} is {values[row] / scale:g}; give {low:g} to {high:g}")
    return np.asarray(values)


def _points(table: Table, metres: float, no_x: float) -> Array:
    scale = units.metres_per(table.units.get("x", "")) or metres
    return np.column_stack([table.numbers("x", no_x), table.numbers("y", 0.0)]) * scale


def _by_station(
    table: Table, values: Array, absent: float, coverage: Coverage, metres: float
) -> Array:
    """A row with a record number is a shot's. Any other is the receiver's at that place."""
    result = np.full(len(coverage.sources) + len(coverage.receivers), np.nan)
    points, is_receiver = _points(table, metres, np.nan), np.ones(len(table), bool)
    for row, cell in enumerate(table.cells.get("ffid", [])):
        if is_source := cell[-1:].isdigit():
            number = table.number(cell)
            name = f"{number:.0f}" if number is not None and number % 1 == 0 else cell
            if name in coverage.numbers:
                result[coverage.numbers[name]] = values[row]
        is_receiver[row] = not is_source
    for stray in np.flatnonzero(is_receiver & ~np.isfinite(points).all(axis=1))[:1]:
        raise table.fault(stray, "this row has no station; give a shot's ffid or a receiver's x")
    if is_receiver.any():
        tree, reach = cKDTree(points[is_receiver]), coverage.spacing / 2
        nearest = tree.query(coverage.receivers, distance_upper_bound=reach)[1]
        result[len(coverage.sources) :] = np.r_[values[is_receiver], np.nan][nearest]
    if np.isnan(result).all():
        raise FormatError(f"{table.path} names no shot or receiver of this survey; check its name")
    is_placed = np.r_[np.isfinite(coverage.sources[:, 0]), np.ones(len(coverage.receivers), bool)]
    if missing := int((np.isnan(result) & is_placed).sum()):
        warn(f"{table.path} lacks {missing} of {len(result)} stations, which are not corrected")
    return np.where(np.isnan(result), absent, result)


def _velocities(table: Table, metres: float) -> VelocityField:
    if "ffid" in table and "x" not in table:
        raise FormatError(f"{table.path} has velocities by shot; give it as velocity=, not tables=")
    scale = units.metres_per_second(table.units.get("velocity", "")) or metres
    times, velocities = seconds(table, "time"), _within(table, "velocity", scale, _VELOCITIES)
    points = _points(table, metres, np.nan if "x" in table else 0.0)
    # People write a function's place on its first row only.
    is_placed = np.asarray(np.isfinite(points).all(axis=1))
    if not is_placed[0]:
        raise table.fault(0, "x is empty; give the place of the first function")
    points = points[np.maximum.accumulate(is_placed * np.arange(len(table)))]
    nodes, members = np.unique(points, axis=0, return_inverse=True)
    order = np.lexsort((times, members.ravel()))
    knots, values = np.unique(times), []
    for rows in np.split(order, np.cumsum(np.bincount(members.ravel()))[:-1]):
        for row in rows[1:][(np.diff(times[rows]) == 0) & (np.diff(velocities[rows]) != 0)][:1]:
            raise table.fault(row, f"a second velocity at {times[row]:g} s; keep one")
        values.append(np.interp(knots, times[rows], velocities[rows]))
    return VelocityField(nodes, knots, np.array(values))
