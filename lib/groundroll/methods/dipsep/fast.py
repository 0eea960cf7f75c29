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
_SAMPLES_A_PIXEL = 8
_TRACES_A_NODE, _MOST_NODES_A_LINE, _MOST_NODES = 5, 8, 36
_HOLD_OUT_EVERY = 8
# Until the first of these iterations, the weights are those of the running mean's residual.
_JUDGE_FROM, _JUDGE_EVERY = 30, 10
_MEAN_TRACES, _MEAN_PASSES = 8.0, 4
# Clean cells count more, but by less than they deserve, or the network would never get to the rest.
_LEVELLING = 0.55
_DAMPING = 0.03


class FastTarget:
    most, jitter = 300, 0.4
    adam_memory, output_memory = 0.99, 0.9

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
        # Held-out traces share their neighbours' coherent noise, so only their quiet cells judge.
        judges = self._held_out if self._held_out.any() else ~self._held_out
        self._judges = judges * flat.known * np.minimum(4 * level / flat.noise(), 1)
        self._weigh(running_mean(flat, level))

        frames, frequencies = level.shape
        self._hop = frequencies - 1
        taper = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._window = training.tensor(taper / np.linalg.norm(taper))
        self.network = UNet(_CHANNELS, _SAMPLES_A_PIXEL, last_size=1)
        for weights in self.network.last.parameters():
            torch.nn.init.zeros_(weights)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        pixels = -(-(frames + 1) * self._hop // _SAMPLES_A_PIXEL)
        self.code = self.network.smooth_input(self._between.shape[1], pixels)
        self.rate = rate or _LEARNING_RATE
        self.plateau = Plateau(patience=40, gain=0.005)

    def loss(self, output: Tensor) -> Tensor:
        cells = self._cells(output)
        return (self._weight * (cells - self._data).square() + self._damping * cells.square()).sum()

    def judge(self, iteration: int, image: Array) -> float | None:
        """Now and then, weighs by the image's residual and returns its held-out misfit."""
        if iteration % _JUDGE_EVERY or iteration < _JUDGE_FROM:
            return None
        fit = self._fit(image)
        self._weigh(fit)
        return self.flat.misfit(fit, self._judges)

    def recorded(self, image: Array) -> Array:
        return self.flat.recorded(self._fit(image))

    def _fit(self, image: Array) -> Array:
        parts = to_array(self._cells(self._tensor(image)))
        return np.asarray(parts.view(np.complex64)[..., 0] * self._amplitude)

    def _cells(self, image: Tensor) -> Tensor:
        """Each trace's short-time spectra, in units of the amplitude expected there."""
        nodes = image.permute(1, 2, 0).flatten(1).unfold(1, 2 * self._hop, self._hop)
        spectra = torch.fft.rfft(nodes[:, : len(self.level)] * self._window)
        return torch.tensordot(self._between, torch.view_as_real(spectra), 1)

    def _weigh(self, fit: Array) -> None:
        noise = self.flat.noise(fit) + 1e-3 * self.level
        weight = self.flat.known * ~self._held_out * self._amplitude**2 / noise
        levelling = (1 + _TRACES_A_NODE * smooth(weight, _MEAN_TRACES)) ** -_LEVELLING
        levelling /= (weight * levelling).sum() + 1e-9
        self._weight = self._tensor((weight * levelling)[..., None])
        damping = _DAMPING * levelling * self._amplitude**2 / self.level
        self._damping = self._tensor(damping[..., None])


def running_mean(flat: FlatSpectra, level: Array) -> Array:
    """The flat events without a network: a mean across traces, where noisy cells count little."""
    fit, count = np.zeros_like(flat.cells), 2.5 * _MEAN_TRACES
    for _ in range(_MEAN_PASSES):
        weight = flat.known * level / (flat.noise(fit) + 1e-3 * level)
        fit = smooth(weight * flat.cells, _MEAN_TRACES) / (smooth(weight, _MEAN_TRACES) + 1 / count)
    return fit


def _interpolation(gather: Gather) -> Array:
    """(traces, nodes), linear along each line. Alternate lines run backwards, end to end."""
    lines = gather.line_traces
    most = max(min(_MOST_NODES_A_LINE, _MOST_NODES // len(lines)), 4)
    places, first = np.empty(gather.ntraces), 0
    for index, traces in enumerate(lines):
        count = int(np.clip(round(gather.live[traces].sum() / _TRACES_A_NODE), 2, most))
        along = gather.positions[traces] * (-1) ** index
        places[traces] = first + (count - 1) * (along - along.min()) / (np.ptp(along) or 1)
        first += count
    return np.maximum(1 - np.abs(places[:, None] - np.arange(first)), 0)
