"""Levels of each trace in short blocks, as (traces, blocks). The last block may be shorter."""

import numpy as np

from groundroll.gather import Array

_PIECE_SAMPLES = 2**15  # Taken at once, so that they stay in the cache.


def block_peaks(samples: Array, length: int) -> Array:
    """Return the largest magnitude in each block of ``length`` float32 samples."""
    ntraces, nsamples = samples.shape
    step, nblocks = min(max(_PIECE_SAMPLES // nsamples, 1), ntraces), -(-nsamples // length)
    peaks, sizes = np.empty((ntraces, nblocks)), np.zeros((step, nblocks * length), np.float32)
    for first in range(0, ntraces, step):
        rows, piece = slice(first, first + step), sizes[: ntraces - first]
        np.abs(samples[rows], out=piece[:, :nsamples])
        # NumPy is far quicker across long rows than along short ones.
        peaks[rows] = piece.reshape(-1, length).T.copy().max(axis=0).reshape(len(piece), -1)
    return peaks


def block_moments(samples: Array, length: int) -> Array:
    """Return the count of nonzero samples, their sum and sum of squares: (3, traces, blocks)."""
    ntraces, nsamples = samples.shape
    starts = np.arange(0, nsamples, length)
    moments = np.empty((3, ntraces, len(starts)))
    counts, sums, squares = moments
    counts[:] = np.minimum(nsamples - starts, length)
    nonzero = samples != 0
    if len(with_zeros := np.flatnonzero(~nonzero.all(axis=1))):
        integer = np.min_scalar_type(length)
        counts[with_zeros] = np.add.reduceat(nonzero[with_zeros], starts, 1, integer)
    step, ones = min(max(_PIECE_SAMPLES // nsamples, 1), ntraces), np.ones(length)
    as_float64 = np.zeros((step, len(starts) * length))
    for first in range(0, ntraces, step):
        rows, piece = slice(first, first + step), as_float64[: ntraces - first]
        piece[:, :nsamples] = samples[rows]
        blocks = piece.reshape(-1, length)
        np.matmul(blocks, ones, out=sums[rows].reshape(-1))
        np.matmul(np.square(blocks, out=blocks), ones, out=squares[rows].reshape(-1))
    return moments


def lead_in_means(samples: Array, length: int) -> tuple[Array, Array]:
    """Return the means of ever longer lead-ins of each trace, and their standard errors.

    Both are (traces, 5). A lead-in starts at the first nonzero sample, and spans 1, 2, 4, 8 or 16
    blocks. Zeros do not count. A block counts as one measurement, since a slow wave hardly changes
    within it; and the errors of the shortest are raised, since they may lie on its crest.
    """
    places = (samples != 0).argmax(axis=1)[:, None] + np.arange(16 * length)
    inside = places.clip(max=samples.shape[1] - 1)
    lead_ins = np.take_along_axis(samples, inside, axis=1) * (inside == places)
    counts, sums, squares = block_moments(lead_ins, length).cumsum(axis=2)[..., [0, 1, 3, 7, 15]]
    means, powers = sums / counts.clip(1), squares / counts.clip(1)
    blocks = counts.clip(1) / length
    errors = np.sqrt((powers - means**2).clip(0) / blocks) * (1 + 4 / blocks**2)
    return means, np.where(2 * counts > length, errors, np.inf)
