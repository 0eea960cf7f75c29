"""Convolution of a 3-D grid of channels, as a network's layer needs it.

BLAS spends half its time repacking matrices this narrow, and needs each cell's neighbours copied
out first. Here a tile of sums stays in vector registers while the grid is read in place.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from groundroll.compiled import kernel
from groundroll.gather import Array

ROWS = 4
"""The grid's last axis must be a multiple of this."""
# Floats in a vector register. Each lane sums in the same order, so results do not depend on it.
_LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
_NARROW, _WIDE = 2 * _LANES, 3 * _LANES  # Columns of a tile.


def convolve(
    values: Array,
    weights: Array,
    bias: Array,
    size: tuple[int, int, int] = (1, 1, 1),
    rectify: bool = False,
    onto: Array | None = None,
) -> Array:
    """``values`` are (n0, n1, n2, inputs), zero beyond the edges; all arrays are float32.

    ``weights`` are (*size, inputs, outputs), flattened to a matrix. The outputs must be a multiple
    of 32 or 48. The result is added to ``onto``, and with ``rectify`` negative values become zero.
    """
    shape, outputs = values.shape[:3], weights.shape[1]
    if outputs % 32 and outputs % 48:
        raise ValueError(f"{outputs} outputs are not a multiple of 32 or 48")
    if len(weights) != np.prod(size) * values.shape[3] or bias.shape != (outputs,):
        raise ValueError(f"weights of shape {weights.shape} do not fit the values or the bias")
    if onto is not None and onto.shape != (*shape, outputs):
        raise ValueError(f"cannot add {(*shape, outputs)} values onto {onto.shape}")
    if shape[2] % ROWS:
        if size != (1, 1, 1):
            raise ValueError(f"the last axis has {shape[2]} cells, not a multiple of {ROWS}")
        result = values @ weights + bias + (0 if onto is None else onto)
        return np.asarray(np.maximum(result, 0) if rectify else result)
    if size[2] > 1:
        padded = np.zeros((*shape[:2], shape[2] + size[2] - 1, values.shape[3]), np.float32)
        padded[:, :, size[2] // 2 :][:, :, : shape[2]] = values
        values = padded
    result = np.empty((*shape, outputs), np.float32)
    start = np.empty(0, np.float32) if onto is None else _flat(onto)
    _convolve(_flat(values), _flat(weights), _flat(bias), start, result, size, rectify)
    return result


def inner_products(left: Array, right: Array, shifts: Array) -> Array:
    """For each shift, ``left[shift:][:len(right)].T @ right``: the gradient in ``weights``."""
    if left.shape[1] % ROWS or (right.shape[1] % 32 and right.shape[1] % 48):
        raise ValueError(f"cannot multiply {left.shape[1]} channels by {right.shape[1]}")
    if shifts.min() < 0 or shifts.max() + len(right) > len(left):
        raise ValueError("a shift reaches past the values")
    result = np.zeros((len(shifts), left.shape[1], right.shape[1]), np.float32)
    _inner_products(_flat(left), _flat(right), shifts, result)
    return result.reshape(-1, right.shape[1])


def _flat(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32).reshape(-1)


def _tile(vectors: int) -> Any:
    """``sums[r, :] += left[r, k] * right[k, :]`` over k, for ROWS rows of so many vectors.

    Each array comes with its first index and its strides, in elements.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, left, right = (
            builder.gep(
                context.make_array(signature.args[at])(context, builder, arguments[at]).data,
                [arguments[at + 1]],
            )
            for at in (0, 2, 4)
        )
        width, row_stride, stride, count = arguments[6:]
        vector, index = ir.VectorType(ir.FloatType(), _LANES), count.type
        lane = ir.IntType(32)

        def address(start: Any, row: Any, column: int) -> Any:
            offset = builder.add(builder.mul(row, width), index(column * _LANES))
            return builder.bitcast(builder.gep(start, [offset]), vector.as_pointer())

        places = [[address(sums, index(r), c) for c in range(vectors)] for r in range(ROWS)]
        totals = [
            [cgutils.alloca_once_value(builder, builder.load(p, align=4, typ=vector)) for p in row]
            for row in places
        ]
        with cgutils.for_range(builder, count) as loop:
            columns = [
                builder.load(address(right, loop.index, c), align=4, typ=vector)
                for c in range(vectors)
            ]
            for r, row in enumerate(totals):
                at = builder.add(builder.mul(loop.index, stride), builder.mul(index(r), row_stride))
                one = builder.insert_element(
                    vector(None), builder.load(builder.gep(left, [at])), lane(0)
                )
                every = builder.shuffle_vector(one, one, ir.VectorType(lane, _LANES)(None))
                for total, column in zip(row, columns):
                    product = builder.fmul(every, column, flags=["contract"])
                    added = builder.fadd(builder.load(total), product, flags=["contract"])
                    builder.store(added, total)
        for row, targets in zip(totals, places):
            for total, target in zip(row, targets):
                builder.store(builder.load(total), target, align=4)

    def typed(_, sums, at_sums, left, at_left, right, at_right, width, row_stride, stride, count):  # type: ignore[no-untyped-def]
        index = types.intp
        return types.void(sums, index, left, index, right, *[index] * 5), generate

    return intrinsic(typed)


_narrow_tile, _wide_tile = _tile(2), _tile(3)


@kernel
def _convolve(
    values: Array,
    weights: Array,
    bias: Array,
    onto: Array,
    result: Array,
    size: tuple[int, int, int],
    rectify: bool,
) -> None:
    n0, n1, n2, outputs = result.shape
    count = len(weights) // (size[0] * size[1] * outputs)  # Taps along the last axis are adjacent.
    inputs, sums, length = count // size[2], result.reshape(-1), n2 * outputs
    biases = np.empty(length, np.float32)
    for index in range(length):
        biases[index] = bias[index % outputs]
    is_wide = outputs % _WIDE == 0
    for i0 in range(n0):
        for i1 in range(n1):
            first = (i0 * n1 + i1) * length
            here = sums[first : first + length]
            if len(onto):
                before = onto[first : first + length]
                for index in range(length):
                    here[index] = biases[index] + before[index]
            else:
                for index in range(length):
                    here[index] = biases[index]
            for tap in range(size[0] * size[1]):
                j0, j1 = i0 + tap // size[1] - size[0] // 2, i1 + tap % size[1] - size[1] // 2
                if not (0 <= j0 < n0 and 0 <= j1 < n1):
                    continue
                source = (j0 * n1 + j1) * (n2 + size[2] - 1) * inputs
                for column in range(0, outputs, _WIDE if is_wide else _NARROW):
                    taps = tap * count * outputs + column
                    for i2 in range(0, n2, ROWS):
                        to, at = first + i2 * outputs + column, source + i2 * inputs
                        if is_wide:
                            _wide_tile(
                                sums, to, values, at, weights, taps, outputs, inputs, 1, count
                            )
                        else:
                            _narrow_tile(
                                sums, to, values, at, weights, taps, outputs, inputs, 1, count
                            )
            if rectify:
                for index in range(length):
                    here[index] = max(here[index], np.float32(0))


@kernel
def _inner_products(left: Array, right: Array, shifts: Array, result: Array) -> None:
    _, inputs, outputs = result.shape
    sums, cells, is_wide = result.reshape(-1), len(right) // outputs, outputs % _WIDE == 0
    for start in range(0, cells, 96):  # So many cells stay in the nearest cache.
        count = min(96, cells - start)
        for tap in range(len(shifts)):
            for row in range(0, inputs, ROWS):
                at = (start + shifts[tap]) * inputs + row
                for column in range(0, outputs, _WIDE if is_wide else _NARROW):
                    to, of = (tap * inputs + row) * outputs + column, start * outputs + column
                    if is_wide:
                        _wide_tile(sums, to, left, at, right, of, outputs, 1, inputs, count)
                    else:
                        _narrow_tile(sums, to, left, at, right, of, outputs, 1, inputs, count)
