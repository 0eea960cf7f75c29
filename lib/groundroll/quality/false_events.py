"""Events in a result for which the input holds no evidence.

A smooth estimate of noise looks like reflections after a gain, however faint it is. So a result's
continuity is weighed against the input's, and against ``analysis.evidence``.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import Evidence
from groundroll.analysis.excess import Excess
from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import phasors, power
from groundroll.quality.damage import CHANCE
from groundroll.quality.windows import Place, Windows
from groundroll.quality.zones import Zones, running_sum

_LEAST_OF_BAND = 0.3  # Of the usual energy at its times and offsets, for a band to be taken alone.
_IN_ONE_BAND = 2 / 3  # What a band's figure counts for. Noise may cancel a reflection in one.
_LEAST_ENERGY = 3.0  # That a window needs, in the weighted power of a cell.
# Shares of a window's usual energy. A result that has less there, or less that is continuous, is
# too faint to be compared with the input.
_LEAST_RESULT, _LEAST_CONTINUOUS = 0.15, 0.04
_SLOW_WAVES = 0.25  # The share of the input's continuous energy that they may cancel.
_FEWEST_FRAMES = 7  # For a comparison of continuous energy, which chance scatters widely.

_NEAREST, _FEWEST_NEAREST = 16, 10  # Traces whose continuity is measured. Noise hides most there.
# Trial delays at the ends of those traces, in periods: of a dip, and of a wrong velocity.
_DIPS, _BENDS = np.linspace(-2, 2, 17), np.linspace(-1, 1, 7)
_UNSEEN = 5e-4  # Of the reflections' power. A result that is fainter shows nothing.
_PLAIN = 10.0  # A stack over the root of its squared imaginary parts: six deviations of chance.
_DOUBTED = 0.9  # The mean doubt over a frame's traces, from which none shows a reflection.
_BARREN_FRAMES = 11, 5  # A figure is of so many successive frames, or of the few that there are.
_MORE_THAN_INPUT = 1.5  # Times the input's semblance, from which the result's is its own making.
_CONFIDENT, _DOUBTFUL = 0.5, 0.05  # Of sfgroundroll's confidence.


class FalseEvents:
    """Holds results to the input's own continuity, with little weight for its loud cells.

    ``mended`` is the gather without its bad traces' faults; ``excess`` and ``cone`` are its own.
    """

    def __init__(
        self, zones: Zones, windows: Windows, mended: Gather, excess: Excess | None, cone: Cone
    ) -> None:
        self._zones, self._windows = zones, windows
        self._mended, self._excess, self._cone = mended, excess, cone
        products = zones.products(
            zones.cells, zones.diversity_stack, zones.diversity * zones.is_late
        )
        self._continuous = np.maximum(windows.sums(products.real)[0], 0)
        self._continuous += 2 * windows.scatter(products.squares)[0]
        self._usual = windows.sums(zones.diversity * zones.usual)
        sums, squares = (x.sum(axis=0).sum(axis=0) for x in (products.real, products.squares))
        self._is_plain = running_sum(sums, 3) > _PLAIN * np.sqrt(running_sum(squares, 3))
        """The frames whose reflections are too plain to be worth the test of evidence."""

    @cached_property
    def _is_barren(self) -> Array:
        """The frames in which no trace shows a reflection."""
        zones, gather = self._zones, self._mended
        doubts = np.zeros(zones.usable.shape)
        for traces in gather.line_traces if self._excess else ():
            assert self._excess
            evidence = Evidence(gather.take(traces), self._excess, self._cone)
            places = (zones.times[traces] - gather.t0) / gather.dt - evidence.transform.centres[0]
            frames = np.rint(places / evidence.transform.hop).clip(0, len(evidence.doubt) - 1)
            doubts[traces] = np.take_along_axis(evidence.doubt.T, frames.astype(int), axis=1)
        return np.asarray((doubts * zones.usable).sum(axis=0) > _DOUBTED * zones.usable.sum(axis=0))

    def invented(self, cells: Array, from_start: bool) -> tuple[float, Place]:
        """The greatest share of a window of the result that the input does not hold.

        Taking noise away leaves a result that the removed part does not oppose, and that has no
        more continuous energy than the input. A planted event or a shift breaks the first rule,
        and smoothing breaks the second. ``from_start`` takes in the earliest times too.
        """
        zones, windows, usual = self._zones, self._windows, self._usual
        is_enough = (usual > _LEAST_ENERGY) & (usual > _LEAST_OF_BAND * usual[0]) & windows.is_long
        is_enough[windows.LOWEST] = False
        weights = zones.diversity * zones.quiet * (zones.can_part & (zones.is_late | from_start))
        products = zones.products(cells - zones.cells, cells, weights)
        energy = windows.sums(weights * power(cells))
        # Each cell is counted once here, and not in pairs.
        foreign = windows.sums(products.real) - CHANCE * windows.scatter(
            products.squares
        ) / np.sqrt(2)
        foreign[1:] *= _IN_ONE_BAND
        planted = windows.greatest(
            foreign / np.maximum(energy, 1e-9), is_enough & (energy > _LEAST_RESULT * usual)
        )
        own = zones.products(cells, zones.pilot(cells, zones.diversity), zones.diversity).real
        continuous = windows.of_patches(own.sum(axis=0) * zones.is_late)
        is_long = windows.frames >= _FEWEST_FRAMES
        smooth = windows.greatest(
            1 - self._continuous / np.maximum(continuous, 1e-9) - _SLOW_WAVES,
            is_enough[0] & is_long & (continuous > _LEAST_CONTINUOUS * usual[0]),
        )
        return max(planted, smooth, key=lambda found: found[0])

    def continuity(self, cells: Array, confidence: Array | None) -> tuple[float, Place]:
        """The nearest traces' best semblance after a gain, where the input shows no reflections.

        It is the median over the worst run of such frames, and 0 if there are few. ``confidence``
        is that of sfgroundroll, which has the last word where it is sure.
        """
        zones, yardstick = self._zones, self._zones.yardstick
        nearest = np.argsort(np.abs(yardstick.gather.offsets), kind="stable")[:_NEAREST]
        usable, offsets = zones.usable[nearest] & zones.is_late, yardstick.gather.offsets[nearest]
        is_barren = usable.sum(axis=0) >= _FEWEST_NEAREST
        is_doubtful = np.zeros_like(is_barren)
        if confidence is not None:
            samples = np.take_along_axis(confidence[nearest], zones.samples[nearest], axis=1)
            sure = (samples * usable).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
            sure = mean_of_three(sure, 0)
            is_barren, is_doubtful = is_barren & (sure < _CONFIDENT), sure < _DOUBTFUL
        is_barren &= is_doubtful | ~self._is_plain
        if is_barren.sum() >= min(_BARREN_FRAMES):
            is_barren &= is_doubtful | self._is_barren
        frames = np.flatnonzero(is_barren)
        if len(frames) < min(_BARREN_FRAMES) or not np.ptp(offsets):
            return 0.0, Place()
        places = 2 * (offsets - offsets.mean()) / np.ptp(offsets)
        delays = _DIPS[:, None, None] * places + _BENDS[:, None] * places**2
        cycles = zones.frequencies * yardstick.scale.period
        steering = phasors(2 * np.pi * cycles[:, None, None] * delays.reshape(-1, len(places)))
        runs = sliding_window_view(frames, min(max(_BARREN_FRAMES), len(frames)))
        before, after = (
            np.median(self._semblance(x[:, nearest], usable, steering)[runs], axis=1)
            for x in (zones.cells, cells)
        )
        # Waves that were as continuous in the input were recorded, whatever they are.
        after *= after > _MORE_THAN_INPUT * before
        start, end = zones.spectra.times[runs[after.argmax(), [0, -1]]].tolist()
        return float(after.max()), Place(None, (0.0, float(np.abs(offsets).max())), (start, end))

    def _semblance(self, cells: Array, usable: Array, steering: Array) -> Array:
        """The best of the trial paths in each frame, after a gain that evens out the patches."""
        zones = self._zones
        levels = zones.of_patches(power(cells)) + _UNSEEN * zones.level
        gains = usable / np.sqrt(mean_of_three(levels, 1))
        stacks = zones.of_patches(power(steering @ (cells * gains).astype(np.complex64)))
        energy = mean_of_three((gains**2 * levels).sum(axis=0) * usable.sum(axis=0), 0)
        return np.asarray(mean_of_three(stacks, 1).max(axis=0) / np.maximum(energy, 1e-9))
