"""The figures of a report: their names, and how to read them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_DECIMALS = {"%": 0, "dB": 1}


@dataclass(frozen=True)
class Measure:
    """One figure that is taken of each result."""

    title: str
    unit: str
    better: int
    """1 if higher is better, -1 if lower is, 0 if neither."""
    resolution: float
    """Differences smaller than this mean little."""
    meaning: str

    def shown(self, value: float | None) -> str:
        return "–" if value is None else f"{value:z.{_DECIMALS[self.unit]}f}"

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"


MEASURES = {
    "damage": Measure(
        "Damage",
        "%",
        -1,
        3.0,
        "Change to the reflections that lie clear of the ground roll, as a share of their "
        "amplitude. An exact result reads up to 15.",
    ),
    "left": Measure(
        "Noise left",
        "dB",
        -1,
        1.0,
        "The result's level where the ground roll was, over the reflections'. An exact result "
        "reads -5 to 3; more is ground roll left, and far less is a hole.",
    ),
    "added": Measure(
        "Added",
        "dB",
        -1,
        1.0,
        "The greatest rise in energy anywhere on a trace. Subtracting noise gives next to none; "
        "smearing a burst gives much.",
    ),
    "removed": Measure(
        "Removed",
        "dB",
        0,
        1.0,
        "The drop in energy inside the ground roll's cone. Below zero, the shot gained energy.",
    ),
    "agreement": Measure(
        "Agreement",
        "dB",
        1,
        1.0,
        "S/N against a running stack of the input. Of results on one shot that pass, the highest "
        "is usually the best; its level means little.",
    ),
    "snr": Measure("True S/N", "dB", 1, 1.0, "Against the true signal that was given."),
    "kept": Measure(
        "Kept",
        "dB",
        1,
        1.0,
        "S/N inside the cone of known reflections, added before the flow ran again. It favours "
        "any fixed filter that does little.",
    ),
}
MINOR = ("kept",)
"""It does not rank results as true S/N does on real records, and the verdict ignores it."""
STANDARD_DEVIATIONS_PER_MAD = 1.48
"""It turns a median absolute deviation into the standard deviation of Gaussian scatter."""


def measures_in(rows: Iterable[Mapping[str, float | None]]) -> list[str]:
    """The names of the figures that were taken of any of these results, in their usual order."""
    present = {name for figures in rows for name, value in figures.items() if value is not None}
    return [name for name in MEASURES if name in present]
