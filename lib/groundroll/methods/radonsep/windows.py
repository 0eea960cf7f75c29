"""Linear and parabolic Radon separation, in overlapping windows of traces.

Reflections and ground roll are fitted together, each with its own curves, so that neither is
made to explain the other.
"""

from dataclasses import dataclass

import numpy as np

from groundroll.analysis.cone import measure_ground_roll
from groundroll.analysis.levels import quiet_power
from groundroll.analysis.scale import scale_of, time_scale
from groundroll.gather import Array, Gather
from groundroll.methods.confinement import below
from groundroll.methods.radonsep import RadonOptions
from groundroll.operators.bandpass import apply_response
from groundroll.operators.radon import Radon, linear_delays, parabolic_delays
from groundroll.operators.smoothing import running_mean

_MAX_CURVES = 400  # Of each kind, to bound the matrices.
# Neighbouring curves differ across a window by this fraction of the shortest period.
_CURVE_STEP = 0.6
_MAX_EXCESS = 300  # A trace's power over the median, which squared raises its damping.
_SMOOTHING = 4.0  # Standard Hz, over which a curve's power is averaged.
_PERIODS = 4  # Over which power is averaged.
_QUIET_QUANTILE = 0.25


@dataclass(frozen=True)
class Range:
    """The noise's lines: from ``vslow`` to ``vcut`` in m/s, and below ``fcut`` in Hz."""

    vslow: float
    vcut: float
    fcut: float


def slow_lines(
    samples: Array, gather: Gather, noise_range: Range, options: RadonOptions, *, is_flat: bool
) -> Array:
    """Return the part of ``samples`` that outgoing slow lines explain; ``is_flat`` is after NMO."""
    noise, coverage = np.zeros_like(samples), np.zeros((gather.ntraces, 1), np.float32)
    distances = np.abs(gather.offsets)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        for traces in _windows(np.flatnonzero(side & gather.live), options.traces):
            if np.ptp(distances[traces]) == 0:
                continue
            weights = np.sin(np.pi * (np.arange(len(traces)) + 0.5) / len(traces))[:, None] ** 2
            found = _fit_window(
                samples[traces], distances[traces], gather, noise_range, options, is_flat
            )
            noise[traces] += weights * found
            coverage[traces] += weights
    noise /= np.where(coverage > 0, coverage, 1)
    return apply_response(noise, gather.dt, below(noise_range.fcut))


def _windows(traces: Array, size: int) -> list[Array]:
    """Cut traces into windows of ``size`` that overlap by at least half."""
    if len(traces) <= size:
        return [traces] if len(traces) >= 3 else []
    count = int(np.ceil(2 * (len(traces) - size) / size)) + 1
    starts = np.rint(np.linspace(0, len(traces) - size, count)).astype(int)
    return [traces[start : start + size] for start in starts]


def _fit_window(
    samples: Array,
    distances: Array,
    gather: Gather,
    noise_range: Range,
    options: RadonOptions,
    is_flat: bool,
) -> Array:
    """Fit one window with the reflections' curves and the noise's lines; return the noise."""
    fmax = min(1.15 * noise_range.fcut, gather.nyquist)
    step = _CURVE_STEP / fmax
    aperture, centred = np.ptp(distances), distances - distances.mean()
    cut = 1 / noise_range.vcut
    lines = linear_delays(centred, _spaced(cut, 1 / noise_range.vslow, step / aperture))
    if is_flat:
        reach = options.residual_at(scale_of(gather).period) / np.abs(gather.offsets).max() ** 2
        curvatures = _spaced(-reach, reach, step / np.ptp(distances**2))
        reflections = parabolic_delays(distances, curvatures)
        reflections -= reflections.mean(axis=0)
    else:
        reflections = linear_delays(centred, _spaced(-cut / 3, 0.8 * cut, step / aperture))
    # The source's first moments would drown all later times.
    average = local_power(samples, gather.dt, noise_range.fcut / 2).mean(axis=0)
    gain = 1 / np.sqrt(average + 2 * np.quantile(average, 0.7) + 1e-8 * average.max() + 1e-60)
    samples = (samples * gain).astype(np.float32)
    # Ground roll fades with distance and reflections hardly do, so each has its own amplitudes.
    amplitudes = np.ones((len(distances), reflections.shape[1] + lines.shape[1]), np.float32)
    amplitudes[:, reflections.shape[1] :] = _fading(samples, centred / aperture)[:, None]
    radon = Radon(np.hstack([reflections, lines]), gather.dt, gather.nsamples, fmax, amplitudes)
    # What makes a trace louder than its neighbours is noise, to be removed but not smeared.
    power = np.mean(np.square(samples, dtype=np.float64), axis=1) + 1e-60
    excess = np.clip(power / np.median(power), 1, _MAX_EXCESS) ** 2
    model = radon.invert(
        samples, options.passes, options.damping * excess, _SMOOTHING / time_scale(gather)
    )
    unexplained = samples - radon.forward(model)
    model[: reflections.shape[1]] = 0
    return (radon.forward(model) + unexplained * (1 - 1 / excess[:, None])) / gain


def _fading(samples: Array, places: Array) -> Array:
    """Return a smooth trend of the traces' amplitudes: quadratic in log, of mean square 1."""
    amplitudes = np.sqrt(np.mean(np.square(samples, dtype=np.float64), axis=1))
    basis = np.vander(places, 3)
    logs = np.log(amplitudes + 1e-3 * amplitudes.max() + 1e-30)
    trend = np.exp(basis @ np.linalg.lstsq(basis, logs, rcond=None)[0])
    return trend / np.sqrt(np.mean(trend**2))


def _spaced(first: float, last: float, step: float) -> Array:
    count = int(np.clip(np.ceil((last - first) / step) + 1, 3, _MAX_CURVES))
    return np.linspace(first, last, count)


def local_power(samples: Array, dt: float, frequency: float) -> Array:
    """Return the running mean square, over a few periods of ``frequency``."""
    length = 2 * round(min(_PERIODS / frequency / dt, samples.shape[1]) / 2) + 1
    return running_mean(running_mean(np.square(samples, dtype=np.float64), length), length)


def matched_to_data(noise: Array, gather: Gather, fcut: float) -> Array:
    """Scale a noise model down where it does not match the data, or is below the quiet level.

    A line runs on where its wave has died out, and would be subtracted from reflections. The match
    is the local least-squares factor <data, noise> / <noise, noise>, kept within 0 and 1.
    """
    data = apply_response(gather.samples, gather.dt, below(fcut))
    recorded, modelled, left = (
        local_power(part, gather.dt, fcut) for part in (data, noise, data - noise)
    )
    match = np.clip((recorded + modelled - left) / (2 * modelled + 1e-60), 0, 1)
    most = measure_ground_roll(gather)[1].most_power(gather, below(fcut))
    quiet = 0.5 * np.minimum(quiet_power(recorded[gather.live], _QUIET_QUANTILE), most)
    return (noise * match * modelled**2 / (modelled**2 + quiet**2 + 1e-120)).astype(np.float32)
