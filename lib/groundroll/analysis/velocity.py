"""Automatic NMO velocity from a gather that still holds its ground roll.

``whitening`` turns the ground roll down, ``semblance`` scans velocity and dip and finds the best
path, and ``reflections`` fits the traveltimes of the events on it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from groundroll.analysis.cone import Cone, at_reflections_period, find_cone, has_set_period
from groundroll.analysis.scale import USUAL_VELOCITY, in_standard_units, scale_of
from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather, Scale

if TYPE_CHECKING:
    from groundroll.analysis.semblance import Scan
    from groundroll.analysis.whitening import Whitened

# m/s, at the standard scale: the bounds of the scan, by default.
SLOWEST, FASTEST = 1000.0, 8000.0
_SLOWEST_IN_SOIL = 300.0
_SHORTEST_RECORD = 0.05  # s. It holds one or two periods.
_NEAR_BOUND = 1.03  # A pick within this factor of a bound has probably been stopped by it.
_REFLECTIONS_OVER_ROLL = 4.0  # A usual ratio of their velocities.
_FALLING = 1.03  # Early velocities over late ones. True velocities seldom fall so far.
_FEWEST_FOR_A_TREND, _TREND_TIME = 9, 3.0  # Reflections before this time, in s. Later are unsure.
_FASTEST_ROCK = 8000.0  # m/s
_SUSPECT = 0.25  # The share of its evidence that a pick keeps, if another wave may have given it.
_OVER_LOUDEST = 2.0  # Times the velocity of the ground roll's loudest ray.
_UNDER_HEAD_WAVE = 0.7  # Of the first arrivals' velocity: the top of a scan that leaves them out.
_OVER_GROUND_ROLL = 0.44  # The same: a slower pick from that scan has followed the ground roll.
_CLEAR_OF_CONE, _ARRIVALS_OVER_CONE = 1.2, 2.5  # Times the velocity of its edge; the last is usual.
_FLAT_SHARE = 0.7  # Of the fastest velocity tried. A pick that is mostly above it is suspect.
_WORTH_TRYING = 0.8  # A period that is shortened by less picks much the same.
_SURELY_WRONG = 0.49  # One that is shortened by more would see only the ground roll.
_ABOVE_GROUND_ROLL = 0.22  # Of its period: a scale's at which it is out of the band.
_FEW, _MANY = 3, 8  # Reflections.
_DISTANT = 0.4  # A line's least offset over its greatest.
_SLOWER_THAN_ARRIVALS = 0.75  # Of the first arrivals' velocity.
_CLEARLY_MORE = 1.5  # Times the first pick's evidence, which a second needs to replace it.


@dataclass(frozen=True)
class VelocityPick:
    """Knots of NMO velocity, rounded as they are reported: linear between, constant beyond."""

    tnmo: tuple[float, ...]
    vnmo: tuple[float, ...]
    reflections: int
    """How many reflections the pick rests on. With none, the velocity is only a typical one."""
    scan: "Scan | None" = None
    is_at_bound: bool = False
    """Whether most of it lies at the slowest or the fastest velocity that was tried."""
    evidence: float = 0.0
    """The sum over those reflections of their semblance beyond chance."""
    whitened: "Whitened | None" = None
    """The traces that were scanned, in standard units."""
    is_guess: bool = False
    """Whether the scan followed the ground roll, so that a typical velocity stands in."""
    is_flat: bool = False
    """Whether it lies near the top of its scan, as noise that reaches all channels at once does."""

    def at(self, times: Array) -> Array:
        """Return the velocity at these zero-offset times."""
        return np.interp(times, self.tnmo, self.vnmo)

    @property
    def estimates(self) -> dict[str, Any]:
        return {"tnmo": self.tnmo, "vnmo": self.vnmo}


def pick_velocity(
    gather: Gather, slowest: float | None = None, fastest: float | None = None
) -> VelocityPick:
    """Pick NMO velocity between these bounds, in m/s, ignoring any that the gather carries.

    By default they are 0.4 and 3.2 times the velocity of the gather's scale. A short spread sees
    slow soil, and starts lower.
    """
    gather = replace(gather, scale=scale_of(gather))
    return _at_better_period(gather, find_cone(gather), slowest, fastest)[1]


def _at_better_period(
    gather: Gather, cone: Cone, slowest: float | None, fastest: float | None
) -> tuple[Gather, VelocityPick]:
    """Where ground roll may have set the scale's period, a shorter one is tried too."""
    shorter = at_reflections_period(gather, cone)
    if scale_of(shorter).period > _WORTH_TRYING * scale_of(gather).period:
        return gather, pick_at_scale(gather, slowest, fastest)
    if scale_of(shorter).period < _SURELY_WRONG * scale_of(gather).period:
        return shorter, pick_at_scale(shorter, slowest, fastest)
    pick, again = (pick_at_scale(tried, slowest, fastest) for tried in (gather, shorter))
    # At the longer period, one or two loud waves from the side could outweigh all reflections.
    if again.reflections >= max(_MANY, 2 * pick.reflections):
        return shorter, again
    return (shorter, again) if again.evidence > _CLEARLY_MORE * pick.evidence else (gather, pick)


def pick_at_scale(
    gather: Gather, slowest: float | None = None, fastest: float | None = None
) -> VelocityPick:
    """Pick as ``pick_velocity`` does, in the band of the gather's scale as it stands."""
    # Slow to import, and most runs need only the usual velocity.
    from groundroll.analysis.reflections import find_reflections, fit_reflections
    from groundroll.analysis.semblance import best_path, scan
    from groundroll.analysis.whitening import whiten

    scale = scale_of(gather)
    gather = in_standard_units(replace(gather, scale=scale))
    if slowest is None:
        # No reflection is slower than one that takes a quarter of a second to cross the spread.
        slowest = scale.speed * np.clip(4 * np.abs(gather.offsets).max(), _SLOWEST_IN_SOIL, SLOWEST)
        slowest = float(min(slowest, (fastest or np.inf) / 2))
    if fastest is None:
        fastest = max(scale.speed * FASTEST, 2 * slowest)
    if not 0 < slowest < fastest:
        raise ParameterError(f"velocities {slowest:g} to {fastest:g} m/s must be positive and rise")
    typical = _rounded(np.clip(scale.speed * USUAL_VELOCITY, slowest, fastest))
    if gather.live.sum() < 3 or gather.nsamples * gather.dt < _SHORTEST_RECORD:
        return VelocityPick((0.0,), typical, 0)

    data = whiten(gather)
    panel = scan(data, slowest / scale.speed, fastest / scale.speed)
    path = best_path(panel)
    peaks = find_reflections(panel, path)
    shown = replace(
        panel,
        velocities=panel.velocities * scale.speed,
        times=panel.times * scale.time,
        dips=panel.dips / scale.speed,
    )
    if not peaks.size:
        return VelocityPick((0.0,), typical, 0, shown)
    velocities = np.clip(scale.speed * fit_reflections(data, panel, path, peaks), slowest, fastest)
    at_bound = (velocities < _NEAR_BOUND * slowest) | (velocities > fastest / _NEAR_BOUND)
    tnmo, vnmo = _rounded(shown.times[peaks]), _rounded(velocities)
    evidence = float(panel.evidence[path[peaks], peaks].sum())
    pick = VelocityPick(tnmo, vnmo, len(peaks), shown, bool(at_bound.mean() > 0.5), evidence, data)
    return replace(pick, is_flat=bool(np.median(vnmo) > _FLAT_SHARE * fastest))


def pick_velocity_widely(
    gather: Gather,
    slowest: float | None = None,
    fastest: float | None = None,
    cone: Cone | None = None,
) -> VelocityPick:
    """Pick as ``pick_velocity`` does, and again wherever another wave may have misled the scan.

    ``cone`` is the gather's, if the caller has already found it.
    """
    gather = replace(gather, scale=scale_of(gather))
    pick = _best_of_scans(gather, slowest, fastest, cone or find_cone(gather))
    if slowest or fastest or not _follows_ground_roll(pick, gather):
        return pick
    usual = _rounded(np.array(USUAL_VELOCITY * scale_of(gather).speed))
    return replace(pick, tnmo=(0.0,), vnmo=usual, reflections=0, is_at_bound=False, is_guess=True)


def _follows_ground_roll(pick: VelocityPick, gather: Gather) -> bool:
    """On a line that passes far from the source, it is a hyperbola too, but a slow one."""
    distances = np.abs(gather.offsets)
    return bool(
        pick.reflections
        and distances.min() > _DISTANT * distances.max()
        and np.median(pick.vnmo) < _SLOWER_THAN_ARRIVALS * scale_of(gather).velocity
    )


def _best_of_scans(
    gather: Gather, slowest: float | None, fastest: float | None, cone: Cone
) -> VelocityPick:
    as_given = gather
    gather, first = _at_better_period(gather, cone, slowest, fastest)
    if fastest:
        return first
    picks = [first, *_second_picks(first, gather, cone, slowest)]
    if first.is_flat:
        common = np.median(gather.samples[gather.live], axis=0) * gather.recorded
        beneath = pick_at_scale(gather.with_samples(gather.samples - common), slowest)
        # Flat events are crosstalk, or reflections on a short spread. If they hide curved ones
        # that are not the ground roll's, following them would get those erased.
        if _is_curved(beneath, gather, cone):
            picks = [pick for pick in picks if not pick.is_flat]
        picks.append(beneath)
    best = max(picks, key=lambda x: _merit(x, gather, cone) * (_CLEARLY_MORE if x is first else 1))
    return _above_ground_roll(best, as_given, cone, slowest)


def _above_ground_roll(
    slow: VelocityPick, gather: Gather, cone: Cone, slowest: float | None
) -> VelocityPick:
    """Where scattered ground roll fills every trace, reflections show only far above its band."""
    scale = scale_of(gather)
    if not has_set_period(cone, scale) or np.median(slow.vnmo) > _CLEAR_OF_CONE * cone.vmax:
        return slow
    shorter = replace(scale, period=_ABOVE_GROUND_ROLL / cone.fpeak)
    pick = pick_at_scale(replace(gather, scale=shorter), slowest)
    is_better = pick.reflections >= max(_MANY, slow.reflections) and not pick.is_flat
    return replace(pick, whitened=None) if is_better and not _is_in_cone(pick, cone) else slow


def _second_picks(
    first: VelocityPick, gather: Gather, cone: Cone, slowest: float | None
) -> Iterator[VelocityPick]:
    """One for each way in which the first may have been misled."""
    scale = scale_of(gather)
    top = max(_FASTEST_ROCK, FASTEST * scale.speed, 2 * (slowest or 0))

    def at(velocity: float) -> Gather:
        return replace(gather, scale=replace(scale, velocity=velocity))

    has_room = first.reflections > _FEW and _NEAR_BOUND * max(first.vnmo) < FASTEST * scale.speed
    if first.is_flat or not has_room or (cone.found and scale.velocity < cone.vmax):
        # Where first arrivals are too faint to see, the scale's velocity is the ground roll's own.
        faster = min(_REFLECTIONS_OVER_ROLL * scale.velocity, max(scale.velocity, USUAL_VELOCITY))
        if faster > scale.velocity:
            yield pick_at_scale(at(faster), slowest, top)
    if _follows_head_wave(first, scale):
        under = max(_UNDER_HEAD_WAVE * scale.velocity, 2 * (slowest or 0))
        pick = pick_at_scale(at(scale.velocity / 2), slowest, under)
        if min(pick.vnmo) > _OVER_GROUND_ROLL * scale.velocity:
            yield replace(pick, is_flat=False)
    if not slowest and _is_in_cone(first, cone):
        outside, clear = at(_ARRIVALS_OVER_CONE * cone.vmax), _CLEAR_OF_CONE * cone.vmax
        pick = pick_at_scale(outside, clear, max(top, 2 * clear))
        if np.median(pick.vnmo) > _NEAR_BOUND * clear:
            yield pick


def _is_curved(pick: VelocityPick, gather: Gather, cone: Cone) -> bool:
    """Whether its events move out by over a period, yet are well ahead of the ground roll."""
    times, velocities = np.array([pick.tnmo, pick.vnmo])
    moveout = np.median(np.hypot(times, np.abs(gather.offsets).max() / velocities) - times)
    is_fast = not cone.found or np.median(velocities) > _OVER_LOUDEST * cone.vpeak
    return bool(pick.reflections and is_fast and moveout > scale_of(gather).period)


def _merit(pick: VelocityPick, gather: Gather, cone: Cone) -> float:
    """Its evidence, less for each other wave that could have given it."""
    is_suspect = pick.is_flat or _follows_head_wave(pick, scale_of(gather))
    return pick.evidence * _SUSPECT ** (is_suspect + _is_in_cone(pick, cone))


def _is_in_cone(pick: VelocityPick, cone: Cone) -> bool:
    """Ringing ground roll lines up on slow hyperbolas too."""
    return bool(cone.found and np.median(pick.vnmo) < cone.vmax)


def _follows_head_wave(pick: VelocityPick, scale: Scale) -> bool:
    """Its reverberations look like reflections as fast as it is, whose velocity falls with time."""
    velocities = np.compress(np.less(pick.tnmo, _TREND_TIME * scale.time), pick.vnmo)
    if len(velocities) < _FEWEST_FOR_A_TREND:
        return False
    early, _, late = map(np.median, np.array_split(velocities, 3))
    return bool(early > max(_FALLING * late, scale.velocity))


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in np.atleast_1d(values))


def nmo_velocity(gather: Gather) -> tuple[Array, dict[str, Any]]:
    """Return the user's velocity at the gather's times, or else a pick; and estimates to report."""
    if gather.velocity is not None:
        return gather.velocity, {}
    pick = pick_velocity_widely(gather)
    return pick.at(gather.times), pick.estimates
