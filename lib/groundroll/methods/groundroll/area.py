"""Separation over an area, where receiver lines are close enough to be read across.

Noise that comes from the side looks flat along a line, and the fit there can only guess how much
of it is a reflection. Across the lines it dips. So the fit along the lines takes away what dips
along them, and leaves what is flat to a fit across them. Only what is flat both ways stays.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.geometry.patch import patch_of

# Standard metres between lines: close enough, and too far apart for a reflection to be followed.
_LINE_SPACINGS = (70.0, 110.0)
_LINES = (6, 12)  # Too few to show a dip, and enough.


@dataclass(frozen=True, eq=False)
class Crosslines:
    order: Array
    """The shot's traces, crossline by crossline."""
    shot: Gather
    """In that order, with each crossline as a line."""
    weight: float
    """How far their fit replaces that along the lines; it falls to 0 as the lines move apart."""


def crosslines_of(shot: Gather) -> Crosslines | None:
    """The shot is in standard units. Its grid may be rotated, and have gaps and skids."""
    if (patch := patch_of(shot)) is None:
        return None
    weight = np.interp(patch.spacings[1], _LINE_SPACINGS, (1, 0))
    weight *= np.interp(len(shot.line_traces), _LINES, (0, 1))
    if not weight:
        return None
    offsets = np.copysign(shot.offsets, patch.across)
    order = np.lexsort((offsets, patch.stations))
    turned = replace(shot, offsets=offsets, lines=patch.stations, companions={})
    return Crosslines(order, turned.take(order), float(weight))
