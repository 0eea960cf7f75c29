"""A sine network of slow features, whose last layer is solved rather than trained.

In one time window and at one frequency, the last layer's weights c give ``features @ c`` on every
trace. They minimise

    sum(weight |data - features @ c|^2) + |c|^2 + mu mean |D features @ c|^2

where D is the derivative across traces. Read as a Gaussian prior, the last two terms give the data
a likelihood whatever c is, and the sine layers are trained to raise it.
"""

import torch
from torch import Tensor, nn

from groundroll.methods.inrsep.siren import Siren

# Brings a new network's outputs to about 1.
_FEATURE_SCALE = 30.0


class FeatureNetwork(nn.Module):
    """Maps coordinates to ``count`` features of unit length.

    So it says how alike two traces' reflections are. It cannot make one trace's louder, as it
    would to take in ground roll.
    """

    def __init__(self, width: int, depth: int, count: int, omega0: float) -> None:
        super().__init__()
        self.features = Siren(3, width, depth, count - 1, omega0)
        nn.init.zeros_(self.features.last.bias)

    def forward(self, coordinates: Tensor) -> Tensor:
        learned = _FEATURE_SCALE * self.features(coordinates)
        return nn.functional.normalize(nn.functional.pad(learned, (1, 0), value=1.0), dim=-1)


class LastLayer:
    """The last layer's least-squares weights and their covariance, in each frame and frequency."""

    def __init__(self, features: Tensor, slopes: Tensor, data: Tensor, weight: Tensor) -> None:
        """``features`` are (frames, traces, count), and ``slopes`` their derivative times root mu.

        ``weight`` is (frames, frequencies, traces); ``data`` has real and imaginary parts besides.
        """
        count = features.shape[-1]
        identity = torch.eye(count, device=features.device)
        self._features = features
        self._products = (features[..., None] * features[..., None, :]).flatten(2)
        self._prior = (identity + slopes.mT @ slopes)[:, None]
        # The last term keeps the matrix positive in spite of single-precision sums.
        self._normal = (weight @ self._products).unflatten(-1, (count, count)) + self._prior
        self._normal += 1e-6 * weight.sum(dim=-1)[..., None, None] * identity
        self._right = torch.einsum("mfxp,mxi->mfip", weight[..., None] * data, features)
        self._covariance = torch.linalg.inv(self._normal.detach())
        self._weights = self._covariance @ self._right.detach()

    def loss(self) -> Tensor:
        """Return a loss whose gradient is that of minus the log likelihood."""
        moments = self._weights @ self._weights.mT + self._covariance
        expected = (moments * self._normal).sum() - 2 * (self._weights * self._right).sum()
        return expected - moments.shape[1] * torch.logdet(self._prior).sum()

    def fit(self) -> tuple[Tensor, Tensor]:
        """Return the fit (real, imaginary) and its variance, as (traces, frames, frequencies)."""
        variance = (self._products @ self._covariance.flatten(2).mT).clamp(min=0)
        fit = torch.einsum("mxi,mfip->xmfp", self._features, self._weights)
        return fit.contiguous(), variance.transpose(0, 1)

    def evidence(self) -> tuple[Tensor, Tensor]:
        """Return the prior's terms, and how many weights the data determine: (frames, frequencies).

        Their ratio is MacKay's estimate of the factor by which the prior is too narrow.
        """
        size = (self._weights * (self._prior @ self._weights)).sum(dim=(-1, -2))
        determined = self._prior.shape[-1] - (self._covariance * self._prior).sum(dim=(-1, -2))
        return size, determined.clamp(min=1e-6)
