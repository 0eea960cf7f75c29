"""The first breaks, which removal spares."""

import numpy as np
from scipy.ndimage import median_filter

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.spectra import TINY, lowpass, smooth, time_scale

_SLOWEST = 600.0
_SHARP = 15.0  # Hz. Longer waves have no sharp start, and would pass for an early one.
_ONSET = 0.05  # Of a trace's peak.
_EARLIEST = 0.02
_SPARED = 0.11
_FADE = 0.04
_DISTINCT = 1.4


class FirstBreaks:
    """A first arrival slower than ``slowest`` is the ground roll itself, and is not spared.

    With a ``model``, neither is one that it explains, nor the faint start of a guided wave train.
    """

    def __init__(self, gather: Gather, slowest: float = 0.0, model: Array | None = None) -> None:
        self._gather = gather
        self._scale = scale = time_scale(gather)
        distances = np.abs(gather.offsets)
        latest = distances / max(slowest, _SLOWEST)
        samples = gather.samples if model is None else gather.samples - model
        amplitudes = np.abs(samples - lowpass(samples, gather.dt, _SHARP / scale))
        threshold = _ONSET * amplitudes.max(axis=1)
        if model is not None:
            threshold = np.maximum(threshold, 0.25 * np.abs(model).max(axis=1))
        crossed = amplitudes > threshold[:, None]
        onsets = gather.times[np.where(crossed.any(axis=1), crossed.argmax(axis=1), -1)]
        reduced = (onsets - distances / 2000)[gather.live]
        onsets[gather.live] += median_filter(reduced, 5, mode="mirror") - reduced
        found = (onsets < latest) & (onsets > _EARLIEST * scale) & gather.live
        # Real first breaks are on most traces; noise that happens to start early is on a few.
        found &= found.sum() > 0.3 * gather.live.sum()
        if model is not None:
            ahead = amplitudes * (gather.times < latest[:, None])
            found &= self._stand_out(ahead[found], onsets[found], distances[found])
        self._ends = np.where(found, np.minimum(onsets + _SPARED * scale, latest), -np.inf)[:, None]

    def behind(self) -> Array:
        """0 up to the end of the first arrival's first cycles, rising to 1."""
        return ramp(1 + (self._gather.times - self._ends) / (_FADE * self._scale)).astype("f4")

    def away(self) -> Array:
        """The same, but 1 well ahead of it too."""
        starts = self._ends - (_SPARED + _FADE) * self._scale
        ahead = ramp((starts - self._gather.times) / (_FADE * self._scale))
        return np.maximum(self.behind(), ahead).astype(np.float32)

    def long_waves(self, noise: Array) -> Array:
        """The low-frequency swell that runs ahead of the cone, where it outweighs them."""
        dt = self._gather.dt
        low = lowpass(noise, dt, 0.7 * _SHARP / self._scale)
        swell, rest = (smooth(part**2, 1, 0.05 * self._scale / dt) for part in (low, noise - low))
        return np.asarray(low * ramp(3 * swell / (swell + rest + TINY) - 0.3))

    def _stand_out(self, amplitudes: Array, onsets: Array, distances: Array) -> bool:
        """Whether most of the nearer first arrivals are louder than what follows them."""
        cycles = np.floor((self._gather.times - onsets[:, None]) / (0.06 * self._scale))
        first, later = ((amplitudes * (cycles == cycle)).max(axis=1) for cycle in (0, 1))
        clear = later > 0
        if not clear.any():
            return False
        clear &= distances <= np.median(distances[clear])
        return bool(np.mean(first[clear] > _DISTINCT * later[clear]) > 0.6)
