"""Automatic separation of ground roll and reflections."""

from dataclasses import dataclass

from groundroll.options import Options, option
from groundroll.separator.method import Attachment, Method, Panel

FEWEST_TRACES = 4


@dataclass(frozen=True)
class GroundrollOptions(Options):
    strength: float = option(
        1.0, "above 1 removes more, below 1 preserves more", minimum=0, maximum=10
    )
    random: bool = option(False, "also attenuate random noise, over the whole gather")
    horizontals: bool = option(True, "let horizontal components help the vertical's separation")


def _leaves_random_noise(options: GroundrollOptions) -> bool:
    return not options.random


METHOD = Method(
    "groundroll",
    GroundrollOptions,
    "groundroll.methods.groundroll.separate:separate",
    whole_shot=True,
    fewest_traces=FEWEST_TRACES,
    fills_bursts=True,
    spares_first_arrivals=_leaves_random_noise,
    inputs=(
        Panel("prior", "the reflections as known from elsewhere; believed as far as they fit"),
    ),
    uses_horizontals=True,
    outputs=(
        Panel("cone", "share of the local energy that was noise, 0 to 1", is_amplitude=False),
        Panel("confidence", "how far the output is known signal, 0 to 1", is_amplitude=False),
        Attachment(
            "dispersion",
            "table of dispersion picks, each with its error and its place",
            "groundroll.formats.tables.dispersion:DispersionTable",
        ),
    ),
)
