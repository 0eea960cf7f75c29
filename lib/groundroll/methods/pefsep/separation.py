"""Model the noise, estimate the filters, solve for the signal; then estimate and solve again."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.analysis.cone import Cone, measure_ground_roll, rounded
from groundroll.errors import ParameterError
from groundroll.gather import Gather
from groundroll.methods.confinement import require_velocities
from groundroll.methods.pefsep import PefOptions
from groundroll.methods.pefsep.filters import Filters
from groundroll.methods.pefsep.gate import Gate
from groundroll.methods.pefsep.layout import Layout
from groundroll.methods.pefsep.noise_model import band_of, model_noise
from groundroll.methods.pefsep.problem import Problem
from groundroll.methods.strands import strand_count
from groundroll.methods.vetting import vetted
from groundroll.separator.method import Context, Separation

_COLD_PASSES, _WARM_PASSES = 5, 3
# Iterations of a later solve, of the first, and of a first that is also the last.
_NITER, _FIRST_NITER, _ONLY_NITER = 10, 20, 150
_FTOP_OVER_FCUT = 1.6


def separate(gather: Gather, options: PefOptions, context: Context) -> Separation:
    require_velocities(vcone=options.vcone)
    if options.fcut and options.fcut > gather.nyquist * 1.001:
        raise ParameterError(
            f"fcut={options.fcut:g} is above Nyquist, {gather.nyquist:g} Hz; lower it"
        )
    if "model" in gather.companions and not gather.companions["model"].any():
        return Separation(np.zeros_like(gather.samples))
    previous: Filters | None = context.state.get(context.component) if options.warm else None
    is_loaded = previous is None and "filters" in context.loaded
    if is_loaded:
        previous = context.loaded["filters"].filters_for(context.gather, context.component)
    gather, excess, cone = measure_ground_roll(gather)
    fcut, ftop, vcone = _band_and_cone(gather, cone, options, previous)
    estimates: dict[str, Any] = {"fcut": fcut, "ftop": ftop, "vcone": vcone}

    layout = Layout(gather, ftop, previous.strands_on(gather) if previous else strand_count(gather))
    if previous and (misfit := previous.misfit(layout)):
        if is_loaded:
            raise ParameterError(f"the filters in filters= {misfit}; save them from a like gather")
        previous = None
    data = layout.panel(gather.samples)
    fmain = max(cone.fmain, ftop / _FTOP_OVER_FCUT)
    gate = Gate(gather, excess, layout, data, replace(cone, vmax=vcone, fmain=fmain))
    model = model_noise(gather, gate, layout, data, options, fcut)
    if layout.is_one_line:  # Its strands are no crosslines.
        options = replace(options, crosslines=0)
    problem = Problem(layout.grid, data, model, options)

    passes = options.passes
    if passes is None and previous is None:
        passes = _COLD_PASSES
    elif passes is None:
        passes = _WARM_PASSES if options.warm else 0
    first_niter = options.niter or (_FIRST_NITER if passes else _ONLY_NITER)
    if previous:
        problem.start_from(*previous.laid_over(layout), first_niter)
        estimates["solved"] = "saved" if is_loaded else "warm"
    else:
        estimates |= problem.start_from_model(first_niter)
    for done in range(passes):
        context.progress(done + 1, passes + 1)
        problem.refine(options.niter or _NITER, from_model=not (done or previous))

    attachments = {}
    if options.warm or "savefilters" in context.wanted:
        attachments["savefilters"] = Filters(
            problem.noise_pef,
            problem.signal_pef if passes or previous else problem.spitz_pef(),
            layout.offsets,
            float(layout.band.times[0]),
            layout.band.dt,
            fcut,
            ftop,
            vcone,
            context.component,
        )
    if options.warm:
        context.state[context.component] = attachments["savefilters"]
    panels = {"savemodel": layout.samples(model.noise)} if "savemodel" in context.wanted else {}
    noise = layout.samples(problem.noise())
    is_own = options.gate and "model" not in gather.companions and "filters" not in context.loaded
    if is_own if options.vet is None else options.vet:
        noise = vetted(noise, gather, excess, cone, top=ftop)
    return Separation(noise, estimates | model.estimates, panels, attachments)


def _band_and_cone(
    gather: Gather, cone: Cone, options: PefOptions, previous: Filters | None
) -> tuple[float, float, float]:
    """Return fcut, ftop and vcone: as given, or else the earlier filters', or from the data."""
    fcut, ftop, vcone = options.fcut, options.ftop, options.vcone
    if previous:
        fcut, ftop, vcone = fcut or previous.fcut, ftop or previous.ftop, vcone or previous.vcone
    elif "model" in gather.companions:
        fcut = fcut or rounded(band_of(gather.companions["model"], gather.dt))
    ftop = min(ftop or rounded(_FTOP_OVER_FCUT * (fcut or cone.fmain)), gather.nyquist)
    return min(fcut or cone.fmax, ftop), ftop, vcone or cone.vmax
