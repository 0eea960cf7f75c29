"""Bias, spikes, bursts and wrong gains, from the levels of short blocks of each trace."""

from functools import lru_cache

import numpy as np

from groundroll.analysis.blocks import block_moments, lead_in_means
from groundroll.gather import Array

# Amplitudes, over the neighbours'. Coupling and scattering stay well below these.
_BURST_PEAK = 12.0  # A burst reaches this...
BURST_EDGE = 3.0  # ...and lasts while it exceeds this.
_HOT = 8.0  # A hot trace is this much stronger, and a weak one this much weaker...
_HOT_SHARE = 0.7  # ...in over this share of its blocks.
_SPIKE = 8.0  # Over the samples around it, which band-limited waves cannot do.
_SPIKE_REACH = 12  # Samples to each side that count as around it.
_SILENCE = 1e-3  # Of the neighbours' peak. Fainter blocks are not compared.
_BIAS_BLOCKS = 4  # To a window, which is then longer than any seismic period.
_SURE, _LIKELY = 6.0, 4.0  # Standard errors by which a bias differs from zero.


@lru_cache(maxsize=8)
def _bias_windows(nblocks: int) -> Array:
    """Return the (blocks, windows) matrix of half-overlapping Hann tapers."""
    taper = np.sin(np.pi * (np.arange(_BIAS_BLOCKS) + 0.5) / _BIAS_BLOCKS) ** 2
    starts = np.arange(0, nblocks - _BIAS_BLOCKS + 1, _BIAS_BLOCKS // 2)
    windows = np.zeros((nblocks, len(starts)))
    windows[starts + np.arange(_BIAS_BLOCKS)[:, None], np.arange(len(starts))] = taper[:, None]
    return windows


def find_bias(samples: Array, length: int) -> Array:
    """Return each trace's constant offset, or 0 where none is significant.

    It is the mean of the windows' means, each weighted by 1 / (variance + quietest), so that loud
    windows count little. ``length`` is a block's, in samples.
    """
    moments = block_moments(samples, length)
    counts, sums, squares = moments @ _bias_windows(moments.shape[2])
    means, powers = (values / np.maximum(counts, 1e-9) for values in (sums, squares))
    # The floor is float32's rounding. Adding ``quietest`` keeps one window from deciding alone.
    variances = np.maximum(powers - means**2, 1e-13 * powers) + 1e-200
    variances[counts < 0.5 * counts.max()] = np.inf
    quietest = np.sort(variances, axis=1)[:, 2:3]
    weights = 1 / (variances + quietest)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    bias = (weights * means).sum(axis=1)
    shares = weights * (means - bias[:, None])
    errors = np.sqrt(np.vecdot(shares, shares))
    # White noise's mean over the windows that count. They may be so few that they agree by luck.
    random_errors = np.sqrt(
        quietest[:, 0] * (np.vecdot(weights, weights / counts.clip(1)) + 1e-300)
    )
    significance = np.abs(bias) / np.maximum(errors, random_errors)
    if not (significance > _SURE).any():
        return np.zeros(len(bias), np.float32)
    middles = np.sort(powers)[:, (powers.shape[1] - 1) // 2 : powers.shape[1] // 2 + 1]
    # Far below the trace's own level, a constant is only what rounding left of a synthetic's tails.
    significance *= bias**2 > 1e-6 * middles.mean(axis=1).max()
    stands_out = significance > _SURE
    # A bias is in the quiet lead-in too, however short. Lopsided or clipped waves have only a mean.
    lead_ins, lead_in_errors = lead_in_means(samples, max(3 * length // 8, 4))
    # Positive where a lead-in lies nearer the bias than zero.
    support = np.abs(lead_ins) - np.abs(lead_ins - bias[:, None])
    is_contradicted = (support < -_SURE * lead_in_errors).any(axis=1)
    if 2 * (stands_out & is_contradicted).sum() > stands_out.sum():
        # Most lead-ins contradict their bias, so each of the others must confirm its own.
        stands_out &= (support > _SURE * lead_in_errors).any(axis=1)
    elif np.median(significance) > _LIKELY:
        # The recorder adds a bias to most traces, so loud ones need less evidence.
        stands_out |= np.abs(bias) > 2 * errors
    return np.where(stands_out & ~is_contradicted, bias, 0).astype(np.float32)


def _neighbour_medians(values: Array) -> tuple[Array, Array]:
    """Return the medians of the three traces before each, and after; mirrored at the ends."""
    a, b, c = values[:-2], values[1:-1], values[2:]
    medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    before, after = (medians[1:4], medians[:-1]), (medians[1:], medians[-4:-1])
    return np.concatenate(before), np.concatenate(after)


def usual_peaks(peaks: Array, reach: int) -> Array:
    """Return the largest amplitude that a wave on the neighbours could bring to each block.

    ``peaks`` are one line's. The wave may be ``reach`` blocks earlier or later there.
    """
    usual = np.maximum(*_neighbour_medians(_running_max(peaks, reach)))
    if (peaks < BURST_EDGE * usual).all():  # Nothing stands out, whatever the floor.
        return np.asarray(usual)
    # Ahead of the first breaks, and where the neighbours are muted, their usual level stands in.
    middle = usual.shape[1] // 2
    typical = np.partition(usual, middle, axis=1)[:, middle, None] / 2
    return np.asarray(np.maximum(usual, np.maximum(typical, _SILENCE * usual.max(axis=1)[:, None])))


def find_gains(peaks: Array, nearness: Array) -> Array:
    """Return each trace's amplitude over its neighbours' if it is hot or weak, and otherwise 1.

    Such a trace differs from both sides at nearly all times. A trace may be ``nearness`` times
    stronger for lying nearer the source.
    """
    before, after = _neighbour_medians(peaks)
    louder, quieter = np.maximum(before, after), np.minimum(before, after)
    counted = (peaks > 0) & (quieter > _SILENCE * louder.max(axis=1, keepdims=True))
    gains = np.ones(len(peaks))
    is_odd = counted & ((peaks > _HOT * louder) | (_HOT * peaks < quieter))
    needed = _HOT_SHARE * counted.sum(axis=1) + 1
    if not (is_odd.sum(axis=1) > needed).any():
        return gains
    hot = (counted & (peaks > _HOT * nearness[:, None] * louder)).sum(axis=1)
    weak = (counted & (_HOT * peaks < quieter)).sum(axis=1)
    for trace in np.flatnonzero(np.maximum(hot, weak) > needed):
        kept = counted[trace]
        ratios = peaks[trace, kept] / np.sqrt(before * after)[trace, kept]
        low, gain, high = np.quantile(ratios, [0.15, 0.5, 0.85])
        # One that does not rise and fall with its neighbours holds other noise: a long burst.
        gains[trace] = gain if gain < 1 or high < BURST_EDGE * low else 1
    return np.clip(gains, 1e-30, 1e30)


def find_bursts(excess: Array) -> Array:
    """Return the trace, first block and end of each burst, with a block's margin: (count, 3)."""
    found = []
    for trace in np.flatnonzero(excess.max(axis=1) > _BURST_PEAK):
        loud = _running_max(excess[trace, None], 1)[0] > BURST_EDGE
        runs = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
        found += [(trace, *run) for run in runs if excess[trace, slice(*run)].max() > _BURST_PEAK]
    return np.array(found, int).reshape(-1, 3)


def _running_max(peaks: Array, reach: int) -> Array:
    """Return the largest of each block and those within ``reach`` of it."""
    widened = peaks.T.copy()
    for _ in range(reach):
        pairs = np.maximum(widened[:-1], widened[1:])
        widened[0], widened[-1] = pairs[0], pairs[-1]
        np.maximum(pairs[:-1], pairs[1:], out=widened[1:-1])
    return widened.T.copy()


def find_spikes(samples: Array, peaks: Array, suspect: Array, length: int) -> Array:
    """Return the trace and sample of each spike: up to three samples that dwarf those around."""
    if not suspect.any():
        return np.zeros((0, 2), int)
    traces, blocks = np.argwhere(suspect).T[..., None]

    def magnitudes(places: Array) -> Array:
        inside = places.clip(0, samples.shape[1] - 1)
        return np.abs(samples[traces, inside], dtype=float) * (inside == places)

    in_block = magnitudes(length * blocks + np.arange(length))
    at = length * blocks + in_block.argmax(axis=1, keepdims=True)
    apart, near = np.arange(2, _SPIKE_REACH + 1), at + np.arange(-1, 2)
    around = np.maximum(magnitudes(at - apart), magnitudes(at + apart)).max(axis=1, keepdims=True)
    # A lone sample among zeros is a test impulse, unless it dwarfs the whole record.
    if not around.all():
        around[around == 0] = np.sort(peaks, axis=None)[-min(peaks.size, 9)] or np.inf
    rows, columns = np.nonzero(magnitudes(near) > _SPIKE * around)
    return np.column_stack([traces[rows, 0], near[rows, columns]])
