"""The parameters of sfgrmoveout, sfvelpick and sfradialtrace."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.methods.radialfilter import FARTHEST, LATEST, MOST_RADIAL_TRACES, check_fan
from groundroll.options import LENGTH, VELOCITY, Options, option
from groundroll.separator.options import CommonOptions, ScaleOptions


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


@dataclass(frozen=True)
class VelpickOptions(ScaleOptions):
    semblance: str | None = option(None, "output: semblance, against time and NMO velocity")
    dispersion: str | None = option(None, "output: the image of frequency and phase velocity")
    curves: str | None = option(None, "output: each mode's phase velocity; 0 outside its band")
    modes: str | None = option(
        None, "output: table of dispersion picks, each with its error and its place"
    )
    estimates: str | None = option(None, "output: a table of the picks, for any pinned=")
    vslow: float | None = option(
        None,
        "slowest NMO velocity; default 0.4 vscale, less on short spreads",
        unit=VELOCITY,
        above=0,
    )
    vfast: float | None = option(
        None, "fastest NMO velocity; default 3.2 vscale", unit=VELOCITY, above=0
    )
    vphase: float | None = option(
        None, "fastest velocity that dispersion= shows; default 0.8 vscale", unit=VELOCITY, above=0
    )
    jobs: int = option(1, "cores", minimum=1, maximum=4096)
    verb: bool = option(False, "print the picks")

    def check(self) -> None:
        if self.vslow and self.vfast and self.vslow >= self.vfast:
            raise ParameterError("vslow= is not below vfast=; swap them")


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
