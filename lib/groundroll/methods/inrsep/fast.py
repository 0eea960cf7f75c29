"""The default preset: a separable network, fitted to short-time spectra by a weighted misfit.

An epoch takes a few gradient steps in the sine layers, each with the last layer solved exactly.
The residual then gives the next epoch's weights, and the last layer the reflections' power.
"""

from functools import partial

import numpy as np

from groundroll.analysis.scale import time_scale
from groundroll.gather import Array
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.coordinates import coordinate_grid, neighbour_pairs
from groundroll.methods.inrsep.separable import FeatureNetwork, LastLayer
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.methods.neural.training import Adam, Plateau, Training, to_array
from groundroll.methods.strands import strand_count
from groundroll.operators.gaussian import smooth

_OMEGA0, _LEARNING_RATE, _MU, _WIDTH, _DEPTH = 8.0, 1e-3, 0.3, 32, 2  # The options' defaults.
_FEATURES = 12
_MIDDLE_TIME, _TIME_UNIT = 1.5, 2.0  # Standard s: the zero and the unit of the network's time.
# The misfit rises at first, while the prior stops the last layer fitting noise.
_MIN_EPOCHS, _MAX_EPOCHS, _STEPS = 7, 14, 6
_NOISE_GRADIENT = 100.0  # Of the log likelihood. Adam would take full steps on smaller ones.
_BEST_FIT = 1e-4  # No trace is trusted to better than 40 dB.
_POWER_RANGE = (1e-4, 10.0)  # The reflections' power, over the quiet level.


def fit(flat: FlatSpectra, options: InrsepOptions, training: Training) -> Array:
    """Fit the separable network to the gather after NMO, and return the reflections."""
    gather, most = flat.gather, options.epochs or _MAX_EPOCHS
    size = options.width or _WIDTH, options.depth or _DEPTH, _FEATURES
    network = training.begin("reflections", FeatureNetwork(*size, options.omega0 or _OMEGA0), most)
    optimiser = Adam(network, options.lr or _LEARNING_RATE, 0.99, _NOISE_GRADIENT)

    times = (flat.spectra.times - max(gather.t0, 0)) / time_scale(gather) - _MIDDLE_TIME
    coordinates = training.tensor(coordinate_grid(gather, times / _TIME_UNIT))
    first, second, pair_weights = neighbour_pairs(gather)
    mu = _MU if options.mu is None else options.mu
    derivative_weights = training.tensor(np.sqrt(mu * pair_weights)[:, None])

    # Close traces share their ground roll, so together they count as one.
    counts = flat.known / strand_count(gather)
    signal_power = level = flat.level()
    noise, plateau = flat.noise(), Plateau(patience=3, gain=5e-3)
    for epoch in range(1, most + 1):
        # In units of the reflections' amplitude, with traces last.
        amplitude = np.sqrt(signal_power)
        weight = counts * signal_power / (noise + _BEST_FIT * signal_power)
        weights = training.tensor(weight.transpose(1, 2, 0))
        data = training.tensor((flat.cells / amplitude).transpose(1, 2, 0))
        for _ in range(_STEPS):
            features = network(coordinates)
            slopes = derivative_weights * (features[:, second] - features[:, first])
            layer = LastLayer(features, slopes, data, weights)
            layer.loss().backward()
            optimiser.step()

        parts, unit_variance = map(to_array, layer.fit())
        fitted = parts.view(np.complex64)[..., 0] * amplitude
        variance = unit_variance * signal_power
        # Counting the fit's variance as noise stops a cell that fits itself from gaining weight.
        noise = flat.noise(fitted, variance)
        prior_terms, determined = map(to_array, layer.evidence())
        signal_power = smooth(prior_terms * signal_power, 0.4, 0.7) / smooth(determined, 0.4, 0.7)
        lowest, highest = np.multiply.outer(_POWER_RANGE, level)
        signal_power = np.clip(signal_power, lowest, highest, dtype=np.float32)

        misfit = flat.misfit(fitted, flat.known)
        loss = misfit * (1 + prior_terms.sum() / max(flat.known.sum() * prior_terms.shape[1], 1))
        training.record(epoch, float(loss), misfit, partial(flat.recorded, fitted, variance))
        if not options.epochs and epoch >= _MIN_EPOCHS and plateau.reached(epoch, loss):
            break
    return training.end(flat.recorded(fitted, variance))
