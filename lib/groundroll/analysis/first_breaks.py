"""Where each trace's record begins, picked without regard to its offset."""

from dataclasses import astuple, dataclass

import numpy as np

from groundroll.analysis.scale import time_scale
from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import running_sums

CLEAR_RISE = 10.0
"""dB. With a smaller rise in power, a pick is a guess."""
_BEFORE_THE_SHOT = 0.25  # Windows of a record before time zero that count as its quiet start.
_WINDOW = 0.05  # s: about a period of a first arrival.
_BLOCK_SAMPLES = 2**20  # Picked at once, which bounds the memory.
_FIRST_LOOK = 8  # Windows.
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
    if (count := min(gather.samples.size // _BLOCK_SAMPLES, gather.ntraces)) < 2:
        return _picked(gather, window)
    blocks = np.array_split(np.arange(gather.ntraces), count)
    picks = [astuple(_picked(gather.take(traces), window)) for traces in blocks]
    return FirstBreaks(*np.hstack(picks))


def _picked(gather: Gather, window: int) -> FirstBreaks:
    # Differences weaken the long waves of ground roll and wind, which have no sharp start.
    start = int(gather.recorded.any(axis=0).argmax())  # The recorder may have started late.
    # Nothing arrives before the shot, whatever the swing of a hammer has shaken.
    earliest = int(np.searchsorted(gather.times, 0) - _BEFORE_THE_SHOT * window)
    start = max(start, min(earliest, gather.nsamples - 2))
    halves = np.float32(0.5) * gather.samples[:, start:]  # Whose differences cannot overflow.
    slopes = np.empty_like(halves)
    np.subtract(halves.ravel()[1:], halves.ravel()[:-1], out=slopes.ravel()[1:])
    slopes[:, 0] = 0
    gains = 1 / (np.abs(slopes, out=slopes).max(axis=1).astype(float) + 1e-300)
    picks, rises = np.zeros(gather.ntraces, int), np.ones(gather.ntraces)
    # Most breaks come early, so only the traces that show none yet are read further.
    waiting, length = np.flatnonzero(gather.live), _FIRST_LOOK * window
    while waiting.size:
        powers = (slopes[waiting, :length] * gains[waiting, None]) ** 2
        sums = running_sums(powers + _SILENCE)
        ends = _first_arrivals(powers, sums, window) + 3 * window // 2
        is_done = (ends < length) | (length >= slopes.shape[1])
        if is_done.any():
            ends, done = np.minimum(ends[is_done], sums.shape[1] - 1), waiting[is_done]
            picks[done], rises[done] = _minimise_aic(sums[is_done], ends, window)
        waiting, length = waiting[~is_done], 2 * length
    times = np.where(gather.live, gather.times[start + picks], np.nan)
    return FirstBreaks(times, 10 * np.log10(rises))


def _first_arrivals(powers: Array, sums: Array, window: int) -> Array:
    """Return the first sample that is strong or precedes a far stronger window; or the count."""
    counts = np.arange(1, powers.shape[1] + 1)
    later = np.hstack([sums[:, window:], sums[:, -1:].repeat(min(window, len(counts)), axis=1)])
    has_begun = later > sums * (1 + _ARRIVAL_POWER_RATIO * window / counts)
    has_begun[:, : window // 2] = False
    has_begun |= powers >= _STRONG_AMPLITUDE**2
    return np.where(has_begun.any(axis=1), has_begun.argmax(axis=1), len(counts))


def _minimise_aic(sums: Array, ends: Array, window: int) -> tuple[Array, Array]:
    """Return the sample before each end that minimises AIC, and the rise in power across it.

    ``sums`` is each trace's cumulative power.
    """
    rows, counts = np.arange(len(sums)), np.arange(1.0, ends.max() + 2)
    before = sums[:, : len(counts)]
    remaining = ends[:, None] + 1 - counts
    after = np.maximum(sums[rows, ends, None] - before, _SILENCE) / np.maximum(remaining, 1)
    aic = counts * np.log(before / counts) + remaining * np.log(after)
    aic[remaining <= 0] = aic[:, 0] = np.inf
    picks = aic.argmin(axis=1)
    last = np.minimum(picks + window, ends)
    energy = np.maximum(sums[rows, last] - sums[rows, picks], _SILENCE)
    power_after = energy / np.maximum(last - picks, 1)
    return picks, power_after / (sums[rows, picks] / (picks + 1))
