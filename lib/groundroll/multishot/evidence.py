"""Where a survey shows reflections: by what each shot found, and by how far shots agree.

A mean of traces always looks like events, and shots that were each drawn towards it would stack
into reflections that none of them recorded. So a model is lent only where other shots, at other
offsets, repeat what a trace shows. Many shots can establish in this way what none saw alone.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.tile import Tile
from groundroll.operators.gaussian import smooth

_CONFIDENCE = (0.1, 0.5)  # Of a first separation: too little to count, and enough to count fully.
LEAST_SUPPORT = 0.1
"""In the model, of a window in which its shot found nothing. Faint reflections can then add up."""

_OFFSET_WIDTH = 20  # Receiver spacings.
# Receiver spacings. Ground roll repeats from shot to shot at one offset, so that shows nothing.
_SAME_OFFSET = 1.5
_SPAN = 3.0  # Frames: the deviation of the window in time.
_CHANCE = 2.0  # Standard deviations that are taken off a correlation.
_CORRELATION = (0.08, 0.2)  # What is left of it: too little to lend anything, and enough.


def support_of(confidence: Array) -> Array:
    """How far each window counts, from 0 to 1, by the confidence of its first separation."""
    return np.interp(confidence, _CONFIDENCE, (0, 1)).astype(np.float32)


def evidence_of(tile: Tile) -> Array:
    """For each trace and flattened frame, from 0 to 1: whether shots agree on reflections there.

    It is the correlation of traces with their pilots, over the midpoint's neighbourhood and a few
    periods, less what chance might give.
    """
    frames, everyone = tile.frames, np.arange(len(tile.places))
    kernel, balanced = tile.kernel(_OFFSET_WIDTH), tile.balanced[1]
    same_offset = _SAME_OFFSET * tile.corrections.coverage.spacing
    others = kernel.only_apart(tile.places["distance"], same_offset)
    products, sizes = np.empty_like(tile.weights), np.empty_like(tile.weights)
    for rows in tile.blocks(everyone):
        traces, pilots = balanced[rows], others[rows] @ balanced
        products[rows] = frames.mean(traces, pilots)
        sizes[rows] = np.sqrt(frames.mean(traces, traces) * frames.mean(pilots, pilots))
    shared, most = (smooth(kernel @ values, 0, _SPAN) for values in (products, sizes))
    # The squares of a Gaussian's taps add up to 1 / (2 sqrt(pi) deviation).
    variance = smooth(kernel.squared() @ products**2, 0, _SPAN) / (2 * np.sqrt(np.pi) * _SPAN)
    correlation = (shared - _CHANCE * np.sqrt(variance)) / (most + np.float32(1e-9))
    return np.interp(correlation, _CORRELATION, (0, 1)).astype(np.float32)
