"""sfgrwindow: part of each axis."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.editing.options import WINDOWED_AXES
from groundroll.cli.commands.editing.streams import sample_kind, trace_blocks
from groundroll.errors import ParameterError
from groundroll.formats.rsf_header import Axis

# Of a sample: headers hold six digits, so a limit typed on a sample may fall just beside it.
_SLACK = 0.01


def run(call: Call, options: Any) -> None:
    reader = call.input()
    header = reader.header
    axes = [header.axis(n + 1) for n in range(max(len(header.lengths), len(WINDOWED_AXES)))]
    kept = [
        _indices(axis, number, options) if number in WINDOWED_AXES else range(axis.n)
        for number, axis in enumerate(axes, 1)
    ]
    windowed = list(map(_windowed, axes, kept))[: len(header.lengths)]
    if options.squeeze:
        windowed.sort(key=lambda axis: axis.n == 1)
    writer = call.output(header, header.with_axes(windowed), sample_kind(header))
    for block in trace_blocks(header):
        traces = reader.read(len(block) * axes[0].n).reshape(len(block), -1)
        rest, wanted = np.arange(block.start, block.stop), np.ones(len(block), bool)
        for axis, part in zip(axes[1:], kept[1:]):
            rest, index = np.divmod(rest, axis.n)
            wanted &= (
                (part[0] <= index) & (index <= part[-1]) & ((index - part[0]) % part.step == 0)
            )
        writer.write(traces[wanted, kept[0].start : kept[0].stop : kept[0].step])


def _indices(axis: Axis, number: int, options: Any) -> range:
    first, count, step, least, most = (
        getattr(options, f"{name}{number}") for name in ("f", "n", "j", "min", "max")
    )
    origin, interval = axis.o or 0.0, axis.d or 1.0
    limits = (-math.inf if least is None else least, math.inf if most is None else most)
    places = [(limit - origin) / interval for limit in limits]
    start, end = (min(max(place, -1), axis.n) for place in places[:: 1 if interval > 0 else -1])
    indices = range(
        max(first or 0, math.ceil(start - _SLACK)),
        min(axis.n - 1, math.floor(end + _SLACK)) + 1,
        min(step, axis.n),
    )
    if len(indices) < (count or 1):
        raise ParameterError(
            f"the window on axis {number} holds {len(indices)} samples, not {count or 'any'}; the "
            f"axis has {axis.n}, from {origin:g} to {origin + (axis.n - 1) * interval:g}"
        )
    return indices[:count]


def _windowed(axis: Axis, part: range) -> Axis:
    interval = 1.0 if axis.d is None else axis.d
    return replace(
        axis, n=len(part), o=(axis.o or 0.0) + part.start * interval, d=interval * part.step
    )
