"""The steps of ``operators.wiener`` one by one, as its gradient needs them, and for a GPU.

The kernels allocate nothing, and treat each index of the last axis on its own, so a GPU can run
them with a thread for each. Their states start as zeros.
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.operators.wiener import WAVEFIELDS


@kernel
def factor(
    deviations: Array,
    steps: Array,
    incoherent: Array,
    explained: Array,
    cross: Array,
    gains: Array,
    precisions: Array,
) -> None:
    """The state is ``explained`` and ``cross``."""
    ntraces, size = incoherent.shape
    one = np.float32(1)
    for trace in range(ntraces):
        for cell in range(size):
            a0, a1, a2 = steps[0, trace, cell], steps[1, trace, cell], steps[2, trace, cell]
            h0, h1 = deviations[0, trace, cell], deviations[1, trace, cell]
            h2 = deviations[2, trace, cell]
            k0, k1 = explained[0, cell] * _square(a0), explained[1, cell] * _square(a1)
            k2 = explained[2, cell] * _square(a2)
            p01 = cross[0, cell] * a0 * a1.conjugate()
            p02 = cross[1, cell] * a0 * a2.conjugate()
            p12 = cross[2, cell] * a1 * a2.conjugate()
            g0 = (one - k0) * h0 + _times(p01, h1) + _times(p02, h2)
            g1 = _times(p01.conjugate(), h0) + (one - k1) * h1 + _times(p12, h2)
            g2 = _times(p02.conjugate(), h0) + _times(p12.conjugate(), h1) + (one - k2) * h2
            predicted_variance = max(h0 * g0.real + h1 * g1.real + h2 * g2.real, np.float32(0))
            precision = one / (predicted_variance + incoherent[trace, cell])
            w0, w1, w2 = _times(g0, precision), _times(g1, precision), _times(g2, precision)
            gains[0, trace, cell], gains[1, trace, cell], gains[2, trace, cell] = w0, w1, w2
            precisions[trace, cell] = precision
            explained[0, cell] = k0 + _square(g0) * precision
            explained[1, cell] = k1 + _square(g1) * precision
            explained[2, cell] = k2 + _square(g2) * precision
            cross[0, cell] = p01 - w0 * g1.conjugate()
            cross[1, cell] = p02 - w0 * g2.conjugate()
            cross[2, cell] = p12 - w1 * g2.conjugate()


@kernel
def solve(
    deviations: Array, steps: Array, gains: Array, precisions: Array, state: Array, weights: Array
) -> None:
    """Filter forwards to the innovations, weight them by the precisions, and apply the adjoint.

    ``weights`` hold the cells at first.
    """
    ntraces, size = weights.shape
    for trace in range(ntraces):
        innovation = weights[trace]
        for field in range(WAVEFIELDS):
            mean, step, deviation = state[0, field], steps[field, trace], deviations[field, trace]
            for cell in range(size):
                mean[cell] *= step[cell]
                innovation[cell] -= _times(mean[cell], deviation[cell])
        for field in range(WAVEFIELDS):
            mean, gain = state[0, field], gains[field, trace]
            for cell in range(size):
                mean[cell] += gain[cell] * innovation[cell]
    for trace in range(ntraces - 1, -1, -1):
        weight, precision = weights[trace], precisions[trace]
        for cell in range(size):
            weight[cell] = _times(weight[cell], precision[cell])
        for field in range(WAVEFIELDS):
            adjoint_state, gain = state[1, field], gains[field, trace]
            for cell in range(size):
                weight[cell] -= gain[cell].conjugate() * adjoint_state[cell]
        for field in range(WAVEFIELDS):
            adjoint_state = state[1, field]
            step, deviation = steps[field, trace], deviations[field, trace]
            for cell in range(size):
                total = adjoint_state[cell] + _times(weight[cell], deviation[cell])
                adjoint_state[cell] = step[cell].conjugate() * total


@kernel
def spread(deviations: Array, steps: Array, weights: Array, states: Array, result: Array) -> None:
    """Multiply by one wavefield's covariance: its causal part forwards, and the rest backwards."""
    ntraces, size = weights.shape
    state = states[0]
    for trace in range(ntraces):
        found, step = result[trace], steps[trace]
        deviation, weight = deviations[trace], weights[trace]
        for cell in range(size):
            state[cell] = step[cell] * state[cell] + _times(weight[cell], deviation[cell])
            found[cell] = state[cell]
    state = states[1]
    for trace in range(ntraces - 1, -1, -1):
        found, step = result[trace], steps[trace]
        deviation, weight = deviations[trace], weights[trace]
        for cell in range(size):
            found[cell] = _times(found[cell] + state[cell], deviation[cell])
            total = state[cell] + _times(weight[cell], deviation[cell])
            state[cell] = step[cell].conjugate() * total


@kernel
def _square(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def _times(value: np.complex64, factor: np.float32) -> np.complex64:
    """Multiply by a real factor, without the products with zero of a complex multiplication."""
    return np.complex64(complex(value.real * factor, value.imag * factor))
