"""What results on one gather are measured against: its gain, its moveout and a running stack.

Seconds and hertz in the constants are those of the standard scale (``analysis.scale``).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from groundroll.analysis.scale import scale_of
from groundroll.gather import STANDARD, Array, Gather
from groundroll.multishot.stack import STRETCH
from groundroll.multishot.statics import LAGS
from groundroll.operators.moveout import Moveout
from groundroll.quality.injection import early_samples, reflection_level
from groundroll.quality.scores import decibels, energy

_LEVEL_SECONDS = 0.2  # The gain is smooth over several wavelets.
# The gain's limits, so that silence, as between the events of a noise-free synthetic, is not blown
# up: a share of the reflections' usual level, and one of the gather's peak.
_FLOOR_OF_LEVEL, _FLOOR_OF_PEAK = 0.02, 1e-5
_LOUDEST = 1e8  # After the gain, so that a square still fits single precision.
_LOUD_TRACE = 4  # Times the median rms. Louder traces are turned down to it.
_POWER_SECONDS = 0.1  # Of the diversity weights: about a period of ground roll.

# The running stack that stands in for the truth. Amplitudes are in units of the reflections' rms.
_PILOT_TRACES = 13  # Few enough to follow amplitude against offset, and a gentle dip.
_PILOT_BANDS = (6.0, 12.0, 20.0, 32.0, 50.0)  # Centres, in Hz.
_LARGEST_ERROR = 15.0  # A few spikes beside the source must not decide the figure.
_HIGHEST_AGREEMENT = 60.0  # dB

# Velocity spectra.
_MOST_SCANNED_TRACES = 240
_LEAST_FOLD = 0.05  # A share of the traces. It keeps shallow times, with few of them, from flaring.
_SPECTRUM_SECONDS = 0.03  # About one wavelet.


def _smoothed(values: Array, width: int, axis: int) -> Array:
    """Smoothed with a triangle: a running mean of a running mean."""
    width = min(width, values.shape[axis]) | 1
    return uniform_filter1d(uniform_filter1d(values, width, axis), width, axis)


class Yardstick:
    """It is made from the input alone, so no result can choose its own test.

    The gather's traces are in order along their lines. ``region`` marks the ground roll.
    """

    def __init__(self, gather: Gather, velocity: Array, region: Array) -> None:
        self.scale = scale_of(gather)
        gather = replace(gather, scale=self.scale)
        self.gather, self.velocity, self.region = gather, velocity, region
        self._dt = gather.dt / self.scale.time
        """The sample interval, in standard seconds."""
        level = reflection_level(gather, region, velocity)[0]
        level = _smoothed(level, round(_LEVEL_SECONDS / self._dt), 0)
        peak = float(np.abs(gather.samples).max())
        floor = max(
            _FLOOR_OF_LEVEL * np.quantile(level[early_samples(gather)], 0.75), _FLOOR_OF_PEAK * peak
        )
        self.gain = 1 / np.maximum(level, floor or 1)
        """A function of time that brings the reflections to an rms of about 1."""

    def gained(self, samples: Array) -> Array:
        return (samples * self.gain).clip(-_LOUDEST, _LOUDEST).astype(np.float32)

    def balanced(self, samples: Array) -> Array:
        """Gained, with the input's few very loud traces turned down so that they hide no others."""
        return self.gained(samples) * self._trace_weights

    @cached_property
    def _trace_weights(self) -> Array:
        rms = np.linalg.norm(self.gained(self.gather.samples), axis=1, keepdims=True)
        loudest = _LOUD_TRACE * np.median(rms[rms > 0]) if rms.any() else np.float32(1)
        return loudest / np.maximum(rms, loudest)

    def agreement(self, signal: Array) -> float | None:
        """S/N in dB against a robust running stack of the input, which stands in for the truth."""
        reference = energy(self._pilot)
        error = energy((self.flatten(signal) - self._pilot).clip(-_LARGEST_ERROR, _LARGEST_ERROR))
        return min(decibels(reference, error), _HIGHEST_AGREEMENT) if reference else None

    def velocity_spectrum(self, samples: Array, velocities: Array) -> Array:
        """(velocities, times) rms amplitude of stacks along hyperbolas, with the input's weights.

        Unlike semblance, this compares between panels: a faint leak looks faint.
        """
        gather = self.gather
        traces = np.unique(np.linspace(0, gather.ntraces - 1, _MOST_SCANNED_TRACES).astype(int))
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
            fold = (weights[rows, nearest] * usable).sum(axis=0) + _LEAST_FOLD * len(traces)
            panel[index] = (weighted[rows, nearest] * usable).sum(axis=0) / fold
        return np.sqrt(np.abs(_smoothed(panel**2, round(_SPECTRUM_SECONDS / self._dt), 1)))

    def _across(self, values: Array, width: int) -> Array:
        """Smoothed along each receiver line."""
        smooth = np.empty_like(values)
        for traces in self.gather.line_traces:
            smooth[traces] = _smoothed(values[traces], width, 0)
        return smooth

    def _power(self, samples: Array) -> Array:
        return np.abs(_smoothed(samples**2, round(_POWER_SECONDS / self._dt), 1))

    def _diversity(self, samples: Array) -> Array:
        """The weights of a diversity stack, 1 / (local power + the reflections' power)."""
        return 1 / (self._power(samples) + 1)

    def flatten(self, samples: Array) -> Array:
        """These samples after the gain and NMO, with a stretch mute."""
        return self.moveout.flatten(self.gained(samples))

    @cached_property
    def moveout(self) -> Moveout:
        return Moveout.nmo(self.gather, self.velocity, stretch=STRETCH)

    @cached_property
    def flat(self) -> Array:
        """The input, flattened."""
        return self.flatten(self.gather.samples)

    @cached_property
    def _pilot(self) -> Array:
        """In each band, a mean over neighbouring traces that ignores those louder than most.

        A trace's weight is (q / (its power + q))^2, where q is twice the lower quartile of the
        traces' powers at that time.
        """
        count, dt = self.gather.nsamples, self._dt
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
        frequencies = np.fft.rfftfreq(length, self._dt)
        # Correlating the time derivatives favours the reflections' higher frequencies.
        emphasis = np.minimum(frequencies / _PILOT_BANDS[-2], 1).astype(np.float32)
        spectra = scipy.fft.rfft(self.flat * self._diversity(self.flat), length) * emphasis
        trials = np.exp(2j * np.pi * np.outer(LAGS * STANDARD.period, frequencies)).astype(
            np.complex64
        )
        advances = np.ones_like(spectra)
        for _ in range(2):
            aligned = spectra * advances
            others = self._across(aligned, _PILOT_TRACES) - aligned / _PILOT_TRACES
            advances = trials[((spectra * others.conj()) @ trials.T).real.argmax(axis=1)]
        return advances
