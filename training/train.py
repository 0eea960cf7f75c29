"""The training loop."""

import os
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import nn
from torch.utils.data import DataLoader

from training.batches import GROUP, Batch, Groups
from training.chance import Chance
from training.engine import TorchEngine
from training.loss import FIGURES, loss_of
from training.optimiser import Optimiser
from training.unet import new_stages

_COOLING = 0.7  # The share of a phase over which the rate falls to zero.
_KEPT = 120  # Batches that each step draws from, where they are reused. They take about 25 GB.
_LARGEST_GRADIENT = 5.0
_REPORT = 20  # Groups of batches between checkpoints.
_STREAM = 4


@dataclass(frozen=True)
class Phase:
    groups: int
    """Of batches that are drawn."""
    lines: int
    """In a batch, where they are of the usual size."""
    reuse: int
    """Steps for each batch. On a GPU, drawing one takes longer than a step."""
    rate: float
    warm_up: int
    """Steps over which the rate rises."""
    ringing: float = 0.0
    bright: float = 0.0
    """Shares of the kinematic gathers; see ``draw_example``."""


@dataclass(frozen=True)
class Recipe:
    """The defaults are those of the shipped network."""

    phases: tuple[Phase, ...] = (
        Phase(860, 44, 5, 3e-3, 100),
        Phase(200, 6, 1, 2e-4, 20, 0.45),
        Phase(200, 6, 1, 4e-4, 20, 0.75),
        Phase(300, 6, 1, 4e-4, 20, 0.45, 0.4),
    )
    shots: int = 96
    """Elastic ones, to draw from."""
    seed: int = 0


def train(folder: Path, recipe: Recipe, jobs: int) -> nn.ModuleList:
    """Go on from the folder's checkpoint, if it has one. ``jobs`` processes draw the gathers."""
    engine = TorchEngine(torch.device("cuda" if torch.cuda.is_available() else "cpu"))
    checkpoint, done = folder / "checkpoint.pt", 0
    torch.manual_seed(recipe.seed)
    networks = new_stages().to(engine.device)
    optimiser = Optimiser(networks)
    if checkpoint.exists():
        done, weights, adam, momentum = torch.load(checkpoint, map_location=engine.device)
        networks.load_state_dict(weights)
        optimiser.adam.load_state_dict(adam)
        optimiser.momentum.copy_(momentum)
    scores, began, first = [], time.monotonic(), 0
    print("groups  time", *(f"{name:>7}" for name in FIGURES))
    for phase in recipe.phases:
        numbers = range(max(done, first), first + phase.groups)
        groups = Groups(folder, recipe.shots, recipe.seed, phase.lines, phase.ringing, phase.bright)
        for number, batches in _batches(groups, numbers, phase.reuse, jobs, engine):
            for step, batch in enumerate(batches, (number - first) * len(batches)):
                loss, figures = loss_of(networks, batch)
                networks.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(networks.parameters(), _LARGEST_GRADIENT)
                left = 1 - step / (len(batches) * phase.groups)
                optimiser.step(phase.rate * min((step + 1) / phase.warm_up, 1, left / _COOLING))
                scores.append(figures.nanmean(1))
            if (done := number + 1) % _REPORT == 0 or done == numbers.stop:
                state = done, networks.state_dict(), optimiser.adam.state_dict(), optimiser.momentum
                torch.save(state, unfinished := checkpoint.with_suffix(".part"))
                unfinished.replace(checkpoint)
                means, seconds = torch.stack(scores).nanmean(0).tolist(), time.monotonic() - began
                print(f"{done:6} {seconds:5.0f}", *(f"{mean:7.3f}" for mean in means), flush=True)
                scores.clear()
        first += phase.groups
    return networks.cpu()


def _batches(
    groups: Groups, numbers: range, reuse: int, jobs: int, engine: TorchEngine
) -> Iterator[tuple[int, list[Batch]]]:
    """For each new group, the batches to step on: its own, or a draw from the latest."""
    loader = DataLoader(
        groups,
        batch_size=None,
        sampler=numbers,
        num_workers=jobs,
        worker_init_fn=_give_way,
        pin_memory=engine.device.type == "cuda",
    )
    kept: deque[Batch] = deque(maxlen=_KEPT if reuse > 1 else GROUP)
    for number, group in zip(numbers, loader):
        kept.extend(Batch.of(tensors, engine) for tensors in group)
        chance = Chance(_STREAM, groups.seed, number + 1)
        drawn = [kept[chance.count(0, len(kept) - 1)] for _ in range(GROUP * reuse)]
        yield number, drawn if reuse > 1 else list(kept)


def _give_way(worker: int) -> None:
    """The process that feeds the GPU must not wait for a core."""
    os.nice(10)
