"""The ground roll's band of a gather, resampled coarsely and turned to have time first."""

from functools import lru_cache

import numpy as np

from groundroll.gather import Array

_BLOCK = 32
_TRANSITION = 0.4
# A Kaiser window for 50 dB: its shape, and its length times the transition's width.
_KAISER_SHAPE, _KAISER_LENGTH = 4.55, 2.93


class Band:
    """Flat up to ``top``. Coarse row ``m`` lies at sample ``(m - lead) * step``."""

    def __init__(self, dt: float, top: float) -> None:
        self.step = max(int(1 / (dt * top * (2 + _TRANSITION))), 1)
        self._matrix = _block_matrix(self.step, top * dt)
        self._reach = (self._matrix.shape[1] - 1 - (_BLOCK - 1) * self.step) // 2

    def reduce(self, samples: Array, lead: int, nrows: int) -> Array:
        """(traces, times) to (``nrows``, traces)."""
        coarse = np.zeros((nrows, len(samples)), np.float32)
        for rows, times, matrix in self._blocks(samples.shape[1], lead, nrows):
            np.matmul(matrix, samples[:, times].T, out=coarse[rows])
        return coarse

    def expand(self, coarse: Array, lead: int, nsamples: int) -> Array:
        """The way back: ``step`` times the adjoint of ``reduce``."""
        samples = np.zeros((coarse.shape[1], nsamples), np.float32)
        coarse = coarse * np.float32(self.step)
        for rows, times, matrix in self._blocks(nsamples, lead, len(coarse)):
            samples[:, times] += coarse[rows].T @ matrix
        return samples

    def _blocks(self, nsamples: int, lead: int, nrows: int) -> list[tuple[slice, slice, Array]]:
        blocks = []
        for row in range(0, nrows, _BLOCK):
            origin = (row - lead) * self.step - self._reach
            start, stop = max(origin, 0), min(origin + self._matrix.shape[1], nsamples)
            if start < stop:
                matrix = self._matrix[: nrows - row, start - origin : stop - origin]
                blocks.append((slice(row, row + _BLOCK), slice(start, stop), matrix))
        return blocks


@lru_cache(maxsize=32)
def _block_matrix(step: int, top: float) -> Array:
    """A low-pass filter as a matrix that makes one block of rows; ``top`` is in cycles a sample."""
    taps = np.ones(1)
    if top * (1 + _TRANSITION) < 0.5:
        reach = int(np.ceil(_KAISER_LENGTH / (top * _TRANSITION) / 2))
        lags = np.arange(-reach, reach + 1)
        taps = np.sinc(top * (2 + _TRANSITION) * lags) * np.kaiser(len(lags), _KAISER_SHAPE)
    matrix = np.zeros((_BLOCK, (_BLOCK - 1) * step + len(taps)), np.float32)
    for row in range(_BLOCK):
        matrix[row, row * step : row * step + len(taps)] = taps / taps.sum()
    return matrix
