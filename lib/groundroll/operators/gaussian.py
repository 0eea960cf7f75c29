"""Gaussian smoothing, several times faster than scipy.ndimage's on stacks of small axes."""

import math
from functools import lru_cache

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

_TRUNCATION = 2.5  # Standard deviations, where the taps have fallen to 4 % of their peak.


def smooth(values: Array, *widths: float) -> Array:
    """Smooth the leading axes by a Gaussian of these standard deviations, in samples.

    Past the ends, the end values repeat. The result is float32, or complex64.
    """
    kind = np.complex64 if np.iscomplexobj(values) else np.float32
    values = np.ascontiguousarray(values, kind)
    for axis, width in enumerate(widths):
        if width > 0 and values.size:
            taps = _taps(width, min(int(_TRUNCATION * width + 0.5), 2 * values.shape[axis]))
            rows = values.view(np.float32).reshape(math.prod(values.shape[:axis]), -1)
            smoothed = _convolve(rows, taps, rows.shape[1] // values.shape[axis])
            values = smoothed.view(kind).reshape(values.shape)
    return values


@lru_cache(maxsize=64)
def _taps(width: float, reach: int) -> Array:
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


@kernel
def _convolve(rows: Array, taps: Array, stride: int) -> Array:
    """Convolve each row with the taps, where neighbouring samples lie ``stride`` apart."""
    size, margin = rows.shape[1], len(taps) // 2 * stride
    result = np.zeros_like(rows)
    padded = np.empty(size + 2 * margin, np.float32)
    for row in range(len(rows)):
        source, total = rows[row], result[row]
        middle = padded[margin:]
        for index in range(size):
            middle[index] = source[index]
        for start in range(0, margin, stride):
            for index in range(stride):
                padded[start + index] = source[index]
                middle[size + start + index] = source[size - stride + index]
        for tap in range(len(taps)):
            shifted, weight = padded[tap * stride :], taps[tap]
            for index in range(size):
                total[index] += weight * shifted[index]
    return result
