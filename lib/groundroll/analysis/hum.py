"""Mains hum: which traces carry it, and its waveform, so that it can be subtracted."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.fourier import to_spectra
from groundroll.operators.smoothing import running_mean
from groundroll.operators.spectra import phasors, power

_MAINS = (50.0, 60.0)  # Hz
_MAINS_DRIFT = 0.5  # Hz
_HUM_REACH = 12.0  # Hz to either side, within which a spectral line must stand out.
_HUM_SHARE = 0.02  # Of a trace's power, once its loud parts are weighted down.
_SIGNIFICANT = 30.0  # A line's power over the median beside it, which chance gives once in 2**30.
_HARMONICS = 5
_FIT_PASSES = 5  # Each refines the frequency threefold.
_POWER_WINDOW = 0.128  # s


def find_hum(gather: Gather) -> Array:
    """Return the frequency of the mains hum on each trace, in Hz; 0 where there is none."""
    found, duration = np.zeros(gather.ntraces), gather.nsamples * gather.dt
    if duration * _HUM_REACH < 5:  # Too short to tell a line from a wavelet's spectrum.
        return found
    weights = _inverse_power(gather.samples, gather.dt)
    balanced = np.multiply(gather.samples, np.sqrt(weights, out=weights), out=weights).astype("f4")
    length = 4 * gather.nsamples
    frequencies = np.fft.rfftfreq(length, gather.dt)
    frequencies = frequencies[: max(np.searchsorted(frequencies, _MAINS[-1] + _HUM_REACH), 2)]
    least = _HUM_SHARE * gather.nsamples / 2 * np.einsum("xt,xt->x", balanced, balanced)
    # Few traces have so much power near the mains, and only those need their whole spectrum.
    is_near = np.abs(frequencies[:, None] - _MAINS).min(axis=1) <= _MAINS_DRIFT + 2 * frequencies[1]
    turns = np.outer(gather.dt * np.arange(gather.nsamples), frequencies[is_near]) % 1
    near = (balanced @ phasors(2 * np.pi * turns).view(np.float32)).view(np.complex64)
    traces = np.flatnonzero(power(near).max(axis=1, initial=0) > least)
    if not traces.size:
        return found
    powers = length * power(to_spectra(balanced[traces], length)[:, : len(frequencies)])
    least, strongest = least[traces], np.zeros(len(traces))
    for mains in (mains for mains in _MAINS if mains + _MAINS_DRIFT < 0.9 * gather.nyquist):
        apart = np.abs(frequencies - mains)
        line = np.flatnonzero(apart <= _MAINS_DRIFT + 1.5 * frequencies[1])
        beside = (apart > 1.5 / duration) & (apart < _HUM_REACH)
        peaks = powers[:, line].max(axis=1)
        # Both sides, or the edge of a wavelet's band would pass for a line.
        sides = (beside & (frequencies < mains), beside & (frequencies > mains))
        usual = np.max([np.median(powers[:, side], axis=1) for side in sides if side.any()], axis=0)
        stands_out = peaks > np.maximum(_SIGNIFICANT * usual, least)
        is_peak = peaks > powers[:, line[[0, -1]]].max(axis=1)
        is_hum = stands_out & is_peak & (peaks > strongest)
        found[traces[is_hum]] = frequencies[line[powers[:, line].argmax(axis=1)]][is_hum]
        strongest[is_hum] = peaks[is_hum]
    return found


def hum_of(trace: Array, dt: float, frequency: float) -> Array:
    """Fit steady sinusoids near this frequency and its harmonics, and return their sum.

    The fit is by least squares, weighted by the inverse of the running power of what is left, so
    that the quiet parts of the trace decide it.
    """
    times, trace = dt * np.arange(len(trace)), trace.astype(float)
    if frequency >= 0.5 / dt or not trace.any():
        return np.zeros(len(trace), np.float32)
    recorded = Gather(trace[None], dt, np.zeros(1)).recorded[0]
    hum, step = np.zeros(len(trace)), 0.25 / (len(trace) * dt)

    def fitted(frequencies: Array, weights: Array) -> tuple[Array, Array]:
        """Return the fitted cosines and sines, as columns, and the residual."""
        phases = 2 * np.pi * np.outer(times, frequencies)
        waves = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(times))])
        amplitudes = np.linalg.lstsq((waves.T * weights) @ waves, (waves.T * weights) @ trace)[0]
        return waves[:, :-1] * amplitudes[:-1], trace - waves @ amplitudes

    for _ in range(_FIT_PASSES):
        weights = _inverse_power((trace - hum)[None] * recorded, dt)[0]
        trials = frequency + step * np.arange(-2, 3)
        misfits = [weights @ fitted(trial[None], weights)[1] ** 2 for trial in trials]
        frequency, step = float(trials[np.argmin(misfits)]), step / 3
        orders = np.arange(1, _HARMONICS + 1)
        harmonics, residual = fitted(
            frequency * orders[(frequency * orders < 0.49 / dt) | (orders == 1)], weights
        )
        harmonics = harmonics.reshape(len(times), 2, -1).sum(axis=1)
        # A harmonic no stronger than chance would make it is ground motion, and stays.
        is_real = weights @ harmonics**2 > _SIGNIFICANT * (weights @ residual**2) / len(times)
        hum = harmonics[:, is_real | (orders[: len(is_real)] == 1)].sum(axis=1)
    return np.asarray(hum * recorded, np.float32)


def _inverse_power(samples: Array, dt: float) -> Array:
    """Return the inverse of the running power, and 0 in mutes."""
    powers = running_mean(samples.astype(float) ** 2, max(round(_POWER_WINDOW / dt), 4), axis=1)
    floor = 1e-8 * powers.max(axis=1, keepdims=True) + 1e-300
    return np.asarray((samples != 0) / (np.abs(powers) + floor))
