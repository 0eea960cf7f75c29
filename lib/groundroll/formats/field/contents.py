"""What a pass through a field file's headers finds."""

from dataclasses import dataclass

import numpy as np

from groundroll.formats.segy.places import PLACE
from groundroll.gather import PRESSURE, RADIAL, Array

TIME_BREAK, UPHOLE, SWEEP, TIMING, WATER_BREAK, OTHER = 4, 5, 6, 7, 8, -1
SEISMIC, DEAD = 1, 2
"""SEG-Y's trace codes."""

COPIED_FIELDS = (
    *("fldr", "tracf", "cdp", "trid", "nvs", "sstat", "gstat", "tstat"),
    *("year", "day", "hour", "minute", "sec"),
)
TRACE = np.dtype(
    [
        *[(name, np.int64) for name in ("position", "nsamples", "code", *COPIED_FIELDS)],
        *[(name, np.float64) for name in ("scale", "dt", "t0", *(PLACE.names or ()))],
        ("record", np.int32),
        ("is_test", bool),
        ("in_degrees", bool),
    ]
)
"""One trace: the byte where its samples start, how they are stored, and its header's values.

``record`` counts the file's records from 0, since their own numbers may repeat.
"""


@dataclass(frozen=True)
class Contents:
    kind: str
    order: str
    traces: Array
    length_unit: str | None = None
    notes: tuple[str, ...] = ()
    """Lines for a text header."""
    warnings: tuple[str, ...] = ()
    """Where the traces are not read as the headers state them."""
    cut: str = ""
    """Where the file ends, if that is too soon. ``traces`` are then the whole ones."""


def blank_traces(count: int) -> Array:
    """Return ``TRACE`` rows whose places are unknown."""
    traces = np.zeros(count, TRACE)
    for name in PLACE.names or ():
        traces[name] = np.nan
    return traces


def is_on_spread(traces: Array) -> Array:
    """Tell the channels of the spread, live or dead, from auxiliary ones."""
    codes = traces["trid"]
    return np.isin(codes, (SEISMIC, DEAD)) | ((codes >= PRESSURE) & (codes <= RADIAL))
