"""Spectra of source wavelets, on the frequencies of a real FFT of even length."""

import numpy as np

from groundroll.gather import Array


def ricker(frequencies: Array, peak: float) -> Array:
    ratio = (frequencies / peak) ** 2
    return ratio * np.exp(1 - ratio)


def klauder(frequencies: Array, low: float, high: float) -> Array:
    """The autocorrelation of a long linear sweep with tapered ends: a flat, zero-phase band."""
    rise = np.clip((frequencies - low) / (0.07 * (high - low)), 0, 1)
    fall = np.clip((high - frequencies) / (0.2 * (high - low)), 0, 1)
    return (np.sin(np.pi / 2 * rise) * np.sin(np.pi / 2 * fall)) ** 2


def minimum_phase(amplitudes: Array) -> Array:
    """The causal, front-loaded spectrum with these amplitudes, by Kolmogorov's method."""
    # The floor keeps the logarithm finite, and the onset sharp.
    cepstrum = np.fft.irfft(np.log(amplitudes + 1e-3 * amplitudes.max() + 1e-30))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return amplitudes * np.exp(1j * np.fft.rfft(cepstrum).imag)
