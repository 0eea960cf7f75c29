"""Dispersion curves as tab-separated text: a row for each pick.

Version 1 had only the first four columns.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import text
from groundroll.formats.tables.reader import read_table
from groundroll.formats.units import length_name
from groundroll.gather import Array

VERSION = 2
_TITLE = "groundroll dispersion curves, version"
_COLUMNS = ("gather", "mode", "frequency", "velocity", "error", "offset", "x", "y", "component")


class Curve(Protocol):
    """As ``analysis.curves`` measures one, in Hz, m/s and m."""

    @property
    def number(self) -> int: ...

    @property
    def component(self) -> int: ...

    def rows(self) -> Array:
        """For each pick: frequency, velocity, error, offset, x and y."""


class DispersionTable:
    """Writes the table, with lengths in the input's unit."""

    def __init__(self, path: Path, metres_per_unit: float) -> None:
        self._metres_per_unit = metres_per_unit
        self._file = path.open("w", encoding="utf-8")
        unit = length_name(metres_per_unit)
        self._file.write(f"# {_TITLE} {VERSION}, in Hz and {unit}\n" + "\t".join(_COLUMNS) + "\n")

    def add(self, gather: str, line: int, content: Iterable[Curve]) -> None:
        for curve in content:
            for frequency, *lengths in curve.rows():
                velocity, error, offset, x, y = np.divide(lengths, self._metres_per_unit)
                self._file.write(
                    f"{gather}\t{curve.number}\t{frequency:.5g}\t{velocity:.5g}\t{error:.2g}\t"
                    f"{offset:.5g}\t{round(x, 4):.12g}\t{round(y, 4):.12g}\t{curve.component}\n"
                )

    def close(self) -> None:
        self._file.close()


def read_dispersion(path: str | Path) -> Array:
    """Read a table of dispersion picks as a record array, in the table's own unit of length.

    Its fields are ``gather`` (text), ``mode``, ``frequency``, ``velocity``, ``error``, ``offset``,
    ``x``, ``y`` and ``component``. What the table does not give is NaN; a component, 1.
    """
    version = re.search(rf"{_TITLE} (\d{{1,9}})", text.read_text(path))
    if version and int(version[1]) > VERSION:
        raise FormatError(f"{path} is a table of version {version[1]}; upgrade groundroll")
    table = read_table(path, dict.fromkeys(_COLUMNS, ""), may_be_empty=True)
    names = table.cells.get("gather", ["1"] * len(table))  # A spreadsheet may make 101 into 101.0.
    columns = {
        "gather": np.array([re.sub(r"[.,]0+$", "", name) for name in names], str),
        "mode": table.integers("mode", 1),
        **{name: table.numbers(name) for name in ("frequency", "velocity")},
        **{name: table.numbers(name, np.nan) for name in ("error", "offset", "x", "y")},
        "component": table.integers("component", 1),
    }
    return np.rec.fromarrays(list(columns.values()), names=list(columns))  # type: ignore[call-overload, no-any-return, unused-ignore]
