"""Short-time spectra of a gather, laid out as (frames, frequencies, traces)."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from groundroll.gather import Array, Gather
from groundroll.operators.stft import ShortTimeTransform

TINY = 1e-18
"""A power far below anything that a gather with a peak near 1 can record."""
_SHORTEST_USUAL_RECORD = 1.2


def time_scale(gather: Gather) -> float:
    """1 for ordinary records. A shorter one is a near-surface survey, with shorter periods."""
    return min(1.0, gather.nsamples * gather.dt / _SHORTEST_USUAL_RECORD)


class Spectra:
    """The transform, up to ``highest`` Hz. Both it and ``window`` follow ``time_scale``."""

    def __init__(self, gather: Gather, window: float, highest: float, overlap: int = 2) -> None:
        self.scale = time_scale(gather)
        length = max(round(window * self.scale / gather.dt), 8)
        hop = fft.next_fast_len(round(length / overlap), real=True)
        self.transform = ShortTimeTransform(gather.nsamples, hop * overlap, overlap)
        self.hop = hop * gather.dt
        self.frames_per_half_window = overlap / 2
        self.times = gather.t0 + gather.dt * self.transform.centres
        self.nearest_samples = np.clip(self.transform.centres.astype(int), 0, gather.nsamples - 1)
        frequencies = self.transform.frequencies(gather.dt)
        self.frequencies = frequencies[: max((frequencies * self.scale < highest).sum(), 3)]

    def forward(self, samples: Array) -> Array:
        spectra = self.transform.forward(samples)[..., : len(self.frequencies)]
        return np.ascontiguousarray(spectra.transpose(1, 2, 0))

    def inverse(self, cells: Array) -> Array:
        return self.transform.inverse(cells.transpose(2, 0, 1).astype(np.complex64, copy=False))

    def band(self, low: float, high: float) -> Array:
        """Which frequencies lie between these, on an ordinary record's scale; at least one."""
        usual = self.frequencies * self.scale
        inside = (usual > low) & (usual < high)
        inside[np.abs(usual - (low + high) / 2).argmin()] = True
        return inside


def power(cells: Array) -> Array:
    return np.asarray(cells.real**2 + cells.imag**2)


def smooth(values: Array, *widths: float) -> Array:
    """A Gaussian of these standard deviations along the leading axes."""
    for axis, width in enumerate(widths):
        if width > 0:
            values = gaussian_filter1d(values, width, axis=axis, truncate=2.5)
    return values


def quiet_level(powers: Array, usable: Array, quantile: float) -> Array:
    """A low quantile over the ``usable`` (frames, traces): the level where no noise stands out."""
    ranked = np.sort(np.where(usable[:, None, :], powers, np.inf), axis=-1)
    level = ranked[np.arange(len(ranked)), :, (usable.sum(axis=1) * quantile).astype(int)]
    return np.where(np.isfinite(level), level, 0)


def lowpass(samples: Array, dt: float, corner: float) -> Array:
    nsamples = samples.shape[1]
    length = fft.next_fast_len(nsamples + min(nsamples, int(3 / (corner * dt))), real=True)
    response = 1 / (1 + (fft.rfftfreq(length, dt) / corner) ** 4)
    spectra = fft.rfft(samples, length) * response.astype(np.float32)
    return np.asarray(fft.irfft(spectra, length)[:, :nsamples])
