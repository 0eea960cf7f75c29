"""The default preset: a separable network, fitted to short-time spectra by a weighted misfit.

An epoch takes a few gradient steps in the sine layers, each with the last layer solved exactly.
The residual then gives the next epoch's weights, and the last layer the reflections' power.
"""

from functools import partial

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.coordinates import coordinate_grid, neighbour_pairs
from groundroll.methods.inrsep.separable import FeatureNetwork, LastLayer
from groundroll.methods.neural.adam import Adam
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.methods.neural.training import Plateau, Training, to_array
from groundroll.operators.gaussian import smooth

_OMEGA0, _LEARNING_RATE, _MU, _WIDTH, _DEPTH, _FEATURES = 8.0, 1e-3, 0.3, 32, 2, 12
# The misfit rises at first, while the prior stops the last layer fitting noise.
_FEWEST_EPOCHS, _MOST_EPOCHS, _STEPS = 7, 14, 6
# Noise is correlated from trace to trace, so each cell says less than its power suggests.
_NOISE_INFLATION = 1.5
_CHANCE_GRADIENT = 100.0  # Of the log likelihood. Adam would take full steps on smaller ones.
_BEST_FIT = 1e-4  # No trace is trusted to better than 40 dB.
_STRENGTHS = (1e-4, 10.0)  # The reflections' power, over the quiet level.


def fit(gather: Gather, velocity: Array, options: InrsepOptions, training: Training) -> Array:
    """Returns the reflections."""
    flat, most = FlatSpectra.after_nmo(gather, velocity), options.epochs or _MOST_EPOCHS
    size = options.width or _WIDTH, options.depth or _DEPTH, _FEATURES
    network = training.begin("reflections", FeatureNetwork(*size, options.omega0 or _OMEGA0), most)
    optimiser = Adam(network, options.lr or _LEARNING_RATE, 0.99, _CHANCE_GRADIENT)

    times = flat.spectra.times - flat.spectra.times.mean()
    # Two seconds to the unit; a short record changes no less within its length.
    coordinates = training.tensor(coordinate_grid(gather, times / min(2.0, 1.5 * np.ptp(times))))
    first, second, pair_weights = neighbour_pairs(gather)
    mu = _MU if options.mu is None else options.mu
    stiffness = training.tensor(np.sqrt(mu * pair_weights)[:, None])

    strength = level = flat.level()
    noise, plateau = flat.noise(), Plateau(patience=3, gain=5e-3)
    for epoch in range(1, most + 1):
        # In units of the reflections' amplitude, with traces last.
        amplitude = np.sqrt(strength)
        weight = flat.known * strength / (_NOISE_INFLATION * noise + _BEST_FIT * strength)
        weights = training.tensor(weight.transpose(1, 2, 0))
        data = training.tensor((flat.cells / amplitude).transpose(1, 2, 0))
        for _ in range(_STEPS):
            features = network(coordinates)
            slopes = stiffness * (features[:, second] - features[:, first])
            layer = LastLayer(features, slopes, data, weights)
            layer.loss().backward()
            optimiser.step()

        parts, spread = map(to_array, layer.fit())
        fitted, variance = parts.view(np.complex64)[..., 0] * amplitude, spread * strength
        # Counting the fit's variance as noise stops a cell that fits itself from gaining weight.
        noise = flat.noise(fitted, variance)
        used, determined = map(to_array, layer.evidence())
        strength = smooth(used * strength, 0.4, 0.7) / smooth(determined, 0.4, 0.7)
        strength = np.clip(strength, *np.multiply.outer(_STRENGTHS, level), dtype=np.float32)

        misfit = flat.misfit(fitted, flat.known)
        loss = misfit * (1 + used.sum() / max(flat.known.sum() * used.shape[1], 1))
        training.record(epoch, float(loss), misfit, partial(flat.recorded, fitted, variance))
        if not options.epochs and epoch >= _FEWEST_EPOCHS and plateau.reached(epoch, loss):
            break
    return training.end(flat.recorded(fitted, variance))
