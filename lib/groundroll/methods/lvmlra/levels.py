"""What the data outside the mask say about the reflections inside it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from groundroll.gather import Array, Gather
from groundroll.masks.attributes import outstanding_band
from groundroll.operators.stft import ShortTimeTransform

_LEVEL_SMOOTHING = 0.3
_SPECTRUM_WINDOW = 0.25
# Ground roll is solved for up to where the mask holds no more than this times the power outside.
_NO_EXCESS = 1.5
_NEGLIGIBLE = 1e-3
# Near the source every frequency is strong, so the top is held to this times the main band's.
_WIDEST = 2.0


def clear_of(mask: Array) -> Array:
    """Weights of the samples that hold no ground roll."""
    return (1 - mask) ** 4


def reflection_level(samples: Array, clear: Array, recorded: Array, dt: float) -> Array:
    """The RMS amplitude outside the mask, against time.

    Where the mask spans the gather, the quietest traces stand in.
    """
    width = min(_LEVEL_SMOOTHING / dt, samples.shape[1])

    def smooth(values: Array) -> Array:
        return gaussian_filter1d(values.astype(np.float64), width)

    power = samples.astype(np.float64) ** 2
    live = recorded.any(axis=1)
    quiet = np.percentile(smooth(power[live]), 10, axis=0)
    weights, stand_in = clear * recorded, 0.01 * live.sum()
    level = (smooth((weights * power).sum(axis=0)) + stand_in * quiet) / (
        smooth(weights.sum(axis=0)) + stand_in
    )
    # Single precision holds no more than 50 dB of ground roll over reflections.
    floor = 1e-5 * smooth(power.mean(axis=0)) + 1e-14 * power.max() + 1e-60
    return np.sqrt(np.maximum(level, floor)).astype(np.float32)


def top_frequency(gather: Gather, mask: Array) -> float:
    """The frequency above which the inside of the mask is no stronger than its outside."""
    clear = clear_of(mask) * gather.recorded
    gained = gather.samples / reflection_level(gather.samples, clear, gather.recorded, gather.dt)
    length = int(np.clip(_SPECTRUM_WINDOW / gather.dt, 4, max(gather.nsamples // 3, 4)))
    transform = ShortTimeTransform(gather.nsamples, length)
    power = np.abs(transform.forward(gained)).astype(np.float64) ** 2
    centres = np.clip(transform.centres, 0, gather.nsamples - 1).astype(int)

    def spectrum(weights: Array) -> Array:
        weights = weights[:, centres]
        return np.einsum("xt,xtf->f", weights, power) / max(weights.sum(), 1)

    inside = spectrum(mask * gather.recorded)
    excess = inside - _NO_EXCESS * spectrum(clear)
    peak = int(excess.argmax() if excess.max() > 0 else inside.argmax())
    faded = np.flatnonzero(excess[peak + 1 :] <= _NEGLIGIBLE * max(excess[peak], 0))
    frequencies = transform.frequencies(gather.dt)
    top = frequencies[peak + 1 + faded[0]] if faded.size else frequencies[-1]
    core = gather.recorded & (mask > 0.5 * mask.max())
    _, edge = outstanding_band(gained, gather.dt, gather.recorded, core)
    # In thirds of an octave, so that neighbouring shots are treated alike.
    thirds = np.ceil(3 * np.log2(min(top, _WIDEST * edge) / 10))
    return min(float(f"{10 * 2 ** (thirds / 3):.3g}"), gather.nyquist)
