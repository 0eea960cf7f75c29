"""The traces of a tile of midpoints after corrections, and how much each counts for another.

A trace's pilot is a weighted mean of the traces near it in midpoint and in offset:

    pilot[i] = sum_j K[i, j] w[j] d[j] / sum_j K[i, j] w[j]
    K[i, j] = exp(-(midpoint difference / a)^2 / 2) / (1 + (offset difference / b)^2)^1.5

The weight w of a sample is its reliability, which falls with the noise that was taken off it, times
its support, which says whether its shot found reflections there. Under ground roll the mean
therefore reaches to farther offsets, and elsewhere it follows amplitude against offset. K is zero
for traces from the same source point, which would hand a shot its own noise back.
"""

from functools import cached_property

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.frames import Frames
from groundroll.multishot.neighbours import MIDPOINT_WIDTH, Kernel
from groundroll.multishot.stack import STRETCH
from groundroll.operators.moveout import Moveout
from groundroll.operators.ranks import medians

_SLOPE_RANGE = (0.3, 1.2)  # Of dt/dtau. A jump in the velocities must not give a wild stretch.
_POWER_FLOOR = 1e-3  # Of a trace's median power, so that balancing does not blow up silence.
_BLOCK_SAMPLES = 2**17  # Flattened at once, to keep temporary arrays small.


class Tile:
    """Flattened traces: those that the tile owns, and a margin of others that inform them."""

    def __init__(
        self,
        places: Array,
        samples: Array,
        reliability: Array,
        support: Array,
        near: Array,
        is_owned: Array,
        corrections: Corrections,
        frames: Frames,
    ) -> None:
        """``samples`` are overwritten with the flattened traces. The next two are by frame.

        ``near`` are the traces' ``neighbours_of``.
        """
        self.places, self.corrections, self._near = places, corrections, near
        self.owned = np.flatnonzero(is_owned)
        self.frames, dt = frames, frames.dt
        self.taus = corrections.coverage.t0 + dt * np.arange(frames.nsamples)
        """The zero-offset time of each flattened sample."""
        self._scale = float(medians(np.abs(samples).max(axis=1) / corrections.gains_of(places)))
        self.flat = samples
        self.weights = np.empty(reliability.shape, np.float32)
        """Reliability times support, in each flattened frame; 0 outside the record."""
        self.support = np.empty(reliability.shape, np.float32)
        self.log_stretches = np.empty(reliability.shape, np.float32)
        """log(dtau/dt) in each frame: by how much NMO has lengthened the wavelet."""
        for rows in self.blocks(np.arange(len(places))):
            times, moveout, gain = self.flattening(rows)
            self.flat[rows] = moveout.flatten(samples[rows] * gain)
            recorded_frames = np.floor(times[:, frames.centres] / dt / frames.hop).astype(int)
            inside = np.clip(recorded_frames, 0, reliability.shape[1] - 1)
            self.weights[rows] = np.take_along_axis(reliability[rows], inside, 1)
            self.support[rows] = np.take_along_axis(support[rows], inside, 1)
            self.weights[rows] *= self.support[rows] * (inside == recorded_frames)
            slopes = np.abs(times[:, frames.centres] - times[:, frames.centres - 1]) / dt
            self.log_stretches[rows] = -np.log(np.clip(slopes, *_SLOPE_RANGE))
        self.powers = frames.power(self.flat)
        floors = _POWER_FLOOR * medians(self.powers)[:, None]
        self.powers += floors + np.float32(1e-20)

    @cached_property
    def balanced(self) -> tuple[Array, Array]:
        """The weights after a stretch mute, and the traces scaled to an rms equal to those."""
        weights = self.weights * (self.log_stretches < np.log1p(STRETCH))
        return weights, self.flat * self.frames.by_sample(weights / np.sqrt(self.powers))

    def kernel(self, offset_width: float, midpoint_width: float = MIDPOINT_WIDTH) -> Kernel:
        """K, for widths in receiver spacings."""
        coverage = self.corrections.coverage
        return Kernel.of(self.places, self._near, coverage, offset_width, midpoint_width)

    def flattening(self, rows: Array) -> tuple[Array, Moveout, Array]:
        """The traveltimes of these traces, their moveout, and a gain that makes peaks near 1."""
        return self.corrections.flattening(self.places[rows], self.frames, self._scale)

    def blocks(self, rows: Array) -> list[Array]:
        """These traces, in groups that are small enough to work on at once."""
        count = len(rows) * len(self.taus) // _BLOCK_SAMPLES + 1
        return np.array_split(rows, min(len(rows), count))
