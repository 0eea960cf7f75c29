"""CMP stacks of the input and the signal, in memory that does not grow with the survey."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.display.report.layout import Layout, Records, bounds
from groundroll.gather import Array
from groundroll.multishot.stacking import STRETCH, add_to_stack, stack_means
from groundroll.multishot.statics import LAGS, correlations, delay_steps
from groundroll.operators.moveout import Moveout, nmo_traveltimes
from groundroll.quality.examine import resampled
from groundroll.quality.record import Record

Traces = Callable[[int], tuple[Array, Array]]
"""The input's and the signal's samples of a gather, by its index, in the file's order."""

MOST_BINS = 1500
MOST_SAMPLES_READ = 10**9
_VELOCITY_NEIGHBOURS = 10
_RANGES = 3  # Of offset, with about as many traces in each.
_STATICS_ROUNDS = 3


@dataclass(frozen=True)
class OffsetRange:
    nearest: float
    farthest: float
    input: Array
    signal: Array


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
    ranges: tuple[OffsetRange, ...] = ()
    statics: float | None = None
    """The rms of the residual statics, in seconds, if they were found."""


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


@dataclass(frozen=True, eq=False)
class _Flattened:
    """The stacked traces of one gather, after gain, statics and NMO."""

    index: int
    bins: Array
    distances: Array
    stations: list[Any]
    input: Array
    signal: Array


class _Passes:
    """Each call reads the chosen gathers once."""

    def __init__(self, records: Records, traces_of: Traces, bins: _Bins, taus: Array) -> None:
        self._records, self._traces_of, self._bins, self._taus = records, traces_of, bins, taus
        sizes, self._velocities, tops = {}, [], []
        for index, record in records():
            if (used := bins.of(index, record) >= 0).any():
                sizes[index] = len(record.arrays["traces"]) * record.nsamples
                self._velocities.append(record.arrays["velocity"])
                distances = np.abs(record.arrays["offsets"][used])
                tops.append(np.quantile(distances, np.arange(1, _RANGES + 1) / _RANGES))
        self.stride = math.ceil(sum(sizes.values()) / MOST_SAMPLES_READ) or 1
        self.chosen = {index: n for n, index in enumerate(sizes) if n % self.stride == 0}
        self.edges = np.r_[0, np.median(tops, axis=0)[:-1], np.max(tops)] if tops else np.zeros(2)
        self.delays: dict[Any, float] = defaultdict(float)
        """How late each shot, by its index, and each receiver station is, in seconds."""

    def __call__(self) -> Iterator[_Flattened]:
        for index, record in self._records():
            if (order := self.chosen.get(index)) is not None:
                yield self._flattened(index, record, order)

    def _flattened(self, index: int, record: Record, order: int) -> _Flattened:
        arrays, layout, bins = record.arrays, self._bins.layout, self._bins.of(index, record)
        used = bins >= 0
        gain = np.maximum(record.times, record.dt)
        data, signal = (part[arrays["traces"][used]] * gain for part in self._traces_of(index))
        # By the signal, so that traces beside the source count fully once they are clean.
        before, after = (np.sqrt(np.mean(x**2, axis=1, keepdims=True)) for x in (data, signal))
        rms = np.maximum(after, 0.03 * before)
        scale = np.divide(1, rms, np.zeros_like(rms), where=rms > 0)
        # One gather's pick may be wild; the median of its neighbours' is not.
        nearby = self._velocities[
            max(order - _VELOCITY_NEIGHBOURS, 0) : order + _VELOCITY_NEIGHBOURS + 1
        ]
        velocity = resampled(np.median(nearby, axis=0), record.nsamples)
        offsets = arrays["offsets"][used]
        times = nmo_traveltimes(self._taus, offsets, np.interp(self._taus, record.times, velocity))
        stations = []
        if layout:
            stations = list(
                map(tuple, np.rint(layout.receivers(record)[used] / layout.spacing * 2))
            )
            times += np.array([[self.delays[index] + self.delays[x]] for x in stations])
        if "statics" in arrays:
            times -= arrays["statics"][used, None]
        moveout = Moveout(times, record.dt, record.nsamples, record.t0, stretch=STRETCH)
        flat = (moveout.flatten((part * scale).astype(np.float32)) for part in (data, signal))
        return _Flattened(index, bins[used], np.abs(offsets), stations, *flat)

    def stacked(self) -> Array:
        """(ranges, bins, 3, times): the fold, and the sums of the input and of the signal."""
        count = self._bins.count
        sums = np.zeros((_RANGES * count, 3, len(self._taus)), np.float32)
        for gather in self():
            bins = count * np.searchsorted(self.edges[1:-1], gather.distances) + gather.bins
            add_to_stack(sums, bins, gather.input != 0, gather.input, gather.signal)
        return sums.reshape(_RANGES, count, 3, -1)

    def improve_statics(self, dt: float) -> None:
        stack = self.stacked()[:, :, 2].sum(axis=0)
        sums: dict[Any, Array] = defaultdict(lambda: np.zeros(len(LAGS)))
        for gather in self():
            pilots = stack[gather.bins] - gather.signal
            found = correlations(np.sign(gather.signal), np.sign(pilots), dt)
            sums[gather.index] += found.sum(axis=0)
            for station, correlation in zip(gather.stations, found):
                sums[station] += correlation
        for station, correlation in sums.items():
            self.delays[station] += float(delay_steps(correlation))

    @property
    def statics(self) -> float:
        """The rms of a trace's delay."""
        shots = [self.delays[index] for index in self.chosen]
        receivers = [delay for key, delay in self.delays.items() if key not in self.chosen]
        return math.hypot(np.std(shots or 0.0), np.std(receivers or 0.0))


def brute_stacks(
    records: Records,
    traces_of: Traces,
    layout: Layout | None,
    progress: Callable[[int, int], None] | None = None,
    statics: bool = False,
) -> Stacks | None:
    """Both get one velocity, mute and trace scaling, so their difference is the removed part's.

    Header statics are applied. With ``statics`` and a layout, residual ones are found too.
    None if no gather has offsets.
    """

    def with_offsets() -> Iterator[tuple[int, Record]]:
        return (item for item in records() if "cone" in item[1].arrays)

    first = next(with_offsets(), None)
    if first is None:
        return None
    taus, dt = first[1].times, first[1].dt
    bins = _Bins(with_offsets, layout)
    passes = _Passes(with_offsets, traces_of, bins, taus)
    remarks = bins.remarks + [f"One gather in {passes.stride} is stacked."] * (passes.stride > 1)
    rounds = _STATICS_ROUNDS if statics and layout else 0
    for done in range(rounds):
        passes.improve_statics(dt)
        if progress:
            progress(done + 1, rounds + 1)
    sums = passes.stacked()
    if progress:
        progress(rounds + 1, rounds + 1)
    whole = sums.sum(axis=0)
    filled = whole[:, 0].any(axis=1)
    if not filled.any():
        return None
    ranges = tuple(
        OffsetRange(float(nearest), float(farthest), *stack_means(part[filled]))
        for nearest, farthest, part in zip(passes.edges, passes.edges[1:], sums)
        if part[:, 0].any()
    )
    data, signal = stack_means(whole[filled])
    axes = bins.places[filled], bins.axis, taus[0], dt
    residual = passes.statics if rounds else None
    return Stacks(data, signal, *axes, int(whole[:, 0].max()), tuple(remarks), ranges, residual)
