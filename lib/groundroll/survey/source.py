"""What the driver and its workers need of an input, whatever its format."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from groundroll.errors import ParameterError
from groundroll.formats.segy.layout import Source as OpenFile
from groundroll.formats.segy.reader import runs
from groundroll.gather import Array, Gather

_HEADER_TYPE = re.compile(r"[iu][124]|[124]i|ieee|ibm")


class CannotResume(ParameterError):
    """What a run has left on disk is damaged, or was made from something else."""


@dataclass(frozen=True)
class Traces:
    """One gather as read."""

    samples: Array
    headers: Mapping[str, Array] | None
    stored: Array
    """The bytes of each trace in the file, with its header if it has one."""
    numbers: Array
    t0: Array
    """Time of each trace's first sample."""


@dataclass(frozen=True)
class Frame:
    """An output file: rows of equal size, one a trace, between an opening and a closing."""

    row_bytes: int
    opening: bytes = b""
    closing: bytes = b""


class Source(Protocol):
    """A description that travels to workers; each call opens the files anew."""

    @property
    def files(self) -> tuple["InputFile", ...]: ...

    @property
    def nsamples(self) -> int: ...

    @property
    def dt(self) -> float: ...

    @property
    def metres_per_unit(self) -> float: ...

    def key_blocks(self) -> Iterator[Array]:
        """The (traces, keys) values that name gathers, for all traces in order."""

    def read(self, traces: Array) -> Traces: ...

    def gather(self, traces: Traces) -> Gather: ...

    def frame(self) -> Frame: ...

    def signal_rows(self, traces: Traces, signal: Array) -> Array:
        """uint8 (traces, bytes) of the output."""

    def noise_rows(self, traces: Traces, noise: Array, signal_rows: Array) -> Array: ...

    def written_samples(self, rows: Array) -> Array:
        """float32 from rows of an output."""


@dataclass(frozen=True)
class InputFile:
    """A file as the driver found it."""

    path: Path = field(compare=False)  # Links may resolve otherwise on a worker's machine.
    size: int
    modified: int
    fingerprint: str

    @classmethod
    def at(cls, path: str | Path) -> "InputFile":
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            fingerprint = OpenFile(file.fileno(), str(path), status.st_size).fingerprint
        return cls(Path(path).resolve(), status.st_size, status.st_mtime_ns, fingerprint)

    def require_unchanged(self) -> None:
        if InputFile.at(self.path) != self:
            raise CannotResume(
                f"{self.path} changed during the run, or a worker sees another file there; "
                "give all machines the same file, and run with restart=y"
            )


def read_rows(path: Path, start: int, row_bytes: int, numbers: Array) -> Array:
    """uint8 (numbers, row_bytes), of a file whose row 0 is at ``start``."""
    rows = np.empty((len(numbers), row_bytes), np.uint8)
    with open(path, "rb") as file:
        source = OpenFile(file.fileno(), str(path), os.fstat(file.fileno()).st_size)
        for first, these in runs(numbers):
            source.read_into(rows[these], start + first * row_bytes)
    return rows


def header_keys(words: Iterable[str]) -> list[str]:
    """Names and ``byte[:type]`` positions, however a list parser has cut them."""
    keys: list[str] = []
    for word in re.split("[,:]", ",".join(words).lower()):
        if keys and keys[-1].isdecimal() and _HEADER_TYPE.fullmatch(word):
            keys[-1] += f":{word}"
        else:
            keys.append(word.strip())
    return keys
