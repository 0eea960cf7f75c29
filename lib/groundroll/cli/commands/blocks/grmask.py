"""Masks of a stream of gathers."""

from contextlib import closing

from groundroll.cli.call import Call
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import DataError
from groundroll.formats.tables.estimates import cell
from groundroll.masks.example import paired, panels_of
from groundroll.masks.finder import check_prompts, find_line_masks
from groundroll.masks.options import MaskOptions, MaskRunOptions
from groundroll.pool import available_cores
from groundroll.progress import Progress
from groundroll.reading.options import GeometryOptions
from groundroll.separator.options import ScaleOptions


def run(call: Call, _: MaskOptions, running: MaskRunOptions, geometry: GeometryOptions) -> None:
    stream = GatherStream(call, geometry)
    options = MaskOptions.from_values(call.values, stream.metres_per_unit)
    pinned = ScaleOptions.from_values(call.values, stream.metres_per_unit)
    paths = (running.example, running.examplemask)
    example = paired(*(panels_of(call.input(path), path) if path else None for path in paths))
    check_prompts(options, example)
    output = stream.in_file_order(call.output(stream.header))
    threads = running.jobs or available_cores()
    with closing(Progress(call.program, stream.ntraces)) as progress:
        for item in stream:
            try:
                mask, lines = find_line_masks(item.gather, options, example, threads, pinned)
            except DataError as error:
                raise DataError(f"gather {item.name}: {error}") from None
            output.write(mask)
            for estimates in lines if running.verb else ():
                estimates["vscale"] /= stream.metres_per_unit
                pairs = " ".join(f"{key}={cell(value)}" for key, value in estimates.items())
                call.say(f"gather {item.name}: {pairs}")
            progress.advance(item.gather.ntraces)
