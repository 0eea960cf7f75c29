"""Short-time spectra, and the noise power by which the default presets weight their misfit."""

import numpy as np
from scipy.ndimage import correlate1d

from groundroll.gather import Array, Gather
from groundroll.operators.stft import ShortTimeTransform

# Seconds. It resolves ground roll at 10 Hz from reflections at 20.
_WINDOW = 0.256
_FEWEST_WINDOWS = 4
_BINOMIAL = np.array([0.25, 0.5, 0.25])


def transform_for(gather: Gather, nsamples: int, overlap: int = 4) -> ShortTimeTransform:
    """For traces of ``nsamples`` at the gather's sampling. A short record gets short windows."""
    length = min(_WINDOW / gather.dt, gather.nsamples / _FEWEST_WINDOWS)
    # A power of two keeps the transforms quick.
    return ShortTimeTransform(nsamples, 2 ** max(round(np.log2(length)), 2), overlap)


def power(spectra: Array) -> Array:
    return np.square(spectra.real) + np.square(spectra.imag)


def smoothed(values: Array, *axes: int) -> Array:
    """One pass of (1, 2, 1) along each of ``axes``."""
    for axis in axes:
        values = correlate1d(values, _BINOMIAL, axis, mode="nearest")
    return values


def noise_power(residual_power: Array, trace_axis: int = 0) -> Array:
    """The expected power of each cell, from (traces, frames, frequencies) or with frames first.

    Half comes from the cell's own trace, so that one erratic trace stands out from its neighbours.
    """
    own = smoothed(residual_power, 1 - trace_axis, 2)
    expected = 0.5 * (own + smoothed(own, trace_axis, trace_axis))
    return expected + np.float32(1e-9 * expected.mean() + 1e-30)


def coverage(transform: ShortTimeTransform, known: Array) -> Array:
    """(traces, frames): 1 where a window's samples are all known, falling quickly to 0.

    Beyond the ends, a trace is taken to go on as it ended.
    """
    taper = np.sin(np.pi * (np.arange(transform.length) + 0.5) / transform.length) ** 2
    padded = np.pad(
        known.astype(np.float32), ((0, 0), (transform.length, transform.length)), "edge"
    )
    windows = np.lib.stride_tricks.sliding_window_view(padded, transform.length, axis=1)
    frames = windows[:, transform.hop :: transform.hop][:, : transform.nframes]
    share = frames @ (taper / taper.sum()).astype(np.float32)
    return np.where(share > 0.1, share**4, np.float32(0))


def quantile_of_known(values: Array, known: Array, fraction: float) -> Array:
    """Along axis 0, over the entries that are ``known``; 0 where none is."""
    known = np.broadcast_to(known, values.shape)
    ordered = np.sort(np.where(known, values, np.inf), axis=0)
    count = known.sum(axis=0)
    chosen = np.take_along_axis(ordered, (fraction * count).astype(int)[None], axis=0)[0]
    return np.where(count > 0, chosen, 0).astype(np.float32)


def typical_power(residual_power: Array, known: Array) -> float:
    """The geometric mean: what weights of one over the residual's power minimise."""
    logs = np.log(smoothed(residual_power, 2) + np.float32(1e-20))
    known = np.broadcast_to(known, logs.shape)
    return float(np.exp((known * logs).sum(dtype=float) / (known.sum(dtype=float) or 1)))


def positive(strength: Array) -> Array:
    """A power that is safe to divide by."""
    return (strength + 1e-10 * strength.max() + 1e-24).astype(np.float32)
