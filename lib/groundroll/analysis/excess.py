"""How far a gather stands above the reflections' quiet level, by trace, time and frequency.

On each trace, the short-time power P is compared with the quiet level Q:

    excess(x, t, f) = 10 log10(P(x, t, f) / Q(t, f))

The constants here are in standard units (``analysis.scale``).
"""

from dataclasses import replace

import numpy as np

from groundroll.analysis import covered
from groundroll.analysis.levels import has_arrived, quiet_level, reflection_level
from groundroll.analysis.onsets import (
    are_too_early,
    find_onsets,
    find_overgain,
    onset_velocity,
    speed_factor,
    undoing_gain,
)
from groundroll.analysis.reach import reached_traces
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.gather import STANDARD, Array, Gather, Scale
from groundroll.operators.bandpass import Response
from groundroll.operators.ranks import medians
from groundroll.operators.resample import evenly_among, linear_blend
from groundroll.operators.smoothing import binomial_mean
from groundroll.operators.spectra import median_frequency, power
from groundroll.operators.stft import ShortTimeTransform

WAVELET_LEAD = 0.1
"""s by which a zero-phase wavelet's front precedes its ray."""
_WINDOW = 0.256  # s, so frequencies are about 4 Hz apart.
_FEWEST_WINDOWS = 5.5  # In a record of very few periods, they are shortened.
_MAX_TRACES, _MAX_FREQUENCIES = 32, 24  # Few, since nearly every run pays for this measurement.
# s. Power is gained by time until then. Rays are followed as long, or until this share has passed.
_HORIZON, _MOST_POWER = 3.0, 0.97
_LEAST_GAIN = 0.02
_MOST_LINES = 5  # Of a 3-D shot, from its nearest to its farthest, that are measured singly.
_LONGEST_TIP, _AFTER_TIP = 1.5, 4  # s of the cone's tip; and frames whose level stands in for its.
_FILLED = 0.65  # Of the traces. With ground roll on so many, the quiet level is its own.
_IN_BAND = 0.1  # Of the level at its peak frequency.
_MIN_TRACES_AHEAD = 3  # Of the cone, for their median to count.
_MIN_BREAK_VELOCITY = 800.0  # m/s. A slower onset is the ground roll's own.
_MOST_OVER_QUIET = 2.0  # The reflections' power in a whole band, over their quiet level.


class Excess:
    """How far short-time spectra stand above the quiet level, on a few traces of a gather.

    The methods take and return the gather's units. The attributes are in the standard ones of
    ``scale``. That is the ``measured`` scale, made faster where the onsets outrun it.
    """

    def __init__(self, gather: Gather, beneath: bool = True) -> None:
        """Without ``beneath``, no level is sought under ground roll that covers every trace."""
        self.is_enough = can_show_a_cone(gather)
        self.measured = scale = scale_of(gather)
        reached = np.sort(reached_traces(gather))
        chosen = evenly_among(reached, _MAX_TRACES) if reached.size else np.zeros(1, int)
        few = in_standard_units(replace(gather.take(chosen), scale=scale))
        sound = np.isfinite(onsets := find_onsets(few, overgain := find_overgain(few)))
        # A weak side of the spread has no onsets, and is left out.
        samples, offsets, onsets = few.samples[sound], few.offsets[sound], onsets[sound]
        distances, self.nyquist = np.abs(offsets), few.nyquist
        length = min(_WINDOW / few.dt, few.nsamples / _FEWEST_WINDOWS)
        transform = ShortTimeTransform(gather.nsamples, 4 * max(round(length / 4), 1))
        self.transform = transform
        self.times = few.t0 + few.dt * transform.centres
        self.frequencies = transform.frequencies(few.dt)[1 : _MAX_FREQUENCIES + 1]
        peak = max(float(np.abs(samples).max()), 1e-37)
        spectra = transform.few_bins(samples / np.float32(peak), 1, len(self.frequencies) + 1)
        self.gain = mild_gain(self.times) * undoing_gain(self.times, overgain)
        """Of the power in each frame. With it, reflections stay level or fade."""
        gain = self.gain[:, None]
        self._unit = peak**2 / gain
        self.power = gain.astype(np.float32) * power(spectra)
        """P, as (traces, frames, frequencies)."""
        passed = np.cumsum(self.power.sum(axis=0).sum(axis=1, dtype=float))
        self.horizon = max(_HORIZON, self.times[np.argmax(passed >= _MOST_POWER * passed[-1])])
        """The time by which nearly all the power has passed. Later, a ray would show only quiet."""
        self.busy = slice(max(np.sum(self.times <= self.horizon), 2))
        """The frames until then. However long the record runs on, they are the same."""

        self.covered = np.zeros(spectra.shape[1:], bool)
        """The (frames, frequencies) at which no trace is clear of ground roll."""
        if may_be_covered := beneath and self.is_enough and covered.may_be_covered(distances):
            positions = gather.positions[chosen[sound]] / scale.length
            axes = self.times[self.busy], self.frequencies, distances, positions
            self.covered[self.busy] = covered.slow_cells(spectra[:, self.busy], *axes)
        if self.covered.any():  # Then the onsets may be the ground roll's.
            onsets = np.minimum(onsets, distances / STANDARD.velocity)
        factor = speed_factor(distances, onsets)
        if are_too_early(distances, onsets):  # They are no reason to outrun ordinary ground.
            factor = min(factor, max(1 / scale.speed, 1))
        self.scale, self.offsets = Scale(scale.period, factor * scale.velocity), offsets / factor
        self.first_breaks = max(onset_velocity(distances / factor, onsets), _MIN_BREAK_VELOCITY)
        """Their velocity, in m/s."""
        self._arrived = has_arrived(distances / factor, self.times, onsets)
        self.level = reflection_level(self.power, self._arrived)
        """Q, as (frames, frequencies)."""
        self._first = first = int((self._arrived.mean(axis=0) > 0.5).argmax())
        if may_be_covered:
            cells, level = self.covered[self.busy], self.level[self.busy]
            cells[:] = covered.with_edges(cells | covered.loud_low_cells(level, first))
            level[:] = covered.level_beneath(level, cells, first)
        self.decibels = 10 * np.log10(self.power / self.level + np.float32(1e-3))

    def look_along_lines(self, shot: Gather) -> None:
        """Add the cover of a 3-D shot's lines, and the level beneath it.

        The few traces that stand for the whole shot lie too far apart to show a slow wave.
        """
        lines = [traces for traces in shot.line_traces if shot.live[traces].any()]
        lines.sort(key=lambda traces: np.abs(shot.offsets[traces]).min())
        chosen = np.unique(np.linspace(0, len(lines) - 1, _MOST_LINES).round().astype(int))
        each = [Excess(replace(shot.take(lines[at]), scale=self.measured)) for at in chosen]
        counts = np.sum([line.covered for line in each], axis=0)
        logs = sum(line.covered * np.log(line.level * line._unit / self._unit) for line in each)
        beneath = np.minimum(self.level, np.exp(logs / np.maximum(counts, 1)), dtype=np.float32)
        self.level = np.where(counts, beneath, self.level)
        self.covered |= counts > 0

    def look_under_band(self, count: int) -> None:
        """Cover so many of the lowest frequencies at all times, and find the level beneath."""
        cells, level = self.covered[self.busy], self.level[self.busy]
        cells[:, :count] = True
        level[:] = covered.level_beneath(level, cells, self._first)
        self.decibels = 10 * np.log10(self.power / self.level + np.float32(1e-3))

    def look_under_tip(self, vmin: float, vmax: float, fmax: float) -> None:
        """Lower the level below ``fmax`` in the first frames, while this cone fills the traces.

        Reflections there have about the spectrum of the frames that follow. Noise only adds
        power, so the frequency that stands least above those says how much brighter they are.
        """
        hop, distances = self.times[1] - self.times[0], np.abs(self.offsets) * self.scale.speed
        reach = np.multiply.outer(distances, (1 / vmax, 1 / vmin))
        in_cone = (reach[:, :1] <= self.times + hop) & (reach[:, 1:] >= self.times - hop)
        is_filled = (in_cone & self._arrived).sum(axis=0) >= _FILLED * self._arrived.sum(axis=0)
        is_tip = (is_filled | (self.times <= hop)) & (self.times < _LONGEST_TIP)
        end = int(is_tip.argmin())
        if len(following := self.level[end : end + _AFTER_TIP]) < _AFTER_TIP:
            return
        tip, usual = self.level[:end], following.max(axis=0)
        brighter = (tip / usual)[:, usual > _IN_BAND * usual.max()].min(axis=1, keepdims=True)
        is_low = self.frequencies <= fmax * self.scale.time
        np.minimum(tip, _MOST_OVER_QUIET * np.maximum(brighter, 1) * usual, out=tip, where=is_low)

    def level_at(self, times: Array, frequencies: Array) -> Array:
        """Return the quiet level, (times, frequencies), as the variance of white noise as loud."""
        return np.exp(self._at(np.log(self._unit * self.level), times, frequencies))

    def levels_at(self, vmax: float, times: Array, frequencies: Array) -> Array:
        """Return ``level_at``, and in the same form the median power ahead of the ray ``vmax``."""
        levels = np.array([self.level, self._level_ahead(vmax)])
        return np.exp(self._at(np.log(self._unit * levels), times, frequencies))

    def covered_at(self, times: Array, frequencies: Array) -> Array:
        """Return ``covered``, as (times, frequencies) from 0 to 1."""
        return self._at(self.covered, times, frequencies).astype(np.float32)

    def usual_spectrum(self) -> Array:
        """Return the shape of the quiet level over ``frequencies``, at a typical time."""
        level = self.level[self.busy]
        return medians(level.T / level.sum(axis=1))

    def usual_frequency(self) -> float:
        """Return the median frequency of that spectrum."""
        return median_frequency(self.usual_spectrum(), self.frequencies / self.scale.time)

    def most_power(self, gather: Gather, response: Response) -> Array:
        """Return the most power that filtered reflections have at each time; inf unless covered.

        It bounds a level that is measured across the traces, none of which may be quiet.
        """
        if not self.covered.any():
            return np.full(gather.nsamples, np.inf, np.float32)
        frequencies = self.frequencies / self.scale.time
        powers = self.level_at(gather.times, frequencies) @ response(frequencies) ** 2
        return np.asarray(_MOST_OVER_QUIET * powers * frequencies[0] / gather.nyquist, np.float32)

    def _level_ahead(self, vmax: float) -> Array:
        """Where too few traces lie ahead of the cone, the nearest time with enough stands in."""
        reached = vmax / self.scale.speed * (self.times + WAVELET_LEAD)
        is_ahead = self._arrived & (np.abs(self.offsets)[:, None] > reached) & (self.times > 0)
        known = np.flatnonzero(is_ahead.sum(axis=0) >= _MIN_TRACES_AHEAD)
        if not known.size:
            return self.level
        usual = quiet_level(self.power[:, known], is_ahead[:, known], 0.5)
        nearest = np.abs(np.arange(len(self.times))[:, None] - known).argmin(axis=1)
        level = binomial_mean(usual)[nearest] * (self.gain / self.gain[known[nearest]])[:, None]
        return np.asarray(level + 1e-4 * self.level)

    def _at(self, values: Array, times: Array, frequencies: Array) -> Array:
        rows = linear_blend(self.times, times / self.scale.time)
        columns = linear_blend(self.frequencies, frequencies * self.scale.time)
        return np.asarray(rows @ values @ columns.T)


def mild_gain(times: Array) -> Array:
    """Return a gain of power, up to 1, at times in standard units."""
    return np.asarray((times / _HORIZON).clip(_LEAST_GAIN, 1))


def can_show_a_cone(gather: Gather) -> bool:
    """Say whether a gather has enough traces and samples to be measured."""
    return bool(gather.live.sum() >= 4 and gather.nsamples >= 16 and gather.times[-1] > 0)
