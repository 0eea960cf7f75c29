"""The Wiener solve across traces: recorded cells as a sum of wavefields and incoherent energy.

Along the line, each wavefield is a first-order autoregression of unit variance times a deviation:

    u[i] = step[i] u[i - 1] + sqrt(1 - |step[i]|^2) e[i]
    d[i] = sum over wavefields of deviation[i] u[i], plus incoherent energy

A step's modulus is the correlation of neighbours, and its phase is the dip, which may be aliased.
With ``C`` the covariance of ``d``, the least-error estimate of a wavefield is ``C_k C^-1 d``, and
that of the incoherent energy is its variance times ``C^-1 d``; they add up to ``d``. A Kalman
filter factors ``C`` in time proportional to the number of traces.
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

WAVEFIELDS = 3


class Wiener:
    """Factors ``C`` for complex cells, (traces, ...). Each further index is a separate problem."""

    def __init__(self, deviations: Array, steps: Array, incoherent: Array) -> None:
        """``deviations`` and ``steps`` are (WAVEFIELDS, traces, ...); ``incoherent`` is a variance.

        Single precision needs it to be at least 1e-5 of the wavefields' variance.
        """
        shape = WAVEFIELDS, len(incoherent), -1
        self.deviations = np.ascontiguousarray(deviations, np.float32).reshape(shape)
        self.steps = np.ascontiguousarray(steps, np.complex64).reshape(shape)
        self.incoherent = np.ascontiguousarray(incoherent, np.float32).reshape(shape[1:])
        self._gains, self._precisions = _factor(self.deviations, self.steps, self.incoherent)

    def solve(self, cells: Array) -> Array:
        """Return ``C^-1 cells``."""
        weights = _solve(
            self.deviations, self.steps, self._gains, self._precisions, self._rows(cells)
        )
        return weights.reshape(cells.shape)

    def spread(self, wavefield: int, weights: Array) -> Array:
        """Return ``C_k weights``: wavefield k's estimate, where ``weights`` come from ``solve``."""
        found = _spread(self.deviations[wavefield], self.steps[wavefield], self._rows(weights))
        return found.reshape(weights.shape)

    def _rows(self, cells: Array) -> Array:
        return np.ascontiguousarray(cells, np.complex64).reshape(self.incoherent.shape)


@kernel
def _factor(deviations: Array, steps: Array, incoherent: Array) -> tuple[Array, Array]:
    """Return the Kalman gains, and the inverse variance of each trace given those before it.

    With A the steps, h the deviations, r the incoherent variance and P the state's covariance:

        P <- I - A (I - P) A^H;  g = P h;  precision = 1 / (h^T g + r)
        gain = precision g;  P <- P - gain g^H

    The three wavefields are written out, for speed.
    """
    ntraces, size = incoherent.shape
    gains, precisions = np.empty_like(steps), np.empty_like(incoherent)
    # The diagonal of I - P, and the entries (0, 1), (0, 2) and (1, 2) of P.
    explained, cross = np.zeros((3, size), np.float32), np.zeros((3, size), np.complex64)
    one = np.float32(1)
    for trace in range(ntraces):
        for cell in range(size):
            a0, a1, a2 = steps[0, trace, cell], steps[1, trace, cell], steps[2, trace, cell]
            h0, h1 = deviations[0, trace, cell], deviations[1, trace, cell]
            h2 = deviations[2, trace, cell]
            k0, k1 = explained[0, cell] * _square(a0), explained[1, cell] * _square(a1)
            k2 = explained[2, cell] * _square(a2)
            p01 = cross[0, cell] * a0 * np.conj(a1)
            p02 = cross[1, cell] * a0 * np.conj(a2)
            p12 = cross[2, cell] * a1 * np.conj(a2)
            g0 = (one - k0) * h0 + _times(p01, h1) + _times(p02, h2)
            g1 = _times(np.conj(p01), h0) + (one - k1) * h1 + _times(p12, h2)
            g2 = _times(np.conj(p02), h0) + _times(np.conj(p12), h1) + (one - k2) * h2
            predicted_variance = max(h0 * g0.real + h1 * g1.real + h2 * g2.real, np.float32(0))
            precision = one / (predicted_variance + incoherent[trace, cell])
            w0, w1, w2 = _times(g0, precision), _times(g1, precision), _times(g2, precision)
            gains[0, trace, cell], gains[1, trace, cell], gains[2, trace, cell] = w0, w1, w2
            precisions[trace, cell] = precision
            explained[0, cell] = k0 + _square(g0) * precision
            explained[1, cell] = k1 + _square(g1) * precision
            explained[2, cell] = k2 + _square(g2) * precision
            cross[0, cell] = p01 - w0 * np.conj(g1)
            cross[1, cell] = p02 - w0 * np.conj(g2)
            cross[2, cell] = p12 - w1 * np.conj(g2)
    return gains, precisions


@kernel
def _solve(deviations: Array, steps: Array, gains: Array, precisions: Array, cells: Array) -> Array:
    """Filter forwards to the innovations, weight them by the precisions, and apply the adjoint."""
    ntraces, size = cells.shape
    weights, state = cells.copy(), np.zeros((WAVEFIELDS, size), np.complex64)
    for trace in range(ntraces):
        innovation = weights[trace]
        for field in range(WAVEFIELDS):
            mean, step, deviation = state[field], steps[field, trace], deviations[field, trace]
            for cell in range(size):
                mean[cell] *= step[cell]
                innovation[cell] -= _times(mean[cell], deviation[cell])
        for field in range(WAVEFIELDS):
            mean, gain = state[field], gains[field, trace]
            for cell in range(size):
                mean[cell] += gain[cell] * innovation[cell]
    state[:] = 0
    for trace in range(ntraces - 1, -1, -1):
        weight, precision = weights[trace], precisions[trace]
        for cell in range(size):
            weight[cell] = _times(weight[cell], precision[cell])
        for field in range(WAVEFIELDS):
            adjoint_state, gain = state[field], gains[field, trace]
            for cell in range(size):
                weight[cell] -= np.conj(gain[cell]) * adjoint_state[cell]
        for field in range(WAVEFIELDS):
            adjoint_state = state[field]
            step, deviation = steps[field, trace], deviations[field, trace]
            for cell in range(size):
                total = adjoint_state[cell] + _times(weight[cell], deviation[cell])
                adjoint_state[cell] = np.conj(step[cell]) * total
    return weights


@kernel
def _spread(deviations: Array, steps: Array, weights: Array) -> Array:
    """Multiply by one wavefield's covariance: its causal part forwards, and the rest backwards."""
    ntraces, size = weights.shape
    result, state = np.empty_like(weights), np.zeros(size, np.complex64)
    for trace in range(ntraces):
        found, step = result[trace], steps[trace]
        deviation, weight = deviations[trace], weights[trace]
        for cell in range(size):
            state[cell] = step[cell] * state[cell] + _times(weight[cell], deviation[cell])
            found[cell] = state[cell]
    state[:] = 0
    for trace in range(ntraces - 1, -1, -1):
        found, step = result[trace], steps[trace]
        deviation, weight = deviations[trace], weights[trace]
        for cell in range(size):
            found[cell] = _times(found[cell] + state[cell], deviation[cell])
            total = state[cell] + _times(weight[cell], deviation[cell])
            state[cell] = np.conj(step[cell]) * total
    return result


@kernel
def _square(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def _times(value: np.complex64, factor: np.float32) -> np.complex64:
    """Multiply by a real factor, without the products with zero of a complex multiplication."""
    return np.complex64(complex(value.real * factor, value.imag * factor))
