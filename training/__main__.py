"""python -m training FOLDER: train afresh, or go on from FOLDER's checkpoint.

FOLDER keeps the elastic shots, the checkpoint, and the result, weights.npz, which replaces the
one in lib/groundroll/methods/groundroll. The defaults are those of the shipped weights. It needs
the ``figures`` extra.
"""

import argparse
import time
import warnings
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from groundroll.gather import Array
from groundroll.pool.process import tune_process
from training import elastic, optimiser
from training.backend import TorchBackend
from training.chance import Chance
from training.gathers import draw_example
from training.loss import backpropagate

RECIPE = {"steps": 6_800, "rate": 3e-3, "shots": 48, "seed": 0}
"""That of the shipped weights."""
_BATCH = 4
_WARM_UP = 100  # Steps.
_EARLY_STEPS = 2000  # These draw more of the kinematic gathers.
_COOLING = 0.6  # The share of the run over which the rate falls to zero.
_LARGEST_GRADIENT = 4.0  # Of one example, over the usual norm.
_REPORT = 100  # Steps between checkpoints.
_STREAM, _FINGERPRINT_STREAM = 2, 3
_WEIGHTS: dict[str, torch.Tensor] = {}  # In shared memory, where forked workers see each step.


def train(folder: Path, steps: int, rate: float, shots: int, seed: int, jobs: int = 1) -> None:
    checkpoint = folder / "checkpoint.pt"
    run: dict[str, Any] = {"weights": {}, "moments": {}, "step": 0, "norm": 3.0}
    run = torch.load(checkpoint) if checkpoint.exists() else run
    gradient_of = partial(_gradient, folder, shots, seed)
    _WEIGHTS.clear()
    _WEIGHTS.update(run["weights"])
    torch.manual_seed(seed)
    gradient_of((0, 0))  # Layers are made on first use.
    run["weights"] = weights = {name: w.share_memory_() for name, w in _WEIGHTS.items()}
    scores, began = [], time.monotonic()
    with ProcessPoolExecutor(jobs, get_context("fork")) as pool:
        for step in range(run["step"], steps):
            examples = [(step, index) for index in range(_BATCH)]
            total = np.zeros(sum(weight.numel() for weight in weights.values()), np.float32)
            # Summed in order, so that the result does not depend on ``jobs``.
            for gradient, score in (pool.map if jobs > 1 else map)(gradient_of, examples):
                scores.append(score)
                if np.isfinite(norm := float(np.linalg.norm(gradient))):
                    total += min(1, _LARGEST_GRADIENT * run["norm"] / (norm + 1e-12)) * gradient
                    run["norm"] *= 1.01 if norm > run["norm"] else 0.99
            parts = torch.from_numpy(total).split([weight.numel() for weight in weights.values()])
            for weight, part in zip(weights.values(), parts):
                weight.grad = part.reshape(weight.shape)
            schedule = min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _COOLING)
            optimiser.step(weights, run["moments"], rate * schedule)
            if (step + 1) % _REPORT == 0 or step + 1 == steps:
                torch.save(run | {"step": step + 1}, unfinished := checkpoint.with_suffix(".part"))
                unfinished.replace(checkpoint)
                means = " ".join(f"{value:6.2f}" for value in np.nanmean(scores, axis=0))
                print(f"{step + 1:6} {time.monotonic() - began:7.0f} s  {means}", flush=True)
                scores.clear()
    arrays = {name: weight.detach().numpy().astype(np.float16) for name, weight in weights.items()}
    facts = {"recipe": np.array([steps, rate, shots, seed]), "fingerprint": fingerprint(arrays)}
    np.savez(folder / "weights.npz", **arrays, **facts)  # type: ignore[arg-type]


def fingerprint(arrays: Mapping[str, Array]) -> Array:
    """The scores of these weights on a few fixed examples.

    They pass through the generator, the scale, the alignment, the features and the network. If any
    of those changes, they no longer match the ones stored with the weights.
    """
    weights = {name: torch.tensor(a).float().requires_grad_() for name, a in arrays.items()}
    chances = (Chance(_FINGERPRINT_STREAM, index) for index in range(_BATCH))
    backend = TorchBackend(weights)
    return np.array([backpropagate(backend, draw_example(c, Path(), 0), c) for c in chances])


def _gradient(
    folder: Path, shots: int, seed: int, place: tuple[int, int]
) -> tuple[Array, list[float]]:
    """The gradient of the example at this step and index, as one vector; and its scores."""
    chance = Chance(_STREAM, seed, *place)
    example = draw_example(chance, folder, shots, is_early=place[0] < _EARLY_STEPS)
    scores = backpropagate(TorchBackend(_WEIGHTS), example, chance)
    parts = []
    for weight in _WEIGHTS.values():
        assert weight.grad is not None
        parts.append(weight.grad.numpy().ravel())
        weight.grad = None
    return np.concatenate(parts), scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, help="of four gathers each")
    parser.add_argument("--rate", type=float)
    parser.add_argument("--shots", type=int, help="elastic shots to draw from")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--jobs", type=int, default=1, help="processes, up to four")
    parser.set_defaults(**RECIPE)
    arguments = parser.parse_args()
    tune_process()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        with warnings.catch_warnings(action="ignore"):  # Deepwave's, of coarse grids.
            elastic.model_shots(arguments.folder, arguments.shots)
        train(**vars(arguments))
