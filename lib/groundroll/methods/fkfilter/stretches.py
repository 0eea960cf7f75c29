"""Lays a receiver line on the regular grids that a wavenumber transform needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundroll.gather import Array, Gather

# In trace spacings.
_WIDEST_GAP = 3.5  # A wider gap, such as the one at the source, is not bridged.
_REGULAR_WITHIN = 0.03  # Traces this near their grid points are not interpolated.
_NEIGHBOURS = 10  # Traces from which each is interpolated.
_NUGGET = 1e-3  # Added to the covariance's diagonal, so that traces may share a position.


def _covariance(distances: Array) -> Array:
    """Return the prior covariance: all wavenumbers short of Nyquist, and the low ones most.

    So gaps fill smoothly. Each sinc is a flat spectrum, up to that share of Nyquist.
    """
    return 100 + 4 * np.sinc(0.25 * distances) + np.sinc(0.85 * distances)


class Regrid:
    """Kriging from traces at ascending ``sources`` to ``targets``, both in trace spacings."""

    def __init__(self, sources: Array, targets: Array) -> None:
        count = min(_NEIGHBOURS, len(sources))
        first = np.clip(np.searchsorted(sources, targets) - count // 2, 0, len(sources) - count)
        self._neighbours = first[:, None] + np.arange(count)
        self._nsources = len(sources)
        places = sources[self._neighbours]
        among = _covariance(places[:, :, None] - places[:, None]) + _NUGGET * np.eye(count)
        weights = np.linalg.solve(among, _covariance(places - targets[:, None])[..., None])[..., 0]
        self._weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    def forward(self, traces: Array) -> Array:
        values = np.zeros((len(self._weights), traces.shape[1]), np.float32)
        for neighbours, weights in zip(self._neighbours.T, self._weights.T, strict=True):
            values += weights[:, None] * traces[neighbours]
        return values

    def adjoint(self, values: Array) -> Array:
        traces = np.zeros((self._nsources, values.shape[1]), np.float32)
        np.add.at(traces, self._neighbours, self._weights[..., None] * values[:, None])
        return traces


@dataclass(frozen=True)
class Stretch:
    """Live traces with no wide gap among them."""

    traces: Array
    spacing: float
    regrids: tuple[Regrid, Regrid] | None
    """Onto the grid and back, where the traces do not already lie on it."""


def stretches(gather: Gather) -> tuple[Stretch, ...]:
    """Split a line at its wide gaps, and keep the stretches of three grid points or more."""
    # Cached by geometry, which the shots of a line mostly share.
    return _stretches(gather.offsets.tobytes(), gather.live.tobytes())


@lru_cache(maxsize=32)
def _stretches(offsets: bytes, is_live: bytes) -> tuple[Stretch, ...]:
    live = np.flatnonzero(np.frombuffer(is_live, bool))
    line = Gather(np.zeros((len(is_live), 1)), 1.0, np.frombuffer(offsets))
    if line.spacing == 0:
        return ()
    places = line.positions[live] / line.spacing

    found = []
    after_gaps = np.flatnonzero(np.diff(places) > _WIDEST_GAP) + 1
    for members in np.split(np.arange(len(live)), after_gaps):
        here = places[members] - places[members[0]]
        count = round(here[-1]) + 1
        if count >= 3:
            grid = np.linspace(0, here[-1], count)
            is_regular = len(here) == count and np.abs(here - grid).max() < _REGULAR_WITHIN
            regrids = None if is_regular else (Regrid(here, grid), Regrid(grid, here))
            found.append(Stretch(live[members], float(grid[1]) * line.spacing, regrids))
    return tuple(found)
