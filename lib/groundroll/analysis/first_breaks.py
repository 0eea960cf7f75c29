"""Where each trace's record begins, picked without regard to its offset."""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.analysis.scale import time_scale

CLEAR_RISE = 10.0
"""dB. With a smaller rise in power, a pick is a guess."""
_BEFORE_THE_SHOT = 0.25  # Windows of a record before time zero that count as its quiet start.
_WINDOW = 0.05  # s: about a period of a first arrival.
_STRONG_AMPLITUDE = 0.3  # Of the trace's peak. No first break is later than such a sample.
_SILENCE = 1e-5  # Power, relative to the peak's: a filter's precursors are fainter.
_ARRIVAL_POWER_RATIO = 8.0  # A window this much stronger than all before it holds an arrival.


@dataclass(frozen=True)
class FirstBreaks:
    times: Array
    """In seconds; NaN on dead traces."""
    rises: Array
    """The rise in power there, in dB."""


def pick_first_breaks(gather: Gather) -> FirstBreaks:
    """Pick each trace where two variances fit it best (Akaike's criterion, after Maeda).

    Over the n samples up to just past the first clear arrival, the pick k minimises

        AIC(k) = k log(variance before k) + (n - k) log(variance after k)

    Mend spikes and bias first. A pick on a muted trace is the end of its mute, or later.
    """
    window = max(round(_WINDOW * time_scale(gather) / gather.dt), 3)
    # Differences weaken the long waves of ground roll and wind, which have no sharp start.
    start = int(gather.recorded.any(axis=0).argmax())  # The recorder may have started late.
    # Nothing arrives before the shot, whatever the swing of a hammer has shaken.
    earliest = int(np.searchsorted(gather.times, 0) - _BEFORE_THE_SHOT * window)
    start = max(start, min(earliest, gather.nsamples - 2))
    samples = gather.samples[:, start:].astype(float)
    slopes = np.diff(samples, axis=1, prepend=samples[:, :1])
    powers = (slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)) ** 2
    sums = np.cumsum(powers + _SILENCE, axis=1)
    counts = np.arange(1, samples.shape[1] + 1)
    power_ahead = (sums[:, np.minimum(counts - 1 + window, counts[-1] - 1)] - sums) / window
    has_begun = (power_ahead > _ARRIVAL_POWER_RATIO * sums / counts) & (counts > window // 2)
    starts = (has_begun | (powers >= _STRONG_AMPLITUDE**2)).argmax(axis=1)
    picks, rises = _minimise_aic(sums, np.minimum(starts + 3 * window // 2, counts[-1] - 1), window)
    times = np.where(gather.live, gather.times[start + picks], np.nan)
    return FirstBreaks(times, np.where(gather.live, 10 * np.log10(rises), 0))


def _minimise_aic(sums: Array, ends: Array, window: int) -> tuple[Array, Array]:
    """Return the sample before each end that minimises AIC, and the rise in power across it.

    ``sums`` is each trace's cumulative power.
    """
    rows, counts = np.arange(len(sums)), np.arange(1, ends.max() + 2)
    before = sums[:, : len(counts)]
    remaining = ends[:, None] + 1 - counts
    after = np.maximum(sums[rows, ends, None] - before, _SILENCE) / np.maximum(remaining, 1)
    aic = counts * np.log(before / counts) + remaining * np.log(after)
    picks = np.where((remaining > 0) & (counts > 1), aic, np.inf).argmin(axis=1)
    last = np.minimum(picks + window, ends)
    energy = np.maximum(sums[rows, last] - sums[rows, picks], _SILENCE)
    power_after = energy / np.maximum(last - picks, 1)
    return picks, power_after / (sums[rows, picks] / (picks + 1))
