"""Files that accompany a stream, holding values for one gather or for all."""

import numpy as np

from groundroll.errors import DataError
from groundroll.formats import units
from groundroll.formats.rsf import RsfReader
from groundroll.gather import Array


class PerTrace:
    """``width`` values a trace: offsets, a mask or a noise model."""

    def __init__(self, name: str, reader: RsfReader, width: int, ntraces: int) -> None:
        self._name, self._reader, self._width, self._ntraces = name, reader, width, ntraces
        self._shared: Array | None = None
        if reader.dtype.kind == "c":
            raise DataError(f"{name}= is complex; give real values")
        if width > 1 and reader.header.length(1) != width:
            raise DataError(
                f"{name}= has n1={reader.header.length(1)}, and the input n1={width}; give a "
                "file shaped like the input"
            )

    def next(self, count: int, line_length: int | None = None) -> Array:
        """Values of the next gather, (count, width). One line's values serve for every line."""
        held = self._reader.size // self._width
        if held == self._ntraces:
            return self._reader.read(count * self._width).reshape(count, self._width)
        if held not in (count, line_length):
            raise DataError(
                f"{self._name}= covers {held} traces; give one for this gather's {count} or for "
                f"all {self._ntraces}"
            )
        if self._shared is None:
            self._shared = self._reader.read_all().reshape(held, self._width)
        return np.tile(self._shared, (count // held, 1))


class Velocities:
    """NMO velocity against time, on the file's own time axis."""

    def __init__(self, reader: RsfReader, metres_per_unit: float, gathers: int | None, lines: int):
        header = self._header = reader.header
        self._reader = reader
        self._scale = units.metres_per_second(header.get("unit")) or metres_per_unit
        self._left = header.size // header.length(1)
        self._is_shared = self._left == 1
        self._per_gather = lines if gathers and self._left == gathers * lines else 1
        self._last = np.empty(0)
        if gathers and not self._is_shared and self._left != gathers * self._per_gather:
            raise self._miscounted(f"{gathers}")

    def next(self, times: Array) -> Array:
        if self._left:
            self._last = self._reader.read_traces(self._per_gather).mean(axis=0, dtype=float)
            self._left -= self._per_gather
        elif not self._is_shared:
            raise self._miscounted("more")
        if len(self._last) == 1 or (len(self._last) == len(times) and not self._has_time_axis()):
            return np.broadcast_to(self._last * self._scale, times.shape)
        start, step = units.time_axis(self._header)
        return np.interp(times, start + step * np.arange(len(self._last)), self._last) * self._scale

    def finish(self) -> None:
        if self._left:
            raise self._miscounted("fewer")

    def _has_time_axis(self) -> bool:
        return self._header.get_float("d1") not in (None, 1)

    def _miscounted(self, gathers: str) -> DataError:
        functions = self._header.size // self._header.length(1)
        return DataError(
            f"velocity= holds {functions} functions for {gathers} gathers; give one, or one for "
            "each gather"
        )
