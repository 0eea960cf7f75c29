"""What the data outside the mask say about the reflections inside it.

Times and frequencies are in standard units (``analysis.scale``).
"""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.masks.attributes import background
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, Spectra, power

OUTLIER = 10.0
"""Times the level, in power: more than a reflection reaches."""
_LEVEL_SMOOTHING, _EVENT_LENGTH, _WINDOW = 0.3, 0.06, 0.25  # s
_MAX_OVER_QUIET = 5.0  # The level's power, over the quiet traces'.
# Ground roll is solved for up to where the mask holds no more than this times the power outside.
_NO_EXCESS = 1.5
_NEGLIGIBLE = 1e-3  # Of the excess at its peak frequency.
_BAND_MARGIN = 1.15


def reflection_level(samples: Array, clear: Array, usable: Array, dt: float) -> Array:
    """Return the RMS amplitude against time of the ``usable`` samples, weighted by ``clear``.

    Where the mask spans the gather, the quiet traces stand in.
    """
    squares, width = samples**2, _LEVEL_SMOOTHING / dt
    # Single precision holds no more than 50 dB of ground roll over reflections.
    floor = 1e-5 * smooth(squares.mean(axis=0), width) + 1e-14 * squares.max() + TINY
    quiet = background(smooth(squares, 0, _EVENT_LENGTH / dt) + floor, usable, dt, _LEVEL_SMOOTHING)
    weights, stand_in = clear * usable, 0.01 * len(samples)
    total, count = (smooth(values.sum(axis=0), width) for values in (weights * squares, weights))
    # Ground roll that the user left out of the mask is no reflection either.
    level = np.minimum((total + stand_in * quiet) / (count + stand_in), _MAX_OVER_QUIET * quiet)
    return np.sqrt(np.maximum(level, floor), dtype=np.float32)


def top_frequency(gained: Gather, mask: Array, clear: Array) -> float:
    """Return the frequency above which the inside of the mask is no stronger than its outside."""
    spectra = Spectra(gained, _WINDOW, np.inf)
    powers = power(spectra.forward(gained.samples))
    inside, outside = (
        np.tensordot(weights, powers) / max(weights.sum(), 1)
        for weights in (spectra.mean(mask), spectra.mean(clear) * (powers.mean(axis=2) < OUTLIER))
    )
    excess = inside - _NO_EXCESS * outside
    peak = int(excess.argmax() if excess.max() > 0 else inside.argmax())
    faded = np.flatnonzero(excess[peak + 1 :] <= _NEGLIGIBLE * max(excess[peak], 0))
    top = _BAND_MARGIN * spectra.frequencies[peak + 1 + faded[0] if faded.size else -1]
    # In thirds of an octave, so that neighbouring shots are treated alike.
    return float(min(10 * 2 ** (np.ceil(3 * np.log2(top / 10)) / 3), 0.99 * gained.nyquist))
