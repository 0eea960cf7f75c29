"""How one example is scored, and that score's gradient in the network's weights.

The loss has four kinds of term: the errors of the separated samples, the share of steep events
that was lost, continuity where the earth has none, and the errors of the network's beliefs.
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch.nn import functional

from groundroll.analysis.statics import align, normal_moveout
from groundroll.analysis.velocity import pick_at_scale
from groundroll.gather import Array
from groundroll.methods.groundroll.fit import Stage
from groundroll.methods.groundroll.line import FAINTEST, Line, is_backwards, mirrored
from groundroll.methods.groundroll.stages import stages
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power
from training.backend import TorchBackend
from training.chance import Chance, rms
from training.gathers import Example
from training.gradient import through_fit

_STAGE_WEIGHTS = (0.15, 0.2, 1.0)
# An error counts to this power. At 0, a decibel would count the same at any S/N, and the
# network would gamble; this makes it hedge against large errors.
_EXPONENT = 0.3
_MARGIN = 1e-4  # Errors this far below the noise are too small to chase.
_STEEP_WEIGHT, _CONTINUITY_WEIGHT, _BELIEF_WEIGHT = 1.2, 2.0, 0.3
_LAGS = (1, 2, 4)  # Traces across which false continuity is measured.
_FAINT_OUTPUT = 0.02  # Of the signal's power. Continuity in less than this matters little.
_LOG_LEVELS = (-5.0, 5.0)


@dataclass(frozen=True)
class _Region:
    importance: float
    weights: Array
    """Of squared errors in flattened samples; they sum to the inverse of S/N."""
    floor: float
    is_random: bool = False


def backpropagate(backend: TorchBackend, example: Example, chance: Chance) -> list[float]:
    """Add the example's gradient to the weights'.

    Returns the last stage's loss, its S/N in each region, the share of steep events that it lost,
    and its false continuity. The last two are NaN where the example has nothing to measure.
    """
    example = _mirrored(example) if is_backwards(example.gather) else example
    line = _line(example, chance)
    truth = _Truth(example, line)
    outputs: list[torch.Tensor] = []
    gradients: list[torch.Tensor] = []
    for weight, (stage, fit) in zip(_STAGE_WEIGHTS, stages(line, backend)):
        expectation = stage.expectation.as_arrays(backend)
        fit = fit or stage.fit(expectation)
        unsteer = stage.steering.conj()
        shares = expectation.kept, expectation.kept * expectation.reflected
        noises = np.array([fit.noise(kept) * unsteer for kept in shares])
        loss, of_noises, scores = truth.score(line.spectra.inverse(noises * line.deviation))
        of_cells = line.spectra.forward(weight * of_noises) * (stage.steering * line.deviation)
        # Each frequency stands for its negative too, and windows overlap twice.
        of_cells[..., 0] /= 2
        if len(line.spectra.frequencies) > line.spectra.transform.hop:
            of_cells[..., -1] /= 2
        outputs += vars(stage.expectation).values()
        gradients += map(backend.tensor, vars(through_fit(fit, expectation, *of_cells)).values())
        outputs.append(truth.belief_loss(backend, stage, line.cells - noises[0]))
        gradients.append(torch.tensor(weight * _BELIEF_WEIGHT))
    torch.autograd.backward(outputs, gradients)
    return [loss + _BELIEF_WEIGHT * outputs[-1].item(), *scores]


class _Truth:
    """An example's known answer, flattened as its line is."""

    def __init__(self, example: Example, line: Line) -> None:
        gather, self.line, self.roughness = example.gather, line, example.roughness
        self.kept, events, self.steep = map(
            line.flatten, (example.kept, example.events, example.steep)
        )
        self.data = line.flatten(gather.samples)
        self.noises = np.array([self.data - self.kept, self.data - events])
        """Without and with random=y."""
        places = np.rint((line.traveltimes - gather.t0) / gather.dt).astype(int)
        places = np.clip(places, 0, gather.nsamples - 1)
        inside, outside, barren = (
            np.take_along_axis(zone, places, 1)
            for zone in (example.inside, example.outside, example.barren)
        )
        # Stretched samples count for less, and the line's gain is undone.
        plain = np.gradient(line.traveltimes, gather.dt, axis=1) * line.known
        plain = (plain / line.gain[places] ** 2).astype(np.float32)
        gained = plain * example.weight[places].astype(np.float32) ** 2
        self.regions = self._regions(plain, gained, inside, outside)
        self.in_cone = gained * inside
        self.barren = np.sqrt(self.in_cone * barren)
        """Amplitude weights."""

        self.cells, of_events = (
            line.spectra.forward(x) / line.deviation for x in (self.kept, events)
        )
        self.powers = power(self.cells)
        coherent, rest = (_by_window(power(x)) for x in (of_events, self.cells - of_events))
        self.presence = coherent / (coherent + rest + 0.03 * _by_window(line.level.spectrum[None]))

    def score(self, noises: Array) -> tuple[float, Array, list[float]]:
        """The loss of the two estimates of the noise, its gradient in them, and each figure."""
        errors, gradients = noises - self.noises, np.zeros_like(noises)
        loss, scores = 0.0, []
        for region in self.regions:
            index = int(region.is_random)
            weighted = region.weights * errors[index]
            error = float(np.vdot(weighted, errors[index])) + region.floor
            # Smooth gathers have smaller errors, and would otherwise count for little.
            term = region.importance * (1.8 - 0.8 * self.roughness) * min(error, 4) ** _EXPONENT
            loss += term / _EXPONENT
            gradients[index] += 2 * term / error * weighted
            scores.append(-10 * np.log10(error))

        lost = continuity = np.nan
        if (energy := float(np.vdot(self.in_cone * self.steep, self.steep))) > 0:
            # Where little of them lies in the cone, the share is mostly chance.
            energy += 0.003 * float(np.vdot(self.in_cone * self.kept, self.kept))
            lost = float(np.vdot(self.in_cone * self.steep, errors[0])) / energy
            loss += _STEEP_WEIGHT * min(lost**2, 1)
            if abs(lost) < 1:
                gradients[0] += 2 * _STEEP_WEIGHT * lost / energy * self.in_cone * self.steep
        if np.count_nonzero(self.barren) > 0.02 * self.barren.size:
            continuity, of_output = self._continuity(self.data - noises[0])
            loss += _CONTINUITY_WEIGHT * max(continuity, 0) ** 2
            gradients[0] -= 2 * _CONTINUITY_WEIGHT * max(continuity, 0) * of_output
        return loss, gradients, [*scores, lost, continuity]

    def belief_loss(self, backend: TorchBackend, stage: Stage, output: Array) -> torch.Tensor:
        shared = np.maximum(_by_window((output * self.cells.conj()).real), 0)
        fidelity = shared**2 / (_by_window(power(output)) * _by_window(self.powers) + 1e-12)
        local = smooth(self.powers, 1.5, 0.3, 0.7) + np.float32(0.1 * FAINTEST)
        level = np.clip(stage.bands.mean(np.log(local / self.line.level.spectrum)), *_LOG_LEVELS)
        beliefs, tensor = stage.beliefs, backend.tensor
        losses = functional.huber_loss(beliefs.level, tensor(level), reduction="none").mean(-1)
        for odds, target in ((beliefs.presence, self.presence), (beliefs.fidelity, fidelity)):
            target = tensor(np.clip(target, 0, 1))
            losses = losses + 2 * functional.binary_cross_entropy_with_logits(
                odds, target, reduction="none"
            )
        coverage = self.line.coverage
        return (losses * tensor(coverage / (coverage.sum() + 1))).sum()

    def _continuity(self, output: Array) -> tuple[float, Array]:
        """The correlation of nearby traces in the barren part of the cone, and its gradient."""
        output = self.barren * output
        neighbours = np.zeros_like(output)
        for lag in _LAGS:
            neighbours[lag:] += output[:-lag] / (2 * len(_LAGS))
            neighbours[:-lag] += output[lag:] / (2 * len(_LAGS))
        faint = _FAINT_OUTPUT * np.sum((self.barren * self.kept) ** 2)
        energy = float(np.vdot(output, output) + faint) + 1e-20
        correlation = float(np.vdot(output, neighbours)) / energy
        return correlation, 2 * self.barren * (neighbours - correlation * output) / energy

    def _regions(self, plain: Array, gained: Array, inside: Array, outside: Array) -> list[_Region]:
        noise = np.float32(_MARGIN) * self.noises[0] ** 2
        signal = self.kept**2 + noise
        usual = np.vdot(gained, signal - np.float32(0.99) * noise) / max(self.line.known.sum(), 1)

        def relative(weights: Array) -> Array:
            # A region of few samples, or of silence, is measured against the record's usual level.
            least = usual * (0.05 * np.count_nonzero(weights) + 300) + 1e-20
            return np.asarray(weights / np.float32(np.vdot(weights, signal) + least))

        whole = plain / np.float32(np.vdot(plain, signal) + 1e-20)
        return [
            _Region(1.0, relative(gained * inside), 2e-3),
            _Region(0.6, relative(gained * outside), 1e-4),
            _Region(0.4, (whole + relative(gained)) / 2, 5e-4),
            _Region(0.8 - 0.6 * self.roughness, relative(gained), 1e-3, is_random=True),
        ]


def _by_window(values: Array) -> Array:
    """(traces, frames): the sum over frequency, averaged over a few traces."""
    return smooth(values.sum(axis=-1), 2.5, 0.4)


def _mirrored(example: Example) -> Example:
    names = "kept", "events", "steep", "inside", "outside", "barren"
    panels = {name: getattr(example, name)[::-1] for name in names}
    return replace(example, gather=mirrored(example.gather), **panels)


def _line(example: Example, chance: Chance) -> Line:
    """Flattened as in use: along a pick, or a processor's somewhat wrong velocity."""
    gather = example.gather
    assert gather.velocity is not None
    # Without reflections there is no velocity to know.
    has_none = rms(example.kept) < 1e-3 * rms(gather.samples) or example.barren.mean() > 0.5
    if chance.happens(0.3) or has_none:
        alignment = align(gather, pick_at_scale(gather).at(gather.times))
    else:
        error = chance.field((gather.nsamples,), (0.3 / gather.dt,)) + chance.normal(1)
        error *= chance.scale(0.003, 0.02 + 0.05 * example.roughness)
        if chance.happens(0.05):  # A pick that has followed head waves or multiples.
            error += chance.between(-0.4, 0.8) * np.exp(-gather.times / chance.scale(0.7, 4))
        is_aligned = chance.happens(1 - 0.4 * example.roughness)
        alignment = (align if is_aligned else normal_moveout)(
            gather, gather.velocity * np.exp(error)
        )
    is_short = np.abs(gather.offsets).max() < 1800
    covers_top = chance.happens(0.6 - 0.45 * example.roughness) and is_short
    return Line(alignment, gather.recorded, covers_top)
