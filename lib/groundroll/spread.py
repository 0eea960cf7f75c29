"""What the offsets of one receiver line say about its layout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Skids make distances wander a little; a shuffled or multi-line list wanders much more.
_WANDER_ALLOWED = 1.2


def sign_offsets(offsets: NDArray[Any]) -> NDArray[Any]:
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


def positions_along_line(offsets: NDArray[Any]) -> NDArray[Any]:
    """Distances along the line, for the source-to-line distance that spaces them most evenly."""
    distinct = np.unique(offsets)
    nearest = np.abs(distinct).min()
    if len(distinct) < 6 or nearest == 0:
        return offsets
    # Trial positions of the nearest receiver: fine steps near the apex, where it matters most.
    crosslines = nearest * np.sqrt(1 - np.linspace(1, 0, 129) ** 4)
    trials = np.sign(distinct) * np.sqrt(np.maximum(distinct**2 - crosslines[:, None] ** 2, 0))
    steps = np.diff(trials, axis=1)
    typical = np.median(steps, axis=1, keepdims=True)
    # Capped, so that a gap in the line counts the same whatever its width.
    unevenness = np.minimum(np.abs(steps / typical - 1), 0.5).sum(axis=1)
    best = int(unevenness.argmin())
    if unevenness[0] - unevenness[best] <= 0.5 + 1e-6:
        return offsets
    return np.sign(offsets) * np.sqrt(np.maximum(offsets**2 - crosslines[best] ** 2, 0))
