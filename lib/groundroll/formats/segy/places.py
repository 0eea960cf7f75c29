"""Stations, coordinates and elevations, as the integer fields of trace headers."""

from collections.abc import Mapping

import numpy as np

from groundroll.errors import DataError
from groundroll.gather import Array

_SOURCE = ("source_line", "source_station", "source_index", "sx", "sy", "selev", "sdepth")
_RECEIVER = ("receiver_line", "receiver_station", "receiver_index", "gx", "gy", "gelev")
PLACE = np.dtype([(name, np.float64) for name in (*_SOURCE, *_RECEIVER)])
"""Where one trace was shot and recorded, in metres or feet. NaN is unknown.

An index counts the places that a station has had, from 1.
"""

STATION_FIELDS = {
    "source_line": "unass1",
    "source_station": "ep",
    "receiver_line": "iline",
    "receiver_station": "xline",
}
STATION_NOTES = (
    "Source line at byte 233, station 17; receiver line 189, station 193",
    "Midpoint x at byte 181, y 185; coordinate scalar 71",
)
NEAR_ORIGIN = 1e4
"""A grid with points this near 0, 0 is a local one. On a map's, 0 and 0 mean not surveyed."""
_INDICES = "unass2"  # The source's in its first two bytes, and the receiver's in the others.
_LENGTHS, _ARC_SECONDS = 1, 2  # Values of counit.
_LARGEST = 2**31 - 1
_MOST_NEIGHBOURS = 32  # Among which one on the other side is sought.


def place_columns(
    places: Array, signs: Array | float = 1.0, in_degrees: Array | bool = False
) -> dict[str, Array]:
    """Turn ``PLACE`` rows into header fields. ``signs`` are those of the offsets.

    Offsets and midpoints are filled where both ends are known; but coordinates that are
    ``in_degrees`` become seconds of arc, and leave the offset to whoever projects them.
    """
    is_angle = np.broadcast_to(in_degrees, len(places))
    ends = np.column_stack([places[name] for name in ("sx", "sy", "gx", "gy")])
    ends[is_angle] *= 3600
    middles = (ends[:, :2] + ends[:, 2:]) / 2
    finest = np.where(is_angle, 1000, 100)
    coordinates, scalar = _scaled(np.column_stack([ends, middles]), "a coordinate", finest)
    heights = np.column_stack([places[name] for name in ("selev", "gelev", "sdepth")])
    elevations, elevation_scalar = _scaled(heights, "an elevation")
    offsets = np.nan_to_num(signs * ~is_angle * np.hypot(*(ends[:, 2:] - ends[:, :2]).T))
    stations = np.nan_to_num(np.column_stack([places[name] for name in STATION_FIELDS]))
    point, point_scalar = _scaled(stations[:, 1:2], "a station number")
    source_index, receiver_index = (
        _whole(np.nan_to_num(places[f"{end}_index"])) for end in ("source", "receiver")
    )
    return {
        **dict(zip(("sx", "sy", "gx", "gy", "cdpx", "cdpy"), coordinates.T)),
        **dict(zip(("selev", "gelev", "sdepth"), elevations.T)),
        **dict(zip(STATION_FIELDS.values(), _whole(np.floor(stations)).T)),
        _INDICES: source_index << 16 | receiver_index,
        "scalco": scalar,
        "scalel": elevation_scalar,
        "counit": np.where(is_angle, _ARC_SECONDS, _LENGTHS),
        "offset": _whole(offsets),
        # A source between stations keeps its fraction here.
        "shnum": point[:, 0],
        "shsca": point_scalar,
    }


def point_indices(headers: Mapping[str, Array]) -> tuple[Array, Array]:
    """Read back the source's and the receiver's index. 0 is unknown, as is what SPS cannot hold."""
    both = np.array(np.divmod(headers[_INDICES].astype(np.int64), 2**16))
    source, receiver = both * ((both >= 0) & (both <= 9)).all(axis=0)
    return source, receiver


def nearby_elevations(points: Array, known: Array) -> Array:
    """Return the z of (points, 3), with blanks filled in from the ``known`` points.

    A blank is interpolated between the nearest of those and the nearest on its other side. Past
    the end of a line it is the nearest's.
    """
    heights = points[:, 2].copy()
    is_blank = np.isnan(heights) & np.isfinite(points[:, :2]).all(axis=1)
    if not is_blank.any():
        return heights
    known = np.unique(known[np.isfinite(known).all(axis=1)], axis=0)
    if len(known):
        from scipy.spatial import KDTree  # Slow to import, and seldom needed.

        blanks, turns = np.unique(points[is_blank, :2], axis=0, return_inverse=True)
        ranks = np.arange(min(_MOST_NEIGHBOURS, len(known))) + 1
        distances, rows = KDTree(known[:, :2]).query(blanks, ranks)
        steps = known[rows, :2] - blanks[:, None]
        opposite = ((steps * steps[:, :1]).sum(axis=2) < 0).argmax(axis=1)
        pairs = np.arange(len(blanks))[:, None], np.column_stack([0 * opposite, opposite])
        weights = 1 / np.maximum(distances[pairs], 1e-9)
        heights[is_blank] = np.average(known[rows[pairs], 2], 1, weights)[turns.ravel()]
    return heights


def _whole(values: Array) -> Array:
    return np.rint(np.clip(values, -_LARGEST, _LARGEST)).astype(np.int64)


def _scaled(values: Array, what: str, finest: Array | int = 100) -> tuple[Array, Array]:
    """Return hundredths, or coarser units on a trace where those overflow; and their scalars."""
    values = np.where(np.isnan(values), 0, values)
    largest = np.abs(values).max(axis=1)
    if largest.max() >= _LARGEST:
        raise DataError(f"{what} of {largest.max():g} does not fit a trace header; mend it")
    factors = np.select([largest < _LARGEST / finest, largest < _LARGEST / 10], [finest, 10], 1)
    return _whole(values * factors[:, None]), np.where(factors > 1, -factors, 1)
