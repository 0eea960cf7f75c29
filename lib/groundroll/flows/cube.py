"""What the Python functions of a flow receive and return."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.gather import Array


@dataclass(frozen=True, eq=False)
class Cube:
    """A whole RSF file in memory."""

    samples: Array
    """Shaped (..., n2, n1)."""
    axes: tuple[Axis, ...]
    """Axis 1 first."""

    def __post_init__(self) -> None:
        lengths = tuple(axis.n for axis in reversed(self.axes))
        if np.shape(self.samples) != lengths:
            raise DataError(
                f"samples have shape {np.shape(self.samples)}, but the axes call for {lengths}; "
                "axis 1 is the last index"
            )

    @classmethod
    def gather(cls, samples: Array, dt: float, dx: float, t0: float = 0, x0: float = 0) -> Self:
        """(traces, times) or (lines, traces, times), in seconds and metres."""
        *lines, traces, times = np.shape(samples)
        axes = [Axis(times, t0, dt, "Time", "s"), Axis(traces, x0, dx, "Offset", "m")]
        return cls(samples, (*axes, *(Axis(n, 1, 1, "Crossline") for n in lines)))

    def coordinates(self, number: int) -> Array:
        """The values along axis ``number``, counted from 1."""
        axis = self.axes[number - 1]
        return (axis.o or 0) + (axis.d or 1) * np.arange(axis.n)

    def with_samples(self, samples: Array) -> Self:
        return replace(self, samples=samples)


def load(path: Path) -> Cube | Path:
    """An RSF file as a Cube. Any other file is left to the function that knows it."""
    if path.suffix != ".rsf":
        return path
    samples, header = read_rsf(path)
    return Cube(samples, tuple(header.axis(number + 1) for number in range(samples.ndim)))


def save(path: Path, content: Any, like: Cube | None = None) -> None:
    """Write a Cube, text, bytes, or an array, which takes ``like``'s axes if it has its shape."""
    if isinstance(content, str | bytes):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    elif isinstance(content, Cube):
        write_rsf(path, content.samples, content.axes)
    elif content is None:
        raise DataError(f"nothing was returned for {path.name}; return a Cube, an array or text")
    else:
        samples = np.atleast_1d(content)
        write_rsf(
            path, samples, like.axes if like and like.samples.shape == samples.shape else None
        )
