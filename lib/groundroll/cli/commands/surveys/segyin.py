"""sfsegyin: a file of traces on standard input, as an RSF list with its headers beside it."""

import getpass
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import ParameterError, warn
from groundroll.formats.history import text_lines
from groundroll.formats.ranges import ranges_text
from groundroll.formats.readers import reader_of
from groundroll.formats.rsf_header import Axis, Header
from groundroll.formats.rsf_paths import binary_path, path_of
from groundroll.formats.rsf_writer import output_header
from groundroll.formats.segy.options import ImportOptions, ReadOptions
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.records import RecordReader
from groundroll.formats.tfile import KEYS
from groundroll.gather import Array
from groundroll.reading.header_file import staged_beside, write_header_file
from groundroll.reading.index import Index
from groundroll.reading.order_check import MARKS_KEY, marked_traces, marks_text

_BLOCK_BYTES = 2**22
_HEADERS_AT_ONCE = 4096


def run(call: Call, reading: ReadOptions, options: ImportOptions) -> None:
    if call.stdin.isatty():
        raise ParameterError("no input; redirect a file with < line.sgy, or pipe it in")
    if call.stdout.isatty():
        raise ParameterError("no output; redirect it with > out.rsf, or pipe it on")
    call.check_outputs()
    with reader_of(call.stdin, "the input", reading) as reader:
        digest = hashlib.sha256()
        chosen = _scan(reader, options.ffid, digest)
        t0 = float(reader.delays(reader.headers(next(chosen.trace_blocks(1))))[0])
        axes = [Axis(reader.nsamples, t0, reader.dt, "Time", "s"), _trace_axis(chosen)]
        keys = Header().with_axes(axes) | _layout_keys(reader)
        keys |= {"chosen_records": ranges_text(options.ffid)} if options.ffid else {}
        tfile_keys = _tfile_keys(reader, chosen, options.xunit or reader.length_unit)
        reader.warn_of_format()
        if options.verb:
            call.say(
                f"{reader.kind}: {reader.ntraces} traces of {reader.nsamples} samples, "
                f"{reader.dt:g} s apart from {t0:g} s"
            )
        if options.hfile:
            call.side_file(options.hfile).write_text(_text_header(reader), encoding="utf-8")
        if options.tfile:
            writer = call.side_output(options.tfile, None, tfile_keys, "int")
            for table in _tables(reader, chosen):
                writer.write(table)
            head = Path(options.tfile).absolute()
        else:
            with suppress(KeyError, OSError):  # Another's file of this name could not be replaced.
                digest.update(getpass.getuser().encode(errors="replace"))
            digest.update(repr((tfile_keys, options.ffid)).encode())
            head = _keep_headers(call, _tables(reader, chosen), tfile_keys, digest.hexdigest()[:16])
        call.commit_side_outputs()
        output = call.output(None, keys | {"head": head})
        for numbers in chosen.trace_blocks(max(1, _BLOCK_BYTES // reader.layout.record_bytes)):
            samples = reader.samples(reader.records(numbers))
            _warn_of_overflow(reader, samples)
            output.write(samples)


def _scan(reader: RecordReader, ffid: str | None, digest: Any) -> Index:
    """Go through all headers before anything is written, and choose the traces."""

    def records() -> Iterator[Array]:
        starts_alike = True
        for traces, headers in reader.blocks(headers_only=True):
            table = reader.table(headers)
            reader.warn_of_headers(table)
            digest.update(table.table.data)
            delays = reader.delays(headers)
            if starts_alike and (delays != reader.t0).any():
                starts_alike, row = False, np.argmax(delays != reader.t0)
                warn(
                    f"trace {traces[row] + 1} starts at {delays[row]:g} s and trace 1 at "
                    f"{reader.t0:g} s, but RSF has one origin; only separators use each gather's"
                )
            yield table["fldr"][:, None] * bool(ffid)

    index = Index.of(records())
    return index.of_records(ffid) if ffid else index


def _layout_keys(reader: RecordReader) -> dict[str, Any]:
    """How the file was read. sfsegyout reads it the same way when it is the template."""
    if not isinstance(reader, SegyReader):
        return {} if reader.options.tests is None else {"field_tests": reader.options.tests}
    layout, ends = reader.layout, {">": "big", "<": "little"}
    return {
        "segy_source": reader.source.fingerprint,
        "segy_su": "y" if layout.su else "n",
        "segy_endian": ends[layout.order],
        "segy_sampleendian": ends[layout.format.order],
        "segy_format": layout.format.name,
        "segy_ns": reader.nsamples,
        "segy_weighted": True,
        **{f"su_{name}": value for name, value in reader.su_values.items()},
    }


def _trace_axis(chosen: Index) -> Axis:
    return Axis(chosen.ntraces, 0, 1, "Trace")


def _tables(reader: RecordReader, chosen: Index) -> Iterator[Array]:
    for numbers in chosen.trace_blocks(_HEADERS_AT_ONCE):
        yield reader.table(reader.headers(numbers)).table


def _tfile_keys(reader: RecordReader, chosen: Index, length_unit: str | None) -> dict[str, Any]:
    keys = Header().with_axes([Axis(len(reader.fields), 0, 1, "Key"), _trace_axis(chosen)])
    for number, field in enumerate(list(reader.fields.values())[len(KEYS) :], 1):
        keys |= {f"key{number}": field.name, f"key{number}_len": max(2, field.width)}
    if reader.options.t0 is not None:
        keys["delays"] = False  # All traces start at o1, whatever their delrt.
    if length_unit:
        keys["length_unit"] = length_unit
    places = marked_traces(chosen.ntraces)
    samples = (reader.samples(reader.records(one))[0] for one in chosen.traces_at(places)[:, None])
    return keys | {MARKS_KEY: marks_text(places, samples)}


def _keep_headers(call: Call, tables: Iterator[Array], keys: dict[str, Any], digest: str) -> Path:
    staged = staged_beside(binary_path(path_of(call.stdout), call.program, call.datapath), digest)
    if call.dryrun:
        staged.abort()
        return staged.final
    return write_header_file(staged, output_header(None, call.program, keys, "int", None), tables)


def _text_header(reader: RecordReader) -> str:
    if reader.layout.su:
        raise ParameterError("the input is SU, which has no text header; drop hfile=")
    return "".join(line + "\n" for line in text_lines(reader.file_headers()[0]))


def _warn_of_overflow(reader: RecordReader, samples: Array) -> None:
    if reader.layout.format.name in ("ibm32", "ieee64") and np.isinf(samples).any():
        warn(
            "some samples are beyond the range of 4-byte IEEE floats and become infinite; if "
            "the file's format code is wrong, give format="
        )
