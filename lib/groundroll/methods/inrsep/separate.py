"""The optional clip, mute and band-pass, then either preset's network."""

import numpy as np

from groundroll.analysis.cone import measure_ground_roll
from groundroll.analysis.scale import time_scale
from groundroll.analysis.velocity import nmo_velocity
from groundroll.errors import ParameterError
from groundroll.gather import Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.neural import require_torch
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.methods.neural.restoring import restored
from groundroll.operators.bandpass import apply_response, butterworth, taper
from groundroll.separator.method import Context, Separation

_MUTE_TAPER = 0.04  # s, in standard units.
_LOOSE_POLES = 2  # The paper's band-pass is a loose one.


def separate(gather: Gather, options: InrsepOptions, context: Context) -> Separation:
    require_torch()
    from groundroll.methods.inrsep import fast, paper
    from groundroll.methods.neural.training import Training

    prepared = prepare(gather, options)
    velocity, estimates = nmo_velocity(prepared)
    prepared, excess, cone = measure_ground_roll(prepared)
    training = Training("inrsep", gather, options, context)
    with training.isolated:
        if options.is_paper:
            signal = paper.fit(prepared, velocity, options, training)
        else:
            signal = fast.fit(FlatSpectra.after_nmo(prepared, velocity, excess), options, training)
    if options.restores:
        signal = restored(prepared, prepared, signal, excess, cone)
    return Separation(
        gather.samples - signal * prepared.recorded,
        {**estimates, "iterations": training.iterations()},
        attachments=training.attachments(),
    )


def prepare(gather: Gather, options: InrsepOptions) -> Gather:
    """Apply the optional clip, mute and band-pass. What they take away ends up in the noise."""
    samples, keep = gather.samples, gather.recorded
    if options.pclip:
        limit = np.percentile(np.abs(samples[gather.recorded]), options.pclip)
        samples = np.clip(samples, -limit, limit)
    if options.vmute:
        edge = options.tmute + np.abs(gather.offsets)[:, None] / options.vmute
        samples = samples * taper(gather.times, edge, edge + _MUTE_TAPER * time_scale(gather))
        keep = keep & (gather.times > edge)
        if not keep.any():
            raise ParameterError("the mute covers the whole gather; raise vmute= or lower tmute=")
    for name, corner in {"flo": options.flo, "fhi": options.fhi}.items():
        if corner and corner >= gather.nyquist:
            raise ParameterError(
                f"{name}={corner:g} is not below Nyquist, {gather.nyquist:g} Hz; lower it"
            )
    if options.flo or options.fhi:
        response = butterworth(options.flo, options.fhi, _LOOSE_POLES)
        samples = apply_response(samples, gather.dt, response) * keep
    return gather.with_samples(samples)
