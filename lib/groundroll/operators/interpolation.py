"""Eight-point sinc interpolation along traces, with its adjoint and its least-squares inverse."""

from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32
from numba.extending import intrinsic

from groundroll.compiled import kernel
from groundroll.gather import Array

TAPS = 8
_BEFORE = TAPS // 2 - 1
_PHASE_BITS = 10  # Positions are rounded to 1/1024 of a sample.
_PHASES = 1 << _PHASE_BITS
_SKIP = -1  # The code of a position outside the trace.
# Weights are least-squares optimal up to this fraction of Nyquist, where they err by 0.5 %.
_DESIGN_BAND = 0.6


def _design_weights() -> Array:
    """Return the (phases, taps) table of weights, from the normal equations of a flat band."""
    taps = np.arange(TAPS) - _BEFORE
    fractions = np.arange(_PHASES) / _PHASES
    weights = np.linalg.solve(
        np.sinc(_DESIGN_BAND * (taps[:, None] - taps)),
        np.sinc(_DESIGN_BAND * (taps[:, None] - fractions)),
    ).T
    weights[0] = taps == 0
    return np.ascontiguousarray(weights, dtype=np.float32)


_WEIGHTS = _design_weights()


class Interpolation:
    """Reads row ``i`` of the input at the fractional sample numbers ``positions[i]``.

    A position that is NaN, or a sample or more outside the trace, reads zero.
    """

    def __init__(self, positions: Array, nsamples: int) -> None:
        self.nsamples = nsamples
        integer = np.int32 if nsamples < (1 << (30 - _PHASE_BITS)) else np.int64
        self._codes: Array = np.empty(positions.shape, integer)
        _encode(np.ascontiguousarray(positions, np.float64), nsamples, self._codes)

    @cached_property
    def reached(self) -> Array:
        return np.asarray(self._codes != _SKIP)

    def forward(self, traces: Array) -> Array:
        return _read(self._checked(traces, self.nsamples), self._codes, _WEIGHTS)

    def adjoint(self, values: Array) -> Array:
        values = self._checked(values, self._codes.shape[1])
        return _spread(values, self._codes, _WEIGHTS, self.nsamples)

    def solve(self, values: Array, damping: float) -> Array:
        """Find the traces that minimise ``|forward(traces) - values|^2 + damping |traces|^2``."""
        return _solve_normal(self.adjoint(values), self._codes, _WEIGHTS, damping)

    def _checked(self, array: Array, length: int) -> Array:
        if array.shape != (len(self._codes), length):
            raise ValueError(f"expected shape {(len(self._codes), length)}, got {array.shape}")
        return np.ascontiguousarray(array, dtype=np.float32)


def linear_between(times: Array, knots: Array, values: Array) -> Array:
    """``np.interp`` to rising ``times``, for each row of ``knots`` and ``values``; float32."""
    return _linear(*(np.ascontiguousarray(x, np.float64) for x in (times, knots, values)))


def solve_banded(band: Array, right: Array) -> Array:
    """Solve a positive definite system, without the start-up cost of scipy.linalg.

    ``band[i, lag]`` is the matrix's entry (i, i + lag).
    """
    size, width = band.shape
    padded, solution = np.zeros((size + width, width)), np.zeros(size + width)
    padded[:size] = band * (np.arange(size)[:, None] + np.arange(width) < size)
    solution[:size] = right
    _eliminate(padded, solution, size)
    return solution[:size]


# The kernels pad each trace with zeros so that the taps of code c start at c >> _PHASE_BITS.
_PAD = _BEFORE + 1


@kernel
def _encode(positions: Array, nsamples: int, codes: Array) -> None:
    """One integer holds the sample (plus one, to be positive) and the fraction."""
    for row in range(codes.shape[0]):
        for column in range(codes.shape[1]):
            place = positions[row, column]
            codes[row, column] = (place + 1) * _PHASES + 0.5 if -1 < place < nsamples else _SKIP


@kernel
def _linear(times: Array, knots: Array, values: Array) -> Array:
    result = np.empty((len(knots), len(times)), np.float32)
    for row in range(len(knots)):
        at, start, value, slope = 0, knots[row, 0], values[row, 0], 0.0
        for knot in range(knots.shape[1]):
            end = knots[row, knot]
            if end > start:
                slope = (values[row, knot] - value) / (end - start)
            while at < len(times) and times[at] < end:
                result[row, at] = value + slope * (times[at] - start)
                at += 1
            start, value = end, values[row, knot]
        result[row, at:] = value
    return result


@intrinsic
def _dot(typing: Any, first: Any, start: Any, second: Any, other: Any) -> Any:
    """In a kernel, the dot product of TAPS values from each start, in contiguous float32 arrays.

    Numba turns so short a loop into single products, which take three times as long as a vector's.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vector, runs = ir.VectorType(ir.FloatType(), TAPS), []
        for at in (0, 2):
            data = context.make_array(signature.args[at])(context, builder, given[at]).data
            address = builder.bitcast(builder.gep(data, [given[at + 1]]), vector.as_pointer())
            runs.append(builder.load(address, align=4))
        sums, lanes = builder.fmul(*runs), np.arange(TAPS)
        for half in (4, 2, 1):
            swapped = ir.VectorType(ir.IntType(32), TAPS)((lanes ^ half).tolist())
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, swapped))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return float32(first, start, second, other), build


@kernel
def _read(traces: Array, codes: Array, weights: Array) -> Array:
    nsamples = traces.shape[1]
    values = np.zeros(codes.shape, np.float32)
    padded = np.zeros(nsamples + TAPS + 2, np.float32)
    for row in range(codes.shape[0]):
        for sample in range(nsamples):
            padded[_PAD + sample] = traces[row, sample]
        for column in range(codes.shape[1]):
            code = codes[row, column]
            if code != _SKIP:
                first, phase = code >> _PHASE_BITS, code & (_PHASES - 1)
                values[row, column] = _dot(weights, TAPS * phase, padded, first)
    return values


@kernel
def _spread(values: Array, codes: Array, weights: Array, nsamples: int) -> Array:
    traces = np.empty((codes.shape[0], nsamples), np.float32)
    padded = np.empty(nsamples + TAPS + 2, np.float32)
    for row in range(codes.shape[0]):
        padded[:] = 0
        # Striding keeps successive updates from overlapping, which would stall the processor.
        for start in range(2 * TAPS):
            for column in range(start, codes.shape[1], 2 * TAPS):
                code = codes[row, column]
                if code != _SKIP:
                    first, phase = np.uintp(code >> _PHASE_BITS), np.uintp(code & (_PHASES - 1))
                    value = values[row, column]
                    for tap in range(TAPS):
                        padded[first + np.uintp(tap)] += weights[phase, tap] * value
        for sample in range(nsamples):
            traces[row, sample] = padded[_PAD + sample]
    return traces


@kernel
def _solve_normal(right: Array, codes: Array, weights: Array, damping: float) -> Array:
    """Solve each trace's banded normal equations."""
    nsamples = right.shape[1]
    traces = np.empty(right.shape, np.float32)
    band = np.empty((nsamples + 2 * TAPS + 2, TAPS))
    solution = np.empty(nsamples + TAPS)
    for row in range(codes.shape[0]):
        band[:] = 0
        for code in codes[row]:
            if code != _SKIP:
                first, phase = code >> _PHASE_BITS, code & (_PHASES - 1)
                for tap in range(TAPS):
                    if _PAD <= first + tap < _PAD + nsamples:
                        weight = np.float64(weights[phase, tap])
                        for lag in range(min(TAPS - tap, _PAD + nsamples - first - tap)):
                            band[first + tap - _PAD, lag] += weight * weights[phase, tap + lag]
        solution[:] = 0
        for sample in range(nsamples):
            solution[sample] += right[row, sample]
            band[sample, 0] += damping
        _eliminate(band, solution, nsamples)
        for sample in range(nsamples):
            traces[row, sample] = solution[sample]
    return traces


@kernel
def _eliminate(band: Array, solution: Array, size: int) -> None:
    """Solve in place, by factoring as L D L^T. Both arrays go on past ``size`` with zeros."""
    width = band.shape[1]
    for row in range(size):
        for lag in range(1, width):
            factor = band[row, lag] / band[row, 0]
            solution[row + lag] -= factor * solution[row]
            for other in range(lag, width):
                band[row + lag, other - lag] -= factor * band[row, other]
    for row in range(size - 1, -1, -1):
        for lag in range(1, width):
            solution[row] -= band[row, lag] * solution[row + lag]
        solution[row] /= band[row, 0]
