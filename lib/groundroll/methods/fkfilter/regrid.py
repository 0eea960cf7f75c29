"""Interpolation across traces, between irregular positions and a regular grid."""

import numpy as np

from groundroll.gather import Array

_NEIGHBOURS = 10


def _covariance(distances: Array) -> Array:
    """Every wavenumber short of Nyquist is expected, the low ones most: gaps fill smoothly."""
    return 100 + 4 * np.sinc(0.25 * distances) + np.sinc(0.85 * distances)


class Regrid:
    """Kriging from traces at ascending ``sources`` to ``targets``, both in trace spacings."""

    def __init__(self, sources: Array, targets: Array) -> None:
        count = min(_NEIGHBOURS, len(sources))
        first = np.clip(np.searchsorted(sources, targets) - count // 2, 0, len(sources) - count)
        self._neighbours = first[:, None] + np.arange(count)
        self._nsources = len(sources)
        places = sources[self._neighbours]
        among = _covariance(places[:, :, None] - places[:, None]) + 1e-3 * np.eye(count)
        weights = np.linalg.solve(among, _covariance(places - targets[:, None])[..., None])[..., 0]
        self._weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    def forward(self, traces: Array) -> Array:
        values = np.zeros((len(self._weights), traces.shape[1]), np.float32)
        for neighbours, weights in zip(self._neighbours.T, self._weights.T, strict=True):
            values += weights[:, None] * traces[neighbours]
        return values

    def adjoint(self, values: Array) -> Array:
        traces = np.zeros((self._nsources, values.shape[1]), np.float32)
        np.add.at(traces, self._neighbours, self._weights[..., None] * values[:, None])
        return traces
