"""SEG-Y or SU that comes down a pipe, as a series of small files that each hold whole gathers.

Each piece is read as any file is. Where only the whole input shows what its gathers are, as when
their traces lie apart, all that is left of the pipe becomes the last piece.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import IO

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.field.reader import is_field_file
from groundroll.formats.open_file import OpenFile, Spool
from groundroll.formats.readers import file_reader
from groundroll.formats.segy.detection import detect_layout, with_joins
from groundroll.formats.segy.diagnosis import is_borne_out
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.records import HEADERS_AT_ONCE, RecordReader
from groundroll.gather import Array
from groundroll.geometry.placement import header_column
from groundroll.reading.index import Index
from groundroll.reading.shot_breaks import FEWEST_IN_A_SHOT

PIECE_BYTES = 2**21
"""How much is read before whole gathers are sought: some hundreds of traces."""


def pipe_pieces(
    opening: bytes, pipe: IO[bytes], name: str, options: ReadOptions, keys: Sequence[str] | None
) -> Iterator[RecordReader]:
    """Yield a reader for each piece, which serves until the next is asked for.

    ``opening`` has been read from the pipe already. A piece ends only where the header ``keys``
    change; with None for them, the whole pipe is one piece.
    """
    with closing(Spool(name)) as spool:
        spool.write(opening)
        has_more = spool.fill(pipe, PIECE_BYTES)
        layout = _steady_layout(spool.file, options) if has_more else None
        done = 0
        while layout and keys and has_more:
            arrived = _reader_of_whole_traces(spool.file, layout, options)
            count = _traces_of_whole_gathers(arrived, keys)
            if count is None:
                break
            if count:
                piece = _first_traces(arrived, count)
                yield piece
                spool.cut_out(layout.first_trace, piece.source.size)
                done += count
            # A gather that is longer than a piece is looked through only each time it doubles.
            has_more = spool.fill(pipe, PIECE_BYTES if count else spool.file.size)
        spool.fill(pipe)
        if layout and done:
            yield _last_piece(spool.file, layout, options, done)
        else:
            yield file_reader(spool.file, options)


def _steady_layout(file: OpenFile, options: ReadOptions) -> Layout | None:
    """The layout, if a file's opening proves it and nothing but traces can follow."""
    if is_field_file(file) or not (layout := detect_layout(file, options)):
        return None
    if not layout.su:
        header = FileHeader(file.read(0, FILE_HEADER_BYTES), layout.order)
        extras = ("trailers", "extra_headers", "short_extra_headers")
        if header.is_revision_2 and any(header[name] for name in extras):
            return None
    count, _ = layout.claim(file, 0) or (0, 0)
    is_proven = count == layout.nsamples and is_borne_out(file, layout, FEWEST_IN_A_SHOT)
    return replace(layout, joins=()) if is_proven else None


def _reader_of_whole_traces(file: OpenFile, layout: Layout, options: ReadOptions) -> SegyReader:
    def whole(layout: Layout) -> OpenFile:
        return replace(file, size=file.size - layout.traces_in(file.size)[1])

    # A join that cannot be read is reported with the last piece.
    with suppress(FormatError):
        layout = layout if layout.su else with_joins(whole(layout), layout)
    return SegyReader(whole(layout), file.name, options, layout)


def _traces_of_whole_gathers(reader: SegyReader, keys: Sequence[str]) -> int | None:
    """Count the traces before the last gather, which may go on. None if gathers are not in turn."""

    def key_blocks() -> Iterator[Array]:
        first = reader.table(reader.headers(range(1)))
        for start in range(0, reader.ntraces, HEADERS_AT_ONCE):
            traces = range(start, min(start + HEADERS_AT_ONCE, reader.ntraces))
            table = reader.table(reader.headers(traces))
            # What is unlike the first trace is part of a file's header, or a fault.
            is_alike = (table["ns"] == first["ns"]) & (table["dt"] == first["dt"])
            count = len(traces) if is_alike.all() else int(is_alike.argmin())
            if count:
                yield np.column_stack([header_column(table, key)[:count] for key in keys])
            if count < len(traces):
                return

    index = Index.of(key_blocks())
    finished = index.sizes[:-1]
    # Sorted by receiver or midpoint, a record's number changes with nearly every trace.
    if index.is_scattered or (len(finished) > 1 and np.median(finished) < FEWEST_IN_A_SHOT):
        return None
    return int(finished.sum())


def _first_traces(reader: SegyReader, count: int) -> SegyReader:
    layout = replace(reader.layout, joins=tuple(x for x in reader.layout.joins if x[0] <= count))
    file = replace(reader.source, size=layout.position(count))
    piece = SegyReader(file, reader.name, reader.options, layout)
    piece.is_piece = True
    return piece


def _last_piece(file: OpenFile, layout: Layout, options: ReadOptions, done: int) -> SegyReader:
    """Any fault of the pipe is in this piece, since no other ends after one."""
    try:
        layout = layout if layout.su else with_joins(file, layout)
        piece = SegyReader(file, file.name, options, layout)
        for _ in piece.blocks(headers_only=True):
            pass
    except FormatError as error:
        raise FormatError(f"after {done} good traces, and counting from there, {error}") from None
    piece.is_piece = True
    return piece
