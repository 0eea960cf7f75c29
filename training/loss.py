"""How a batch of lines is scored.

The loss has four kinds of term: the errors of the separated samples, the share of the signal that
was lost, continuity where the earth has none, and the errors of the network's beliefs.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from groundroll.methods.groundroll.bands import BANDS, Bands
from groundroll.methods.groundroll.fit import Fit, Stage
from groundroll.methods.groundroll.network import TRACE_BLOCK, State
from groundroll.methods.groundroll.stages import stages
from groundroll.operators.spectra import power
from training.batches import Batch
from training.examples import BLOCKS, HOP, WINDOW_TRACES

FIGURES = "loss", "inside", "outside", "all", "random", "lost", "steep", "false"
_STAGE_WEIGHTS = (0.1, 0.15, 1.0)
# An error counts to this power. At 0, a decibel would count the same at any S/N, and the
# network would gamble; this makes it hedge against large errors.
_EXPONENT = 0.3
# For each of ``Answer.regions``: its weight on smooth gathers and on rough ones, and the error
# that is small enough. Smooth gathers have smaller errors, and would otherwise count for little.
_REGIONS = np.array([[1.8, 1.1, 0.7, 1.4], [1.0, 0.6, 0.4, 0.2], [2e-3, 1e-4, 5e-4, 1e-3]])
_LOST_WEIGHT, _STEEP_WEIGHT, _CONTINUITY_WEIGHT, _BELIEF_WEIGHT = 0.5, 1.2, 2.0, 0.3
_LAGS = (1, 2, 4)  # Traces across which false continuity is measured.
_LARGEST_GRADIENT = 4.0  # Of one line, over the batch's median.


def loss_of(networks: nn.ModuleList, batch: Batch) -> tuple[Tensor, Tensor]:
    """The mean loss of all stages; and the last one's ``FIGURES``, for each line."""
    judge, total = _Judge.of(batch), torch.zeros(())
    found = stages(batch.bands, batch.features, partial(run_network, networks))
    for weight, (stage, fit) in zip(_STAGE_WEIGHTS, found):
        figures = judge.figures(fit or stage.fit(stage.expectation))
        total = total + weight * figures[0].nan_to_num().mean()
    return total, figures.detach()


def run_network(
    networks: nn.ModuleList, stage: int, features: Tensor, bands: Bands, state: State
) -> tuple[Tensor, State]:
    """As ``network.run_network``, with an axis of lines."""
    ntraces = features.shape[1]
    images, rays = features.permute(2, 1, 3, 4, 0), bands.rays.transpose(0, 1)
    images = functional.pad(images.flatten(2, 3), (0, 0, 0, 0, 0, -ntraces % TRACE_BLOCK))
    rays = functional.pad(rays, (0, 0, 0, 0, 0, -ntraces % TRACE_BLOCK))
    images = (
        images.float().nan_to_num().contiguous().permute(0, 3, 1, 2)
    )  # GPUs like channels last.
    outputs, *carried = networks[stage](images, rays, bands.frames[0, ..., 0], *state)
    outputs = outputs[:, :, :ntraces].permute(1, 2, 0, 3).contiguous().unflatten(-1, (-1, BANDS))
    if outputs.requires_grad:
        outputs.register_hook(_limited)
    return outputs, tuple(carried)


def _limited(gradient: Tensor) -> Tensor:
    """So that no one line can decide a step."""
    gradient = gradient.nan_to_num(0, 0, 0)
    norms = torch.linalg.vector_norm(gradient, dim=(0, 1, 3, 4), keepdim=True)
    return gradient * (_LARGEST_GRADIENT * norms.median() / (norms + 1e-20)).clip(max=1)


@dataclass(frozen=True)
class _Judge:
    batch: Batch
    signals: Tensor
    """The answer's, as samples."""

    @classmethod
    def of(cls, batch: Batch) -> "_Judge":
        return cls(batch, _samples(batch, batch.answer.signals))

    def figures(self, fit: Fit) -> Tensor:
        answer, engine = self.batch.answer, self.batch.bands.engine
        stage, expectation = fit.stage, fit.stage.expectation
        noises = torch.stack(
            [fit.expected_noise, fit.noise(expectation.kept * expectation.reflected)]
        )
        cells = (stage.cells - noises) * stage.unsteering
        outputs = _samples(self.batch, cells)
        errors = outputs - self.signals[:2]

        default, random = errors.square().sum(-1)
        ratios = _by_line(answer.regions * torch.stack([default, default, default, random]))
        smooth, rough, floors = engine.tensor(_REGIONS)[..., None]
        weights = smooth + (rough - smooth) * answer.roughness.flatten()
        loss = (weights * (ratios + floors) ** _EXPONENT).sum(0) / _EXPONENT

        lost, steep = -_by_line(answer.shares * (errors[0] * self.signals[::2]).sum(-1))
        false = self._continuity(outputs[0])
        loss = loss + _LOST_WEIGHT * lost.clip(0, 1) ** 2 + _STEEP_WEIGHT * steep.clip(-1, 1) ** 2
        loss = loss + _CONTINUITY_WEIGHT * false.clip(min=0) ** 2
        loss = loss + _BELIEF_WEIGHT * self._of_beliefs(stage, cells[0].detach())
        return torch.stack([loss, *(-10 * (ratios + floors).log10()), lost, steep, false])

    def _continuity(self, output: Tensor) -> Tensor:
        """The correlation of nearby traces in the barren part of the cone."""
        output = output * self.batch.answer.barren.sqrt()[..., None]
        shared = sum(_by_line((output[lag:] * output[:-lag]).sum(-1)) for lag in _LAGS)
        return shared / len(_LAGS) / (_by_line(output.square().sum(-1)) + 1)

    def _of_beliefs(self, stage: Stage, output: Tensor) -> Tensor:
        answer, beliefs, bands = self.batch.answer, stage.beliefs, stage.bands
        shared, own, true = (
            bands.engine.along_line(products.sum(-1), WINDOW_TRACES)
            for products in (
                (output * answer.signals[0].conj()).real,
                power(output),
                power(answer.signals[0]),
            )
        )
        fidelity = (shared.clip(min=0) ** 2 / (own * true + 1e-12)).nan_to_num().clip(0, 1)
        losses = functional.huber_loss(beliefs.level, answer.level, reduction="none").mean(-1)
        pairs = (beliefs.presence, answer.presence[..., 0]), (beliefs.fidelity, fidelity)
        for odds, share in pairs:
            losses = losses + 2 * functional.binary_cross_entropy_with_logits(
                odds, share, reduction="none"
            )
        return _by_line(losses[..., None] * bands.coverage) / (_by_line(bands.coverage) + 1)


def _samples(batch: Batch, cells: Tensor) -> Tensor:
    """The inverse short-time transform, as (..., frames, BLOCKS, samples)."""
    taper = batch.bands.engine.tensor(np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)))
    early, late = (torch.fft.irfft(cells * batch.answer.deviation, 2 * HOP) * taper).chunk(2, -1)
    return (late + early.roll(-1, -2)).unflatten(-1, (BLOCKS, -1))


def _by_line(values: Tensor) -> Tensor:
    """Sum (..., traces, lines, frames, anything) to (..., lines)."""
    return values.sum((-4, -2, -1))
