"""A SEG-Y or SU survey."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from groundroll.contract.geometry import gather_from_headers, header_column
from groundroll.contract.options import HeaderOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import ReadOptions, format_code
from groundroll.formats.segy.reader import SegyReader
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.units import metres_per
from groundroll.gather import Array, Gather
from groundroll.survey.source import Frame, InputFile, Traces, header_keys


@dataclass(frozen=True)
class SegySource:
    file: InputFile
    reading: ReadOptions
    geometry: HeaderOptions
    layout: Layout
    written: SampleFormat
    dt: float
    metres_per_unit: float

    @classmethod
    def open(
        cls, path: str, reading: ReadOptions, geometry: HeaderOptions, outformat: str | None
    ) -> "SegySource":
        reading, geometry = _with_named_positions(reading, geometry)
        with SegyReader.open(path, reading) as reader:
            reader.warn_of_format()
            layout = reader.layout
            written = replace(layout.format, code=format_code(outformat or layout.format.name))
            metres = metres_per(geometry.xunit or reader.length_unit or "m") or 1.0
            return cls(InputFile.at(path), reading, geometry, layout, written, reader.dt, metres)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return (self.file,)

    @property
    def nsamples(self) -> int:
        return self.layout.nsamples

    def key_blocks(self) -> Iterator[Array]:
        with self._reader() as reader:
            for _, headers in reader.blocks(headers_only=True):
                table = reader.table(headers)
                reader.warn_of_headers(table)
                if self.geometry.linekey:
                    header_column(table, self.geometry.linekey)
                if not self.geometry.key and np.ptp(table["ep"]) and not table["fldr"].any():
                    warn("fldr is 0 while ep varies, so several shots are one gather; try key=ep")
                yield np.column_stack(
                    [header_column(table, key) for key in self.geometry.key or ("fldr",)]
                )

    def read(self, traces: Array) -> Traces:
        with self._reader() as reader:
            records = reader.records(traces)
            samples, headers = reader.samples(records), reader.table(records)
            return Traces(samples, headers, records, traces, reader.delays(records))

    def gather(self, traces: Traces) -> Gather:
        assert traces.headers is not None
        gather = gather_from_headers(
            traces.samples, 0, self.dt, traces.headers, self.geometry, self.metres_per_unit
        )
        assert gather.components is not None
        starts = traces.t0[gather.components >= 0] if gather.components.max() >= 0 else traces.t0
        if np.ptp(starts) > self.dt / 2:
            warn("delay times differ within a gather, whose first trace's is used; t0= sets one")
        return replace(gather, t0=float(starts[0]))

    def frame(self) -> Frame:
        row_bytes = replace(self.layout, format=self.written).record_bytes
        with self._reader() as reader:
            opening = bytearray(reader.source.read(0, self.layout.first_trace))
            if reader.file_header is not None and self.written != self.layout.format:
                reader.file_header["format"] = self.written.code
                opening[:FILE_HEADER_BYTES] = reader.file_header.content
            end = self.layout.position(reader.ntraces)
            return Frame(row_bytes, bytes(opening), reader.source.read(end, self.file.size - end))

    def signal_rows(self, traces: Traces, signal: Array) -> Array:
        if self.written != self.layout.format:
            return self._rows(traces, signal)
        rows = traces.stored.copy()
        self.written.update(rows[:, self.layout.header_bytes :], signal, traces.samples)
        return rows

    def noise_rows(self, traces: Traces, noise: Array, signal_rows: Array) -> Array:
        if self.written.limits:
            # Rounded apart, the two would not add up to the input.
            noise = traces.samples - self.written_samples(signal_rows)
        return self._rows(traces, noise)

    def written_samples(self, rows: Array) -> Array:
        return self.written.decode(rows[:, self.layout.header_bytes :])

    def _rows(self, traces: Traces, samples: Array) -> Array:
        headers = traces.stored[:, : self.layout.header_bytes]
        return np.concatenate([headers, self.written.encode(samples)], axis=1)

    def _reader(self) -> SegyReader:
        return SegyReader.open(self.file.path, self.reading, self.layout)


def _with_named_positions(
    reading: ReadOptions, geometry: HeaderOptions
) -> tuple[ReadOptions, HeaderOptions]:
    """Make a field of each byte position in key= and linekey=."""
    remap = [reading.remap or ""]

    def named(key: str) -> str:
        if not key[:1].isdecimal():
            return key
        name = "byte" + key.replace(":", "_")
        remap.append(f"{name}:{key}")
        return name

    keys = tuple(map(named, header_keys(geometry.key))) if geometry.key else None
    lines = [named(key) for key in header_keys([geometry.linekey])] if geometry.linekey else [None]
    if len(lines) > 1:
        raise ParameterError("linekey= takes one header key; drop the others")
    return replace(reading, remap=",".join(remap)), replace(geometry, key=keys, linekey=lines[0])
