"""sfsegyout: an RSF stream as SEG-Y or SU, with headers from a template, a tfile or the axes."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from groundroll import __version__
from groundroll.cli.call import Call
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.history import chain_of, with_history
from groundroll.formats.readers import open_reader
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import path_of
from groundroll.formats.run_record import Provenance, write_record
from groundroll.formats.segy import timing
from groundroll.formats.segy.axis_headers import AxisHeaders
from groundroll.formats.segy.extensions import without_absent
from groundroll.formats.segy.fields import HEADER_BYTES, byte_swapped, remapped
from groundroll.formats.segy.layout import ORDERS, Layout
from groundroll.formats.segy.options import ReadOptions, WriteOptions, format_code
from groundroll.formats.segy.records import RecordReader
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.su_fields import FLOATS
from groundroll.formats.segy.template import IEEE, encoded, file_header, needs_floats
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.text import read_text
from groundroll.formats.tfile import key_names, read_trace_headers
from groundroll.formats.units import time_axis
from groundroll.gather import Array
from groundroll.reading.files import opened
from groundroll.reading.index import Index
from groundroll.reading.order_check import require_unsorted
from groundroll.reading.rsf_source import RsfRows

_BLOCK_SAMPLES = 2**19
_BLOCK_TRACES = 2**13

Blocks = Iterator[tuple[range, Array]]
"""Traces of the output, and the template's records for them."""
Columns = Mapping[str, Array | int]


def run(call: Call, options: WriteOptions) -> None:
    data = call.input()
    if call.stdout.isatty():
        raise ParameterError("no output; redirect it with > out.sgy, or pipe it on")
    if call.dryrun:
        return
    chain = " | ".join(filter(None, [chain_of(data.header), call.step]))
    is_appended = os.fstat(call.stdout.fileno()).st_size > 0  # Then it is not all ours.
    with call.writing_stdout():
        pieces = (_like_template if options.template else _with_new_headers)(call, data, options)
        opening = next(pieces)
        assert isinstance(opening, bytes)
        if options.history and not opening:
            warn("SU has no text header for history=y")
        call.stdout.write(with_history(opening, chain) if options.history and opening else opening)
        for piece in pieces:
            call.stdout.write(piece if isinstance(piece, bytes) else piece.data)
    output = None if is_appended else path_of(call.stdout)
    if output and (options.history or chain_of(data.header)):
        inputs = tuple(map(os.path.realpath, filter(None, [options.template])))
        provenance = Provenance(inputs[0], inputs) if inputs else None
        try:
            record = call.claims.claim_record(output)
        except ParameterError as error:
            warn(f"no record of the run is kept: {error}")
        else:
            outputs, made_by = {output: output}, chain_of(data.header)
            write_record(record, chain, provenance, inputs, outputs, flow=made_by)


def _like_template(call: Call, data: RsfReader, options: WriteOptions) -> Iterator[bytes | Array]:
    """The file headers, and then the rest."""
    if options.tfile or options.remap:
        warn("template= gives every header byte, so tfile= and remap= are not used")
    with _open_template(str(options.template), data.header) as template:
        blocks = _template_blocks(template, data.header)
        rows, old = RsfRows(data), template.layout
        new, relabels = _layout(options, data.header, old), bool(options.format)
        if new.format.limits and not options.format:
            held = rows.hold()
            if needs_floats(old, ((x, records, _samples(held, x)) for x, records in blocks())):
                new, relabels = new.in_format(IEEE), True
        converter = _converter(template, new, data.header) if new.su != old.su else None
        opening, closing = template.file_headers()
        if converter:
            yield converter.file_header(_cards(None), template.length_unit)
        else:
            yield file_header(opening, old, new, relabels)
        for traces, records in blocks():
            samples, headers = _samples(rows, traces), _headers(records, old, new)
            if converter:
                headers = converter.headers(template.table(records), len(traces))
            is_alike = (new.format, new.order, new.header_bytes) == (
                old.format,
                old.order,
                old.header_bytes,
            )
            if is_alike and converter:
                records[:, :HEADER_BYTES] = headers
            records = encoded(new, records if is_alike else headers, samples, traces, is_alike)
            yield without_absent(records, new.header_bytes) if old.extensions else records
        if not new.su:
            yield closing


def _headers(records: Array, old: Layout, new: Layout) -> Array:
    headers = records[:, : new.header_bytes]
    return (
        headers if new.order == old.order else np.ascontiguousarray(byte_swapped(headers, old.su))
    )


def _samples(rows: RsfRows, traces: range) -> Array:
    if rows.dtype.kind == "c":
        raise DataError("the input is complex; give real samples (see sfreal)")
    with np.errstate(over="ignore"):
        return rows.take(np.asarray(traces), rows.header.length(1)).astype(np.float32, copy=False)


def _with_new_headers(
    call: Call, data: RsfReader, options: WriteOptions
) -> Iterator[bytes | Array]:
    t0, dt = time_axis(data.header)
    layout = _layout(options, data.header, None)
    writer = SegyWriter(layout, dt, t0 if options.t0 is None else options.t0)
    columns_of, unit = _header_source(call, data, options)
    total = math.prod(data.header.lengths[1:])
    su_values = _su_values(data.header, writer, total)
    writer = replace(writer, moved=remapped(options.remap), su_values=su_values)
    count = min(_BLOCK_TRACES, max(1, _BLOCK_SAMPLES // layout.nsamples))
    for start in range(0, total, count):
        traces = range(start, min(start + count, total))
        columns = columns_of(traces)
        if start == 0:
            if missing := [name for name in writer.moved if name not in columns]:
                raise ParameterError(f"remap= names {missing[0]}, which the headers lack; drop it")
            delay, scalar = (np.ravel(columns.get(key, 0))[:1] for key in ("delrt", "tscalar"))
            writer = replace(writer, stated_t0=float(timing.delay_seconds(delay, scalar)[0]))
        headers = writer.headers(columns, len(traces))
        records = encoded(layout, headers, data.read_traces(len(traces)), traces)
        if start == 0:
            yield writer.file_header(_cards(options.hfile), unit)
        yield records


def _su_values(header: Header, writer: SegyWriter, ntraces: int) -> dict[str, float]:
    """Those that sfsegyin found in an SU file, brought up to date with the axes."""
    found = {name: header.get_float(f"su_{name}") for name in (*FLOATS, "ntr")}
    now = {"d1": writer.dt, "ntr": ntraces} | ({"f1": writer.t0} if writer.t0 else {})
    return {name: now.get(name, value) for name, value in found.items() if value}


def _header_source(
    call: Call, data: RsfReader, options: WriteOptions
) -> tuple[Callable[[range], Columns], str | None]:
    """What gives the fields of successive traces, and the unit of its lengths."""
    if options.tfile not in (None, "none") and options.offset:
        raise ParameterError("tfile= and offset= both give offsets; drop one of them")
    head = data.header.get("head")
    if options.offset:
        file = call.input(options.offset)
        units = [file.header.get("unit"), file.header.get("unit1")]
        axes = AxisHeaders(data.header, file.read_all(), next(filter(None, units), ""))
    elif options.tfile == "none" or not (options.tfile or head):
        axes = AxisHeaders(data.header)
    else:
        if not options.tfile:
            require_unsorted(data.header)
        tfile = call.input(options.tfile or data.locate(head))
        found = tfile.size // len(key_names(tfile.header))
        if found != (total := math.prod(data.header.lengths[1:])):
            raise DataError(
                f"{tfile.header.name} has {found} trace headers, and the input {total} traces; "
                "give the matching tfile=, or tfile=none for headers from the axes"
            )
        if tfile.dtype.kind not in "iu":
            raise DataError(f"{tfile.header.name} does not hold integers; make it with sfsegyin")
        return lambda traces: read_trace_headers(tfile, len(traces)), tfile.header.get(
            "length_unit"
        )
    return axes.columns, axes.length_unit


def _layout(options: WriteOptions, header: Header, template: Layout | None) -> Layout:
    came_in = ORDERS.get(header.get("segy_endian"), ">") if options.su else ">"
    old = template or Layout(False, SampleFormat(IEEE, came_in), header.length(1))
    su = old.su if options.su is None else options.su
    code = 5 if su != old.su else old.format.code
    code = format_code(options.format) if options.format else code
    if su and options.format and code != 5:
        raise ParameterError("SU holds only IEEE floats; drop format=, or give su=n")
    order = ORDERS[options.endian] if options.endian else old.order if su or not old.su else ">"
    header_bytes = HEADER_BYTES if su else old.header_bytes
    if order != old.order and header_bytes > HEADER_BYTES:
        raise ParameterError("extended trace headers cannot change byte order; drop endian=")
    layout = Layout(
        su,
        SampleFormat(code, order),
        old.nsamples,
        header_bytes=header_bytes,
        is_weighted=_is_weighted(header),
    )
    if old.header_order and su == old.su and not (options.endian or options.format):
        return replace(layout, format=old.format, header_order=old.header_order)
    return layout


def _is_weighted(header: Header) -> bool:
    """Version 0.1.0 of sfsegyin gave integers as stored, without their weighting factors."""
    return not header.get("segy_source") or bool(header.get("segy_weighted"))


def _open_template(path: str, header: Header) -> RecordReader:
    """Read it as sfsegyin did, overrides included, if it is the file that sfsegyin read.

    One that is cut short serves if the input has as many traces as it has whole ones.
    """
    reading = ReadOptions(
        tests=header.get("field_tests") == "y" if header.get("field_tests") else None
    )
    if header.get("segy_format") and os.path.isfile(path):
        with opened(path) as file:
            if file.fingerprint == header.get("segy_source"):
                reading = ReadOptions(
                    su=header.get("segy_su") == "y",
                    endian=header.get("segy_endian"),
                    sampleendian=header.get("segy_sampleendian") or header.get("segy_endian"),
                    format=header.get("segy_format"),
                    ns=header.get_int("segy_ns"),
                )
    template = open_reader(path, replace(reading, salvage=True))
    template.layout = replace(template.layout, is_weighted=_is_weighted(header))
    return template


def _template_blocks(template: RecordReader, header: Header) -> Callable[[], Blocks]:
    """All of its records, or those that ffid= chose further up the pipe."""
    chosen = header.get("chosen_records")
    if not chosen or math.prod(header.lengths[1:]) == template.ntraces:
        _check_fit(template, template.ntraces, header)
        return template.blocks
    blocks = template.blocks(headers_only=True)
    with warnings.catch_warnings(action="ignore"):  # Absent records were named when chosen.
        index = Index.of(template.table(h)["fldr"][:, None] for _, h in blocks).of_records(chosen)
    _check_fit(template, index.ntraces, header)
    size = template.layout.traces_in_a_block
    return lambda: (
        (range(start, start + len(numbers)), template.records(numbers))
        for start, numbers in zip(range(0, index.ntraces, size), index.trace_blocks(size))
    )


def _check_fit(template: RecordReader, ntraces: int, header: Header) -> None:
    shape = math.prod(header.lengths[1:]), header.length(1)
    if shape != (ntraces, template.nsamples):
        cut = " before it is cut short" if template.cut else ""
        raise DataError(
            "the input has {} traces of {} samples, ".format(*shape)
            + f"and the template {ntraces} of {template.nsamples}{cut}; give the file that "
            "the data came from, or drop template= to build new headers"
        )
    if header.get("d1"):
        t0, dt = time_axis(header)
        stated = template.stated_intervals
        is_alike = not stated or any(math.isclose(dt, other, rel_tol=1e-4) for other in stated)
        if not is_alike or abs(t0 - template.t0) > dt / 100:
            warn(
                f"the input's time axis ({dt:g} s apart from {t0:g} s) is not the template's, "
                "whose headers are kept; drop template= to write the input's"
            )


def _converter(template: RecordReader, layout: Layout, header: Header) -> SegyWriter:
    dt = time_axis(header)[1] if header.get("d1") else template.dt
    return SegyWriter(layout, dt, template.t0, template.t0)


def _cards(path: str | None) -> list[str]:
    if path is None:
        return [f"Written by sfsegyout, groundroll {__version__}"]
    text = unicodedata.normalize("NFC", read_text(path))
    if max(text, default=" ") > "\xff":
        warn(f"{path} has characters that EBCDIC lacks; each is written as ?")
    lines = [re.sub(r"^C ?\d{1,2}( |$)", "", line) for line in text.split("\n")]
    if any(len(line.rstrip()) > 76 for line in lines) or any(map(str.strip, lines[40:])):
        warn(f"{path} is cut to fit the text header: 38 lines of 76 characters")
    return [line.expandtabs() for line in lines]
