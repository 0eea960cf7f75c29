"""Residual statics, by Ronen and Claerbout's maximisation of stack power.

A station's delay is the shift that best lines its traces up with their pilots, which are stacks
of the other traces at their midpoints. Correlations add, so they can be summed in any parts.
"""

import numpy as np
from scipy import fft

from groundroll.gather import Array

_LONGEST_STEP = 0.012  # s in one round: under half a period, so that no cycle is skipped.
LAGS = np.linspace(-_LONGEST_STEP, _LONGEST_STEP, 49)
STEP_TAKEN = 0.85
"""Of a round's best step. Sources and receivers move at once, and may both answer one error."""
_LONG_LAG_PENALTY = 0.3  # The share of its height that a peak at the longest lag loses.


def correlations(traces: Array, pilots: Array, dt: float) -> Array:
    """The sum over t of trace(t + lag) pilot(t), as (traces, LAGS).

    Balance the traces first, so that no loud window decides.
    """
    length = fft.next_fast_len(traces.shape[1] + round(2 * _LONGEST_STEP / dt), real=True)
    products = fft.rfft(traces, length) * fft.rfft(pilots, length).conj()
    advances = np.exp(2j * np.pi * np.outer(fft.rfftfreq(length, dt), LAGS)).astype(np.complex64)
    return np.asarray((products @ advances).real)


def delay_steps(sums: Array) -> Array:
    """How much later each station is than thought, from the sum of its traces' correlations.

    Of peaks that are nearly alike, the nearest to zero is taken.
    """
    favoured = sums * (1 - _LONG_LAG_PENALTY * (LAGS / _LONGEST_STEP) ** 2)
    return np.where(favoured.max(axis=-1) > 0, STEP_TAKEN * LAGS[favoured.argmax(axis=-1)], 0)
