"""An RSF input: its samples as rows that are asked for by number, and those as traces."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from groundroll.errors import FormatError, warn
from groundroll.formats import text, units
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import PACKED_MARK
from groundroll.formats.rsf_paths import spool_folder
from groundroll.formats.segy.records import runs
from groundroll.gather import Array, require_time_axis
from groundroll.reading.files import InputFile, read_rows
from groundroll.reading.source import Source, Traces

_LONGEST_USUAL_INTERVAL = 0.1  # s
_SPOOLED_AT_ONCE = 2**20  # Samples.


class RsfRows:
    """An RSF file's samples. Those of a pipe or of text come in order only, until ``hold``."""

    def __init__(self, reader: RsfReader) -> None:
        self.header, self.size, self.dtype = reader.header, reader.size, reader.dtype
        self.header_path, self.binary_path = reader.header_path, reader.binary_path
        self.paths = [path for path in (self.header_path, self.binary_path) if path]
        self.head = reader.locate(named) if (named := reader.header.get("head")) else None
        """The trace headers that the file names."""
        self.file: InputFile | None = None
        """Where the samples are, once the reader is closed."""
        self._reader: RsfReader | None = reader
        self._copy: Array | None = None

    @classmethod
    def open(cls, path: str | Path) -> "RsfRows":
        """Rows that keep no file open, and so can be pickled."""
        with RsfReader.open(path) as reader:
            rows, binary = cls(reader).hold(), reader.binary_path or reader.header_path
        rows._reader = None
        rows.file = InputFile.at(binary) if binary and reader.is_seekable else None
        return rows

    def hold(self) -> "RsfRows":
        """Allow any order, before any row is read. A pipe or text goes to a temporary file."""
        reader = self._reader
        if reader is None or reader.is_seekable or self._copy is not None:
            return self
        with tempfile.TemporaryFile(dir=spool_folder()) as spool:
            for start in range(0, self.size, _SPOOLED_AT_ONCE):
                spool.write(reader.read(min(_SPOOLED_AT_ONCE, self.size - start)).data)
            spool.flush()
            self._copy = np.asarray(np.memmap(spool, self.dtype, "r"))
        return self

    def take(self, numbers: Array, width: int) -> Array:
        """Read these rows, as (numbers, width) in the file's own type."""
        if self._copy is not None:
            return self._copy.reshape(-1, width)[numbers]
        if self.file:
            self.file.require_unchanged()
            is_xdr = self.header.get("data_format").lower().startswith("xdr")
            stored = self.dtype.newbyteorder(">" if is_xdr else "=")
            start = self.file.size - self.size * stored.itemsize
            rows = read_rows(self.file.path, start, width * stored.itemsize, numbers)
            return rows.view(stored).astype(self.dtype, copy=False)
        assert self._reader
        parts = []
        for first, these in runs(numbers):
            self._reader.seek(first * width)
            parts.append(self._reader.read((these.stop - these.start) * width))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(-1, width)


OpenRows = Callable[[str | Path], RsfRows]


def is_rsf(path: str | Path, *, strictly: bool = False) -> bool:
    """Whether a file opens with text that sets keys. SEG-Y's text runs into NUL bytes.

    ``strictly`` tells it from other text too, which may have an = in its title.
    """
    with open(path, "rb") as file:
        opening = file.read(2**16).partition(PACKED_MARK)[0]
    sets_keys = r"(?<!\w)(n1|in)\s*=" if strictly else "="
    return not text.is_binary(opening) and bool(re.search(sets_keys, text.decode(opening)))


class RsfSource(Source):
    """A cube of gathers, or a list of traces."""

    has_headers = False

    def __init__(self, rows: RsfRows) -> None:
        header = rows.header
        self.rows, self.axes, self.name = rows, header, header.name
        self.t0, self.dt = units.time_axis(header)
        require_time_axis(self.t0, self.dt)
        if self.dt > _LONGEST_USUAL_INTERVAL and not header.get("unit1"):
            warn(f"d1={self.dt:g} is taken as seconds; if it is milliseconds, set unit1=ms")
        if rows.dtype.kind == "c":
            raise FormatError(f"{header.name} is complex; give real samples (see sfreal)")
        self.nsamples = header.length(1)
        self.ntraces = header.size // self.nsamples

    @property
    def files(self) -> tuple[InputFile, ...]:
        return (self.rows.file,) if self.rows.file else ()

    @property
    def paths(self) -> list[Path]:
        return self.rows.paths

    def read(self, numbers: Array) -> Traces:
        with np.errstate(over="ignore"):
            samples = self.rows.take(numbers, self.nsamples).astype(np.float32, copy=False)
        return Traces(samples, None)

    def headers(self, numbers: Array) -> None:
        return None
