"""A gather's short-time spectra. Each value is a cell; they are (traces, frames, frequencies)."""

from typing import Any

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.fourier import fast_length
from groundroll.operators.stft import ShortTimeTransform

TINY = 1e-18
"""A power far below anything that a gather with a peak near 1 can record."""
# Up to so many bins, a product with a matrix is faster than the whole transform, and its inverse.
_FEW_FORWARD, _FEW_INVERSE = 26, 48


class Spectra:
    """A gather's short-time transform, in half-overlapping windows of ``window`` seconds.

    It keeps frequencies up to ``highest`` Hz. ``lead`` samples come before the gather's first, and
    ``trail`` after its last, as on a flattened axis.
    """

    def __init__(
        self, gather: Gather, window: float, highest: float, lead: int = 0, trail: int = 0
    ) -> None:
        hop = fast_length(max(round(window / gather.dt / 2), 4))
        self.transform = ShortTimeTransform(lead + gather.nsamples + trail, 2 * hop)
        centres = self.transform.centres
        self.times = gather.t0 + gather.dt * (centres - lead)
        self.nearest_samples = np.clip(centres.astype(int), 0, self.transform.nsamples - 1)
        frequencies = self.transform.frequencies(gather.dt)
        self.frequencies = frequencies[: max((frequencies < highest).sum(), 3)]

    def forward(self, samples: Array) -> Array:
        if (count := len(self.frequencies)) <= _FEW_FORWARD:
            return self.transform.few_bins(samples, 0, count)
        return np.ascontiguousarray(self.transform.forward(samples)[..., :count])

    def inverse(self, cells: Array) -> Array:
        if cells.shape[-1] <= _FEW_INVERSE:
            return self.transform.from_few_bins(cells)
        return self.transform.inverse(cells.astype(np.complex64, copy=False))

    def mean(self, values: Array) -> Array:
        """Average samples in each window, as it weights their power: (traces, frames)."""
        return self.transform.mean(values)


def power(cells: Any) -> Any:
    return cells.real**2 + cells.imag**2


def window_power(cells: Array) -> Array:
    """Return the power of single-precision cells, summed over their frequencies."""
    parts = np.ascontiguousarray(cells).view(np.float32)
    return np.asarray(np.einsum("...i,...i", parts, parts))


def median_frequency(powers: Array, frequencies: Array) -> float:
    return float(np.interp(powers.sum() / 2, np.cumsum(powers) - powers / 2, frequencies))


def rms_frequencies(samples: Array) -> Array:
    """Return that of each row, in radians a sample."""
    samples = unit_peak(samples)
    slopes = samples[:, 1:] - samples[:, :-1]
    return np.asarray(
        np.sqrt(np.vecdot(slopes, slopes)) / (np.sqrt(np.vecdot(samples, samples)) + TINY)
    )


def phasors(angles: Array) -> Array:
    """Return exp(i angles) in single precision, several times faster than ``np.exp`` does."""
    angles = angles.astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def unit_peak(samples: Array) -> Array:
    """Scale by a power of two to a peak of 0.5 to 1, so squares neither overflow nor vanish."""
    return np.ldexp(samples, -np.frexp(np.abs(samples).max(initial=0))[1])
