"""What the offsets of one receiver line say about its layout."""

import numpy as np

from groundroll.gather import Array

# Skids make distances wander a little; a shuffled or multi-line list wanders much more.
_WANDER_ALLOWED = 1.2


def sign_offsets(offsets: Array) -> Array:
    """Henley's rule: negative while distance falls along the line, positive as it rises.

    Offsets that already have both signs, or that do not fall and then rise, are returned as
    they are.
    """
    if len(offsets) < 3 or offsets.min() < 0 < offsets.max():
        return offsets
    distances = np.abs(offsets)
    nearest = distances.min()
    fall, rise = distances[0] - nearest, distances[-1] - nearest
    if min(fall, rise) <= 0 or np.abs(np.diff(distances)).sum() > _WANDER_ALLOWED * (fall + rise):
        return offsets
    apex = int(distances.argmin())
    # The source lies between the nearest trace and its nearer neighbour.
    first_positive = apex + int(distances[apex + 1] < distances[apex - 1])
    return np.where(np.arange(len(offsets)) < first_positive, -distances, distances)


def apex_is_misplaced(samples: Array, offsets: Array, dt: float) -> bool:
    """Whether energy arrives clearly earliest on traces far from the smallest offset."""
    amplitudes = np.abs(samples)
    peaks = amplitudes.max(axis=1)
    live = np.flatnonzero((peaks > 0) & np.isfinite(peaks))
    if len(live) < 12:
        return False
    onsets = dt * (amplitudes[live] > 0.3 * peaks[live, None]).argmax(axis=1)
    # Medians of five, so that a noisy trace is not taken for the apex.
    onsets = np.median(np.lib.stride_tricks.sliding_window_view(onsets, 5), axis=1)
    positions = offsets[live[2:-2]]
    earliest, nearest = onsets.argmin(), np.abs(positions).argmin()
    is_far = abs(positions[earliest] - positions[nearest]) > 0.15 * np.ptp(positions)
    # Onsets must also grow with distance from there, as they do from a source.
    ranks = np.array([onsets, np.abs(positions - positions[earliest])]).argsort().argsort()
    spreads_out = np.asarray(np.corrcoef(ranks))[0, 1] > 0.7
    return bool(is_far and spreads_out and onsets[nearest] > 1.5 * onsets[earliest] + 0.05)
