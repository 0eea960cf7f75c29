"""Sparing the first arrivals, and the quiet ahead of them, whatever a method made of them.

Near the source they lie within a period or two of far louder waves. No filter of time and
frequency can part the two, and each spreads some of the loud waves ahead of their time. So the
removal is faded in behind the first arrivals, which are picked on the input.

On some traces the ground roll itself comes first, and sparing it would keep the loudest of the
noise. A pick is spared only where it continues a refraction, in time and in amplitude. Where
the first wave is also the loudest, only the reflections' velocity can tell which of the two it is.
"""

from itertools import pairwise

import numpy as np

from groundroll.analysis.first_breaks import CLEAR_RISE, pick_first_breaks
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper
from groundroll.operators.ranks import median
from groundroll.operators.spectra import TINY, unit_peak

_FEWEST_PICKS = 6
# In periods of the gather's scale.
_HOLD, _FADE = 0.6, 0.3  # After a pick: what is left whole, and what the removal fades in over.
_OFF_THE_LINE = 0.25  # How far a near trace's pick may stray from the refraction's line.
_MOST_INTERCEPT = 1.7  # A line that meets the source later than this may be a reflection.
_MOST_LOUD_INTERCEPT = 2.5  # The same for the start of its loud part.
_AROUND = (-np.inf, -1.5, 1.8, 5.0)  # Its start: the bounds of what is ahead, within and after it.
_FAINT_AHEAD, _BRIEF = 0.025, 0.5  # Of its peak power, ahead; and of its energy, after.
_P_OVER_NMO = 0.5  # The least ratio of its velocity to the reflections'.
_SLOWEST_SURE = 1100.0  # m/s. Under this, a velocity pick may itself have followed the ground roll.
_SAME_BAND = 0.85  # Of the far traces' frequency. A start that is lower holds ground roll too.
_QUIET, _LOUD = 0.01, 0.5  # Shares of a trace's peak amplitude.
_STIRRING = 0.1  # Of a first arrival's amplitude. A trace is quieter than this until its break.
_FAINT = 0.1  # Of a trace's peak. A refraction ahead of the ground roll is fainter than this.
_NEAR_STEP = 0.25  # Wavelengths between the near traces that are asked, on a dense spread.
_TOO_FAST = 2.5  # Times the loud waves' velocity. The ground roll's own front is slower than this.
_STEEPEST_DECAY = -3.0  # Of a refraction's amplitude, as a power of distance.
_TOO_LOUD = 4.0  # Times that trend. Coupling differs by less, so the ground roll has come.


def behind_first_arrivals(gather: Gather, nmo: float | None = None) -> Array:
    """Weights for a method's noise: 0 until the first arrivals have passed, and 1 after.

    ``nmo`` is the reflections' usual velocity, if it is known.
    """
    period, amplitudes = scale_of(gather).period, np.abs(gather.samples)
    peaks = amplitudes.max(axis=1, keepdims=True)
    # A filtered, zero-phase wave may begin before the shot, and that is no silence.
    quiet = gather.times[(amplitudes >= _QUIET * peaks).argmax(axis=1)]
    loud = _first_times(gather, amplitudes >= _LOUD * peaks)
    picks = pick_first_breaks(gather)
    times = np.fmin(picks.times, loud)
    # Whatever comes first, the silence ahead of it stays silent.
    ends = np.minimum(quiet, times) - _FADE * period
    for line in gather.line_traces:
        line = line[gather.live[line] & (gather.offsets[line] != 0)]
        line = line[np.argsort(np.abs(gather.offsets[line]), kind="stable")]
        distances, is_clear = np.abs(gather.offsets[line]), picks.rises[line] > CLEAR_RISE
        arrivals = _loud_refraction(gather, line, loud[line], nmo) if nmo else None
        if not (is_loudest := arrivals is not None):
            arrivals = _refraction(distances, times[line], is_clear, loud[line], period)
        if arrivals is None:
            continue
        passed = arrivals[:, None] + (_HOLD + _FADE) * period
        head = slice(np.searchsorted(gather.times, passed.max()) + 1)
        early = amplitudes[line, head].max(axis=1, where=gather.times[head] < passed, initial=0)
        is_spared = _follows_trend(distances, early)
        if is_loudest:
            starts = unit_peak(gather.samples[line, head]) * (gather.times[head] < passed)
            slopes = np.diff(starts, prepend=starts[:, :1])
            frequencies = slopes.std(axis=1) / (starts.std(axis=1) + TINY)
            is_spared &= frequencies > _SAME_BAND * median(frequencies[len(line) // 2 :])
        elif _begins_earlier(gather, line, times[line], early):
            # These picks lie within a long wave that had already begun, so the loud ones are its.
            is_spared &= (early <= median(early)) & (early < _FAINT * peaks[line, 0])
        ends[line] = np.where(is_spared, arrivals + _HOLD * period, ends[line])
    del amplitudes  # As large as the gather.
    weights, fade = np.ones(gather.samples.shape, np.float32), np.float32(_FADE * period)
    ends = ends[:, None].astype(np.float32)
    head = slice(np.searchsorted(gather.times, ends.max() + fade) + 1)
    weights[:, head] = taper(gather.times[head].astype(np.float32), ends, ends + fade)
    return weights


def _begins_earlier(gather: Gather, line: Array, picks: Array, early: Array) -> bool:
    """Whether the nearest traces stir before their picks. ``early`` are the picks' amplitudes."""
    scale = scale_of(gather)
    step = max(int(_NEAR_STEP * scale.period * scale.velocity / (gather.spacing or 1)), 1)
    near = slice(0, _FEWEST_PICKS * step, step)
    is_stirring = np.abs(gather.samples[line[near]]) >= _STIRRING * early[near, None]
    leads = picks[near] - _first_times(gather, is_stirring)
    return bool(np.sum(leads > _OFF_THE_LINE * scale.period) > 1)


def _first_times(gather: Gather, is_reached: Array) -> Array:
    """When each row is first true, from the shot on."""
    if gather.t0 < 0:
        is_reached = is_reached & (gather.times >= 0)
    return np.asarray(gather.times[is_reached.argmax(axis=1)])


def _refraction(
    distances: Array, picks: Array, is_clear: Array, loud: Array, period: float
) -> Array | None:
    """Its time on each trace, if the nearer picks follow a fast line nearly to the source.

    ``distances`` ascend, and ``loud`` is the time at which each trace's loud waves begin.
    """
    is_near = np.arange(len(distances)) < max(2 * len(distances) // 3, _FEWEST_PICKS)
    if (is_used := is_near & is_clear).sum() < max(_FEWEST_PICKS, is_near.sum() / 2):
        return None
    slowness, intercept = _straight_line(distances[is_used], picks[is_used])
    is_fast = 0 < _TOO_FAST * slowness < median((loud / distances)[is_near])
    if not is_fast or intercept > _MOST_INTERCEPT * period:
        return None
    line, stray = intercept + slowness * distances, _OFF_THE_LINE * period
    # Farther out, a deeper refractor may come well ahead of the line.
    earliest = np.where(is_near | ~is_clear, line - stray, line - stray - (line - intercept) / 3)
    return np.asarray(np.clip(picks, earliest, line + stray))


def _loud_refraction(gather: Gather, line: Array, loud: Array, nmo: float) -> Array | None:
    """Its time on each trace, if the far traces' loudest wave is one: straight, as fast as P waves,
    and brief, with nothing ahead of it. ``line`` holds the traces, nearest first."""
    period, distances = scale_of(gather).period, np.abs(gather.offsets[line])
    if len(line) < 2 * _FEWEST_PICKS:
        return None
    far = slice(len(line) // 2, None)
    slowness, intercept = _straight_line(distances[far], loud[far])
    times, stray = intercept + slowness * distances, _OFF_THE_LINE * period
    is_straight = median(np.abs(loud - times)[far]) < 2 * stray
    is_fast = median(distances[far] - max(_P_OVER_NMO * nmo, _SLOWEST_SURE) * loud[far]) > 0
    if not (is_straight and is_fast and -period < intercept < _MOST_LOUD_INTERCEPT * period):
        return None
    powers = unit_peak(gather.samples[line[far]]) ** 2
    lags = (gather.times - loud[far, None]) / period
    ahead, within, after = (powers * ((lags > a) & (lags <= b)) for a, b in pairwise(_AROUND))
    if median(ahead.max(axis=1) - _FAINT_AHEAD * within.max(axis=1)) > 0:
        return None
    if median(after.sum(axis=1) - _BRIEF * within.sum(axis=1)) > 0:
        return None
    return np.asarray(np.minimum(loud, times + stray))


def _follows_trend(distances: Array, amplitudes: Array) -> Array:
    """Which amplitudes are not far above the power of distance that fits most of them."""
    logs = np.log(distances), np.log(amplitudes.astype(float) + 1e-300)
    slope = np.clip(_straight_line(*logs)[0], _STEEPEST_DECAY, 0)
    excess = logs[1] - slope * logs[0]
    is_far = np.arange(len(distances)) >= len(distances) / 2
    return np.asarray(is_far | (excess < median(excess) + np.log(_TOO_LOUD)))


def _straight_line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept by medians, which a few wild values do not move. ``x`` ascends."""
    half = (len(x) + 1) // 2
    rises, runs = (values[half:] - values[: len(x) - half] for values in (y, x))
    slope = median(rises / np.maximum(runs, 1e-9))
    return slope, median(y - slope * x)
