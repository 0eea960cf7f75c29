"""The origin, fan, curvature and band of the ground roll, from a coarse map of it.

Good trajectories are those along which the map is most nearly constant.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.evidence import gather_evidence
from groundroll.operators.radial import Trajectories

# Velocity classes are even in v / (v + _KNEE).
_CLASSES, _KNEE = 32, 600.0
_SPEEDS = _KNEE / (_CLASSES / (np.arange(_CLASSES) + 0.5) - 1)
_SLOWEST, _FASTEST = 60.0, 2000.0
# Velocity times frequency. Shallow reflections and first breaks lie above; ground roll below.
_FAST_AND_HIGH = 22_000.0
# Trajectories other than straight ones from the source must explain this much more of the map.
_CONVINCING = 0.08
_WELL_EXPLAINED = 0.45
_NEAR_APEX = 0.15
# A fast fan holds shallow reflections, so its edge times its top frequency is kept under this.
_WIDEST = 58_000.0
_NARROWEST_EDGE, _LOWEST_TOP = 500.0, 26.0
_NOTICEABLE = 2.0
"""dB of excess that random noise seldom reaches."""


@dataclass(frozen=True)
class Cone:
    trajectories: Trajectories
    core: float
    """Velocity of the strongest ground roll."""
    edge: float
    """Velocity beyond which there is none."""
    fpeak: float
    ftop: float
    contrast: float
    """dB by which the core stands above the reflections."""


def find_cone(
    samples: Array,
    offsets: Array,
    dt: float,
    t0: float,
    spacing: float,
    given: tuple[float | None, float | None, float | None] = (None, None, None),
) -> Cone:
    """For live traces at rising offsets. ``given`` fixes any of xorigin, torigin and bend."""
    start = np.array([value or 0.0 for value in given])
    evidence = gather_evidence(samples, offsets, dt, t0, spacing)
    if evidence is None:
        return Cone(
            Trajectories(*start.tolist()), 500.0, 1000.0, _rung(0.05 / dt), _rung(0.15 / dt), 0
        )
    excess = _fleeting(evidence.excess)
    layout = (evidence.power, evidence.offsets, evidence.times, evidence.frequencies)
    emphasis, summary = _summarise(excess, *layout, start)
    free = np.array([value is None for value in given])
    found = _search(excess, emphasis, evidence.offsets, evidence.times, start, free)
    if found.tolist() != start.tolist():
        found = np.where(found == start, start, [round(v, n) for v, n in zip(found, (0, 3, 2))])
        summary = _summarise(excess, *layout, found)[1]

    core, edge, fpeak, ftop, contrast = summary
    edge = min(max(edge, min(3 * core, 1000), _NARROWEST_EDGE), _FASTEST)
    ftop = max(min(ftop, 5 * fpeak, _WIDEST / edge), 2.2 * fpeak, _LOWEST_TOP)
    return Cone(
        Trajectories(*found.tolist()),
        float(f"{core:.2g}"),
        _rung(min(edge, _WIDEST / ftop)),
        float(f"{fpeak:.2g}"),
        _rung(ftop),
        contrast,
    )


def _rung(value: float) -> float:
    """The nearest quarter octave, so that like gathers get the very same treatment."""
    return float(f"{26 * 2 ** (round(4 * math.log2(value / 26)) / 4):.2g}")


@kernel
def _summarise(
    excess: Array, power: Array, offsets: Array, times: Array, frequencies: Array, point: Array
) -> tuple[Array, tuple[float, float, float, float, float]]:
    """Weights that pick out the strongest frequencies; core, edge, fpeak, ftop and contrast."""
    mass, loudness, contrasts = _tabulate(excess, power, offsets, times, point)
    nbins = len(frequencies)
    spectrum, loud, emphasis = np.zeros(nbins), np.zeros(nbins), np.zeros(nbins)
    for index in range(_CLASSES):
        speed = _SPEEDS[index]
        unlikely = 1 + (speed / _FASTEST) ** 8 + (_SLOWEST / speed) ** 2
        for c in range(nbins):
            likelihood = 1 / (unlikely + (speed * frequencies[c] / _FAST_AND_HIGH) ** 4)
            mass[index, c] *= likelihood
            loud[c] += loudness[index, c] * likelihood
            spectrum[c] += mass[index, c]
    total = fpeak = contrast = 0.0
    for c in range(nbins):
        emphasis[c] = spectrum[c] ** 3 / math.sqrt(c + 1)
        total += emphasis[c]
    for c in range(nbins):
        emphasis[c] /= total
        fpeak += emphasis[c] * frequencies[c]
    profile, peaked = np.zeros(_CLASSES), np.zeros(_CLASSES)
    for index in range(_CLASSES):
        height = 0.0
        for c in range(nbins):
            profile[index] += mass[index, c] / (1 + (frequencies[c] / (2 * fpeak)) ** 4)
            height += contrasts[index, c] * emphasis[c]
        peaked[index] = profile[index] ** 2
        if _SPEEDS[index] < _FASTEST / 2:
            contrast = max(contrast, height)
    core, edge = _quantile(_SPEEDS, peaked, 0.5), 1.35 * _quantile(_SPEEDS, profile, 0.93)
    return emphasis, (core, edge, fpeak, _quantile(frequencies, loud, 0.985), contrast)


@kernel
def _quantile(values: Array, weights: Array, share: float) -> float:
    wanted = 0.0
    for weight in weights:
        wanted += share * weight
    reached = weights[0] / 2
    for k in range(1, len(values)):
        step = (weights[k - 1] + weights[k]) / 2
        if reached + step >= wanted:
            return values[k - 1] + (values[k] - values[k - 1]) * max(wanted - reached, 0) / step
        reached += step
    return values[-1]


@kernel
def _fleeting(excess: Array) -> Array:
    """Less most of each trace's mean: a trace that is noisy throughout says nothing of the cone."""
    ntraces, nwindows, nbins = excess.shape
    result, means = np.empty(excess.shape, np.float32), np.empty(nbins, np.float32)
    for trace in range(ntraces):
        means[:] = 0
        for window in range(nwindows):
            for c in range(nbins):
                means[c] += excess[trace, window, c]
        for window in range(nwindows):
            for c in range(nbins):
                value = excess[trace, window, c] - means[c] * np.float32(0.7 / nwindows)
                result[trace, window, c] = max(value, np.float32(0))
    return result


@kernel
def _tabulate(
    excess: Array, power: Array, offsets: Array, times: Array, point: Array
) -> tuple[Array, Array, Array]:
    """(velocities, frequencies): the amount of ground roll, its amplitude and its mean excess."""
    mass, loudness, contrast = np.zeros((3, _CLASSES, excess.shape[2]))
    counts = np.full((_CLASSES, 1), 2.0)
    for k in range(len(times)):
        elapsed = times[k] - point[1]
        if elapsed <= 0:
            continue
        knee, gain = max(_KNEE * elapsed * (1 + point[2] * elapsed / 2), 1e-9), np.sqrt(elapsed)
        for trace in range(len(offsets)):
            distance = abs(offsets[trace] - point[0])
            index = min(int(_CLASSES * distance / (distance + knee)), _CLASSES - 1)
            counts[index, 0] += 1
            for c in range(excess.shape[2]):
                if excess[trace, k, c] > _NOTICEABLE:
                    # The fourth root keeps a few wild traces from deciding.
                    root, sure = (
                        np.sqrt(np.sqrt(power[trace, k, c])),
                        excess[trace, k, c] - _NOTICEABLE,
                    )
                    mass[index, c] += gain * root * min(sure, 5)
                    loudness[index, c] += root * root * min(sure, 5)
                    contrast[index, c] += excess[trace, k, c]
    for index in range(_CLASSES):
        for c in range(excess.shape[2]):
            contrast[index, c] /= counts[index, 0]
            # With no evidence at all, the choice is a slow cone of low frequency.
            mass[index, c] += 1e-12 / (1 + c) ** 2
            loudness[index, c] += 1e-18 / (1 + c) ** 6
    return mass, loudness, contrast


@kernel
def _search(
    excess: Array, emphasis: Array, offsets: Array, times: Array, start: Array, free: Array
) -> Array:
    """(xorigin, torigin, bend), moved from ``start`` where ``free`` and the map is convincing."""
    ntraces, nwindows, nbins = excess.shape
    span, duration = offsets[-1] - offsets[0], times[-1] - times[0]
    evidence = np.empty((ntraces, nwindows), np.float32)
    total = squares = earliest = apex = 0.0
    fade = np.exp(-12 / nwindows)
    for trace in range(ntraces):
        earliness, weight = 0.0, 1.0
        for k in range(nwindows):
            value = 0.0
            for c in range(nbins):
                value += excess[trace, k, c] * emphasis[c]
            evidence[trace, k] = value
            total, squares = total + value, squares + value * value
            earliness, weight = earliness + weight * value * value, weight * fade
        # The apex is where the ground roll comes first.
        if earliness > earliest:
            earliest, apex = earliness, offsets[trace]
    variance = squares - total * total / evidence.size
    if variance < _NOTICEABLE * evidence.size:
        return start
    for trace in range(ntraces):
        for k in range(nwindows):
            evidence[trace, k] -= total / evidence.size
    # With traces on one side only, a shift of the origin is the same as a delay.
    inside = offsets[0] + 0.05 * span < apex < offsets[-1] - 0.05 * span
    steps = (span / 48 * inside * free[0], duration / 24 * free[1], 0.6 / duration * free[2])
    return _climb(evidence, offsets, times, start, steps, apex, variance)


@kernel
def _climb(
    evidence: Array,
    offsets: Array,
    times: Array,
    start: Array,
    steps: tuple[float, float, float],
    apex: float,
    variance: float,
) -> Array:
    """Free one more of the three at a time, keeping each freedom only if it pays."""
    best = start.copy()
    merit = _explained(evidence, offsets, times, best)
    for axis in range(3):
        nearest, farthest = np.inf, 0.0
        for offset in offsets:
            nearest, farthest = (
                min(nearest, abs(offset - best[0])),
                max(farthest, abs(offset - best[0])),
            )
        # Far from the apex, as on a distant receiver line, a late origin fits as well as the true.
        if steps[axis] == 0 or (axis > 0 and nearest > _NEAR_APEX * farthest):
            continue
        point = best.copy()
        if axis == 0:
            point[0] = apex
        height = _explained(evidence, offsets, times, point) if axis == 0 else merit
        stride = steps[axis]
        for _ in range(3):
            for direction in (1.0, -1.0):
                moved = False
                for _ in range(8):
                    point[axis] += direction * stride
                    trial = _explained(evidence, offsets, times, point)
                    if trial <= height or point[2] * times[-1] < -0.8:
                        point[axis] -= direction * stride
                        break
                    height, moved = trial, True
                if moved:
                    break
            stride /= 2
        if height > merit + _CONVINCING * variance:
            best, merit = point, height
    return best if merit > _WELL_EXPLAINED * variance else start


@kernel
def _explained(evidence: Array, offsets: Array, times: Array, point: Array) -> float:
    """The share of the map's variance that a function of radial velocity accounts for."""
    sums, counts = np.zeros(_CLASSES + 1, np.float32), np.zeros(_CLASSES + 1, np.float32)
    knees, places = np.empty(len(times), np.float32), np.empty(len(times), np.float32)
    for k in range(len(times)):
        elapsed = times[k] - point[1]
        knees[k] = max(_KNEE * elapsed * (1 + point[2] * elapsed / 2), 1e-9)
    for trace in range(len(offsets)):
        distance = np.float32(abs(offsets[trace] - point[0]) + 1e-3)
        for k in range(len(times)):
            places[k] = np.float32(_CLASSES) * distance / (distance + knees[k])
        # Striding keeps successive updates off the same class, which would stall the processor.
        for phase in range(5):
            for k in range(phase, len(times), 5):
                index = min(np.uintp(places[k]), np.uintp(_CLASSES))
                sums[index] += evidence[trace, k]
                counts[index] += 1
    total = 0.0
    for k in range(len(sums)):
        total += sums[k] ** 2 / (counts[k] + 1)
    return total
