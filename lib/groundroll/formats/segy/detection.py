"""Finding a file's layout.

Headers lie about all of it, so each reading that they allow is tried against the file itself.
The one that finds the second trace header where it expects it, and fills the file, wins.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.open_file import OpenFile
from groundroll.formats.segy.extensions import count_extensions
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD, read_table
from groundroll.formats.segy.fileheader import (
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    FileHeader,
    decode_text,
    is_text,
)
from groundroll.formats.segy.layout import ORDERS, Layout, trace_header
from groundroll.formats.segy.options import FORMAT_CODES, MOST_SAMPLES, ReadOptions, format_code
from groundroll.formats.segy.plausibility import four_byte_format, likelier_format
from groundroll.formats.segy.samples import SampleFormat
from groundroll.gather import Array

MOST_EXTENDED_TEXTS = 32767
_MOST_EXTRA_HEADERS = 255
_WRAP = 2**16  # A count of two bytes starts again here.
# The commonest format of each width.
OTHER_WIDTHS = ("int8", "int16", "int24", "ieee32", "ieee64")
_PROBED_TRACES, _PROBED_SAMPLES = 24, 4096


def detect_layout(source: OpenFile, options: ReadOptions) -> Layout | None:
    """Return the best reading that the headers allow, which may still not fit the file."""
    opening = source.read(0, FILE_HEADER_BYTES)
    orders = [ORDERS[options.endian]] if options.endian else list(ORDERS.values())
    segy = [] if options.su else [x for o in orders for x in _segy_layouts(source, o, options)]
    su = [] if options.su is False else [x for o in orders for x in _su_layouts(source, o, options)]
    # A trace header is largely zeros and small numbers; text and other formats are not.
    zeros = opening[:HEADER_BYTES].count(0)
    if not options.su and (zeros < HEADER_BYTES // 8 or is_text(opening[:HEADER_BYTES])):
        su = [layout for layout in su if zeros and _evidence(source, layout) == 2]
    if not segy and not su:
        return None
    best = max(segy + su, key=lambda layout: _rank(source, layout))
    if not (best.su or options.format or _repeats(source, best)):
        best = _in_another_width(source, best)
    if not best.traces_in(source.size)[0] or best.traces_in(source.size)[1]:
        best = replace(best, trailer_bytes=0)  # A file that is cut has lost its trailer first.
    if best.nsamples > MOST_SAMPLES:
        raise FormatError(
            f"{source.name} claims {best.nsamples} samples a trace, past the limit of "
            f"{MOST_SAMPLES}; export shorter traces"
        )
    best = best if best.su or best.extensions else with_joins(source, best)
    return _as_samples_look(source, best, options)


def _in_another_width(source: OpenFile, layout: Layout) -> Layout:
    """Return the reading with samples of another size, if the format code is wrong and it fits."""
    if _evidence(source, layout) == 2 and layout.traces_in(source.size)[0] > 1:
        return layout
    for name in OTHER_WIDTHS:
        other = layout.in_format(FORMAT_CODES[name])
        if _repeats(source, other) and _evidence(source, other) == 2:
            if other.format.width == 4:
                return replace(other, format=four_byte_format(_probe(source, other), other.order))
            return other
    return layout


def with_joins(source: OpenFile, layout: Layout) -> Layout:
    """Note where cat has joined SEG-Y files, so that file headers stand in a trace's place."""
    first = layout.claim(source, 0)
    last = layout.claim(source, max(layout.traces_in(source.size)[0] - 1, 0))
    is_whole = not layout.traces_in(source.size)[1]
    # If headers are whole records long, the file's size hides the join.
    if is_whole and FILE_HEADER_BYTES * 16 % layout.record_bytes and first == last:
        return layout
    trace = 1
    while (position := layout.position(trace)) + FILE_HEADER_BYTES < source.size:
        is_suspect = layout.claim(source, trace) != first or not any(first or ())
        if is_suspect and (size := _file_header_bytes(source, position, layout)):
            layout = replace(layout, joins=(*layout.joins, (trace, size)))
        trace += 1
    return layout


def _file_header_bytes(source: OpenFile, position: int, layout: Layout) -> int:
    """Return the size of the file headers at this position; 0 if there are none."""
    marks = source.read(position + TEXT_BYTES + 16, 10)
    own = marks == source.read(TEXT_BYTES + 16, 10) and any(marks[:6])
    if not (own or is_text(source.read(position, HEADER_BYTES))):
        return 0
    rest = OpenFile(source.descriptor, source.name, source.size - position, source.start + position)
    readings = [x for order in ORDERS.values() for x in _segy_layouts(rest, order, ReadOptions())]
    for other in readings:
        is_alike = (other.format, other.record_bytes) == (layout.format, layout.record_bytes)
        if is_alike and other.claim(rest, 0) == layout.claim(source, 0):
            return other.first_trace
    if any(_repeats(rest, other) for other in readings):
        raise FormatError(
            f"{source.name} is SEG-Y files joined end to end, and the one from byte {position + 1} "
            f"has another sample format, count or interval; split it after {position} bytes"
        )
    return 0


def _probe(source: OpenFile, layout: Layout) -> Array:
    """Read the first samples of some traces, as uint8 (traces, bytes)."""
    count = layout.traces_in(source.size)[0]
    traces = np.linspace(0, count - 1, min(count, _PROBED_TRACES)).astype(int)
    size = min(layout.nsamples, _PROBED_SAMPLES) * layout.format.width
    rows = [source.read(layout.position(n) + layout.header_size(n), size) for n in traces.tolist()]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), size)


def _as_samples_look(source: OpenFile, layout: Layout, options: ReadOptions) -> Layout:
    stated = found = layout.format
    if options.sampleendian:
        found = replace(stated, order=ORDERS[options.sampleendian])
    elif stated.width == 4:
        found = likelier_format(_probe(source, layout), stated)
        found = replace(found, code=stated.code) if options.format else found
    order = layout.order if found.order != layout.order else None
    return replace(layout, format=found, header_order=order)


def _rank(source: OpenFile, layout: Layout) -> tuple[int, bool, float, float]:
    """Score a reading. Ties go to the earlier one, which is what the binary header gives."""
    # A stride of two traces finds headers too, so the shortest that finds one is right.
    # A walk through extra headers has met every trace, which is better still.
    stride = layout.record_bytes * (not layout.extensions) if _repeats(source, layout) else np.inf
    oddness = _oddness(source, layout) if layout.su else 0
    return _evidence(source, layout), not layout.su, -stride, -oddness


def _evidence(source: OpenFile, layout: Layout) -> int:
    """Give one point for filling the file exactly, and one for a second header like the first."""
    traces, left_over = layout.traces_in(source.size)
    fills = traces > 0 and not left_over
    return fills + (_repeats(source, layout) or (fills and traces == 1))


def _repeats(source: OpenFile, layout: Layout) -> bool:
    first = layout.claim(source, 0)
    return first is not None and any(first) and first == layout.claim(source, 1)


def _oddness(source: OpenFile, layout: Layout) -> float:
    """Count the bits in the first header's fields, and in the jumps of its samples' exponents.

    The wrong byte order makes small numbers huge and exponents random.
    """
    header = trace_header(source, layout.first_trace)
    if header is None:
        return np.inf
    bits = np.log2(1.0 + np.abs(read_table(STANDARD.values(), header, layout.order) * 1.0)).sum()
    if layout.format.width == 4:
        content = source.read(HEADER_BYTES, 4 * min(layout.nsamples, 2048))
        words = np.frombuffer(content, layout.order + "i4", len(content) // 4)
        exponents = words[words != 0] >> 23 & 0xFF
        bits += np.abs(np.diff(exponents)).sum() / max(1, exponents.size)
    return float(bits)


def _su_layouts(source: OpenFile, order: str, options: ReadOptions) -> Iterator[Layout]:
    header = trace_header(source, 0)
    if header is not None:
        nsamples = options.ns or int(STANDARD["ns"].read(header, order)[0])
        layout = Layout(True, SampleFormat(format_code(options.format or "5"), order), nsamples)
        if nsamples:
            yield layout
        if not options.ns:
            yield from _unwrapped(source, layout)


def _unwrapped(source: OpenFile, layout: Layout) -> Iterator[Layout]:
    """Yield the longer reading that fits, where a count too long for its two bytes has wrapped."""
    if layout.nsamples and _repeats(source, layout):
        return
    first = layout.claim(source, 0)
    most = min(MOST_SAMPLES, source.size // layout.format.width)
    for count in range(layout.nsamples + _WRAP, most + 1, _WRAP) if first and first[1] else ():
        longer = replace(layout, nsamples=count)
        if _repeats(source, longer) or longer.traces_in(source.size) == (1, 0):
            yield longer
            return


def _segy_layouts(source: OpenFile, order: str, options: ReadOptions) -> Iterator[Layout]:
    if source.size < FILE_HEADER_BYTES:
        return
    header = FileHeader(source.read(0, FILE_HEADER_BYTES), order)
    code = header["format"]
    if options.format and (code in FORMAT_CODES.values() or not has_format(header, swapped=True)):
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
        first = trace_header(source, start)
        own = 0 if first is None else int(STANDARD["ns"].read(first, order)[0])
        for count in dict.fromkeys([options.ns] if options.ns else [*counts, own]):
            sizes = start, HEADER_BYTES * (1 + extra), TEXT_BYTES * trailer
            layout = Layout(False, SampleFormat(code, order), count, *sizes)
            if count > 0:
                # Only a file that says its traces are alike, and has their size, is spared a walk.
                if extra and (header["fixed_length"] != 1 or layout.traces_in(source.size)[1]):
                    layout = _with_extensions(source, layout, extra)
                yield layout
            if 0 <= count < _WRAP and not (options.ns or layout.extensions):
                yield from _unwrapped(source, layout)


def _with_extensions(source: OpenFile, layout: Layout, most: int) -> Layout:
    span = range(layout.first_trace, source.size - layout.trailer_bytes)
    counts = count_extensions(
        source, span, layout.order, most, layout.nsamples, layout.format.width
    )
    return layout if set(counts) <= {most} else replace(layout, extensions=counts)


def has_format(header: FileHeader, swapped: bool = False) -> bool:
    order = {">": "<", "<": ">"}[header.order] if swapped else header.order
    return FileHeader(bytes(header.content), order)["format"] in FORMAT_CODES.values()


def _starts(source: OpenFile, header: FileHeader) -> list[int]:
    """List where the first trace may start. Old files keep junk in the count of texts."""
    texts = header["extended_texts"]
    if texts == -1:
        texts = _count_texts(source)
    starts = [FILE_HEADER_BYTES + TEXT_BYTES * max(0, texts)]
    if header.is_revision_2 and header["first_trace"] >= FILE_HEADER_BYTES:
        starts.insert(0, header["first_trace"])
    if not is_text(source.read(FILE_HEADER_BYTES, HEADER_BYTES)):
        starts.append(FILE_HEADER_BYTES)
    return list(dict.fromkeys(starts))


def _count_texts(source: OpenFile) -> int:
    for count in range(MOST_EXTENDED_TEXTS):
        block = source.read(FILE_HEADER_BYTES + TEXT_BYTES * count, TEXT_BYTES)
        if "((seg:endtext))" in decode_text(block).lower().replace(" ", ""):
            return count + 1
        if not is_text(block.replace(b"\0", b"")):
            break
    return 0
