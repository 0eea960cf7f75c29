"""The names that a run writes, and the headers that make RSF files of its samples."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from groundroll.batch.controls import table_paths
from groundroll.batch.host import Host
from groundroll.batch.options import BatchOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.editable import table_name
from groundroll.formats.history import chain_keys, owner_of, record_path
from groundroll.formats.locks import OutputLock
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import binary_path
from groundroll.formats.rsf_writer import output_header
from groundroll.formats.staging import StagedFile, write_whole
from groundroll.formats.text import read_text
from groundroll.multishot.table_names import beside
from groundroll.reading.header_file import chosen_header, chosen_tables, write_header_file
from groundroll.reading.index import Index
from groundroll.reading.resolver import Resolver
from groundroll.reading.rsf_source import WithHeaderFile
from groundroll.reading.source import Source

_KINDS = {".rsf": "RSF", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y"}


class Outputs:
    """Construction refuses names that cannot be written, or that would replace an input."""

    def __init__(self, host: Host, options: BatchOptions, resolver: Resolver, stages: int) -> None:
        self._host, self._resolver = host, resolver
        self.named = [_real(path) for path in (options.output, options.noise) if path is not None]
        """The signal, then the noise if it is wanted."""
        is_rsf = resolver.source.layout is None
        self.traces = [self._binary(path) for path in self.named] if is_rsf else self.named
        """The files that hold their samples."""
        self.tables: list[Path] = []
        if options.control != 0 and not options.pinned:
            table = options.estimates or self.named[0].with_suffix(".estimates.tsv")
            self.tables = [
                table_name(path, host.claims) for path in table_paths(_real(table), stages)
            ]
        self.corrections: dict[str, Path] = {}
        self.report = [_real(options.report)] if options.report else []
        """The page, then its JSON."""
        self.report += [path.with_suffix(".json") for path in self.report]
        self.record = record_path(self.named[0])
        self._tfile = self.named[0].with_name(f"{self.named[0].name}.tfile@")
        _check_kind(self.named, resolver.source)
        extras = [*self.traces, self._tfile] if is_rsf else []
        for path in (*self.named, *extras, *self.tables, *self.report, self.record):
            StagedFile(host.claims.claim(_real(path))).abort()

    def add_corrections(self, kinds: Iterable[str]) -> None:
        """Name these tables of the survey pass."""
        claims = self._host.claims
        for kind in kinds:
            self.corrections[kind] = path = table_name(
                beside(self.named[0])[kind], claims, "tables"
            )
            StagedFile(claims.claim(_real(path))).abort()

    def lock(self, stack: ExitStack) -> None:
        """Keep other runs from the side outputs. The checkpoint guards the main one."""
        for path in (*self.named[1:], *self.tables, *self.corrections.values(), *self.report):
            stack.callback(OutputLock(path).close)

    def set_aside_others(self) -> None:
        """Keep the noise of a run with another output=, under that output's name."""
        for path, binary in zip(self.named[1:], self.traces[1:]):
            owner = owner_of(path, {path.parent, self.named[0].parent})
            if owner is None or owner == self.named[0]:
                continue
            kept = path.with_name(f"{owner.stem}.{path.name}")
            while kept.exists():
                kept = kept.with_name(f"earlier.{kept.name}")
            if binary != path and binary.exists():
                os.replace(binary, moved := binary.with_name(f"{kept.name}@"))
                header = Header.parse(read_text(path), path.name)
                write_whole(path, header.extended(self._host.program, {"in": moved}).text.encode())
            os.replace(path, kept)
            warn(f"{path.name} held the noise of {owner.name}, which is now {kept.name}")

    def write_rsf_headers(self, index: Index, chain: str) -> None:
        source = self._resolver.source
        if (cube := self._resolver.cube) is None:
            return
        keys: dict[str, Any] = {**cube.shape_keys(index.ntraces, self._resolver.is_keyed)}
        keys |= chain_keys(cube.header, chain)
        if isinstance(source, WithHeaderFile):
            is_same = index.ntraces == source.ntraces and source.tfile.header_path
            keys["head"] = source.tfile.header_path if is_same else self._write_tfile(source, index)
        for path, binary in reversed(list(zip(self.named, self.traces))):
            header = output_header(cube.header, self._host.program, keys, "float", binary)
            write_whole(path, header.text.encode())

    def _write_tfile(self, source: WithHeaderFile, index: Index) -> Path:
        header = chosen_header(source, index, self._host.program)
        return write_header_file(StagedFile(self._tfile), header, chosen_tables(source, index))

    def _binary(self, header: Path) -> Path:
        # Elsewhere, a datapath would give a random name, which a resumed run could not find.
        datapath = self._host.datapath if header.parent == Path.cwd() else None
        return _real(binary_path(header, self._host.program, datapath))


def _real(path: str | Path) -> Path:
    if os.path.exists(path or ".") and not os.path.isfile(path):
        raise ParameterError(f"{path} is not a plain file, which workers need; name one")
    return Path(path).resolve()


def _check_kind(paths: Iterable[Path], source: Source) -> None:
    kind = "RSF" if source.layout is None else "SU" if source.layout.su else "SEG-Y"
    for path in paths:
        named = _KINDS.get(path.suffix.lower(), kind)
        message = f"outputs are {kind} like the input, but {path.name} is named as {named}"
        if named != kind and "RSF" in (named, kind):
            raise ParameterError(f"{message}; rename it, and convert with sfsegyin or sfsegyout")
        if named != kind:
            warn(message)
