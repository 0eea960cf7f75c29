"""Control shots: the gathers on which automatic choices are made for a whole survey."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from groundroll.analysis.cone import at_reflections_period, find_cone
from groundroll.analysis.scale import measure_scale, scale_of
from groundroll.errors import DataError, GroundrollWarning, ParameterError
from groundroll.formats.staging import with_suffix
from groundroll.formats.tables.estimates import PinnedTable, Row
from groundroll.gather import STANDARD, Array, Scale
from groundroll.pool import Pool, WorkerLost
from groundroll.reading.index import Entry, Index
from groundroll.reading.resolver import Resolver
from groundroll.reading.survey import Survey
from groundroll.separator.arrange import pieces
from groundroll.separator.contract import Separator

_USUAL_SPACING = 20
_STAND_INS = 2
_SHOTS_FOR_SCALE = 15  # Enough for a median.
_MUCH_SHORTER = 0.6  # A period that is shorter by less suits the pass no better.
_ENOUGH_FOUND = 0.5  # Of a shot. With reflections in less, its signal is mostly noise.


def table_paths(first: Path, stages: int) -> list[Path]:
    """One table a stage of the chain: NAME.tsv, NAME-2.tsv, ..."""
    return [first, *(with_suffix(first, f"-{n}{first.suffix}") for n in range(2, stages + 1))]


def choose_controls(index: Index, spacing: int | None = None) -> list[list[int]]:
    """Gather numbers in the order of their keys. After each come its stand-ins, should it be dead.

    Tables are interpolated along the first key, so each value of the others, such as a component,
    gets its own control shots, unless that would make most gathers controls.
    """
    spacing = spacing or max(_USUAL_SPACING, math.isqrt(len(index)))
    others = index.keys[index.by_key, 1:]
    series = np.unique(others, axis=0, return_inverse=True)[1].ravel() if others.size else None
    if series is None or series.max() >= len(index) / 4:
        return _spread(index.by_key, spacing)
    groups = (index.by_key[series == number] for number in range(series.max() + 1))
    return [control for group in groups for control in _spread(group, spacing)]


def _spread(numbers: Array, spacing: int) -> list[list[int]]:
    count = max(math.ceil((len(numbers) - 1) / spacing) + 1, min(len(numbers), 3))
    places = np.rint(np.linspace(0, len(numbers) - 1, count)).astype(int).tolist()
    taken, controls = set(places), []
    for place in places:
        nearby = (place + 1, place - 1, place + 2, place - 2)
        free = [near for near in nearby if 0 <= near < len(numbers) and near not in taken]
        taken.update(free[:_STAND_INS])
        controls.append(numbers[[place, *free[:_STAND_INS]]].tolist())
    return controls


def survey_scale(survey: Survey, stage: Separator, table: PinnedTable | None, pool: Pool) -> Scale:
    """The median of the scales in which ``stage`` works on shots that span the survey.

    They are those of its parameters or its table. Only what neither gives is measured.
    """
    places = np.unique(np.linspace(0, len(survey) - 1, _SHOTS_FOR_SCALE).astype(int))
    scales = []
    for number in survey.index.by_key[places].tolist():
        values = {**(table.values(survey.index.name(number)) if table else {}), **stage.values}
        period, velocity = values.get("period"), values.get("vscale", 0) * stage.metres_per_unit
        if period and velocity:
            scales.append(Scale(period, velocity))
        else:
            scales += _measured(survey, number, period, velocity)
    if not scales:
        return STANDARD
    scale = Scale(median_low(x.period for x in scales), median_low(x.velocity for x in scales))
    if "period" in stage.values:
        return scale
    middle = survey.index[int(survey.index.by_key[len(survey) // 2])]
    try:
        (period,) = pool.map(partial(_reflections_period, survey.resolver, stage, scale), [middle])
    except WorkerLost:  # That shot is named when it is passed through.
        return scale
    return replace(scale, period=period) if period < _MUCH_SHORTER * scale.period else scale


def _reflections_period(resolver: Resolver, stage: Separator, scale: Scale, entry: Entry) -> float:
    """Ground roll that covers every trace sets a shot's period. The pass needs the reflections'."""
    try:
        with warnings.catch_warnings(action="ignore", category=GroundrollWarning):
            lines = [piece.gather for piece in pieces(resolver.shot(entry).gather)]
            line = min(lines, key=lambda line: np.abs(line.offsets).min())
            line = replace(line, scale=scale)
            if scale_of(at_reflections_period(line, find_cone(line))) == scale:
                return scale.period
            result = stage(line)
    except (DataError, ParameterError, ValueError):
        return scale.period
    if result.estimates.get("found", 0) < _ENOUGH_FOUND:
        return scale.period
    return measure_scale(line.with_samples(result.signal), None, scale.velocity).period


def _measured(survey: Survey, number: int, period: float | None, velocity: float) -> list[Scale]:
    """The scale of each of a shot's components. Its faults are left for its separation to tell."""
    try:
        with warnings.catch_warnings(action="ignore", category=GroundrollWarning):
            parts = [piece.gather for piece in pieces(survey[number].gather, whole_shot=True)]
    except (DataError, ParameterError):
        return []
    sound = (part for part in parts if part.live.any() and np.isfinite(part.samples).all())
    return [measure_scale(part, period, velocity) for part in sound]


def steadied(rows: Iterable[Row]) -> list[Row]:
    """Each value as the median of its control shot's and its two neighbours'.

    That keeps trends and steps, and stops one bad shot from spoiling those around it.
    """
    result = list(rows)
    series = defaultdict(list)
    for place, row in enumerate(result):
        series[row.gather.partition(":")[2], row.line, row.component].append((place, row))
    for members in series.values():
        for (_, before), (place, row), (_, after) in zip(members, members[1:], members[2:]):
            result[place] = replace(row, values=_median(row.values, before.values, after.values))
        if len(members) >= 3:
            for (place, row), (near, _), (far, _) in (members[:3], members[:-4:-1]):
                beyond = _extrapolated(row.values, result[near].values, result[far].values)
                result[place] = replace(
                    row, values=_median(row.values, result[near].values, beyond)
                )
    return result


def _extrapolated(
    own: Mapping[str, Any], near: Mapping[str, Any], far: Mapping[str, Any]
) -> dict[str, Any]:
    """Tukey's stand-in for an end's missing neighbour: the trend of the next two, carried on.

    Lists other than velocities are left alone, as their items might fall out of order.
    """
    values = dict(own)
    for name in own:
        if all(type(row.get(name)) in (int, float) for row in (own, near, far)):
            values[name] = 3 * near[name] - 2 * far[name]
    if all(row.get("tnmo") and row.get("vnmo") for row in (own, near, far)):
        first, second = (np.interp(own["tnmo"], row["tnmo"], row["vnmo"]) for row in (near, far))
        values["vnmo"] = tuple(3 * first - 2 * second)
    return values


def _median(own: Mapping[str, Any], *neighbours: Mapping[str, Any]) -> dict[str, Any]:
    rows, values = (own, *neighbours), dict(own)
    shapes = [
        {name: np.shape(value) for name, value in row.items() if name not in ("tnmo", "vnmo")}
        for row in rows
    ]
    # Rows of different shapes, such as two and three passes, describe different things.
    if shapes[0] == shapes[1] == shapes[2]:
        values |= {name: _middle([row[name] for row in rows]) for name in shapes[0]}
    if all(row.get("tnmo") and row.get("vnmo") for row in rows):
        curves = [np.interp(own["tnmo"], row["tnmo"], row["vnmo"]) for row in rows]
        values["vnmo"] = tuple(float(f"{speed:.4g}") for speed in np.median(curves, axis=0))
    return values


def _middle(three: Sequence[Any]) -> Any:
    if isinstance(three[0], tuple):
        return tuple(map(_middle, zip(*three)))
    if isinstance(three[0], str):
        return three[1] if three[1] == three[2] else three[0]
    return sorted(three)[1]
