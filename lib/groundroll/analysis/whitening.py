"""Reduces a gather to analytic traces in which reflections outweigh ground roll."""

from dataclasses import dataclass

import numpy as np

from groundroll.analysis.levels import has_arrived, limit_decay, quiet_level
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.fourier import fast_length, to_spectra
from groundroll.operators.resample import spread_evenly
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import unit_peak

_MAX_TRACES = 200  # For speed.
_WORKING_DT = 0.004  # s, in standard units (``analysis.scale``). Traces are resampled to this.
# Band centres in cycles per working sample: 7 to 70 Hz.
_CENTRES = 0.28 * np.array([0.1, 0.17, 0.26, 0.37, 0.5, 0.65, 0.82, 1.0])
_BLOCK = 8  # Working samples in which power is measured.
_QUIET_QUANTILE = 0.35
_MIN_KEPT_PER_BLOCK = 0.5  # The quiet level falls by at most 3 dB from one block to the next.
# Powers, over the quiet level. Below the first, weights stop growing; above the second, a block is
# taken for noise, and weighted by its inverse power.
_MIN_EXCESS, _NOISY_EXCESS = 0.3, 4


@dataclass(frozen=True)
class Whitened:
    """Whitened analytic traces, on a working time axis, with their geometry."""

    traces: Array
    """complex64, (traces, times)."""
    dt: float
    t0: float
    offsets: Array
    positions: Array
    crosslines: Array
    """A coordinate across the receiver lines; zero for one line."""

    @property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(self.traces.shape[1])


def whiten(gather: Gather, most_traces: int = _MAX_TRACES) -> Whitened:
    """Weight each band of each trace, at each time, by the inverse of its power.

    The quieter traces show the level of the reflections. What stands above that level is noise,
    and ends up below it, as in a diversity stack.
    """
    chosen = spread_evenly(gather, most_traces)
    offsets = gather.offsets[chosen]
    # The padding keeps a band's ringing from wrapping round.
    padded_length = fast_length(gather.nsamples + round(7 * _BLOCK * _WORKING_DT / gather.dt))
    length = fast_length(round(padded_length * gather.dt / _WORKING_DT), 2 * 3 * 5 * 7 * 11)
    dt = gather.dt * padded_length / length
    nsamples = int((gather.nsamples - 1) * gather.dt / dt) + 1
    nblocks = -(-nsamples // _BLOCK)
    spectra = to_spectra(unit_peak(gather.samples[chosen]), padded_length)[:, : length // 2]

    knots = np.r_[0.4 * _CENTRES[0], _CENTRES, 1.25 * _CENTRES[-1]]
    cycles = np.arange(spectra.shape[1]) / length
    responses = np.array([np.interp(cycles, knots, peak) for peak in np.eye(len(knots))[1:-1]])
    responses = (np.sin(0.5 * np.pi * responses) ** 2).astype(np.float32)
    # As (bands, times, traces), since work across traces is the fastest.
    bands: Array = np.zeros((len(_CENTRES), length, len(chosen)), np.complex64)
    spectra = np.ascontiguousarray(spectra.T)
    for band, response in zip(bands, responses):
        passed = np.flatnonzero(response)
        band[passed] = spectra[passed] * response[passed, None]
    bands = np.fft.ifft(bands, axis=1, norm="ortho", out=bands)

    # A band above a coarse gather's Nyquist frequency is empty.
    power = mean_of_three(_block_powers(bands, nblocks), 1, 1).astype(float)
    power /= np.maximum((responses**2).sum(axis=1), 1)[:, None, None]
    block_times = gather.t0 + dt * _BLOCK * (np.arange(nblocks) + 0.5)
    quiet = quiet_level(power.T, has_arrived(np.abs(offsets), block_times), _QUIET_QUANTILE)
    weights = _weights(power, limit_decay(quiet, _MIN_KEPT_PER_BLOCK).T)
    traces = _weighted_sum(bands, weights.astype(np.float32), nsamples)
    recorded = gather.recorded[chosen].take((np.arange(nsamples) * dt / gather.dt).astype(int), 1)
    traces = np.ascontiguousarray(traces.T) * recorded
    lines = np.zeros(len(chosen)) if gather.lines is None else gather.lines[chosen].astype(float)
    return Whitened(traces, dt, gather.t0, offsets, gather.positions[chosen], lines - lines.mean())


@kernel
def _block_powers(bands: Array, nblocks: int) -> Array:
    """The mean power in each block, as (bands, blocks, traces)."""
    powers = np.zeros((len(bands), nblocks, bands.shape[2]), np.float32)
    for band, time in np.ndindex((len(bands), nblocks * _BLOCK)):
        values, sums = bands[band, time], powers[band, time // _BLOCK]
        for trace in range(len(sums)):
            sums[trace] += (values[trace].real ** 2 + values[trace].imag ** 2) / np.float32(_BLOCK)
    return powers


@kernel
def _weighted_sum(bands: Array, weights: Array, nsamples: int) -> Array:
    """Sum the bands, with weights that are interpolated between the centres of the blocks."""
    traces, last = np.zeros((nsamples, bands.shape[2]), np.complex64), weights.shape[1] - 1
    for band, time in np.ndindex((len(bands), nsamples)):
        place = max((time + 0.5) / _BLOCK - 0.5, 0)
        before, after = weights[band, int(place)], weights[band, min(int(place) + 1, last)]
        values, sums, part = bands[band, time], traces[time], np.float32(place % 1)
        for trace in range(len(sums)):
            weight = before[trace] + part * (after[trace] - before[trace])
            sums[trace] += complex(weight * values[trace].real, weight * values[trace].imag)
    return traces


def _weights(power: Array, quiet: Array) -> Array:
    """Return amplitude weights, (bands, blocks, traces), from the quiet level (bands, blocks)."""
    # Empty bands and silent times must not be raised to the level of the others.
    floor = 0.03 * np.median(quiet, axis=0) + 1e-4 * quiet.max(axis=0) + 1e-9 * power.mean()
    level = (quiet + floor + 1e-60)[..., None]
    excess = np.maximum(power / level, _MIN_EXCESS)
    return 1 / np.sqrt(level * (excess + _MIN_EXCESS) * np.clip(excess / _NOISY_EXCESS, 1, 100))
