"""Chooses the fan, and applies it to each unbroken stretch of a receiver line."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from groundroll.errors import warn
from groundroll.gather import Array, Gather
from groundroll.geometry.patch import patch_of
from groundroll.methods.confinement import as_recorded, below, cone_taper, require_velocities
from groundroll.methods.fkfilter import FkOptions
from groundroll.methods.fkfilter.cone import slow_cone
from groundroll.methods.fkfilter.stretches import Stretch, stretches
from groundroll.operators.bandpass import taper
from groundroll.operators.fk import FkFilter
from groundroll.operators.fourier import fast_length
from groundroll.separator.method import Context, Separation

_PASS_OVER_REJECT = 2.0
# Inside the cone, reflections are near their apex and much faster than any ground roll. So the fan
# rejects up to this standard velocity (twice it after NMO), or this margin over the fastest mode.
_USUAL_REJECT, _PHASE_MARGIN = 1500.0, 1.2


def separate(gather: Gather, options: FkOptions, context: Context) -> Separation:
    require_velocities(vreject=options.vreject, vpass=options.vpass, vcone=options.vcone)
    estimates: dict[str, Any] = {}
    if options.vreject is None and options.vpass is None:
        estimates = _pick_fan(as_recorded(gather, context), options)
        if not estimates:
            return Separation(np.zeros_like(gather.samples), {"ground_roll": "none"})
        options = replace(options, **estimates)
    if not (patch_of(gather) or stretches(gather)):
        warn("a line has no three receivers in a row, so it passes unchanged; check the offsets")
        return Separation(np.zeros_like(gather.samples))

    if options.nmo:
        from groundroll.analysis.velocity import nmo_velocity
        from groundroll.operators.moveout import Moveout

        velocity, picked = nmo_velocity(gather)
        estimates |= picked
        moveout = Moveout.nmo(gather, velocity)
        noise = moveout.model(_rejected(moveout.flatten(gather.samples), gather, options))
    else:
        noise = _rejected(gather.samples, gather, options)
    if options.vcone:
        noise *= cone_taper(gather, options.vcone)
    return Separation(noise, estimates)


def _pick_fan(gather: Gather, options: FkOptions) -> dict[str, Any]:
    """Return vreject, vcone and fcut, where not given; nothing if there is no ground roll."""
    from groundroll.analysis.cone import rounded
    from groundroll.analysis.dispersion import pick_ground_roll

    roll = pick_ground_roll(gather)
    if not roll.found:
        return {}
    if (aliased := roll.aliased_above(gather.spacing)) is not None:
        warn(
            f"the ground roll is aliased above {aliased:.0f} Hz (velocity over twice the trace "
            "spacing), where a fan leaves some behind; try sfgroundroll or sfradonsep"
        )
    usual = _USUAL_REJECT * roll.speed * (2 if options.nmo else 1)
    vreject = max(_PHASE_MARGIN * roll.phase_range[1], usual)
    found = {"vreject": rounded(vreject), "vcone": roll.vmax, "fcut": roll.fmax}
    return {name: value for name, value in found.items() if getattr(options, name) is None}


def _rejected(samples: Array, gather: Gather, options: FkOptions) -> Array:
    """Return what the fan rejects of samples that are laid out as the gather's."""
    vreject = options.vreject or (options.vpass or 0) / _PASS_OVER_REJECT
    vpass = options.vpass or _PASS_OVER_REJECT * vreject
    if patch := patch_of(gather):
        return slow_cone(samples, gather, patch, (vpass, vreject), options.fcut)

    def slow_part(traces: Array, stretch: Stretch) -> Array:
        slopes = (stretch.spacing / vpass, stretch.spacing / vreject)
        if stretch.regrids is None:
            return _slow_part(traces, gather.dt, slopes, options.fcut)
        onto, back = stretch.regrids
        return back.forward(_slow_part(onto.forward(traces), gather.dt, slopes, options.fcut))

    parts = stretches(gather)
    if len(parts[0].traces) == gather.ntraces:
        return slow_part(samples, parts[0])
    noise = np.zeros_like(samples)
    for stretch in parts:
        noise[stretch.traces] = slow_part(samples[stretch.traces], stretch)
    return noise


def _slow_part(samples: Array, dt: float, slopes: tuple[float, float], fcut: float | None) -> Array:
    return _fan(*samples.shape, dt, slopes, fcut)(samples)


@lru_cache(maxsize=4)
def _fan(
    ntraces: int, nsamples: int, dt: float, slopes: tuple[float, float], fcut: float | None
) -> FkFilter:
    """Make the filter that keeps what the fan rejects, by a half cosine in slowness k / f.

    ``slopes`` are the slownesses that pass and that are rejected, in seconds a trace.
    """
    # The filter's response runs along the fan's edge for the whole spread, and must not wrap.
    length = fast_length(nsamples + nsamples // 10 + int(min(ntraces * slopes[1] / dt, nsamples)))
    frequencies = np.fft.rfftfreq(length, dt)
    wavenumbers = np.arange(ntraces)[:, None] / (2 * ntraces)
    weights = taper(wavenumbers / np.maximum(frequencies, 1e-9), *slopes)
    return FkFilter(weights * below(fcut)(frequencies) if fcut else weights, length)
