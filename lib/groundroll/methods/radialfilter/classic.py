"""The noise models of Henley's paper: a fixed filter on an evenly spaced R-T panel."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.radialfilter import Pass
from groundroll.methods.radialfilter.filters import (
    lowpass,
    running_mean,
    running_median,
    steep_part,
    trace_mix,
)
from groundroll.operators.radial import Trajectories
from groundroll.operators.radial_panel import PanelTransform, even_coordinates

_FAN_TAPER = 0.1


class ClassicModel:
    """Call it on samples shaped like the gather's, to get their noise."""

    def __init__(self, gather: Gather, trajectories: Trajectories, step: Pass) -> None:
        along, fan = step.interp == "v", step.fan
        coordinates = even_coordinates(gather, trajectories, fan, step.nv, along)
        self._transform = PanelTransform(
            gather.offsets, gather.times, trajectories, coordinates, along
        )
        self._step, self._dt, self._dv = step, gather.dt, coordinates[1] - coordinates[0]
        self._taper = np.ones((len(coordinates), 1), np.float32)
        if trajectories.dip is None:
            for edge in filter(None, fan):
                inside = np.abs(coordinates - edge) / min(_FAN_TAPER * abs(edge), np.ptp(fan) / 4)
                self._taper[:, 0] *= np.minimum(inside, 1)

    def __call__(self, samples: Array) -> Array:
        step, transform = self._step, self._transform
        noise = panel = transform.forward(samples)
        for _ in range(step.repeat):
            noise = _estimate(noise, step, self._dt, self._dv)
        noise = noise * self._taper
        if step.mode != "direct":
            return transform.inverse(noise, step.exact)
        return (samples - transform.inverse(panel - noise, step.exact)) * transform.covered()


def _estimate(panel: Array, step: Pass, dt: float, dv: float) -> Array:
    """The noise in a panel whose traces are ``dv`` apart. ``step`` has no blanks left."""
    assert step.fpass is not None and step.fstop is not None
    assert step.length is not None and step.accel is not None
    length = min(step.length, 2 * panel.shape[1] + 1)
    width = min(step.mix, 2 * len(panel) + 1)
    match step.estimator:
        case "ormsby":
            return lowpass(panel, dt, step.fpass, step.fstop)
        case "mean":
            return running_mean(panel, length, axis=1)
        case "median":
            return running_median(panel, length)
        case "kf":
            return steep_part(panel, dt, dv, step.accel, step.fpass, step.fstop)
        case "boxcar":
            return running_mean(running_mean(panel, length, axis=1), width, axis=0)
        case _:
            weights = np.asarray(step.weights) if step.weights else np.bartlett(width + 2)[1:-1]
            return trace_mix(lowpass(panel, dt, step.fpass, step.fstop), weights)
