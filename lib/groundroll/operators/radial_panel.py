"""R-T panels with evenly spaced traces, for gathers with any offsets."""

import numpy as np

from groundroll.gather import STANDARD, Array, Gather
from groundroll.operators.radial import RadialTransform, Trajectories

# Limits on the samples, and on the traces for each input trace, of a panel whose
# number of traces is left to us.
_MAX_SAMPLES, _MAX_PER_TRACE = 2**24, 200
_SLOWEST_NOISE = 300.0  # Standard m/s. V-interpolation samples the wavelength of this.


def completed_fan(first: float | None, last: float | None, edge: float) -> tuple[float, float]:
    """Fill in a fan's missing end, as the other's mirror if it can be; or both, from ``edge``."""
    if first is None:
        first = -edge if last is None else -last if last > 0 else 2 * last - edge
    if last is None:
        last = -first if first < 0 else 2 * first + edge
    return first, last


def even_coordinates(
    gather: Gather,
    trajectories: Trajectories,
    fan: tuple[float, float],
    count: int | None,
    along: bool = False,
) -> Array:
    """Return even coordinates across ``fan`` or, for parallel trajectories, the whole gather.

    By default they are at most half a trace apart. For V-interpolation (``along``) they are
    closer, to sample the wavelength of slow noise.
    """
    shift, scale = trajectories.lines(gather.times)
    step = (np.median(np.diff(np.unique(gather.offsets))) if np.ptp(gather.offsets) else 1.0) / 2
    if along:
        slowest = _SLOWEST_NOISE * (gather.scale or STANDARD).speed
        step = min(step, abs(trajectories.dip or slowest) * gather.dt)
    first, last = fan
    if trajectories.dip is not None:
        first = gather.offsets.min() - shift.max() - step
        last = gather.offsets.max() - shift.min() + step
    if count is None:
        needed = (last - first) * max(scale.max(), 0) / step
        most = min(_MAX_SAMPLES / gather.nsamples, _MAX_PER_TRACE * gather.ntraces)
        count = 2 * int(np.ceil(max(min(needed, most), 2) / 2)) + 1
    return np.linspace(first, last, count)


class PanelTransform:
    """The radial trace transform for offsets in any order. Traces at one offset are averaged."""

    def __init__(
        self,
        offsets: Array,
        times: Array,
        trajectories: Trajectories,
        coordinates: Array,
        along: bool = False,
    ) -> None:
        distinct, self._slots, self._counts = np.unique(
            offsets.round(6), return_inverse=True, return_counts=True
        )
        self._transform = RadialTransform(distinct, times, trajectories, coordinates, along)

    def forward(self, samples: Array) -> Array:
        merged = np.zeros((len(self._counts), samples.shape[1]), np.float32)
        np.add.at(merged, self._slots, samples / self._counts[self._slots, None].astype(np.float32))
        return self._transform.forward(merged)

    def inverse(self, panel: Array, exact: bool = True) -> Array:
        return self._transform.inverse(panel, exact)[self._slots]

    def covered(self) -> Array:
        return self._transform.covered()[self._slots]
