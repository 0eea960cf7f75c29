"""Traces whose headers get their geometry from tables."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundroll.errors import DataError, warn
from groundroll.formats.ranges import format_ranges
from groundroll.formats.tables.stations import Stations
from groundroll.formats.tfile import TraceHeaders
from groundroll.formats.units import length_name, metres_per
from groundroll.gather import Array
from groundroll.geometry.components import (
    seismic_codes,
)
from groundroll.geometry.record_headers import (
    RecordHeaders,
    are_placed,
    channel_restarts,
    source_stations,
)
from groundroll.geometry.spreads import (
    RollingSpread,
    SurveyedSpread,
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

    def __init__(
        self,
        traces: JoinedSource,
        tables: InputOptions,
        spread: GeometryOptions,
        receivers: Stations | None = None,
    ) -> None:
        """``receivers`` are a recording's stations, which stand for the table of that name."""
        self._traces, self._options = traces, spread
        self.name, self.layout, self.first_delay = traces.name, traces.layout, traces.first_delay
        self.ntraces, self.nsamples = traces.ntraces, traces.nsamples
        self.dt, self.t0 = traces.dt, traces.t0
        own_unit = metres_per(traces.length_unit or "")
        stated = metres_per(spread.xunit or "")
        # Tables first, as a slip in one should not wait for the scan of the headers.
        surveyed = SurveyedSpread(tables, spread, own_unit, receivers) if tables.paths else None
        self._tables = tuple(map(InputFile.at, filter(os.path.isfile, tables.paths)))
        doubtful = surveyed.repeated if surveyed else set()
        self._records = Index.of(_record_numbers(traces, doubtful))
        self._numbers = {
            ffid: number for number, ffid in enumerate(self._records.keys[:, 0].tolist())
        }
        self._repeats = self._find_repeats(doubtful, surveyed.repeated if surveyed else set())
        unit = surveyed.unit if surveyed else stated or own_unit
        self.length_unit = length_name(unit) if unit else None
        self._headers = RecordHeaders(
            surveyed or self._rolling_spread(tables),
            spread,
            own_unit / (unit or 1.0) if own_unit else 1.0,
            {ffid: repeats.stations for ffid, repeats in self._repeats.items()},
        )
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
            firsts = channel_restarts(headers["tracf"].astype(np.int64), headers["trid"])
            stations = tuple(source_stations(headers)[np.r_[firsts[1:], len(traces)] - 1].tolist())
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
                    self._last = last = (ffid, repeat), self._headers.columns(whole, repeat)
                among = np.searchsorted(traces, numbers[rows])
                for name, values in last[1].items():
                    headers[name][rows] = values[among]
        return headers

    def _survey_matches(self) -> None:
        shots: list[int] = []
        channels: dict[str, list[int]] = defaultdict(list)
        phases, matched = 0j, 0
        for repeat, traces in (
            shot for ffid in self._numbers for shot in enumerate(self._shots(ffid))
        ):
            headers = self._traces.headers(traces)
            numbers, rows, record = self._headers.read(headers, repeat)
            if record is None:
                continue
            has_several = len(channel_restarts(record.channels, headers["trid"][rows])) > 1
            if has_several and not self._options.components:
                warn(
                    "a record's channels start again, as if it held several shots, but all get one "
                    "geometry; give each shot its own record number (see ffidfrom=)"
                )
            is_seismic = (seismic_codes(headers["trid"]) >= 0) & (not self._options.aux)
            unnumbered = numbers[(numbers <= 0) & is_seismic]
            found = self._headers.spread.locate(record)
            is_placed = are_placed(found)
            matched += int(is_placed.any())
            phases += np.nan_to_num(np.exp(2j * np.pi * found.along / found.step))
            if not is_placed.any():
                shots.append(record.ffid)
            elif len(lacking := np.r_[record.channels[~is_placed], unnumbered]):
                channels[format_ranges(lacking)].append(record.ffid)
        # Sources halfway between stations would otherwise fall now in one bin, now in the next.
        turned = np.angle(phases * np.exp(-0.5j * np.pi))
        self._headers.midpoint_phase = float(turned / (2 * np.pi) + 0.25)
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


def _record_numbers(traces: Source, doubtful: set[int]) -> Iterator[Array]:
    """Yield blocks of record numbers, and add those whose source changes to ``doubtful``."""
    last = np.zeros((0, 2), np.int32)
    for table in traces.header_blocks():
        pairs = np.r_[last, np.column_stack([table["fldr"], table["ep"]])]
        same_record, same_source = (pairs[1:] == pairs[:-1]).T
        doubtful.update(pairs[1:, 0][same_record & ~same_source].tolist())
        last = pairs[-1:]
        yield table["fldr"][:, None]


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
