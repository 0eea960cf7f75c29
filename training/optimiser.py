"""Muon for the weights and Adam for the biases.

Muon (Jordan and others, 2024) steps along the orthogonal factor of the momentum. PyTorch's own
takes only matrices, and one at a time, which would cost a GPU more than the network does.
"""

import torch
from torch import Tensor, nn

_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_MOMENTUM, _SECOND_MOMENT, _DECAY = 0.93, 0.99, 0.03
_STEP_SIZE = 0.2  # The rms of a step, over the rate: about Adam's.


class Optimiser:
    def __init__(self, network: nn.Module) -> None:
        self._weights = [weight for weight in network.parameters() if weight.ndim > 1]
        biases = [bias for bias in network.parameters() if bias.ndim == 1]
        self.adam = torch.optim.Adam(biases, betas=(_MOMENTUM, _SECOND_MOMENT), eps=1e-12)
        # All weights as one stack of matrices. The zeros that pad them change no result.
        rows, columns = zip(*(weight.flatten(1).shape for weight in self._weights))
        self.momentum = biases[0].new_zeros((len(rows), max(rows), max(columns)))
        self._stack = torch.zeros_like(self.momentum)
        self._parts = [
            matrix[:count, :length].view(weight.shape)
            for matrix, weight, count, length in zip(self._stack, self._weights, rows, columns)
        ]
        # Layers with many inputs have small weights, and take steps to match.
        sizes = [max(r, c) ** 0.5 * min(1, (256 / c) ** 0.5) for r, c in zip(rows, columns)]
        self._sizes = _STEP_SIZE * self.momentum.new_tensor(sizes)[:, None, None]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        torch._foreach_copy_(self._parts, [weight.grad for weight in self._weights])  # type: ignore[misc]
        self.momentum.lerp_(self._stack, 1 - _MOMENTUM)
        self._stack.copy_(self._sizes * _orthogonal(self._stack.lerp(self.momentum, _MOMENTUM)))
        torch._foreach_mul_(self._weights, 1 - rate * _DECAY)  # type: ignore[arg-type]
        torch._foreach_add_(self._weights, self._parts, alpha=-rate)  # type: ignore[arg-type]


def _orthogonal(matrices: Tensor) -> Tensor:
    a, b, c = _NEWTON_SCHULZ
    matrices = matrices / (torch.linalg.matrix_norm(matrices, keepdim=True) + 1e-20)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = a * matrices + (b * gram + c * gram @ gram) @ matrices
    return matrices
