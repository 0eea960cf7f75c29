"""The training loop."""

import os
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.utils.data import DataLoader

from training.batches import GROUP, Batch, Groups
from training.chance import Chance
from training.engine import TorchEngine
from training.loss import FIGURES, loss_of
from training.optimiser import Optimiser
from training.unet import new_stages

_WARM_UP = 100  # Steps.
_COOLING = 0.7  # The share of the run over which the rate falls to zero.
_KEPT = 120  # Batches that each step draws from. They take about 25 GB.
_LARGEST_GRADIENT = 5.0
_REPORT = 20  # Groups of batches between checkpoints.
_STREAM = 4


@dataclass(frozen=True)
class Recipe:
    """The defaults are those of the shipped network."""

    groups: int = 860
    """Of batches that are drawn."""
    lines: int = 44
    """In a batch, where they are of the usual size."""
    reuse: int = 5
    """Steps for each batch. Drawing one takes longer than a step on a GPU."""
    rate: float = 3e-3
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
    groups = DataLoader(
        Groups(folder, recipe.shots, recipe.seed, recipe.lines),
        batch_size=None,
        sampler=range(done, recipe.groups),
        num_workers=jobs,
        worker_init_fn=_give_way,
        pin_memory=engine.device.type == "cuda",
    )
    kept: deque[Batch] = deque(maxlen=_KEPT)
    scores, began, steps = [], time.monotonic(), GROUP * recipe.reuse
    print("groups  time", *(f"{name:>7}" for name in FIGURES))
    for number, group in enumerate(groups, done + 1):
        kept.extend(Batch.of(tensors, engine) for tensors in group)
        chance = Chance(_STREAM, recipe.seed, number)
        for step in range((number - 1) * steps, number * steps):
            loss, figures = loss_of(networks, kept[chance.count(0, len(kept) - 1)])
            networks.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(networks.parameters(), _LARGEST_GRADIENT)
            left = 1 - step / (steps * recipe.groups)
            optimiser.step(recipe.rate * min((step + 1) / _WARM_UP, 1, left / _COOLING))
            scores.append(figures.nanmean(1))
        if number % _REPORT == 0 or number == recipe.groups:
            state = number, networks.state_dict(), optimiser.adam.state_dict(), optimiser.momentum
            torch.save(state, unfinished := checkpoint.with_suffix(".part"))
            unfinished.replace(checkpoint)
            means = np.nanmean(torch.stack(scores).cpu().numpy(), axis=0)
            seconds = time.monotonic() - began
            print(f"{number:6} {seconds:5.0f}", *(f"{mean:7.3f}" for mean in means), flush=True)
            scores.clear()
    return networks.cpu()


def _give_way(worker: int) -> None:
    """The process that feeds the GPU must not wait for a core."""
    os.nice(10)
