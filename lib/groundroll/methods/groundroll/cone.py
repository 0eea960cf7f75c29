"""Where source-generated noise is: whether there is any, and its cone."""

from dataclasses import dataclass

import numpy as np

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array
from groundroll.methods.groundroll.faint import from_source
from groundroll.methods.groundroll.line import Line, Patches
from groundroll.methods.groundroll.spectra import TINY, power, smooth

_RAYS = np.linspace(0, 2000, 201)
_MARGIN = 1.5


@dataclass(frozen=True)
class Cone:
    presence: float
    """0 if no energy comes slowly and straight from the source; 1 if a few percent does."""
    velocity: float
    """Offset over time at the fast edge of the strongest noise."""


def find_cone(lines: list[Line], remainders: list[Array]) -> Cone:
    """``remainders`` are each line's samples, less any reflections that are known."""
    by_ray = np.zeros(len(_RAYS) - 1)
    direct = total = TINY
    for line, remainder in zip(lines, remainders):
        powers = smooth(power(line.forward(remainder)), 0, 0.7, 2)
        ambient = 4 * np.quantile(powers, 0.25, axis=(0, 2))[:, None]
        share = np.maximum(direct_power(line, powers) - ambient, 0).sum(axis=1) / (
            powers.sum(axis=1) + TINY
        )
        gather = line.gather
        frames = np.rint((gather.times - line.times[0]) / line.hop).astype(int)
        energy = remainder**2 * share[np.minimum(frames, len(share) - 1)].T
        rays = line.distances[:, None] / np.maximum(gather.times, gather.dt)
        direct += energy[rays < _RAYS[-1]].sum(dtype=float)
        total += (gather.samples**2).sum(dtype=float)
        # A gain lets the far cone count; a cap keeps erratic traces from counting more.
        energy *= gather.times**2
        by_trace = energy.sum(axis=1, keepdims=True)
        energy /= np.maximum(by_trace / (np.quantile(by_trace, 0.9) + TINY), 1)
        by_ray += np.histogram(rays, len(by_ray), (0, _RAYS[-1]), weights=energy)[0]
    edge = np.interp(0.9 * by_ray.sum(), np.cumsum(by_ray), _RAYS[1:])
    presence = float(ramp(np.log10(direct / total / 0.015) / 0.6))
    return Cone(presence, float(f"{_MARGIN * edge:.3g}"))


def direct_power(line: Line, powers: Array) -> Array:
    """How much of each cell's power could have come straight from the source."""
    patches = Patches(line.gather.ntraces)
    local = powers[..., patches.centres, None] + TINY
    return np.asarray(
        powers * patches.by_trace((from_source(line, patches, local, 0.5) / local)[..., 0])
    )
