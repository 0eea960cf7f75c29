"""A refraction that stands alone as a pulse. It may be the loudest wave of the record."""

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.operators.ranks import median
from groundroll.operators.spectra import rms_frequencies
from groundroll.separator.first_arrivals.line import (
    OUTRUNS,
    arrivals_up_to,
    free_of_ground_roll,
    straight_line,
)

_FEWEST_PULSES = 8
_ASKED = 12  # Far traces, on which a pulse is compared with the waves behind it.
_LOST = 3  # Once so many traces in a row lack it, the nearer ones' pulses are another wave's.
_OFF_THE_LINE = 0.5  # Periods.
_AHEAD = 2.5  # Periods before its end, at which a pulse has not begun.
# A line that meets the source later than both of these may be a reflection.
_MOST_INTERCEPT, _MOST_SHARE = 2.5, 0.2  # Periods; and of its time on the far traces.
# Ratios of frequency. A P wave has about that of the reflections, and more than the ground roll.
_LIKE_REFLECTIONS, _QUITE_LIKE_REFLECTIONS, _OVER_GROUND_ROLL = 0.7, 0.9, 1.25
_FASTER_THAN_SOIL = 1100.0  # m/s, which ground roll reaches only on bare rock.
_SOUND = (320.0, 355.0)  # m/s, from frost to desert heat.
_CHANCE = 3.0  # Times the usual energy of ambient noise, which a short window seldom exceeds.
_TAKEN = 0.05  # Of a pulse. A method that took less has told the pulse from what lies over it.


class Pulses:
    def __init__(self, gather: Gather, removed: Gather, peaks: Array, ends: Array) -> None:
        self._gather, self._removed = gather, removed
        self._peaks, self._ends, self._period = peaks, ends, scale_of(gather).period

    def spared(self, line: Array) -> tuple[Array, Array]:
        """The traces to spare, if there are any, and when the arrival has passed them."""
        nothing = line[:0], np.zeros(0)
        if (found := self._refraction(line[np.isfinite(self._peaks[line])])) is None:
            return nothing
        line, on_line = found
        ends = self._ends[line]
        whole, ahead = arrivals_up_to(ends, self._gather, line), ends - _AHEAD * self._period
        # Some methods take ambient noise from all of a trace, and that is no part of the pulse.
        ambient = _CHANCE * max(median(self._taken_up_to(ahead, line)), 0)
        least = ambient + _TAKEN * (np.diff(whole) ** 2).sum(axis=1)
        is_spared = self._taken_up_to(ends, line) > least
        if not (is_spared.any() and self._is_p_wave(on_line[:: max(len(on_line) // _ASKED, 1)])):
            return nothing
        is_spared &= free_of_ground_roll(whole, np.abs(self._gather.offsets[line]))
        return line[is_spared], ends[is_spared]

    def _taken_up_to(self, ends: Array, line: Array) -> Array:
        """The energy lost, in differences, so that ground roll that rightly went hardly counts."""
        whole, taken = (arrivals_up_to(ends, part, line) for part in (self._gather, self._removed))
        return np.asarray(np.vecdot(np.diff(whole), np.diff(taken)))

    def _refraction(self, line: Array) -> tuple[Array, Array] | None:
        """If the far pulses run straight: the traces that they lead on to, and those far ones."""
        if len(line) < _FEWEST_PULSES:
            return None
        period, far = self._period, slice(len(line) // 2, None)
        peaks, distances = self._peaks[line], np.abs(self._gather.offsets[line])
        slowness, intercept = straight_line(distances[far], peaks[far])
        latest = max(_MOST_INTERCEPT * period, _MOST_SHARE * median(peaks[far]))
        if not (slowness > 0 and -period < intercept < latest):
            # A short or distant line says little of where it meets the source.
            intercept = float(np.clip(intercept, 0, min(latest, median(peaks[far]) / 2)))
            slowness = median((peaks[far] - intercept) / distances[far])
        if slowness <= 0 or _SOUND[0] < 1 / slowness < _SOUND[1]:
            return None
        lags = (peaks - intercept - slowness * distances) / period
        # Nearer in, slower layers come ahead of the line. What comes behind it is another wave.
        belongs = (lags < _OFF_THE_LINE) & np.isfinite(self._ends[line])
        on_line = far.start + np.flatnonzero((belongs & (lags > -_OFF_THE_LINE))[far])
        if 4 * len(on_line) < len(line):  # Under half of the far traces.
            return None
        gaps = np.flatnonzero(np.convolve(belongs[: on_line[0]], np.ones(_LOST), "valid") == 0)
        belongs[: gaps.max(initial=0)] = False
        return line[belongs], line[on_line]

    def _is_p_wave(self, traces: Array) -> bool:
        """Judge the traces' pulse by what the method kept, and what it removed, behind it."""
        gather, peaks, ends = self._gather, self._peaks[traces], self._ends[traces]
        is_behind = gather.times > ends[:, None]
        removed = self._removed.samples[traces] * is_behind
        loudest = np.abs(gather.samples[traces] * is_behind - removed).argmax(axis=1)
        passed = gather.times[loudest] + self._period
        kept = arrivals_up_to(passed, gather, traces) - arrivals_up_to(
            passed, self._removed, traces
        )
        frequency = median(rms_frequencies(arrivals_up_to(ends, gather, traces)))
        of_reflections = median(rms_frequencies(kept))
        if frequency < _LIKE_REFLECTIONS * of_reflections:
            return False
        is_higher = frequency > _OVER_GROUND_ROLL * median(rms_frequencies(removed))
        outruns = median(gather.times[np.abs(removed).argmax(axis=1)] - OUTRUNS * peaks) > 0
        # With no ground roll to compare it with, only its own speed can tell.
        is_fast = median(np.abs(gather.offsets[traces]) - _FASTER_THAN_SOIL * peaks) > 0
        is_fast &= frequency > _QUITE_LIKE_REFLECTIONS * of_reflections
        return is_higher or outruns or is_fast
