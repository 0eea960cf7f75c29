"""The default noise model: the ground roll's band, through a fan and the Wiener estimator."""

from functools import lru_cache

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.analysis.excess import Excess
from groundroll.gather import Array, Gather, Scale
from groundroll.methods.radialfilter import Pass
from groundroll.methods.radialfilter.fan import WindowedFan
from groundroll.methods.radialfilter.wiener import HOP, model_noise
from groundroll.operators.radial import Trajectories
from groundroll.operators.resample import FLAT_SHARE, ShortLowBand
from groundroll.operators.spectra import TINY

_LARGEST_KEPT = 2**19
"""Samples in the largest gather whose fan is kept for the gathers after it."""
_kept_fan = lru_cache(maxsize=24)(WindowedFan)


class AdaptiveModel:
    """The adaptive estimator. Call it on samples shaped like the gather's, to get their noise."""

    def __init__(
        self, gather: Gather, trajectories: Trajectories, step: Pass, excess: Excess, cone: Cone
    ) -> None:
        assert step.ftop
        self._step, self._band = step, ShortLowBand(gather, step.ftop / FLAT_SHARE)
        band = self._band
        build = _kept_fan if gather.samples.size <= _LARGEST_KEPT else WindowedFan
        axis = float(band.times[0]), band.dt, band.nsamples
        self._fan = fan = build(
            gather.offsets.tobytes(),
            axis,
            trajectories,
            step.fan,
            HOP,
            cone.lead * excess.scale.time,
        )
        speeds: Array | float = cone.vnmo
        if gather.velocity is not None:
            speeds = np.interp(fan.elapsed, gather.times, gather.velocity)
        frequencies = (np.arange(HOP) + 0.5) / (2 * HOP * band.dt)
        levels = excess.level_at(fan.centres, frequencies) * gather.dt / band.dt + TINY
        # Near its apex, a reflection is late by x^2 / (2 t v^2).
        self._scale = scale = Scale(excess.scale.period, cone.vnmo)
        curvatures = 1 / (2 * fan.elapsed / scale.time * (speeds / scale.speed) ** 2)
        self._reflections = curvatures, levels.astype(np.float32)

    def __call__(self, samples: Array) -> Array:
        padded = np.zeros_like(self._fan.taper)
        padded[self._fan.record] = self._band.down(samples)
        padded[0], padded[-1] = padded[1], padded[-2]
        return self._band.up((self._noise_in(padded) * self._fan.taper)[self._fan.record])

    def _noise_in(self, traces: Array) -> Array:
        fan, transform = self._fan, self._fan.transform
        time, length = self._scale.time, self._scale.length
        # The estimator works in standard units.
        spread = fan.spread[0] / length, fan.spread[1] / length, fan.spread[2] / length
        velocities = transform.coordinates / self._scale.speed
        axes = self._band.dt / time, velocities, transform.scale / time, spread
        panel = transform.forward(traces, hold=True)
        for _ in range(self._step.repeat):
            panel = model_noise(panel, *axes, *self._reflections, float(self._step.threshold))
        return transform.least_squares(panel)
