"""The sine-activated coordinate network (SIREN) of Sitzmann and others (2020)."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import cast

import torch
from torch import Tensor, nn

# Hidden weights are stored divided by this, which lets one small learning rate suit all layers.
_HIDDEN_GAIN = 30.0
# As for two inputs, so that a 3-D shot starts with the frequencies of a 2-D gather.
_FIRST_BOUND = 0.5


class Siren(nn.Module):
    """``depth`` sine layers, then a linear one. Coordinates should lie in [-1, 1]."""

    def __init__(self, inputs: int, width: int, depth: int, outputs: int, omega0: float) -> None:
        super().__init__()
        sizes = [inputs, *[width] * depth, outputs]
        layers = [nn.Linear(before, after) for before, after in pairwise(sizes)]
        for layer in layers:
            bound = _FIRST_BOUND if layer is layers[0] else math.sqrt(6 / width) / _HIDDEN_GAIN
            nn.init.uniform_(layer.weight, -bound, bound)
        self.sines = nn.ModuleList(layers[:-1])
        self.last = layers[-1]
        self._gains = [omega0, *[_HIDDEN_GAIN] * (depth - 1)]

    def forward(self, coordinates: Tensor) -> Tensor:
        values = coordinates
        for gain, layer in zip(self._gains, cast(Iterable[nn.Linear], self.sines)):
            # Scaling the weights, not their product with every point, spares a pass over memory.
            values = torch.sin(nn.functional.linear(values, gain * layer.weight, gain * layer.bias))
        return self.last(values)
