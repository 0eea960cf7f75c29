"""The method as published: a U-Net draws the whole flattened gather, its lines side by side."""

import numpy as np
from scipy.ndimage import median_filter
from torch import Tensor

from groundroll.gather import Array
from groundroll.methods.dipsep.unet import UNet
from groundroll.methods.neural import PAPER_CHANNELS
from groundroll.methods.neural.flattening import FlatSamples
from groundroll.methods.neural.training import Plateau, Training

_LEARNING_RATE = 5e-4
_MEDIAN_TRACES = 21


class PaperTarget:
    """The flattened samples, with the loss of the paper's equation 7 or 8.

    The authors stop by eye, once the flat events are in. Here the iterate kept is the one nearest
    a running median across the traces, which holds those events and little else.
    """

    most, jitter = 2500, 0.1  # Iterations; and the standard deviation of the noise on the input.
    adam_eps = 1e-8
    adam_memory, output_memory = 0.999, 0.0

    def __init__(self, flat: FlatSamples, training: Training, rate: float | None) -> None:
        self.network = UNet(PAPER_CHANNELS)
        self.code = self.network.random_input(*flat.target.shape)
        self.rate = rate or _LEARNING_RATE
        self.plateau = Plateau(patience=300, gain=0.01)
        self._flat, self._nflat = flat, flat.target.shape[1]
        self._target, self._known = training.tensor(flat.target), training.tensor(flat.known)
        self._events = median_filter(flat.target, (_MEDIAN_TRACES, 1), mode="mirror")

    def loss(self, output: Tensor) -> Tensor:
        return (self._known * (output[0, :, : self._nflat] - self._target)).square().mean()

    def validate(self, iteration: int, image: Array) -> float:
        return np.square(self._flat.known * (image[0, :, : self._nflat] - self._events)).mean()

    def recorded(self, image: Array) -> Array:
        return self._flat.recorded(image[0, :, : self._nflat])
