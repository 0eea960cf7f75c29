"""Numbers that stand under a figure in the gallery, beside the paper's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundroll.flows.cube import Cube
from groundroll.quality import scores
from groundroll.quality.scores import decibels, energy


@dataclass(frozen=True)
class Measure:
    """``function`` of the named ``sources`` gives our value: a number, or text."""

    label: str
    sources: str | Sequence[str]
    function: Callable[..., Any]
    paper: str | float | None = None
    """The paper's value, where it gives one."""
    unit: str = ""
    digits: int = 1

    def row(self, *loaded: Any) -> dict[str, str]:
        value = self.function(*loaded)
        ours = value if isinstance(value, str) else f"{value:.{self.digits}f} {self.unit}"
        paper = self.paper
        if not isinstance(paper, str):
            paper = "" if paper is None else f"{paper:g} {self.unit}"
        return {"label": self.label, "paper": paper.strip(), "ours": ours.strip()}


def snr(result: Cube, truth: Cube) -> float:
    """Signal-to-noise ratio of a result, in dB."""
    return scores.snr(truth.samples, result.samples)


def energy_ratio(first: Cube, second: Cube) -> float:
    """The energy of the first over that of the second, in dB."""
    return decibels(energy(first.samples), energy(second.samples))


def seconds(record: Path) -> float:
    """CPU time of the Flow ``NAME``, start-up included, from the source ``NAME.seconds``."""
    return float(record.read_text())
