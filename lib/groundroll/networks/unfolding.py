"""NMO without folds, and with room for corrections, as the default presets use it."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.moveout import Moveout, nmo_traveltimes
from groundroll.operators.stft import ShortTimeTransform

_LEAST_SLOPE = 0.25
"""Of recorded against flattened time: no wavelet is stretched more than fourfold."""


def lead_samples(gather: Gather) -> int:
    """Flattened samples needed before the first recorded one, when recording starts late."""
    return int(np.clip(round(gather.t0 / gather.dt), 0, gather.nsamples))


def hyperbolas(gather: Gather, velocity: Array) -> Array:
    """Recorded time of each (trace, flattened sample)."""
    lead = lead_samples(gather)
    taus = gather.t0 + gather.dt * np.arange(-lead, gather.nsamples)
    return nmo_traveltimes(taus, gather.offsets, np.pad(velocity, (lead, 0), "edge"))


def unfolded(traveltimes: Array, dt: float) -> Array:
    """Shallow traveltimes give way to deeper ones, so that the mapping can be inverted."""
    ramp = _LEAST_SLOPE * dt * np.arange(traveltimes.shape[1])
    return np.minimum.accumulate((traveltimes - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp


def moveout_along(gather: Gather, traveltimes: Array) -> Moveout:
    return Moveout(traveltimes, gather.dt, gather.nsamples, gather.t0)


def stretch_gain(positions: Array, transform: ShortTimeTransform, strength: Array) -> Array:
    """How NMO stretch changes the wavelet's spectrum in each cell, so that a network need not.

    ``positions`` are traveltimes in samples, and ``strength`` is the reflections' power in each
    (frame, frequency). Returns (frames, traces, frequencies).
    """
    ends = np.clip(
        transform.centres + transform.hop * np.array([[-1], [1]]), 0, transform.nsamples - 1
    )
    start, end = ends.astype(int)
    slope = (positions[:, end] - positions[:, start]) / np.maximum(end - start, 1)
    slope = np.where(end > start, np.clip(slope, _LEAST_SLOPE, 1.5), 1).T[..., None]
    wavelet = np.sqrt((strength / np.sqrt(strength.sum(axis=1, keepdims=True))).mean(axis=0))
    wavelet = wavelet / wavelet.max() + 0.03
    bins = np.arange(len(wavelet))
    return (np.interp(bins / slope, bins, wavelet) / (wavelet * slope)).astype(np.float32)
