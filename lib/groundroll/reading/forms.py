"""How results are stored: as the input is, in rows of equal size that workers can fill."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundroll.formats.segy.extensions import without_absent
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import format_code
from groundroll.formats.segy.samples import SampleFormat
from groundroll.gather import Array
from groundroll.reading.source import Source, Traces


@dataclass(frozen=True)
class Frame:
    """An output file: rows of equal size, one a trace, between an opening and a closing."""

    row_bytes: int
    opening: bytes = b""
    closing: bytes = b""
    padded_header: int = 0
    """The size of the rows' headers, if they hold blocks that the finished file must not."""

    def remove_padding(self, path: Path) -> None:
        """Take the header's padding out of the file, in place, once all rows are written."""
        with open(path, "rb") as source, open(path, "r+b") as target:
            start, size = len(self.opening), self.row_bytes
            left = path.stat().st_size - start - len(self.closing)
            source.seek(start)
            target.seek(start)
            while content := source.read(min(left, size * (1 + 2**22 // size))):
                rows = np.frombuffer(content, np.uint8).reshape(-1, size)
                target.write(without_absent(rows, self.padded_header).data)
                left -= len(content)
            target.write(self.closing)
            target.truncate()
            os.fsync(target.fileno())


@dataclass(frozen=True)
class RsfForm:
    def frame(self, source: Source) -> Frame:
        return Frame(4 * source.nsamples)

    def signal_rows(self, traces: Traces, signal: Array) -> Array:
        """Return the output's rows for these samples, as uint8 (traces, bytes)."""
        return np.ascontiguousarray(signal, np.float32).view(np.uint8)

    def noise_rows(self, traces: Traces, noise: Array, signal_rows: Array) -> Array:
        return self.signal_rows(traces, noise)

    def samples(self, rows: Array) -> Array:
        """Return the float32 samples in rows of an output."""
        return rows.view(np.float32)


@dataclass(frozen=True)
class SegyForm:
    read: Layout
    written: Layout
    relabels: bool = False
    """Whether the format code is set, and not kept."""

    def frame(self, source: Source) -> Frame:
        opening, closing = source.file_headers()
        if opening and self.relabels:
            header = FileHeader(opening, self.read.order)
            header["format"] = self.written.format.code
            opening = bytes(header.content) + opening[FILE_HEADER_BYTES:]
        padded = self.read.header_bytes if self.read.extensions else 0
        return Frame(self.written.record_bytes, opening, closing, padded)

    def signal_rows(self, traces: Traces, signal: Array) -> Array:
        if self.written != self.read:
            return self._rows(traces, signal)
        assert traces.records is not None
        rows = traces.records.copy()
        self.written.update(rows, signal, traces.samples)
        return rows

    def noise_rows(self, traces: Traces, noise: Array, signal_rows: Array) -> Array:
        if self.written.format.limits:
            # Rounded apart, the two would not add up to the input.
            noise = traces.samples - self.samples(signal_rows)
        return self._rows(traces, noise)

    def samples(self, rows: Array) -> Array:
        return self.written.decode(rows)

    def _rows(self, traces: Traces, samples: Array) -> Array:
        assert traces.records is not None
        return self.written.encode(traces.records, samples)


Form = RsfForm | SegyForm


def form_of(source: Source, outformat: str | None = None) -> Form:
    layout = source.layout
    if layout is None:
        return RsfForm()
    if not outformat:
        return SegyForm(layout, layout)
    floats = SampleFormat(format_code(outformat), layout.order)
    return SegyForm(layout, replace(layout, format=floats, header_order=None), relabels=True)
