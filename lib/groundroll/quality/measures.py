"""The figures of a report: their names, and how to read them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    better: int
    """1 if higher is better, -1 if lower is, 0 if neither."""
    resolution: float
    """Differences smaller than this mean little."""
    meaning: str

    def shown(self, value: float | None) -> str:
        return "–" if value is None else f"{value:z.{1 if self.unit else 3}f}"

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


MEASURES = {
    "removed": Measure(
        "Removed",
        "dB",
        0,
        1.0,
        "Drop in energy inside the ground roll's cone, after a gain proportional to time. Read the "
        "other figures with this one: doing nothing damages nothing.",
    ),
    "kept": Measure(
        "Kept",
        "dB",
        1,
        1.0,
        "Injection test: S/N inside the cone of known reflections, some dipping, that were added "
        "to the record before the flow ran again. Higher is better; 12 dB is an error of a quarter "
        "of their amplitude.",
    ),
    "leakage": Measure(
        "Leakage",
        "dB",
        -1,
        1.0,
        "The removed part's stack at the reflections' velocity, over the input's. Lower is better; "
        "-14 dB is a fifth of their amplitude. Ground roll alone gives -10 to -25 dB.",
    ),
    "similarity": Measure(
        "Similarity",
        "",
        -1,
        0.01,
        "Mean local correlation of the signal with the removed part. Lower is better; it rises "
        "when reflections are partly removed or ground roll partly left. Chance gives about 0.04.",
    ),
    "agreement": Measure(
        "Agreement",
        "dB",
        1,
        1.0,
        "S/N against a robust running stack of the input, which stands in for the true answer. "
        "Higher is better. It counts damage and leftover noise together, but flatters methods "
        "that smooth along the same moveout.",
    ),
    "snr": Measure("True S/N", "dB", 1, 1.0, "Against the true signal that was given."),
}
