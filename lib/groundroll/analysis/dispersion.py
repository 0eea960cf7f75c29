"""The ground roll of a gather in full: its cone, and the modes that run through it."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from groundroll.analysis.cone import SURELY_SLOW, VELOCITY_MARGIN, Cone, find_cone, rounded
from groundroll.analysis.excess import can_show_a_cone, mild_gain
from groundroll.analysis.modes import DispersionImage, Mode, dispersion_image, trace_modes
from groundroll.analysis.scale import scale_of, time_scale
from groundroll.gather import Gather, Scale
from groundroll.operators.resample import spread_evenly
from groundroll.operators.spectra import unit_peak

MOST_MODES = 3
_MAX_TRACES = 160  # For speed.
# Velocities and frequencies are in standard units (``analysis.scale``).
_HIGHEST_FREQUENCY = 60.0  # Hz
_PHASE_VELOCITIES = np.geomspace(70, 3500, 200)  # m/s, in steps of 2 %.
# m/s times Hz: only long surface waves reach rock that is fast.
_MAX_VELOCITY_TIMES_FREQUENCY = 32_000.0
_MAX_PHASE_OVER_VMAX = 1.3  # Phase velocity exceeds group velocity, but not by much.
_TYPICAL_PHASE_OVER_VMAX = 0.6  # At least, where no mode shows the phase velocity.


@dataclass(frozen=True)
class GroundRoll(Cone):
    """A cone with its dispersion curves, and the image that they were traced on."""

    modes: tuple[Mode, ...] = ()
    """Strongest first. Scattered ground roll has a cone and a band, but no mode."""
    image: DispersionImage | None = None

    @property
    def velocities(self) -> tuple[float, ...]:
        """Each mode's phase velocity where it is strongest; without modes, one from the cone."""
        typical = (max(np.sqrt(self.vmin * self.vmax), _TYPICAL_PHASE_OVER_VMAX * self.vmax),)
        return tuple(rounded(v) for v in [mode.velocity for mode in self.modes] or typical)

    @property
    def phase_range(self) -> tuple[float, float]:
        """The slowest and fastest phase velocity in the band."""
        speeds = [self.velocities[0], self.vmax / VELOCITY_MARGIN]
        for mode in self.modes:
            speeds.extend(np.interp([self.fmin, self.fmax], mode.frequencies, mode.velocities))
        return rounded(min(speeds) if self.modes else self.vmin), rounded(max(speeds))

    def aliased_above(self, spacing: float) -> float | None:
        """Return the lowest frequency in the band with f > v(f) / (2 spacing), if there is one."""
        if not (self.found and spacing > 0):
            return None
        frequencies = np.linspace(self.fmin, self.fmax, 200)
        curves = [np.interp(frequencies, mode.frequencies, mode.velocities) for mode in self.modes]
        slowest = np.min(curves, axis=0) if curves else self.velocities[0]
        aliased = frequencies[frequencies > slowest / (2 * spacing)]
        return float(aliased[0]) if aliased.size else None


def pick_ground_roll(gather: Gather) -> GroundRoll:
    """Find the cone, as ``find_cone`` does, and its modes, which take forty times as long."""
    gather = replace(gather, scale=scale_of(gather))
    cone = find_cone(gather)
    if not can_show_a_cone(gather):
        return GroundRoll(**asdict(cone))
    modes, image = find_modes(gather, cone)
    return GroundRoll(**asdict(cone), modes=tuple(modes), image=image)


def find_modes(gather: Gather, cone: Cone) -> tuple[list[Mode], DispersionImage]:
    """The modes within this cone, strongest first, and the image that they were traced on."""
    scale = scale_of(gather)
    top = highest_frequency(scale, gather.dt)
    image = dispersion_image(reduced(gather), cone.speed * _PHASE_VELOCITIES, top)
    fastest = max(SURELY_SLOW, _MAX_PHASE_OVER_VMAX * cone.vmax / cone.speed)
    ceiling = _MAX_VELOCITY_TIMES_FREQUENCY / (image.frequencies * scale.time)
    ceiling = cone.speed * np.clip(ceiling, SURELY_SLOW, fastest)
    modes = trace_modes(image, ceiling, gather.spacing, MOST_MODES) if cone.found else []
    # Reflections can line up at low frequency too, but outside the cone or its band.
    # A ridge far slower than the cone is an alias.
    modes = [
        mode
        for mode in modes
        if cone.vmin / 2 < mode.velocity < 2 * cone.vmax and mode.frequencies[0] < cone.fmax
    ]
    return modes, image


def highest_frequency(scale: Scale, dt: float) -> float:
    """Return the top of the dispersion image, in Hz."""
    return min(0.5 / dt, _HIGHEST_FREQUENCY / scale.time)


def reduced(gather: Gather) -> Gather:
    """Keep live traces, few enough to be quick, with a mild gain so that late times count."""
    if gather.live.sum() > 3 * _MAX_TRACES and gather.lines is None:
        # Neighbouring traces keep the wavenumbers apart, and the near ones hold the ground roll.
        nearest = np.argsort(np.where(gather.live, np.abs(gather.offsets), np.inf), kind="stable")
        gather = gather.take(np.sort(nearest[: 3 * _MAX_TRACES]))
    gather = gather.take(spread_evenly(gather, _MAX_TRACES))
    gain = np.sqrt(mild_gain(gather.times / time_scale(gather))).astype(np.float32)
    samples = unit_peak(gather.samples) * gain
    # A trace too faint for its squares to be held counts as dead.
    return gather.with_samples(samples).take(np.flatnonzero(np.abs(samples).max(axis=1) > 1e-12))
