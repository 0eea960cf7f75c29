"""The radial trace transform as a program."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.methods.radialfilter import FARTHEST, LATEST, MOST_RADIAL_TRACES, check_fan
from groundroll.options import LENGTH, VELOCITY, Options, option


@dataclass(frozen=True)
class TransformOptions(Options):
    """A panel's header records these, so its inverse needs none of them."""

    xorigin: float | None = option(None, "offset of the origin; 0", unit=LENGTH, **FARTHEST)
    torigin: float | None = option(None, "time of the origin; 0", unit="s", **LATEST)
    fanmin: float | None = option(
        None, "signed velocity of the first radial trace; past the first breaks", unit=VELOCITY
    )
    fanmax: float | None = option(None, "likewise, of the last", unit=VELOCITY)
    vdip: float | None = option(
        None, "signed velocity of a dip transform, in place of the fan", unit=VELOCITY
    )
    bend: float | None = option(
        None,
        "change of a trajectory's velocity each second (0.5 is +50 %); 0",
        minimum=-10,
        maximum=100,
    )
    auto: bool | None = option(
        None, "fit origin, fan and bend to the first gather's ground roll, as sfradialfilter does"
    )
    nv: int | None = option(
        None, "radial traces; enough to invert exactly", minimum=2, maximum=MOST_RADIAL_TRACES
    )
    interp: str | None = option(
        None,
        "interpolate across traces (x, the default) or along trajectories (v)",
        choices=("x", "v"),
    )

    def check(self) -> None:
        check_fan(self.fanmin, self.fanmax, self.vdip)
        if self.vdip is not None and (self.fanmin, self.fanmax) != (None, None):
            raise ParameterError("vdip= replaces the fan; leave out fanmin= and fanmax=")


@dataclass(frozen=True)
class InverseOptions(Options):
    inv: bool = option(False, "transform a panel back to offset and time")
    exact: bool = option(True, "inv=y: undo X-interpolation by least squares; n interpolates")
    nx: int | None = option(
        None, "inv=y: traces to make; as many as there were", minimum=2, maximum=MOST_RADIAL_TRACES
    )
    xmin: float | None = option(None, "inv=y: least offset to make; the original", unit=LENGTH)
    xmax: float | None = option(None, "inv=y: greatest offset to make; the original", unit=LENGTH)
    spacing: str = option(
        "linear",
        "inv=y: space offsets evenly, or their signed squares",
        choices=("linear", "quadratic"),
    )
    newoffset: str | None = option(None, "inv=y, output: the offsets of the traces made")
