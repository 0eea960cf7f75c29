"""The table of estimates: tab-separated text that a user can edit and pin.

A row holds what was found for one gather, or one of its lines or components. Lists have commas
and no spaces, and a cell of ``-`` is left to be estimated. Gathers with no row are interpolated.
"""

import bisect
import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import FormatError, GroundrollError, warn
from groundroll.formats import text
from groundroll.formats.editable import signed_table
from groundroll.formats.parameters import parse_value
from groundroll.formats.units import length_name, metres_per
from groundroll.gather import Array
from groundroll.options import Parameter, unknown_name

VERSION = 1
_TITLE = "# groundroll estimates, version"
_REPORTED_ONLY = "#"
_PLACE = ("gather", "line", "component")
_RETIRED = ("trust", "vcone")  # Columns of sfgroundroll's earlier tables, which pin nothing.
_OTHER_HEADS = {"ffid": "gather", "fldr": "gather"}
_MOST_TITLE_LINES = 1000


@dataclass(frozen=True)
class Row:
    gather: str
    """Its number from 1, or its header keys' values joined by colons."""
    line: int
    component: int
    values: Mapping[str, Any]


def cell(value: Any) -> str:
    if value is None or value == ():
        return "-"
    if isinstance(value, tuple):
        return ",".join(map(cell, value))
    if isinstance(value, bool):
        return "y" if value else "n"
    return f"{value:.12g}" if isinstance(value, float) else re.sub(r"\s", "_", str(value))


def write_estimates(
    path: str | Path,
    rows: Iterable[Row],
    parameters: Mapping[str, Parameter],
    metres_per_unit: float | None = None,
) -> None:
    """Write the table. A column that is no parameter gets a leading #, as it cannot be pinned.

    Given the unit of the rows' lengths, the title names it, and has a checksum of the rest.
    """
    rows = list(rows)
    names = sorted(
        dict.fromkeys(name for row in rows for name in row.values),
        key=lambda name: name not in parameters,
    )
    heads = [name if name in parameters else _REPORTED_ONLY + name for name in names]
    lines = [f"{_TITLE} {VERSION}", "\t".join([*_PLACE, *heads])]
    for row in rows:
        values = (row.gather, row.line, row.component, *map(row.values.get, names))
        lines.append("\t".join(map(cell, values)))
    content = "\n".join(lines) + "\n"
    if metres_per_unit:
        content = signed_table(f"{lines[0]}; lengths in {length_name(metres_per_unit)}", lines[1:])
    Path(path).write_text(content, encoding="utf-8")


class PinnedTable:
    """Option values for any gather, from the rows of some."""

    def __init__(self, rows: Iterable[Row], counts_gathers: bool = False) -> None:
        """With ``counts_gathers``, a cube's gathers are known to be named from 1."""
        self._rows, self._counts_gathers = list(rows), counts_gathers
        # Gathers are interpolated along their first key, among rows that share all the rest.
        series: dict[tuple[int, int, tuple[float, ...]], dict[float, Mapping[str, Any]]] = {}
        for row in self._rows:
            place, *rest = _keys(row.gather)
            places = series.setdefault((row.component, row.line, tuple(rest)), {})
            places[place] = _with_earlier_picks(row.values, places.get(place, {}))
        self._series = {key: sorted(rows.items()) for key, rows in series.items()}

    def for_records(self, records: Sequence[int] | Array | None) -> "PinnedTable":
        """For a cube whose gathers have these record numbers, if the table counts them from 1."""
        places = [_keys(row.gather)[0] for row in self._rows]
        if records is None or not (self._counts_gathers or max(places, default=0) < min(records)):
            return self
        numbers = np.interp(places, np.arange(len(records)) + 1, records)
        return PinnedTable(replace(r, gather=f"{n:.15g}") for r, n in zip(self._rows, numbers))

    def values(self, gather: str, line: int = 1, component: int = 1) -> Mapping[str, Any]:
        if not self._series:
            return {}
        place, *rest = _keys(gather)
        key = (component, line, tuple(rest))
        if key not in self._series:
            key = min(
                self._series,
                key=lambda k: (k[0] != component, abs(k[1] - line), _apart(k[2], rest)),
            )
        rows = self._series[key]
        after = bisect.bisect_left(rows, place, key=lambda row: row[0])
        if after in (0, len(rows)) or rows[after][0] == place:
            return rows[min(after, len(rows) - 1)][1]
        (start, first), (end, second) = rows[after - 1 : after + 1]
        return _between(first, second, (place - start) / (end - start))


def read_estimates(
    path: str | Path, parameters: Mapping[str, Parameter], metres_per_unit: float | None = None
) -> PinnedTable:
    """Read the table as we write it, as a spreadsheet saves it, or with spaces between columns.

    If its title names a unit of length, lengths are converted to ``metres_per_unit``.
    """
    lines = text.read_text(path).split("\n")
    version = re.search(r"groundroll estimates\W+version (\d+)", "\n".join(lines[:20]))
    if version and int(version[1]) > VERSION:
        raise FormatError(f"{path} is a table of version {version[1]}; upgrade groundroll")
    unit = re.search(r"lengths in (\w+)", "\n".join(lines[:20]))
    stated = metres_per(unit[1]) if unit else None
    scale = stated / metres_per_unit if stated and metres_per_unit else 1.0
    first, delimiter, heads = _find_heads(path, lines, parameters)
    _warn_of_unknown(path, heads, parameters)
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        # A row typed into a table of tabs often has spaces instead.
        between = delimiter if delimiter != "\t" or "\t" in line else ""
        cells = _cells(line, between)
        if not any(cells) or cells[0].startswith((*text.COMMENT_MARKS, "```")):
            continue
        if line.lstrip().startswith(";") and heads[0] == "gather":
            continue
        if [_OTHER_HEADS.get(value.lower(), value.lower()) for value in cells] == heads:
            continue
        try:
            if (len(cells) < len(heads) and not between) or any(cells[len(heads) :]):
                raise FormatError(f"{len(cells)} cells under {len(heads)} heads; write - for none")
            named = {head: value for head, value in zip(heads, cells) if value not in ("", "-")}
            values = {
                name: parse_value(parameters[name], _with_decimal_point(value, parameters[name]))
                for name, value in named.items()
                if name in parameters
            }
            values = {name: parameters[name].rescaled(x, scale) for name, x in values.items()}
            for key in named.get("gather", "").split(":"):
                text.to_int(key)
            place = (text.to_int(named.get(name, "1")) for name in ("line", "component"))
            rows.append(Row(named["gather"], next(place), next(place), values))
        except GroundrollError as error:
            raise FormatError(f"{path}, line {number}: {error}") from None
        except ValueError as error:
            raise FormatError(
                f"{path}, line {number}: {str(error)[:40]!r} names no gather, line or component; "
                "give a whole number"
            ) from None
    return PinnedTable(rows, counts_gathers=bool(version and not unit))


def _with_earlier_picks(row: Mapping[str, Any], earlier: Mapping[str, Any]) -> Mapping[str, Any]:
    """A later row replaces an earlier one, unless it is one more pick of the same velocity."""
    curves = [(values.get("tnmo", ()), values.get("vnmo", ())) for values in (earlier, row)]
    if not (len(curves[1][0]) == len(curves[1][1]) == 1 <= len(curves[0][0]) == len(curves[0][1])):
        return row
    times, velocities = zip(*sorted((dict(zip(*curves[0])) | dict(zip(*curves[1]))).items()))
    return {**earlier, **row, "tnmo": times, "vnmo": velocities}


def _find_heads(
    path: str | Path, lines: list[str], known: Mapping[str, Parameter]
) -> tuple[int, str, list[str]]:
    """The line number, delimiter and names of the heads. A title above may mention gathers too."""
    found = []
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        if re.search("gather|ffid|fldr", line.lower()) and not line.lstrip().startswith("# "):
            for delimiter in ("\t", ";", ",", ""):
                heads = [_OTHER_HEADS.get(x.lower(), x.lower()) for x in _cells(line, delimiter)]
                if "gather" in heads:
                    found.append((number, delimiter, heads))
    if not found:
        raise FormatError(f"{path} has no row of heads with 'gather'; make it with estimates=")
    return max(found, key=lambda row: sum(h in known or h in _PLACE for h in row[2]))


def _cells(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [value.strip('"') for value in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [value.strip() for value in cells]


def _with_decimal_point(value: str, parameter: Parameter) -> str:
    """Respell 12,5 as 12.5, where it can be neither a list nor thousands such as 1,250."""
    is_decimal = re.fullmatch(r"-?\d+,\d+", value) and not re.fullmatch(
        r"-?[1-9]\d{,2},\d{3}", value
    )
    is_single = parameter.kind is float and not parameter.is_list
    return value.replace(",", ".") if is_decimal and is_single else value


def _warn_of_unknown(path: str | Path, heads: list[str], known: Mapping[str, Parameter]) -> None:
    retired = _RETIRED if set(_RETIRED) <= set(heads) else ()
    for head in heads:
        if head and head not in (*known, *_PLACE, *retired) and head[0] != "#":
            warn(f"{path}: ignoring {unknown_name(head, known, 'column')}")


def _keys(gather: str) -> list[float]:
    return [text.to_float(part) for part in gather.split(":")]


def _apart(first: Iterable[float], second: Iterable[float]) -> float:
    return sum(abs(a - b) for a, b in zip(first, second))


def _between(first: Mapping[str, Any], second: Mapping[str, Any], weight: float) -> dict[str, Any]:
    nearer = first if weight <= 0.5 else second
    shapes = [
        {name: np.shape(value) for name, value in row.items() if name not in ("tnmo", "vnmo")}
        for row in (first, second)
    ]
    values = dict(nearer)
    # Rows of different shapes, such as two and three passes, describe different things.
    if all(shapes[1].get(name, shape) == shape for name, shape in shapes[0].items()):
        for name in shapes[0].keys() & shapes[1].keys():
            values[name] = _blend(first[name], second[name], weight)
    curves = [(row.get("tnmo", (0.0,)), row.get("vnmo", ())) for row in (first, second)]
    if all(len(times) == len(velocities) for times, velocities in curves):
        times = np.union1d(curves[0][0], curves[1][0])
        start, end = (tuple(np.interp(times, *curve).tolist()) for curve in curves)
        values |= {"tnmo": tuple(times.tolist()), "vnmo": _blend(start, end, weight)}
    return values


def _blend(first: Any, second: Any, weight: float) -> Any:
    if isinstance(first, tuple):
        return tuple(_blend(a, b, weight) for a, b in zip(first, second))
    if isinstance(first, bool | str):
        return first if weight <= 0.5 else second
    value = first + weight * (second - first)
    return round(value) if isinstance(first, int) and isinstance(second, int) else value
