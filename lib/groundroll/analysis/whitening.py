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
    bands: Array = np.zeros((len(_CENTRES), len(chosen), length), np.complex64)
    for band, response in zip(bands, responses):
        passed = slice(response.nonzero()[0].max(initial=0) + 1)
        band[:, passed] = spectra[:, passed] * response[passed]
    bands = np.fft.ifft(bands, norm="ortho", out=bands)

    power = _block_powers(bands.view(np.float32), nblocks)
    # A band above a coarse gather's Nyquist frequency is empty.
    power = mean_of_three(power, 2, 2) / np.maximum((responses**2).sum(axis=1), 1)[:, None, None]
    block_times = gather.t0 + dt * _BLOCK * (np.arange(nblocks) + 0.5)
    usable = has_arrived(np.abs(offsets), block_times)
    quiet = quiet_level(power.transpose(1, 2, 0), usable, _QUIET_QUANTILE)
    weights = _weights(power, limit_decay(quiet, _MIN_KEPT_PER_BLOCK).T)

    # Interpolate the weights between block centres.
    padded = np.pad(weights, ((0, 0), (0, 0), (1, 1)), "edge").astype(np.float32)
    within = (np.arange(_BLOCK) + 0.5) / _BLOCK - 0.5
    shares = np.maximum(1 - np.abs(within - np.arange(-1, 2)[:, None]), 0).astype(np.float32)
    traces = _weighted_sum(bands.view(np.float32), padded, shares.repeat(2, axis=1))
    recorded = gather.recorded[chosen].take((np.arange(nsamples) * dt / gather.dt).astype(int), 1)
    traces = traces.view(np.complex64)[:, :nsamples] * recorded
    lines = np.zeros(len(chosen)) if gather.lines is None else gather.lines[chosen].astype(float)
    return Whitened(traces, dt, gather.t0, offsets, gather.positions[chosen], lines - lines.mean())


@kernel
def _block_powers(bands: Array, nblocks: int) -> Array:
    """The mean power in each block. Real and imaginary parts alternate, here and below."""
    powers = np.empty((bands.shape[0], bands.shape[1], nblocks))
    for band, trace in np.ndindex(powers.shape[:2]):
        for block in range(nblocks):
            values, total = bands[band, trace, 2 * _BLOCK * block :], np.float32(0)
            for index in range(2 * _BLOCK):
                total += values[index] ** 2
            powers[band, trace, block] = total / _BLOCK
    return powers


@kernel
def _weighted_sum(bands: Array, weights: Array, shares: Array) -> Array:
    """Sum the bands. A sample's weight has these shares of its block's and those on either side."""
    nblocks = weights.shape[2] - 2
    traces = np.zeros((bands.shape[1], 2 * _BLOCK * nblocks), np.float32)
    for trace, band in np.ndindex((bands.shape[1], bands.shape[0])):
        for block in range(nblocks):
            values, sums = (
                bands[band, trace, 2 * _BLOCK * block :],
                traces[trace, 2 * _BLOCK * block :],
            )
            before, own = weights[band, trace, block], weights[band, trace, block + 1]
            after = weights[band, trace, block + 2]
            for at in range(2 * _BLOCK):
                sums[at] += values[at] * (
                    before * shares[0, at] + own * shares[1, at] + after * shares[2, at]
                )
    return traces


def _weights(power: Array, quiet: Array) -> Array:
    """Return amplitude weights, (bands, traces, blocks), from the quiet level (bands, blocks)."""
    # Empty bands and silent times must not be raised to the level of the others.
    floor = 0.03 * np.median(quiet, axis=0) + 1e-4 * quiet.max(axis=0) + 1e-9 * power.mean()
    level = (quiet + floor + 1e-60)[:, None]
    excess = np.maximum(power / level, _MIN_EXCESS)
    return 1 / np.sqrt(level * (excess + _MIN_EXCESS) * np.clip(excess / _NOISY_EXCESS, 1, 100))
