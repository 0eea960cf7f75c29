"""How a file is arranged: SEG-Y or SU, its byte order, sample format and trace length."""

import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from groundroll.formats.open_file import OpenFile
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD
from groundroll.formats.segy.samples import SampleFormat
from groundroll.gather import Array

ORDERS = {"big": ">", "little": "<"}
_BLOCK_BYTES = 2**22
_MOST_WEIGHT = 64  # Bits. Some writers keep other things in the weighting factor's bytes.


def trace_header(file: OpenFile, position: int) -> Array | None:
    """The header at this position as uint8 (1, 240), if the file holds all of it."""
    content = file.read(position, HEADER_BYTES)
    return np.frombuffer(content, np.uint8)[None] if len(content) == HEADER_BYTES else None


@dataclass(frozen=True)
class Layout:
    su: bool
    format: SampleFormat
    nsamples: int
    first_trace: int = 0
    """Bytes before the first trace header."""
    header_bytes: int = HEADER_BYTES
    trailer_bytes: int = 0
    header_order: str | None = None
    """Where it is not the samples'."""
    joins: tuple[tuple[int, int], ...] = ()
    """Where files were joined end to end: the trace after each join, and the bytes before it."""
    is_weighted: bool = True
    """Whether integers are scaled by their traces' weighting factors."""
    extensions: bytes = field(default=b"", repr=False)
    """How many extra headers each trace has, where some have fewer than ``header_bytes`` holds."""

    @property
    def order(self) -> str:
        return self.header_order or self.format.order

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.nsamples * self.format.width

    @property
    def traces_in_a_block(self) -> int:
        """How many records are read or written at once."""
        return max(1, _BLOCK_BYTES // self.record_bytes)

    def position(self, trace: Any) -> Any:
        """The first byte of a trace, or of each of an array of them."""
        if self.extensions:
            lacking = self._lacking[np.minimum(trace, len(self.extensions))]
            return self.first_trace + trace * self.record_bytes - lacking
        skipped = sum(size * (trace >= first) for first, size in self.joins)
        return self.first_trace + trace * self.record_bytes + skipped

    def header_size(self, trace: int) -> int:
        """Return the bytes that one trace's headers take in the file."""
        return HEADER_BYTES * (1 + self.extensions[trace]) if self.extensions else self.header_bytes

    @cached_property
    def _lacking(self) -> Array:
        """The bytes of extra headers that are absent before each trace, and before the end."""
        sizes = HEADER_BYTES * (1 + np.frombuffer(self.extensions, np.uint8).astype(np.int64))
        return np.r_[0, np.cumsum(self.header_bytes - sizes)]

    def traces_in(self, size: int) -> tuple[int, int]:
        """Whole traces in a file of this size, and the bytes left over."""
        others = self.first_trace + self.trailer_bytes + sum(size for _, size in self.joins)
        others -= int(self._lacking[-1]) if self.extensions else 0
        return divmod(max(0, size - others), self.record_bytes)

    def decode(self, records: Array) -> Array:
        """Return the samples of these records, as float32 (traces, times)."""
        if self._has_kernels(records):
            from groundroll.formats.segy import ibm_kernels

            return ibm_kernels.decode(*self._words(records))
        samples = self.format.decode(records[:, self.header_bytes :])
        return samples if (powers := self._weights(records)) is None else np.ldexp(samples, -powers)

    def encode(self, headers: Array, samples: Array) -> Array:
        """Make records of these headers and samples."""
        stored = self.format.encode(self.unweighted(headers, samples))
        return np.concatenate([headers[:, : self.header_bytes], stored], axis=1)

    def update(self, records: Array, samples: Array, before: Array | None = None) -> None:
        """Put new samples in these records, whose old ones may be known; see ``SampleFormat``."""
        if before is not None and self._has_kernels(records):
            from groundroll.formats.segy import ibm_kernels

            bits = (np.ascontiguousarray(x, np.float32).view(np.int32) for x in (samples, before))
            if ibm_kernels.update(*self._words(records), *bits):
                return
        old = None if before is None else self.unweighted(records, before)
        self.format.update(records[:, self.header_bytes :], self.unweighted(records, samples), old)

    def load_kernels(self) -> None:
        """Import the fast IBM conversion, which pays in a process that has many shots."""
        if self.format.name == "ibm32":
            import_module("numba")

    def _has_kernels(self, records: Array) -> bool:
        """Whether Numba is loaded already: its kernels save less a shot than its import costs."""
        is_ibm = self.format.name == "ibm32"
        return is_ibm and "numba" in sys.modules and records.flags.c_contiguous

    def _words(self, records: Array) -> tuple[Array, int, bool]:
        is_swapped = not np.dtype(self.format.order + "u4").isnative
        return records.view(np.uint32), self.header_bytes // 4, is_swapped

    def _weights(self, headers: Array) -> Array | None:
        """Return each trace's weighting factor n, if any is set: integers count units of 2**-n."""
        if not (self.is_weighted and self.format.limits):
            return None
        powers = STANDARD["trwf"].read(headers, self.order)[:, None]
        return np.where(np.abs(powers) <= _MOST_WEIGHT, powers, 0) if powers.any() else None

    def unweighted(self, headers: Array, samples: Array) -> Array:
        with np.errstate(over="ignore"):
            return (
                samples if (powers := self._weights(headers)) is None else np.ldexp(samples, powers)
            )

    def in_format(self, code: int) -> "Layout":
        return replace(self, format=replace(self.format, code=code))

    def claim(self, source: OpenFile, trace: int) -> tuple[int, int] | None:
        """The sample count and interval in a trace's header, if the file reaches that far."""
        header = trace_header(source, self.position(trace))
        if header is None:
            return None
        count, interval = (int(STANDARD[key].read(header, self.order)[0]) for key in ("ns", "dt"))
        return count, interval
