"""What both libraries find in a file: stretches of samples without a gap."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundroll.errors import FormatError, GroundrollError
from groundroll.formats.segy.diagnosis import foreign_name
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES
from groundroll.gather import Array

SECOND = 10**9
"""In nanoseconds."""


class Sensor(NamedTuple):
    """One component of a node, by its SEED codes."""

    network: str
    station: str
    location: str
    channel: str


class Places(NamedTuple):
    """Where a header puts the receiver and the source, as x, y and z. NaN is unknown."""

    receiver: tuple[float, float, float]
    source: tuple[float, float, float]
    in_degrees: bool


@dataclass(frozen=True, eq=False)
class Segment:
    """Of one ``sensor`` of a node, or of all ``distances`` along a fibre."""

    path: Path
    format: str
    """The library's name for it."""
    start: int
    dt: float
    nsamples: int
    sensor: Sensor | None = None
    distances: Array | None = None
    """In metres; NaN where the file only counts its channels."""
    t0: float = 0.0
    """Seconds from the shot to the first sample, where the file says so."""
    places: Places | None = None

    @property
    def stop(self) -> int:
        return self.start + round(self.nsamples * self.dt * SECOND)


class Stretch(NamedTuple):
    """Samples that were read: (1, times) of a ``sensor``, or (channels, times) of a fibre."""

    sensor: Sensor | None
    start: int
    dt: float
    samples: Array


def clock(time: int) -> str:
    """Write a time as people do, to the millisecond."""
    return str(np.datetime64(int(time), "ns").astype("datetime64[ms]")).replace("T", " ")


def format_name(path: Path) -> str:
    """Say what a file is by its opening, as in "a SAC file"; or nothing."""
    with open(path, "rb") as file:
        return foreign_name(file.read(FILE_HEADER_BYTES))


@contextmanager
def read_by(library: str, path: Path) -> Iterator[None]:
    """Turn whatever the library raises for a damaged file into one line."""
    try:
        yield
    except (GroundrollError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        what = f"is {name}, but" if (name := format_name(path)) else "was opened, but"
        raise FormatError(
            f"{path} {what} {library} cannot read it ({cause}); copy it again"
        ) from None
