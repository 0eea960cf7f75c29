"""Wiener separation across traces: a fan of gentle dips against noise of known variance."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.groundroll.line import Line

# The fan is two Gaussians of dip about the typical reflection: (share, deviation in s/m).
_DIPS = ((0.75, 4e-5), (0.25, 1.2e-4))
_APERTURE = 400.0
_NARROWEST, _WIDEST = 16, 24


def fan_correlation(line: Line) -> Array:
    """(frequencies, traces, lags): a steered reflection's correlation with later traces."""
    width = int(np.clip(_APERTURE * line.scale / line.spacing, _NARROWEST, _WIDEST))
    positions, lags = line.gather.positions, np.arange(width)
    partners = np.arange(len(positions))[:, None] + lags
    gaps = positions[np.minimum(partners, len(positions) - 1)] - positions[:, None]
    phases = (2 * np.pi * line.frequencies[:, None, None] * gaps).astype(np.float32)
    correlation = sum(share * np.exp(-0.5 * (phases * dip) ** 2) for share, dip in _DIPS)
    # Bohman's taper cuts the correlation to a band and keeps it positive definite.
    angles = np.pi * lags / width
    taper = (1 - lags / width) * np.cos(angles) + np.sin(angles) / np.pi
    return np.asarray(correlation * taper * (partners < len(positions)), dtype=np.float32)


def noise_against_fan(
    line: Line, correlation: Array, cells: Array, noise: Array, rough: Array | float
) -> Array:
    """The noise in steered cells.

    ``noise`` is its variance, and ``rough`` that of energy which is neither noise nor smooth
    across traces, both relative to the fan's.
    """
    unknown = 100 * (line.coverage < 0.1)[:, None, :]
    diagonal = np.asarray(noise + rough + unknown + 1e-5, dtype=np.float32)
    needed = noise.max(axis=-1) > 1e-5
    return np.asarray(noise * _solve(correlation, diagonal, cells, needed), dtype=np.complex64)


@kernel
def _solve(correlation: Array, diagonal: Array, cells: Array, needed: Array) -> Array:
    """(correlation + diag(diagonal))^-1 cells, by banded L D L^T, all frames side by side."""
    nfrequencies, ntraces = cells.shape[1:]
    width = correlation.shape[2]
    solution = np.zeros(cells.shape, np.complex64)
    for frequency in range(nfrequencies):
        frames = np.flatnonzero(needed[:, frequency])
        count = len(frames)
        band = np.zeros((ntraces + width, width, count))
        right = np.zeros((ntraces + width, 2, count))
        factor = np.empty(count)
        for trace in range(ntraces):
            for lag in range(width):
                band[trace, lag, :] = correlation[frequency, trace, lag]
            for j in range(count):
                band[trace, 0, j] += diagonal[frames[j], frequency, trace]
                right[trace, 0, j] = cells[frames[j], frequency, trace].real
                right[trace, 1, j] = cells[frames[j], frequency, trace].imag
        for trace in range(ntraces):
            for lag in range(1, width):
                for j in range(count):
                    factor[j] = band[trace, lag, j] / band[trace, 0, j]
                for part in range(2):
                    _subtract(right[trace + lag, part], factor, right[trace, part])
                for other in range(width - lag):
                    _subtract(band[trace + lag, other], factor, band[trace, lag + other])
        for trace in range(ntraces - 1, -1, -1):
            for part in range(2):
                for lag in range(1, width):
                    _subtract(right[trace, part], band[trace, lag], right[trace + lag, part])
                for j in range(count):
                    right[trace, part, j] /= band[trace, 0, j]
            for j in range(count):
                value = complex(right[trace, 0, j], right[trace, 1, j])
                solution[frames[j], frequency, trace] = value
    return solution


@kernel
def _subtract(target: Array, first: Array, second: Array) -> None:
    for j in range(len(target)):
        target[j] -= first[j] * second[j]
