"""Each kind of noise, at an arbitrary level. Source-generated kinds are returned as spectra."""

import numpy as np

from groundroll.gather import Array
from groundroll.synthetic import wavelets
from groundroll.synthetic.earth import NearSurface
from groundroll.synthetic.waves import Mode, Recorder

_SOUND_SPEED = 335.0
# Spreading levels off within about a wavelength of a source.
_NEAR_FIELD = 30.0


def _spreading(distances: Array) -> Array:
    return (distances + _NEAR_FIELD) ** -0.5


class SourceNoise:
    def __init__(self, recorder: Recorder, ground: NearSurface, wavelet: Array, causal: bool):
        self.recorder, self.ground, self.wavelet, self.causal = recorder, ground, wavelet, causal

    def ground_roll(self, distances: Array) -> Array:
        return self._modes(distances[None], _spreading(distances)[None])

    def tube_waves(self, depths: Array, distance: float) -> Array:
        """Ground roll reaches the wellhead, runs down the well, and echoes between its ends."""
        bottom = 1.1 * depths.max()
        paths = np.array([depths, 2 * bottom - depths, 2 * bottom + depths])
        amplitudes = np.outer([1, -0.5, 0.3], np.ones_like(depths))
        return self._modes(paths, amplitudes, start=0.05 + distance / 400)

    def scattered(self, source: Array, receivers: Array) -> Array:
        """The first mode, radiated again from points beside the line (single scattering)."""
        points = self.ground.scatterers(source)
        incoming = np.hypot(*points.T)[:, None]
        outgoing = np.linalg.norm(points[:, None] - receivers, axis=2)
        amplitudes = self.ground.scattering[:, None] * _spreading(incoming) * _spreading(outgoing)
        wavelet = self._pulse(self.ground.peak)
        return self.recorder.dispersed(
            wavelet, self.ground.modes[0], incoming + outgoing, amplitudes
        )

    def guided(self, distances: Array, v0: float) -> Array:
        """P waves trapped in the weathered layer: a shingled train behind the first breaks."""
        frequencies = self.recorder.frequencies
        centre = float(np.average(frequencies, weights=np.abs(self.wavelet) ** 2 + 1e-30))
        mode = Mode(0.62 * v0, v0, 0.8 * centre, 60)
        return self.recorder.dispersed(
            self.wavelet, mode, distances[None], _spreading(distances)[None]
        )

    def air_wave(self, distances: Array) -> Array:
        wavelet = self._pulse(min(55.0, 0.4 * self.recorder.frequencies[-1]))
        return self.recorder.pulses(
            wavelet, distances[None] / _SOUND_SPEED, _spreading(distances)[None]
        )

    def first_breaks(self, distances: Array, v0: float) -> Array:
        """The direct wave, then the head wave that overtakes it."""
        times = np.minimum(distances / (0.7 * v0), 0.04 + distances / (1.25 * v0))
        return self.recorder.pulses(self.wavelet, times[None], _spreading(distances)[None])

    def _modes(self, paths: Array, amplitudes: Array, start: float = 0.0) -> Array:
        spectra = self.recorder.silence(paths.shape[1])
        for order, mode in enumerate(self.ground.modes):
            wavelet = self._pulse(self.ground.peak * (1 + 0.1 * order)) * 0.5**order
            spectra += self.recorder.dispersed(wavelet, mode, paths, amplitudes, start)
        return spectra

    def _pulse(self, peak: float) -> Array:
        amplitudes = wavelets.ricker(self.recorder.frequencies, peak)
        return wavelets.minimum_phase(amplitudes) if self.causal else amplitudes


def ambient(random: np.random.Generator, ntraces: int, nt: int) -> Array:
    """Gaussian noise, white up to a recording filter at 0.6 to 0.85 of Nyquist."""
    spectra = np.fft.rfft(random.standard_normal((ntraces, nt), np.float32))
    passed = np.clip((0.85 - 2 * np.fft.rfftfreq(nt)) / 0.25, 0, 1)
    return np.fft.irfft(spectra * passed.astype(np.float32), nt)


def erratic(random: np.random.Generator, ntraces: int, nt: int, fraction: float) -> Array:
    """A few traces of strong noise that swells and fades."""
    noise = np.zeros((ntraces, nt), np.float32)
    traces = random.permutation(ntraces)[: max(1, round(fraction * ntraces))]
    phases = random.uniform(0, 2 * np.pi, (len(traces), 1))
    swell = 1 + 0.6 * np.sin(np.linspace(0, 9, nt) + phases)
    noise[traces] = ambient(random, len(traces), nt) * swell
    return noise
