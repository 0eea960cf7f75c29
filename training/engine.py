"""The fit's operations in PyTorch, on a CPU or a GPU, and the gradient of its Wiener solve.

With ``y = C^-1 d``, and wavefields ``C_k y`` whose gradients are ``g_k``, the loss changes by
``Re sum of (g_k - z)^H dC_k y``, where ``z = C^-1 sum of C_k g_k``: a second solve, with the same
factors.
"""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import torch
from torch import Tensor

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.groundroll.engine import Engine
from groundroll.operators.gaussian import smooth
from groundroll.operators.wiener import WAVEFIELDS
from training import kalman


class TorchEngine(Engine):
    xp: Any = torch

    def __init__(self, device: torch.device) -> None:
        self.device = device
        self._constants: dict[Any, Tensor] = {}

    def tensor(self, values: Any) -> Tensor:
        if isinstance(values, Tensor):
            return values
        # Each is sent once, since the CPU must wait for the GPU to take it.
        if (key := (values.shape, values.tobytes())) not in self._constants:
            self._constants[key] = torch.tensor(values, dtype=torch.float32, device=self.device)
        return self._constants[key]

    def without_gradient(self) -> AbstractContextManager[Any]:
        return torch.no_grad()

    def joined(self, real: Tensor, imaginary: Tensor) -> Tensor:
        return torch.complex(real, imaginary)

    def pieces(self, values: Tensor, sizes: list[int]) -> list[Tensor]:
        return list(values.split(sizes))

    def along_line(self, values: Tensor, width: float) -> Tensor:
        if values.is_complex():
            return torch.view_as_complex(self.along_line(torch.view_as_real(values), width))
        matrix = self.tensor(smooth(np.eye(len(values)), width))
        return (matrix @ values.flatten(1)).reshape(values.shape)

    def band_sums(self, cells: Tensor, others: Tensor, weights: Tensor, members: Tensor) -> Tensor:
        products = cells * others.conj()
        return torch.complex(
            (products.real * weights) @ members, (products.imag * weights) @ members
        )

    def split(
        self, cells: Tensor, deviations: Tensor, steps: Tensor, incoherent: Tensor
    ) -> tuple[Tensor, list[Tensor]]:
        steps = torch.complex(*steps)
        weights, wavefields = _Split.apply(
            cells.flatten(1), deviations.flatten(2), steps.flatten(2), incoherent.flatten(1)
        )
        return weights.reshape(cells.shape), list(wavefields.reshape(deviations.shape))


class _Split(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, *arguments: Tensor) -> tuple[Tensor, Tensor]:
        cells, deviations, steps, incoherent = (a.detach().contiguous() for a in arguments)
        factors = torch.empty_like(steps), torch.empty_like(incoherent)
        state = torch.zeros_like(deviations[:, 0]), torch.zeros_like(steps[:, 0])
        _run(kalman.factor, deviations, steps, incoherent, *state, *factors)
        weights = _solved(deviations, steps, *factors, cells.clone())
        context.save_for_backward(deviations, steps, *factors, weights)
        context.mark_non_differentiable(weights)
        return weights, _spread(deviations, steps, [weights] * WAVEFIELDS)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> Any:
        deviations, steps, *factors, weights = context.saved_tensors
        of_wavefields = gradients[1].resolve_conj().contiguous()
        total = _spread(deviations, steps, list(of_wavefields)).sum(0)
        back = _solved(deviations, steps, *factors, total)
        left = of_wavefields - back
        of_deviations, of_steps = torch.empty_like(deviations), torch.empty_like(steps)
        for field in range(WAVEFIELDS):
            model, found = (
                (deviations[field], steps[field]),
                (of_deviations[field], of_steps[field]),
            )
            state = weights.new_zeros((2, len(weights) + 1, weights.shape[1]))
            _run(_of_wavefield, *model, weights, left[field], state, *found)
        return None, of_deviations, of_steps, -(back.conj() * weights).real


def _solved(*arguments: Tensor) -> Tensor:
    *model, cells = arguments
    _run(kalman.solve, *model, cells.new_zeros((2, WAVEFIELDS, cells.shape[1])), cells)
    return cells


def _spread(deviations: Tensor, steps: Tensor, weights: list[Tensor]) -> Tensor:
    found, state = torch.empty_like(steps), steps.new_zeros((WAVEFIELDS, 2, steps.shape[2]))
    for arguments in zip(deviations, steps, weights, state, found):
        _run(kalman.spread, *arguments)
    return found


@kernel
def _of_wavefield(
    deviations: Array,
    steps: Array,
    right: Array,
    left: Array,
    state: Array,
    of_deviations: Array,
    of_steps: Array,
) -> None:
    """The gradient of ``Re left^H C_k right`` in the deviations and in the steps."""
    ntraces, size = right.shape
    # What the traces before each one contribute to it, before its own step. The last row sums
    # those after it.
    from_left, from_right = state[0], state[1]
    for trace in range(ntraces - 1):
        for cell in range(size):
            step, scale = steps[trace, cell], deviations[trace, cell]
            from_left[trace + 1, cell] = scale * left[trace, cell] + step * from_left[trace, cell]
            from_right[trace + 1, cell] = (
                scale * right[trace, cell] + step * from_right[trace, cell]
            )
    for trace in range(ntraces - 1, -1, -1):
        for cell in range(size):
            step, scale = steps[trace, cell], deviations[trace, cell]
            own_left, own_right = left[trace, cell], right[trace, cell]
            on_left = from_left[ntraces, cell] + scale * own_left
            on_right = from_right[ntraces, cell] + scale * own_right
            before_left, before_right = from_left[trace, cell], from_right[trace, cell]
            of_steps[trace, cell] = (
                on_left * before_right.conjugate() + on_right * before_left.conjugate()
            )
            of_deviations[trace, cell] = (
                own_left.conjugate() * (on_right + step * before_right)
                + own_right.conjugate() * (on_left + step * before_left)
            ).real
            from_left[ntraces, cell] = step.conjugate() * on_left
            from_right[ntraces, cell] = step.conjugate() * on_right


def _run(function: Any, *tensors: Tensor) -> None:
    """Run a kernel in which each index of the last axis is a problem of its own."""
    if tensors[0].is_cuda:
        from training.gpu import launch  # It needs numba-cuda.

        launch(function, tensors)
    else:
        function(*(tensor.numpy() for tensor in tensors))
