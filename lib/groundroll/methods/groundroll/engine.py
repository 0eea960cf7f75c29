"""The few array operations that NumPy and PyTorch spell differently.

The stages of the fit are written once. In use they run on one line, with this engine. Training
runs them on many lines at once, with its own.
"""

from contextlib import AbstractContextManager, nullcontext
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.operators.gaussian import smooth
from groundroll.operators.wiener import wiener_split

Tensor = Any
"""An array of either library."""


class Engine:
    xp: Any = np

    def tensor(self, values: Array) -> Tensor:
        return np.asarray(values, np.float32)

    def without_gradient(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def joined(self, real: Tensor, imaginary: Tensor) -> Tensor:
        values = np.empty(real.shape, np.complex64)
        values.real, values.imag = real, imaginary
        return values

    def pieces(self, values: Tensor, sizes: list[int]) -> list[Tensor]:
        return [values[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]

    def along_line(self, values: Tensor, width: float) -> Tensor:
        """A Gaussian mean over traces."""
        return smooth(values, width)

    def band_sums(self, cells: Tensor, others: Tensor, weights: Tensor, members: Tensor) -> Tensor:
        """``(cells * conj(others) * weights) @ members``, where each band's members adjoin."""
        ends = np.cumsum(members.sum(axis=0)).astype(np.uintp)
        return _band_sums(np.ascontiguousarray(cells), np.ascontiguousarray(others), weights, ends)

    def split(
        self, cells: Tensor, deviations: Tensor, steps: Tensor, incoherent: Tensor
    ) -> tuple[Tensor, list[Tensor]]:
        """The Wiener solve: ``C^-1 cells``, and each wavefield."""
        weights, wavefields = wiener_split(cells, deviations, steps, incoherent)
        return weights, list(wavefields)


@kernel
def _band_sums(cells: Array, others: Array, weights: Array, ends: Array) -> Array:
    ntraces, nframes, count = cells.shape
    sums = np.empty((ntraces, nframes, len(ends)), np.complex64)
    reals, imaginaries = np.empty(count, np.float32), np.empty(count, np.float32)
    for trace in range(ntraces):
        for frame in range(nframes):
            for index in range(count):
                product = cells[trace, frame, index] * others[trace, frame, index].conjugate()
                reals[index] = weights[0, frame, index] * product.real
                imaginaries[index] = weights[0, frame, index] * product.imag
            at = np.uintp(0)
            for band in range(len(ends)):
                real = imaginary = np.float32(0)
                while at < ends[band]:
                    real, imaginary = real + reals[at], imaginary + imaginaries[at]
                    at += np.uintp(1)
                sums[trace, frame, band] = complex(real, imaginary)
    return sums
