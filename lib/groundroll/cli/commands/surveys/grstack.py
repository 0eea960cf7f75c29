"""sfgrstack: a survey's stack, as SEG-Y or RSF."""

import tempfile
import textwrap
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import DataError, ParameterError
from groundroll.formats.rsf_header import Axis, Header
from groundroll.formats.rsf_writer import RsfWriter
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import format_code
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.units import length_name
from groundroll.gather import Array
from groundroll.multishot.cmp_section import CmpSection, StackedBins
from groundroll.multishot.options import StackOptions
from groundroll.multishot.table_names import beside, table_files
from groundroll.progress import Progress
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.survey import Survey

_EMPTIEST_GRID = 100  # Bins of an RSF output for each that holds traces.


def run(
    call: Call, options: StackOptions, geometry: GeometryOptions, reading: InputOptions
) -> None:
    output = Path(options.output)
    if output.suffix.lower() == ".su":
        raise ParameterError("output= is SEG-Y or RSF; name it .sgy or .rsf")
    resolver = open_resolver(options.input, geometry, reading)
    tables = table_files(options.tables or ())
    if not tables and Path(options.input).is_file():
        tables = [path for path in beside(options.input).values() if path.is_file()]
    call.protect(*tables)
    call.reads(resolver)
    staged = None
    if output.suffix.lower() == ".rsf":
        call.claims.check(output)
    else:
        staged = call.trace_file(output, resolver)
    survey = Survey(resolver, resolver.index())
    survey.index.require_room(survey.nsamples)
    stack = CmpSection(
        survey, tables, StackOptions.from_values(call.values, survey.metres_per_unit)
    )
    target = staged or _rsf_writer(call, stack, output)
    if call.dryrun:
        return
    is_device = output.exists() and not output.is_file()
    with (
        tempfile.TemporaryFile(dir=None if is_device else output.parent) as scratch,
        closing(Progress(call.program, len(survey))) as progress,
    ):
        blocks = stack.blocks(scratch, progress.advance)
        if isinstance(target, Path):
            _write_segy(target, stack, blocks, call.step)
        else:
            _write_rsf(target, stack, blocks)
    call.record_run(*tables)


def _grid(stack: CmpSection) -> tuple[complex, int, int]:
    """The first bin of the rectangle that holds all, its length, and its number of lines."""
    lines, places = stack.names.real, stack.names.imag
    return complex(lines.min(), places.min()), int(np.ptp(places)) + 1, int(np.ptp(lines)) + 1


def _numbers(stack: CmpSection, names: Array) -> Array:
    """Of these bins in that rectangle, from 0."""
    first, length, _ = _grid(stack)
    return np.asarray((names - first).real * length + (names - first).imag, np.int64)


def _rsf_writer(call: Call, stack: CmpSection, output: Path) -> RsfWriter:
    (first, *counts), survey, bins = _grid(stack), stack.survey, stack.bins
    if counts[0] * counts[1] > _EMPTIEST_GRID * len(stack.names):
        raise DataError(
            f"the midpoints fill {len(stack.names)} of {counts[0] * counts[1]} bins; find any "
            "misplaced shot with sfgrcheck, give a larger bin=, or write SEG-Y"
        )
    metres = survey.metres_per_unit
    labels = ["Midpoint"] if len(bins.sizes) == 1 else ["Inline distance", "Crossline distance"]
    axes = [Axis(survey.nsamples, stack.t0, survey.dt, "Time", "s")] + [
        Axis(count, bins.position(first, axis) / metres, size / metres, label, length_name(metres))
        for axis, (label, size, count) in enumerate(zip(labels, bins.sizes.tolist(), counts))
    ]
    return call.side_output(output, None, Header().with_axes(axes))


def _write_rsf(writer: RsfWriter, stack: CmpSection, blocks: Iterable[StackedBins]) -> None:
    (_, length, lines), silence = _grid(stack), np.zeros(stack.survey.nsamples)
    done = 0
    for block in blocks:
        for number, trace in zip(_numbers(stack, block.names), block.samples):
            for _ in range(number - done):
                writer.write(silence)
            writer.write(trace)
            done = number + 1
    for _ in range(length * lines - done):
        writer.write(silence)


def _write_segy(path: Path, stack: CmpSection, blocks: Iterable[StackedBins], command: str) -> None:
    survey, length = stack.survey, _grid(stack)[1]
    layout = Layout(False, SampleFormat(format_code("ieee"), ">"), survey.nsamples)
    writer = SegyWriter(layout, survey.dt, stack.t0)
    unit, metres = ("ft", 0.3048) if length_name(survey.metres_per_unit) == "ft" else ("m", 1.0)
    farthest = np.nanmax(np.abs(stack.corrections.coverage.boxes)) / metres
    scale = next((scale for scale in (100, 10) if scale * farthest < 2**31), 1)
    done = 0
    with open(path, "wb") as file:
        file.write(writer.file_header(["CMP stack", *textwrap.wrap(command, 76)], unit))
        for block in blocks:
            numbers, count = _numbers(stack, block.names), len(block.names)
            x, y = np.rint(block.midpoints.T * scale / metres).astype(np.int64)
            order = done + 1 + np.arange(count)
            columns: dict[str, Array | int] = {
                "tracl": order,
                "tracr": order,
                "cdpt": 1,
                "counit": 1,
                "scalco": -scale,
                "cdpx": x,
                "cdpy": y,
                "sx": x,
                "sy": y,
                "gx": x,
                "gy": y,
                "cdp": numbers % (2**31 - 1) + 1,
                "iline": numbers // length + 1,
                "xline": numbers % length + 1,
                "nhs": np.minimum(block.folds, 2**15 - 1).astype(np.int64),
                "trid": np.where(block.folds > 0, 1, 2),
            }
            file.write(layout.encode(writer.headers(columns, count), block.samples).data)
            done += count
