"""The two stages in turn: ground roll after LMO, then reflections after NMO."""

import numpy as np

from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.velocity import nmo_velocity
from groundroll.contract.method import Context, Separation
from groundroll.gather import Gather
from groundroll.methods.dipsep import DipsepOptions
from groundroll.networks.importing import require_torch
from groundroll.networks.restoring import restored


def separate(gather: Gather, options: DipsepOptions, context: Context) -> Separation:
    require_torch()
    from groundroll.methods.dipsep.fast import FastStages, rough_reflections
    from groundroll.methods.dipsep.paper import PaperStages
    from groundroll.networks.training import Training

    picked = pick_ground_roll(gather)
    niter = options.niter or (None,)
    velocity, estimates = nmo_velocity(gather)
    ground_roll = scattered = np.zeros_like(gather.samples)
    with Training("dipsep", gather, options, context) as training:
        stages = (
            PaperStages(options, training)
            if options.is_paper
            else FastStages(options, training, picked.modes)
        )
        if options.stage != "reflections":
            velocities = options.vlmo or (picked.velocities if picked.found else ())
            estimates["vlmo"] = velocities or None
            protected = 0 if options.is_paper else rough_reflections(gather, velocity)
            for number, vlmo in enumerate(velocities, 1):
                rest = gather.with_samples(gather.samples - protected - ground_roll)
                wave = stages.ground_roll(f"groundroll{number}", rest, vlmo, niter[0])
                ground_roll = ground_roll + wave * gather.recorded
        if options.stage != "groundroll":
            rest = gather.with_samples(gather.samples - ground_roll)
            reflections = stages.reflections(rest, velocity, niter[-1])
            if options.restores:
                reflections = restored(rest, reflections, velocity, picked)
            scattered = rest.samples - reflections
    return Separation(
        ground_roll + scattered,
        {**estimates, "iterations": training.iterations() or 0},
        panels={"groundroll": ground_roll, "scattered": scattered},
        attachments=training.attachments(),
    )
