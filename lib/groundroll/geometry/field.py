"""Where each record's source and channels were, by SPS files, station tables or a few numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from groundroll.errors import ParameterError, warn
from groundroll.formats import sps
from groundroll.formats.ranges import format_ranges
from groundroll.formats.stations import POINT, Relation, Stations, read_receivers, read_sources
from groundroll.formats.units import metres_per
from groundroll.gather import Array
from groundroll.geometry.coordinates import projected
from groundroll.geometry.options import HeaderOptions, StationOptions
from groundroll.geometry.placement import stated_offsets
from groundroll.geometry.station_lines import NO_MATCH, StationLines

_FOOT = 0.3048


@dataclass(frozen=True)
class Record:
    """What the headers of one record's seismic traces say."""

    ffid: int
    channels: Array
    turns: Array
    """Each trace's place along its component's spread, from 0."""
    source: Array
    """A ``POINT``, of NaN where the headers are blank."""
    source_line: float
    receivers: Array
    receiver_lines: Array


@dataclass(frozen=True)
class Located:
    source: Array
    source_line: float
    receivers: Array
    receiver_lines: Array
    along: float = np.nan
    """The source's place among the station numbers of a 2-D line."""
    step: float = 1.0
    """Between those numbers."""


def nowhere(count: int | tuple[()] = ()) -> Array:
    return np.full(count, np.nan, POINT)


class RollingSpread:
    """A straight line along x. Shots are ds= apart for each step of their record numbers."""

    unit: float | None = None

    def __init__(self, tables: StationOptions, spread: HeaderOptions, ffids: list[int]) -> None:
        if spread.dx is None:
            raise ParameterError("ds= needs the spread too; add dx= with x0=, or dx= near= split=")
        self._tables, self._spread = tables, spread
        steps = np.diff(ffids)
        turns = np.arange(len(ffids), dtype=float)
        if len(steps) and (steps > 0).all():
            turns = (np.array(ffids) - ffids[0]) / np.gcd.reduce(steps)
        if skipped := [ffid for ffid, step in zip(ffids, np.diff(turns)) if step > 1]:
            warn(
                f"record numbers jump after {format_ranges(skipped)}, which is taken as shot "
                "points left out; if the shots went on evenly, give ffidfrom=order or shots="
            )
        self._places = dict(zip(ffids, (tables.s0 or 0.0) + (tables.ds or 0.0) * turns))

    def locate(self, record: Record) -> Located:
        spread, start = self._spread, self._tables.s0 or 0.0
        count = max(int(record.turns.max()) + 1, spread.split or 0)
        offsets = stated_offsets(spread, count)
        assert offsets is not None and spread.dx
        source, receivers = nowhere(), nowhere(len(record.turns))
        source["x"], source["y"], receivers["y"] = self._places[record.ffid], 0, 0
        receivers["x"] = (source["x"] if self._tables.roll else start) + offsets[record.turns]
        # Station 1 is the least x that the first or the last spread reaches.
        ends = self._places.values() if self._tables.roll else [start]
        origin = min(ends) + (
            offsets[0] if spread.near is not None or spread.dx > 0 else offsets[-1]
        )
        for points in (source, receivers):
            points["station"] = np.round((points["x"] - origin) / abs(spread.dx) + 1, 2)
        return Located(source, 1, receivers, np.ones(len(receivers)), float(source["station"]))


class SurveyedSpread:
    """Whatever the tables leave out, sources or receivers, stays as the headers have it."""

    def __init__(
        self, tables: StationOptions, spread: HeaderOptions, own_unit: float | None
    ) -> None:
        receivers, sources, shots, self._relations = _read(tables)
        given = [table for table in (receivers, sources, shots) if table]
        stated = metres_per(spread.xunit or "")
        units = [stated, *(table.unit for table in given), own_unit]
        found = next(filter(None, units), None)
        self.unit = found and (_FOOT if found == _FOOT else 1.0)
        """Of all that ``locate`` gives."""
        meridian = next(
            (np.nanmedian(x.points["x"]).round() for x in given if x.is_geographic), 0.0
        )
        if len({table.is_geographic for table in given}) > 1:
            raise ParameterError("one table has degrees and another lengths; give both alike")
        if given and given[0].is_geographic:
            warn(f"degrees become metres east of longitude {meridian:g} and north of the equator")

        def converted(table: Stations) -> Stations:
            points = table.points.copy()
            if table.is_geographic:
                points["x"], points["y"] = projected(np.c_[points["x"], points["y"]], meridian).T
            for name in ("x", "y", "z", "depth"):
                points[name] *= (table.unit or found or 1.0) / (self.unit or 1.0)
            return replace(table, points=points)

        self._receivers = receivers and StationLines(converted(receivers))
        self._sources = sources and StationLines(converted(sources))
        self._shots = shots and converted(shots)
        self._spread, self._scale = spread, (found or 1.0) / (self.unit or 1.0)
        if self._receivers and not self._receivers.names:
            raise ParameterError(f"{self._receivers.stations.name} has no station with coordinates")

    def locate(self, record: Record) -> Located:
        relation = self._relations.get(record.ffid)
        if self._relations and not relation:
            return Located(nowhere(), np.nan, nowhere(len(record.turns)), record.turns * np.nan)
        source, source_line = self._source(record, relation)
        lines = self._receivers
        if not lines:
            return Located(source, source_line, self._unsurveyed(record), record.receiver_lines)
        along = np.nan
        if len(lines.names) == 1 and not np.isnan(source["x"]):
            along = lines.station_nearest(float(source["x"]), float(source["y"]))
        rows = self._receiver_rows(lines, record, relation, along)
        receivers = np.where(rows == NO_MATCH, nowhere(), lines.stations.points[rows])
        numbers = np.where(rows == NO_MATCH, np.nan, lines.line_numbers[rows])
        return Located(source, source_line, receivers, numbers, along, lines.step(None))

    def _source(self, record: Record, relation: Relation | None) -> tuple[Array, float]:
        sources, receivers = self._sources, self._receivers
        if relation and relation.row is not None and self._shots:
            return self._shots.points[relation.row], _number(relation.line)
        if not relation:
            if not sources and not np.isnan(record.source["x"]):
                return record.source, record.source_line
            if np.isnan(record.source["station"]):
                raise ParameterError(
                    f"nothing says where record {record.ffid} was shot; give xps=, or shots= with "
                    "the columns ffid and station"
                )
            table = sources or receivers
            line = table.name_of(np.nan_to_num(record.source_line)) if table else None
            relation = Relation(line, float(record.source["station"]))
        if sources:
            row = sources.find(relation.line, np.array([relation.station]), relation.point_index)[0]
            if row == NO_MATCH:
                return nowhere(), np.nan
            return sources.stations.points[row], float(sources.line_numbers[row])
        if not receivers:
            raise ParameterError("stations need coordinates; give rps= and sps=, or receivers=")
        line = None if len(receivers.names) == 1 else relation.line
        return receivers.at(line, relation.station), _number(relation.line)

    def _receiver_rows(
        self, lines: StationLines, record: Record, relation: Relation | None, along: float
    ) -> Array:
        rows = np.full(len(record.turns), NO_MATCH)
        if relation and relation.spans:
            for span in relation.spans:
                # Spans that say where they end count the recorder's channels, as SPS does.
                channels = record.turns + 1 if span.last_channel is None else record.channels
                last = span.last_channel or int(channels.max())
                turns, apart = np.divmod(channels - span.first_channel, span.increment)
                these = (turns >= 0) & (channels <= last) & (apart == 0)
                if these.any():
                    count = (last - span.first_channel) // span.increment + 1
                    rows[these] = lines.of_span(span, count, along)[turns[these]]
            return rows
        if lines.stations.are_channels:
            for line in lines.names:
                rows = np.maximum(rows, lines.find(line, record.channels))
            return rows
        listed = np.flatnonzero(~np.isnan(lines.stations.points["x"]))
        if (split := self._spread.split) is not None and not np.isnan(along):
            return lines.find(None, self._around(lines, record.turns - split, along))
        if not np.isnan(record.receivers["station"]).all():
            numbers = np.nan_to_num(record.receiver_lines)
            for number in np.unique(numbers):
                these = numbers == number
                rows[these] = lines.find(lines.name_of(number), record.receivers["station"][these])
            if (rows != NO_MATCH).any():
                return rows
        if len(lines.stations.points) != record.turns.max() + 1:
            raise ParameterError(
                f"{lines.stations.name} has {len(lines.stations.points)} stations and record "
                f"{record.ffid} has {record.turns.max() + 1} channels; say which it used, with "
                "xps=, with a column first in shots=, or with dx= near= split="
            )
        return np.where(np.isin(record.turns, listed), record.turns, NO_MATCH)

    def _around(self, lines: StationLines, turns: Array, along: float) -> Array:
        """Stations of a spread that rolls with the source; turn 0 is the first beyond it."""
        step, first = lines.step(None), lines.stations.points["station"][lines.rows(None)[0]]
        spread = self._spread
        gap = max(
            (spread.near or 0) / abs(spread.dx or 1) - 0.25, -0.25 if spread.near == 0 else 0.05
        )
        place = (along - first) / step
        after, before = np.ceil(place + gap), np.floor(place - max(gap, 0.3))
        return np.asarray(first + step * np.where(turns >= 0, after + turns, before + 1 + turns))

    def _unsurveyed(self, record: Record) -> Array:
        """A spread of dx= stays where it is, with channel 1 at x0=."""
        spread = self._spread
        if spread.dx is None:
            return record.receivers
        if spread.near is not None:
            raise ParameterError("near= counts from each source; give ds=, or receivers=")
        receivers = nowhere(len(record.turns))
        receivers["station"], receivers["y"] = record.turns + 1, 0
        receivers["x"] = ((spread.x0 or 0.0) + spread.dx * record.turns) * self._scale
        return receivers


def _read(
    tables: StationOptions,
) -> tuple[Stations | None, Stations | None, Stations | None, Mapping[int, Relation]]:
    """Receivers, sources by station, sources by record, and relations."""
    receivers = sps.read_points(tables.rps, "R") if tables.rps else None
    receivers = read_receivers(tables.receivers) if tables.receivers else receivers
    sources = sps.read_points(tables.sps, "S") if tables.sps else None
    shots, relations = None, sps.read_relations(tables.xps) if tables.xps else {}
    if tables.sources:
        sources, by_record = read_sources(tables.sources, by_record=False)
        if by_record and not (tables.shots or tables.xps):
            sources, shots, relations = None, sources, by_record
    if tables.shots:
        shots, relations = read_sources(tables.shots, by_record=True)
    return receivers, sources, shots, relations


def _number(line: str | None) -> float:
    try:
        return float(np.clip(float(line or "nan"), -1e9, 1e9))
    except ValueError:
        return np.nan
