"""Traces whose headers get their geometry from tables."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundroll.errors import DataError, warn
from groundroll.formats.ranges import format_ranges
from groundroll.formats.segy.places import PLACE, STATION_FIELDS, place_columns, point_indices
from groundroll.formats.segy.timing import valid_time_scalar
from groundroll.formats.tfile import TraceHeaders, apply_scalar
from groundroll.formats.units import length_name, metres_per
from groundroll.gather import AUXILIARY, SINGLE, Array
from groundroll.geometry.components import (
    is_marked_dead,
    listed_auxiliaries,
    seismic_codes,
    with_names,
)
from groundroll.geometry.coordinates import float_remap, in_degrees, scaled_coordinates
from groundroll.geometry.field import (
    Located,
    Record,
    RollingSpread,
    SurveyedSpread,
    nowhere,
)
from groundroll.reading.files import InputFile
from groundroll.reading.index import Index
from groundroll.reading.joined_source import JoinedSource
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.source import Source, Traces

_MOST_NAMED = 8


class _Repeats(NamedTuple):
    """The records that share one number: the first trace of each, and its source station."""

    firsts: Array
    stations: tuple[float, ...]


class PlacedSource(Source):
    """Traces with the tables' geometry. Shots and channels that those lack are named, and blank."""

    def __init__(self, traces: JoinedSource, tables: InputOptions, spread: GeometryOptions) -> None:
        self._traces, self._options = traces, spread
        self.name, self.layout, self.first_delay = traces.name, traces.layout, traces.first_delay
        self.ntraces, self.nsamples = traces.ntraces, traces.nsamples
        self.dt, self.t0 = traces.dt, traces.t0
        self._own_unit = metres_per(traces.length_unit or "")
        stated = metres_per(spread.xunit or "")
        # Tables first, as a slip in one should not wait for the scan of the headers.
        surveyed = SurveyedSpread(tables, spread, self._own_unit) if tables.paths else None
        self._tables = tuple(map(InputFile.at, filter(os.path.isfile, tables.paths)))
        doubtful = surveyed.repeated if surveyed else set()
        self._records = Index.of(_record_numbers(traces, doubtful))
        self._numbers = {
            ffid: number for number, ffid in enumerate(self._records.keys[:, 0].tolist())
        }
        self._repeats = self._find_repeats(doubtful, surveyed.repeated if surveyed else set())
        self._geometry = surveyed or self._rolling_spread(tables)
        unit = surveyed.unit if surveyed else stated or self._own_unit
        self.length_unit = length_name(unit) if unit else None
        self._midpoint_phase = 0.0
        self._last: tuple[tuple[int, int], dict[str, Array]] | None = None
        self._survey_matches()

    @property
    def files(self) -> tuple[InputFile, ...]:
        return self._traces.files + self._tables

    @property
    def paths(self) -> list[Path]:
        return self._traces.paths + [file.path for file in self._tables]

    def read(self, numbers: Array) -> Traces:
        traces = self._traces.read(numbers)
        assert traces.headers
        return self._traces.with_headers(traces, self._placed(numbers, traces.headers))

    def headers(self, numbers: Array) -> TraceHeaders:
        return self._placed(numbers, self._traces.headers(numbers))

    def file_headers(self) -> tuple[bytes, bytes]:
        return self._traces.file_headers(self.length_unit)

    def _find_repeats(self, doubtful: set[int], expected: set[int]) -> dict[int, _Repeats]:
        """Find the numbers that several records have, as when a new tape starts them again."""
        repeats = {}
        for ffid, number in () if self._options.components else self._numbers.items():
            entry = self._records[number]
            if len(entry.runs) == 1 and ffid not in doubtful:
                continue
            traces = entry.traces
            headers = self._traces.headers(traces)
            firsts = _restarts(headers["tracf"].astype(np.int64), headers["trid"])
            stations = tuple(_source_stations(headers)[np.r_[firsts[1:], len(traces)] - 1].tolist())
            # Channels also start again from one receiver line or component to the next.
            are_apart = (traces[firsts[1:]] > traces[firsts[1:] - 1] + 1).all()
            if len(firsts) > 1 and (are_apart or ffid in expected or np.ptp(stations) > 0):
                repeats[ffid] = _Repeats(traces[firsts], stations)
        return repeats

    def _shots(self, ffid: int) -> list[Array]:
        """Return the traces of each record with this number."""
        traces = self._records[self._numbers[ffid]].traces
        if ffid not in self._repeats:
            return [traces]
        return np.split(traces, np.searchsorted(traces, self._repeats[ffid].firsts[1:]))

    def _rolling_spread(self, tables: InputOptions) -> RollingSpread:
        firsts = {
            (ffid, repeat): int(traces[0])
            for ffid in self._numbers
            for repeat, traces in enumerate(self._shots(ffid))
        }
        tests = np.searchsorted(self._traces.tests_before, sorted(firsts.values()), side="right")
        records = sorted(firsts, key=firsts.__getitem__)
        return RollingSpread(tables, self._options, records, np.diff(tests))

    def _placed(self, numbers: Array, headers: TraceHeaders) -> TraceHeaders:
        for ffid in np.unique(headers["fldr"]).tolist():
            is_its = headers["fldr"] == ffid
            for repeat, traces in enumerate(self._shots(ffid)):
                rows = np.flatnonzero(is_its & (numbers >= traces[0]) & (numbers <= traces[-1]))
                if not len(rows):
                    continue
                if not (last := self._last) or last[0] != (ffid, repeat):
                    is_whole = np.array_equal(traces, numbers[rows])
                    own = TraceHeaders(headers.table[rows], headers.names)
                    whole = own if is_whole else self._traces.headers(traces)
                    self._last = last = (ffid, repeat), self._columns(whole, repeat)
                among = np.searchsorted(traces, numbers[rows])
                for name, values in last[1].items():
                    headers[name][rows] = values[among]
        return headers

    def _record(self, headers: TraceHeaders, repeat: int) -> tuple[Array, Array, Record | None]:
        """Return each trace's channel, the rows on the spread, and what is known of those."""
        options, channels = self._options, headers["tracf"].astype(np.int64)
        components = seismic_codes(headers["trid"], options.trid)
        if len(np.unique(components[components >= 0])) <= 1:
            components[is_marked_dead(headers["trid"])] = max(components.max(), SINGLE)
        if options.aux:
            components[listed_auxiliaries(options.aux, channels)] = AUXILIARY
        if not np.ptp(channels[components >= 0] if components.max() >= 0 else channels):
            channels = np.where(components >= 0, np.cumsum(components >= 0), 0)
        components[channels <= 0] = AUXILIARY
        if options.components:
            components = with_names(components, options.components, channels)
        rows = np.flatnonzero(components >= 0)
        if not len(rows):
            return channels, rows, None
        others = np.setdiff1d(channels[(components < 0) & (channels > 0)], channels[rows])
        turns = channels[rows] - 1 - np.searchsorted(others, channels[rows])
        if len(kinds := np.unique(components[rows])) > 1 and len(np.unique(turns)) == len(rows):
            for kind in kinds:
                own = components[rows] == kind
                turns[own] = np.argsort(np.argsort(turns[own]))
        ffid, stated = int(headers["fldr"][0]), self._as_stated(headers, rows)
        source_indices, receiver_indices = point_indices(headers)
        indices = int(source_indices[rows[0]]), receiver_indices[rows]
        namesakes = self._repeats[ffid].stations if ffid in self._repeats else ()
        record = Record(ffid, channels[rows], turns, *stated, *indices, repeat, namesakes)
        return channels, rows, record

    def _as_stated(self, headers: TraceHeaders, rows: Array) -> tuple[Array, float, Array, Array]:
        """Return the source, its line, the receivers and their lines, by the headers as read."""
        scale = (self._own_unit or 0) / (metres_per(self.length_unit or "") or 1.0) or 1.0
        places = scaled_coordinates(headers, self._options.scalco)
        # Angles and misread floats are on no table's grid.
        is_unusable = in_degrees(places, headers["counit"])[1].any() or "gx" in float_remap(headers)
        places = places[rows] * scale * (not is_unusable)
        numbers = {name: headers[key][rows] for name, key in STATION_FIELDS.items()}
        source, receivers = nowhere(), nowhere(len(rows))
        if np.ptp(places[:, 2:], axis=0).any():
            receivers["x"], receivers["y"] = places[:, 2:].T
        if places.any():
            source["x"], source["y"] = places[0, :2]
        heights = {
            key: apply_scalar(headers[key], headers["scalel"])[rows] * scale
            for key in ("selev", "gelev", "sdepth")
        }
        source["depth"] = heights["sdepth"][0]
        if heights["selev"].any() or heights["gelev"].any():
            source["z"], receivers["z"] = heights["selev"][0], heights["gelev"]
        source["station"] = _source_stations(headers)[rows[0]] or np.nan
        if numbers["receiver_station"].any():
            receivers["station"] = numbers["receiver_station"]
        return source, numbers["source_line"][0], receivers, numbers["receiver_line"] * 1.0

    def _columns(self, headers: TraceHeaders, repeat: int) -> dict[str, Array]:
        """Return new header values for all traces of one record."""
        channels, rows, record = self._record(headers, repeat)
        places, signs = np.full(len(channels), np.nan, PLACE), np.ones(len(channels))
        if record is None:
            return {}
        found = self._geometry.locate(record)
        is_placed = _is_placed(found)
        rows, source, receivers = rows[is_placed], found.source, found.receivers[is_placed]
        values = {
            "source_line": found.source_line,
            "source_station": source["station"],
            "receiver_line": found.receiver_lines[is_placed],
            "receiver_station": receivers["station"],
            "sx": source["x"],
            "sy": source["y"],
            "selev": source["z"],
            "sdepth": source["depth"],
            "gx": receivers["x"],
            "gy": receivers["y"],
            "gelev": receivers["z"],
        }
        for name, column in values.items():
            places[name][rows] = column
        columns = {"tracf": np.where(channels > 0, channels, headers["tracf"])}
        if found.components is not None and (named := found.components[is_placed]).any():
            codes = columns["trid"] = headers["trid"].copy()
            is_new = (named > 0) & (seismic_codes(codes[rows]) == SINGLE)
            codes[rows[is_new]] = named[is_new]
        if not np.isnan(found.along):
            signs[rows] = np.where(receivers["station"] < found.along, -1, 1)
            columns["cdp"] = np.zeros(len(channels), np.int64)
            shot = np.rint(found.along / found.step - self._midpoint_phase)
            columns["cdp"][rows] = shot + np.floor(receivers["station"] / found.step + 0.25)
        elif not np.ptp(np.r_[receivers["y"], source["y"]]):
            signs[rows] = np.where(receivers["x"] < source["x"], -1, 1)
        scalar = -valid_time_scalar(headers["tscalar"][rows])
        for key, times in (
            ("sstat", source["static"]),
            ("gstat", receivers["static"]),
            ("sut", source["uphole"]),
        ):
            if np.nan_to_num(times).any():
                columns[key] = np.zeros(len(channels), np.int64)
                scaled = apply_scalar(np.nan_to_num(times), scalar)
                columns[key][rows] = np.rint(np.clip(scaled, -(2**15), 2**15 - 1))
        # The indices stay as recorded, so that the output can be placed again.
        places["source_index"], places["receiver_index"] = point_indices(headers)
        return columns | place_columns(places, signs)

    def _survey_matches(self) -> None:
        shots: list[int] = []
        channels: dict[str, list[int]] = defaultdict(list)
        phases, matched = 0j, 0
        for repeat, traces in (
            shot for ffid in self._numbers for shot in enumerate(self._shots(ffid))
        ):
            headers = self._traces.headers(traces)
            numbers, rows, record = self._record(headers, repeat)
            if record is None:
                continue
            has_several = len(_restarts(record.channels, headers["trid"][rows])) > 1
            if has_several and not self._options.components:
                warn(
                    "a record's channels start again, as if it held several shots, but all get one "
                    "geometry; give each shot its own record number (see ffidfrom=)"
                )
            is_seismic = (seismic_codes(headers["trid"]) >= 0) & (not self._options.aux)
            unnumbered = numbers[(numbers <= 0) & is_seismic]
            found = self._geometry.locate(record)
            is_placed = _is_placed(found)
            matched += int(is_placed.any())
            phases += np.nan_to_num(np.exp(2j * np.pi * found.along / found.step))
            if not is_placed.any():
                shots.append(record.ffid)
            elif len(lacking := np.r_[record.channels[~is_placed], unnumbered]):
                channels[format_ranges(lacking)].append(record.ffid)
        # Sources halfway between stations would otherwise fall now in one bin, now in the next.
        self._midpoint_phase = float(np.angle(phases * np.exp(-0.5j * np.pi)) / (2 * np.pi) + 0.25)
        if not matched:
            raise DataError(
                f"the geometry matches none of records {format_ranges(self._numbers)}; check its "
                "record numbers, lines and stations, or number the files with ffidfrom="
            )
        if shots:
            warn(
                f"the geometry has no match for record {format_ranges(shots)}, which is left blank"
            )
        _warn_of_channels(channels)


def _is_placed(found: Located) -> Array:
    ends = found.receivers["x"] + found.receivers["y"] + found.source["x"] + found.source["y"]
    return np.asarray(~np.isnan(ends))


def _record_numbers(traces: Source, doubtful: set[int]) -> Iterator[Array]:
    """Yield blocks of record numbers, and add those whose source changes to ``doubtful``."""
    last = np.zeros((0, 2), np.int32)
    for table in traces.header_blocks():
        pairs = np.r_[last, np.column_stack([table["fldr"], table["ep"]])]
        same_record, same_source = (pairs[1:] == pairs[:-1]).T
        doubtful.update(pairs[1:, 0][same_record & ~same_source].tolist())
        last = pairs[-1:]
        yield table["fldr"][:, None]


def _source_stations(headers: TraceHeaders) -> Array:
    """Return each trace's source station, with its fraction where the headers keep one."""
    exact, whole = apply_scalar(headers["shnum"], headers["shsca"]), headers["ep"]
    return np.where(np.floor(exact) == whole, exact, whole)


def _restarts(channels: Array, codes: Array) -> Array:
    """Return the first row of each pass through the channels, if most of them come again.

    A channel that comes again at once is another component's, and starts no pass.
    """
    sensors = channels * 2**16 + codes
    rows = np.flatnonzero(np.r_[True, np.diff(sensors) != 0])
    firsts: list[int] = [0]
    seen: set[int] = set()
    for row in rows.tolist() if len(rows) > 1.5 * len(np.unique(sensors)) else ():
        if sensors[row] in seen:
            firsts.append(row)
            seen.clear()
        seen.add(sensors[row])
    return np.array(firsts)


def _warn_of_channels(records: Mapping[str, list[int]]) -> None:
    named = [
        f"channel {which} of record {format_ranges(ffids)}" for which, ffids in records.items()
    ]
    rest = [ffid for ffids in list(records.values())[_MOST_NAMED:] for ffid in ffids]
    more = [f"some of record {format_ranges(rest)}"] if rest else []
    if named:
        warn(
            f"the geometry has no match for {'; '.join(named[:_MOST_NAMED] + more)}; those traces "
            "are left blank, and filters pass them unchanged"
        )
