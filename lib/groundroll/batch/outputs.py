"""The names that a run writes, and the headers that make RSF files of its samples."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from groundroll.batch.controls import table_paths
from groundroll.batch.host import Host
from groundroll.batch.options import BatchOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.editable import table_name
from groundroll.formats.history import chain_keys
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import binary_path
from groundroll.formats.rsf_writer import output_header
from groundroll.formats.run_record import OwnFiles, write_record
from groundroll.formats.staging import (
    StagedFile,
    fitted_name,
    is_device,
    with_ending,
    with_suffix,
    write_whole,
)
from groundroll.formats.text import read_text
from groundroll.multishot.table_names import beside
from groundroll.reading.header_file import (
    WithHeaderFile,
    chosen_header,
    chosen_tables,
    write_header_file,
)
from groundroll.reading.index import Index
from groundroll.reading.resolver import Resolver
from groundroll.reading.rsf_source import is_rsf
from groundroll.reading.source import Source

_KINDS = {".rsf": "RSF", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y"}
_OPENS_A_REPORT = re.compile(rb'\{\s*"version": \d+,\s*"groundroll": ')


class Outputs:
    """Construction claims them, and so refuses a name that cannot be written or should not be."""

    def __init__(self, host: Host, options: BatchOptions, resolver: Resolver, stages: int) -> None:
        self._host, self._resolver, claims = host, resolver, host.claims
        given = [path for path in (options.output, options.noise) if path is not None]
        self.named = list(map(_real, given))
        """The signal, then the noise if it is wanted."""
        signal = self.named[0]
        self.is_rsf = resolver.source.layout is None
        claims.note_output(with_ending(signal, ".partial"))
        for path in given:
            claims.claim(path, None if self.is_rsf else resolver.provenance)
        _check_kind(self.named, resolver.source)
        self.traces = self.named
        """The files that hold their samples."""
        self._tfile = with_ending(signal, ".tfile@")
        if self.is_rsf:
            self.traces = [claims.claim_samples(self._binary(path)) for path in self.named]
            claims.claim_side_file(self._tfile, is_rsf, signal)
        self.tables: list[Path] = []
        if options.control != 0 and not options.pinned:
            if options.estimates:
                claims.check(options.estimates)
            first = with_suffix(signal, ".estimates.tsv")
            first = _real(options.estimates) if options.estimates else first
            self.tables = [self._table(path, "pinned") for path in table_paths(first, stages)]
        self.corrections: dict[str, Path] = {}
        self.report: list[Path] = []
        """The page, then its JSON."""
        if options.report:
            page = _real(options.report)
            claims.claim(options.report)
            figures = claims.claim_side_file(with_suffix(page, ".json"), _is_report, page)
            self.report = [page, _real(figures)]
        # Noise in another folder has a copy of the record there, which says whose it is.
        apart = [path for path in self.named[1:] if path.parent != signal.parent]
        self._records = [claims.claim_record(path) for path in (signal, *apart)]

    def add_corrections(self, kinds: Iterable[str]) -> None:
        """Name these tables of the survey pass."""
        for kind in kinds:
            self.corrections[kind] = self._table(beside(self.named[0])[kind], "tables")

    def write_record(
        self, samples: Sequence[Path], command: str, inputs: Sequence[str | Path], **facts: Any
    ) -> None:
        """``samples`` says where the signal and the noise are now."""
        tables = [*self.tables, *self.corrections.values()]
        outputs = dict(zip([*self.named, *tables], [*samples, *tables]))
        for path in self._records:
            write_record(path, command, self._resolver.provenance, inputs, outputs, **facts)

    def set_aside_others(self) -> None:
        """Keep the noise of a run with another output=, under that output's name."""
        for path, binary in zip(self.named[1:], self.traces[1:]):
            own = OwnFiles([self.named[0].parent]).find(path) if path.is_file() else None
            if own is None or own.is_main_output:
                continue
            owner = own.main_output
            # The name alone is compared, as the folder may have been moved since.
            is_this_job = owner.name == self.named[0].name and own.entry["path"] != str(path)
            if owner == self.named[0] or is_this_job or not owner.exists():
                continue
            kept = path.with_name(fitted_name(f"{owner.stem}.{path.stem}", path.suffix))
            while any(map(os.path.lexists, (kept, with_ending(binary.with_name(kept.name), "@")))):
                kept = kept.with_name(fitted_name(f"earlier.{kept.stem}", path.suffix))
            if binary != path and binary.exists():
                os.replace(binary, moved := with_ending(binary.with_name(kept.name), "@"))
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

    def _table(self, path: Path, parameter: str) -> Path:
        return _real(self._host.claims.claim(table_name(path, self._host.claims, parameter)))

    def _binary(self, header: Path) -> Path:
        # Elsewhere, a datapath would give a random name, which a resumed run could not find.
        datapath = self._host.datapath if header.parent == Path.cwd() else None
        return _real(binary_path(header, self._host.program, datapath))


def _real(path: str | Path) -> Path:
    if is_device(path) or os.path.isdir(path or "."):
        raise ParameterError(f"{path} is not a plain file, which workers need; name one")
    return Path(os.path.realpath(path))


def _is_report(path: Path) -> bool:
    with open(path, "rb") as file:
        return bool(_OPENS_A_REPORT.match(file.read(100)))


def _check_kind(paths: Iterable[Path], source: Source) -> None:
    kind = "RSF" if source.layout is None else "SU" if source.layout.su else "SEG-Y"
    for path in paths:
        named = _KINDS.get(path.suffix.lower(), kind)
        message = f"outputs are {kind} like the input, but {path.name} is named as {named}"
        if named != kind and "RSF" in (named, kind):
            raise ParameterError(f"{message}; rename it, and convert with sfsegyin or sfsegyout")
        if named != kind:
            warn(message)
