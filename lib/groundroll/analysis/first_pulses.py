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
    trace, sums = np.empty(count + 2), np.zeros(count + 1)
    half, alone = max(int(_SMOOTHING * period / 2), 1), max(int(_ALONE * period), 1)
    quiet = min(max(int(_QUIETEST * period), 1), count)
    for index in range(len(samples)):
        for i in range(count + 2):
            trace[i] = samples[index, min(max(i - 1, 0), count - 1)]
        for i in range(count):
            # The slope stands in for the Hilbert transform, which would spread the loud waves.
            slope = (trace[i + 2] - trace[i]) * period / (4 * np.pi)
            sums[i + 1] = sums[i] + trace[i + 1] ** 2 + slope**2
        powers, loudest, ambient = trace[:count], 0.0, np.inf
        for i in range(count):
            start, stop = max(i - half, 0), min(i + half + 1, count)
            powers[i] = (sums[stop] - sums[start]) / (stop - start)
            loudest = max(loudest, powers[i])
        for i in range(quiet, count + 1, quiet):
            ambient = min(ambient, (sums[i] - sums[i - quiet]) / quiet)
        peak = first
        for kind, share in enumerate(_UNDER_LOUDEST):
            peak = _next_peak(powers, peak, max(_OVER_AMBIENT * ambient, share * loudest), alone)
            if peak < count:
                found[kind, 0, index] = peak
                found[kind, 1, index] = _end(powers, peak, int(_LONGEST_TAIL * period))
    return found


@kernel
def _next_peak(powers: Array, start: int, least: float, alone: int) -> int:
    """The count, if there is none."""
    for peak in range(start, len(powers)):
        is_peak, other = powers[peak] > least, min(peak + alone, len(powers) - 1)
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
