"""The default preset: the U-Net draws short-time spectra at a few nodes along each line.

Its image is then a hundredth of the gather's size. The misfit is weighted by the residual's own
spectrum, and traces that are held out of it say when to stop.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch

from groundroll.analysis.modes import Mode
from groundroll.gather import Array, Gather
from groundroll.methods.dipsep import DipsepOptions
from groundroll.methods.dipsep.lmo import DispersiveMoveout
from groundroll.methods.dipsep.target import Target
from groundroll.networks import spectra
from groundroll.networks.adam import Adam
from groundroll.networks.restoring import no_louder_than
from groundroll.networks.stopping import Plateau
from groundroll.networks.training import Training, to_array
from groundroll.networks.unet import UNet
from groundroll.networks.unfolding import hyperbolas, moveout_along, unfolded
from groundroll.operators.bandpass import ramp
from groundroll.operators.moveout import Moveout

_CHANNELS = (48, 48, 32)
_LEARNING_RATE, _INPUT_JITTER = 1e-2, 0.1
# Left longer, the second stage draws scattered noise, which held-out traces share.
_MOST_FOR_GROUND_ROLL, _MOST_FOR_REFLECTIONS = 600, 200
# Until the first of these, the weights are those of a robust stack.
_REWEIGHT_FROM, _REWEIGHT_EVERY = 50, 10
# The result is a running mean of the outputs, which smooths away the optimiser's jitter.
_MEMORY = 0.9


class FastStages:
    def __init__(self, options: DipsepOptions, training: Training, modes: Sequence[Mode]) -> None:
        self._options, self._training, self._modes = options, training, modes

    def ground_roll(self, stage: str, gather: Gather, vlmo: float, niter: int | None) -> Array:
        moveout = DispersiveMoveout(gather, vlmo, self._modes)
        target = Target(gather, moveout.flatten(gather.samples), moveout.known)
        return self._extract(
            stage, target, lambda flat: _present(gather, moveout.model(flat)), niter
        )

    def reflections(self, gather: Gather, velocity: Array, niter: int | None) -> Array:
        target, moveout = _after_nmo(gather, velocity)
        return self._extract("reflections", target, moveout.model, niter)

    def _extract(
        self, stage: str, target: Target, back: Callable[[Array], Array], niter: int | None
    ) -> Array:
        training = self._training
        most = niter or (_MOST_FOR_REFLECTIONS if stage == "reflections" else _MOST_FOR_GROUND_ROLL)
        nodes, frames, frequencies = target.image_shape
        network = UNet(_CHANNELS, 2 * frequencies, last_size=1)
        code = _random_input(network, nodes, frames)
        for weights in network.last.parameters():
            torch.nn.init.zeros_(weights)
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        training.begin(stage, network, most)
        optimiser = Adam(network, self._options.lr or _LEARNING_RATE, memory=0.99)

        def recorded(image: Array) -> Array:
            return back(target.traces(image))

        mean = kept = np.zeros((nodes, frames, 2 * frequencies), np.float32)
        plateau = Plateau(patience=50, gain=0.01)
        for iteration in range(1, most + 1):
            jittered = (code + _INPUT_JITTER * torch.randn_like(code)).to(training.device)
            output = network(jittered)[0, :, :, :frames].permute(1, 2, 0)
            image = np.ascontiguousarray(to_array(output))
            loss, gradient = target.misfit(image)
            output.backward(training.tensor(gradient))
            optimiser.step()
            mean = image + min(_MEMORY, 1 - 1 / iteration) * (mean - image)
            training.record(iteration, loss, loss, partial(recorded, mean))
            if iteration % _REWEIGHT_EVERY == 0 and iteration >= _REWEIGHT_FROM:
                done = plateau.reached(iteration, target.reweight(mean))
                if plateau.is_lowest:
                    kept = mean
                if done and not niter:
                    break
        return training.end(recorded(mean if niter else kept))


def _present(gather: Gather, wave: Array) -> Array:
    """The wave, faded where the gather does not hold it: a smooth image runs on past its end."""
    transform = spectra.transform_for(gather, gather.nsamples)
    drawn, data = transform.forward(wave), transform.forward(gather.samples)
    shared, own = (
        spectra.smoothed(values, 0, 0, 1, 1, 2)
        for values in ((drawn.conj() * data).real, spectra.power(drawn))
    )
    faded = transform.inverse(drawn * ramp(shared / (own + 1e-30), 0.2, 0.7).astype(np.float32))
    return no_louder_than(gather, faded)


def _random_input(network: UNet, nodes: int, frames: int) -> torch.Tensor:
    """Random along time but smooth along the nodes, so that flat events are the easiest to draw."""
    columns = network.random_input(1, frames)
    phases, rates = torch.pi * (2 * torch.rand(2, 1, network.inputs, 1, 1) - 1)
    waves = torch.sin(phases + rates * torch.linspace(-1, 1, nodes)[:, None])
    return (columns + 0.5 * waves).contiguous(memory_format=torch.channels_last)


def rough_reflections(gather: Gather, velocity: Array) -> Array:
    """Taken out before the first stage, where aliased reflections would look like ground roll."""
    target, moveout = _after_nmo(gather, velocity)
    return moveout.model(target.traces(target.stack)) * gather.recorded


def _after_nmo(gather: Gather, velocity: Array) -> tuple[Target, Moveout]:
    traveltimes = unfolded(hyperbolas(gather, velocity), gather.dt)
    moveout = moveout_along(gather, traveltimes)
    known = moveout.flatten(gather.recorded.astype(np.float32)) > 0.5
    return Target(gather, moveout.flatten(gather.samples), known, traveltimes), moveout
