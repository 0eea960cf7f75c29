"""Dispersion curves as tab-separated text: a row for each frequency of each mode."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from groundroll.gather import Array

VERSION = 1


class Curve(Protocol):
    @property
    def frequencies(self) -> Array: ...

    @property
    def velocities(self) -> Array: ...


class DispersionTable:
    """Writes the table. Modes count from 1, strongest first, in the offset's unit per second."""

    def __init__(self, path: Path, metres_per_unit: float) -> None:
        self._metres_per_unit = metres_per_unit
        self._file = path.open("w", encoding="utf-8")
        self._file.write(f"# groundroll dispersion curves, version {VERSION}\n")
        self._file.write("gather\tmode\tfrequency\tvelocity\n")

    def add(self, gather: str, line: int, content: Iterable[Curve]) -> None:
        for number, mode in enumerate(content, 1):
            for frequency, velocity in zip(mode.frequencies, mode.velocities):
                speed = velocity / self._metres_per_unit
                self._file.write(f"{gather}\t{number}\t{frequency:.4g}\t{speed:.5g}\n")

    def close(self) -> None:
        self._file.close()
