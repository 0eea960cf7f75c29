"""The parameters of sfgrstack."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import LENGTH, REQUIRED, Options, option
from groundroll.reading.options import INPUT_HELP

TABLES_HELP = "tables of statics, gains or velocities, or the output that they lie beside"


@dataclass(frozen=True)
class StackOptions(Options):
    input: str = option(REQUIRED, INPUT_HELP)
    output: str = option(REQUIRED, "output: the stack, as SEG-Y, or as RSF if it is named .rsf")
    tables: tuple[str, ...] | None = option(None, f"{TABLES_HELP}; default, input=")
    minoffset: float = option(0.0, "least distance to stack", unit=LENGTH, minimum=0)
    maxoffset: float | None = option(None, "greatest distance to stack", unit=LENGTH, above=0)
    bin: tuple[float, ...] | None = option(
        None,
        "bin size along the receiver lines, and across them for 3-D; default, half the receiver "
        "spacing",
        unit=LENGTH,
        above=0,
    )
    stretch: float = option(0.6, "mute wavelets that lengthen by more than this", above=0)
    tpow: float = option(0.0, "first multiply by this power of time", minimum=0, maximum=4)
    statics: bool = option(False, "also apply header statics; give it if the flow had it")
    staticsign: int = option(1, "1 if a positive header static delays a trace", choices=(1, -1))
    jobs: int = option(1, "cores", minimum=1, maximum=4096)

    def check(self) -> None:
        if self.maxoffset is not None and self.maxoffset < self.minoffset:
            raise ParameterError("maxoffset= is below minoffset=; swap them")
        if len(self.bin or ()) > 2:
            raise ParameterError("bin= has over two sizes; give one for a line, or two for 3-D")
