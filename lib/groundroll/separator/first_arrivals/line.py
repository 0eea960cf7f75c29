"""How one arrival changes along a receiver line. A ``line`` holds its traces, nearest first."""

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.ranks import median
from groundroll.operators.spectra import rms_frequencies

FADE = 0.3
"""Periods, at an arrival's end, over which the removal fades in."""
OUTRUNS = 2.5
"""Times the loud waves' velocity. The ground roll's own front is slower than this."""
_LENGTH = 1.7  # Periods of an arrival, up to its end.
_STEEPEST_DECAY = -3.0  # Of a refraction's amplitude, as a power of distance.
_TOO_LOUD = 4.0  # Times that trend. Coupling differs by less, so the ground roll has come.
_SAME_BAND = 0.75  # Of the far traces' frequency. An arrival that is lower holds ground roll too.


def arrivals_up_to(ends: Array, gather: Gather, traces: Array) -> Array:
    """Cut out the samples of the arrival that ends on each of the traces at that time."""
    count = int(min(max(_LENGTH * scale_of(gather).period / gather.dt, 2), gather.nsamples))
    return _cut(gather.samples, traces, gather.times.searchsorted(ends), count)


@kernel
def _cut(samples: Array, traces: Array, stops: Array, count: int) -> Array:
    arrivals = np.empty((len(traces), count))
    for row in range(len(traces)):
        for i in range(count):
            arrivals[row, i] = samples[traces[row], max(stops[row] - count + i, 0)]
    return arrivals


def free_of_ground_roll(arrivals: Array, distances: Array) -> Array:
    """Mark the arrivals that continue the far ones in frequency, and in a power of distance."""
    logs = np.log(distances), np.log(np.abs(arrivals).max(axis=1) + 1e-300)
    slope = np.clip(straight_line(*logs)[0], _STEEPEST_DECAY, 0)
    excess = logs[1] - slope * logs[0]
    is_far, frequencies = np.arange(len(distances)) >= len(distances) / 2, rms_frequencies(arrivals)
    is_on_trend = is_far | (excess < median(excess) + np.log(_TOO_LOUD))
    return np.asarray(is_on_trend & (frequencies > _SAME_BAND * median(frequencies[is_far])))


def straight_line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept by medians, which a few wild values do not move. ``x`` ascends."""
    half = (len(x) + 1) // 2
    rises, runs = (values[half:] - values[: len(x) - half] for values in (y, x))
    slope = median(rises / np.maximum(runs, 1e-9))
    return slope, median(y - slope * x)
