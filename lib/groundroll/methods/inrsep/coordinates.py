"""A gather's geometry on the scale that a sine network expects."""

from itertools import pairwise

import numpy as np

from groundroll.gather import Array, Gather


def normalised(values: Array) -> Array:
    """Move and scale values onto [-1, 1]; to zeros if they are all equal."""
    return np.asarray((2.0 * values - values.min() - values.max()) / (np.ptp(values) or 1.0))


def coordinate_grid(gather: Gather, times: Array) -> Array:
    """Return each point's time, position along the line, and line: (times, traces, 3)."""
    places = normalised(gather.positions), normalised(line_indices(gather))
    return np.stack(np.broadcast_arrays(times[:, None], *places), axis=-1)


def line_indices(gather: Gather) -> Array:
    return np.concatenate([np.full(len(line), k) for k, line in enumerate(gather.line_traces)])


def neighbour_pairs(gather: Gather) -> tuple[Array, Array, Array]:
    """Return the traces ``first`` and ``second`` that adjoin along or across lines, and weights.

    The sum of ``weights * (f[second] - f[first]) ** 2`` is the mean squared gradient of ``f``.
    """
    along, lines = normalised(gather.positions), gather.line_traces
    first = np.flatnonzero(np.diff(line_indices(gather)) == 0)
    second = first + 1
    # Repeated offsets would otherwise be tied together infinitely tightly.
    steps = np.maximum(along[second] - along[first], len(lines) / gather.ntraces)
    weights = 0.5 / (steps * len(lines))
    for line, following in pairwise(lines):
        nearest = np.searchsorted(np.convolve(along[following], [0.5, 0.5])[1:-1], along[line])
        first, second = np.r_[first, line], np.r_[second, following[nearest]]
        weights = np.r_[weights, np.full(len(line), (len(lines) - 1) / (4 * len(line)))]
    return first, second, weights
