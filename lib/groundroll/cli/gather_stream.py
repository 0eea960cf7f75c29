"""An RSF stream as a series of shots, and results put back in the stream's order."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import warn
from groundroll.formats.history import chain_keys
from groundroll.formats.ranges import ranges_text
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_paths import binary_path, path_of, spool_folder
from groundroll.formats.segy.records import runs
from groundroll.gather import Array
from groundroll.reading.header_file import (
    WithHeaderFile,
    chosen_header,
    chosen_tables,
    staged_beside,
    write_header_file,
)
from groundroll.reading.index import Index, require_room
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.reading.rsf_opening import rsf_resolver
from groundroll.reading.rsf_source import RsfRows

_COPIED_AT_ONCE = 2**22  # Bytes.
_TRACES_TAKEN_ON_TRUST = 2**20


class Writer(Protocol):
    def write(self, samples: Array) -> None: ...


class GatherStream:
    """Iterate once. ``companions`` names RSF files shaped like the data, by parameter.

    Offsets are all zero where nothing supplies them (see ``geometry.placement.NO_OFFSETS``).
    """

    def __init__(
        self,
        call: Call,
        options: GeometryOptions,
        companions: Mapping[str, str] | None = None,
        path: str | RsfReader | None = None,
    ) -> None:
        def open_rows(name: str | Path) -> RsfRows:
            return RsfRows(call.input(name))

        self._call = call
        self._rows = RsfRows(path if isinstance(path, RsfReader) else call.input(path))
        self.resolver = rsf_resolver(self._rows, options, companions, open_rows, dryrun=call.dryrun)
        source, cube = self.resolver.source, self.resolver.cube
        assert cube
        self.header, self.t0, self.dt = self._rows.header, source.t0, source.dt
        self.nsamples, self.ntraces = source.nsamples, source.ntraces
        self.metres_per_unit = self.resolver.metres_per_unit
        self.is_keyed = self.resolver.is_keyed
        self.ngathers = None if self.is_keyed else cube.ngathers
        """Where it is known without reading the headers."""
        if not self.is_keyed:
            require_room("1", cube.gather_size, self.nsamples)
        # A pipe must show that it has so many traces, before tables of that length are made.
        is_vast = self.ntraces > _TRACES_TAKEN_ON_TRUST and not self.is_keyed
        if (
            is_vast
            and not call.dryrun
            and (options.ffid or cube.gather_size > _TRACES_TAKEN_ON_TRUST)
        ):
            self._rows.hold()
        if options.ffid and not call.dryrun:
            self._describe_chosen(call)

    @cached_property
    def index(self) -> Index:
        index = self.resolver.index()
        index.require_room(self.nsamples)
        if index.is_scattered:
            keys = ", ".join(self.resolver.options.key or ("fldr",))
            warn(f"traces of one {keys} lie apart, so no output comes until all input is read")
        if index.is_scattered or index.ntraces < self.resolver.source.ntraces:
            for rows in (self._rows, *self.resolver.side_files):
                rows.hold()
        return index

    def __iter__(self) -> Iterator[Shot]:
        return (self.resolver.shot(self.index[number]) for number in range(len(self.index)))

    def side_output(self, path: str) -> Writer:
        """A file shaped like the input."""
        return self._call.side_output(path, self.header)

    def output(self) -> Writer:
        """Standard output, shaped like the input and with this step in its history."""
        return self._call.output(self.header, chain_keys(self.header, self._call.step))

    def in_file_order(self, writer: Writer) -> Writer:
        return in_file_order(self.index, writer)

    def finish(self) -> None:
        """RSF has nothing after its samples."""

    def _describe_chosen(self, call: Call) -> None:
        """Outputs hold only the shots of ffid=, and name trace headers that do too."""
        source, cube, index = self.resolver.source, self.resolver.cube, self.index
        assert cube
        self.ngathers, self.ntraces = len(index), index.ntraces
        keys: dict[str, Any] = {**cube.shape_keys(index.ntraces, self.is_keyed)}
        if keys and isinstance(source, WithHeaderFile):
            digest = hashlib.sha256(repr(source.length_unit).encode())
            for table in chosen_tables(source, index):
                digest.update(table.data)
            beside = binary_path(path_of(call.stdout), call.program, call.datapath)
            keys["head"] = write_header_file(
                staged_beside(beside, digest.hexdigest()[:16]),
                chosen_header(source, index, call.program),
                chosen_tables(source, index),
            )
        keys["chosen_records"] = ranges_text(self.resolver.options.ffid or "")
        self.header = self.header.extended(call.program, keys)


def in_file_order(index: Index, writer: Writer) -> Writer:
    """A writer that takes each shot's traces in turn, and puts them where they came from."""
    return _Unscattering(index, writer) if index.is_scattered else writer


class _Unscattering:
    def __init__(self, index: Index, writer: Writer) -> None:
        self._index, self._writer, self._written = index, writer, 0
        self._spool: IO[bytes] = tempfile.TemporaryFile(dir=spool_folder())  # noqa: SIM115

    def write(self, samples: Array) -> None:
        samples = np.ascontiguousarray(samples, np.float32)
        for first, these in runs(self._index[self._written].places):
            self._spool.seek(first * samples[0].nbytes)
            self._spool.write(samples[these].data)
        self._written += 1
        if self._written == len(self._index):
            with self._spool:
                self._spool.seek(0)
                while content := self._spool.read(_COPIED_AT_ONCE):
                    self._writer.write(np.frombuffer(content, np.float32))
