"""What one shot's first breaks show of its geometry.

With the right offsets, first breaks lie on one smooth curve of distance, at a speed that rocks can
have. A geometry is contradicted if they fit another clearly better, or if their speed is absurd.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from groundroll.analysis.scale import measure_scale, scale_of
from groundroll.formats.segy.options import LONGEST_INTERVAL
from groundroll.formats.units import length_name
from groundroll.gather import HORIZONTALS, STANDARD, Array, Gather
from groundroll.geometry.receiver_lines import line_direction
from groundroll.operators.ranks import median, medians, quantiles
from groundroll.reading.arrivals import (
    Traveltimes,
    are_readable,
    clear_picks,
    misfit,
    velocity,
    with_finite_samples,
)
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces

MISPLACED, REVERSED = "misplaced source", "reversed spread"
FEET, MILLISECONDS = "feet for metres", "milliseconds for seconds"
NO_PLACE, AT_ODDS = "no offsets", "headers at odds"
CHANNELS, SCALED = "channel numbers for offsets", "wrong unit or scalar"
DELAY_SIGN = "delay of the wrong sign"
FOOT = 0.3048  # m

# Which picks can be used.
_PICK_SLACK = 4  # Samples by which the step from pick to pick may always change.
_ORDERLY_STEP = 0.45  # Of the picks' interquartile range. Picks on noise jump by about all of it.
_MISFIT_FLOOR = 0.25  # Samples: the error of rounding a pick, which no geometry can improve on.
_OF_BENDS = 0.2  # Nor on so much of their second differences, which their own scatter gives.

# The shape of the first breaks.
_CLEARLY_BETTER = 2.5  # Another geometry must fit this many times better. Dip and statics do less.
_REVERSAL_ALLOWANCE = 1.3  # A reversal has nothing to fit, so it beats a move that is this near.
_LEAST_MOVE = 1.5  # Stations. A smaller move may be a skid.
_NEAR_PICKS = 24  # The source is judged on these; far ones show the refractor's dip as well.
# Near the end of a spread, only a few picks lie beyond the source, and they must count.
_IGNORED_PICKS = 0.05
_WILD_MISFIT = 0.25  # Of the picks' interquartile range. Past it, time does not follow offset.
_SMOOTH_SHARE = 0.7  # Of the picks. If fewer follow their neighbours, the picks are at fault.
_SAME_OFFSETS = 0.01  # Of their mean. Sets that agree so well once scaled differ only in scale.

# Their speed: distance over time, in m/s. Weathering keeps it lower within _NEAR metres.
_FASTEST, _FASTEST_NEAR, _NEAR = 6000.0, 5000.0, 1000.0
_SLOWEST = 120.0  # About that of the loosest soil.
_SHORTEST_INTERVAL = 2e-5  # s. With absurd speeds, a shorter one is milliseconds taken for us.
_LONGEST_DELAY = 1.0  # s. First breaks that all begin later have a delay time in the wrong unit.
_NEAREST_PICKS = 6  # A delay's sign is judged on these, whose own traveltimes are least.
_POSSIBLE_SHARE = 0.8  # Of all picks, which the other sign must make possible.

# A receiver's signature.
_LEVEL_WINDOWS = 96  # Each is one period long, so that no one wave decides a trace's level.
_SOURCE_FIELD = 3  # Stations. Nearer traces show the source, and not their receivers.
_LARGEST_DEVIATION = 2  # In upper quartiles, so that one bad trace does not decide a correlation.
_DELAY_WEIGHT = 0.5  # Picks are whole samples, so a delay repeats less exactly than a level.


@dataclass(frozen=True)
class Verdict:
    """What the check says of one shot."""

    name: str
    cause: str = ""
    """The likely fault, in a few words; nothing if the geometry is not contradicted."""
    detail: str = ""
    is_checked: bool = True
    """False where too few first breaks could be picked."""
    velocity: float = np.nan
    """The first breaks' speed, in m/s."""
    misfit: float = np.nan
    """Seconds by which they miss a smooth curve of distance."""


@dataclass(frozen=True)
class Evidence:
    """A verdict so far, and what the neighbours are compared with.

    Only a shot that passed has more than its verdict. Arrays are in order along each line.
    """

    verdict: Verdict
    curve: Traveltimes | None = None
    spacing: float = 0.0
    period: float = 0.0
    distances: Array | None = None
    times: Array | None = None
    lines: Array | None = None
    stations: Array | None = None
    """Absolute receiver coordinates as complex numbers, to a decimetre."""
    signature: Array | None = None
    """(2, traces): how each trace's delay and level differ from those beside it, or NaN."""


@dataclass(frozen=True)
class _Spread:
    """One component of a shot, in order along each line."""

    gather: Gather
    traces: Array
    places: Array
    """(traces, 2) from the source."""
    lines: Array
    is_mapped: bool
    """Whether the places are true, and not merely offsets laid along x."""


def examine(shot: Shot, metres_per_unit: float) -> Evidence:
    """Check one shot. Where its offset field and coordinates disagree, say which is wrong."""
    found, rival = _examined(shot, metres_per_unit), shot.placement.rival
    if found.verdict.cause or rival is None:
        return found
    used, other = (np.abs(x.offsets[shot.placement.seismic]) for x in (shot.placement, rival))
    # A wrong scalar is the whole file's fault, and has been warned of.
    rescaled = other * used.sum() / max(other.sum(), 1e-9)
    if median(np.abs(rescaled - used)) < _SAME_OFFSETS * used.mean():
        return found
    gather = replace(shot.gather, offsets=rival.offsets, receivers=rival.to_receivers)
    verdict = _examined(replace(shot, gather=gather, placement=rival), metres_per_unit).verdict
    if rival.to_receivers is None:
        rejected, taken = "offset field", "coordinates"
    else:
        rejected, taken = "coordinates", "offset field"
    if not verdict.cause:
        detail = f"its offset field and coordinates disagree, and it goes by its {taken}"
        return Evidence(replace(found.verdict, cause=AT_ODDS, detail=detail))
    detail = f"by its {rejected}, {verdict.detail}; it goes by its {taken} instead"
    return Evidence(replace(verdict, detail=detail))


def _examined(shot: Shot, metres_per_unit: float) -> Evidence:
    verdict = Verdict(shot.name)
    spread = _spread(shot.gather)
    if spread is None:
        return Evidence(replace(verdict, is_checked=False))
    gather = spread.gather
    if not np.ptp(gather.offsets):
        if "channel" in shot.placement.problem:
            detail = "its offsets count the traces; give the true geometry"
            return Evidence(replace(verdict, cause=CHANNELS, detail=detail))
        return Evidence(replace(verdict, cause=NO_PLACE, detail="nothing places its traces"))
    times = _consistent_picks(clear_picks(gather), spread.lines, gather.dt)
    distances = np.abs(gather.offsets)
    known = np.isfinite(times)
    if not are_readable(times, gather) or not _are_orderly(times, spread.lines):
        return Evidence(replace(verdict, is_checked=False))
    speed = velocity(distances[known], times[known])
    verdict = replace(verdict, velocity=speed, misfit=misfit(distances[known], times[known]))
    cause, detail = _wrong_delay(gather, distances[known], times[known])
    if not cause:
        cause, detail = _wrong_shape(spread, times, metres_per_unit)
    if not cause:
        cause, detail = _wrong_scale(gather, distances[known], times[known], metres_per_unit)
    if cause:
        return Evidence(replace(verdict, cause=cause, detail=detail))
    curve = Traveltimes.through(distances[known], times[known])
    stations = None
    if (receivers := shot.placement.receivers) is not None and gather.spacing:
        stations = np.round(receivers[spread.traces] @ [1, 1j], 1)
    signature = _signature(gather, times, curve, spread.lines)
    return Evidence(
        verdict,
        curve,
        gather.spacing,
        scale_of(gather).period,
        distances,
        times,
        spread.lines,
        stations,
        signature,
    )


def _spread(gather: Gather) -> _Spread | None:
    """The vertical component, or else the first. None if it has too few traces to check."""
    found = sorted(pieces(gather, whole_shot=True), key=lambda x: x.component in HORIZONTALS)
    if not found or not found[0].gather.live.any() or found[0].gather.ntraces < 3:
        return None
    one = with_finite_samples(found[0].gather)
    # Only the period is used, and a velocity would rest on the offsets that are in doubt.
    one = replace(one, scale=one.scale or measure_scale(one, velocity=STANDARD.velocity))
    lines = np.ones(one.ntraces, int) if one.lines is None else one.lines
    along_x = np.column_stack([one.offsets, np.zeros(one.ntraces)])
    places = along_x if one.receivers is None else one.receivers
    return _Spread(
        one, found[0].traces, places, lines, one.receivers is not None or one.lines is None
    )


def _consistent_picks(times: Array, lines: Array, dt: float) -> Array:
    """The picks that two neighbours on the line bear out; NaN for the others.

    Offsets play no part, since they are what is in doubt.
    """
    steps = np.where(np.diff(lines) == 0, np.diff(times), np.nan)
    if not np.isfinite(steps).any():
        return times * np.nan
    slack = max(_PICK_SLACK * dt, 1.5 * float(quantiles(np.abs(steps[np.isfinite(steps)]), 0.4)))
    is_even = np.abs(np.diff(steps)) <= slack
    is_borne_out = np.convolve(is_even, np.ones(3)) > 0
    return np.where(is_borne_out, times, np.nan)


def _are_orderly(times: Array, lines: Array) -> bool:
    """Whether picks follow one another along the line, as arrivals do and noise does not."""
    known = np.isfinite(times)
    steps = np.abs(np.diff(times[known]))[np.diff(lines[known]) == 0]
    low, high = quantiles(times[known], [0.25, 0.75])
    return bool(len(steps) and median(steps) < _ORDERLY_STEP * (high - low))


def _wrong_delay(gather: Gather, distances: Array, times: Array) -> tuple[str, str]:
    """Tell a pre-trigger time that is stated as a delay: every pick is late by twice that time."""
    near = np.argsort(distances)[:_NEAREST_PICKS]
    earlier = times - 2 * gather.t0
    if gather.t0 <= 0 or velocity(distances[near], times[near]) >= _SLOWEST:
        return "", ""
    slack = _PICK_SLACK * gather.dt
    is_possible = (earlier > -slack) & (earlier < distances / _SLOWEST + slack)
    if np.mean(is_possible) < _POSSIBLE_SHARE or is_possible[near].mean() < 0.5:
        return "", ""
    return DELAY_SIGN, (
        f"its first breaks begin at {median(times[near]):.3g} s, as if its delay were the time "
        f"before the trigger; give t0={-gather.t0:g}"
    )


def _wrong_shape(spread: _Spread, times: Array, metres_per_unit: float) -> tuple[str, str]:
    """The cause and its detail, if the picks fit another spread or source; else empty strings."""
    gather, known = spread.gather, np.isfinite(times)
    distances, floor = np.abs(gather.offsets), _MISFIT_FLOOR * gather.dt
    stated = misfit(distances[known], times[known]) + floor
    reversals = [
        misfit(distances[order][known], times[known]) + floor
        for order in reversed_orders(spread.lines)
    ]
    move = _better_source(spread, times) if spread.is_mapped else None
    moved = np.inf
    if move is not None:
        moved = misfit(np.hypot(*(spread.places - move).T)[known], times[known]) + floor
    if min(reversals) * _CLEARLY_BETTER < stated and min(reversals) < _REVERSAL_ALLOWANCE * moved:
        return REVERSED, (
            f"with the channels reversed, its first breaks fit to {milliseconds(min(reversals))}, "
            f"and not {milliseconds(stated)}"
        )
    if move is not None:
        size, unit = float(np.hypot(*move)), length_name(metres_per_unit)
        x, y = np.round(move / metres_per_unit) + 0.0
        where = f"x {x:+g}, y {y:+g}" if gather.receivers is not None else f"at offset {x:+g}"
        return MISPLACED, (
            f"its first breaks put the source {size / metres_per_unit:.0f} {unit} "
            f"({size / gather.spacing:.1f} stations) from its stated place on the spread ({where})"
        )
    low, high = quantiles(times[known], [0.25, 0.75])
    is_wild = stated > _WILD_MISFIT * (high - low) + 2 * gather.dt
    if is_wild and _are_smooth(times, spread.lines, stated):
        detail = f"its first breaks miss any curve of offset by {milliseconds(stated)}"
        return "wrong offsets", detail
    return "", ""


def milliseconds(seconds: float) -> str:
    """For a message. A hammer survey's times need decimals."""
    return f"{seconds * 1e3:.0f} ms" if seconds >= 0.01 else f"{seconds * 1e3:.2g} ms"


def _are_smooth(times: Array, lines: Array, miss: float) -> bool:
    """Whether most picks follow their neighbours far better than they follow the offsets."""
    bends = np.abs(np.diff(times, 2))[lines[2:] == lines[:-2]]
    return bool(np.mean(bends < miss / 3) > _SMOOTH_SHARE)


def reversed_orders(lines: Array) -> list[Array]:
    """The orders that a reversed spread may have: each line end for end, and the lines too."""
    own = np.arange(len(lines))
    within = np.lexsort((-own, lines))
    return [within, own[::-1]] if np.ptp(lines) else [within]


def _better_source(spread: _Spread, times: Array) -> Array | None:
    """The step to a source that fits the nearest first breaks clearly better, if there is one."""
    gather, known = spread.gather, np.isfinite(times)
    places, picks, spacing = spread.places[known], times[known], gather.spacing
    if not spacing:
        return None
    # Medians of five, so that a pick on noise is not taken for the apex.
    steady = medians(np.lib.stride_tricks.sliding_window_view(np.pad(picks, 2, "edge"), 5))
    along = line_direction(spread.places, spread.lines)
    across = np.array([-along[1], along[0]])
    axes = [along, across] if np.ptp(spread.lines) else [along]
    count = _NEAR_PICKS * len(axes) ** 2
    nearest = np.argsort(np.hypot(*places.T))
    # The earliest picks are sought near the stated source first, and then anywhere.
    apexes = [
        places[among][steady[among] == steady[among].min()].mean(axis=0)
        for among in (nearest[: 2 * count], nearest)
    ]
    for apex in apexes[: 1 if np.array_equal(*apexes) else 2]:
        near = np.union1d(nearest[:count], np.argsort(np.hypot(*(places - apex).T))[:count])
        cost = partial(_misfit_from, places[near], picks[near], _MISFIT_FLOOR * gather.dt)
        least = _MISFIT_FLOOR * gather.dt + _OF_BENDS * median(np.abs(np.diff(picks[near], 2)))
        if (stated := cost(np.zeros(2))) < _CLEARLY_BETTER * least:
            continue
        start = np.sum([(apex @ axis) * axis for axis in axes], axis=0)
        if np.hypot(*start) < spacing:
            continue
        move = _search_source(cost, start, axes, spacing)
        if np.hypot(*move) >= _LEAST_MOVE * spacing and cost(move) * _CLEARLY_BETTER < stated:
            return move
    return None


def _misfit_from(places: Array, times: Array, floor: float, source: Array) -> float:
    return misfit(np.hypot(*(places - source).T), times, ignored=_IGNORED_PICKS) + floor


def _search_source(
    cost: Callable[[Array], float], start: Array, axes: list[Array], spacing: float
) -> Array:
    """The place of least ``cost`` within five stations of ``start``, to an eighth of one.

    The misfit has false minima a few stations apart, so each axis is scanned before refining.
    """
    best = start
    for steps in (np.arange(-5, 5.1, 0.5), np.arange(-0.5, 0.6, 0.125)):
        for axis in axes:
            best = min((best + step * spacing * axis for step in steps), key=cost)
    return best


def _wrong_scale(
    gather: Gather, distances: Array, times: Array, metres_per_unit: float
) -> tuple[str, str]:
    """The cause and its detail, if the first breaks' speed is absurd; else empty strings."""
    speed, near = velocity(distances, times), distances < _NEAR
    near_speed = velocity(distances[near], times[near]) if near.sum() > 4 else 0.0
    seen = f"its first breaks travel at {speed:.4g} m/s"
    if gather.dt >= LONGEST_INTERVAL:
        return MILLISECONDS, f"{seen}, with samples {gather.dt:g} s apart; set unit1=ms, or dt="
    if speed > 20 * _FASTEST and gather.dt < _SHORTEST_INTERVAL:
        return (
            MILLISECONDS,
            f"{seen}, with samples {gather.dt * 1e6:g} us apart; give dt={gather.dt * 1e3:g}",
        )
    if speed > _FASTEST or min(speed, near_speed) > _FASTEST_NEAR:
        if metres_per_unit == 1 and speed * FOOT < _FASTEST_NEAR:
            return FEET, f"{seen}, or {speed * FOOT:.4g} m/s if lengths are in feet; give xunit=ft"
        return SCALED, f"{seen}; check xunit= and scalco="
    if speed < _SLOWEST:
        first = float(quantiles(times, 0.1))
        if first > _LONGEST_DELAY and first > 5 * (quantiles(times, 0.9) - first):
            return MILLISECONDS, f"{seen}, and begin at {first:g} s; check the delay time, or t0="
        if np.isclose(gather.spacing, metres_per_unit):
            return CHANNELS, f"{seen}, on receivers one unit apart; give the true geometry"
        return SCALED, f"{seen}; check xunit= and scalco="
    return "", ""


def _signature(gather: Gather, times: Array, curve: Traveltimes, lines: Array) -> Array:
    """Each receiver's own delay and coupling, which it shows in every shot alike.

    Each is the trace's value less the mean of its two neighbours', so that trends drop out.
    """
    distances = np.abs(gather.offsets)
    smooth = curve.at(distances)
    length = int(np.clip(scale_of(gather).period / gather.dt, 1, gather.nsamples))
    before_shot = int(np.searchsorted(gather.times, 0)) // length
    count = min(before_shot + _LEVEL_WINDOWS, gather.nsamples // length)
    windows = gather.samples[:, : count * length].reshape(len(times), count, length)
    # NumPy's var is slow along so short an axis.
    centred = windows - np.einsum("ijk->ij", windows, dtype=float)[..., None] / length
    powers = np.einsum("ijk,ijk->ij", centred, centred) / length
    starts = gather.times[::length][: powers.shape[1]]
    is_used = (starts > smooth[:, None]) & (powers > 0)
    logarithms = np.log(np.where(is_used, powers, np.nan))
    bends = logarithms[1:-1] - (logarithms[:-2] + logarithms[2:]) / 2
    counts = np.isfinite(bends).sum(axis=1)
    delays = times - smooth
    local = np.full((2, len(times)), np.nan)
    local[0, 1:-1] = delays[1:-1] - (delays[:-2] + delays[2:]) / 2
    local[1, 1:-1] = np.nansum(bends, axis=1) / np.where(counts, counts, np.nan)
    local[:, distances < _SOURCE_FIELD * gather.spacing] = np.nan
    local[:, 1:-1][:, lines[2:] != lines[:-2]] = np.nan
    for row in local:
        usual = np.abs(row[np.isfinite(row)])
        scale = quantiles(usual, 0.75) if len(usual) else 0
        row[:] = np.clip(row / scale, -_LARGEST_DEVIATION, _LARGEST_DEVIATION) if scale else np.nan
    return np.asarray(local * [[_DELAY_WEIGHT], [1]], np.float32)
