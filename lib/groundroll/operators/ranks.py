"""Medians and quantiles of a few finite numbers. NumPy's own spend 50 us before they begin."""

import numpy as np
from numpy.typing import ArrayLike

from groundroll.gather import Array


def quantiles(values: ArrayLike, shares: ArrayLike) -> Array:
    """Interpolate between the sorted values, as ``np.quantile`` does."""
    ranked = np.sort(values, axis=None)
    return np.asarray(
        np.interp(np.multiply(shares, len(ranked) - 1), np.arange(len(ranked)), ranked)
    )


def medians(values: ArrayLike) -> Array:
    """Along the last axis."""
    ranked = np.sort(values)
    count = ranked.shape[-1]
    return np.asarray((ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2)


def median(values: ArrayLike) -> float:
    """Of a row of numbers; NaN if there are none."""
    count = len(ranked := np.sort(values))
    return float((ranked[(count - 1) // 2] + ranked[count // 2]) / 2) if count else np.nan
