"""Running means, and sums of squares that field amplitudes cannot overflow."""

import numpy as np

from groundroll.gather import Array

# Ratios are reported within this many decibels, so that they stay finite numbers.
DECIBEL_LIMIT = 150.0


def energy(samples: Array) -> float:
    return float(np.square(samples, dtype=np.float64).sum())


def decibels(numerator: float, denominator: float) -> float:
    """A ratio of energies. Nothing over nothing is 0 dB."""
    if not (numerator and denominator):
        return DECIBEL_LIMIT * (bool(numerator) - bool(denominator))
    ratio = 10 * (np.log10(numerator) - np.log10(denominator))
    return float(np.clip(ratio, -DECIBEL_LIMIT, DECIBEL_LIMIT))


def running_mean(values: Array, width: int, axis: int = -1) -> Array:
    """The mean over a centred window of ``width`` (made odd), cut short at the ends."""
    values = np.moveaxis(values, axis, -1)
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, dtype=np.float64, out=sums[..., 1:])
    half = min(width // 2, count)
    first = np.maximum(np.arange(count) - half, 0)
    last = np.minimum(np.arange(count) + half + 1, count)
    return np.moveaxis((sums[..., last] - sums[..., first]) / (last - first), -1, axis)


def running_rms(samples: Array, width: int) -> Array:
    return np.sqrt(np.maximum(running_mean(np.square(samples, dtype=np.float64), width), 0))
