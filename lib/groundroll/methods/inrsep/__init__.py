"""Separation by an implicit neural representation, after Li, Liu and Sacchi."""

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
from groundroll.separator.method import Method


@dataclass(frozen=True)
class InrsepOptions(NetworkOptions):
    omega0: float | None = option(
        None, "frequency scale of the first layer; 8, or 30 for preset=paper", above=0, maximum=1e4
    )
    mu: float | None = option(
        None,
        "weight of the offset derivative; 0.3, or 200 for preset=paper",
        minimum=0,
        maximum=1e9,
    )
    lr: float | None = option(
        None, "learning rate; 1e-3, or 1e-4 for preset=paper", above=0, maximum=1
    )
    width: int | None = option(
        None, "neurons in a layer; 32, or 128 for preset=paper", minimum=1, maximum=4096
    )
    depth: int | None = option(None, "sine layers; 2, or 3 for preset=paper", minimum=1, maximum=16)
    epochs: int | None = option(
        None, "train this long, instead of stopping by itself", minimum=1, maximum=MOST_ITERATIONS
    )
    pclip: float | None = option(
        None, "first clip the data at this percentile of their amplitudes", above=0, maximum=100
    )
    vmute: float | None = option(
        None, "first mute what arrives before tmute + offset / vmute", unit=VELOCITY, above=0
    )
    tmute: float = option(0.0, "the mute's time at zero offset", unit="s")
    flo: float | None = option(None, "first cut frequencies below this", unit="Hz", above=0)
    fhi: float | None = option(None, "first cut frequencies above this", unit="Hz", above=0)

    def check(self) -> None:
        super().check()
        if self.flo and self.fhi and self.flo >= self.fhi:
            raise ParameterError(f"flo={self.flo:g} is not below fhi={self.fhi:g}; swap them")
        if self.tmute and not self.vmute:
            raise ParameterError("tmute= places a mute that has no velocity; add vmute=")


METHOD = Method(
    "inrsep",
    InrsepOptions,
    "groundroll.methods.inrsep.separate:separate",
    whole_shot=True,
    threaded=uses_threads,
    spares_first_arrivals=spares_first_arrivals,
    warm_option="warm",
    inputs=INPUTS,
    outputs=OUTPUTS,
)
