"""Options of the editing programs."""

from dataclasses import dataclass, make_dataclass
from typing import Any

from groundroll.errors import ParameterError
from groundroll.options import REQUIRED, VELOCITY, Options, option

WINDOWED_AXES = (1, 2, 3, 4)


def _window_fields(axis: int) -> list[tuple[str, Any, Any]]:
    return [
        (f"f{axis}", int | None, option(None, f"first index on axis {axis}, from 0", minimum=0)),
        (f"n{axis}", int | None, option(None, f"samples to keep on axis {axis}", minimum=1)),
        (f"j{axis}", int, option(1, f"step on axis {axis}", minimum=1)),
        (f"min{axis}", float | None, option(None, f"least coordinate on axis {axis}")),
        (f"max{axis}", float | None, option(None, f"greatest coordinate on axis {axis}")),
    ]


WindowOptions = make_dataclass(
    "WindowOptions",
    [
        *(field for axis in WINDOWED_AXES for field in _window_fields(axis)),
        ("squeeze", bool, option(True, "move axes of length 1 to the end")),
    ],
    bases=(Options,),
    frozen=True,
)


@dataclass(frozen=True)
class CatOptions(Options):
    other: tuple[str, ...] = option(REQUIRED, "RSF files to append, joined by colons")
    axis: int = option(3, "the axis that grows", minimum=1, maximum=9)


@dataclass(frozen=True)
class AddOptions(Options):
    other: tuple[str, ...] = option((), "further RSF files of the same shape, joined by colons")
    scale: tuple[float, ...] | None = option(
        None, "a factor for each file, the input first; 1,-1 gives a difference"
    )
    mode: str = option("sum", "how the files combine", choices=("sum", "product"))

    def check(self) -> None:
        if self.scale and len(self.scale) != 1 + len(self.other):
            raise ParameterError(
                f"scale= has {len(self.scale)} factors for {1 + len(self.other)} files; give one "
                "for the input and one for each of other="
            )


@dataclass(frozen=True)
class GainOptions(Options):
    tpow: float = option(0.0, "multiply by this power of time", minimum=-8, maximum=8)
    agc: float | None = option(None, "divide by the rms in this window", unit="s", above=0)
    balance: bool = option(False, "divide each trace by its rms")
    like: str | None = option(None, "measure agc= and balance= on this RSF file instead")
    clip: float | None = option(None, "limit amplitudes to this size, last of all", above=0)


@dataclass(frozen=True)
class MuteOptions(Options):
    v0: float = option(REQUIRED, "velocity of the mute line", unit=VELOCITY, above=0)
    t0: float = option(0.0, "its time at zero offset", unit="s")
    taper: float = option(0.04, "length of the ramp on the side that is kept", unit="s", minimum=0)
    inner: bool = option(False, "mute after the line, instead of before it")
