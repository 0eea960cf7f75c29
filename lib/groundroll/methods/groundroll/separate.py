"""The automatic method, step by step."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.velocity import nmo_velocity
from groundroll.contract.method import Context, Separation
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll import GroundrollOptions, trust
from groundroll.methods.groundroll.alignment import align
from groundroll.methods.groundroll.cone import Cone, direct_power, find_cone
from groundroll.methods.groundroll.faint import guided_noise, random_noise
from groundroll.methods.groundroll.first_breaks import FirstBreaks
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.loud import Loudness, share_levels
from groundroll.methods.groundroll.reflections import Family, add_crossing
from groundroll.methods.groundroll.spectra import TINY, smooth, time_scale

_FEWEST_SAMPLES = 16
_FEWEST_ON_A_LINE = 4
_EXPLAINED_EDGE = 1700.0
_DIRECT = 4.0


@dataclass(frozen=True)
class _Model:
    """The modelled reflections."""

    samples: Array
    explained: float = 0.0
    """How far they account for the gather, from 0 to 1."""
    velocity: Array | None = None
    pick: dict[str, Any] = field(default_factory=dict)
    estimates: dict[str, Any] = field(default_factory=dict)


def separate(gather: Gather, options: GroundrollOptions, context: Context) -> Separation:
    noise = np.zeros_like(gather.samples)
    members = [traces for traces in gather.line_traces if len(traces) >= _FEWEST_ON_A_LINE]
    if options.strength == 0 or gather.nsamples < _FEWEST_SAMPLES or not members:
        return Separation(noise)
    lines = [Line(gather.take(traces)) for traces in members]
    context.progress(0, 3)
    model = _Model(noise.copy())
    if options.trust != 0:
        model = _model_reflections(gather, lines, members)
    context.progress(2, 3)
    remainders = [gather.samples[traces] - model.samples[traces] for traces in members]
    cone = find_cone(lines, remainders)
    cone = replace(cone, velocity=options.vcone or cone.velocity)
    belief = options.trust
    if belief is None:
        error = float(np.median([trust.unpredictable_decibels(line.gather) for line in lines]))
        belief = round(max(model.explained, trust.trust_in_wavefield(error, cone.velocity)), 2)
    estimates: dict[str, Any] = {
        "trust": belief,
        "vcone": cone.velocity,
        "presence": round(cone.presence, 2),
    }
    estimates |= model.estimates
    gathers = [line.gather for line in lines]
    if belief > 0:
        # Only a trusted pick is followed, and so only then is it reported for pinning.
        estimates |= model.pick
        gathers = [replace(part, velocity=model.velocity) for part in gathers]
        dense = [Line(part, overlap=4) for part in gathers]
        for traces, loudness in zip(members, _compare(dense, remainders)):
            found = _trusted(loudness, model.samples[traces], cone, model.explained, options)
            noise[traces] += belief * found
    if belief < 1:
        if belief > 0:
            lines = [Line(part) for part in gathers]
        originals = [part.samples for part in gathers]
        for traces, loudness in zip(members, _compare(lines, originals)):
            noise[traces] += (1 - belief) * _guarded(loudness, options)

    panels = {"cone": _share_removed(gather, noise)} if "cone" in context.wanted else {}
    attachments = {}
    if "dispersion" in context.wanted:
        attachments["dispersion"] = pick_ground_roll(gather).modes
    return Separation(noise, estimates, panels, attachments)


def _model_reflections(gather: Gather, lines: list[Line], members: list[Array]) -> _Model:
    velocity, pick = nmo_velocity(gather)
    family = Family(align(gather, velocity))
    samples = family.fit(gather.samples)
    left = trust.unexplained_decibels(lines, [samples[traces] for traces in members])
    if trust.is_promising(left[0]):
        samples = add_crossing(gather, family, samples)
        left = trust.unexplained_decibels(lines, [samples[traces] for traces in members])
    times = np.linspace(max(gather.t0, 0), gather.times[-1], 13)[1:].round(3)
    refined = family.alignment.refined_velocity(times).round()
    estimates = {"unexplained": round(left[0], 1), "trefined": times, "vrefined": refined}
    return _Model(samples, round(trust.trust_in_model(*left), 2), velocity, pick, estimates)


def _compare(lines: list[Line], samples: list[Array]) -> list[Loudness]:
    compared = [Loudness(line, values) for line, values in zip(lines, samples)]
    share_levels(compared)
    return compared


def _guarded(loudness: Loudness, options: GroundrollOptions) -> Array:
    line = loudness.line
    loud = loudness.guarded_noise(options.strength)
    breaks = FirstBreaks(line.gather)
    rest = _erratic_and_random(loudness, loudness.cells - loud, breaks, options)
    return np.asarray(line.inverse(loud * line.steering.conj()) * breaks.behind() + rest)


def _trusted(
    loudness: Loudness, model: Array, cone: Cone, explained: float, options: GroundrollOptions
) -> Array:
    line = loudness.line
    inside = line.within(cone.velocity, 0.15)
    if explained:
        # With the reflections accounted for, whatever is loud and comes from the source is noise.
        powers = smooth(loudness.powers, 0, 0, 2)
        direct = np.minimum(_DIRECT * direct_power(line, powers) / powers, 1)
        inside = np.maximum(inside, explained * direct * line.within(_EXPLAINED_EDGE, 0.15))
    loud = loudness.trusted_noise(inside, options.strength)
    unsteering = line.steering.conj()
    original = loudness.cells * unsteering
    guided = guided_noise(line, original, original - loud * unsteering, options.strength)
    source = cone.presence * (loud + guided * line.steering)
    breaks = FirstBreaks(line.gather, 1.15 * cone.velocity, model)
    noise, behind = line.inverse(source * unsteering), breaks.behind()
    if behind.min() < 1:
        noise = behind * noise + (1 - behind) * breaks.long_waves(noise)
    return noise + _erratic_and_random(loudness, loudness.cells - source, breaks, options)


def _erratic_and_random(
    loudness: Loudness, cells: Array, breaks: FirstBreaks, options: GroundrollOptions
) -> Array:
    line = loudness.line
    erratic = loudness.erratic_noise(cells, options.strength)
    noise = line.inverse(erratic * line.steering.conj()) * breaks.away()
    if options.random:
        random = random_noise(line, cells - erratic, options.strength)
        noise += line.inverse(random * line.steering.conj())
    return np.asarray(noise)


def _share_removed(gather: Gather, noise: Array) -> Array:
    width = 0.04 * time_scale(gather) / gather.dt
    removed, kept = (smooth(part**2, 1, width) for part in (noise, gather.samples - noise))
    return np.asarray(removed / (removed + kept + TINY))
