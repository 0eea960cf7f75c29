"""What is read from another library's object, and the geometry that all of them share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather
from groundroll.geometry.coordinates import projected

Source = float | Sequence[float] | None
"""A place on the object's own axis of distance; or x and y, in its own coordinates."""


@dataclass(frozen=True)
class Unpacked:
    gather: Gather
    like: Callable[[Array], Any]
    """Makes a copy of the object with other samples, which are shaped as the gather's."""
    lack: str = ""
    """Why the gather has no offsets, and the fix."""
    gains: Array | float = 1.0
    """What the object's traces were multiplied by, to give them all one scale."""
    axes: tuple[int, ...] | None = None
    """The order in which the gather takes the object's axes, if it has any to choose from."""


def source_place(source: Source) -> Array:
    """Return it as one number or two."""
    try:
        place = np.ravel(np.asarray(source, float))
    except (TypeError, ValueError):
        place = np.zeros(0)
    if place.size not in (1, 2) or not np.isfinite(place).all():
        raise ParameterError("source= is the shot's distance along the spread, or its (x, y)")
    return place


def along_a_line(distances: Array, source: Source, metres: float = 1.0) -> dict[str, Array]:
    """A Gather's geometry. A second number of ``source`` is how far it is beside the line."""
    place = source_place(source)
    along = metres * (distances - place[0])
    if not place[1:].any():
        return {"offsets": along}
    receivers = np.column_stack([along, np.full(len(along), -metres * place[1])])
    return {"offsets": np.copysign(np.hypot(*receivers.T), along), "receivers": receivers}


def on_a_map(points: Array, source: Source, metres: float | None = 1.0) -> dict[str, Array]:
    """A Gather's geometry from x and y; or with no ``metres``, from longitude and latitude."""
    if (place := source_place(source)).size == 1:
        raise ParameterError("the receivers have two coordinates, so give source= both of its own")
    ends = np.vstack([place, points])
    ends = metres * ends if metres else projected(ends, float(place[0]))
    receivers = ends[1:] - ends[0]
    return {"offsets": np.hypot(*receivers.T), "receivers": receivers}


def refuse_source(source: Source, has: str) -> None:
    if source is not None:
        raise ParameterError(f"{has} the offsets already; leave out source=")
