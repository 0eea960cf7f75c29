"""The short-time Fourier transform along traces, as a tight frame."""

from functools import lru_cache

import numpy as np

from groundroll.gather import Array
from groundroll.operators.fourier import from_spectra


class ShortTimeTransform:
    """Sine-tapered windows of ``length`` samples, ``overlap`` of which cover each sample.

    ``inverse(forward(x))`` is ``x``, and ``inverse`` is the adjoint of ``forward`` divided by
    ``overlap``, when each bin other than 0 and Nyquist counts twice. So a filter of real weights
    on the cells is symmetric. White noise of variance 1 has an expected power of 1 in every cell.
    """

    def __init__(self, nsamples: int, length: int, overlap: int = 2) -> None:
        self.nsamples, self.overlap = nsamples, overlap
        self.hop = max(1, round(length / overlap))
        self.length = self.hop * overlap
        self.nframes = -(-nsamples // self.hop) + overlap - 1
        self._lead = self.length - self.hop
        self._analysis = _taper(self.length)

    @property
    def centres(self) -> Array:
        """The middle of each window, in samples."""
        return self.hop * np.arange(self.nframes) - self._lead + (self.length - 1) / 2

    def frequencies(self, dt: float) -> Array:
        return np.fft.rfftfreq(self.length, dt)

    def forward(self, samples: Array) -> Array:
        """Transform (..., times) to complex64 (..., frames, frequencies)."""
        taper = self._analysis * np.float32(self.length**0.5)
        return np.fft.rfft(self._frames(samples) * taper, norm="ortho")  # See ``fourier``.

    def few_bins(self, samples: Array, first: int, end: int) -> Array:
        """Return ``forward(samples)[..., first:end]``, by a matrix: faster for a few dozen bins."""
        frames = self._frames(samples).reshape(-1, self.length)
        cells = (frames @ _tapered_waves(self.length, first, end)).view(np.complex64)
        return np.asarray(cells.reshape(*samples.shape[:-1], self.nframes, -1))

    def mean(self, values: Array) -> Array:
        """Average (..., times) to (..., frames), weighted as each window weights power."""
        return np.einsum("...t,t->...", self._frames(values), self._analysis**2)

    def inverse(self, spectra: Array) -> Array:
        frames = from_spectra(spectra, self.length, self.length)
        frames *= self._analysis * np.float32(self.hop / self.length**0.5)
        return self._added(frames)

    def from_few_bins(self, cells: Array) -> Array:
        """Return the ``inverse`` of the first bins, with zeros in the higher ones, by matrices."""
        count, leading = cells.shape[-1], cells.shape[:-2]
        frames = np.ascontiguousarray(cells, np.complex64).view(np.float32).reshape(-1, 2 * count)
        parts = _synthesis_rows(self.length, count, self.overlap)
        # A hop of the record is the first part of one frame, the second of the one before, and on.
        # What a trace takes from the next one's frames lies past its end.
        summed = frames @ parts[-1]
        for later in range(1, self.overlap):
            summed[:-later] += frames[later:] @ parts[-1 - later]
        return np.asarray(summed.reshape(*leading, -1)[..., : self.nsamples])

    def _added(self, frames: Array) -> Array:
        """Overlap the frames, and add them."""
        leading = frames.shape[:-2]
        blocks = frames.reshape(*leading, self.nframes, self.overlap, self.hop)
        summed = np.zeros((*leading, self.nframes + self.overlap - 1, self.hop), np.float32)
        for part in range(self.overlap):
            summed[..., part : part + self.nframes, :] += blocks[..., part, :]
        return summed.reshape(*leading, -1)[..., self._lead : self._lead + self.nsamples]

    def _frames(self, samples: Array) -> Array:
        size = (self.nframes + self.overlap - 1) * self.hop
        padded = np.zeros((*samples.shape[:-1], size), np.float32)
        padded[..., self._lead : self._lead + self.nsamples] = samples
        shape = (*padded.shape[:-1], self.nframes, self.length)
        strides = (*padded.strides[:-1], self.hop * padded.itemsize, padded.itemsize)
        return np.ndarray(shape, np.float32, padded, strides=strides)


@lru_cache(maxsize=16)
def _taper(length: int) -> Array:
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return (taper / np.linalg.norm(taper)).astype(np.float32)


@lru_cache(maxsize=16)
def _tapered_waves(length: int, first: int, end: int) -> Array:
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length), np.arange(first, end)) / length)
    return (_taper(length)[:, None] * waves).astype(np.complex64).view(np.float32)


@lru_cache(maxsize=16)
def _synthesis_rows(length: int, count: int, overlap: int) -> Array:
    """Return the matrices that turn a frame's bins into each hop of its window."""
    bins = np.arange(count)
    counts = np.where((bins == 0) | (2 * bins == length), 1, 2).repeat(2)
    waves = _tapered_waves(length, 0, count) * (counts / overlap)
    return np.ascontiguousarray(waves.reshape(overlap, -1, 2 * count).swapaxes(1, 2), np.float32)
