"""SEG-Y or SU on standard input as a series of shots, and results in the same format."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO

from groundroll.cli.call import Call, DryRunDone
from groundroll.cli.gather_stream import Writer, in_file_order
from groundroll.cli.trace_list import TraceList
from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats.history import chain_keys
from groundroll.formats.readers import reader_of
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import is_regular_file, path_of
from groundroll.formats.run_record import Provenance
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.records import RecordReader
from groundroll.formats.segy.refill import Refill
from groundroll.options import parameters_of
from groundroll.reading.file_source import OpenSource
from groundroll.reading.index import Index
from groundroll.reading.keys import with_named_keys
from groundroll.reading.options import GeometryOptions
from groundroll.reading.pipe import pipe_pieces
from groundroll.reading.resolver import Resolver, Shot
from groundroll.reading.rsf_opening import with_header_file
from groundroll.reading.rsf_source import RsfRows, is_rsf
from groundroll.reading.shot_breaks import SHOT_KEYS

_NAME = "the input"
_SUFFIXES = {"SU": (".su",), "SEG-Y": (".sgy", ".segy"), "": (".sg2", ".seg2", ".segd", ".sgd")}


class TraceStream:
    """The counterpart of ``GatherStream`` for files of traces. Iterate once.

    An output has the input's format, byte order and headers, unless it is named NAME.rsf.
    """

    def __init__(
        self,
        call: Call,
        opening: bytes,
        options: GeometryOptions,
        companions: Mapping[str, str] | None = None,
        *,
        needs_count: bool = False,
    ) -> None:
        """``opening`` has been read from standard input already.

        A pipe is read to its end first if the caller ``needs_count`` of its traces, or a side file
        or an RSF output does.
        """
        self._call, self._refills = call, list[Refill]()
        self._side_files: list[IO[bytes]] = []
        call.check_redirection()
        options, remap = with_named_keys(options, has_bytes=not options.tfile)
        has_rsf_velocity = options.velocity and is_rsf(options.velocity, strictly=True)
        needs_count |= bool(
            companions or options.offset or options.tfile or options.ffid or has_rsf_velocity
        )
        needs_count |= any(map(_names_rsf, [path_of(call.stdout), *call.named_outputs]))
        keys = None if needs_count else options.key or SHOT_KEYS[:1]
        self._readers = _readers(call, opening, ReadOptions(remap=",".join(remap) or None), keys)
        call.close_last(self._readers)

        def open_rows(name: str | Path) -> RsfRows:
            return RsfRows(call.input(name)).hold()

        with _naming_sfsegyin():
            self._first = next(self._readers)
            self._first.warn_of_format()
            source = with_header_file(OpenSource(self._first), None, options, open_rows)
        self.resolver = Resolver(source, options, companions, open_rows, dryrun=call.dryrun)
        self.metres_per_unit = self.resolver.metres_per_unit
        if path := path_of(call.stdin):
            self.resolver.provenance = Provenance(str(path), (str(path),))
        else:
            self.resolver.provenance = Provenance("a pipe")
        self._file_headers = self._first.file_headers()

    @property
    def ntraces(self) -> int | None:
        """None while the pipe has not ended."""
        return None if self._first.is_piece else self._first_index.ntraces

    def __iter__(self) -> Iterator[Shot]:
        turns, placed = Counter[str](), 0
        with _naming_sfsegyin():
            for resolver, index in self._pieces():
                for entry in (index[number] for number in range(len(index))):
                    traces = resolver.source.read(entry.traces)
                    assert traces.records is not None
                    for refill in self._refills:
                        refill.expect(placed + entry.places, traces.records)
                    shot = resolver.shot(replace(entry, name=_name(entry.name, turns)), traces)
                    yield replace(shot, traces=placed + shot.traces)
                placed += index.ntraces

    def side_output(self, path: str) -> Writer:
        if _names_rsf(path):
            return self._call.side_output(path, self._rsf_header)
        staged = self._call.trace_file(path, self.resolver)
        self._side_files.append(self._call.close_last(staged.open("wb")))
        return self._refill(self._side_files[-1], path)

    def output(self) -> Writer:
        """Standard output."""
        call, path = self._call, path_of(self._call.stdout)
        if _names_rsf(path):
            return call.output(self._rsf_header, chain_keys(self._rsf_header, call.step))
        if call.stdout.isatty():
            raise ParameterError("no output; redirect it with > clean.sgy, or pipe it on")
        if call.dryrun:
            raise DryRunDone
        refill = self._refill(call.stdout, path or "standard output")
        call.trace_output(refill, self.resolver)
        return refill

    def in_file_order(self, writer: Writer) -> Writer:
        return writer if isinstance(writer, Refill) else in_file_order(self._first_index, writer)

    def finish(self) -> None:
        """Call it once every shot is written."""
        for refill in self._refills:
            refill.finish(self._file_headers[1])
        for file in self._side_files:
            file.close()
        self._call.record_run(flow=self._call.step)

    @cached_property
    def _first_index(self) -> Index:
        with _naming_sfsegyin():
            return _index_of(self.resolver)

    @cached_property
    def _rsf_header(self) -> Header:
        """What sfsegyin would have written."""
        traces = TraceList(self._first, self.resolver.options.ffid)
        keys = traces.keys | {"head": traces.keep_headers(self._call)}
        return Header().extended(self._call.program, keys)

    def _pieces(self) -> Iterator[tuple[Resolver, Index]]:
        resolver = self.resolver
        yield resolver, self._first_index
        for reader in self._readers:
            assert isinstance(reader, SegyReader)
            reader.warn_of_joins()
            if reader.dt != self._first.dt:
                raise FormatError(
                    f"{_NAME} has traces sampled at {self._first.dt * 1e6:g} us and at "
                    f"{reader.dt * 1e6:g} us; resample them alike"
                )
            resolver = resolver.continued(OpenSource(reader))
            yield resolver, _index_of(resolver)

    def _refill(self, file: IO[bytes], name: str | Path) -> Refill:
        layout = self._first.layout
        kind = "SU" if layout.su else "SEG-Y"
        others = [x for other, suffixes in _SUFFIXES.items() if other != kind for x in suffixes]
        if Path(name).suffix.lower() in others:
            warn(f"{name} is written as {kind}, whatever its name says; sfsegyout su= converts")
        self._refills.append(Refill(file, name, layout, self._file_headers[0]))
        return self._refills[-1]


def _readers(
    call: Call, opening: bytes, options: ReadOptions, keys: Sequence[str] | None
) -> Iterator[RecordReader]:
    if is_regular_file(call.stdin):
        call.stdin.seek(-len(opening), 1)
        yield reader_of(call.stdin, _NAME, options)
    else:
        yield from pipe_pieces(opening, call.stdin, _NAME, options, keys)


def _index_of(resolver: Resolver) -> Index:
    index = resolver.index()
    index.require_room(resolver.source.nsamples)
    return index


def _name(name: str, turns: Counter[str]) -> str:
    """Count this gather. One whose name has gone by cannot join it, and is named 106:2."""
    turns[name] += 1
    if turns[name] == 1:
        return name
    warn(
        "a gather's number comes again further down the pipe, and those traces are taken as "
        "another gather; if they belong together, sort them, or give a file with < line.su"
    )
    return f"{name}:{turns[name]}"


def _names_rsf(path: str | Path | None) -> bool:
    return Path(path or "").suffix.lower() == ".rsf"


@contextmanager
def _naming_sfsegyin() -> Iterator[None]:
    """A reader's advice may name parameters that this program lacks."""
    try:
        yield
    except FormatError as error:
        if any(f" {name}=" in str(error) for name in parameters_of(ReadOptions)):
            raise FormatError(f"{error} (to sfsegyin, ahead of this program)") from None
        raise
