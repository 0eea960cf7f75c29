"""The network's last layer, solved by least squares in each window and at each frequency.

Arrays are (frames, traces, frequencies), and features are (frames, traces, features). In one cell
the layer's weights c give the reflections f = gain * features @ c on every trace, and minimise

    sum(weight |data - f|^2) + (mean |features @ c|^2 + mu mean |D features @ c|^2) / strength

which is the paper's objective with a weighted misfit. Read as a Gaussian prior, the second term
lets the data choose ``strength`` and ``mu`` too, by MacKay's updates of the evidence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from groundroll.gather import Array
from groundroll.networks.spectra import positive, smoothed

# Features that nearly repeat one another would get huge weights, and make training unstable.
_RIDGE = 0.02
_MU_RANGE = (0.03, 200.0)
_MU_SMOOTHING = 2.0  # frames


@dataclass(frozen=True)
class Prior:
    strength: Array
    """(frames, frequencies): the reflections' power."""
    mu: Array
    """(frames,)"""


class LastLayer:
    def __init__(
        self,
        features: Array,
        slopes: Array,
        prior: Prior,
        data: Array,
        weight: Array,
        gain: Array,
    ) -> None:
        """``slopes`` are the features' differences between neighbours, scaled to a mean."""
        frames, traces, count = features.shape
        self._features, self._prior = features, prior
        self._products = np.einsum("mxi,mxj->mxij", features, features).reshape(frames, traces, -1)
        self._size = self._products.mean(axis=1).reshape(frames, count, count)
        self._roughness = slopes.swapaxes(1, 2) @ slopes
        self._precision = self._size + prior.mu[:, None, None] * self._roughness.astype(float)
        self._precision += _RIDGE * np.eye(count)

        self._weight, self._weighted_data = weight * gain**2, weight * gain * data
        normal = (self._weight.swapaxes(1, 2) @ self._products).reshape(frames, -1, count, count)
        # Keeps the matrix positive in spite of single-precision sums.
        normal += 1e-6 * np.einsum("mfii->mf", normal)[..., None, None] * np.eye(count, dtype="f4")
        strength = prior.strength[..., None, None]
        self._uncertainty = np.linalg.inv(strength * normal + self._precision[:, None])
        """The weights' covariance, over the strength."""
        right = self._weighted_data.swapaxes(1, 2) @ features
        covariance = strength * self._uncertainty
        self._weights = (covariance @ right[..., None])[..., 0].astype(np.complex64)
        self._covariance = covariance.astype(np.float32).reshape(frames, -1, count**2)

    @cached_property
    def fit(self) -> Array:
        """Without the gain."""
        return self._features @ self._weights.swapaxes(1, 2)

    @property
    def variance(self) -> Array:
        """Of the fit. Counting it as noise stops a cell that fits itself from gaining weight."""
        return np.maximum(self._products @ self._covariance.swapaxes(1, 2), 0)

    @property
    def confidence(self) -> Array:
        """(frames, frequencies), 0 to 1: how far the data determine the fit."""
        return 1 - 1 / (1 + self._weight.sum(axis=1) * self._prior.strength)

    def penalty(self) -> float:
        """The offset derivative's term of the objective."""
        explained, _ = self._evidence(self._roughness)
        return float(self._prior.mu @ (explained / self._prior.strength).sum(axis=1))

    def next_prior(self, adapt_mu: bool) -> Prior:
        explained, freedom = self._evidence(self._size)
        strength = smoothed(explained, 0, 1) / smoothed(np.maximum(freedom, 1e-6), 0, 1)
        mu = self._prior.mu
        if adapt_mu:
            explained, freedom = self._evidence(self._roughness)
            used, allowed = (
                gaussian_filter1d(mu * values.sum(axis=1), _MU_SMOOTHING) + 0.1
                for values in (explained / self._prior.strength, freedom)
            )
            mu = np.clip(mu * allowed / used, *_MU_RANGE)
        return Prior(positive(strength), mu)

    def quadratic(self) -> tuple[Array, Array, Array]:
        """The expected objective as a function of a trace's features p, with the layer held fixed.

        Returns A, b and S: the misfit is p'Ap - 2b'p, and the prior's terms take the form p'Sp.
        """
        frames, traces, count = self._features.shape
        moments = self._outer + self._covariance
        return (
            (self._weight @ moments).reshape(frames, traces, count, count),
            (self._weighted_data @ self._weights.conj()).real,
            (moments / self._prior.strength[..., None]).sum(axis=1).reshape(frames, count, count),
        )

    @cached_property
    def _outer(self) -> Array:
        outer = (self._weights[..., None] * self._weights[..., None, :].conj()).real
        return outer.reshape(self._covariance.shape)

    def _evidence(self, form: Array) -> tuple[Array, Array]:
        """A quadratic form's value in each cell, and how much of its prior variance is resolved."""
        flat = form.reshape(len(form), -1, 1)
        resolved = np.linalg.inv(self._precision)[:, None] - self._uncertainty
        explained = np.maximum((self._outer @ flat)[..., 0], 0)
        return explained, (resolved.reshape(self._outer.shape) @ flat)[..., 0]
