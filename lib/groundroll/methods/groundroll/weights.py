"""The trained network, run without PyTorch."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.convolution import convolve

_SLAB = 24_000  # Cells.


class NumpyBackend:
    xp: Any = np

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = {name: np.asarray(values, np.float32) for name, values in weights.items()}

    def tensor(self, values: Array) -> Array:
        return np.ascontiguousarray(values, np.float32)

    array = tensor

    def in_slabs(
        self, step: Callable[..., Any], *values: Array, sums: int = 0, margin: int = 0
    ) -> tuple[Array, ...]:
        ntraces, results = len(values[0]), []
        count = 2 * max(_SLAB // (2 * values[0][0, ..., 0].size), 4)
        for first in range(0, ntraces, count):
            end = min(first + count, ntraces)
            low, high = max(first - margin, 0), min(end + margin, ntraces)
            parts = step(*(v[low * len(v) // ntraces : high * len(v) // ntraces] for v in values))
            for index, part in enumerate(parts):
                is_sum, coarseness = index >= len(parts) - sums, (high - low) // len(part)
                if not first:
                    shape = 1 if is_sum else ntraces // coarseness, *part.shape[1:]
                    spare = [v for v in values if v.shape == shape and not margin and not is_sum]
                    results.append(spare[0] if spare else np.zeros(shape, np.float32))
                if is_sum:
                    results[index] += part
                else:
                    inner = part[first - low : len(part) - (high - end)]
                    results[index][first // coarseness : end // coarseness] = inner
        return tuple(results)

    def layer(
        self,
        name: str,
        values: Array,
        channels: int,
        kernel: tuple[int, int, int] = (1, 1, 1),
        rectify: bool = False,
        onto: Array | None = None,
    ) -> Array:
        weights, bias = self.weights[name], self.weights[f"{name}.bias"]
        return convolve(values, weights, bias, kernel, rectify, onto)


@cache
def trained() -> NumpyBackend:
    """``python -m training``, in the project's repository, makes these weights."""
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        return NumpyBackend(stored)
