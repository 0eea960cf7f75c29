"""A short-time transform's lowest bins, as real and imaginary planes: (2, bins, frames, traces).

Work across traces is fastest so. The windows must overlap by half. Phases are those at a window's
middle, so real parts need only its even part and imaginary ones its odd part: half the work.
"""

from functools import lru_cache

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.operators.stft import ShortTimeTransform


def to_planes(transform: ShortTimeTransform, samples: Array, count: int) -> Array:
    """Transform (traces, times) to the first ``count`` bins."""
    hop = transform.hop
    folded = _folded(np.ascontiguousarray(samples, np.float32), hop).reshape(2, -1, hop)
    planes = _half_waves(hop, count) @ folded.swapaxes(1, 2)
    return np.asarray(planes.reshape(2, count, transform.nframes, -1))


def from_planes(transform: ShortTimeTransform, planes: Array) -> Array:
    """Invert ``to_planes``, with zeros in the higher bins."""
    hop, count = transform.hop, planes.shape[1]
    waves = _half_waves(hop, count).copy()
    waves[:, ::hop] /= 2  # Zero and Nyquist have no negative frequency beside them.
    folded = planes.reshape(2, count, -1).swapaxes(1, 2) @ waves
    return _unfolded(folded.reshape(2, *planes.shape[2:], hop), transform.nsamples)


@lru_cache(maxsize=32)
def _half_waves(hop: int, count: int) -> Array:
    """Return the tapered cosines and sines of a window's second half: (2, bins, hop)."""
    angles = np.pi * (np.arange(hop) + 0.5) / hop
    taper, phases = np.cos(angles / 2) / np.sqrt(hop), np.outer(np.arange(count), angles)
    return np.array([taper * np.cos(phases), -taper * np.sin(phases)], np.float32)


@kernel
def _folded(samples: Array, hop: int) -> Array:
    """Add each window's first half, backwards, to its second; and subtract it.

    The result is (2, frames, traces, hop).
    """
    ntraces, nsamples = samples.shape
    nframes = -(-nsamples // hop) + 1
    folded = np.empty((2, nframes, ntraces, hop), np.float32)
    padded = np.zeros((nframes + 1) * hop, np.float32)
    # Unsigned indices need no test for counting from the end, so their loops vectorise.
    half = np.uintp(hop)
    for trace in range(ntraces):
        for at in range(np.uintp(nsamples)):
            padded[half + at] = samples[trace, at]
        for frame in range(nframes):
            last, first = np.uintp((frame + 1) * hop - 1), np.uintp((frame + 1) * hop)
            for at in range(half):
                folded[0, frame, trace, at] = padded[first + at] + padded[last - at]
                folded[1, frame, trace, at] = padded[first + at] - padded[last - at]
    return folded


@kernel
def _unfolded(folded: Array, nsamples: int) -> Array:
    """The adjoint of ``_folded``."""
    _, nframes, ntraces, hop = folded.shape
    samples, last = np.empty((ntraces, nsamples), np.float32), np.uintp(hop - 1)
    for frame in range(nframes - 1):
        for trace in range(ntraces):
            start = np.uintp(frame * hop)
            for at in range(np.uintp(min(hop, nsamples - frame * hop))):
                late = folded[0, frame, trace, at] + folded[1, frame, trace, at]
                even, odd = (
                    folded[0, frame + 1, trace, last - at],
                    folded[1, frame + 1, trace, last - at],
                )
                samples[trace, start + at] = late + even - odd
    return samples
