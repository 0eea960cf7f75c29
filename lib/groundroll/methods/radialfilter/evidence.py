"""A coarse map of ground roll: how far laterally rough power stands above the reflections."""

from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.spectra import bin_frequencies, windowed_basis
from groundroll.methods.radialfilter.wiener import nth_smallest

_TRACES = 28
_BINS = 12
_HOP = 0.064
# Traces this many metres apart see reflections alike, and ground roll not.
_LAG = 35.0
_LEVEL_QUANTILE = 0.3
# Some of any event's power is rough, however low the level.
_ROUGH_SHARE = np.float32(0.03)
_GREATEST_RATIO = np.float32(1000)
_TINY = np.float32(1e-24)


@dataclass(frozen=True)
class Evidence:
    offsets: Array
    times: Array
    frequencies: Array
    excess: Array
    """(offsets, times, frequencies), in dB."""
    power: Array
    """The rough power itself."""


def gather_evidence(
    samples: Array, offsets: Array, dt: float, t0: float, spacing: float
) -> Evidence | None:
    """For live traces at rising offsets; None if they are too few or too short to tell."""
    hop = max(round(min(_HOP / dt, samples.shape[1] / 16)), 1)
    lag = int(min(max(round(_LAG / spacing), 1), max(len(samples) // 12, 1)))
    count, nwindows = min(_TRACES, len(samples) - 2 * lag), samples.shape[1] // hop - 1
    if count < 1 or nwindows < 3:
        return None
    centres = lag + (2 * np.arange(count) + 1) * (len(samples) - 2 * lag) // (2 * count)
    nbins = min(_BINS, hop)
    frames = _frames(samples, centres, lag, hop, nwindows)
    spectra = frames.reshape(-1, 2 * hop) @ windowed_basis(hop, _BINS)
    smooth, rough, averaged = _powers(spectra, count)
    level = nth_smallest(averaged, int(_LEVEL_QUANTILE * count)).reshape(nwindows, _BINS)
    excess = _ratios(smooth, rough, level)
    np.log(excess, out=excess)
    excess *= np.float32(10 / np.log(10))
    return Evidence(
        offsets[centres],
        t0 + dt * hop * np.arange(1, nwindows + 1),
        bin_frequencies(hop, nbins, dt),
        excess.reshape(count, nwindows, _BINS)[:, :, :nbins],
        rough.reshape(count, nwindows, _BINS)[:, :, :nbins],
    )


@kernel
def _frames(samples: Array, centres: Array, lag: int, hop: int, nwindows: int) -> Array:
    """Overlapping windows of each centre trace plus, and minus, the mean of its neighbours."""
    frames = np.empty((2, len(centres), nwindows * 2 * hop), np.float32)
    for row, centre in enumerate(centres):
        left, middle, right = samples[centre - lag], samples[centre], samples[centre + lag]
        smooth, rough = frames[0, row], frames[1, row]
        for window in range(nwindows):
            for k in range(2 * hop):
                source, target = np.uintp(window * hop + k), np.uintp(2 * window * hop + k)
                mean = np.float32(0.5) * (left[source] + right[source])
                smooth[target], rough[target] = middle[source] + mean, middle[source] - mean
    return frames


@kernel
def _powers(spectra: Array, count: int) -> Array:
    """Smooth power, rough power, and the first averaged over three frequencies."""
    powers = np.empty(3 * len(spectra) // 2 * _BINS, np.float32)
    flat, size = spectra.ravel(), len(spectra) // 2 * _BINS
    for row in range(len(spectra)):
        for c in range(_BINS):
            real, imag = (
                flat[np.uintp(2 * _BINS * row + c)],
                flat[np.uintp(_BINS * (2 * row + 1) + c)],
            )
            powers[np.uintp(_BINS * row + c)] = real * real + imag * imag + _TINY
    smooth, averaged = powers[:size], powers[2 * size :]
    for k in range(size - 2):
        averaged[k + 1] = (smooth[k] + smooth[k + 1] + smooth[k + 2]) * np.float32(1 / 3)
    for k in range(0, size, _BINS):
        averaged[k] = (smooth[k] + smooth[k + 1]) / 2
        averaged[k + _BINS - 1] = (smooth[k + _BINS - 1] + smooth[k + _BINS - 2]) / 2
    return powers.reshape(3, count, size // count)


@kernel
def _ratios(smooth: Array, rough: Array, level: Array) -> Array:
    """Rough power over the level, which is first made to fall steadily with time."""
    nwindows = len(level)
    steady = np.zeros((nwindows + 1) * _BINS, np.float32)
    for window in range(nwindows - 1, -1, -1):
        first, stop = max(window - 1, 0), min(window + 5, nwindows)
        for c in range(_BINS):
            total = np.float32(0)
            for other in range(first, stop):
                total += level[other, c]
            steady[window * _BINS + c] = max(
                total / (stop - first), steady[(window + 1) * _BINS + c]
            )
    ratios = np.empty_like(rough)
    for row in range(len(rough)):
        for k in range(rough.shape[1]):
            ratio = rough[row, k] / (steady[k] + _ROUGH_SHARE * smooth[row, k])
            ratios[row, k] = min(max(ratio, np.float32(1)), _GREATEST_RATIO)
    return ratios
