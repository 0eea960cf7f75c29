"""Bad traces as a list that a processor can edit, and their mending."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundroll.analysis.bad_traces import bridged, find_bad_traces
from groundroll.analysis.hum import find_hum, hum_of
from groundroll.errors import GroundrollError, warn
from groundroll.formats.pick_tables import RECORD_HEADS, seconds
from groundroll.formats.ranges import parse_ranges
from groundroll.formats.table import Table, read_table
from groundroll.gather import Array, Gather
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces

TITLE = "# groundroll edits, version 1"
HEADS = ("ffid", "channel", "fault", "action", "start", "end", "value")
# In the order that they are applied.
ACTIONS = {
    "not finite": "zero",
    "bias": "subtract",
    "spike": "bridge",
    "hum": "notch",
    "burst": "mute",
    "hot": "divide",
    "reversed": "flip",
    "dead": "kill",
}
_OTHER_WORDS = {
    **{fault.replace(" ", ""): action for fault, action in ACTIONS.items()},
    **{action: action for action in (*ACTIONS.values(), "keep")},
    "reverse": "flip",
    "despike": "bridge",
    "noisy": "kill",
    "ok": "keep",
    "skip": "keep",
}
_LEAST_BIAS = 0.3  # Of the median amplitude. A smaller one is not worth a row.
_NEAR_TRACES = 12
_EVERY = ("all", "*")


@dataclass(frozen=True)
class Edit:
    channel: int
    """Its number in the headers if each trace of the shot has its own, or else its place from 1."""
    action: str
    fault: str = ""
    start: float = np.nan
    end: float = np.nan
    """Times of the first and last sample."""
    value: float = np.nan
    """The bias, the gain, or the hum's frequency."""

    def row(self, ffid: str) -> str:
        numbers = ("-" if np.isnan(x) else f"{x:.8g}" for x in (self.start, self.end, self.value))
        fault = self.fault.replace(" ", "-")
        return "\t".join([ffid, str(self.channel), fault, self.action, *numbers])


def channels_of(shot: Shot) -> Array:
    """Auxiliary traces may be numbered apart, and get 0 then."""
    places, seismic = np.arange(shot.gather.ntraces) + 1, shot.placement.seismic
    if shot.headers is None:
        return places
    numbers = shot.headers["tracf"].astype(int)
    if len(np.unique(numbers[seismic])) < max(seismic.sum(), 2):
        return places
    return np.where(seismic | ~np.isin(numbers, numbers[seismic]), numbers, 0)


def find_edits(shot: Shot) -> list[Edit]:
    """By channel. Values are rounded as a list holds them, so both mend alike."""
    channels, whole = channels_of(shot), shot.gather.without_auxiliaries()
    is_finite = np.isfinite(whole.samples)
    found = [
        (trace, "not finite", np.nan, np.nan, np.nan)
        for trace in np.flatnonzero(~is_finite.all(axis=1))
    ]
    whole = whole.with_samples(np.where(is_finite, whole.samples, 0))
    for piece in pieces(whole, whole_shot=True):
        gather = piece.gather
        if not np.ptp(gather.offsets):  # With no geometry, the next channel is the next receiver.
            gather = replace(gather, offsets=np.arange(gather.ntraces) + 1e3)
        found += [(piece.traces[trace], *rest) for trace, *rest in _faults(gather)]  # type: ignore[misc]
    edits = [
        Edit(int(channels[trace]), ACTIONS[fault], fault, *(float(f"{x:.8g}") for x in numbers))
        for trace, fault, *numbers in found
    ]
    return sorted(edits, key=lambda edit: edit.channel)


def _faults(gather: Gather) -> Iterator[tuple[int, str, float, float, float]]:
    times, none = gather.times, np.nan
    # Hum would pass for a hot trace, and a spike would hide hum.
    hum = find_hum(gather.with_samples(find_bad_traces(gather, compare=False).edited))
    quiet = gather.samples.copy()
    for trace in np.flatnonzero(hum).tolist():
        quiet[trace] -= hum_of(quiet[trace], gather.dt, hum[trace])
        yield trace, "hum", none, none, round(hum[trace], 3)
    bad = find_bad_traces(gather.with_samples(quiet))
    is_dead = bad.dead
    is_biased = np.abs(bad.bias) > _LEAST_BIAS * np.median(np.abs(quiet), axis=1)
    for trace in np.flatnonzero(is_biased & ~is_dead).tolist():
        yield trace, "bias", none, none, float(f"{bad.bias[trace]:.6g}")
    for trace in np.unique(bad.spikes[:, 0]):
        samples = np.unique(bad.spikes[bad.spikes[:, 0] == trace, 1])
        for run in np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1):
            yield trace, "spike", times[run[0]], times[run[-1]], none
    for trace, first, end in (*bad.bursts, *_late_bursts_at_source(bad.mended)):
        yield trace, "burst", times[first], times[end - 1], none
    for trace in np.flatnonzero(bad.hot).tolist():
        yield trace, "hot", none, none, float(f"{abs(bad.gains[trace]):.4g}")
    for trace in np.flatnonzero(bad.reversed & ~is_dead).tolist():
        yield trace, "reversed", none, none, none
    for trace in np.flatnonzero(is_dead).tolist():
        yield trace, "dead", none, none, none


def _late_bursts_at_source(gather: Gather) -> Array:
    """Beside the source any amplitude is allowed, but not one that only begins late."""
    if gather.lines is not None:
        return np.zeros((0, 3), int)
    traces = np.sort(np.argsort(np.abs(gather.offsets), kind="stable")[:_NEAR_TRACES])
    near = gather.take(traces)
    bursts = find_bad_traces(replace(near, offsets=near.offsets + 1e5)).bursts
    is_late = bursts[:, 1] > gather.nsamples / 3
    bursts = bursts[is_late & ~np.isin(bursts[:, 0], bursts[~is_late, 0])]
    return np.column_stack([traces[bursts[:, 0]], bursts[:, 1:]])


def mended(shot: Shot, edits: Iterable[Edit]) -> Array:
    """The samples after these edits. Those of other traces are as they came."""
    gather, channels = shot.gather, channels_of(shot)
    samples, order = gather.samples.copy(), [*ACTIONS.values(), "keep"]
    for edit in sorted(edits, key=lambda edit: order.index(edit.action)):
        for trace in np.flatnonzero(channels == edit.channel):
            samples[trace] = _edited(samples[trace], gather, edit)
    return samples


def _edited(trace: Array, gather: Gather, edit: Edit) -> Array:
    start, end = np.nan_to_num(edit.start, nan=-np.inf), np.nan_to_num(edit.end, nan=np.inf)
    within = (gather.times > start - gather.dt / 2) & (gather.times < end + gather.dt / 2)
    match edit.action:
        case "zero":
            return np.where(np.isfinite(trace), trace, 0)
        case "subtract":
            recorded = Gather(trace[None], gather.dt, np.zeros(1)).recorded[0]
            bias = (
                np.median(trace[recorded])
                if np.isnan(edit.value) and recorded.any()
                else edit.value
            )
            return trace - np.nan_to_num(bias) * recorded
        case "bridge" if within.any() and (~within).sum() > 3:
            sound = np.flatnonzero(~within & np.isfinite(trace))
            trace[within] = bridged(trace, sound, np.flatnonzero(within))
            return trace
        case "notch":
            return trace - hum_of(np.nan_to_num(trace), gather.dt, edit.value)
        case "divide":
            return np.asarray(trace / edit.value)
        case "flip":
            return np.asarray(0 - trace)
        case "mute" | "bridge":
            return np.where(within, 0, trace)
        case "kill":
            return np.zeros_like(trace)
    return trace


class EditList:
    """A list as ``sfgredit`` writes it, or as a processor has changed or typed it."""

    def __init__(self, path: str | Path) -> None:
        heads = {
            "ffid": RECORD_HEADS,
            "channel": "channels chan ch tracf trace traces",
            "fault": "kind problem",
            "action": "edit do",
            "start": "time t from tmin",
            "end": "to tmax",
            "value": "gain frequency",
        }
        table = read_table(path, heads, ("ffid channel",), may_be_empty=True)
        if "channel" not in table:
            table.numbers("channel")
        starts, ends = (seconds(table, name, np.nan) for name in ("start", "end"))
        values = table.numbers("value", np.nan)
        self._by_name: dict[str, list[tuple[list[tuple[int, int]], Edit]]] = defaultdict(list)
        self._by_range: list[tuple[list[tuple[int, int]], list[tuple[int, int]], Edit]] = []
        for row in range(len(table)):
            action = _action(table, row)
            # A spike with no end is one sample.
            end = starts[row] if action == "bridge" and np.isnan(ends[row]) else ends[row]
            edit = Edit(0, action, "", *map(float, (starts[row], end, values[row])))
            _require_values(table, row, edit)
            channels = _ranges(table, row, "channel")
            name = table.cells["ffid"][row] if "ffid" in table else "all"
            if ":" in name:
                self._by_name[name].append((channels, edit))
            elif (records := _ranges(table, row, "ffid"))[0][0] == records[-1][1] and len(
                records
            ) == 1:
                self._by_name[str(records[0][0])].append((channels, edit))
            else:
                self._by_range.append((records, channels, edit))

    @property
    def names(self) -> set[str]:
        """The shots that it names singly."""
        return set(self._by_name)

    def of(self, shot: Shot) -> list[Edit]:
        record, present = int(shot.name.partition(":")[0]), np.unique(channels_of(shot)).tolist()
        ranged = [(c, edit) for records, c, edit in self._by_range if _holds(records, record)]
        own = self._by_name.get(shot.name, [])
        for channels, _ in own:
            if not any(_holds(channels, channel) for channel in present):
                warn(f"the edits name channel {channels[0][0]}, which record {shot.name} lacks")
        rows = (*own, *ranged)
        return [
            replace(edit, channel=n) for which, edit in rows for n in present if _holds(which, n)
        ]


def _holds(ranges: list[tuple[int, int]], number: int) -> bool:
    return any(first <= number <= last for first, last in ranges)


def _ranges(table: Table, row: int, column: str) -> list[tuple[int, int]]:
    cell = table.cells[column][row] if column in table else "all"
    if cell.lower() in _EVERY:
        return [(0 if column == "ffid" else 1, 2**31)]
    if (number := table.number(cell)) is not None and number % 1 == 0:
        return [(int(number), int(number))]
    with suppress(GroundrollError):
        if len(ranges := parse_ranges(cell, column)) == 1:
            return ranges
    raise table.fault(
        row, f"{column} has {cell[:40]!r}; give a number, a range such as 5-8, or all"
    )


def _action(table: Table, row: int) -> str:
    """That of the row, or else its fault's usual one. A bare list of traces kills them."""
    words = [table.cells[name][row] for name in ("action", "fault") if name in table]
    word = next((word for word in words if word not in ("", "-")), "kill" if not words else "")
    if (action := _OTHER_WORDS.get(word.lower().replace("-", "").replace(" ", ""))) is None:
        known = ", ".join([*ACTIONS.values(), "keep"])
        raise table.fault(row, f"{word[:40]!r} is not an action; use one of {known}")
    return action


def _require_values(table: Table, row: int, edit: Edit) -> None:
    if edit.action == "bridge" and np.isnan(edit.start):
        raise table.fault(row, "bridge needs the spike's time; give it under start")
    if edit.action in ("divide", "notch") and not edit.value > 0:
        what = "gain" if edit.action == "divide" else "frequency"
        raise table.fault(row, f"{edit.action} needs the {what}; give it under value")
    if edit.end < edit.start:
        raise table.fault(row, "end is before start; swap them")


def bad_channels(shot: Shot) -> dict[str, list[int]]:
    """A shot's bad channels by their fault, as sfgredit lists them."""
    found: dict[str, set[int]] = {}
    for edit in find_edits(shot):
        found.setdefault(edit.fault, set()).add(edit.channel)
    return {fault: sorted(channels) for fault, channels in found.items()}
