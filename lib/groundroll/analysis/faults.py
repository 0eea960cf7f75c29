"""Bias, spikes, bursts and wrong gains, from the levels of short blocks of each trace."""

from functools import lru_cache

import numpy as np

from groundroll.analysis.blocks import block_moments, opening_levels
from groundroll.gather import Array, Gather

# Amplitudes, over the neighbours'. Coupling and scattering stay well below these.
_BURST, BURST_EDGE, _HOT = 12.0, 3.0, 8.0
_SPIKE = 8.0  # Over the samples around it, which band-limited waves cannot do.
_SPIKE_REACH = 12  # Samples.
_SILENCE = 1e-3  # Of the neighbours' peak.
_SLOWEST = 250.0  # m/s. A wave may reach the next trace this late.
_BIAS_BLOCKS = 4  # To a window, which is then longer than any seismic period.
_SURE, _LIKELY = 6.0, 4.0  # Standard errors.


@lru_cache(maxsize=8)
def _bias_windows(nblocks: int) -> Array:
    taper = np.sin(np.pi * (np.arange(_BIAS_BLOCKS) + 0.5) / _BIAS_BLOCKS) ** 2
    starts = np.arange(0, nblocks - _BIAS_BLOCKS + 1, _BIAS_BLOCKS // 2)
    windows = np.zeros((nblocks, len(starts)))
    windows[starts + np.arange(_BIAS_BLOCKS)[:, None], np.arange(len(starts))] = taper[:, None]
    return windows


def find_bias(samples: Array, length: int) -> Array:
    """The windows' means, weighted so that loud windows count little."""
    moments = block_moments(samples, length)
    counts, sums, squares = moments @ _bias_windows(moments.shape[2])
    means, powers = (values / np.maximum(counts, 1e-9) for values in (sums, squares))
    # The floor is float32's rounding, and keeps any one window from deciding alone.
    variances = np.maximum(powers - means**2, 1e-13 * powers) + 1e-200
    variances[counts < 0.5 * counts.max()] = np.inf
    quietest = np.sort(variances, axis=1)[:, 2:3]
    weights = 1 / (variances + quietest)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    bias = (weights * means).sum(axis=1)
    shares = weights * (means - bias[:, None])
    errors = np.sqrt(np.vecdot(shares, shares))
    # White noise's mean over the windows that count. They may be so few that they agree by luck.
    chance = np.sqrt(quietest[:, 0] * (np.vecdot(weights, weights / counts.clip(1)) + 1e-300))
    sureness = np.abs(bias) / np.maximum(errors, chance)
    if not (sureness > _SURE).any():
        return np.zeros(len(bias), np.float32)
    middles = np.sort(powers)[:, (powers.shape[1] - 1) // 2 : powers.shape[1] // 2 + 1]
    # Far below the trace's own level, a constant is only what rounding left of a synthetic's tails.
    sureness *= bias**2 > 1e-6 * middles.mean(axis=1).max()
    stands_out = sureness > _SURE
    # A bias is in the quiet lead-in too, however short. Lopsided or clipped waves have only a mean.
    levels, doubts = opening_levels(samples, max(3 * length // 8, 4))
    leanings = np.abs(levels) - np.abs(levels - bias[:, None])
    is_absent = (leanings < -_SURE * doubts).any(axis=1)
    if 2 * (stands_out & is_absent).sum() > stands_out.sum():  # Then each must show its own.
        stands_out &= (leanings > _SURE * doubts).any(axis=1)
    elif np.median(sureness) > _LIKELY:  # It is the recorder's habit, and loud traces have one too.
        stands_out |= np.abs(bias) > 2 * errors
    return np.where(stands_out & ~is_absent, bias, 0).astype(np.float32)


def _beside(values: Array) -> tuple[Array, Array]:
    """The median of the three traces before each, and of the three after; mirrored at the ends."""
    a, b, c = values[:-2], values[1:-1], values[2:]
    medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    before, after = (medians[1:4], medians[:-1]), (medians[1:], medians[-4:-1])
    return np.concatenate(before), np.concatenate(after)


def usual_peaks(gather: Gather, traces: Array, peaks: Array, length: int) -> Array:
    """The largest amplitude that a wave on the neighbours could bring to each block."""
    # The median of three neighbours is the one two traces away, and at an end there is one side.
    reach = 1 + int(min(2 * gather.spacing / _SLOWEST / (length * gather.dt), 8))
    usual = np.maximum(*_beside(_widened(peaks[traces], reach)))
    if (peaks[traces] < BURST_EDGE * usual).all():  # Nothing stands out, whatever the floor.
        return np.asarray(usual)
    # Ahead of the first breaks, and where the neighbours are muted, their usual level stands in.
    middle = usual.shape[1] // 2
    typical = np.partition(usual, middle, axis=1)[:, middle, None] / 2
    return np.asarray(np.maximum(usual, np.maximum(typical, _SILENCE * usual.max(axis=1)[:, None])))


def find_gains(peaks: Array, nearness: Array) -> Array:
    """A hot or weak trace differs from both sides at nearly all times."""
    before, after = _beside(peaks)
    louder, quieter = np.maximum(before, after), np.minimum(before, after)
    counted = (peaks > 0) & (quieter > _SILENCE * louder.max(axis=1, keepdims=True))
    gains = np.ones(len(peaks))
    is_odd = counted & ((peaks > _HOT * louder) | (_HOT * peaks < quieter))
    if not (is_odd.any() and (is_odd.sum(axis=1) > 0.7 * counted.sum(axis=1) + 1).any()):
        return gains
    hot = (counted & (peaks > _HOT * nearness[:, None] * louder)).sum(axis=1)
    weak = (counted & (_HOT * peaks < quieter)).sum(axis=1)
    for trace in np.flatnonzero(np.maximum(hot, weak) > 0.7 * counted.sum(axis=1) + 1):
        kept = counted[trace]
        ratios = peaks[trace, kept] / np.sqrt(before * after)[trace, kept]
        low, gain, high = np.quantile(ratios, [0.15, 0.5, 0.85])
        # One that does not rise and fall with its neighbours holds other noise: a long burst.
        gains[trace] = gain if gain < 1 or high < BURST_EDGE * low else 1
    return np.clip(gains, 1e-30, 1e30)


def find_bursts(excess: Array) -> Array:
    """(count, 3): the trace, first block and end of each loud run, with a block's margin."""
    found = []
    for trace in np.flatnonzero(excess.max(axis=1) > _BURST):
        loud = _widened(excess[trace, None], 1)[0] > BURST_EDGE
        runs = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
        found += [(trace, *run) for run in runs if excess[trace, slice(*run)].max() > _BURST]
    return np.array(found, int).reshape(-1, 3)


def _widened(peaks: Array, reach: int) -> Array:
    """The largest of each block and those within ``reach`` of it."""
    widened = peaks.T.copy()
    for _ in range(reach):
        pairs = np.maximum(widened[:-1], widened[1:])
        widened[0], widened[-1] = pairs[0], pairs[-1]
        np.maximum(pairs[:-1], pairs[1:], out=widened[1:-1])
    return widened.T.copy()


def find_spikes(samples: Array, peaks: Array, suspect: Array, length: int) -> Array:
    """Up to three adjacent samples that dwarf those around them."""
    if not suspect.any():
        return np.zeros((0, 2), int)
    traces, blocks = np.argwhere(suspect).T[..., None]

    def sizes(places: Array) -> Array:
        inside = places.clip(0, samples.shape[1] - 1)
        return np.abs(samples[traces, inside], dtype=float) * (inside == places)

    at = length * blocks + sizes(length * blocks + np.arange(length)).argmax(axis=1, keepdims=True)
    apart, near = np.arange(2, _SPIKE_REACH + 1), at + np.arange(-1, 2)
    around = np.maximum(sizes(at - apart), sizes(at + apart)).max(axis=1, keepdims=True)
    # A lone sample among zeros is a test impulse, unless it dwarfs the whole record.
    if not around.all():
        around[around == 0] = np.sort(peaks, axis=None)[-min(peaks.size, 9)] or np.inf
    rows, columns = np.nonzero(sizes(near) > _SPIKE * around)
    return np.column_stack([traces[rows, 0], near[rows, columns]])
