"""A separator over a stream: read a gather, separate it, write the results."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeAlias

from groundroll.cli.call import Call
from groundroll.cli.gather_stream import GatherStream
from groundroll.cli.separator import RunOptions
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.editable import table_name
from groundroll.formats.rsf_header import NotRsf
from groundroll.formats.tables.estimates import (
    PinnedTable,
    Row,
    cell,
    read_estimates,
    write_estimates,
)
from groundroll.options import Options
from groundroll.pool import available_cores, map_in_order
from groundroll.progress import Progress
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.separator.contract import Pinned, Result, Separator
from groundroll.separator.method import (
    Attachment,
    AttachmentWriter,
    Context,
    Method,
    Panel,
    resolve,
)
from groundroll.separator.options import CommonOptions
from groundroll.separator.polygons import Polygons, with_polygon

if TYPE_CHECKING:
    from groundroll.cli.trace_stream import TraceStream

    Stream: TypeAlias = GatherStream | TraceStream


@dataclass(frozen=True)
class _Job:
    separator: Separator
    context: Context
    pinned: PinnedTable | None
    polygons: Polygons | None
    block: int
    progress: Progress | None

    def __call__(self, task: tuple[int, Shot]) -> tuple[str, Result]:
        index, item = task
        if index % self.block == 0:
            self.context.state.clear()
        context = replace(self.context, gather=item.name, source=item.placement.source)
        if self.progress:
            context = replace(context, progress=partial(self.progress.within, item.gather.ntraces))
        pinned = partial(self.pinned.values, item.name) if self.pinned else None
        try:
            result = self.separator(
                item.gather, context, with_polygon(pinned, self.polygons, item.name)
            )
        except DataError as error:
            raise DataError(f"gather {item.name}: {error}") from None
        return item.name, self._with_pinned(result, pinned) if pinned else result

    def _with_pinned(self, result: Result, pinned: Pinned) -> Result:
        """Pinned values are reported too, so that a table written from a table is complete."""
        typed = {*self.separator.values, *(["tnmo"] if "vnmo" in self.separator.values else [])}
        findings = []
        for found in result.findings:
            used = {k: v for k, v in pinned(found.line, found.component).items() if k not in typed}
            findings.append(replace(found, estimates={**used, **found.estimates}))
        return replace(result, findings=tuple(findings))


class _Outputs:
    """Everything that a run writes."""

    def __init__(self, call: Call, separator: Separator, stream: Stream, run: RunOptions):
        self._call, self._separator, self._verbose = call, separator, run.verb
        asked = [item for item in separator.method.outputs if item.name in call.values]
        self.wanted = frozenset(item.name for item in asked)
        noise = stream.side_output(run.noise) if run.noise else None
        self._table = (
            call.side_file(table_name(run.estimates, call.claims)) if run.estimates else None
        )
        self._rows: list[Row] = []
        panels = {
            item.name: stream.side_output(call.values[item.name])
            for item in asked
            if isinstance(item, Panel)
        }
        self._attachments: dict[str, AttachmentWriter] = {
            item.name: resolve(item.handler)(
                call.side_file(call.values[item.name]), stream.metres_per_unit
            )
            for item in asked
            if isinstance(item, Attachment)
        }
        signal = stream.output()
        self._signal = stream.in_file_order(signal)
        self._noise = stream.in_file_order(noise) if noise else None
        self._panels = {name: stream.in_file_order(writer) for name, writer in panels.items()}

    def add(self, name: str, result: Result) -> None:
        self._signal.write(result.signal)
        if self._noise:
            self._noise.write(result.noise)
        for panel, writer in self._panels.items():
            writer.write(result.panels[panel])
        for found in result.findings:
            for attachment, content in found.attachments.items():
                self._attachments[attachment].add(name, found.line, content)
            if self._table:
                self._rows.append(Row(name, found.line, found.component, found.estimates))
            if self._verbose:
                where = f" line {found.line}" if len(result.findings) > 1 else ""
                pairs = " ".join(f"{key}={cell(value)}" for key, value in found.estimates.items())
                self._call.say(f"gather {name}{where}: {pairs}")

    def finish(self) -> None:
        for writer in self._attachments.values():
            writer.close()
        if self._table:
            write_estimates(
                self._table, self._rows, self._separator.parameters, self._separator.metres_per_unit
            )


def run(
    method: Method,
    call: Call,
    _: Options,
    options: RunOptions,
    geometry: GeometryOptions,
    common: CommonOptions,
) -> None:
    if geometry.velocity and common.vnmo:
        raise ParameterError("velocity= and vnmo= each give the NMO velocity; give only one")
    given = [item for item in method.inputs if item.name in call.values]
    call.protect(
        options.pinned,
        options.polygon,
        geometry.velocity,
        *(call.values[item.name] for item in given),
    )
    panels = [item.name for item in given if isinstance(item, Panel)]
    panels += ["mask"] if options.mask else []
    stream = _open_stream(call, geometry, {name: call.values[name] for name in panels})
    separator = Separator(method, metres_per_unit=stream.metres_per_unit)
    values = {name: value for name, value in call.values.items() if name in separator.parameters}
    separator = replace(separator, values=values)
    metres, pinned = stream.metres_per_unit, None
    if options.pinned:
        pinned = read_estimates(options.pinned, separator.parameters, metres)
    polygons = Polygons.read(options.polygon, metres) if options.polygon else None
    loaded = {
        item.name: resolve(item.handler)(call.values[item.name])
        for item in given
        if isinstance(item, Attachment)
    }
    outputs = _Outputs(call, separator, stream, options)

    pinned = pinned and pinned.for_records(stream.resolver.records_along_axes)

    jobs, threads = options.jobs or 1, 1
    if separator.is_threaded:
        jobs, threads = 1, options.jobs or available_cores()
    elif separator.is_warm and jobs > 1:
        warn("a warm start takes gathers in turn, so jobs= is unused; sfgrbatch spreads its blocks")
        jobs = 1
    shots = iter(stream)
    first = list(islice(shots, 2 if jobs > 1 else 0))
    if len(first) == 1:  # A method may still spread the tiles of a lone gather.
        jobs, threads = 1, jobs
    context = Context(threads=threads, wanted=outputs.wanted, loaded=loaded)
    with closing(Progress(call.program, stream.ntraces)) as progress:
        job = _Job(
            separator, context, pinned, polygons, options.block, progress if jobs == 1 else None
        )
        with closing(map_in_order(job, enumerate(chain(first, shots)), jobs)) as results:
            for name, result in results:
                outputs.add(name, result)
                progress.advance(len(result.signal))
    outputs.finish()
    stream.finish()


def _open_stream(call: Call, geometry: GeometryOptions, companions: Mapping[str, str]) -> Stream:
    try:
        reader = call.input()
    except NotRsf as other:
        from groundroll.cli.trace_stream import TraceStream  # RSF need not wait for the readers.

        return TraceStream(call, other.opening, geometry, companions)
    return GatherStream(call, geometry, companions, reader)
