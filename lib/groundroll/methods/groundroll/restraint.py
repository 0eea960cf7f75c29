"""Where less is removed than least error asks for, so that reflections stay whole."""

import numpy as np

from groundroll.analysis.covered import obliquity
from groundroll.gather import Array
from groundroll.methods.groundroll.fit import Fit
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.support import Support
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.smoothing import running_max
from groundroll.operators.spectra import TINY, median_frequency, phasors, power, window_power

# Least error alone would leave a shadow in the cone, so reflections that were found are carried
# this many times as far under the noise.
_REACH = 3.0
# Below this band, in Hz, noise from the side is flat too. There they are carried only if this share
# of the traces shows them clean: with under so many times the signal's power, and little stretch.
_REACH_BAND, _CLEAN_SHARE, _CLEAN, _UNSTRETCHED = (20.0, 32.0), (0.1, 0.3), 3.0, 0.6

_FAINT = (0.05, 0.2)  # Of the signal that is not flat: too little noise to remove, and enough.
_FLAT_SHARE = (0.4, 0.6)  # Of the removed power: what noise may have, and what reflections do.
_LOWEST = 5  # Of the frequencies that count there: about 20 Hz.
# It is judged over these m, within these numbers of traces, and over so many frames.
_FLAT_OVER, _FLAT_TRACES, _FLAT_FRAMES = 60.0, (1.8, 8.0), 0.5
# The cosine of the angle between a ray and the line, at its greatest among so many traces.
_INLINE, _ABEAM_TRACES = (0.2, 0.4), 15

# For a whole tile. Each pair runs from what noise may have to what reflections do, or back.
_COARSE = (60.0, 100.0)  # m between traces.
_SAME_BAND = (0.8, 0.92)  # The removed part's median frequency, over that of the rest.
_BRIGHT = (25.0, 60.0)  # Its power, over the quieter traces'.
_ALIKE = (0.3, 0.4)  # The correlation of neighbours there,
_STATICS = np.linspace(-0.014, 0.014, 9)  # at the best of these delays, in s.


def reach_of(support: Support) -> Array:
    """How many times as far as least error would, reflections are carried under the noise."""
    stage, line = support.stage, support.line
    expected = line.level.spectrum * stage.bands.by_frequency(np.exp(stage.beliefs.level))
    is_clean = window_power(stage.cells) < _CLEAN * expected.sum(axis=2)
    is_seen = line.coverage * (line.slopes > _UNSTRETCHED)
    clean_share = (is_clean * is_seen).sum(axis=0) / (is_seen.sum(axis=0) + 1)
    is_high = ramp(stage.bands.band_frequencies, *_REACH_BAND)
    from_clean = np.maximum(ramp(clean_share, *_CLEAN_SHARE)[:, None], is_high)
    return np.asarray(_REACH ** ((1 - support.doubt)[..., None] * from_clean), np.float32)


def worth_removing(fit: Fit, noise: Array) -> Array:
    """0 in windows where faint noise lies among stronger signal that is not flat.

    The two cannot be parted well, so taking the noise out would cost more than it gains.
    """
    unflat = fit.stage.cells - noise - fit.parts[0]
    removed, kept = (smooth(window_power(cells), 1) for cells in (noise, unflat))
    return ramp(removed / (kept + TINY), *_FAINT)[..., None]


def unlike_reflections(line: Line, noise: Array) -> Array:
    """0 in windows where what would be removed is mostly flat, and in the reflections' band.

    Where reflections are far stronger on the near traces, the network may take them for a cone.
    But where the source lies abeam of the line, ground roll is flat too.
    """
    widths = float(np.clip(_FLAT_OVER / (line.gather.spacing or 1), *_FLAT_TRACES)), _FLAT_FRAMES
    flat = window_power(smooth(noise[..., _LOWEST:], widths[0]))
    share = smooth(flat, *widths) / (smooth(window_power(noise), *widths) + TINY)
    is_inline = ramp(running_max(obliquity(line.gather), _ABEAM_TRACES), *_INLINE)[:, None]
    return np.asarray(1 - is_inline * ramp(share, *_FLAT_SHARE), np.float32)[..., None]


def unlike_bright_spot(line: Line, cells: Array, noise: Array) -> float:
    """0 if all that would be removed from a tile is reflections, brighter than the rest.

    On a coarse spread they cover too few traces for the network to know them. They have the band of
    what is kept, are not very loud, and differ between neighbours by little more than a static.
    """
    if not (is_coarse := np.interp(line.gather.spacing, _COARSE, (0, 1))):
        return 1.0
    frequencies, removed, kept = line.spectra.frequencies, power(noise), power(cells - noise)
    of_removed, of_kept = removed.sum(axis=2) + TINY, kept.sum(axis=2) + TINY
    counts = line.coverage * of_removed / (of_removed + of_kept)
    loudness = np.vdot(counts, of_removed / line.level.spectrum.sum(axis=1)) / (counts.sum() + TINY)
    own = np.tensordot(counts / of_removed, removed, 2)
    others = np.tensordot(line.coverage * counts.sum(axis=0) / of_kept, kept, 2)
    ratio = median_frequency(own, frequencies) / (median_frequency(others, frequencies) + TINY)
    likeness = (
        is_coarse * np.interp(ratio, _SAME_BAND, (0, 1)) * np.interp(loudness, _BRIGHT, (1, 0))
    )
    if not likeness:
        return 1.0
    cells = cells * np.sqrt(counts / (of_removed + of_kept))[..., None]
    shifts = phasors(2 * np.pi * np.outer(frequencies, _STATICS))
    matches = ((cells[1:] * cells[:-1].conj()).sum(axis=1) @ shifts).real.max(axis=1)
    energies = power(cells).sum(axis=2)
    correlation = matches.sum() / (np.sqrt(energies[1:] * energies[:-1]).sum() + TINY)
    return float(1 - likeness * ramp(correlation, *_ALIKE))
