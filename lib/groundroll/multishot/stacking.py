"""Sums of flattened traces by bin."""

import numpy as np

from groundroll.gather import Array

STRETCH = 0.6
"""Stacks mute a wavelet that moveout lengthens by more than this fraction."""


def add_to_stack(sums: Array, bins: Array, is_live: Array, *versions: Array) -> None:
    """``sums`` are (bins, 1 + versions, times): the fold, and then each version of the traces."""
    for place, trace in zip(bins, np.stack([is_live, *versions], axis=1)):
        sums[place] += trace


def stack_means(sums: Array) -> Array:
    """(versions, bins, times). Each is linear in its traces, so stacks of parts add up."""
    return np.asarray(sums[:, 1:] / np.maximum(sums[:, :1], 1)).swapaxes(0, 1)
