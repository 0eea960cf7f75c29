"""The origin and curvature of the trajectories along which a map is most nearly constant."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

# Velocity classes are even in v / (v + KNEE).
CLASSES, KNEE = 32, 600.0
_LEAST_VARIANCE = 2.0
"""In dB squared. A flatter map shows no cone."""
# Trajectories other than straight ones from the source must explain this much more of the map.
_CONVINCING = 0.08
_WELL_EXPLAINED = 0.45
_NEAR_APEX = 0.15


@kernel
def find_origin(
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
    if variance < _LEAST_VARIANCE * evidence.size:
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
    sums, counts = np.zeros(CLASSES + 1, np.float32), np.zeros(CLASSES + 1, np.float32)
    knees, places = np.empty(len(times), np.float32), np.empty(len(times), np.float32)
    for k in range(len(times)):
        elapsed = times[k] - point[1]
        knees[k] = max(KNEE * elapsed * (1 + point[2] * elapsed / 2), 1e-9)
    for trace in range(len(offsets)):
        distance = np.float32(abs(offsets[trace] - point[0]) + 1e-3)
        for k in range(len(times)):
            places[k] = np.float32(CLASSES) * distance / (distance + knees[k])
        # Striding keeps successive updates off the same class, which would stall the processor.
        for phase in range(5):
            for k in range(phase, len(times), 5):
                index = min(np.uintp(places[k]), np.uintp(CLASSES))
                sums[index] += evidence[trace, k]
                counts[index] += 1
    total = 0.0
    for k in range(len(sums)):
        total += sums[k] ** 2 / (counts[k] + 1)
    return total
