"""Training gathers: rough and smooth, modelled three ways, and recorded with a crew's faults."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from groundroll.analysis.scale import in_standard_units, measure_scale
from groundroll.gather import STANDARD, Array, Gather, Scale
from groundroll.operators.gaussian import smooth
from groundroll.operators.interpolation import Interpolation
from groundroll.synthetic import make_shot
from training import elastic
from training.chance import Chance, Spread, delay, rms
from training.noises import draw_bursts, draw_guided_fan, draw_source_noise
from training.reflections import (
    Signal,
    draw_ambient,
    draw_signal,
    with_bright_centre,
    with_reverberations,
)

# Traces and seconds.
_SIZES = (
    *[(48, 3.0), (48, 2.0), (64, 1.5), (72, 2.0), (96, 1.5), (32, 3.0)] * 2,
    *[(120, 2.0), (96, 3.0), (40, 1.5), (24, 5.0), (200, 1.25), (16, 2.0), (56, 1.25), (104, 1.2)],
    (24, 2.5),
    (32, 6.0),
    (48, 3.0),
    (144, 2.0),
)
_ELASTIC_SHARE, _TEXTBOOK_SHARE = 0.33, 0.13  # The first, where the size allows one.
_CLEAN_SHARE, _CLEAN_IF_BRIGHT = 0.08, 0.35  # Of gathers: those with no source noise.
_CONE, _CLEAN = 0.25, 0.05  # The noise's power there, relative to the signal's level.


@dataclass(frozen=True)
class Size:
    ntraces: int
    duration: float
    block: int
    """The traces, rounded up as the network rounds them."""


@dataclass(frozen=True)
class Example:
    gather: Gather
    """In standard units, and with its true velocity."""
    kept: Array
    """All but source noise and bursts."""
    events: Array
    """The same, without random noise."""
    weight: Array
    """(times,): undoes the signal's decay."""
    inside: Array
    outside: Array
    """Where the noise is about as loud as the signal or louder, and where there is next to none."""
    roughness: float
    steep: Array
    """Those of the events that dip steeply."""
    barren: Array
    """Where no event is continuous from trace to trace."""


def draw_size(chance: Chance) -> Size:
    block, duration = _SIZES[chance.count(0, len(_SIZES) - 1)]
    return Size(block - chance.count(1, 7) * chance.happens(0.4), duration, block)


def draw_example(
    chance: Chance, size: Size, folder: Path, shots: int, ringing: float = 0.0, bright: float = 0.0
) -> Example:
    """``folder`` holds that many elastic ``shots``. ``ringing`` and ``bright`` are the shares of
    the kinematic gathers with a reverberating top layer, and with a bright centre."""
    ntraces, duration = size.ntraces, size.duration
    dt = 0.002 if chance.happens(0.08) else 0.008 if chance.happens(0.02) else 0.004
    roughness = 1.0 if chance.happens(0.72) else chance.between(0, 0.8) ** 2
    kind, clean = chance.between(0, 1), _CLEAN_SHARE
    if shots and kind < _ELASTIC_SHARE and duration <= 2 and ntraces <= 120:
        roughness *= chance.between(0, 0.6)
        spread, signal, noise = _elastic(chance, folder, shots, ntraces, duration)
    elif kind > 1 - _TEXTBOOK_SHARE:
        roughness = 0
        spread, signal, noise = _textbook(chance, ntraces, duration)
    else:
        spacing = chance.scale(
            18 if chance.happens(0.7) else 7, min(110, 2500 * duration / ntraces + 9)
        )
        # A hammer spread, or a piece of a dense one, lies wholly inside the cone.
        spacing = chance.scale(4, 14) if chance.happens(0.06) else spacing
        spread = _spread(chance, ntraces, spacing, round(duration / dt), dt)
        signal = draw_signal(chance, spread, roughness)
        if ringing and chance.happens(ringing):
            signal = with_reverberations(chance, spread, signal)
        if bright and chance.happens(bright):
            signal, clean = with_bright_centre(chance, spread, signal), _CLEAN_IF_BRIGHT
        noise = draw_source_noise(chance, spread, roughness)
        noise *= (spread.times + 0.2) ** chance.between(-1, 1.1)
    example = _recorded(chance, spread, signal, noise, roughness, clean)
    return replace(example, gather=_restated(chance, example.gather))


def _restated(chance: Chance, gather: Gather) -> Gather:
    """In standard units as they are measured in use, and often somewhat wrong."""
    scale = measure_scale(gather) if chance.happens(0.7) else STANDARD
    errors = np.exp(chance.normal(2) * [0.15, 0.3] * (scale is STANDARD or chance.happens(0.4)))
    # In use the period is shortened a little, and more where ground roll has set it.
    time = np.clip(0.88 * scale.time * errors[0], gather.times[-1] / 7, gather.times[-1] / 0.6)
    scale = Scale(float(time) * STANDARD.period, float(errors[1]) * scale.velocity)
    return in_standard_units(replace(gather, scale=scale))


def _spread(chance: Chance, ntraces: int, spacing: float, nsamples: int, dt: float) -> Spread:
    steps = np.ones(ntraces)
    if chance.happens(0.1):  # Gaps at roads and rivers.
        steps[chance.generator.integers(1, ntraces, 2)] += chance.count(1, 5)
    along = spacing * (np.cumsum(steps) - 1)
    gap = min(spacing * chance.scale(0.5, 10), 450) * chance.happens(0.93)
    aside = chance.scale(1, 25) * spacing * chance.happens(0.24)
    if chance.happens(0.42):
        # A tile of a long line may begin far from the source.
        along = along + (
            chance.between(0.1, 0.8) * 1e3 * nsamples * dt if chance.happens(0.07) else gap
        )
    else:
        before = ntraces // 2 if chance.happens(0.6) else chance.count(3, ntraces - 3)
        gap = min(gap, 300) if chance.happens(0.5) and not aside else spacing / 2
        along = along - along[before] + np.where(np.arange(ntraces) < before, spacing - gap, gap)
        along[before:] += spacing * (along[before] - along[before - 1] < spacing / 2)
    along += spacing * chance.between(0, 0.15) * chance.happens(0.2) * chance.normal(ntraces)
    along = np.sort(along)
    return Spread(along, min(aside, 1200), nsamples, dt)


@cache
def _elastic_shot(folder: Path, index: int) -> dict[str, Array]:
    with np.load(elastic.shot_file(folder, index)) as stored:
        return {name: values.astype(np.float32) for name, values in stored.items()}


def _elastic(
    chance: Chance, folder: Path, shots: int, ntraces: int, duration: float
) -> tuple[Spread, Signal, Array]:
    """Stretched in time and distance alike, so that velocities change little."""
    own = _elastic_shot(folder, chance.count(0, shots - 1))
    other = _elastic_shot(folder, chance.count(0, shots - 1)) if chance.happens(0.6) else own
    least = duration / (elastic.DT * (elastic.NSAMPLES - 20))
    stretch = (
        chance.between(0.85, 1.5) * max(least, 1) if least > 0.85 else chance.scale(least, 1.3)
    )
    stretch = max(stretch, least)
    low, high = max(own["along"][0], other["along"][0]), min(own["along"][-1], other["along"][-1])
    most = int((high - low) / elastic.STATION / ntraces)
    step = elastic.STATION * chance.count((most + 1) // 2, most)
    first = np.clip(-step * ntraces * chance.between(-0.05, 0.6), low, high - step * ntraces)
    along = own["along"][np.searchsorted(own["along"], first)] + step * np.arange(ntraces)
    faster = chance.between(0.92, 1.25)
    spread = Spread(along * stretch * faster, 0, round(duration / elastic.DT), elastic.DT)

    def part(shot: dict[str, Array], name: str, slower: float = 1) -> Array:
        rows = np.rint((along - shot["along"][0]) / elastic.STATION - 0.01).astype(int)
        places = np.tile(np.arange(spread.shape[1]) / (stretch * slower), (ntraces, 1))
        traces = shot[name][np.clip(rows, 0, len(shot[name]) - 1)]
        return Interpolation(places, elastic.NSAMPLES).forward(traces)

    tilt = (spread.frequencies / 20 + 0.05) ** chance.between(-0.3, 1.2)
    tilt /= 1 + (spread.frequencies / chance.scale(35, 90)) ** 8
    gain = spread.times + 0.2
    events = spread.filtered(part(own, "deep"), tilt) * gain
    near = part(other, "near", 1 if chance.happens(0.6) else chance.scale(1, 1.5))
    near = spread.filtered(near, tilt * np.exp(-spread.frequencies / chance.scale(10, 300)))
    near *= gain * np.exp(-spread.times * chance.between(0, 1.2) * chance.happens(0.6))
    # Real ground absorbs slow waves far more than fast ones, which this model does not.
    rays = (spread.distances + 30) / (spread.times + 0.05) / chance.scale(700, 1200)
    near *= 1 + (chance.scale(1, 30) - 1) * rays**4 / (1 + rays**4) * (
        1 - np.exp(-spread.times / 0.15)
    )
    velocity = faster * np.interp(
        spread.times / stretch, elastic.DT * np.arange(elastic.NSAMPLES), own["nmo"]
    )
    level = rms(events)
    signal = Signal(events / level, 0 * events, velocity, spread.distances / 2200)
    return spread, signal, near


def _textbook(chance: Chance, ntraces: int, duration: float) -> tuple[Spread, Signal, Array]:
    """One of sfgrsynth's, with few reflections and ground roll that obeys its dispersion curve."""
    vslow, spacing = chance.scale(180, 800), chance.scale(8, min(50, 3600 / ntraces))
    shot = make_shot(
        seed=chance.count(1000, 2**30),
        nx=ntraces,
        dx=spacing,
        nt=round(duration / 0.004),
        x0=-spacing * ntraces * (chance.between(0.2, 0.55) if chance.happens(0.7) else 0),
        y0=chance.scale(50, 600) * chance.happens(0.4),
        wavelet=("ricker", "klauder", "minphase")[chance.count(0, 2)],
        freq=chance.scale(18, 40),
        events=round(duration * chance.scale(1.5, 12)),
        v0=chance.scale(1600, 2600),
        gradient=chance.between(200, 1100),
        velerror=0,
        decay=0,
        dip=chance.between(0, 8)
        if chance.happens(0.35)
        else chance.between(8, 45) * chance.happens(0.5),
        modes=chance.count(1, 3),
        vslow=vslow,
        vfast=max(min(vslow * chance.between(0.8, 3), 1200), vslow),
        rollfreq=chance.scale(8, 22),
        q=chance.scale(25, 500),
        scatter=chance.scale(1, 6) * chance.happens(0.35),
        random=0,
    )
    gather = shot.gather
    assert gather.receivers is not None and gather.velocity is not None
    spread = Spread(gather.receivers[:, 0], abs(gather.receivers[0, 1]), gather.nsamples, gather.dt)
    events = shot.signal / rms(shot.signal)
    signal = Signal(events, 0 * events, gather.velocity, spread.distances / 2200)
    return spread, signal, shot.groundroll * (spread.times + 0.2) ** chance.between(0, 0.7)


def _recorded(
    chance: Chance, spread: Spread, signal: Signal, noise: Array, roughness: float, clean: float
) -> Example:
    """``clean`` is the chance that it has no source noise."""
    times = spread.times
    stations = _stations(chance, spread, roughness)
    events, scatter = (spread.filtered(part, stations) for part in (signal.events, signal.scatter))
    noise = spread.filtered(noise, stations) if chance.happens(0.6) else noise
    steep = 0 * events if signal.steep is None else spread.filtered(signal.steep, stations)
    behind = (times > signal.first_breaks + 0.05) | (spread.distances <= spread.distances.min())
    barren = _barren_zone(chance, spread, signal.first_breaks)
    if barren.any():
        # What takes the events' place is incoherent, and may be as strong as they were.
        strength = 1 if chance.happens(0.5) else chance.scale(0.1, 1)
        scatter = scatter + strength * np.sqrt(barren) * _scrambled(chance, spread, events * barren)
        events, steep = (part * np.sqrt(1 - barren) for part in (events, steep))
        if chance.happens(0.3):
            noise = np.sqrt(1 - barren) * noise + _scrambled(chance, spread, noise * barren**0.5)
    lasting = _lasting(chance, spread)
    events, scatter, steep, noise = (part * lasting for part in (events, scatter, steep, noise))
    decay = (times + chance.scale(0.1, 0.6)) ** -(chance.between(0, 1 + 1.6 * roughness))
    decay /= decay[len(decay) // 2]
    ambient = chance.scale(0.01, 0.8) if roughness else chance.scale(0.02, 1.2)
    ambient *= chance.happens(0.7 + 0.3 * roughness)
    kept = events + scatter + ambient * draw_ambient(chance, spread) / np.maximum(decay, 0.4)

    width = 0.25 / spread.dt
    level = smooth((kept**2 * behind).sum(axis=0), width) / (smooth(behind.sum(axis=0), width) + 1)
    level = np.sqrt(level + 0.1 * np.median(level) + 0.01 * level.mean())
    noise = noise * _noise_gain(chance, kept / level, noise / level, spread.dt)
    if chance.happens(0.22 - 0.12 * roughness):
        noise += draw_guided_fan(chance, spread) * level * chance.scale(0.1, 1.5)
    power = smooth((noise / level) ** 2, 0.7, 0.06 / spread.dt)
    if chance.happens(clean):
        noise, power = 0 * noise, 0 * power
    elif chance.happens(0.015):
        faint = chance.scale(1e-5, 1e-3) * chance.happens(0.5)
        events, steep, kept = faint * events, faint * steep, faint * kept
    if chance.happens(0.2):  # Noisy traces stay, unless they are far louder than any signal.
        kept = kept + draw_bursts(chance, spread) * level * chance.scale(0.5, 2.5) * rms(
            kept / level
        )
    if chance.happens(0.13):
        noise = noise + draw_bursts(chance, spread) * level * chance.scale(4.5, 40)
        power = np.maximum(power, smooth((noise / level) ** 2, 0, 0.06 / spread.dt))

    gain = decay * _processing(chance, spread, (kept + noise) * decay, signal.first_breaks)
    weight = 1 / (level * (np.sqrt(smooth((gain**2).mean(axis=0), width / 2)) + 1e-3 * rms(gain)))
    scale = 1 / (np.abs((kept + noise) * gain).max() + 1e-30)
    gain = (gain * scale).astype(np.float32)
    gather = Gather((kept + noise) * gain, spread.dt, spread.offsets, velocity=signal.velocity)
    inside, outside = power > _CONE, (power < _CLEAN) & behind
    kept, events, steep = kept * gain, events * gain, steep * gain
    weight = weight / scale
    return Example(gather, kept, events, weight, inside, outside, roughness, steep, barren > 0.95)


def _barren_zone(chance: Chance, spread: Spread, first_breaks: Array) -> Array:
    """1 where the earth gives no reflections, and 0 elsewhere; most gathers have no such place."""
    if not chance.happens(0.2):
        return np.zeros(spread.shape, np.float32)
    start = spread.duration * chance.between(0.1, 0.7) * chance.happens(0.7)
    end = start + spread.duration * (chance.between(0.25, 0.5) if chance.happens(0.25) else 2)
    top = np.maximum(start, first_breaks + chance.between(0.08, 0.25))
    zone = np.clip(np.minimum(spread.times - top, end - spread.times) / 0.1, 0, 1)
    if chance.happens(0.15):
        edge = np.quantile(spread.along, chance.between(0.3, 0.7))
        zone *= np.clip((spread.along - edge) * chance.normal(1) / spread.spacing, 0, 1)[:, None]
    return np.asarray(zone, np.float32)


def _scrambled(chance: Chance, spread: Spread, traces: Array) -> Array:
    """Each trace with its spectrum and about its envelope, but a phase of its own."""
    shape = len(traces), len(spread.frequencies)
    cycles = chance.field(shape, (0, chance.scale(8, 80) / spread.frequencies[1]))
    return spread.filtered(traces, delay(cycles))


def _lasting(chance: Chance, spread: Spread) -> Array:
    """A gain on all that the source made: it may die early, or hardly reach one side."""
    gain = np.ones(spread.shape, np.float32)
    if chance.happens(0.04 * spread.duration):
        end = spread.duration * chance.between(0.35, 0.8)
        gain *= np.exp(-np.minimum(np.maximum(spread.times - end, 0) / chance.scale(0.03, 0.4), 9))
    if spread.along[0] < 0 < spread.along[-1] and chance.happens(0.05):
        gain[spread.along * chance.normal(1) > 0] *= chance.scale(0.003, 0.4)
    return gain


def _stations(chance: Chance, spread: Spread, roughness: float) -> Array:
    """Each receiver's static, gain and coupling, as a spectrum."""
    column = spread.shape[0], 1
    extent = roughness if roughness > 0.5 else float(chance.happens(0.4))
    statics = chance.scale(5e-4, 7e-3) * chance.field(column, (chance.scale(1.5, 10), 0))
    statics = roughness * statics + extent * chance.scale(3e-4, 4e-3) * chance.normal(*column)
    gains = extent * chance.scale(0.03, 0.3) * chance.normal(*column)
    gains -= 1.5 * roughness * chance.happens(0.3) * (chance.normal(*column) > 1.9)  # Loose ones.
    shape, step = (column[0], len(spread.frequencies)), spread.frequencies[1]
    size = roughness * chance.scale(0.02, 0.3)
    colour, phase = (size * chance.field(shape, (0.6, 15 / step)) for _ in range(2))
    return np.asarray(np.exp(gains + colour) * delay(spread.frequencies * statics + phase / 6))


def _noise_gain(chance: Chance, signal: Array, noise: Array, dt: float) -> float:
    """For a drawn S/N inside the cone, which itself grows with the gain."""
    ratio = 10 ** (
        chance.between(4, 24) / 10 if chance.happens(0.85) else chance.between(-0.5, 3.2)
    )
    squares, power = noise**2, smooth(noise**2, 0.7, 0.06 / dt)
    gain = 1 / (power.mean(dtype=float) + 1e-30)
    # The first tenth of a second beside the source would otherwise set the level alone.
    counted = np.arange(signal.shape[1]) * dt > 0.2
    for _ in range(4):
        cone = (gain * power > _CONE) & counted
        if cone.any():
            gain = ratio * (np.sum(signal[cone] ** 2) + 0.1 * cone.sum()) / np.sum(squares[cone])
    return float(np.sqrt(gain))


def _processing(chance: Chance, spread: Spread, samples: Array, first_breaks: Array) -> Array:
    """The gain of whatever was done to the record before: balancing, mutes and edits."""
    gain = np.ones(spread.shape, np.float32)
    if chance.happens(0.04):
        power = (samples**2).mean(axis=1, keepdims=True)
        gain /= np.sqrt(power / power.mean() + 1e-3)
    elif chance.happens(0.03):
        power = smooth(samples**2, 0, chance.scale(0.08, 0.25) / spread.dt)
        gain /= np.sqrt(power / power.mean() + 1e-4)
    if chance.happens(0.16):
        top = first_breaks * chance.between(0.7, 1.4) + chance.between(-0.05, 0.2)
        gain *= np.clip((spread.times - top) / chance.scale(0.002, 0.05), 0, 1)
    if chance.happens(0.1):
        gain[:, -chance.count(5, spread.shape[1] // 8) :] = 0
    if chance.happens(0.25):
        dead = chance.generator.integers(0, spread.shape[0], chance.count(1, len(gain) // 10 or 1))
        gain[dead] = 0
        gain[dead[0] : dead[0] + chance.count(1, 6) * chance.happens(0.25)] = 0
    for _ in range(chance.count(1, 4) * chance.happens(0.1)):
        start = chance.count(0, spread.shape[1])
        gain[chance.count(0, spread.shape[0] - 1), start : start + chance.count(8, 150)] = 0
    return gain
