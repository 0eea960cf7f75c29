"""Running means and maxima, without the start-up cost of scipy.ndimage."""

import numpy as np

from groundroll.gather import Array

_UPPER = np.triu(np.ones((16, 16)))


def running_mean(values: Array, length: int, axis: int = -1, *, shrink: bool = False) -> Array:
    """Average floats along an axis, over a centred window of ``length`` samples, made odd.

    Past the ends, the end values repeat; with ``shrink`` the window is cut short instead.
    """
    values = values.swapaxes(axis, -1)
    count = values.shape[-1]
    half = min(length // 2, count) if shrink else length // 2
    size = 2 * half + 1
    padded = np.empty((*values.shape[:-1], count + size - 1), values.dtype)  # np.pad is slow.
    padded[..., half : half + count] = values
    padded[..., :half] = 0 if shrink else values[..., :1]
    padded[..., half + count :] = 0 if shrink else values[..., -1:]
    # A window is made of runs of 1, 2, 4... samples. The rows are summed as one, which is fastest.
    runs = padded.reshape(-1)
    runs /= size
    sums, summed = runs[: max(len(runs) - size + 1, 0)], 1
    for run in (2**bit for bit in range(1, size.bit_length())):
        runs = runs[: -run // 2] + runs[run // 2 :]
        if size & run:
            sums += runs[summed : summed + len(sums)]
            summed += run
    means = padded[..., :count].copy()
    if shrink:
        centres = np.arange(count)
        means *= size / (np.minimum(centres, half) + np.minimum(centres[::-1], half) + 1)
    return means.swapaxes(axis, -1)


def running_sums(values: Array) -> Array:
    """Return each row's cumulative sums in float64. In blocks, it is twice as fast as np.cumsum."""
    (rows, count), size = values.shape, len(_UPPER)
    blocks = np.zeros((rows, -(-count // size), size))
    blocks.reshape(rows, -1)[:, :count] = values
    flat = blocks.reshape(-1, size)
    blocks[:, 1:, 0] += (flat @ _UPPER[0]).reshape(rows, -1)[:, :-1].cumsum(axis=1)
    return np.asarray((flat @ _UPPER).reshape(rows, -1)[:, :count])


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
        pairs = padded[:-1] + padded[1:]
        panel = (pairs[:-1] + pairs[1:]).T
    return panel / 16


def running_rms(samples: Array, width: int) -> Array:
    """The rms along the last axis, over a centred window that is cut short at the ends."""
    return np.sqrt(running_mean(np.square(samples, dtype=np.float64), width, shrink=True))
