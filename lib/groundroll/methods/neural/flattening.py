"""A gather after moveout, as the target that a network fits, and the way back to recorded time."""

from typing import Self

import numpy as np

from groundroll.analysis.covered import on_flat_top
from groundroll.analysis.excess import Excess
from groundroll.analysis.levels import quiet_level
from groundroll.analysis.scale import in_standard_units, scale_of, time_scale
from groundroll.analysis.statics import align
from groundroll.gather import Array, Gather
from groundroll.operators.dispersive_moveout import DispersiveMoveout
from groundroll.operators.gaussian import smooth
from groundroll.operators.moveout import Moveout, limit_stretch
from groundroll.operators.spectra import TINY, Spectra, power

# In standard units (``analysis.scale``).
_WINDOW = 0.256  # s. It resolves ground roll at 10 Hz from reflections at 20.
_FMAX = 126.0  # Hz
_QUIET_QUANTILE = 0.3
_OVER_QUIET, _AT_ZERO_FREQUENCY = 4.0, 0.01  # Times the gather's quiet level; and a share of that.
_MIN_SLOPE = 0.25  # Of recorded against flattened time: no wavelet stretches more than fourfold.
# A network starts with outputs near zero, and learns fastest when its target reaches about one.
_PEAK_OVER_RMS = 3.0


def lead_samples(gather: Gather) -> int:
    """Count the flattened samples needed before the first recorded one, if that is late."""
    return int(np.clip(round(gather.t0 / gather.dt), 0, gather.nsamples))


def highest_level(spectra: Spectra, excess: Excess) -> Array:
    """Return the most power that reflections may have, (frames, frequencies).

    A level that is far higher is that of ground roll which fills the spread, or of drift.
    """
    level = _OVER_QUIET * excess.level_at(spectra.times, spectra.frequencies)
    level[:, 0] *= _AT_ZERO_FREQUENCY
    return np.asarray(level, np.float32)


class FlatSamples:
    """The published methods' target: the flattened samples, scaled to about 1."""

    def __init__(self, gather: Gather, moveout: Moveout, by_adjoint: bool) -> None:
        self.known = moveout.flatten(gather.recorded.astype(np.float32)) > 0.5
        """False where the trace is dead or muted, or the record has ended."""
        flat = moveout.flatten(gather.samples) * self.known
        mean_square = np.square(flat, dtype=np.float64).sum() / max(self.known.sum(), 1)
        self._scale = _PEAK_OVER_RMS * float(np.sqrt(mean_square)) or 1.0
        self.target = flat / self._scale
        self._back = moveout.flatten_adjoint if by_adjoint else moveout.inverse

    def recorded(self, output: Array) -> Array:
        """Take a network's output back to recorded time and scale."""
        return self._back(output * self._scale)


class FlatSpectra:
    """The defaults' target: short-time spectra, in cells of (traces, frames, frequencies)."""

    def __init__(self, gather: Gather, moveout: Moveout | DispersiveMoveout, known: Array) -> None:
        self.gather, self._moveout, self._gain = gather, moveout, np.ones((), np.float32)
        self._ceiling: Array | float = np.inf
        self._least_noise: Array | float = 0.0
        time, lead = time_scale(gather), known.shape[1] - gather.nsamples
        self.spectra = Spectra(gather, _WINDOW * time, _FMAX / time, lead=lead)
        self.cells = self.spectra.forward(moveout.flatten(gather.samples))
        share = self.spectra.mean(known) / self.spectra.mean(np.ones_like(known[:1]))
        self.known = (share**4 * (share > 0.1))[..., None]
        """1 where a window's samples are all recorded, falling quickly to 0."""

    @classmethod
    def after_nmo(cls, gather: Gather, velocity: Array, excess: Excess) -> Self:
        """Flatten by NMO, and take out dips, statics, coupling and stretch as well."""
        scale = scale_of(gather)
        alignment = align(in_standard_units(gather), velocity / scale.speed)
        times = gather.t0 + gather.dt * np.arange(-lead_samples(gather), gather.nsamples)
        traveltimes = scale.time * alignment.traveltimes(times / scale.time)
        traveltimes = limit_stretch(traveltimes, np.full(traveltimes.shape, _MIN_SLOPE), gather.dt)
        moveout = Moveout(traveltimes, gather.dt, gather.nsamples, gather.t0)
        flat = cls(gather, moveout, moveout.flatten(gather.recorded.astype(np.float32)) > 0.5)
        flat._ceiling = highest_level(flat.spectra, excess)
        flat.divide_by(flat._stretch(traveltimes) * alignment.gains[:, None, None])
        if excess.covered.any():
            # A network would draw the ground roll's flat top, and leave no residual to show it.
            covered = excess.covered_at(flat.spectra.times, flat.spectra.frequencies)
            too_loud = np.maximum(flat.noise() - flat._ceiling, 0)
            flat._least_noise = on_flat_top(gather)[:, None, None] * covered * too_loud
        return flat

    def divide_by(self, gain: Array) -> None:
        """Take out a known change from trace to trace; ``recorded`` puts it back."""
        self._gain = gain.astype(np.float32)
        self.cells /= self._gain

    def noise(self, fit: Array | float = 0, variance: Array | float = 0) -> Array:
        """Estimate the power of each cell's residual from ``fit``, adding the fit's ``variance``.

        Half comes from its own trace, so that an erratic one stands out from its neighbours.
        """
        own = smooth(power(self.cells - fit) + variance, 0, 0.5, 0.7)
        expected = np.maximum(0.5 * (own + smooth(own, 1)), self._least_noise)
        return expected + np.float32(1e-9 * expected.mean() + TINY)

    def level(self, quantile: float = _QUIET_QUANTILE) -> Array:
        """Return the quiet level, (frames, frequencies): the most power that a flat event has."""
        level = quiet_level(self.noise(), self.known[..., 0] > 0.01, quantile)
        level = np.minimum(level, self._ceiling)
        return level + np.float32(1e-10 * level.max() + TINY)

    def misfit(self, fit: Array, counted: Array) -> float:
        """Return the residual's geometric mean power, which inverse-power weights minimise."""
        logs = np.log(smooth(power(self.cells - fit), 0, 0, 0.7) + np.float32(TINY))
        counted = np.broadcast_to(counted, logs.shape)
        return float(np.exp((counted * logs).sum(dtype=float) / (counted.sum(dtype=float) or 1)))

    def recorded(self, fit: Array, variance: Array | None = None) -> Array:
        """Take fitted cells back to recorded time.

        Given their ``variance``, the fit is faded by energy / (energy + variance): between two
        events that share a window, it is only error.
        """
        flat = self.spectra.inverse(fit * self._gain)
        if variance is not None:
            transform = self.spectra.transform
            by_frame = (variance * self._gain**2).sum(axis=2) / (transform.hop + 1)
            error = [np.interp(range(flat.shape[1]), transform.centres, row) for row in by_frame]
            energy = smooth(flat**2, 0, transform.hop / 3)
            flat *= energy / (energy + error + TINY**2)
        return self._moveout.model(flat) * self.gather.recorded

    def _stretch(self, traveltimes: Array) -> Array:
        """Return the factor by which NMO changes the mean wavelet's spectrum W in each cell.

        With s = dt / dtau, it is W(f / s) / (s W(f)).
        """
        steps = np.diff(traveltimes, append=traveltimes[:, -1:] + self.gather.dt) / self.gather.dt
        slope = self.spectra.mean(steps) / self.spectra.mean(np.ones_like(steps[:1]))
        slope = np.clip(slope, _MIN_SLOPE, 1.5)[..., None]
        level = self.level()
        wavelet = np.sqrt((level / np.sqrt(level.sum(axis=1, keepdims=True))).mean(axis=0))
        wavelet = wavelet / wavelet.max() + 0.03
        bins = np.arange(len(wavelet))
        return np.asarray(np.interp(bins / slope, bins, wavelet) / (wavelet * slope))
