"""Gives back the part of a network's residual that is neither ground roll nor random noise.

Real reflections are rougher than any smooth model of them, and first arrivals are not in it at all.
Each cell of the residual's short-time spectra is given back with the Wiener gain

    min(allowance * (expected power of the unmodelled signal) / (the residual's local power), 1)
"""

import numpy as np
from scipy.ndimage import median_filter

from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import plain_reflections
from groundroll.analysis.excess import Excess
from groundroll.analysis.levels import limit_growth, quiet_level
from groundroll.analysis.onsets import has_begun
from groundroll.analysis.scale import time_scale
from groundroll.gather import Array, Gather
from groundroll.methods.neural.flattening import highest_level
from groundroll.methods.vetting import vetted
from groundroll.operators.bandpass import taper
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, Spectra, power

_WINDOW = 0.2  # s, in standard units.
_QUIET_QUANTILE = 0.3
_MEDIAN_TRACES = 9  # Whose median hides erratic traces.
_MIN_RECORDED = 0.6  # The share of a window that must be recorded for it to count.
# The allowance: how far above its typical power the unmodelled signal may stray, in the noisy
# part of the cone and outside it.
_ALLOWANCE_INSIDE, _ALLOWANCE_OUTSIDE = 2.0, 20.0
_NOISY = 2.0  # Times the quiet level, in power over all frequencies.
_MAX_GROWTH, _EARLY_FRAMES = 1.2, 8  # Of the quiet level, from frame to frame; after so many.
# Random noise is measured at this low quantile of the cells. That is far below its mean power, and
# its strongest cells are above it, hence the factor.
_FAINT_QUANTILE, _RANDOM_OVER_FAINT = 0.05, 5.5
_JUDGED_FRAMES = 30
_STRONG_FREQUENCY = 0.1  # Of a frame's peak: where the model's power is enough to compare with.
# The unmodelled signal has at least this times the model's own power, times the share missed.
_MIN_UNMODELLED = 0.2
_MAX_POWER_OVER_DATA = 4


def restored(
    gather: Gather, fitted: Gather, reflections: Array, excess: Excess, cone: Cone
) -> Array:
    """Return the vetted signal: a network's ``reflections``, and the signal in its residual.

    ``fitted`` is what the network was given: the gather, less any ground roll already taken out.
    """
    signal, missed = _with_residual_signal(fitted, reflections, excess, cone)
    signal = gather.samples - vetted(gather.samples - signal, gather, excess, cone, missed)
    residual = fitted.with_samples(fitted.samples - signal)
    # A network draws one dip at a time. Steep reflections and diffractions cross it on a few traces
    # at once, so no level shows them; but they are all that is coherent in the residual.
    return np.asarray(signal + plain_reflections(residual, excess, cone))


def _with_residual_signal(
    gather: Gather, reflections: Array, excess: Excess, cone: Cone
) -> tuple[Array, float]:
    """Return the signal, and the share of it that the network missed, from 0 to 1."""
    window = _WINDOW * time_scale(gather)
    spectra, distances = Spectra(gather, window, np.inf), np.abs(gather.offsets)
    residual = spectra.forward(gather.samples - reflections)
    trace_power = smooth(power(residual), 0, 0.5, 0.7) + TINY
    residual_power = smooth(trace_power, 0.5)
    model_power = smooth(power(spectra.forward(reflections)), 0.5, 0.5, 0.7)
    full = spectra.mean(np.ones(gather.nsamples))
    recorded = spectra.mean(gather.recorded) > _MIN_RECORDED * full
    usable = recorded & has_begun(gather, spectra.times)
    level = limit_growth(
        quiet_level(residual_power, usable, _QUIET_QUANTILE), _MAX_GROWTH, _EARLY_FRAMES
    )
    level = np.minimum(level, highest_level(spectra, excess))
    typical = quiet_level(model_power, usable, 0.5) + TINY
    strong = typical > _STRONG_FREQUENCY * typical.max(axis=1, keepdims=True)
    strong &= np.reshape(usable.any(axis=0) | ~usable.any(), (-1, 1))
    # The quiet end of a long record says nothing of how well the network fits reflections.
    strong[strong.any(axis=1).argmax() + _JUDGED_FRAMES :] = False

    # Random noise is whatever fills all times and about half of the spectrum.
    steady = np.quantile(residual_power[recorded], _FAINT_QUANTILE, axis=0) if recorded.any() else 0
    random = _RANDOM_OVER_FAINT * np.quantile(steady, 0.6)
    # The power of the signal that the network misses, over that of the signal that it models.
    missed_share = np.median((np.maximum(level - random, 0) / typical)[strong])
    # The more signal the network misses, the less can steady energy be told from it.
    random /= max(missed_share, 1)
    unmodelled = np.maximum(level - random, 0)
    # Where ground roll covers every trace none is quiet; the signal's own strength then bounds it.
    signal_power = smooth(typical + min(missed_share, 1) * unmodelled, 2)
    unmodelled = np.minimum(unmodelled, 10 * missed_share * signal_power)
    unmodelled = unmodelled + _MIN_UNMODELLED * min(missed_share, 1) * model_power

    def kept(signal: Array, full_allowance: Array | float) -> Array:
        """Filter the residual by the Wiener gain. Strong random noise lowers the allowance."""
        allowance = 1 + (full_allowance - 1) * signal / (signal + 4 * random + TINY)
        return spectra.inverse(residual * np.minimum(allowance * signal / residual_power, 1))

    in_cone = (distances[:, None] < cone.vmax * (spectra.times + window / 2))[..., None]
    broadband = smooth(residual_power.sum(axis=2, keepdims=True), 1, 1)
    is_noisy = in_cone & (broadband > _NOISY * level.sum(axis=1, keepdims=True))
    late = kept(unmodelled, np.where(is_noisy, _ALLOWANCE_INSIDE, _ALLOWANCE_OUTSIDE))
    # Ahead of the ground roll, all stays but random noise and erratic traces.
    shared = median_filter(trace_power, (_MEDIAN_TRACES, 1, 1), mode="mirror")
    early = kept(np.maximum(shared - random, 0), _ALLOWANCE_OUTSIDE)
    edge = distances[:, None] / cone.vmax - cone.lead * time_scale(gather)
    ahead = taper(gather.times, edge, edge - 0.6 * window)
    signal = reflections + ahead * early + (1 - ahead) * late
    return no_louder_than(gather, signal), float(min(missed_share, 1))


def no_louder_than(gather: Gather, signal: Array) -> Array:
    """Fade a signal where it is far louder than the data.

    Smooth models and filters run on into silent zones, such as before the first arrivals.
    """
    width = min(0.1 * _WINDOW * time_scale(gather) / gather.dt, gather.nsamples)
    data, model = (smooth(values**2, 0, width) for values in (gather.samples, signal))
    gain = np.sqrt(np.minimum(_MAX_POWER_OVER_DATA * data / (model + TINY), 1))
    return (signal * gain).astype(np.float32)
