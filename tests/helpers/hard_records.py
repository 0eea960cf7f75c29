"""Records that S/N on ordinary gathers says nothing of, and the measures that go with them."""

import csv
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

import groundroll
from groundroll.gather import Gather
from groundroll.synthetic import make_shot
from reference import HYBRIDS, SHARED, Hybrid, load_hybrid

SOFT_GROUND = {"nt": 1000, "dt": 0.001, "nx": 96, "dx": 1, "x0": 1, "v0": 180, "gradient": 150}
SOFT_GROUND |= {"wavelet": "ricker", "freq": 50, "events": 8}
SOFT_GROUND |= {"vslow": 70, "vfast": 130, "rollfreq": 20}
HARD_ROCK = {"nt": 3000, "dt": 0.0005, "nx": 48, "dx": 2, "x0": 2, "v0": 4000, "q": 200}
HARD_ROCK |= {"wavelet": "ricker", "freq": 300, "rollfreq": 200, "vslow": 1500, "vfast": 2200}
SCATTERED = {"nx": 64, "nt": 500, "events": 60, "roll": 3, "scatter": 10, "scatterers": 200}
AWKWARD = {
    "20 km in 2 s": {"nx": 400, "dx": 50, "x0": 100, "nt": 500, "v0": 1700},
    "2 m apart": {"nx": 600, "dx": 2, "nt": 400, "events": 40, "statics": 0.002},
    "scattered": SCATTERED | {"wavelet": "ricker", "freq": 32, "rollfreq": 10},
    "hard rock": HARD_ROCK,
}
# Factors on time and on velocity, and on the record's length.
SURVEYS = {
    "long record": (1, 1, 3),
    "soft ground": (1, 0.2, 1),
    "crustal": (3, 1.3, 1),
    "high resolution": (1 / 4, 0.5, 3),
    "hard rock": (1 / 3, 2.5, 2),
    "hammer": (1 / 8, 0.2, 1),
    "hammer, long record": (1 / 8, 0.2, 4),
}


def offsets_only(gather):
    return Gather(gather.samples, gather.dt, gather.offsets, gather.t0)


def rescaled(gather, time, velocity, length=1):
    """As another survey would have recorded it. A longer record goes on with faint hiss."""
    samples = gather.samples
    if length > 1:
        level = 0.02 * np.median(np.abs(samples[:, -100:]))
        hiss = np.random.default_rng(0).normal(0, level, (len(samples), length * gather.nsamples))
        fade = np.minimum(np.arange(gather.nsamples, 0, -1) / 25, 1)
        samples = np.hstack([samples * fade, hiss[:, gather.nsamples :]])
    return Gather(samples, gather.dt * time, gather.offsets * time * velocity, gather.t0 * time)


def scrambled(gather, start, seed=0):
    """After ``start`` seconds, each trace has a phase and a delay of its own: no reflections."""
    rng, times = np.random.default_rng(seed), gather.times
    gain = np.maximum(times, 0) + start / 4
    phases, delays = rng.uniform(-1, 1, (2, gather.ntraces, 1))
    frequencies = np.fft.rfftfreq(gather.nsamples, gather.dt)
    turns = np.exp(1j * np.pi * (phases + frequencies * delays * start / 6))
    other = np.fft.irfft(np.fft.rfft(gather.samples * gain) * turns, gather.nsamples) / gain
    angle = np.pi / 2 * np.clip(12 * (times / start - 1), 0, 1)
    return gather.with_samples(np.cos(angle) * gather.samples + np.sin(angle) * other)


def continuity(gather, samples, start, end, count=16):
    """The median over these times of the nearest traces' best semblance, after a gain.

    It is for records of the standard scale. Noise gives about 0.12, and good reflections 0.5.
    """
    near = np.argsort(np.abs(gather.offsets))[:count]
    offsets, times, traces = gather.offsets[near], gather.times, samples[near].astype(float)
    traces /= np.sqrt(gaussian_filter1d(traces**2, 0.12 / gather.dt) + 1e-300)
    taus, window = times[(times > start) & (times < end)], round(0.24 / gather.dt)
    best = np.zeros(len(taus))
    for slowness in np.sqrt(np.linspace(0, 1, 25)) / 1400:
        hyperbolas = np.hypot(taus, slowness * offsets[:, None])
        for dip in np.linspace(-2e-4, 2e-4, 21):
            paths = hyperbolas + dip * offsets[:, None]
            flat = np.array([np.interp(t, times, trace) for t, trace in zip(paths, traces)])
            stack, energy = uniform_filter1d([flat.mean(0) ** 2, (flat**2).mean(0)], window)
            best = np.maximum(best, stack / energy)
    return float(np.median(best))


def crosses():
    """Each hybrid's signal under the noise of each other whose source is at the same trace."""
    for own, other in permutations(map(load_hybrid, HYBRIDS), 2):
        gather = own.gather
        if np.sum(gather.offsets < 0) != np.sum(other.gather.offsets < 0):
            continue
        shared = slice(min(gather.ntraces, other.gather.ntraces))
        samples, weight = own.signal.copy(), np.zeros_like(own.signal)
        samples[shared] += (other.gather.samples - other.signal)[shared]
        weight[shared] = other.weight[shared]
        weight *= gather.times > 0.15 + np.abs(gather.offsets)[:, None] / 1800
        yield Hybrid(gather.with_samples(samples), own.signal, weight)


def hammer_shots():
    """Each real hammer shot, and the first breaks that its author picked."""
    folder = SHARED / "field" / "hammer-line"
    with open(folder / "picks.tsv", encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    for name in sorted({row["record"] for row in rows}):
        own = [row for row in rows if row["record"] == name]
        offsets, picks = (np.array([float(row[key]) for row in own]) for key in ("offset", "pick"))
        gather = groundroll.open_survey(str(folder / name), t0=-0.2, dx=1, x0=0)[0].gather
        yield replace(offsets_only(gather), offsets=offsets), picks


def arrivals_kept(gather, output, picks, width):
    """For each trace: the share kept of ``width`` s after its pick, and the dB gained ahead."""
    delays = gather.times - picks[:, None]
    first, ahead = (delays > 0) & (delays < width), (delays > -3 * width) & (delays < -width / 5)
    before, after = gather.samples.astype(float), output.astype(float)
    kept = (before * after * first).sum(axis=1) / (before**2 * first).sum(axis=1)
    gained = (after**2 * ahead).sum(axis=1) / (before**2 * ahead).sum(axis=1)
    return kept, 10 * np.log10(gained + 1e-30)


def steep_events(**changes):
    """A shot with scattered ground roll, and by name, further events to add to it."""
    shot = make_shot("scattered", nt=500, events=60, **changes)
    gather, depth, velocity = offsets_only(shot.gather), 1100.0, 2500.0
    x, angles = gather.offsets, np.radians([0, 30, 45, 60])
    paths = {
        f"dip {np.degrees(a):.0f}": np.hypot(x + 2 * depth * np.sin(a), 2 * depth * np.cos(a))
        for a in angles
    }
    paths |= {f"diffractor at {p} m": np.hypot(p, 900) + np.hypot(x - p, 900) for p in (400, 900)}
    events = {}
    for name, path in paths.items():
        phase = (np.pi * 30 * (gather.times - path[:, None] / velocity)) ** 2
        events[name] = 0.4 * (1 - 2 * phase) * np.exp(-phase)
    return gather, events


def known_share(signal, output, samples):
    """The share of the output's local energy that follows the signal: a squared correlation."""

    def local(values):
        return gaussian_filter1d(gaussian_filter1d(values.astype(float), samples), 2.5, axis=0)

    shared = np.maximum(local(signal * output), 0)
    return shared**2 / (local(signal**2) * local(output**2) + 1e-300)
