"""Where, in apparent velocity and frequency, a gather is louder than its reflections."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from groundroll.analysis.whitening import quiet_level
from groundroll.gather import Array, Gather

_WINDOW = 0.256
_HOPS = 4
_FEWEST_ON_RAY = 4


@dataclass(frozen=True)
class Excess:
    velocities: Array
    """Rising apparent velocities, offset over time, of rays from the source."""
    frequencies: Array
    decibels: Array
    """(velocities, frequencies): median power along each ray, over that of the quieter traces.

    A reflection crosses a ray on few traces, and so leaves the median alone.
    """
    power: Array
    """(velocities, frequencies): the gather's power that lies nearest each ray."""
    cells: Array
    """How many short windows of the gather lie nearest each ray."""
    background: Array
    """The power at each frequency if every trace were as quiet as the quieter ones."""


def measure_excess(gather: Gather, velocities: Array) -> Excess:
    """The gather must hold live traces only, with a peak near 1."""
    duration = gather.nsamples * gather.dt
    hop = max(1, round(min(_WINDOW, duration / 5) / gather.dt / _HOPS))
    length = hop * _HOPS
    padded = np.pad(gather.samples, ((0, 0), (length // 2, length // 2)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)[:, ::hop]
    window = np.sin(np.pi * np.arange(length) / length, dtype=np.float32) ** 2
    spectra = scipy.fft.rfft(frames * window, 2 * length)[..., 1 : min(length, 48) + 1]
    frequencies = np.arange(1, spectra.shape[-1] + 1) / (2 * length * gather.dt)
    power = (spectra.real**2 + spectra.imag**2).transpose(2, 0, 1)
    times = gather.t0 + hop * gather.dt * np.arange(power.shape[-1])
    distances = np.abs(gather.offsets)

    level = quiet_level(power, distances, times, hold=0.25)
    level = level + 0.01 * np.quantile(level, 0.8, axis=0) + 1e-6 * power.mean() + 1e-30
    ratios = np.log10(power / level[:, None] + 1e-3)

    places = (distances / velocities[:, None] - gather.t0) / (hop * gather.dt)
    decibels = np.zeros((len(velocities), len(frequencies)))
    for ray, place in enumerate(places):
        traces = np.flatnonzero((place >= 0) & (place < len(times) - 1) & (distances > 0))
        if len(traces) >= _FEWEST_ON_RAY:
            before, part = place[traces].astype(int), place[traces] % 1
            along = ratios[:, traces, before] * (1 - part) + ratios[:, traces, before + 1] * part
            decibels[ray] = 10 * np.median(along, axis=1)

    apparent = distances[:, None] / np.maximum(times, gather.dt)
    nearest = np.searchsorted(np.sqrt(velocities[1:] * velocities[:-1]), apparent).ravel()
    by_ray = np.array([np.bincount(nearest, band.ravel(), len(velocities)) for band in power]).T
    background = np.minimum(power, 4 * level[:, None]).sum(axis=(1, 2), dtype=np.float64)
    cells = np.bincount(nearest, minlength=len(velocities))
    return Excess(velocities, frequencies, decibels, by_ray, cells, background)
