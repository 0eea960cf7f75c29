"""The network's layers in PyTorch."""

import math
from typing import Any

import numpy as np
import torch

from groundroll.gather import Array
from groundroll.methods.groundroll.convolution import convolve, inner_products

# Where training starts: quiet wavefields, correlated reflections, and mostly signal.
_FIRST_OUTPUTS = (0, -0.6, -1, -0.6, -0.3, 0.3, 0.5, 0.5, 0.5, 0, -2)


class TorchBackend:
    """A layer that ``weights`` lacks is made on first use: a matrix, and a bias."""

    xp: Any = torch

    def __init__(self, weights: dict[str, torch.Tensor]) -> None:
        self.weights = weights

    def tensor(self, values: Array) -> torch.Tensor:
        return torch.from_numpy(np.ascontiguousarray(values, np.float32))

    def array(self, values: torch.Tensor) -> Array:
        return np.asarray(values.detach().numpy())

    def in_slabs(self, step: Any, *values: torch.Tensor, sums: int = 0, margin: int = 0) -> Any:
        return tuple(part.contiguous() for part in step(*values))

    def layer(
        self,
        name: str,
        values: torch.Tensor,
        channels: int,
        kernel: tuple[int, int, int] = (1, 1, 1),
        rectify: bool = False,
        onto: torch.Tensor | None = None,
    ) -> Any:
        if name not in self.weights:
            self._create(name, math.prod(kernel) * values.shape[-1], channels)
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        return _Layer.apply(values, weight, bias, onto, kernel, rectify)

    def _create(self, name: str, inputs: int, channels: int) -> None:
        # What adds to the running state starts small, so that the first outputs are the biases.
        is_branch = name.endswith(".out") and "features" not in name
        size = 0.05 if "head" in name or "direct" in name else 0.2 if is_branch else 1.0
        bias = torch.zeros(channels)
        if "head" in name:
            bias[: len(_FIRST_OUTPUTS)] = torch.tensor(_FIRST_OUTPUTS)
        self.weights[name] = (torch.randn(inputs, channels) * size / inputs**0.5).requires_grad_()
        self.weights[f"{name}.bias"] = bias.requires_grad_()


class _Layer(torch.autograd.Function):
    """Our own convolution, forward and back: twice as fast as PyTorch's on one narrow gather."""

    @staticmethod
    def forward(context: Any, *arguments: Any) -> torch.Tensor:
        values, weight, bias = (tensor.detach().numpy() for tensor in arguments[:3])
        onto, size, rectify = arguments[3:]
        onto = None if onto is None else onto.detach().numpy()
        result = convolve(values, weight, bias, size, rectify, onto)
        context.kept = values, weight, size, result > 0 if rectify else None
        return torch.from_numpy(result)

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> Any:
        values, weight, size, passed = context.kept
        gradient = np.ascontiguousarray(gradients[0].numpy())
        gradient = gradient if passed is None else gradient * passed
        inputs, outputs = values.shape[-1], gradient.shape[-1]
        of_values = None
        if context.needs_input_grad[0]:
            mirrored = weight.reshape(-1, inputs, outputs)[::-1].swapaxes(1, 2).reshape(-1, inputs)
            of_values = convolve(gradient, mirrored, np.zeros(inputs, np.float32), size)
        rows = gradient.reshape(-1, outputs)
        of_bias = np.ones(len(rows), np.float32) @ rows
        of_onto = gradient if context.needs_input_grad[3] else None
        found = of_values, _of_weight(values, gradient, size), of_bias, of_onto, None, None
        return tuple(None if part is None else torch.from_numpy(part) for part in found)


def _of_weight(values: Array, gradient: Array, size: tuple[int, int, int]) -> Array:
    if size == (1, 1, 1):
        left, right = (part.reshape(-1, part.shape[-1]) for part in (values, gradient))
        return inner_products(left, right, np.zeros(1, int))
    # With a zero after each row of the grid, every neighbour is a fixed number of cells away.
    n0, n1, n2 = values.shape[:3]
    grid = n0, n1 + size[1] // 2, n2 + size[2] // 2
    shifts = np.array([grid[1] * grid[2], grid[2], 1]) @ np.indices(size).reshape(3, -1)
    cells = math.prod(grid)
    left = np.zeros((cells + shifts[-1], values.shape[-1]), np.float32)
    left[shifts[-1] // 2 :][:cells].reshape(*grid, -1)[:, :n1, :n2] = values
    right = np.zeros((*grid, gradient.shape[-1]), np.float32)
    right[:, :n1, :n2] = gradient
    return inner_products(left, right.reshape(cells, -1), shifts)
