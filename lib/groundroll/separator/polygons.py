"""A polygon in offset and time that confines removal, and changes from shot to shot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.formats.tables.picks import Picks, neighbours, read_polygons
from groundroll.gather import Array

Pinned = Callable[[int, int], Mapping[str, Any]]


@dataclass(frozen=True)
class Polygons:
    """The control shots' polygons. Shots between them are interpolated by record number."""

    picks: Picks
    metres_per_unit: float

    @classmethod
    def read(cls, path: str | Path, metres_per_unit: float = 1.0) -> "Polygons":
        return cls(read_polygons(path, metres_per_unit), metres_per_unit)

    def values(self, gather: str) -> dict[str, tuple[float, ...]]:
        """Return polyx= and polyt= for this shot, in the user's unit."""
        before, after, weight = neighbours(self.picks, gather)
        corners = np.column_stack(before)
        if weight:
            first, second = _matched(corners, np.column_stack(after))
            corners = first + weight * (second - first)
        times, offsets = corners.T
        return {"polyt": tuple(times), "polyx": tuple(offsets / self.metres_per_unit)}


def with_polygon(pinned: Pinned | None, polygons: Polygons | None, gather: str) -> Pinned | None:
    """Add a gather's polygon to what is pinned for it."""
    if polygons is None:
        return pinned
    corners = polygons.values(gather)
    return lambda line, component: {**(pinned(line, component) if pinned else {}), **corners}


def _matched(first: Array, second: Array) -> tuple[Array, Array]:
    """Give two outlines corners that correspond, wherever and whichever way each was begun."""
    first, second = _without_repeats(first), _without_repeats(second)
    scale = np.maximum(np.ptp(np.concatenate([first, second]), axis=0), 1e-9)
    if len(first) < len(second):
        second, first = _matched(second, first)
        return first, second
    while len(second) < len(first):
        second = _with_corner_towards(second / scale, first / scale) * scale
    choices = [np.roll(way, n, axis=0) for way in (second, second[::-1]) for n in range(len(way))]
    return first, min(choices, key=lambda choice: (((choice - first) / scale) ** 2).sum())


def _without_repeats(corners: Array) -> Array:
    """Drop each corner that repeats the one before, unless all are one point."""
    is_new = (corners != np.roll(corners, 1, axis=0)).any(axis=1)
    return corners[is_new] if is_new.any() else corners


def _with_corner_towards(outline: Array, other: Array) -> Array:
    """Add a corner on an edge, opposite the other outline's corner that has no partner."""
    other = (other - other.min(axis=0)) / np.maximum(np.ptp(other, axis=0), 1e-9)
    other = other * np.ptp(outline, axis=0) + outline.min(axis=0)
    unmatched = other[np.linalg.norm(other[:, None] - outline, axis=2).min(axis=1).argmax()]
    edges = np.roll(outline, -1, axis=0) - outline
    along = ((unmatched - outline) * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-18)
    feet = outline + np.clip(along, 0, 1)[:, None] * edges
    edge = int(np.linalg.norm(feet - unmatched, axis=1).argmin())
    return np.insert(outline, edge + 1, feet[edge], axis=0)
