"""The default noise model: the ground roll's band, through a fan and the Wiener estimator."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.radialfilter import Pass
from groundroll.methods.radialfilter.band import Band
from groundroll.methods.radialfilter.wiener import model_noise
from groundroll.operators.radial import RadialTransform, Trajectories, check_panel_size

T = dict(periods=5.0, lead=1.0, close=0.8, V0=2000, Vg=400, Vr=2.2, tau=1.0, tap=0.25)


class AdaptiveModel:
    """Call it on live traces at rising ``positions``, to get their noise."""

    def __init__(
        self,
        gather: Gather,
        positions: Array,
        trajectories: Trajectories,
        fan: tuple[float, float],
        step: Pass,
    ) -> None:
        assert step.fpeak and step.ftop
        self._step = step
        times, dt, velocity, fpeak, ftop = (
            gather.times,
            gather.dt,
            gather.velocity,
            step.fpeak,
            step.ftop,
        )
        self._band = Band(dt, min(max(ftop, 2 / (dt * len(times))), 0.5 / dt))
        self._dt = dt * self._band.step
        nrows = -(-len(times) // self._band.step)
        self._hop = 8 * int(np.clip(round(T["periods"] / fpeak / self._dt / 16), 1, 8))
        nwindows = -(-nrows // self._hop) + 1
        rows = times[0] + self._dt * (np.arange((nwindows + 1) * self._hop) - self._hop)
        half = self._hop * self._dt

        places, self._spacing = _evened(positions, gather.offsets, trajectories.xorigin)
        # An origin half a window early keeps the fan from stretching much within a window, and
        # opens it wide enough at the source to hold the whole wavelet.
        early = Trajectories(0.0, trajectories.torigin - T["lead"] * half, trajectories.bend)
        reach = max(float(early.travel(rows[-1:])[0]), self._dt)
        velocities = _perimeter_fan(places, T["close"] * self._spacing, reach, fan, len(rows))
        self._transform = RadialTransform(places, rows, early, velocities)
        self._taper = _fan_taper(velocities, fan)

        centres = (
            np.maximum(rows[self._hop :: self._hop][:nwindows] - trajectories.torigin, 0)
            + T["tau"] * half
        )
        if velocity is None:
            speeds = np.maximum(T["V0"] + T["Vg"] * centres, T["Vr"] * max(-fan[0], fan[1]))
        else:
            speeds = np.interp(centres, times, velocity)
        self._curvatures = 1 / (2 * centres * speeds**2)

    def __call__(self, samples: Array) -> Array:
        transform = self._transform
        coarse = self._band.reduce(samples, self._hop, len(transform.scale))
        panel = transform.forward(coarse, hold=True)
        for _ in range(self._step.repeat):
            panel = model_noise(
                panel,
                self._hop,
                self._dt,
                transform.coordinates,
                scales=transform.scale,
                spread=(transform.offsets[0], transform.offsets[-1]),
                spacing=self._spacing,
                curvatures=self._curvatures,
                threshold=self._step.threshold,
            )
        panel *= self._taper
        return self._band.expand(
            transform.inverse(panel, self._step.exact), self._hop, samples.shape[1]
        )


def _evened(positions: Array, offsets: Array, origin: float) -> tuple[Array, float]:
    """Positions from the origin, with crowded traces moved apart and huge gaps narrowed.

    A fan of reasonable size then reaches every trace, even where offsets repeat.
    """
    steps = np.diff(positions)
    spacing = max(float(np.sort(steps)[int(0.6 * len(steps))]), float(steps.mean()) / 8, 1e-3)
    places = np.concatenate([[0], np.cumsum(np.clip(steps, T["close"] * spacing, 16 * spacing))])
    beside = origin - min(max(origin, offsets[0]), offsets[-1])
    return places - (np.interp(origin, offsets, places) + beside), spacing


def _perimeter_fan(
    places: Array, step: float, reach: float, fan: tuple[float, float], nrows: int
) -> Array:
    """Velocities whose trajectories are ``step`` apart where they leave the gather.

    ``reach`` is the distance that a velocity of 1 covers by the end of the record. The panel then
    has about twice the gather's samples, however wide the fan.
    """
    margin = T["tap"] / 2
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
    rise = (velocities - fan[0]) / max(T["tap"] * abs(fan[0]), 1e-9) + 0.5
    fall = (fan[1] - velocities) / max(T["tap"] * abs(fan[1]), 1e-9) + 0.5
    return np.clip(np.minimum(rise, fall), 0, 1).astype(np.float32)
