"""What the separators estimated, as tables with units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.formats.units import length_name
from groundroll.quality.record import Record
from groundroll.quality.report import Subject

_CURVES = {"vnmo": "tnmo", "vrefined": "trefined"}  # Velocities, and the times that they are at.
_MOST_TIMES = 8  # A curve is given at so many round times.
_NAMES = {
    "period": "Period of the scale",
    "vscale": "Velocity of the scale",
    "found": "Share of the shot with reflections",
    "vnmo": "NMO velocity",
    "vrefined": "Refined NMO velocity",
    "flo": "Low-cut corner",
}


@dataclass(frozen=True)
class Estimate:
    """One row of the table."""

    program: str
    name: str
    title: str
    unit: str
    cells: list[str]
    """The median, the lowest and the highest of the shots' values."""
    count: int
    """Of those shots."""


def estimate_rows(subject: Subject, records: Sequence[Record]) -> Iterator[Estimate]:
    """A row for each number: for each item of a list, and for some round times of a curve."""
    stages: dict[int, list[Mapping[str, Any]]] = defaultdict(list)
    for record in records:
        for stage, found in enumerate(record.details.get("estimates", [])):
            stages[stage].append(found)
    for stage, shots in stages.items():
        program = subject.programs[stage] if stage < len(subject.programs) else ""
        units = subject.units[stage] if stage < len(subject.units) else {}
        for name in dict.fromkeys(name for found in shots for name in found):
            if name in _CURVES.values():
                continue
            unit = units.get(name, _usual_unit(name, subject))
            for part, values in _parts(name, [found for found in shots if name in found]):
                title = " ".join(filter(None, (_NAMES.get(name, name), part)))
                yield Estimate(program, name, title, unit, _statistics(values), len(values))


def _usual_unit(name: str, subject: Subject) -> str:
    """Of an estimate that is no parameter, as ``Separation.estimates`` has it named."""
    length = length_name(subject.metres_per_unit)
    hertz = "" if name in ("found", "flatten") else "Hz"
    return {"v": f"{length}/s", "x": length, "t": "s", "f": hertz}.get(name[0], "")


def _parts(name: str, shots: list[Mapping[str, Any]]) -> Iterator[tuple[str, list[Any]]]:
    """What each row of this estimate is called, and each shot's value in it."""
    values = [found[name] for found in shots]
    if name in _CURVES and (curves := [x for x in shots if x.get(_CURVES[name])]):
        for time in _round_times(max(found[_CURVES[name]][-1] for found in curves)):
            yield f"at {time:g} s", [np.interp(time, x[_CURVES[name]], x[name]) for x in curves]
        return
    lists = [np.ravel(value).tolist() for value in values]
    longest = max(map(len, lists))
    for index in range(longest):
        yield (
            f"{index + 1}" * (longest > 1),
            [items[index] for items in lists if index < len(items)],
        )


def _round_times(last: float) -> list[float]:
    if last <= 0:
        return [0.0]
    decade = 10.0 ** np.floor(np.log10(last / _MOST_TIMES))
    step = next(decade * x for x in (1, 2, 2.5, 5, 10) if last <= decade * x * _MOST_TIMES)
    return [float(f"{step * n:.6g}") for n in range(1, int(np.ceil(last / step - 1e-9)) + 1)]


def _statistics(values: list[Any]) -> list[str]:
    """Of words, the commonest."""
    if any(isinstance(value, str | bool) for value in values):
        return [str(max(values, key=values.count)), "", ""]
    numbers = (float(of(values)) for of in (np.median, np.min, np.max))
    return [f"{x:.4g}" if abs(x) < 1e3 else f"{x:.0f}" for x in numbers]
