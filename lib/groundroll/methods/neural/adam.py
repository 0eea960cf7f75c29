"""Adam through PyTorch's functional form, since its optimiser classes take 2 s to import."""

import torch
from torch import nn
from torch.optim.adam import adam


class Adam:
    def __init__(
        self, network: nn.Module, rate: float, memory: float = 0.999, eps: float = 1e-8
    ) -> None:
        """``memory`` is the decay of the squared gradients' mean; ``eps`` damps smaller ones."""
        self._rate, self._memory, self._eps = rate, memory, eps
        self._weights: list[torch.Tensor] = list(network.parameters())
        self._means = [torch.zeros_like(weight) for weight in self._weights]
        self._squares = [torch.zeros_like(weight) for weight in self._weights]
        self._steps = [torch.zeros((), device=weight.device) for weight in self._weights]

    @torch.no_grad()
    def step(self) -> None:
        """Apply the gradients, and clear them."""
        gradients = [torch.zeros_like(w) if w.grad is None else w.grad for w in self._weights]
        adam(
            self._weights,
            gradients,
            self._means,
            self._squares,
            [],
            self._steps,
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=self._memory,
            lr=self._rate,
            weight_decay=0.0,
            eps=self._eps,
            maximize=False,
        )
        for weight in self._weights:
            weight.grad = None
