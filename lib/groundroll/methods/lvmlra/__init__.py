"""Low-rank separation inside a vision model's mask, after the abstract of Liao and others."""

from dataclasses import dataclass

from groundroll.masks.options import EXAMPLE_INPUTS, MaskOptions
from groundroll.options import option
from groundroll.separator.method import Method, Panel
from groundroll.separator.options import VET_HELP


@dataclass(frozen=True)
class LvmlraOptions(MaskOptions):
    lambdas: float = option(
        1.0, "weight of the signal's rank; more removes more", minimum=0.01, maximum=100
    )
    lambdag: float = option(
        1.0, "weight of the ground roll's rank; more removes less", minimum=0.01, maximum=100
    )
    flatten: str = option(
        "auto",
        "moveout before the signal's rank is taken; auto tries both",
        choices=("auto", "nmo", "none"),
    )
    ftop: float | None = option(
        None, "highest frequency solved for; found from the data", unit="Hz", above=0
    )
    window: float | None = option(
        None, "length of a time window; default, 8 periods of ftop=", unit="s", above=0
    )
    tol: float = option(0.02, "stop at this relative residual", minimum=0, maximum=1)
    niter: int = option(90, "most iterations", minimum=1, maximum=100_000)
    vet: bool = option(True, VET_HELP)


METHOD = Method(
    "lvmlra",
    LvmlraOptions,
    "groundroll.methods.lvmlra.separate:separate",
    uses_mask=True,
    threaded=True,
    inputs=EXAMPLE_INPUTS,
    outputs=(Panel("maskout", "the mask that was used", is_amplitude=False),),
)
