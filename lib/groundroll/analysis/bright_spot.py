"""Whether a loud part of a line is only reflections that are brighter than the rest.

Reflections may be 20 dB stronger near the source than far from it, and then their level outlines a
cone. Ground roll is louder too; but it is also lower in frequency, or slow, or unlike itself from
trace to trace. A part that as a whole is none of these holds ground roll only in windows that
plainly show it.

Cells are (frequencies, frames, traces), from zero frequency.
"""

from dataclasses import dataclass

import numpy as np

from groundroll.analysis.agreement import lag_of, reflection_delays
from groundroll.analysis.cone import Cone
from groundroll.gather import Array, Gather, Scale
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import TINY, median_frequency, phasors

# Each pair runs from what ground roll has to what reflections do.
# dB by which the lowest frequencies stand out more than the higher ones: in all, and in a window.
_TILT, _LOCAL_TILT = (8.0, 6.0), (8.0, 4.0)
# The correlation of neighbouring traces along the reflections' moveout, likewise.
_ALIKE, _LOCALLY_ALIKE = (0.22, 0.32), (0.1, 0.3)
# That correlation, less the best along a slow wave. What is clearly fast may have more tilt.
_NOT_SLOW, _CLEARLY_FAST, _MORE_TILT = (-0.1, 0.0), (0.1, 0.3), 4.0
# The mean of the neighbours' statics away from the source, as a slowness over the first arrivals'.
# True statics cancel along a line. Those that add up have followed fast ground roll.
_DRIFT = (1.0, 0.6)
# Times the quiet level. Beside the source, ground roll has all the reflections' frequencies, so
# such a window need not be lower; and its neighbours must agree by this much more.
_VERY_LOUD, _MORE_ALIKE = (60.0, 300.0), 0.2

_FAINTEST = 0.003  # Of the reflections' peak power. Fainter frequencies are no guide.
_IN_BAND = 0.98  # Of their power. What lies above it is ambient noise.
_POWER_REACH, _ALIKE_REACH = (0.7, 0.5, 0.0), (1.5, 1.0)  # Bins, frames and traces; the last two.
_LOUD_REACH = (0.7, 0.7)
_FARTHER = 0.5  # Of their distance apart: how much farther from the source a neighbour must be.
_NMO_ERRORS = (0.75, 1.0, 1.5)  # Factors on the cone's NMO velocity, which is only a guess.
_STATICS = np.linspace(-0.3, 0.3, 13)  # Between neighbours, in periods of the reflections.
_SLOWNESSES = 1 / np.geomspace(150, 1100, 24)  # Standard s/m (``analysis.scale``).
_ALL = slice(None)


@dataclass(frozen=True)
class LineCells:
    """A line's short-time spectra, and what is known of its shot."""

    line: Gather
    scale: Scale
    cone: Cone
    frequencies: Array
    times: Array
    cells: Array
    """Their real and imaginary parts."""
    power: Array
    level: Array
    """The quiet level, (frequencies, frames)."""


def bright_spot(line: LineCells, part: Array, log_loudness: Array) -> Array | None:
    """Mark the windows in which a part of the line is only bright reflections, from 0 to 1.

    ``part`` is its power in the lowest bins. Each window counts in the verdict on the whole by its
    ``log_loudness``, over the quiet level. Return None if that verdict is ground roll.
    """
    counts = log_loudness / (log_loudness.sum() + np.float32(TINY))
    usual = (line.level / line.level.sum(axis=0)) @ counts.sum(axis=1) + TINY
    own = line.power.reshape(len(usual), -1) @ (counts / line.power.sum(axis=0)).ravel() + TINY
    tilt = _tilt(10 * np.log10(own / (usual + _FAINTEST * usual.max())), usual)
    if tilt >= _TILT[0] + _MORE_TILT or line.line.ntraces < 3:
        return None
    powers = part * (counts / (part.sum(axis=0) + TINY))
    statics = _STATICS / max(median_frequency(usual, line.frequencies), line.frequencies[1])
    neighbours = _Neighbours(line, powers, statics)
    if not (overall := neighbours.likeness(tilt)):
        return None
    # Reflections long after the cone has left the spread say nothing of what it holds.
    crossing = line.times <= np.abs(line.line.offsets).max() / line.cone.vmin
    likeness = np.where(crossing, min(neighbours.likeness(tilt, crossing), overall), overall)
    level = (line.level + _FAINTEST * line.level.max(axis=0))[..., None]
    decibels = 10 * np.log10(smooth(line.power, *_POWER_REACH) / smooth(level, *_POWER_REACH))
    is_low = 1 - ramp(_tilt(decibels, usual, least=0), *_LOCAL_TILT)
    is_loud = ramp(smooth(log_loudness, *_LOUD_REACH), *np.log(_VERY_LOUD))
    is_alike = ramp(neighbours.locally_alike() - _MORE_ALIKE * is_loud, *_LOCALLY_ALIKE)
    is_ground_roll = np.maximum(is_low, is_loud) * (1 - is_alike)
    return np.asarray(likeness[:, None] * (1 - is_ground_roll), np.float32)


def _tilt(decibels: Array, usual: Array, least: float = -np.inf) -> Array:
    """Return the most excess below the ``usual`` spectrum's median, less the mean excess above it.

    That mean is taken to be at ``least`` so much.
    """
    middle, top = usual.cumsum().searchsorted(np.multiply((0.5, _IN_BAND), usual.sum()))
    middle = min(max(middle, 2), len(usual) - 1)
    upper = slice(middle, max(top, middle) + 1)
    weights = np.sqrt(usual[upper])
    above = (decibels[upper].T @ weights).T / weights.sum()
    return np.asarray(decibels[1:middle].max(axis=0) - np.maximum(above, least))


class _Neighbours:
    """The agreement of neighbouring traces, with their cells brought to these ``powers``.

    It is kept as (frames, pairs): along the reflections' moveout, at each pair's best static.
    """

    def __init__(self, line: LineCells, powers: Array, statics: Array) -> None:
        gather, count, lag = line.line, len(powers), lag_of(line.line, line.scale)
        cells = line.cells[0, :count] + 1j * line.cells[1, :count]
        cells *= np.sqrt(powers) / (np.abs(cells) + np.float32(TINY))
        # Ground roll too is alike at one distance: across the source, or on its flat top.
        distances = np.abs(gather.offsets)
        farther = distances[lag:] - distances[:-lag]
        is_pair = np.abs(farther) > _FARTHER * lag * gather.spacing
        products = cells[..., lag:] * cells[..., :-lag].conj() * is_pair
        radians = 2 * np.pi * line.frequencies[:count, None, None]
        shifts = phasors(radians[:, 0] * statics).T

        def along_reflections(vnmo: float) -> tuple[Array, Array]:
            delays = reflection_delays(gather, line.times, vnmo)
            turned = products * phasors(radians * (delays[:, lag:] - delays[:, :-lag]))
            agreed = np.tensordot(shifts, turned, 1).real
            # A static is the same at all times. A window gets that of the others, or any would fit.
            best = (agreed.sum(axis=1, keepdims=True) - 3 * mean_of_three(agreed, 1)).argmax(axis=0)
            return np.take_along_axis(agreed, best[None], axis=0)[0], statics[best]

        trials = (along_reflections(error * line.cone.vnmo) for error in _NMO_ERRORS)
        self._agreed, fitted = max(trials, key=lambda trial: trial[0].sum())
        self._sizes, self._spans = np.abs(products).sum(axis=0), np.abs(farther)
        self._outwards = fitted * np.sign(farther) * line.scale.velocity
        turns = phasors(radians * np.outer(farther / line.scale.speed, _SLOWNESSES))
        self._slow = (products @ turns).real.sum(axis=0)  # As (frames, slownesses).
        self._pairs = (np.arange(gather.ntraces) - lag // 2).clip(0, len(is_pair) - 1)

    def likeness(self, tilt: Array, frames: Array | slice = _ALL) -> float:
        """Say how far these frames, as a whole, are like reflections: from 0 to 1."""
        sizes = self._sizes[frames]
        alike = self._agreed[frames].sum() / (sizes.sum() + TINY)
        over_slow = alike - self._slow[frames].sum(axis=0).max() / (sizes.sum() + TINY)
        drift = np.sum(sizes * self._outwards[frames]) / (np.sum(sizes * self._spans) + TINY)
        is_level = ramp(tilt - _MORE_TILT * ramp(over_slow, *_CLEARLY_FAST), *_TILT)
        is_fast = ramp(over_slow, *_NOT_SLOW) * ramp(drift, *_DRIFT)
        return float(is_level * is_fast * ramp(alike, *_ALIKE))

    def locally_alike(self) -> Array:
        """Return the correlation along the reflections' moveout, as (frames, traces)."""
        agreed, sizes = (smooth(part, *_ALIKE_REACH) for part in (self._agreed, self._sizes))
        return np.asarray(agreed / (sizes + np.float32(TINY)))[:, self._pairs]
