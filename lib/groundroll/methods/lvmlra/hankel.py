"""Hankel matrices of neighbouring traces: one for each time window, frequency and patch."""

import numpy as np
import scipy.sparse

from groundroll.gather import Array
from groundroll.operators.interpolation import Interpolation
from groundroll.operators.stft import ShortTimeTransform


class HankelEmbedding:
    """Maps (traces, times) to complex (windows, frequencies, patches, rows, columns).

    A column holds ``rows`` neighbouring traces at one frequency of one time window, and the next
    column starts ``stride`` traces on. A sum of r plane waves thus gives matrices of rank r.
    Each of so many ``strands`` has its own patches. ``adjoint(forward(x))`` is ``coverage * x``.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dt: float,
        window: float,
        rows: int,
        columns: int,
        stride: int = 1,
        strands: int = 1,
    ) -> None:
        self._ntraces, nsamples = shape
        self._transform = ShortTimeTransform(nsamples, int(np.clip(window / dt, 4, nsamples + 4)))

        self.rows = max(min(rows, self._ntraces // strands // 2), 1)
        lines = [np.arange(first, self._ntraces, strands) for first in range(strands)]
        starts = [_column_starts(len(line), self.rows, stride) for line in lines]
        columns = min(columns, *map(len, starts))
        patches = np.concatenate(
            [line[self._patches(x, columns)] for line, x in zip(lines, starts)]
        )
        self._traces = patches[np.argsort(patches[:, 0, 0])]
        counts = np.bincount(self._traces.ravel())
        self.redundancy = int(counts.max())
        self.coverage = (counts / self.redundancy).astype(np.float32)[:, None]
        entries = np.arange(self._traces.size)
        self._gather_back = scipy.sparse.csr_array(
            (
                np.full(entries.size, 1 / self.redundancy, np.float32),
                (self._traces.ravel(), entries),
            )
        )

    def _patches(self, starts: Array, columns: int) -> Array:
        """Share out the columns, and return the traces of each: (patches, rows, columns)."""
        patches = np.linspace(0, len(starts) - columns, -(-len(starts) // columns))
        in_patch = np.rint(patches).astype(int)[:, None, None] + np.arange(columns)
        return np.asarray(starts[in_patch] + np.arange(self.rows)[:, None])

    def forward(self, samples: Array) -> Array:
        spectra = self._transform.forward(samples)
        return np.take(np.ascontiguousarray(spectra.transpose(1, 2, 0)), self._traces, axis=2)

    def adjoint(self, matrices: Array) -> Array:
        """Apply the adjoint for the short-time transform's inner product, over ``redundancy``."""
        entries = np.ascontiguousarray(matrices.reshape(-1, self._traces.size).T)
        spectra = (self._gather_back @ entries.view(np.float32)).view(np.complex64)
        return self._transform.inverse(spectra.reshape(self._ntraces, *matrices.shape[:2]))


def _column_starts(ntraces: int, rows: int, stride: int) -> Array:
    last = ntraces - rows
    return np.unique(np.r_[0 : last : min(stride, rows), last])


class FlattenedEmbedding:
    """An embedding of the traces after moveout.

    Samples are scaled by the root of the stretch, so that flattening keeps their energy. The
    unknown thus stays in recorded time, and no data are ever stretched or muted.
    """

    def __init__(self, embedding: HankelEmbedding, positions: Array) -> None:
        """``positions[i, k]`` is the recorded sample number of flattened sample k on trace i."""
        # Where traveltimes cross, the later reflection keeps the samples.
        positions = np.minimum.accumulate(positions[:, ::-1], axis=1)[:, ::-1]
        steps = np.gradient(positions, axis=1) if positions.shape[1] > 1 else positions * 0 + 1
        self._scale = np.sqrt(np.minimum(steps, 1)).astype(np.float32)
        self._interpolation = Interpolation(positions, positions.shape[1])
        self._embedding = embedding
        self.coverage = embedding.coverage

    def flatten(self, samples: Array) -> Array:
        return np.asarray(self._scale * self._interpolation.forward(samples))

    def unflatten(self, flat: Array) -> Array:
        """Apply the adjoint of ``flatten``, which is nearly its inverse."""
        return self._interpolation.adjoint(self._scale * flat)

    def forward(self, samples: Array) -> Array:
        return self._embedding.forward(self.flatten(samples))

    def adjoint(self, matrices: Array) -> Array:
        return self.unflatten(self._embedding.adjoint(matrices))


Embedding = HankelEmbedding | FlattenedEmbedding
"""Of either, ``coverage`` bounds ``adjoint(forward(.))`` on each trace."""
