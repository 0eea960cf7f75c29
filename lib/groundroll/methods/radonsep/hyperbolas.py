"""Hyperbolic Radon separation: model the reflections sparsely; the rest of the band is noise."""

import numpy as np

from groundroll.analysis.levels import quiet_power
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.methods.confinement import PLAUSIBLE, below
from groundroll.methods.radonsep import RadonOptions
from groundroll.operators.bandpass import apply_response
from groundroll.operators.radon_hyperbolic import HyperbolicRadon, sparse_scale
from groundroll.operators.smoothing import running_mean

_ITERATIONS = 8  # Of conjugate gradients, in each pass.
_POWER_WINDOW = 3.2  # Periods.
_QUIET_QUANTILE = 0.3
_MISFIT_FLOOR = 0.3  # Of the quiet level. Samples that fit better than this count no more.


def unexplained(gather: Gather, velocity: Array, fcut: float, options: RadonOptions) -> Array:
    """Return the band below ``fcut``, less the hyperbolas that fit it.

    Each side of the source is fitted alone, so that a change of velocity can absorb dip.
    """
    low = apply_response(gather.samples, gather.dt, below(fcut))
    noise, residual = np.zeros_like(low), options.residual_at(scale_of(gather).period)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        traces = np.flatnonzero(side & gather.live)
        if len(traces) >= 3 and gather.offsets[traces].any():
            part = gather.take(traces)
            radon = HyperbolicRadon(part, _corridor(part, velocity, fcut, residual))
            noise[traces] = _residual(radon, low[traces], part, options.passes)
    return noise


def _corridor(gather: Gather, velocity: Array, fcut: float, residual: float) -> Array:
    """Return velocities whose hyperbolas reach the far trace within ``residual`` s of NMO's."""
    count = 2 * int(np.clip(np.ceil(2 * residual * fcut), 1, 50)) + 1
    reach = np.abs(gather.offsets).max()
    taus = np.maximum(gather.times, 0)
    arrivals = np.hypot(taus, reach / velocity) + np.linspace(-residual, residual, count)[:, None]
    slownesses = np.sqrt(np.maximum(np.maximum(arrivals, 0) ** 2 - taus**2, 0)) / reach
    return np.maximum(1 / np.clip(slownesses, 1e-6, 2 / velocity), PLAUSIBLE[0])


def _residual(radon: HyperbolicRadon, low: Array, gather: Gather, passes: int) -> Array:
    """Fit by iteratively reweighted least squares, and return what is left."""
    length = (
        2 * round(min(_POWER_WINDOW * scale_of(gather).period / gather.dt, gather.nsamples) / 2) + 1
    )
    broad = running_mean(low.astype(np.float64) ** 2, 4 * length + 1)
    # Reflections fade, so their level at any time is at least that of the quiet traces later.
    quiet = np.maximum.accumulate(quiet_power(broad, _QUIET_QUANTILE)[::-1])[::-1]
    quiet = _MISFIT_FLOOR * quiet + 1e-6 * broad.mean() + 1e-60
    residual, scale = low, np.ones(radon.shape, np.float32)
    for _ in range(passes):
        # Ground roll is far from Gaussian, so each sample is weighted down by the misfit around it.
        power = running_mean(running_mean(residual.astype(np.float64) ** 2, length), length)
        weights = (np.sqrt(quiet / (power + quiet)) * gather.recorded).astype(np.float32)
        model = radon.fit(low, weights, scale, _ITERATIONS)
        residual, scale = low - radon.forward(model), sparse_scale(model)
    return residual
