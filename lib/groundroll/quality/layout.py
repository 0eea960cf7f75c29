"""Where a survey's shots, receivers and midpoints lie, found in passes over its records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.geometry.receiver_lines import line_direction
from groundroll.multishot.places import line_axes
from groundroll.quality.record import Record

Records = Callable[[], Iterator[tuple[int, Record]]]
"""Starts a pass over the records that hold traces, each with its index in the survey."""


@dataclass(frozen=True)
class Layout:
    """A frame whose first axis runs along the line, or along the receiver lines of a 3-D survey."""

    rotation: Array
    origin: Array
    """The first source."""
    spacing: float
    """Between receivers."""
    is_areal: bool
    """Whether the survey is 3-D."""

    def sources(self, record: Record) -> Array:
        return (record.arrays["source"] - self.origin) @ self.rotation

    def receivers(self, record: Record) -> Array:
        return self.sources(record) + record.arrays["receivers"] @ self.rotation

    def midpoints(self, record: Record) -> Array:
        return (self.sources(record) + self.receivers(record)) / 2


def find_layout(records: Records) -> Layout | None:
    """The survey's frame. None unless every gather has coordinates, and the source moves."""
    origin, along_lines, moves = None, None, False
    count, total, squares = 0, np.zeros(2), np.zeros((2, 2))
    spacings = []
    for _, record in records():
        if "source" not in record.arrays:
            return None
        source, receivers = record.arrays["source"], record.arrays["receivers"].astype(float)
        origin = source if origin is None else origin
        moves |= bool((source != origin).any())
        places = source - origin + receivers
        count += len(places)
        total += places.sum(axis=0)
        squares += places.T @ places
        steps = np.hypot(*np.diff(receivers, axis=0).T)
        if steps.any():
            spacings.append(np.median(steps[steps > 0]))
        if along_lines is None and "lines" in record.arrays:
            along_lines = line_direction(receivers)
    if origin is None or not moves or not spacings:
        return None
    direction = along_lines
    if direction is None:  # The principal axis of all receivers.
        covariance = squares / count - np.outer(total, total) / count**2
        direction = np.linalg.eigh(covariance)[1][:, 1]
    spacing = float(np.median(spacings))
    return Layout(line_axes(direction), origin, spacing, along_lines is not None)


def bounds(records: Records, places_of: Callable[[Record], Array]) -> Array:
    """The least and the greatest of each column of the places, in two rows."""
    corners = [(p.min(axis=0), p.max(axis=0)) for p in (places_of(r) for _, r in records())]
    return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])
