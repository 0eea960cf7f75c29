"""Frames: the short pieces of a trace for which the survey pass keeps a weight or a level."""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.corrections import interpolated
from groundroll.operators.gaussian import smooth

_FRAME_SECONDS = 0.032  # About one period of a reflection.
_FEWEST_FRAMES = 40  # A short, shallow record gets shorter frames.
_POWER_SMOOTHING = 1.5  # Frames. One frame's power would follow the wavelet's own lobes.
_NOISE_LEFT = 0.2  # The error of a first separation, as a share of the noise's power.


@dataclass(frozen=True)
class Frames:
    """The frames of traces of ``nsamples`` samples. They do not overlap."""

    nsamples: int
    dt: float

    @property
    def hop(self) -> int:
        """Samples in a frame."""
        seconds = min(_FRAME_SECONDS, self.nsamples * self.dt / _FEWEST_FRAMES)
        return max(round(seconds / self.dt), 1)

    @property
    def starts(self) -> Array:
        return np.arange(0, self.nsamples, self.hop)

    @property
    def centres(self) -> Array:
        return np.minimum(self.starts + self.hop // 2, self.nsamples - 1)

    def mean(self, values: Array) -> Array:
        """From (traces, samples) to the mean in each frame, as (traces, frames)."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=1, dtype="f4") / self.hop)

    def power(self, samples: Array) -> Array:
        """The mean square in each frame, smoothed along time."""
        return smooth(self.mean(samples**2), 0, _POWER_SMOOTHING)

    def by_sample(self, values: Array) -> Array:
        """From (traces, frames) back to (traces, samples), by linear interpolation."""
        return interpolated(values, self.centres, np.arange(self.nsamples))

    def reliability(self, signal: Array, noise: Array, recorded: Array) -> Array:
        """How far to believe a first separation in each frame, from 0 to 1.

        It is the Wiener weight S / (S + 0.2 N) of the powers of signal and noise, and less where
        part of the frame is muted. Samples must be scaled to peaks near 1.
        """
        kept = self.power(signal)
        share = kept / (kept + _NOISE_LEFT * self.power(noise) + np.float32(1e-20))
        return np.asarray(share * self.mean(recorded) ** 2)
