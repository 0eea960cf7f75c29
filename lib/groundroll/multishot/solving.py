"""Corrections from a first look at each shot, and better ones from the tiles' evidence."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from groundroll.gather import Array
from groundroll.multishot.corrections import Corrections, VelocityField, interpolated
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.statics import LAGS, delay_steps
from groundroll.multishot.tile import Evidence, Frames
from groundroll.operators.gaussian import smooth

_FRAMES_A_KNOT = 4
_SHOTS_A_NODE = 15
_GAIN_STEP_TAKEN = 0.85
# Of a round's relative change in slowness squared: its expected size, and the most.
_USUAL_CHANGE, _MOST_CHANGE = 0.02, 0.05


def velocity_knots(coverage: Coverage, frames: Frames) -> Array:
    return np.asarray(coverage.t0 + frames.dt * frames.centres[::_FRAMES_A_KNOT])


def first_corrections(
    coverage: Coverage, frames: Frames, shots: Array, levels: Array, velocities: Array
) -> Corrections:
    """From these shots' amplitudes, and their own velocities at the knots."""
    start, nodes = Corrections.none(coverage), coverage.nodes()
    start.gains[shots] = levels / np.median(levels)
    count = min(_SHOTS_A_NODE, len(shots))
    nearest = cKDTree(coverage.boxes[shots].mean(axis=1)).query(nodes, list(range(1, count + 1)))[1]
    values = smooth(np.median(velocities[nearest], axis=1), 0, 0.7).astype(float)
    return replace(start, velocities=VelocityField(nodes, velocity_knots(coverage, frames), values))


def improved(old: Corrections, frames: Frames, evidence: Iterable[Evidence]) -> Corrections:
    """One step in every static, gain and velocity."""
    field = old.velocities
    assert field
    lags, levels = np.zeros((len(old.statics), len(LAGS)), "f4"), np.zeros((len(old.gains), 2))
    moveouts = np.zeros((len(field.nodes), 2, len(frames.centres)))
    for tile in evidence:
        lags[tile.stations] += tile.correlations
        levels[tile.stations] += tile.levels
        moveouts[tile.nodes] += tile.moveouts
    taus = old.coverage.t0 + frames.dt * frames.centres
    # As relative changes, which fit single precision.
    slowness = interpolated(field.values, field.times, taus) ** -2
    gradient, curvature = (
        smooth(moveouts[:, order - 1] * slowness**order, 0, _FRAMES_A_KNOT) for order in (1, 2)
    )
    change = interpolated(gradient / (curvature + _USUAL_CHANGE**-2), taus, field.times)
    values = field.values / np.sqrt(1 + np.clip(change, -_MOST_CHANGE, _MOST_CHANGE))
    return Corrections(
        old.coverage,
        old.statics - delay_steps(lags),
        old.gains * np.exp(_GAIN_STEP_TAKEN * levels[:, 0] / (levels[:, 1] + 1)),
        replace(field, values=values),
    )
