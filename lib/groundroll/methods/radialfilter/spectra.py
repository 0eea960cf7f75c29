"""Short-time spectra as small matrix products, which beat FFTs at these sizes."""

from functools import lru_cache

import numpy as np

from groundroll.gather import Array


@lru_cache(maxsize=32)
def windowed_basis(hop: int, nbins: int) -> Array:
    """(2 hop, 2 nbins): real, then imaginary parts of a sine-windowed Fourier transform.

    Bin k is at (k + 1/2) / (2 hop) cycles a sample. With ``nbins == hop``, windows ``hop`` apart
    form a tight frame: the transpose is the inverse.
    """
    centres = (np.arange(2 * hop) + 0.5) / (2 * hop)
    angles = 2 * np.pi * centres[:, None] * (np.arange(nbins) + 0.5)
    window = np.sin(np.pi * centres)[:, None] / np.sqrt(hop)
    return (window * np.hstack([np.cos(angles), -np.sin(angles)])).astype(np.float32)


def bin_frequencies(hop: int, nbins: int, dt: float) -> Array:
    return (np.arange(nbins) + 0.5) / (2 * hop * dt)
