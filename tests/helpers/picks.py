"""Judging a picked NMO velocity where it matters: at the reflections."""

import numpy as np

from groundroll.operators.moveout import Moveout


def velocity_errors(picked, gather, signal, faintest=0.003):
    """Per cent off the gather's own velocity, at each peak of the near traces' true power."""
    near = np.argsort(np.abs(gather.offsets))[: gather.ntraces // 6]
    flat = Moveout.nmo(gather, gather.velocity).flatten(signal)[near]
    power = np.convolve((flat**2).mean(axis=0), np.ones(5), "same")
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, 8), 17).max(axis=1)
    peaks = (power == around) & (power > faintest * power.max())
    return 100 * np.abs(picked / gather.velocity - 1)[peaks]
