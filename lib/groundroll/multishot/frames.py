"""Frames: the short pieces of a trace for which the survey pass keeps a weight or a level."""

from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import STANDARD, Array, Scale
from groundroll.operators.gaussian import smooth

_POWER_SMOOTHING = 1.5  # Frames. One frame's power would follow the wavelet's own lobes.
_NOISE_LEFT = 0.2  # The error of a first separation, as a share of the noise's power.
_GAIN_START = 0.1  # s. The gain is time plus this, so that it can be divided out at time zero.


def interpolated(values: Array, knots: Array, times: Array) -> Array:
    """Each row, from ``knots`` to ``times``: linear between them, and constant beyond."""
    place = np.interp(times, knots, np.arange(len(knots)))
    before, part = place.astype(np.uintp), (place % 1).astype(values.dtype)
    after = np.minimum(before + 1, len(knots) - 1)
    return _blended(np.ascontiguousarray(values), before, after, part)


@dataclass(frozen=True)
class Frames:
    """The frames of traces of ``nsamples`` samples. Each is one period long, and none overlap."""

    nsamples: int
    dt: float
    scale: Scale = STANDARD
    """The survey's. The pass states its seconds, hertz and metres for the standard one."""

    @property
    def hop(self) -> int:
        """Samples in a frame."""
        return max(round(self.scale.period / self.dt), 1)

    @property
    def starts(self) -> Array:
        return np.arange(0, self.nsamples, self.hop)

    @property
    def centres(self) -> Array:
        return np.minimum(self.starts + self.hop // 2, self.nsamples - 1)

    def mean(self, values: Array, others: Array) -> Array:
        """From two of (traces, samples) to their mean product in each frame: (traces, frames)."""
        values, others = (np.ascontiguousarray(x, np.float32) for x in (values, others))
        return _mean_products(values, others, self.hop)

    def power(self, samples: Array) -> Array:
        """The mean square in each frame, smoothed along time."""
        return smooth(self.mean(samples, samples), 0, _POWER_SMOOTHING)

    def by_sample(self, values: Array) -> Array:
        """From (traces, frames) back to (traces, samples), by linear interpolation."""
        return interpolated(values, self.centres, np.arange(self.nsamples))

    def time_gain(self, times: Array) -> Array:
        """The gain that undoes most of the reflections' decay."""
        return np.asarray(np.maximum(times, 0) / self.scale.time + _GAIN_START)

    def reliability(self, signal: Array, noise: Array, recorded: Array) -> Array:
        """How clean a first separation is in each frame, from 0 to 1.

        It is the Wiener weight S / (S + 0.2 N) of the powers of signal and noise, and less where
        part of the frame is muted. Samples must be scaled to peaks near 1.
        """
        kept = self.power(signal)
        share = kept / (kept + _NOISE_LEFT * self.power(noise) + np.float32(1e-20))
        return np.asarray(share * self.mean(recorded, recorded) ** 2)


@kernel
def _blended(values: Array, before: Array, after: Array, part: Array) -> Array:
    result = np.empty((len(values), len(part)), values.dtype)
    for row in range(len(values)):
        for at in range(len(part)):
            first = values[row, before[at]]
            result[row, at] = first + part[at] * (values[row, after[at]] - first)
    return result


@kernel
def _mean_products(values: Array, others: Array, hop: int) -> Array:
    nframes = -(-values.shape[1] // hop)
    means, products = (
        np.zeros((len(values), nframes), np.float32),
        np.zeros(nframes * hop, np.float32),
    )
    by_frame = products.reshape(nframes, hop)
    for row in range(len(values)):
        for at in range(values.shape[1]):
            products[at] = values[row, at] * others[row, at] / np.float32(hop)
        for at in range(hop):
            for frame in range(nframes):
                means[row, frame] += by_frame[frame, at]
    return means
