"""A survey's stations and midpoints, from one pass over its headers, and its tiles."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from groundroll.errors import DataError, GroundrollWarning, ParameterError
from groundroll.gather import Array
from groundroll.multishot.places import midpoints_of, places_of, squares
from groundroll.reading.survey import Survey

REACH = 1.6
"""Receiver spacings within which midpoints inform one another, and so by which tiles overlap."""
_SAMPLED_SHOTS = 9  # Enough for a median of the spacing and the spread's length.
_TILE_SAMPLES = 2**21  # It sets the memory of a worker.
_RECEIVER_LOAD = 8  # A sample of a receiver gather takes this many times the memory.
_NARROWEST_TILE = 3  # Cells. Narrower tiles would be nearly all overlap.
_NODE_CELLS = 25  # From one velocity function to the next.
_LEAST_NODE_SHARE = 0.1  # Of a full node's traces. A fringe with fewer cannot hold a velocity.


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where a survey has sources, receivers and midpoints, in metres.

    Midpoints are counted in square cells, one receiver spacing wide.
    """

    names: list[str]
    """The shots', in file order."""
    spacing: float
    """Between receivers."""
    t0: float
    farthest: float
    """A typical shot's longest offset."""
    sources: Array
    """(shots, 2); NaN for a shot with no coordinates."""
    boxes: Array
    """(shots, 2, 2): the least and the greatest x and y of each shot's midpoints."""
    spreads: Array
    """(shots, 2, 2): the least and the greatest x and y of each shot's receivers."""
    receivers: Array
    """(receivers, 2)."""
    receiver_counts: Array
    """How many traces each receiver recorded."""
    cells: Array
    """(cells, 2): the column and row of those that hold midpoints."""
    counts: Array
    """How many traces each cell holds."""
    fold: int
    """How many source points a typical trace shares its block of cells with, its own included."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def stations(self, places: Array) -> tuple[Array, Array]:
        """The station numbers of each trace's source and receiver. Shots come first in them."""
        if places["station"].all():
            return places["shot"], places["station"]
        return places["shot"], len(self.names) + self._receivers.query(places["receiver"])[1]

    def nodes(self) -> Array:
        """Where to keep velocity functions: the centroids of blocks of cells, as (nodes, 2)."""
        blocks = squares(self.cells - np.median(self.cells, axis=0), _NODE_CELLS)
        members = np.unique(blocks, return_inverse=True)[1]
        totals = np.bincount(members, self.counts)
        sums = np.column_stack([np.bincount(members, self.counts * x) for x in self.cells.T])
        is_full_enough = totals > _LEAST_NODE_SHARE * np.quantile(totals, 0.9)
        return (self.spacing * sums / totals[:, None])[is_full_enough]

    def tiles(self, nsamples: int) -> Array:
        """(tiles, 2, 2): the first and last cell of rectangles that share the midpoints out."""
        return _split(self.cells, self.counts * nsamples / _TILE_SAMPLES, _NARROWEST_TILE)[0]

    def receiver_tiles(self, nsamples: int) -> tuple[Array, Array]:
        """Rectangles of cells that share the receivers out, and the tile of each receiver."""
        loads = _RECEIVER_LOAD * self.receiver_counts * nsamples / _TILE_SAMPLES
        return _split(np.rint(self.receivers / self.spacing), loads, 1)

    def midpoints_received_in(self, tile: Array) -> Array:
        """A box around the midpoints of all traces that a tile of receivers recorded."""
        shots = self.meet(tile, self.spreads)
        boxes = (self.sources[shots, None] + self.spacing * tile) / 2
        boxes = np.clip(boxes, self.boxes[shots, :1], self.boxes[shots, 1:])
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])

    def beyond(self, tile: Array, midpoints: Array) -> Array:
        """How far outside the tile each midpoint lies, in cells; 0 for those that it owns."""
        cells = midpoints / self.spacing
        is_owned = (np.clip(np.rint(cells), *tile) == np.rint(cells)).all(axis=1)
        apart = np.hypot(*(cells - np.clip(cells, tile[0] - 0.5, tile[1] + 0.5)).T)
        return np.where(is_owned, 0, np.maximum(apart, 1e-9))

    def meet(self, tiles: Array, boxes: Array) -> Array:
        """Whether boxes, in metres, come within reach of tiles. One of the two must be single."""
        boxes, margin = boxes / self.spacing, REACH + 0.5
        is_after = boxes[..., 1, :] >= tiles[..., 0, :] - margin
        return np.asarray((is_after & (boxes[..., 0, :] <= tiles[..., 1, :] + margin)).all(axis=-1))

    @cached_property
    def _receivers(self) -> cKDTree:
        return cKDTree(self.receivers)


def _split(cells: Array, loads: Array, narrowest: int) -> tuple[Array, Array]:
    """Rectangles of cells, halved until no load is over 1; and the rectangle of each cell."""
    tiles: list[tuple[Array, Array]] = []
    owners, waiting = np.zeros(len(cells), int), [np.arange(len(cells))]
    while waiting:
        these, weights = cells[members := waiting.pop()], loads[members]
        low, high = these.min(axis=0), these.max(axis=0)
        axis = (high - low).argmax()
        if weights.sum() <= 1 or (high - low)[axis] < narrowest:
            owners[members] = len(tiles)
            tiles.append((low, high))
            continue
        middle = np.average(these[:, axis], weights=weights)
        is_before = these[:, axis] < np.clip(middle, low[axis] + 0.5, high[axis])
        waiting += [members[~is_before], members[is_before]]
    return np.array(tiles), owners


def shot_places(survey: Survey, numbers: Iterable[int]) -> Iterator[Array]:
    """The places of each of these shots that has any. Its faults are left for its reader."""
    for number in numbers:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GroundrollWarning)
            try:
                places = places_of(survey.placement(number), number)
            except (DataError, ParameterError):
                continue
        if places["distance"].any():
            yield places


def sampled_places(survey: Survey) -> list[Array]:
    """The places of a few shots that span the survey."""
    chosen = np.unique(np.linspace(0, len(survey) - 1, _SAMPLED_SHOTS).astype(int))
    return list(shot_places(survey, survey.index.by_key[chosen]))


def _blocks(cells: Array) -> list[complex]:
    """Each cell's block of two by two, which is about as far as midpoints inform one another."""
    return list((cells.real // 2 + 1j * (cells.imag // 2)).tolist())


def find_coverage(survey: Survey) -> Coverage | None:
    """Read every shot's headers. None if they have no coordinates.

    The order of traces in the file has no bearing on the result.
    """
    sample = sampled_places(survey)
    spreads = (np.unique(places["receiver"], axis=0) for places in sample)
    steps = [np.median(cKDTree(x).query(x, [2])[0]) for x in spreads if len(x) > 1]
    if not steps:
        return None
    spacing = float(f"{np.median(steps):.6g}")
    sources = np.full((len(survey), 2), np.nan)
    boxes, spreads = np.full((2, len(survey), 2, 2), np.nan)
    receivers: dict[complex, list[float]] = {}
    counts, folds, received = Counter[complex](), Counter[complex](), Counter[complex]()
    source_points = set()
    for places in shot_places(survey, survey.index.by_key):
        shot, midpoints, stations = places["shot"][0], midpoints_of(places), places["receiver"]
        sources[shot] = np.median(places["source"], axis=0)
        boxes[shot] = midpoints.min(axis=0), midpoints.max(axis=0)
        spreads[shot] = stations.min(axis=0), stations.max(axis=0)
        received.update(keys := squares(stations, spacing / 2).tolist())
        receivers.update(zip(keys, stations.tolist()))
        counts.update((cells := squares(midpoints, spacing)).tolist())
        if (point := complex(squares(sources[shot], spacing / 2))) not in source_points:
            source_points.add(point)
            folds.update(set(_blocks(cells)))
    occupied = np.sort(list(counts))
    traces = np.array([counts[cell] for cell in occupied.tolist()])
    fold = np.array([folds[block] for block in _blocks(occupied)])
    # The median over the traces, and not over the cells, most of which may be on the fringe.
    middle = np.searchsorted(traces[np.argsort(fold)].cumsum(), traces.sum() / 2)
    in_order = sorted(receivers, key=receivers.__getitem__)
    return Coverage(
        survey.names,
        spacing,
        float(np.median([places["start"][0] for places in sample])),
        float(np.median([places["distance"].max() for places in sample])),
        sources,
        boxes,
        spreads,
        np.array([receivers[key] for key in in_order]),
        np.array([received[key] for key in in_order]),
        np.column_stack([occupied.real, occupied.imag]),
        traces,
        int(np.sort(fold)[middle]),
    )
