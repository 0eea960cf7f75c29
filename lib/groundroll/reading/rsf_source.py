"""An RSF input, and a file of trace headers beside any input."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundroll.errors import FormatError, warn
from groundroll.formats import text, units
from groundroll.formats.rsf_header import PACKED_MARK
from groundroll.formats.tfile import TraceHeaders, key_names
from groundroll.gather import Array, require_time_axis
from groundroll.reading.files import InputFile
from groundroll.reading.order_check import OrderCheck, require_unsorted
from groundroll.reading.rsf_rows import RsfRows
from groundroll.reading.source import Source, Traces, delays_of

_LONGEST_USUAL_INTERVAL = 0.1  # s


def is_rsf(path: str | Path, *, strictly: bool = False) -> bool:
    """RSF opens with text that sets keys; SEG-Y's text, if ASCII, runs into NUL bytes.

    ``strictly`` tells it from other text too, which may have an = in its title.
    """
    with open(path, "rb") as file:
        opening = text.decode(file.read(2**16).partition(PACKED_MARK)[0])
    sets_keys = re.search(r"(?<!\w)(n1|in)\s*=" if strictly else "=", opening)
    return bool(sets_keys) and "\0" not in opening


class RsfSource(Source):
    """A cube of gathers, or a list of traces."""

    has_headers = False

    def __init__(self, rows: RsfRows) -> None:
        header = rows.header
        self.rows, self.axes, self.name = rows, header, header.name
        self.t0, self.dt = units.time_axis(header)
        require_time_axis(self.t0, self.dt)
        if self.dt > _LONGEST_USUAL_INTERVAL and not header.get("unit1"):
            warn(f"d1={self.dt:g} is taken as seconds; if it is milliseconds, set unit1=ms")
        if rows.dtype.kind == "c":
            raise FormatError(f"{header.name} is complex; give real samples (see sfreal)")
        self.nsamples = header.length(1)
        self.ntraces = header.size // self.nsamples

    @property
    def files(self) -> tuple[InputFile, ...]:
        return (self.rows.file,) if self.rows.file else ()

    @property
    def paths(self) -> list[Path]:
        return self.rows.paths

    def read(self, numbers: Array) -> Traces:
        with np.errstate(over="ignore"):
            samples = self.rows.take(numbers, self.nsamples).astype(np.float32, copy=False)
        return Traces(samples, None)

    def headers(self, numbers: Array) -> None:
        return None


class WithHeaderFile(Source):
    """Another source's traces, with the headers of a tfile."""

    def __init__(self, traces: Source, tfile: RsfRows, is_trusted: bool = True) -> None:
        """One that only head= names is not trusted: the traces may have been sorted since."""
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
