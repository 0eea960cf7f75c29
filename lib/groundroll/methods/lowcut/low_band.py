"""A filter that passes only low frequencies, by a Fourier transform that leaves out the others.

A trace is folded into rows. A transform down the rows sorts the frequencies by their remainder
over the number of rows, and one along the rows then picks the few low ones of each remainder.
Both are products of small matrices, which BLAS does far faster than NumPy's FFT does its sums.
"""

import math
from functools import lru_cache

import numpy as np

from groundroll.gather import Array
from groundroll.operators.bandpass import Response, apply_response

_NEGLIGIBLE = 2.0**-24  # A gain below float32's rounding.
_MAX_PRODUCTS = 220  # For each sample. With more, the FFT is as quick.


def apply_low_response(samples: Array, dt: float, response: Response, pad: int) -> Array:
    """Filter float32 traces as ``apply_response`` does; up to twice as fast for a low-pass."""
    least = samples.shape[1] + pad
    width = 32 * max(round(math.sqrt(least) / 26), 1)
    rows = -(-least // width)
    gains = response(np.fft.rfftfreq(rows * width, dt))
    gains = gains[: np.flatnonzero(np.abs(gains) > _NEGLIGIBLE).max(initial=0) + 1]
    reach = -(-len(gains) // rows)
    if 2 * reach >= width or 2 * rows + 8 * reach > _MAX_PRODUCTS:
        return apply_response(samples, dt, response, pad)
    ntraces, nsamples = samples.shape
    down, along, back, frequencies, shares = _bases(rows, width, reach)
    padded_gains = np.zeros(frequencies.max() + 1, np.float32)
    padded_gains[: len(gains)] = gains
    folded = np.empty((ntraces, -(-nsamples // width), width), np.float32)
    traces, down = folded.reshape(ntraces, -1), down[:, : folded.shape[1]]
    traces[:, :nsamples], traces[:, nsamples:] = samples, 0
    sorted_rows = down @ folded
    by_remainder = sorted_rows.reshape(ntraces, len(along), -1).swapaxes(0, 1)
    spectra = by_remainder @ along
    spectra *= shares * padded_gains[frequencies]
    np.matmul(spectra, back, out=by_remainder)
    np.matmul(down.T, sorted_rows, out=folded)
    return traces[:, :nsamples]


@lru_cache(maxsize=16)
def _bases(rows: int, width: int, reach: int) -> tuple[Array, ...]:
    """Return the transforms as real matrices, and each term's frequency and weight in the inverse.

    Each remainder has ``reach`` positive frequencies and as many negative ones, which stand for
    the remainders of the upper half.
    """
    remainders = np.arange(rows // 2 + 1)[:, None, None]
    phase_factors = np.exp(-2j * np.pi * remainders * np.arange(rows) / rows)
    down = np.concatenate([phase_factors.real, phase_factors.imag], axis=1).reshape(-1, rows)
    frequencies = remainders + rows * np.arange(-reach, reach)
    phase_factors = np.exp(-2j * np.pi * np.arange(width)[:, None] * frequencies / (rows * width))
    real, imag = phase_factors.real, phase_factors.imag
    along = np.block([[real, imag], [-imag, real]])
    shares = np.where(2 * remainders % rows, 2, 1) / (rows * width)
    matrices = (np.ascontiguousarray(x, np.float32) for x in (down, along, along.swapaxes(1, 2)))
    return *matrices, np.abs(np.tile(frequencies, 2)), shares.astype(np.float32)
