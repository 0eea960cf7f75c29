"""Surface-consistent statics and gains, and NMO velocities, improved a round at a time.

Each tile compares its traces with their pilots, and gives sums for each station and velocity node.
The sums of all tiles then give one step in every unknown:

- a static moves to the peak of its traces' summed correlations (see ``statics``);
- a gain moves by the mean of log(amplitude / the neighbours' amplitude);
- the slowness squared, q = 1 / v^2, takes a Gauss-Newton step. Since t^2 = tau^2 + q x^2, a change
  dq delays a trace by dq x^2 / (2 tau), and changes its samples by that times their slope.

Only windows in which a shot found reflections count, so nothing is fitted to noise.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from groundroll.gather import Array
from groundroll.multishot.corrections import Corrections, VelocityField
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.frames import Frames, interpolated
from groundroll.multishot.places import midpoints_of
from groundroll.multishot.statics import LAGS, STEP_TAKEN, correlations, delay_steps
from groundroll.multishot.tile import Tile
from groundroll.operators.gaussian import smooth

_FRAMES_A_KNOT = 4  # From one time of a velocity function to the next.
_SHOTS_A_NODE = 15  # A node starts from the median of so many shots' picks; one may be wild.
_START_SMOOTHING = 0.7  # Knots.
_OFFSET_WIDTH = 20  # Receiver spacings. A pilot must span enough offsets to show residual moveout.
_HALF_FOLD = 0.5  # In clean traces. A pilot with this little behind it counts half.
_LARGEST_LOG_RATIO = 2  # Of amplitudes. Beyond it, a frame holds a burst or a mute, not a gain.
# Of a round's relative change in slowness squared: its expected size, which damps the step, and
# the most, within which the linearisation holds.
_USUAL_CHANGE, _MOST_CHANGE = 0.02, 0.05
# After a round with smaller steps than these, at so many of the stations, the next gains nothing:
# in a static, over the period; and in the logarithms of a gain and of a velocity.
_SETTLED, _NEARLY_ALL = (0.08, 0.06, 0.02), 0.99


@dataclass(frozen=True)
class Residuals:
    """How a tile's traces differ from their pilots, as sums that add from tile to tile."""

    stations: Array
    correlations: Array
    """(stations, lags + 1), as ``statics.correlations`` gives them."""
    levels: Array
    """(stations, 2): the weighted logarithm of amplitude over the neighbours', and the weight."""
    nodes: Array
    moveouts: Array
    """(nodes, 2, frames): gradient and curvature of the fit, in slowness squared."""


def velocity_knots(coverage: Coverage, frames: Frames) -> Array:
    """The times at which each node's velocity is kept."""
    return np.asarray(coverage.t0 + frames.dt * frames.centres[::_FRAMES_A_KNOT])


def first_corrections(
    coverage: Coverage, frames: Frames, shots: Array, levels: Array, velocities: Array
) -> Corrections:
    """A start, from these shots' amplitudes and their own velocities at the knots."""
    start, nodes = Corrections.none(coverage), coverage.nodes()
    start.gains[shots] = levels / np.median(levels)
    count = min(_SHOTS_A_NODE, len(shots))
    nearest = cKDTree(coverage.boxes[shots].mean(axis=1)).query(nodes, list(range(1, count + 1)))[1]
    values = smooth(np.median(velocities[nearest], axis=1), 0, _START_SMOOTHING).astype(float)
    return replace(start, velocities=VelocityField(nodes, velocity_knots(coverage, frames), values))


def residuals_of(tile: Tile) -> Residuals:
    """Compare each of the tile's own traces with its pilot, in time, amplitude and moveout."""
    frames, own, field = tile.frames, tile.owned, tile.corrections.velocities
    assert field
    kernel, (weights, balanced) = tile.kernel(_OFFSET_WIDTH)[own], tile.balanced
    fold = kernel @ weights
    # By trace; and by frame, the gradient and the curvature of the fit with respect to a delay.
    lags, gradients, curvatures = [], [], []
    for rows in tile.blocks(np.arange(len(own))):
        traces = balanced[own[rows]]
        pilots = (kernel[rows] @ balanced) * frames.by_sample(1 / (fold[rows] + _HALF_FOLD))
        lags.append(correlations(traces, pilots, frames.scale.period / frames.dt))
        slopes = np.gradient(pilots, frames.dt, axis=1)
        gradients.append(-frames.mean(traces, slopes))
        curvatures.append(weights[own[rows]] * frames.mean(slopes, slopes))

    def less_neighbours(values: Array) -> Array:
        """Each own trace's values, less their mean in its pilot."""
        return np.asarray(values[own] - (kernel @ (weights * values)) / (fold + 1e-9))

    counts = weights[own] * fold / (fold + _HALF_FOLD)
    log_ratios = less_neighbours(np.log(tile.powers) / 2)
    log_ratios = np.clip(log_ratios, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
    levels = np.column_stack([(counts * log_ratios).sum(axis=1), counts.sum(axis=1)])

    # dt/dq = x^2 / (2 tau). The pilot moves too, so only the difference from it counts.
    taus = np.maximum(tile.taus[frames.centres], frames.hop * frames.dt)
    dt_dq = less_neighbours(tile.places["distance"][:, None] ** 2 / (2 * taus))
    moveouts = np.hstack([np.vstack(gradients) * dt_dq, np.vstack(curvatures) * dt_dq**2])
    shares = field.shares(midpoints_of(tile.places[own]))
    nodes = np.unique(shares.indices)
    moveouts = (shares[:, nodes].T @ moveouts).reshape(len(nodes), 2, -1)

    # Each trace counts for its source and for its receiver.
    ends = np.concatenate(tile.corrections.coverage.stations(tile.places[own]))
    stations, members = np.unique(ends, return_inverse=True)
    by_station = sparse.csr_array((np.ones(len(ends)), (members, np.arange(len(ends)) % len(own))))
    return Residuals(stations, by_station @ np.vstack(lags), by_station @ levels, nodes, moveouts)


def improved(old: Corrections, frames: Frames, residuals: Iterable[Residuals]) -> Corrections:
    """Take one step in every static, gain and velocity, from the residuals of all tiles."""
    field = old.velocities
    assert field
    lags, levels = np.zeros((len(old.statics), len(LAGS) + 1), "f4"), np.zeros((len(old.gains), 2))
    moveouts = np.zeros((len(field.nodes), 2, len(frames.centres)))
    for tile in residuals:
        lags[tile.stations] += tile.correlations
        levels[tile.stations] += tile.levels
        moveouts[tile.nodes] += tile.moveouts
    taus = old.coverage.t0 + frames.dt * frames.centres
    # The unknown is dq / q, which fits single precision.
    q = interpolated(field.values, field.times, taus) ** -2
    gradient = smooth(moveouts[:, 0] * q, 0, _FRAMES_A_KNOT)
    curvature = smooth(moveouts[:, 1] * q**2, 0, _FRAMES_A_KNOT)
    change = interpolated(gradient / (curvature + _USUAL_CHANGE**-2), taus, field.times)
    values = field.values / np.sqrt(1 + np.clip(change, -_MOST_CHANGE, _MOST_CHANGE))
    return Corrections(
        old.coverage,
        old.statics - frames.scale.period * delay_steps(lags),
        old.gains * np.exp(STEP_TAKEN * levels[:, 0] / (levels[:, 1] + 1)),
        replace(field, values=values),
    )


def has_settled(old: Corrections, new: Corrections, frames: Frames) -> bool:
    assert old.velocities and new.velocities
    steps = (
        (new.statics - old.statics) / frames.scale.period,
        np.log(new.gains / old.gains),
        np.log(new.velocities.values / old.velocities.values),
    )
    # A trial solves for few stations, and the others must not count as settled.
    sizes = [np.quantile(np.abs(x[x != 0]), _NEARLY_ALL) if x.any() else 0 for x in steps]
    return bool(np.all(np.less(sizes, _SETTLED)))
