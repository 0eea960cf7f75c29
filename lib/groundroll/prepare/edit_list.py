"""Reading a list of trace edits, as sfgredit writes it or as a processor has typed it."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundroll.errors import GroundrollError, warn
from groundroll.formats.ranges import parse_ranges
from groundroll.formats.tables.picks import RECORD_HEADS, seconds
from groundroll.formats.tables.reader import Table, read_table
from groundroll.prepare.edits import ACTIONS, Edit, channels_of
from groundroll.reading.resolver import Shot

_OTHER_WORDS = {
    **{fault.replace(" ", ""): action for fault, action in ACTIONS.items()},
    **{action: action for action in (*ACTIONS.values(), "keep")},
    "reverse": "flip",
    "despike": "bridge",
    "noisy": "kill",
    "ok": "keep",
    "skip": "keep",
}
_EVERY = ("all", "*")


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
            table.numbers("channel")  # It raises the usual error for a missing column.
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
                continue
            records = _ranges(table, row, "ffid")
            first, last = records[0][0], records[-1][1]
            if first == last:
                self._by_name[str(first)].append((channels, edit))
            else:
                self._by_range.append((records, channels, edit))

    @property
    def names(self) -> set[str]:
        """The shots that it names singly."""
        return set(self._by_name)

    def of(self, shot: Shot) -> list[Edit]:
        """The edits that apply to a shot, one for each channel."""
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
    """The row's action, or else its fault's usual one. A bare list of traces kills them."""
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
