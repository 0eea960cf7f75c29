"""The recording of nodes or of a fibre, as the traces of its shots."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats.recordings.detection import segments_of
from groundroll.formats.recordings.segments import Segment, Sensor
from groundroll.formats.segy.places import PLACE, place_columns
from groundroll.formats.tables.shot_times import read_shot_times
from groundroll.formats.tfile import KEYS, TraceHeaders
from groundroll.gather import Array, require_time_axis
from groundroll.geometry.sensors import Spread, fibre_spread, node_spread, some_codes
from groundroll.options import given_values
from groundroll.progress import Progress
from groundroll.reading.cutting import SAME_INTERVAL, Rows, cut_shots
from groundroll.reading.files import InputFile
from groundroll.reading.index import require_room
from groundroll.reading.options import InputOptions
from groundroll.reading.shot_windows import Window, windows_as_cut, windows_at
from groundroll.reading.source import Source, Traces, as_in_rsf

_CUT_AT_ONCE = 2**24  # Samples of the shots that are cut together, and kept for the next read.
_UTC = 4  # SEG-Y's code of that time basis.
_OF_OTHER_FORMATS = ("su", "endian", "format", "ns", "dt", "remap", "sampleendian", "xps")


class RecordedSource(Source):
    """Each shot has a trace for every sensor that was recording then."""

    def __init__(self, name: str, paths: Sequence[Path], options: InputOptions) -> None:
        for unused in given_values(options).keys() & set(_OF_OTHER_FORMATS):
            raise ParameterError(f"{unused}= does not apply to nodes or a fibre; drop it")
        times = _shot_times(options)  # A slip in the table should not wait for the scan.
        self.name, self._files = name, {path: InputFile.at(path) for path in paths}
        segments = _of_one_kind(_scanned(paths), name)
        self.dt = as_in_rsf(float(f"{segments[0].dt:.7g}"))
        if options.listen:
            self.t0 = options.t0 or 0.0
            self._windows = windows_at(segments, times, self.t0, options.listen)
            self.nsamples = max(round((options.listen - self.t0) / self.dt), 1)
        else:
            self._windows, t0 = windows_as_cut(segments, options.ffidfrom)
            self.t0 = t0 if options.t0 is None else options.t0
            self.nsamples = max(round((x.t0 - t0) / self.dt) + x.nsamples for x in segments)
        require_time_axis(self.t0, self.dt)
        self._sensors, self._spread = _spread_of(segments, options.receivers)
        self.stations = self._spread.stations
        """Where the receivers are, by the table or by the files; None if neither says."""
        self._is_fibre = segments[0].sensor is None
        has_metres = any(x.places and not x.places.in_degrees for x in segments)
        self.length_unit = "m" if has_metres or (self._is_fibre and not options.receivers) else None
        sizes = [len(self._channels_of(window)) for window in self._windows]
        require_room(str(self._windows[int(np.argmax(sizes))].record), max(sizes), self.nsamples)
        self._firsts, self.ntraces = np.cumsum([0, *sizes]), sum(sizes)
        self._shots_at_once = max(1, _CUT_AT_ONCE // (max(sizes) * self.nsamples))
        self._cut: dict[int, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cut": {}}

    @property
    def files(self) -> tuple[InputFile, ...]:
        return tuple(self._files.values())

    def read(self, numbers: Array) -> Traces:
        parts = [self._samples_of(shot)[rows] for shot, rows in self._by_shot(numbers)]
        return Traces(np.concatenate(parts), self.headers(numbers))

    def headers(self, numbers: Array) -> TraceHeaders:
        tables = [self._table_of(self._windows[shot], own) for shot, own in self._by_shot(numbers)]
        return TraceHeaders(np.concatenate(tables))

    def _by_shot(self, numbers: Array) -> Iterator[tuple[int, Array]]:
        """Yield each run of these traces in one shot: the shot, and their rows in it."""
        shots = np.searchsorted(self._firsts, numbers, side="right") - 1
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(shots)) + 1), len(numbers)]):
            yield int(shots[start]), numbers[start:stop] - self._firsts[shots[start]]

    def _channels_of(self, window: Window) -> Array:
        """The places in the spread of a shot's traces."""
        if self._is_fibre:
            return np.arange(len(self._spread.channels))
        return np.unique([self._sensors[segment.sensor] for segment in window.segments])

    def _samples_of(self, shot: int) -> Array:
        cut = self._cut
        if shot not in cut:
            # A node's file is slow to open and holds many shots, so a run through them reads ahead.
            is_onward = bool(cut) and 0 < shot - max(cut) <= self._shots_at_once
            count = self._shots_at_once if is_onward else 1
            windows = self._windows[shot : shot + (1 if self._is_fibre else count)]
            for path in {segment.path for window in windows for segment in window.segments}:
                self._files[path].require_unchanged()
            samples = cut_shots(windows, list(map(self._rows_of, windows)), self.dt, self.nsamples)
            self._cut = cut = dict(enumerate(samples, shot))
        return cut[shot]

    def _rows_of(self, window: Window) -> Rows:
        channels = self._channels_of(window)
        if self._is_fibre:
            return {None: (self._spread.origins, channels)}
        rows = {channel: np.array([row]) for row, channel in enumerate(channels.tolist())}
        first = np.zeros(1, int)
        return {x.sensor: (first, rows[self._sensors[x.sensor]]) for x in window.segments}

    def _table_of(self, window: Window, rows: Array) -> Array:
        numbers = self._channels_of(window)[rows]
        channels = self._spread.channels[numbers]
        places, in_degrees = np.full(len(rows), np.nan, PLACE), np.zeros(len(rows), bool)
        places["receiver_line"], places["receiver_station"] = channels["line"], channels["station"]
        stated = {self._sensors[x.sensor]: x.places for x in window.segments if x.places}
        for row, number in enumerate(numbers.tolist() if stated else ()):
            if own := stated.get(number):
                in_degrees[row] = own.in_degrees
                for name, value in zip(("gx", "gy", "gelev", "sx", "sy", "selev"), own[0] + own[1]):
                    places[name][row] = value
        fired = np.datetime64(window.time, "ns").astype("datetime64[s]").item().timetuple()
        columns = {
            **place_columns(places, 1.0, in_degrees),
            **dict(zip(("year", "day"), (fired.tm_year, fired.tm_yday))),
            **dict(zip(("hour", "minute", "sec", "timbas"), (*fired[3:6], _UTC))),
            "fldr": window.record,
            "tracf": channels["turn"],
            "trid": channels["component"],
        }
        headers = TraceHeaders(np.zeros((len(rows), len(KEYS)), np.int32))
        for name, values in columns.items():
            headers[name][:] = values
        return headers.table


def _shot_times(options: InputOptions) -> dict[int, int]:
    times = read_shot_times(options.shots) if options.shots else {}
    if times and not options.listen:
        raise ParameterError(
            f"{options.shots} has the shots' times; give listen=, the seconds to keep after each"
        )
    if options.listen and not times:
        raise ParameterError("listen= cuts at the shots' times; give shots= a column headed time")
    if options.listen and (options.t0 or 0) >= options.listen:
        raise ParameterError("t0= must come before listen=; both count from the shot")
    return times


def _scanned(paths: Sequence[Path]) -> list[Segment]:
    segments = []
    with closing(Progress("reading headers", len(paths))) as progress:
        for path in paths:
            segments += segments_of(path)
            progress.advance(1)
    return segments


def _of_one_kind(segments: list[Segment], name: str) -> list[Segment]:
    """Those with the interval of most samples. A node also logs its battery, at a slower rate."""
    if not segments:
        raise FormatError(f"{name} holds no samples; check the files")
    if len({segment.sensor is None for segment in segments}) > 1:
        raise FormatError(f"{name} has both nodes and a fibre; import them apart")
    counts = Counter[float]()
    for segment in segments:
        counts[segment.dt] += segment.nsamples
    usual = counts.most_common(1)[0][0]
    others = [x for x in segments if abs(x.dt / usual - 1) > SAME_INTERVAL]
    if others:
        names = sorted({".".join(x.sensor) if x.sensor else x.path.name for x in others})
        warn(f"leaving out what is not sampled at {usual * 1e3:g} ms: {some_codes(names)}")
    left_out = set(others)
    return [segment for segment in segments if segment not in left_out]


def _spread_of(
    segments: list[Segment], receivers: str | None
) -> tuple[dict[Sensor | None, int], Spread]:
    """The spread, and the place in it of each node's sensor."""
    if (distances := segments[0].distances) is None:
        sensors = list(dict.fromkeys(x.sensor for x in segments if x.sensor))
        stated = {x.sensor: x.places for x in segments if x.sensor and x.places}
        spread = node_spread(sensors, stated, receivers)
        return {sensors[origin]: row for row, origin in enumerate(spread.origins)}, spread
    for other in segments:
        assert other.distances is not None
        is_alike = len(other.distances) == len(distances)
        if not (is_alike and np.allclose(other.distances, distances, 0, 1e-3, equal_nan=True)):
            raise FormatError(
                f"{other.path} has other channels than {segments[0].path}; import them apart"
            )
    return {}, fibre_spread(distances, receivers)
