"""The noise models of Henley's paper: a fixed filter on an evenly spaced R-T panel."""

import numpy as np
from scipy import fft, ndimage

from groundroll.gather import Array, Gather
from groundroll.methods.radialfilter import Pass
from groundroll.operators.bandpass import apply_response, ramp
from groundroll.operators.radial import Trajectories
from groundroll.operators.radial_panel import PanelTransform, even_coordinates

_FAN_TAPER = 0.1  # The model fades out over this share of each edge's velocity.


class ClassicModel:
    """A fixed estimator. Call it on samples shaped like the gather's, to get their noise."""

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
    """Estimate the noise in a panel whose traces are ``dv`` apart. ``step`` must be filled in."""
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


def lowpass(panel: Array, dt: float, fpass: float, fstop: float) -> Array:
    """Apply the zero-phase Ormsby filter 0-0-fpass-fstop along each radial trace."""
    return apply_response(panel, dt, lambda frequencies: ramp(-frequencies, -fstop, -fpass))


def running_mean(panel: Array, length: int, axis: int) -> Array:
    """Average over a centred window. If ``length`` is even, its two end samples count half."""
    mean = ndimage.uniform_filter1d(panel, length, axis, mode="constant")
    if length % 2:
        return mean
    return (mean + ndimage.uniform_filter1d(panel, length, axis, mode="constant", origin=-1)) / 2


def running_median(panel: Array, length: int) -> Array:
    """Take the running median along each radial trace. An even ``length`` grows by one."""
    half = length // 2
    # End to end as one series, for which SciPy has a far faster algorithm.
    padded = np.pad(panel, ((0, 0), (half, half)), mode="reflect")
    medians = ndimage.median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)
    return medians[:, half : half + panel.shape[1]]


def trace_mix(panel: Array, weights: Array) -> Array:
    return ndimage.correlate1d(panel, weights / weights.sum(), axis=0, mode="nearest")


def steep_part(
    panel: Array, dt: float, dv: float, accel: float, fpass: float, fstop: float
) -> Array:
    """Apply the K-F filter that keeps low frequencies of events whose dv/dt is under ``accel``."""
    shape = [fft.next_fast_len(size + size // 4, real=True) for size in panel.shape]
    frequencies = fft.rfftfreq(shape[1], dt)
    frequencies = frequencies[frequencies <= fstop]
    spectra = fft.fft(fft.rfft(panel, shape[1])[:, : len(frequencies)], shape[0], axis=0)
    limits = accel * np.abs(fft.fftfreq(shape[0], dv))[:, None]  # f = accel |k|
    steep = ramp(-frequencies, -1.25 * limits, -0.75 * limits)
    spectra *= steep * ramp(-frequencies, -fstop, -fpass)
    return fft.irfft(fft.ifft(spectra, axis=0)[: len(panel)], shape[1])[:, : panel.shape[1]]
