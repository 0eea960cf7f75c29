"""What the fit starts from: a shot's working scale, NMO velocity and large statics."""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.cone import at_reflections_period, find_cone
from groundroll.analysis.reach import reached_traces
from groundroll.analysis.rough_ground import large_statics
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.analysis.velocity import VelocityPick, pick_at_scale, pick_velocity_widely
from groundroll.gather import Array, Gather, Scale
from groundroll.separator.conditioning import delayed

_SHORTER = 0.85  # On the period. The network errs more where that is too long than too short.
_SHORTEST = 0.42  # The same, where ground roll has set the period.
_LONG_SPREAD = 8  # Wavelengths of the first arrivals.
_DEEP = 2.0  # Standard seconds.
# NMO velocity over the first arrivals': the least at that time, and the most at the top.
_LEAST_DEEP_RATIO, _MOST_SHALLOW_RATIO = 1.2, 2.0
_MOST_CHANGE = 2.0  # A factor on the scale's velocity, so that a wrong pick cannot erase a record.
# If the scale's velocity falls to the first share, the pick is made again, up to the second.
_PICK_AGAIN = (0.75, 1.2)


@dataclass(frozen=True)
class Start:
    """In seconds and metres."""

    scale: Scale
    velocity: Array
    statics: Array | None = None
    """Of the nearest tile: those too large for the alignment to find."""
    pick: VelocityPick | None = None
    """Where the velocity was not given."""
    is_covered: bool = False
    """Whether ground roll is the loudest wave on most traces, and has set the scale's period."""


def find_start(shot: Gather, nearest: Array) -> Start:
    """``nearest`` are the traces of the tile nearest the source."""
    tile, shot = replace(shot.take(nearest), lines=None), _within_reach(shot)
    gather = at_reflections_period(shot, cone := find_cone(shot))
    scale = scale_of(gather)
    pick = pick_velocity_widely(shot, cone=cone) if gather.velocity is None else None
    velocity = pick.at(gather.times) if pick else gather.velocity
    assert velocity is not None
    tile = replace(tile, scale=scale)
    # Standard offsets tell the scale only as a length, so the period must be known to be the same.
    whitened = pick.whitened if pick and scale == scale_of(shot) else None
    statics = scale.time * large_statics(in_standard_units(tile), velocity / scale.speed, whitened)
    moved = replace(scale, velocity=_near_reflections(shot, velocity))
    # Such statics hide reflections from the first pick, and too fast a scale misleads it.
    if pick and statics.any():
        pick = pick_at_scale(replace(advanced(tile, statics), scale=moved))
    elif pick and moved.velocity < _PICK_AGAIN[0] * scale.velocity:
        pick = pick_at_scale(replace(gather, scale=moved), fastest=_PICK_AGAIN[1] * velocity.max())
    velocity = pick.at(gather.times) if pick else velocity
    by_cone = scale_of(at_reflections_period(shot, cone, _SHORTEST)).period
    by_arrivals = _SHORTER * scale_of(shot).period
    working = Scale(min(by_arrivals, by_cone), _near_reflections(shot, velocity))
    return Start(working, velocity, statics, pick, is_covered=by_cone < by_arrivals)


def _within_reach(shot: Gather) -> Gather:
    """The shot without the far traces that its waves did not reach."""
    reached = reached_traces(shot)
    return shot if len(reached) == shot.live.sum() else shot.take(np.sort(reached))


def _near_reflections(shot: Gather, velocity: Array) -> float:
    """The scale's velocity, moved where the reflections show it to be far off.

    A long spread's first arrivals may come from a deep, fast refractor, beside which wide-angle
    reflections would pass for ground roll; on a short spread, a slow pick is mostly of noise. And
    where first arrivals are too faint to see, the scale's velocity is the ground roll's.
    """
    scale = scale_of(shot)
    deep = np.interp(_DEEP * scale.time, shot.times, velocity)
    is_long = np.abs(shot.offsets).max() >= _LONG_SPREAD * scale.period * scale.velocity
    if velocity.min() > _MOST_SHALLOW_RATIO * scale.velocity:
        return min(float(velocity.min()) / _MOST_SHALLOW_RATIO, _MOST_CHANGE * scale.velocity)
    least = scale.velocity / _MOST_CHANGE if is_long else scale.velocity
    return float(np.clip(deep / _LEAST_DEEP_RATIO, least, scale.velocity))


def advanced(gather: Gather, statics: Array) -> Gather:
    if not statics.any():
        return gather
    return gather.with_samples(delayed(gather.samples, gather.dt, -statics))
