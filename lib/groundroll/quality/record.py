"""What is kept of one gather for a survey's report: small, and storable without pickle."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from groundroll.errors import FormatError
from groundroll.gather import STANDARD, Array

VERSION = 1
_STORED_TYPES = ("|u1", "<i4", "<f4", "<f8")

Figures = Mapping[str, float | None]


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    figures: Figures = field(default_factory=dict)
    """By the names in ``measures.MEASURES``; None where one could not be taken."""
    failure: str = ""
    """Why the gather passed through unchanged, if it did."""
    notes: tuple[str, ...] = ()
    t0: float = 0.0
    dt: float = 0.0
    nsamples: int = 0
    arrays: Mapping[str, Array] = field(default_factory=dict)
    """For a report; empty if the gather failed or has no live trace. In metres and seconds.

    One value for each examined trace, in order along the lines: ``traces`` (its place in the
    gather), ``offsets``, ``share`` (of its energy removed; NaN if dead), and where known
    ``lines``, ``receivers`` (from the source) and ``cdp``. Also ``velocity`` at evenly spread
    times, ``spectra`` (input, signal and removed, from 0 to Nyquist), ``levels`` (each trace's rms
    before and after), ``period`` and where known ``statics``, ``cone``, ``source`` and
    ``confidence`` (from 0 to 255, at evenly spread times).
    """
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain data, all optional: ``damage`` (the fields of ``damage.Damage``), ``left_before``
    (the input's own figure), ``added_at`` (a trace from 1, and a time), ``places`` (the fields of
    ``windows.Place``, for each figure of a worst window), ``hidden_after`` (the time from which
    no trace is clear), ``is_buried`` (there only if no part is), ``period``, ``estimates`` (of each
    separator) and ``traces`` (bad channels, by fault).
    """

    @classmethod
    def failed(cls, name: str, reason: str) -> Self:
        return cls(name, failure=reason or "failed")

    @property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(self.nsamples)

    @property
    def period(self) -> float:
        """Of the gather's scale, in seconds."""
        if "period" in self.arrays:
            return float(self.arrays["period"][0])
        return float(self.details.get("period", STANDARD.period))

    def to_bytes(self) -> bytes:
        """A line of JSON that describes the arrays, then their bytes."""
        arrays = {name: _storable(values) for name, values in self.arrays.items()}
        head = {
            "groundroll_record": VERSION,
            "name": self.name,
            "figures": dict(self.figures),
            "failure": self.failure,
            "notes": self.notes,
            "details": dict(self.details),
            "axis": [float(self.t0), float(self.dt), int(self.nsamples)],
            "arrays": [[name, values.dtype.str, values.shape] for name, values in arrays.items()],
        }
        return b"".join([json.dumps(head).encode(), b"\n", *(a.tobytes() for a in arrays.values())])

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        line, _, body = content.partition(b"\n")
        try:
            head = json.loads(line)
            version = head["groundroll_record"]
            if version == VERSION:
                t0, dt, nsamples = head["axis"]
                return cls(
                    str(head["name"]),
                    dict(head["figures"]),
                    str(head["failure"]),
                    tuple(head["notes"]),
                    float(t0),
                    float(dt),
                    int(nsamples),
                    _arrays(head["arrays"], body),
                    dict(head.get("details", {})),
                )
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise FormatError(
                "a gather's quality record is damaged; start the run afresh"
            ) from None
        raise FormatError(
            f"a gather's quality record has version {version}, not {VERSION}; finish the run with "
            "the release that began it, or start afresh"
        )


def _storable(values: Array) -> Array:
    if values.dtype == np.uint8:
        return values
    return values.astype("<i4" if values.dtype.kind in "iu" else f"<f{max(values.itemsize, 4)}")


def _arrays(layout: list[tuple[str, str, list[int]]], body: bytes) -> dict[str, Array]:
    arrays, start = {}, 0
    for name, kind, shape in layout:
        if kind not in _STORED_TYPES:
            raise ValueError(kind)
        arrays[name] = np.frombuffer(body, kind, math.prod(shape), start).reshape(shape)
        start += arrays[name].nbytes
    if start != len(body):
        raise ValueError("wrong length")
    return arrays


def resampled(values: Array, count: int) -> Array:
    """A record's curve at ``count`` evenly spread points between the same ends."""
    return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(values)), values)
