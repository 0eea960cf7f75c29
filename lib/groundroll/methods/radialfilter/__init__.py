"""Coherent noise attenuation in the radial trace domain, after Henley (CREWES, 2003)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from groundroll.errors import ParameterError
from groundroll.options import LENGTH, VELOCITY, Options, option, parameters_of
from groundroll.separator.method import Method
from groundroll.separator.options import VET_HELP

Floats = tuple[float, ...]
Integers = tuple[int, ...]
Words = tuple[str, ...]

ESTIMATORS = ("wiener", "ormsby", "mean", "median", "kf", "boxcar", "mix")
MOST_RADIAL_TRACES = 100_000
FASTEST = 1e6  # m/s
FARTHEST: dict[str, Any] = {"minimum": -1e7, "maximum": 1e7}
LATEST: dict[str, Any] = {"minimum": -1e4, "maximum": 1e4}


@dataclass(frozen=True)
class RadialOptions(Options):
    """Each list holds one value a pass; a short one repeats its last, as in Madagascar."""

    estimator: Words | None = option(
        None,
        "noise model in the R-T domain; wiener, unless other parameters ask for one of the rest",
        choices=ESTIMATORS,
    )
    mode: Words = option(
        ("subtract",),
        "subtract the model; scale it trace by trace first (lsq); or filter the panel (direct)",
        choices=("subtract", "lsq", "direct"),
    )
    coefficient: Floats = option(
        (1.0,), "multiplies the model before subtraction", minimum=0, maximum=10
    )
    niter: Integers = option(
        (1,), "times the whole pass is run, each on what is left", minimum=1, maximum=100
    )
    repeat: Integers = option(
        (1,), "times the estimator is applied before one subtraction", minimum=1, maximum=100
    )
    transform: Words | None = option(
        None, "fan, or parallel trajectories (dip); dip if vdip= is given", choices=("fan", "dip")
    )
    interp: Words = option(
        ("x",), "interpolate across traces (x) or along trajectories (v)", choices=("x", "v")
    )
    exact: bool = option(True, "undo X-interpolation by least squares; n interpolates back")
    xorigin: Floats | None = option(
        None, "offset of the origin; from the data", unit=LENGTH, **FARTHEST
    )
    torigin: Floats | None = option(None, "time of the origin; from the data", unit="s", **LATEST)
    fanmin: Floats | None = option(
        None, "signed velocity of the fan's first trace; from the data", unit=VELOCITY
    )
    fanmax: Floats | None = option(
        None, "signed velocity of the fan's last trace; from the data", unit=VELOCITY
    )
    vdip: Floats | None = option(
        None, "signed velocity of the dip transform; from the data", unit=VELOCITY
    )
    bend: Floats | None = option(
        None,
        "change of a trajectory's velocity each second (0.5 is +50 %); from the data",
        minimum=-10,
        maximum=100,
    )
    nv: Integers | None = option(
        None,
        "radial traces; enough to avoid aliasing (wiener spaces its own)",
        minimum=2,
        maximum=MOST_RADIAL_TRACES,
    )
    fpeak: Floats | None = option(
        None,
        "dominant frequency of the noise, which sets default corners and windows; from the data",
        unit="Hz",
        minimum=0.01,
    )
    ftop: Floats | None = option(
        None, "wiener: highest frequency of the noise; from the data", unit="Hz", minimum=0.01
    )
    threshold: Floats = option(
        (0.3,),
        "wiener: rough power over the reflections' level that is half removed; more is gentler",
        above=0,
        maximum=1e6,
    )
    fpass: Floats | None = option(
        None, "ormsby, mix, kf: end of the low-pass band; 0.6 fstop", unit="Hz", minimum=0
    )
    fstop: Floats | None = option(
        None,
        "ormsby, mix, kf: start of the stop band; 0.65 fpeak (kf: 2 fpeak)",
        unit="Hz",
        above=0,
    )
    length: Integers | None = option(
        None, "mean, median, boxcar: samples in the window; two periods of fpeak", minimum=1
    )
    mix: Integers = option(
        (9,), "boxcar, mix: radial traces mixed", minimum=1, maximum=MOST_RADIAL_TRACES
    )
    weights: Floats | None = option(
        None, "mix: the weights of the mixed traces, for all passes; a triangle", minimum=0
    )
    accel: Floats | None = option(
        None,
        "kf: noise crosses less of the fan than this in a second; half the fan's top speed",
        unit=VELOCITY,
        above=0,
    )
    vet: bool = option(True, f"wiener: {VET_HELP}")

    def check(self) -> None:
        if self.weights is not None and not sum(self.weights) > 0:
            raise ParameterError("weights= are all zero; give at least one positive weight")
        for name in parameters_of(RadialOptions):
            if getattr(self, name) == ():
                raise ParameterError(f"{name}= is empty; give one value, or one for each pass")
        for step in self.passes:
            step.check()

    @cached_property
    def passes(self) -> tuple["Pass", ...]:
        given = {name: getattr(self, name) for name in parameters_of(RadialOptions)}
        shared = {name: given.pop(name) for name in ("weights", "exact", "vet")}
        lists = {name: items for name, items in given.items() if items}
        passes = []
        for index in range(max(map(len, lists.values()))):
            values = {name: items[min(index, len(items) - 1)] for name, items in lists.items()}
            values.setdefault("transform", "dip" if self.vdip else "fan")
            values.setdefault("estimator", _implied_estimator(values, self.weights))
            passes.append(Pass(**values, **shared))
        return tuple(passes)


def _implied_estimator(values: dict, weights: Floats | None) -> str:
    """Choose the estimator that the given parameters belong to."""
    if "accel" in values:
        return "kf"
    if weights:
        return "mix"
    if "length" in values:
        return "mean"
    is_x_fan = values["transform"] == "fan" and values["interp"] == "x"
    has_corners = "fpass" in values or "fstop" in values
    return "wiener" if is_x_fan and values["mode"] != "direct" and not has_corners else "ormsby"


@dataclass(frozen=True)
class Pass:
    """One pass's share of the options. None is left to the data."""

    estimator: str
    mode: str
    coefficient: float
    niter: int
    repeat: int
    transform: str
    interp: str
    exact: bool
    vet: bool
    threshold: float
    mix: int
    weights: Floats | None
    xorigin: float | None = None
    torigin: float | None = None
    fanmin: float | None = None
    fanmax: float | None = None
    vdip: float | None = None
    bend: float | None = None
    nv: int | None = None
    fpeak: float | None = None
    ftop: float | None = None
    fpass: float | None = None
    fstop: float | None = None
    length: int | None = None
    accel: float | None = None

    @property
    def fan(self) -> tuple[float, float]:
        assert self.fanmin is not None and self.fanmax is not None
        return self.fanmin, self.fanmax

    def check(self) -> None:
        if self.estimator == "wiener" and (
            self.transform == "dip" or self.interp == "v" or self.mode == "direct"
        ):
            raise ParameterError(
                "estimator=wiener subtracts a model from an X-interpolated fan; use "
                "estimator=ormsby with transform=dip, interp=v or mode=direct"
            )
        check_fan(self.fanmin, self.fanmax, self.vdip if self.transform == "dip" else None)
        if self.fpass is not None and self.fstop is not None and self.fpass > self.fstop:
            raise ParameterError(
                f"fpass={self.fpass:g} is above fstop={self.fstop:g}; swap them or lower fpass="
            )


def check_fan(fanmin: float | None, fanmax: float | None, vdip: float | None) -> None:
    if fanmin is not None and fanmax is not None and fanmin >= fanmax:
        raise ParameterError(
            "fanmin= is not below fanmax=; both are signed, as in fanmin=-2000 fanmax=2000"
        )
    if vdip == 0:
        raise ParameterError("vdip=0 never leaves its trace; give the noise's signed velocity")
    if any(abs(velocity or 0) > FASTEST for velocity in (fanmin, fanmax, vdip)):
        raise ParameterError(
            f"fanmin=, fanmax= and vdip= must be within {FASTEST / 1000:g} km/s; give them in "
            "the offset's unit per second"
        )


def _is_adaptive(options: RadialOptions) -> bool:
    """Henley's own filters are fixed, and are often aimed at the first arrivals."""
    return all(step.estimator == "wiener" for step in options.passes)


METHOD = Method(
    "radialfilter",
    RadialOptions,
    "groundroll.methods.radialfilter.passes:separate",
    spares_first_arrivals=_is_adaptive,
)
