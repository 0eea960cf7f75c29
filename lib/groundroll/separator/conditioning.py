"""What is done to a gather before a method and undone after, and where removal is allowed."""

import numpy as np

from groundroll.errors import ParameterError, warn
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import apply_response
from groundroll.operators.smoothing import running_mean
from groundroll.operators.spectra import phasors
from groundroll.separator.options import CommonOptions

GATE_TAPER = 0.05
"""Seconds inside a cone or gate, at the standard scale."""
_BAND_TAPER = 0.2  # Fraction of fmax, below it, and of fmin, above it.
_LATEST_LIKELY_TIME = 30.0  # s. A later time, far past the record's end, is in milliseconds.
_STRONGEST_GAIN = 1e4  # Relative to a trace's weakest, so that silence is not blown up.


def agc_gain(gather: Gather, window: float) -> Array:
    """Return the inverse of the recorded samples' running RMS amplitude, over ``window`` s."""
    from scipy.ndimage import uniform_filter1d

    length = 2 * round(min(window / gather.dt / 2, gather.nsamples)) + 1
    if length < 3:
        raise ParameterError(f"agc={window:g} spans under three samples; give seconds, as agc=0.5")
    power = uniform_filter1d(gather.samples.astype(np.float64) ** 2, length, mode="constant")
    share = uniform_filter1d(gather.recorded.astype(np.float64), length, mode="constant")
    rms = np.sqrt(np.maximum(power, 0) / np.maximum(share, 1 / length))
    floor = rms.max(axis=1, keepdims=True) / _STRONGEST_GAIN
    return np.asarray(1 / np.where(floor > 0, np.maximum(rms, floor), 1.0))


def share_of_first(first: Array, second: Array, length: int) -> Array:
    """Of the two parts' power, over so many samples; 1 where the second has none."""
    own, other = (running_mean(part.astype(float) ** 2, length) for part in (first, second))
    return np.asarray(1 - other / (own + other + 1e-300), np.float32).clip(0, 1)


def delayed(samples: Array, dt: float, delays: Array) -> Array:
    """Delay each trace by its own time, in seconds, by a phase shift."""
    delays = np.clip(delays, -dt * samples.shape[1], dt * samples.shape[1])
    padding = int(np.abs(delays).max() / dt) + 32
    shifted = apply_response(samples, dt, lambda f: _turns(np.outer(-delays, f)), padding)
    return shifted.astype(np.float32, copy=False)


def _turns(cycles: Array) -> Array:
    """Whole cycles go first, so that single precision, which is fast, will do."""
    return phasors(2 * np.pi * (cycles - np.rint(cycles)))


def within_band(noise: Array, dt: float, fmax: float | None, fmin: float | None = None) -> Array:
    """Band-pass the noise, with tapers that fall to exactly 0 at ``fmin`` and ``fmax``."""

    def response(frequencies: Array) -> Array:
        below = ramp((fmax - frequencies) / (_BAND_TAPER * fmax)) if fmax else np.ones(1)
        above = ramp((frequencies - fmin) / (_BAND_TAPER * fmin)) if fmin else np.ones(1)
        return below * above

    padding = int(min(noise.shape[1], 4 / _BAND_TAPER / (fmin or fmax or 1) / dt))
    return apply_response(noise, dt, response, padding).astype(np.float32, copy=False)


def gate_weights(gather: Gather, common: CommonOptions, taper: float) -> Array:
    """Return weights of 1 well inside the time gate and the polygon, and 0 on their edges."""
    weights = np.ones(gather.samples.shape, np.float32)
    if common.tmin is not None:
        weights *= ramp((gather.times - common.tmin) / taper)
    if common.tmax is not None:
        weights *= ramp((common.tmax - gather.times) / taper)
    if common.polyx and common.polyt:
        weights *= polygon_weights(gather, np.array(common.polyx), np.array(common.polyt), taper)
    return weights


def polygon_weights(
    gather: Gather, offsets: Array, times: Array, taper: float = GATE_TAPER
) -> Array:
    """Return weights of 1 inside a polygon, tapered in time at edges that lie within the record.

    A polygon with no negative offset serves both sides of the source.
    """
    x = (np.abs(gather.offsets) if offsets.min() >= 0 else gather.offsets)[:, None]
    # A trace on the far side counts as inside, as one on the near side does.
    x = np.where(np.isclose(x, offsets.max()), offsets.max() - 1e-9 * (1 + np.ptp(offsets)), x)
    ends, later = np.roll(offsets, -1), np.roll(times, -1)
    is_crossed = (offsets <= x) != (ends <= x)
    slopes = (later - times) / np.where(ends == offsets, 1, ends - offsets)
    crossings = np.sort(np.where(is_crossed, times + (x - offsets) * slopes, np.inf), axis=1)
    weights, t = np.zeros(gather.samples.shape), gather.times
    for pair in range(0, is_crossed.sum(axis=1).max(), 2):
        top, bottom = crossings[:, pair, None], crossings[:, pair + 1, None]
        top, bottom = np.where(top <= t[0], -np.inf, top), np.where(bottom >= t[-1], np.inf, bottom)
        weights += ramp((t - top) / taper) * ramp((bottom - t) / taper)
    return np.minimum(weights, 1)


def is_gated(gather: Gather, common: CommonOptions) -> bool:
    """Say whether some samples or frequencies must pass unchanged."""
    gates = common.vmin, common.vmax, common.fmin, common.fmax, common.tmin, common.tmax
    is_masked = "mask" in gather.companions and gather.companions["mask"].min() < 1
    return is_masked or any(gate is not None for gate in (*gates, common.polyx))


def cone_weights(gather: Gather, vmin: float | None, vmax: float | None, taper: float) -> Array:
    """Return weights of 1 well inside the cone, falling to exactly 0 on its edges."""
    distances = np.abs(gather.offsets)[:, None]
    weights = np.ones(gather.samples.shape)
    if vmax:
        weights *= ramp((gather.times - distances / vmax) / taper)
    if vmin:
        weights *= ramp((distances / vmin - gather.times) / taper)
    return weights.astype(np.float32)


def ramp(position: Array | float) -> Array:
    """Rise along half a cosine from 0, at positions up to 0, to 1, at positions from 1."""
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.clip(position, 0, 1)))


def require_seconds(gather: Gather, common: CommonOptions) -> None:
    """Refuse times that lie so far beyond the record that they must be milliseconds."""
    latest = max(_LATEST_LIKELY_TIME, 2 * abs(gather.times[-1]))
    for name in ("tnmo", "tmin", "tmax", "polyt"):
        if (given := getattr(common, name)) is not None and (time := np.max(given)) > latest:
            raise ParameterError(
                f"{name}= has {time:g}, but the record ends at {gather.times[-1]:g} s; give "
                f"seconds, not milliseconds: {time / 1000:g}"
            )
    if common.agc and common.agc > latest:
        warn(f"agc={common.agc:g} spans the whole record; it is in seconds, not milliseconds")
