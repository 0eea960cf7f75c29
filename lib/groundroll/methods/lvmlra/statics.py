"""Trace-to-trace delays of the reflections. A few milliseconds of them raise the rank."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from groundroll.analysis.whitening import whiten
from groundroll.gather import Array, Gather
from groundroll.operators.interpolation import Interpolation
from groundroll.operators.moveout import nmo_traveltimes

# Whitening takes this many traces at a time without dropping any.
_BLOCK = 200
_NEIGHBOURS = 2.5
# Trial delays, in samples of the whitened traces.
_LAGS = np.linspace(-3, 3, 49)
_PASSES = 3
# Noise alone correlates with its neighbours about this well at its best lag.
_CHANCE = 0.15


def trim_statics(gather: Gather, velocity: Array) -> Array:
    """How late each trace's reflections are on its neighbours', in seconds."""
    statics = np.zeros(gather.ntraces)
    live = np.flatnonzero(gather.live)
    if len(live) < 6 or gather.nsamples < 32:
        return statics
    for traces in np.array_split(live, -(-len(live) // _BLOCK)):
        white = whiten(gather.take(traces))
        speeds = np.interp(white.times, gather.times, velocity)
        times = nmo_traveltimes(white.times, white.offsets, speeds)
        reader = Interpolation((times - white.t0) / white.dt, len(white.times))
        unstretched = np.gradient(times, axis=1) > 0.6 * white.dt
        statics[traces] = white.dt * _delays(reader.forward(white.traces.real) * unstretched)
    return statics


def _delays(flat: Array) -> Array:
    spectra = scipy.fft.rfft(flat.astype(np.float64))
    trials = np.exp(2j * np.pi * np.outer(_LAGS, scipy.fft.rfftfreq(flat.shape[1])))
    own_share = gaussian_filter1d(np.ones(1), _NEIGHBOURS, mode="constant")
    aligned = spectra
    for _ in range(_PASSES):
        others = gaussian_filter1d(aligned, _NEIGHBOURS, axis=0, mode="constant")
        others -= own_share * aligned
        norms = np.linalg.norm(spectra, axis=1) * np.linalg.norm(others, axis=1) + 1e-30
        likeness = ((spectra * others.conj()) @ trials.T).real / norms[:, None]
        best = np.where(likeness.max(axis=1) > _CHANCE, likeness.argmax(axis=1), len(_LAGS) // 2)
        aligned = spectra * trials[best]
    return _LAGS[best]
