"""A 3-D shot's receivers as a patch: where each lies along and across the lines, and on a grid."""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.geometry.receiver_lines import line_direction


@dataclass(frozen=True, eq=False)
class Patch:
    """The regular grid that a shot's receivers lie nearest. It may be rotated, and have holes."""

    stations: Array
    rows: Array
    """Each trace's place along and across the lines, from 0."""
    across: Array
    """Its signed distance from the source, across the lines."""
    spacings: tuple[float, float]
    """Between stations, and between lines."""


def patch_of(shot: Gather) -> Patch | None:
    """None for a single line."""
    if len(lines := shot.line_traces) < 2:
        return None
    if shot.receivers is None:
        along, across = receiver_coordinates(shot).T
    else:
        x, y = line_direction(shot.receivers, shot.lines)
        along, across = np.array([[x, y], [-y, x]]) @ shot.receivers.T
    middles, rows = np.array([np.median(across[line]) for line in lines]), np.zeros(len(along), int)
    apart = _usual_step(np.diff(np.sort(middles)))
    step = _usual_step(np.concatenate([np.diff(np.sort(along[line])) for line in lines]))
    if not (apart and step):
        return None
    for line, row in zip(lines, _counted(middles / apart)):
        rows[line] = row
    return Patch(_counted(along / step), rows, across, (step, apart))


def _usual_step(steps: Array) -> float:
    """The mean of those that cross no gap. Skids cancel in it, as they would not in a median."""
    usual = np.median(steps) if steps.size else 0
    return float(steps[steps <= 1.5 * usual].mean()) if usual else 0.0


def _counted(places: Array) -> Array:
    """Whole numbers, counted from where most places lie, so that a skid seldom changes one."""
    numbers = np.rint(places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi))
    return np.asarray(numbers - numbers.min(), int)


def receiver_coordinates(gather: Gather) -> Array:
    """Return each receiver's distance from the source along and across the line: (traces, 2)."""
    along, across = gather.positions, np.zeros(gather.ntraces)
    if gather.lines is not None and gather.receivers is not None:
        centred = gather.receivers - np.outer(along, along @ gather.receivers / (along @ along))
        across = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    elif gather.lines is not None:
        squares = np.maximum(gather.offsets**2 - along**2, 0)
        distances = np.sqrt([np.median(squares[line]) for line in gather.line_traces])
        distances[: distances.argmin()] *= -1
        for line, distance in zip(gather.line_traces, distances):
            across[line] = distance
    return np.column_stack([along, across])
