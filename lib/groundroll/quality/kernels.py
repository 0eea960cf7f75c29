"""The loops over cells that every figure runs. Cells are (frequencies, traces, frames)."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

_LEAST_WEIGHT = np.float32(0.3)  # It damps a mean over neighbours that have next to no weight.


@kernel
def running_stack(cells: Array, weights: Array, reaches: Array, line_ends: Array) -> Array:
    """The weighted mean of each trace's neighbours on its line, without itself.

    They are those within ``reaches`` traces, which has an entry for each frequency.
    """
    nbins, ntraces, nframes = cells.shape
    means, parts = np.empty_like(cells), cells.view(np.float32)
    stacked = means.view(np.float32)
    # Sums from the first trace on. In double precision, one loud trace spoils no other's mean.
    totals, counts = np.zeros((ntraces + 1, 2 * nframes)), np.zeros((ntraces + 1, nframes))
    for band in range(nbins):
        for trace in range(ntraces):
            weight, part = weights[band, trace], parts[band, trace]
            for n in range(nframes):
                counts[trace + 1, n] = counts[trace, n] + weight[n]
                for at in (2 * n, 2 * n + 1):
                    totals[trace + 1, at] = totals[trace, at] + weight[n] * part[at]
        for line in range(len(line_ends) - 1):
            for trace in range(line_ends[line], line_ends[line + 1]):
                first = max(trace - reaches[band], line_ends[line])
                end = min(trace + reaches[band] + 1, line_ends[line + 1])
                weight, part, mean = weights[band, trace], parts[band, trace], stacked[band, trace]
                for n in range(nframes):
                    count = np.float32(counts[end, n] - counts[first, n] - weight[n])
                    scale = np.float32(1) / (count + _LEAST_WEIGHT)
                    for at in (2 * n, 2 * n + 1):
                        others = totals[end, at] - totals[first, at] - weight[n] * part[at]
                        mean[at] = scale * others
    return means


@kernel
def products(cells: Array, others: Array, weights: Array) -> Array:
    """The real parts of weights cells conj(others), the imaginary parts, and the latter squared."""
    found = np.empty((3, cells.size), np.float32)
    first, second = cells.ravel().view(np.float32), others.ravel().view(np.float32)
    weight, real, imag, squares = weights.ravel(), found[0], found[1], found[2]
    for at in range(len(weight)):
        a, b, c, d = first[2 * at], first[2 * at + 1], second[2 * at], second[2 * at + 1]
        real[at] = weight[at] * (a * c + b * d)
        imag[at] = turn = weight[at] * (b * c - a * d)
        squares[at] = turn * turn
    return found.reshape((3, *cells.shape))
