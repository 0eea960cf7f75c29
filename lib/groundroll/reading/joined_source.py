"""Many files, of any formats, as one SEG-Y file."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from groundroll import __version__
from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats.field.reader import NoShots
from groundroll.formats.segy.axis_headers import AxisHeaders
from groundroll.formats.segy.fields import HEADER_BYTES, write_table
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.places import STATION_NOTES
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.tfile import KEYS, TraceHeaders
from groundroll.gather import Array
from groundroll.reading.files import InputFile
from groundroll.reading.source import Source, Traces, delays_of

_IEEE = SampleFormat(5, ">")
_FIRST_OF_REVISION_2 = 3260
_SMALL_FILE = 4096  # Traces.
_KEPT_TRACES = 2**16  # Whose headers stay in memory: 24 MB.


class JoinedSource(Source):
    """Files end to end. Samples keep their bytes if all store them alike, or else become IEEE."""

    layout: Layout

    def __init__(
        self, name: str, files: Sequence[Source | NoShots], ffidfrom: str | None = None
    ) -> None:
        """Files with no shots are left out, but count where files are numbered by their order."""
        parts = [file for file in files if isinstance(file, Source)]
        self.name, self._parts, first = name, parts, parts[0]
        self._turns = [turn for turn, file in enumerate(files, 1) if isinstance(file, Source)]
        self._starts = np.cumsum([0, *(part.ntraces for part in parts)])
        starts = np.cumsum([0, *(x.ntraces if isinstance(x, Source) else 0 for x in files)])
        self.tests_before = [
            int(start + trace)
            for start, file in zip(starts, files)
            for trace in (file.tests_before if isinstance(file, Source) else [0] * file.tests)
        ]
        self.ntraces, self.dt = int(self._starts[-1]), first.dt
        self.nsamples = max(part.nsamples for part in parts)
        self.length_unit = _common_unit(parts)
        _require_one_interval(parts)
        if short := [part for part in parts if part.nsamples < self.nsamples]:
            warn(
                f"{len(short)} of {len(parts)} files, such as {short[0].name}, have fewer samples "
                f"than the longest, and are padded with zeros to {self.nsamples}"
            )
        formats = {part.layout.format if part.layout else _IEEE for part in parts}
        form = formats.pop() if len(formats) == 1 and not short else _IEEE
        self.layout = Layout(
            False, form if form.order == ">" else _IEEE, self.nsamples, FILE_HEADER_BYTES
        )
        self._writer = SegyWriter(self.layout, self.dt)
        self._ffids: list[int | None] = [None] * len(parts)
        self._kept = self._headers_of_small_files()
        """By file. Each pass through many small files would otherwise open all of them again."""
        self._ffids = self._record_numbers(ffidfrom)
        for which, table in self._kept.items():
            if (ffid := self._ffids[which]) is not None:
                table["fldr"][:] = ffid
        self.t0 = self.first_delay = float(delays_of(self.headers(np.arange(1)))[0])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}  # A worker reads only its own shots' headers.

    @property
    def files(self) -> tuple[InputFile, ...]:
        return tuple(file for part in self._parts for file in part.files)

    @property
    def paths(self) -> list[Path]:
        return [path for part in self._parts for path in part.paths]

    def read(self, numbers: Array) -> Traces:
        samples = np.zeros((len(numbers), self.nsamples), np.float32)
        records = np.empty((len(numbers), self.layout.record_bytes), np.uint8)
        tables = []
        for which, rows, own in self._by_part(numbers):
            part = self._parts[which]
            traces = part.read(own)
            samples[rows, : part.nsamples] = traces.samples
            if traces.records is not None and part.layout and self._keeps_bytes(part):
                records[rows, HEADER_BYTES:] = traces.records[:, part.layout.header_bytes :]
            else:
                records[rows, HEADER_BYTES:] = self.layout.format.encode(samples[rows])
            tables.append(self._recalled(which, own) or self._restated(which, own, traces.headers))
        return self.with_headers(Traces(samples, None, records), _joined(tables))

    def with_headers(self, traces: Traces, headers: TraceHeaders) -> Traces:
        assert traces.records is not None
        traces.records[:, :HEADER_BYTES] = write_table(headers.table[:, : len(KEYS)], ">")
        return replace(traces, headers=headers)

    def headers(self, numbers: Array) -> TraceHeaders:
        tables = [
            self._recalled(which, own)
            or self._restated(which, own, self._parts[which].headers(own))
            for which, _, own in self._by_part(numbers)
        ]
        return _joined(tables)

    def header_blocks(self) -> Iterator[TraceHeaders]:
        for which, part in enumerate(self._parts):
            kept = self._recalled(which, np.arange(part.ntraces)) if which in self._kept else None
            yield from [kept] if kept else self._blocks_of(which)

    def file_headers(self, length_unit: str | None = None) -> tuple[bytes, bytes]:
        """Return the first file's headers, with the fields that describe the traces made true."""
        first = self._parts[0]
        cards = [f"Joined by groundroll {__version__}", *STATION_NOTES]
        new = FileHeader(self._writer.file_header(cards, length_unit or self.length_unit), ">")
        if not (opening := first.file_headers()[0]) or not first.layout:
            return bytes(new.content), b""
        header = FileHeader(opening, first.layout.order)
        if header.order != new.order:
            header.swap_byte_order()
        for name in ("interval", "samples", "format", "length_unit"):
            header[name] = new[name]
        return bytes(
            header.content[:_FIRST_OF_REVISION_2] + new.content[_FIRST_OF_REVISION_2:]
        ), b""

    def _blocks_of(self, which: int) -> Iterator[TraceHeaders]:
        part, start = self._parts[which], 0
        for table in part.header_blocks() if part.has_headers else [None]:
            count = part.ntraces if table is None else len(table.table)
            yield self._restated(which, np.arange(start, start + count), table)
            start += count

    def _headers_of_small_files(self) -> dict[int, TraceHeaders]:
        count = int(np.searchsorted(self._starts[1:], _KEPT_TRACES, side="right"))
        small = [n for n in range(count) if self._parts[n].ntraces <= _SMALL_FILE]
        return {which: _joined(list(self._blocks_of(which))) for which in small}

    def _recalled(self, which: int, own: Array) -> TraceHeaders | None:
        kept = self._kept.get(which)
        return kept and TraceHeaders(kept.table[own], kept.names)

    def _keeps_bytes(self, part: Source) -> bool:
        return bool(
            part.layout
            and (part.layout.format, part.nsamples) == (self.layout.format, self.nsamples)
        )

    def _by_part(self, numbers: Array) -> Iterator[tuple[int, slice, Array]]:
        """Yield each run of these traces in one file: the file, the rows, their numbers in it."""
        parts = np.searchsorted(self._starts, numbers, side="right") - 1
        edges = [0, *(np.flatnonzero(np.diff(parts)) + 1).tolist(), len(numbers)]
        for start, stop in pairwise(edges):
            which = int(parts[start])
            yield which, slice(start, stop), numbers[start:stop] - self._starts[which]

    def _restated(self, which: int, own: Array, given: TraceHeaders | None) -> TraceHeaders:
        """Return one file's headers as they stand in the whole."""
        part, extras = self._parts[which], given.names[len(KEYS) :] if given else ()
        headers = TraceHeaders(
            np.zeros((len(own), len(KEYS) + len(extras)), np.int32), KEYS + extras
        )
        if given is None:
            assert part.axes
            for name, values in AxisHeaders(part.axes).columns(own).items():
                headers[name][:] = values
        else:
            width = min(len(given.names), len(KEYS))
            headers.table[:, :width] = np.rint(given.table[:, :width])
            headers.table[:, len(KEYS) :] = given.table[:, len(KEYS) :]
        starts = part.starts(headers)
        stated = delays_of(headers)
        shifts = np.round(starts - stated, 9)
        for shift in np.unique(shifts):
            these = shifts == shift
            timed = replace(
                self._writer, t0=float(starts[these][0]), stated_t0=float(stated[these][0])
            )
            before = TraceHeaders(headers.table[these], headers.names)
            for name, values in timed.time_columns(before, int(these.sum())).items():
                headers[name][these] = values
        headers["tracr"][:] = self._starts[which] + own + 1
        if len(self._parts) > 1:
            headers["tracl"][:] = headers["tracr"]
        if not self.layout.format.limits and part.layout and part.layout.format.limits:
            headers["trwf"][:] = 0
        if (ffid := self._ffids[which]) is not None:
            headers["fldr"][:] = ffid
        return headers

    def _record_numbers(self, ffidfrom: str | None) -> list[int | None]:
        """Return a record number for each file, or None where its own is to be used."""
        if ffidfrom == "header":
            return self._ffids
        ends = [
            self.headers(np.array([start, stop - 1]))
            for start, stop in zip(self._starts, self._starts[1:])
        ]
        several = [part.name for part, end in zip(self._parts, ends) if np.ptp(end["fldr"])]
        if several and ffidfrom:
            raise ParameterError(f"ffidfrom= takes one shot a file, but {several[0]} has several")
        # Files of one number may be the components of one shot.
        kinds = [(int(end["fldr"][0]), int(end["trid"][-1])) for end in ends]
        are_alike = len(set(kinds)) == 1 and len(kinds) > 1
        if not ffidfrom and (several or not (are_alike or not any(ffid for ffid, _ in kinds))):
            return self._ffids
        by_name = numbers_in_names([part.name for part in self._parts])
        if ffidfrom == "name" and not by_name:
            raise ParameterError("ffidfrom=name needs a number of its own in each file's name")
        numbers = by_name if by_name and ffidfrom != "order" else self._turns
        if not ffidfrom:
            warn(
                f"every file's record number is {kinds[0][0]}, so they are numbered by "
                f"{'name' if by_name else 'order'}, {numbers[0]} to {numbers[-1]}; see ffidfrom="
            )
        return list(numbers)


def _joined(tables: list[TraceHeaders]) -> TraceHeaders:
    if len({table.names for table in tables}) > 1:
        tables = [TraceHeaders(table.table[:, : len(KEYS)]) for table in tables]
    return TraceHeaders(np.concatenate([table.table for table in tables]), tables[0].names)


def numbers_in_names(names: list[str]) -> list[int] | None:
    """Return the last number in the names that tells all of them apart."""
    found = [re.findall("[0-9]+", Path(name).stem)[::-1] for name in names]
    for column in zip(*found):
        numbers = [int(digits[-9:]) for digits in column]
        if len(set(numbers)) == len(names):
            return numbers
    return None


def _require_one_interval(parts: Sequence[Source]) -> None:
    for part in parts:
        if not math.isclose(part.dt, parts[0].dt, rel_tol=1e-6):
            raise FormatError(
                f"{part.name} is sampled at {part.dt * 1e3:g} ms, and {parts[0].name} at "
                f"{parts[0].dt * 1e3:g} ms; take them apart, or leave one out with a list"
            )


def _common_unit(parts: Sequence[Source]) -> str | None:
    units = {
        part.length_unit or (part.axes and AxisHeaders(part.axes).length_unit): part
        for part in parts
    }
    stated = [(unit, part) for unit, part in units.items() if unit]
    if len(stated) > 1:
        raise FormatError(
            "{1.name} is in {0}, and {3.name} in {2}; take them apart".format(
                *stated[0], *stated[1]
            )
        )
    return str(stated[0][0]) if stated else None
