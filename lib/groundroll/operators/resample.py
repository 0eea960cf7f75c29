"""Fewer samples or fewer traces, for work that needs only the ground roll's band or a glimpse."""

import math
from functools import lru_cache

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper
from groundroll.operators.fourier import fast_length, from_cosines, to_cosines

_FEWEST_SAMPLES = 16
FLAT_SHARE = 0.8
"""Of the coarse Nyquist frequency: up to here, down and up again changes nothing."""
# The short filter is half down at this share of the coarse Nyquist frequency. Its taper is nearly
# Kaiser's, of this shape.
_SINC_CUTOFF, _SINC_SHAPE = 0.95, 6.0
_SINC_REACH, _SINC_BLOCK = 14, 24  # Coarse samples: to each side; and in a block of its matrix.


class LowBand:
    """The same record on a coarser time axis, whose Nyquist frequency is about ``top``.

    A cosine transform resamples by any ratio, with no jump at the ends of a trace. Amplitudes
    are kept. Arrays are float32, with time last.
    """

    def __init__(self, gather: Gather, top: float) -> None:
        self._fine = gather.nsamples
        wanted = fast_length(round(self._fine * min(top / gather.nyquist, 1)), 2 * 3 * 5 * 7 * 11)
        self.nsamples = min(max(wanted, _FEWEST_SAMPLES), self._fine)
        self.dt = gather.dt * self._fine / self.nsamples
        self.times = gather.t0 - gather.dt / 2 + self.dt * (np.arange(self.nsamples) + 0.5)
        self.frequencies = np.arange(self.nsamples) / (2 * self.nsamples * self.dt)
        """Those of the coarse traces' cosine transform."""

    def down(self, samples: Array) -> Array:
        """Resample to the coarse times."""
        return from_cosines(to_cosines(samples, self.nsamples), self.nsamples)

    def up(self, coarse: Array) -> Array:
        """Resample to the gather's times, fading out over the top fifth of the band."""
        spectra = to_cosines(coarse, self.nsamples)
        if self.nsamples < self._fine:
            spectra *= _fade(self.nsamples)
        return from_cosines(spectra, self._fine)

    def pick(self, values: Array) -> Array:
        """Sample something that varies slowly with time, such as a mask, at the coarse times."""
        return values[..., (2 * np.arange(self.nsamples) + 1) * self._fine // (2 * self.nsamples)]


class ShortLowBand(LowBand):
    """The same times, reached by a short filter: several times faster, and true to about 60 dB."""

    def down(self, samples: Array) -> Array:
        return self._filtered(samples, self.nsamples)

    def up(self, coarse: Array) -> Array:
        return self._filtered(coarse, self._fine)

    def _filtered(self, samples: Array, count: int) -> Array:
        if self.nsamples == self._fine:
            return samples
        result = np.empty((len(samples), count), np.float32)
        for given, wanted, matrix in _sinc_blocks(samples.shape[1], count):
            np.matmul(samples[:, given], matrix, out=result[:, wanted])
        return result


@lru_cache(maxsize=32)
def _sinc_blocks(given: int, wanted: int) -> list[tuple[slice, slice, Array]]:
    """Return the blocks of the banded matrix that resamples ``given`` samples to ``wanted``.

    The filter is a tapered sinc. Past its ends a trace is mirrored, as in a cosine transform.
    """
    step = given / min(given, wanted)  # Given samples in a coarse one.
    reach, size = _SINC_REACH * step, round(_SINC_BLOCK * wanted / min(given, wanted))
    blocks = []
    for start in range(0, wanted, size):
        centres = (np.arange(start, min(start + size, wanted)) + 0.5) * given / wanted - 0.5
        read = np.arange(math.ceil(centres[0] - reach), math.floor(centres[-1] + reach) + 1)
        lags = ((read[:, None] - centres) / step).astype(np.float32)
        window = np.exp(_SINC_SHAPE * np.sqrt(np.maximum(1 - (lags / _SINC_REACH) ** 2, 0)))
        taps = np.sinc(_SINC_CUTOFF * lags) * window
        read = np.minimum(read % (2 * given), (-1 - read) % (2 * given))
        matrix = np.zeros((np.ptp(read) + 1, len(centres)), np.float32)
        np.add.at(matrix, read - read.min(), taps / taps.sum(axis=0))
        blocks.append((slice(read.min(), read.max() + 1), slice(start, start + size), matrix))
    return blocks


@lru_cache(maxsize=64)
def _fade(count: int) -> Array:
    return taper(np.arange(count) / count, 1.0, FLAT_SHARE).astype(np.float32)


def spread_evenly(gather: Gather, most: int) -> Array:
    """Choose at most ``most`` live traces."""
    return evenly_among(np.flatnonzero(gather.live), most)


def evenly_among(traces: Array, most: int) -> Array:
    """Choose at most ``most`` of these, evenly but with jitter, which avoids regular aliases."""
    return traces if len(traces) <= most else traces[_jittered(len(traces), most)]


@lru_cache(maxsize=16)
def _jittered(count: int, most: int) -> Array:
    edges = np.linspace(0, count, most + 1).astype(int)
    # One from each of ``most`` intervals, placed by the golden ratio so that runs repeat.
    jitter = (np.arange(most) ** 2 * (np.sqrt(5) - 1) / 2) % 1
    return edges[:-1] + (jitter * np.diff(edges)).astype(int)


def linear_blend(axis: Array, wanted: Array) -> Array:
    """Return the matrix that interpolates linearly from an even axis, and holds its end values."""
    places = np.interp(wanted, axis, np.arange(len(axis)))
    return np.maximum(1 - np.abs(places[:, None] - np.arange(len(axis))), 0)
