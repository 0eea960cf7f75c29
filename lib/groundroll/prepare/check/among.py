"""What a shot's neighbours show of its geometry."""

from dataclasses import replace

import numpy as np

from groundroll.formats.units import length_name
from groundroll.gather import Array
from groundroll.operators.ranks import median, medians, quantiles
from groundroll.prepare.check.alone import (
    FEET,
    FOOT,
    MISPLACED,
    REVERSED,
    SCALED,
    Evidence,
    Verdict,
    milliseconds,
    reversed_orders,
)

_FEWEST_NEIGHBOURS = 3  # So that their median can outvote one that is wrong.
_FEWEST_SHARED = 24  # Values of the signature that neighbours have too.
_OTHER_SCALE = 2.2  # Times the neighbours' velocity. Feet make 3.3.
_SAME_SPACING = 0.6  # Within this factor, receivers are as far apart as the neighbours'.
_NEARLY_FEET = 0.2  # In log(spacing): how near to a foot the ratio must be, to be called one.
_LONGEST_ROLL = 12  # Stations by which a spread is tried out of place, each way.
_LEAST_CORRELATION = 0.5  # Of a signature with the neighbours', for it to match theirs.
_SIGNIFICANT = 4.0  # Standard deviations by which chance must be ruled out.
# A shot's own static is seldom longer than so many periods, or the time to cross these stations.
_STATIC_PERIODS, _STATIC_STATIONS = 0.8, 2.5
_FEW_SHOTS_MARGIN = 1.5  # The scatter of a dozen shots is itself uncertain.


def compare(shot: Evidence, neighbours: list[Evidence], metres_per_unit: float) -> Verdict:
    """The shot's verdict, once it is set against those of its neighbours that passed alone."""
    sound = [other for other in neighbours if other.curve]
    if not shot.curve or len(sound) < _FEWEST_NEIGHBOURS:
        return shot.verdict
    cause, detail = (
        _other_scale(shot, sound)
        or _other_receivers(shot, sound)
        or _other_start(shot, sound, metres_per_unit)
        or ("", "")
    )
    return replace(shot.verdict, cause=cause, detail=detail)


def _other_scale(shot: Evidence, neighbours: list[Evidence]) -> tuple[str, str] | None:
    """The cause and its detail, if its lengths are in another unit than its neighbours'."""
    own = shot.verdict.velocity
    usual = median([other.verdict.velocity for other in neighbours])
    spacing = median([other.spacing for other in neighbours])
    ratio = own / usual
    # A far shot is fast too, but its receivers are no further apart.
    has_usual_spacing = _SAME_SPACING * spacing <= shot.spacing <= spacing / _SAME_SPACING
    if 1 / _OTHER_SCALE < ratio < _OTHER_SCALE or has_usual_spacing:
        return None
    is_feet = abs(abs(np.log(shot.spacing / max(spacing, 1e-9))) + np.log(FOOT)) < _NEARLY_FEET
    cause = (FEET if ratio > 1 else "metres for feet") if is_feet else SCALED
    return (
        cause,
        f"its first breaks travel at {own:.4g} m/s, and its neighbours' at {usual:.4g} m/s",
    )


def _other_receivers(shot: Evidence, neighbours: list[Evidence]) -> tuple[str, str] | None:
    """The cause and its detail, if its traces have the delays and levels of other receivers."""
    if shot.stations is None or shot.signature is None or shot.lines is None:
        return None
    expected, own, lines = _usual_signature(shot.stations, neighbours), shot.signature, shot.lines
    stated, _ = _correlation(own, expected)
    if stated >= _LEAST_CORRELATION:
        return None
    trials = [(_correlation(own[:, order], expected), 0) for order in reversed_orders(lines)]
    for roll in range(-_LONGEST_ROLL, _LONGEST_ROLL + 1):
        rolled = np.where(np.roll(lines, roll) == lines, np.roll(own, roll, axis=1), np.nan)
        rolled[:, slice(roll) if roll > 0 else slice(len(lines) + roll, None)] = np.nan
        trials += [(_correlation(rolled, expected), roll)] if roll else []
    (best, count), roll = max(trials, key=lambda trial: trial[0][0] * np.sqrt(trial[0][1]))
    # Neighbouring values of a signature are not independent: about half of them count.
    if best < _LEAST_CORRELATION or (best - max(stated, 0)) * np.sqrt(count / 2) < _SIGNIFICANT:
        return None
    seen = f"(correlation {best:.2f}, and {stated:.2f} as stated)"
    if not roll:
        return REVERSED, f"its receivers' delays and levels match other shots' end for end {seen}"
    return "misplaced spread", (
        f"its receivers' delays and levels match other shots' {abs(roll)} stations along {seen}"
    )


def _usual_signature(stations: Array, neighbours: list[Evidence]) -> Array:
    """The median signature of each station, where enough neighbours recorded it; else NaN."""
    seen = np.full((len(neighbours), 2, len(stations)), np.nan, np.float32)
    for values, other in zip(seen, neighbours):
        if other.stations is not None and other.signature is not None:
            order = np.argsort(other.stations, kind="stable")
            there = order.take(np.searchsorted(other.stations[order], stations), mode="clip")
            here = other.stations[there] == stations
            values[:, here] = other.signature[:, there[here]]
    # NaN sorts last. NumPy's nanmedian takes ten times as long.
    counts = np.isfinite(seen).sum(axis=0)
    middles = np.take_along_axis(
        np.sort(seen, axis=0), np.array([(counts - 1) // 2, counts // 2]), 0
    )
    return np.where(counts >= _FEWEST_NEIGHBOURS, middles.mean(axis=0), np.nan)


def _correlation(own: Array, expected: Array) -> tuple[float, int]:
    """The correlation of two signatures, and how many values it rests on."""
    shared = np.isfinite(own + expected)
    a, b = own[shared], expected[shared]
    size = float(np.sqrt((a @ a) * (b @ b)))
    return (float(a @ b) / size, len(a)) if len(a) >= _FEWEST_SHARED and size else (0.0, 0)


def _other_start(
    shot: Evidence, neighbours: list[Evidence], metres_per_unit: float
) -> tuple[str, str] | None:
    """The cause and its detail, if all its first breaks are early or late.

    That is all that a misplaced source shows when it lies off the end of the spread.
    """
    curve = shot.curve
    assert curve and shot.distances is not None
    near = quantiles(shot.distances, [0.1, 0.2, 0.3, 0.4, 0.5])
    curves = [other.curve for other in neighbours if other.curve]
    covering = [x for x in curves if x.distances[0] <= near[2] and x.distances[-1] >= near[-1]]
    if len(covering) < _FEWEST_NEIGHBOURS:
        return None
    times = np.array([other.at(near) for other in covering])
    usual = medians(times.T)
    late = median(curve.at(near) - usual)
    # A standard deviation, from the median absolute one.
    scatter = 1.5 * median(np.abs(medians(times - usual)))
    slowness = (usual[-1] - usual[0]) / max(near[-1] - near[0], 1e-9)
    period = median([other.period for other in neighbours])
    longest_static = max(_STATIC_PERIODS * period, _STATIC_STATIONS * shot.spacing * slowness)
    limit = max(longest_static, _FEW_SHOTS_MARGIN * _SIGNIFICANT * scatter)
    if abs(late) < limit or slowness <= 0:
        return None
    distance = f"{abs(late) / slowness / metres_per_unit:.0f} {length_name(metres_per_unit)}"
    return MISPLACED, (
        f"its first breaks are {milliseconds(abs(late))} {'later' if late > 0 else 'earlier'} than "
        f"its neighbours', as if the source were {distance} {'further' if late > 0 else 'nearer'}; "
        "or its time break is off"
    )
