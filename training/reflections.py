"""What a filter must keep: reflections, multiples, first breaks, and ambient noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from groundroll.gather import Array
from groundroll.operators.gaussian import smooth
from groundroll.synthetic.wavelets import klauder, minimum_phase, ricker
from training.chance import Chance, Spread, delay, rms, uneven

_OVERSAMPLING = 4
_SLOWEST_LAYER = 1450.0  # m/s: the speed of sound in water, and so in any wet ground.


@dataclass(frozen=True)
class Signal:
    """With a level that is flat in time, and near 1."""

    events: Array
    scatter: Array
    """Incoherent energy that comes and goes with the events."""
    velocity: Array
    first_breaks: Array
    """(traces, 1), in seconds."""
    steep: Array | None = None
    """Those of the events that dip steeply."""


def draw_signal(chance: Chance, spread: Spread, roughness: float) -> Signal:
    """``roughness`` is 1 on field records and 0 on textbook ones."""
    times = spread.times
    velocity = chance.scale(1550, 3300) + chance.between(80, 800) * 3 * np.tanh(times / 3)
    velocity *= np.exp(0.03 * chance.field(times.shape, (0.3 / spread.dt,)))
    direct, first = _first_breaks(chance, spread, float(velocity[0]))
    wavelet = draw_wavelet(chance, spread, roughness)
    is_sparse = chance.happens(0.75 - 0.65 * min(2 * roughness, 1))
    spikes = _family(chance, spread, velocity, roughness, is_sparse, chance.scale(3e-6, 7e-5))
    for _ in range(chance.count(0, 3) * chance.happens(0.15 + roughness)):
        # Multiples, and reflections of other dips.
        speed = velocity * chance.between(0.68, 1.1)
        if chance.happens(0.3):
            speed = np.full_like(velocity, velocity[0] * chance.between(0.85, 1.1))
        other = _family(chance, spread, speed, roughness, is_sparse, chance.scale(2e-5, 1.6e-4))
        spikes += other * chance.scale(0.08, 1.2)
    if chance.happens(0.15 * roughness):
        spikes += _reverberation(chance, spread, velocity) * rms(spikes) * chance.scale(0.4, 2.5)
    if chance.happens(0.3 * roughness):
        spikes += _diffractions(chance, spread, velocity) * rms(spikes) * chance.scale(0.1, 0.7)
    spectra = fft.rfft(spikes)[:, : len(spread.frequencies)] * wavelet
    events = _absorbed(chance, spread, spectra)
    if not is_sparse or chance.happens(0.3):
        events *= np.clip((times - first) / 0.04, 0, 1)
    events /= rms(events[(times > first) | (times > times[-1] / 2)])
    if chance.happens(0.1 + 0.8 * roughness):
        events += _refractions(chance, spread, first, wavelet)
    if chance.happens(0.2 * roughness):  # Loud, wide-angle arrivals behind a faint head wave.
        events += _refractions(chance, spread, direct, wavelet) * chance.scale(0.5, 2.5)
    if chance.happens(0.75 * roughness):
        events = uneven(chance, spread, events, chance.between(0, 0.45), chance.between(-0.2, 1.1))
    envelope = np.sqrt(smooth(events**2, 3, 0.1 / spread.dt))
    scatter = spread.filtered(chance.field(spread.shape, (chance.scale(0.2, 1.2), 0)), wavelet)
    scatter *= envelope * roughness * chance.scale(0.07, 1) / rms(scatter)
    if chance.happens(0.3):
        scatter *= 1 + chance.between(0, 1.2) * np.exp(-spread.distances / chance.scale(100, 800))
    # Amplitudes change with offset, and from one part of the record to another.
    trend = (spread.distances + 300) ** chance.between(-0.7, 0.25) * np.ones_like(times)
    patches = chance.field(spread.shape, (chance.scale(3, 25), chance.scale(0.15, 1) / spread.dt))
    trend *= np.exp(roughness * chance.between(0, 0.55) * patches) / np.median(trend)
    if chance.happens(0.3 * roughness):
        trend[spread.along < 0] *= chance.scale(0.6, 1.6)
    events, scatter = events * trend, scatter * trend
    if chance.happens(0.3 * roughness):
        # Beside the source, reflections are stronger, and high frequencies most of all.
        beyond = (spread.distances - spread.distances.min()) / spread.spacing
        near = np.exp(-beyond / chance.scale(1.5, 15) - times / chance.scale(0.5, 6))
        high = 1 / (1 + (chance.scale(8, 60) / (spread.frequencies + 0.1)) ** 4)
        events += spread.filtered(events, high) * near * chance.scale(0.5, 5)
    steep = None
    if chance.happens(0.3):
        steep = _steep_events(chance, spread, velocity, wavelet) * trend
        steep *= np.clip((times - first) / 0.04 + is_sparse, 0, 1)
        events = events + steep
    return Signal(events, scatter, velocity.astype(float), first, steep)


def with_reverberations(chance: Chance, spread: Spread, signal: Signal) -> Signal:
    """A slow top layer that rings. Behind its direct wave, multiples far outweigh all else.

    They are loud on the near traces and bounded by a ray, as ground roll is. But they are P waves,
    and follow much the same hyperbolas as the primaries.
    """
    times, frequencies, velocity = spread.times, spread.frequencies, signal.velocity
    layer = max(float(velocity[len(times) // 4]) * chance.between(0.5, 0.9), _SLOWEST_LAYER)
    direct = spread.distances / layer + np.float32(chance.between(0, 0.08))
    # Their wavelet is the primaries', less the low frequencies that leak out of the layer.
    wavelet = smooth(np.abs(spread.spectra(signal.events)).mean(axis=0), 4 / frequencies[1])
    leaking = 1 / (1 + (chance.scale(4, 40) / (frequencies + 0.1)) ** 3)
    echo = delay(frequencies * chance.scale(0.04, 0.25)) * chance.between(0.2, 0.92)
    ringing = np.zeros(spread.shape, np.float32)
    for index in range(chance.count(1, 3)):
        speed = layer + (velocity - layer) * chance.between(0.1 if index else 0.75, 1.1)
        family = _family(chance, spread, speed, 1, chance.happens(0.3), chance.scale(1e-5, 1.2e-4))
        family = spread.traces(fft.rfft(family)[:, : len(wavelet)] * wavelet * leaking / (1 + echo))
        ringing += family * (chance.scale(0.1, 0.8) if index else 1) / rms(family)
    if chance.happens(0.6):  # Guided waves, along the direct wave.
        ringing += chance.scale(0.1, 1) * _refractions(
            chance, spread, direct, wavelet / wavelet.max()
        )
    texture = spread.filtered(chance.field(spread.shape, (chance.scale(0.4, 1.5), 0)), wavelet)

    gain = np.clip((times - direct) / chance.scale(0.03, 0.5) + 0.5, 0, 1)
    gain *= np.exp(0.4 * chance.field(spread.shape, (chance.scale(4, 25), 0.6 / spread.dt)))
    if chance.happens(0.5):  # The layer ends, or changes.
        edge = np.quantile(spread.distances, chance.between(0.4, 0.9))
        beyond = np.clip((spread.distances - edge) / (chance.scale(0.5, 15) * spread.spacing), 0, 1)
        gain *= chance.scale(0.08, 0.7) ** beyond
    faint = np.float32(chance.scale(0.025, 0.6))
    scatter = faint * signal.scatter + gain * texture * (chance.scale(0.05, 0.6) / rms(texture))
    steep = None if signal.steep is None else faint * signal.steep
    return Signal(
        faint * signal.events + gain * ringing, scatter, velocity, signal.first_breaks, steep
    )


def with_bright_centre(chance: Chance, spread: Spread, signal: Signal) -> Signal:
    """Reflections that are far louder on a few traces beside the source, and ragged there.

    They fill a narrow cone, as ground roll does. But they keep the others' band, and neighbouring
    traces differ by no more than a static.
    """
    column, frequencies = (spread.shape[0], 1), spread.frequencies
    beyond = (spread.distances - spread.distances.min()) / spread.spacing
    reach = chance.scale(1.5, 12) * (0.5 + spread.times) ** chance.between(0, 0.7)
    near = 1 / (1 + (beyond / reach) ** chance.between(2, 6))
    near = near * np.exp(0.35 * chance.normal(*column) - spread.times / chance.scale(0.7, 6))
    gain = (1 + chance.scale(2, 12) * near).astype(np.float32)
    statics = chance.scale(1.5e-3, 1e-2) * chance.field(column, (chance.scale(0.8, 4), 0))
    tilt = (frequencies / 30 + 0.1) ** chance.between(0, 0.7)

    def brightened(part: Array) -> Array:
        part = part + (gain - 1) * spread.filtered(part, tilt)
        return spread.filtered(part, delay(frequencies * statics))

    scatter = signal.scatter * gain ** chance.between(0, 0.9)
    steep = None if signal.steep is None else brightened(signal.steep)
    return replace(signal, events=brightened(signal.events), scatter=scatter, steep=steep)


def draw_wavelet(chance: Chance, spread: Spread, roughness: float) -> Array:
    frequencies, nyquist = spread.frequencies, 0.5 / spread.dt
    if chance.happens(0.35 - 0.28 * roughness):
        amplitudes = ricker(frequencies, chance.scale(15, 45))
    elif chance.happens(0.3):
        high = min(chance.scale(40, 150), 0.9 * nyquist)
        amplitudes = klauder(frequencies, chance.scale(4, 18), high)
        amplitudes *= (frequencies / 30 + 0.1) ** chance.between(-1, 0.7)
    else:
        low = (frequencies / chance.scale(6, 32)) ** chance.between(2, 5)
        high = (frequencies / chance.scale(22, 80)) ** chance.scale(1.2, 7)
        amplitudes = low / (1 + low) / (1 + high)
    if chance.happens(0.3 * roughness):  # A faint tail, up to the recorder's filter.
        amplitudes += (
            amplitudes.max() * chance.scale(0.02, 0.3) * np.clip(frequencies / 40, 0, 1) ** 3
        )
    step = frequencies[1]
    ripple = chance.field(frequencies.shape, (chance.scale(2, 12) / step,))
    amplitudes = amplitudes * np.exp(roughness * chance.between(0.1, 0.6) * ripple)
    if chance.happens(0.3 * roughness):  # Ghosts and reverberations.
        echo = delay(frequencies * chance.scale(0.015, 0.25)) * chance.between(-0.75, 0.75)
        amplitudes /= np.abs(1 + echo)
    if chance.happens(0.12 * roughness):  # A notch at the mains' frequency.
        mains = 50 + 10 * chance.count(0, 1)
        amplitudes *= 1 - np.exp(-(((frequencies - mains) / chance.scale(3, 14)) ** 2))
    amplitudes *= np.clip((chance.between(0.75, 1.15) - frequencies / nyquist) / 0.2, 0, 1)
    amplitudes /= amplitudes.max()
    return (minimum_phase(amplitudes) if chance.happens(0.5) else amplitudes).astype(np.complex64)


def draw_ambient(chance: Chance, spread: Spread) -> Array:
    """Wind, traffic and mains, of unit level."""
    frequencies = spread.frequencies
    colour = (frequencies / 30 + 0.1) ** (chance.between(-1, 0.3) * chance.happens(0.7))
    colour *= np.clip(frequencies / chance.scale(1, 12), 0, 1) ** 2
    colour /= 1 + (frequencies / chance.scale(40, 300)) ** 4
    noise = spread.filtered(chance.field(spread.shape, (chance.scale(0.1, 0.9), 0)), colour)
    noise /= rms(noise)
    if chance.happens(0.6):
        noise *= np.exp(chance.between(0, 0.6) * chance.field((len(noise), 1), (1.5, 0)))
        noise *= np.exp(0.25 * chance.normal(len(noise), 1))
    if chance.happens(0.08):
        levels = np.exp(1.2 * chance.field((len(noise), 1), (1.5, 0)) - 1)
        cycles = (50 + 10 * chance.count(0, 1)) * spread.times + chance.normal(len(noise), 1)
        noise += levels * np.cos(2 * np.pi * cycles)
    return noise


def _first_breaks(chance: Chance, spread: Spread, slowest: float) -> tuple[Array, Array]:
    """The times of the direct wave, and of whichever comes first of it and a head wave."""
    delay = np.float32(chance.between(0, 0.05))
    direct = spread.distances / (slowest * chance.between(0.85, 1.25))
    bedrock = slowest * (chance.between(1.2, 2) if chance.happens(0.85) else chance.between(2, 3.5))
    head = chance.scale(0.02, 0.4) + spread.distances / bedrock
    return direct + delay, np.minimum(direct, head) + delay


def _family(
    chance: Chance, spread: Spread, velocity: Array, roughness: float, is_sparse: bool, dip: float
) -> Array:
    """Reflections of one velocity function, as oversampled spikes."""
    ntraces, duration = spread.shape[0], spread.duration
    count = round(duration * (chance.scale(1.2, 14) if is_sparse else 120)) + 1
    taus: Array = duration * (np.arange(count) + chance.generator.random(count)) / count
    taus = chance.between(0.05, 0.25) * is_sparse + taus.astype(np.float32)
    rate = count / duration
    strengths = np.sign(chance.normal(count)) * chance.generator.uniform(0.4, 1, count)
    if not is_sparse:
        strengths = chance.generator.laplace(size=count)
        strengths *= np.exp(chance.between(0.1, 1) * chance.field((count,), (chance.scale(1, 9),)))
        strengths *= np.exp(chance.between(0, 0.5) * chance.field((count,), (0.2 * rate,)))
    dips = chance.normal(1) + chance.between(0, 1) * chance.field((count,), (0.4 * rate,))
    dips += is_sparse * chance.happens(0.4) * chance.normal(count) * chance.scale(0.1, 0.8)
    dips *= dip * chance.happens(0.6 + 0.35 * roughness)
    moveout = spread.distances / np.interp(taus, spread.times, velocity)
    squares = taus**2 + moveout**2 + 2 * taus * dips * spread.along[:, None]
    # Rays bend, so far arrivals come earlier than a hyperbola's.
    squares -= chance.between(0, 0.15) * roughness * moveout**4 / (taus**2 + moveout**2)
    arrivals = np.sqrt(np.maximum(squares, 0))
    shape, reach = (ntraces, count), chance.scale(100, 700) / spread.spacing
    relief = chance.field(shape, (reach, chance.scale(0.15, 1.5) * rate))
    arrivals += roughness * chance.scale(5e-4, 9e-3) * relief
    wobble = chance.field(shape, (chance.scale(0.7, 4), chance.scale(0.05, 0.5) * rate))
    arrivals += roughness * chance.scale(2e-4, 2e-3) * wobble
    avo = chance.between(0, 1.2) * chance.field((count,), (chance.scale(0.01, 0.1) * rate,))
    amplitudes = 1 + avo * (moveout / (arrivals + 0.01)) ** 2
    amplitudes += roughness * chance.scale(0.05, 0.5) * chance.field(shape, (reach, 0.03 * rate))
    amplitudes *= strengths
    if not is_sparse:
        patchy = chance.field(shape, (chance.scale(40, 600) / spread.spacing + 0.5, 0))
        amplitudes += roughness * chance.scale(0.1, 1.2) * rms(strengths) * patchy
    return _spikes(spread, arrivals, amplitudes / rms(amplitudes) / np.sqrt(rate))


def _reverberation(chance: Chance, spread: Spread, velocity: Array) -> Array:
    """One strong reflector and its multiples, at an even beat."""
    period, start = chance.scale(0.05, 0.4), chance.between(0.1, 0.8)
    taus = np.arange(start, spread.duration, period)
    speed = np.interp(start + (taus - start) * chance.between(0, 0.8), spread.times, velocity)
    arrivals = np.hypot(
        taus + spread.along[:, None] * 3e-5 * chance.normal(1), spread.distances / speed
    )
    arrivals += chance.scale(5e-4, 5e-3) * chance.field(arrivals.shape, (chance.scale(3, 15), 4))
    amplitudes = (-1) ** np.arange(len(taus)) * np.exp(0.3 * chance.field(arrivals.shape, (6, 2)))
    spikes = _spikes(spread, arrivals, amplitudes)
    return spikes / rms(spikes)


def _diffractions(chance: Chance, spread: Spread, velocity: Array) -> Array:
    count = chance.count(3, 60)
    down = chance.generator.uniform(0.1, spread.duration / 2, count)
    speed = np.interp(2 * down, spread.times, velocity) * chance.between(0.75, 1)
    places = speed * down * chance.generator.uniform(-0.8, 0.8, count)
    arrivals = np.hypot(down, places / speed)
    arrivals = arrivals + np.hypot(down, (spread.along[:, None] - places) / speed)
    spikes = _spikes(spread, arrivals, chance.normal(count) * (2 * down / arrivals) ** 3)
    return spikes / rms(spikes)


def _steep_events(chance: Chance, spread: Spread, velocity: Array, wavelet: Array) -> Array:
    """A few reflections from steep planes, and diffractions, each about as strong as any other."""
    count = chance.count(1, 5)
    taus = chance.generator.uniform(0.3, spread.duration, count)
    speeds = np.interp(taus, spread.times, velocity) * chance.generator.uniform(0.85, 1.05, count)
    angles = np.radians(chance.generator.uniform(12, 65, count)) * np.sign(chance.normal(count))
    # A plane reflects as if from the source's image. A diffractor lies half as far away.
    is_point = chance.generator.random(count) < 0.4
    reach = taus * speeds * np.where(is_point, 0.5, 1)
    beside, depth = reach * np.sin(angles), np.hypot(reach * np.cos(angles), spread.aside)
    paths = np.hypot(spread.along[:, None] - beside, depth) + is_point * reach
    amplitudes = np.sign(chance.normal(count)) * np.exp(0.35 * chance.normal(count))
    amplitudes = amplitudes * np.exp(0.2 * chance.field(paths.shape, (15, 0)))
    spectra = fft.rfft(_spikes(spread, paths / speeds, amplitudes))[:, : len(wavelet)]
    peak = np.abs(fft.irfft(wavelet)).max()
    return np.asarray(spread.traces(spectra * wavelet) * np.float32(chance.scale(2, 6) / peak))


def _spikes(spread: Spread, arrivals: Array, amplitudes: Array) -> Array:
    length = _OVERSAMPLING * spread.length
    amplitudes = amplitudes * spread.in_record(arrivals)
    places = np.clip(arrivals * (_OVERSAMPLING / spread.dt), 0, length - 2)
    before = places.astype(int)
    late = (amplitudes * (places - before)).ravel()
    before = (before + length * np.arange(len(arrivals))[:, None]).ravel()
    size = length * len(arrivals)
    spikes = np.bincount(before, amplitudes.ravel() - late, size) + np.bincount(
        before + 1, late, size
    )
    return spikes.reshape(-1, length).astype(np.float32)


def _absorbed(chance: Chance, spread: Spread, spectra: Array) -> Array:
    """Later arrivals lose their high frequencies."""
    early = spread.traces(spectra)
    if chance.happens(0.35):
        return early
    late = spread.traces(spectra * np.exp(-spread.frequencies / np.float32(chance.scale(12, 80))))
    share = np.exp(-spread.times / chance.scale(0.7, 4))
    return np.asarray(share * early + (1 - share) * late * (rms(early) / rms(late)))


def _refractions(chance: Chance, spread: Spread, first: Array, wavelet: Array) -> Array:
    """First breaks, and the reverberations that follow them at much the same speed."""
    frequencies, distances = spread.frequencies, spread.distances
    total = np.zeros(spread.shape, np.float32)
    slowness = float(first.max() - first.min()) / (float(np.ptp(distances)) + 1) + 1e-5
    for index in range(chance.count(1, 4)):
        ring = chance.normal(spread.shape[1]) * np.exp(-spread.times / chance.scale(0.015, 0.3))
        source = spread.spectra(ring) * wavelet * np.exp(-frequencies / chance.scale(20, 300))
        lag = min(slowness * chance.between(0, 0.45), max(1 / 1450 - slowness, 0)) * (index > 0)
        # Guided waves are dispersive: their peaks outrun the train.
        lags = lag * (1 - chance.between(0, 0.5) / (1 + (frequencies / chance.scale(15, 40)) ** 2))
        arrivals = first + distances * lags + chance.between(0, 0.12) * (index > 0)
        arrivals += chance.scale(3e-4, 4e-3) * chance.field(first.shape, (chance.scale(1, 6), 0))
        train = spread.traces(source * delay(frequencies * arrivals) * spread.in_record(arrivals))
        train *= np.exp(0.4 * chance.field(first.shape, (chance.scale(2, 15), 0)))
        train *= ((distances + 200) / 1000) ** chance.between(-0.7, 0.9)
        peak = float(np.quantile(np.abs(train).max(axis=1), 0.7)) + 1e-9
        total += train * (chance.scale(1.5, 14) / peak)
    return total
