"""The first stage's target: the gather flattened along one mode of ground roll."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from groundroll.analysis.modes import Mode
from groundroll.gather import Array, Gather
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.operators.dispersive_moveout import DispersiveMoveout
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

_SAME_MODE = 0.1  # A mode within this fraction of a velocity is the one that it means.


def after_lmo(gather: Gather, velocity: float, modes: Sequence[Mode]) -> FlatSpectra:
    """Flatten by LMO, and take out the decay along offset, so that the network need not fit it."""
    moveout = _moveout(gather, velocity, modes)
    flat = FlatSpectra(gather, moveout, moveout.known)
    rms, distances = np.sqrt(power(flat.cells).mean(axis=(1, 2))), np.abs(gather.offsets)
    order = np.argsort(distances, kind="stable")
    if (order := order[rms[order] > 1e-6 * rms.max()]).size:
        typical = median_filter(rms[order], 2 * len(gather.line_traces) + 3, mode="nearest")
        flat.divide_by(np.interp(distances, distances[order], typical)[:, None, None])
    return flat


def _moveout(gather: Gather, velocity: float, modes: Sequence[Mode]) -> DispersiveMoveout:
    """Make the moveout that follows the dispersion of the mode with about this velocity, if any."""
    mode = min(modes, key=lambda mode: abs(mode.velocity - velocity), default=None)
    if mode is None or abs(mode.velocity / velocity - 1) > _SAME_MODE:
        return DispersiveMoveout(gather, lambda f: np.ones_like(f) / velocity, 1 / velocity)

    def slowness(frequencies: Array) -> Array:
        return np.interp(frequencies, mode.frequencies, smooth(1 / mode.velocities, 1))

    # Group slowness is d(f p) / df.
    around = mode.frequency * np.array([0.8, 1.2])
    group = np.diff(around * slowness(around)) / np.diff(around)
    return DispersiveMoveout(gather, slowness, float(group[0]))
