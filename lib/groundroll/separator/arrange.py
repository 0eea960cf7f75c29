"""Cutting a gather into the ordered pieces that a method sees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from groundroll.analysis.bad_traces import find_bad_traces
from groundroll.analysis.scale import scale_of
from groundroll.gather import HORIZONTALS, VERTICALS, Array, Gather
from groundroll.geometry.receiver_lines import (
    find_lines,
    find_lines_by_offset,
    line_direction,
    sign_offsets,
)

HORIZONTAL_NAMES = {code: f"horizontal {code}" for code in HORIZONTALS}
"""Of the companions that ``with_horizontals`` adds."""
_GEOMETRY = ("offsets", "lines", "receivers", "components")
_Packed = tuple[tuple[int, ...], np.dtype, bytes] | None
_Cut = tuple[Array, Array, Array, int]
"""A piece's traces, their signed offsets, their lines, and its component."""


@dataclass(frozen=True)
class Piece:
    """One component of one receiver line, or of a whole shot, in the order that a method needs."""

    gather: Gather
    traces: Array
    """Where each of its traces stands in the gather that it was cut from."""
    line: int = 1
    component: int = 1


def pieces(gather: Gather, whole_shot: bool = False) -> Iterator[Piece]:
    """Yield each component's receiver lines, singly or together, with signed, ascending offsets."""
    geometry = (_packed(getattr(gather, name)) for name in _GEOMETRY)
    cuts = _shared_cuts(*geometry, whole_shot=whole_shot)
    for traces, offsets, lines, component in cuts:
        is_whole = len(traces) == gather.ntraces and (traces[1:] > traces[:-1]).all()
        several = lines[0] != lines[-1]
        piece = replace(
            gather if is_whole else gather.take(traces),
            offsets=offsets.copy(),
            lines=lines.copy() if several else None,
            components=None,
        )
        yield Piece(piece, traces.copy(), 1 if several else int(lines[0]), component)


def _cuts(gather: Gather, whole_shot: bool) -> list[_Cut]:
    cuts = []
    components = gather.components if gather.components is not None else np.ones(gather.ntraces)
    for component in np.unique(components[components >= 0]):
        members = np.flatnonzero(components == component)
        lines, offsets = _lines_and_offsets(gather, members)
        order = np.lexsort((offsets, lines))
        starts = np.flatnonzero((np.diff(lines[order]) != 0) & (not whole_shot)) + 1
        for part in np.split(order, starts):
            cuts.append((members[part], offsets[part], lines[part], int(component)))
    return cuts


def _packed(values: Array | None) -> _Packed:
    """Turn an array into a key for the cache."""
    return None if values is None else (values.shape, values.dtype, values.tobytes())


@lru_cache(maxsize=32)
def _shared_cuts(*geometry: _Packed, whole_shot: bool) -> list[_Cut]:
    """Cut a geometry once, for all the shots of a rolling spread that share it."""
    arrays: dict[str, Any] = {name: np.ndarray(*x) for name, x in zip(_GEOMETRY, geometry) if x}
    return _cuts(Gather(np.zeros((len(arrays["offsets"]), 1)), 1.0, **arrays), whole_shot)


def with_shared_scale(gather: Gather, all_pieces: list[Piece]) -> list[Piece]:
    """Give the lines of a 3-D shot one scale. Alone, a distant line may show no first arrivals."""
    scales = {}
    for component in {piece.component for piece in all_pieces}:
        lines = [piece.traces for piece in all_pieces if piece.component == component]
        if len(lines) > 1:
            scales[component] = scale_of(gather.take(np.concatenate(lines)))
    return [
        replace(piece, gather=replace(piece.gather, scale=scales[piece.component]))
        if piece.component in scales
        else piece
        for piece in all_pieces
    ]


def with_horizontals(piece: Piece, others: Sequence[Piece]) -> Piece:
    """Give a vertical piece each horizontal component at its stations, as a companion."""
    if piece.component not in VERTICALS:
        return piece
    vertical, added = piece.gather, {}
    for other in others:
        if other.component in HORIZONTALS and other.line == piece.line:
            rows = {station: row for row, station in enumerate(_stations(other.gather))}
            matches = np.array([rows.get(station, -1) for station in _stations(vertical)])
            samples = find_bad_traces(other.gather).edited[matches] * (matches >= 0)[:, None]
            if samples.any():
                added[HORIZONTAL_NAMES[other.component]] = samples
    return replace(piece, gather=replace(vertical, companions={**vertical.companions, **added}))


def horizontals_of(gather: Gather) -> list[Array]:
    """Return the companions that ``with_horizontals`` added."""
    names = HORIZONTAL_NAMES.values()
    return [values for name, values in gather.companions.items() if name in names]


def _stations(gather: Gather) -> list[tuple[float, ...]]:
    """Return each trace's place, to 0.1 m, by which the components of a station are matched."""
    lines = np.ones(gather.ntraces) if gather.lines is None else gather.lines
    places = gather.receivers if gather.receivers is not None else np.c_[lines, gather.offsets]
    return list(map(tuple, places.round(1).tolist()))


def _lines_and_offsets(gather: Gather, members: Array) -> tuple[Array, Array]:
    """Return the receiver line and the signed offset of each of these traces."""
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
