"""Files that accompany an input, holding values for one gather or for all."""

import os

import numpy as np

from groundroll.errors import DataError
from groundroll.formats import units
from groundroll.formats.tables.picks import neighbours, read_velocities
from groundroll.gather import Array
from groundroll.reading.index import Entry
from groundroll.reading.rsf_source import OpenRows, RsfRows, is_rsf


class PerTrace:
    """A side file of ``width`` values a trace: offsets, a mask or a noise model."""

    def __init__(self, name: str, rows: RsfRows, width: int, ntraces: int) -> None:
        self.rows, self._name, self._width, self._ntraces = rows, name, width, ntraces
        if rows.dtype.kind == "c":
            raise DataError(f"{name}= is complex; give real values")
        if width > 1 and rows.header.length(1) != width:
            raise DataError(
                f"{name}= has n1={rows.header.length(1)}, and the input n1={width}; give a "
                "file shaped like the input"
            )

    def of(self, traces: Array, line_length: int | None = None) -> Array:
        """Return a gather's values, (traces, width). One line's serve for every line."""
        held, count = self.rows.size // self._width, len(traces)
        if held == self._ntraces:
            return self.rows.take(traces, self._width)
        if held not in (count, line_length) or count % held:
            raise DataError(
                f"{self._name}= covers {held} traces; give one for this gather's {count} or for "
                f"all {self._ntraces}"
            )
        return np.tile(self.rows.hold().take(np.arange(held), self._width), (count // held, 1))


class Velocities:
    """NMO velocity against time, on the file's own time axis."""

    def __init__(self, rows: RsfRows, metres_per_unit: float) -> None:
        header = rows.header
        if rows.dtype.kind == "c":
            raise DataError("velocity= is complex; give real values")
        self.rows = rows
        self._scale = units.metres_per_second(header.get("unit")) or metres_per_unit
        self._length = header.length(1)
        self._count = header.size // self._length
        self._per_gather = 0
        """Functions for each gather, which are averaged; 0 where one serves all."""

    def share_among(self, gathers: int, lines: int) -> None:
        if self._count == 1:
            return
        if self._count not in (gathers, gathers * lines):
            raise DataError(
                f"velocity= holds {self._count} functions for {gathers} gathers; give one, or one "
                "for each gather"
            )
        self._per_gather = self._count // gathers

    def of(self, entry: Entry, times: Array) -> Array:
        """Return one gather's velocities at these times, in m/s."""
        numbers = entry.position * self._per_gather + np.arange(self._per_gather or 1)
        values = self.rows.hold().take(numbers, self._length).astype(np.float32)
        function = values.mean(axis=0, dtype=float) * self._scale
        has_time_axis = self.rows.header.get_float("d1") not in (None, 1)
        if len(function) == 1 or (len(function) == len(times) and not has_time_axis):
            return np.broadcast_to(function, times.shape)
        start, step = units.time_axis(self.rows.header)
        return np.interp(times, start + step * np.arange(len(function)), function)


class VelocityTable:
    """NMO velocity from a table of picks, interpolated between its shots."""

    rows = None

    def __init__(self, path: str, metres_per_unit: float) -> None:
        self._picks = read_velocities(path, metres_per_unit)

    def share_among(self, gathers: int, lines: int) -> None:
        pass

    def of(self, entry: Entry, times: Array) -> Array:
        before, after, weight = neighbours(self._picks, entry.name)
        return (1 - weight) * np.interp(times, *before) + weight * np.interp(times, *after)


def open_velocities(
    path: str, metres_per_unit: float, open_rows: OpenRows
) -> Velocities | VelocityTable:
    if os.path.isfile(path) and os.path.getsize(path) and not is_rsf(path, strictly=True):
        return VelocityTable(path, metres_per_unit)
    return Velocities(open_rows(path), metres_per_unit)
