"""One Wiener solve: the split of a line's cells that an expectation implies, and its errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.expectation import Beliefs, Expectation
from groundroll.methods.groundroll.features import Bands
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import phasors, power
from groundroll.operators.wiener import WAVEFIELDS, Wiener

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
    cells: Array
    steering: Array
    references: tuple[Array, Array]
    """The amplitudes that the reflections', and the other parts', are relative to."""

    def by_frequency(self, values: Array) -> Array:
        return np.take(values, self.bands.of_frequency, axis=-1)

    def fit(self, expectation: Expectation) -> "Fit":
        """Solve with an expectation that holds NumPy arrays."""
        amplitudes = self.by_frequency(expectation.amplitudes)
        amplitudes[0] *= self.references[0]
        amplitudes[1:] *= self.references[1]
        steps = np.empty(expectation.steps.shape[1:], np.complex64)
        steps.real, steps.imag = expectation.steps
        muted = (1 - np.minimum(self.bands.line.coverage, 1))[..., None] ** _MUTED_POWER
        incoherent = amplitudes[-1] ** 2 + LEAST_INCOHERENCE * (amplitudes[:-1] ** 2).sum(axis=0)
        incoherent += _MUTED_VARIANCE * muted + np.float32(1e-9)
        wiener = Wiener(amplitudes[:-1], self.by_frequency(steps), incoherent)
        weights = wiener.solve(self.cells)
        parts = [wiener.spread(field, weights) for field in range(WAVEFIELDS)]
        return Fit(self, wiener, weights, [*parts, incoherent * weights])


@dataclass(frozen=True)
class Fit:
    stage: Stage
    wiener: Wiener
    weights: Array
    """``C^-1 d``, for the stage's cells ``d`` and their covariance ``C``."""
    parts: list[Array]
    """The flat reflections, the two dipping wavefields and the incoherent rest. They sum to d."""

    def noise(self, kept: Array) -> Array:
        """The parts' shares that are not ``kept``. It is steered, like the stage's cells."""
        removed = self.stage.by_frequency(1 - kept)
        return np.asarray(sum(share * part for share, part in zip(removed, self.parts[1:])))

    @cached_property
    def precisions(self) -> Array:
        """About the inverse variance of each cell, given the traces on either side."""
        wiener, shared = self.wiener, power(self.wiener.steps)
        alone = (wiener.deviations**2 * (1 - shared) / (1 + shared)).sum(axis=0)
        return np.asarray(1 / (alone + wiener.incoherent)).reshape(self.weights.shape)

    @cached_property
    def misfits(self) -> Array:
        """Each cell's squared error of prediction from its neighbours, over the expected one."""
        return np.asarray(power(self.weights) / self.precisions)

    def uncertainty(self, kept: Array) -> Array:
        """About the variance of the error in the flat reflections."""
        wiener, steps = self.wiener, self.wiener.steps
        # Each wavefield's spectral density at the reflections' dip, which is what masks them.
        nearness = (1 - power(steps)) / (power(1 - steps * steps[0].conj()) + 1e-3)
        densities = np.array([*(wiener.deviations**2 * nearness)[1:], wiener.incoherent])
        removed = self.stage.by_frequency(1 - kept).reshape(densities.shape)
        variance, shared = wiener.deviations[0] ** 2, power(steps[0])
        ratio = variance / ((removed * densities).sum(axis=0) + 1e-9)
        # The error of the Wiener smoother for a first-order autoregression in white noise.
        error = variance / np.sqrt(1 + 2 * ratio * (1 + shared) / (1 - shared) + ratio**2)
        # Training fixes only the ratios of the variances; the misfits give their scale.
        misfits = smooth(self.misfits, 2, 0.7, 0.7)
        return np.asarray(error.reshape(misfits.shape) * misfits)

    def statics_and_gains(self, presence: Array) -> tuple[Array, Array]:
        """One Gauss-Newton step in each trace's delay, as phase factors, and in its gain.

        Each window counts by the ``presence`` of reflections, so that none is fitted to noise.
        """
        line, reflections = self.stage.bands.line, self.parts[0]
        counts = presence[..., None] / (1 + self.misfits / _OUTLIER)
        # Of the log likelihood: its real part is in the gain, and its imaginary part in the phase.
        gradient = counts * self.weights * reflections.conj()
        curvature = counts * self.precisions * power(reflections)
        omega = (2 * np.pi * line.spectra.frequencies).astype(np.float32)
        stretch = 1 / line.slopes
        delays = -((gradient.imag @ omega) * stretch).sum(axis=1) / (
            ((curvature @ omega**2) * stretch**2).sum(axis=1) + _STATIC_LEFT**-2
        )
        gains = gradient.real.sum(axis=(1, 2)) / (curvature.sum(axis=(1, 2)) + _GAIN_LEFT**-2)
        # What varies smoothly along the line is the reflections' own amplitude.
        gains = np.exp(_DAMPING * np.clip(gains - smooth(gains, 3), -0.5, 0.5))
        shifts = phasors((_DAMPING * delays[:, None] * stretch)[..., None] * omega)
        return shifts, gains[:, None, None]
