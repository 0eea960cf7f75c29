"""Statics too large for ``statics.align``, which would skip a cycle beyond about 12 ms.

Trace headers, elevations, first breaks and the correlation of neighbours each propose a static for
every trace. The one that best lines up the reflections is taken, if it is clearly better than
none. The gather is one receiver line, in standard units (``analysis.scale``).
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from groundroll.analysis.first_breaks import CLEAR_RISE, pick_first_breaks
from groundroll.analysis.whitening import whiten
from groundroll.gather import Array, Gather
from groundroll.operators.moveout import Moveout, nmo_traveltimes
from groundroll.operators.spectra import TINY, phasors, power

_FEWEST_TRACES = 12
_SMALL = 0.005  # s. A static that varies by less than this is left to the alignment.
_LARGEST_STEP = 0.1  # s, between neighbours.
_STRETCH = 0.5
_FMAX = 80.0  # Hz, above which whitened traces hold nothing.
_WEATHERING = (600.0, 1000.0, 1600.0, 2500.0)  # m/s: trial velocities of the hills.
_LAGS = (1, 2, 4, 8)  # Traces across which reflections are compared.
_CLEARLY_BETTER = 1.3  # Times the coherence without statics.
_SIGNIFICANT = 4.0  # Standard deviations of what chance gives.
_SAMPLES_ALIKE = 6  # Whitened samples that make one independent value.
_PILOT_MEMORY = 0.75  # The share of the pilot trace that is carried to the next trace.


def large_statics(line: Gather, velocity: Array) -> Array:
    """Seconds by which each trace is late, or zeros. ``velocity`` need only be roughly right."""
    best = np.zeros(line.ntraces)
    live = np.flatnonzero(line.live)
    if len(live) < _FEWEST_TRACES or line.nsamples * line.dt < 4 * _LARGEST_STEP:
        return best
    line = line.take(live)
    flat = _Flattened(line, velocity)
    # Moveout and dip are for the velocity and the alignment to find.
    trends = np.vander(line.positions / (np.abs(line.positions).max() + TINY), 3)
    to_beat = _CLEARLY_BETTER * max(flat.coherence(best[live]), 0) + _SIGNIFICANT * flat.chance
    for statics in _proposals(line, flat):
        statics = statics - trends @ np.linalg.lstsq(trends, statics)[0]
        if statics.std() > _SMALL and (coherence := flat.coherence(statics)) > to_beat:
            best[live], to_beat = statics, coherence
    return best


def _proposals(line: Gather, flat: "_Flattened") -> Iterator[Array]:
    if line.statics is not None:  # Shops differ on their sign.
        yield from (line.statics, -line.statics)
    if line.elevations is not None:
        yield from (line.elevations / velocity for velocity in _WEATHERING)
    picks = pick_first_breaks(line)
    if (is_clear := picks.rises > CLEAR_RISE).mean() > 0.5:
        yield _residuals(line, picks.times, is_clear)
    if flat.has_lasting_steps():
        yield flat.lags_behind_pilot()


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
    """The spectra of the whitened traces after NMO: of their early and their late halves."""

    def __init__(self, line: Gather, velocity: Array) -> None:
        data = whiten(line, line.ntraces)
        times = nmo_traveltimes(
            data.times, line.offsets, np.interp(data.times, line.times, velocity)
        )
        moveout = Moveout(times, data.dt, len(data.times), data.t0, stretch=_STRETCH)
        traces = moveout.flatten(data.traces.real)
        energy = np.cumsum((traces**2).sum(axis=0))
        is_early = energy < energy[-1] / 2
        self._dt, self._reach = data.dt, round(_LARGEST_STEP / data.dt)
        self._length = fft.next_fast_len(len(data.times) + 4 * self._reach, real=True)
        frequencies = fft.rfftfreq(self._length, data.dt)
        self._omega = 2 * np.pi * frequencies[frequencies < _FMAX]
        halves = fft.rfft([traces * is_early, traces * ~is_early], self._length)
        self._halves = halves[..., : len(self._omega)]
        whole = self._halves.sum(axis=0)
        self._whole = whole / np.sqrt(power(whole).sum(axis=1, keepdims=True) + TINY)
        self.chance = (len(_LAGS) * (moveout.flat_valid.sum() + 1) / _SAMPLES_ALIKE) ** -0.5
        """The standard deviation of ``coherence`` on noise."""

    def coherence(self, statics: Array) -> float:
        """The mean correlation of nearby traces, once these statics are taken out."""
        spectra = self._whole * phasors(np.outer(statics, self._omega))
        sums = [np.vdot(spectra[:-lag], spectra[lag:]).real / (len(spectra) - lag) for lag in _LAGS]
        return float(np.mean(sums))

    def has_lasting_steps(self) -> bool:
        """Whether neighbours are delayed by uneven steps that are the same early and late.

        Correlation lines up noise too, but not by the same shift in two halves of the record.
        """
        early, late = self._best_lags(self._halves[:, 1:] * self._halves[:, :-1].conj())
        is_uneven = np.abs(late - median_filter(late, 9, mode="reflect")) > _SMALL
        count = np.sum(is_uneven & (np.abs(early - late) <= _SMALL))
        by_chance = len(late) * 2 * _SMALL / _LARGEST_STEP
        return bool(count > by_chance + _SIGNIFICANT * np.sqrt(by_chance))

    def lags_behind_pilot(self) -> Array:
        """Each trace's delay on a running stack of those before it, which are already shifted."""
        lags, pilot, drift = np.zeros(len(self._whole)), self._whole[0], 0.0
        for trace, spectrum in enumerate(self._whole[1:], 1):
            cross = spectrum * phasors(drift * self._omega) * pilot.conj()
            lags[trace] = drift + self._best_lags(cross)
            pilot = _PILOT_MEMORY * pilot + spectrum * phasors(lags[trace] * self._omega)
            drift += (1 - _PILOT_MEMORY) * (lags[trace] - drift)
        return lags

    def _best_lags(self, cross_spectra: Array) -> Array:
        """Where each correlation peaks, in seconds, to half a sample."""
        lags = np.arange(-2 * self._reach, 2 * self._reach + 1)
        correlations = fft.irfft(cross_spectra, 2 * self._length)[..., lags]
        return np.asarray(lags[correlations.argmax(axis=-1)] * self._dt / 2)
