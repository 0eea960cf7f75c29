"""The parameters of sfvelpick."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option


@dataclass(frozen=True)
class VelpickOptions(Options):
    semblance: str | None = option(None, "output: semblance, against time and NMO velocity")
    dispersion: str | None = option(None, "output: the image of frequency and phase velocity")
    curves: str | None = option(None, "output: each mode's phase velocity; 0 outside its band")
    estimates: str | None = option(None, "output: a table of the picks, for any pinned=")
    vslow: float | None = option(
        None,
        "slowest NMO velocity; default 1000 m/s, less on short spreads",
        unit=VELOCITY,
        above=0,
    )
    vfast: float | None = option(
        None, "fastest NMO velocity; default 7000 m/s", unit=VELOCITY, above=0
    )
    vphase: float | None = option(
        None, "fastest velocity that dispersion= shows; default 2000 m/s", unit=VELOCITY, above=0
    )
    jobs: int = option(1, "cores", minimum=1, maximum=4096)
    verb: bool = option(False, "print the picks")

    def check(self) -> None:
        if self.vslow and self.vfast and self.vslow >= self.vfast:
            raise ParameterError("vslow= is not below vfast=; swap them")
