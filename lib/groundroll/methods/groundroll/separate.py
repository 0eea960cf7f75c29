"""The automatic method, step by step: scale, velocity, alignment, and each line's estimate."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.analysis.curves import pick_curves
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.analysis.statics import Alignment
from groundroll.analysis.velocity import VelocityPick
from groundroll.errors import warn
from groundroll.gather import Array, Gather, Scale
from groundroll.methods.groundroll import FEWEST_TRACES, GroundrollOptions
from groundroll.methods.groundroll.estimator import estimate_line
from groundroll.methods.groundroll.line import is_backwards, mirrored
from groundroll.methods.groundroll.start import find_start, working_scale
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY
from groundroll.separator.arrange import horizontals_of
from groundroll.separator.method import Context, Separation

_FEWEST_SAMPLES = 16
_REPORTED_TIMES = 12
_LITTLE_FOUND = 0.2  # Of a gather. With reflections in less of it, the user is told.
_SLOWEST_BODY_WAVE = 180.0  # m/s, in the ground: this only chooses a warning.
_CONE_SMOOTHING = 1.25  # Periods.


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    noise, confidence = np.zeros_like(gather.samples), np.ones_like(gather.samples)
    lines = [traces for traces in gather.line_traces if gather.live[traces].sum() >= FEWEST_TRACES]
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not lines:
        return Separation(noise, edits=options.strength > 0)
    gather = replace(gather, scale=scale_of(gather))
    # A hot trace is most often nothing but random noise.
    gains = np.abs(context.bad_traces.gains) if context.bad_traces else np.ones(gather.ntraces)
    is_hot = (gains > 1) & options.random
    shot = gather.with_samples(gather.samples * ~is_hot[:, None]) if is_hot.any() else gather
    # A caller that separates a shot twice lends a dict, so that each line is aligned once.
    known = context.loaded.get("alignments", {})
    names = [f"{context.component}/{number}" for number in range(len(lines))]
    start = None if set(names) <= set(known) else find_start(gather, lines)
    scale = start.scale if start else working_scale(gather, known[names[0]]["velocity"])
    pick = start.pick if start else None
    shot = in_standard_units(replace(shot, scale=scale))

    times = np.linspace(max(gather.t0, 0), gather.times[-1], _REPORTED_TIMES + 1)[1:]
    refined, found = [], []
    for done, (name, traces) in enumerate(zip(names, lines)):
        context.progress(done, len(lines))
        line = replace(shot.take(traces), lines=None)
        if is_backwards(line):
            line, traces = mirrored(line), traces[::-1]
        if start:
            known[name] = _stored(start.aligned(line, traces), scale)
        velocity = known[name]["velocity"] / scale.speed
        alignment = Alignment(line, **known[name] | {"velocity": velocity})
        others = horizontals_of(line) if options.horizontals else []
        estimate = estimate_line(alignment, options, others, "confidence" in context.wanted)
        noise[traces] = estimate.noise
        if estimate.confidence is not None:
            confidence[traces] = estimate.confidence
        refined.append(alignment.refined_velocity(times / scale.time) * scale.speed)
        found.append(estimate.found)
    noise[is_hot] = gather.samples[is_hot] + noise[is_hot] / gains[is_hot, None]

    _warn_of_doubt(float(np.mean(found)), pick, scale_of(gather))
    estimates = (pick.estimates if pick else {}) | {
        "found": round(float(np.mean(found)), 2),
        "trefined": [float(f"{time:.4g}") for time in times],
        "vrefined": np.median(refined, axis=0).round(),
    }
    panels = {"confidence": confidence * gather.recorded} if "confidence" in context.wanted else {}
    if "cone" in context.wanted:
        panels["cone"] = _share_removed(gather, noise, _CONE_SMOOTHING * scale.period)
    curves = {}
    if "dispersion" in context.wanted:
        curves["dispersion"] = pick_curves(gather, context.source, context.component)
    return Separation(noise, estimates, panels, curves)


def _stored(alignment: Alignment, scale: Scale) -> dict[str, Any]:
    """An alignment without its gather. The survey pass reads its velocity, so that is in m/s."""
    parts = {name: part for name, part in vars(alignment).items() if name != "gather"}
    return parts | {"velocity": alignment.velocity * scale.speed}


def _warn_of_doubt(found: float, pick: VelocityPick | None, scale: Scale) -> None:
    if scale.velocity < _SLOWEST_BODY_WAVE:
        warn(
            "a gather's first arrivals are slower than P waves in soil, and are kept; if they are "
            "the ground roll itself, give about three times their velocity as vscale="
        )
    if pick and pick.is_at_bound:
        warn(
            "a gather's velocity pick lies at a bound of its scan, so it may have followed noise; "
            "check the offsets and their unit, or give velocity="
        )
    if found < _LITTLE_FOUND:
        warn(
            "few or no reflections were found in a gather, so what is left behind its first "
            "arrivals is mostly weakened noise (see confidence=); if it should show some, check "
            "the offsets and the order of its traces"
        )


def _share_removed(gather: Gather, noise: Array, seconds: float) -> Array:
    removed, kept = (smooth(x**2, 1, seconds / gather.dt) for x in (noise, gather.samples - noise))
    return np.asarray(removed / (removed + kept + TINY))
