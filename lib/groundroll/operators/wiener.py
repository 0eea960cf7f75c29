"""The Wiener solve across traces: recorded cells as a sum of wavefields and incoherent energy.

Along the line, each wavefield is a first-order autoregression of unit variance times a deviation:

    u[i] = step[i] u[i - 1] + sqrt(1 - |step[i]|^2) e[i]
    d[i] = sum over wavefields of deviation[i] u[i], plus incoherent energy

A step's modulus is the correlation of neighbours, and its phase is the dip, which may be aliased.
With ``C`` the covariance of ``d``, the least-error estimate of a wavefield is ``C_k C^-1 d``, and
that of the incoherent energy is its variance times ``C^-1 d``; they add up to ``d``. A Kalman
filter factors ``C`` in time proportional to the number of traces.
"""

from typing import Any

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

WAVEFIELDS = 3

# So many problems are solved side by side, in records of a fixed layout with real and imaginary
# parts apart. That stays in the cache and vectorises, and is four times as fast as plain arrays.
_LANES = 32
_REAL, _COMPLEX = ("f4", (WAVEFIELDS, _LANES)), ("f4", (WAVEFIELDS, 2, _LANES))
_TRACE = np.dtype(
    [
        ("deviation", *_REAL),
        ("step", *_COMPLEX),
        ("incoherent", "f4", _LANES),
        ("precision", "f4", _LANES),
        ("gain", *_COMPLEX),
        ("weight", "f4", (1, 2, _LANES)),
        ("wavefield", *_COMPLEX),
    ]
)
_CARRIED = np.dtype(
    [("explained", *_REAL), *((name, *_COMPLEX) for name in ("cross", "mean", "later", "earlier"))]
)
Record = Any


def wiener_split(
    cells: Array, deviations: Array, steps: Array, incoherent: Array
) -> tuple[Array, Array]:
    """``C^-1 cells``, and each wavefield. Cells are (traces, ...), a problem to each further index.

    ``deviations`` are (WAVEFIELDS, traces, ...), and so are the real and the imaginary part of
    ``steps``. ``incoherent`` is a variance, and in single precision must be at least 1e-5 of the
    wavefields'.
    """
    rows = len(cells), -1
    found = np.empty((WAVEFIELDS + 1, *cells.shape), np.complex64)
    _split(
        np.ascontiguousarray(cells, np.complex64).reshape(rows),
        np.ascontiguousarray(deviations, np.float32).reshape(WAVEFIELDS, *rows),
        np.ascontiguousarray(steps, np.float32).reshape(2, WAVEFIELDS, *rows),
        np.ascontiguousarray(incoherent, np.float32).reshape(rows),
        np.zeros(len(cells), _TRACE),
        np.zeros(-(-cells[0].size // _LANES), _CARRIED),
        found.reshape(WAVEFIELDS + 1, *rows),
    )
    return found[-1], found[:-1]


@kernel
def _split(
    cells: Array,
    deviations: Array,
    steps: Array,
    incoherent: Array,
    traces: Array,
    blocks: Array,
    found: Array,
) -> None:
    """In the last block, the spare lanes repeat old work, which is not read."""
    for block in range(len(blocks)):
        first, carried = block * _LANES, blocks[block]
        count = min(_LANES, cells.shape[1] - first)
        for index in range(len(traces)):
            trace, row = traces[index], cells[index, first:]
            for k in range(WAVEFIELDS):
                _copy(deviations[k, index, first:], trace.deviation[k], count)
                for part in range(2):
                    _copy(steps[part, k, index, first:], trace.step[k, part], count)
            _copy(incoherent[index, first:], trace.incoherent, count)
            for lane in range(count):
                _put(trace.weight, 0, lane, row[lane])
            _factor(trace, carried)
            _to_innovation(trace, carried)
        for index in range(len(traces) - 1, -1, -1):
            _to_weight(traces[index], carried)
        for index in range(len(traces)):
            trace = traces[index]
            _add_earlier(trace, carried)
            for k in range(WAVEFIELDS):
                _joined(trace.wavefield, k, found[k, index, first:], count)
            _joined(trace.weight, 0, found[WAVEFIELDS, index, first:], count)


@kernel
def _factor(trace: Record, carried: Record) -> None:
    """Find the Kalman gains, and the inverse variance of this trace given those before it.

    With A the steps, h the deviations, r the incoherent variance and P the state's covariance:

        P <- I - A (I - P) A^H;  g = P h;  precision = 1 / (h^T g + r)
        gain = precision g;  P <- P - gain g^H

    The three wavefields are written out, for speed. ``explained`` is the diagonal of I - P, and
    ``cross`` the entries (0, 1), (0, 2) and (1, 2) of P.
    """
    one, explained, cross = np.float32(1), carried.explained, carried.cross
    steps, deviations = trace.step, trace.deviation
    for lane in range(_LANES):
        a0, a1, a2 = _get(steps, 0, lane), _get(steps, 1, lane), _get(steps, 2, lane)
        h0, h1, h2 = deviations[0, lane], deviations[1, lane], deviations[2, lane]
        k0, k1 = explained[0, lane] * _square(a0), explained[1, lane] * _square(a1)
        k2 = explained[2, lane] * _square(a2)
        p01 = _get(cross, 0, lane) * a0 * a1.conjugate()
        p02 = _get(cross, 1, lane) * a0 * a2.conjugate()
        p12 = _get(cross, 2, lane) * a1 * a2.conjugate()
        g0 = (one - k0) * h0 + _times(p01, h1) + _times(p02, h2)
        g1 = _times(p01.conjugate(), h0) + (one - k1) * h1 + _times(p12, h2)
        g2 = _times(p02.conjugate(), h0) + _times(p12.conjugate(), h1) + (one - k2) * h2
        predicted_variance = max(h0 * g0.real + h1 * g1.real + h2 * g2.real, np.float32(0))
        trace.precision[lane] = precision = one / (predicted_variance + trace.incoherent[lane])
        w0, w1, w2 = _times(g0, precision), _times(g1, precision), _times(g2, precision)
        _put(trace.gain, 0, lane, w0)
        _put(trace.gain, 1, lane, w1)
        _put(trace.gain, 2, lane, w2)
        explained[0, lane] = k0 + _square(g0) * precision
        explained[1, lane] = k1 + _square(g1) * precision
        explained[2, lane] = k2 + _square(g2) * precision
        _put(cross, 0, lane, p01 - w0 * g1.conjugate())
        _put(cross, 1, lane, p02 - w0 * g2.conjugate())
        _put(cross, 2, lane, p12 - w1 * g2.conjugate())


@kernel
def _to_innovation(trace: Record, carried: Record) -> None:
    """Forwards: take from the cell, in ``weight``, what the traces before it predict."""
    means, cells = carried.mean, trace.weight
    for k in range(WAVEFIELDS):
        for lane in range(_LANES):
            mean = _get(means, k, lane) * _get(trace.step, k, lane)
            _put(means, k, lane, mean)
            _put(cells, 0, lane, _get(cells, 0, lane) - _times(mean, trace.deviation[k, lane]))
    for k in range(WAVEFIELDS):
        for lane in range(_LANES):
            correction = _get(trace.gain, k, lane) * _get(cells, 0, lane)
            _put(means, k, lane, _get(means, k, lane) + correction)


@kernel
def _to_weight(trace: Record, carried: Record) -> None:
    """Backwards: the adjoint of that. Its state is what the later traces give each wavefield."""
    for lane in range(_LANES):
        weight = _times(_get(trace.weight, 0, lane), trace.precision[lane])
        for k in range(WAVEFIELDS):
            weight -= _get(trace.gain, k, lane).conjugate() * _get(carried.later, k, lane)
        _put(trace.weight, 0, lane, weight)
    for k in range(WAVEFIELDS):
        for lane in range(_LANES):
            later = _get(carried.later, k, lane)
            _put(trace.wavefield, k, lane, later)
            later += _times(_get(trace.weight, 0, lane), trace.deviation[k, lane])
            _put(carried.later, k, lane, _get(trace.step, k, lane).conjugate() * later)


@kernel
def _add_earlier(trace: Record, carried: Record) -> None:
    """Forwards again: what this trace and the earlier ones give completes ``C_k weights``."""
    for k in range(WAVEFIELDS):
        for lane in range(_LANES):
            deviation = trace.deviation[k, lane]
            earlier = _get(trace.step, k, lane) * _get(carried.earlier, k, lane)
            earlier += _times(_get(trace.weight, 0, lane), deviation)
            _put(carried.earlier, k, lane, earlier)
            total = earlier + _get(trace.wavefield, k, lane)
            _put(trace.wavefield, k, lane, _times(total, deviation))


@kernel
def _copy(values: Array, lanes: Array, count: int) -> None:
    for lane in range(count):
        lanes[lane] = values[lane]


@kernel
def _joined(parts: Array, k: int, values: Array, count: int) -> None:
    for lane in range(count):
        values[lane] = _get(parts, k, lane)


@kernel
def _get(parts: Array, k: int, lane: int) -> np.complex64:
    return np.complex64(complex(parts[k, 0, lane], parts[k, 1, lane]))


@kernel
def _put(parts: Array, k: int, lane: int, value: np.complex64) -> None:
    parts[k, 0, lane], parts[k, 1, lane] = value.real, value.imag


@kernel
def _square(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def _times(value: np.complex64, factor: np.float32) -> np.complex64:
    """Multiply by a real factor, without the products with zero of a complex multiplication."""
    return np.complex64(complex(value.real * factor, value.imag * factor))
