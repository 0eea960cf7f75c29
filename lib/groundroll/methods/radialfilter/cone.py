"""The origin, fan, curvature and band of the ground roll, from a coarse map of it.

Good trajectories are those along which the map is most nearly constant.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.evidence import Evidence, gather_evidence
from groundroll.operators.radial import Trajectories

# Velocity classes are even in v / (v + _KNEE).
_CLASSES, _KNEE = 32, 600.0
_SPEEDS = _KNEE / (_CLASSES / (np.arange(_CLASSES) + 0.5) - 1)
_FASTEST = 2000.0
# Velocity times frequency. Shallow reflections and first breaks lie above; ground roll below.
_FAST_AND_HIGH = 22_000.0
# Trajectories other than straight ones from the source must explain this much more of the map.
_CONVINCING = 0.1
_WELL_EXPLAINED = 0.45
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
    frequencies = evidence.frequencies
    plausible = _plausibility(frequencies.tobytes())
    fleeting = _fleeting(evidence.excess)
    mass, contrast = _by_velocity(evidence, fleeting, start)
    emphasis = _peak_weights(mass * plausible)

    free = np.array([value is None for value in given])
    found = _search(fleeting, emphasis, evidence.offsets, evidence.times, start, free)
    if (found != start).any():
        found = np.where(found == start, start, [round(v, n) for v, n in zip(found, (0, 3, 2))])
        mass, contrast = _by_velocity(evidence, fleeting, found)
        emphasis = _peak_weights(mass * plausible)

    mass *= plausible
    fpeak = float(emphasis @ frequencies)
    profile = mass @ (1 / (1 + (frequencies / (2 * fpeak)) ** 4))
    ftop = _quantile(frequencies, mass.sum(axis=0), 0.97)
    core = _quantile(_SPEEDS, profile * profile, 0.5)
    edge = 1.35 * _quantile(_SPEEDS, profile, 0.93)
    edge = min(max(edge, min(3 * core, 1000), _NARROWEST_EDGE), _FASTEST)
    ftop = max(min(ftop, 3.5 * fpeak, _WIDEST / edge), 2.2 * fpeak, _LOWEST_TOP)
    return Cone(
        Trajectories(*found.tolist()),
        float(f"{core:.2g}"),
        _rung(min(edge, _WIDEST / ftop)),
        float(f"{fpeak:.2g}"),
        _rung(ftop),
        float((contrast @ emphasis)[_SPEEDS < 1000].max()),
    )


def _rung(value: float) -> float:
    """The nearest quarter octave, so that like gathers get the very same treatment."""
    return float(f"{26 * 2 ** (round(4 * np.log2(value / 26)) / 4):.2g}")


@lru_cache(maxsize=16)
def _plausibility(frequencies: bytes) -> Array:
    """(velocities, frequencies): how likely it is that rough power there is ground roll."""
    hertz, speeds = np.frombuffer(frequencies), _SPEEDS[:, None]
    too_fast = (speeds / _FASTEST) ** 8 + (speeds * hertz / _FAST_AND_HIGH) ** 4
    return 1 / (1 + too_fast + (60 / speeds) ** 2)


def _peak_weights(mass: Array) -> Array:
    """Weights of the frequencies, summing to 1, that pick out the strongest octave."""
    spectrum = mass.sum(axis=0) / (np.arange(mass.shape[1]) + 1.0) ** 0.15
    weights = (spectrum / spectrum.max()) ** 3
    return weights / weights.sum()


def _quantile(values: Array, weights: Array, share: float) -> float:
    totals = weights.cumsum()
    return float(np.interp(share * totals[-1], totals - weights / 2, values))


def _by_velocity(evidence: Evidence, excess: Array, point: Array) -> tuple[Array, Array]:
    return _tabulate(excess, evidence.power, evidence.offsets, evidence.times, point)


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
) -> tuple[Array, Array]:
    """(velocities, frequencies): the amount of ground roll, and its mean excess."""
    mass, contrast = np.zeros((2, _CLASSES, excess.shape[2]))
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
                    size = gain * np.sqrt(np.sqrt(power[trace, k, c]))
                    mass[index, c] += size * min(excess[trace, k, c] - _NOTICEABLE, 5)
                    contrast[index, c] += excess[trace, k, c]
    for index in range(_CLASSES):
        for c in range(excess.shape[2]):
            contrast[index, c] /= counts[index, 0]
            # With no evidence at all, the choice is a slow cone of low frequency.
            mass[index, c] += 1e-12 / (1 + c) ** 2
    return mass, contrast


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
        if steps[axis] == 0:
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
        if height > max(merit + _CONVINCING * variance, _WELL_EXPLAINED * variance):
            best, merit = point, height
    return best


@kernel
def _explained(evidence: Array, offsets: Array, times: Array, point: Array) -> float:
    """The share of the map's variance that a function of radial velocity accounts for."""
    sums, counts = np.zeros(_CLASSES + 2, np.float32), np.zeros(_CLASSES + 2, np.float32)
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
                index = np.uintp(places[k])
                sums[index] += evidence[trace, k]
                counts[index] += 1
    total = 0.0
    for index in range(len(sums)):
        total += sums[index] ** 2 / (counts[index] + 1)
    return total
