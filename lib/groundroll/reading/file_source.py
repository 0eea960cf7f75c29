"""One file of SEG-Y, SU, SEG-2 or SEG-D."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from groundroll.formats.readers import open_reader
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.segy.records import RecordReader
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import Array, require_time_axis
from groundroll.reading.files import InputFile
from groundroll.reading.source import Source, Traces, as_in_rsf


class OpenSource(Source):
    """The traces of a reader that the caller keeps open. Unlike other sources, it cannot travel."""

    layout: Layout

    def __init__(self, reader: RecordReader) -> None:
        self._open = reader
        self._describe(reader)

    def _describe(self, reader: RecordReader) -> None:
        self.name, self.layout, self.length_unit = reader.name, reader.layout, reader.length_unit
        self.kind, self.tests_before = reader.kind, reader.tests_before
        self.ntraces, self.nsamples, self.is_piece = (
            reader.ntraces,
            reader.nsamples,
            reader.is_piece,
        )
        self.dt, self.t0 = as_in_rsf(reader.dt), as_in_rsf(reader.t0)
        self.first_delay = reader.t0 if reader.options.t0 is None else None
        require_time_axis(self.t0, self.dt)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return ()

    def read(self, numbers: Array) -> Traces:
        with self._reader() as reader:
            records = reader.records(numbers)
            return Traces(reader.samples(records), reader.table(records), records)

    def headers(self, numbers: Array) -> TraceHeaders:
        with self._reader() as reader:
            return reader.table(reader.headers(numbers))

    def header_blocks(self) -> Iterator[TraceHeaders]:
        with self._reader() as reader:
            for _, headers in reader.blocks(headers_only=True):
                table = reader.table(headers)
                reader.warn_of_headers(table)
                yield table

    def file_headers(self) -> tuple[bytes, bytes]:
        with self._reader() as reader:
            return reader.file_headers()

    def _reader(self) -> AbstractContextManager[RecordReader]:
        return nullcontext(self._open)


class FileSource(OpenSource):
    """A file that is opened anew for each read."""

    def __init__(self, path: str | Path, options: ReadOptions) -> None:
        self._options = options
        with open_reader(path, options) as reader:
            reader.warn_of_format()
            self._describe(reader)
        self._file = InputFile.at(path)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return (self._file,)

    def _reader(self) -> AbstractContextManager[RecordReader]:
        self._file.require_unchanged()
        return open_reader(self._file.path, self._options, self.layout, self.name)
