"""The automatic method, step by step: the start, thinning, and sweeps along and across lines."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.analysis.velocity import VelocityPick
from groundroll.errors import warn
from groundroll.gather import Array, Gather, Scale
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.aligner import Aligner, Known
from groundroll.methods.groundroll.area import crosslines_of
from groundroll.methods.groundroll.dense import Thinning
from groundroll.methods.groundroll.memory import Memory
from groundroll.methods.groundroll.start import Start, find_start
from groundroll.methods.groundroll.sweep import Sweep, Swept
from groundroll.methods.groundroll.tiles import thinning_factors, tiles_of
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY
from groundroll.separator.method import Context, Separation

_FEWEST_SAMPLES = 16
_REPORTED_TIMES = 12
_LITTLE_FOUND = 0.2  # Of a gather. With reflections in less of it, the user is told.
_PLAINLY_FOUND = 0.7  # With more at a glance, the whole fit would not warn either.
_SLOWEST_BODY_WAVE = 180.0  # m/s, in the ground: this only chooses a warning.
_CONE_SMOOTHING = 1.25  # Periods.
_MEMORY = "memory-"  # Before the names of its parts, among those of a tile's alignment.

_Lent = dict[str, dict[str, Any]]


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    gather = replace(gather, scale=scale_of(gather))
    tiles = tiles_of(gather)
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not tiles:
        return Separation(np.zeros_like(gather.samples), edits=options.strength > 0)
    # A caller that separates a shot twice lends a dict, so that most of the work is done once.
    lent = context.loaded.get("alignments", {})
    start, known, memories = _recalled(lent, context.component)
    to_remember = {"memory"} if "alignments" in context.loaded and not start else set()
    start = start or find_start(gather, tiles[0].traces)
    # A hot trace is most often nothing but random noise.
    gains = np.abs(context.bad_traces.gains) if context.bad_traces else np.ones(gather.ntraces)
    is_hot = (gains > 1) & options.random
    shot = gather.with_samples(gather.samples * ~is_hot[:, None]) if is_hot.any() else gather
    shot = in_standard_units(replace(shot, scale=start.scale, velocity=start.velocity))

    statics = None if start.statics is None else start.statics / start.scale.time
    aligner = Aligner(shot, tiles, statics, is_covered=start.is_covered)
    if thinning := _thinning(aligner):
        aligner = Aligner(thinning.thinned, tiles_of(thinning.thinned), is_covered=start.is_covered)
    aligner.known.update(known)
    if context.only_estimates:
        glance = Sweep(aligner, options, (), is_glance=True).run(context)
        if glance.mean_found > _PLAINLY_FOUND:
            estimates = _estimates(start, aligner, glance, scale_of(gather))
            return Separation(np.zeros_like(gather.samples), estimates)
    crosslines = crosslines_of(aligner.shot)
    wanted = context.wanted & {"confidence"} | ({"doubt", "flat noise"} if crosslines else set())
    swept = Sweep(aligner, options, wanted | to_remember, memories).run(context)
    lent |= _to_recall(start, aligner, swept, context.component)
    noise = crosslines.noise(swept, options, context) if crosslines else swept.panels["noise"]
    noise = thinning.whole_noise(noise, options.random) if thinning else noise
    noise[is_hot] = gather.samples[is_hot] + noise[is_hot] / gains[is_hot, None]

    estimates = _estimates(start, aligner, swept, scale_of(gather))
    panels, curves = {}, {}
    if "confidence" in context.wanted:
        sure = swept.panels["confidence"]
        panels["confidence"] = gather.recorded * (thinning.by_trace(sure) if thinning else sure)
    if "cone" in context.wanted:
        panels["cone"] = _share_removed(gather, noise, _CONE_SMOOTHING * start.scale.period)
    if "dispersion" in context.wanted:
        from groundroll.analysis.curves import pick_curves  # It imports SciPy, which is slow.

        curves["dispersion"] = pick_curves(gather, context.source, context.component)
    return Separation(noise, estimates, panels, curves)


def _thinning(aligner: Aligner) -> Thinning | None:
    if not (factors := thinning_factors(aligner.shot)):
        return None
    thinning = Thinning.of(aligner, factors)
    return thinning if tiles_of(thinning.thinned) else None


def _to_recall(start: Start, aligner: Aligner, swept: Swept, component: int) -> _Lent:
    """The survey pass reads the velocity in these, so that is in m/s."""
    shared = {"velocity": start.velocity, "scale": np.array(astuple(start.scale))}
    return {
        f"{component}/{number}": aligner.known[number]
        | shared
        | {_MEMORY + name: values for name, values in memory.items()}
        for number, memory in swept.memories.items()
    }


def _recalled(lent: _Lent, component: int) -> tuple[Start | None, Known, dict[int, Memory]]:
    start, known, memories = None, {}, {}
    for name, stored in lent.items():
        if name.startswith(f"{component}/"):
            number, parts = int(name.split("/")[1]), dict(stored)
            keys = [key for key in parts if key.startswith(_MEMORY)]
            memories[number] = {key.removeprefix(_MEMORY): parts.pop(key) for key in keys}
            start = Start(Scale(*parts.pop("scale").tolist()), parts["velocity"])
            known[number] = parts | {"velocity": start.velocity / start.scale.speed}
    return start, known, memories


def _estimates(start: Start, aligner: Aligner, swept: Swept, scale: Scale) -> dict[str, Any]:
    """Those of a sweep, with a warning if they are doubtful. ``scale`` is the gather's own."""
    _warn_of_doubt(swept.mean_found, start.pick, scale)
    estimates = (start.pick.estimates if start.pick else {}) | {"found": round(swept.mean_found, 2)}
    return estimates | _refined_velocity(aligner, swept, start.scale)


def _refined_velocity(aligner: Aligner, swept: Swept, scale: Scale) -> dict[str, Any]:
    times = np.linspace(max(aligner.shot.t0, 0), aligner.shot.times[-1], _REPORTED_TIMES + 1)[1:]
    refined = [aligner.of(number)[0].refined_velocity(times) for number in swept.found]
    return {
        "trefined": [float(f"{time * scale.time:.4g}") for time in times],
        "vrefined": (scale.speed * np.median(refined, axis=0)).round(),
    }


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
    if pick and pick.is_guess:
        warn(
            "on a line far from the source the velocity scan followed the ground roll, so a "
            "typical velocity was used; give velocity=, or the shot's other lines"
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
