"""How a file is arranged: SEG-Y or SU, its byte order, sample format and trace length.

Headers lie about all of these, so each reading that they allow is tried against the file itself.
The one that finds the second trace header where it expects it, and fills the file, wins.
"""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD, read_table
from groundroll.formats.segy.fileheader import (
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    FileHeader,
    decode_text,
    is_text,
)
from groundroll.formats.segy.options import FORMAT_CODES, MOST_SAMPLES, ReadOptions, format_code
from groundroll.formats.segy.samples import SampleFormat
from groundroll.gather import Array

ORDERS = {"big": ">", "little": "<"}
MOST_EXTENDED_TEXTS = 32767
_MOST_EXTRA_HEADERS = 255
_COMPRESSED = {b"\x1f\x8b\x08": "gzip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}


@dataclass(frozen=True)
class Source:
    """Bytes of an open file from ``start`` on. Reading moves no file position."""

    descriptor: int
    name: str
    size: int
    start: int = 0

    @property
    def fingerprint(self) -> str:
        """Tells this file from others by its size and its two ends."""
        ends = self.read(0, 2**13) + self.read(max(0, self.size - 2**13), 2**13)
        return hashlib.sha256(b"%d " % self.size + ends).hexdigest()[:16]

    def read(self, position: int, count: int) -> bytes:
        """Up to ``count`` bytes."""
        if position >= self.size:
            return b""
        return os.pread(self.descriptor, count, self.start + position)

    def read_into(self, buffer: Array, position: int) -> None:
        view = buffer.data.cast("B")
        while view:
            count = os.preadv(self.descriptor, [view], self.start + position)
            if not count:
                raise FormatError(f"{self.name} shrank while it was being read; read it again")
            view, position = view[count:], position + count

    def trace_header(self, position: int) -> Array | None:
        """The header at this position as uint8 (1, 240), if the file holds all of it."""
        content = self.read(position, HEADER_BYTES)
        return np.frombuffer(content, np.uint8)[None] if len(content) == HEADER_BYTES else None


@dataclass(frozen=True)
class Layout:
    su: bool
    format: SampleFormat
    nsamples: int
    first_trace: int = 0
    """Bytes before the first trace header."""
    header_bytes: int = HEADER_BYTES
    trailer_bytes: int = 0

    @property
    def order(self) -> str:
        return self.format.order

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.nsamples * self.format.width

    def position(self, trace: int) -> int:
        return self.first_trace + trace * self.record_bytes

    def traces_in(self, size: int) -> tuple[int, int]:
        """Whole traces in a file of this size, and the bytes left over."""
        return divmod(max(0, size - self.first_trace - self.trailer_bytes), self.record_bytes)

    def claim(self, source: Source, trace: int) -> tuple[int, int] | None:
        """The sample count and interval in a trace's header, if the file reaches that far."""
        header = source.trace_header(self.position(trace))
        if header is None:
            return None
        count, interval = (int(STANDARD[key].read(header, self.order)[0]) for key in ("ns", "dt"))
        return count, interval


def detect_layout(source: Source, options: ReadOptions) -> Layout:
    """The best reading of the file, which may still be cut short."""
    opening = source.read(0, FILE_HEADER_BYTES)
    orders = [ORDERS[options.endian]] if options.endian else list(ORDERS.values())
    segy = [] if options.su else [x for o in orders for x in _segy_layouts(source, o, options)]
    su = [] if options.su is False else [x for o in orders for x in _su_layouts(source, o, options)]
    # A trace header is largely zeros and small numbers; text and other formats are not.
    zeros = opening[:HEADER_BYTES].count(0)
    if not options.su and (zeros < HEADER_BYTES // 8 or is_text(opening[:HEADER_BYTES])):
        su = [layout for layout in su if zeros and _evidence(source, layout) == 2]
    if not segy and not su:
        raise FormatError(f"{source.name} {_why_unreadable(source, opening, options)}")
    best = max(segy + su, key=lambda layout: _rank(source, layout))
    if best.nsamples > MOST_SAMPLES:
        raise FormatError(
            f"{source.name} claims {best.nsamples} samples a trace, past the limit of "
            f"{MOST_SAMPLES}; if its header is wrong, give ns="
        )
    return best


def _rank(source: Source, layout: Layout) -> tuple[int, bool, float, float]:
    """Ties go to the earlier layout, which is the one that the binary header gives."""
    # A stride of two traces finds headers too, so the shortest that finds one is right.
    stride = layout.record_bytes if _repeats(source, layout) else np.inf
    oddness = _oddness(source, layout) if layout.su else 0
    return _evidence(source, layout), not layout.su, -stride, -oddness


def _evidence(source: Source, layout: Layout) -> int:
    """One point for filling the file exactly, and one for a second header like the first."""
    traces, left_over = layout.traces_in(source.size)
    fills = traces > 0 and not left_over
    return fills + (_repeats(source, layout) or (fills and traces == 1))


def _repeats(source: Source, layout: Layout) -> bool:
    first = layout.claim(source, 0)
    return first is not None and any(first) and first == layout.claim(source, 1)


def _oddness(source: Source, layout: Layout) -> float:
    """Bits in the first header's fields, and in the jumps of its samples' exponents.

    The wrong byte order makes small numbers huge and exponents random.
    """
    header = source.trace_header(layout.first_trace)
    if header is None:
        return np.inf
    bits = np.log2(1.0 + np.abs(read_table(STANDARD.values(), header, layout.order) * 1.0)).sum()
    if layout.format.width == 4:
        content = source.read(HEADER_BYTES, 4 * min(layout.nsamples, 2048))
        words = np.frombuffer(content, layout.order + "i4", len(content) // 4)
        exponents = words[words != 0] >> 23 & 0xFF
        bits += np.abs(np.diff(exponents)).sum() / max(1, exponents.size)
    return float(bits)


def _su_layouts(source: Source, order: str, options: ReadOptions) -> Iterator[Layout]:
    header = source.trace_header(0)
    if header is not None:
        nsamples = options.ns or int(STANDARD["ns"].read(header, order)[0])
        if nsamples:
            yield Layout(True, SampleFormat(format_code(options.format or "5"), order), nsamples)


def _segy_layouts(source: Source, order: str, options: ReadOptions) -> Iterator[Layout]:
    if source.size < FILE_HEADER_BYTES:
        return
    header = FileHeader(source.read(0, FILE_HEADER_BYTES), order)
    code = header["format"]
    if options.format and (code in FORMAT_CODES.values() or not _has_format(header, swapped=True)):
        code = format_code(options.format)
    if code not in FORMAT_CODES.values():
        return
    counts, extras, trailers = [header["samples"]], [0], [0]
    if header.is_revision_2:
        counts.insert(0, header["long_samples"])
        extras = [header["extra_headers"], header["short_extra_headers"], 0]
        trailers = [max(0, header["trailers"]), 0]
    extras = [extra for extra in dict.fromkeys(extras) if 0 <= extra <= _MOST_EXTRA_HEADERS]
    for start, extra, trailer in product(_starts(source, header), extras, dict.fromkeys(trailers)):
        first = source.trace_header(start)
        own = 0 if first is None else int(STANDARD["ns"].read(first, order)[0])
        for count in dict.fromkeys([options.ns] if options.ns else [*counts, own]):
            if count > 0:
                sizes = start, HEADER_BYTES * (1 + extra), TEXT_BYTES * trailer
                yield Layout(False, SampleFormat(code, order), count, *sizes)


def _has_format(header: FileHeader, swapped: bool = False) -> bool:
    order = {">": "<", "<": ">"}[header.order] if swapped else header.order
    return FileHeader(bytes(header.content), order)["format"] in FORMAT_CODES.values()


def _starts(source: Source, header: FileHeader) -> list[int]:
    """Where the first trace may start. Old files keep junk where the count of texts now goes."""
    texts = header["extended_texts"]
    if texts == -1:
        texts = _count_texts(source)
    starts = [FILE_HEADER_BYTES + TEXT_BYTES * max(0, texts)]
    if header.is_revision_2 and header["first_trace"] >= FILE_HEADER_BYTES:
        starts.insert(0, header["first_trace"])
    if not is_text(source.read(FILE_HEADER_BYTES, HEADER_BYTES)):
        starts.append(FILE_HEADER_BYTES)
    return list(dict.fromkeys(starts))


def _count_texts(source: Source) -> int:
    for count in range(MOST_EXTENDED_TEXTS):
        block = source.read(FILE_HEADER_BYTES + TEXT_BYTES * count, TEXT_BYTES)
        if "((seg:endtext))" in decode_text(block).lower().replace(" ", ""):
            return count + 1
        if not is_text(block.replace(b"\0", b"")):
            break
    return 0


def _why_unreadable(source: Source, opening: bytes, options: ReadOptions) -> str:
    if not opening:
        return "is empty; give a SEG-Y or SU file"
    for magic, tool in _COMPRESSED.items():
        if opening.startswith(magic):
            return f"is compressed with {tool}; unpack it first"
    if b"in=" in opening and b"n1=" in opening:
        return "is an RSF file, not SEG-Y or SU; programs read it as it is"
    if source.size < HEADER_BYTES or (source.size < FILE_HEADER_BYTES and not options.su):
        return (
            f"has only {source.size} bytes and no whole trace 1: SEG-Y opens with "
            f"{FILE_HEADER_BYTES} bytes of headers, SU with {HEADER_BYTES}; copy it again"
        )
    if options.su:
        return "has no sample count in its first SU header; give ns=, or drop su=y"
    header = FileHeader(opening, ORDERS[options.endian or "big"])
    if options.endian and _has_format(header, swapped=True):
        return f"has a valid format code only in the other byte order; drop endian={options.endian}"
    if options.format or _has_format(header) or _has_format(header, swapped=True):
        return "has no sample count in its binary header or first trace header; give ns="
    return (
        f"is not SU, and as SEG-Y has the unknown sample format {header['format']} (bytes "
        "3225-3226); if it is SEG-Y, give format="
    )
