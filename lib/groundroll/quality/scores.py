"""Energy and decibels, and scores against a known answer: S/N and structural similarity."""

import math
from collections.abc import Sequence

import numpy as np

from groundroll.errors import DataError
from groundroll.gather import Array

DECIBEL_LIMIT = 150.0
"""Ratios are reported within this many decibels, so that they stay finite numbers."""
FAINTEST_DB = -60.0
"""The floor of a level in a figure or a chart. A result of zeros would have none."""
_SSIM_WINDOW = 7
_SSIM_STRIP = 2**16  # Samples.
_SSIM_C1, _SSIM_C2 = 0.01**2, 0.03**2  # The paper's, for a dynamic range of 1.


def energy(samples: Array) -> float:
    """The sum of squares, in double precision so that field amplitudes cannot overflow it."""
    return float(np.square(samples, dtype=np.float64).sum())


def decibels(numerator: float, denominator: float) -> float:
    """A ratio of energies in dB. Nothing over nothing is 0 dB."""
    if not (numerator and denominator):
        return DECIBEL_LIMIT * (bool(numerator) - bool(denominator))
    ratio = 10 * (np.log10(numerator) - np.log10(denominator))
    return float(np.clip(ratio, -DECIBEL_LIMIT, DECIBEL_LIMIT))


def _pair(truth: Array, estimate: Array) -> tuple[Array, Array]:
    if np.shape(truth) != np.shape(estimate):
        raise DataError(
            f"the result has shape {np.shape(estimate)} and the reference {np.shape(truth)}; "
            "they must match"
        )
    return np.asarray(truth, np.float64), np.asarray(estimate, np.float64)


def snr(truth: Array, estimate: Array) -> float:
    """The truth's energy over the error's, in dB. An estimate of zeros scores 0."""
    truth, estimate = _pair(truth, estimate)
    return decibels(energy(truth), energy(truth - estimate))


def band_energies(samples: Array, dt: float, edges: Sequence[float]) -> Array:
    """Energy between successive ``edges`` in Hz. Bands from 0 to Nyquist sum to the whole."""
    count = samples.shape[-1]
    power = (np.abs(np.fft.rfft(samples.reshape(-1, count).astype(float))) ** 2).sum(axis=0)
    power[1 : (count + 1) // 2] *= 2
    frequencies = np.minimum(np.fft.rfftfreq(count, dt), 0.5 / dt)
    return np.histogram(frequencies, edges, weights=power / count)[0]


def ssim(truth: Array, estimate: Array) -> float:
    """Mean structural similarity (Wang and others, 2004) of two (traces, times) images.

    Windows are 7 by 7, and the dynamic range is the truth's. In each window,

        SSIM = (2 mx my + C1) (2 cov + C2) / ((mx^2 + my^2 + C1) (var x + var y + C2))
    """
    truth, estimate = _pair(truth, estimate)
    span = np.ptp(truth) or max(np.abs(truth).max(), np.abs(estimate).max()) or 1.0
    widths = [min(_SSIM_WINDOW, size - 1 + size % 2) for size in truth.shape]
    # A strip of traces at a time, so that its dozen arrays stay in the processor's cache.
    step = max(_SSIM_STRIP // truth.shape[-1], 4 * _SSIM_WINDOW)
    total = count = 0.0
    for first in range(0, len(truth) - widths[0] + 1, step):
        strip = slice(first, first + step + widths[0] - 1)
        similarities = _similarities(truth[strip] / span, estimate[strip] / span, widths)
        total, count = total + similarities.sum(), count + similarities.size
    return float(total / count)


def _similarities(x: Array, y: Array, widths: list[int]) -> Array:
    """The SSIM of each window that lies wholly within the two images."""

    def local(values: Array) -> Array:
        for width in widths:  # Each pass averages down the first axis, and turns the image.
            rows = len(values) - width + 1
            total = sum(values[n : n + rows] for n in range(1, width)) + values[:rows]
            values = np.moveaxis(total, 0, -1) / width
        return values

    count = math.prod(widths)
    unbiased = count / max(count - 1, 1)
    mean_x, mean_y = local(x), local(y)
    variances = unbiased * (local(x * x + y * y) - mean_x**2 - mean_y**2)
    covariance = unbiased * (local(x * y) - mean_x * mean_y)
    brightness = (2 * mean_x * mean_y + _SSIM_C1) / (mean_x**2 + mean_y**2 + _SSIM_C1)
    return np.asarray(brightness * (2 * covariance + _SSIM_C2) / (variances + _SSIM_C2))


class Scorecard:
    """Scores of a whole stream, taken a gather at a time."""

    def __init__(self, dt: float, edges: Sequence[float]) -> None:
        """``edges`` split the band from 0 to Nyquist; those beyond it are left out."""
        self.dt = dt
        self.edges = [0.0, *sorted({f for f in edges if 0 < f < 0.5 / dt}), 0.5 / dt]
        self._truth = np.zeros(len(self.edges) - 1)
        self._error = np.zeros(len(self.edges) - 1)
        self._similarity = 0.0
        self._samples = 0

    def add(self, truth: Array, estimate: Array) -> None:
        truth, estimate = _pair(truth, estimate)
        self._truth += band_energies(truth, self.dt, self.edges)
        self._error += band_energies(truth - estimate, self.dt, self.edges)
        self._similarity += ssim(truth, estimate) * truth.size
        self._samples += truth.size

    @property
    def is_silent(self) -> bool:
        """Whether the truth so far is all zeros."""
        return not self._truth.any()

    @property
    def snr(self) -> float:
        return decibels(self._truth.sum(), self._error.sum())

    @property
    def ssim(self) -> float:
        return self._similarity / self._samples

    @property
    def bands(self) -> list[tuple[float, float, float]]:
        """(low, high, S/N) of each band."""
        return list(zip(self.edges, self.edges[1:], map(decibels, self._truth, self._error)))
