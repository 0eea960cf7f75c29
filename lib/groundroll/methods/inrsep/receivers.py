"""A static shift and a gain for each trace: what a smooth network cannot hold."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from groundroll.gather import Array, Gather

_TREND_TRACES = 8
_LARGEST_STATIC, _LARGEST_LOG_GAIN = 0.03, 1.5
_MEDIAN_OF_SQUARED_NORMAL = 0.455


class ReceiverTerms:
    def __init__(self, gather: Gather) -> None:
        self._live = gather.live
        self.statics = np.zeros(gather.ntraces)
        """Seconds by which each trace's reflections are late."""
        self._log_gains = np.zeros(gather.ntraces)

    @property
    def gains(self) -> Array:
        return np.exp(self._log_gains).astype(np.float32)

    def update(self, fit: Array, data: Array, weight: Array, omegas: Array) -> None:
        """One Gauss-Newton step, from spectra shaped (frames, traces, frequencies)."""
        weighted = weight * fit.conj()
        cross, energy = (weighted * (data - fit)).sum(axis=0), (weighted * fit).real.sum(axis=0)
        statics = self._shrunk(self.statics, -cross.imag @ omegas, energy @ omegas**2)
        self.statics = np.clip(statics, -_LARGEST_STATIC, _LARGEST_STATIC)
        log_gains = self._shrunk(self._log_gains, cross.real.sum(axis=1), energy.sum(axis=1))
        self._log_gains = np.clip(log_gains, -_LARGEST_LOG_GAIN, _LARGEST_LOG_GAIN)

    def _shrunk(self, current: Array, gradient: Array, curvature: Array) -> Array:
        """The estimates less their trend; zero, unless they scatter more than noise explains."""
        # Overlapping windows count each sample more than once.
        precision = curvature.astype(float) / 2 + 1e-9
        estimates = current + gradient / (2 * precision)
        estimates -= gaussian_filter1d(estimates * precision, _TREND_TRACES) / gaussian_filter1d(
            precision, _TREND_TRACES
        )
        excess = estimates**2 / _MEDIAN_OF_SQUARED_NORMAL - 1.5 / precision
        variance = max(float(np.median(excess[self._live])), 0.0)
        return estimates * variance * precision / (variance * precision + 1)
