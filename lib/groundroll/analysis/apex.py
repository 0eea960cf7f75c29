"""The apex and curvature of a cone that may not start at the source, or may not be straight.

A ray of first velocity v from the apex (x0, t0) lies at

    |x - x0| = v (t - t0) (1 + bend (t - t0) / 2)

The best (x0, t0, bend) is that for which the ground roll's excess over the quiet level depends on
v alone: for which v explains the largest share of its variance. The search is in standard units.
"""

import numpy as np

from groundroll.analysis.cone import rounded
from groundroll.analysis.excess import Excess
from groundroll.compiled import kernel
from groundroll.gather import Array

Apex = tuple[float, float, float]
"""(x0, t0, bend), in m, s and 1/s. A ray's velocity changes by the fraction bend each second."""

# Rays are put in bins that are even in v / (v + _MIDDLE_VELOCITY), so half lie below it.
_VELOCITY_BINS = 32
_MIDDLE_VELOCITY = 600.0  # m/s
_MAX_EXCESS = 30  # dB. Clipped here, so that the traces beside the source do not decide alone.
_MIN_VARIANCE = 2.0  # dB^2. A flatter map of the excess shows no cone.
# Shares of that variance: about the most that any rays explain, and the least that is believed.
_MAX_EXPLAINED, _MIN_EXPLAINED = 0.75, 0.5
# The share that a change must add. A shift needs most, since it means that the headers are wrong.
_MIN_GAIN_TO_SHIFT, _MIN_GAIN_TO_BEND = 0.3, 0.08
_MIN_KEPT_BY_DELAY = 0.9  # A delay seen on the nearest traces must keep this much of the share.
_NEAR_APEX = 0.15  # Of the farthest trace's distance.
_ONSET_POWER = 0.01  # Of the peak power: where the nearest traces are taken to begin.
_BENDS = (0.8, 1.0)  # 1/s: the middle and half-width of those that are tried.
_TRIALS = np.linspace(-1, 1, 17)  # Of a search's half-width.


def find_apex(excess: Excess, given: tuple[float | None, float | None, float | None]) -> Apex:
    """Find the apex whose rays best follow the excess. ``given`` fixes any of its three values.

    Straight rays from the source are kept unless others are clearly better.
    """
    units = excess.scale.length, excess.scale.time, 1 / excess.scale.time
    standard = [None if value is None else value / unit for value, unit in zip(given, units)]
    xorigin, torigin, bend = (
        rounded(found * unit) if value is None else value
        for value, found, unit in zip(given, _search(excess, standard), units)
    )
    return xorigin, torigin, bend


def _search(excess: Excess, given: list[float | None]) -> Array:
    apex = np.array([value or 0.0 for value in given])
    loud = excess.decibels.clip(0, _MAX_EXCESS)
    # One map of (traces, frames), weighted towards the ground roll's loudest, lowest frequencies.
    emphasis = np.einsum("xtf->f", loud).astype(float) ** 3 / np.sqrt(excess.frequencies)
    values = (loud @ (emphasis / (emphasis.sum() + 1e-30)).astype(np.float32)).astype(float)
    if None not in given or values.var() < _MIN_VARIANCE:
        return apex
    explained = _explained_share(values, excess, apex[None])[0]

    def search(axis: int, centre: float, half_width: float, min_gain: float, digits: int) -> float:
        """Move the apex along one axis if that gains enough; return the share now explained."""
        if given[axis] is not None or explained + min_gain > _MAX_EXPLAINED:
            return explained
        trials = np.tile(apex, (len(_TRIALS), 1))
        for width in (half_width, half_width / 8):  # Coarsely, and then within one coarse step.
            trials[:, axis] = (centre + width * _TRIALS).round(digits)
            shares = _explained_share(values, excess, trials)
            centre = trials[shares.argmax(), axis]
        if shares.max() < max(explained + min_gain, _MIN_EXPLAINED):
            return explained
        apex[axis] = centre
        return float(shares.max())

    # With traces on one side only, a shift of the apex is the same as a delay.
    middle = (excess.offsets.min() + excess.offsets.max()) / 2
    peaks = (np.einsum("xtf->xt", excess.power) / excess.gain).max(axis=1)
    beyond_nearest = abs(excess.offsets[peaks.argmax()]) - np.abs(excess.offsets).min()
    if beyond_nearest > _NEAR_APEX * np.ptp(excess.offsets) / 2:  # Else the headers are right.
        explained = search(0, middle, 0.4 * np.ptp(excess.offsets), _MIN_GAIN_TO_SHIFT, 0)
    distances = np.abs(excess.offsets - apex[0])
    # Far from the apex, as on a distant receiver line, waves come late even from the source.
    if distances.min() <= _NEAR_APEX * distances.max():
        if given[1] is None and (delay := _onset_at_apex(excess, distances)):
            late = _explained_share(values, excess, np.array([[apex[0], delay, apex[2]]]))[0]
            if late > _MIN_KEPT_BY_DELAY * explained:
                apex[1], explained = delay, late
        search(2, *_BENDS, _MIN_GAIN_TO_BEND, 2)
    return apex


def _onset_at_apex(excess: Excess, distances: Array) -> float:
    """Return when the traces at the apex begin, or 0 if that is within two frames of the shot."""
    power = excess.power[np.argsort(distances)[:2]].sum(axis=(0, 2))
    hop = excess.times[1] - excess.times[0]
    onset = excess.times[(power > _ONSET_POWER * power.max()).argmax()] + hop / 2
    onset -= distances.min() / _MIDDLE_VELOCITY
    return round(float(onset), 3) if onset > 2 * hop else 0.0


def _explained_share(values: Array, excess: Excess, points: Array) -> Array:
    """Return, for each apex in ``points``, the share of the variance that lies between bins."""
    return _between_bins(values - values.mean(), excess.offsets, excess.times, points)


@kernel
def _between_bins(centred: Array, offsets: Array, times: Array, points: Array) -> Array:
    shares, variance = np.zeros(len(points)), (centred * centred).sum()
    for point in range(len(points)):
        xorigin, torigin, bend = points[point, 0], points[point, 1], points[point, 2]
        sums, counts = np.zeros(_VELOCITY_BINS + 1), np.ones(_VELOCITY_BINS + 1)
        for frame in range(len(times)):
            elapsed = max(times[frame] - torigin, 0)
            middle_ray = _MIDDLE_VELOCITY * elapsed * max(1 + bend * elapsed / 2, 0.5)
            for trace in range(len(offsets)):
                distance = abs(offsets[trace] - xorigin) + 1e-3
                index = int(_VELOCITY_BINS * distance / (distance + middle_ray))
                sums[index] += centred[trace, frame]
                counts[index] += 1
        for index in range(len(sums)):
            shares[point] += sums[index] ** 2 / counts[index] / variance
    return shares
