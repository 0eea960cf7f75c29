"""One Wiener solve: the split of a line's cells that an expectation implies, and its errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.engine import Tensor
from groundroll.methods.groundroll.expectation import Beliefs, Expectation
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

LEAST_INCOHERENCE = 1e-5
"""Of the wavefields' variance. With less, the solve fails in single precision."""
_MUTED_VARIANCE = 1e3  # Relative to the reflections': a muted cell says nothing of them.
_MUTED_POWER = 8  # On the muted share of a window, so that a short mute changes little.
_STATIC_LEFT = 0.002  # s: the deviation of the statics that the alignment has missed.
_GAIN_LEFT = 0.1  # The same of the gains' logarithms.
_DAMPING = 0.7  # The share of a Gauss-Newton step that is taken.
_OUTLIER = 3.0  # A cell whose misfit is this many times the expected one counts half.


@dataclass(frozen=True)
class Stage:
    """One turn of the fit. Its cells are the line's times ``steering``, which undoes statics."""

    bands: Bands
    expectation: Expectation
    beliefs: Beliefs
    cells: Tensor
    steering: Tensor
    quiet: Tensor
    """The amplitude that the flat reflections' is relative to."""
    local: Tensor
    """The same for the other parts."""

    @property
    def unsteering(self) -> Tensor:
        return self.steering.conj()

    def fit(self, expectation: Expectation) -> "Fit":
        bands, engine = self.bands, self.bands.engine
        flat, *dipping, rest = bands.by_frequency(expectation.amplitudes)
        deviations = engine.xp.stack([flat * self.quiet, *(part * self.local for part in dipping)])
        steps = bands.by_frequency(expectation.steps)
        muted = _MUTED_VARIANCE * (1 - bands.coverage.clip(max=1)) ** _MUTED_POWER + 1e-9
        incoherent = (rest * self.local) ** 2 + LEAST_INCOHERENCE * (deviations**2).sum(0) + muted
        weights, wavefields = engine.split(self.cells, deviations, steps, incoherent)
        rest = self.cells - wavefields[0] - wavefields[1] - wavefields[2]
        return Fit(self, deviations, steps, incoherent, weights, [*wavefields, rest])


@dataclass(frozen=True)
class Fit:
    """``operators.wiener`` explains the deviations, the steps and the incoherent variance."""

    stage: Stage
    deviations: Tensor
    steps: Tensor
    incoherent: Tensor
    weights: Tensor
    """``C^-1 d``, for the stage's cells ``d`` and their covariance ``C``."""
    parts: list[Tensor]
    """The flat reflections, the two dipping wavefields and the incoherent rest. They sum to d."""

    def noise(self, kept: Tensor) -> Tensor:
        """The parts' shares that are not ``kept``. It is steered, like the stage's cells."""
        first, second, third = self.stage.bands.by_frequency(1 - kept)
        return first * self.parts[1] + second * self.parts[2] + third * self.parts[3]

    @cached_property
    def expected_noise(self) -> Tensor:
        return self.noise(self.stage.expectation.kept)

    @cached_property
    def precisions(self) -> Tensor:
        """About the inverse variance of each cell, given the traces on either side."""
        shared = self.steps[0] ** 2 + self.steps[1] ** 2
        return 1 / ((self.deviations**2 * (1 - shared) / (1 + shared)).sum(0) + self.incoherent)

    @cached_property
    def misfits(self) -> Tensor:
        """Each cell's squared error of prediction from its neighbours, over the expected one."""
        return power(self.weights) / self.precisions

    @cached_property
    def gradient(self) -> Tensor:
        """Of the log likelihood: in the reflections' gain (real), and their phase (imaginary)."""
        return self.weights * self.parts[0].conj()

    @cached_property
    def curvature(self) -> Tensor:
        return self.precisions * power(self.parts[0])

    def uncertainty(self, kept: Array) -> Array:
        """About the variance of the error in the flat reflections."""
        steps = self.stage.bands.engine.joined(*self.steps)
        # Each wavefield's spectral density at the reflections' dip, which is what masks them.
        nearness = (1 - power(steps)) / (power(1 - steps * steps[0].conj()) + 1e-3)
        densities = np.array([*(self.deviations**2 * nearness)[1:], self.incoherent])
        removed = self.stage.bands.by_frequency(1 - kept)
        variance, shared = self.deviations[0] ** 2, power(steps[0])
        ratio = variance / ((removed * densities).sum(axis=0) + 1e-9)
        # The error of the Wiener smoother for a first-order autoregression in white noise.
        error = variance / np.sqrt(1 + 2 * ratio * (1 + shared) / (1 - shared) + ratio**2)
        # Training fixes only the ratios of the variances; the misfits give their scale.
        return np.asarray(error * smooth(self.misfits, 2, 0.7, 0.7))

    def statics_and_gains(self) -> tuple[Tensor, Tensor]:
        """One Gauss-Newton step in each trace's delay, as phase factors, and in its gain.

        Each window counts by the presence of reflections, so that none is fitted to noise.
        """
        bands, engine = self.stage.bands, self.stage.bands.engine
        presence = 1 / (1 + engine.xp.exp(-self.stage.beliefs.presence[..., None]))
        counts = presence / (1 + self.misfits / _OUTLIER)
        omega = 2 * np.pi * bands.frequencies * bands.stretch
        curvature = counts * self.curvature

        def by_trace(values: Tensor) -> Tensor:
            return values.sum(axis=(-2, -1), keepdims=True)

        delays = -by_trace(counts * self.gradient.imag * omega)
        delays /= by_trace(curvature * omega**2) + _STATIC_LEFT**-2
        gains = by_trace(counts * self.gradient.real) / (by_trace(curvature) + _GAIN_LEFT**-2)
        # What varies smoothly along the line is the reflections' own amplitude.
        gains = engine.xp.exp(_DAMPING * (gains - engine.along_line(gains, 3)).clip(-0.5, 0.5))
        phases = _DAMPING * delays * omega
        return engine.joined(engine.xp.cos(phases), engine.xp.sin(phases)), gains
