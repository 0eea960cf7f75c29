"""What the default U-Net is asked to draw, and how its image is compared with the gather.

An image is (nodes, frames, 2 x frequencies): the real and imaginary parts of short-time spectra,
in units of the amplitude expected there. Each trace lies between two nodes of its line.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter

from groundroll.gather import Array, Gather
from groundroll.networks import spectra
from groundroll.networks.coordinates import normalised
from groundroll.networks.unfolding import stretch_gain

_TRACES_A_NODE, _MOST_NODES_A_LINE, _MOST_NODES = 5, 24, 96
_HOLD_OUT_EVERY = 8
_QUIET_TRACES, _LOUD_TRACES = 0.35, 0.5
_STACK_PASSES = 4
_LEVELLING = 0.7


class Target:
    def __init__(
        self, gather: Gather, flat: Array, known: Array, hyperbolas: Array | None = None
    ) -> None:
        """Reflections come with the ``hyperbolas`` that flattened them, and ground roll without."""
        self._transform = spectra.transform_for(gather, flat.shape[1], overlap=2)
        self._data = self._transform.forward(flat)
        self._known = spectra.coverage(self._transform, known)[..., None]
        self._between = _interpolation(gather)
        self._held_out = np.zeros(gather.ntraces, bool)
        self._held_out[np.flatnonzero(gather.live)[2:-1:_HOLD_OUT_EVERY]] = True
        self._fitted = self._known * ~self._held_out[:, None, None]

        # What is known to change from trace to trace is divided out: decay, or NMO stretch.
        if hyperbolas is None:
            self._gain, share = _trace_levels(gather, flat)[..., None], _LOUD_TRACES
        else:
            strength, _ = self._flat_power(_QUIET_TRACES)
            gain = stretch_gain(hyperbolas / gather.dt, self._transform, strength)
            self._gain, share = gain.swapaxes(0, 1), _QUIET_TRACES
        self._data /= self._gain
        self._strength, self._coherence = self._flat_power(share)
        self._amplitude = np.sqrt(self._strength)
        self.image_shape = self._between.shape[1], *self._strength.shape
        self.stack = self._stack()
        """An image without a network: a robust running mean along the nodes."""
        self.reweight(self.stack)

    def misfit(self, image: Array) -> tuple[float, Array]:
        """The weighted misfit, and its gradient."""
        residual = self._spectra(image) - self._data
        weighted = self._weight * residual
        gradient = 2 * self._to_nodes(weighted.view(np.float32)) * self._amplitude.repeat(2, axis=1)
        return float(np.vdot(residual, weighted).real), gradient

    def reweight(self, image: Array) -> float:
        """Weigh by this image's residual; returns its typical power on the held-out traces."""
        residual = spectra.power(self._spectra(image) - self._data)
        self._weigh(spectra.noise_power(residual))
        judges = self._held_out if self._held_out.any() else ~self._held_out
        return spectra.typical_power(residual[judges], self._known[judges] * self._coherence)

    def traces(self, image: Array) -> Array:
        return self._transform.inverse(self._spectra(image) * self._gain)

    def _stack(self) -> Array:
        noise = spectra.noise_power(spectra.power(self._data))
        for _ in range(_STACK_PASSES):
            weight = self._known * self._strength / (noise + 1e-3 * self._strength)
            total, count = (
                spectra.smoothed(self._to_nodes(values), 0, 0)
                for values in ((weight * self._data).view(np.float32), weight)
            )
            image = total / ((count + 1) * self._amplitude).repeat(2, axis=2)
            noise = spectra.noise_power(spectra.power(self._spectra(image) - self._data))
        return image

    def _to_nodes(self, values: Array) -> Array:
        return (self._between.T @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def _spectra(self, image: Array) -> Array:
        nodes = (image.view(np.complex64) * self._amplitude).view(np.float32)
        values = self._between @ nodes.reshape(len(nodes), -1)
        return values.view(np.complex64).reshape(self._data.shape)

    def _weigh(self, noise: Array) -> None:
        """Noise says which traces to believe. Clean cells count more, but by less than it would
        have them, or the network would never get to the others."""
        weight = self._fitted / (noise + 1e-3 * self._strength)
        nearby = spectra.smoothed(self._to_nodes(weight * self._strength), 0, 0) / _TRACES_A_NODE
        clarity = (self._between @ nearby.reshape(len(nearby), -1)).reshape(weight.shape)
        weight /= (1 + clarity) ** _LEVELLING
        self._weight = weight / np.float32((weight * self._strength).sum() + 1e-30)

    def _flat_power(self, share: float) -> tuple[Array, Array]:
        """(frames, frequencies): no more than most traces hold, nor than neighbours share."""
        noise = spectra.noise_power(spectra.power(self._data))
        usual = spectra.quantile_of_known(noise, self._known > 0, share)
        weights = self._known * usual / np.maximum(noise, usual + 1e-30)
        scaled, weights = (
            values.reshape(len(noise), -1) for values in (weights * self._data, weights)
        )
        # The mean product of different traces about a node: their own power, and noise, drop out.
        nodes = self._between.T
        shared = spectra.power(nodes @ scaled) - nodes.power(2) @ spectra.power(scaled)
        pairs = (nodes @ weights) ** 2 - nodes.power(2) @ weights**2
        coherent = (shared.sum(axis=0) / (pairs.sum(axis=0) + 1e-3)).reshape(usual.shape)
        strength = np.clip(spectra.smoothed(coherent, 1), 1e-3 * usual, 2 * usual)
        return spectra.positive(strength), strength / (2 * usual + 1e-30)


def _trace_levels(gather: Gather, flat: Array) -> Array:
    """(traces, 1): the rms of traces at about the same distance from the source."""
    rms = np.sqrt(np.square(flat, dtype=np.float64).mean(axis=1))
    distances = np.abs(gather.offsets)
    order = np.argsort(distances, kind="stable")
    order = order[rms[order] > 1e-6 * rms.max()]
    if not order.size:
        return np.ones((1, 1), np.float32)
    size = 2 * len(gather.line_traces) + 3
    typical = median_filter(rms[order], size, mode="nearest")
    return np.interp(distances, distances[order], typical).astype(np.float32)[:, None]


def _interpolation(gather: Gather) -> sparse.csr_array:
    """(traces, nodes), linear along each line. Alternate lines run backwards, end to end."""
    lines = gather.line_traces
    most = max(min(_MOST_NODES_A_LINE, _MOST_NODES // len(lines)), 4)
    places, first = np.empty(gather.ntraces), 0
    for index, traces in enumerate(lines):
        count = int(np.clip(round(gather.live[traces].sum() / _TRACES_A_NODE), 2, most))
        along = normalised(gather.positions[traces]) * (-1) ** index
        places[traces] = first + np.minimum((along + 1) / 2, 1 - 1e-9) * (count - 1)
        first += count
    before, part = np.divmod(places, 1)
    rows = np.tile(np.arange(gather.ntraces), 2)
    columns = np.r_[before, before + 1].astype(int)
    values = np.r_[1 - part, part].astype(np.float32)
    return sparse.csr_array((values, (rows, columns)), shape=(gather.ntraces, first))
