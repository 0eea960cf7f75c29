"""Ground roll that covers every trace at once: on a line far from the source, or a short spread.

No trace is quiet there, so the quiet level is the ground roll's own. Its phase still shows it:
against true offset it is a slow plane wave, however flat its top lies along the line. With W the
short-time spectra over their size, and W' those of a trace d farther from the source and h along
the line, a family of slownesses p and dips q has

    misfit = 1 - max over p, q of  mean Re(W' W* exp(2 pi i f (p d + q h)))

A cell is covered where the ground roll's family fits clearly better than the reflections'.
Cells are (frames, frequencies) of ``excess.Excess``, in standard units (``analysis.scale``).
"""

import numpy as np

from groundroll.analysis.levels import quiet_level
from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import binomial_mean
from groundroll.operators.spectra import TINY, phasors

# m. Ground roll takes a second to cross a wider range of offsets, and by then the level is known.
_WIDEST_RANGE = 1200.0
_FEWEST_TRACES = 9
_LAGS = (1, 3)  # Traces between W and W'.
# Each family's slownesses and dips, in s/m. The ground roll dips where the soil changes sideways,
# and a reflection runs backwards in a well.
_SLOW = 1 / np.geomspace(1300, 130, 24), np.linspace(-1, 1, 3) / 4000
_FAST = np.linspace(-4, 2, 7) / 8000, np.linspace(-1, 1, 5) / 5000
_SLOW_BINS = 12  # Up to 47 Hz.
_LOWEST = 5.0  # Hz
_MOST_CYCLES = 0.6  # From one trace to the next.
_CHANCE_MISFIT, _LEAST_MISFIT = 0.7, 0.02  # What noise reaches; and what no real wave is under.
_CLEARLY_BETTER = 1.4  # A ratio of misfits.

_LOW_BINS = 5  # Up to 20 Hz.
_LOUD_LOWS = 6.0  # Their power over the higher ones'; or times that ratio later on, if higher.

_SHAPE_QUANTILE = 0.3  # Over the clear frames, since those beside covered ones hold some noise.
_TREND_FRAMES = 3  # Under ground roll, reflections are no brighter than in so many frames before.
_MARGIN = 0.7  # For the same reason.
_OBLIQUITY = (0.7, 0.95)  # Offset gained per metre of line: on the flat top, and clear of it.


def may_be_covered(distances: Array) -> bool:
    """Say whether ground roll could reach all these traces before any shows a quiet level."""
    return bool(len(distances) >= _FEWEST_TRACES and np.ptp(distances) < _WIDEST_RANGE)


def slow_cells(
    spectra: Array, times: Array, frequencies: Array, distances: Array, positions: Array
) -> Array:
    """Mark the cells that hold a slow wave on most traces. ``spectra`` are in order on a line."""
    unit = spectra[..., :_SLOW_BINS] / (np.abs(spectra[..., :_SLOW_BINS]) + np.float32(TINY))
    first, second = np.hstack([(np.arange(len(unit) - n), np.arange(n, len(unit))) for n in _LAGS])
    products = (unit[second] * unit[first].conj()).T / len(first)
    farther, along = (x[second, None, None] - x[first, None, None] for x in (distances, positions))

    frequencies = frequencies[:_SLOW_BINS, None, None]

    def agreement(slownesses: Array, dips: Array) -> Array:
        delays = (farther * slownesses[:, None] + along * dips).reshape(len(first), -1)
        agreed = (products @ phasors(2 * np.pi * frequencies * delays)).real
        return np.asarray(agreed.reshape(*agreed.shape[:2], len(slownesses), -1).max(axis=3))

    # Some alias of a slow wave would fit anything.
    cycles = frequencies * _SLOW[0] * np.median(np.abs(np.diff(distances)))
    slow = 1 - (agreement(*_SLOW) * (cycles < _MOST_CYCLES)).max(axis=2).T
    fast = 1 - agreement(*_FAST).max(axis=2).T
    better = binomial_mean(np.log((fast + _LEAST_MISFIT) / (slow + _LEAST_MISFIT)))
    cells = np.zeros(spectra.shape[1:], bool)
    cells[:, :_SLOW_BINS] = (better > np.log(_CLEARLY_BETTER)) & (
        binomial_mean(slow) < _CHANCE_MISFIT
    )
    cells[times + (times[1] - times[0]) <= np.median(distances) * _SLOW[0].min()] = False
    # What leaks that low has the phase of higher frequencies, and seems slow.
    cells[:, :_SLOW_BINS] &= frequencies.ravel() > _LOWEST
    return cells


def loud_low_cells(level: Array, first: int) -> Array:
    """Mark early cells whose low frequencies stand out far more than they do later.

    Those of reflections never do, since the earth takes their high frequencies first. This shows
    ground roll on a spread too short for its phase to turn. Waves arrive by the frame ``first``.
    """
    logs = np.log(binomial_mean(level))
    weights = np.sqrt(np.median(level / level.sum(axis=1, keepdims=True), axis=0))
    weights[: _LOW_BINS - 1] = 0
    relative = logs - (logs @ weights / (weights.sum() + TINY))[:, None]
    half, cells = len(level) // 2, np.zeros(level.shape, bool)
    rise = relative[:half, :_LOW_BINS] - np.median(relative[half:, :_LOW_BINS], axis=0).clip(0)
    cells[first:half, :_LOW_BINS] = rise[first:] > np.log(_LOUD_LOWS)
    cells[:first] = cells[first]
    return cells


def with_edges(cells: Array) -> Array:
    """Add the cells beside those that are marked, and all lower frequencies.

    The lowest is added from the start: the longest waves come first, and their phase hardly turns.
    """
    near = binomial_mean(cells.astype(float)) > 0
    near[:, 0] = np.logical_or.accumulate(near[::-1].any(axis=1))[::-1]
    return np.logical_or.accumulate(near[:, ::-1], axis=1)[:, ::-1]


def level_beneath(level: Array, covered: Array, first: int) -> Array:
    """Lower the level of covered cells to trend(t) shape(f), as fitted to the others.

    Waves have arrived from the frame ``first`` on.
    """
    clear = ~covered
    clear[:first] = False
    if not (known := np.flatnonzero(clear.any(axis=0))).size:
        return level
    logs, trend = np.log(level), np.zeros((len(level), 1))
    for _ in range(2):
        shape = quiet_level((logs - trend)[..., None], clear, _SHAPE_QUANTILE)[known, 0]
        shape = np.interp(range(level.shape[1]), known, shape)
        # Below the lowest clear frequency, amplitude is taken to fall in proportion to it.
        shape[: known[0]] += 2 * np.log(np.arange(1, known[0] + 1) / (known[0] + 1))
        shape = np.minimum(shape, binomial_mean(shape[None])[0])
        # Frequencies outside the reflections' band follow the ambient noise, and count little.
        weights = clear * np.exp((shape - shape.max()) / 2) + 1e-9
        trend = np.average(logs - shape, axis=1, weights=weights, keepdims=True)
        for frame in first + 1 + np.flatnonzero(covered[first + 1 :].any(axis=1)):
            before = trend[max(frame - _TREND_FRAMES, first) : frame]
            trend[frame] = min(trend[frame, 0], before.max())
    beneath = np.minimum(level, _MARGIN * np.exp(trend + shape), dtype=level.dtype)
    return np.where(covered, beneath, level)


def on_flat_top(gather: Gather) -> Array:
    """Return 1 for traces on which the line runs across the ground roll's path, falling to 0.

    There it is as flat as a reflection, and only its level tells it from one.
    """
    return np.interp(obliquity(gather), _OBLIQUITY, (1, 0)).astype(np.float32)


def obliquity(gather: Gather) -> Array:
    """Return the cosine of the angle between the line and the ray to each of its receivers."""
    return np.asarray((np.abs(gather.positions) + TINY) / (np.abs(gather.offsets) + TINY))
