"""Separation by nonstationary prediction-error filters, after Brown and Clapp."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option
from groundroll.separator.method import Attachment, Method, Panel
from groundroll.separator.options import VET_HELP

# The normal equations grow as the square of this.
MOST_TAPS = 128


@dataclass(frozen=True)
class PefOptions(Options):
    noisemodel: str = option(
        "lowpass", "how the noise is modelled, without model=", choices=("lowpass", "radon")
    )
    fcut: float | None = option(
        None, "top of the noise model's band; default, from the data", unit="Hz", above=0
    )
    vcone: float | None = option(
        None, "the noise's fastest arrival; default, from the data", unit=VELOCITY, above=0
    )
    gate: bool = option(True, "keep the model only in the cone, where it outweighs reflections")
    ftop: float | None = option(
        None,
        "higher frequencies pass unchanged; default, 1.6 fcut, or from the data",
        unit="Hz",
        above=0,
    )
    form: str = option(
        "helix",
        "the first solve: the paper's equation 7, the same with no division, or equation 3",
        choices=("helix", "stable", "explicit"),
    )
    eps: float = option(
        1.0, "weight of the signal's filter; more removes more", minimum=1e-3, maximum=1e3
    )
    passes: int | None = option(
        None,
        "times that both filters are estimated again; default 5, 3 if warm, 0 with filters=",
        minimum=0,
        maximum=1000,
    )
    niter: int | None = option(
        None, "iterations of each solve; default 10, and more for the first", minimum=1
    )
    size: tuple[int, ...] = option(
        (5, 3), "noise and data filters: samples (at 2 ftop a second), traces", minimum=1
    )
    sigsize: tuple[int, ...] = option((3, 7), "the same, of the signal's filter", minimum=1)
    crosslines: int = option(
        1, "lines on each side that a 3-D filter spans; 0 for 2-D filters", minimum=0, maximum=4
    )
    rect: tuple[int, ...] = option(
        (20, 4), "smoothing radii of those filters: samples, traces", minimum=1, maximum=200
    )
    sigrect: tuple[int, ...] = option(
        (64, 16), "the same, of the signal's filter", minimum=1, maximum=200
    )
    warm: bool = option(False, "start from the previous gather's filters")
    vet: bool | None = option(None, f"{VET_HELP}; y, unless gate=n, model= or filters=")

    def check(self) -> None:
        for name in ("size", "sigsize", "rect", "sigrect"):
            if len(getattr(self, name)) != 2:
                raise ParameterError(f"{name}= takes two numbers: samples, then traces")
        for name, (samples, traces) in (("size", self.size), ("sigsize", self.sigsize)):
            if traces % 2 == 0:
                raise ParameterError(f"{name}= is centred on a trace; give an odd number of them")
            if samples * (traces + 2 * self.crosslines) > MOST_TAPS:
                raise ParameterError(
                    f"{name}= and crosslines= make a filter of over {MOST_TAPS} coefficients; "
                    "lower either"
                )
        if self.fcut and self.ftop and self.ftop < self.fcut:
            raise ParameterError("ftop= is below fcut=, which cuts into the noise; raise it")


METHOD = Method(
    "pefsep",
    PefOptions,
    "groundroll.methods.pefsep.separation:separate",
    whole_shot=True,
    warm_option="warm",
    inputs=(
        Panel("model", "RSF file like the input: a rough model of the noise, in any scale"),
        Attachment(
            "filters",
            "saved filters, applied in place of estimating",
            "groundroll.methods.pefsep.filter_file:FilterFile",
        ),
    ),
    outputs=(
        Panel("savemodel", "the noise model that the first filters came from"),
        Attachment(
            "savefilters",
            "each gather's final filters (.npz)",
            "groundroll.methods.pefsep.filter_file:FilterWriter",
        ),
    ),
)
