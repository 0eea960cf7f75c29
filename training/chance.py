"""The random draws that every part of a training gather is made from."""

import numpy as np
from scipy import fft

from groundroll.gather import Array


class Chance:
    def __init__(self, *seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return float(self.generator.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def count(self, fewest: int, most: int) -> int:
        return int(self.generator.integers(fewest, most + 1))

    def happens(self, probability: float) -> bool:
        return bool(self.generator.random() < probability)

    def normal(self, *shape: int) -> Array:
        return np.asarray(self.generator.standard_normal(shape, np.float32))

    def field(self, shape: tuple[int, ...], lengths: tuple[float, ...]) -> Array:
        """Gaussian, of unit variance, and smooth over about these numbers of samples."""
        # Drawn on a coarse grid and interpolated, which costs far less than smoothing.
        coarse = [int(n / (2 * s)) + 3 if s > 0.5 else n for n, s in zip(shape, lengths)]
        values = self.normal(*coarse)
        for axis, (size, length) in enumerate(zip(shape, lengths)):
            if length > 0.5:
                places = np.arange(size) / (2 * length) + self.between(0.5, 1.5)
                weights = np.exp(-1.5 * (places[:, None] - np.arange(coarse[axis])) ** 2)
                weights[weights < 1e-6] = 0
                weights /= np.linalg.norm(weights, axis=1, keepdims=True)
                values = np.tensordot(weights.astype(np.float32), values, (1, axis))
                values = np.moveaxis(values, 0, axis)
        return values


def delay(cycles: Array) -> Array:
    """exp(-2 pi i cycles), in single precision."""
    angles = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(-2 * np.pi)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64)))) + 1e-20


class Spread:
    """One receiver line and its time axis, padded so that nothing wraps into the record."""

    def __init__(self, along: Array, aside: float, nsamples: int, dt: float) -> None:
        self.along, self.aside, self.dt = along, aside, dt
        self.distances = np.hypot(along, aside).astype(np.float32)[:, None]
        self.offsets = np.copysign(np.hypot(along, aside), along)
        self.spacing = float(np.median(np.diff(along)))
        self.shape = len(along), nsamples
        self.times = (dt * np.arange(nsamples)).astype(np.float32)
        self.duration = dt * nsamples
        self.length = 2 * fft.next_fast_len(int((nsamples + 1.0 / dt) / 2), real=True)
        self.frequencies = fft.rfftfreq(self.length, dt).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        return np.asarray(fft.rfft(traces.astype(np.float32, copy=False), self.length))

    def traces(self, spectra: Array) -> Array:
        spectra = spectra.astype(np.complex64, copy=False)
        return np.asarray(fft.irfft(spectra, self.length)[..., : self.shape[1]])

    def filtered(self, traces: Array, response: Array) -> Array:
        return self.traces(self.spectra(traces) * response.astype(np.complex64))

    def in_record(self, arrivals: Array) -> Array:
        """1 for arrivals in the record, fading to 0 before they could wrap around."""
        return np.clip((self.duration + 0.4 - arrivals) / 0.3, 0, 1).astype(np.float32)


def uneven(chance: Chance, spread: Spread, traces: Array, size: float, absorption: float) -> Array:
    """Each of three bands with a gain of its own, which drifts with place and time.

    ``size`` is the deviation of its logarithm. Across the spread, the middle band also fades by
    about ``absorption`` nepers, and the highest by twice that.
    """
    corner = chance.scale(12, 30)
    low, lower = (
        spread.filtered(traces, 1 / (1 + (spread.frequencies / frequency) ** 6))
        for frequency in (corner * chance.between(1.5, 2.4), corner)
    )
    reach = chance.scale(0.15, 1) * (np.ptp(spread.distances) + 1)
    far = np.tanh((spread.distances - spread.distances.min()) / reach) - 0.3
    total = np.zeros_like(traces)
    for order, band in enumerate((lower, low - lower, traces - low)):
        lengths = chance.scale(2, 20), chance.scale(0.2, 2) / spread.dt
        total += band * np.exp(
            size * chance.field(spread.shape, lengths) - order * absorption * far
        )
    return total * np.float32(rms(traces) / rms(total))
