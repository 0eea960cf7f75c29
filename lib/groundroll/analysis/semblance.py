"""Semblance along hyperbolas whose apex may be shifted by dip, and the best path through it."""

from dataclasses import dataclass

import numpy as np

from groundroll.analysis.whitening import Whitened
from groundroll.compiled import kernel
from groundroll.gather import Array

# Offsets count up to this multiple of velocity times zero-offset time (twice the depth).
WIDEST_ANGLE = 1.3
_VELOCITY_STEP = 0.015  # In log velocity.
_GROUPS = 12  # Neighbouring traces are stacked in this many groups, which are then shifted for dip.
# Trial dips, as samples of shift at the far end of the spread.
_DIP_SHIFTS = np.r_[-23:-15:2, np.arange(-12, 13) * 1.25, 17:24:2]
_MIN_SHORT_SIDE = 0.2  # Of the longer side, for a spread to count as two-sided.
# Traces of random phase stack to their energy; evidence starts at this times it.
_CHANCE_POWER = 2.5
_IMPOSSIBLE = 2.0  # A semblance.
_PATH_STEP = 5  # Samples between the path's nodes.
# s. The path down to here is settled first: over a long, quiet end, chance would outweigh it.
_SETTLED = 4.0
_MAX_RISE, _MAX_FALL = 6, 2  # Steps of velocity, from one node to the next.
_FALL_COST = 6  # Times the cost of an equal rise, since velocity seldom falls with depth.


@dataclass(frozen=True)
class Scan:
    """A velocity scan. Its panels are (velocities, times)."""

    velocities: Array
    times: Array
    semblance: Array
    evidence: Array
    """Coherent power beyond what chance gives, discounted where few traces count."""
    dips: Array
    """The best slope of zero-offset time along the line, in s/m."""


def is_two_sided(positions: Array) -> bool:
    """Say whether a spread lies on both sides of the source, so dip can be told from velocity."""
    return min(-positions.min(), positions.max()) > _MIN_SHORT_SIDE * np.abs(positions).max()


def scan(data: Whitened, slowest: float, fastest: float) -> Scan:
    """Scan these velocities, in m/s, keeping the best dip at each velocity and time.

    semblance = |sum of traces|^2 / (fold * sum of |trace|^2), each summed over a short window.
    """
    count = max(2, round(np.log(fastest / slowest) / _VELOCITY_STEP) + 1)
    velocities = np.geomspace(slowest, fastest, count)
    reach = max(float(np.abs(data.positions).max()), 1e-9)
    groups = np.argsort(np.argsort(data.positions, kind="stable")) * _GROUPS // len(data.positions)
    members = np.maximum(np.bincount(groups, minlength=_GROUPS), 1)
    centres = np.bincount(groups, data.positions, _GROUPS) / members
    shifts = _DIP_SHIFTS if is_two_sided(data.positions) else np.zeros(1)
    # A sample and its step to the next are fetched in one move, so that all else is vectorised.
    pairs = np.stack([data.traces, np.diff(data.traces, append=0)], axis=-1, dtype=np.complex64)
    power, energy, fold, best = _stack(
        pairs.view(np.complex128).reshape(data.traces.shape),
        ((data.times / data.dt) ** 2).astype(np.float32),
        data.t0 / data.dt,
        np.abs(data.offsets) / (velocities[:, None] * data.dt),
        groups,
        np.outer(shifts, centres / reach),
        1 / (1 + 0.3 * np.sqrt(np.abs(shifts) / 15)),  # Favours gentle dips.
    )
    typical = energy.sum() / max(fold.sum(), 1) + 1e-30
    # The floors keep quiet times, and times that few traces reach, from looking coherent.
    semblance = power / ((fold + 3) * np.maximum(energy, typical * (fold + 1)))
    chance = _CHANCE_POWER * energy
    support = (fold + 0.25 * len(data.offsets) + 2) * (energy + typical * np.maximum(fold, 1))
    evidence = 2 * np.maximum(power - chance, 0) / support
    # A dip can shift a loud wave into a window whose energy, taken with no dip, leaves it out.
    evidence *= semblance < _IMPOSSIBLE
    return Scan(
        velocities, data.times, np.minimum(semblance, 1), evidence, shifts[best] * data.dt / reach
    )


def best_path(panel: Scan) -> Array:
    """Return the index of a velocity at each time: most evidence, less the cost of changes."""
    starts = np.arange(0, len(panel.times), _PATH_STEP)
    gains = np.maximum.reduceat(panel.evidence, starts, axis=1).T.astype(np.float64)
    early = int(np.sum(panel.times[starts] <= max(panel.times[0], 0) + _SETTLED))
    gains /= max(np.quantile(gains[:early].max(axis=1), 0.9), 0.02)
    # Velocity changes ever more slowly with depth.
    stiffness = 0.02 + 0.04 * np.sqrt(np.arange(len(starts)) / 40)
    steps = _trace_path(np.ascontiguousarray(gains), stiffness, early)
    centres = starts + (_PATH_STEP - 1) / 2
    return np.rint(np.interp(np.arange(len(panel.times)), centres, steps)).astype(int)


@kernel
def _stack(
    pairs: Array,
    squares: Array,
    first: float,
    delays: Array,
    groups: Array,
    shifts: Array,
    preferences: Array,
) -> tuple[Array, Array, Array, Array]:
    """Stack each group of neighbours along hyperbolas, then the groups along each dip.

    Times are in samples: ``first`` is the first sample's, and ``delays`` are offset over velocity.
    ``squares`` are those of the samples' times.
    It returns the best dip's stack power, the traces' energy, the fold, and that dip's index.
    """
    nsamples = pairs.shape[1]
    shape = (delays.shape[0], nsamples)
    power, energy = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    fold, best = np.zeros(shape, np.float32), np.zeros(shape, np.int32)
    margin = 2
    for shift in shifts.flat:
        margin = max(margin, int(abs(shift)) + 2)
    partial = np.empty((2, shifts.shape[1], nsamples + 2 * margin), np.float32)
    total = np.empty((2, nsamples), np.float32)
    raw, smooth = np.empty(nsamples, np.float32), np.empty(nsamples, np.float32)
    belows, parts = np.empty(nsamples, np.uint32), np.empty(nsamples, np.float32)
    fetched = np.empty(nsamples, np.complex128)
    near = fetched.view(np.float32)
    for trial in range(delays.shape[0]):
        partial[:] = 0
        raw[:] = 0
        for trace in range(len(pairs)):
            delay = delays[trial, trace]
            start = max(0, int(np.ceil(delay / WIDEST_ANGLE - first)))
            last_squared = max(first + nsamples - 1.01, 0) ** 2 - delay**2
            stop = min(nsamples - 1, int(np.sqrt(max(last_squared, 0)) - first))
            if last_squared <= 0 or stop <= start:
                continue
            span, row = range(np.uintp(start), np.uintp(stop)), pairs[trace]
            for sample in span:
                place = np.sqrt(squares[sample] + np.float32(delay**2)) - np.float32(first)
                below = min(max(np.floor(place), np.float32(0)), np.float32(nsamples - 2))
                belows[sample], parts[sample] = np.int32(below), place - below
                fold[trial, sample] += 1
            for sample in span:
                fetched[sample] = row[belows[sample]]
            into_real = partial[0, groups[trace], margin:]
            into_imaginary = partial[1, groups[trace], margin:]
            for sample in span:
                at = np.uintp(4) * sample
                a = near[at] + parts[sample] * near[at + np.uintp(2)]
                b = near[at + np.uintp(1)] + parts[sample] * near[at + np.uintp(3)]
                into_real[sample] += a
                into_imaginary[sample] += b
                raw[sample] += a * a + b * b
        _window(raw, energy[trial])
        for dip in range(shifts.shape[0]):
            total[:] = 0
            for group in range(shifts.shape[1]):
                whole = int(np.floor(shifts[dip, group]))
                late = np.float32(shifts[dip, group] - whole)
                for side in range(2):
                    source = partial[side, group, margin + whole :]
                    following = source[1:]
                    for sample in range(nsamples):
                        total[side, sample] += source[sample] + late * (
                            following[sample] - source[sample]
                        )
            preference = np.float32(preferences[dip])
            for sample in range(nsamples):
                raw[sample] = preference * (total[0, sample] ** 2 + total[1, sample] ** 2)
            _window(raw, smooth)
            for sample in range(nsamples):
                if smooth[sample] > power[trial, sample]:
                    power[trial, sample], best[trial, sample] = smooth[sample], dip
    return power, energy, fold, best


@kernel
def _window(values: Array, smooth: Array) -> None:
    """Sum over five samples, with weights 1, 2, 2, 2, 1, into ``smooth``."""
    smooth[:] = 0
    for sample in range(len(values) - 4):
        smooth[sample + 2] = (
            values[sample]
            + values[sample + 4]
            + np.float32(2) * (values[sample + 1] + values[sample + 2] + values[sample + 3])
        )


@kernel
def _trace_path(gains: Array, stiffness: Array, early: int) -> Array:
    """Find the state at each step that maximises the sum of gains - stiffness * change^2.

    The first ``early`` steps are chosen without regard to the rest.
    """
    nsteps, nstates = gains.shape
    # In plain loops: each of NumPy's functions adds a tenth of a second or more to the first run.
    came_from, scores = np.zeros((nsteps, nstates), np.int32), np.empty((nsteps, nstates))
    best = 0
    for step in range(nsteps):
        before, best = best, 0
        for state in range(nstates):
            score = -np.inf if step else 0.0
            first, stop = max(0, state - _MAX_RISE), min(nstates, state + _MAX_FALL + 1)
            for previous in range(first, stop if step else first):
                if step == early and scores[step - 1, previous] < scores[step - 1, before]:
                    continue
                rise = state - previous
                cost = stiffness[step] * (rise * rise if rise >= 0 else _FALL_COST * (rise * rise))
                if scores[step - 1, previous] - cost > score:
                    score, came_from[step, state] = scores[step - 1, previous] - cost, previous
            scores[step, state] = score + gains[step, state]
            if scores[step, state] > scores[step, best]:
                best = state
    path = np.empty(nsteps, np.int32)
    path[-1] = best
    for step in range(nsteps - 1, 0, -1):
        path[step - 1] = came_from[step, path[step]]
    return path
