"""Where each trace-header field lies, and its values in raw header bytes."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from groundroll.errors import DataError, FormatError, ParameterError
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.tfile import KEYS
from groundroll.gather import Array

HEADER_BYTES = 240

_COMMON_WIDTHS = [4] * 7 + [2] * 4 + [4] * 8 + [2] * 2 + [4] * 4 + [2] * 46
# Past byte 180, SEG-Y and SU each have fields of their own.
_SEGY_WIDTHS = [*_COMMON_WIDTHS, 4, 4, 4, 4, 4, 2, 2, 4, 2, 2, 2, 2, 2, 4, 2, 4, 2, 2, 4, 4]
_SU_WIDTHS = [*_COMMON_WIDTHS, *[4] * 7, *[2] * 16]
_UNSIGNED = ("ns", "dt")
_FLOATS = {"ieee": 5, "ibm": 1}
_KINDS = ("i1", "i2", "i4", "u1", "u2", *_FLOATS)
_PLACE = re.compile(r"(\d{1,5})(?::(\w+))?", re.ASCII)
_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")
# ProMAX's names for the types, and plain widths.
_OTHER_SPELLINGS = {"1i": "i1", "2i": "i2", "4i": "i4", "1": "i1", "2": "i2", "4": "i4"}


class Field(NamedTuple):
    name: str
    byte: int
    """The first byte, from 1."""
    kind: str

    @property
    def width(self) -> int:
        return 4 if self.kind in _FLOATS else int(self.kind[1])

    @property
    def _span(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.width)

    def read(self, headers: Array, order: str) -> Array:
        """Read int32 values from uint8 (traces, bytes). Floats are rounded."""
        stored = headers[:, self._span]
        if self.kind not in _FLOATS:
            return stored.view(order + self.kind)[:, 0].astype(np.int32)
        values = SampleFormat(_FLOATS[self.kind], order).decode(stored)[:, 0]
        fits = np.abs(values) < 2.0**31
        if not fits.all():
            raise FormatError(
                f"{self.name} at byte {self.byte} reads {values[~fits][0]:g} as an {self.kind} "
                "float, which is no header value; check its byte and type"
            )
        return np.rint(values).astype(np.int32)

    def write(self, headers: Array, order: str, values: Array | int) -> None:
        column = np.broadcast_to(values, len(headers)).reshape(-1, 1)
        if self.kind in _FLOATS:
            stored = SampleFormat(_FLOATS[self.kind], order).encode(column)
        else:
            # Programs disagree on which short fields are signed, so either reading may fit.
            # As int64, since NumPy before 2.2.2 crashes comparing int32 with 2**31.
            span, column = 256**self.width, column.astype(np.result_type(column, np.int64))
            most = span if self.width < 4 else span // 2
            unfit = column[(column < -span // 2) | (column >= most)]
            if unfit.size:
                raise DataError(
                    f"{self.name}={unfit[0]} does not fit the {self.width} bytes at byte "
                    f"{self.byte}; change it, or move it with remap={self.name}:BYTE:i4"
                )
            stored = column.astype(order + self.kind).view(np.uint8)
        headers[:, self._span] = stored


STANDARD = {
    name: Field(name, byte, f"{'u' if name in _UNSIGNED else 'i'}{width}")
    for name, byte, width in zip(KEYS, accumulate(_SEGY_WIDTHS, initial=1), _SEGY_WIDTHS)
}


def field_at(name: str, place: str, header_bytes: int = HEADER_BYTES) -> Field:
    """The field at ``"byte[:type]"``. The type defaults to that of the name, or of the byte."""
    match = _PLACE.fullmatch(place)
    if not match:
        raise ParameterError(f"{place!r} is not a header position; write byte[:type], as 181:i4")
    byte = int(match[1])
    usual = STANDARD.get(name) or next((f for f in STANDARD.values() if f.byte == byte), None)
    kind = match[2] or (usual.kind if usual else "i4")
    kind = _OTHER_SPELLINGS.get(kind, kind)
    if kind not in _KINDS:
        raise ParameterError(f"{kind} is not a header type; use one of {', '.join(_KINDS)}")
    field = Field(name, byte, kind)
    if byte < 1 or byte + field.width - 1 > header_bytes:
        raise ParameterError(
            f"bytes {byte}-{byte + field.width - 1} are outside the trace header; "
            f"they count from 1 to {header_bytes}"
        )
    return field


def remapped(remap: str | None, header_bytes: int = HEADER_BYTES) -> dict[str, Field]:
    """The fields that ``"name:byte[:type],..."`` moves or adds."""
    fields = {}
    for item in filter(None, map(str.strip, (remap or "").lower().split(","))):
        name, _, place = item.partition(":")
        if not (_NAME.fullmatch(name) and place):
            raise ParameterError(f"cannot read {item!r} in remap=; write name:byte, as fldr:17")
        fields[name] = field_at(name, place, header_bytes)
    return fields


def read_table(fields: Iterable[Field], headers: Array, order: str) -> Array:
    """Read these fields from raw headers, as int32 (traces, fields)."""
    fields = tuple(fields)
    stored, wide = _table_types(fields, order, headers.shape[1])
    table = headers.view(stored).astype(wide).view(np.int32)
    for column, field in enumerate(fields):
        if field.kind in _FLOATS:
            table[:, column] = field.read(headers, order)
    return table


def write_table(table: Array, order: str) -> Array:
    """Pack the standard fields' (traces, 91), which must fit them, as uint8 (traces, 240)."""
    stored, wide = _table_types(tuple(STANDARD.values()), order, HEADER_BYTES)
    return np.ascontiguousarray(table, np.int32).view(wide).astype(stored).view(np.uint8)


@lru_cache(maxsize=16)
def _table_types(fields: tuple[Field, ...], order: str, size: int) -> tuple[Any, Any]:
    """Record types whose conversion reads all integer fields in one call."""
    names = [field.name for field in fields]
    formats = [order + ("i4" if field.kind in _FLOATS else field.kind) for field in fields]
    offsets = [field.byte - 1 for field in fields]
    stored = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
    return stored, np.dtype([(name, np.int32) for name in names])


def write_columns(
    fields: Iterable[Field], headers: Array, order: str, columns: Mapping[str, Array | int]
) -> None:
    """Write those of ``fields`` that have a column; where they overlap, the last wins."""
    for field in fields:
        if field.name in columns:
            field.write(headers, order, columns[field.name])


def byte_swapped(headers: Array, su: bool) -> Array:
    """Return 240-byte headers in the other byte order."""
    widths = _SU_WIDTHS if su else _SEGY_WIDTHS
    ends = accumulate(widths)
    return headers[:, [end - 1 - k for end, width in zip(ends, widths) for k in range(width)]]
