"""Model and subtract: each pass's blanks are filled from the data, then it runs on what is left."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.analysis.apex import find_apex
from groundroll.analysis.cone import Cone, cone_of, measure_ground_roll, rounded
from groundroll.analysis.excess import Excess
from groundroll.errors import ParameterError, warn
from groundroll.gather import Array, Gather
from groundroll.methods.radialfilter import Pass, RadialOptions
from groundroll.methods.radialfilter.adaptive import AdaptiveModel
from groundroll.methods.vetting import vetted
from groundroll.operators.radial import Trajectories
from groundroll.operators.radial_panel import completed_fan
from groundroll.operators.resample import FLAT_SHARE
from groundroll.separator.method import Context, Separation

_REPORTED = ("xorigin", "torigin", "fanmin", "fanmax", "bend", "fpeak", "ftop")

# Defaults, as multiples of the ground roll's peak frequency. A radial trace lowers the noise's
# frequency, so the low-pass stops below that peak.
_FSTOP_OVER_FPEAK, _KF_FSTOP_OVER_FPEAK, _FTOP_OVER_FPEAK = 0.65, 2, 2.5
_FPASS_OVER_FSTOP = 0.6
_WINDOW_PERIODS = 2
_MAX_LSQ_FACTOR = 2  # A faint model would be blown up to match whatever signal it resembles.
_MAIN_BAND_OVER_FPEAK = 1.4  # Aliasing below this is worth a warning.


def separate(gather: Gather, options: RadialOptions, context: Context) -> Separation:
    live = gather.live
    remainder = gather if live.all() else gather.take(np.flatnonzero(live))
    if remainder.offsets[0] == remainder.offsets[-1]:
        warn("a gather or line whose live traces share one offset passes unchanged")
        return Separation(np.zeros_like(gather.samples))

    noise: Any = None
    steps, cones = [], []
    for number, step in enumerate(options.passes, 1):
        # Parallel trajectories are straight unless the user bends them.
        bend = (step.bend or 0.0) if step.transform == "dip" else step.bend
        given = step.xorigin, step.torigin, bend
        _, excess, from_source = measure_ground_roll(remainder)
        trajectories = Trajectories(*find_apex(excess, given))
        cone = from_source
        if trajectories.xorigin or trajectories.torigin:
            cone = cone_of(excess, trajectories.xorigin, trajectories.torigin)
        step = _filled(step, cone, trajectories, remainder)
        model = _model(remainder, step, excess, cone)
        for iteration in range(step.niter):
            removed = model(remainder.samples)
            if step.estimator == "wiener" and step.vet:
                top = (step.ftop or np.inf) / FLAT_SHARE
                removed = vetted(removed, remainder, excess, from_source, top=top)
            removed = _scaled(removed, remainder.samples, step)
            noise = removed if noise is None else noise + removed
            if (number, iteration + 1) != (len(options.passes), step.niter):
                remainder = remainder.with_samples(remainder.samples - removed * remainder.recorded)
        steps.append(step)
        cones.append(cone)
        context.progress(number, len(options.passes))

    if not live.all():
        noise, of_live = np.zeros_like(gather.samples), noise
        noise[live] = of_live
    falias = _check_aliasing(cones[0], gather.spacing, context)
    has_dip = any(step.transform == "dip" for step in steps)
    names = (*_REPORTED, "vdip") if has_dip else _REPORTED
    estimates = {name: tuple(getattr(step, name) for step in steps) for name in names}
    return Separation(noise, estimates | {"falias": falias})


def _filled(step: Pass, cone: Cone, trajectories: Trajectories, gather: Gather) -> Pass:
    """Give the pass a value for everything that was left to the data."""
    # With no ground roll in sight, a fixed filter does least harm in a narrow fan.
    edge = cone.vmax if cone.found or step.estimator == "wiener" else cone.vpeak
    fanmin, fanmax = completed_fan(step.fanmin, step.fanmax, edge)
    for name in ("fpass", "fstop"):
        if (getattr(step, name) or 0) >= gather.nyquist:
            raise ParameterError(
                f"{name}={getattr(step, name):g} is not below Nyquist, {gather.nyquist:g} Hz; "
                "lower it"
            )
    fpeak = step.fpeak or cone.fpeak
    if step.fstop:
        fstop = step.fstop
    elif step.fpass:
        fstop = step.fpass / _FPASS_OVER_FSTOP
    else:
        fstop = (_KF_FSTOP_OVER_FPEAK if step.estimator == "kf" else _FSTOP_OVER_FPEAK) * fpeak
    longer_side = 1 if gather.offsets.mean() >= trajectories.xorigin else -1
    return replace(
        step,
        xorigin=trajectories.xorigin,
        torigin=trajectories.torigin,
        bend=trajectories.bend,
        fanmin=fanmin,
        fanmax=fanmax,
        vdip=step.vdip or longer_side * cone.vpeak,
        fpeak=fpeak,
        ftop=step.ftop or (_FTOP_OVER_FPEAK * step.fpeak if step.fpeak else cone.fmax),
        fstop=fstop,
        fpass=_FPASS_OVER_FSTOP * fstop if step.fpass is None else step.fpass,
        length=step.length or max(round(_WINDOW_PERIODS / fpeak / gather.dt), 1),
        accel=step.accel or 0.5 * max(-fanmin, fanmax),
    )


def _model(gather: Gather, step: Any, excess: Excess, cone: Cone) -> Callable[[Array], Array]:
    dip = step.vdip if step.transform == "dip" else None
    trajectories = Trajectories(step.xorigin, step.torigin, step.bend, dip)
    if step.estimator == "wiener":
        return AdaptiveModel(gather, trajectories, step, excess, cone)
    # SciPy's filters take as long to import as the default takes to start.
    from groundroll.methods.radialfilter.classic import ClassicModel

    return ClassicModel(gather, trajectories, step)


def _scaled(noise: Array, samples: Array, step: Pass) -> Array:
    """Scale a model by the coefficient and, for mode=lsq, by <model, data> / <model, model>."""
    if step.mode == "lsq":
        model = noise.astype(np.float64)
        factors = (model * samples).sum(axis=1) / np.maximum((model**2).sum(axis=1), 1e-300)
        noise = noise * np.clip(factors, 0, _MAX_LSQ_FACTOR).astype(np.float32)[:, None]
    return noise if step.coefficient == 1 else noise * np.float32(step.coefficient)


def _check_aliasing(cone: Cone, spacing: float, context: Context) -> float:
    """Return the frequency v / (2 dx) at which the strongest ground roll aliases; warn if low."""
    falias = cone.vpeak / (2 * max(spacing, 1e-3))
    is_aliased = cone.found and falias < _MAIN_BAND_OVER_FPEAK * cone.fpeak
    if is_aliased and not context.state.get("aliased"):
        context.state["aliased"] = True
        # Rough figures, so that a survey's many shots repeat one warning.
        speed, apart = float(f"{cone.vpeak:.1g}"), float(f"{spacing:.2g}")
        warn(
            f"ground roll near {speed:g} m/s, on traces {apart:g} m apart, is aliased above "
            f"{speed / (2 * apart):.2g} Hz, and some may remain; sfgroundroll copes better, or "
            "add a pass with transform=dip interp=v and check the noise for reflections"
        )
    return rounded(falias)
