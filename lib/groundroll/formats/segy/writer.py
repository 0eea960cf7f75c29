"""New SEG-Y and SU records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.segy import timing
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD, Field, write_columns
from groundroll.formats.segy.fileheader import (
    BYTE_ORDER_MARK,
    LENGTH_UNITS,
    FileHeader,
    text_header,
)
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import MOST_SAMPLES
from groundroll.formats.segy.su_fields import FIRST_OWN_BYTE, write_su_fields
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import Array

_LONGEST_UNSIGNED = 65535


@dataclass(frozen=True)
class SegyWriter:
    """Makes the bytes of a file. Construction refuses a time axis that it cannot hold."""

    layout: Layout
    dt: float
    t0: float = 0.0
    stated_t0: float = 0.0
    """The first trace's delay in the headers that will be given. All move by the difference."""
    moved: Mapping[str, Field] = field(default_factory=dict)
    """Fields to write at other bytes, as well as at their own."""
    su_values: Mapping[str, float] = field(default_factory=dict)
    """SU's own fields, by its names, for all traces."""

    def __post_init__(self) -> None:
        nsamples, su = self.layout.nsamples, self.layout.su
        if nsamples > (_LONGEST_UNSIGNED if su else MOST_SAMPLES):
            raise DataError(
                f"traces of {nsamples} samples are too long: "
                + (f"SU's field ns holds {_LONGEST_UNSIGNED}; write SEG-Y, or " if su else "")
                + ("" if su else f"the limit is {MOST_SAMPLES}; ")
                + "window them"
            )
        if su and not (self._is_interval_whole and self._interval <= _LONGEST_UNSIGNED):
            raise DataError(
                f"SU's field dt holds whole microseconds up to {_LONGEST_UNSIGNED}, not "
                f"{self.dt * 1e6:g}; write SEG-Y, or resample"
            )
        self._time_scalar()

    def file_header(self, lines: Iterable[str], length_unit: str | None = None) -> bytes:
        """The text and binary headers: revision 1, or 2 where only that holds the time axis."""
        layout = self.layout
        if layout.su:
            return b""
        is_plain = (
            layout.nsamples <= _LONGEST_UNSIGNED
            and self._is_interval_whole
            and self._interval <= timing.LONGEST_SIGNED
            and layout.format.code in (1, 2, 3, 5, 8)
        )
        revision = 1 if is_plain else 2
        header = FileHeader(text_header(lines, revision) + bytes(400), layout.order)
        header["revision"], header["fixed_length"] = revision, 1
        header["format"] = layout.format.code
        header["samples"], header["interval"] = self._sizes["ns"], self._sizes["dt"]
        codes = {unit: code for code, unit in LENGTH_UNITS.items()}
        header["length_unit"] = codes.get(length_unit or "", 0)
        if not is_plain:
            header["long_samples"], header["exact_interval"] = layout.nsamples, self.dt * 1e6
            header["byte_order_mark"] = BYTE_ORDER_MARK
        return bytes(header.content)

    def headers(self, columns: Mapping[str, Array | int], count: int) -> Array:
        """Make uint8 (count, 240) headers with these fields, and the time axis."""
        headers = np.zeros((count, HEADER_BYTES), np.uint8)
        columns = {**columns, **self.time_columns(columns, count)}
        # A moved field also stays at its own bytes, unless it has outgrown them.
        own = [f for name, f in STANDARD.items() if f.width >= self.moved.get(name, f).width]
        write_columns(own, headers, self.layout.order, columns)
        if self.layout.su:
            # Fields that are moved into SU's spare bytes leave no room to carry others.
            has_room = all(f.byte + f.width <= FIRST_OWN_BYTE for f in self.moved.values())
            write_su_fields(headers, self.layout.order, columns if has_room else {}, self.su_values)
        write_columns(self.moved.values(), headers, self.layout.order, columns)
        return headers

    def time_columns(
        self, columns: Mapping[str, Array | int], count: int
    ) -> dict[str, Array | int]:
        """The fields that must change for headers with these columns to state our time axis."""
        stated = np.broadcast_to(columns.get("tscalar", 0), count)
        old = timing.valid_time_scalar(stated)
        shift = self.t0 - self.stated_t0
        if abs(shift) < 1e-8 and not (self.layout.su and old.any()):
            # Other readers would apply a stray number in the scalar's place.
            keep = self.layout.su | (np.abs(stated) == 1)
            return {**self._sizes, "tscalar": np.where(keep, stated, old)}
        scalar = self._time_scalar()
        times = {name: np.broadcast_to(columns.get(name, 0), count) for name in timing.SCALED_TIMES}
        milliseconds = {name: apply_scalar(values * 1.0, old) for name, values in times.items()}
        milliseconds["delrt"] += shift * 1000
        rescaled = {
            name: np.rint(apply_scalar(values, np.array(-scalar))).astype(np.int64)
            for name, values in milliseconds.items()
        }
        for name, values in rescaled.items():
            if np.abs(values).max() > timing.LONGEST_SIGNED:
                raise DataError(
                    f"a start time of {self.t0:g} s needs the time scalar {scalar}, with which "
                    f"the field {name} overflows; start on a whole millisecond, or give t0="
                )
        return {**self._sizes, **rescaled, "tscalar": scalar}

    @property
    def _interval(self) -> int:
        return round(self.dt * 1e6)

    @property
    def _is_interval_whole(self) -> bool:
        # Madagascar writes six digits.
        return abs(self.dt * 1e6 - self._interval) <= 1e-5 * self._interval

    @property
    def _sizes(self) -> dict[str, int]:
        longest = _LONGEST_UNSIGNED if self.layout.su else timing.LONGEST_SIGNED
        nsamples = self.layout.nsamples
        return {
            "ns": nsamples if nsamples <= _LONGEST_UNSIGNED else 0,
            "dt": self._interval if self._interval <= longest else 0,
        }

    def _time_scalar(self) -> int:
        """The plainest scalar with which a 2-byte delay is within a hundredth of a sample."""
        for scalar in (0,) if self.layout.su else (0, -10, -100, -1000, -10000, 10, 100, 1000):
            unit = float(timing.delay_seconds(np.array(1), np.array(scalar)))
            delay = round(min(abs(self.t0) / unit, 1e9))
            if delay <= timing.LONGEST_SIGNED and abs(delay * unit - abs(self.t0)) <= self.dt / 100:
                return scalar
        raise DataError(
            f"the first sample is at {self.t0:g} s, and the field delrt holds up to "
            f"{timing.LONGEST_SIGNED} whole milliseconds; window the traces, or give t0="
        )
