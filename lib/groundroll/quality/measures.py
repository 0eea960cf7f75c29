"""The figures of a report: their names, their limits, and how to read them."""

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
    limit: float | None = None
    """A shot is flagged above a positive limit, or below a negative one."""

    def shown(self, value: float | None) -> str:
        return "–" if value is None else f"{value:z.{_DECIMALS[self.unit]}f}"

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"

    @property
    def passing(self) -> str:
        """The limit in words."""
        if self.limit is None:
            return ""
        return f"up to {self.limit:g}" if self.limit > 0 else f"{self.limit:g} or more"

    def severity(self, value: float | None) -> float:
        """How far a value has gone towards the limit, which it breaks above 1."""
        return 0.0 if value is None or self.limit is None else max(value / self.limit, 0.0)


MEASURES = {
    "damage": Measure(
        "Damage",
        "%",
        -1,
        3.0,
        "Change to the reflections that lie clear of the ground roll, as a share of their "
        "amplitude, over the whole shot.",
        limit=20.0,  # It caps S/N at 14 dB where the input was clean.
    ),
    "loss": Measure(
        "Worst loss",
        "%",
        -1,
        5.0,
        "The same in the worst window of time, band and offset: the stack of the removed part over "
        "the stack of the input.",
        limit=20.0,
    ),
    "erased": Measure(
        "Erased",
        "%",
        -1,
        8.0,
        "The most amplitude that is gone from any window clear of the ground roll, coherent or "
        "not, beyond steady ambient noise.",
        limit=60.0,
    ),
    "hole": Measure(
        "Hole",
        "dB",
        1,
        2.0,
        "The result's lowest level inside the cone, against the reflections that clear traces show "
        "at the same times. A mute reads -60.",
        limit=-10.0,  # A third of their amplitude.
    ),
    "left": Measure(
        "Noise left",
        "dB",
        -1,
        1.0,
        "The result's level where the ground roll was, over the reflections'. An exact result "
        "reads 3 or less.",
        limit=6.0,  # Twice their amplitude.
    ),
    "patch": Measure(
        "Worst noise",
        "dB",
        -1,
        2.0,
        "The same in the loudest window where ground roll was left nearly as it was; 0 if there is "
        "none.",
        limit=3.0,
    ),
    "roll": Measure(
        "Ground roll kept",
        "%",
        -1,
        5.0,
        "The energy of slow or loud waves in the ground roll's band that came through, over that "
        "of all the shot's reflections.",
        limit=20.0,
    ),
    "invented": Measure(
        "Invented",
        "%",
        -1,
        5.0,
        "The greatest share of any window of the result that the input does not hold: planted, "
        "shifted or smoothed into being.",
        limit=30.0,
    ),
    "continuity": Measure(
        "False continuity",
        "%",
        -1,
        8.0,
        "The near traces' semblance after AGC, at times where the input shows no reflections; 0 if "
        "it is not above the input's. Noise gives 12, and good reflections 50.",
        limit=30.0,
    ),
    "added": Measure(
        "Added",
        "dB",
        -1,
        1.0,
        "The greatest rise in energy anywhere on a trace. Subtracting noise gives next to none; "
        "smearing a burst gives much.",
        limit=6.0,  # Taking away noise that had cancelled a reflection gives up to 3.
    ),
    "removed": Measure(
        "Removed",
        "dB",
        0,
        1.0,
        "The drop in energy inside the ground roll's cone. Below zero, the shot gained energy.",
        limit=-0.5,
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


def severity(figures: Mapping[str, float | None]) -> tuple[float, str]:
    """How near a shot's figures come to a limit, which 1 is; and the name of the nearest."""
    found = ((measure.severity(figures.get(name)), name) for name, measure in MEASURES.items())
    return max(found, key=lambda item: item[0])
