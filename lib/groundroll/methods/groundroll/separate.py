"""The automatic method, step by step."""

from typing import Any

import numpy as np

from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.velocity import nmo_velocity
from groundroll.contract.conditioning import ramp
from groundroll.contract.method import Context, Separation
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll import GroundrollOptions, trust
from groundroll.methods.groundroll.alignment import align
from groundroll.methods.groundroll.cone import Cone, after_first_breaks, find_cone
from groundroll.methods.groundroll.faint import guided_noise, random_noise
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.loud import Loudness
from groundroll.methods.groundroll.reflections import Family, add_crossing
from groundroll.methods.groundroll.spectra import TINY, smooth, time_scale

_FEWEST_SAMPLES = 16
_FEWEST_ON_A_LINE = 4
_EXPLAINED_EDGE = 1700.0


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    noise = np.zeros_like(gather.samples)
    members = [traces for traces in gather.line_traces if len(traces) >= _FEWEST_ON_A_LINE]
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not members:
        return Separation(noise)
    lines = [Line(gather.take(traces)) for traces in members]
    model, explained, estimates = _model_reflections(gather, lines, members, options)
    belief = options.trust
    if belief is None:
        errors = [trust.unpredictable_decibels(line.gather) for line in lines]
        belief = round(max(explained, trust.trust_in_wavefield(float(np.median(errors)))), 2)
    remainders = [(gather.samples - model * (belief > 0))[traces] for traces in members]
    cone = find_cone(lines, remainders)
    cone = Cone(max(cone.presence, explained), options.vcone or cone.velocity)

    for index, (traces, line) in enumerate(zip(members, lines)):
        context.progress(index + 1, len(lines) + 1)
        if belief < 1:
            noise[traces] += (1 - belief) * _guarded(line, cone, options)
        if belief > 0:
            noise[traces] += belief * _trusted(line, remainders[index], cone, explained, options)

    estimates |= {"trust": belief, "vcone": cone.velocity, "presence": round(cone.presence, 2)}
    panels = {"cone": _share_removed(gather, noise)} if "cone" in context.wanted else {}
    attachments = {}
    if "dispersion" in context.wanted:
        attachments["dispersion"] = pick_ground_roll(gather).modes
    return Separation(noise, estimates, panels, attachments)


def _model_reflections(
    gather: Gather, lines: list[Line], members: list[Array], options: GroundrollOptions
) -> tuple[Array, float, dict[str, Any]]:
    """The modelled reflections; how far they explain the gather, 0 to 1; and their velocity."""
    if options.trust == 0:
        return np.zeros_like(gather.samples), 0.0, {}
    velocity, estimates = nmo_velocity(gather)
    family = Family(align(gather, velocity))
    model = family.fit(gather.samples)
    left = trust.unexplained_decibels(lines, [model[traces] for traces in members])
    explained = round(trust.trust_in_model(*left), 2)
    if explained > 0 or options.trust:
        model = add_crossing(gather, family, model)
    times = np.linspace(max(gather.t0, 0), gather.times[-1], 13)[1:].round(3)
    refined = family.alignment.refined_velocity(times).round()
    return model, explained, estimates | {"trefined": times, "vrefined": refined, "left": left}


def _guarded(line: Line, cone: Cone, options: GroundrollOptions) -> Array:
    loudness = Loudness(line, line.gather.samples)
    loud = cone.presence * loudness.guarded_noise(options.strength)
    rest = _erratic_and_random(loudness, loudness.cells - loud, options)
    unsteering = line.steering.conj()
    source_noise = line.inverse(loud * unsteering) * after_first_breaks(line.gather)
    return np.asarray(source_noise + line.inverse(rest * unsteering))


def _trusted(
    line: Line, remainder: Array, cone: Cone, explained: float, options: GroundrollOptions
) -> Array:
    line = Line(line.gather, overlap=4)
    loudness = Loudness(line, remainder)
    # Once the reflections are explained, whatever is loud is noise, however fast.
    edge = cone.velocity + explained * max(_EXPLAINED_EDGE - cone.velocity, 0)
    inside = ramp((1 - line.rays(0.15) / edge) / 0.35)[:, None, :].astype(np.float32)
    loud = loudness.trusted_noise(inside, options.strength)
    unsteering = line.steering.conj()
    original = loudness.cells * unsteering
    guided = guided_noise(line, original, original - loud * unsteering, options.strength)
    source = cone.presence * (loud + guided * line.steering)
    rest = _erratic_and_random(loudness, loudness.cells - source, options)
    spared = after_first_breaks(line.gather, 1.3 * cone.velocity)
    return np.asarray(line.inverse(source * unsteering) * spared + line.inverse(rest * unsteering))


def _erratic_and_random(loudness: Loudness, cells: Array, options: GroundrollOptions) -> Array:
    noise = loudness.erratic_noise(cells, options.strength)
    if options.random:
        noise += random_noise(loudness.line, cells - noise, options.strength)
    return noise


def _share_removed(gather: Gather, noise: Array) -> Array:
    width = 0.04 * time_scale(gather) / gather.dt
    removed, kept = (smooth(part**2, 1, width) for part in (noise, gather.samples - noise))
    return np.asarray(removed / (removed + kept + TINY))
