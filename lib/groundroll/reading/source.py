"""What every input gives, whatever its format: traces and their raw headers, by number from 0."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundroll.formats.rsf_header import Header
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.records import HEADERS_AT_ONCE
from groundroll.formats.segy.timing import delay_seconds
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import Array
from groundroll.reading.files import InputFile


@dataclass(frozen=True)
class Traces:
    """Some traces, as read."""

    samples: Array
    """float32, (traces, times)."""
    headers: TraceHeaders | None
    records: Array | None = None
    """uint8: each trace's header and samples as SEG-Y or SU, in the source's ``layout``."""


class Source(ABC):
    """An input's traces. It holds no file open, and so can travel to workers."""

    name: str
    ntraces: int
    nsamples: int
    dt: float
    t0: float
    """Time of the first trace's first sample."""
    first_delay: float | None = None
    """What that trace's header gives for it; None if headers have no say in the time axis."""
    length_unit: str | None = None
    """Of the headers' offsets, coordinates and elevations, where it is stated."""
    has_headers: bool = True
    axes: Header | None = None
    """An RSF input's header."""
    layout: Layout | None = None
    """How ``Traces.records`` are arranged; RSF has none."""
    tests_before: Sequence[int] = ()
    """For each test record that is left out, the number of the trace that follows it."""
    is_piece: bool = False
    """Whether these are only some of a pipe's traces."""

    @property
    @abstractmethod
    def files(self) -> tuple[InputFile, ...]:
        """The files that traces and headers are read from."""

    @property
    def paths(self) -> list[Path]:
        """Every file that it rests on, which no output may replace."""
        return [file.path for file in self.files]

    @abstractmethod
    def read(self, numbers: Array) -> Traces: ...

    @abstractmethod
    def headers(self, numbers: Array) -> TraceHeaders | None:
        """Read these traces' headers, without their samples."""

    def header_blocks(self) -> Iterator[TraceHeaders]:
        """All headers in order, a few thousand at a time. Faults in them are found here."""
        for start in range(0, self.ntraces, HEADERS_AT_ONCE):
            table = self.headers(np.arange(start, min(start + HEADERS_AT_ONCE, self.ntraces)))
            assert table is not None
            yield table

    def file_headers(self) -> tuple[bytes, bytes]:
        """What stands before and after the records in a file of them."""
        return b"", b""

    def starts(self, headers: TraceHeaders) -> Array:
        """The time of each of these traces' first sample."""
        if self.first_delay is None:
            return np.full(len(headers.table), self.t0)
        later = delays_of(headers) - self.first_delay
        return np.where(later == 0, self.t0, np.round(self.t0 + later, 9))


def delays_of(headers: TraceHeaders) -> Array:
    return delay_seconds(headers["delrt"], headers.get("tscalar", np.zeros(1)))


def as_in_rsf(seconds: float) -> float:
    """Round to the digits that an RSF header keeps, so that pipe and file give one time axis."""
    return float(f"{seconds:.10g}")
