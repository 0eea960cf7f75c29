"""Arrivals built in the frequency domain, so that no time is rounded to a sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.gather import Array

# Room for a wavelet's tails on either side of the record, in seconds.
_MARGIN = 0.5


@dataclass(frozen=True)
class Mode:
    """A dispersive wave. Its phase velocity falls from ``vfast`` to ``vslow`` around ``knee``."""

    vslow: float
    vfast: float
    knee: float
    q: float

    def phase_velocity(self, frequencies: Array) -> Array:
        return self.vslow + (self.vfast - self.vslow) / (1 + (frequencies / self.knee) ** 2)

    def group_velocity(self, frequencies: Array) -> Array:
        ratio = (frequencies / self.knee) ** 2
        phase = self.phase_velocity(frequencies)
        return phase / (1 + 2 * ratio * (self.vfast - self.vslow) / (1 + ratio) ** 2 / phase)


@dataclass(frozen=True)
class Recorder:
    """A time axis, padded so that nothing wraps around into the record."""

    nt: int
    dt: float
    t0: float = 0.0

    @property
    def end(self) -> float:
        return self.t0 + self.nt * self.dt

    @cached_property
    def length(self) -> int:
        span = max(self.end, 0) - min(self.t0, 0) + 3 * _MARGIN
        return 256 * int(np.ceil(span / self.dt / 256))

    @cached_property
    def frequencies(self) -> Array:
        return np.fft.rfftfreq(self.length, self.dt)

    def silence(self, ntraces: int) -> Array:
        return np.zeros((ntraces, len(self.frequencies)), np.complex64)

    def pulses(self, wavelet: Array, times: Array, amplitudes: Array) -> Array:
        """Spectra of the wavelet at ``times``; they and ``amplitudes`` are (events, traces)."""
        band = _band_of(wavelet)
        spectra = self.silence(times.shape[1])
        heard = np.where(times < self.end + _MARGIN, amplitudes, 0).astype(np.float32)
        for arrival, amplitude in zip(times, heard):
            spectra[:, band] += amplitude[:, None] * _delayed(arrival, self.frequencies[band])
        return spectra * wavelet.astype(np.complex64)

    def dispersed(
        self, wavelet: Array, mode: Mode, paths: Array, amplitudes: Array, start: float = 0.0
    ) -> Array:
        """Spectra of a mode that sets off at ``start`` along (events, traces) path lengths."""
        band = _band_of(wavelet)
        frequencies = self.frequencies[band]
        wavenumbers = frequencies / mode.phase_velocity(frequencies)
        slowness = (1 / mode.group_velocity(frequencies)).astype(np.float32)
        loss = (np.pi * frequencies * slowness / mode.q).astype(np.float32)
        spectra = self.silence(paths.shape[1])
        for path, amplitude in zip(paths, amplitudes.astype(np.float32)):
            lengths = path[:, None].astype(np.float32)
            # Frequencies that arrive after the record fade out, or they would wrap around.
            late = np.clip((start + lengths * slowness - self.end) / _MARGIN - 0.5, 0, 1)
            strength = amplitude[:, None] * np.exp(-lengths * loss) * (1 - late**2 * (3 - 2 * late))
            spectra[:, band] += strength * _delayed(path, wavenumbers)
        return spectra * (wavelet * np.exp(-2j * np.pi * start * self.frequencies)).astype("c8")

    def record(self, spectra: Array, delays: Array | None = None) -> Array:
        """The traces of these spectra, each later by its delay."""
        shifts = np.array([-self.t0]) if delays is None else delays - self.t0
        shifted = spectra * _delayed(shifts, self.frequencies)
        return np.fft.irfft(shifted, self.length)[:, : self.nt].astype(np.float32)


def _band_of(wavelet: Array) -> slice:
    strong = np.flatnonzero(np.abs(wavelet) >= 1e-6 * np.abs(wavelet).max())
    return slice(strong[0], strong[-1] + 1)


def _delayed(times: Array, frequencies: Array) -> Array:
    """exp(-2 pi i f t). Whole turns go first, so that single precision, which is fast, will do."""
    turns = np.outer(times, frequencies)
    angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(-2 * np.pi)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors
