"""The first brief swell of each trace's envelope.

A first break is where a trace begins. A zero-phase arrival has no such place, since its side
lobes run far ahead of it, and one that follows the shot closely has no quiet before it. Both
still have a peak.
"""

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather

# In periods of the gather's scale.
_SMOOTHING = 0.5
_ALONE = 0.75  # Nothing so near a peak is stronger.
_LONGEST_TAIL = 1.2
_QUIETEST = 2.0  # The ambient power is that of the quietest window of this length.
# In power.
_OVER_AMBIENT = 20.0
# Of the trace's loudest wave. A faint pulse may be an arrival, or a side lobe of a loud one; only
# its neighbours can tell which, so the first above each of these is found.
_UNDER_LOUDEST = (1e-3, 0.02)
_DIED_AWAY, _BRIEF = 0.003, 0.25  # Shares of a peak: at which it ends, and to which it must fall.


def find_first_pulses(gather: Gather) -> Array:
    """Times of each trace's first faint pulse and first clear one: (2, peak and end, traces).

    They are NaN on a trace that has none, and an end is if its pulse runs on into the next wave.
    """
    first = int(np.searchsorted(gather.times, 0))
    period = min(scale_of(gather).period / gather.dt, gather.nsamples)
    return gather.t0 + gather.dt * _pulses(gather.samples, first, float(period))


@kernel
def _pulses(samples: Array, first: int, period: float) -> Array:
    """Everything is in samples here."""
    count = samples.shape[1]
    found = np.full((len(_UNDER_LOUDEST), 2, len(samples)), np.nan)
    half, alone = max(int(_SMOOTHING * period / 2), 1), max(int(_ALONE * period), 1)
    quiet = min(max(int(_QUIETEST * period), 1), count)
    trace, powers = np.empty(count + 2, np.float32), np.empty(count, np.float32)
    padded, spare = np.empty(count + 2 * half, np.float32), np.empty(count + 2 * half, np.float32)
    per_sample, own = np.empty(count, np.float32), padded[half:]
    for i in range(count):
        per_sample[i] = 1 / (min(i + half + 1, count) - max(i - half, 0))
    for index in range(len(samples)):
        gain = np.float32(1 / max(float(_largest(samples[index])), 1e-37))  # So that squares fit.
        for i in range(count):
            trace[i + 1] = gain * samples[index, i]
        trace[0], trace[-1] = trace[1], trace[-2]
        padded[:half], own[count:] = 0, 0
        for i in range(count):
            # The slope stands in for the Hilbert transform, which would spread the loud waves.
            slope = (trace[i + 2] - trace[i]) * np.float32(period / (4 * np.pi))
            own[i] = trace[i + 1] * trace[i + 1] + slope * slope
        ambient = np.inf
        for start in range(0, count - quiet + 1, quiet):
            total = np.float32(0)
            for i in range(np.uintp(start), np.uintp(start + quiet)):
                total += own[i]
            ambient = min(ambient, float(total) / quiet)
        _sum_windows(padded, spare, powers)
        for i in range(count):
            powers[i] *= per_sample[i]
        loudest = float(_largest(powers))
        peak = first
        for kind, share in enumerate(_UNDER_LOUDEST):
            peak = _next_peak(powers, peak, max(_OVER_AMBIENT * ambient, share * loudest), alone)
            if peak < count:
                found[kind, 0, index] = peak
                found[kind, 1, index] = _end(powers, peak, int(_LONGEST_TAIL * period))
    return found


@kernel
def _largest(values: Array) -> np.float32:
    """The largest magnitude. Magnitudes rank as their bits do, and integers vectorise."""
    most = np.int32(0)
    for i in range(len(values)):
        most = max(most, np.float32(abs(values[i])).view(np.int32))
    return np.int32(most).view(np.float32)


@kernel
def _sum_windows(runs: Array, spare: Array, sums: Array) -> None:
    """Sum each window of ``runs``, whose length is odd and fills ``sums``. This overwrites them.

    A window is made of runs of 1, 2, 4... samples. Unlike a running sum, those vectorise.
    """
    size, summed, run = len(runs) - len(sums) + 1, 1, 1
    for i in range(len(sums)):
        sums[i] = runs[i]
    while 2 * run <= size:
        later = runs[run:]
        for i in range(len(runs) - 2 * run + 1):
            spare[i] = runs[i] + later[i]
        runs, spare, run = spare, runs, 2 * run
        if size & run:
            later, summed = runs[summed:], summed + run
            for i in range(len(sums)):
                sums[i] += later[i]


@kernel
def _next_peak(powers: Array, start: int, least: float, alone: int) -> int:
    """The count, if there is none."""
    for peak in range(start, len(powers)):
        if powers[peak] <= least:
            continue
        is_peak, other = True, min(peak + alone, len(powers) - 1)
        while is_peak and other >= max(peak - alone, 0):
            is_peak, other = powers[peak] >= powers[other], other - 1
        if is_peak:
            return peak
    return len(powers)


@kernel
def _end(powers: Array, peak: int, longest: int) -> float:
    end = peak
    for i in range(peak, min(peak + longest + 1, len(powers))):
        if powers[i] < powers[end] and powers[end] > _DIED_AWAY * powers[peak]:
            end = i
    return end if powers[end] < _BRIEF * powers[peak] else np.nan
