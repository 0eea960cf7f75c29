"""Statics too large for ``statics.align``, which would skip a cycle beyond about 12 ms.

Trace headers, elevations, first breaks and the correlation of neighbours each propose a static for
every trace. The one that best lines up the reflections is taken, if it is clearly better than
none. The gather is one receiver line, in standard units (``analysis.scale``).
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from groundroll.analysis.first_breaks import CLEAR_RISE, pick_first_breaks
from groundroll.analysis.whitening import Whitened, whiten
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.fourier import fast_length, to_spectra
from groundroll.operators.moveout import Moveout, nmo_traveltimes
from groundroll.operators.spectra import TINY, phasors

_FEWEST_TRACES = 12
_SMALL = 0.005  # s. A static that varies by less than this is left to the alignment.
_LARGEST_STEP = 0.1  # s, between neighbours.
_STRETCH = 0.5
_FMAX = 80.0  # Hz, above which whitened traces hold nothing.
_WEATHERING = (600.0, 1000.0, 1600.0, 2500.0)  # m/s: trial velocities of the hills.
_LAGS = (1, 2, 4, 8)  # Traces across which reflections are compared.
# Statics must multiply the coherence by the first of these, and then add the second.
_CLEARLY_BETTER = (1.3, 0.03)
_SIGNIFICANT = 4.0  # Standard deviations of what chance gives.
_SAMPLES_ALIKE = 6  # Whitened samples that make one independent value.
_PILOT_MEMORY = 0.75  # The share of the pilot trace that is carried to the next trace.


def large_statics(line: Gather, velocity: Array, whitened: Whitened | None = None) -> Array:
    """Seconds by which each trace is late, or zeros. ``velocity`` need only be roughly right.

    ``whitened`` traces that a caller has at hand are used if they are this line's, at its scale.
    """
    best = np.zeros(line.ntraces)
    live = np.flatnonzero(line.live)
    if len(live) < _FEWEST_TRACES or line.nsamples * line.dt < 4 * _LARGEST_STEP:
        return best
    line = line.take(live)
    if whitened is None or not np.array_equal(whitened.offsets, line.offsets):
        whitened = whiten(line, line.ntraces)
    flat = _Flattened(line, velocity, whitened)
    helpful = [statics for statics in _proposals(line, flat) if flat.helps(statics, flat.whole)]
    if helpful:
        best[live] = max(helpful, key=lambda statics: flat.coherence(statics, flat.whole))
    return best


def _proposals(line: Gather, flat: "_Flattened") -> Iterator[Array]:
    if line.statics is not None:  # Shops differ on their sign.
        yield from (flat.detrended(sign * line.statics) for sign in (1, -1))
    if line.elevations is not None:
        yield from (flat.detrended(line.elevations / velocity) for velocity in _WEATHERING)
    picks = pick_first_breaks(line)
    if (is_clear := picks.rises > CLEAR_RISE).mean() > 0.5:
        yield flat.detrended(_residuals(line, picks.times, is_clear))
    # Correlation lines up noise too, so what either half of the record gives must help the other.
    if all(
        flat.helps(flat.lags_behind_pilot(one), other) for one, other in permutations(flat.halves)
    ):
        yield flat.lags_behind_pilot(flat.whole)


def _residuals(line: Gather, times: Array, is_clear: Array) -> Array:
    """First-break times, less a smooth curve of offset that is fitted to the clear ones."""
    distances = np.abs(line.offsets) / np.abs(line.offsets).max()
    curves = np.column_stack([distances**0, distances**0.5, distances, line.offsets])
    weights = is_clear.astype(float)
    for _ in range(3):  # Reweighting keeps a wild pick from bending the curve.
        fitted = curves @ np.linalg.lstsq(curves * weights[:, None], times * weights)[0]
        weights = is_clear / np.sqrt(np.abs(times - fitted) + _SMALL)
    is_used = is_clear & (np.abs(times - fitted) < _LARGEST_STEP)
    return np.asarray((times - fitted) * is_used)


class _Flattened:
    """Spectra of the whitened traces after NMO: the ``whole``, and early and late ``halves``."""

    def __init__(self, line: Gather, velocity: Array, data: Whitened) -> None:
        times = nmo_traveltimes(
            data.times, line.offsets, np.interp(data.times, line.times, velocity)
        )
        moveout = Moveout(times, data.dt, len(data.times), data.t0, stretch=_STRETCH)
        traces = moveout.flatten(data.traces.real)
        energy = np.cumsum((traces**2).sum(axis=0))
        is_early = energy < energy[-1] / 2
        self._dt, self._reach = data.dt, round(_LARGEST_STEP / data.dt)
        length = fast_length(len(data.times) + 4 * self._reach)
        frequencies = np.fft.rfftfreq(length, data.dt)
        self._omega = 2 * np.pi * frequencies[frequencies < _FMAX]
        early, late = (
            to_spectra(traces * part, length)[:, : len(self._omega)]
            for part in (is_early, ~is_early)
        )
        parts = np.array([early + late, early, late])
        self.whole, *self.halves = parts * (np.vecdot(parts, parts).real[..., None] + TINY) ** -0.5
        # The standard deviation of the coherence of noise, in half the record.
        self._chance = (len(_LAGS) * (moveout.flat_valid.sum() / 2 + 1) / _SAMPLES_ALIKE) ** -0.5
        along = line.positions / (np.abs(line.positions).max() + TINY)
        self._trends = np.column_stack([np.vander(along, 3), np.abs(along)])

    def detrended(self, statics: Array) -> Array:
        """Less moveout and dip, which the alignment finds, and the ground roll's own delay."""
        return np.asarray(statics - self._trends @ np.linalg.lstsq(self._trends, statics)[0])

    def coherence(self, statics: Array, spectra: Array) -> float:
        """The mean correlation of nearby traces, once these statics are taken out."""
        spectra = spectra * phasors(np.outer(statics, self._omega))
        sums = [np.vdot(spectra[:-lag], spectra[lag:]).real / (len(spectra) - lag) for lag in _LAGS]
        return float(np.mean(sums))

    def helps(self, statics: Array, spectra: Array) -> bool:
        if not _SMALL < statics.std() < _LARGEST_STEP / 2:
            return False
        factor, margin = _CLEARLY_BETTER
        to_beat = factor * max(self.coherence(0 * statics, spectra), 0) + margin
        return self.coherence(statics, spectra) > to_beat + _SIGNIFICANT * self._chance

    def lags_behind_pilot(self, spectra: Array) -> Array:
        """Each trace's delay on a running stack of those before it, which are already shifted."""
        trials = np.arange(-2 * self._reach, 2 * self._reach + 1) * self._dt / 2
        waves = phasors(-np.outer(trials, self._omega)).view(np.float32)
        return self.detrended(_lags_behind_pilot(spectra, self._omega[1], trials, waves))


@kernel
def _lags_behind_pilot(spectra: Array, step: float, trials: Array, waves: Array) -> Array:
    """``step`` is that of angular frequency. ``waves`` turn a cross spectrum into correlations."""
    lags, drift = np.zeros(len(spectra)), 0.0
    pilot, cross = spectra[0].copy(), np.zeros_like(spectra[0])
    for trace in range(1, len(spectra)):
        _shift(spectra[trace], drift * step, cross)
        for index in range(len(cross)):
            cross[index] *= pilot[index].conjugate()
        parts, best = cross.view(np.float32), np.float32(-np.inf)
        for trial in range(len(trials)):
            correlation = np.float32(0)
            for index in range(len(parts)):
                correlation += parts[index] * waves[trial, index]
            if correlation > best:
                best, lags[trace] = correlation, drift + trials[trial]
        _shift(spectra[trace], lags[trace] * step, cross)
        for index in range(len(cross)):
            pilot[index] = _PILOT_MEMORY * pilot[index] + cross[index]
        drift += (1 - _PILOT_MEMORY) * (lags[trace] - drift)
    return lags


@kernel
def _shift(spectrum: Array, angle: float, shifted: Array) -> None:
    """Turn each frequency by ``angle`` more than the one before."""
    turn, phase = complex(np.cos(angle), np.sin(angle)), 1 + 0j
    for index in range(len(spectrum)):
        shifted[index] = spectrum[index] * phase
        phase *= turn
