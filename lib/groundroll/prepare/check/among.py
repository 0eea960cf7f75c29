"""What a shot's neighbours show of its geometry."""

import warnings
from dataclasses import replace

import numpy as np

from groundroll.formats.units import length_name
from groundroll.gather import Array
from groundroll.prepare.check.alone import (
    FEET,
    MISPLACED,
    REVERSED,
    SCALED,
    Evidence,
    Verdict,
    reversed_orders,
)

_FEWEST_NEIGHBOURS = 3
_FEWEST_SHARED = 24  # Values of the signature that neighbours have too.
_OTHER_SCALE = 2.2  # Times the neighbours' velocity. Feet make 3.3.
_LONGEST_ROLL = 12  # Stations.
_LEAST_LIKENESS = 0.5
_SURE = 4.0  # Standard deviations.
# A shot's own static is seldom longer than this, or than the time to cross so many stations.
_LONGEST_STATIC, _STATIC_STATIONS = 0.025, 2.5


def compare(shot: Evidence, neighbours: list[Evidence], metres_per_unit: float) -> Verdict:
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
    own = shot.verdict.velocity
    usual = float(np.median([other.verdict.velocity for other in neighbours]))
    spacing = float(np.median([other.spacing for other in neighbours]))
    ratio = own / usual
    # A far shot is fast too, but its receivers are no further apart.
    if 1 / _OTHER_SCALE < ratio < _OTHER_SCALE or 0.6 * spacing <= shot.spacing <= spacing / 0.6:
        return None
    is_feet = abs(abs(np.log(shot.spacing / max(spacing, 1e-9))) + np.log(0.3048)) < 0.2
    cause = (FEET if ratio > 1 else "metres for feet") if is_feet else SCALED
    return (
        cause,
        f"its first breaks travel at {own:.4g} m/s, and its neighbours' at {usual:.4g} m/s",
    )


def _other_receivers(shot: Evidence, neighbours: list[Evidence]) -> tuple[str, str] | None:
    """Whether its traces have the delays and levels of other receivers than they are said to be."""
    if shot.stations is None or shot.signature is None or shot.lines is None:
        return None
    expected, own, lines = _usual_signature(shot.stations, neighbours), shot.signature, shot.lines
    stated, count = _likeness(own, expected)
    if stated >= _LEAST_LIKENESS:
        return None
    trials = [(_likeness(own[:, order], expected), 0) for order in reversed_orders(lines)]
    for roll in range(-_LONGEST_ROLL, _LONGEST_ROLL + 1):
        rolled = np.where(np.roll(lines, roll) == lines, np.roll(own, roll, axis=1), np.nan)
        rolled[:, slice(roll) if roll > 0 else slice(len(lines) + roll, None)] = np.nan
        trials += [(_likeness(rolled, expected), roll)] if roll else []
    (best, count), roll = max(trials, key=lambda trial: trial[0][0] * np.sqrt(trial[0][1]))
    # Neighbouring values of a signature are not independent: about half of them count.
    if best < _LEAST_LIKENESS or (best - max(stated, 0)) * np.sqrt(count / 2) < _SURE:
        return None
    seen = f"(correlation {best:.2f}, and {stated:.2f} as stated)"
    if not roll:
        return REVERSED, f"its receivers' delays and levels match other shots' end for end {seen}"
    return "misplaced spread", (
        f"its receivers' delays and levels match other shots' {abs(roll)} stations along {seen}"
    )


def _usual_signature(stations: Array, neighbours: list[Evidence]) -> Array:
    """(2, stations): the median over the neighbours that recorded each, if enough did."""
    seen = np.full((len(neighbours), 2, len(stations)), np.nan, np.float32)
    for values, other in zip(seen, neighbours):
        if other.stations is not None and other.signature is not None:
            _, here, there = np.intersect1d(stations, other.stations, return_indices=True)
            values[:, here] = other.signature[:, there]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        usual = np.nanmedian(seen, axis=0)
    return np.where(np.isfinite(seen).sum(axis=0) >= _FEWEST_NEIGHBOURS, usual, np.nan)


def _likeness(own: Array, expected: Array) -> tuple[float, int]:
    """Their correlation, and how many values it rests on."""
    shared = np.isfinite(own + expected)
    a, b = own[shared], expected[shared]
    size = float(np.sqrt((a @ a) * (b @ b)))
    return (float(a @ b) / size, len(a)) if len(a) >= _FEWEST_SHARED and size else (0.0, 0)


def _other_start(
    shot: Evidence, neighbours: list[Evidence], metres_per_unit: float
) -> tuple[str, str] | None:
    """Off the end of a spread, a misplaced source only makes all first breaks early or late."""
    curve = shot.curve
    assert curve and shot.distances is not None
    near = np.quantile(shot.distances, [0.1, 0.2, 0.3, 0.4, 0.5])
    curves = [other.curve for other in neighbours if other.curve]
    covering = [x for x in curves if x.distances[0] <= near[2] and x.distances[-1] >= near[-1]]
    if len(covering) < _FEWEST_NEIGHBOURS:
        return None
    times = np.array([other.at(near) for other in covering])
    usual = np.median(times, axis=0)
    late = float(np.median(curve.at(near) - usual))
    scatter = 1.5 * float(np.median(np.abs(np.median(times - usual, axis=1))))
    slowness = (usual[-1] - usual[0]) / max(near[-1] - near[0], 1e-9)
    limit = max(_LONGEST_STATIC, _STATIC_STATIONS * shot.spacing * slowness, 1.5 * _SURE * scatter)
    if abs(late) < limit or slowness <= 0:
        return None
    distance = f"{abs(late) / slowness / metres_per_unit:.0f} {length_name(metres_per_unit)}"
    return MISPLACED, (
        f"its first breaks are {abs(late) * 1e3:.0f} ms {'later' if late > 0 else 'earlier'} than "
        f"its neighbours', as if the source were {distance} {'further' if late > 0 else 'nearer'}; "
        "or its time break is off"
    )
