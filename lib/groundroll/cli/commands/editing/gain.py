"""sfgrgain: gains for display."""

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.editing.options import GainOptions
from groundroll.cli.commands.editing.streams import require_same_shape, trace_blocks
from groundroll.formats.units import time_axis
from groundroll.gather import Array, Gather
from groundroll.separator.conditioning import agc_gain


def run(call: Call, options: GainOptions) -> None:
    reader = call.input()
    like = call.input(options.like) if options.like else None
    if like:
        require_same_shape(reader.header, like.header)
    t0, dt = time_axis(reader.header)
    writer = call.output(reader.header)
    for block in trace_blocks(reader.header):
        traces = reader.read_traces(len(block))
        gained = traces * gain(like.read_traces(len(block)) if like else traces, t0, dt, options)
        writer.write(np.clip(gained, -options.clip, options.clip) if options.clip else gained)


def gain(traces: Array, t0: float, dt: float, options: GainOptions) -> Array:
    """The factor for each sample. Times before the first interval count as one interval."""
    factor = np.maximum(t0 + dt * np.arange(traces.shape[1]), dt) ** options.tpow
    if options.agc:
        gather = Gather(traces * factor, dt, np.zeros(len(traces)))
        factor = factor * agc_gain(gather, options.agc)
    if options.balance:
        rms = np.sqrt(np.mean((traces * factor) ** 2, axis=1, keepdims=True))
        factor = factor / np.where(rms > 0, rms, 1)
    return factor
