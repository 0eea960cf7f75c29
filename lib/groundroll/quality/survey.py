"""All that a report says of a survey, from its gathers' records and a second look at the traces."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from groundroll.quality.layout import find_layout
from groundroll.quality.ranking import Ranking
from groundroll.quality.record import Record
from groundroll.quality.report import Subject, as_json
from groundroll.quality.scores import decibels, energy
from groundroll.quality.stack_check import stack_fault
from groundroll.quality.stacks import OffsetRange, Stacks, Traces, brute_stacks
from groundroll.quality.verdict import judge


class SurveyQuality:
    """The verdict on a survey, its shots from worst to best, and its stacks.

    Both functions take a gather's index, from 0 in the survey's order, and are called in several
    passes. Of each gather, only its figures and velocity stay in memory. ``doubts`` are the
    geometry check's, by the shot's name; None if it was not made. ``subject`` gives the
    verdict's advice its flow and its unit.
    """

    def __init__(
        self,
        count: int,
        record_of: Callable[[int], Record],
        traces_of: Traces,
        doubts: Mapping[str, str] | None = None,
        subject: Subject | None = None,
    ) -> None:
        self.record_of, self.traces_of, self.doubts = record_of, traces_of, doubts
        self.rows = [replace(record_of(index), arrays={}) for index in range(count)]
        """Each gather's record, without its arrays."""
        self.layout = find_layout(self.records) if count > 1 else None
        self.stacks = None
        if count > 1:
            self.stacks = brute_stacks(self.records, traces_of, self.layout, statics=True)
        # Where ground roll buries the shots, it is what their ranges of offset have in common.
        is_buried = 2 * sum("is_buried" in row.details for row in self.rows) >= count
        of_stack = None if is_buried else stack_fault(self.stacks, subject or Subject())
        self.verdict = judge(self.rows, doubts, subject, of_stack=of_stack)
        self.ranking = Ranking(self.rows, self.verdict.faults)

    def records(self) -> Iterator[tuple[int, Record]]:
        """A pass over the whole records of the gathers that were measured, with their indices."""
        for index in range(len(self.rows)):
            if (record := self.record_of(index)).arrays:
                yield index, record

    def json(self, subject: Subject) -> str:
        rows, ranking = self.rows, self.ranking
        figures = {
            "verdict": self.verdict.as_plain_data(),
            "count": len(rows),
            "failed": [{"name": row.name, "reason": row.failure} for row in rows if row.failure],
            "summary": ranking.summary(),
            "stack": self.stacks and _stack_figures(self.stacks),
            "gathers": [ranking.entry(index) for index in ranking.order],
        }
        return as_json("survey", subject, figures)


def bad_channels_by_fault(records: Sequence[Record]) -> list[tuple[str, int, list[int]]]:
    """Each fault and channel with the indices of the shots that have it, the commonest first.

    They are grouped so, since a bad station is bad on many shots.
    """
    shots = defaultdict(list)
    for index, record in enumerate(records):
        for fault, channels in record.details.get("traces", {}).items():
            for channel in channels:
                shots[fault, channel].append(index)
    ranked = sorted(shots, key=lambda key: (-len(shots[key]), key))
    return [(fault, channel, shots[fault, channel]) for fault, channel in ranked]


def count_bad_traces(records: Sequence[Record]) -> int:
    """How many traces of these shots have a fault. One with several counts once."""
    return sum(len(set().union(*record.details.get("traces", {}).values())) for record in records)


def _stack_figures(stacks: Stacks) -> dict[str, Any]:
    def removed(part: Stacks | OffsetRange) -> float:
        return round(decibels(energy(part.input - part.signal), energy(part.signal)), 4)

    return {
        "axis": stacks.axis,
        "bins": len(stacks.places),
        "highest_fold": stacks.highest_fold,
        "removed_over_signal": removed(stacks),
        "remarks": stacks.remarks,
        "statics_rms_s": None if stacks.statics is None else round(stacks.statics, 7),
        "ranges": [
            {"offsets_m": [part.nearest, part.farthest], "removed_over_signal": removed(part)}
            for part in stacks.ranges
        ],
    }
