"""What the data outside the mask say about the reflections inside it."""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from groundroll.gather import Array, Gather
from groundroll.masks.attributes import listening, outstanding_band, reported_frequency
from groundroll.operators.stft import ShortTimeTransform

_LEVEL_SMOOTHING, _EVENT_LENGTH = 0.3, 0.06
_SPECTRUM_WINDOW = 0.25
# Ground roll is solved for up to where the mask holds no more than this times the power outside.
_NO_EXCESS = 1.5
_NEGLIGIBLE = 1e-3
# Limits on power: of the level over the quiet traces', and of a reflection over the level.
_LOUDEST, _OUTLIER = 5.0, 10.0
# Near the source every frequency is strong, so the top is held to this times the main band's.
_WIDEST = 2.0


def clear_of(mask: Array) -> Array:
    """Weights of the samples that hold no ground roll."""
    return (1 - mask) ** 4


def reflection_level(samples: Array, clear: Array, heard: Array, dt: float) -> Array:
    """The RMS amplitude of what is heard outside the mask, against time.

    Where the mask spans the gather, the quietest traces stand in.
    """

    def smooth(values: Array, seconds: float = _LEVEL_SMOOTHING) -> Array:
        return gaussian_filter1d(values.astype(np.float64), min(seconds / dt, samples.shape[1]))

    power = samples.astype(np.float64) ** 2
    shares = smooth(heard, _EVENT_LENGTH)
    by_trace = smooth(power * heard, _EVENT_LENGTH) / np.maximum(shares, 0.3)
    by_trace = np.where(shares > 0.3, by_trace, np.inf)
    counts = (shares > 0.3).sum(axis=0)
    # The first traces to hear anything are those beside the source, and none of them is quiet.
    times = np.flatnonzero(counts >= max(0.7 * counts.max(), 1))
    quiet = smooth(power.mean(axis=0))
    if times.size:
        ranked = np.sort(by_trace, axis=0)[counts[times] // 5, times]
        quiet = smooth(np.interp(np.arange(len(counts)), times, ranked))
    weights, stand_in = clear * heard, 0.01 * len(samples)
    level = (smooth((weights * power).sum(axis=0)) + stand_in * quiet) / (
        smooth(weights.sum(axis=0)) + stand_in
    )
    # Ground roll that the user left out of the mask is no reflection either.
    level = np.minimum(level, _LOUDEST * quiet)
    # Single precision holds no more than 50 dB of ground roll over reflections.
    floor = 1e-5 * smooth(power.mean(axis=0)) + 1e-14 * power.max() + 1e-60
    return np.sqrt(np.maximum(level, floor)).astype(np.float32)


def unmasked_noise(data: Array, mask: Array, period: float) -> Array:
    """True outside the mask where the gained data are far too strong to be reflections.

    A user may mask one flank of a cone. The signal must not learn from the other.
    ``period`` is in samples.
    """
    power = gaussian_filter(data**2, (1, min(period, data.shape[1])))
    return (mask == 0) & (power > _OUTLIER)


def top_frequency(gather: Gather, mask: Array) -> float:
    """The frequency above which the inside of the mask is no stronger than its outside."""
    heard = listening(gather)
    clear = clear_of(mask) * heard
    gained = gather.samples / reflection_level(gather.samples, clear, heard, gather.dt)
    length = int(np.clip(_SPECTRUM_WINDOW / gather.dt, 4, max(gather.nsamples // 3, 4)))
    transform = ShortTimeTransform(gather.nsamples, length)
    power = np.abs(transform.forward(gained)).astype(np.float64) ** 2
    centres = np.clip(transform.centres, 0, gather.nsamples - 1).astype(int)

    def spectrum(weights: Array) -> Array:
        return np.einsum("xt,xtf->f", weights, power) / max(weights.sum(), 1)

    inside = spectrum((mask * gather.recorded)[:, centres])
    excess = inside - _NO_EXCESS * spectrum(clear[:, centres] * (power.mean(axis=2) < _OUTLIER))
    peak = int(excess.argmax() if excess.max() > 0 else inside.argmax())
    faded = np.flatnonzero(excess[peak + 1 :] <= _NEGLIGIBLE * max(excess[peak], 0))
    frequencies = transform.frequencies(gather.dt)
    top = frequencies[peak + 1 + faded[0]] if faded.size else frequencies[-1]
    core = gather.recorded & (mask > 0.5 * mask.max())
    _, edge = outstanding_band(gained, gather.dt, heard, core)
    # In thirds of an octave, so that neighbouring shots are treated alike.
    thirds = np.ceil(3 * np.log2(min(1.15 * top, _WIDEST * edge) / 10))
    return reported_frequency(10 * 2 ** (thirds / 3), gather)
