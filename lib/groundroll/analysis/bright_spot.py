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

_FAINTEST = 0.003  # Of the reflections' peak power. Fainter frequencies are no guide.
_IN_BAND = 0.98  # Of their power. What lies above it is ambient noise.
_POWER_REACH, _ALIKE_REACH = (0.7, 0.5, 0.0), (1.5, 1.0)  # Bins, frames and traces; the last two.
_FARTHER = 0.5  # Of their distance apart: how much farther from the source a neighbour must be.
_NMO_ERRORS = (0.75, 1.0, 1.5)  # Factors on the cone's NMO velocity, which is only a guess.
_STATICS = np.linspace(-0.3, 0.3, 13)  # Between neighbours, in periods of the reflections.
_SLOWNESSES = 1 / np.geomspace(150, 1100, 24)  # Standard s/m (``analysis.scale``).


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


def bright_spot(line: LineCells, part: Array, counts: Array) -> Array | None:
    """Mark the windows in which a part of the line is only bright reflections, from 0 to 1.

    ``part`` is its power in the lowest bins, and ``counts`` the weight of each window in the
    verdict on the whole. Return None if that verdict is ground roll.
    """
    counts = counts / (counts.sum() + np.float32(TINY))
    usual = (line.level / line.level.sum(axis=0)) @ counts.sum(axis=1) + TINY
    own = line.power.reshape(len(usual), -1) @ (counts / line.power.sum(axis=0)).ravel() + TINY
    tilt = _tilt(10 * np.log10(own / (usual + _FAINTEST * usual.max())), usual)
    if tilt >= _TILT[0] + _MORE_TILT or line.line.ntraces < 3:
        return None
    powers = part * (counts / (part.sum(axis=0) + TINY))
    statics = _STATICS / max(median_frequency(usual, line.frequencies), line.frequencies[1])
    alike, slow, drift, locally_alike = _correlations(line, powers, statics)
    likeness = ramp(tilt - _MORE_TILT * ramp(alike - slow, *_CLEARLY_FAST), *_TILT)
    likeness *= ramp(alike, *_ALIKE) * ramp(alike - slow, *_NOT_SLOW) * ramp(drift, *_DRIFT)
    if not likeness:
        return None
    level = (line.level + _FAINTEST * line.level.max(axis=0))[..., None]
    decibels = 10 * np.log10(smooth(line.power, *_POWER_REACH) / smooth(level, *_POWER_REACH))
    is_low = 1 - ramp(_tilt(decibels, usual, least=0), *_LOCAL_TILT)
    is_ground_roll = is_low * (1 - ramp(locally_alike, *_LOCALLY_ALIKE))
    return np.asarray(likeness * (1 - is_ground_roll), np.float32)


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


def _correlations(line: LineCells, powers: Array, statics: Array) -> tuple[Array, ...]:
    """Correlate neighbours, with their cells brought to these ``powers``, at each pair's static.

    Return the correlation along the reflections' moveout; along the slow wave that fits best; the
    statics' drift; and the first again, for each window.
    """
    gather, count, lag = line.line, len(powers), lag_of(line.line, line.scale)
    cells = line.cells[0, :count] + 1j * line.cells[1, :count]
    cells *= np.sqrt(powers) / (np.abs(cells) + np.float32(TINY))
    # Ground roll too is alike at one distance: across the source, or on its flat top.
    distances = np.abs(gather.offsets)
    farther = distances[lag:] - distances[:-lag]
    is_pair = np.abs(farther) > _FARTHER * lag * gather.spacing
    products = cells[..., lag:] * cells[..., :-lag].conj() * is_pair
    sizes, radians = np.abs(products).sum(axis=0), 2 * np.pi * line.frequencies[:count, None]
    shifts = phasors(radians * statics).T

    def by_static(products: Array, delays: Array) -> Array:
        """The agreement, (statics, frames, pairs), once ``delays`` are taken out."""
        turned = products * phasors(radians[..., None] * (delays[:, lag:] - delays[:, :-lag]))
        return np.asarray(np.tensordot(shifts, turned, 1).real)

    def along_reflections(vnmo: float) -> tuple[Array, Array]:
        agreed = by_static(products, reflection_delays(gather, line.times, vnmo))
        # A static is the same at all times. Each window gets that of the others, or any would fit.
        others = agreed.sum(axis=1, keepdims=True) - 3 * mean_of_three(agreed, 1)
        best = others.argmax(axis=0)
        return np.take_along_axis(agreed, best[None], axis=0)[0], statics[best]

    trials = (along_reflections(error * line.cone.vnmo) for error in _NMO_ERRORS)
    agreed, fitted = max(trials, key=lambda trial: trial[0].sum())
    slowness = np.sum(sizes * fitted * np.sign(farther)) / (np.sum(sizes * np.abs(farther)) + TINY)
    summed, delays = products.sum(axis=1, keepdims=True), distances[None] / line.scale.speed
    slow = max(by_static(summed, p * delays)[len(statics) // 2].sum() for p in _SLOWNESSES)
    local = smooth(agreed, *_ALIKE_REACH) / (smooth(sizes, *_ALIKE_REACH) + np.float32(TINY))
    pairs = (np.arange(gather.ntraces) - lag // 2).clip(0, len(is_pair) - 1)
    total = sizes.sum() + TINY
    return agreed.sum() / total, slow / total, slowness * line.scale.velocity, local[:, pairs]
