"""An RSF survey: a cube of gathers, or a list of traces with its tfile."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.gather_stream import GatherStream
from groundroll.cli.geometry_options import GeometryOptions
from groundroll.contract.geometry import gather_from_headers, header_column
from groundroll.errors import FormatError, ParameterError
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import Header
from groundroll.formats.segy.fields import STANDARD
from groundroll.formats.tfile import TraceHeaders, key_names
from groundroll.gather import Array, Gather
from groundroll.survey.source import Frame, InputFile, Traces, header_keys, read_rows

_TRACES_AT_ONCE = 4096
_GATHERS_CHECKED = 23


def is_rsf(path: str) -> bool:
    """RSF opens with text that sets in=; SEG-Y's text, if ASCII, runs into NUL bytes."""
    with open(path, "rb") as file:
        text = file.read(2**16).partition(b"\x0c\x0c\x04")[0]
    is_utf16 = text.startswith((b"\xff\xfe", b"\xfe\xff")) and b"=\0" in text
    return is_utf16 or (b"\0" not in text and b"=" in text)


@dataclass(frozen=True)
class Rows:
    """The samples of a binary RSF file as rows, read in any order."""

    file: InputFile
    dtype: np.dtype[Any]
    count: int
    width: int

    @classmethod
    def of(cls, reader: RsfReader, width: int) -> "Rows":
        form = reader.header.get("data_format").lower()
        path = reader.binary_path or reader.header_path
        if path is None or not form.startswith(("native", "xdr")) or reader.dtype.kind == "c":
            raise FormatError(
                f"{reader.header.name} is not a file of real binary samples; convert it to one"
            )
        dtype = reader.dtype.newbyteorder(">" if form.startswith("xdr") else "=")
        return cls(InputFile.at(path), dtype, reader.size // width, width)

    def __getitem__(self, numbers: Array) -> Array:
        size = self.width * self.dtype.itemsize
        start = self.file.size - self.count * size
        return read_rows(self.file.path, start, size, numbers).view(self.dtype)


@dataclass(frozen=True)
class RsfSource:
    samples: Rows
    headers: Rows | None
    header_names: tuple[str, ...]
    offsets: Rows | None
    """Only where offset= covers every trace."""
    geometry: GeometryOptions
    first: Gather
    """The first gather's geometry, as a stream has it. It serves wherever nothing else does."""
    is_keyed: bool
    metres_per_unit: float

    @classmethod
    def open(cls, call: Call, path: str, geometry: GeometryOptions) -> "RsfSource":
        if geometry.key:
            geometry = replace(geometry, key=tuple(map(_key_name, header_keys(geometry.key))))
        if geometry.linekey:
            geometry = replace(geometry, linekey=_key_name(geometry.linekey))
        stream = GatherStream(call, replace(geometry, velocity=None), path=path)
        data, items = call.input(path), iter(stream)
        item = next(items)
        if item.headers is None:
            # A stream warns, on its first gathers, if axis 2 does not look like offset.
            deque(islice(items, _GATHERS_CHECKED), maxlen=0)
        headers = offsets = None
        names: tuple[str, ...] = ()
        if item.headers is not None:
            tfile = call.input(geometry.tfile or data.locate(data.header.get("head")))
            names = key_names(tfile.header)
            headers = Rows.of(tfile, len(names))
        if geometry.offset and (file := call.input(geometry.offset)).size == stream.ntraces:
            offsets = Rows.of(file, 1)
        first = item.gather.with_samples(np.zeros((item.gather.ntraces, 1)))
        samples, metres = Rows.of(data, stream.nsamples), stream.metres_per_unit
        return cls(samples, headers, names, offsets, geometry, first, stream.is_keyed, metres)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return tuple(rows.file for rows in (self.samples, self.headers, self.offsets) if rows)

    @property
    def nsamples(self) -> int:
        return self.samples.width

    @property
    def dt(self) -> float:
        return self.first.dt

    def key_blocks(self) -> Iterator[Array]:
        for start in range(0, self.samples.count, _TRACES_AT_ONCE):
            numbers = np.arange(start, min(start + _TRACES_AT_ONCE, self.samples.count))
            if self.is_keyed and (table := self._table(numbers)):
                keys = self.geometry.key or ("fldr",)
                yield np.column_stack([header_column(table, key) for key in keys]).astype(np.int64)
            else:
                yield numbers[:, None] // self.first.ntraces + 1

    def read(self, traces: Array) -> Traces:
        stored = self.samples[traces]
        with np.errstate(over="ignore"):
            samples = stored.astype(np.float32, copy=False)
        return Traces(samples, self._table(traces), stored, traces, np.array([self.first.t0]))

    def gather(self, traces: Traces) -> Gather:
        first, geometry, metres = self.first, self.geometry, self.metres_per_unit
        is_alike = len(traces.samples) == first.ntraces
        offsets = self.offsets[traces.numbers][:, 0].astype(float) if self.offsets else None
        if offsets is None and geometry.offset and not is_alike:
            raise ParameterError("offset= covers one gather, but gathers differ in size; give all")
        if traces.headers is None:
            given = first.offsets if offsets is None else offsets * metres
            return replace(first, samples=traces.samples, offsets=given)
        if offsets is None and (geometry.offset or (geometry.dx and not self.is_keyed)):
            offsets = first.offsets / metres
        gather = gather_from_headers(
            traces.samples, first.t0, first.dt, traces.headers, geometry, metres, offsets
        )
        if self.is_keyed:
            return gather
        return replace(
            gather,
            offsets=gather.offsets if gather.offsets.any() else first.offsets,
            lines=gather.lines if geometry.linekey else first.lines,
        )

    def frame(self) -> Frame:
        return Frame(4 * self.nsamples)

    def signal_rows(self, traces: Traces, signal: Array) -> Array:
        return np.ascontiguousarray(signal, np.float32).view(np.uint8)

    def noise_rows(self, traces: Traces, noise: Array, signal_rows: Array) -> Array:
        return self.signal_rows(traces, noise)

    def written_samples(self, rows: Array) -> Array:
        return rows.view(np.float32)

    def shape_keys(self, header: Header, ntraces: int) -> dict[str, Any]:
        """The keys that make the input's header describe this many of its traces."""
        if ntraces == self.samples.count:
            return {}
        lengths = header.lengths[1:]
        inner = [] if self.is_keyed else list(lengths[:2])
        inner = inner[:1] if math.prod(inner[:1]) == self.first.ntraces else inner
        lengths = (*inner, ntraces // math.prod(inner), *[1] * len(lengths))[: len(lengths)]
        return {f"n{axis}": length for axis, length in enumerate(lengths, 2)}

    def _table(self, traces: Array) -> TraceHeaders | None:
        return TraceHeaders(self.headers[traces], self.header_names) if self.headers else None


def _key_name(key: str) -> str:
    if not key[:1].isdecimal():
        return key
    for field in STANDARD.values():
        if key in (str(field.byte), f"{field.byte}:{field.kind}"):
            return field.name
    raise ParameterError(
        f"no key of a tfile starts at byte {key}; name that field with sfsegyin remap="
    )
