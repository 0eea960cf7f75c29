"""The deep image prior: a U-Net is fed noise, fitted to a target, and stopped early."""

from functools import partial

import numpy as np
import torch

from groundroll.gather import Array
from groundroll.methods.dipsep.fast import FastTarget
from groundroll.methods.dipsep.paper import PaperTarget
from groundroll.methods.neural.training import Adam, Training, to_array


def draw(
    stage: str, target: FastTarget | PaperTarget, training: Training, niter: int | None
) -> Array:
    """Fit the target's U-Net, and return its flat events in recorded time.

    The result is a running mean of the outputs, taken where the target's validation score is best.
    """
    most = niter or target.most
    network = training.begin(stage, target.network, most)
    optimiser = Adam(network, target.rate, target.adam_memory, target.adam_eps)
    mean = kept = np.zeros((), np.float32)
    for iteration in range(1, most + 1):
        jittered = target.code + target.jitter * torch.randn_like(target.code)
        output = network(jittered.to(training.device))[0]
        loss = target.loss(output)
        loss.backward()
        optimiser.step()
        image = to_array(output)
        mean = image + min(target.output_memory, 1 - 1 / iteration) * (mean - image)
        training.record(iteration, loss.item(), loss.item(), partial(target.recorded, mean))
        score = target.validate(iteration, mean)
        is_done = score is not None and target.plateau.reached(iteration, score)
        if niter or (score is not None and target.plateau.is_lowest):
            kept = mean
        if is_done and not niter:
            break
    return training.end(target.recorded(kept))
