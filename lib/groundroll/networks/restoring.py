"""Gives back the part of a network's residual that is neither ground roll nor random noise.

Real reflections are rougher than any smooth model of them, and first arrivals are not in it at all.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from groundroll.analysis.dispersion import GroundRoll
from groundroll.gather import Array, Gather
from groundroll.networks.spectra import coverage, power, quantile_of_known, smoothed, transform_for
from groundroll.networks.unfolding import hyperbolas, moveout_along, unfolded
from groundroll.operators.bandpass import taper

_QUIET_TRACES = 0.3
# How far above their typical level a trace's random noise, and its unmodelled signal, may stray.
_RANDOM_SPREAD, _SIGNAL_SPREAD = 2.0, 6.0
_NEIGHBOURS = 7
# Ground roll is looked for up to this multiple of its picked cone, and this share of NMO velocity.
_CONE_MARGIN, _SHEAR_OVER_P = 1.2, 0.5


def restored(gather: Gather, reflections: Array, velocity: Array, ground_roll: GroundRoll) -> Array:
    """The gather's signal, from a network's model of its reflections."""
    reflections = no_louder_than(gather, reflections)
    residual = gather.samples - reflections
    transform = transform_for(gather, gather.nsamples)
    spectra = transform.forward(residual)
    level = smoothed(power(spectra), 1, 2)
    floor = _random_floor(level, coverage(transform, gather.recorded) > 0.5)

    # Ahead of the ground roll, all stays but random noise and erratic traces.
    shared = np.maximum(median_filter(level, (_NEIGHBOURS, 1, 1), mode="mirror") - floor, 0)
    fastest = np.maximum(_CONE_MARGIN * ground_roll.vmax, _SHEAR_OVER_P * velocity)
    edge = np.abs(gather.offsets)[:, None] / fastest
    ahead = taper(gather.times, edge, edge - 2 * transform.hop * gather.dt).astype(np.float32)
    early = ahead * transform.inverse(spectra * _share(shared, level, floor))
    late = _like_quiet_traces(gather, reflections, (1 - ahead) * residual, velocity, floor)
    return no_louder_than(gather, reflections + early + late)


def no_louder_than(gather: Gather, signal: Array) -> Array:
    """Smooth models and filters run on into silent zones, such as before the first arrivals."""
    size = max(transform_for(gather, gather.nsamples).hop, 3)
    data, model = (
        np.maximum(uniform_filter1d(np.square(values, dtype=float), size), 0)
        for values in (gather.samples, signal)
    )
    return (signal * np.sqrt(np.minimum(4 * data / (model + 1e-30), 1))).astype(np.float32)


def _random_floor(level: Array, known: Array) -> float:
    """The power of whatever noise fills all times and about half of the spectrum."""
    typical = quantile_of_known(level, known[..., None], 0.5)
    by_frequency = quantile_of_known(typical, known.sum(axis=0)[:, None] > 0, 0.3)
    return _RANDOM_SPREAD * float(np.quantile(by_frequency, 0.6))


def _share(keepable: Array, level: Array, floor: float) -> Array:
    """A Wiener gain, lenient towards signal where random noise is weak."""
    lenience = 1 + (_SIGNAL_SPREAD - 1) * keepable / (keepable + 4 * floor + 1e-30)
    return np.minimum(lenience * keepable, level) / (level + 1e-30)


def _like_quiet_traces(
    gather: Gather, reflections: Array, part: Array, velocity: Array, floor: float
) -> Array:
    """Of ``part``, as much as the quieter traces miss at the same flattened time and frequency."""
    moveout = moveout_along(gather, unfolded(hyperbolas(gather, velocity), gather.dt))
    flat = transform_for(gather, moveout.nflat)
    known = coverage(flat, moveout.flatten(gather.recorded.astype(np.float32)) > 0.5) > 0.5
    level, signal = (
        smoothed(power(flat.forward(moveout.flatten(values))), 1, 2)
        for values in (gather.samples - reflections, reflections)
    )
    quiet = np.maximum(quantile_of_known(level, known[..., None], _QUIET_TRACES) - floor, 0)
    typical = quantile_of_known(signal, known[..., None], 0.5)
    strong = typical > 0.1 * typical.max(axis=1, keepdims=True)
    roughness = np.median(quiet[strong] / typical[strong]) if strong.any() else 0.0
    # Where ground roll covers every trace none is quiet; the signal's own strength then bounds it.
    total = uniform_filter1d(typical + np.minimum(roughness, 1) * quiet, 9, axis=0)
    quiet = np.minimum(quiet, 10 * roughness * np.maximum(total, 0))
    share = _share(quiet + min(roughness, 1) * signal, level, floor)
    # Removing the rest, instead of keeping this share, spares what stays a trip through NMO.
    removed = moveout.model(flat.filter(moveout.flatten(part), 1 - share))
    return moveout.recorded_valid * part - removed
