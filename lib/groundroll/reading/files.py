"""Input files that are opened anew for each read, on whichever machine does it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from groundroll.errors import ParameterError
from groundroll.formats.open_file import OpenFile
from groundroll.formats.segy.records import runs
from groundroll.gather import Array


class InputChanged(ParameterError):
    """A file is no longer what it was when it was first opened."""


@contextmanager
def opened(path: str | Path) -> Iterator[OpenFile]:
    with open(path, "rb") as file:
        yield OpenFile(file.fileno(), str(path), os.fstat(file.fileno()).st_size)


@dataclass(frozen=True)
class InputFile:
    """A file as it was found."""

    path: Path = field(compare=False)  # Links may resolve otherwise on a worker's machine.
    size: int
    modified: int
    fingerprint: str

    @classmethod
    def at(cls, path: str | Path) -> "InputFile":
        with opened(path) as file:
            modified = os.fstat(file.descriptor).st_mtime_ns
            return cls(Path(path).resolve(), file.size, modified, file.fingerprint)

    def require_unchanged(self) -> None:
        status = os.stat(self.path)
        if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
            raise InputChanged(
                f"{self.path} changed during the run, or a worker sees another file there; "
                "give all machines the same file, and start again (restart=y in sfgrbatch)"
            )


def read_rows(path: Path, start: int, row_bytes: int, numbers: Array) -> Array:
    """Read uint8 (numbers, row_bytes) from a file whose row 0 is at ``start``."""
    rows = np.empty((len(numbers), row_bytes), np.uint8)
    with opened(path) as file:
        for first, these in runs(numbers):
            file.read_into(rows[these], start + first * row_bytes)
    return rows
