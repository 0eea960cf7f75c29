"""What tells ground roll from reflections: it is strong, slow and of low frequency."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from groundroll.analysis import onsets
from groundroll.analysis.cone import measure_ground_roll, rounded
from groundroll.analysis.levels import limit_decay, limit_growth, quiet_level
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import apply_response, butterworth, taper
from groundroll.operators.fk import slow_part
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, unit_peak

_QUIET_QUANTILE = 0.3
# Times and velocities are in standard units (``analysis.scale``).
_ENVELOPE = 0.1  # s
_EARLY = 0.75  # s. By then the first breaks have reached enough traces to give a level.
# Unless told, ground roll is taken to be no faster than this in m/s, or this times its cone.
_FASTEST, _CONE_MARGIN = 1800.0, 1.25
_MAX_DECAY = 20.0  # dB a second, of the quiet level.
_SILENCE = 1e-4  # Of the louder traces' power. Noise-free synthetics are mostly below it.
# Where each attribute begins to suggest ground roll, in dB.
_STRONG, _SLOW, _LOW = 5.0, 2.0, 3.0
_MAX_EVIDENCE = 20  # dB from one attribute, so that it cannot decide alone.
# Evidence taken from a sample well ahead of the fastest ground roll, in dB.
_AHEAD_PENALTY = 30.0


@dataclass(frozen=True)
class Attributes:
    """Maps of how much each sample looks like ground roll: in dB, and 0 where undecided."""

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
    def reach(self) -> Array:
        """1 where ground roll can have arrived, and 0 well ahead of it."""
        return 1 - self.ahead / _AHEAD_PENALTY

    @property
    def evidence(self) -> Array:
        """Positive where ground roll is likely, in dB."""
        strength = np.clip(self.strength, -_MAX_EVIDENCE, _MAX_EVIDENCE)
        slowness = np.clip(self.slowness, -_MAX_EVIDENCE, _MAX_EVIDENCE)
        return (strength + slowness) / 2 - self.ahead


def measure_attributes(
    gather: Gather,
    fastest: float | None = None,
    split: float | None = None,
    *,
    in_cone: bool = True,
) -> Attributes:
    """Measure one line, in offset order. ``fastest`` bounds the ground roll's velocity.

    Without ``in_cone``, nothing counts against a sample for being early.
    """
    gather = replace(gather, samples=unit_peak(gather.samples), scale=scale_of(gather))
    gather, excess, cone = measure_ground_roll(gather)
    scale, dt, samples = scale_of(gather), gather.dt, gather.samples
    standard_dt, limit = dt / scale.time, _FASTEST * cone.speed
    split = split or rounded(min(np.sqrt(cone.crossover * cone.fmax), 0.9 * gather.nyquist))
    edge = fastest or min(_CONE_MARGIN * cone.vmax, limit)
    period, distances = 1 / cone.fpeak, np.abs(gather.offsets)
    envelope = np.sqrt(smooth(samples**2, 0, _ENVELOPE / standard_dt)) + 1e-9
    loud = np.percentile(envelope**2, 75, axis=0)
    silence = _SILENCE * _slowly_decaying(loud, standard_dt) + TINY
    usable = gather.recorded & onsets.has_begun(gather, gather.times)

    def powers(part: Array) -> tuple[Array, Array]:
        """Return each sample's local power, and the quiet level."""
        # A median of three hides single noisy or dead traces.
        power = median_filter(smooth(part**2, 0, max(0.5 * period / dt, 1)), (3, 1), mode="mirror")
        power = smooth(power, 0.7) + silence
        return power, background(power, usable, standard_dt, 1.5 * period / scale.time)

    lowpass = butterworth(fhi=split, poles=4)
    low = apply_response(samples, dt, lowpass)
    slow = slow_part(samples / envelope, dt, gather.spacing, fastest or limit) * envelope
    slow = apply_response(slow, dt, lowpass)
    (low_power, quiet_low), (high_power, quiet_high) = powers(low), powers(samples - low)
    slow_power, quiet_fast = powers(slow)[0], powers(low - slow)[1]
    most = excess.most_power(gather, lowpass) + silence
    quiet_low, quiet_fast = np.minimum(quiet_low, most), np.minimum(quiet_fast, most)
    travel = distances[:, None] / edge
    lead = 0 if fastest else max(cone.lead * scale.time - period, 0)  # The taper has one period.
    behind = taper(gather.times + lead, 0.8 * travel - period, 1.2 * travel - period / 2)
    return Attributes(
        strength=_decibels(low_power, quiet_low) - _STRONG,
        slowness=_decibels(slow_power, quiet_fast + 0.1 * quiet_high) - _SLOW,
        lowness=_decibels(low_power / (high_power + quiet_high), quiet_low / quiet_high) - _LOW,
        ahead=(_AHEAD_PENALTY * in_cone * (1 - behind)).astype(np.float32),
        split=split,
        period=period,
    )


def background(power: Array, usable: Array, dt: float, seconds: float) -> Array:
    """Return the quiet level of positive ``power`` against time, smoothed over ``seconds``.

    That and ``dt`` are in standard units.
    """
    counts = usable.sum(axis=0)
    # Near the source at early times, every trace that has begun holds ground roll.
    times = np.flatnonzero(counts >= max(0.5 * counts.max(), 1))
    if times.size == 0:
        return np.full(len(counts), power.mean())
    quiet = quiet_level(power[:, times, None], usable[:, times], _QUIET_QUANTILE)[:, 0]
    level = np.exp(smooth(np.log(np.interp(range(len(counts)), times, quiet)), seconds / dt))
    # Before its early peak, the level is that of traces still waiting for their first break.
    early = round(_EARLY / dt)
    peak = int(level[: early + 1].argmax())
    level[:peak] = level[peak]
    # The gaps between sparse reflections are no reason to doubt the next one.
    limit = limit_growth(_slowly_decaying(level, dt)[:, None], 1.0, early)[:, 0]
    return np.minimum(level, 2 * limit)


def _slowly_decaying(level: Array, dt: float) -> Array:
    return limit_decay(level, 10 ** (-_MAX_DECAY * dt / 10))


def _decibels(power: Array, reference: Array) -> Array:
    return 10 * np.log10(power / reference)
