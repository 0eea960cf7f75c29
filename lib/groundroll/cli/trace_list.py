"""A file of traces as RSF describes it: a flat list, with its trace headers in a file beside it."""

import getpass
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import warn
from groundroll.formats.ranges import ranges_text
from groundroll.formats.rsf_header import Axis, Header
from groundroll.formats.rsf_paths import binary_path, path_of
from groundroll.formats.rsf_writer import output_header
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.records import HEADERS_AT_ONCE, RecordReader
from groundroll.formats.tfile import KEYS
from groundroll.gather import Array
from groundroll.reading.header_file import staged_beside, write_header_file
from groundroll.reading.index import Index
from groundroll.reading.order_check import MARKS_KEY, marked_traces, marks_text


class TraceList:
    """Making one goes through all headers, and chooses the records of ``ffid``."""

    def __init__(self, reader: RecordReader, ffid: str | None, xunit: str | None = None) -> None:
        self._reader, self._ffid, self._digest = reader, ffid, hashlib.sha256()
        self.chosen = chosen = _scan(reader, ffid, self._digest)
        self.t0 = float(reader.delays(reader.headers(next(chosen.trace_blocks(1))))[0])
        axes = [Axis(reader.nsamples, self.t0, reader.dt, "Time", "s"), _trace_axis(chosen)]
        self.keys = Header().with_axes(axes) | _layout_keys(reader)
        """For the samples' header, which also needs head=."""
        self.keys |= {"chosen_records": ranges_text(ffid)} if ffid else {}
        self.tfile_keys = _tfile_keys(reader, chosen, xunit or reader.length_unit)

    def tables(self) -> Iterator[Array]:
        """The rows of the tfile, a few thousand at a time."""
        for numbers in self.chosen.trace_blocks(HEADERS_AT_ONCE):
            yield self._reader.table(self._reader.headers(numbers)).table

    def keep_headers(self, call: Call) -> Path:
        """Write the tfile where binaries go, under a name that comes from its content."""
        digest = self._digest.copy()
        with suppress(KeyError, OSError):  # Another's file of this name could not be replaced.
            digest.update(getpass.getuser().encode(errors="replace"))
        digest.update(repr((self.tfile_keys, self._ffid)).encode())
        beside = binary_path(path_of(call.stdout), call.program, call.datapath)
        staged = staged_beside(beside, digest.hexdigest()[:16])
        if call.dryrun:
            staged.abort()
            return staged.final
        header = output_header(None, call.program, self.tfile_keys, "int", None)
        return write_header_file(staged, header, self.tables())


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
