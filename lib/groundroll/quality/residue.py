"""Ground roll that was left, and energy that was added.

Under the ground roll, only the reflections' level is known: that of the clear traces at the same
time, plus whatever is continuous in the result itself, since reflections are often strongest at
near offsets.
"""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.operators.spectra import power
from groundroll.quality.damage import FAINTEST_DB
from groundroll.quality.scores import decibels
from groundroll.quality.windows import Place, Windows
from groundroll.quality.yardstick import Yardstick
from groundroll.quality.zones import Zones, smoothed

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
_BLOCK = 0.08  # Standard seconds. A rise is measured over two of them, or five periods.


@dataclass(frozen=True)
class Left:
    """The result's power where the input's ground roll is loud, over the reflections', in dB."""

    mean: float
    worst: float
    """In the loudest window that seems to hold ground roll; 0 if none does."""
    place: Place


def noise_left(zones: Zones, windows: Windows, cells: Array, pilot: Array) -> Left | None:
    """``pilot`` is the running stack of the result's ``cells``. None if little is loud."""
    core, counts = zones.core, windows.of_patches(zones.core)
    if counts[0, 0] < _FEWEST_PATCHES:
        return None
    powers = power(cells)
    levels = zones.of_patches(powers)
    usual = zones.usual[:, 0]
    centres = zones.frequencies @ usual / usual.sum(axis=0)
    centres = np.maximum(centres, np.median(centres))  # Early on, ground roll lowers them.
    flat = (cells * pilot.conj()).real
    # In their upper band, reflections may dip, or follow another velocity than the one picked.
    upper = zones.frequencies > np.median(centres)
    adjacent = np.zeros_like(cells[upper])
    adjacent[:, :-1] = cells[upper, :-1] * cells[upper, 1:].conj()
    dipping = np.abs(smoothed(adjacent, 1, 1, 2))
    dipping -= _CHANCE_COHERENCE * smoothed(powers[upper], 1, 1, 2)
    flat[upper] = np.maximum(smoothed(flat[upper], 1), dipping / (1 - _CHANCE_COHERENCE))
    ratios = levels / (zones.level + np.maximum(smoothed(zones.of_patches(flat), 0, 0, 1), 0))
    kept = np.minimum(levels / (zones.patch_power + 1e-9), 1)
    frequencies = np.tensordot(zones.frequencies, powers, 1) / (powers.sum(axis=0) + 1e-9)
    # Near the apex, ground roll is flat, and on too few traces for a mean. But it is very loud.
    is_early = zones.spectra.times < _NEAR_APEX * zones.yardstick.scale.time
    raw = levels / np.maximum(zones.level, 1)
    is_glaring = zones.covered & (raw > _GLARING) & (kept > _UNTOUCHED)
    is_glaring &= (frequencies < centres) & is_early
    glaring, glare = (windows.of_patches(is_glaring * x) for x in (1, np.log10(raw + 1e-9)))
    ratios = np.minimum(ratios, np.quantile(ratios[core], 1 - _LOUDEST_IGNORED))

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


def greatest_rise(yardstick: Yardstick, signal: Array) -> tuple[float, int, float]:
    """The greatest rise in power in any five periods, in dB and 0 if none; its trace and time.

    The reflections' level is counted in the input's, so that a ripple in silence is no rise.
    """
    gather = yardstick.gather
    length = int(np.clip(round(_BLOCK * yardstick.scale.time / gather.dt), 1, gather.nsamples))
    starts = np.arange(0, gather.nsamples, length)

    def powers(samples: Array) -> Array:
        sums = np.add.reduceat(yardstick.gained(samples * gather.recorded) ** 2, starts, axis=1)
        return np.asarray((sums + np.pad(sums[:, 1:], ((0, 0), (0, 1)))) / (2 * length))

    rises = powers(signal) / (powers(gather.samples) + 1)
    trace, block = np.unravel_index(rises.argmax(), rises.shape)
    middle = min(int(starts[block]) + length, gather.nsamples - 1)
    return decibels(max(float(rises.max()), 1), 1), int(trace), float(gather.times[middle])
