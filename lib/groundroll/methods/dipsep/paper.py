"""The method as published: a U-Net draws the whole flattened gather, and is stopped early."""

from functools import partial

import numpy as np
import torch
from scipy.ndimage import median_filter

from groundroll.gather import Array, Gather
from groundroll.methods.dipsep import DipsepOptions
from groundroll.networks import PAPER_CHANNELS
from groundroll.networks.adam import Adam
from groundroll.networks.flattening import Flattened
from groundroll.networks.stopping import Plateau
from groundroll.networks.training import Training, to_array
from groundroll.networks.unet import UNet
from groundroll.networks.unfolding import lead_samples
from groundroll.operators.moveout import Moveout

_LEARNING_RATE, _INPUT_JITTER, _MOST_ITERATIONS = 5e-4, 0.1, 2500
# Seconds kept before the LMO line, so that the front of a wavelet on it is not cut off.
_LEAD = 0.2
_MEDIAN_TRACES = 21


class PaperStages:
    def __init__(self, options: DipsepOptions, training: Training) -> None:
        self._options, self._training = options, training

    def ground_roll(self, stage: str, gather: Gather, vlmo: float, niter: int | None) -> Array:
        lead = min(round(_LEAD / gather.dt), gather.nsamples)
        return self._extract(stage, gather, Moveout.lmo(gather, vlmo, pad=lead), niter)

    def reflections(self, gather: Gather, velocity: Array, niter: int | None) -> Array:
        moveout = Moveout.nmo(gather, velocity, pad=lead_samples(gather))
        return self._extract("reflections", gather, moveout, niter)

    def _extract(self, stage: str, gather: Gather, moveout: Moveout, niter: int | None) -> Array:
        """The paper's equation 7 or 8, with a shot's lines side by side in one image.

        The authors stop by eye, once the flat events are in. Here the iterate kept is the one
        nearest a running median across the traces, which holds those events and little else.
        """
        training, most = self._training, niter or _MOST_ITERATIONS
        flat = Flattened(gather, moveout, self._options.returns_by_adjoint)
        network = UNet(PAPER_CHANNELS)
        code = network.random_input(*flat.target.shape)
        training.begin(stage, network, most)
        optimiser = Adam(network, self._options.lr or _LEARNING_RATE)
        target, known = training.tensor(flat.target), training.tensor(flat.known)
        flat_events = median_filter(flat.target, (_MEDIAN_TRACES, 1), mode="mirror")

        kept = np.zeros_like(flat.target)
        plateau = Plateau(patience=300, gain=0.01)
        for iteration in range(1, most + 1):
            jittered = (code + _INPUT_JITTER * torch.randn_like(code)).to(training.device)
            output = network(jittered)[0, 0, :, : target.shape[1]]
            loss = (known * (output - target)).square().mean()
            loss.backward()
            optimiser.step()
            image = to_array(output)
            training.record(iteration, loss.item(), loss.item(), partial(flat.recorded, image))
            done = plateau.reached(iteration, np.square(flat.known * (image - flat_events)).mean())
            if niter or plateau.is_lowest:
                kept = image
            if done and not niter:
                break
        return training.end(flat.recorded(kept))
