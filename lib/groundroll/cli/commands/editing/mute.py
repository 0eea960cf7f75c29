"""sfgrmute: zero one side of a line in time and offset."""

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.editing.options import MuteOptions
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import DataError
from groundroll.gather import Array, Gather
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.methods.confinement import require_velocities
from groundroll.reading.options import GeometryOptions
from groundroll.separator.conditioning import ramp


def run(call: Call, _: MuteOptions, geometry: GeometryOptions) -> None:
    stream = GatherStream(call, geometry)
    options = MuteOptions.from_values(call.values, stream.metres_per_unit)
    require_velocities(v0=options.v0)
    writer = stream.in_file_order(call.output(stream.header))
    for item in stream:
        if item.gather.ntraces > 1 and not item.gather.offsets.any():
            raise DataError(NO_OFFSETS)
        writer.write(item.gather.samples * mute_weights(item.gather, options))


def mute_weights(gather: Gather, options: MuteOptions) -> Array:
    lag = gather.times - options.t0 - np.abs(gather.offsets)[:, None] / options.v0
    lag = -lag if options.inner else lag
    return ramp(lag / options.taper) if options.taper else lag >= 0
