"""NMO velocities for a survey's figures, picked on some shots and lent to those that follow.

A pick costs more than all of a shot's figures, and the median of several is the steadier.
"""

from collections import deque

import numpy as np

from groundroll.analysis.bad_traces import find_bad_traces
from groundroll.analysis.velocity import pick_velocity_widely
from groundroll.gather import Array, Gather
from groundroll.quality.examine import examined_piece

_RECENT = 3  # The median of so many picks is lent. Until then, each shot has its own.
_SPACING = 30  # Shots from one pick to the next. One that it does not suit gets its own.


class RunningPicks:
    """Call it on each gather in turn, for a velocity at its times; or None, if it has no use."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=_RECENT)
        self._since = 0

    def __call__(self, whole: Gather) -> Array | None:
        if whole.velocity is not None or not whole.offsets.any():
            return None
        self._since += 1
        is_early = len(self._recent) < _RECENT
        if (is_early or self._since >= _SPACING) and np.isfinite(whole.samples).all():
            piece = examined_piece(whole)[0]
            pick = piece and pick_velocity_widely(find_bad_traces(piece.gather).mended)
            if pick and pick.reflections:
                self._recent.append((whole.times, pick.at(whole.times)))
                self._since = 0
            if pick and is_early:
                return pick.at(whole.times)
        if is_early:
            return None
        return np.median([np.interp(whole.times, *curve) for curve in self._recent], axis=0)
