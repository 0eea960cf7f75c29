"""One gather's training: the optimiser, when to stop, where networks start, and what is noted."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from groundroll.errors import ParameterError
from groundroll.formats.networks import Loss, Snapshot, Snapshots, Weights
from groundroll.gather import Array, Gather
from groundroll.methods.neural.options import NetworkOptions, uses_threads
from groundroll.pool.pytorch import choose_device, isolated
from groundroll.separator.method import Context

Network = TypeVar("Network", bound=nn.Module)


def to_array(values: Tensor) -> Array:
    return values.detach().cpu().numpy()


class Adam:
    """Adam through PyTorch's functional form, since its optimiser classes take 2 s to import."""

    def __init__(
        self, network: nn.Module, rate: float, memory: float = 0.999, eps: float = 1e-8
    ) -> None:
        """``memory`` is beta2, the decay of the mean squared gradient; ``eps`` damps small ones."""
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


class Plateau:
    """Reached when ``patience`` iterations have not lowered a score by the fraction ``gain``."""

    def __init__(self, patience: int, gain: float) -> None:
        self._patience, self._gain = patience, gain
        self._lowest = self._last_gain = math.inf
        self._last_gain_at = 0
        self.is_lowest = False
        """Whether the latest score was the lowest so far."""

    def reached(self, iteration: int, score: float) -> bool:
        self.is_lowest = score < self._lowest
        self._lowest = min(score, self._lowest)
        if score < (1 - self._gain) * self._last_gain:
            self._last_gain, self._last_gain_at = score, iteration
        return iteration - self._last_gain_at >= self._patience


class Training:
    """One gather's stages. Make and train their networks inside ``with training.isolated``."""

    def __init__(
        self, method: str, gather: Gather, options: NetworkOptions, context: Context
    ) -> None:
        if ("snapshots" in context.wanted) != bool(options.snapiter):
            raise ParameterError("snapshots= and snapiter= go together; give both, or neither")
        self.device = choose_device(options.device)
        self._kind = f"sf{method} preset={options.preset}"
        self._options, self._context = options, context
        self._networks: dict[str, nn.Module] = {}
        self._losses: list[Loss] = []
        self._snapshots = Snapshots(gather.samples.shape, gather.dt, gather.t0, [])
        self._recorded = gather.recorded
        self._due: list[int] = []
        self._stage, self._most = "", 0
        self.isolated = isolated(context.seed, context.threads if uses_threads(options) else 1)

    def tensor(self, values: Array) -> Tensor:
        """Move an array to the device. Complex values get a last axis: real, imaginary."""
        if np.iscomplexobj(values):
            values = np.stack([values.real, values.imag], axis=-1)
        return torch.tensor(np.ascontiguousarray(values, np.float32), device=self.device)

    def begin(self, stage: str, network: Network, most: int) -> Network:
        """Start a stage of at most ``most`` iterations, from earlier weights if there are any."""
        self._stage, self._most = stage, most
        self._due = sorted(set(self._options.snapiter or ()))
        earlier = self._context.state.get("networks") if self._options.warm else None
        if earlier := earlier or self._context.loaded.get("load"):
            self._load(network, earlier)
        self._networks[stage] = network.to(self.device)
        return network

    def record(self, iteration: int, loss: float, misfit: float, fit: Callable[[], Array]) -> None:
        """Note an iteration, from 1. ``fit`` gives the stage's result, in recorded time."""
        if not math.isfinite(loss):
            raise ParameterError(f"training diverged at iteration {iteration}; lower lr=")
        self._losses.append(Loss(self._stage, iteration, loss, misfit))
        if self._due and self._due[0] <= iteration:
            self._snap(self._due.pop(0), fit())
        self._context.progress(iteration, self._most)

    def end(self, result: Array) -> Array:
        """Close the stage. Snapshots that it never reached show its result."""
        for iteration in self._due:
            self._snap(iteration, result)
        self._context.progress(self._most, self._most)
        return result

    def iterations(self) -> tuple[int, ...]:
        """Return how many iterations each stage ran."""
        return tuple({loss.stage: loss.iteration for loss in self._losses}.values())

    def attachments(self) -> dict[str, Any]:
        """Return the outputs that the user asked for, and hand the networks to the next gather."""
        stages = {
            stage: {name: to_array(values).copy() for name, values in network.state_dict().items()}
            for stage, network in self._networks.items()
        }
        weights = Weights(self._kind, stages)
        if self._options.warm:
            self._context.state["networks"] = weights
        everything = {"loss": self._losses, "snapshots": self._snapshots, "save": weights}
        return {name: item for name, item in everything.items() if name in self._context.wanted}

    def _snap(self, iteration: int, samples: Array) -> None:
        samples = self._context.as_input(samples * self._recorded)
        self._snapshots.taken.append(Snapshot(self._stage, iteration, samples))

    def _load(self, network: nn.Module, earlier: Weights) -> None:
        if earlier.stages and earlier.kind != self._kind:
            raise ParameterError(
                f"load= holds a network of {earlier.kind}, but this is {self._kind}; match them"
            )
        if (saved := earlier.stages.get(self._stage)) is None:
            return
        # The first release saved a network of residual moveout too, which is now measured instead.
        saved = {name: values for name, values in saved.items() if not name.startswith("shifts.")}
        own = network.state_dict()
        fitting = {name for name in own if name in saved and saved[name].shape == own[name].shape}
        # Only the last layer's shape depends on the gather.
        if any("last." not in name for name in (own.keys() | saved.keys()) - fitting):
            raise ParameterError(
                "load= holds a network of another size; use the width= and depth= of its run"
            )
        network.load_state_dict({name: torch.tensor(saved[name]) for name in fitting}, strict=False)
