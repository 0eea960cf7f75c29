"""Finding surveyed stations by their numbers, and places along their lines."""

import re
from collections import defaultdict
from functools import cached_property

import numpy as np

from groundroll.errors import warn
from groundroll.formats.tables.stations import POINT, Span, Stations
from groundroll.gather import Array

NO_MATCH = -1
_SAME_STATION = 0.004  # Numbers have at most two decimals.
_MOST_COMPONENTS = 4


class StationLines:
    """Rows of a table by line and station. A line of None is the only one."""

    def __init__(self, stations: Stations) -> None:
        self.stations, points = stations, stations.points
        rows = defaultdict(list)
        for row in np.flatnonzero(
            ~np.isnan(points["x"] + points["y"] + points["station"])
        ).tolist():
            rows[stations.lines[row]].append(row)
        self._rows = {
            line: np.array(found)[np.argsort(points["station"][found], kind="stable")]
            for line, found in rows.items()
        }
        self.names = list(self._rows)
        self._has_warned = False

    @cached_property
    def line_numbers(self) -> Array:
        """The number of each row's line: the last number in its name, or else its turn."""
        names = list(dict.fromkeys(self.stations.lines))
        found = [re.findall(r"(?:^-)?[0-9]{1,9}(?:\.[0-9]+)?", name) for name in names]
        numbers = [float(own[-1]) if own else 0.0 for own in found]
        if len({int(number) for number in numbers}) < len(names):
            numbers = [float(turn) for turn in range(1, len(names) + 1)]
        by_name = dict(zip(names, numbers))
        return np.array([by_name[name] for name in self.stations.lines])

    def name_of(self, number: float) -> str | None:
        """Return the line that a trace header means by this number."""
        rows = np.flatnonzero(np.floor(self.line_numbers) == number)
        if len(rows):
            return self.stations.lines[rows[0]]
        return None if len(self.names) == 1 else str(number)

    def rows(self, line: str | None, index: int | None = None) -> Array:
        """Return a line's rows by station; of several places, that of this index, or the last."""
        if len(self.names) == 1 and (line is None or self.names[0] == ""):
            line = self.names[0]
        rows = self._rows.get(line or "", np.zeros(0, int))
        numbers = self.stations.points["station"][rows]
        if len(rows) < 2 or np.diff(numbers).all():
            return rows
        rows = rows[np.lexsort((self.stations.indices[rows] == index, numbers))]
        return rows[np.r_[np.diff(numbers) != 0, True]]

    def find(self, line: str | None, numbers: Array, index: int | None = None) -> Array:
        rows = self.rows(line, index)
        if not len(rows):
            return np.full(len(numbers), NO_MATCH)
        known = self.stations.points["station"][rows]
        nearest = np.minimum(np.searchsorted(known, numbers - _SAME_STATION), len(rows) - 1)
        return np.where(np.abs(known[nearest] - numbers) <= _SAME_STATION, rows[nearest], NO_MATCH)

    def warn_of_other_places(self, rows: Array, indices: Array | int) -> None:
        """Say once if these rows are a guess among a station's places. An index of 0 is none."""
        is_found, stated = rows != NO_MATCH, self.stations.indices
        is_other = (stated[rows] != indices) & (self._is_moved[rows] | (np.array(indices) > 1))
        if not self._has_warned and len(guessed := rows[is_found & is_other]):
            self._has_warned = True
            warn(
                f"{self.stations.name}: station {self.stations.points['station'][guessed[0]]:g} is "
                f"put at its place of index {stated[guessed[0]]}, though the record names another "
                "index or none; xps= says which place each record used"
            )

    @cached_property
    def _is_moved(self) -> Array:
        """Whether each row's station has other rows."""
        is_moved = np.zeros(len(self.stations.points), bool)
        for rows in self._rows.values():
            is_repeat = np.diff(self.stations.points["station"][rows]) == 0
            is_moved[rows] = np.r_[is_repeat, False] | np.r_[False, is_repeat]
        return is_moved & bool(np.ptp(self.stations.indices))

    def step(self, line: str | None) -> float:
        """Return the usual difference between the numbers of neighbours."""
        steps = np.diff(self.stations.points["station"][self.rows(line)])
        return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else 1.0

    def of_span(self, span: Span, count: int, source: float) -> Array:
        """Return the rows of a span's ``count`` channels. ``source`` is the shot's station."""
        step, turns, index = self.step(span.line), np.arange(count), span.point_index or 1
        if span.last is None:
            return self.find(span.line, span.first + step * turns, index)
        rows = self.rows(span.line, index)
        known = self.stations.points["station"][rows]
        low, high = sorted((span.first, span.last))
        way = 1 if span.last >= span.first else -1
        between = rows[(known > low - _SAME_STATION) & (known < high + _SAME_STATION)][::way]
        if len(between) == count:  # However they are numbered.
            return between
        numbers = span.first + way * step * np.arange(min(round((high - low) / step), 10**6) + 1)
        if count % len(numbers) == 0 and count // len(numbers) <= _MOST_COMPONENTS:
            numbers = np.repeat(numbers, count // len(numbers))
        elif span.last_channel is None and len(numbers) > count and low < source < high:
            # More stations than channels: the rest are the gap at the source.
            numbers = numbers[np.sort(np.argsort(-np.abs(numbers - source), kind="stable")[:count])]
        else:
            numbers = np.linspace(span.first, span.last, count)
        return self.find(span.line, numbers, index)

    def at(self, line: str | None, number: float) -> Array:
        """Return a point between the line's stations, or straight on beyond its ends."""
        points = self.stations.points[self.rows(line)]
        found = np.full((), np.nan, POINT)
        if len(points) > 1 and not np.isnan(number):
            after = int(np.clip(np.searchsorted(points["station"], number), 1, len(points) - 1))
            first, second = points[after - 1], points[after]
            share = (number - first["station"]) / (second["station"] - first["station"])
            # Far beyond the ends, it is a station of some other line.
            if -len(points) <= share <= len(points):
                for name in ("station", "x", "y"):
                    found[name] = first[name] + share * (second[name] - first[name])
                found["z"] = np.interp(number, points["station"], points["z"])
        return found

    def station_nearest(self, x: float, y: float) -> float:
        """Return the station number, with its fraction, of the nearest point on the only line."""
        points = self.stations.points[self.rows(None)]
        if len(points) < 2:
            return float(points["station"][0])
        corners = np.column_stack([points["x"] - x, points["y"] - y])
        edges = np.diff(corners, axis=0)
        shares = -(corners[:-1] * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-12)
        inside = np.clip(shares, 0, 1)
        edge = int(np.hypot(*(corners[:-1] + inside[:, None] * edges).T).argmin())
        low, high = -np.inf if edge == 0 else 0, np.inf if edge == len(edges) - 1 else 1
        first, second = points["station"][edge : edge + 2]
        return float(first + np.clip(shares[edge], low, high) * (second - first))
