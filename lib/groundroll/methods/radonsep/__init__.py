"""Separation by a high-resolution linear, parabolic or hyperbolic Radon transform."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option
from groundroll.separator.method import Method

_RESIDUAL_PERIODS = 1.6


@dataclass(frozen=True)
class RadonOptions(Options):
    kind: str = option(
        "linear",
        "the curves that model the reflections",
        choices=("linear", "parabolic", "hyperbolic"),
    )
    vslow: float | None = option(
        None, "slowest phase velocity of the noise; default, from the data", unit=VELOCITY, above=0
    )
    vcut: float | None = option(
        None, "slower lines are noise; default, from the data", unit=VELOCITY, above=0
    )
    vcone: float | None = option(
        None, "remove only behind this arrival; default, from the data", unit=VELOCITY, above=0
    )
    fcut: float | None = option(
        None, "remove only below this frequency; default, from the data", unit="Hz", above=0
    )
    residual: float | None = option(
        None,
        "moveout about the NMO curve, at the farthest offset; default, 1.6 period",
        unit="s",
        above=0,
        maximum=2,
    )
    traces: int = option(32, "traces in a window (not hyperbolic)", minimum=4, maximum=256)
    passes: int = option(4, "reweighted passes; 1 is plain least squares", minimum=1, maximum=100)
    damping: float = option(
        0.003, "share of the power that is random (not hyperbolic)", minimum=1e-4, maximum=10
    )

    def residual_at(self, period: float) -> float:
        """Return residual=, or its default for a gather of this period."""
        return self.residual or _RESIDUAL_PERIODS * period

    def check(self) -> None:
        if self.vslow and self.vcut and self.vslow >= self.vcut:
            raise ParameterError("vslow= is not below vcut=, so no line is noise; swap them")


METHOD = Method("radonsep", RadonOptions, "groundroll.methods.radonsep.separation:separate")
