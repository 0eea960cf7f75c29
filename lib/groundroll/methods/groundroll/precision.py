"""The inverse covariance of noise across traces: its own variance on each, and predictable."""

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.spectra import power, smooth

_NEIGHBOURHOOD = 3.0
_UNPREDICTABLE = 0.03


class Precision:
    """A banded Hermitian matrix for each cell. ``diagonals[lag][..., i]`` is entry (i, i - lag)."""

    def __init__(self, diagonals: list[Array]) -> None:
        self.diagonals = diagonals

    @classmethod
    def predictive(cls, residual: Array, weights: Array, dominance: Array) -> "Precision":
        """From a two-term prediction filter that changes along the line.

        ``weights`` are inverse variances. ``dominance`` is 1 where the residual is surely noise,
        and 0 where it may be misfit of the signal, which a filter would learn to ignore.
        """
        scale = np.sqrt(weights)
        unit = residual * scale
        total = np.sqrt(_local(power(unit)) * (1 + _UNPREDICTABLE) + _UNPREDICTABLE)
        first, second = (
            dominance * _local(unit * earlier(unit, lag).conj()) / (total * earlier(total, lag, 1))
            for lag in (1, 2)
        )
        # Levinson's recursion, with the second reflection coefficient kept inside the unit circle.
        previous = earlier(first, 1)
        far = (second - first * previous) / np.maximum(1 - power(previous), 0.02)
        far /= np.maximum(np.abs(far) / 0.95, 1)
        taps = [np.ones_like(first), far * previous.conj() - first, -far]
        error = power(unit + taps[1] * earlier(unit, 1) + taps[2] * earlier(unit, 2))
        error = smooth(error, 0.5, 0.7, 1) + _UNPREDICTABLE
        gain = (1 + dominance * (error - 1)) ** -0.5
        taps = [gain * tap * earlier(scale, lag) for lag, tap in enumerate(taps)]
        return cls(
            [
                np.sum([later(taps[k].conj() * taps[k + lag], k) for k in range(3 - lag)], axis=0)
                for lag in range(len(taps))
            ]
        )

    def apply(self, cells: Array) -> Array:
        result = self.diagonals[0] * cells
        for lag, diagonal in enumerate(self.diagonals[1:], 1):
            result += diagonal * earlier(cells, lag) + later(diagonal.conj() * cells, lag)
        return np.asarray(result)

    def project(self, shape: Array, basis: Array) -> Array:
        """``(shape basis)^H Q (shape basis)`` for each cell."""
        normal = []
        for lag, diagonal in enumerate(self.diagonals):
            products = basis[:, :, None] * earlier(basis.T, lag).T[:, None, :]
            band = np.tensordot(diagonal * shape * earlier(shape, lag), products, 1)
            normal.append(band + band.conj().swapaxes(-1, -2) if lag else band)
        return np.asarray(sum(normal))


def earlier(values: Array, lag: int, fill: float = 0) -> Array:
    """Each trace's value is that of the trace ``lag`` before it."""
    moved = np.full_like(values, fill)
    moved[..., lag:] = values[..., : values.shape[-1] - lag]
    return moved


def later(values: Array, lag: int) -> Array:
    return earlier(values[..., ::-1], lag)[..., ::-1]


def _local(values: Array) -> Array:
    return smooth(values, 0, 0, _NEIGHBOURHOOD)
