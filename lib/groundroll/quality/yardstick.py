"""What results on one gather are measured against: its gain and its moveout.

Seconds and hertz in the constants are those of the standard scale (``analysis.scale``).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.multishot.stack import STRETCH
from groundroll.operators.moveout import Moveout
from groundroll.operators.ranks import median, quantiles
from groundroll.operators.smoothing import running_mean
from groundroll.quality.injection import early_samples, reflection_level

_LEVEL_SECONDS = 0.2  # The gain is smooth over several wavelets.
# The gain's limits, so that silence, as between the events of a noise-free synthetic, is not blown
# up: a share of the reflections' usual level, and one of the gather's peak.
_FLOOR_OF_LEVEL, _FLOOR_OF_PEAK = 0.02, 1e-5
_LOUDEST = 1e6  # After the gain, so that a fourth power still fits single precision.
_FAINTEST = 1e-37  # A level whose inverse does too.
_LOUD_TRACE = 4  # Times the median rms. Louder traces are turned down to it.
_POWER_SECONDS = 0.1  # Of the diversity weights: about a period of ground roll.

# Velocity spectra.
_MOST_SCANNED_TRACES = 240
_LEAST_FOLD = 0.05  # A share of the traces. It keeps shallow times, with few of them, from flaring.
_SPECTRUM_SECONDS = 0.03  # About one wavelet.


def _smoothed(values: Array, width: int, axis: int) -> Array:
    """Smoothed with a triangle: a running mean of a running mean."""
    width = min(width, values.shape[axis]) | 1
    return running_mean(running_mean(values, width, axis), width, axis)


class Yardstick:
    """It is made from the input alone, so no result can choose its own test.

    The gather's traces are in order along their lines. ``region`` marks the ground roll.
    """

    def __init__(self, gather: Gather, velocity: Array, region: Array) -> None:
        self.scale = scale_of(gather)
        gather = replace(gather, scale=self.scale)
        self.gather, self.velocity, self.region = gather, velocity, region
        self._dt = gather.dt / self.scale.time
        """The sample interval, in standard seconds."""
        level = reflection_level(gather, region, velocity)
        level = _smoothed(level, round(_LEVEL_SECONDS / self._dt), 0)
        peak = float(np.abs(gather.samples).max())
        floor = max(
            _FLOOR_OF_LEVEL * float(quantiles(level[early_samples(gather)], 0.75)),
            _FLOOR_OF_PEAK * peak,
        )
        self.gain = 1 / np.maximum(level, max(floor, _FAINTEST) if floor else 1)
        """A function of time that brings the reflections to an rms of about 1."""

    def gained(self, samples: Array) -> Array:
        with np.errstate(over="ignore"):
            gained = np.multiply(samples, self.gain, dtype=np.float32)
        return gained.clip(-_LOUDEST, _LOUDEST, out=gained)

    def balanced(self, samples: Array) -> Array:
        """Gained, with the input's few very loud traces turned down so that they hide no others."""
        return self.gained(samples) * self._trace_weights

    @cached_property
    def _trace_weights(self) -> Array:
        rms = np.linalg.norm(self.gained(self.gather.samples), axis=1, keepdims=True)
        loudest = _LOUD_TRACE * median(rms[rms > 0]) if rms.any() else np.float32(1)
        return loudest / np.maximum(rms, loudest)

    def velocity_spectra(self, versions: Sequence[Array], velocities: Array) -> Array:
        """The rms amplitude of stacks along hyperbolas: (versions, velocities, times).

        All have the input's weights. So unlike semblance, they compare: a faint leak looks faint.
        """
        gather = self.gather
        traces = np.unique(np.linspace(0, gather.ntraces - 1, _MOST_SCANNED_TRACES).astype(int))
        weights = self._diversity(self.gained(gather.samples[traces])) * gather.recorded[traces]
        parts = np.stack([weights, *(self.gained(x[traces]) * weights for x in versions)], axis=-1)
        rows = np.pad(parts.reshape(-1, len(versions) + 1), ((0, 1), (0, 0)))  # The last is mute.
        starts = gather.nsamples * np.arange(len(traces))[:, None]
        taus = (np.maximum(gather.times, 0) / gather.dt).astype(np.float32)
        sums = []
        for velocity in velocities:
            direct = (gather.offsets[traces, None] / velocity / gather.dt).astype(np.float32)
            times = np.sqrt(taus**2 + direct**2)
            nearest = np.rint(times - np.float32(gather.t0 / gather.dt)).astype(int)
            usable = (nearest < gather.nsamples) & (times < (1 + STRETCH) * taus)
            sums.append(rows.take(np.where(usable, starts + nearest, -1), axis=0).sum(axis=0))
        folds, *stacks = np.moveaxis(np.array(sums), -1, 0)
        panels = stacks / (folds + _LEAST_FOLD * len(traces))
        return np.sqrt(np.abs(_smoothed(panels**2, round(_SPECTRUM_SECONDS / self._dt), 2)))

    def _power(self, samples: Array) -> Array:
        return np.abs(_smoothed(samples**2, round(_POWER_SECONDS / self._dt), 1))

    def _diversity(self, samples: Array) -> Array:
        """The weights of a diversity stack, 1 / (local power + the reflections' power)."""
        return 1 / (self._power(samples) + 1)

    def flatten(self, samples: Array) -> Array:
        """These samples after the gain and NMO, with a stretch mute."""
        return self.moveout.flatten(self.gained(samples))

    @cached_property
    def moveout(self) -> Moveout:
        return Moveout.nmo(self.gather, self.velocity, stretch=STRETCH)

    @cached_property
    def flat(self) -> Array:
        """The input, flattened."""
        return self.flatten(self.gather.samples)
