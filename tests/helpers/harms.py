"""Ways to ruin a good result in one part of the gather only, and to give it false events.

Times and frequencies are those of an ordinary exploration record, 3 s long.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from hard_records import scrambled
from spoilt_results import spoilt

TIMES = ((0.0, 0.7), (0.7, 1.2), (1.2, 1.7), (1.7, 2.2), (2.2, 3.0))
# The error that a fault must add to matter, over the true signal's energy, both weighted.
LEAST_HARM, LEAST_NOISE = 0.04, 0.5
_TAPER = 0.02  # s
_THIRDS = np.array([1, 2]) / 3


def between(gather, start, end):
    times = gather.times
    return np.clip(np.minimum(times - start, end - times) / _TAPER + 0.5, 0, 1)[None, :]


def thirds_of_offset(gather, cuts=_THIRDS):
    ranks = np.argsort(np.argsort(np.abs(gather.offsets)))
    thirds = np.searchsorted(cuts, (ranks + 0.5) / gather.ntraces)
    return [(thirds == third)[:, None] for third in range(3)]


def thirds_of_band(signal, weight, cuts=_THIRDS):
    """The signal in three bands that hold about equal shares of its weighted energy."""
    spectra = np.fft.rfft(signal)
    energy = np.cumsum((np.abs(np.fft.rfft(signal * np.abs(weight))) ** 2).sum(axis=0))
    thirds = np.searchsorted(cuts, energy / energy[-1])
    responses = [uniform_filter1d(1.0 * (thirds == third), 7) for third in range(3)]
    return [np.fft.irfft(spectra * response, signal.shape[1]) for response in responses]


def local_harms(gather, good, truth, weight, seed=0):
    """By kind and place, ``good`` with one part of it ruined. ``weight`` is a hybrid's.

    A seed other than 0 moves the edges of every part, and the names are then only near.
    """
    moves = np.random.default_rng(seed).uniform(-1, 1, 9) * bool(seed)
    edges = [0, *np.add([end for _, end in TIMES[:-1]], 0.2 * moves[:4]), TIMES[-1][1]]
    times = {f"{a:g}-{b:g} s": between(gather, *edges[n : n + 2]) for n, (a, b) in enumerate(TIMES)}
    cuts = _THIRDS + 0.08 * moves[4:8].reshape(2, 2)
    offsets = dict(zip(("near", "middle", "far"), thirds_of_offset(gather, cuts[0])))
    bands = dict(zip(("low", "middle", "high"), thirds_of_band(good, weight, cuts[1])))
    cone, late = weight > 0, between(gather, 1.5 + 0.3 * moves[8], 9)
    for name, window in times.items():
        yield "time", f"{name} muted", good * (1 - window)
        yield "time", f"{name} at a third", good * (1 - window * 2 / 3)
        yield "time", f"{name} 12 ms late", good + window * (np.roll(good, 3, axis=1) - good)
        yield "noise left", name, good + window * (gather.samples - truth)
    for name, part in bands.items():
        yield "band", f"{name} lost", good - part
        yield "band", f"{name} at a third", good - part * 2 / 3
        yield "band", f"{name} lost before 1.5 s", good - part * (1 - late)
        yield "band", f"{name} lost after 1.5 s", good - part * late
    for name, traces in offsets.items():
        yield "offset", f"{name} muted", good * ~traces
        yield "offset", f"{name} at a quarter", good * (1 - 0.75 * traces)
        yield "offset", f"{name} reversed", good * (1 - 2 * traces)
        yield "offset", f"{name} muted after 1.5 s", good * (1 - traces * late)
        yield "noise left", name, good + traces * (gather.samples - truth)
    yield "offset", "cone muted", good * ~cone
    yield "offset", "cone muted after 1.5 s", good * (1 - cone * late)


def planted_events(gather, good, velocity, weight, seed=0):
    """By place, ``good`` with reflections that the record does not hold, as strong as its own."""
    series = np.random.default_rng(seed).standard_normal(gather.nsamples)
    spectrum = np.abs(np.fft.rfft(good * np.abs(weight))).mean(axis=0)
    series = np.fft.irfft(np.fft.rfft(series) * spectrum, gather.nsamples)
    paths = np.hypot(gather.times, gather.offsets[:, None] / velocity)
    events = np.array([np.interp(gather.times, np.sort(t), series, left=0) for t in paths])
    level = np.sqrt(gaussian_filter1d(good.astype(float) ** 2, (0.15 / gather.dt)))
    events *= gaussian_filter1d(level, 2, axis=0) / series.std()
    cone = weight > 0
    yield "added everywhere", good + events
    yield "added after 1.5 s", good + events * between(gather, 1.5, 9)
    yield "added in the cone", good + events * cone
    yield "in place of the cone's", np.where(cone, events, good)


def ruined(case, good, velocity, seed=0):
    """The kind, the name and the samples of each bad result that is made from ``good``."""
    gather, truth, weight = case.gather, case.signal, case.weight
    energy, before = (np.sum((weight * x) ** 2) for x in (truth, good - truth))
    results = [*local_harms(gather, good, truth, weight, seed)]
    planted = planted_events(gather, good, velocity, weight, seed)
    results += [("false events", *item) for item in planted]
    results += [("whole", *item) for item in spoilt(gather, good).items()]
    for kind, name, signal in results:
        is_noise = kind == "noise left" or name in ("left", "untouched")
        least = LEAST_NOISE if is_noise else LEAST_HARM
        if np.sum((weight * (signal - truth)) ** 2) - before > least * energy:
            yield kind, name, signal


def scrambled_from(gather):
    """The time after which a record is to have no reflections: 1.2 s of 3."""
    return 0.4 * gather.nsamples * gather.dt


def without_late_reflections(gather, truth, seed=0):
    """The gather and its true signal, with the later part of each trace scrambled."""
    return (
        scrambled(gather, scrambled_from(gather), seed),
        scrambled(gather.with_samples(truth), scrambled_from(gather), seed).samples,
    )


def smoothed_into_events(gather, signal, velocity, weight):
    """By place, the scrambled part of ``signal`` averaged along the moveout, as a filter might."""
    paths = np.hypot(gather.times, gather.offsets[:, None] / velocity)
    flat = np.array([np.interp(t, gather.times, trace) for t, trace in zip(paths, signal)])
    flat = uniform_filter1d(flat, 7, axis=0)
    smooth = np.array([np.interp(gather.times, np.sort(t), x) for t, x in zip(paths, flat)])
    late = between(gather, scrambled_from(gather), 9)
    yield "smoothed everywhere", signal + late * (smooth - signal)
    yield "smoothed in the cone", signal + late * (weight > 0) * (smooth - signal)
    yield "smoothed in the cone, and gained", signal + late * (weight > 0) * (2.5 * smooth - signal)
