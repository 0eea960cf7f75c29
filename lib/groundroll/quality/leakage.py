"""Measures of a separation that need no true answer."""

from functools import cached_property

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from groundroll.gather import Array, Gather
from groundroll.multishot.stacking import STRETCH
from groundroll.operators.moveout import Moveout
from groundroll.quality.injection import reflection_level
from groundroll.quality.windows import decibels, energy

_SIMILARITY_SECONDS, _SIMILARITY_TRACES = 0.06, 5
_POWER_SECONDS = 0.1
_PILOT_TRACES = 13
_LARGEST_STATIC = 0.012
# In units of the reflections' rms: a few spikes beside the source must not decide a figure.
_LARGEST_ERROR = 15.0
_PILOT_BANDS = (6.0, 12.0, 20.0, 32.0, 50.0)  # Centres, in Hz.
# A reference of zeros gives no measure; this keeps ratios to it within reason.
_FAINTEST_DB = -60.0


def _smoothed(values: Array, width: int, axis: int) -> Array:
    """A triangle, as a running mean of a running mean."""
    width = min(width, values.shape[axis]) | 1
    return uniform_filter1d(uniform_filter1d(values, width, axis), width, axis)


class Yardstick:
    """What results on one gather are measured against. It is made from the input alone.

    The gather's traces are in order along their lines. ``region`` marks the ground roll.
    """

    def __init__(self, gather: Gather, velocity: Array, region: Array) -> None:
        self.gather, self.velocity, self.region = gather, velocity, region
        level = reflection_level(gather, region, velocity)[0]
        level = _smoothed(level, round(0.2 / gather.dt), 0)
        # Silence, as between the events of a noise-free synthetic, is not to be blown up.
        floor = max(0.02 * np.quantile(level, 0.75), 1e-5 * float(np.abs(gather.samples).max()))
        self.gain = 1 / np.maximum(level, floor or 1)
        """A function of time that brings the reflections to an rms of about 1."""

    def gained(self, samples: Array) -> Array:
        return (samples * self.gain).clip(-1e8, 1e8).astype(np.float32)

    def balanced(self, samples: Array) -> Array:
        """Gained, with the input's few very loud traces turned down so that they hide no others."""
        return self.gained(samples) * self._trace_weights

    @cached_property
    def _trace_weights(self) -> Array:
        rms = np.linalg.norm(self.gained(self.gather.samples), axis=1, keepdims=True)
        loudest = 4 * np.median(rms[rms > 0]) if rms.any() else np.float32(1)
        return loudest / np.maximum(rms, loudest)

    def local_similarity(self, signal: Array) -> Array:
        """From 0 to 1 at each sample: how alike the signal and the removed part are nearby.

        It is high where reflections were partly removed, or ground roll partly left.
        """
        kept, removed = self.balanced(signal), self.balanced(self.gather.samples - signal)

        def local(values: Array) -> Array:
            along = _smoothed(values, round(_SIMILARITY_SECONDS / self.gather.dt), 1)
            return self._across(along, _SIMILARITY_TRACES)

        # The floors keep a part far fainter than the reflections from counting, however alike.
        powers = (np.abs(local(kept**2)) + 0.01) * (np.abs(local(removed**2)) + 0.1)
        return np.minimum(np.abs(local(kept * removed)) / np.sqrt(powers), 1) * self.gather.recorded

    def similarity(self, signal: Array) -> float:
        return float(self.local_similarity(signal).sum() / max(self.gather.recorded.sum(), 1))

    def leakage(self, signal: Array) -> float | None:
        """The removed part's stack at the NMO velocity over the input's, in dB.

        Both are diversity stacks with the input's weights, which keep most ground roll out.
        """
        reference = energy((self.flat * self._weights).sum(axis=0))
        lost = energy((self.flatten(self.gather.samples - signal) * self._weights).sum(axis=0))
        return max(decibels(lost, reference), _FAINTEST_DB) if reference else None

    def agreement(self, signal: Array) -> float | None:
        """S/N in dB against a robust running stack of the input, which stands in for the truth."""
        reference = energy(self._pilot)
        error = energy((self.flatten(signal) - self._pilot).clip(-_LARGEST_ERROR, _LARGEST_ERROR))
        return min(decibels(reference, error), -_FAINTEST_DB) if reference else None

    def velocity_spectrum(self, samples: Array, velocities: Array) -> Array:
        """(velocities, times) rms amplitude of stacks along hyperbolas, with the input's weights.

        Unlike semblance, this compares between panels: a faint leak looks faint.
        """
        gather = self.gather
        traces = np.unique(np.linspace(0, gather.ntraces - 1, 240).astype(int))
        weights = self._diversity(self.gained(gather.samples[traces])) * gather.recorded[traces]
        weighted = self.gained(samples[traces]) * weights
        taus = np.maximum(gather.times, 0)
        rows = np.arange(len(traces))[:, None]
        panel = np.empty((len(velocities), gather.nsamples))
        for index, velocity in enumerate(velocities):
            times = np.hypot(taus, gather.offsets[traces, None] / velocity)
            nearest = np.rint((times - gather.t0) / gather.dt).astype(int)
            usable = (nearest < gather.nsamples) & (times < (1 + STRETCH) * taus)
            nearest = nearest.clip(0, gather.nsamples - 1)
            fold = (weights[rows, nearest] * usable).sum(axis=0) + 0.05 * len(traces)
            panel[index] = (weighted[rows, nearest] * usable).sum(axis=0) / fold
        return np.sqrt(np.abs(_smoothed(panel**2, round(0.03 / gather.dt), 1)))

    def _across(self, values: Array, width: int) -> Array:
        """Smoothed along each receiver line."""
        smooth = np.empty_like(values)
        for traces in self.gather.line_traces:
            smooth[traces] = _smoothed(values[traces], width, 0)
        return smooth

    def _power(self, samples: Array) -> Array:
        return np.abs(_smoothed(samples**2, round(_POWER_SECONDS / self.gather.dt), 1))

    def _diversity(self, samples: Array) -> Array:
        return 1 / (self._power(samples) + 1)

    def flatten(self, samples: Array) -> Array:
        return self.moveout.flatten(self.gained(samples))

    @cached_property
    def moveout(self) -> Moveout:
        return Moveout.nmo(self.gather, self.velocity, stretch=STRETCH)

    @cached_property
    def flat(self) -> Array:
        return self.flatten(self.gather.samples)

    @cached_property
    def _weights(self) -> Array:
        return self._diversity(self.flat)

    @cached_property
    def _pilot(self) -> Array:
        """In each band, a mean over neighbouring traces that ignores those louder than most."""
        count, dt = self.gather.nsamples, self.gather.dt
        length = scipy.fft.next_fast_len(count + count // 4 + 1, real=True)
        frequencies = np.fft.rfftfreq(length, dt)
        advances = self._trim_statics(length)
        spectra = scipy.fft.rfft(self.flat, length) * advances
        present = self.flat != 0
        quarter, times = present.sum(axis=0) // 4, np.arange(count)
        pilot = np.zeros(present.shape, np.float32)
        for peak in np.eye(len(_PILOT_BANDS)):
            response = np.interp(frequencies, _PILOT_BANDS, peak).astype(np.float32)
            band = scipy.fft.irfft(spectra * response, length)[:, :count]
            power = self._power(band)
            quiet = np.sort(np.where(present, power, np.inf), axis=0)[quarter, times]
            # Ground roll may fill a band on every trace; reflections are still about 1.
            quiet = 2 * np.minimum(quiet, 1) + 0.01
            weights = present * (quiet / (power + quiet)) ** 2
            total = np.abs(self._across(weights, _PILOT_TRACES)) + 0.005
            pilot += self._across(band * weights, _PILOT_TRACES) / total
        delayed = scipy.fft.irfft(scipy.fft.rfft(pilot, length) * advances.conj(), length)
        return delayed[:, :count] * present

    def _trim_statics(self, length: int) -> Array:
        """Phase shifts that line each flattened trace up with its neighbours."""
        frequencies = np.fft.rfftfreq(length, self.gather.dt)
        # Correlating the time derivatives favours the reflections' higher frequencies.
        emphasis = np.minimum(frequencies / _PILOT_BANDS[-2], 1).astype(np.float32)
        spectra = scipy.fft.rfft(self.flat * self._weights, length) * emphasis
        lags = np.linspace(-1, 1, 49) * _LARGEST_STATIC
        trials = np.exp(2j * np.pi * np.outer(lags, frequencies)).astype(np.complex64)
        advances = np.ones_like(spectra)
        for _ in range(2):
            aligned = spectra * advances
            others = self._across(aligned, _PILOT_TRACES) - aligned / _PILOT_TRACES
            advances = trials[((spectra * others.conj()) @ trials.T).real.argmax(axis=1)]
        return advances
