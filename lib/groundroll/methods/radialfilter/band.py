"""The ground roll's band of a gather, resampled coarsely."""

from functools import lru_cache

import numpy as np

from groundroll.gather import Array

_BLOCK = 32
_LONGEST_STEP = 256
_TRANSITION = 0.4
# A Kaiser window for 50 dB: its shape, and its length times the transition's width.
_KAISER_SHAPE, _KAISER_LENGTH = 4.55, 2.93


class Band:
    """Flat up to ``top``. Coarse sample ``m`` lies at sample ``(m - lead) * step``."""

    def __init__(self, dt: float, top: float) -> None:
        top = max(top, 1 / (dt * _LONGEST_STEP * (2 + _TRANSITION)))
        self.step = max(int(1 / (dt * top * (2 + _TRANSITION)) + 0.25), 1)
        if self.step > 1:
            top = min(top, 1 / (dt * self.step * (2 + _TRANSITION)))
        self._matrix, self._spreader = _block_matrices(self.step, top * dt)
        self._reach = (self._matrix.shape[1] - 1 - (_BLOCK - 1) * self.step) // 2

    def reduce(self, samples: Array, lead: int, count: int) -> Array:
        """(traces, times) to (traces, ``count``)."""
        coarse = np.zeros((len(samples), count), np.float32)
        for rows, times, matrix in self._blocks(samples.shape[1], lead, count):
            np.matmul(samples[:, times], matrix.T, out=coarse[:, rows])
        return coarse

    def expand(self, coarse: Array, lead: int, nsamples: int) -> Array:
        """The way back: ``step`` times the adjoint of ``reduce``."""
        samples = np.zeros((len(coarse), nsamples), np.float32)
        before = (self._spreader.shape[0] - _BLOCK) // 2
        for start in range(0, nsamples, _BLOCK * self.step):
            origin = start // self.step + lead - before
            first, last = max(origin, 0), min(origin + len(self._spreader), coarse.shape[1])
            matrix = self._spreader[first - origin : last - origin, : nsamples - start]
            np.matmul(
                coarse[:, first:last], matrix, out=samples[:, start : start + matrix.shape[1]]
            )
        return samples

    def _blocks(self, nsamples: int, lead: int, count: int) -> list[tuple[slice, slice, Array]]:
        blocks = []
        for row in range(0, count, _BLOCK):
            origin = (row - lead) * self.step - self._reach
            start, stop = max(origin, 0), min(origin + self._matrix.shape[1], nsamples)
            if start < stop:
                matrix = self._matrix[: count - row, start - origin : stop - origin]
                blocks.append((slice(row, row + _BLOCK), slice(start, stop), matrix))
        return blocks


@lru_cache(maxsize=32)
def _block_matrices(step: int, top: float) -> tuple[Array, Array]:
    """A low-pass filter as the matrices that make one block of coarse samples, and of fine ones.

    ``top`` is in cycles a fine sample.
    """
    taps, reach = np.ones(1), 0
    if top * (1 + _TRANSITION) < 0.5:
        reach = step * int(np.ceil(_KAISER_LENGTH / (top * _TRANSITION) / 2 / step))
        lags = np.arange(-reach, reach + 1)
        taps = np.sinc(top * (2 + _TRANSITION) * lags) * np.kaiser(len(lags), _KAISER_SHAPE)
    padded = np.concatenate([[0], taps / taps.sum(), [0]]).astype(np.float32)

    def matrix(coarse: Array, fine: Array) -> Array:
        return padded[np.clip(fine - step * coarse[:, None] + reach + 1, 0, len(padded) - 1)]

    margin = reach // step
    reducer = matrix(np.arange(_BLOCK), np.arange(-reach, (_BLOCK - 1) * step + reach + 1))
    spreader = step * matrix(np.arange(-margin, _BLOCK + margin), np.arange(_BLOCK * step))
    return reducer, spreader
