"""Weighted sums of a few traces each: a sparse matrix, without the cost of importing SciPy's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array


@dataclass(frozen=True, eq=False)
class Mixing:
    """Both arrays are (rows, neighbours): the numbers of the traces, and their weights."""

    near: Array
    weights: Array

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.near[rows], self.weights[rows])

    def __matmul__(self, values: Array) -> Array:
        return _mixed(self.near, self.weights, np.ascontiguousarray(values, np.float32))


@kernel
def _mixed(near: Array, weights: Array, values: Array) -> Array:
    """Four neighbours are added at once, which is several times faster than SciPy's product."""
    sums = np.zeros((len(near), values.shape[1]), np.float32)
    traces, shares = np.zeros(near.shape[1] + 3, np.intp), np.empty(near.shape[1] + 3, np.float32)
    for row in range(len(near)):
        count, total = 0, sums[row]
        for at in range(near.shape[1]):
            traces[count], shares[count] = near[row, at], weights[row, at]
            count += weights[row, at] != 0
        shares[count : count + 3] = 0
        for at in range(0, count, 4):
            a, b, c, d = shares[at], shares[at + 1], shares[at + 2], shares[at + 3]
            first, second = values[traces[at]], values[traces[at + 1]]
            third, fourth = values[traces[at + 2]], values[traces[at + 3]]
            for k in range(len(total)):
                total[k] += a * first[k] + b * second[k] + c * third[k] + d * fourth[k]
    return sums
