"""The origin, fan, curvature and band of the ground roll, from a coarse map of it."""

import math
from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.evidence import gather_evidence
from groundroll.methods.radialfilter.origin import CLASSES, KNEE, find_origin
from groundroll.operators.radial import Trajectories

_SPEEDS = KNEE / (CLASSES / (np.arange(CLASSES) + 0.5) - 1)
_SLOWEST, _FASTEST = 60.0, 2000.0
# Velocity times frequency. Shallow reflections and first breaks lie above; ground roll below.
_FAST_AND_HIGH = 22_000.0
_SHORT_OF_ONSET = 0.6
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
    found = find_origin(excess, emphasis, evidence.offsets, evidence.times, start, free)
    if found.tolist() != start.tolist():
        found = np.where(found == start, start, [round(v, n) for v, n in zip(found, (0, 3, 2))])
        summary = _summarise(excess, *layout, found)[1]

    core, edge, fpeak, ftop, contrast = summary
    least = max(min(3 * core, 1000), _NARROWEST_EDGE)
    edge = min(max(edge, least), _FASTEST)
    ftop = max(min(ftop, 5 * fpeak, _WIDEST / edge), 2.2 * fpeak, _LOWEST_TOP)
    # Shallow reflections crowd in behind the first breaks. The core keeps its margin, in case
    # the first arrivals are the ground roll itself.
    onset = _onset_speed(evidence.power, evidence.offsets, evidence.times, found)
    edge = min(edge, max(_SHORT_OF_ONSET * onset, 2 * core, least))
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
    for index in range(CLASSES):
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
    profile, peaked = np.zeros(CLASSES), np.zeros(CLASSES)
    for index in range(CLASSES):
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
def _onset_speed(power: Array, offsets: Array, times: Array, point: Array) -> float:
    """The velocity of the first arrivals: distance over time, each summed over the traces."""
    distances = delays = 0.0
    totals = np.empty(len(times))
    for trace in range(len(offsets)):
        loudest = 0.0
        for k in range(len(times)):
            total = 0.0
            for c in range(power.shape[2]):
                total += power[trace, k, c]
            totals[k], loudest = total, max(loudest, total)
        k = 0
        while totals[k] < 0.01 * loudest:
            k += 1
        distances += abs(offsets[trace] - point[0])
        delays += max(times[k] - point[1], 0.0)
    return distances / max(delays, 1e-9)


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
    mass, loudness, contrast = np.zeros((3, CLASSES, excess.shape[2]))
    counts = np.full((CLASSES, 1), 2.0)
    for k in range(len(times)):
        elapsed = times[k] - point[1]
        if elapsed <= 0:
            continue
        knee, gain = max(KNEE * elapsed * (1 + point[2] * elapsed / 2), 1e-9), np.sqrt(elapsed)
        for trace in range(len(offsets)):
            distance = abs(offsets[trace] - point[0])
            index = min(int(CLASSES * distance / (distance + knee)), CLASSES - 1)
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
    for index in range(CLASSES):
        for c in range(excess.shape[2]):
            contrast[index, c] /= counts[index, 0]
            # With no evidence at all, the choice is a slow cone of low frequency.
            mass[index, c] += 1e-12 / (1 + c) ** 2
            loudness[index, c] += 1e-18 / (1 + c) ** 6
    return mass, loudness, contrast
