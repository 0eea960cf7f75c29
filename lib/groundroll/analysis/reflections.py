"""Refines a path through semblance by fitting the traveltimes of the reflections on it.

Each reflection has a zero-offset time, a velocity and dips; each trace has a static. They are
fitted together to the delays between each trace and the reflection's stack, under a prior that
velocity is smooth in time. Late reflections move out by only milliseconds, so a semblance peak
alone misses their velocity by several per cent.

On the trace at offset h and coordinates (x, y), a reflection arrives at

    t = sqrt((t0 + dip x + cross_dip y)^2 + (h / v)^2) + static

Times are in samples of the whitened traces.
"""

import numpy as np

from groundroll.analysis.semblance import WIDEST_ANGLE, Scan, is_two_sided
from groundroll.analysis.whitening import Whitened
from groundroll.gather import Array
from groundroll.operators.interpolation import Interpolation
from groundroll.operators.spectra import power

_MAX_REFLECTIONS = 48
_SEPARATION = 8  # Samples between two reflections, at least.
_MIN_EVIDENCE, _MIN_RELATIVE_EVIDENCE = 0.02, 0.08  # For a peak: its own, and over the strongest's.
_LAGS = np.arange(-4, 5)  # The window in which a trace is compared with the stack.
_TAPER = (np.cos(np.pi * _LAGS / 10) ** 2).astype(np.float32)
_PASSES = 6
_TRACES_ALIKE = 3  # Neighbouring traces err alike, so this many count as one.

# The priors. Velocity usually grows as (time + _SHALLOW) ** _USUAL_RISE.
_USUAL_RISE = 0.4
_SHALLOW = 250
_TIME_VARIANCE, _DIP_VARIANCE = 9, 25  # Samples^2; the dips' is at the far trace.
_FIRST_STATIC_VARIANCE = 0.25  # Samples^2. Each pass estimates it anew.
_VELOCITY_SCATTER = 0.004  # The standard deviation of one reflection's log velocity from the trend.
_MAX_VELOCITY_CHANGE = 0.3  # In log velocity, from the scan's.

# The unknowns of a reflection, in order.
_TIME, _LOG_VELOCITY, _DIP, _CROSS_DIP = range(4)


def find_reflections(panel: Scan, path: Array) -> Array:
    """Return the sample numbers of the strongest peaks of evidence along the path."""
    strength = panel.evidence[path, np.arange(len(path))]
    padded = np.pad(strength, _SEPARATION)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SEPARATION + 1)
    is_peak = around.argmax(axis=1) == _SEPARATION
    weakest = max(_MIN_EVIDENCE, _MIN_RELATIVE_EVIDENCE * strength.max())
    peaks = np.flatnonzero(is_peak & (strength > weakest))
    return np.sort(peaks[np.argsort(-strength[peaks], kind="stable")[:_MAX_REFLECTIONS]])


def fit_reflections(data: Whitened, panel: Scan, path: Array, peaks: Array) -> Array:
    """Fit the reflections at these peaks by Gauss-Newton steps, and return their NMO velocities."""
    farthest = max(float(np.abs(data.positions).max()), 1e-9)
    along = data.positions / farthest * is_two_sided(data.positions)
    across = data.crosslines / max(float(np.abs(data.crosslines).max()), 1e-9)
    scanned = np.log(panel.velocities[path[peaks]])
    unknowns = np.zeros((4, len(peaks)))
    unknowns[_TIME] = panel.times[peaks] / data.dt
    unknowns[_LOG_VELOCITY] = scanned
    unknowns[_DIP] = panel.dips[path[peaks], peaks] * farthest / data.dt
    statics = np.zeros(len(along))
    log_times = np.log(np.maximum(unknowns[_TIME], 0) + _SHALLOW)
    usual = scanned.mean() + _USUAL_RISE * (log_times - log_times.mean())
    covariance = _velocity_covariance(log_times)
    strengths = panel.evidence[path[peaks], peaks].astype(np.float64)
    faint_scatter = (_VELOCITY_SCATTER * strengths.max() / strengths) ** 2
    scatter = np.full(len(peaks), _VELOCITY_SCATTER**2)
    static_variance = _FIRST_STATIC_VARIANCE
    variances = [_TIME_VARIANCE, np.inf, _DIP_VARIANCE, _DIP_VARIANCE]
    precision = np.diag(1 / np.repeat(variances, len(peaks)))
    velocities = slice(_LOG_VELOCITY * len(peaks), _DIP * len(peaks))

    for _ in range(_PASSES):
        apex = unknowns[_TIME] + np.outer(along, unknowns[_DIP])
        apex += np.outer(across, unknowns[_CROSS_DIP])
        moveout = np.abs(data.offsets)[:, None] / (np.exp(unknowns[_LOG_VELOCITY]) * data.dt)
        times = np.maximum(np.hypot(apex, moveout), 1e-3)
        delays, weights = _measure_delays(
            data, times + statics[:, None] - data.t0 / data.dt, moveout <= WIDEST_ANGLE * apex
        )
        # The derivatives of traveltime with respect to the four unknowns.
        derivatives = (
            np.array([apex, -(moveout**2), apex * along[:, None], apex * across[:, None]]) / times
        )
        inverse = precision[velocities, velocities] = np.linalg.inv(covariance + np.diag(scatter))
        departure = unknowns.copy()
        departure[_TIME] = 0
        departure[_LOG_VELOCITY] -= usual
        step, statics = _solve_step(
            derivatives, delays + statics[:, None], weights, precision, departure, static_variance
        )
        unknowns += step
        unknowns[_LOG_VELOCITY] = np.clip(
            unknowns[_LOG_VELOCITY], scanned - _MAX_VELOCITY_CHANGE, scanned + _MAX_VELOCITY_CHANGE
        )
        static_variance = float(np.mean(statics**2)) + 1e-4

        # Krige the trend. A reflection far off it, such as a multiple, gets a wider scatter.
        kriging_weights = inverse @ (unknowns[_LOG_VELOCITY] - usual)
        trend = usual + covariance @ kriging_weights
        # A faint, slow event is the likeliest to be one.
        least_scatter = np.where(kriging_weights < 0, faint_scatter, _VELOCITY_SCATTER**2)
        scatter = least_scatter + 0.5 * (scatter * kriging_weights) ** 2
    return np.exp(trend + _VELOCITY_SCATTER**2 * kriging_weights)


def _velocity_covariance(log_times: Array) -> Array:
    """Return the prior covariance of log velocity between reflections at these log times.

    It sums a constant, a slope, and smooth (7 %) and rough (1.2 %) departures from that line.
    """
    apart = np.abs(log_times[:, None] - log_times)
    centred = log_times - log_times.mean()
    smooth = 0.07**2 * (1 + 2 * apart) * np.exp(-2 * apart)
    return 1 + 0.4**2 * np.outer(centred, centred) + smooth + 0.012**2 * np.exp(-apart)


def _measure_delays(data: Whitened, centres: Array, usable: Array) -> tuple[Array, Array]:
    """Return each trace's delay from the stack of the others, and that delay's inverse variance.

    Both are (traces, reflections). A delay is the phase of the crosscorrelation over the stack's
    dominant angular frequency.
    """
    nsamples = data.traces.shape[1]
    usable = usable & (centres >= 0) & (centres < nsamples)
    places = np.where(usable, centres, np.nan)[..., None] + _LAGS
    reader = Interpolation(places.reshape(len(centres), -1), nsamples)
    windows = np.empty(places.shape, np.complex64)
    for part, traces in ((windows.real, data.traces.real), (windows.imag, data.traces.imag)):
        part[:] = reader.forward(traces).reshape(places.shape)
    stack = windows.sum(axis=0)
    frequency = np.angle((stack[:, 1:] * stack[:, :-1].conj() * _TAPER[1:]).sum(axis=1))
    frequency = np.maximum(frequency, 0.1)
    others = stack - windows
    match = _tapered_sums(windows * others.conj()).astype(complex)
    energies = _tapered_sums(power(windows)).astype(float) * _tapered_sums(power(others))
    coherence = np.abs(match) ** 2 / (energies + 1e-30)
    phase = -np.angle(match)
    quality = coherence / (1.05 - coherence) * np.cos(phase / 2) ** 4
    # Calibrate the weights on the misfit, and then weaken outliers.
    count = quality.sum(axis=0) ** 2 / ((quality**2).sum(axis=0) + 1e-30)
    misfit = ((quality * phase**2).sum(axis=0) + 3) / np.maximum(count, 1)
    quality /= 1 + quality * phase**2 / (4 * misfit)
    return phase / frequency, quality * frequency**2 / (_TRACES_ALIKE * misfit)


def _tapered_sums(windows: Array) -> Array:
    return np.asarray((windows.reshape(-1, len(_LAGS)) @ _TAPER).reshape(windows.shape[:-1]))


def _solve_step(
    derivatives: Array,
    delays: Array,
    weights: Array,
    precision: Array,
    departure: Array,
    static_variance: float,
) -> tuple[Array, Array]:
    """Return one Gauss-Newton step of the reflections' unknowns, and the new statics.

    With J the derivatives, W the weights and P the prior's precision, they minimise

        |delays - J step - statics|^2_W + |departure + step|^2_P + |statics|^2 / static_variance
    """
    nunknowns, ntraces, count = derivatives.shape
    weighted = derivatives * weights
    normal = np.zeros((nunknowns, count, nunknowns, count))
    each = np.arange(count)
    normal[:, each, :, each] = np.einsum("ate,bte->eab", weighted, derivatives)
    # Statics couple only through their own trace, so they are eliminated first.
    coupling = weighted.transpose(0, 2, 1).reshape(-1, ntraces)
    static_weights = weights.sum(axis=1) + 1 / static_variance
    weighted_delays = (weights * delays).sum(axis=1)
    matrix = normal.reshape(precision.shape) + precision - (coupling / static_weights) @ coupling.T
    right = (weighted * delays).sum(axis=1).ravel() - precision @ departure.ravel()
    step = np.linalg.solve(matrix, right - coupling @ (weighted_delays / static_weights))
    return step.reshape(nunknowns, count), (weighted_delays - step @ coupling) / static_weights
