"""A gather: samples with their time axis and geometry, in seconds and metres."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from groundroll.errors import DataError

# Samples are float32 and geometry is float64; one loose alias keeps mixed arithmetic readable.
Array = NDArray[Any]

# Values of ``Gather.components``: SEG-Y's trace identification codes.
AUXILIARY = -1
SINGLE = 1
"""A sensor of one component, or of no stated one."""
PRESSURE, VERTICAL, CROSSLINE, INLINE = 11, 12, 13, 14
ROTATED_VERTICAL, TRANSVERSE, RADIAL = 15, 16, 17
UNNAMED = 101
"""The first of a station's components where nothing says which is which; 102 is the next."""
VERTICALS = (VERTICAL, ROTATED_VERTICAL)
HORIZONTALS = (CROSSLINE, INLINE, TRANSVERSE, RADIAL)

_PER_TRACE = ("lines", "receivers", "statics", "components", "elevations")
# Integer recordings hold stray zeros; only a run this long inside a trace is a mute.
_SHORTEST_MUTE = 8
# Seconds and metres: beyond any survey, and small enough to count samples and square distances.
_INTERVALS = (1e-8, 10.0)
LATEST_START = 1e4
FARTHEST = 1e10


def require_time_axis(t0: float, dt: float) -> None:
    if not _INTERVALS[0] <= dt <= _INTERVALS[1]:
        raise DataError(
            f"the sample interval is {dt:g} s, and the limits are {_INTERVALS[0]:g} and "
            f"{_INTERVALS[1]:g} s; check it (d1=) and its unit"
        )
    if not abs(t0) <= LATEST_START:
        raise DataError(
            f"the first sample is at {t0:g} s, and the limit is {LATEST_START:g} s either way; "
            "give its time from the shot (o1=)"
        )


@dataclass(frozen=True)
class Scale:
    """The units in which a gather looks like any other; ``analysis.scale`` measures them."""

    period: float
    """Of its arrivals, in seconds."""
    velocity: float
    """Of its first arrivals, as offset over time, in m/s."""

    @property
    def time(self) -> float:
        """Seconds in a standard second. ``speed`` and ``length`` are the like ratios."""
        return self.period / STANDARD.period

    @property
    def speed(self) -> float:
        return self.velocity / STANDARD.velocity

    @property
    def length(self) -> float:
        return self.time * self.speed


STANDARD = Scale(period=0.0315, velocity=2500.0)
"""An ordinary exploration record's."""


@dataclass(frozen=True, eq=False)
class Gather:
    """Traces in rows. Nothing here is ever modified in place."""

    samples: Array
    """float32, (traces, times)."""
    dt: float
    offsets: Array
    """Full signed source-receiver distances, one a trace."""
    t0: float = 0.0
    """Time of the first sample, from the shot."""
    velocity: Array | None = None
    """NMO velocity at each of ``times``, where the user gave one."""
    lines: Array | None = None
    """Receiver line of each trace of a 3-D shot, as integers."""
    receivers: Array | None = None
    """(traces, 2) receiver coordinates relative to the source."""
    statics: Array | None = None
    """Seconds that each trace's static correction adds to its times."""
    components: Array | None = None
    """Integer component of each trace, such as ``VERTICAL``. Components are processed apart;
    negative ones are not seismic data, and pass through."""
    companions: Mapping[str, Array] = field(default_factory=dict)
    """Further inputs shaped like ``samples``, such as a noise model or a mask."""
    missing: Array | None = None
    """True for samples that were not recorded. A masked array of ``samples`` sets it."""
    elevations: Array | None = None
    """Of each trace's receiver, in metres."""
    scale: Scale | None = None
    """Its period and velocity, once they are measured or given."""

    def __post_init__(self) -> None:
        samples = self.samples
        if type(samples) is not np.ndarray or samples.dtype != np.float32:
            if np.ma.isMaskedArray(samples):
                object.__setattr__(self, "missing", np.ma.getmaskarray(samples))
                samples = np.ma.filled(samples, 0)
            if np.iscomplexobj(samples):
                raise DataError("the samples are complex; give real ones")
            with np.errstate(over="ignore"):
                samples = np.asarray(samples, np.float32)
        samples = np.ascontiguousarray(samples)
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "offsets", np.asarray(self.offsets, dtype=np.float64))
        if samples.ndim != 2 or samples.size == 0:
            raise DataError(f"samples have shape {samples.shape}; give (traces, times)")
        if self.scale is not STANDARD:  # The limits are on seconds, not on standard units.
            require_time_axis(self.t0, self.dt)
        if self.offsets.shape != samples.shape[:1]:
            raise DataError(
                f"{self.offsets.size} offsets for {len(samples)} traces; give one a trace"
            )
        if not np.abs(self.offsets).max() <= FARTHEST:
            raise DataError(
                f"an offset is NaN, infinite or over {FARTHEST:g} m; give each trace's distance "
                "from the source"
            )
        for name in _PER_TRACE:
            if (values := getattr(self, name)) is None:
                continue
            object.__setattr__(self, name, values := np.asarray(values))
            shape = (len(samples), 2) if name == "receivers" else (len(samples),)
            if values.shape != shape or not np.isfinite(values).all():
                raise DataError(f"{name} must be finite and shaped {shape}, not {values.shape}")

    @property
    def ntraces(self) -> int:
        return self.samples.shape[0]

    @property
    def nsamples(self) -> int:
        return self.samples.shape[1]

    @property
    def nyquist(self) -> float:
        return 0.5 / self.dt

    @cached_property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(self.nsamples)

    @cached_property
    def live(self) -> Array:
        """True for each trace that is not all zeros."""
        return np.asarray(self.recorded.any(axis=1))

    @cached_property
    def recorded(self) -> Array:
        """False on dead traces and in muted zones: zeros at a trace's ends, or a long run."""
        nonzero = self.samples != 0
        if nonzero.all():
            return nonzero
        holed = np.flatnonzero(~nonzero.all(axis=1))
        bounded = np.ones((len(holed), self.nsamples + 2), bool)
        bounded[:, 1:-1] = nonzero[holed]
        edges = np.flatnonzero(bounded[:, 1:] != bounded[:, :-1])
        places, starts = np.divmod(edges[::2], self.nsamples + 1)
        lengths = edges[1::2] - edges[::2]
        stray = (lengths < _SHORTEST_MUTE) & (starts > 0) & (starts + lengths < self.nsamples)
        for step in range(lengths[stray].max(initial=0)):
            reached = stray & (lengths > step)
            nonzero[holed[places[reached]], starts[reached] + step] = True
        if self.missing is not None and self.missing.shape == nonzero.shape:
            nonzero &= ~self.missing
        return nonzero

    @cached_property
    def line_traces(self) -> list[Array]:
        """The trace indices of each receiver line; one entry for a 2-D gather."""
        if self.lines is None:
            return [np.arange(self.ntraces)]
        return [np.flatnonzero(self.lines == line) for line in np.unique(self.lines)]

    @cached_property
    def positions(self) -> Array:
        """Signed distance of each receiver along its line, from the point nearest the source.

        Equal to the offsets where the line passes through the source. Where it passes beside
        it, these are evenly spaced and the offsets are not.
        """
        positions = np.empty(self.ntraces)
        for traces in self.line_traces:
            positions[traces] = positions_along_line(self.offsets[traces])
        return positions

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring receivers; 0 if they all coincide."""
        return typical_step(*(self.positions[traces].tobytes() for traces in self.line_traces))

    def with_samples(self, samples: Array) -> Self:
        return self if samples is self.samples else replace(self, samples=samples)

    def without_auxiliaries(self) -> Self:
        """With zeros for the traces that are not seismic, which may hold anything, even NaN."""
        if self.components is None or self.components.min() >= 0:
            return self
        return self.with_samples(np.where(self.components[:, None] < 0, 0, self.samples))

    def take(self, traces: Array) -> Self:
        """The gather of these traces, in this order."""
        names = ("samples", "offsets", "missing", *_PER_TRACE)
        per_trace = {name: getattr(self, name) for name in names}
        return replace(
            self,
            companions={name: values[traces] for name, values in self.companions.items()},
            **{name: values[traces] for name, values in per_trace.items() if values is not None},
        )


def positions_along_line(offsets: Array) -> Array:
    """Distances along the line, for the source-to-line distance that spaces them most evenly."""
    return _positions(np.asarray(offsets, np.float64).tobytes()).copy()


# Each copy of a gather asks again, and so does each shot of a rolling spread.
@lru_cache(maxsize=64)
def _positions(packed: bytes) -> Array:
    offsets = np.frombuffer(packed)
    distinct = np.unique(offsets)
    nearest = np.abs(distinct).min()
    steps = np.diff(distinct)
    if len(distinct) < 6 or nearest == 0 or (np.abs(steps / steps[0] - 1) > 1e-4).sum() <= 1:
        return offsets
    # Trial positions of the nearest receiver: fine steps near the apex, where it matters most.
    crosslines = nearest * np.sqrt(1 - np.linspace(1, 0, 129) ** 4)
    trials = np.sign(distinct) * np.sqrt(np.maximum(distinct**2 - crosslines[:, None] ** 2, 0))
    steps = np.diff(trials, axis=1)
    middle = slice((steps.shape[1] - 1) // 2, steps.shape[1] // 2 + 1)
    typical = np.sort(steps)[:, middle].mean(axis=1, keepdims=True)  # np.median is far slower.
    # Capped, so that a gap in the line counts the same whatever its width.
    unevenness = np.minimum(np.abs(steps / typical - 1), 0.5).sum(axis=1)
    best = int(unevenness.argmin())
    if unevenness[0] - unevenness[best] <= 0.5 + 1e-6:
        return offsets
    return np.sign(offsets) * np.sqrt(np.maximum(offsets**2 - crosslines[best] ** 2, 0))


@lru_cache(maxsize=64)
def typical_step(*lines: bytes) -> float:
    """The median distance between neighbours, from each line's packed positions; or 0."""
    steps = np.sort(np.concatenate([np.diff(np.sort(np.frombuffer(line))) for line in lines]))
    steps = steps[steps > 0]
    # np.median is slow to find it in so few.
    return float(steps[(len(steps) - 1) // 2] + steps[len(steps) // 2]) / 2 if steps.size else 0.0
