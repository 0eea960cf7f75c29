"""Ground roll that was left, and energy that was added.

Under the ground roll, only the reflections' level is known: that of the clear traces at the same
time, plus whatever is continuous in the result itself, since reflections are often strongest at
near offsets.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from groundroll.gather import Array
from groundroll.operators.ranks import median, quantiles
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import power
from groundroll.quality.scores import FAINTEST_DB, decibels
from groundroll.quality.windows import Place, Windows
from groundroll.quality.yardstick import Yardstick
from groundroll.quality.zones import Zones, adjacent

_FEWEST_PATCHES = 10  # Of loud ground roll, that a figure needs.
_LOUDEST_IGNORED = 0.02  # Share of the patches: a burst on one trace is not ground roll.
_UNTOUCHED = 0.75  # Of a window's power. If more is kept, next to nothing was removed there.
_LOWER = 0.8  # Of the reflections' mean frequency. A loud window under it holds ground roll.
# dB. Near offsets may hold reflections so much louder than the far ones. The first limit is for
# a window that was left untouched, and the second for any.
_LOUDEST_UNTOUCHED, _LOUDEST_REFLECTIONS = 7.0, 12.0
_NEAR_APEX = 0.9  # Standard seconds.
_GLARING, _FEWEST_GLARING = 150.0, 5  # Power over the reflections'; and so many patches with it.
_CHANCE_COHERENCE = 0.35  # Between adjacent traces of noise, as it is smoothed here.
_PAST_CODA = 1.25  # Times the coda's highest frequency. The ground roll's main band ends there.
_HIGHEST_TOP = 0.55  # Of the frequencies. The rest are taken for reflections, whatever the band.
_FEWEST_AHEAD, _SPECTRUM_MARGIN = 30, 3.0  # Patches that give a spectrum; by which it may change.
# Times a cell's usual power. Scattered waves may be as flat as reflections, at their apexes.
_LOUD, _LOUD_IF_FLAT = 4.0, 8.0
_BRIGHTEST = 20.0  # A reflection's power over the usual one, at most.
_LEAST_LEVEL = 0.3  # Of the reflections' power, so that times with next to none count little.
_LONE = 5.0  # A patch's power over that of its two neighbours together.
_FLAT_MARGIN = 1.5  # Statics hide a part of the reflections from a running stack.
_MUCH_KEPT = 0.35  # Of a cell's power.
# What is loud but not slow counts for so much; and less, if it is under this share of the input's.
_IF_ONLY_LOUD, _MUCH_OF_LOUD = 0.5, 0.25
_BLOCK = 0.08  # Standard seconds. A rise is measured over two of them, or five periods.


@dataclass(frozen=True)
class Left:
    """The result's power where the input's ground roll is loud, over the reflections', in dB."""

    mean: float
    worst: float
    """In the loudest window that seems to hold ground roll; 0 if none does."""
    place: Place


class Powers(NamedTuple):
    """Of a result's cells."""

    whole: Array
    flat: Array
    """The part that follows the result's own running stack."""


def powers_of(zones: Zones, cells: Array) -> Powers:
    pilot = zones.pilot(cells, zones.usable)
    return Powers(power(cells), zones.products(cells, pilot, np.ones(1)).real)


def noise_left(zones: Zones, windows: Windows, cells: Array, of_cells: Powers) -> Left | None:
    """None if little of the input is loud."""
    core, counts = zones.core, windows.of_patches(zones.core)
    if counts[0, 0] < _FEWEST_PATCHES:
        return None
    powers, flat = of_cells.whole, of_cells.flat.copy()
    levels = zones.of_patches(powers)
    usual = zones.usual[:, 0]
    centres = zones.frequencies @ usual / usual.sum(axis=0)
    centres = np.maximum(centres, median(centres))  # Early on, ground roll lowers them.
    # In their upper band, reflections may dip, or follow another velocity than the one picked.
    upper = slice(np.searchsorted(zones.frequencies, median(centres), "right"), None)
    real, imag = (mean_of_three(x, 1, 1, 2) for x in adjacent(cells[upper]))
    dipping = np.sqrt(real**2 + imag**2)
    dipping -= _CHANCE_COHERENCE * mean_of_three(powers[upper], 1, 1, 2)
    flat[upper] = np.maximum(mean_of_three(flat[upper], 1), dipping / (1 - _CHANCE_COHERENCE))
    ratios = levels / (zones.level + np.maximum(mean_of_three(zones.of_patches(flat), 0, 0, 1), 0))
    kept = np.minimum(levels / (zones.patch_power + 1e-9), 1)
    frequencies = np.tensordot(zones.frequencies, powers, 1) / (powers.sum(axis=0) + 1e-9)
    # Near the apex, ground roll is flat, and on too few traces for a mean. But it is very loud.
    is_early = zones.spectra.times < _NEAR_APEX * zones.yardstick.scale.time
    raw = levels / np.maximum(zones.level, 1)
    is_glaring = zones.covered & (raw > _GLARING) & (kept > _UNTOUCHED)
    is_glaring &= (frequencies < centres) & is_early
    glaring, glare = (windows.of_patches(is_glaring * x) for x in (1, np.log10(raw + 1e-9)))
    ratios = np.minimum(ratios, quantiles(ratios[core], 1 - _LOUDEST_IGNORED))

    def mean(values: Array) -> Array:
        return np.asarray(windows.of_patches(core * values) / np.maximum(counts, 1))

    found = 10 * np.log10(mean(ratios) + 10 ** (FAINTEST_DB / 10))
    is_untouched = mean(kept) > _UNTOUCHED
    is_low = mean(frequencies) < _LOWER * mean(centres)
    is_noise = is_untouched & (is_low | (found > _LOUDEST_UNTOUCHED))
    is_noise |= (found > _LOUDEST_REFLECTIONS) & windows.is_long
    is_many = (glaring >= _FEWEST_GLARING) & (windows.frames < len(centres))
    worst = max(
        windows.greatest(found, is_noise & (counts >= _FEWEST_PATCHES)),
        windows.greatest(10 * glare / np.maximum(glaring, 1), is_many),
        key=lambda item: item[0],
    )
    return Left(float(found[0, 0]), *worst)


class GroundRoll:
    """The input's cells that hold it: in its band and cone, and either slow or loud.

    This is by frequency, and needs no clear trace to call a wave slow. So it finds ground roll that
    is too faint to raise a patch's level, or so widespread that it has set the usual one.
    """

    def __init__(self, zones: Zones, windows: Windows) -> None:
        self._zones, self._windows = zones, windows
        count = int(np.sum(zones.frequencies < min(zones.roll_top, _PAST_CODA * zones.coda_top)))
        self._band = band = slice(min(count, len(zones.frequencies) - 1))
        top = min(zones.widest_top, _HIGHEST_TOP * zones.frequencies[-1])
        above = slice(max(band.stop, int(np.searchsorted(zones.frequencies, top))), None)
        usual, ahead = zones.usual, zones.clear & zones.is_late & ~zones.is_reached
        if ahead.sum() <= _FEWEST_AHEAD:
            ahead = zones.clear & ~zones.is_behind_roll
        if ahead.sum() > _FEWEST_AHEAD:
            # Scattered noise reaches even the quiet patches, but not those ahead of the cone.
            shape = np.exp(np.log(zones.smooth_power[:, ahead]).mean(axis=1))[:, None, None]
            level = usual[above].sum(axis=0) / shape[above].sum()
            usual = np.minimum(usual, _SPECTRUM_MARGIN * shape * level)
        # A bright reflection is loud at all its frequencies.
        brightness = mean_of_three(zones.power[above].sum(axis=0), 0, 1) / usual[above].sum(axis=0)
        self._allowed = _LOUD * usual[band] * brightness.clip(1, _BRIGHTEST)
        self._allowed_if_flat = _LOUD_IF_FLAT * usual[band] * np.maximum(brightness, 1)
        levels = zones.of_patches(usual)
        weights = zones.usable / (levels + _LEAST_LEVEL)
        whole = max(float((weights * levels).sum()), 1e-9)
        # One loud trace is not ground roll, and smoothing spreads it to those beside it.
        own = np.pad(zones.power[band].sum(axis=0), ((1, 1), (0, 0)), "reflect")
        is_lone = (own[1:-1] > _LONE * (own[:-2] + own[2:])).astype(np.float32)
        weights = weights * (mean_of_three(is_lone, 0) == 0)
        self._weights = (weights * zones.is_reached / whole).astype(np.float32)
        self._loud = self._total(np.maximum(zones.smooth_power[band] - self._allowed, 0)).sum()

    def _total(self, powers: Array) -> Array:
        """Each patch's energy, as a share of all the reflections'."""
        return np.asarray(self._zones.of_patches(powers) * self._weights)

    def kept(self, result: Powers) -> tuple[float, Place]:
        """Its energy in a result, over that of all the gather's reflections."""
        zones, band = self._zones, self._band
        powers, flat = (mean_of_three(x[: band.stop + 1], 0, 1)[band] for x in result)
        rest = powers - _FLAT_MARGIN * np.maximum(mean_of_three(flat, 1), 0)
        is_kept, is_slow = powers > _MUCH_KEPT * zones.smooth_power[band], zones.is_slow[band]
        slow = self._total(np.maximum(rest, 0) * (is_kept & is_slow))
        excess = np.maximum(rest - self._allowed, 0) * ~zones.is_fast[band]
        glaring = np.maximum(powers - self._allowed_if_flat, 0)
        loud = self._total(np.maximum(excess, glaring) * (is_kept & ~is_slow))
        # The source's own noise is as loud and as low, but is a small part of what the input has.
        loud *= _IF_ONLY_LOUD * min(loud.sum() / max(_MUCH_OF_LOUD * self._loud, 1e-9), 1)
        smeared = _IF_ONLY_LOUD * self._total(
            glaring * ~is_kept
        )  # Much went, and it is still loud.
        shares = self._windows.of_patches(slow + loud + smeared)
        return float(shares[0, 0]), self._windows.narrowest(shares)


def greatest_rise(yardstick: Yardstick, signal: Array) -> tuple[float, int, float]:
    """The greatest rise in power in any five periods, in dB and 0 if none; its trace and time.

    The reflections' level is counted in the input's, so that a ripple in silence is no rise.
    """
    gather = yardstick.gather
    length = int(np.clip(round(_BLOCK * yardstick.scale.time / gather.dt), 1, gather.nsamples))
    starts = np.arange(0, gather.nsamples, length)

    def powers(samples: Array) -> Array:
        squares = np.square(yardstick.gained(samples) * gather.recorded)
        sums = np.add.reduceat(squares, starts, axis=1)
        sums[:, :-1] += sums[:, 1:]
        return np.asarray(sums / (2 * length))

    rises = powers(signal) / (powers(gather.samples) + 1)
    trace, block = np.unravel_index(rises.argmax(), rises.shape)
    middle = min(int(starts[block]) + length, gather.nsamples - 1)
    return decibels(max(float(rises.max()), 1), 1), int(trace), float(gather.times[middle])
