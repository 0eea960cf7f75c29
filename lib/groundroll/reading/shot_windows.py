"""Which part of a recording makes each shot: by a table of times, or as the files are cut."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.ranges import format_ranges
from groundroll.formats.recordings.segments import SECOND, Segment, clock
from groundroll.reading.joined_source import numbers_in_names

_LONGEST_RECORD = 100.0  # s. An uncorrelated sweep and its listening time are shorter.
_SAME_START = 2  # Samples by which the nodes of one shot may start apart.


@dataclass(frozen=True)
class Window:
    """One shot."""

    record: int
    time: int
    """When it was fired."""
    start: int
    """Of its first sample."""
    segments: tuple[Segment, ...]
    """Those that have some of its samples."""


def windows_at(
    segments: Sequence[Segment], times: Mapping[int, int], t0: float, listen: float
) -> list[Window]:
    """Cut at each record's time. Shots that nothing recorded are named, and left out."""
    starts, stops = np.array([(segment.start, segment.stop) for segment in segments]).T
    windows, missed = [], []
    for record, time in times.items():
        start, stop = (time + round(SECOND * seconds) for seconds in (t0, listen))
        if len(found := np.flatnonzero((starts < stop) & (stops > max(start, time)))):
            touched = np.flatnonzero((starts < stop + SECOND) & (stops > start - SECOND))
            live = {segments[number].sensor for number in found.tolist()}
            own = tuple(segments[n] for n in touched.tolist() if segments[n].sensor in live)
            windows.append(Window(record, time, start, own))
        else:
            missed.append(record)
    if not windows:
        raise DataError(
            f"the shots run from {clock(min(times.values()))} to {clock(max(times.values()))}, and "
            f"the recording from {clock(starts.min())} to {clock(stops.max())}; give the shots' "
            "times in UTC, and the files that cover them"
        )
    if missed:
        warn(f"nothing was recorded at the time of record {format_ranges(missed)}; it is left out")
    return windows


def windows_as_cut(segments: Sequence[Segment], ffidfrom: str | None) -> tuple[list[Window], float]:
    """Take segments that start together for a shot. Also returns the first sample's time."""
    longest = max(segments, key=lambda segment: segment.nsamples)
    if (seconds := longest.nsamples * longest.dt) > _LONGEST_RECORD:
        raise ParameterError(
            f"{longest.path} is a continuous record of {seconds:.0f} s; give shots= a table with "
            "each shot's ffid, time and place, and listen= the seconds to keep"
        )
    fired = {segment: segment.start - round(segment.t0 * SECOND) for segment in segments}
    shots: dict[tuple[int, int], list[Segment]] = defaultdict(list)
    first, turns = None, Counter[tuple[object, int]]()
    for segment in sorted(segments, key=fired.__getitem__):
        if first is None or fired[segment] - first > _SAME_START * segment.dt * SECOND:
            first = fired[segment]
        # Files that have no clock all start at one time.
        turns[segment.sensor, first] += 1
        shots[first, turns[segment.sensor, first]].append(segment)
    groups = [shots[key] for key in sorted(shots)]
    ends = {(segment.sensor, segment.stop) for segment in segments}
    if any((segment.sensor, segment.start) in ends for segment in segments):
        warn(
            "the files follow one another with no gap, but each is taken as a shot; to cut a "
            "continuous record, give shots= a column time, and listen="
        )
    t0 = min(segment.t0 for segment in segments)
    times = [sorted(map(fired.__getitem__, group))[len(group) // 2] for group in groups]
    return [
        Window(record, time, time + round(t0 * SECOND), tuple(group))
        for record, time, group in zip(_record_numbers(groups, ffidfrom), times, groups)
    ], t0


def _record_numbers(groups: list[list[Segment]], ffidfrom: str | None) -> list[int]:
    """By the files' names where each shot has one file, and else by order in time."""
    files = [{str(segment.path) for segment in group} for group in groups]
    is_one_each = all(len(names) == 1 for names in files)
    by_name = numbers_in_names([min(names) for names in files]) if is_one_each else None
    if ffidfrom == "name" and not by_name:
        raise ParameterError("ffidfrom=name needs one file a shot, with a number in its name")
    numbers = by_name if by_name and ffidfrom != "order" else list(range(1, len(groups) + 1))
    if ffidfrom not in ("name", "order") and len(groups) > 1:
        warn(
            f"the files have no record numbers, so the shots are numbered by "
            f"{'name' if by_name else 'order'}, {numbers[0]} to {numbers[-1]}; see ffidfrom="
        )
    return numbers
