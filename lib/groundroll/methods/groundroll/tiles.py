"""The traces that are fitted together: overlapping stretches of lines, which bound the memory."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from groundroll.analysis.scale import time_scale
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll import FEWEST_TRACES
from groundroll.operators.bandpass import taper

_OVERLAP = 24  # Traces. The fit hardly feels an end that is half as far away.
_TRACE_SECONDS = 900.0  # In a tile, in standard seconds. Its fit then takes about 200 MB.
_LENGTHS = (96, 256)  # The traces that a tile may be limited to.

# Standard metres. Under the ground roll, reflections are near their apex, and this samples them
# well. The network reaches a fixed number of traces, so finer spacing hides more of the line.
_SPACING = 19.0
# A second spacing sees farther under noise from the side, but aliases steep events. Their mean is
# steadier than either.
_COARSER = 1.5
FEWEST_LEFT = 40
"""Traces of a line, after thinning. A short one is thinned less."""
_LEAST_LIVE = 0.6  # Of the traces. With fewer, the thinned ones would be mostly holes.


@dataclass(frozen=True, eq=False)
class Tile:
    traces: Array
    weights: Array
    """(traces, 1). Where tiles overlap, these add up to 1."""


def tiles_of(shot: Gather) -> list[Tile]:
    """Nearest the source first. A line with too few live traces has none."""
    seconds = shot.nsamples * shot.dt / time_scale(shot)
    longest = int(np.clip(_TRACE_SECONDS / seconds, *_LENGTHS))
    tiles = [tile for line in shot.line_traces for tile in _along(line, longest)]
    tiles = [tile for tile in tiles if shot.live[tile.traces].sum() >= FEWEST_TRACES]
    return sorted(tiles, key=lambda tile: np.abs(shot.offsets[tile.traces]).min())


def thinning_factors(shot: Gather) -> list[int]:
    """The fit needs one trace in so many of a shot in standard units; see ``dense``.

    There are none if it needs all. A single line of about one tile is fitted at two spacings.
    """
    most = int(np.median([len(line) for line in shot.line_traces])) // FEWEST_LEFT
    factor = min(round(_SPACING / (shot.spacing or np.inf)), most)
    if factor < 2 or shot.live.mean() < _LEAST_LIVE:
        return []
    is_small = len(shot.line_traces) == 1 and shot.ntraces <= factor * _LENGTHS[1]
    return sorted({factor, min(round(_COARSER * factor), most) if is_small else factor})


def _along(line: Array, longest: int) -> list[Tile]:
    count = max(-(-(len(line) - _OVERLAP) // (longest - _OVERLAP)), 1)
    starts = np.linspace(0, max(len(line) - _OVERLAP, 0), count + 1).astype(int)
    rise = taper(np.arange(_OVERLAP) + 0.5, 0, _OVERLAP)[:, None]
    tiles = []
    for number, (first, following) in enumerate(pairwise(starts)):
        traces = line[first : following + _OVERLAP]
        weights = np.ones((len(traces), 1), np.float32)
        if number:
            weights[:_OVERLAP] = rise
        if number < count - 1:
            weights[-_OVERLAP:] = 1 - rise
        tiles.append(Tile(traces, weights))
    return tiles
