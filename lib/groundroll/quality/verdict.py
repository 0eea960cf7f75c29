"""From figures to plain words: good to go, or which shots to look at, and why."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.quality.measures import STANDARD_DEVIATIONS_PER_MAD
from groundroll.quality.record import Record

MOST_DAMAGE = 25.0
"""Percent. It caps S/N at 12 dB where the input was clean. Exact results read up to 15."""
MOST_LEFT = 6.0
"""dB: noise of twice the reflections' amplitude. Exact results read up to 3."""
LEAST_LEFT = -12.0
"""dB: a quarter of the reflections' amplitude. A filter that loses half reads about -9."""
MOST_ADDED = 6.0
"""dB: twice the amplitude. Taking away noise that had cancelled a reflection gives up to 3."""
LIMITS = {
    "damage": f"up to {MOST_DAMAGE:g}",
    "left": f"{LEAST_LEFT:g} to {MOST_LEFT:g}",
    "added": f"up to {MOST_ADDED:g}",
    "removed": "0 or more",
}
_CLEAN_LEFT = 3.0  # dB. An input above this has ground roll to remove.
_NO_CHANGE = 0.5  # dB. A result within this of the input is taken for a copy.
# Within its limits, a shot is still named if it differs from the median by this much, and by many
# times the others' scatter.
_UNUSUAL = {"damage": 12.0, "left": 5.0}
_SCATTERS = 6.0
_FEWEST_PEERS = 8  # Fewer shots give no median to go by.
_MOST_IN_HEADLINE = 6  # Shots that it names.

_GENTLER = "Confine the removal with vmax= and fmax=, or choose a gentler setting."
# For each kind of fault, in the order that they are told: its words, and what to do.
_KINDS = {
    "failed": ("The flow failed, and the shot is unchanged", "Mend the cause, and run it again."),
    "geometry": (
        "First breaks contradict the geometry",
        "Wrong offsets make reflections look like noise. Mend them, and run it again.",
    ),
    "low": (
        "The reflections have lost their low frequencies",
        "Lower the low-cut, or use a separator that works across traces.",
    ),
    "mixed": (
        "Neighbouring traces are mixed, which smears the reflections",
        "Statics and dips are lost. Subtract the noise instead of averaging traces.",
    ),
    "high": ("The reflections have lost their high frequencies", _GENTLER),
    "mismatch": (
        "The result is shifted, reversed or of another shot",
        "Check that it was made from this input, with no statics left in.",
    ),
    "weaker": ("The reflections are weaker than in the input", _GENTLER),
    "stronger": ("The reflections are stronger than in the input", "Look for a gain left in."),
    "changed": ("The reflections are changed from trace to trace", _GENTLER),
    "hole": (
        "The reflections under the ground roll are gone too",
        "The cone is muted rather than cleaned. Choose a gentler setting.",
    ),
    "untouched": (
        "Nothing was removed, and the ground roll is still there",
        "Check that this is the result and not the input, and that no gate shuts the cone out.",
    ),
    "left": ("Much ground roll is left", "Try a stronger setting, or another separator."),
    "added": (
        "Energy was added",
        "A burst or the ground roll may be smeared over other traces. Edit bad traces first.",
    ),
}


@dataclass(frozen=True)
class Fault:
    """Something wrong with one shot's result, and the numbers that show it, in words."""

    kind: str
    evidence: str
    measure: str = ""
    """The figure that shows it."""

    @property
    def title(self) -> str:
        return _KINDS[self.kind][0]

    @property
    def advice(self) -> str:
        return _KINDS[self.kind][1]

    def __str__(self) -> str:
        return f"{self.title}: {self.evidence}."


@dataclass(frozen=True)
class Verdict:
    status: str
    """"pass"; "look", at some shots; "fail", on half or more; "unknown", if it cannot be told."""
    headline: str
    summary: str
    faults: Sequence[Sequence[Fault]]
    """Those of each shot."""

    @property
    def findings(self) -> list[list[tuple[int, Fault]]]:
        """For each kind of fault, the shots that have it, by their places."""
        return _by_kind(self.faults)

    def as_plain_data(self, records: Sequence[Record]) -> dict[str, Any]:
        """The verdict as the JSON holds it. ``records`` are those that it was given on."""
        findings = [
            {
                "fault": shots[0][1].kind,
                "cause": shots[0][1].title,
                "gathers": [records[index].name for index, _ in shots],
            }
            for shots in self.findings
        ]
        text = f"{self.headline} {self.summary}".strip()
        return {"status": self.status, "text": text, "findings": findings}


def judge(records: Sequence[Record], doubts: Mapping[str, str] | None = None) -> Verdict:
    """The verdict on these shots. ``doubts`` say, by name, what is wrong with a shot's geometry."""
    bounds = _bounds(records)
    faults = [_faults(record, bounds) for record in records]
    for record, own in zip(records, faults):
        if doubts and record.name in doubts:
            own.insert(0, Fault("geometry", doubts[record.name]))
    count = sum(bool(record.figures or record.failure) for record in records)
    flagged = [record.name for record, own in zip(records, faults) if own]
    measured = sum(record.figures.get("damage") is not None for record in records)
    unchanged = sum(abs(r.figures.get("removed") or 0) < _NO_CHANGE for r in records if r.figures)
    is_copy = unchanged == count and any(f.kind == "untouched" for own in faults for f in own)
    if flagged and (2 * len(flagged) >= count or is_copy):
        cause = max(_by_kind(faults), key=lambda shots: min(2 * len(shots), count))[0][1].title
        summary = f"{len(flagged)} of {_shots(len(records))} {_have(flagged)} a fault."
        return Verdict("fail", f"Do not use this result. {cause}.", summary * (count > 1), faults)
    unmeasured = (
        f" Damage could not be measured on {_shots(count - measured)}, for lack of offsets or of "
        "reflections clear of the ground roll."
    ) * (measured < count)
    if flagged:
        headline = f"Look at {_shots(len(flagged))}"
        if len(flagged) <= _MOST_IN_HEADLINE:
            headline += f": {', '.join(flagged)}"
        summary = f"No fault was found on the other {count - len(flagged)}.{unmeasured}"
        return Verdict("look", f"{headline}.", summary, faults)
    if not measured or 2 * measured < count:
        summary = unmeasured.strip() or "No seismic trace is live."
        return Verdict("unknown", "No verdict: judge by eye.", summary, faults)
    if unchanged:
        unmeasured += (
            f" Nothing was removed from {_shots(unchanged)}, with little ground roll to remove."
        )
    where = "" if count == 1 else f"On all {count} shots, "
    summary = (
        f"{where}{'the' if where else 'The'} reflections clear of the ground roll are intact, no "
        f"strong ground roll is left, and no energy was added.{unmeasured}"
    )
    return Verdict("pass", "Good to go.", summary, faults)


def _shots(count: int) -> str:
    return f"{count} shot{'s' * (count != 1)}"


def _have(names: Sequence[str]) -> str:
    return "has" if len(names) == 1 else "have"


def _by_kind(faults: Sequence[Sequence[Fault]]) -> list[list[tuple[int, Fault]]]:
    shots = defaultdict(list)
    for index, own in enumerate(faults):
        for fault in own:
            shots[fault.kind].append((index, fault))
    return [shots[kind] for kind in _KINDS if kind in shots]


@dataclass(frozen=True)
class _Bounds:
    low: float
    high: float
    median: float | None = None


def _bounds(records: Sequence[Record]) -> dict[str, _Bounds]:
    """The fixed limits, drawn in where the survey's shots are much alike."""
    bounds = {"damage": _Bounds(0, MOST_DAMAGE), "left": _Bounds(LEAST_LEFT, MOST_LEFT)}
    for name, fixed in bounds.items():
        values = np.array([v for r in records if (v := r.figures.get(name)) is not None])
        if len(values) < _FEWEST_PEERS:
            continue
        median = float(np.median(values))
        scatter = STANDARD_DEVIATIONS_PER_MAD * float(np.median(np.abs(values - median)))
        reach = max(_UNUSUAL[name], _SCATTERS * scatter)
        if fixed.low <= median <= fixed.high:
            # No shot is blamed for being as clean as the reflections' own level.
            low, high = min(median - reach, -_CLEAN_LEFT), max(median + reach, 0)
            bounds[name] = _Bounds(max(fixed.low, low), min(fixed.high, high), median)
    return bounds


def _faults(record: Record, bounds: Mapping[str, _Bounds]) -> list[Fault]:
    if record.failure:
        return [Fault("failed", record.failure)]
    damage, left, added, removed = map(record.figures.get, ("damage", "left", "added", "removed"))

    def usual(name: str, unit: str) -> str:
        median = bounds[name].median
        return "" if median is None else f"; the survey's median is {median:z.0f} {unit}"

    faults = []
    if damage is not None and damage > bounds["damage"].high:
        found = record.details["damage"]
        kept = f"{100 * max(found['retained'], 0):.0f} % of their amplitude"
        digits = int(found["corner"] < 10)
        evidence = {
            "low": f"they keep {kept} below {found['corner']:.{digits}f} Hz",
            "high": f"they keep {kept} above {found['corner']:.{digits}f} Hz",
            "weaker": f"they keep {kept}",
            "stronger": f"they have {kept}",
        }.get(found["cause"], f"the damage is {damage:.0f} %{usual('damage', '%')}")
        faults.append(Fault(found["cause"], evidence, "damage"))
    if left is not None:
        before = record.details["left_before"]
        level = f"{abs(left):.0f} dB {'above' if left > 0 else 'below'} the reflections"
        if before > _CLEAN_LEFT and max(abs(before - left), abs(removed or 0)) < _NO_CHANGE:
            faults.append(Fault("untouched", f"it stands {level}", "left"))
        elif left > bounds["left"].high:
            evidence = f"it stands {level}, and stood {before:.0f} dB above{usual('left', 'dB')}"
            faults.append(Fault("left", evidence, "left"))
        elif left < bounds["left"].low:
            faults.append(
                Fault("hole", f"the result there is {level}{usual('left', 'dB')}", "left")
            )
    if removed is not None and removed < -_NO_CHANGE:
        faults.append(Fault("added", f"the cone gained {-removed:.1f} dB", "removed"))
    elif added is not None and added > MOST_ADDED:
        trace, time = record.details["added_at"]
        faults.append(
            Fault("added", f"trace {trace} rose by {added:.0f} dB near {time:.2g} s", "added")
        )
    return faults
