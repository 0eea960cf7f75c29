"""Overlapping windows of band, offset and time, so that harm in one is not lost in a mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.gather import Array

_BANDS, _BAND_SPANS = 5, (5, 3, 2, 1)  # Fifths of the reflections' energy; and so many together.
_OUTER_BAND = 0.1  # Of that energy. Filters take the ends, so each is a band of its own too.
_RANGES = 6  # Sixths of the traces, by distance. They are taken in pairs, and the nearest alone.
_STEP_FRAMES, _TIME_SPANS = 2, (3, 6)  # Windows span so many steps: 16 and 32 periods.
_EARLY_STEPS = 7  # The mute leaves few traces early on, so there each step is a window too.
_NEARLY = 0.9  # Of the worst figure. A fault is placed in the widest window that has so much.
_MOST = 0.75  # Of a sum over the gather, which is placed in the narrowest window with so much.
CORRELATED = 3.0
"""Cells overlap, and each pair of neighbours is counted twice, which raises a sum's variance."""

Index = tuple[Any, ...]


@dataclass(frozen=True)
class Place:
    """Where a window is. A range that it spans whole is None."""

    band: tuple[float, float] | None = None
    """In Hz."""
    offsets: tuple[float, float] | None = None
    """In metres: distances, or signed for one side of the source."""
    times: tuple[float, float] | None = None
    """At zero offset, in seconds."""

    def words(self, metres_per_unit: float = 1.0, unit: str = "m") -> str:
        parts = []
        if self.times:
            parts.append("from {:.3g} to {:.3g} s".format(*(float(f"{t:.2g}") for t in self.times)))
        if self.band:
            parts.append("at {:.0f} to {:.0f} Hz".format(*self.band))
        if self.offsets:
            near, far = (offset / metres_per_unit for offset in self.offsets)
            parts.append(f"at offsets of {near:z.0f} to {far:z.0f} {unit}")
        return ", ".join(parts) or "over the whole record"


def runs(classes: Array, count: int, spans: tuple[int, ...]) -> Array:
    """The members of every run of adjacent classes, of each span: a row for each run."""
    edges = [(first, first + span) for span in spans for first in range(count - span + 1)]
    firsts, ends = np.array(edges).T[..., None]
    return np.asarray((classes >= firsts) & (classes < ends))


class Windows:
    """Sums come as (bands, ranges of traces, times). The first along each axis is the whole.

    ``spectrum`` is the reflections' energy at each of ``frequencies``, ``times`` are the frames',
    and ``lines`` holds the traces of each receiver line.
    """

    NEAREST = _RANGES
    """The index of the range that holds only the nearest traces."""
    LOWEST = -2
    """That of the band that holds only the lowest frequencies."""

    def __init__(
        self, frequencies: Array, spectrum: Array, offsets: Array, lines: list[Array], times: Array
    ) -> None:
        self._frequencies, self._offsets, self._times = frequencies, offsets, times
        middles = (np.cumsum(spectrum) - spectrum / 2) / (spectrum.sum() or 1)
        classes = np.minimum(_BANDS * middles // 1, _BANDS - 1)
        tenths = [middles < _OUTER_BAND, middles > 1 - _OUTER_BAND]
        self._bands = np.vstack([runs(classes, _BANDS, _BAND_SPANS), *tenths], dtype=np.float32)
        sixths = np.argsort(np.argsort(np.abs(offsets))) * _RANGES // len(offsets)
        ranges = [*runs(sixths, _RANGES, (_RANGES, 2)), sixths == 0]
        self._first_signed = len(ranges)
        ranges += [offsets < 0, offsets > 0]
        if len(lines) > 1:
            ranges += [np.isin(np.arange(len(offsets)), traces) for traces in lines]
        self._ranges = np.array(ranges, np.float32)
        steps = np.arange(len(times)) // _STEP_FRAMES
        count = int(steps[-1]) + 1
        brief = runs(steps, min(count // 2 + 1, _EARLY_STEPS), (1,))
        spans = runs(steps, count, (count, *(span for span in _TIME_SPANS if span < count)))
        self._spans = np.vstack([spans[:1], brief, spans[1:]], dtype=np.float32).T
        self.frames = self._spans.sum(axis=0)
        """How many each span of time holds."""
        self.is_long = self.frames > _STEP_FRAMES
        self.is_longest = self.frames >= min(max(_TIME_SPANS) * _STEP_FRAMES, len(times))
        self._sizes = np.multiply.outer(self._ranges.sum(axis=1), self.frames)

    def are_above(self, frequency: float) -> Array:
        """Whether each band lies wholly above this frequency."""
        return np.asarray(~self._bands[:, self._frequencies < frequency].any(axis=1))

    def of_patches(self, values: Array) -> Array:
        """Sums of (..., traces, frames), as (..., ranges, times)."""
        return np.asarray(self._ranges @ values.astype(np.float32, copy=False) @ self._spans)

    def sums(self, cells: Array) -> Array:
        sums = self.of_patches(cells)
        return np.asarray(self._bands @ sums.reshape(len(sums), -1)).reshape(-1, *sums.shape[1:])

    def scatter(self, squares: Array) -> Array:
        """The standard deviation that chance gives a sum of ``Products`` with these squares."""
        return np.sqrt(CORRELATED * self.sums(squares))

    def place(self, index: Index) -> Place:
        """Of the window with this index: (band, range, time), or (range, time)."""
        band, traces, span = (0, *index)[-3:]
        found: dict[str, Any] = {}
        if not self._bands[band].all():
            half = self._frequencies[1] / 2
            low, high = self._frequencies[self._bands[band] > 0][[0, -1]]
            found["band"] = max(low - half, 0), high + half
        if not self._ranges[traces].all():
            offsets = self._offsets[self._ranges[traces] > 0]
            offsets = offsets if traces >= self._first_signed else np.abs(offsets)
            found["offsets"] = offsets.min(), offsets.max()
        if span:
            half = (self._times[1] - self._times[0]) / 2
            start, end = self._times[self._spans[:, span] > 0][[0, -1]]
            found["times"] = max(start - half, 0), min(end + half, self._times[-2])
        return Place(**{name: (float(a), float(b)) for name, (a, b) in found.items()})

    def narrowest(self, sums: Array) -> Place:
        """The smallest window that holds most of these sums over patches."""
        if not sums[0, 0] > 0:
            return Place()
        sizes = np.where(sums >= _MOST * sums[0, 0], self._sizes, np.inf)
        return self.place(np.unravel_index(sizes.argmin(), sizes.shape))

    def greatest(self, values: Array, where: Array) -> tuple[float, Place]:
        """The greatest of the values ``where`` they count, or 0; and the widest window near it."""
        values = np.where(where, values, 0)
        if (peak := float(values.max())) <= 0:
            return 0.0, Place()
        sizes = self._sizes
        if values.ndim == 3:
            sizes = np.multiply.outer(self._bands.sum(axis=1), sizes)
        widest = np.where(values >= _NEARLY * peak, sizes, -1).argmax()
        return peak, self.place(np.unravel_index(widest, values.shape))
