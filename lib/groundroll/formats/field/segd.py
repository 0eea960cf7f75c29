"""Demultiplexed SEG-D, revisions 0 to 3: records of headers and traces, one after another.

Between records stand trailers, tape labels, tables of contents and padding. Their stated lengths
are often wrong, so the next record is sought, and then what was passed over is accounted for.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.field import contents as codes
from groundroll.formats.field.contents import Contents, blank_traces, is_on_spread
from groundroll.formats.field.encodings import stored_bytes
from groundroll.formats.field.segd_header import (
    BLOCK,
    OPENING_BYTES,
    Block,
    CutShort,
    RecordHeader,
    damaged,
    is_multiplexed,
    is_record_start,
    read_record_header,
)
from groundroll.formats.field.segd_places import Frame, Run, place
from groundroll.formats.open_file import OpenFile
from groundroll.formats.units import length_name
from groundroll.gather import CROSSLINE, INLINE, PRESSURE, TRANSVERSE, VERTICAL, Array

_LABEL_BYTES = 128
_LABEL = re.compile(rb"[ \d]{4}SD\d\.\d(RECORD|FIXREC)|SEGD TOC FILE")
_FIXED_BLOCKS = re.compile(rb"SD\d\.\dFIXREC.{4}([ \d]{9}\d)", re.DOTALL)
_FORMAT_CODE = re.compile(rb"[\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]")
# Labels, tables of contents, logs and padding have none of these; every header has some.
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_TRAILER_DESCRIPTION = 0x70  # A type of block, in revision 3.
_TRACE_HEADER = 20
_MOST_AT_ONCE = 4096  # Traces.
_SEARCH_BYTES = 2**16
_ZEROED = (1, 2)  # Trace edit codes.
# Geophones, then accelerometers: vertical, in-line, cross-line, and another horizontal.
_SENSORS = np.full(256, codes.SEISMIC)
_SENSORS[1:10] = [PRESSURE, *[VERTICAL, INLINE, CROSSLINE, TRANSVERSE] * 2]


def is_segd(opening: bytes) -> bool:
    is_labelled = opening[4:6] == b"SD" and is_record_start(opening[_LABEL_BYTES:])
    return bool(
        is_labelled or _LABEL.match(opening) or is_record_start(opening) or is_multiplexed(opening)
    )


def scan(file: OpenFile) -> Contents:
    walk, cut = _Walk(file), ""
    try:
        walk.read_records()
    except CutShort as error:
        cut = str(error)
    traces = np.concatenate([blank_traces(0), *walk.records])
    if not (first := walk.first):
        return Contents("SEG-D", ">", traces, cut=cut)
    kind = "SEG-D revision {}.{}, format {}".format(*first.revision, first.code)
    unit = length_name(walk.frame.unit) if walk.frame.unit else None
    notes = (f"Manufacturer's code {first.manufacturer}",)
    return Contents(kind, first.order, traces, unit, notes, cut=cut)


@dataclass
class _Walk:
    """One pass through a file, and what it has found so far."""

    file: OpenFile
    records: list[Array] = field(default_factory=list)
    first: RecordHeader | None = None
    frame: Frame = field(default_factory=Frame)
    block_size: int = 1
    """Of media whose label says that blocks are padded to one size, with anything."""

    def read_records(self) -> None:
        position = self._next_record(0, None)
        while position < self.file.size:
            header = read_record_header(self.file, position)
            if header.sets:
                self.first = self.first or header
                if header.order != self.first.order:
                    raise damaged(self.file, "its records differ in byte order")
            position = self._next_record(self._read_traces(header), header)

    def _read_traces(self, header: RecordHeader) -> int:
        """Add a record's whole traces, even if it is cut short, and return where they end."""
        parts: list[Array] = []
        runs: list[Run] = []
        keys: list[tuple[int, int]] = []
        end = header.end
        try:
            for key, blocks, traces in self._runs(header):
                if blocks.shape[1] > _TRACE_HEADER:
                    extensions = blocks[:, _TRACE_HEADER:].reshape(len(blocks), -1, BLOCK)
                    runs.append((slice(len(keys), len(keys) + len(traces)), extensions))
                parts.append(traces)
                keys += [key] * len(traces)
                last = traces[-1]
                end = int(last["position"]) + stored_bytes(header.code, int(last["nsamples"]))
        finally:
            if parts:
                traces = np.concatenate(parts)
                traces["record"] = len(self.records)
                _number_channels(traces, keys)
                place(header, runs, traces, self.frame)
                self.records.append(traces)
        return end

    def _runs(self, header: RecordHeader) -> Iterator[tuple[tuple[int, int], Array, Array]]:
        """Yield traces of one set and length: the set's key, their headers, and their rows."""
        file, expected = self.file, sum(found.count for found in header.sets.values())
        number = f"record {header.values['fldr']:.0f}"
        position, done, reach = header.end, 0, _MOST_AT_ONCE
        lengths: dict[tuple[int, int], int] = {}
        while expected:
            if done < expected:
                position = self._next_trace(header, position)
            opening = Block(file.read(position, OPENING_BYTES))
            key = _set_of(header, opening)
            # A node's long record has more traces than its header's four digits can count.
            if done >= expected and not (key and _goes_on(header, opening)):
                return
            if key is None and len(opening) < _TRACE_HEADER:
                raise CutShort(f"it ends after {done} of the {expected} traces of {number}")
            if key is None:
                raise damaged(
                    file, f"trace {done + 1} of {number} has no header at byte {position}"
                )
            size = _TRACE_HEADER + BLOCK * opening.unsigned(10)
            nsamples = _stated_length(header, key, opening)
            if nsamples is None:
                nsamples = lengths.get(key) or self._length(header, key, opening, position + size)
            lengths[key], stride = nsamples, size + stored_bytes(header.code, nsamples)
            if not (room := (file.size - position) // stride):
                raise CutShort(
                    f"it ends inside trace {done + 1} of the {expected} of {number}: at byte "
                    f"{file.size}, not {position + stride}"
                )
            most = min(expected - done if done < expected else room, room, reach)
            blocks = _alike(file, position, stride, size, most, header.is_third)
            traces = _described(header, key, blocks)
            traces["position"] = position + size + stride * np.arange(len(traces))
            traces["nsamples"] = nsamples
            yield key, blocks, traces
            position, done = position + stride * len(traces), done + len(traces)
            # Looking ahead no further than has paid so far keeps a file of mixed traces quick.
            reach = min(8 * len(traces), _MOST_AT_ONCE)

    def _length(self, header: RecordHeader, key: tuple[int, int], trace: Block, start: int) -> int:
        """Find a count that is not stated. Some recorders count the sample at the end time."""
        found = header.sets[key]
        if found.nsamples <= 0 and not found.dt:
            raise damaged(self.file, "a channel set has no sample interval")
        for count in (max(found.nsamples, 1), max(found.nsamples, 0) + 1):
            end = start + stored_bytes(header.code, count)
            following = Block(self.file.read(end, BLOCK))
            is_trace = following[:2] == trace[:2] and _set_of(header, following) is not None
            if (
                is_trace
                or self._starts_record(end)
                or self._starts_record(end + header.trailer_bytes)
            ):
                return count
        return max(found.nsamples, 1)

    def _next_trace(self, header: RecordHeader, position: int) -> int:
        """Pass the padding that may follow the headers, or the last trace that fits a block."""

        def is_trace(at: int) -> bool:
            return _set_of(header, Block(self.file.read(at, _TRACE_HEADER))) is not None

        if is_trace(position):
            return position
        # The third byte is the scan type, and never 0. The record's number before it may be.
        filled = self._first_filled(position)
        places = (self._block_end(header, position), filled, filled - 1, filled - 2)
        found = next((at for at in places if at >= position and is_trace(at)), None)
        return found or (self.file.size if filled == self.file.size else position)

    def _next_record(self, position: int, last: RecordHeader | None) -> int:
        """Return where the record after ``last`` starts, or the file's size if there is none."""
        file = self.file
        if self._starts_record(position):  # A trailer may be announced, and then left out.
            return position
        explained = position
        if last:
            position = self._trailer_end(last, position)
            trailer = 0 if position > explained else last.trailer_bytes
            for start in (position, self._block_end(last, position)):  # It may start a block.
                explained = self._block_end(last, start + trailer)
                if self.block_size > 1 and self._starts_record(explained):
                    return explained
        if label := _FIXED_BLOCKS.search(file.read(explained, _LABEL_BYTES)):
            self.block_size = max(1, int(label[1].split()[-1]))
            explained += self.block_size  # The label's own block.
        found = self._search(position)
        for start in range(explained, found, _SEARCH_BYTES):
            if junk := _BINARY.search(file.read(start, min(_SEARCH_BYTES, found - start))):
                self._refuse(start + junk.start(), found, last)
        return found

    def _refuse(self, start: int, stop: int, last: RecordHeader | None) -> None:
        """Explain bytes that belong to no record. A header's first two may have passed as text."""
        if any(is_multiplexed(self.file.read(max(0, start - n), BLOCK)) for n in range(4)):
            raise FormatError(
                f"{self.file.name} is multiplexed SEG-D, which is not read; demultiplex it to "
                "SEG-D or SEG-Y first"
            )
        after = f"after record {last.values['fldr']:.0f}" if last else "before the first record"
        problem = f"the {stop - start} bytes {after} are not a whole record"
        if stop == self.file.size:
            raise CutShort(problem)
        raise damaged(self.file, problem)

    def _starts_record(self, position: int) -> bool:
        return position == self.file.size or is_record_start(
            self.file.read(position, OPENING_BYTES)
        )

    def _block_end(self, header: RecordHeader, position: int) -> int:
        """Round up to the end of a fixed block. Each record starts one."""
        return position + (header.start - position) % self.block_size

    def _first_filled(self, position: int) -> int:
        while content := self.file.read(position, _SEARCH_BYTES):
            if rest := content.lstrip(b"\0"):
                return position + len(content) - len(rest)
            position += len(content)
        return self.file.size

    def _trailer_end(self, header: RecordHeader, position: int) -> int:
        """Follow revision 3's trailer, whose parts each start with their length."""
        at = self._first_filled(position) if header.is_third else self.file.size
        while (block := Block(self.file.read(at, BLOCK))).unsigned(BLOCK) == _TRAILER_DESCRIPTION:
            at += BLOCK * (1 + block.unsigned(5, 4))
            if any(block[2:4]) or at > self.file.size:
                break
            position = at
        return position

    def _search(self, position: int) -> int:
        """Find the next general header that is borne out by the trace header after it."""
        for start in range(position, self.file.size, _SEARCH_BYTES):
            for code in _FORMAT_CODE.finditer(self.file.read(start + 2, _SEARCH_BYTES + 1)):
                if self._is_record(at := start + code.start()):
                    return at
        return self.file.size

    def _is_record(self, position: int) -> bool:
        if not self._starts_record(position):
            return False
        try:
            header = read_record_header(self.file, position)
        except (CutShort, FormatError):
            return False
        if not header.sets:
            return header.general[BLOCK - 1 : BLOCK] == b"\3"
        at = self._next_trace(header, header.end)
        return _set_of(header, Block(self.file.read(at, _TRACE_HEADER))) is not None


def _set_of(header: RecordHeader, trace: Block) -> tuple[int, int] | None:
    """Return the key of the channel set that this trace header names, if the record has it."""
    if len(trace) < _TRACE_HEADER:
        return None
    number = trace.decimal(4)
    key = trace.decimal(3) or 0, trace.unsigned(16, 2) if number is None else number
    return key if key in header.sets else None


def _goes_on(header: RecordHeader, trace: Block) -> bool:
    """Whether this is one more trace of the record, and not its trailer."""
    return bool(trace.decimal(1, 2) in (None, header.values["fldr"]) and any(trace[4:6]))


def _stated_length(header: RecordHeader, key: tuple[int, int], trace: Block) -> int | None:
    byte, size = (25, 4) if header.is_third else (8, 3)
    stated = trace.unsigned(_TRACE_HEADER + byte, size) if trace.unsigned(10) else 0
    return stated or (header.sets[key].nsamples if header.is_third else None)


def _alike(file: OpenFile, start: int, stride: int, size: int, most: int, is_third: bool) -> Array:
    """Read uint8 (traces, size): the headers from here on, while set and length stay the same."""
    content = b"".join([file.read(start + stride * trace, size) for trace in range(most)])
    blocks = np.frombuffer(content, np.uint8).reshape(most, size)
    length = range(44, 48) if is_third else range(27, 30)
    telling = blocks[:, [0, 1, 2, 3, 9, 15, 16, *(length if size > _TRACE_HEADER else ())]]
    differs = (telling != telling[0]).any(axis=1)
    return blocks[: differs.argmax()] if differs.any() else blocks


def _described(header: RecordHeader, key: tuple[int, int], blocks: Array) -> Array:
    traces, found = blank_traces(len(blocks)), header.sets[key]
    own = {"trid": found.trid, "dt": found.dt, "t0": found.t0, "scale": found.scale}
    for name, value in {"code": header.code, "nvs": found.stack, **own, **header.values}.items():
        traces[name] = value
    if found.trid == codes.SEISMIC:
        if blocks.shape[1] > _TRACE_HEADER:
            traces["trid"] = _SENSORS[blocks[:, _TRACE_HEADER + 20]]
        traces["trid"][np.isin(blocks[:, 11], _ZEROED)] = codes.DEAD
    return traces


def _number_channels(traces: Array, keys: list[tuple[int, int]]) -> None:
    """Count a record's seismic channels, as SPS does, through its sets in the order of theirs."""
    order = np.lexsort(np.array(keys).T[::-1])
    is_seismic = is_on_spread(traces)[order]
    traces["tracf"][order] = np.where(is_seismic, np.cumsum(is_seismic), np.cumsum(~is_seismic))
