"""Which traces are too quiet to show the reflections: those yet to begin, and a nearly dead side.

Their level would be taken for the reflections', and everything louder for noise.
"""

from dataclasses import replace

import numpy as np

from groundroll.analysis.levels import has_arrived
from groundroll.analysis.reach import reached_traces
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.gather import STANDARD, Array, Gather
from groundroll.operators.spectra import TINY, unit_peak

_BLOCK = 0.064  # s. Power is measured in blocks this long.
_SUSTAINED_BLOCKS = 12  # A trace's sustained power is the highest that it keeps up for so long.
_ONSET_OVER_SUSTAINED = 1.5  # It begins at the first block with this much more.
_TREND_START, _TREND_END = 0.25, 4.0  # s, between which a gain is undone.
_SLOW_ROLL = 400.0  # m/s. On a line that this reaches late, all traces grow without any gain.
_FEWEST_FOR_TREND = 4  # Traces, and blocks.
_GROWING = 0.3  # A quantile over the traces.
# The exponent of time by which power grows, and that which is taken out. That is more, so that the
# traces fade again. Steeper growth is no gain, but slow ground roll that is still arriving.
_GROWTHS, _OVERGAINS = (0, 3, 4.5), (0, 4.5, 0)
_MOST_FACTOR = 2.5  # Onsets that are faster still are those of reflections, or of a mute.
_TOO_EARLY = 0.3  # Of the traces far enough to tell.
_MIN_TRACES_ON_SIDE = 8  # To compare the two sides of the source.
_SIDE_WINDOW, _SIDE_WINDOWS = 0.256, 12  # s; and how many such windows are compared.
_WEAK_SIDE_RATIO, _WEAK_SHARE = 2.5, 0.75  # In amplitude; and of those windows.


def has_begun(gather: Gather, times: Array) -> Array:
    """Mark where each trace has begun and can show the reflections' level: (traces, times)."""
    scale, distances = scale_of(gather), np.abs(gather.offsets)
    is_reached = distances <= distances[reached_traces(gather)].max(initial=distances.min())
    reached = in_standard_units(replace(gather.take(np.flatnonzero(is_reached)), scale=scale))
    begun = np.zeros((gather.ntraces, len(times)), bool)
    begun[is_reached] = _has_begun(reached, times / scale.time)
    return begun


def _has_begun(gather: Gather, times: Array) -> Array:
    distances, onsets = np.abs(gather.offsets), find_onsets(gather, find_overgain(gather))
    sound = np.isfinite(onsets)
    # A record of so few periods was measured on its ground roll alone, and shows no onsets.
    most = _MOST_FACTOR if gather.nsamples * gather.dt > _SUSTAINED_BLOCKS * _BLOCK else np.inf
    distances = distances / speed_factor(distances[sound], onsets[sound], most)
    # The nearest traces count from the start, so that the earliest times have a level too.
    onsets[has_arrived(distances, np.zeros(1))[:, 0] & np.isfinite(onsets)] = -np.inf
    return has_arrived(distances, times, onsets)


def find_onsets(gather: Gather, overgain: float = 0.0) -> Array:
    """Return roughly when each trace leaves its mute or has its first break; inf on a weak side.

    The gather is in standard units, and ``overgain`` is its ``find_overgain``.
    """
    (length, powers, times), blocks = _block_powers(gather), np.zeros(gather.ntraces)
    if (count := len(times)) > (span := _SUSTAINED_BLOCKS):
        # After too strong a gain, nothing would pass the sustained power before the ground roll.
        powers = powers * undoing_gain(times, overgain)
        stretches = [powers[:, first : count - span + first + 1] for first in range(span)]
        sustained = np.minimum.reduce(stretches).max(axis=1)
        sustained[weak := weak_side(gather)] = np.inf
        usual = np.sort(sustained)[np.sum(~weak) // 2]
        thresholds = _ONSET_OVER_SUSTAINED * np.minimum(sustained, usual)
        blocks = (powers >= thresholds[:, None]).argmax(axis=1)
        blocks = np.where(weak, np.inf, blocks)
    onsets, distances = gather.t0 + gather.dt * length * blocks, np.abs(gather.offsets)
    if are_too_early(distances, onsets):
        return onsets
    # On traces that waves reach only late, if at all, ambient noise sets the sustained power.
    arrivals = distances / STANDARD.velocity
    is_ambient = (onsets < _earliest(distances)) & (arrivals > gather.times[-1] / 2)
    return np.where(is_ambient, arrivals, onsets)


def find_overgain(gather: Gather) -> float:
    """Return the exponent of time that would make a gained record's power fade again; or 0.

    The gather is in standard units.
    """
    _, powers, times = _block_powers(gather)
    end = min(gather.times[-1], _TREND_END)
    is_late = (times > end / 3) & (times <= end)
    speeds = np.abs(gather.offsets) / max(end / 3, _BLOCK)  # That reach each trace by then.
    powers = powers[speeds < STANDARD.velocity]
    if min(is_late.sum(), len(powers)) < _FEWEST_FOR_TREND or speeds.min() > _SLOW_ROLL:
        return 0.0
    logs = np.log(times[is_late])
    logs -= logs.mean()
    levels = np.log(powers[:, is_late] + np.float32(TINY))
    growth = np.sort(levels @ logs / (logs @ logs))[int(_GROWING * len(levels))]
    # Between a few reflections the level jumps about, and any trend is chance.
    error = np.diff(levels.mean(axis=0)).std() / np.sqrt(logs @ logs)
    return float(np.interp(growth - error, _GROWTHS, _OVERGAINS))


def undoing_gain(times: Array, overgain: float) -> Array:
    """Return the gain of power that takes out ``find_overgain``."""
    return np.asarray(times.clip(_TREND_START, _TREND_END) ** -overgain)


def _block_powers(gather: Gather) -> tuple[int, Array, Array]:
    """Return the samples in a block, each trace's power in each, and their times."""
    length = max(round(_BLOCK / gather.dt), 2)
    count = (gather.nsamples - 1) // length
    # Differences leave out most of the ground roll.
    slopes = _slopes(gather, count * length).reshape(gather.ntraces, count, length)
    times = gather.t0 + gather.dt * length * (np.arange(count) + 0.5)
    return length, np.einsum("ijk,ijk->ij", slopes, slopes), times


def _slopes(gather: Gather, count: int) -> Array:
    samples = unit_peak(gather.samples[:, : count + 1])
    return np.asarray(samples[:, 1:] - samples[:, :-1])


def onset_velocity(distances: Array, onsets: Array) -> float:
    """Return the first breaks' velocity, as the median over pairs of a near and a far trace.

    It is 100 km/s where the onsets show no moveout.
    """
    near, far = np.argsort(distances)[len(distances) % 2 :].reshape(2, -1)
    slownesses = np.sort((onsets[far] - onsets[near]) / (distances[far] - distances[near] + 1e-3))
    return 1 / float(slownesses[: len(near) // 2 + 1].max(initial=1e-5))


def speed_factor(distances: Array, onsets: Array, most: float = _MOST_FACTOR) -> float:
    """Return by how much the onsets outrun the scale's velocity, or 1 if they do not.

    Where first arrivals are faint, the scale has measured the ground roll's own edge. Reflections
    would then be expected far too slow, and the ground roll would seem too fast to be any.
    """
    return min(max(onset_velocity(distances, onsets) / STANDARD.velocity, 1.0), most)


def are_too_early(distances: Array, onsets: Array) -> bool:
    """Say whether many onsets precede any wave from the shot, and so are those of ambient noise."""
    earliest = _earliest(distances)
    return bool(np.sum(onsets < earliest) > _TOO_EARLY * np.sum(earliest > 0))


def _earliest(distances: Array) -> Array:
    return distances / (_MOST_FACTOR * STANDARD.velocity) - _BLOCK


def weak_side(gather: Gather) -> Array:
    """Mark the traces on the side of the source, if any, that hardly recorded what the other did.

    The sides are compared over the distances that both have, by their traces' slopes. A side must
    be fainter at nearly all times: ground roll may fill the other, but not before it arrives.
    """
    sides, distances = gather.offsets * [[-1], [1]] > 0, np.abs(gather.offsets)
    live = sides & gather.live
    shared = live & (distances <= (distances * live).max(axis=1).min())
    if (
        shared.sum(axis=1).min() < _MIN_TRACES_ON_SIDE
        or 4 * live.sum(axis=1).min() < gather.ntraces
    ):
        return np.zeros(gather.ntraces, bool)
    length = max(min(round(_SIDE_WINDOW / gather.dt), gather.nsamples - 1), 1)
    count = min((gather.nsamples - 1) // length, _SIDE_WINDOWS)
    slopes = np.abs(_slopes(gather, count * length))
    levels = slopes.reshape(gather.ntraces, count, length) @ np.ones(length, np.float32)
    medians = np.array([np.sort(levels[side], axis=0)[side.sum() // 2] for side in shared])
    fainter = (medians[::-1] > _WEAK_SIDE_RATIO * medians).sum(axis=1)
    is_weak = fainter > _WEAK_SHARE * medians.any(axis=0).sum()
    return (sides & is_weak[:, None]).any(axis=0)
