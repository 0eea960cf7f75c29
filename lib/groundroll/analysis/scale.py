"""A gather's own scale: the period of its waves, and the velocity of its first arrivals.

Stretching time and distance turns one solution of the wave equation into another, so a hammer
record and a crustal one differ mostly in their units. Every window, band and velocity in this
package is written for the standard scale, that of an ordinary exploration record, and is applied
to a gather that ``in_standard_units`` has restated.

Every program measures this, so it imports neither Numba nor SciPy.
"""

from dataclasses import replace

import numpy as np

from groundroll.analysis.reach import reached_traces
from groundroll.gather import FARTHEST, LATEST_START, STANDARD, Array, Gather, Scale
from groundroll.operators.fourier import fast_length, to_spectra
from groundroll.operators.ranks import median
from groundroll.operators.resample import spread_evenly
from groundroll.operators.smoothing import running_mean, running_sums
from groundroll.operators.spectra import rms_frequencies

USUAL_VELOCITY = 2500.0
"""m/s, at the standard scale: the NMO velocity wherever none is given and none is picked."""

_TRACES = 32  # So many, spread along the gather, are enough for a figure that is rounded anyway.
_NEAR_SHARE = 0.3  # Of the traces. Ground roll fills these, so body waves are sought on the rest.
_FEWEST_TRACES, _FEWEST_SAMPLES = 3, 16  # With fewer, the standard scale is assumed.
# Renard's preferred numbers, a third of an octave apart. Rounding to them keeps the scale, and
# so the result, from changing with every small change in the data.
_STEPS = np.array([1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8, 10])
_ROUGH_TRACES, _OF_RMS_PERIOD = 8, 0.9  # For ``rough_period``. Ground roll lengthens the rms one.

# A sample belongs to an arrival if its power stands this far over the trace's lower quartile,
_OVER_AMBIENT = 9.0
_UNDER_PEAK = 1e-3  # and is at least this share of the trace's peak power.
_ARRIVALS_QUANTILE = 0.75  # Of frequency. It is over the median, as ground roll holds the low ones.
_LOUDEST_QUANTILE = 0.2
_BINS_PER_OCTAVE = 16
# Windows are some eight periods long, and must hold two of the ground roll's. So the frequency is
# lowered, by up to an octave, to this many times that of the loudest waves.
_OVER_LOUDEST = 3.5

_RAYS = np.geomspace(1, 200, 56)  # Trial rays, as periods of traveltime to the middle trace.
_SILENCE = 1e-4  # Of a trace's peak power. A rise from below this counts as no greater.
_RAY_WIDTH = 0.3  # Power is compared over this share of the traveltime, or two periods if longer.
_LEAST_RISE = 0.3  # Of the greatest rise in power across a ray. Lesser ones are not arrivals.
_CHANCE_RISE = 2.5  # dB, which noise alone reaches.
_MOST_LAG = 1.5  # Of the fastest arrivals' velocity over the scale's.
# The first arrivals' velocity over the envelope's. Under thin soil, a refraction from rock is far
# faster than anything that matters here.
_USUAL_RATIO, _MOST_RATIO = 3.0, 8.0


def scale_of(gather: Gather) -> Scale:
    """The scale that the gather carries, or else a measurement."""
    return gather.scale or measure_scale(gather)


def time_scale(gather: Gather) -> float:
    """The gather's period over the standard one."""
    return scale_of(gather).time


def in_standard_units(gather: Gather) -> Gather:
    """The same samples, with their times and distances restated for the standard scale."""
    scale = scale_of(gather)

    def over(values: Array | None, unit: float) -> Array | None:
        return None if values is None else values / unit

    return replace(
        gather,
        dt=gather.dt / scale.time,
        t0=min(max(gather.t0 / scale.time, -LATEST_START), LATEST_START),
        offsets=(gather.offsets / scale.length).clip(-FARTHEST, FARTHEST),
        velocity=over(gather.velocity, scale.speed),
        receivers=over(gather.receivers, scale.length),
        statics=over(gather.statics, scale.time),
        elevations=over(gather.elevations, scale.length),
        scale=STANDARD,
    )


def measure_scale(
    gather: Gather, period: float | None = None, velocity: float | None = None
) -> Scale:
    """Measure whichever of the two is not given. Neither depends on the record's length."""
    if period and velocity:
        return Scale(period, velocity)
    gather = gather.without_auxiliaries()
    first = int(np.searchsorted(gather.times, 0))
    traces = reached_traces(gather)
    if len(traces) < _FEWEST_TRACES or gather.nsamples - first < _FEWEST_SAMPLES:
        return Scale(period or STANDARD.period, velocity or STANDARD.velocity)
    traces = traces[np.linspace(0, len(traces) - 1, min(len(traces), _TRACES)).astype(int)]
    samples, times = gather.samples[traces, first:], gather.times[first:]
    samples = samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.float32(1e-37))
    samples -= samples.mean(axis=1, keepdims=True)
    analytic = _analytic(samples)
    powers = analytic.real**2 + analytic.imag**2
    quartile = powers.shape[1] // 4
    ambient = np.partition(powers, quartile, axis=1)[:, quartile, None]

    far = slice(int(_NEAR_SHARE * len(traces)), None)
    period = period or _preferred(_period(analytic, powers, ambient, times, far))
    distances = np.abs(gather.offsets[traces[far]])
    if velocity or not median(distances):
        return Scale(period, velocity or STANDARD.velocity)
    envelopes = np.sqrt(np.maximum(powers[far] - _OVER_AMBIENT * ambient[far], 0))
    return Scale(period, _preferred(_velocity(samples[far], envelopes, distances, times, period)))


def rough_period(gather: Gather) -> float:
    """A quick period, from a few traces' rms frequency. It is seldom off by more than half."""
    samples = gather.samples[spread_evenly(gather, _ROUGH_TRACES)].astype(float)
    radians = median(rms_frequencies(samples - samples.mean(axis=1, keepdims=True)))
    if gather.nsamples < _FEWEST_SAMPLES or not radians > 0:
        return STANDARD.period
    return _preferred(_OF_RMS_PERIOD * 2 * np.pi * gather.dt / radians)


def _analytic(samples: Array) -> Array:
    length = fast_length(samples.shape[1])
    return np.fft.ifft(to_spectra(samples, length), length, norm="ortho")[:, : samples.shape[1]]


def _period(analytic: Array, powers: Array, ambient: Array, times: Array, far: slice) -> float:
    """From the instantaneous frequency of the arrivals on the far traces, and of the loudest waves.

    Arrivals are weighted by 1/t, so that each doubling of time counts alike.
    """
    steps = analytic[:, 1:] * analytic[:, :-1].conj()
    angles = np.arctan2(steps.imag.copy(), steps.real.copy())  # It vectorises only on copies.
    # A histogram is quicker than a sort.
    lowest = 1 / angles.shape[1]  # Cycles a sample.
    bins = (_BINS_PER_OCTAVE * np.log2(np.maximum(angles / (2 * np.pi * lowest), 1))).astype(int)
    peaks = powers[far].max(axis=1, keepdims=True)
    least = np.maximum(_OVER_AMBIENT * ambient[far], _UNDER_PEAK * peaks)
    peak_times = times[powers[far].argmax(axis=1), None]
    # The small constant lets all samples count on a trace that has no arrivals.
    weights = (powers[far, 1:] > least) + np.float32(1e-6)
    weights /= np.maximum(times[1:], peak_times / 2, dtype=np.float32)
    of_arrivals = lowest * _quantile(bins[far], weights, _ARRIVALS_QUANTILE)
    of_loudest = lowest * _quantile(bins, powers[:, 1:] + 1e-12, _LOUDEST_QUANTILE)
    frequency = min(max(_OVER_LOUDEST * of_loudest, of_arrivals / 2), of_arrivals)
    return float((times[1] - times[0]) / frequency)


def _quantile(bins: Array, weights: Array, share: float) -> float:
    """A weighted quantile of frequency, over the first bin's. Each trace counts alike."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    counts = np.bincount(bins.ravel(), weights.ravel()).cumsum()
    return float(2 ** ((counts.searchsorted(share * counts[-1]) + 0.5) / _BINS_PER_OCTAVE))


def _velocity(
    samples: Array, envelopes: Array, distances: Array, times: Array, period: float
) -> float:
    """The mean velocity of the rays across which power rises.

    Unlike the fastest such ray, a mean cannot jump from one shot to the next. The middle of each
    trace's envelope gives a second, slower velocity, which stands in where no rise is seen.
    """
    sums = running_sums(envelopes)
    middles = times[(sums >= sums[:, -1:] / 2).argmax(axis=1)]
    of_envelope = median(distances / (middles + period))
    rays = median(distances) / period / _RAYS
    rises = _rises_across_rays(samples, times, distances / rays[:, None], period)
    weights = np.maximum(rises - max(_LEAST_RISE * rises.max(), _CHANCE_RISE), 0) ** 3
    rays, weights = np.append(rays, _USUAL_RATIO * of_envelope), np.append(weights, 0.1)
    mean, of_fastest = (np.exp(np.log(rays) @ w / w.sum()) for w in (weights, weights * rays**2))
    # The ground roll's own edge must not draw the mean far below the first arrivals.
    return float(min(max(mean, of_fastest / _MOST_LAG), _MOST_RATIO * of_envelope))


def _rises_across_rays(samples: Array, times: Array, arrivals: Array, period: float) -> Array:
    """For each ray, the mean dB by which power grows at its ``arrivals``, of (rays, traces)."""
    dt = times[1] - times[0]
    # Differences weaken the ground roll against the first arrivals.
    powers = running_mean((samples[:, 1:] - samples[:, :-1]) ** 2, round(period / dt))
    decibels = 10 * np.log10(powers + _SILENCE * powers.max(axis=1, keepdims=True) + 1e-30)
    sums = running_sums(decibels)
    width = np.maximum(_RAY_WIDTH * arrivals, 2 * period)
    # The first period is left out: records often begin with a taper, or the time break.
    edges = np.array([np.maximum(arrivals - width, period), arrivals, arrivals + width])
    edges = np.rint((edges - times[0]) / dt).clip(0, sums.shape[1] - 1).astype(int)
    lengths, sums = edges[1:] - edges[:-1], sums[np.arange(len(sums)), edges]
    before, after = (sums[1:] - sums[:-1]) / np.maximum(lengths, 1)
    seen = (lengths[0] > 0) & (lengths[1] > 0)
    # A ray that few traces see from both sides is drawn towards no rise.
    counts = np.maximum(seen.sum(axis=1), len(samples) / 2)
    return np.asarray(((after - before) * seen).sum(axis=1) / counts)


def _preferred(value: float) -> float:
    decade = 10.0 ** np.floor(np.log10(value))
    return float(f"{decade * _STEPS[np.abs(np.log(_STEPS * decade / value)).argmin()]:.3g}")
