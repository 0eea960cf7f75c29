"""Reading SEG-Y and SU traces, in any order."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Self

import numpy as np

from groundroll.errors import FormatError, warn
from groundroll.formats.open_file import OpenFile, seekable
from groundroll.formats.segy import diagnosis, timing
from groundroll.formats.segy.detection import detect_layout
from groundroll.formats.segy.extensions import ABSENT
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD, remapped
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, LENGTH_UNITS, FileHeader, is_text
from groundroll.formats.segy.layout import Layout, trace_header
from groundroll.formats.segy.options import LONGEST_INTERVAL, ReadOptions
from groundroll.formats.segy.records import PAGE_BYTES, RecordReader, runs
from groundroll.formats.segy.samples import unnormalised_share
from groundroll.formats.segy.su_fields import own_values
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import Array

_PROBED_TRACES = 64
_ENDS = {">": "big", "<": "little"}


class SegyReader(RecordReader):
    """A SEG-Y or SU file. Opening checks its size, and ``blocks`` every trace header."""

    def __init__(
        self,
        stream: IO[bytes] | OpenFile,
        name: str,
        options: ReadOptions | None = None,
        layout: Layout | None = None,
    ) -> None:
        """``stream`` must not have been read from. A pipe is copied to a temporary file.

        ``layout`` is that of an earlier reader of the same file.
        """
        self.name = name
        self.options = options or ReadOptions()
        self.source, self.owned = (
            (stream, []) if isinstance(stream, OpenFile) else seekable(stream, name)
        )
        try:
            if not (layout := layout or detect_layout(self.source, self.options)):
                raise self._unreadable(None)
            self.layout, opening = layout, self.source.read(0, FILE_HEADER_BYTES)
            self.file_header = None if layout.su else FileHeader(opening, layout.order)
            self.ntraces, left_over = layout.traces_in(self.source.size)
            self.cut = self._where_cut() if left_over or not self.ntraces else ""
            self.fields = STANDARD | remapped(self.options.remap, layout.header_bytes)
        except BaseException:
            self.close()
            raise

    @classmethod
    def open(
        cls, path: str | Path, options: ReadOptions | None = None, layout: Layout | None = None
    ) -> Self:
        stream = open(path, "rb")  # noqa: SIM115
        try:
            reader = cls(stream, str(path), options, layout)
        except BaseException:
            stream.close()
            raise
        reader.owned.append(stream)
        return reader

    @property
    def kind(self) -> str:
        layout = self.layout
        return (
            f"{'SU' if layout.su else 'SEG-Y'}, {_ENDS[layout.order]}-endian, {layout.format.name}"
        )

    @cached_property
    def dt(self) -> float:
        if self.options.dt:
            return self.options.dt
        intervals = self._column("dt", self._opening)
        if not intervals.any() and 0 < self.su_values.get("d1", 0) <= LONGEST_INTERVAL:
            return float(f"{self.su_values['d1']:.7g}")
        return timing.sample_interval(self.name, self.file_header, intervals)

    @cached_property
    def su_values(self) -> dict[str, float]:
        return own_values(self._opening, self.layout.order) if self.layout.su else {}

    @property
    def stated_intervals(self) -> set[float]:
        stated = timing.stated_intervals(self.file_header, self._column("dt", self._opening))
        return {interval / 1e6 for interval in stated if interval}

    @property
    def length_unit(self) -> str | None:
        return LENGTH_UNITS.get(self.file_header["length_unit"]) if self.file_header else None

    def file_headers(self) -> tuple[bytes, bytes]:
        file, end = self.source, self.layout.position(self.ntraces)
        opening = file.read(0, self.layout.first_trace)
        if not self.cut:
            return opening, file.read(end, max(0, file.size - end))
        if self.file_header and self.file_header.is_revision_2:
            header = FileHeader(opening, self.layout.order)
            header["trailers"] = 0
            header["traces"] = header["traces"] and self.ntraces
            opening = bytes(header.content) + opening[FILE_HEADER_BYTES:]
        return opening, b""

    def records(self, traces: Array | range) -> Array:
        records, numbers = self._empty_records(len(traces)), np.asarray(traces)
        if self.layout.extensions:
            size = self.layout.header_bytes
            records[:, HEADER_BYTES:size] = np.tile(ABSENT, size // HEADER_BYTES - 1)
            for record, trace in zip(records, numbers.tolist()):
                start, own = self.layout.position(trace), self.layout.header_size(trace)
                self.source.read_into(record[:own], start)
                self.source.read_into(record[size:], start + own)
            return records
        # A join between files also ends a run of traces.
        joins = np.searchsorted([first for first, _ in self.layout.joins], numbers, side="right")
        for _, rows in runs(numbers + 2**40 * joins):
            self.source.read_into(records[rows], self.layout.position(int(numbers[rows.start])))
        return records

    def headers(self, traces: Array | range) -> Array:
        size = self.layout.header_bytes
        if self.layout.record_bytes <= PAGE_BYTES or self.layout.extensions:
            return self.records(traces)[:, :size]
        positions = self.layout.position(np.asarray(traces, np.int64)).tolist()
        content = b"".join([self.source.read(position, size) for position in positions])
        if len(content) != size * len(traces):
            raise FormatError(f"{self.name} shrank while it was being read; read it again")
        return np.frombuffer(content, np.uint8).reshape(-1, size)

    def blocks(self, *, headers_only: bool = False) -> Iterator[tuple[range, Array]]:
        for traces, block in super().blocks(headers_only=headers_only):
            self._check_lengths(traces, block)
            yield traces, block

    def warn_of_format(self) -> None:
        layout, options = self.layout, self.options
        form = layout.format
        if self.cut:
            warn(f"{self.name} {self.cut}; its {self.ntraces} whole traces are kept")
        self.warn_of_joins()
        if layout.header_order and not options.sampleendian:
            warn(
                f"the headers are {_ENDS[layout.order]}-endian, but the samples only make sense as "
                f"{_ENDS[form.order]}-endian, and are read so; sampleendian= overrides that"
            )
        if self.file_header and self.file_header["format"] != form.code and not options.format:
            warn(
                f"the format code is {self.file_header['format']}, but the samples only fit "
                f"format={form.name}, and are read so; format= overrides that"
            )
        if form.name != "ibm32" or options.format:
            return
        count = min(_PROBED_TRACES, self.ntraces, max(1, 2**18 // self.nsamples))
        records = self.records(np.linspace(0, self.ntraces - 1, count).astype(int))
        words = records[:, layout.header_bytes :].view(form.order + "u4")
        if 0.02 < (share := unnormalised_share(words)) < 0.2:
            warn(
                f"{share:.0%} of the IBM floats are not normalised, as happens when they are "
                "really IEEE floats; if the amplitudes look wrong, give format=ieee"
            )

    def warn_of_joins(self) -> None:
        if self.layout.joins:
            count = "several" if self.is_piece else len(self.layout.joins) + 1
            warn(
                f"{self.name} is {count} SEG-Y files joined end to end; they are read as one, "
                "under the first one's text and binary headers"
            )

    def warn_of_headers(self, table: TraceHeaders) -> None:
        """Say so if these traces are raw Vibroseis records, or are sampled unlike the first."""
        header = self.file_header
        uncorrelated = table["corr"] == 1
        swept = (table["sfs"] > 0) | (table["sfe"] > 0) | (table["slen"] > 0)
        if header is not None:
            uncorrelated |= (table["corr"] == 0) & (header["correlated"] == 1)
            swept |= any(header[f"sweep_{part}"] > 0 for part in ("start", "end", "length"))
        seismic = (table["trid"] < 2) | (table["trid"] > 10)
        if (uncorrelated & swept & seismic).any():
            warn("the headers mark these vibroseis records as uncorrelated; correlate them first")
        intervals = table["dt"][
            seismic & (table["dt"] > 0) & (table["dt"] <= timing.LONGEST_SIGNED)
        ]
        if not self.options.dt and (np.abs(intervals - self.dt * 1e6) >= 1).any():
            raise FormatError(
                f"{self.name} has traces sampled at {self.dt * 1e6:g} us and at "
                f"{intervals[np.argmax(np.abs(intervals - self.dt * 1e6))]} us; resample them "
                "alike, or give dt= if the headers are wrong"
            )

    def _check_lengths(self, traces: range, headers: Array) -> None:
        """Refuse a trace of another length. In SEG-Y, a count that is merely wrong is let by."""
        first = self.layout.claim(self.source, 0)
        if self.options.ns or first is None or first[0] != self.nsamples:
            return
        claimed = STANDARD["ns"].read(headers, self.layout.order)
        for row in np.flatnonzero((claimed != self.nsamples) & (claimed != 0)):
            trace, count = traces[row], int(claimed[row])
            if self.layout.su or not self._is_in_step(trace, count, first[1]):
                is_whole = not self.layout.traces_in(self.source.size)[1]
                fix = f", or give ns={self.nsamples} if its header is wrong" if is_whole else ""
                if first[1] and STANDARD["dt"].read(headers, self.layout.order)[row] != first[1]:
                    raise self._out_of_step(trace)
                raise FormatError(
                    f"{self.name}: trace {trace + 1} has {count} samples, and the traces before "
                    f"it have {self.nsamples}; make them all one length first{fix}"
                )

    def _is_in_step(self, trace: int, count: int, interval: int) -> bool:
        following = self.layout.claim(self.source, trace + 1)
        if following is None:
            return not self.layout.traces_in(self.source.size)[1]
        return following[1] == interval and (interval > 0 or following[0] in (count, self.nsamples))

    def _where_cut(self) -> str:
        """Refuse a file that its traces do not fill, unless it is cut short and may be salvaged."""
        layout, file = self.layout, self.source
        if file.size <= layout.first_trace:
            raise FormatError(f"{self.name} ends before trace 1, after {file.size} bytes")
        has_trailer = bool(self.file_header and self.file_header["trailers"] > 0)
        while has_trailer and self.ntraces and self._is_text(self.ntraces - 1):
            self.ntraces -= 1
        is_sure = diagnosis.is_borne_out(file, layout, 2)
        if not (is_sure or diagnosis.may_be_cut(file, layout, self.options)):
            raise self._unreadable(layout)
        if is_sure and not diagnosis.is_borne_out(file, layout, self.ntraces):
            for _ in self.blocks(headers_only=True):
                pass
            raise self._out_of_step(None)
        last = trace_header(file, layout.position(self.ntraces))
        if last is not None and not self._is_text(self.ntraces):
            self._check_lengths(range(self.ntraces, self.ntraces + 1), last)
        where = (
            f"ends inside trace {self.ntraces + 1}, so that, as {'SU' if layout.su else 'SEG-Y'} "
            f"with {layout.nsamples} {layout.format.name} samples a trace, it should have "
            f"{layout.position(self.ntraces + 1)} bytes, not {file.size}"
        )
        if has_trailer and self._is_text(self.ntraces):
            where = "ends inside its trailer"
        if self.options.salvage and self.ntraces:
            return where
        for _ in self.blocks(headers_only=True):  # Traces of other lengths would explain it too.
            pass
        # Until a second header bears it out, the traces' length is only what the first claims.
        is_sure = self.ntraces + (last is not None) > 1
        fix = f", or give salvage=y to keep its {self.ntraces} whole traces" * is_sure
        raise FormatError(f"{self.name} {where}; copy it again{fix}")

    def _is_text(self, trace: int) -> bool:
        return is_text(self.source.read(self.layout.position(trace), HEADER_BYTES))

    def _unreadable(self, layout: Layout | None) -> FormatError:
        cause = diagnosis.why_unreadable(self.source, self.options, layout)
        return FormatError(f"{self.name} {cause}")

    def _out_of_step(self, trace: int | None) -> FormatError:
        which = "its last traces have" if trace is None else f"trace {trace + 1} has"
        return FormatError(
            f"{self.name}: {which} no header in the right place, as if bytes were lost or added "
            "earlier in the file; copy it again"
        )
