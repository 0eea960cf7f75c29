"""Residual statics, by Ronen and Claerbout's maximisation of stack power.

A station's delay is the shift that best lines its traces up with their pilots, which are stacks
of the other traces at their midpoints. Correlations add, so they can be summed in any parts.
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

_LONGEST_STEP = 0.38  # Periods in one round: under half of one, so that no cycle is skipped.
LAGS = np.linspace(-_LONGEST_STEP, _LONGEST_STEP, 49)
"""In periods."""
STEP_TAKEN = 0.85
"""Of a round's best step. Sources and receivers move at once, and may both answer one error."""
_LONG_LAG_PENALTY = 0.3  # The share of its height that a peak at the longest lag loses.
_INDEPENDENT_SAMPLES = 2  # In a period.
_TAPER = 2  # Samples: the deviation of a Gaussian on the sinc that interpolates between lags.
# To move a station, a peak must stand so many standard deviations over chance, and be worth so many
# periods of one clean trace besides.
_LEAST_SIGNIFICANCE, _LEAST_PEAK = 3.0, 1.0


def correlations(traces: Array, pilots: Array, period: float) -> Array:
    """The integral of trace(t + lag) pilot(t), with t in periods, as a row of ``LAGS`` a trace.

    One more column holds the variance that chance would give it. ``period`` is in samples.
    Balance the traces to an rms of 1 first, so that no loud window decides.
    """
    reach = int(_LONGEST_STEP * period) + 4 * _TAPER
    padded = np.zeros((len(traces), traces.shape[1] + 2 * reach), np.float32)
    padded[:, reach:-reach] = traces
    apart = np.arange(-reach, reach + 1)[:, None] - period * LAGS
    between = np.sinc(apart) * np.exp(-0.5 * (apart / _TAPER) ** 2) / period
    sums = _at_whole_lags(padded, np.ascontiguousarray(pilots, np.float32)) @ between
    products = traces * pilots
    variances = np.vecdot(products, products) / period / _INDEPENDENT_SAMPLES
    return np.column_stack([sums, variances])


@kernel
def _at_whole_lags(padded: Array, pilots: Array) -> Array:
    sums = np.empty((len(pilots), padded.shape[1] - pilots.shape[1] + 1))
    for row, lag in np.ndindex(sums.shape):
        trace, pilot, total = padded[row, lag:], pilots[row], np.float32(0)
        for at in range(len(pilot)):
            total += trace[at] * pilot[at]
        sums[row, lag] = total
    return sums


def delay_steps(sums: Array) -> Array:
    """By how many periods each station is later than thought, from its summed ``correlations``.

    Of peaks that are nearly alike, the nearest to zero is taken.
    """
    favoured = sums[..., :-1] * (1 - _LONG_LAG_PENALTY * (LAGS / _LONGEST_STEP) ** 2)
    least = _LEAST_SIGNIFICANCE * np.sqrt(sums[..., -1]) + _LEAST_PEAK
    is_significant = favoured.max(axis=-1) > least
    return np.where(is_significant, STEP_TAKEN * LAGS[favoured.argmax(axis=-1)], 0)
