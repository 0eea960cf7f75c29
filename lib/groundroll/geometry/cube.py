"""What the axes of an RSF input say of its gathers."""

import math
import re

import numpy as np

from groundroll.formats import units
from groundroll.formats.rsf_header import Header
from groundroll.gather import Array

_CROSSLINE = re.compile(r"cross[ _-]?line|x[ _-]?line|receiver[ _-]?line", re.IGNORECASE)
_COUNTER = re.compile(r"trace|chan|station|number|index", re.IGNORECASE)


def names_lines(header: Header) -> bool:
    """Whether axis 3's label says that it counts receiver lines."""
    return bool(_CROSSLINE.search(header.get("label3")))


def axis_is_offset(header: Header) -> bool:
    axis = header.axis(2)
    has_unit = units.metres_per(axis.unit) is not None
    # Keeping every second trace of a numbered list makes d2=2, which is still no distance.
    counts = axis.d == 1 or _COUNTER.search(axis.label)
    return bool(axis.d) and (has_unit or not (counts or axis.unit))


class Cube:
    """RSF axes as gathers: axis 2 is a receiver line, axis 3 may count lines, the rest shots."""

    def __init__(self, header: Header, has_lines: bool | None, ncomponents: int = 0) -> None:
        self.header = header
        self.line_length = header.length(2)
        has_lines = names_lines(header) if has_lines is None else has_lines
        self.nlines = header.length(3) if has_lines else 1
        self.ncomponents = 1
        """Over 1 where components= names the axis after the lines'."""
        axis = 4 if self.nlines > 1 else 3
        if header.length(axis) == ncomponents and "comp" in header.get(f"label{axis}").lower():
            self.ncomponents = ncomponents
        self.gather_size = self.line_length * self.nlines * self.ncomponents
        self.ngathers = header.size // header.length(1) // self.gather_size
        self.is_flat = len(header.lengths) <= 2
        self.has_offsets = axis_is_offset(header)
        self._axes = {number: header.axis(number) for number in (2, 3)}

    @property
    def lines(self) -> Array | None:
        lines = np.arange(self.gather_size) // self.line_length % self.nlines + 1
        return lines if self.nlines > 1 else None

    def axis(self, number: int) -> Array:
        axis = self._axes.get(number) or self.header.axis(number)
        return (axis.o or 0.0) + (axis.d or 0.0) * np.arange(axis.n)

    def offsets(self, inline: Array, metres: float) -> Array:
        """Return every line's offsets in metres, with its distance where axis 3 gives that."""
        crossline_unit = units.metres_per(self.header.get("unit3"))
        if self.nlines == 1 or crossline_unit is None:
            return np.tile(inline, self.nlines * self.ncomponents) * metres
        crosslines = self.axis(3)[:, None] * crossline_unit / metres
        distances = np.where(inline < 0, -1, 1) * np.hypot(inline, crosslines)
        return np.tile(distances.ravel(), self.ncomponents) * metres

    def shape_keys(self, ntraces: int, is_keyed: bool) -> dict[str, int]:
        """The keys that make the header describe whole gathers with this many traces in all."""
        lengths = self.header.lengths[1:]
        if ntraces == math.prod(lengths):
            return {}
        inner = () if is_keyed else lengths[: 1 + (self.nlines > 1) + (self.ncomponents > 1)]
        lengths = (*inner, ntraces // math.prod(inner), *[1] * len(lengths))[: len(lengths)]
        return {f"n{axis}": length for axis, length in enumerate(lengths, 2)}

    def source(self, position: int, offsets: Array | None) -> float | None:
        """A shot's place along the line in metres, where the axes give it.

        Either axis 3 is that place, or axis 2 is the place of a fixed spread's receivers,
        and ``offsets`` are this shot's own.
        """
        if self.gather_size != self.line_length:
            return None
        across, shots = self._axes[2], self._axes[3]
        metres = units.metres_per(shots.unit)
        if metres and shots.d and shots.n == self.ngathers:
            return ((shots.o or 0.0) + position * shots.d) * metres
        if (metres := units.metres_per(across.unit)) and across.d and offsets is not None:
            places = self.axis(2) * metres - offsets
            if np.ptp(places) < 0.1 * abs(across.d) * metres:
                return round(float(np.median(places)), 2)
        return None
