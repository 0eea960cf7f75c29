"""The method as published: one sine network of (time, offset), fitted to the gather after NMO."""

import numpy as np
import torch

from groundroll.gather import Array, Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.coordinates import coordinate_grid, line_indices, normalised
from groundroll.methods.inrsep.siren import Siren
from groundroll.methods.neural.flattening import FlatSamples, lead_samples
from groundroll.methods.neural.training import Adam, Plateau, Training, to_array
from groundroll.operators.moveout import Moveout

_OMEGA0, _LEARNING_RATE = 30.0, 1e-4
# The paper gives none of these. On its example, the objective's exact minimum is best near this mu.
_MU, _WIDTH, _DEPTH = 200.0, 128, 3
_MAX_EPOCHS = 5000
# Activations held at once. On a CPU they should stay in the cache; a GPU needs filling.
_CPU_BLOCK, _GPU_BLOCK = 2**18, 2**26


def fit(gather: Gather, velocity: Array, options: InrsepOptions, training: Training) -> Array:
    """Minimise the paper's equation 6 by full-batch Adam, and return the reflections.

    It is the mean of (f - d)^2 + mu (D f)^2, where D is the difference of neighbouring traces.
    """
    moveout = Moveout.nmo(gather, velocity, pad=lead_samples(gather))
    flat = FlatSamples(gather, moveout, options.returns_by_adjoint)
    mu = _MU if options.mu is None else options.mu
    width, most = options.width or _WIDTH, options.epochs or _MAX_EPOCHS
    network = Siren(3, width, options.depth or _DEPTH, 1, options.omega0 or _OMEGA0)
    training.begin("reflections", network, most)
    optimiser = Adam(network, options.lr or _LEARNING_RATE)

    # Times are rows here: the penalty couples only traces, so blocks of rows sum to the full batch.
    target, known = training.tensor(flat.target.T), training.tensor(flat.known.T)
    neighbours = training.tensor(np.diff(line_indices(gather)) == 0)
    coordinates = training.tensor(coordinate_grid(gather, normalised(np.arange(moveout.nflat))))
    block = _CPU_BLOCK if training.device.type == "cpu" else _GPU_BLOCK
    step = max(block // (width * gather.ntraces), 1)
    output = torch.zeros_like(target)

    def reflections() -> Array:
        return flat.recorded(to_array(output).T)

    plateau = Plateau(patience=100, gain=2e-3)
    for epoch in range(1, most + 1):
        sums = torch.zeros(2, device=training.device)
        for start in range(0, moveout.nflat, step):
            rows = slice(start, start + step)
            values = network(coordinates[rows])[..., 0]
            misfit = (known[rows] * (values - target[rows])).square().sum() / target.numel()
            roughness = (neighbours * values.diff(dim=1)).square().sum() / target.numel()
            loss = misfit + mu * roughness
            loss.backward()
            output[rows] = values.detach()
            sums += torch.stack([loss, misfit]).detach()
        optimiser.step()
        total, data_term = sums.tolist()
        training.record(epoch, total, data_term, reflections)
        if not options.epochs and plateau.reached(epoch, total):
            break
    return training.end(reflections())
