"""Finds the ground roll's range, and hands the gather to one kind of transform."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.analysis.cone import rounded
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.gather import Gather
from groundroll.methods.confinement import PLAUSIBLE, as_recorded, cone_taper, require_velocities
from groundroll.methods.radonsep import RadonOptions
from groundroll.methods.radonsep.windows import Range, matched_to_data, slow_lines
from groundroll.separator.method import Context, Separation

# No reflection crosses the cone more slowly than this, in standard m/s.
_SLOWEST_REFLECTION = 1500.0
# The default range of the noise's lines: these multiples of its slowest and fastest phase velocity.
_SLOW_MARGIN, _FAST_MARGIN = 0.8, 1.3
_MIN_VSLOW = 100  # Standard m/s.


def separate(gather: Gather, options: RadonOptions, context: Context) -> Separation:
    require_velocities(vslow=options.vslow, vcut=options.vcut, vcone=options.vcone)
    estimates = _missing_range(as_recorded(gather, context), options)
    if estimates is None:
        return Separation(np.zeros_like(gather.samples), {"ground_roll": "none"})
    options = replace(options, **estimates)
    assert options.vslow and options.vcut and options.vcone and options.fcut
    noise_range = Range(options.vslow, options.vcut, options.fcut)

    if options.kind == "linear":
        noise = slow_lines(gather.samples, gather, noise_range, options, is_flat=False)
        noise = matched_to_data(noise, gather, options.fcut)
        return Separation(noise * cone_taper(gather, options.vcone), estimates)

    # The linear transform needs neither a velocity nor compiled code, nor their start-up time.
    from groundroll.analysis.velocity import nmo_velocity
    from groundroll.methods.radonsep.hyperbolas import unexplained
    from groundroll.operators.moveout import Moveout

    velocity, picked = nmo_velocity(gather)
    if options.kind == "parabolic":
        moveout = Moveout.nmo(gather, velocity)
        flat = moveout.flatten(gather.samples * cone_taper(gather, 1.5 * options.vcone))
        noise = moveout.model(slow_lines(flat, gather, noise_range, options, is_flat=True))
        noise = matched_to_data(noise, gather, options.fcut)
    else:
        noise = unexplained(gather, velocity, options.fcut, options)
    return Separation(noise * cone_taper(gather, options.vcone), estimates | picked)


def _missing_range(gather: Gather, options: RadonOptions) -> dict[str, Any] | None:
    """Pick the limits that the user left out; None if that is all, and there is no ground roll."""
    names = ("vslow", "vcut", "vcone", "fcut")
    missing = [name for name in names if getattr(options, name) is None]
    if not missing:
        return {}
    roll = pick_ground_roll(gather)
    if not roll.found and len(missing) == len(names):
        return None
    slowest, fastest = roll.phase_range
    vcut = max(_FAST_MARGIN * fastest, _SLOWEST_REFLECTION * roll.speed, 2 * (options.vslow or 0))
    vcut = options.vcut or rounded(vcut)
    vslow = max(_SLOW_MARGIN * slowest, _MIN_VSLOW * roll.speed, PLAUSIBLE[0])
    found = {
        "vslow": rounded(min(vslow, vcut / 2)),
        "vcut": vcut,
        "vcone": roll.vmax if roll.found else vcut,
        "fcut": roll.fmax,
    }
    return {name: found[name] for name in missing}
