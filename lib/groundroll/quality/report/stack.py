"""Brute CMP stacks of the input and the signal, in memory that does not grow with the survey."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.operators.moveout import Moveout, nmo_traveltimes
from groundroll.quality.examine import resampled
from groundroll.quality.leakage import STRETCH
from groundroll.quality.record import Record
from groundroll.quality.report.layout import Layout, Records, bounds

Traces = Callable[[int], tuple[Array, Array]]
"""The input's and the signal's samples of a gather, by its index, in the file's order."""

MOST_BINS = 1500
MOST_SAMPLES_READ = 10**9
_VELOCITY_NEIGHBOURS = 10


@dataclass(frozen=True)
class Stacks:
    input: Array
    signal: Array
    places: Array
    """Of the bins that hold traces: metres along the line, CDP numbers or gather numbers."""
    axis: str
    """Which of those: "midpoint", "cdp" or "gather"."""
    t0: float
    dt: float
    highest_fold: int
    remarks: tuple[str, ...]


class _Bins:
    """Gives each trace a bin, or -1. Of a long line, only every so many bins are stacked."""

    def __init__(self, records: Records, layout: Layout | None) -> None:
        self.layout, self.width, self.remarks = layout, 1.0, []
        self._crossline: float | None = None
        if layout:
            self.axis, self.width = "midpoint", layout.spacing / 2
            if layout.is_areal:
                self._crossline = _fullest_crossline(records, layout)
                self.remarks.append(
                    f"One inline of the 3-D survey, {self._crossline:z.0f} m sideways from the "
                    "first source."
                )
        elif all("cdp" in record.arrays for _, record in records()):
            self.axis = "cdp"
        else:
            self.axis = "gather"
            self.remarks.append(
                "There are no coordinates or CDP numbers, so each gather is stacked to one trace."
            )
        ranges = [(p.min(), p.max()) for p in (self._along(*item) for item in records())]
        self.first, last = np.min(ranges), np.max(ranges)
        count = round((last - self.first) / self.width) + 1
        self.step = math.ceil(count / MOST_BINS)
        self.count = math.ceil(count / self.step)
        if self.step > 1:
            self.remarks.append(f"One bin in {self.step} is shown.")

    def _along(self, index: int, record: Record) -> Array:
        if self.layout:
            return self.layout.midpoints(record)[:, 0]
        if self.axis == "cdp":
            return record.arrays["cdp"].astype(float)
        return np.full(len(record.arrays["traces"]), index + 1.0)

    def of(self, index: int, record: Record) -> Array:
        numbers = np.rint((self._along(index, record) - self.first) / self.width).astype(int)
        chosen = (numbers % self.step == 0) & np.isfinite(record.arrays["share"])
        if self.layout and self._crossline is not None:
            aside = np.abs(self.layout.midpoints(record)[:, 1] - self._crossline)
            chosen &= aside <= self.layout.spacing
        return np.where(chosen, numbers // self.step, -1)

    @property
    def places(self) -> Array:
        return self.first + self.width * self.step * np.arange(self.count)


def _fullest_crossline(records: Records, layout: Layout) -> float:
    low, high = bounds(records, layout.midpoints)[:, 1]
    count = int(np.clip((high - low) / layout.spacing + 1, 1, 100_000))
    edges = np.linspace(low - 1e-3, high + 1e-3, count + 1)
    folds = sum(np.histogram(layout.midpoints(r)[:, 1], edges)[0] for _, r in records())
    centres = (edges[1:] + edges[:-1]) / 2
    full = centres[folds >= 0.9 * np.max(folds)]
    return float(full[np.abs(full - (low + high) / 2).argmin()])


def brute_stacks(
    records: Records,
    traces_of: Traces,
    layout: Layout | None,
    progress: Callable[[int, int], None] | None = None,
) -> Stacks | None:
    """Both get one velocity, mute and trace scaling, so their difference is the removed part's.

    None if no gather has offsets.
    """

    def with_offsets() -> Iterator[tuple[int, Record]]:
        return (item for item in records() if "cone" in item[1].arrays)

    first = next(with_offsets(), None)
    if first is None:
        return None
    taus, dt = first[1].times, first[1].dt
    bins = _Bins(with_offsets, layout)
    sizes, velocities = {}, []
    for index, record in with_offsets():
        if (bins.of(index, record) >= 0).any():
            sizes[index] = len(record.arrays["traces"]) * record.nsamples
            velocities.append(record.arrays["velocity"])
    stride = math.ceil(sum(sizes.values()) / MOST_SAMPLES_READ) or 1
    chosen = {index: order for order, index in enumerate(sizes) if order % stride == 0}
    remarks = bins.remarks + [f"One gather in {stride} is stacked."] * (stride > 1)

    sums = np.zeros((3, bins.count, len(taus)), np.float32)
    for index, record in with_offsets():
        if (order := chosen.get(index)) is None:
            continue
        # One gather's pick may be wild; the median of its neighbours' is not.
        nearby = velocities[max(order - _VELOCITY_NEIGHBOURS, 0) : order + _VELOCITY_NEIGHBOURS + 1]
        velocity = resampled(np.median(nearby, axis=0), record.nsamples)
        _add(sums, bins.of(index, record), record, traces_of(index), taus, velocity)
        if progress:
            progress(order // stride + 1, len(chosen))
    fold = sums[2]
    filled = fold.any(axis=1)
    if not filled.any():
        return None
    data, signal = sums[:2, filled] / np.maximum(fold[filled], 1)
    places = bins.places[filled]
    return Stacks(data, signal, places, bins.axis, taus[0], dt, int(fold.max()), tuple(remarks))


def _add(
    sums: Array,
    bins: Array,
    record: Record,
    parts: tuple[Array, Array],
    taus: Array,
    velocity: Array,
) -> None:
    used = bins >= 0
    gain = np.maximum(record.times, record.dt)
    data, signal = (part[record.arrays["traces"][used]] * gain for part in parts)
    rms = np.sqrt(np.mean(data**2, axis=1, keepdims=True))
    scale = np.divide(1, rms, np.zeros_like(rms), where=rms > 0)
    speeds = np.interp(taus, record.times, velocity)
    times = nmo_traveltimes(taus, record.arrays["offsets"][used], speeds)
    moveout = Moveout(times, record.dt, record.nsamples, record.t0, stretch=STRETCH)
    flat = [moveout.flatten((part * scale).astype(np.float32)) for part in (data, signal)]
    for trace, place in zip(np.stack([*flat, flat[0] != 0], axis=1), bins[used]):
        sums[:, place] += trace
