"""Fixed filters for R-T panels. Each takes and returns a panel of (radial traces, times)."""

import numpy as np
from scipy import fft, ndimage

from groundroll.gather import Array
from groundroll.operators.bandpass import apply_response, ramp


def lowpass(panel: Array, dt: float, fpass: float, fstop: float) -> Array:
    """The zero-phase Ormsby filter 0-0-fpass-fstop."""
    return apply_response(panel, dt, lambda frequencies: ramp(-frequencies, -fstop, -fpass))


def running_mean(panel: Array, length: int, axis: int) -> Array:
    """Centred for an even ``length`` too, whose two end samples then count half."""
    mean = ndimage.uniform_filter1d(panel, length, axis, mode="constant")
    if length % 2:
        return mean
    return (mean + ndimage.uniform_filter1d(panel, length, axis, mode="constant", origin=-1)) / 2


def running_median(panel: Array, length: int) -> Array:
    """An even ``length`` grows by one, to be centred."""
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
    """The K-F filter that keeps low frequencies of events whose dv/dt is under ``accel``."""
    shape = [fft.next_fast_len(size + size // 4, real=True) for size in panel.shape]
    frequencies = fft.rfftfreq(shape[1], dt)
    frequencies = frequencies[frequencies <= fstop]
    spectra = fft.fft(fft.rfft(panel, shape[1])[:, : len(frequencies)], shape[0], axis=0)
    limits = accel * np.abs(fft.fftfreq(shape[0], dv))[:, None]
    spectra *= ramp(-frequencies, -1.25 * limits, -0.75 * limits) * ramp(
        -frequencies, -fstop, -fpass
    )
    return fft.irfft(fft.ifft(spectra, axis=0)[: len(panel)], shape[1])[:, : panel.shape[1]]
