"""Source and receiver coordinates in trace headers, whatever each trace's scalar and unit."""

from collections.abc import Mapping

import numpy as np

from groundroll.formats.segy.fields import STANDARD
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import Array

KEYS = ("sx", "sy", "gx", "gy")
_LENGTH, _ARC_SECONDS, _DEGREES, _PACKED_DMS = 1, 2, 3, 4  # Values of counit.
_FLOAT_WORDS = 0x3C00_0000, 0x4D00_0000  # IEEE's 0.008 and 1.3e8; IBM's lengths lie between.
_LARGEST_IBM_EXPONENT = 0x47  # 16 to the 7th.
_FARTHEST_GRID = 2.5e8  # Feet, with a zone's number before the easting.
_EQUATOR_TO_POLE = 1e7  # m
# WGS 84.
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


def scaled_coordinates(headers: Mapping[str, Array], scalco: int | None = None) -> Array:
    """Return sx, sy, gx and gy with their scalar, as (traces, 4), each in its trace's unit."""
    scalar = headers["scalco"] if scalco is None else np.array(scalco)
    stored = np.column_stack([headers[key] for key in KEYS])
    return apply_scalar(stored, scalar[..., None])


def float_remap(headers: Mapping[str, Array]) -> dict[str, str]:
    """Return the fields of length that hold floats, each with its item of ``remap=``.

    Read as integers, floats from 1 to 1e8 are all a little over 1e9. A scalar of -10 or -100 brings
    that within the earth, but no grid has both x and y so large.
    """
    words = {key: headers[key].astype(np.int64) % 2**31 for key in (*KEYS, "offset")}
    words = {key: column[column > 0] for key, column in words.items() if column.any()}
    low, high = _FLOAT_WORDS
    floats = {key: x for key, x in words.items() if ((x >= low) & (x < high)).all()}
    if not floats:
        return {}
    sizes = np.abs(scaled_coordinates(headers)).max(axis=0)
    is_beyond = sizes.max() > _FARTHEST_GRID or sizes[2:].min() > _EQUATOR_TO_POLE
    if not (is_beyond and floats.keys() >= words.keys() - {"offset"}):
        floats = {key: x for key, x in floats.items() if key == "offset"}
    # An IBM float of a length has a small exponent of 16, and a first digit that is not 0.
    every = np.concatenate([np.zeros(0, np.int64), *floats.values()])
    is_ibm = ((every >> 24 <= _LARGEST_IBM_EXPONENT) & (every >> 20 & 15 > 0)).all()
    return {key: f"{key}:{STANDARD[key].byte}:{'ibm' if is_ibm else 'ieee'}" for key in floats}


def in_degrees(coordinates: Array, counit: Array) -> tuple[Array, Array]:
    """Return the coordinates with geographic ones as degrees, and which traces those are.

    A trace that names no unit has the commonest one. Values that cannot be a longitude and a
    latitude are lengths, whatever the header says.
    """
    units = np.where((counit >= _LENGTH) & (counit <= _PACKED_DMS), counit, 0).astype(int)
    if units.max() <= _LENGTH:
        return coordinates, np.zeros(len(units), bool)
    counts = np.bincount(units[coordinates.any(axis=1)], minlength=2)
    units = np.where(units == 0, counts[1:].argmax() + 1, units)[:, None]
    minutes, seconds = np.divmod(np.abs(coordinates), 100)
    whole, minutes = np.divmod(minutes, 100)
    degrees = np.select(
        [units == _ARC_SECONDS, units == _PACKED_DMS],
        [coordinates / 3600, np.sign(coordinates) * (whole + minutes / 60 + seconds / 3600)],
        coordinates,
    )
    is_geographic = (units[:, 0] > _LENGTH) & (np.abs(degrees) <= [360, 90, 360, 90]).all(axis=1)
    return np.where(is_geographic[:, None], degrees, coordinates), is_geographic


def central_meridian(headers: Mapping[str, Array], scalco: int | None = None) -> float | None:
    """Return the whole degree of longitude nearest these traces, if they are geographic."""
    if not np.isin(headers["counit"], (_ARC_SECONDS, _DEGREES, _PACKED_DMS)).any():
        return None
    degrees, is_geographic = in_degrees(scaled_coordinates(headers, scalco), headers["counit"])
    placed = degrees[is_geographic & degrees[:, 2:].any(axis=1), 2]
    return float(np.rint(np.sort(placed)[len(placed) // 2])) if len(placed) else None


def projected(degrees: Array, meridian: float) -> Array:
    """Project (points, 2) by transverse Mercator, to metres from the meridian and the equator.

    The series are those of Snyder, Map Projections: A Working Manual (1987), 3-21, 8-9 and 8-10.
    """
    e2 = _ECCENTRICITY_SQUARED
    latitude = np.radians(degrees[:, 1])
    sine, cosine = np.sin(latitude), np.cos(latitude)
    east = np.radians((degrees[:, 0] - meridian + 180) % 360 - 180)
    a, c = east * cosine, e2 / (1 - e2) * cosine**2
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - e2 * sine**2)
    arc = _EQUATORIAL_RADIUS * (
        (1 - e2 / 4 - 3 * e2**2 / 64 - 5 * e2**3 / 256) * latitude
        - (3 * e2 / 8 + 3 * e2**2 / 32 + 45 * e2**3 / 1024) * np.sin(2 * latitude)
        + (15 * e2**2 / 256 + 45 * e2**3 / 1024) * np.sin(4 * latitude)
        - 35 * e2**3 / 3072 * np.sin(6 * latitude)
    )
    x = normal * a * (1 + ((1 + c) * a**2 - (east * sine) ** 2) / 6)
    y = arc + normal * sine * east * a * (1 / 2 + ((5 + 9 * c) * a**2 - (east * sine) ** 2) / 24)
    return np.column_stack([x, y])
