"""The default preset: a separable network, with a weighted misfit and a residual moveout.

Each epoch flattens the gather, estimates the noise from the last residual, solves the last layer
exactly, and then takes a few gradient steps in the sine layers.
"""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from groundroll.gather import Array, Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.last_layer import LastLayer, Prior
from groundroll.methods.inrsep.network import FeatureNetwork
from groundroll.methods.inrsep.receivers import ReceiverTerms
from groundroll.networks import spectra
from groundroll.networks.stopping import Plateau
from groundroll.networks.training import Training
from groundroll.networks.unfolding import hyperbolas, moveout_along, stretch_gain, unfolded
from groundroll.operators.moveout import Moveout
from groundroll.operators.stft import ShortTimeTransform

# The loss rises at first, while the prior stops the last layer fitting noise.
_FEWEST_EPOCHS, _MOST_EPOCHS = 7, 30
_EPOCHS_BEFORE_STATICS = 3
# Noise is correlated from trace to trace, so each cell says less than its power suggests.
_NOISE_INFLATION = 1.5
# No trace is trusted to better than 40 dB.
_BEST_FIT = 1e-4


def fit(gather: Gather, velocity: Array, options: InrsepOptions, training: Training) -> Array:
    """Returns the reflections."""
    traveltimes = hyperbolas(gather, velocity)
    transform = spectra.transform_for(gather, traveltimes.shape[1])
    omegas = (2 * np.pi * transform.frequencies(gather.dt)).astype(np.float32)
    most = options.epochs or _MOST_EPOCHS
    network = FeatureNetwork(gather, transform.centres * gather.dt, options, training, most)
    receivers = ReceiverTerms(gather)
    slopes = np.gradient(unfolded(traveltimes, gather.dt), axis=1) if gather.nsamples > 1 else 1
    slopes = slopes / gather.dt

    prior = None
    fitted = variance = np.zeros((), np.float32)
    plateau = Plateau(patience=3, gain=5e-3)
    for epoch in range(1, most + 1):
        shifts = slopes * _at_samples(network.shifts, transform) + receivers.statics[:, None]
        corrected = unfolded(traveltimes + shifts, gather.dt)
        moveout = moveout_along(gather, corrected)
        data, known = _flattened(gather, moveout, transform)
        noise = spectra.noise_power(spectra.power(data - fitted) + variance, trace_axis=1)
        if prior is None:
            prior, gain = _first_prior(noise, known, options.mu), np.ones((), np.float32)
        else:
            gain = stretch_gain(corrected / gather.dt, transform, prior.strength)
            gain *= receivers.gains[:, None]
        weight = known / (_NOISE_INFLATION * noise + _BEST_FIT * prior.strength[:, None])

        layer = LastLayer(network.features, network.slopes, prior, data, weight, gain)
        fitted, variance = gain * layer.fit, gain**2 * layer.variance
        misfit = spectra.typical_power(spectra.power(data - fitted), known)
        loss = misfit * (1 + layer.penalty() / max(float(known.sum()) * len(omegas), 1))
        reflections = partial(_recorded, fitted, variance, transform, moveout)
        training.record(epoch, loss, misfit, reflections)
        if epoch == most or (
            not options.epochs and epoch >= _FEWEST_EPOCHS and plateau.reached(epoch, loss)
        ):
            break
        network.train(layer, prior, omegas)
        if epoch > _EPOCHS_BEFORE_STATICS:
            receivers.update(fitted, data, weight, omegas)
        prior = layer.next_prior(adapt_mu=options.mu is None)
    return training.end(reflections())


def _flattened(
    gather: Gather, moveout: Moveout, transform: ShortTimeTransform
) -> tuple[Array, Array]:
    """Short-time spectra as (frames, traces, frequencies), and how far each is recorded."""
    data = transform.forward(moveout.flatten(gather.samples)).swapaxes(0, 1)
    recorded = moveout.flatten(gather.recorded.astype(np.float32)) > 0.5
    return np.ascontiguousarray(data), spectra.coverage(transform, recorded).T[..., None]


def _recorded(
    fitted: Array, variance: Array, transform: ShortTimeTransform, moveout: Moveout
) -> Array:
    """Between reflections that share a window, the fit is only its own error, and is faded."""
    flat = transform.inverse(fitted.swapaxes(0, 1))
    energy = gaussian_filter1d(flat**2, transform.hop / 4)
    error = _at_samples(variance.mean(axis=2), transform)
    return moveout.model(flat * energy / (energy + error + 1e-30))


def _first_prior(level: Array, known: Array, mu: float | None) -> Prior:
    """The quieter traces show how strong the reflections can be."""
    quiet = spectra.quantile_of_known(level.swapaxes(0, 1), known.swapaxes(0, 1) > 0, 0.35)
    return Prior(spectra.positive(quiet), np.full(len(level), 1.0 if mu is None else mu))


def _at_samples(values: Array, transform: ShortTimeTransform) -> Array:
    """(frames, traces) to (traces, samples), linearly."""
    place = np.interp(np.arange(transform.nsamples), transform.centres, np.arange(len(values)))
    before = np.minimum(place.astype(int), len(values) - 2)
    return values.T[:, before] + np.diff(values.T, axis=1)[:, before] * (place - before)
