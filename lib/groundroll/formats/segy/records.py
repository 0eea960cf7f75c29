"""What readers share: any file of traces, seen as SEG-Y records."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import IO, Self

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.open_file import OpenFile
from groundroll.formats.rsf import MOST_SAMPLES_AT_ONCE
from groundroll.formats.segy import timing
from groundroll.formats.segy.fields import STANDARD, Field, read_table
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.segy.su_fields import FIRST_OWN_KEY, as_segy_columns
from groundroll.formats.tfile import KEYS, TraceHeaders
from groundroll.gather import Array

PAGE_BYTES = 4096
HEADERS_AT_ONCE = 4096
_OPENING_TRACES = 64


def runs(traces: Array) -> Iterator[tuple[int, slice]]:
    """Each stretch of consecutive trace numbers: its first, and its place in ``traces``."""
    edges = [0, *(np.flatnonzero(np.diff(traces) != 1) + 1).tolist(), len(traces)]
    for start, stop in zip(edges, edges[1:] if len(traces) else []):
        yield int(traces[start]), slice(start, stop)


class RecordReader(ABC):
    """A file of traces, from 0. A *record* is one trace's header and samples, in ``layout``."""

    name: str
    options: ReadOptions
    source: OpenFile
    layout: Layout
    ntraces: int
    fields: dict[str, Field]
    owned: list[IO[bytes]]
    """Streams that close with it."""
    cut: str = ""
    """Where the file ends too soon, if it is being salvaged."""
    tests_before: Sequence[int] = ()
    """For each test record that is left out, the number of the trace that follows it."""
    is_piece: bool = False
    """Whether these are only some of a pipe's traces."""

    @property
    def nsamples(self) -> int:
        return self.layout.nsamples

    @property
    @abstractmethod
    def dt(self) -> float: ...

    @property
    @abstractmethod
    def length_unit(self) -> str | None: ...

    @property
    @abstractmethod
    def kind(self) -> str:
        """The format, in a few words."""

    @abstractmethod
    def file_headers(self) -> tuple[bytes, bytes]:
        """What stands before and after the records in a file of them."""

    @abstractmethod
    def records(self, traces: Array | range) -> Array:
        """Read these traces' records, as uint8 (traces, bytes)."""

    @abstractmethod
    def headers(self, traces: Array | range) -> Array:
        """Read uint8 (traces, header bytes), without the samples where that is quicker."""

    @property
    def stated_intervals(self) -> set[float]:
        """What the headers give as the sample interval, in seconds, whatever ``dt=`` says."""
        return {self.dt}

    @cached_property
    def t0(self) -> float:
        return float(self.delays(self._opening)[0])

    def samples(self, records: Array) -> Array:
        """Return the samples of these records, as float32 (traces, times)."""
        return self.layout.decode(records)

    def table(self, headers: Array) -> TraceHeaders:
        """Every field of these records or headers, unscaled."""
        table = read_table(self.fields.values(), headers, self.layout.order)
        if self.layout.su:
            unmoved = [self.fields[name] is STANDARD[name] for name in KEYS[FIRST_OWN_KEY:]]
            own = table[:, FIRST_OWN_KEY : len(KEYS)]
            np.copyto(own, as_segy_columns(headers, self.layout.order), where=unmoved)
        return TraceHeaders(table, tuple(self.fields))

    def delays(self, headers: Array) -> Array:
        """The time of each trace's first sample, in seconds."""
        if self.options.t0 is not None:
            return np.full(len(headers), self.options.t0)
        delay = self._column("delrt", headers)
        scalar = np.zeros_like(delay) if self.layout.su else self._column("tscalar", headers)
        return timing.delay_seconds(delay, scalar)

    def blocks(self, *, headers_only: bool = False) -> Iterator[tuple[range, Array]]:
        """The whole file in order, a few megabytes at a time: (traces, their records)."""
        count = max(self.layout.traces_in_a_block, HEADERS_AT_ONCE * headers_only)
        for start in range(0, self.ntraces, count):
            traces = range(start, min(start + count, self.ntraces))
            yield traces, self.headers(traces) if headers_only else self.records(traces)

    @abstractmethod
    def warn_of_format(self) -> None:
        """Say where the file is not read as it claims to be."""

    @abstractmethod
    def warn_of_headers(self, table: TraceHeaders) -> None:
        """Say what is amiss in these trace headers."""

    def close(self) -> None:
        for stream in self.owned:
            stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @cached_property
    def _opening(self) -> Array:
        return self.headers(range(min(self.ntraces, _OPENING_TRACES)))

    def _column(self, name: str, headers: Array) -> Array:
        return self.fields[name].read(headers, self.layout.order)

    def _empty_records(self, count: int) -> Array:
        if count * self.nsamples > MOST_SAMPLES_AT_ONCE:
            raise FormatError(
                f"{count:,} traces of {self.nsamples:,} samples are past the limit of "
                f"{MOST_SAMPLES_AT_ONCE:,} samples held at once; use smaller gathers"
            )
        return np.empty((count, self.layout.record_bytes), np.uint8)
