"""The default preset: the U-Net draws a few traces, the nodes, and those between are interpolated.

Its image is then a hundredth of the gather's size. The misfit is weighted by the residual's own
spectrum, and traces that are held out of it say when to stop.
"""

import numpy as np
import torch
from torch import Tensor

from groundroll.gather import Array, Gather
from groundroll.methods.dipsep.unet import UNet
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.methods.neural.training import Plateau, Training, to_array
from groundroll.operators.gaussian import smooth

_CHANNELS, _LEARNING_RATE = (48, 48, 32), 1e-2
_SAMPLES_PER_PIXEL = 8
_TRACES_PER_NODE, _MAX_NODES_PER_LINE, _MAX_NODES = 5, 8, 36
_HOLD_OUT_EVERY = 8  # Traces.
# Iterations at which the fit is validated and reweighted. Until the first, the weights are those of
# the running mean's residual.
_VALIDATE_FROM, _VALIDATE_EVERY = 30, 10
_MEAN_TRACES, _MEAN_PASSES = 8.0, 4  # The running mean's standard deviation, and its reweightings.
# Weights are divided by this power of their local mean. Clean cells then count more, but by less
# than their inverse variance, or the network would never get to the rest.
_LEVELLING = 0.55
_DAMPING = 0.03  # Of the output's power, relative to the expected level.
# Times that. A muted window has no level, and its damping would swamp every other gradient.
_MOST_DAMPING = 10.0


class FastTarget:
    """Flattened short-time spectra, with the loss sum(weight |fit - data|^2 + damping |fit|^2)."""

    most, jitter = 300, 0.4  # Iterations; and the standard deviation of the noise on the input.
    adam_eps = 1e-6  # Gradients this small are rounding, on which Adam would take full steps.
    adam_memory, output_memory = 0.99, 0.9  # Adam's beta2; and the decay of the outputs' mean.

    def __init__(
        self, flat: FlatSpectra, level: Array, training: Training, rate: float | None
    ) -> None:
        """``level`` is the power that the flat events are expected to have."""
        self.flat, self.level, self._tensor = flat, level, training.tensor
        self._amplitude = np.sqrt(smooth(level, 1, 1))
        self._data = training.tensor(flat.cells / self._amplitude)
        self._between = training.tensor(_interpolation(flat.gather))
        self._held_out = np.zeros((flat.gather.ntraces, 1, 1), bool)
        self._held_out[np.flatnonzero(flat.gather.live)[2:-1:_HOLD_OUT_EVERY]] = True
        # Held-out traces share their neighbours' coherent noise, so only their quiet cells count.
        validation = self._held_out if self._held_out.any() else ~self._held_out
        self._validation = validation * flat.known * np.minimum(4 * level / flat.noise(), 1)
        self._weigh(running_mean(flat, level))

        frames, frequencies = level.shape
        self._hop = frequencies - 1
        taper = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._window = training.tensor(taper / np.linalg.norm(taper))
        self.network = UNet(_CHANNELS, _SAMPLES_PER_PIXEL, last_size=1)
        for weights in self.network.last.parameters():
            torch.nn.init.zeros_(weights)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        pixels = -(-(frames + 1) * self._hop // _SAMPLES_PER_PIXEL)
        self.code = self.network.smooth_input(self._between.shape[1], pixels)
        self.rate = rate or _LEARNING_RATE
        self.plateau = Plateau(patience=40, gain=0.005)

    def loss(self, output: Tensor) -> Tensor:
        cells = self._cells(output)
        return (self._weight * (cells - self._data).square() + self._damping * cells.square()).sum()

    def validate(self, iteration: int, image: Array) -> float | None:
        """Every few iterations, reweight by the image's residual and return its held-out misfit."""
        if iteration % _VALIDATE_EVERY or iteration < _VALIDATE_FROM:
            return None
        fit = self._fit(image)
        self._weigh(fit)
        return self.flat.misfit(fit, self._validation)

    def recorded(self, image: Array) -> Array:
        return self.flat.recorded(self._fit(image))

    def _fit(self, image: Array) -> Array:
        parts = to_array(self._cells(self._tensor(image)))
        return np.asarray(parts.view(np.complex64)[..., 0] * self._amplitude)

    def _cells(self, image: Tensor) -> Tensor:
        """Return each trace's short-time spectra, in units of the amplitude expected there."""
        nodes = image.permute(1, 2, 0).flatten(1).unfold(1, 2 * self._hop, self._hop)
        spectra = torch.fft.rfft(nodes[:, : len(self.level)] * self._window)
        return torch.tensordot(self._between, torch.view_as_real(spectra), 1)

    def _weigh(self, fit: Array) -> None:
        """Weight each cell by the inverse of its residual's power, levelled."""
        noise = self.flat.noise(fit) + 1e-3 * self.level
        weight = self.flat.known * ~self._held_out * self._amplitude**2 / noise
        levelling = (1 + _TRACES_PER_NODE * smooth(weight, _MEAN_TRACES)) ** -_LEVELLING
        levelling /= (weight * levelling).sum() + 1e-9
        self._weight = self._tensor((weight * levelling)[..., None])
        damping = _DAMPING * levelling * np.minimum(self._amplitude**2 / self.level, _MOST_DAMPING)
        self._damping = self._tensor(damping[..., None])


def running_mean(flat: FlatSpectra, level: Array) -> Array:
    """Estimate flat events with no network: a mean across traces, in which noise counts little."""
    fit, count = np.zeros_like(flat.cells), 2.5 * _MEAN_TRACES
    for _ in range(_MEAN_PASSES):
        weight = flat.known * level / (flat.noise(fit) + 1e-3 * level)
        fit = smooth(weight * flat.cells, _MEAN_TRACES) / (smooth(weight, _MEAN_TRACES) + 1 / count)
    return fit


def _interpolation(gather: Gather) -> Array:
    """Return the (traces, nodes) matrix of linear interpolation along each line.

    The lines' nodes lie end to end, and alternate lines run backwards.
    """
    lines = gather.line_traces
    most_nodes = max(min(_MAX_NODES_PER_LINE, _MAX_NODES // len(lines)), 4)
    places, first = np.empty(gather.ntraces), 0
    for index, traces in enumerate(lines):
        count = int(np.clip(round(gather.live[traces].sum() / _TRACES_PER_NODE), 2, most_nodes))
        along = gather.positions[traces] * (-1) ** index
        places[traces] = first + (count - 1) * (along - along.min()) / (np.ptp(along) or 1)
        first += count
    return np.maximum(1 - np.abs(places[:, None] - np.arange(first)), 0)
