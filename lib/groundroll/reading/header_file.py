"""Files of trace headers, which tfile= or a stream's head= names: reading and writing them."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import ParameterError
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_writer import RsfWriter, output_header
from groundroll.formats.segy.records import HEADERS_AT_ONCE
from groundroll.formats.staging import StagedFile
from groundroll.formats.tfile import TraceHeaders, key_names
from groundroll.gather import Array
from groundroll.reading.files import InputFile
from groundroll.reading.index import Index
from groundroll.reading.order_check import MARKS_KEY, OrderCheck, require_unsorted
from groundroll.reading.rsf_source import RsfRows
from groundroll.reading.source import Source, Traces, delays_of


class WithHeaderFile(Source):
    """Another source's traces, with the headers of a tfile."""

    def __init__(self, traces: Source, tfile: RsfRows, is_trusted: bool = True) -> None:
        """A tfile that only head= names is not trusted: the traces may have been sorted since."""
        self.traces, self.tfile = traces, tfile
        self.name, self.axes, self.layout = traces.name, traces.axes, traces.layout
        self.ntraces, self.nsamples = traces.ntraces, traces.nsamples
        self.dt, self.t0 = traces.dt, traces.t0
        self.length_unit = tfile.header.get("length_unit") or None
        self._names = key_names(tfile.header)
        self._order = None if is_trusted else OrderCheck(self.name, tfile.header)
        if self._order and self.axes:
            require_unsorted(self.axes)
        if self._order and traces.files and len(marked := self._order.marked):
            # Workers see only some traces each, so all that is marked is looked at now.
            for number in marked[marked < self.ntraces, None]:
                self._order.see(number, traces.read(number).samples)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return self.traces.files + ((self.tfile.file,) if self.tfile.file else ())

    @property
    def paths(self) -> list[Path]:
        return self.traces.paths + self.tfile.paths

    def read(self, numbers: Array) -> Traces:
        traces = self.traces.read(numbers)
        if self._order:
            self._order.see(numbers, traces.samples)
        return replace(traces, headers=self.headers(numbers))

    def headers(self, numbers: Array) -> TraceHeaders:
        return TraceHeaders(self.tfile.hold().take(numbers, len(self._names)), self._names)

    def file_headers(self) -> tuple[bytes, bytes]:
        return self.traces.file_headers()

    def starts(self, headers: TraceHeaders) -> Array:
        # Not read at opening: in a dry run, the tfile is empty.
        if self.first_delay is None and self.tfile.header.get("delays") != "n":
            self.first_delay = float(delays_of(self.headers(np.arange(1)))[0])
        return super().starts(headers)


def staged_beside(binary: Path, digest: str) -> StagedFile:
    """A tfile where binaries go, or failing that among the temporary files.

    It outlives the run, since later files name it. Its name comes from its content, so a repeat
    leaves no second copy, and neither another input nor a run beside this one can change it.
    """
    name = f"headers-{digest}.rsf@"
    try:
        return StagedFile(binary.with_name(name))
    except ParameterError:
        return StagedFile(Path(tempfile.gettempdir(), name))


def write_header_file(staged: StagedFile, header: Header, tables: Iterable[Array]) -> Path:
    writer = RsfWriter(header, staged)
    try:
        for table in tables:
            writer.write(table)
        writer.commit()
    except BaseException:
        writer.abort()
        raise
    return staged.final


def chosen_tables(source: WithHeaderFile, index: Index) -> Iterable[Array]:
    for numbers in index.trace_blocks(HEADERS_AT_ONCE):
        yield source.headers(numbers).table


def chosen_header(source: WithHeaderFile, index: Index, program: str) -> Header:
    """Return the header of a packed tfile that has only the index's traces."""
    like = source.tfile.header
    keys: dict[str, Any] = {f"n{axis}": 1 for axis in range(3, len(like.lengths) + 1)}
    keys |= {"n2": index.ntraces, MARKS_KEY: ""}
    return output_header(
        like, program, keys, "float" if source.tfile.dtype.kind == "f" else "int", None
    )
