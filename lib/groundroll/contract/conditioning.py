"""What is done to a gather before a method and undone after, and where removal is allowed."""

from collections.abc import Callable

import numpy as np

from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather

_CONE_TAPER = 0.05  # Seconds, inside the cone.
_BAND_TAPER = 0.2  # Fraction of fmax, below it.
_STRONGEST_GAIN = 1e4  # Relative to a trace's weakest, so that silence is not blown up.


def agc_gain(gather: Gather, window: float) -> Array:
    """The inverse of the running RMS amplitude of the recorded samples."""
    from scipy.ndimage import uniform_filter1d

    length = 2 * round(min(window / gather.dt / 2, gather.nsamples)) + 1
    if length < 3:
        raise ParameterError(f"agc={window:g} spans under three samples; give seconds, as agc=0.5")
    power = uniform_filter1d(gather.samples.astype(np.float64) ** 2, length, mode="constant")
    share = uniform_filter1d(gather.recorded.astype(np.float64), length, mode="constant")
    rms = np.sqrt(np.maximum(power, 0) / np.maximum(share, 1 / length))
    floor = rms.max(axis=1, keepdims=True) / _STRONGEST_GAIN
    return np.asarray(1 / np.where(floor > 0, np.maximum(rms, floor), 1.0))


def _filtered(samples: Array, dt: float, padding: int, response: Callable[[Array], Array]) -> Array:
    from scipy import fft

    length = fft.next_fast_len(samples.shape[1] + padding, real=True)
    spectra = fft.rfft(samples, length) * response(fft.rfftfreq(length, dt))
    return np.asarray(fft.irfft(spectra, length)[:, : samples.shape[1]], dtype=np.float32)


def delayed(samples: Array, dt: float, delays: Array) -> Array:
    """Each trace made later by its delay, in seconds."""
    delays = np.clip(delays, -dt * samples.shape[1], dt * samples.shape[1])
    padding = int(np.abs(delays).max() / dt) + 32
    return _filtered(samples, dt, padding, lambda f: np.exp(-2j * np.pi * f * delays[:, None]))


def within_band(noise: Array, dt: float, fmax: float) -> Array:
    padding = int(min(noise.shape[1], 4 / _BAND_TAPER / fmax / dt))
    return _filtered(noise, dt, padding, lambda f: ramp((fmax - f) / (_BAND_TAPER * fmax)))


def cone_weights(gather: Gather, vmin: float | None, vmax: float | None) -> Array:
    """1 well inside the cone, falling to exactly 0 on its edges."""
    distances = np.abs(gather.offsets)[:, None]
    weights = np.ones(gather.samples.shape)
    if vmax:
        weights *= ramp((gather.times - distances / vmax) / _CONE_TAPER)
    if vmin:
        weights *= ramp((distances / vmin - gather.times) / _CONE_TAPER)
    return weights.astype(np.float32)


def ramp(position: Array | float) -> Array:
    """A raised cosine from 0, at positions up to 0, to 1, at positions from 1."""
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.clip(position, 0, 1)))
