"""Radon transforms whose curves keep their shape at all times: linear, parabolic, or both.

Each model trace j reaches data trace i after ``delays[i, j]`` seconds, so every frequency is a
small matrix problem of its own:

    d(f) = L(f) m(f),  L[i, j](f) = exp(-2 pi i f delays[i, j])
"""

import numpy as np
import scipy.fft

from groundroll.gather import Array
from groundroll.operators.smoothing import running_mean

_ELEMENTS_AT_ONCE = 1_000_000  # Of the matrices that are solved together, to bound memory.


def linear_delays(offsets: Array, slownesses: Array) -> Array:
    """Return the delays of ``t = tau + p x``, with p in s/m."""
    return np.outer(offsets, slownesses)


def parabolic_delays(offsets: Array, curvatures: Array) -> Array:
    """Return the delays of ``t = tau + q x^2``, with q in s/m^2."""
    return np.outer(offsets**2, curvatures)


class Radon:
    """Maps models, (curves, length) and periodic in time, to data, (traces, nsamples)."""

    def __init__(
        self,
        delays: Array,
        dt: float,
        nsamples: int,
        fmax: float = np.inf,
        amplitudes: Array | float = 1.0,
    ) -> None:
        """Frequencies from ``fmax`` up are left out. ``amplitudes`` scale each arrival."""
        self.nsamples = nsamples
        pad = min(int(np.abs(delays).max() / dt) // 4, nsamples // 2) + nsamples // 16
        self.length = scipy.fft.next_fast_len(nsamples + pad, real=True)
        self._duration = self.length * dt
        frequencies = scipy.fft.rfftfreq(self.length, dt)[: (self.length + 1) // 2]
        self.frequencies = frequencies[: max(1, int(np.searchsorted(frequencies, fmax)))]
        phases = (-2 * np.pi * self.frequencies).astype(np.float32)[:, None, None] * np.asarray(
            delays, dtype=np.float32
        )
        self._matrices = np.empty(phases.shape, np.complex64)
        self._matrices.real, self._matrices.imag = np.cos(phases), np.sin(phases)
        self._matrices *= np.asarray(amplitudes, dtype=np.float32)

    def forward(self, model: Array) -> Array:
        return self._traces(self._matrices @ self._spectra(model))[:, : self.nsamples]

    def adjoint(self, data: Array) -> Array:
        return self._traces(self._stack(self._spectra(data)))

    def invert(
        self,
        data: Array,
        passes: int = 4,
        damping: Array | float = 0.003,
        smoothing: float = 4.0,
    ) -> Array:
        """Find the high-resolution model: least squares, reweighted by its own power each pass.

            m = Q L^H (L Q L^H + damping I)^-1 d,  Q = diag(|m|^2 of the last pass), of trace 1

        ``damping`` is the share of the data's power that is taken for random noise, in all traces
        or in each. The model's power is smoothed over ``smoothing`` Hz: a true event keeps its
        curve from one frequency to the next and an alias does not, so aliases fade.
        """
        spectra = self._spectra(data)
        ntraces, ncurves = self._matrices.shape[1:]
        variances = np.ones((len(spectra), ncurves), np.float32)
        width = 2 * round(min(smoothing * self._duration, len(spectra)) / 2) + 1
        model = np.zeros((len(spectra), ncurves, 1), np.complex64)
        step = max(1, _ELEMENTS_AT_ONCE // (ntraces * ncurves))
        for _ in range(passes):
            variances = variances / (variances.sum(axis=1, keepdims=True) + np.float32(1e-30))
            for start in range(0, len(spectra), step):
                part = slice(start, start + step)
                matrices = self._matrices[part]
                weighted = matrices.conj().transpose(0, 2, 1) * variances[part, :, None]
                covariances = matrices @ weighted
                covariances[:, np.arange(ntraces), np.arange(ntraces)] += damping
                model[part] = weighted @ np.linalg.solve(covariances, spectra[part])
            power = model[..., 0].real ** 2 + model[..., 0].imag ** 2
            shares = power / (power.sum(axis=1, keepdims=True) + np.float32(1e-30))
            variances = running_mean(running_mean(shares.T, width), width).T + np.float32(1e-7)
        return self._traces(model)

    def _spectra(self, traces: Array) -> Array:
        spectra = scipy.fft.rfft(np.asarray(traces, dtype=np.float32), self.length)
        return np.ascontiguousarray(spectra[:, : len(self.frequencies)].T)[..., None]

    def _stack(self, spectra: Array) -> Array:
        return (self._matrices.transpose(0, 2, 1) @ spectra.conj()).conj()

    def _traces(self, spectra: Array) -> Array:
        return scipy.fft.irfft(spectra[..., 0].T, self.length)
