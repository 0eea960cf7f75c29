"""Running amplitudes, and sums of squares that field amplitudes cannot overflow."""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.smoothing import running_mean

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


def running_rms(samples: Array, width: int) -> Array:
    return np.sqrt(running_mean(np.square(samples, dtype=np.float64), width, shrink=True))
