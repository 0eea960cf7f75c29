"""Where each record's source and channels were, by SPS files, station tables or a few numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats.ranges import format_ranges
from groundroll.formats.segy.places import nearby_elevations
from groundroll.formats.tables import sps
from groundroll.formats.tables.stations import (
    POINT,
    Relation,
    Stations,
    read_receivers,
    read_sources,
)
from groundroll.formats.units import FOOT, metres_per
from groundroll.gather import Array
from groundroll.geometry.component_names import named_components
from groundroll.geometry.coordinates import projected
from groundroll.geometry.options import HeaderOptions, StationOptions
from groundroll.geometry.placement import stated_offsets
from groundroll.geometry.station_lines import NO_MATCH, StationLines

_MOST_NAMED = 5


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
    source_index: int
    receiver_indices: Array
    """Which of its station's places each is at, from 1; 0 is not stated."""
    repeat: int = 0
    """How many earlier records have its number."""
    namesakes: tuple[float, ...] = ()
    """The source stations of all records with its number, its own among them."""


@dataclass(frozen=True)
class Located:
    """Where one record's source and seismic traces were, as ``POINT`` rows and line numbers."""

    source: Array
    source_line: float
    receivers: Array
    receiver_lines: Array
    along: float = np.nan
    """The source's place among the station numbers of a 2-D line."""
    step: float = 1.0
    """The difference between neighbours' station numbers."""
    components: Array | None = None
    """The traces' codes where the relations name their components, and else 0."""


def nowhere(count: int | tuple[()] = ()) -> Array:
    return np.full(count, np.nan, POINT)


class RollingSpread:
    """A straight line along x. Shots are ds= apart for each step of their record numbers."""

    unit: float | None = None

    def __init__(
        self,
        tables: StationOptions,
        spread: HeaderOptions,
        records: Sequence[tuple[int, int]],
        tests_between: Array,
    ) -> None:
        """``records`` are each one's number and repeat. Tests took numbers, but no shot points."""
        if spread.dx is None:
            raise ParameterError("ds= needs the spread too; add dx= with x0=, or dx= near= split=")
        self._tables, self._spread = tables, spread
        ffids = [ffid for ffid, _ in records]
        steps, moves = np.diff(ffids), np.ones(len(ffids) - 1)
        if len(steps) and (steps > 0).all():
            moves = np.maximum(steps / np.gcd.reduce(steps) - tests_between, 1)
        if skipped := [ffid for ffid, move in zip(ffids, moves) if move > 1]:
            warn(
                f"record numbers jump after {format_ranges(skipped)}, which is taken as shot "
                "points left out; if the shots went on evenly, give ffidfrom=order or shots="
            )
        turns = np.r_[0, np.cumsum(moves)]
        self._places = dict(zip(records, (tables.s0 or 0.0) + (tables.ds or 0.0) * turns))

    def locate(self, record: Record) -> Located:
        spread, start = self._spread, self._tables.s0 or 0.0
        count = max(int(record.turns.max()) + 1, spread.split or 0)
        offsets = stated_offsets(spread, count)
        assert offsets is not None and spread.dx
        source, receivers = nowhere(), nowhere(len(record.turns))
        source["x"], source["y"], receivers["y"] = self._places[record.ffid, record.repeat], 0, 0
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
    """Stations from SPS files or tables. What those leave out stays as the headers have it."""

    def __init__(
        self,
        tables: StationOptions,
        spread: HeaderOptions,
        own_unit: float | None,
        receivers: Stations | None = None,
    ) -> None:
        """``receivers`` are those of a recording, which has read its table already."""
        receivers, sources, shots, self._relations = _read(tables, receivers)
        given = [table for table in (receivers, sources, shots) if table]
        stated = metres_per(spread.xunit or "")
        units = [stated, *(table.unit for table in given), own_unit]
        found = next(filter(None, units), None)
        self.unit = found and (FOOT if found == FOOT else 1.0)
        """Metres in the unit of all that ``locate`` gives."""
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
            unit = table.unit or found or 1.0
            for names, size in (("x y", unit), ("z depth", table.height_unit or unit)):
                for name in names.split():
                    points[name] *= size / (self.unit or 1.0)
            return replace(table, points=points)

        receivers, sources, shots = (x and converted(x) for x in (receivers, sources, shots))
        receivers = receivers and _with_elevations(receivers, [receivers])
        sources, shots = (x and _with_elevations(x, [x, receivers]) for x in (sources, shots))
        self._receivers = receivers and StationLines(receivers)
        self._sources = sources and StationLines(sources)
        self._shots, self._relations_name = shots, tables.xps or tables.shots or tables.sources
        self._spread, self._scale = spread, (found or 1.0) / (self.unit or 1.0)
        if self._receivers and not self._receivers.names:
            raise ParameterError(f"{self._receivers.stations.name} has no station with coordinates")

    @property
    def repeated(self) -> set[int]:
        """The record numbers that the relations give to several shots."""
        return {ffid for ffid, shots in self._relations.items() if len(shots) > 1}

    def locate(self, record: Record) -> Located:
        relation = self._relation(record)
        if self._relations and not relation:
            return Located(nowhere(), np.nan, nowhere(len(record.turns)), record.turns * np.nan)
        source, source_line = self._source(record, relation)
        lines = self._receivers
        if not lines:
            found = Located(source, source_line, self._unsurveyed(record), record.receiver_lines)
            return _at_known_heights(found, record)
        along, components = np.nan, None
        if len(lines.names) == 1 and not np.isnan(source["x"]):
            along = lines.station_nearest(float(source["x"]), float(source["y"]))
        if relation and relation.spans:
            rows, components = self._rows_by_spans(lines, record, relation, along)
        else:
            rows = self._receiver_rows(lines, record, along)
        receivers = np.where(rows == NO_MATCH, nowhere(), lines.stations.points[rows])
        numbers = np.where(rows == NO_MATCH, np.nan, lines.line_numbers[rows])
        step = lines.step(None)
        found = Located(source, source_line, receivers, numbers, along, step, components)
        return _at_known_heights(found, record)

    def _relation(self, record: Record) -> Relation | None:
        """Choose among the shots of a record's number: by the header's station, or in order."""
        shots, name = self._relations.get(record.ffid, []), self._relations_name
        station, count = float(record.source["station"]), len(record.namesakes) or 1
        # Some recorders write one station on every record.
        is_telling = not np.isnan(station) and len(set(record.namesakes)) >= len(record.namesakes)
        named = [shot for shot in shots if is_telling and shot.station == station]
        named = [shot for shot in named if shot.point_index == record.source_index] or named
        if len(named) == 1:
            return named[0]
        if len(shots) == count:
            return shots[record.repeat]
        if len(shots) <= 1:
            is_anothers = bool(shots) and is_telling and shots[0].station in record.namesakes
            if shots and not is_anothers:
                warn(f"several shots have one record number, and {name} gives them one geometry")
            return shots[0] if shots and not is_anothers else None
        if count == 1 and len({shot.tape for shot in shots}) == 1:
            warn(f"{name} gives several sources for record {record.ffid}; the last is used")
            return shots[-1]
        tapes = ", ".join(dict.fromkeys(shot.tape for shot in shots))
        raise FormatError(
            f"record {record.ffid} repeats: {name} has {len(shots)} shots of that number (tape "
            f"{tapes}) and the input has {count}; give all of them, or only their own relations"
        )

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
            is_headers = relation.station == record.source["station"]
            index = relation.point_index or record.source_index * bool(is_headers)
            rows = sources.find(relation.line, np.array([relation.station]), index or 1)
            sources.warn_of_other_places(rows, index)
            if rows[0] == NO_MATCH:
                return nowhere(), np.nan
            return sources.stations.points[rows[0]], float(sources.line_numbers[rows[0]])
        if not receivers:
            raise ParameterError("stations need coordinates; give rps= and sps=, or receivers=")
        line = None if len(receivers.names) == 1 else relation.line
        return receivers.at(line, relation.station), _number(relation.line)

    def _rows_by_spans(
        self, lines: StationLines, record: Record, relation: Relation, along: float
    ) -> tuple[Array, Array]:
        """Return each trace's row among the receivers, and its component where that is named.

        The channels that a span steps over are its stations' other components, unless another
        span has them.
        """
        count = len(record.turns)
        rows, components = np.full(count, NO_MATCH), np.zeros(count, int)
        is_claimed = np.zeros(count, bool)
        for span in relation.spans:
            # Spans that say where they end count the recorder's channels, as SPS does.
            channels = record.turns + 1 if span.last_channel is None else record.channels
            last = span.last_channel or int(channels.max())
            nstations = (last - span.first_channel) // span.increment + 1
            turns, apart = np.divmod(channels - span.first_channel, span.increment)
            is_within = (turns >= 0) & (turns < nstations)
            if not is_within.any():
                continue
            own = lines.of_span(span, nstations, along)[np.where(is_within, turns, 0)]
            is_named = is_within & (apart == 0)
            if (is_disputed := is_named & is_claimed & (rows != own)).any():
                raise FormatError(
                    f"{self._relations_name}: the relations of record {record.ffid} overlap, with "
                    f"two receivers for channel {format_ranges(channels[is_disputed].tolist())}; "
                    "give each channel one"
                )
            these = is_named | (is_within & ~is_claimed & (len(span.components) != 1))
            rows[these] = own[these]
            if 1 < span.increment == len(span.components):
                components[these] = np.array(named_components(span.components))[apart[these]]
            is_claimed |= is_named & (span.last_channel is not None)
            lines.warn_of_other_places(own[these], span.point_index)
        return rows, components

    def _receiver_rows(self, lines: StationLines, record: Record, along: float) -> Array:
        """Return each trace's row among the receivers, where no relation names them."""
        rows = np.full(len(record.turns), NO_MATCH)
        if lines.stations.are_channels:
            for line in lines.names:
                rows = np.maximum(rows, lines.find(line, record.channels))
            return rows
        listed = np.flatnonzero(~np.isnan(lines.stations.points["x"]))
        if (split := self._spread.split) is not None and not np.isnan(along):
            return lines.find(None, self._around(lines, record.turns - split, along))
        if not np.isnan(record.receivers["station"]).all():
            numbers, indices = np.nan_to_num(record.receiver_lines), record.receiver_indices
            for number, index in set(zip(numbers.tolist(), indices.tolist())):
                these = (numbers == number) & (indices == index)
                stations = record.receivers["station"][these]
                rows[these] = lines.find(lines.name_of(number), stations, index)
            lines.warn_of_other_places(rows, indices)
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
        """Number the stations of a spread that rolls with the source; turn 0 is just beyond it."""
        step, first = lines.step(None), lines.stations.points["station"][lines.rows(None)[0]]
        spread = self._spread
        gap = max(
            (spread.near or 0) / abs(spread.dx or 1) - 0.25, -0.25 if spread.near == 0 else 0.05
        )
        place = (along - first) / step
        after, before = np.ceil(place + gap), np.floor(place - max(gap, 0.3))
        return np.asarray(first + step * np.where(turns >= 0, after + turns, before + 1 + turns))

    def _unsurveyed(self, record: Record) -> Array:
        """Place receivers that no table has: a spread of dx= stays put, with channel 1 at x0=."""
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
    tables: StationOptions, known: Stations | None
) -> tuple[Stations | None, Stations | None, Stations | None, Mapping[int, list[Relation]]]:
    """Read receivers, sources by station, sources by record, and each record number's shots."""
    receivers = sps.read_points(tables.rps, "R") if tables.rps else None
    sources = sps.read_points(tables.sps, "S") if tables.sps else None
    # The files of an SPS set share one header, which some of them may lack.
    stating = next((table for table in (receivers, sources) if table and table.unit), None)
    unit, heights = (stating.unit, stating.height_unit) if stating else (1.0, None)
    receivers, sources = (
        replace(x, unit=unit, height_unit=x.height_unit or heights) if x and not x.unit else x
        for x in (receivers, sources)
    )
    if not tables.rps:
        receivers = known or (read_receivers(tables.receivers) if tables.receivers else None)
    shots: Stations | None = None
    by_record: dict[int, Relation] = {}
    if tables.sources:
        sources, by_record = read_sources(tables.sources, by_record=False)
        if by_record and not (tables.shots or tables.xps):
            sources, shots = None, sources
    if tables.shots:
        shots, by_record = read_sources(tables.shots, by_record=True)
    if tables.xps:
        return receivers, sources, shots, sps.read_relations(tables.xps)
    return receivers, sources, shots, {ffid: [shot] for ffid, shot in by_record.items()}


def _xyz(points: Array) -> Array:
    return np.column_stack([np.ravel(points[name]) for name in "xyz"])


def _with_elevations(table: Stations, nearby: Sequence[Stations | None]) -> Stations:
    """Fill in the elevations that a table leaves blank among others, from nearby stations."""
    points = table.points.copy()
    is_blank = np.isnan(points["z"]) & ~np.isnan(points["x"] + points["y"])
    if not is_blank.any() or np.isnan(points["z"]).all():
        return table
    known = np.concatenate([_xyz(other.points) for other in nearby if other])
    points["z"] = nearby_elevations(_xyz(points), known)
    numbers = points["station"][is_blank]
    which = ", ".join(f"{number:g}" for number in numbers[:_MOST_NAMED])
    which = "some rows" if np.isnan(numbers).any() else f"station {which}"
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    warn(f"{table.name} has no elevation for {which}{more}; that of the neighbours is used")
    return replace(table, points=points)


def _at_known_heights(found: Located, record: Record) -> Located:
    """Give an end that no table has elevations for the headers', or else the other end's."""
    source, receivers = np.array(found.source), found.receivers.copy()
    for points, stated in ((source, record.source), (receivers, record.receivers)):
        points["z"] = np.where(np.isnan(points["z"]), stated["z"], points["z"])
    for points, others, end in ((source, receivers, "sources"), (receivers, source, "receivers")):
        is_blank = np.isnan(points["z"]) & ~np.isnan(points["x"])
        if is_blank.any() and np.nan_to_num(others["z"]).any():
            warn(f"nothing gives the elevations of the {end}; those of the other end are used")
            points["z"] = nearby_elevations(_xyz(points), _xyz(others)).reshape(points.shape)
    return replace(found, source=source, receivers=receivers)


def _number(line: str | None) -> float:
    try:
        return float(np.clip(float(line or "nan"), -1e9, 1e9))
    except ValueError:
        return np.nan
