"""Gaussian smoothing, several times faster than scipy.ndimage's on stacks of small axes."""

import math
from functools import lru_cache

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

_TRUNCATION = 2.5  # Standard deviations, where the taps have fallen to 4 % of their peak.
_SHORT_ROW = 64  # Samples. Up to this, a product with a matrix is faster than a convolution.
_CHUNK = 2048  # Samples that are summed at once, so that they stay in the nearest cache.


def smooth(values: Array, *widths: float) -> Array:
    """Smooth the leading axes by a Gaussian of these standard deviations, in samples.

    Past the ends, the end values repeat. The result is float32, or complex64.
    """
    kind = np.complex64 if np.iscomplexobj(values) else np.float32
    values = np.ascontiguousarray(values, kind)
    for axis, width in enumerate(widths):
        if width > 0 and values.size:
            rows = values.view(np.float32).reshape(math.prod(values.shape[:axis]), -1)
            count = values.shape[axis]
            if rows.shape[1] <= _SHORT_ROW:
                smoothed = rows @ _matrix(width, count, rows.shape[1])
            else:
                smoothed = _convolve(rows, _taps(width, count), rows.shape[1] // count)
            values = smoothed.view(kind).reshape(values.shape)
    return values


@lru_cache(maxsize=64)
def _taps(width: float, count: int) -> Array:
    reach = min(int(_TRUNCATION * width + 0.5), 2 * count)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


@lru_cache(maxsize=64)
def _matrix(width: float, count: int, size: int) -> Array:
    return _convolve(np.eye(size, dtype=np.float32), _taps(width, count), size // count)


@kernel
def _convolve(rows: Array, taps: Array, stride: int) -> Array:
    """Convolve each row with symmetric taps, where neighbouring samples lie ``stride`` apart."""
    size, reach = rows.shape[1], len(taps) // 2
    margin, result = reach * stride, np.empty_like(rows)
    padded = np.empty(size + 2 * margin, np.float32)
    for row in range(len(rows)):
        source, middle = rows[row], padded[margin:]
        for index in range(size):
            middle[index] = source[index]
        for start in range(0, margin, stride):
            before, after, last = padded[start:], middle[size + start :], source[size - stride :]
            for index in range(stride):
                before[index], after[index] = source[index], last[index]
        for start in range(0, size, _CHUNK):
            total, own, weight = result[row, start : start + _CHUNK], middle[start:], taps[reach]
            for index in range(len(total)):
                total[index] = weight * own[index]
            for tap in range(reach):
                before = padded[start + tap * stride :]
                after, weight = middle[start + margin - tap * stride :], taps[tap]
                for index in range(len(total)):
                    total[index] += weight * (before[index] + after[index])
    return result
