"""The two stages in turn: ground roll after LMO, then reflections after NMO."""

import numpy as np

from groundroll.analysis.cone import measure_ground_roll
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.scale import time_scale
from groundroll.analysis.velocity import nmo_velocity
from groundroll.gather import Array, Gather
from groundroll.methods.dipsep import DipsepOptions
from groundroll.methods.dipsep.lmo import after_lmo
from groundroll.methods.neural import require_torch
from groundroll.methods.neural.flattening import FlatSamples, FlatSpectra, lead_samples
from groundroll.methods.neural.restoring import no_louder_than, restored
from groundroll.operators.moveout import Moveout
from groundroll.separator.method import Context, Separation

_LEAD = 0.2  # Standard s before the LMO line, so that a wavelet on it keeps its front.
_TYPICAL_QUANTILE = 0.5  # Flattened ground roll is on most traces, so its level is their median.


def separate(gather: Gather, options: DipsepOptions, context: Context) -> Separation:
    require_torch()
    from groundroll.methods.dipsep.fast import FastTarget, running_mean
    from groundroll.methods.dipsep.learning import draw
    from groundroll.methods.dipsep.paper import PaperTarget
    from groundroll.methods.neural.training import Training

    picked, niter = pick_ground_roll(gather), options.niter or (None,)
    velocity, estimates = nmo_velocity(gather)
    gather, excess, cone = measure_ground_roll(gather)
    training = Training("dipsep", gather, options, context)

    def published(stage: str, rest: Gather, moveout: Moveout, count: int | None) -> Array:
        flat = FlatSamples(rest, moveout, options.returns_by_adjoint)
        return draw(stage, PaperTarget(flat, training, options.lr), training, count)

    def first_stage(stage: str, rest: Gather, vlmo: float) -> Array:
        if options.is_paper:
            lead = min(round(_LEAD * time_scale(rest) / rest.dt), rest.nsamples)
            return published(stage, rest, Moveout.lmo(rest, vlmo, pad=lead), niter[0])
        # Aliased reflections would look like ground roll, so most of them is taken out first.
        flat = FlatSpectra.after_nmo(rest, velocity, excess)
        rest = rest.with_samples(rest.samples - flat.recorded(running_mean(flat, flat.level())))
        flat = after_lmo(rest, vlmo, picked.modes)
        target = FastTarget(flat, flat.level(_TYPICAL_QUANTILE), training, options.lr)
        return no_louder_than(rest, draw(stage, target, training, niter[0]))

    def second_stage(stage: str, rest: Gather) -> Array:
        if options.is_paper:
            moveout = Moveout.nmo(rest, velocity, pad=lead_samples(rest))
            return published(stage, rest, moveout, niter[-1])
        flat = FlatSpectra.after_nmo(rest, velocity, excess)
        target = FastTarget(flat, flat.level(), training, options.lr)
        return draw(stage, target, training, niter[-1])

    ground_roll = scattered = np.zeros_like(gather.samples)
    rest = gather
    with training.isolated:
        if options.stage != "reflections":
            estimates["vlmo"] = options.vlmo or (picked.velocities if picked.found else None)
            for number, vlmo in enumerate(estimates["vlmo"] or (), 1):
                wave = first_stage(f"groundroll{number}", rest, vlmo)
                ground_roll = ground_roll + wave * gather.recorded
                rest = gather.with_samples(gather.samples - ground_roll)
        if options.stage != "groundroll":
            reflections = second_stage("reflections", rest)
            if options.restores:
                reflections = restored(gather, rest, reflections, excess, cone)
            scattered = rest.samples - reflections
    return Separation(
        ground_roll + scattered,
        {**estimates, "iterations": training.iterations() or 0},
        panels={"groundroll": ground_roll, "scattered": scattered},
        attachments=training.attachments(),
    )
