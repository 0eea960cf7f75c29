"""Running means and maxima, without the start-up cost of scipy.ndimage."""

import numpy as np

from groundroll.gather import Array


def running_mean(values: Array, length: int, axis: int = -1, *, shrink: bool = False) -> Array:
    """Average floats along an axis, over a centred window of ``length`` samples, made odd.

    Past the ends, the end values repeat; with ``shrink`` the window is cut short instead.
    """
    values = values.swapaxes(axis, -1)
    count = values.shape[-1]
    half = min(length // 2, count) if shrink else length // 2
    sums = np.empty((*values.shape[:-1], count + 2 * half + 1))  # np.pad is slow to start.
    sums[..., half + 1 : half + 1 + count] = values
    sums[..., : half + 1] = 0 if shrink else values[..., :1]
    sums[..., half + 1 + count :] = 0 if shrink else values[..., -1:]
    sums.cumsum(axis=-1, out=sums)
    means = sums[..., 2 * half + 1 :] - sums[..., :count]
    if shrink:
        centres = np.arange(count)
        means /= np.minimum(centres, half) + np.minimum(centres[::-1], half) + 1
    else:
        means /= 2 * half + 1
    return means.astype(values.dtype, copy=False).swapaxes(axis, -1)


def mean_of_three(values: Array, *axes: int) -> Array:
    """Return ``running_mean(values, 3)`` along each axis in turn, in the values' own precision."""
    for axis in axes:
        given = values.swapaxes(0, axis)
        sums = given.copy(order="K")
        sums[1:] += given[:-1]
        sums[:-1] += given[1:]
        sums[0] += given[0]
        sums[-1] += given[-1]
        values = sums.swapaxes(0, axis)
    return values * np.float32(3.0 ** -len(axes))


def running_max(values: Array, length: int) -> Array:
    """Along the last axis, over a centred window of odd ``length``, cut short at the ends."""
    result = values.copy()
    for lag in range(1, length // 2 + 1):
        np.maximum(result[..., lag:], values[..., :-lag], out=result[..., lag:])
        np.maximum(result[..., :-lag], values[..., lag:], out=result[..., :-lag])
    return result


def binomial_mean(panel: Array) -> Array:
    """Smooth both axes with weights of 1, 2 and 1; past the ends, the end values repeat."""
    for _ in range(2):
        padded = np.concatenate([panel[:1], panel, panel[-1:]])
        panel = (padded[:-2] + 2 * panel + padded[2:]).T / 4
    return panel


def running_rms(samples: Array, width: int) -> Array:
    """The rms along the last axis, over a centred window that is cut short at the ends."""
    return np.sqrt(running_mean(np.square(samples, dtype=np.float64), width, shrink=True))
