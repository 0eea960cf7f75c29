"""The automatic method, step by step: thinning, the start, a sweep along the lines, and one across."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from groundroll.analysis.cone import at_reflections_period, find_cone
from groundroll.analysis.curves import pick_curves
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.analysis.statics import Alignment
from groundroll.analysis.velocity import VelocityPick
from groundroll.errors import warn
from groundroll.gather import Array, Gather, Scale
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.area import Crosslines, crosslines_of
from groundroll.methods.groundroll.dense import Thinning
from groundroll.methods.groundroll.start import Start, find_start, within_reach
from groundroll.methods.groundroll.sweep import Aligned, Sweep, Swept
from groundroll.methods.groundroll.tiles import Tile, tiles_of
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY
from groundroll.separator.method import Context, Separation

_FEWEST_SAMPLES = 16
_REPORTED_TIMES = 12
_LITTLE_FOUND = 0.2  # Of a gather. With reflections in less of it, the user is told.
_SLOWEST_BODY_WAVE = 180.0  # m/s, in the ground: this only chooses a warning.
_CONE_SMOOTHING = 1.25  # Periods.


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    gather = replace(gather, scale=scale_of(gather))
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not tiles_of(gather):
        return Separation(np.zeros_like(gather.samples), edits=options.strength > 0)
    cone = find_cone(reached := within_reach(gather))
    # A hot trace is most often nothing but random noise.
    gains = np.abs(context.bad_traces.gains) if context.bad_traces else np.ones(gather.ntraces)
    is_hot = (gains > 1) & options.random
    shot = gather.with_samples(gather.samples * ~is_hot[:, None]) if is_hot.any() else gather
    thinning = Thinning.of(replace(shot, scale=at_reflections_period(reached, cone).scale))
    shot = replace(thinning.thinned, scale=gather.scale) if thinning else shot
    tiles = tiles_of(shot)

    # A caller that separates a shot twice lends a dict, so that each tile is aligned once.
    lent = context.loaded.get("alignments", {})
    start, aligned = _recalled(lent, context.component)
    start = start or find_start(shot, cone, tiles[0].traces)
    shot = in_standard_units(replace(shot, scale=start.scale, velocity=start.velocity))
    crosslines = crosslines_of(shot)
    wanted = context.wanted & {"confidence"} | ({"doubt", "flat noise"} if crosslines else set())
    statics = None if start.statics is None else start.statics / start.scale.time
    swept = Sweep(shot, tiles, options, wanted, aligned, statics).run(
        context.threads, context.progress
    )
    lent |= _to_recall(start, swept.aligned, context.component)
    noise = _across(crosslines, swept, options, context) if crosslines else swept.panels["noise"]
    noise = thinning.whole_noise(noise, options.random) if thinning else noise
    noise[is_hot] = gather.samples[is_hot] + noise[is_hot] / gains[is_hot, None]

    _warn_of_doubt(swept.found, start.pick, scale_of(gather))
    estimates = (start.pick.estimates if start.pick else {}) | {"found": round(swept.found, 2)}
    estimates |= _refined_velocity(shot, tiles, swept.aligned, start.scale)
    panels, curves = {}, {}
    if "confidence" in context.wanted:
        confidence = swept.panels["confidence"]
        panels["confidence"] = gather.recorded * (
            thinning.by_trace(confidence) if thinning else confidence
        )
    if "cone" in context.wanted:
        panels["cone"] = _share_removed(gather, noise, _CONE_SMOOTHING * start.scale.period)
    if "dispersion" in context.wanted:
        curves["dispersion"] = pick_curves(gather, context.source, context.component)
    return Separation(noise, estimates, panels, curves)


def _across(
    crosslines: Crosslines, along: Swept, options: GroundrollOptions, context: Context
) -> Array:
    """The noise, after a second sweep across the lines; see ``area``."""
    order, noise = crosslines.order, along.panels["noise"]
    signal = crosslines.shot.samples - noise[order]
    flat = along.panels["flat noise"][order] * crosslines.shot.recorded
    shot = crosslines.shot.with_samples((signal + flat) * crosslines.shot.recorded)
    sweep = Sweep(shot, tiles_of(shot), options, {"doubt"}, {}, guide=signal)
    across = sweep.run(context.threads, context.progress)
    is_fitted = np.zeros((len(order), 1), bool)
    for number in across.aligned:
        is_fitted[sweep.tiles[number].traces] = True
    # Where either sweep found no reflections, the second would draw the flat noise as some.
    trust = is_fitted * (1 - across.panels["doubt"]) * (1 - along.panels["doubt"][order])
    noise[order] += crosslines.weight * trust * (across.panels["noise"] - flat)
    return noise


def _to_recall(start: Start, aligned: Aligned, component: int) -> dict[str, dict[str, Any]]:
    """The survey pass reads the velocity in these, so that is in m/s."""
    shared = {"velocity": start.velocity, "scale": np.array(astuple(start.scale))}
    return {f"{component}/{number}": parts | shared for number, parts in aligned.items()}


def _recalled(lent: dict[str, dict[str, Any]], component: int) -> tuple[Start | None, Aligned]:
    start, aligned = None, {}
    for name, stored in lent.items():
        if name.startswith(f"{component}/"):
            parts = dict(stored)
            start = Start(Scale(*parts.pop("scale").tolist()), parts["velocity"])
            aligned[int(name.split("/")[1])] = parts | {
                "velocity": start.velocity / start.scale.speed
            }
    return start, aligned


def _refined_velocity(
    shot: Gather, tiles: list[Tile], aligned: Aligned, scale: Scale
) -> dict[str, Any]:
    times = np.linspace(max(shot.t0, 0), shot.times[-1], _REPORTED_TIMES + 1)[1:]
    refined = [
        Alignment(shot.take(tiles[number].traces), **parts).refined_velocity(times)
        for number, parts in aligned.items()
    ]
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
    if found < _LITTLE_FOUND:
        warn(
            "few or no reflections were found in a gather, so what is left behind its first "
            "arrivals is mostly weakened noise (see confidence=); if it should show some, check "
            "the offsets and the order of its traces"
        )


def _share_removed(gather: Gather, noise: Array, seconds: float) -> Array:
    removed, kept = (smooth(x**2, 1, seconds / gather.dt) for x in (noise, gather.samples - noise))
    return np.asarray(removed / (removed + kept + TINY))
