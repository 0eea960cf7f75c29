"""Trace headers for data that has only RSF axes."""

import math
from dataclasses import dataclass

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.rsf_header import Header
from groundroll.formats.units import metres_per
from groundroll.gather import Array

_FOOT = 0.3048
# The offset field holds whole units, so the coordinates carry the centimetres.
_SCALAR = 100


@dataclass(frozen=True)
class AxisHeaders:
    """Headers from RSF axes: axis 2 or ``offsets`` gives the offsets, and higher axes the shots."""

    header: Header
    offsets: Array | None = None
    """One a trace, for one shot or for all, in ``unit``."""
    unit: str = ""

    def __post_init__(self) -> None:
        total = math.prod(self.header.lengths[1:])
        sizes = {self.header.length(2), self._shot_traces, total}
        if self.offsets is not None and self.offsets.size not in sizes:
            raise DataError(
                f"there are {self.offsets.size} offsets for {total} traces in shots of "
                f"{self._shot_traces}; give one a trace, for one shot or for all"
            )
        # An axis has its extremes at its ends.
        given = (
            np.array([0, self.header.length(2) - 1])
            if self.offsets is None
            else np.arange(self.offsets.size)
        )
        if not (np.abs(self._offsets_of(given)) < 2**31 / _SCALAR).all():
            raise DataError("an offset is not finite, or too large for a header; mend axis 2")

    @property
    def length_unit(self) -> str | None:
        if self._metres is None:
            return None
        return "ft" if self._metres in (_FOOT, metres_per("kft")) else "m"

    def columns(self, traces: Array | range) -> dict[str, Array | int]:
        number = np.asarray(traces)
        shot, channel = np.divmod(number, self._shot_traces)
        offsets = self._offsets_of(number)
        columns: dict[str, Array | int] = {
            "tracl": number + 1,
            "tracr": number + 1,
            "fldr": shot + 1,
            "ep": shot + 1,
            "tracf": channel + 1,
            "trid": 1,
            "offset": np.rint(offsets).astype(np.int64),
        }
        if self._has_lines:
            columns["iline"] = channel // self.header.length(2) + 1
            columns["xline"] = channel % self.header.length(2) + 1
        elif offsets.any():
            gx = np.rint(offsets * _SCALAR).astype(np.int64)
            columns |= {"scalco": -_SCALAR, "counit": 1, "gx": gx}
        return columns

    @property
    def _has_lines(self) -> bool:
        return "cross" in self.header.get("label3").lower()

    @property
    def _shot_traces(self) -> int:
        return self.header.length(2) * (self.header.length(3) if self._has_lines else 1)

    @property
    def _metres(self) -> float | None:
        return metres_per(self.unit) or metres_per(self.header.get("unit2"))

    def _offsets_of(self, traces: Array) -> Array:
        """Return these traces' offsets, in metres or feet."""
        axis = self.header.axis(2)
        if self.offsets is not None:
            offsets = self.offsets.ravel()[traces % self.offsets.size].astype(np.float64)
        elif self._metres is None and axis.d in (None, 1):
            offsets = np.zeros(len(traces))
        else:
            offsets = (axis.o or 0.0) + (axis.d or 1.0) * (traces % axis.n)
        return offsets * (self._metres or 1.0) / (_FOOT if self.length_unit == "ft" else 1.0)
