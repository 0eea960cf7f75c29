"""What tells ground roll from reflections: it is strong, slow and of low frequency."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import apply_response, butterworth, taper

# A third of the traces at any time are taken to be free of ground roll.
_BACKGROUND_PERCENTILE = 30
_LARGEST_CLIMB = 4.0
_SPECTRUM_WINDOW = 0.3
_DIFFERENCE_STEP = 0.006
_FAINT_TRACE = 0.1
# The low band ends where the ground roll's spectrum has fallen to this part of its peak.
_BAND_EDGE = 0.25
# In dB below the louder traces at the same time, and in dB a second.
_DYNAMIC_RANGE, _FASTEST_FADE = 40.0, 20.0
# Where each attribute begins to suggest ground roll, in dB.
_STRONG, _SLOW, _LOW = 5.0, 2.0, 3.0
# Evidence taken from a sample well ahead of the fastest ground roll, in dB.
_AHEAD_PENALTY = 30.0


@dataclass(frozen=True)
class Attributes:
    """Maps shaped like the gather. They are in dB, and 0 where undecided."""

    strength: Array
    """Low-band power over that of the quiet traces at the same time."""
    slowness: Array
    """Power of steep low-band events over that of the reflections at the same time."""
    lowness: Array
    """The low-to-high band ratio over that of the quiet traces."""
    ahead: Array
    """What counts against a sample for lying ahead of the fastest ground roll."""
    split: float
    """The frequency between the low and high bands."""
    period: float
    """The ground roll's dominant period, which sets every smoothing length."""

    @property
    def evidence(self) -> Array:
        """Positive where ground roll is likely, in dB."""
        votes = [np.clip(votes, -20, 20) for votes in (self.strength, self.slowness)]
        return (votes[0] + votes[1]) / 2 - self.ahead


def measure_attributes(
    gather: Gather, fastest: float, split: float | None = None, *, in_cone: bool = True
) -> Attributes:
    """``gather`` is one line in offset order; ``fastest`` bounds the ground roll's velocity.

    Without ``in_cone``, ground roll may lie anywhere, and only the traces' spacing is used.
    """
    recorded, dt = gather.recorded, gather.dt
    samples = gather.samples / (np.abs(gather.samples).max() or 1)
    travel = np.abs(gather.offsets)[:, None] / fastest
    if not in_cone:
        travel = np.full_like(travel, min(gather.t0, 0))
    reached = recorded & (gather.times >= travel)
    arrived = listening(gather) & (gather.times >= travel / 1.5)

    envelope = np.sqrt(gaussian_filter1d(samples**2, min(0.1 / dt, gather.nsamples))) + 1e-9
    slow = _slow_part(samples / envelope, gather, fastest) * envelope
    peak, found_split = outstanding_band(samples, dt, arrived, reached)
    split = split or reported_frequency(found_split, gather)
    period = 1 / peak

    silence = _silence(envelope**2, dt)

    def power(part: Array) -> Array:
        width = float(np.clip(0.5 * period / dt, 1, gather.nsamples))
        along_time = gaussian_filter1d(part.astype(np.float32) ** 2, width)
        across = gaussian_filter1d(_median_of_three(along_time), 0.7, axis=0)
        return across + silence

    lowpass = butterworth(fhi=split, poles=4)
    low = apply_response(samples, dt, lowpass)
    low_power, high_power = power(low), power(samples - low)
    slow_low = apply_response(slow, dt, lowpass)
    slow_power, fast_power = power(slow_low), power(low - slow_low)

    quiet_low, quiet_high, quiet_fast = (
        _background(part, arrived, period / dt) for part in (low_power, high_power, fast_power)
    )
    behind = taper(gather.times, 0.8 * travel - period, 1.2 * travel - period / 2)
    return Attributes(
        strength=_decibels(low_power, quiet_low) - _STRONG,
        slowness=_decibels(slow_power, quiet_fast + 0.1 * quiet_high) - _SLOW,
        lowness=_decibels(low_power / (high_power + quiet_high), quiet_low / quiet_high) - _LOW,
        ahead=(_AHEAD_PENALTY * (1 - behind)).astype(np.float32),
        split=split,
        period=period,
    )


def reported_frequency(frequency: float, gather: Gather) -> float:
    """To three digits and below Nyquist, so that it can be given back as a parameter."""
    return float(f"{min(frequency, 0.99 * gather.nyquist):.3g}")


def listening(gather: Gather) -> Array:
    """True after the first break, on traces that are not far weaker than the rest.

    Only those samples say how strong reflections are. Both tests use the second difference in
    time, which holds little ground roll.
    """
    if gather.nsamples < 3 or not gather.live.any():
        return gather.recorded
    samples = gather.samples / np.abs(gather.samples).max()
    step = int(np.clip(_DIFFERENCE_STEP / gather.dt, 1, gather.nsamples // 3))
    padded = np.pad(samples, ((0, 0), (step, step)), "edge")
    sharp = padded[:, 2 * step :] - 2 * samples + padded[:, : -2 * step]
    power = uniform_filter1d(sharp.astype(np.float64) ** 2, 8 * step)
    silence = 1e-4 * np.median(power[gather.live].mean(axis=1))
    typical = np.maximum(np.median(power, axis=1, keepdims=True), silence)
    strong = typical >= _FAINT_TRACE * np.percentile(typical[gather.live], 75)
    return gather.recorded & strong & (np.maximum.accumulate(power, axis=1) >= 2 * typical)


def _silence(power: Array, dt: float) -> Array:
    """Against time, the power that counts as none. Noise-free synthetics are mostly below it."""
    loud = _decibels(np.percentile(power, 75, axis=0), np.float32(1))
    # Between events the level is held, fading no faster than a real record does.
    fade = _FASTEST_FADE * dt * np.arange(len(loud))
    after = np.maximum.accumulate(loud + fade) - fade
    before = np.maximum.accumulate((loud - fade)[::-1])[::-1] + fade
    silence = 10 ** ((np.maximum(after, before) - _DYNAMIC_RANGE) / 10)
    return np.maximum(silence, 1e-16).astype(np.float32)


def _decibels(power: Array, reference: Array | np.floating) -> Array:
    return 10 * np.log10(power / reference)


def _slow_part(samples: Array, gather: Gather, fastest: float) -> Array:
    """What crosses the traces more slowly than ``fastest``, most aliased energy included."""
    length = scipy.fft.next_fast_len(gather.nsamples + gather.nsamples // 4, real=True)
    spectra = scipy.fft.dct(scipy.fft.rfft(samples, length), axis=0, norm="ortho")
    cycles_per_trace = np.arange(gather.ntraces)[:, None] / (2 * gather.ntraces)
    edge = np.minimum(scipy.fft.rfftfreq(length, gather.dt) * gather.spacing / fastest, 0.25)
    steepness = (cycles_per_trace / (edge + 0.5 / gather.ntraces)) ** 6
    spectra *= (steepness / (1 + steepness)).astype(np.float32)
    slow = scipy.fft.irfft(scipy.fft.idct(spectra, axis=0, norm="ortho"), length)
    return slow[:, : gather.nsamples]


def outstanding_band(
    samples: Array, dt: float, arrived: Array, reached: Array
) -> tuple[float, float]:
    """The peak and upper edge of the spectrum that stands out above the quiet traces."""
    length = max(min(round(_SPECTRUM_WINDOW / dt), samples.shape[1] // 4), 1)

    def windows(values: Array) -> Array:
        return sliding_window_view(values, length, axis=1)[:, :: max(length // 2, 1)]

    size = max(2 * length, 8)
    frequencies = scipy.fft.rfftfreq(size, dt)[1:]
    tapered = windows(samples) * np.hanning(length + 2)[1:-1].astype(np.float32)
    power = _median_of_three(np.abs(scipy.fft.rfft(tapered, size)[..., 1:]) ** 2)
    usable = windows(arrived).mean(axis=2) > 0.8
    quiet = _quiet_traces(power, usable | (usable.sum(axis=0) < 4))
    quiet += _silence(power.mean(axis=2) + 1e-30, dt * max(length // 2, 1))[:, None]
    excess = np.maximum(power - 8 * quiet, 0)
    # Each window has at most one vote, or the traces nearest the source would decide alone.
    votes = excess / (excess.sum(axis=2) + 10 * quiet.sum(axis=1))[..., None]
    spectrum = votes[windows(reached).mean(axis=2) > 0.8].sum(axis=0)
    if not spectrum.any():
        spectrum = power.sum(axis=(0, 1))
    peak = int(spectrum.argmax())
    faded = np.flatnonzero(spectrum[peak:] < _BAND_EDGE * spectrum[peak])
    return float(frequencies[peak]), float(frequencies[peak + faded[0] if faded.size else -1])


def _median_of_three(power: Array) -> Array:
    """Across traces, which keeps single noisy or dead ones out of the picture."""
    padded = np.concatenate([power[1:2], power, power[-2:-1]]) if len(power) > 2 else None
    if padded is None:
        return power
    before, after = padded[:-2], padded[2:]
    return np.clip(power, np.minimum(before, after), np.maximum(before, after))


def _quiet_traces(power: Array, usable: Array) -> Array:
    """A low percentile over the usable traces, of which each time has at least one."""
    trailing = (1,) * (power.ndim - 2)
    ranked = np.sort(np.where(usable.reshape(usable.shape + trailing), power, np.inf), axis=0)
    return ranked[usable.sum(axis=0) * _BACKGROUND_PERCENTILE // 100, np.arange(usable.shape[1])]


def _background(power: Array, usable: Array, samples_per_period: float) -> Array:
    """The power of the quiet traces against time."""
    nsamples = power.shape[1]
    counts = usable.sum(axis=0)
    # Near the source at early times, every trace that has heard anything holds ground roll.
    times = np.flatnonzero(counts >= max(0.5 * counts.max(), 1))
    if times.size == 0:
        return np.full(nsamples, power.mean())
    quiet = np.interp(np.arange(nsamples), times, _quiet_traces(power[:, times], usable[:, times]))
    level = np.exp(gaussian_filter1d(np.log(quiet), min(1.5 * samples_per_period, nsamples)))
    # Before its early peak, the level is that of traces still waiting for their first break.
    peak = int(level[: nsamples // 4 + 1].argmax())
    level[:peak] = level[peak]
    # Reflections fade with time. Where the level climbs, ground roll has reached every trace.
    settled = np.arange(nsamples) >= times[0] + 0.15 * nsamples
    lowest = np.minimum.accumulate(np.where(settled, level, np.inf))
    return np.minimum(level, _LARGEST_CLIMB * lowest)
