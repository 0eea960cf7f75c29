"""One gather's filters N and S, and the signal that they give, from one pass to the next."""

from typing import Any

import numpy as np

from groundroll.gather import Array
from groundroll.methods.pefsep import PefOptions
from groundroll.methods.pefsep.estimation import Grid, estimate_pef
from groundroll.methods.pefsep.gate import LOCAL, WIDE
from groundroll.methods.pefsep.noise_model import NoiseModel
from groundroll.methods.pefsep.solvers import solve_explicit, solve_spitz, stable_damping
from groundroll.operators.helix import HelixFilter

# White noise added to what a filter is estimated from, as shares of the signal's power. The first
# is high because equation 7 applies N twice, and converges slowly on a sharp one.
_FIRST_FLOOR = 1.0
_NOISE_FLOOR = 0.05
_SIGNAL_FLOOR = 0.03
_SPITZ_FLOOR = 0.1
_MISSING_FLOOR = 0.2  # Of the power by which the signal so far falls short of its expected level.
# The noise's gain follows each trace, which isolates skids and poor coupling. The signal's is wide,
# which carries its strength in under the noise.
_NOISE_GAIN_RADII = (6, 1)
_SIGNAL_GAIN_RADII = (10, 12)
# The noise may have this many times the model's local power. Unchecked, N learns the reflections
# that one pass lost, and the next pass loses more.
_MAX_GROWTH = 3.0


class Problem:
    """Brown and Clapp's separation of one panel, d = s + n. Equations have the paper's numbers."""

    signal: Array
    noise_pef: HelixFilter
    signal_pef: HelixFilter

    def __init__(self, grid: Grid, data: Array, model: NoiseModel, options: PefOptions) -> None:
        self._grid, self._data, self._model, self._options = grid, data, model, options
        lines = 2 * options.crosslines + 1
        self._noise_stencil = grid.stencil(options.size[0], options.size[1], lines)
        self._signal_stencil = grid.stencil(options.sigsize[0], options.sigsize[1], lines)
        self._model_power = grid.mean(model.noise**2, LOCAL)
        # The noise's share of the local power, from 0 to 1.
        self._noise_share = self._model_power / (self._model_power + model.signal_power)

    def start_from_model(self, niter: int) -> dict[str, Any]:
        """Estimate N and D and solve, as the paper does; return the form solved and D's damping."""
        options, data, power = self._options, self._data, self._model.signal_power
        floor = _FIRST_FLOOR * power
        self.noise_pef = self._pef(self._model.noise, floor * np.maximum(self._noise_share, 0.5))
        if options.form == "explicit":
            self.start_from(self.noise_pef, self.spitz_pef(), niter)
            return {"solved": "explicit"}

        data_pef, damping = self._pef(data, floor), None
        if options.form == "helix":
            damping = stable_damping(data_pef, self._grid.mean(data**2, options.rect) + power)
        start = (data - self._model.noise) * (1 - self._noise_share)
        self.signal = solve_spitz(
            self.noise_pef, data_pef, np.sqrt(power), data, start, options.eps, niter, damping
        )
        return {"solved": "helix", "damping": damping} if damping else {"solved": "stable"}

    def spitz_pef(self) -> HelixFilter:
        """Estimate S = D / N (equation 4) without dividing: it is the PEF of N d."""
        power = self._model.signal_power
        return self._pef(np.sqrt(power) * self.noise_pef.forward(self._data), _SPITZ_FLOOR * power)

    def start_from(self, noise_pef: HelixFilter, signal_pef: HelixFilter, niter: int) -> None:
        """Solve equation 3 with filters that are already at hand."""
        self.noise_pef, self.signal_pef = noise_pef, signal_pef
        self._solve(self._data - self._model.noise, niter)

    def refine(self, niter: int, from_model: bool) -> None:
        """Estimate N from the noise so far and S from the signal, and solve equation 3.

        ``from_model`` keeps to the model for N, while the noise so far still holds much signal.
        """
        grid, power = self._grid, self._model.signal_power
        noise = self._data - self.signal
        allowed, found = _MAX_GROWTH * self._model_power, grid.mean(noise**2, LOCAL)
        noise *= np.sqrt(allowed / np.maximum(found, allowed + 1e-30))
        signal = self._data - noise
        floor = _NOISE_FLOOR * power * np.maximum(self._noise_share, 0.1)
        self.noise_pef = self._pef(self._model.noise if from_model else noise, floor)
        # Signal that should be there and is not stays possible, or a hole would only deepen.
        missing = np.maximum(power - grid.mean(signal**2, WIDE), 0)
        floor = _SIGNAL_FLOOR * power + _MISSING_FLOOR * missing
        self.signal_pef = estimate_pef(
            signal, grid, self._signal_stencil, self._options.sigrect, floor, _SIGNAL_GAIN_RADII
        )
        self._solve(signal, niter)

    def noise(self) -> Array:
        """Return the noise, faded where it has over twice the data's power.

        That keeps reflections from being painted into a nearly dead trace.
        """
        noise = (self._data - self.signal) * self._model.reach
        recorded, found = (self._grid.mean(x**2, (WIDE[0], 1)) for x in (self._data, noise))
        return noise * (2 * recorded / np.maximum(found, 2 * recorded + 1e-30))

    def _pef(self, panel: Array, floor: Array) -> HelixFilter:
        return estimate_pef(
            panel, self._grid, self._noise_stencil, self._options.rect, floor, _NOISE_GAIN_RADII
        )

    def _solve(self, start: Array, niter: int) -> None:
        self.signal = solve_explicit(
            self.noise_pef, self.signal_pef, self._data, start, self._options.eps, niter
        )
