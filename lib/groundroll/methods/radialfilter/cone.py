"""The origin, fan, curvature and band of the ground roll, found in well under a millisecond.

The evidence is a coarse map of how far laterally rough power stands above the level of the
reflections. Good trajectories are those along which that map is most nearly constant.
"""

from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.spectra import (
    averaging_matrix,
    bin_frequencies,
    windowed_basis,
)
from groundroll.operators.radial import Trajectories

_TRACES = 48
_BINS = 12
_HOP = 0.064
# Traces this far apart see reflections alike, and ground roll not.
_LAG = 35.0
_FASTEST_CORE = 1900.0
_FASTEST_EDGE = 2200.0
# Velocity classes are even in v / (v + _KNEE).
_CLASSES, _KNEE = 32, 600.0
_CLASS_SPEEDS = _KNEE / (_CLASSES / (np.arange(_CLASSES) + 0.5) - 1)
# Trajectories other than straight ones from the source must explain this much more of the map.
_CONVINCING = 0.1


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
    hop = max(round(min(_HOP / dt, samples.shape[1] / 16)), 1)
    lag = int(min(max(round(_LAG / spacing), 1), max(len(samples) // 12, 1)))
    count = min(_TRACES, len(samples) - 2 * lag)
    start = np.array([value or 0.0 for value in given])
    if count < 1 or samples.shape[1] < 4 * hop:
        return Cone(Trajectories(*start.tolist()), 500.0, 1000.0, 0.05 / dt, 0.15 / dt, 0.0)
    centres = np.linspace(lag, len(samples) - 1 - lag, count).round().astype(np.intp)
    rough, excess = _evidence(samples, centres, lag, hop)
    offsets, times = offsets[centres], t0 + dt * hop * np.arange(1, rough.shape[1] + 1)
    frequencies = bin_frequencies(hop, rough.shape[2], dt)

    # Amplitudes fall with time; the fourth root keeps a few wild traces from deciding.
    strength = np.sqrt(np.sqrt(rough)) * np.minimum(excess, 10)
    gain = np.sqrt(np.maximum(times - start[1], 0), dtype=np.float32)
    slow = np.abs(offsets - start[0])[:, None] < 0.7 * _FASTEST_CORE * (times - start[1])
    spectrum = (slow * gain).ravel() @ strength.reshape(-1, len(frequencies))
    emphasis = (spectrum / max(spectrum.max(), 1e-30)) ** 4
    evidence = excess @ (emphasis / max(emphasis.sum(), 1e-30))

    free = np.array([value is None for value in given])
    found = _search(evidence, offsets, times, start, free)
    trajectories = Trajectories(
        *(
            float(round(v, digits)) if f else float(v)
            for v, f, digits in zip(found, free, (0, 3, 2))
        )
    )

    travel = np.maximum(trajectories.travel(times), 1e-9)
    speeds = np.abs(offsets - trajectories.xorigin)[:, None] / travel
    classes = np.minimum(_CLASSES * speeds / (speeds + _KNEE), _CLASSES - 1).astype(np.intp)
    counts = np.bincount(classes.ravel(), minlength=_CLASSES)
    profile = np.bincount(classes.ravel(), evidence.ravel(), _CLASSES) / (counts + 2)
    core, edge = _core_and_edge(profile, counts)

    weights = (evidence * (classes <= edge)).ravel()
    spectrum = (weights * np.tile(gain, count)) @ strength.reshape(-1, len(frequencies))
    standing = weights @ excess.reshape(-1, len(frequencies)) / max(weights.sum(), 1e-30)
    fpeak, ftop = _band(frequencies, spectrum, standing)
    return Cone(
        trajectories,
        _two_digits(_CLASS_SPEEDS[core]),
        _two_digits(min(1.2 * _CLASS_SPEEDS[edge], _FASTEST_EDGE)),
        _two_digits(fpeak),
        _two_digits(ftop),
        float(profile[core]),
    )


def _two_digits(value: float) -> float:
    """Estimates are used as they are reported, so that pinning them repeats the run."""
    return float(f"{value:.2g}")


def _evidence(samples: Array, centres: Array, lag: int, hop: int) -> tuple[Array, Array]:
    """(traces, windows, bins): rough power, and its excess over the reflections in dB."""
    nbins, nhops = min(_BINS, hop), samples.shape[1] // hop
    parts = _smooth_and_rough(samples, centres, lag, nhops * hop)
    basis = windowed_basis(hop, nbins)
    halves = np.concatenate([basis[0, :hop], basis[1, :hop], basis[0, hop:], basis[1, hop:]], 1)
    smooth, rough = _powers((parts.reshape(-1, hop) @ halves).reshape(2, len(centres), nhops, -1))
    averaged = averaging_matrix(nbins, 1, 1).T @ smooth.reshape(len(centres), -1, nbins).transpose(
        1, 2, 0
    )
    level = np.sort(averaged, axis=2)[:, :, int(0.3 * len(centres))]
    level = averaging_matrix(nhops - 1, 1, 4).T @ level if nhops < 1000 else level
    level = np.maximum.accumulate(level[::-1])[::-1]
    # Some of any event's power is rough, however low the level.
    ratio = rough / (level + np.float32(0.03) * smooth)
    return rough, np.log(np.clip(ratio, 1, 1000, out=ratio), out=ratio) * np.float32(
        10 / np.log(10)
    )


@kernel
def _smooth_and_rough(samples: Array, centres: Array, lag: int, length: int) -> Array:
    parts = np.empty((2, len(centres), length), np.float32)
    for row, centre in enumerate(centres):
        left, middle, right = samples[centre - lag], samples[centre], samples[centre + lag]
        smooth, rough = parts[0, row], parts[1, row]
        for k in range(length):
            mean = np.float32(0.5) * (left[k] + right[k])
            smooth[k], rough[k] = middle[k] + mean, middle[k] - mean
    return parts


@kernel
def _powers(halves: Array) -> Array:
    """Join each hop's share of the window that it starts to the next hop's share of the same."""
    nparts, ntraces, nhops, nbins = *halves.shape[:3], halves.shape[3] // 4
    powers = np.empty((nparts, ntraces, nhops - 1, nbins), np.float32)
    for part in range(nparts):
        for trace in range(ntraces):
            for window in range(nhops - 1):
                early, late = halves[part, trace, window], halves[part, trace, window + 1]
                for k in range(nbins):
                    real = early[k] + late[2 * nbins + k]
                    imaginary = early[nbins + k] + late[3 * nbins + k]
                    powers[part, trace, window, k] = real * real + imaginary * imaginary + 1e-24
    return powers


def _core_and_edge(profile: Array, counts: Array) -> tuple[int, int]:
    """The class of the strongest ground roll, and the last one before the excess dies away.

    First breaks make a second hill, beyond a valley; so the slowest prominent hill is the core.
    """
    seen = np.flatnonzero((counts > 0) & (_CLASS_SPEEDS < _FASTEST_EDGE))
    if not len(seen):
        return _CLASSES // 2, _CLASSES // 2
    heights = profile[seen]
    preference = 1 / (1 + (_CLASS_SPEEDS[seen] / 1100) ** 2)
    core = edge = int((heights * preference).argmax())
    for index in range(core + 1, len(seen)):
        if heights[index] < max(0.08 * heights[core], 0.5):
            return seen[core], seen[index]
        if heights[index] <= heights[edge]:
            edge = index
        elif heights[index] > heights[edge] + 3 and _CLASS_SPEEDS[seen[index]] > 1100:
            break
    return seen[core], seen[edge]


def _band(frequencies: Array, spectrum: Array, standing: Array) -> tuple[float, float]:
    peak = int(spectrum.argmax())
    weights = (spectrum / max(spectrum[peak], 1e-30)) ** 4 + 1e-9 * (
        frequencies == frequencies[peak]
    )
    fpeak = float(weights @ frequencies / weights.sum())
    faint = (standing < 0.2 * standing[peak]) | (spectrum < 0.08 * spectrum[peak])
    beyond = np.flatnonzero(faint[peak:])
    ftop = frequencies[peak + beyond[0]] if len(beyond) else frequencies[-1]
    return fpeak, float(min(max(ftop, 2 * fpeak), 3 * fpeak))


def _search(evidence: Array, offsets: Array, times: Array, start: Array, free: Array) -> Array:
    """(xorigin, torigin, bend), moved from ``start`` where ``free`` and the map is convincing."""
    centred = evidence - evidence.mean()
    variance = float(np.vdot(centred, centred))
    if not free.any() or variance < 0.5 * evidence.size:
        return start
    span, duration = offsets[-1] - offsets[0], times[-1] - times[0]
    # The apex is where the ground roll comes first.
    earliness = evidence**2 @ np.exp((times[0] - times) * (12 / duration))
    apex = offsets[earliness.argmax()]
    inside = offsets[0] + 0.05 * span < apex < offsets[-1] - 0.05 * span
    return _climb(
        centred.astype(np.float32),
        offsets.astype(np.float32),
        times,
        start,
        np.array([span / 48 * inside, duration / 24, 0.6 / duration]) * free,
        apex,
        variance,
    )


@kernel
def _climb(
    evidence: Array,
    offsets: Array,
    times: Array,
    start: Array,
    steps: Array,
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
        if height > merit + _CONVINCING * min(variance - merit, 0.5 * variance) + 0.02 * variance:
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
