"""A filter in frequency and wavenumber, for evenly spaced traces.

A cosine transform across traces mirrors the spread, so its ends do not ring.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra

_MAX_TRACES_BY_MATRIX = 400  # On more, a fast transform beats the product of matrices.
_BAND = 48  # Frequencies that are filtered together.


class FkFilter:
    """Multiplies a gather's f-k spectrum by real weights, the same for both signs of dip.

    ``weights`` are (traces, frequencies of a transform of ``length`` samples). Row k is for
    k / (2 traces) cycles a trace.
    """

    def __init__(self, weights: Array, length: int) -> None:
        self._weights, self._length = weights.astype(np.float32), length
        self._bands = _bands(self._weights) if len(weights) <= _MAX_TRACES_BY_MATRIX else None

    def __call__(self, samples: Array) -> Array:
        spectra = to_spectra(samples.astype(np.float32, copy=False), self._length)
        if self._bands is None:
            from scipy.fft import dct, idct

            parts = dct(spectra.view(np.float32), axis=0, overwrite_x=True)
            parts.view(np.complex64)[:] *= self._weights
            spectra = idct(parts, axis=0, overwrite_x=True).view(np.complex64)
        for columns, cosines, weights, is_complement in self._bands or ():
            band = spectra.view(np.float32)[:, columns]
            if not is_complement:
                np.matmul(cosines.T, weights * (cosines @ band), out=band)
            elif len(cosines):
                band -= cosines.T @ (weights * (cosines @ band))
        return from_spectra(spectra, self._length, samples.shape[1])


def _bands(weights: Array) -> list[tuple[slice, Array, Array, bool]]:
    """Split the weights into bands of frequency, each with only the wavenumbers that it needs.

    Those are the ones that it passes or, if fewer, the ones that it changes (its complement).
    """
    count = len(weights)
    cosines = np.cos(np.pi * np.outer(np.arange(count), np.arange(count) + 0.5) / count)
    cosines = (cosines / np.linalg.norm(cosines, axis=1, keepdims=True)).astype(np.float32)
    bands = []
    for first in range(0, weights.shape[1], _BAND):
        band = weights[:, first : first + _BAND].repeat(2, axis=1)  # Real and imaginary parts.
        is_complement = bool((band != 1).any(axis=1).sum() < band.any(axis=1).sum())
        band = 1 - band if is_complement else band
        used = np.flatnonzero(band.any(axis=1))
        rows = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        bands.append(
            (slice(2 * first, 2 * (first + _BAND)), cosines[rows], band[rows], is_complement)
        )
    return bands


def slow_part(samples: Array, dt: float, spacing: float, fastest: float) -> Array:
    """Return what crosses the traces more slowly than ``fastest``, most aliased energy included.

    It is a Butterworth high-pass in wavenumber, whose corner f / fastest stops at half of Nyquist.
    """
    ntraces, nsamples = samples.shape
    length = fast_length(nsamples + nsamples // 4)
    cycles_per_trace = np.arange(ntraces)[:, None] / (2 * ntraces)
    edge = np.minimum(np.fft.rfftfreq(length, dt) * spacing / fastest, 0.25)
    steepness = (cycles_per_trace / (edge + 0.5 / ntraces)) ** 6
    return FkFilter(steepness / (1 + steepness), length)(samples)
