"""The parameters of sfgrmoveout."""

from dataclasses import dataclass

from groundroll.contract.options import CommonOptions
from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option


@dataclass(frozen=True)
class MoveoutOptions(Options):
    vnmo: tuple[float, ...] | None = option(None, "NMO velocities", unit=VELOCITY, above=0)
    tnmo: tuple[float, ...] | None = option(None, "zero-offset times of vnmo=", unit="s")
    vlmo: float | None = option(
        None, "do linear moveout at this velocity, instead of NMO", unit=VELOCITY, above=0
    )
    inv: bool = option(False, "undo the moveout, by least squares")
    adj: bool = option(False, "apply the adjoint, which is not the inverse")
    stretch: float | None = option(
        None, "mute what NMO lengthens by more than this fraction", above=0
    )
    pad: float | None = option(
        None,
        "time added above the flattened gather; inv= and adj= read it from the header",
        unit="s",
        minimum=0,
    )

    def check(self) -> None:
        CommonOptions(vnmo=self.vnmo, tnmo=self.tnmo)
        if self.inv and self.adj:
            raise ParameterError("inv=y and adj=y are different operators; give only one")
        if self.vlmo and self.vnmo:
            raise ParameterError("vlmo= and vnmo= each set the moveout; give only one")
