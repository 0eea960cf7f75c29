"""Finds the ground roll of a gather: its modes, its cone and its band."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundroll.analysis.cone import Excess, measure_excess
from groundroll.analysis.modes import DispersionImage, Mode, dispersion_image, trace_modes
from groundroll.analysis.whitening import spread_evenly, unit_peak
from groundroll.gather import Array, Gather

_MOST_TRACES = 160
_TRACES_AT_A_GLANCE = 32
MOST_MODES = 3
_RAYS = np.geomspace(50, 3500, 80)
_PHASE_VELOCITIES = np.geomspace(70, 3500, 200)
# Anything slower than this may be ground roll, even where it arrives first.
_SURELY_SLOW = 1200.0
_LOUD_DB = 6.0
_CERTAIN_DB = 8.0
_PLAIN_COHERENCE = 0.42
# The highest frequencies last only on near traces, and the fastest waves are long and faint, so
# a median along a ray finds both edges short.
_MARGIN = 1.2


@dataclass(frozen=True)
class GroundRoll:
    """Velocities are in m/s and frequencies in Hz, rounded as they are reported.

    Where none is ``found``, the other fields are only typical of land records.
    """

    found: bool = False
    vmin: float = 150.0
    """The cone's slow edge, as offset over time."""
    vmax: float = 1000.0
    """The cone's fast edge."""
    fmin: float = 3.0
    fpeak: float = 10.0
    fmax: float = 25.0
    crossover: float = 10.0
    """The best low-cut corner: where the ground roll's spectrum falls below the reflections'."""
    modes: tuple[Mode, ...] = ()
    """Strongest first. Scattered ground roll has a cone and a band, but no mode."""
    image: DispersionImage | None = None

    @property
    def velocities(self) -> tuple[float, ...]:
        """Each mode's phase velocity where it is strongest; without modes, one from the cone."""
        typical = (max(np.sqrt(self.vmin * self.vmax), 0.6 * self.vmax),)
        return tuple(_rounded(v) for v in [mode.velocity for mode in self.modes] or typical)

    @property
    def phase_range(self) -> tuple[float, float]:
        """The slowest and fastest phase velocity in the band."""
        speeds = [self.velocities[0], self.vmax / _MARGIN]
        for mode in self.modes:
            speeds.extend(np.interp([self.fmin, self.fmax], mode.frequencies, mode.velocities))
        return _rounded(min(speeds) if self.modes else self.vmin), _rounded(max(speeds))

    def aliased_above(self, spacing: float) -> float | None:
        """The frequency from which traces this far apart alias it, if that is in its band."""
        if not (self.found and spacing > 0):
            return None
        frequencies = np.linspace(self.fmin, self.fmax, 200)
        curves = [np.interp(frequencies, mode.frequencies, mode.velocities) for mode in self.modes]
        slowest = np.min(curves, axis=0) if curves else self.velocities[0]
        aliased = frequencies[frequencies > slowest / (2 * spacing)]
        return float(aliased[0]) if aliased.size else None

    @property
    def estimates(self) -> dict[str, Any]:
        if not self.found:
            return {"ground_roll": "none"}
        return {
            "ground_roll": "found",
            "phase_velocities": self.velocities,
            "cone": (self.vmin, self.vmax),
            "band": (self.fmin, self.fmax),
        }


def pick_ground_roll(gather: Gather) -> GroundRoll:
    """Works on true offsets, so a receiver line beside the source or a 3-D shot is fine."""
    if _is_too_small(gather):
        return GroundRoll()
    spacing = gather.spacing
    gather = _reduced(gather, _MOST_TRACES)
    fastest = max(_SURELY_SLOW, 0.8 * _first_arrival_velocity(gather))
    excess = measure_excess(gather, _RAYS)
    image = dispersion_image(
        gather, _PHASE_VELOCITIES, highest_frequency(gather.nsamples, gather.dt)
    )
    # Only long waves reach rock that is fast.
    ceiling = np.clip(32000 / image.frequencies, _SURELY_SLOW, fastest)
    modes = trace_modes(image, ceiling, spacing, MOST_MODES)

    decibels = _smoothed(excess.decibels)
    decibels[_RAYS[:, None] > np.clip(24000 / excess.frequencies, _SURELY_SLOW, fastest)] = 0
    for mode in modes:
        # After an AGC, or where it covers every trace, only its coherence shows ground roll.
        is_plain = mode.coherence > _PLAIN_COHERENCE and mode.velocity < 1.3 * _SURELY_SLOW
        if is_plain and not _is_loud(mode, excess, decibels):
            decibels[_reach_of(mode, excess)] = _CERTAIN_DB
    modes = [mode for mode in modes if _is_loud(mode, excess, decibels)]
    return replace(_measured(excess, decibels, modes, gather.nyquist), image=image)


def glance_at_ground_roll(gather: Gather) -> GroundRoll:
    """The cone, band and crossover alone, from a few traces: rougher, and twenty times as fast."""
    if _is_too_small(gather):
        return GroundRoll()
    excess = measure_excess(_reduced(gather, _TRACES_AT_A_GLANCE), _RAYS[::2], fineness=1)
    roll = _measured(excess, _smoothed(excess.decibels), [], gather.nyquist)
    # Coarse frequencies lose the weak tail of the noise's spectrum.
    return replace(roll, crossover=_rounded(min(1.1 * roll.crossover, roll.fmax)))


def _is_too_small(gather: Gather) -> bool:
    return gather.live.sum() < 4 or gather.nsamples < 16 or gather.times[-1] <= 0


def _measured(excess: Excess, decibels: Array, modes: list[Mode], nyquist: float) -> GroundRoll:
    # Without a mode to vouch for them, fast loud rays are first breaks and guided waves.
    vouched_for = max([_SURELY_SLOW, *(1.1 * mode.velocity for mode in modes)])
    decibels[np.searchsorted(excess.velocities, vouched_for) :] = 0
    inside = decibels > _LOUD_DB
    for mode in modes:
        inside |= _reach_of(mode, excess) & (decibels > _LOUD_DB / 2)
    noise = (excess.power * inside * (1 - 10 ** (-np.maximum(decibels, 0) / 10))).sum(axis=0)
    certain = decibels > _CERTAIN_DB
    matters = certain.mean() >= 0.003 and excess.power[certain].sum() > 1e-3 * excess.power.sum()
    if not (matters or modes) or not noise.any():
        return GroundRoll()

    peak = int(noise.argmax())
    faintest = np.clip(0.1 * excess.background, 0.001 * noise[peak], 0.2 * noise[peak])
    first, last = _run_around(noise > faintest, peak)
    core = noise >= 0.02 * noise[peak]
    core[:first] = core[last + 1 :] = False
    vmin, vmax = _cone(excess, inside, core, modes)
    frequencies = excess.frequencies
    fmax = min(_MARGIN * (frequencies[last] + frequencies[0] / 2), 0.95 * nyquist)
    # Where ground roll fills every trace, the quieter traces overstate the reflections.
    corner = _crossover(excess, noise, vmax, last)
    corner = (
        max(corner, 1.3 * modes[0].frequency) if modes else min(corner, 2.7 * frequencies[peak])
    )
    return GroundRoll(
        found=True,
        vmin=_rounded(vmin),
        vmax=_rounded(vmax),
        fmin=_rounded(frequencies[first]),
        fpeak=_rounded(frequencies[peak]),
        fmax=_rounded(fmax),
        crossover=_rounded(min(corner, fmax)),
        modes=tuple(modes),
    )


def _cone(excess: Excess, inside: Array, core: Array, modes: list[Mode]) -> tuple[float, float]:
    rays = np.flatnonzero(inside[:, core].any(axis=1))
    # A coda as loud as the cone is part of it, though no quieter trace shows it up.
    density = excess.power[:, core].sum(axis=1) / np.maximum(excess.cells, 1)
    loud = density > 0.2 * np.median(density[rays])
    loud[rays[0]] = True
    slowest = _run_around(loud, rays[0])[0] if modes else rays[0]
    vmin = min([excess.velocities[slowest], *(0.7 * mode.velocity for mode in modes)])
    vmax = max([excess.velocities[rays[-1]], *(0.8 * mode.velocity for mode in modes)])
    return vmin / 1.05, vmax * _MARGIN


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _reduced(gather: Gather, most: int) -> Gather:
    """Live traces, few enough to be quick, with a mild gain so that late times count."""
    if gather.live.sum() > 3 * _MOST_TRACES and gather.lines is None:
        # Neighbouring traces keep the wavenumbers apart, and the near ones hold the ground roll.
        nearest = np.argsort(np.where(gather.live, np.abs(gather.offsets), np.inf), kind="stable")
        near = np.zeros(gather.ntraces, bool)
        near[nearest[: 3 * _MOST_TRACES]] = True
        gather = gather.take(np.flatnonzero(near))
    gather = gather.take(spread_evenly(gather, most))
    gain = np.sqrt(np.maximum(gather.times / gather.times[-1], 0.02)).astype(np.float32)
    samples = unit_peak(gather.samples) * gain
    # A trace too faint for its squares to be held counts as dead.
    gather = gather.with_samples(samples)
    return gather.take(np.flatnonzero(np.abs(samples).max(axis=1) > 1e-12))


def highest_frequency(nsamples: int, dt: float) -> float:
    """The top of the dispersion image: short records are made to see high frequencies."""
    return min(0.5 / dt, max(60.0, 70 / (nsamples * dt)))


def _first_arrival_velocity(gather: Gather) -> float:
    magnitudes = np.abs(gather.samples)
    onsets = gather.times[(magnitudes > 0.1 * magnitudes.max(axis=1, keepdims=True)).argmax(axis=1)]
    distances = np.abs(gather.offsets)
    far = distances >= np.median(distances)
    return float(np.median(distances[far] / np.maximum(onsets[far], gather.dt)))


def _smoothed(panel: Array) -> Array:
    padded = np.pad(panel, 1, "edge")
    padded = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
    return (padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]) / 4


def _reach_of(mode: Mode, excess: Excess) -> Array:
    """The rays and frequencies at which a mode's energy can travel."""
    phase = np.interp(excess.frequencies, mode.frequencies, mode.velocities, left=0, right=0)
    return (excess.velocities[:, None] > 0.4 * phase) & (excess.velocities[:, None] < 1.05 * phase)


def _is_loud(mode: Mode, excess: Excess, decibels: Array) -> bool:
    """Reflections can line up at low frequency too, but they do not stand out along a ray."""
    return bool(decibels[_reach_of(mode, excess)].max(initial=0) > _LOUD_DB)


def _run_around(flags: Array, index: int) -> tuple[int, int]:
    gaps = np.r_[-1, np.flatnonzero(~flags), len(flags)]
    return int(gaps[gaps < index].max()) + 1, int(gaps[gaps > index].min()) - 1


def _crossover(excess: Excess, noise: Array, vmax: float, last: int) -> float:
    """The low-cut corner that gains most, short of taking most of the reflections' band."""
    total, frequencies = excess.power.sum(axis=0), excess.frequencies
    signal = np.clip(total - noise, 0, excess.background)
    # Scattered noise reaches even the quiet traces, but not ahead of the cone: take the
    # spectrum's shape from there, and its level from above the ground roll's band.
    ahead = excess.power[excess.velocities > vmax].sum(axis=0)
    if ahead[last + 1 :].sum() > 0.1 * ahead.sum():
        signal = np.minimum(signal, ahead * total[last + 1 :].sum() / ahead[last + 1 :].sum())
        noise = np.where(
            np.arange(len(noise)) <= last, np.maximum(noise, total - 2 * signal), noise
        )
    balance = np.log((noise + 1e-30) / (signal + 1e-30))
    best = int(np.cumsum(noise - signal).argmax())
    corner = frequencies[best]
    if best + 1 < len(noise) and balance[best] > 0 > balance[best + 1]:
        corner = np.interp(0, -balance[best : best + 2], frequencies[best : best + 2])
    kept = np.cumsum(np.sqrt(signal))
    return float(min(corner, np.interp(0.6 * kept[-1], kept, frequencies)))
