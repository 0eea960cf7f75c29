"""A zero-phase low-cut or band-pass filter."""

from dataclasses import dataclass
from itertools import pairwise

from groundroll.errors import ParameterError
from groundroll.options import Options, option
from groundroll.separator.method import Method, never


@dataclass(frozen=True)
class LowcutOptions(Options):
    flo: float | None = option(
        None, "low corner, at half amplitude; default, from the data", unit="Hz", minimum=0
    )
    fhi: float | None = option(None, "high corner; default, none", unit="Hz", above=0)
    shape: str = option("butterworth", "the filter's flanks", choices=("butterworth", "ormsby"))
    poles: int = option(
        8, "Butterworth poles; each steepens by 12 dB an octave", minimum=1, maximum=64
    )
    corners: tuple[float, ...] | None = option(
        None, "an Ormsby filter's 2 or 4 corners, in place of the above", unit="Hz", minimum=0
    )

    def check(self) -> None:
        if self.flo and self.fhi and self.flo >= self.fhi:
            raise ParameterError("flo= is not below fhi=, so nothing would pass; swap them")
        if self.corners is None:
            return
        if self.flo is not None or self.fhi is not None:
            raise ParameterError("corners= and flo= or fhi= each set the band; give only one")
        if len(self.corners) not in (2, 4) or any(b < a for a, b in pairwise(self.corners)):
            raise ParameterError("corners= needs 2 or 4 rising frequencies, as corners=8,16,70,90")


def _finds_its_corner(options: LowcutOptions) -> bool:
    return options.flo is None and options.corners is None


METHOD = Method(
    "lowcut",
    LowcutOptions,
    "groundroll.methods.lowcut.filtering:separate",
    needs_offsets=False,
    whole_shot=True,
    fewest_traces=1,
    needs_scale=_finds_its_corner,
    spares_first_arrivals=never,
)
