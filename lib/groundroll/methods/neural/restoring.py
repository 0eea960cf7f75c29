"""Gives back the part of a network's residual that is neither ground roll nor random noise.

Real reflections are rougher than any smooth model of them, and first arrivals are not in it at all.
"""

import numpy as np
from scipy.ndimage import median_filter

from groundroll.analysis.cone import Cone
from groundroll.analysis.levels import limit_growth, quiet_level
from groundroll.analysis.onsets import has_begun
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, Spectra, power

_WINDOW = 0.2  # s
_QUIET_TRACES, _NEIGHBOURS = 0.3, 7
# How far above its typical power the unmodelled signal may stray, in the cone and outside it.
_SPREAD_INSIDE, _SPREAD_OUTSIDE = 2.0, 6.0
_FASTEST_CLIMB = 1.2  # Of the quiet level, from frame to frame.
# The faintest cells lie far below random noise's mean power, and the strongest above it.
_FAINT_CELLS, _RANDOM_SPREAD = 0.05, 4.5
# Faint ground roll is looked for up to this multiple of its cone, and this share of NMO velocity.
_CONE_MARGIN, _SHEAR_OVER_P = 1.2, 0.5


def restored(gather: Gather, reflections: Array, velocity: Array, cone: Cone) -> Array:
    """The gather's signal, from a network's model of its reflections."""
    spectra, distances = Spectra(gather, _WINDOW, np.inf), np.abs(gather.offsets)
    residual = spectra.forward(gather.samples - reflections)
    own = smooth(power(residual), 0, 0.5, 0.7) + TINY
    missed, drawn = smooth(own, 0.5), smooth(power(spectra.forward(reflections)), 0.5, 0.5, 0.7)
    recorded = spectra.mean(gather.recorded) > 0.6 * spectra.mean(np.ones(gather.nsamples))
    usable = recorded & has_begun(gather, spectra.times)
    level = limit_growth(quiet_level(missed, usable, _QUIET_TRACES), _FASTEST_CLIMB)
    typical = quiet_level(drawn, usable, 0.5) + TINY
    strong = typical > 0.1 * typical.max(axis=1, keepdims=True)
    strong &= np.reshape(usable.any(axis=0) | ~usable.any(), (-1, 1))

    # Random noise is whatever fills all times and about half of the spectrum.
    steady = np.quantile(missed[recorded], _FAINT_CELLS, axis=0) if recorded.any() else 0
    random = _RANDOM_SPREAD * np.quantile(steady, 0.6)
    roughness = np.median((np.maximum(level - random, 0) / typical)[strong])
    # The more signal the network misses, the less can steady energy be told from it.
    random /= max(roughness, 1)
    quiet = np.maximum(level - random, 0)
    # Where ground roll covers every trace none is quiet; the signal's own strength then bounds it.
    quiet = np.minimum(quiet, 10 * roughness * smooth(typical + min(roughness, 1) * quiet, 2))
    quiet = quiet + 0.2 * min(roughness, 1) * drawn

    def kept(signal: Array, spread: Array | float) -> Array:
        """By a Wiener gain, lenient towards signal where random noise is weak."""
        lenience = 1 + (spread - 1) * signal / (signal + 4 * random + TINY)
        return spectra.inverse(residual * np.minimum(lenience * signal / missed, 1))

    in_cone = (distances[:, None] < cone.vmax * (spectra.times + _WINDOW / 2))[..., None]
    late = kept(quiet, np.where(in_cone, _SPREAD_INSIDE, _SPREAD_OUTSIDE))
    # Ahead of the ground roll, all stays but random noise and erratic traces.
    shared = median_filter(own, (_NEIGHBOURS, 1, 1), mode="mirror")
    early = kept(np.maximum(shared - random, 0), _SPREAD_OUTSIDE)
    edge = distances[:, None] / np.maximum(_CONE_MARGIN * cone.vmax, _SHEAR_OVER_P * velocity)
    ahead = taper(gather.times, edge, edge - 0.6 * _WINDOW * spectra.scale)
    return no_louder_than(gather, reflections + ahead * early + (1 - ahead) * late)


def no_louder_than(gather: Gather, signal: Array) -> Array:
    """Smooth models and filters run on into silent zones, such as before the first arrivals."""
    width = min(0.1 * _WINDOW / gather.dt, gather.nsamples)
    data, model = (smooth(values**2, 0, width) for values in (gather.samples, signal))
    return (signal * np.sqrt(np.minimum(4 * data / (model + TINY), 1))).astype(np.float32)
