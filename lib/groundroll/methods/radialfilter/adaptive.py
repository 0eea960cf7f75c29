"""The default noise model: the ground roll's band, through a fan and the Wiener estimator."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.radialfilter import Pass
from groundroll.methods.radialfilter.band import Band
from groundroll.methods.radialfilter.wiener import HOP, model_noise
from groundroll.operators.radial import RadialTransform, Trajectories, check_panel_size
from groundroll.spread import positions_along_line

_CLOSEST = 0.85
"""Least distance between traces, and greatest between radial traces, in trace spacings."""
_TAPER = 0.25
"""Width of the taper across each edge of the fan, as a share of its velocity."""
_LARGEST_KEPT = 2**19
"""Samples in the largest gather whose fan is kept for the gathers after it."""


class AdaptiveModel:
    """Call it on samples shaped like the gather's, to get their noise."""

    def __init__(
        self, gather: Gather, trajectories: Trajectories, fan: tuple[float, float], step: Pass
    ) -> None:
        assert step.ftop
        self._step = step
        small = gather.samples.size <= _LARGEST_KEPT
        self._fan = (_kept_fan if small else _Fan)(
            gather.offsets.tobytes(),
            gather.t0,
            gather.dt,
            gather.nsamples,
            trajectories,
            fan,
            step.ftop,
        )
        elapsed = self._fan.elapsed
        if gather.velocity is None:
            speeds = np.maximum(2000 + 400 * elapsed, 1.7 * max(-fan[0], fan[1]))
        else:
            speeds = np.interp(elapsed, gather.times, gather.velocity)
        self._curvatures = 1 / (2 * elapsed * speeds**2)

    def __call__(self, samples: Array) -> Array:
        fan, transform = self._fan, self._fan.transform
        panel = transform.forward(fan.band.reduce(samples, HOP, len(transform.scale)), hold=True)
        for _ in range(self._step.repeat):
            panel = model_noise(
                panel,
                fan.dt,
                transform.coordinates,
                gains=fan.taper,
                scales=transform.scale,
                spread=(transform.offsets[0], transform.offsets[-1]),
                spacing=fan.spacing,
                curvatures=self._curvatures,
                threshold=self._step.threshold,
            )
        return fan.band.expand(transform.least_squares(panel), HOP, samples.shape[1])


class _Fan:
    """All that depends on geometry and parameters alone, which a stream's gathers often share."""

    def __init__(
        self,
        offsets: bytes,
        t0: float,
        dt: float,
        nsamples: int,
        trajectories: Trajectories,
        fan: tuple[float, float],
        ftop: float,
    ) -> None:
        self.band = Band(dt, min(max(ftop, 2 / (dt * nsamples)), 0.5 / dt))
        self.dt = dt * self.band.step
        nwindows = -(-nsamples // (self.band.step * HOP)) + 1
        times = t0 + self.dt * np.arange(-HOP, nwindows * HOP)
        half = HOP * self.dt
        self.elapsed = np.maximum(times[HOP::HOP] - trajectories.torigin, 0) + half / 2
        """A typical time of the reflections in each window."""

        positions = line_layout(offsets)[0]
        places, self.spacing = _evened(positions, np.frombuffer(offsets), trajectories.xorigin)
        # An origin half a window early keeps the fan from stretching much within a window, and
        # opens it wide enough at the source to hold the whole wavelet. A late origin is that of
        # the strongest ground roll, and faster waves come before it.
        lead = half + 0.15 * max(trajectories.torigin - t0, 0)
        early = replace(trajectories, xorigin=0.0, torigin=trajectories.torigin - lead)
        reach = max(float(early.travel(np.array(t0 + dt * nsamples + half / 4))), self.dt)
        velocities = _perimeter_fan(places, _CLOSEST * self.spacing, reach, fan, len(times))
        self.transform = RadialTransform(places, times, early, velocities)
        self.taper = _fan_taper(velocities, fan)


_kept_fan = lru_cache(maxsize=8)(_Fan)


@lru_cache(maxsize=64)
def line_layout(offsets: bytes) -> tuple[Array, float]:
    """Positions along the line, and their usual spacing, for offsets that are not all equal."""
    positions = positions_along_line(np.frombuffer(offsets))
    return positions, float(np.median(np.diff(np.unique(positions))))


def _evened(positions: Array, offsets: Array, origin: float) -> tuple[Array, float]:
    """Positions from the origin, with crowded traces moved apart and huge gaps narrowed.

    A fan of reasonable size then reaches every trace, even where offsets repeat.
    """
    steps = np.diff(positions)
    spacing = max(float(np.sort(steps)[int(0.6 * len(steps))]), float(steps.mean()) / 8, 1e-3)
    # Reflections are alike on both sides of the source, so little is lost in closing its gap.
    widest = np.where(positions[:-1] * positions[1:] < 0, 2, 16) * spacing
    places = np.concatenate([[0], np.cumsum(np.clip(steps, _CLOSEST * spacing, widest))])
    beside = origin - min(max(origin, offsets[0]), offsets[-1])
    beside = min(max(beside, -1e5 * spacing), 1e5 * spacing)
    return places - (np.interp(origin, offsets, places) + beside), spacing


def _perimeter_fan(
    places: Array, step: float, reach: float, fan: tuple[float, float], nrows: int
) -> Array:
    """Velocities whose trajectories are ``step`` apart where they leave the gather.

    ``reach`` is the distance that a velocity of 1 covers by the end of the record. The panel then
    has about twice the gather's samples, however wide the fan.
    """
    margin = _TAPER / 2
    sides = []
    for nearest, extent, top in (
        (-places[-1], -places[0], -fan[0]),
        (places[0], places[-1], fan[1]),
    ):
        extent, top = max(extent, step), max(top * (1 + margin), step / reach)
        corner = min(extent / reach, top)
        first = max(int(nearest / step) - 2, 0) + 0.5
        bottom = np.arange(first, max(corner * reach / step, first) + 1) * step / reach
        growth = np.log1p(step / extent)
        count = max(int(np.ceil(np.log(top / bottom[-1]) / growth)), 0)
        check_panel_size(nrows, len(bottom) + count)
        sides.append(
            np.concatenate([bottom, bottom[-1] * np.exp(growth * np.arange(1, count + 1))])
        )
    return np.concatenate([-sides[0][::-1], sides[1]])


def _fan_taper(velocities: Array, fan: tuple[float, float]) -> Array:
    """1 within the fan, and a half at its edges."""
    rise = (velocities - fan[0]) / max(_TAPER * abs(fan[0]), 1e-9) + 0.5
    fall = (fan[1] - velocities) / max(_TAPER * abs(fan[1]), 1e-9) + 0.5
    return np.clip(np.minimum(rise, fall), 0, 1).astype(np.float32)
