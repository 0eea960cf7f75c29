"""Where, in apparent velocity and frequency, a gather is louder than its reflections."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from groundroll.analysis.whitening import quiet_level
from groundroll.gather import Array, Gather

_WINDOW = 0.256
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


def measure_excess(gather: Gather, velocities: Array, fineness: int = 2) -> Excess:
    """The gather must hold live traces only, with a peak near 1.

    ``fineness`` multiplies the number of windows and of frequencies.
    """
    duration = gather.nsamples * gather.dt
    quarter = max(1, round(min(_WINDOW, duration / 5) / gather.dt / 4))
    length, hop = 4 * quarter, 2 * quarter // fineness
    padded = np.pad(gather.samples, ((0, 0), (length // 2, length // 2)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)[:, ::hop]
    window = np.sin(np.pi * np.arange(length) / length, dtype=np.float32) ** 2
    spectra = scipy.fft.rfft(frames * window, fineness * length)[..., 1 : 24 * fineness + 1]
    frequencies = np.arange(1, spectra.shape[-1] + 1) / (fineness * length * gather.dt)
    power = spectra.real**2 + spectra.imag**2
    times = gather.t0 + hop * gather.dt * np.arange(power.shape[1])
    distances = np.abs(gather.offsets)

    level = quiet_level(power.transpose(2, 0, 1), distances, times, hold=0.25 ** (2 / fineness)).T
    broad = np.sort(level, axis=1)[:, int(0.8 * len(frequencies)), None]
    level = level + 0.01 * broad + 1e-6 * power.mean() + np.float32(1e-30)
    places = (distances / velocities[:, None] - gather.t0) / (hop * gather.dt)
    places[:, distances == 0] = -1
    decibels = _medians_along(10 * np.log10(power / level + 1e-3), places)

    apparent = distances[:, None] / np.maximum(times, gather.dt)
    nearest = np.searchsorted(np.sqrt(velocities[1:] * velocities[:-1]), apparent).ravel()
    bins = nearest[:, None] * len(frequencies) + np.arange(len(frequencies))
    by_ray = np.bincount(bins.ravel(), power.ravel(), decibels.size).reshape(decibels.shape)
    background = np.minimum(power, 4 * level).sum(axis=(0, 1), dtype=np.float64)
    cells = np.bincount(nearest, minlength=len(velocities))
    return Excess(velocities, frequencies, decibels, by_ray, cells, background)


def _medians_along(values: Array, places: Array) -> Array:
    """Over the traces of ``values`` (traces, times, frequencies), at each ray's ``places``."""
    ntraces, ntimes = values.shape[:2]
    crossed = (places >= 0) & (places < ntimes - 1)
    before, part = np.divmod(np.where(crossed, places, 0), 1)
    traces, before, part = (
        np.arange(ntraces),
        before.astype(int),
        part.astype(np.float32)[..., None],
    )
    along = values[traces, before] * (1 - part) + values[traces, before + 1] * part
    along[~crossed] = np.inf
    ranked = np.sort(np.ascontiguousarray(along.transpose(0, 2, 1)), axis=-1)
    rays, counts = np.arange(len(places)), crossed.sum(axis=1)
    medians = (ranked[rays, :, (counts - 1) // 2] + ranked[rays, :, counts // 2]) / 2
    return np.where(counts[:, None] >= _FEWEST_ON_RAY, medians, 0).astype(np.float64)
