"""The options that every separator shares."""

from dataclasses import dataclass
from itertools import pairwise

from groundroll.errors import ParameterError
from groundroll.options import LENGTH, VELOCITY, Options, option

VET_HELP = "draw no events where the input shows none, and spare windows without ground roll"
POLYGON_HELP = "table of ffid, offset and time: corners on control shots, that confine removal"


@dataclass(frozen=True)
class ScaleOptions(Options):
    """The gather's scale, by which every default is stated."""

    period: float | None = option(
        None, "the gather's scale: period of its arrivals; from the data", unit="s", above=0
    )
    vscale: float | None = option(
        None,
        "the gather's scale: velocity of its first arrivals; from the data",
        unit=VELOCITY,
        above=0,
    )


@dataclass(frozen=True)
class CommonOptions(ScaleOptions):
    """What the contract does around any method."""

    vnmo: tuple[float, ...] | None = option(None, "NMO velocities", unit=VELOCITY, above=0)
    tnmo: tuple[float, ...] | None = option(None, "zero-offset times of vnmo=", unit="s")
    agc: float | None = option(None, "window of a gain, removed afterwards", unit="s", above=0)
    vmin: float | None = option(None, "remove nothing slower than this", unit=VELOCITY, above=0)
    vmax: float | None = option(None, "remove nothing faster than this", unit=VELOCITY, above=0)
    fmax: float | None = option(None, "remove nothing above this frequency", unit="Hz", above=0)
    statics: bool = option(False, "apply header statics before, and remove them after")
    staticsign: int = option(1, "1 if a positive static delays a trace", choices=(1, -1))
    seed: int = option(0, "seed of random starts", minimum=0, maximum=2**31 - 1)
    fmin: float | None = option(None, "remove nothing below this frequency", unit="Hz", above=0)
    tmin: float | None = option(None, "remove nothing before this time", unit="s")
    tmax: float | None = option(None, "remove nothing after this time", unit="s")
    polyx: tuple[float, ...] | None = option(
        None, "remove nothing outside the polygon with corners at these offsets", unit=LENGTH
    )
    polyt: tuple[float, ...] | None = option(None, "times of the corners of polyx=", unit="s")
    edit: bool = option(True, "keep spikes, bursts, bias and bad traces out of the separation")
    spare: bool | None = option(
        None, "leave the first arrivals whole; y, except for plain, linear filters"
    )

    def check(self) -> None:
        for low, high in (("fmin", "fmax"), ("tmin", "tmax")):
            ends = getattr(self, low), getattr(self, high)
            if None not in ends and ends[0] >= ends[1]:
                raise ParameterError(
                    f"{low}= is not below {high}=, so nothing is removed; swap them"
                )
        corners = len(self.polyx or ()), len(self.polyt or ())
        if any(corners) and not 3 <= corners[0] == corners[1]:
            raise ParameterError(
                "polyx= has {} values and polyt= has {}; give an offset and a time for each of "
                "three or more corners".format(*corners)
            )
        if self.vmin and self.vmax and self.vmin >= self.vmax:
            raise ParameterError("vmin= is not below vmax=, so the cone is empty; swap them")
        velocities, times = self.vnmo or (), self.tnmo or ()
        if len(velocities) != len(times) and (times or len(velocities) > 1):
            raise ParameterError(
                f"vnmo= has {len(velocities)} values and tnmo= has {len(times)}; give a time for "
                "each velocity"
            )
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise ParameterError("tnmo= does not increase; list the times in order")
