"""What one panel shows, and its window and gain."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from groundroll.display.plot import PlotOptions
from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import running_rms


@dataclass(frozen=True, eq=False)
class Section:
    """Traces in rows, with their axes in the units in which they are to be labelled."""

    samples: Array
    x: Array
    """Each trace's place on axis 2."""
    o1: float = 0.0
    d1: float = 1.0
    label1: str = "Time"
    unit1: str = "s"
    label2: str = "Offset"
    unit2: str = "m"
    title: str = ""
    seconds: float = 1.0
    """Seconds in a unit of axis 1."""
    lines: Array | None = None
    """Each trace's receiver line, where several lie side by side."""
    mask: Array | None = None
    """From 0 to 1, shaped like the samples, and drawn over them."""
    picks: Array | None = None
    """(curves, samples) places on axis 2, drawn over an image."""
    abscissas: Array | None = None
    """Shaped like the samples: what curves are drawn against, if not axis 1."""

    @classmethod
    def of(cls, gather: Gather, samples: Array | None = None, title: str = "") -> Self:
        """The gather, or other samples with its geometry."""
        samples = gather.samples if samples is None else samples
        return cls(samples, gather.offsets, gather.t0, gather.dt, title=title, lines=gather.lines)

    @property
    def axis1(self) -> Array:
        return self.o1 + self.d1 * np.arange(self.samples.shape[1])

    @property
    def line_traces(self) -> list[Array]:
        """Runs of neighbouring traces on one receiver line."""
        changes = np.flatnonzero(np.diff([] if self.lines is None else self.lines)) + 1
        return np.split(np.arange(len(self.x)), changes)

    def windowed(self, options: PlotOptions) -> Self:
        times = np.flatnonzero(_within(self.axis1, options.min1, options.max1, 1))
        traces = _within(self.x, options.min2, options.max2, 2)
        kept = slice(times[0], times[-1] + 1)
        return replace(
            self,
            samples=self.samples[traces, kept],
            x=self.x[traces],
            o1=self.axis1[times[0]],
            lines=None if self.lines is None else self.lines[traces],
            mask=None if self.mask is None else self.mask[traces, kept],
            picks=None if self.picks is None else self.picks[:, kept],
        )


def _within(values: Array, low: float | None, high: float | None, axis: int) -> Array:
    slack = 1e-6 * np.ptp(values)
    inside = np.ones(len(values), bool) if low is None else values >= low - slack
    if high is not None:
        inside &= values <= high + slack
    if not inside.any():
        raise ParameterError(
            f"nothing lies between min{axis}= and max{axis}=; axis {axis} runs from "
            f"{values.min():g} to {values.max():g}"
        )
    return inside


def display_gain(section: Section, options: PlotOptions) -> Array:
    """What to multiply the samples by."""
    gain = np.ones(section.samples.shape)
    step = abs(section.d1) * section.seconds
    if options.tpow:
        gain *= np.maximum(np.abs(section.axis1) * section.seconds, step) ** options.tpow
    if options.agc or options.balance:
        width = max(round(options.agc / step), 3) if options.agc else 2 * len(section.axis1)
        rms = running_rms(section.samples * gain, width)
        # The floor keeps silence, such as that before the first breaks, from being blown up.
        floor = 0.01 * np.median(rms[rms > 0]) if rms.any() else 1.0
        gain /= np.maximum(rms, np.maximum(floor, 1e-5 * rms.max(axis=1, keepdims=True)))
    return gain


def gained(sections: list[Section], options: PlotOptions) -> list[Section]:
    """With a shared scale, panels of the first one's shape get its gain, and still add up."""
    first = display_gain(sections[0], options)

    def gain_of(section: Section) -> Array:
        shares = options.scale == "shared" and section.samples.shape == first.shape
        return first if shares or section is sections[0] else display_gain(section, options)

    return [replace(section, samples=section.samples * gain_of(section)) for section in sections]


def clip_of(samples: Array, options: PlotOptions) -> float:
    """The amplitude that is drawn at full strength."""
    if options.clip:
        return options.clip
    sizes = np.abs(samples[samples != 0])
    if not sizes.size:
        return 1.0
    if options.pclip:
        return float(np.percentile(sizes, options.pclip))
    if samples.min() >= 0:
        return float(sizes.max())
    # In a sparse, noise-free panel the percentile may be no more than rounding error.
    return float(max(np.percentile(sizes, 96), 0.02 * np.percentile(sizes, 99.9)))
