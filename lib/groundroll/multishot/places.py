"""Where and when each trace was recorded, as one record a trace."""

import numpy as np

from groundroll.gather import SINGLE, UNNAMED, VERTICALS, Array
from groundroll.geometry.placement import Placement

PLACE = np.dtype(
    [
        ("shot", "<i4"),  # Its number in the survey.
        ("trace", "<i4"),  # Its row in that shot.
        ("source", "<f8", 2),
        ("receiver", "<f8", 2),
        ("distance", "<f8"),
        ("start", "<f8"),  # The time of the first sample, after any header static.
        ("station", "<i4"),  # The receiver's. From here on, fields are set by the survey pass.
        ("receiver_tile", "<i4"),
        ("correlation", "<f4"),  # With other shots' traces; 1 is typical.
    ]
)


def places_of(placement: Placement, shot: int, staticsign: int = 0) -> Array:
    """The places of a shot's vertical traces, or of its only component; none without coordinates.

    With a ``staticsign``, header statics are applied.
    """
    receivers, components = placement.receivers, placement.components
    is_patch_unplaced = placement.to_receivers is None and placement.lines is not None
    if placement.sources is None or receivers is None or is_patch_unplaced:
        return np.zeros(0, PLACE)
    chosen = np.isin(SINGLE if components is None else components, (SINGLE, *VERTICALS, UNNAMED))
    chosen = np.broadcast_to(chosen, len(receivers))
    places = np.zeros(len(chosen), PLACE)
    places["shot"], places["trace"] = shot, np.arange(len(chosen))
    places["source"], places["receiver"] = placement.sources, receivers
    places["distance"], places["start"] = np.abs(placement.offsets), placement.t0
    if placement.statics is not None:
        places["start"] += staticsign * placement.statics
    return places[chosen]


def midpoints_of(places: Array) -> Array:
    return np.asarray(places["source"] + places["receiver"]) / 2


def squares(points: Array, size: float) -> Array:
    """The square of a grid that each point lies in, as column + i row."""
    return np.asarray(np.rint(points[..., 0] / size) + 1j * np.rint(points[..., 1] / size))


def as_complex(points: Array) -> Array:
    """Each point as x + iy, so that a distance is an absolute value."""
    return np.asarray(points @ [1, 1j])


def line_axes(direction: Array) -> Array:
    """Unit vectors along and across a line, as columns. The line's sense has no bearing on them."""
    x, y = direction * np.sign(direction[np.abs(direction).argmax()])
    return np.array([[x, -y], [y, x]])
