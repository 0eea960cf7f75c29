"""sfsegyout: an RSF stream as SEG-Y or SU, with headers from a template, a tfile or the axes."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from groundroll import __version__
from groundroll.cli.call import Call
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import is_regular_file
from groundroll.formats.segy import timing
from groundroll.formats.segy.axis_headers import AxisHeaders
from groundroll.formats.segy.fields import HEADER_BYTES, byte_swapped, remapped, write_columns
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader
from groundroll.formats.segy.layout import ORDERS, Layout, Source
from groundroll.formats.segy.options import ReadOptions, WriteOptions, format_code
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.samples import SampleFormat, UnstorableError
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.text import read_text
from groundroll.formats.tfile import key_names, read_trace_headers
from groundroll.formats.units import time_axis
from groundroll.gather import Array

_BLOCK_SAMPLES = 2**19
_BLOCK_TRACES = 2**13

Columns = Mapping[str, Array | int]


def run(call: Call, options: WriteOptions) -> None:
    data = call.input()
    if call.stdout.isatty():
        raise ParameterError("no output; redirect it with > out.sgy, or pipe it on")
    if call.dryrun:
        return
    size = os.fstat(call.stdout.fileno()).st_size
    try:
        for piece in (_like_template if options.template else _with_new_headers)(
            call, data, options
        ):
            call.stdout.write(piece if isinstance(piece, bytes) else piece.data)
    except BaseException:
        # A file cut at a trace boundary would pass for a whole one.
        if is_regular_file(call.stdout):
            try:
                call.stdout.flush()
            finally:
                os.ftruncate(call.stdout.fileno(), size)
        raise


def _like_template(call: Call, data: RsfReader, options: WriteOptions) -> Iterator[bytes | Array]:
    if options.tfile or options.remap:
        warn("template= gives every header byte, so tfile= and remap= are not used")
    with _open_template(str(options.template), data.header) as template:
        _check_fit(template, data.header)
        old = template.layout
        new = _layout(options, data.header, old)
        converter = _converter(template, new, data.header) if new.su != old.su else None
        if converter:
            yield converter.file_header(_cards(None), template.length_unit)
        elif not new.su:
            yield _file_header(template, new, relabel=bool(options.format))
            yield from _copied(template, FILE_HEADER_BYTES, old.first_trace)
        for traces, records in template.blocks():
            samples = data.read_traces(len(traces))
            headers = records[:, : new.header_bytes]
            if new.order != old.order:
                headers = byte_swapped(headers, old.su)
            if converter:
                columns = converter.time_columns(template.table(records), len(traces))
                write_columns(template.fields.values(), headers, new.order, columns)
            stored = template.stored(records) if new.format == old.format else None
            yield np.concatenate([headers, _encoded(new.format, samples, traces, stored)], axis=1)
        if not new.su:
            yield from _copied(template, old.position(template.ntraces), template.source.size)


def _with_new_headers(
    call: Call, data: RsfReader, options: WriteOptions
) -> Iterator[bytes | Array]:
    t0, dt = time_axis(data.header)
    layout = _layout(options, data.header, None)
    writer = SegyWriter(layout, dt, t0 if options.t0 is None else options.t0)
    writer = replace(writer, moved=remapped(options.remap))
    columns_of, unit = _header_source(call, data, options)
    total = math.prod(data.header.lengths[1:])
    count = min(_BLOCK_TRACES, max(1, _BLOCK_SAMPLES // layout.nsamples))
    for start in range(0, total, count):
        traces = range(start, min(start + count, total))
        columns = columns_of(traces)
        if start == 0:
            if missing := [name for name in writer.moved if name not in columns]:
                raise ParameterError(f"remap= names {missing[0]}, which the headers lack; drop it")
            delay, scalar = (np.ravel(columns.get(key, 0))[:1] for key in ("delrt", "tscalar"))
            writer = replace(writer, stated_t0=float(timing.delay_seconds(delay, scalar)[0]))
        stored = _encoded(layout.format, data.read_traces(len(traces)), traces)
        records = np.concatenate([writer.headers(columns, len(traces)), stored], axis=1)
        if start == 0:
            yield writer.file_header(_cards(options.hfile), unit)
        yield records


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
    old = template or Layout(False, SampleFormat(5, ">"), header.length(1))
    su = old.su if options.su is None else options.su
    code = 5 if su != old.su else old.format.code
    code = format_code(options.format) if options.format else code
    if su and options.format and code != 5:
        raise ParameterError("SU holds only IEEE floats; drop format=, or give su=n")
    order = ORDERS[options.endian] if options.endian else old.order if su or not old.su else ">"
    header_bytes = HEADER_BYTES if su else old.header_bytes
    if order != old.order and header_bytes > HEADER_BYTES:
        raise ParameterError("extended trace headers cannot change byte order; drop endian=")
    return Layout(su, SampleFormat(code, order), old.nsamples, header_bytes=header_bytes)


def _open_template(path: str, header: Header) -> SegyReader:
    """Read it as sfsegyin did, overrides included, if it is the file that sfsegyin read."""
    reading = ReadOptions()
    if header.get("segy_source") and os.path.isfile(path):
        with open(path, "rb") as stream:
            source = Source(stream.fileno(), path, os.path.getsize(path))
            if source.fingerprint == header.get("segy_source"):
                reading = ReadOptions(
                    su=header.get("segy_su") == "y",
                    endian=header.get("segy_endian"),
                    format=header.get("segy_format"),
                    ns=header.get_int("segy_ns"),
                )
    return SegyReader.open(path, reading)


def _check_fit(template: SegyReader, header: Header) -> None:
    shape = math.prod(header.lengths[1:]), header.length(1)
    if shape != (template.ntraces, template.nsamples):
        raise DataError(
            "the input has {} traces of {} samples, ".format(*shape)
            + f"and the template {template.ntraces} of {template.nsamples}; give the file that "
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


def _converter(template: SegyReader, layout: Layout, header: Header) -> SegyWriter:
    dt = time_axis(header)[1] if header.get("d1") else template.dt
    return SegyWriter(layout, dt, template.t0, template.t0)


def _file_header(template: SegyReader, layout: Layout, relabel: bool) -> bytes:
    header = FileHeader(template.source.read(0, FILE_HEADER_BYTES), template.layout.order)
    if layout.order != header.order:
        header.swap_byte_order()
    if relabel:
        header["format"] = layout.format.code
    return bytes(header.content)


def _copied(template: SegyReader, start: int, stop: int) -> Iterator[bytes]:
    for position in range(start, stop, 2**20):
        yield template.source.read(position, min(2**20, stop - position))


def _encoded(form: SampleFormat, samples: Array, traces: range, old: Array | None = None) -> Array:
    """The samples as bytes, keeping those of ``old`` wherever the value is the same."""
    try:
        if old is None:
            stored = form.encode(samples)
        else:
            form.update(stored := old, samples)
    except UnstorableError as error:
        raise DataError(
            f"trace {traces[error.row] + 1}: {error.problem}; write floats with format=ieee"
        ) from None
    if form.limits and 0 < np.abs(samples).max() < 8 and (samples % 1).any():
        warn(f"rounding to {form.name} loses much of these small amplitudes; give format=ieee")
    return stored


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
