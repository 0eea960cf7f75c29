"""Separation by a deep image prior in two stages, after Liu, Sacchi, Wang and Chen."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.methods.neural.options import (
    INPUTS,
    MOST_ITERATIONS,
    OUTPUTS,
    NetworkOptions,
    spares_first_arrivals,
    uses_threads,
)
from groundroll.options import VELOCITY, option
from groundroll.separator.method import Method, Panel

_MAX_VELOCITIES = 12


@dataclass(frozen=True)
class DipsepOptions(NetworkOptions):
    stage: str = option(
        "both",
        "extract the ground roll, the reflections, or both in turn",
        choices=("both", "groundroll", "reflections"),
    )
    vlmo: tuple[float, ...] | None = option(
        None, "velocities of the ground roll; found from the data", unit=VELOCITY, minimum=0.01
    )
    niter: tuple[int, ...] | None = option(
        None,
        "iterations of each network, instead of stopping by itself; or ground roll's,reflections'",
        minimum=1,
        maximum=MOST_ITERATIONS,
    )
    lr: float | None = option(
        None, "learning rate; 0.01, or 5e-4 for preset=paper", above=0, maximum=1
    )

    def check(self) -> None:
        super().check()
        if self.niter and len(self.niter) > 2:
            raise ParameterError("niter= takes one count, or one for each of the two stages")
        if self.vlmo and len(self.vlmo) > _MAX_VELOCITIES:
            raise ParameterError(f"each of vlmo= trains a network; give {_MAX_VELOCITIES} at most")


METHOD = Method(
    "dipsep",
    DipsepOptions,
    "groundroll.methods.dipsep.separate:separate",
    whole_shot=True,
    threaded=uses_threads,
    spares_first_arrivals=spares_first_arrivals,
    warm_option="warm",
    inputs=INPUTS,
    outputs=(
        Panel("groundroll", "the ground roll that the first stage extracted"),
        Panel("scattered", "the rest of the noise: scattered and random"),
        *OUTPUTS,
    ),
)
