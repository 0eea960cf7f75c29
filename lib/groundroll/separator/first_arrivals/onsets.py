"""A refraction that is known by its first breaks, which far outrun the loud waves."""

import numpy as np

from groundroll.analysis.first_breaks import CLEAR_RISE, pick_first_breaks
from groundroll.analysis.scale import scale_of
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.ranks import median
from groundroll.separator.first_arrivals.line import (
    FADE,
    OUTRUNS,
    arrivals_up_to,
    free_of_ground_roll,
    straight_line,
)

_FEWEST_PICKS = 6
# In periods of the gather's scale.
_HOLD = 0.6  # What is left whole after a pick.
_OFF_THE_LINE = 0.25  # How far a near trace's pick may stray from the refraction's line.
_MOST_INTERCEPT = 1.7  # A line that meets the source later than this may be a reflection.
_QUIET, _LOUD = 0.01, 0.5  # Shares of a trace's peak amplitude.
_STIRRING = 0.1  # Of a first arrival's amplitude. A trace is quieter than this until its break.
_FAINT = 0.1  # Of a trace's peak. A refraction ahead of the ground roll is fainter than this.
_NEAR_STEP = 0.25  # Wavelengths between the near traces that are asked, on a dense spread.


class Onsets:
    def __init__(self, gather: Gather) -> None:
        self._gather, self._scale = gather, scale_of(gather)
        picks, times = pick_first_breaks(gather), gather.times
        self._shot = int(times.searchsorted(0))
        self._peaks = np.maximum(gather.samples.max(axis=1), -gather.samples.min(axis=1))
        self._loud = times[_first_reaching(gather.samples, _LOUD * self._peaks, self._shot)]
        self._picks, self._is_clear = np.fmin(picks.times, self._loud), picks.rises > CLEAR_RISE
        # A filtered, zero-phase wave may begin before the shot, and that is no silence.
        stirs = times[_first_reaching(gather.samples, _QUIET * self._peaks, 0)]
        self.silent_until: Array = np.minimum(stirs, self._picks)

    def spared(self, line: Array) -> tuple[Array, Array]:
        """The traces to spare, if there are any, and when the arrival has passed them."""
        distances = np.abs(self._gather.offsets[line])
        if (begun := self._refraction(line, distances)) is None:
            return line[:0], np.zeros(0)
        ends = begun + (_HOLD + FADE) * self._scale.period
        arrivals = arrivals_up_to(ends, self._gather, line)
        is_spared = free_of_ground_roll(arrivals, distances)
        sizes = np.abs(arrivals).max(axis=1)
        if self._begins_earlier(line, sizes):
            # These picks lie within a long wave that had already begun, so the loud ones are its.
            is_spared &= (sizes <= median(sizes)) & (sizes < _FAINT * self._peaks[line])
        return line[is_spared], ends[is_spared]

    def _refraction(self, line: Array, distances: Array) -> Array | None:
        """Its time on each trace, if the nearer picks follow a fast line nearly to the source."""
        picks, is_clear, period = self._picks[line], self._is_clear[line], self._scale.period
        is_near = np.arange(len(line)) < max(2 * len(line) // 3, _FEWEST_PICKS)
        if (is_used := is_near & is_clear).sum() < max(_FEWEST_PICKS, is_near.sum() / 2):
            return None
        slowness, intercept = straight_line(distances[is_used], picks[is_used])
        is_fast = 0 < OUTRUNS * slowness < median((self._loud[line] / distances)[is_near])
        if not is_fast or intercept > _MOST_INTERCEPT * period:
            return None
        times, stray = intercept + slowness * distances, _OFF_THE_LINE * period
        # Farther out, a deeper refractor may come well ahead of the line.
        leads = np.where(is_near | ~is_clear, 0, (times - intercept) / 3)
        return np.asarray(np.clip(picks, times - stray - leads, times + stray))

    def _begins_earlier(self, line: Array, sizes: Array) -> bool:
        """Whether the nearest traces stir before their picks, whose amplitudes are ``sizes``."""
        gather, scale = self._gather, self._scale
        step = max(int(_NEAR_STEP * scale.period * scale.velocity / (gather.spacing or 1)), 1)
        near = slice(0, _FEWEST_PICKS * step, step)
        levels = (_STIRRING * sizes[near]).astype(np.float32)
        stirs = gather.times[_first_reaching(gather.samples[line[near]], levels, self._shot)]
        return bool(np.sum(self._picks[line[near]] - stirs > _OFF_THE_LINE * scale.period) > 1)


@kernel
def _first_reaching(samples: Array, levels: Array, start: int) -> Array:
    """Each trace's first sample, from ``start`` on, that is as large as its level; or else 0."""
    firsts = np.zeros(len(samples), np.intp)
    for index in range(len(samples)):
        for i in range(np.uintp(start), np.uintp(samples.shape[1])):
            if abs(samples[index, i]) >= levels[index]:
                firsts[index] = i
                break
    return firsts
