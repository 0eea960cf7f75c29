"""Automatic separation of ground roll and reflections."""

from dataclasses import dataclass

from groundroll.contract.method import Attachment, Method, Panel
from groundroll.options import VELOCITY, Options, option


@dataclass(frozen=True)
class GroundrollOptions(Options):
    strength: float = option(
        1.0, "above 1 removes more, below 1 preserves more", minimum=0, maximum=10
    )
    random: bool = option(False, "also attenuate random noise, over the whole gather")
    trust: float | None = option(
        None,
        "1 rebuilds reflections under the noise from a model, 0 filters within a loss budget; "
        "found from the data",
        minimum=0,
        maximum=1,
    )
    vcone: float | None = option(
        None,
        "fast edge of the strongest ground roll, as offset over time; found from the data",
        unit=VELOCITY,
        above=0,
    )


METHOD = Method(
    "groundroll",
    GroundrollOptions,
    "groundroll.methods.groundroll.separate:separate",
    whole_shot=True,
    fewest_traces=4,
    outputs=(
        Panel("cone", "share of the local energy that was noise, 0 to 1", is_amplitude=False),
        Attachment(
            "dispersion",
            "table of each mode's phase velocity against frequency",
            "groundroll.formats.dispersion_table:DispersionTable",
        ),
    ),
)
