"""The automatic method, step by step."""

from dataclasses import replace
from functools import partial

import numpy as np

from groundroll.analysis.cone import find_cone
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.statics import Alignment, align
from groundroll.analysis.velocity import nmo_velocity
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll import FEWEST_TRACES, GroundrollOptions
from groundroll.methods.groundroll.ends import with_ends
from groundroll.methods.groundroll.estimator import estimate_noise
from groundroll.methods.groundroll.horizontals import refine_noise
from groundroll.methods.groundroll.line import Line, alike_sides, is_backwards, mirrored
from groundroll.methods.groundroll.weights import trained
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, time_scale
from groundroll.separator.arrange import horizontals_of
from groundroll.separator.method import Context, Separation

_FEWEST_SAMPLES = 16
_REPORTED_TIMES = 12


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    noise = np.zeros_like(gather.samples)
    lines = [traces for traces in gather.line_traces if gather.live[traces].sum() >= FEWEST_TRACES]
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not lines:
        return Separation(noise, edits=options.strength > 0)
    lines = [side for traces in lines for side in alike_sides(gather, traces)]
    velocity, estimates = nmo_velocity(gather)
    # A hot trace is most often nothing but random noise.
    gains = np.abs(context.bad_traces.gains) if context.bad_traces and options.random else None
    hot = np.flatnonzero(gains > 1) if gains is not None else np.zeros(0, int)
    times = np.linspace(max(gather.t0, 0), gather.times[-1], _REPORTED_TIMES + 1)[1:].round(3)
    refined, shares = [], []
    for done, traces in enumerate(lines):
        context.progress(done, len(lines))
        part = replace(gather.take(traces), lines=None)
        part = part.with_samples(part.samples * ~np.isin(traces, hot)[:, None])
        if is_backwards(part):
            part, traces = mirrored(part), traces[::-1]
        alignment = _aligned(part, velocity, f"{context.component}/{done}", context)
        noise[traces], share = _noise_of_line(alignment, options)
        refined.append(alignment.refined_velocity(times))
        shares.append(share)
    if gains is not None:
        noise[hot] = gather.samples[hot] + noise[hot] / gains[hot, None]
    estimates |= {
        "trust": round(float(np.mean(shares)), 2),
        "vcone": find_cone(gather).vmax,
        "trefined": times,
        "vrefined": np.median(refined, axis=0).round(),
    }

    panels = {"cone": _share_removed(gather, noise)} if "cone" in context.wanted else {}
    picks = {"dispersion": pick_ground_roll(gather).modes} if "dispersion" in context.wanted else {}
    return Separation(noise, estimates, panels, picks)


def _noise_of_line(alignment: Alignment, options: GroundrollOptions) -> tuple[Array, float]:
    part = alignment.gather
    line = Line(alignment, part.recorded, covers_top=options.random)
    prior = part.companions["prior"] * part.recorded if "prior" in part.companions else None
    others = horizontals_of(part) if options.horizontals else []
    refine = partial(refine_noise, horizontals=others) if others else None
    cells, share = estimate_noise(line, trained(), options.strength, options.random, prior, refine)
    return with_ends(line.restore(cells), line.restore(line.cells), part.samples), share


def _aligned(line: Gather, velocity: Array, name: str, context: Context) -> Alignment:
    """A caller that separates a shot twice lends a dict, so that each line is aligned once."""
    known = context.loaded.get("alignments", {})
    if name not in known:
        known[name] = {k: v for k, v in vars(align(line, velocity)).items() if k != "gather"}
    return Alignment(line, **known[name])


def _share_removed(gather: Gather, noise: Array) -> Array:
    width = 0.04 * time_scale(gather) / gather.dt
    removed, kept = (smooth(part**2, 1, width) for part in (noise, gather.samples - noise))
    return np.asarray(removed / (removed + kept + TINY))
