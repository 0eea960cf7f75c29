"""Opening a file of traces by its content: SEG-Y, SU, SEG-2 or SEG-D."""

from contextlib import ExitStack
from pathlib import Path
from typing import IO

from groundroll.formats.field.reader import FieldReader, is_field_file
from groundroll.formats.open_file import OpenFile, seekable
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.records import RecordReader


def reader_of(
    stream: IO[bytes], name: str, options: ReadOptions, layout: Layout | None = None
) -> RecordReader:
    """Open a stream that has not been read from. ``layout`` is an earlier reader's of it."""
    with ExitStack() as stack:
        file, owned = seekable(stream, name)
        for spool in owned:
            stack.enter_context(spool)
        reader = file_reader(file, options, layout)
        reader.owned = owned
        stack.pop_all()
    return reader


def file_reader(file: OpenFile, options: ReadOptions, layout: Layout | None = None) -> RecordReader:
    """Read a file that the caller keeps open."""
    if options.su is None and is_field_file(file):
        return FieldReader(file, options, [])
    return SegyReader(file, file.name, options, layout)


def open_reader(
    path: str | Path, options: ReadOptions, layout: Layout | None = None, name: str | None = None
) -> RecordReader:
    with ExitStack() as stack:
        stream = stack.enter_context(open(path, "rb"))
        reader = reader_of(stream, name or str(path), options, layout)
        reader.owned.append(stream)
        stack.pop_all()
    return reader
