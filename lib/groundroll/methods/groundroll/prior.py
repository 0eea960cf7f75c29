"""Reflections known from elsewhere, such as other shots, as the mean of the last fit.

The prior is believed as far as it explains what the gather shows alone, where that is quiet. The
signal's variances shrink to what it leaves, so a prior that explains nothing changes nothing.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

_NEIGHBOURHOOD = (15, 3, 2.2)  # Traces, frames and frequencies over which it is judged.
_MOST_SCALE = 1.2
_LEAST_UNEXPLAINED = 0.03
_LEAST_KEPT = 0.02  # What dips or is incoherent always keeps this share of its variance.


def matched(prior: Array, signal: Array, noise: Array, level: Array) -> tuple[Array, Array]:
    """The prior scaled to the signal, and the share of the signal's power that it leaves."""
    powers = power(signal), power(prior)
    is_given = powers[1].any(axis=-1, keepdims=True)
    weights = is_given / (level + smooth(2 * power(noise) + 0.3 * sum(powers), 0.7, 0, 0.7))
    own, foreseen, shared = (
        smooth(weights * values, *_NEIGHBOURHOOD) + np.float32(floor)
        for values, floor in zip((*powers, (signal * prior.conj()).real), (1e-9, 1e-9, 0))
    )
    scale = np.clip(shared / foreseen, 0, _MOST_SCALE)
    explained = np.clip(scale * (2 * shared - scale * foreseen) / own, 0, 1)
    return scale * prior, 1 - np.float32(1 - _LEAST_UNEXPLAINED) * explained * is_given


def narrowed(
    amplitudes: Array, steps: Array, kept: Array, unexplained: Array
) -> tuple[Array, Array, Array]:
    """An expectation's arrays, for what the prior leaves."""
    amplitudes, steps = amplitudes.copy(), steps.copy()
    amplitudes[0] *= unexplained
    # The rest of the reflections is less alike from trace to trace than the whole.
    steps[:, 0] *= np.hypot(*steps[:, 0]) ** (5 * (1 - unexplained))
    # Where primaries are nearly all of the signal, a doubtful event is more likely noise.
    left = kept * (_LEAST_KEPT + (1 - _LEAST_KEPT) * unexplained**3)
    total = left + (1 - kept)
    amplitudes[1:] *= np.sqrt(total)
    return amplitudes, steps, left / total
