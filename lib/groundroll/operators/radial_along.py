"""V-interpolation for the radial trace transform: along each trajectory, and its adjoint."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array


@kernel
def interpolate_along(
    gather: Array,
    panel: Array,
    offsets: Array,
    coordinates: Array,
    shift: Array,
    scale: Array,
    adjoint: bool,
) -> None:
    """Fill the panel from the gather or, with ``adjoint``, add the panel into the gather.

    Each radial trace is linear in time between knots: its crossings of traces, and its ends.
    """
    ntraces, nsamples = gather.shape
    begin = 0
    while begin < nsamples and scale[begin] <= 0:
        begin += 1
    rows, places = np.empty(ntraces + 2), np.empty(ntraces + 2)
    for j in range(len(coordinates) if begin < nsamples - 1 and ntraces > 1 else 0):
        count = _knots(offsets, coordinates[j], shift, scale, begin, rows, places)
        for knot in range(count - 1):
            start, end = rows[knot], rows[knot + 1]
            stop = int(end) + 1 if knot == count - 2 else int(np.ceil(end))
            early = late = 0.0
            if not adjoint:
                early = _read_and_add(gather, start, places[knot], 0.0)
                late = _read_and_add(gather, end, places[knot + 1], 0.0)
            for row in range(int(np.ceil(start)), stop):
                weight = (row - start) / max(end - start, 1e-9)
                if adjoint:
                    early += (1 - weight) * panel[j, row]
                    late += weight * panel[j, row]
                else:
                    panel[j, row] = early + weight * (late - early)
            if adjoint:
                _read_and_add(gather, start, places[knot], early)
                _read_and_add(gather, end, places[knot + 1], late)


@kernel
def _knots(
    offsets: Array,
    coordinate: float,
    shift: Array,
    scale: Array,
    begin: int,
    rows: Array,
    places: Array,
) -> int:
    """Fill in the fractional sample and trace numbers of one trajectory's knots; count them."""
    final, count, row = len(scale) - 1, 0, begin
    start, end = shift[begin] + coordinate * scale[begin], shift[final] + coordinate * scale[final]
    sign = 1.0 if end >= start else -1.0
    if offsets[0] <= start <= offsets[-1]:
        rows[0], places[0], count = begin, _trace_number(offsets, start), 1
    for step in range(len(offsets)):
        i = step if sign > 0 else len(offsets) - 1 - step
        if sign * start < sign * offsets[i] < sign * end:
            while row < final - 1 and (
                sign * (shift[row + 1] + coordinate * scale[row + 1]) < sign * offsets[i]
            ):
                row += 1
            before = shift[row] + coordinate * scale[row]
            after = shift[row + 1] + coordinate * scale[row + 1]
            fraction = sign * (offsets[i] - before) / max(sign * (after - before), 1e-30)
            rows[count], places[count] = row + min(max(fraction, 0.0), 1.0), i
            count += 1
    if offsets[0] <= end <= offsets[-1]:
        rows[count], places[count] = final, _trace_number(offsets, end)
        count += 1
    return count


@kernel
def _trace_number(offsets: Array, offset: float) -> float:
    i = 0
    while i < len(offsets) - 2 and offsets[i + 1] < offset:
        i += 1
    return i + (offset - offsets[i]) / (offsets[i + 1] - offsets[i])


@kernel
def _read_and_add(gather: Array, row: float, place: float, amount: float) -> float:
    """Read a point (cubic in time, linear across), and add ``amount`` with the same weights."""
    ntraces, nsamples = gather.shape
    # Lagrange's weights for the samples at -1, 0, 1 and 2 follow.
    sample, trace = int(row), min(int(place), ntraces - 2)
    f, across = row - sample, place - trace
    weights = (
        -f * (f - 1) * (f - 2) / 6,
        (f + 1) * (f - 1) * (f - 2) / 2,
        -(f + 1) * f * (f - 2) / 2,
        (f + 1) * f * (f - 1) / 6,
    )
    value = 0.0
    for tap in range(4):
        at = min(max(sample + tap - 1, 0), nsamples - 1)
        left, right = weights[tap] * (1 - across), weights[tap] * across
        value += left * gather[trace, at] + right * gather[trace + 1, at]
        if amount != 0:
            gather[trace, at] += left * amount
            gather[trace + 1, at] += right * amount
    return value
