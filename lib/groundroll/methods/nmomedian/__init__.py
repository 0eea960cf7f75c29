"""A running median, or a mix, across traces after NMO."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import Options, option
from groundroll.separator.method import Method


@dataclass(frozen=True)
class MedianOptions(Options):
    traces: int = option(21, "traces in the window, an odd number", minimum=3, maximum=100_001)
    average: str = option(
        "median",
        "a mix is a triangular mean; trimmed is the mean of the middle half",
        choices=("median", "trimmed", "mix"),
    )
    order: str = option(
        "line",
        "neighbours lie along each receiver line, or nearest in distance over the whole shot",
        choices=("line", "distance"),
    )
    flo: float = option(0.0, "corner of a low-cut applied first; 0 for none", unit="Hz", minimum=0)
    stretch: float | None = option(
        None, "leave alone what NMO would lengthen by more than this fraction", above=0
    )

    def check(self) -> None:
        if self.traces % 2 == 0:
            raise ParameterError(f"traces={self.traces} has no middle; use {self.traces + 1}")


METHOD = Method(
    "nmomedian", MedianOptions, "groundroll.methods.nmomedian.averaging:separate", whole_shot=True
)
