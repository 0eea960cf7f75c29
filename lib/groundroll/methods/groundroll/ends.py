"""The ends of traces, where a record cuts its waves off and interpolation cannot follow."""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.interpolation import TAPS
from groundroll.operators.spectra import TINY

_TAPER = np.minimum(2 - 2 * np.arange(TAPS, dtype=np.float32) / TAPS, 1)
# A wave that is cut off spreads to all frequencies, so in the very last samples about this share of
# what seems to be left beside it is its own.
_LEAKED = np.maximum(0.5 - 0.15 * np.arange(TAPS, dtype=np.float32), 0)


def with_ends(part: Array, whole: Array, samples: Array) -> Array:
    """``part`` of the traces, with its share of what a transform lost at their ends.

    ``whole`` is what came back of ``samples``. Without this, loud noise leaves a spike there.
    """
    part = part.copy()
    for end in (np.s_[:, :TAPS], np.s_[:, : -TAPS - 1 : -1]):
        own, rest = ((x**2).sum(axis=1, keepdims=True) for x in (part[end], whole[end] - part[end]))
        lost = (samples[end] - whole[end]) * _TAPER + (whole[end] - part[end]) * _LEAKED
        part[end] += lost * own / (own + rest + TINY)
    return part
