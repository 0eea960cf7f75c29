"""Running means, without the start-up cost of scipy.ndimage."""

import numpy as np

from groundroll.gather import Array


def running_mean(values: Array, length: int) -> Array:
    """Of non-negative values along the last axis, over an odd ``length``."""
    sums = np.cumsum(np.pad(values, ((0, 0), (length // 2 + 1, length // 2)), "edge"), axis=1)
    return np.maximum(sums[:, length:] - sums[:, :-length], 0) / length
