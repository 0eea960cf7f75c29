"""What is wrong with one shot's result, in words, and what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from groundroll.formats.units import length_name
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.windows import Place

CLEAN_LEFT = 3.0
"""dB. An input above this has ground roll to remove."""
NO_CHANGE = 0.5
"""dB. A result within this of the input is taken for a copy."""
_LITTLE_REMOVED = 4.0  # dB. Ground roll that is still loud, and fell by less, was mostly left.
_MUTED = -59.0  # dB. A hole so deep holds nothing.
_WEAKENED = 0.6  # Of the limit on Erased. With less, what was lost was replaced.
_HIGH_BAND = 0.8  # In cycles a period. A band that begins here lies above the ground roll's.

TITLES = {
    "failed": "The flow failed, and the shot is unchanged",
    "geometry": "First breaks contradict the geometry",
    "low": "The reflections have lost their low frequencies",
    "mixed": "Neighbouring traces are mixed, which smears the reflections",
    "high": "The reflections have lost their high frequencies",
    "mismatch": "The result is shifted, reversed or of another shot",
    "weaker": "The reflections are weaker than in the input",
    "stronger": "The reflections are stronger than in the input",
    "changed": "The reflections are changed from trace to trace",
    "window": "Reflections are lost in part of the record",
    "stack": "The stack of the removed part holds reflections",
    "hole": "The reflections under the ground roll are gone too",
    "false": "The result shows events that the input does not hold",
    "untouched": "Nothing was removed, and the ground roll is still there",
    "left": "Much ground roll is left",
    "added": "Energy was added",
}
"""Of each kind of fault, in the order that they are told."""

_CONFINE = "Confine the removal to the ground roll with vmax= and fmax=."
_ADVICE = {
    "failed": "Mend the cause, and run it again.",
    "geometry": "Wrong offsets make reflections look like noise. Mend them, and run it again.",
    "low": "Confine the removal to the cone with vmax=, and look for a low-cut among the steps.",
    "mixed": "Statics and dips are lost. Subtract the noise instead of averaging traces.",
    "high": "Ground roll has none of them. Keep the removal to its band with fmax=, and look for a "
    "high-cut among the steps.",
    "mismatch": "Check that it was made from this input, with no statics left in.",
    "weaker": f"Look for a gain left in. {_CONFINE}",
    "stronger": "Look for a gain left in.",
    "changed": _CONFINE,
    "window": _CONFINE,
    "stack": _CONFINE,
    "hole": "The cone is muted rather than cleaned. Use a separator that works across traces.",
    "false": "Do not interpret them. Look for a step that shifts traces or averages them along the "
    "moveout, which turns noise into events.",
    "untouched": "Check that this is the result and not the input, and that no gate shuts the cone "
    "out.",
    "left": "Try a stronger setting, or another separator.",
    "added": "A burst or the ground roll may be smeared over other traces. Edit bad traces first.",
}
_LOWER_CUT = "Lower sflowcut's flo=, or use sfgroundroll, which keeps the low frequencies."
_NARROWER_FAN = "Narrow sffkfilter's fan, or use sfgroundroll, which follows the reflections."
_WEAKER = "Check the offsets and the velocity; then lower sfgroundroll's strength=."
# What to do instead where one of these programs is in the flow; the first that is, is blamed.
_BY_PROGRAM = {
    "sflowcut": dict.fromkeys(("low", "weaker", "window", "stack", "hole"), _LOWER_CUT)
    | {"left": "The ground roll shares the reflections' band, where no low-cut can part them."},
    "sffkfilter": dict.fromkeys(("low", "mixed", "changed", "window", "stack"), _NARROWER_FAN)
    | {"left": "The ground roll is aliased, or outside sffkfilter's fan. Try sfgroundroll."},
    "sfnmomedian": dict.fromkeys(
        ("mixed", "changed", "weaker", "window", "false"),
        "sfnmomedian averages traces. Confine it with vmax= and fmax=, or use sfgroundroll.",
    ),
    "sfgroundroll": dict.fromkeys(("low", "weaker", "changed", "window", "stack", "hole"), _WEAKER)
    | {"left": "Check the offsets and the velocity; then raise sfgroundroll's strength=."},
}
_GATES = ("tmin", "tmax", "polyx", "vmin", "vmax", "fmin", "fmax")


@dataclass(frozen=True)
class Fault:
    """Something wrong with a result, the numbers that show it, and what to do, in words."""

    kind: str
    evidence: str
    measure: str = ""
    """The figure that shows it."""
    advice: str = ""

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    def __str__(self) -> str:
        return f"{self.title}: {self.evidence}."


@dataclass(frozen=True)
class Bounds:
    """A limit that the survey's other shots have drawn in, and their median."""

    highest: float
    median: float | None = None


def fault(
    kind: str, evidence: str, subject: Subject, measure: str = "", place: Place | None = None
) -> Fault:
    """With the advice that suits the kind, the flow, and the ``place`` of a local fault."""
    return Fault(kind, evidence, measure, _advice(kind, subject, place))


def where(place: Place, subject: Subject) -> str:
    return place.words(subject.metres_per_unit, length_name(subject.metres_per_unit))


def _advice(kind: str, subject: Subject, place: Place | None) -> str:
    gates = [name for _, values in subject.parameters for name in _GATES if values.get(name)]
    gates += [table.parameter for table in subject.tables if table.parameter == "polygon"]
    if kind in ("left", "untouched") and gates:
        names = " and ".join(f"{name}=" for name in dict.fromkeys(gates))
        return f"Check that {names} take{'s' * (' ' not in names)} in all the ground roll."
    for program, advice in _BY_PROGRAM.items():
        if program in subject.programs and kind in advice:
            return advice[kind]
    if kind in ("window", "stack") and place and not place.band:
        return f"All frequencies went there, so look for a mute or a gain left in. {_CONFINE}"
    return _ADVICE[kind]


def faults_of(record: Record, bounds: Mapping[str, Bounds], subject: Subject) -> list[Fault]:
    """At most one each for the reflections, false events, the ground roll and added energy."""
    if record.failure:
        return [fault("failed", record.failure, subject)]
    shot = _Shot(record, bounds, subject)
    harm, false = shot.damage() or shot.local_harm(), shot.false_events()
    if harm and false and harm.kind in ("mismatch", "stronger"):
        false = None  # A shift or a gain is foreign to the input too, and has been named.
    elif harm and false and harm.measure == "loss" and not shot.is_weakened:
        harm = None  # False events cancel true ones here and there.
    if (left := shot.left()) and false and false.measure == "invented":
        false = None  # Loud slow waves upset that figure.
    found = harm, false, left, shot.added()
    return [item for item in found if item]


@dataclass(frozen=True)
class _Shot:
    record: Record
    bounds: Mapping[str, Bounds]
    subject: Subject

    def _broken(self, name: str) -> float | None:
        """The figure, if it is beyond its limit."""
        value = self.record.figures.get(name)
        if value is not None and name in self.bounds:
            return value if value > self.bounds[name].highest else None
        return value if MEASURES[name].severity(value) > 1 else None

    def _usual(self, name: str) -> str:
        median = self.bounds[name].median
        unit = MEASURES[name].unit
        return "" if median is None else f"; the survey's median is {median:z.0f} {unit}"

    def _local(self, kind: str, name: str, evidence: str) -> Fault:
        place = Place(**self.record.details.get("places", {}).get(name, {}))
        if kind == "window" and place.band:
            cycles = place.band[0] * self.record.period
            kind = "high" if cycles > _HIGH_BAND else kind if cycles else "low"
        return fault(kind, f"{where(place, self.subject)}, {evidence}", self.subject, name, place)

    @property
    def is_weakened(self) -> bool:
        return MEASURES["erased"].severity(self.record.figures.get("erased")) > _WEAKENED

    def damage(self) -> Fault | None:
        if (damage := self._broken("damage")) is None:
            return None
        found = self.record.details["damage"]
        if found["cause"] == "window" and (harm := self.local_harm()):
            return harm
        kept = f"{100 * max(found['retained'], 0):.0f} % of their amplitude"
        digits = int(found["corner"] < 10)
        evidence = {
            "low": f"they keep {kept} below {found['corner']:.{digits}f} Hz",
            "high": f"they keep {kept} above {found['corner']:.{digits}f} Hz",
            "weaker": f"they keep {kept}",
            "hole": f"they keep {kept}, though those ahead of it are whole",
            "stronger": f"they have {kept}",
        }.get(found["cause"], f"the damage is {damage:.0f} %{self._usual('damage')}")
        return fault(found["cause"], evidence, self.subject, "damage")

    def local_harm(self) -> Fault | None:
        if loss := self._broken("loss"):
            return self._local(
                "window", "loss", f"at least {loss:.0f} % of their amplitude is lost"
            )
        if erased := self._broken("erased"):
            return self._local("window", "erased", f"{erased:.0f} % of the amplitude is gone")
        if hole := self._broken("hole"):
            if hole <= _MUTED:
                return self._local("window", "hole", "the result is muted")
            return self._local("hole", "hole", f"the result is {-hole:.0f} dB below them")
        return None

    def false_events(self) -> Fault | None:
        if continuity := self._broken("continuity"):
            evidence = f"its semblance is {continuity:.0f} %, and the input shows no reflections"
            return self._local("false", "continuity", evidence)
        if invented := self._broken("invented"):
            evidence = f"at least {min(invented, 100):.0f} % of it is not in the input"
            return self._local("false", "invented", evidence)
        return None

    def left(self) -> Fault | None:
        left, removed = map(self.record.figures.get, ("left", "removed"))
        before = self.record.details.get("left_before", np.inf)
        is_copy = abs(removed or 0) < NO_CHANGE
        if left is not None:
            stands = f"it stands {left:z.0f} dB above the reflections"
            if before > CLEAN_LEFT and abs(before - left) < NO_CHANGE and is_copy:
                return fault("untouched", stands, self.subject, "left")
            if self._broken("left") is not None or CLEAN_LEFT < left > before - _LITTLE_REMOVED:
                evidence = f"{stands}, and stood {before:.0f} dB above{self._usual('left')}"
                return fault("left", evidence, self.subject, "left")
        if patch := self._broken("patch"):
            return self._local("left", "patch", f"it stands {patch:.0f} dB above the reflections")
        if roll := self._broken("roll"):
            evidence = f"it has at least {roll:.0f} % of the reflections' energy"
            return self._local("untouched" if is_copy else "left", "roll", evidence)
        return None

    def added(self) -> Fault | None:
        if removed := self._broken("removed"):
            return fault("added", f"the cone gained {-removed:.1f} dB", self.subject, "removed")
        if added := self._broken("added"):
            trace, time = self.record.details["added_at"]
            evidence = f"trace {trace} rose by {added:.0f} dB near {time:.2g} s"
            return fault("added", evidence, self.subject, "added")
        return None
