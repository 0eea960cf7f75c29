"""Overlapping stretches of receiver lines, which bound the memory and are fitted one by one."""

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
