"""Where source-generated noise is: whether there is any, its cone, and the first breaks."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.faint import from_source
from groundroll.methods.groundroll.line import Line, Patches
from groundroll.methods.groundroll.spectra import TINY, power, smooth, time_scale

_RAYS = np.linspace(0, 2000, 201)
_SLOWEST_FIRST_BREAK = 600.0
_ONSET = 0.08


@dataclass(frozen=True)
class Cone:
    presence: float
    """0 if no energy comes slowly from the source, rising to 1 once a few percent does."""
    velocity: float
    """Offset over time at the fast edge of the strongest noise."""


def find_cone(lines: list[Line], remainders: list[Array]) -> Cone:
    """``remainders`` are each line's samples, less any reflections that are known."""
    by_ray = np.zeros(len(_RAYS) - 1)
    slow = total = TINY
    for line, remainder in zip(lines, remainders):
        patches = Patches(line.gather.ntraces)
        powers = smooth(power(line.forward(remainder)), 0, 0.7, 2)[..., patches.centres, None]
        direct = from_source(line, patches, powers, 0)[..., 0]
        share = patches.by_trace(direct.sum(axis=1) / (powers[..., 0].sum(axis=1) + TINY))
        gather = line.gather
        frames = np.rint((gather.times - line.times[0]) / line.hop).astype(int)
        energy = remainder**2 * share[np.minimum(frames, len(share) - 1)].T
        rays = line.distances[:, None] / np.maximum(gather.times, gather.dt)
        slow += energy[rays < _RAYS[-1]].sum(dtype=float)
        total += (gather.samples**2).sum(dtype=float)
        # A gain lets the far cone count; a cap keeps erratic traces from counting more.
        energy *= gather.times**2
        by_trace = energy.sum(axis=1, keepdims=True)
        energy /= np.maximum(by_trace / (np.quantile(by_trace, 0.9) + TINY), 1)
        by_ray += np.histogram(rays, len(by_ray), (0, _RAYS[-1]), weights=energy)[0]
    edge = np.interp(0.9 * by_ray.sum(), np.cumsum(by_ray), _RAYS[1:])
    return Cone(float(ramp(np.log10(slow / total / 0.01) / 0.7)), float(f"{1.35 * edge:.3g}"))


def after_first_breaks(gather: Gather, slowest: float = 0.0) -> Array:
    """0 up to the end of the first arrival's first cycle, rising to 1.

    A first arrival slower than ``slowest`` is the ground roll itself, and is not spared.
    """
    slowest, scale = max(slowest, _SLOWEST_FIRST_BREAK), time_scale(gather)
    amplitudes, distances = np.abs(gather.samples), np.abs(gather.offsets)
    onsets = gather.times[(amplitudes > _ONSET * amplitudes.max(axis=1)[:, None]).argmax(axis=1)]
    reduction = distances / 2000
    onsets[gather.live] = median_filter((onsets - reduction)[gather.live], 3, mode="nearest")
    onsets = np.maximum(onsets + reduction, gather.dt)
    end = np.minimum(onsets + 0.09 * scale, distances / slowest)[:, None]
    weights = ramp(1 + (gather.times - end) / (0.05 * scale))
    return np.where((distances > slowest * onsets)[:, None], weights, 1).astype(np.float32)
