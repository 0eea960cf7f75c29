"""A gather's geometry on the scale that networks expect."""

from itertools import pairwise

import numpy as np

from groundroll.gather import Array, Gather


def normalised(values: Array) -> Array:
    """The values moved and scaled onto [-1, 1]; zeros if they are all equal."""
    values = np.asarray(values, np.float64)
    return (2 * values - values.min() - values.max()) / (np.ptp(values) or 1.0)


def line_indices(gather: Gather) -> Array:
    """The receiver line of each trace, counted from 0."""
    indices = np.empty(gather.ntraces, int)
    for index, traces in enumerate(gather.line_traces):
        indices[traces] = index
    return indices


def trace_coordinates(gather: Gather) -> Array:
    """(traces, 2): the position along the line, and the line."""
    return np.stack([normalised(gather.positions), normalised(line_indices(gather))], axis=1)


def same_line(gather: Gather) -> Array:
    """For each trace but the last, whether the next one is its neighbour on a line."""
    return np.diff(line_indices(gather)) == 0


def neighbour_pairs(gather: Gather) -> tuple[Array, Array, Array]:
    """Traces ``first`` and ``second`` that are neighbours along a line or across two, and weights.

    The sum of ``weights * (f[second] - f[first]) ** 2`` is the mean squared gradient of ``f`` over
    ``trace_coordinates``.
    """
    along, _ = trace_coordinates(gather).T
    lines = gather.line_traces
    first = np.flatnonzero(same_line(gather))
    second = first + 1
    # Repeated offsets would otherwise be tied together infinitely tightly.
    steps = np.maximum(along[second] - along[first], len(lines) / gather.ntraces)
    weights = 0.5 / (steps * len(lines))
    for line, following in pairwise(lines):
        nearest = np.searchsorted(np.convolve(along[following], [0.5, 0.5])[1:-1], along[line])
        first, second = np.r_[first, line], np.r_[second, following[nearest]]
        weights = np.r_[weights, np.full(len(line), (len(lines) - 1) / (4 * len(line)))]
    return first, second, weights.astype(np.float32)
