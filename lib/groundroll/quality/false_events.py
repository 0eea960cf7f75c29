"""Events in a result for which the input holds no evidence.

A smooth estimate of noise looks like reflections after a gain, however faint it is. So a result's
continuity is weighed against the input's.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.spectra import phasors, power
from groundroll.quality.damage import CHANCE
from groundroll.quality.windows import CORRELATED, Place, Windows
from groundroll.quality.zones import Zones, running_sum, smoothed

_LEAST_OF_BAND = 0.3  # Of the usual energy at its times and offsets, for a band to be taken alone.
_IN_ONE_BAND = 2 / 3  # What a band's figure counts for. Noise may cancel a reflection in one.
_LEAST_ENERGY = 3.0  # That a window needs, in the weighted power of a cell.
# Shares of a window's usual energy. A result that has less there, or less that is continuous, is
# too faint to be compared with the input.
_LEAST_RESULT, _LEAST_CONTINUOUS = 0.15, 0.04
_SLOW_WAVES = 0.1  # The share of the input's continuous energy that they may cancel.
_FEWEST_FRAMES = 7  # For a comparison of continuous energy, which chance scatters widely.

_NEAREST, _FEWEST_NEAREST = 16, 10  # Traces whose continuity is measured. Noise hides most there.
# Trial delays at the ends of those traces, in periods: of a dip, and of a wrong velocity.
_DIPS, _BENDS = np.linspace(-2, 2, 17), np.linspace(-1, 1, 7)
_UNSEEN = 5e-4  # Of the reflections' power. A result that is fainter shows nothing.
_EVIDENCE_FRAMES, _LEAST_EVIDENCE = 7, 3.0  # Standard deviations over chance, in so many frames.
_FEWEST_BARREN_FRAMES = 6
_MORE_THAN_INPUT = 1.5  # Times the input's semblance, from which the result's is its own making.
_CONFIDENT, _DOUBTFUL = 0.5, 0.05  # Of sfgroundroll's confidence.


class Evidence:
    """The input's own continuity, in all its cells, with little weight for the loud ones."""

    def __init__(self, zones: Zones, windows: Windows) -> None:
        self._zones, self._windows = zones, windows
        self._averaging = zones.averaging(zones.diversity)
        pilot = self._running_stack(zones.cells)
        products = zones.diversity * zones.is_late * zones.cells * pilot.conj()
        self._continuous = np.maximum(windows.sums(products.real)[0], 0)
        self._continuous += 2 * windows.scatter(products)[0]
        self._usual = windows.sums(zones.diversity * zones.usual)
        sums, variances = (
            running_sum(x.sum(axis=(0, 1), dtype=float), _EVIDENCE_FRAMES)
            for x in (products.real, CORRELATED * products.imag**2)
        )
        self._is_barren = sums < _LEAST_EVIDENCE * np.sqrt(variances)
        """The frames in which no trace shows a reflection."""

    def _running_stack(self, cells: Array) -> Array:
        return np.asarray(self._zones.neighbours(self._zones.diversity * cells) * self._averaging)

    def invented(self, cells: Array, from_start: bool) -> tuple[float, Place]:
        """The greatest share of a window of the result that the input does not hold.

        Taking noise away leaves a result that the removed part does not oppose, and that has no
        more continuous energy than the input. A planted event or a shift breaks the first rule,
        and smoothing breaks the second. ``from_start`` takes in the earliest times too.
        """
        zones, windows, usual = self._zones, self._windows, self._usual
        is_enough = (usual > _LEAST_ENERGY) & (usual > _LEAST_OF_BAND * usual[0]) & windows.is_long
        weights = zones.diversity * zones.quiet * (zones.can_part & (zones.is_late | from_start))
        products = weights * (cells - zones.cells) * cells.conj()
        energy = windows.sums(weights * power(cells))
        # Each cell is counted once here, and not in pairs.
        foreign = windows.sums(products.real) - CHANCE * windows.scatter(products) / np.sqrt(2)
        foreign[1:] *= _IN_ONE_BAND
        planted = windows.greatest(
            foreign / np.maximum(energy, 1e-9), is_enough & (energy > _LEAST_RESULT * usual)
        )
        own = (zones.diversity * cells * self._running_stack(cells).conj()).real.sum(axis=0)
        own *= zones.is_late
        continuous = windows.of_patches(own)
        is_long = windows.frames >= _FEWEST_FRAMES
        smooth = windows.greatest(
            1 - self._continuous / np.maximum(continuous, 1e-9) - _SLOW_WAVES,
            is_enough[0] & is_long & (continuous > _LEAST_CONTINUOUS * usual[0]),
        )
        return max(planted, smooth, key=lambda found: found[0])

    def continuity(self, cells: Array, confidence: Array | None) -> tuple[float, Place]:
        """The nearest traces' best semblance after a gain, where the input shows no reflections.

        It is the median over those frames, and 0 if there are few. ``confidence`` is that of
        sfgroundroll, whose own test of evidence then has the last word where it is sure.
        """
        zones, yardstick = self._zones, self._zones.yardstick
        nearest = np.argsort(np.abs(yardstick.gather.offsets), kind="stable")[:_NEAREST]
        usable, is_barren = zones.usable[nearest] & zones.is_late, self._is_barren
        if confidence is not None:
            sure = zones.spectra.mean(yardstick.moveout.flatten(confidence)[nearest])
            sure = smoothed((sure * usable).sum(axis=0) / np.maximum(usable.sum(axis=0), 1), 0)
            is_barren = (is_barren & (sure < _CONFIDENT)) | (sure < _DOUBTFUL)
        is_barren = is_barren & (usable.sum(axis=0) >= _FEWEST_NEAREST)
        offsets = yardstick.gather.offsets[nearest]
        if is_barren.sum() < _FEWEST_BARREN_FRAMES or not np.ptp(offsets):
            return 0.0, Place()
        places = 2 * (offsets - offsets.mean()) / np.ptp(offsets)
        delays = _DIPS[:, None, None] * places + _BENDS[:, None] * places**2
        cycles = zones.frequencies * yardstick.scale.period
        steering = phasors(2 * np.pi * cycles[:, None, None] * delays.reshape(-1, len(places)))
        before, after = (
            float(np.median(self._semblance(x[:, nearest], usable, steering)[is_barren]))
            for x in (zones.cells, cells)
        )
        start, end = zones.spectra.times[is_barren][[0, -1]].tolist()
        place = Place(offsets=(0.0, float(np.abs(offsets).max())), times=(start, end))
        # Waves that were as continuous in the input were recorded, whatever they are.
        return (after, place) if after > _MORE_THAN_INPUT * before else (0.0, Place())

    def _semblance(self, cells: Array, usable: Array, steering: Array) -> Array:
        """The best of the trial paths in each frame, after a gain that evens out the patches."""
        zones = self._zones
        levels = zones.of_patches(power(cells)) + _UNSEEN * zones.level
        gains = usable / np.sqrt(smoothed(levels, 1))
        stacks = zones.of_patches(power(steering @ (cells * gains).astype(np.complex64)))
        energy = smoothed((gains**2 * levels).sum(axis=0) * usable.sum(axis=0), 0)
        return np.asarray(smoothed(stacks, 1).max(axis=0) / np.maximum(energy, 1e-9))
