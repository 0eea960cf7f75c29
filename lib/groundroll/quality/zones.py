"""The input's short-time spectra after NMO, and where in them a result can be checked.

Clear of the ground roll, the input is nearly the true answer. That is ahead of the ground roll,
and under it at frequencies above its band. Everything here comes from the input alone, so no
result can choose its own test.

A patch is one trace over one frame, and a cell is one frequency of a patch. Arrays of cells are
(frequencies, traces, frames), in units of the reflections' rms. Seconds and hertz in the constants
are those of the standard scale (``analysis.scale``).
"""

from typing import NamedTuple

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.gather import Array, Gather
from groundroll.operators.ranks import median
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import Spectra, power
from groundroll.quality import kernels
from groundroll.quality.injection import BEHIND_FIRST_BREAKS
from groundroll.quality.yardstick import Yardstick

_FRAME = 0.16  # s: two periods of ground roll.
_FEWEST_FRAMES = 6  # A record of very few periods gets shorter ones, or none would be clear.
_HIGHEST = 100.0  # Hz. Reflections on land have little above it.
_MOSTLY_RECORDED = 0.7  # The share of a patch that must lie outside mutes.
_APEX = 0.27  # s after NMO. Before it, first breaks and source noise are all that is loud.
_LOUD = 4.0  # Power over the reflections'. Their own rarely varies as much.
_LOUDEST_CLEAR = 100  # In the reflections' power. A stray spike must not set their level.
_LEVEL_FRAMES = 5  # The reflections' level is a mean over several of them.
_MOST_EXCESS = 1e4  # Over the usual power. It has no weight by then, and its powers stay finite.
# Powers over the usual one at which a cell counts half: outside the cone, in it, and under loud
# ground roll; and where any cell may serve as evidence.
_HALF_OUTSIDE, _HALF_INSIDE, _HALF_UNDER, _HALF_EVIDENCE = 5.0, 3.0, 2.5, 2.0

# Behind the ground roll, its coda is often as quiet as reflections, and as flat.
_CODA_RAY = 0.4  # Of the cone's fastest velocity. Slower rays hold coda, however quiet.
_CODA_BAND = 2.2  # Times the ground roll's peak frequency, or up to the best low-cut if lower.
_PEAK_BAND = 1.1  # Likewise. Up to here, nothing in the cone is trusted,
_HIGHER_MODES = 1.25  # nor within this many times its fastest velocity.
_HIGHEST_PEAK, _HIGHEST_CODA = 26.0, 35.0  # Hz. A cone that is higher has followed reflections.
_ALL_COVERED, _MOST_RAISED = 0.7, 50.0  # Of a frame's traces; and the factor on its weights then.
_MOST_BRIGHT = 4.0  # A very bright reflection counts as so many of the usual power.
_MOST_EVENING = 6.0  # The factor by which a frequency's few trusted cells may stand for the rest.
_CORE_RAY = 0.55  # Of the cone's fastest velocity. Loud waves outside it may be converted ones.

# Neighbours reach so many of the reflections' wavelengths to each side. Slow waves cancel over
# that distance, and dipping reflections do not.
_REACH, _FEWEST_NEIGHBOURS = 0.75, 2
_SLOW_COHERENCE = 0.55  # Between adjacent traces, for the phase between them to show a slow wave.
_LEAST_SLOW_PHASE = 0.35  # Radians from trace to trace, which noise and statics also give.
_SLOW_SHARE = 0.3  # Of a patch's power. With more, none of its cells is trusted.
# Shares of the quiet patches' power. Where ground roll fills them too, less than the first is
# trusted, and more than the second is seen to be slow.
_LEAST_TRUSTED, _SLOW_WHEN_BURIED = 0.2, 0.15

# Ground roll that meets a receiver line side-on is as flat along it as reflections.
_BROADSIDE = 0.8  # The change of offset over the step along the line, below which it does.
_MANY_BROADSIDE = 0.25  # Of the traces.
_WHOLE_BAND = 3.0  # Times its peak frequency. Side-on, even the faint top of its band stacks.


class Products(NamedTuple):
    """Complex products of cells. Noise scatters both parts alike, and what is shared is real."""

    real: Array
    imag: Array
    squares: Array
    """Of the imaginary parts. They give the variance that chance gives a sum of the real ones."""


def adjacent(cells: Array) -> Array:
    """The real and imaginary parts of each cell times the conjugate of the next trace's."""
    following = np.zeros_like(cells)
    following[:, :-1] = cells[:, 1:]
    return kernels.products(cells, following, np.ones(cells.shape, np.float32))[:2]


def running_sum(values: Array, count: int) -> Array:
    """Sums of an odd ``count`` of successive values, with zeros past the ends."""
    return np.convolve(values, np.ones(count))[count // 2 :][: len(values)]


class Zones:
    """``roll`` is the gather's cone, and ``sound`` is False for traces to leave out."""

    def __init__(self, yardstick: Yardstick, roll: Cone, sound: Array) -> None:
        self.yardstick, gather, second = yardstick, yardstick.gather, yardstick.scale.time
        frame = min(_FRAME * second, gather.nsamples * gather.dt / _FEWEST_FRAMES)
        self.spectra = spectra = Spectra(gather, frame, _HIGHEST / second)
        self.frequencies, self.has_cone = spectra.frequencies, roll.found
        velocity, distances = yardstick.velocity[spectra.nearest_samples], np.abs(gather.offsets)
        self.times = np.hypot(np.maximum(spectra.times, 0), distances[:, None] / velocity)
        """The recorded time of each patch's middle."""
        samples = np.rint((self.times - gather.t0) / gather.dt).clip(0, gather.nsamples - 1)
        self.samples = samples = samples.astype(int)
        """The same, as the number of a sample."""
        rays = distances[:, None] / np.maximum(self.times, gather.dt)
        self.gains = np.square(yardstick.gain[samples] / yardstick.gain.max(), dtype=np.float32)
        """What the gain did to each patch's power, up to a constant."""
        self.in_cone = np.take_along_axis(yardstick.region, samples, axis=1)
        self.is_late = spectra.times > _APEX * second
        self.usable = (
            (spectra.mean(yardstick.flat != 0) > _MOSTLY_RECORDED)
            & (BEHIND_FIRST_BREAKS * rays < velocity)
            & (spectra.times > 0)
            & sound[:, None]
        )
        """The patches where reflections may be."""

        self.cells = self.transform(yardstick.flat)
        self.power = power(self.cells)
        self.smooth_power = mean_of_three(self.power, 0, 1) + np.float32(1e-3)
        self.patch_power = self.of_patches(self.power)
        is_loud = (mean_of_three(self.patch_power, 1) > _LOUD) & self.in_cone
        self.clear = self.usable & (mean_of_three(is_loud.astype(np.float32), 0, 1) < 1.5 / 9)
        """The patches that are not loud, and have at most one loud one beside them."""
        self.covered = _in_runs(self.usable & is_loud & self.is_late)
        """Those in which ground roll is loud."""
        self.is_behind_roll = np.maximum.accumulate(self.covered, axis=1)
        """Those, and all later ones on their traces."""
        core = max(np.sqrt(roll.vpeak * roll.vmax), _CORE_RAY * roll.vmax)
        self.core = self.covered & (rays < core)

        counts = self.clear.sum(axis=0)
        clear_power = (np.minimum(self.patch_power, _LOUDEST_CLEAR) * self.clear).sum(axis=0)
        totals, numbers = (running_sum(x, _LEVEL_FRAMES) + 0.05 for x in (clear_power, counts))
        self.level = (totals / numbers).astype(np.float32)
        """The power of a clear patch in each frame; 1, as the gain has it, where none is."""
        self.usual = self._usual_power()
        """The same for each frequency, as (frequencies, 1, frames)."""
        self.excess = np.minimum(self.smooth_power / self.usual, np.float32(_MOST_EXCESS))

        wavelengths = median(velocity) / np.maximum(self.frequencies, self.frequencies[1])
        reaches = np.rint(_REACH * wavelengths / (gather.spacing or np.inf))
        most = max(max(map(len, gather.line_traces)) // 3, 1)
        self._reaches = reaches.clip(min(_FEWEST_NEIGHBOURS, most), most).astype(np.int64)
        self._line_ends = np.cumsum([0, *map(len, gather.line_traces)])

        even = self.usable / (1 + self.of_patches(self.usual))
        self.even = even.astype(np.float32)
        """Weights that make every frame's reflections count alike."""
        self.diversity = self.even / (1 + (mean_of_three(self.excess, 2) / _HALF_EVIDENCE) ** 2)
        """The same, but less for loud cells, as a diversity stack has them."""
        self.diversity_stack = self.pilot(self.cells, self.diversity)
        self.quiet = 1 / (1 + (self.excess / _HALF_INSIDE) ** 2)
        """Near 1 for cells of the usual power, and near 0 for loud ones."""
        self.in_coda = self.is_behind_roll | (rays < _CODA_RAY * roll.vmax)
        self.coda_top = min(roll.crossover, _CODA_BAND * roll.fpeak, _HIGHEST_CODA / second)
        """The highest frequency at which the coda of the ground roll is to be expected."""
        self.roll_top = min(max(roll.fmax, _WHOLE_BAND * roll.fpeak), _HIGHEST_CODA / second)
        """The highest frequency at which any of the ground roll is to be expected."""
        self.widest_top = max(self.roll_top, roll.fmax)
        """That to which it was measured, though reflections may have been taken for it."""
        self.is_reached = np.maximum.accumulate(self.in_cone, axis=1)
        """The patches in the cone, or behind it."""
        self.is_near_cone = (rays <= _HIGHER_MODES * roll.vmax) | self.in_cone
        """Those that faint higher modes may reach too."""
        is_slow, is_fast = self._slow_and_fast_waves(wavelengths)
        self.is_slow, self.is_fast = is_slow, is_fast
        is_broadside = _is_broadside(gather)
        self.is_side_on = bool(is_broadside.mean() > _MANY_BROADSIDE)
        """Whether too few traces lie along the rays for their stack to cancel all ground roll."""
        self.trust = self._trust(roll) * ~is_slow
        """Weights for the cells in which the input is nearly the true answer."""
        self.is_buried = self._is_buried(is_slow)
        """Whether even the quiet patches are ground roll, so that no level is the reflections'."""
        self._trust_bright_reflections()
        self.can_part = ~np.outer(self.frequencies < self.widest_top, is_broadside)[..., None]
        """False where no dip could tell ground roll from reflections."""
        self.trust *= self.can_part
        # Low frequencies are trusted in fewer places, and are not to count for less because of it.
        totals = self.trust.sum(axis=(1, 2), keepdims=True) + np.float32(1e-9)
        self.trust *= np.clip(median(totals.ravel()) / totals, 1, _MOST_EVENING)

    def cells_of(self, samples: Array) -> Array:
        """A result's cells."""
        return self.transform(self.yardstick.flatten(samples))

    def of_patches(self, powers: Array) -> Array:
        """The mean square of the samples, from the powers of their cells."""
        return np.asarray(powers.sum(axis=0) * np.float32(2 / self.spectra.transform.length))

    def pilot(self, cells: Array, weights: Array) -> Array:
        """The running stack: a weighted mean of each trace's neighbours, without itself."""
        return kernels.running_stack(cells, self._whole(weights), self._reaches, self._line_ends)

    def products(self, cells: Array, others: Array, weights: Array) -> Products:
        """Those of weights, cells, and the conjugates of other cells."""
        return Products(*kernels.products(cells, others, self._whole(weights)))

    def _whole(self, weights: Array) -> Array:
        if weights.shape == self.cells.shape:
            return np.ascontiguousarray(weights, np.float32)
        return np.full(self.cells.shape, weights, np.float32)

    def transform(self, flat: Array) -> Array:
        """The cells of samples as they stand, with no gain or NMO."""
        cells = self.spectra.transform.few_bins(flat, 0, len(self.frequencies))
        return np.ascontiguousarray(cells.transpose(2, 0, 1))

    def _usual_power(self) -> Array:
        """A geometric mean over the clear patches, drawn towards that of all frames.

        Behind the ground roll, a quiet ringing may be all that they hold. So it may not rise far
        over the mean of those ahead.
        """
        logs = np.log(self.smooth_power)

        def mean(patches: Array) -> Array:
            sums, counts = np.einsum("fxt,xt->ft", logs, patches.astype(np.float32)), patches.sum(0)
            overall = sums.sum(axis=1, keepdims=True) / max(counts.sum(), 1)
            return np.asarray(np.exp((sums + overall) / (counts + 1))[:, None], np.float32)

        ahead = self.clear & ~self.is_behind_roll
        return np.minimum(mean(self.clear), np.float32(_LOUD) * mean(ahead))

    def _trust(self, roll: Cone) -> Array:
        under = self.usable & ~self.clear
        by_frequency = np.log(self.excess[:, under]).sum(axis=1) / max(under.sum(), 1)
        # Other noise may be loud in a band of its own, far above. The gap between still counts.
        is_above = np.arange(len(by_frequency)) > by_frequency.argmax()
        is_above &= by_frequency < np.log(_LOUD)
        halves = np.where(self.in_cone, np.where(under, _HALF_UNDER, _HALF_INSIDE), _HALF_OUTSIDE)
        squares = (self.excess / halves.astype(np.float32)) ** 2
        # In the cone, a loud cell is more surely noise.
        outlying = squares * np.where(self.in_cone | under, squares, np.float32(1))
        weights = np.where(under, self.even, self.clear / (1 + self.patch_power)) * self.is_late
        trust = weights.astype(np.float32) / (1 + outlying)
        trust[~is_above] *= ~under
        trust[~is_above | (self.frequencies < self.coda_top)] *= ~self.in_coda
        peak = min(roll.fpeak, self.coda_top, _HIGHEST_PEAK / self.yardstick.scale.time)
        is_lowest = self.frequencies < _PEAK_BAND * peak
        trust[is_lowest] *= ~self.is_near_cone
        return np.asarray(trust)

    def _trust_bright_reflections(self) -> None:
        """Above the ground roll's band, what has a reflection's dip is one, at any level."""
        top = self.widest_top if self.is_side_on else self.roll_top
        above = slice(np.searchsorted(self.frequencies, top), None)
        # Where ground roll covers every trace, it has set the gain, and left these too faint.
        levels = self.usual[above, 0].sum(axis=0) * self.even.max(axis=0) * self.is_late
        is_covered = self.covered.sum(axis=0) > _ALL_COVERED * self.usable.sum(axis=0)
        others = levels[~is_covered & (levels > 0)]
        raised = np.ones_like(levels)
        if others.size:
            np.divide(median(others), levels, out=raised, where=is_covered & (levels > 0))
        weights = self.even * self.is_late * raised.clip(1, _MOST_RAISED)
        excess = self.excess[above]
        weights = weights / np.maximum(1 + np.minimum(excess, _LOUD), excess / _MOST_BRIGHT)
        bright = (self.is_fast & ~self.is_slow)[above] * weights
        self.trust[above] = np.maximum(self.trust[above], bright)

    def _is_buried(self, is_slow: Array) -> bool:
        shares = self.power * (self.clear * self.is_late / (1 + self.patch_power))
        trusted, slow, total = shares[self.trust > 0].sum(), shares[is_slow].sum(), shares.sum()
        # Reflections behind the ground roll, and in its band, have little trust either.
        is_roll = self.is_side_on or slow > _SLOW_WHEN_BURIED * total
        return bool(is_roll and trusted < _LEAST_TRUSTED * total)

    def _slow_and_fast_waves(self, wavelengths: Array) -> tuple[Array, Array]:
        """The cells whose phase turns more from trace to trace than a reflection's can, and less.

        Cells that share nothing with their neighbours are in neither.
        """
        real, imag, powers = (
            mean_of_three(x, 1, 1, 2) for x in (*adjacent(self.cells), self.power)
        )
        turns = 2 * np.pi * self.yardstick.gather.spacing / wavelengths
        cosines = np.cos(turns.clip(_LEAST_SLOW_PHASE, np.pi), dtype=np.float32)[:, None, None]
        sizes = np.sqrt(real**2 + imag**2)
        is_slow = (sizes > _SLOW_COHERENCE * powers) & (real < cosines * sizes)
        is_fast = real > _SLOW_COHERENCE * powers
        slow_power = self.of_patches(is_slow * self.power)
        return is_slow | ((slow_power > _SLOW_SHARE * self.patch_power) & self.in_cone), is_fast


def _is_broadside(gather: Gather) -> Array:
    """The traces around which the distance from the source changes little along their line."""
    found = np.zeros(gather.ntraces, bool)
    for traces in gather.line_traces:
        if len(traces) > 2:
            steps = np.pad(np.abs(np.diff(np.abs(gather.offsets[traces]))), 1, "edge")
            found[traces] = np.maximum(steps[:-1], steps[1:]) < _BROADSIDE * gather.spacing
    return found


def _in_runs(patches: Array) -> Array:
    """Those among three or more of five adjacent traces. One loud trace is not ground roll."""
    padded = np.pad(patches.astype(np.int8), ((2, 2), (0, 0)))
    return np.asarray(patches & (sum(padded[n:][: len(patches)] for n in range(5)) >= 3))
