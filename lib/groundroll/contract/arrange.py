"""Cutting a gather into the ordered pieces that a method sees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from groundroll.contract.receiver_lines import find_lines, find_lines_by_offset, line_direction
from groundroll.gather import Array, Gather
from groundroll.spread import sign_offsets


@dataclass(frozen=True)
class Piece:
    gather: Gather
    traces: Array
    """Where each of its traces stands in the gather that it was cut from."""
    line: int = 1
    component: int = 1


def pieces(gather: Gather, whole_shot: bool = False) -> Iterator[Piece]:
    """Each component's receiver lines, singly or together, with signed, ascending offsets."""
    components = gather.components if gather.components is not None else np.ones(gather.ntraces)
    for component in np.unique(components[components >= 0]):
        members = np.flatnonzero(components == component)
        lines, offsets = _lines_and_offsets(gather, members)
        order = np.lexsort((offsets, lines))
        members, lines, offsets = members[order], lines[order], offsets[order]
        starts = np.flatnonzero((np.diff(lines) != 0) & (not whole_shot)) + 1
        for part in np.split(np.arange(len(members)), starts):
            traces = members[part]
            is_whole = np.array_equal(traces, np.arange(gather.ntraces))
            several = lines[part[0]] != lines[part[-1]]
            piece = replace(
                gather if is_whole else gather.take(traces),
                offsets=offsets[part],
                lines=lines[part] if several else None,
                components=None,
            )
            yield Piece(piece, traces, 1 if several else int(lines[part[0]]), int(component))


def _lines_and_offsets(gather: Gather, members: Array) -> tuple[Array, Array]:
    offsets = gather.offsets[members]
    receivers = gather.receivers[members] if gather.receivers is not None else None
    if gather.lines is not None:
        lines = np.asarray(gather.lines)[members]
    elif receivers is not None:
        lines = find_lines(receivers)
    else:
        lines = find_lines_by_offset(offsets)
    numbers = np.unique(lines)
    if receivers is not None and len(numbers) > 1:
        # Henley's rule along one direction for all lines, whichever way their channels run.
        before_apex = receivers @ line_direction(receivers, lines) < 0
        return lines, np.where(before_apex, -np.abs(offsets), np.abs(offsets))
    for number in numbers:
        offsets[lines == number] = sign_offsets(offsets[lines == number])
    if receivers is not None and not offsets.min() < 0 < offsets.max():
        # Traces sorted by distance show no apex, but their coordinates do.
        sides = np.sign(receivers @ line_direction(receivers))
        if sides.min() < 0 < sides.max():
            offsets = np.where(sides < 0, -np.abs(offsets), np.abs(offsets))
    return lines, offsets
