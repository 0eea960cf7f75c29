"""Lays a receiver line on the regular grids that a wavenumber transform needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.fkfilter.regrid import Regrid

# In trace spacings. A wider gap, such as the one at the source, is not bridged.
_WIDEST_GAP = 3.5
_REGULAR_WITHIN = 0.03


@dataclass(frozen=True)
class Stretch:
    """Live traces with no wide gap among them."""

    traces: Array
    spacing: float
    regrids: tuple[Regrid, Regrid] | None
    """Onto the grid and back, where the traces do not already lie on it."""


def stretches(gather: Gather) -> tuple[Stretch, ...]:
    """Those that span three grid points or more. Shots of a line mostly share one layout."""
    return _stretches(gather.offsets.tobytes(), gather.live.tobytes())


@lru_cache(maxsize=32)
def _stretches(offsets: bytes, is_live: bytes) -> tuple[Stretch, ...]:
    live = np.flatnonzero(np.frombuffer(is_live, bool))
    line = Gather(np.zeros((len(is_live), 1)), 1.0, np.frombuffer(offsets))
    if line.spacing == 0:
        return ()
    places = line.positions[live] / line.spacing

    found = []
    for members in np.split(
        np.arange(len(live)), np.flatnonzero(np.diff(places) > _WIDEST_GAP) + 1
    ):
        here = places[members] - places[members[0]]
        count = round(here[-1]) + 1
        if count >= 3:
            grid = np.linspace(0, here[-1], count)
            is_regular = len(here) == count and np.abs(here - grid).max() < _REGULAR_WITHIN
            regrids = None if is_regular else (Regrid(here, grid), Regrid(grid, here))
            found.append(Stretch(live[members], float(grid[1]) * line.spacing, regrids))
    return tuple(found)
