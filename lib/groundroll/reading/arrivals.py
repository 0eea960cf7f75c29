"""What a shot's first breaks say of its offsets."""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.errors import warn
from groundroll.gather import HORIZONTALS, Array, Gather
from groundroll.geometry.placement import Placement
from groundroll.operators.ranks import median, medians

_OPENING_SAMPLES = 3.5
_BAND_SHARE, _SAMPLES_IN_A_PERIOD, _LONGEST_MEAN = 0.99, 4, 32
_OVER_HISS = 16.0  # Power that white noise reaches once in 2**16.
_FEWEST_PICKS = 8
_PICKS_IN_A_BIN, _MOST_BINS = 4, 12
# m/s. From dry soil to rock under little weathering; outside, a unit or scalar is likelier wrong.
_USUAL_VELOCITIES = (200.0, 4500.0)
_ENGINEERING_INTERVAL = 0.001  # s. Spreads with a metre between receivers are sampled this finely.
_SLOWEST_SOIL = 150.0  # m/s


def clear_picks(gather: Gather) -> Array:
    """First-break times; NaN where there is none to trust, and on horizontal components."""
    from groundroll.analysis.first_breaks import CLEAR_RISE, pick_first_breaks
    from groundroll.analysis.scale import scale_of

    finite = with_finite_samples(gather.without_auxiliaries())
    samples = finite.samples
    if gather.nsamples < 16 or not samples.any():
        return np.full(gather.ntraces, np.nan)
    smoothed = _smoothed(samples)
    if smoothed is not samples or not finite.scale:
        finite = replace(finite, samples=smoothed, scale=scale_of(finite))
    picks = pick_first_breaks(finite)
    # Noise that is there from the start looks like an arrival on the first samples.
    start = max(gather.times[samples.any(axis=0).argmax()], 0) + _OPENING_SAMPLES * gather.dt
    is_clear = (picks.rises > CLEAR_RISE) & (picks.times > start)
    if gather.components is not None:
        is_upright = ~np.isin(gather.components, HORIZONTALS)
        is_clear &= is_upright | (not (is_clear & is_upright).any())
    return np.where(is_clear, picks.times, np.nan)


def with_finite_samples(gather: Gather) -> Gather:
    """With zeros for NaN and infinity."""
    is_finite = np.isfinite(gather.samples)
    return (
        gather if is_finite.all() else gather.with_samples(np.where(is_finite, gather.samples, 0))
    )


def _smoothed(samples: Array) -> Array:
    """Smooth a record that is sampled far more finely than its waves, lest hiss be picked.

    Each sample becomes a mean of those up to it, so that nothing arrives earlier.
    """
    some = samples[:: max(1, len(samples) // 24)].astype(float)
    some = some - some.mean(axis=1, keepdims=True)
    powers = np.abs(np.fft.rfft(some)) ** 2
    hiss = medians(powers[:, powers.shape[1] // 2 :])[:, None]
    powers = np.where(powers > _OVER_HISS * hiss, powers, 0)
    shares = np.cumsum(powers / np.maximum(powers.sum(axis=1, keepdims=True), 1e-300), axis=1)
    highest = max(median((shares < _BAND_SHARE).sum(axis=1)), 1) / some.shape[1]
    if (length := min(int(1 / (_SAMPLES_IN_A_PERIOD * highest)), _LONGEST_MEAN)) < 2:
        return samples
    for _ in range(2):
        sums = np.cumsum(np.pad(samples, ((0, 0), (length, 0)), "edge"), axis=1, dtype=float)
        samples = (sums[:, length:] - sums[:, :-length]) / length
    return samples


@dataclass(frozen=True)
class Traveltimes:
    """A curve through first breaks that never gets earlier with distance."""

    distances: Array
    times: Array

    @classmethod
    def through(cls, distances: Array, times: Array) -> "Traveltimes":
        """Fit a curve by the medians of bins, so that a minority of wild picks does not bend it."""
        order = np.argsort(distances, kind="stable")
        size = max(min(_PICKS_IN_A_BIN, len(order)), len(order) // _MOST_BINS)
        firsts = np.linspace(0, len(order) - size, len(order) // size).astype(int)
        bins = order[firsts[:, None] + np.arange(size)]
        x, t = medians([distances[bins], times[bins]])
        kept = _longest_rise(t.tolist())
        return cls(x[kept], t[kept])

    def at(self, distances: Array) -> Array:
        """Return the times at these distances. The curve runs straight on beyond its ends."""
        x, t = self.distances, self.times
        inside = np.interp(distances, x, t)
        if len(x) < 2:
            return np.asarray(inside)
        least = 1e-3 * (x[-1] - x[0]) + 1e-12
        slopes = [(t[n + 1] - t[n]) / max(x[n + 1] - x[n], least) for n in (0, -2)]
        beyond = np.minimum(distances - x[0], 0), np.maximum(distances - x[-1], 0)
        return np.asarray(inside + slopes[0] * beyond[0] + slopes[1] * beyond[1])


def _longest_rise(values: list[float]) -> list[int]:
    """The places of the most values that do not fall."""
    if values == sorted(values):
        return list(range(len(values)))
    chains: list[list[int]] = []
    for place, value in enumerate(values):
        earlier = (chain for chain in reversed(chains) if values[chain[-1]] <= value)
        chains.append([*max(earlier, key=len, default=[]), place])
    return max(chains, key=len)


def misfit(distances: Array, times: Array, ignored: float = 0.25) -> float:
    """Return the seconds by which picks miss their best curve, without a share of the worst."""
    misses = np.sort(np.abs(times - Traveltimes.through(distances, times).at(distances)))
    return float(misses[: max(1, int((1 - ignored) * len(misses)))].mean())


def velocity(distances: Array, times: Array) -> float:
    """The usual distance over time, which a weathered layer keeps below the rock's velocity."""
    return median(distances / times)


def are_readable(times: Array, gather: Gather) -> bool:
    return bool(np.isfinite(times).sum() >= max(_FEWEST_PICKS, gather.live.sum() / 6))


def settled(placement: Placement, gather: Gather) -> Placement:
    """The placement or its rival, whichever the first breaks bear out, with a warning.

    Of an offset field and coordinates, the one that is not used becomes the rival.
    """
    rival = placement.rival
    assert rival
    own = replace(placement, rival=None)
    other = replace(
        own,
        offsets=rival.offsets,
        sources=rival.sources,
        to_receivers=rival.to_receivers,
        problem="",
    )
    times = clear_picks(gather)
    is_readable, known = are_readable(times, gather), np.isfinite(times)
    if own.problem:
        distances = np.abs(other.offsets[known])
        if (
            is_readable
            and gather.dt <= _ENGINEERING_INTERVAL
            and velocity(distances, times[known]) > _SLOWEST_SOIL
        ):
            warn("the offsets look like channel numbers, but fit the first breaks, and are used")
            return other
        warn(f"the offset field is not used, as {own.problem}; if it is true, give it with dx=")
        return own
    if not is_readable:
        # Failing picks: a record is made long enough for waves to cross its spread some times.
        known = own.seismic
        times = np.full(gather.ntraces, max(gather.times[-1], gather.dt) / 4)
    both = [np.abs(choice.offsets[known]) for choice in (own, other)]
    misfits = [misfit(x, times[known]) + gather.dt / 4 for x in both]
    if is_readable and max(misfits) > 2 * min(misfits):
        is_wrong = misfits[0] > misfits[1]
    else:
        strangeness = [_strangeness(velocity(x, times[known])) for x in both]
        is_wrong = strangeness[0] > strangeness[1] and (
            is_readable or (strangeness[1] == 0 and strangeness[0] > 1)
        )
    evidence = "the first breaks" if is_readable else "the record's length"
    if is_wrong:
        warn(
            f"the offset field contradicts the coordinates, which fit {evidence} better, so the "
            "coordinates are used"
        )
        return replace(other, rival=own)
    warn(
        "the scaled coordinates contradict the offset field, and fit "
        f"{evidence} no better, so the offset field is used; scalco= overrides their scalar"
    )
    return replace(own, rival=other)


def _strangeness(speed: float) -> float:
    """Return how far a velocity lies outside the usual ones, as a logarithm."""
    speed = max(speed, 1e-9)
    return abs(float(np.log(speed / np.clip(speed, *_USUAL_VELOCITIES))))


def apex_is_misplaced(samples: Array, offsets: Array, dt: float) -> bool:
    """Whether energy arrives clearly earliest on traces far from the smallest offset."""
    amplitudes = np.abs(samples)
    peaks = amplitudes.max(axis=1)
    live = np.flatnonzero((peaks > 0) & np.isfinite(peaks))
    if len(live) < 12:
        return False
    onsets = dt * (amplitudes[live] > 0.3 * peaks[live, None]).argmax(axis=1)
    # Medians of five, so that a noisy trace is not taken for the apex.
    onsets = medians(np.lib.stride_tricks.sliding_window_view(onsets, 5))
    positions = offsets[live[2:-2]]
    earliest, nearest = onsets.argmin(), np.abs(positions).argmin()
    is_far = abs(positions[earliest] - positions[nearest]) > 0.15 * np.ptp(positions)
    # Onsets must also grow with distance from there, as they do from a source.
    ranks = np.array([onsets, np.abs(positions - positions[earliest])]).argsort().argsort()
    spreads_out = np.asarray(np.corrcoef(ranks))[0, 1] > 0.7
    return bool(is_far and spreads_out and onsets[nearest] > 1.5 * onsets[earliest] + 0.05)
