"""The injection test: what a separator does to known reflections added to a real record.

With d the record, s the added reflections and f the separator, f(d + s) - f(d) is what came
through of s. Its S/N against s, inside the cone of the ground roll, is the figure Kept.

Seconds and hertz in the constants are those of the standard scale (``analysis.scale``).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from groundroll.analysis.cone import find_cone
from groundroll.analysis.levels import quiet_level
from groundroll.analysis.scale import scale_of, time_scale
from groundroll.analysis.velocity import nmo_velocity
from groundroll.errors import DataError, ParameterError
from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import running_rms
from groundroll.quality.scores import decibels, energy
from groundroll.separator.contract import Separator
from groundroll.separator.method import Context
from groundroll.synthetic.wavelets import ricker
from groundroll.synthetic.waves import Recorder

Cone = tuple[float, float]
"""The slowest and fastest apparent velocity of the ground roll, in m/s."""

BEHIND_FIRST_BREAKS = 1.3
"""Reflections are sought after this many times |offset| / NMO velocity. First breaks come before,
and are stronger than any of them."""
_RINGING = 0.2  # s. The ground roll rings on for a few cycles after its slowest part arrives.

# The added reflections.
_EVENT_SPACING, _PERIODS_APART = 0.12, 4  # They are so many s apart, or periods if that is less.
_FIRST_EVENT, _LAST_EVENT = 0.24, 0.06  # s from the record's start, and from its end,
_USUAL_LENGTH = 3.0  # s. and less in a record that is shorter than this.
_STEEPEST_DIP = np.radians(12)
_STRENGTHS = (0.5, 1.1)  # A little under the record's level, since some of that is noise.
# In t / t0. Wide angles fade out, where a real record has first breaks and a mute.
_FADE_END, _FADE_LENGTH = 2.2, 0.7
_LOWEST_PEAK_HZ, _HIGHEST_PEAK_OF_NYQUIST = 20.0, 0.3  # Above the ground roll, and unaliased.

# The level of the record's own reflections.
_LEVEL_WINDOW, _LEVEL_STEP = 0.3, 0.05  # s
_FEWEST_CLEAR = 0.1  # The share of the traces that must lie ahead of the cone to give the level.
_EARLY = 4.0  # s. Later samples may be mere ambient noise, so they set no usual level.
_TYPICAL_RMS = 1.5  # Up to this many times the level, a sample is taken for reflections.


@dataclass(frozen=True, eq=False)
class Injection:
    """The outcome of an injection test."""

    kept: float
    """S/N in dB of the reflections that came through, against those put in."""
    removed: float
    """Energy of the record over that of its result, in dB, after a gain proportional to time."""
    injected: Array
    recovered: Array
    region: Array
    """Where both were measured."""


def injection_test(
    separate: Callable[[Gather], Array],
    gather: Gather,
    *,
    cone: Cone | Array | None = None,
    velocity: Array | float | None = None,
    signal: Array | None = None,
    frequency: float | None = None,
    seed: int = 0,
) -> Injection:
    """Run ``separate``, which returns a gather's signal, with and without added reflections.

    ``cone`` is two velocities, or a boolean array shaped like the samples. ``velocity`` is the
    NMO velocity of the added reflections, and ``frequency`` their peak. All three are found from
    the gather if not given. ``signal`` is ``separate(gather)``, if the caller has it already.
    """
    scaled = replace(gather, scale=scale_of(gather))
    region = cone_region(scaled, cone)
    if not region.any():
        raise DataError("the cone holds no recorded sample; check the offsets, or widen it")
    injected = reflections_for(scaled, region, velocity, frequency, seed)
    signal = separate(gather) if signal is None else signal
    recovered = separate(gather.with_samples(gather.samples + injected)) - signal
    kept = decibels(energy(injected[region]), energy((recovered - injected)[region]))
    return Injection(kept, removed_energy(gather, signal, region), injected, recovered, region)


def removed_energy(gather: Gather, signal: Array, region: Array) -> float:
    """The drop in energy within ``region``, in dB, after a gain proportional to time."""
    before, after = (
        np.square(gather.times) @ np.einsum("xt,xt->t", x * region, x, dtype=float)
        for x in (gather.samples, signal)
    )
    return decibels(before, after)


def cone_region(gather: Gather, cone: Cone | Array | None = None) -> Array:
    """True at the recorded samples inside the cone."""
    if cone is None:
        found = find_cone(gather)
        cone = found.vmin, found.vmax
    if np.shape(cone) == gather.samples.shape:
        return np.asarray(cone, bool) & gather.recorded
    if np.shape(cone) != (2,) or not 0 <= cone[0] < cone[1]:
        raise ParameterError("a cone is two velocities, the slower first, or a mask of the gather")
    distances = np.abs(gather.offsets)[:, None]
    has_begun = gather.times * cone[1] >= distances
    has_ended = (gather.times - _RINGING * time_scale(gather)) * cone[0] > distances
    return has_begun & ~has_ended & gather.recorded


def reflections_for(
    gather: Gather,
    region: Array,
    velocity: Array | float | None = None,
    frequency: float | None = None,
    seed: int = 0,
) -> Array:
    """Reflections about as strong as the gather's own. Every third one dips, by up to 12 degrees.

    ``region`` marks the ground roll, which says nothing of their strength or frequency.
    """
    gather = replace(gather, scale=scale_of(gather))
    second, early = time_scale(gather), early_samples(gather)
    velocities = np.broadcast_to(
        nmo_velocity(gather)[0] if velocity is None else velocity, gather.times.shape
    )
    level = reflection_level(gather, region, velocities)
    typical = _typical_samples(gather, level, velocities)
    # Early times also hold guided waves. Uncapped, a few shallow events would decide the score.
    since = np.maximum(gather.times, gather.dt)
    level = np.minimum(level, np.quantile((level * since)[early], 0.75) / since)
    frequency = frequency or _peak_frequency(gather, typical[:, early])

    random = np.random.default_rng(seed)
    start, end = max(gather.t0, 0), max(gather.times[-1], gather.dt)
    count = max(round((end - start) / min(_EVENT_SPACING * second, _PERIODS_APART / frequency)), 3)
    slots = (np.arange(count) + random.uniform(0.15, 0.85, count)) / count
    margin = min(second, (end - start) / _USUAL_LENGTH)
    span = end - start - margin * (_FIRST_EVENT + _LAST_EVENT)
    vertical = (start + margin * _FIRST_EVENT + span * slots)[:, None]
    dips = _STEEPEST_DIP * random.uniform(0.3, 1, count) * random.choice([-1, 1], count)
    dips[np.arange(count) % 3 != 1] = 0
    speeds = np.interp(vertical, gather.times, velocities)
    # The time to a dipping plane, from the image of the source in it:
    # t^2 = t0^2 + (x / v)^2 + 2 t0 x sin(dip) / v.
    downdip = 2 * vertical * np.sin(dips)[:, None] * gather.positions / speeds
    times = np.sqrt(np.maximum(vertical**2 + (gather.offsets / speeds) ** 2 + downdip, 0))
    strengths = random.uniform(*_STRENGTHS, (count, 1)) * random.choice([-1, 1], (count, 1))

    recorder = Recorder(gather.nsamples, gather.dt, gather.t0)
    wavelet = ricker(recorder.frequencies, frequency)
    pulse_energy = energy(np.fft.irfft(wavelet)) * gather.dt
    unit_rms = np.sqrt(span / count / pulse_energy)
    fade = np.clip((_FADE_END - times / vertical) / _FADE_LENGTH, 0, 1)
    peak = level.max() or 1.0
    amplitudes = strengths * fade * unit_rms * np.interp(times, gather.times, level / peak)
    samples = recorder.record(recorder.pulses(wavelet, times, amplitudes))
    return (samples * peak * gather.recorded).astype(np.float32)


def early_samples(gather: Gather) -> slice:
    """The part of each trace that usual levels are taken from, however long the record is."""
    start = int(np.searchsorted(gather.times[:-1], 0))
    return slice(start + max(round(_EARLY * time_scale(gather) / gather.dt), 1))


def behind_first_breaks(gather: Gather, velocity: Array) -> Array:
    """True at the recorded samples that are late enough for reflections to be the strongest."""
    distances = np.abs(gather.offsets)[:, None]
    return gather.recorded & (gather.times * velocity > BEHIND_FIRST_BREAKS * distances)


def reflection_level(gather: Gather, region: Array, velocity: Array) -> Array:
    """The rms of reflections against time.

    That is the median trace ahead of the cone. At times when the cone covers nearly all traces, it
    is the quietest quarter of them, and no more than the last clear level, fading as 1/t.
    """
    reflective = behind_first_breaks(gather, velocity)
    if not reflective.any():
        reflective = gather.recorded | ~gather.recorded.any()
    dt = gather.dt / time_scale(gather)
    knots = np.arange(0, gather.nsamples, max(round(_LEVEL_STEP / dt), 1))
    knots = np.union1d(knots, reflective.sum(axis=0).argmax())
    knots = knots[reflective[:, knots].any(axis=0)]
    rms = _rms_around(gather.samples, knots, round(_LEVEL_WINDOW / dt) // 2)
    outside = reflective & ~np.maximum.accumulate(region, axis=1)
    clear = outside[:, knots].sum(axis=0) >= max(_FEWEST_CLEAR * gather.live.sum(), 1)
    medians, quietest = (
        quiet_level(rms[..., None], counted[:, knots], quantile)[:, 0]
        for counted, quantile in ((outside, 0.5), (reflective, 0.25))
    )
    levels = np.where(clear, medians, quietest)
    if clear.any():
        ceiling = np.interp(knots, knots[clear], levels[clear])
        since = np.maximum(gather.times[knots], gather.dt)
        ceiling *= np.minimum(since[clear][-1] / since, 1)
        levels = np.minimum(levels, ceiling)
    return np.interp(np.arange(gather.nsamples), knots, levels)


def _rms_around(samples: Array, knots: Array, reach: int) -> Array:
    """Each trace's rms within ``reach`` samples of each knot."""
    firsts, ends = np.maximum(knots - reach, 0), np.minimum(knots + reach + 1, samples.shape[1])
    edges = np.union1d(firsts, ends)
    blocks = np.add.reduceat(np.square(samples[:, : edges[-1]], dtype=float), edges[:-1], axis=1)
    is_within = (edges[:-1, None] >= firsts) & (edges[:-1, None] < ends)
    return np.sqrt(blocks @ (is_within / (ends - firsts)))


def _typical_samples(gather: Gather, level: Array, velocity: Array) -> Array:
    """Those that are about as strong as the reflections, over that ``level``; the rest are 0."""
    reflective = behind_first_breaks(gather, velocity)
    rms = running_rms(gather.samples, round(_LEVEL_WINDOW * time_scale(gather) / gather.dt))
    is_typical = (reflective | ~reflective.any()) & (rms <= _TYPICAL_RMS * level) & (level > 0)
    return np.divide(gather.samples, level, out=np.zeros_like(rms), where=is_typical)


def _peak_frequency(gather: Gather, typical: Array) -> float:
    """The frequency that halves the power of the typical samples, within reason."""
    power = np.cumsum((np.abs(np.fft.rfft(typical)) ** 2).sum(axis=0))
    median = np.fft.rfftfreq(typical.shape[1], gather.dt)[np.searchsorted(power, power[-1] / 2)]
    return float(
        min(
            max(median, _LOWEST_PEAK_HZ / time_scale(gather)),
            _HIGHEST_PEAK_OF_NYQUIST * gather.nyquist,
        )
    )


class RepeatedChain:
    """Runs separators in turn. What they estimate in the first call is pinned in later ones.

    Added reflections would otherwise move a corner frequency or a velocity a little. Ground roll
    is so strong that the resulting change in its removal would swamp any damage to them.
    """

    def __init__(self, separators: Sequence[Separator]) -> None:
        self._separators = separators
        self._choices: dict[int, dict[tuple[int, int], Mapping[str, Any]]] = {}
        """By stage, and then by receiver line and component."""
        self.confidence: Array | None = None
        """That of the first call, if a separator gives one."""

    def __call__(self, gather: Gather) -> Array:
        for stage, separator in enumerate(self._separators):
            wanted = frozenset(() if stage in self._choices else {"confidence"})
            result = separator(gather, Context(wanted=wanted), partial(self._pinned, stage))
            self.confidence = result.panels.get("confidence", self.confidence)
            found = {(f.line, f.component): f.estimates for f in result.findings}
            self._choices.setdefault(stage, found)
            gather = gather.with_samples(result.signal)
        return gather.samples

    @property
    def estimates(self) -> list[dict[str, Any]]:
        """What each separator found in the first call, on the first receiver line."""
        return [dict(next(iter(found.values()), {})) for found in self._choices.values()]

    def _pinned(self, stage: int, line: int, component: int) -> Mapping[str, Any]:
        return self._choices.get(stage, {}).get((line, component), {})
