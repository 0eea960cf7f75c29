"""What makes traces of one midpoint alike: statics, gains and a field of NMO velocity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from groundroll.gather import Array
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.frames import Frames, interpolated
from groundroll.multishot.places import midpoints_of
from groundroll.operators.moveout import Moveout, limit_stretch, nmo_traveltimes

_NEAREST_NODES = 4  # The corners of a cell, where the nodes form a grid.
_LEAST_SLOPE = 0.4  # Of dt/dtau. Traveltimes then never cross, and flattening can be undone.


@dataclass(frozen=True, eq=False)
class VelocityField:
    """NMO velocity against time at some nodes, and by interpolation at any midpoint."""

    nodes: Array
    """(nodes, 2): their coordinates, which need form no grid."""
    times: Array
    values: Array
    """(nodes, times)."""

    def shares(self, midpoints: Array) -> sparse.csr_array:
        """The weights of the nodes at each midpoint, as (midpoints, nodes).

        By Shepard's rule, they go as (1/d - 1/D)^2, where d is the distance to a node and D that
        to the nearest one that is left out. So a node fades out as another takes its place.
        """
        count = min(_NEAREST_NODES, len(self.nodes))
        distances, nearest = self._tree.query(midpoints, list(range(1, count + 2)))
        closeness = 1 / (distances + 1e-6)
        weights = (closeness[:, :-1] - closeness[:, -1:]) ** 2 + 1e-30
        weights /= weights.sum(axis=1, keepdims=True)
        rows = count * np.arange(len(midpoints) + 1)
        shape = len(midpoints), len(self.nodes)
        return sparse.csr_array((weights.ravel(), nearest[:, :-1].ravel(), rows), shape)

    def at(self, midpoints: Array, times: Array) -> Array:
        """The velocities, as (midpoints, times)."""
        return interpolated(self.shares(midpoints) @ self.values, self.times, times)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.nodes)


@dataclass(frozen=True, eq=False)
class Corrections:
    """Surface-consistent corrections: a static and a gain for each of ``Coverage.stations``.

    A trace has the sum of its source's and its receiver's statics, and the product of their gains.
    """

    coverage: Coverage
    statics: Array
    """Seconds to add to a trace's times."""
    gains: Array
    """What to divide its samples by."""
    velocities: VelocityField | None = None

    @classmethod
    def none(cls, coverage: Coverage) -> "Corrections":
        count = len(coverage.sources) + len(coverage.receivers)
        return cls(coverage, np.zeros(count), np.ones(count))

    def gains_of(self, places: Array) -> Array:
        sources, receivers = self.coverage.stations(places)
        return np.asarray(self.gains[sources] * self.gains[receivers])

    def traveltimes(self, places: Array, taus: Array, velocity: Array | None = None) -> Array:
        """sqrt(tau^2 + (x / v)^2) less the statics, as (traces, taus).

        Times count from each trace's first sample. ``velocity`` replaces the field.
        """
        if velocity is None:
            assert self.velocities
            velocity = self.velocities.at(midpoints_of(places), taus)
        sources, receivers = self.coverage.stations(places)
        shifts = self.statics[sources] + self.statics[receivers] + places["start"]
        times = nmo_traveltimes(taus, places["distance"], velocity)
        times -= shifts[:, None]
        return times

    def flattening(
        self, places: Array, frames: Frames, scale: float = 1.0
    ) -> tuple[Array, Moveout, Array]:
        """These traces' traveltimes, the moveout along them, and the gain that goes before it.

        That gain also divides by ``scale``.
        """
        nsamples, dt = frames.nsamples, frames.dt
        elapsed = dt * np.arange(nsamples)
        times = self.traveltimes(places, self.coverage.t0 + elapsed)
        times = limit_stretch(times, np.full((1, nsamples), _LEAST_SLOPE), dt)
        starts, which = np.unique(places["start"], return_inverse=True)
        gain = frames.time_gain(elapsed + starts[:, None]).astype(np.float32)[which]
        gain /= (scale * self.gains_of(places)[:, None]).astype(np.float32)
        return times, Moveout(times, dt, nsamples), gain
