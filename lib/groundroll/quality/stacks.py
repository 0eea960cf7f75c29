"""A report's stacks of the input and the signal: which bins, velocities, gains and statics.

Memory does not grow with the survey. A long line has only every so many bins stacked, and a 3-D
survey one inline.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.stack import STRETCH, Flattened, Stack
from groundroll.operators.moveout import nmo_traveltimes
from groundroll.operators.ranks import medians, quantiles
from groundroll.quality.layout import Layout, Records, bounds
from groundroll.quality.record import Record, resampled
from groundroll.quality.stack_statics import FlatShot, residual_statics
from groundroll.separator.contract import power_of_two

Traces = Callable[[int], tuple[Array, Array]]
"""The input's and the signal's samples of a gather, by its index, in the file's order."""

MOST_BINS = 1500
"""About as many traces as a screen can show."""
MOST_SAMPLES_READ = 10**9
"""In one pass. Past it, only every so many gathers are stacked."""
_VELOCITY_NEIGHBOURS = 10  # On each side. One gather's pick may be wild; their median is not.
_RANGES = 3  # Of offset, with about as many traces in each.
_STATICS_SAMPLES = 5  # In a period: enough to find statics from.
_LEAST_SIGNAL = 0.03  # Of a trace's rms. A trace that was all but wiped is not to be blown up.
_BALANCED_PERIODS = 125  # A trace is balanced over so many. Later, it may hold only ambient noise.
_NEARLY_FULLEST = 0.9  # Of the highest fold. Of such inlines, the most central is shown.


@dataclass(frozen=True)
class OffsetRange:
    """The stacks of the traces between two distances, in metres."""

    nearest: float
    farthest: float
    input: Array
    signal: Array


@dataclass(frozen=True)
class Stacks:
    """The stacks of all offsets, as (bins, times), and those of each range."""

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
    period: float
    """Of the survey's scale, in seconds."""
    ranges: tuple[OffsetRange, ...] = ()
    statics: float | None = None
    """The rms of the residual statics, in seconds, if they were found."""


def brute_stacks(
    records: Records, traces_of: Traces, layout: Layout | None, statics: bool = False
) -> Stacks | None:
    """Stack the input and the signal alike, so that their difference is the removed part's stack.

    Header statics are applied. With ``statics`` and a layout, residual ones are found too.
    None if no gather has offsets.
    """

    def with_offsets() -> Iterator[tuple[int, Record]]:
        return (item for item in records() if "cone" in item[1].arrays)

    first = next(with_offsets(), None)
    if first is None:
        return None
    taus, dt = first[1].times, first[1].dt
    bins = _ShownBins(with_offsets, layout)
    shots = _Shots(with_offsets, traces_of, bins, taus)
    if has_statics := statics and layout is not None:
        shots.find_statics(dt)
    by_range = shots.stacks()
    whole = sum(by_range[1:], by_range[0])
    filled = whole.folds() > 0
    if not filled.any():
        return None
    ranges = tuple(
        OffsetRange(float(nearest), float(farthest), *stack.means(filled))
        for nearest, farthest, stack in zip(shots.edges, shots.edges[1:], by_range)
        if stack.folds().any()
    )
    remarks = bins.remarks + [f"One gather in {shots.stride} is stacked."] * (shots.stride > 1)
    data, signal = whole.means(filled)
    return Stacks(
        input=data,
        signal=signal,
        places=bins.places[filled],
        axis=bins.axis,
        t0=taus[0],
        dt=dt,
        highest_fold=int(whole.folds().max()),
        remarks=tuple(remarks),
        period=shots.period,
        ranges=ranges,
        statics=shots.rms_delay if has_statics else None,
    )


class _ShownBins:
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
    """The crossline coordinate of the inline with the most traces."""
    low, high = bounds(records, layout.midpoints)[:, 1]
    count = int(np.clip((high - low) / layout.spacing + 1, 1, 100_000))
    edges = np.linspace(low - 1e-3, high + 1e-3, count + 1)
    folds = sum(np.histogram(layout.midpoints(r)[:, 1], edges)[0] for _, r in records())
    centres = (edges[1:] + edges[:-1]) / 2
    full = centres[folds >= _NEARLY_FULLEST * np.max(folds)]
    return float(full[np.abs(full - (low + high) / 2).argmin()])


@dataclass(frozen=True, eq=False)
class _Shot:
    """The traces of one gather that are stacked."""

    index: int
    record: Record
    bins: Array
    distances: Array
    receivers: list[Hashable]
    """Each trace's station; empty without a layout."""
    traveltimes: Array
    """Of the stack's times on each trace, with its statics."""
    data: Array
    signal: Array


class _Shots:
    """The gathers that reach the shown bins. Each pass reads every one of them."""

    def __init__(self, records: Records, traces_of: Traces, bins: _ShownBins, taus: Array) -> None:
        self._records, self._traces_of, self._bins, self._taus = records, traces_of, bins, taus
        sizes, velocities, limits, periods = {}, [], [], []
        for index, record in records():
            periods.append(record.period)
            if (used := bins.of(index, record) >= 0).any():
                sizes[index] = len(record.arrays["traces"]) * record.nsamples
                velocities.append(record.arrays["velocity"])
                distances = np.abs(record.arrays["offsets"][used])
                limits.append(quantiles(distances, np.arange(1, _RANGES + 1) / _RANGES))
        self.period = float(np.median(periods))
        knots = max(map(len, velocities), default=0)
        self._velocities = [resampled(velocity, knots) for velocity in velocities]
        self.stride = math.ceil(sum(sizes.values()) / MOST_SAMPLES_READ) or 1
        self._ranks = {index: n for n, index in enumerate(sizes) if n % self.stride == 0}
        self.edges = np.zeros(2)
        """Of the ranges of offset."""
        if limits:
            self.edges = np.r_[0, np.median(limits, axis=0)[:-1], np.max(limits)]
        self._delays: dict[Hashable, float] = {}
        """How late each shot, by its index, and each receiver station is, in seconds."""

    def _pass(self, taus: Array) -> Iterator[_Shot]:
        return (self._shot(*item, taus) for item in self._records() if item[0] in self._ranks)

    def _shot(self, index: int, record: Record, taus: Array) -> _Shot:
        arrays, layout, bins = record.arrays, self._bins.layout, self._bins.of(index, record)
        used = bins >= 0
        offsets = arrays["offsets"][used]
        times = nmo_traveltimes(taus, offsets, self._velocity(index, record, taus))
        receivers: list[Hashable] = []
        if layout:
            stations = np.rint(layout.receivers(record)[used] / layout.spacing * 2)
            receivers = list(map(tuple, stations.tolist()))
        if self._delays:
            times += np.array([[self._delays[index] + self._delays[x]] for x in receivers])
        if "statics" in arrays:
            times -= arrays["statics"][used, None]
        data, signal = (part[arrays["traces"][used]] for part in self._traces_of(index))
        return _Shot(index, record, bins[used], np.abs(offsets), receivers, times, data, signal)

    def _velocity(self, index: int, record: Record, taus: Array) -> Array:
        """The running median of the gathers' NMO velocities, at these times."""
        rank = self._ranks[index]
        nearby = slice(max(rank - _VELOCITY_NEIGHBOURS, 0), rank + _VELOCITY_NEIGHBOURS + 1)
        velocity = resampled(medians(np.transpose(self._velocities[nearby])), record.nsamples)
        return np.asarray(np.interp(taus, record.times, velocity))

    def stacks(self) -> list[Stack]:
        """One for each range of offsets, with the statics that have been found so far."""
        stacks = [Stack.empty(self._bins.count, 2, len(self._taus)) for _ in range(_RANGES)]
        for shot in self._pass(self._taus):
            versions = _balanced(shot.data, shot.signal, shot.record, self.period)
            flat = Flattened.of(versions, shot.traveltimes, shot.record.dt, shot.record.t0)
            # What the input had muted is not to dim the stack.
            flat = replace(flat, is_live=flat.versions[0] != 0)
            ranges = np.searchsorted(self.edges[1:-1], shot.distances)
            for number, stack in enumerate(stacks):
                own = ranges == number
                stack.add(
                    shot.bins[own], Flattened(flat.is_live[own], [x[own] for x in flat.versions])
                )
        return stacks

    def find_statics(self, dt: float) -> None:
        """Move every station towards the greatest power of the signal's stack."""
        step = max(int(self.period / dt / _STATICS_SAMPLES), 1)
        taus = self._taus[self._taus <= max(self._taus[0], 0) + _BALANCED_PERIODS * self.period]
        # The mute takes flattened samples to be one recorded sample apart, and these are more.
        stretch = (1 + STRETCH) / step - 1

        def flat_shots() -> Iterator[FlatShot]:
            for shot in self._pass(taus[::step]):
                axis = shot.record.dt, shot.record.t0
                flat = Flattened.of([shot.signal], shot.traveltimes, *axis, stretch)
                yield FlatShot(shot.index, shot.receivers, shot.bins, flat.versions[0])

        found = residual_statics(flat_shots(), self._bins.count, self.period / dt / step)
        self._delays = {station: self.period * delay for station, delay in found.items()}

    @property
    def rms_delay(self) -> float:
        """The rms of a trace's residual static: its source's plus its receiver's."""
        shots = [self._delays[index] for index in self._ranks]
        receivers = [delay for key, delay in self._delays.items() if key not in self._ranks]
        return math.hypot(np.std(shots or 0.0), np.std(receivers or 0.0))


def _balanced(data: Array, signal: Array, record: Record, period: float) -> list[Array]:
    """Both after a gain of time, with each trace divided by the rms of its signal.

    The input's rms would keep the traces beside the source from counting once they are clean.
    """
    gain = np.maximum(record.times, record.dt)
    gain = (gain / gain.max() / power_of_two(data)).astype(np.float32)
    data, signal = data * gain, signal * gain
    early = np.searchsorted(record.times, max(record.t0, 0) + _BALANCED_PERIODS * period, "right")
    before, after = (
        np.sqrt(np.mean(x[:, :early] ** 2, axis=1, keepdims=True)) for x in (data, signal)
    )
    rms = np.maximum(after, _LEAST_SIGNAL * before)
    scale = np.divide(1, rms, np.zeros_like(rms), where=rms > 0)
    return [part * scale for part in (data, signal)]
