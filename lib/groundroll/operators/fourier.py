"""Fourier and cosine transforms along the last axis, without the start-up cost of scipy.fft.

They keep single precision. NumPy takes three times as long where it is asked for no scaling, or
left to do the padding.
"""

from functools import lru_cache
from itertools import count

import numpy as np

from groundroll.gather import Array


@lru_cache(maxsize=256)
def fast_length(least: int, primes: int = 2 * 3 * 5) -> int:
    """Return the first length from ``least`` on whose prime factors all divide ``primes``."""
    # n divides a high enough power of ``primes`` only if it has no other prime factor.
    return next(n for n in count(max(int(least), 1)) if pow(primes, n.bit_length(), n) == 0)


def to_spectra(samples: Array, length: int) -> Array:
    """Pad the samples with zeros to ``length``, and return their orthonormal Fourier transform."""
    padded = np.empty((*samples.shape[:-1], length), np.result_type(samples, np.float32))
    padded[..., : samples.shape[-1]], padded[..., samples.shape[-1] :] = samples, 0
    return np.fft.rfft(padded, norm="ortho")


def from_spectra(spectra: Array, length: int, nsamples: int) -> Array:
    """Invert ``to_spectra``, and return the first ``nsamples``. Missing frequencies are zero."""
    if (given := spectra.shape[-1]) <= length // 2:
        spectra, low = np.zeros((*spectra.shape[:-1], length // 2 + 1), spectra.dtype), spectra
        spectra[..., :given] = low
    return np.fft.irfft(spectra, length, norm="ortho")[..., :nsamples]


def to_cosines(samples: Array, kept: int) -> Array:
    """Return the first ``kept`` terms of the cosine transform (DCT-II); the first is the mean.

    It is the Fourier transform of the even samples followed by the odd ones backwards, times
    exp(-i pi k / (2 length)).
    """
    length = samples.shape[-1]
    folded = np.concatenate([samples[..., ::2], samples[..., 1::2][..., ::-1]], axis=-1)
    spectra = np.fft.rfft(folded, norm="forward")[..., :kept]
    spectra = spectra * _twiddles(length)[:kept].astype(spectra.dtype)
    upper = spectra.imag[..., length - kept + 1 : (length + 1) // 2][..., ::-1]
    return np.concatenate([spectra.real, -upper], axis=-1)


def from_cosines(terms: Array, length: int) -> Array:
    """Rebuild ``length`` samples from the first terms of their cosine transform."""
    kept, half = terms.shape[-1], (length + 1) // 2
    spectra = np.zeros((*terms.shape[:-1], length // 2 + 1), np.result_type(terms, np.complex64))
    spectra.real[..., :kept] = terms[..., : length // 2 + 1]
    spectra.imag[..., length - kept + 1 :] = -terms[..., half:][..., ::-1]
    spectra[..., :kept] *= (length * _twiddles(length)[:kept].conj()).astype(spectra.dtype)
    folded = np.fft.irfft(spectra, length)
    samples = np.empty_like(folded)
    samples[..., ::2], samples[..., 1::2] = folded[..., :half], folded[..., half:][..., ::-1]
    return samples


@lru_cache(maxsize=64)
def _twiddles(length: int) -> Array:
    return np.exp(-0.5j * np.pi * np.arange(length // 2 + 1) / length)
