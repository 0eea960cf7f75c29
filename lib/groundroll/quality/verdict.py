"""From figures to plain words: good to go, or which shots to look at, and why.

It claims only what was measured, and says on how many shots.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groundroll.quality.faults import NO_CHANGE, TITLES, Bounds, Fault, fault, faults_of
from groundroll.quality.measures import MEASURES, STANDARD_DEVIATIONS_PER_MAD, severity
from groundroll.quality.record import Record
from groundroll.quality.report import ACCEPTED, Subject

# Within its limits, a shot is still named if it differs from the median by this much, and by many
# times the others' scatter.
_UNUSUAL = {"damage": 12.0, "left": 5.0}
_SCATTERS = 6.0
_FEWEST_PEERS = 8  # Fewer shots give no median to go by.
_MOST_NAMED = 6  # Shots in one sentence.
_MOSTLY_SEEN = 0.75  # Of the shots. With reflections seen on fewer, no survey is good to go.
_LITTLE_FOUND = 0.2  # Of a gather, by sfgroundroll's own test of evidence, at which it warns too.


@dataclass(frozen=True)
class Verdict:
    """Whether a result can be used. ``str`` gives it as sfgrbatch prints it."""

    status: str
    """"pass"; "look", at some shots; "fail", on half or more; "unknown", if it cannot be told."""
    headline: str
    summary: str
    faults: Sequence[Sequence[Fault]] = field(repr=False)
    """Those of each shot that was checked."""
    names: Sequence[str] = field(repr=False)
    """Of those shots."""
    worst: int | None = None
    """The place among them of the one that is farthest past a limit, or else nearest to one."""
    of_stack: Fault | None = None
    """What the survey's stacks show, where they were made."""

    @property
    def findings(self) -> list[list[tuple[int, Fault]]]:
        """For each kind of fault, the shots that have it, by their places; the worst first."""
        return _by_kind(self.faults, self.worst)

    @property
    def text(self) -> str:
        return f"{self.headline} {self.summary}".strip()

    def __str__(self) -> str:
        lines = [self.text]
        for shots in self.findings:
            index, example = shots[0]
            more = f" (and {len(shots) - 1} more)" * (len(shots) > 1)
            lines.append(f"Shot {self.names[index]}{more}: {example} {example.advice}")
        if self.of_stack:
            lines.append(f"{self.of_stack} {self.of_stack.advice}")
        return "\n".join(lines)

    def meets(self, required: str | None) -> bool:
        """Whether it is as good as a value of ``require=`` asks."""
        return required is None or self.status in ACCEPTED[required]

    def as_plain_data(self) -> dict[str, Any]:
        """The verdict as the JSON holds it."""
        named = [(s[0][1], [self.names[i] for i in sorted(dict(s))]) for s in self.findings]
        named += [(self.of_stack, [])] if self.of_stack else []
        findings = [
            {"fault": found.kind, "cause": found.title, "advice": found.advice, "gathers": names}
            for found, names in named
        ]
        worst = None if self.worst is None else self.names[self.worst]
        return {"status": self.status, "text": self.text, "findings": findings, "worst": worst}


def judge(
    records: Sequence[Record],
    doubts: Mapping[str, str] | None = None,
    subject: Subject | None = None,
    total: int = 0,
    of_stack: Fault | None = None,
) -> Verdict:
    """The verdict on these shots. ``doubts`` say, by name, what is wrong with a shot's geometry.

    ``subject`` gives the flow, for the advice, and the unit of length. ``total`` counts the
    survey's shots, where only some were checked.
    """
    subject, bounds = subject or Subject(), _bounds(records)
    faults = [faults_of(record, bounds, subject) for record in records]
    for record, own in zip(records, faults):
        if doubts and record.name in doubts:
            own.insert(0, fault("geometry", doubts[record.name], subject))
    measured = [index for index, record in enumerate(records) if record.figures]
    worst = max(
        measured, key=lambda i: (bool(faults[i]), severity(records[i].figures)[0]), default=None
    )
    status, headline, summary = _in_words(records, faults, worst, of_stack)
    if total > len(records):
        summary += f" Only {len(records)} of {total} shots were checked; checkevery=1 takes all."
    names = [record.name for record in records]
    return Verdict(status, headline, summary.strip(), faults, names, worst, of_stack)


def _in_words(
    records: Sequence[Record],
    faults: Sequence[Sequence[Fault]],
    worst: int | None,
    of_stack: Fault | None,
) -> tuple[str, str, str]:
    """The status, the headline and the summary."""
    live = [(r, own) for r, own in zip(records, faults) if r.figures or r.failure or r.nsamples]
    flagged = [record.name for record, own in zip(records, faults) if own]
    clean = [record for record, own in live if not own and _is_seen(record)]
    unseen = [record for record, own in live if not own and not _is_seen(record)]
    count = len(live)
    is_copy = sum(_is_unchanged(record) for record, _ in live) == count
    is_copy &= any(found.kind == "untouched" for own in faults for found in own)
    is_mostly_flagged = bool(flagged) and (2 * len(flagged) >= count or is_copy)
    naming = ""
    if worst is not None and faults[worst] and len(flagged) > 1:
        naming = f" The worst is {records[worst].name}."
    have = f"{len(flagged)} of {_shots(len(records))} {'has' if len(flagged) == 1 else 'have'}"
    if is_mostly_flagged:
        cause = max(_by_kind(faults), key=lambda shots: min(2 * len(shots), count))[0][1].title
        return "fail", f"Do not use this result. {cause}.", f"{have} a fault.{naming}" * (count > 1)
    if of_stack:
        summary = f"{have} a fault of {'its' if len(flagged) == 1 else 'their'} own.{naming}"
        return "fail", f"Do not use this result. {of_stack.title}.", summary * bool(flagged)
    if flagged:
        names = f": {', '.join(flagged)}" * (len(flagged) <= _MOST_NAMED)
        others = f" No fault was found on {_shots(len(clean))}." * bool(clean)
        summary = f"{naming}{others}{_blind(unseen, count)}"
        return "look", f"Look at {_shots(len(flagged))}{names}.", summary
    if not clean or len(clean) < _MOSTLY_SEEN * count:
        return "unknown", "No verdict: judge by eye.", _blind(unseen, count) or "No trace is live."
    return "pass", "Good to go.", _claims(clean, len(records)) + _blind(unseen, count)


def _is_seen(record: Record) -> bool:
    """Whether the shot has reflections to judge its result by."""
    stages = record.details.get("estimates", [])
    found = max((stage["found"] for stage in stages if "found" in stage), default=1)
    return record.figures.get("damage") is not None and found >= _LITTLE_FOUND


def _is_unchanged(record: Record) -> bool:
    return bool(record.figures) and abs(record.figures.get("removed") or 0) < NO_CHANGE


def _claims(clean: Sequence[Record], total: int) -> str:
    """What was found of the shots that passed, each claim with the shots that it rests on."""
    count, loud = len(clean), sum(record.figures.get("left") is not None for record in clean)
    on = f"On all {count} shots" if count == total else f"On {count} of {total} shots"
    text = (
        f"{'The' if total == 1 else on + ', the'} reflections clear of the ground roll are intact, "
        "and no energy or false event was added."
    )
    if loud == count:
        text += " No strong ground roll is left."
    elif loud:
        text += f" No strong ground roll is left on the {_shots(loud)} that had enough to measure."
    else:
        text += " There was too little ground roll to measure what is left."
    if hidden := [r.details["hidden_after"] for r in clean if "hidden_after" in r.details]:
        text += (
            f" After about {np.median(hidden):.2g} s, ground roll covers every trace"
            f"{f' of {_shots(len(hidden))}' * (total > 1)}, and only levels could be checked."
        )
    if unchanged := sum(map(_is_unchanged, clean)):
        text += f" Nothing was removed{f' from {_shots(unchanged)}' * (total > 1)}."
    return text


def _blind(unseen: Sequence[Record], count: int) -> str:
    """Which shots could not be judged, and why."""
    if not unseen:
        return ""
    why = "too few reflections show clear of the ground roll"
    if not any("agreement" in record.figures for record in unseen):
        why = "offsets are lacking" if any(r.figures for r in unseen) else "the check could not run"
    if count == 1:
        return f" {why.capitalize()}, so harm to reflections could not be measured."
    names = f" ({', '.join(record.name for record in unseen)})" * (len(unseen) <= _MOST_NAMED)
    return f" On {_shots(len(unseen))}{names}, {why}, so harm could not be measured there."


def _shots(count: int) -> str:
    return f"{count} shot{'s' * (count != 1)}"


def _by_kind(
    faults: Sequence[Sequence[Fault]], first: int | None = None
) -> list[list[tuple[int, Fault]]]:
    shots = defaultdict(list)
    for index in sorted(range(len(faults)), key=lambda index: index != first):
        for found in faults[index]:
            shots[found.kind].append((index, found))
    return [shots[kind] for kind in TITLES if kind in shots]


def _bounds(records: Sequence[Record]) -> dict[str, Bounds]:
    """The fixed limits, drawn in where the survey's shots are much alike."""
    bounds = {}
    for name, unusual in _UNUSUAL.items():
        bounds[name] = Bounds(limit := MEASURES[name].limit or 0)
        values = np.array([v for r in records if (v := r.figures.get(name)) is not None])
        if len(values) >= _FEWEST_PEERS and (median := float(np.median(values))) <= limit:
            scatter = STANDARD_DEVIATIONS_PER_MAD * float(np.median(np.abs(values - median)))
            # No shot is blamed for being as clean as the reflections' own level.
            highest = max(median + max(unusual, _SCATTERS * scatter), 0)
            bounds[name] = Bounds(min(limit, highest), median)
    return bounds
