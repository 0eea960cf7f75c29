"""NMO and LMO over a stream of gathers."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.blocks.options import MoveoutOptions
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import DataError, ParameterError
from groundroll.gather import Array, Gather
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.methods.confinement import require_velocities
from groundroll.operators.moveout import Moveout
from groundroll.progress import Progress
from groundroll.reading.options import GeometryOptions
from groundroll.separator.contract import power_of_two, require_finite, with_velocity
from groundroll.separator.options import CommonOptions

# Header key: how many samples of padding a flattened file holds.
_PAD_KEY = "moveout_pad"
_LONGEST_PAD = 20


def run(call: Call, options: MoveoutOptions, geometry: GeometryOptions) -> None:
    if geometry.velocity and (options.vnmo or options.vlmo):
        raise ParameterError("velocity= and vnmo= or vlmo= each set the moveout; give only one")
    if not (geometry.velocity or options.vnmo or options.vlmo):
        raise ParameterError(
            "no velocity; give velocity= (sfvelpick makes one), vnmo= with tnmo=, or vlmo="
        )
    stream = GatherStream(call, geometry)
    options = MoveoutOptions.from_values(call.values, stream.metres_per_unit)
    require_velocities(vlmo=options.vlmo)
    backwards = options.inv or options.adj
    pad = _pad_samples(options, stream, backwards)
    added, axis = -pad if backwards else pad, stream.header.axis(1)
    keys = {"n1": axis.n + added, "o1": (axis.o or 0) - added * (axis.d or 0)} if pad else {}
    if pad or stream.header.get(_PAD_KEY):
        keys[_PAD_KEY] = max(added, 0)
    output = stream.in_file_order(call.output(stream.header, keys))

    with closing(Progress(call.program, stream.ntraces)) as progress:
        for item in stream:
            try:
                output.write(_moved(item.gather, options, pad))
            except DataError as error:
                raise DataError(f"gather {item.name}: {error}") from None
            progress.advance(item.gather.ntraces)


def _pad_samples(options: MoveoutOptions, stream: GatherStream, backwards: bool) -> int:
    if options.pad is None:
        pad = (stream.header.get_int(_PAD_KEY) or 0) if backwards else 0
    else:
        pad = round(min(options.pad / stream.dt, 1e12))
    if not 0 <= pad < stream.nsamples * (1 if backwards else _LONGEST_PAD):
        raise ParameterError(
            f"a pad of {pad * stream.dt:g} s does not suit a record of "
            f"{stream.nsamples * stream.dt:g} s; give pad= in seconds"
        )
    return pad


def _moved(gather: Gather, options: MoveoutOptions, pad: int) -> Array:
    require_finite(gather)
    if gather.ntraces > 1 and not gather.offsets.any():
        raise DataError(NO_OFFSETS)
    gather = with_velocity(gather, CommonOptions(vnmo=options.vnmo, tnmo=options.tnmo))
    scale = np.float32(power_of_two(gather.samples))
    samples = gather.samples / scale
    if options.inv or options.adj:
        velocity = None if gather.velocity is None else gather.velocity[pad:]
        gather = replace(gather, samples=samples[:, pad:], t0=gather.times[pad], velocity=velocity)

    if options.vlmo:
        moveout = Moveout.lmo(gather, options.vlmo, pad=pad)
    else:
        assert gather.velocity is not None
        moveout = Moveout.nmo(
            gather, gather.velocity, stretch=options.stretch, pad=pad, unfold=not options.stretch
        )
    if options.inv:
        return moveout.inverse(samples) * scale
    return (moveout.flatten_adjoint(samples) if options.adj else moveout.flatten(samples)) * scale
