"""The names that a run writes, and the headers that make RSF files of its samples."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import ParameterError, warn
from groundroll.formats.rsf_header import Header
from groundroll.formats.rsf_paths import binary_path
from groundroll.formats.rsf_writer import RsfWriter, output_header
from groundroll.formats.staging import StagedFile
from groundroll.survey.checkpoint import write_whole
from groundroll.survey.controls import table_paths
from groundroll.survey.index import Index
from groundroll.survey.options import BatchOptions
from groundroll.survey.rsf_source import RsfSource
from groundroll.survey.segy_source import SegySource

_KINDS = {".rsf": "RSF", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y"}
_HEADERS_AT_ONCE = 4096


class Outputs:
    """Construction refuses names that cannot be written, or that would replace an input."""

    def __init__(
        self, call: Call, options: BatchOptions, source: SegySource | RsfSource, stages: int
    ) -> None:
        self._call, self._source, self._input = call, source, options.input
        self.named = [_real(path) for path in (options.output, options.noise) if path is not None]
        """The signal, then the noise if it is wanted."""
        is_rsf = isinstance(source, RsfSource)
        self.traces = [self._binary(path) for path in self.named] if is_rsf else self.named
        """The files that hold their samples."""
        self.tables: list[Path] = []
        if options.control != 0 and not options.pinned:
            table = options.estimates or self.named[0].with_suffix(".estimates.tsv")
            self.tables = table_paths(_real(table), stages)
        self.report = [_real(options.report)] if options.report else []
        """The page, then its JSON."""
        self.report += [path.with_suffix(".json") for path in self.report]
        self._tfile = self.named[0].with_name(f"{self.named[0].name}.tfile@")
        _check_kind(self.named, source)
        extras = [*self.traces, self._tfile] if is_rsf else []
        _check_names(call, [*self.named, *extras, *self.tables, *self.report])

    def write_rsf_headers(self, index: Index) -> None:
        source = self._source
        if not isinstance(source, RsfSource):
            return
        data = self._call.input(self._input)
        keys = source.shape_keys(data.header, index.ntraces)
        if source.headers:
            tfile = self._call.input(source.geometry.tfile or data.locate(data.header.get("head")))
            keys["head"] = tfile.header_path
            if index.ntraces != source.samples.count:
                keys["head"] = self._write_tfile(source, tfile.header, index)
        for path, binary in reversed(list(zip(self.named, self.traces))):
            header = output_header(data.header, self._call.program, keys, "float", binary)
            write_whole(path, header.text.encode())

    def _write_tfile(self, source: RsfSource, like: Header, index: Index) -> Path:
        """The headers of the traces that were taken."""
        assert source.headers is not None
        shape = {f"n{axis}": 1 for axis in range(3, len(like.lengths) + 1)} | {"n2": index.ntraces}
        kind = "float" if source.headers.dtype.kind == "f" else "int"
        header = output_header(like, self._call.program, shape, kind, None)
        writer = RsfWriter(header, StagedFile(self._tfile))
        try:
            for start, count in index.stretches:
                for first in range(start, start + count, _HEADERS_AT_ONCE):
                    stop = min(first + _HEADERS_AT_ONCE, start + count)
                    writer.write(source.headers[np.arange(first, stop)])
            writer.commit()
        except BaseException:
            writer.abort()
            raise
        return self._tfile

    def _binary(self, header: Path) -> Path:
        # Elsewhere, a datapath would give a random name, which a resumed run could not find.
        datapath = self._call.datapath if header.parent == Path.cwd() else None
        return _real(binary_path(header, self._call.program, datapath))


def _real(path: str | Path) -> Path:
    if os.path.exists(path or ".") and not os.path.isfile(path):
        raise ParameterError(f"{path} is not a plain file, which workers need; name one")
    return Path(path).resolve()


def _check_kind(paths: Iterable[Path], source: SegySource | RsfSource) -> None:
    kind = "RSF" if isinstance(source, RsfSource) else "SU" if source.layout.su else "SEG-Y"
    for path in paths:
        named = _KINDS.get(path.suffix.lower(), kind)
        message = f"outputs are {kind} like the input, but {path.name} is named as {named}"
        if named != kind and "RSF" in (named, kind):
            raise ParameterError(f"{message}; rename it, and convert with sfsegyin or sfsegyout")
        if named != kind:
            warn(message)


def _check_names(call: Call, paths: Iterable[Path]) -> None:
    for path in paths:
        StagedFile(call.claim(_real(path))).abort()
