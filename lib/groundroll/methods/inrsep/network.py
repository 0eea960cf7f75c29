"""The sine networks of the default preset, and their gradient steps."""

import numpy as np
import torch
from torch import Tensor, nn

from groundroll.gather import Array, Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.last_layer import LastLayer, Prior
from groundroll.networks.adam import Adam
from groundroll.networks.coordinates import neighbour_pairs, trace_coordinates
from groundroll.networks.siren import Siren
from groundroll.networks.spectra import power
from groundroll.networks.training import Training, to_array

_OMEGA0, _LEARNING_RATE, _WIDTH, _DEPTH = 8.0, 3e-4, 32, 2
_FEATURES, _FEATURES_OF_3D_SHOT = 8, 12
# Bring a new network's outputs to about 1, and its shifts to milliseconds.
_FEATURE_SCALE, _SHIFT_SCALE = 30.0, 0.1
# Seconds of residual moveout over half the spread that are expected before seeing the data.
_TYPICAL_SHIFT = 0.02
# A rougher moveout skips cycles where it crosses the ground roll.
_SHIFT_SMOOTHNESS = 0.25
# The fit shows only part of a slope, since the penalty holds it back.
_OVERSHOOT = 2.0
_STEPS = 8


class _Sirens(nn.Module):
    def __init__(self, count: int, options: InrsepOptions) -> None:
        super().__init__()
        size = 3, options.width or _WIDTH, options.depth or _DEPTH
        omega0 = options.omega0 or _OMEGA0
        self.features = Siren(*size, count - 1, omega0)
        self.shifts = Siren(*size, 1, _SHIFT_SMOOTHNESS * omega0)
        for weights in (self.features.last.bias, *self.shifts.last.parameters()):
            nn.init.zeros_(weights)

    def forward(self, coordinates: Tensor) -> tuple[Tensor, Tensor]:
        learned = _FEATURE_SCALE * self.features(coordinates)
        shifts = _SHIFT_SCALE * self.shifts(coordinates)[..., 0]
        constant = torch.ones_like(learned[..., :1])
        return torch.cat([constant, learned], dim=-1), shifts - shifts.mean(dim=1, keepdim=True)


class FeatureNetwork:
    """Maps (window time, position, line) to features, and to a residual moveout in seconds."""

    def __init__(
        self, gather: Gather, times: Array, options: InrsepOptions, training: Training, most: int
    ) -> None:
        count = _FEATURES if gather.lines is None else _FEATURES_OF_3D_SHOT
        self._sirens = training.begin("reflections", _Sirens(count, options), most)
        self._optimiser = Adam(self._sirens, options.lr or _LEARNING_RATE)
        self._tensor = training.tensor
        grid = np.empty((len(times), gather.ntraces, 3))
        # Two seconds to the unit; a short record changes no less within its length.
        grid[..., 0] = ((times - times.mean()) / min(2.0, 1.5 * np.ptp(times)))[:, None]
        grid[..., 1:] = trace_coordinates(gather)
        self._coordinates = training.tensor(grid)
        self._first, self._second, self._pair_weights = neighbour_pairs(gather)
        self._pairs = torch.tensor(np.stack([self._first, self._second]), device=training.device)
        self._evaluate()

    @property
    def slopes(self) -> Array:
        steps = self.features[:, self._second] - self.features[:, self._first]
        return steps * np.sqrt(self._pair_weights)[:, None]

    def train(self, layer: LastLayer, prior: Prior, omegas: Array) -> None:
        """Lower the objective with the last layer held fixed.

        The moveout learns from the penalty alone: it takes up the dips that are left in the fit.
        """
        normal, right, moments = map(self._tensor, layer.quadratic())
        dips, certainty = self._dips(layer, prior, omegas)
        penalties = prior.mu[:, None] * self._pair_weights
        wanted, stiffness = self._tensor(dips), self._tensor(penalties * certainty)
        damping = self._tensor(self._pair_weights / _TYPICAL_SHIFT**2)
        penalty = self._tensor(penalties[..., None])
        for _ in range(_STEPS):
            features, shifts = self._sirens(self._coordinates)
            # A quadratic's gradient is known, which spares autograd its largest arrays.
            with torch.no_grad():
                pull = (normal * features[..., None, :]).sum(dim=-1) - right
                pull += features @ moments / features.shape[1]
            slopes, steps = self._differences(features), self._differences(shifts)
            loss = 2 * (pull * features).sum() + (penalty * (slopes @ moments) * slopes).sum()
            loss += (stiffness * (steps - wanted).square() + damping * steps.square()).sum()
            loss.backward()
            self._optimiser.step()
        self._evaluate()

    def _dips(self, layer: LastLayer, prior: Prior, omegas: Array) -> tuple[Array, Array]:
        """The shift between neighbours that would leave the fit flat, and its weight."""
        first, second = layer.fit[:, self._first], layer.fit[:, self._second]
        trust = (layer.confidence / prior.strength)[:, None]
        certainty = (trust * power(0.5 * (first + second))) @ omegas**2
        delays = -((trust * (first.conj() * second).imag) @ omegas) / (certainty + 1e-9)
        steps = self.shifts[:, self._second] - self.shifts[:, self._first]
        return steps + _OVERSHOOT * delays, certainty

    def _differences(self, values: Tensor) -> Tensor:
        return values.index_select(1, self._pairs[1]) - values.index_select(1, self._pairs[0])

    def _evaluate(self) -> None:
        with torch.no_grad():
            self.features, self.shifts = map(to_array, self._sirens(self._coordinates))
