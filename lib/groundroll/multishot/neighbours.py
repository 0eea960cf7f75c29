"""Which traces make each one's pilot, and their weights K, as ``tile`` defines them."""

from typing import Self

import numpy as np
from scipy.spatial import cKDTree

from groundroll.gather import Array
from groundroll.multishot.coverage import REACH, Coverage
from groundroll.multishot.places import as_complex, midpoints_of
from groundroll.operators.mixing import Mixing

MIDPOINT_WIDTH = 0.8
"""The width ``a`` of the kernel, in receiver spacings: so few that dip matters little."""
_NEIGHBOURS = 96  # The most traces in a pilot. It bounds the cost where the fold is high.
_OFFSET_SEARCH = 40  # Receiver spacings that are as far as ``a``. The kernel's tail is long.
_LONGEST_SPREAD = 120  # Receiver spacings of offset, beyond which b grows in step with the spread.
_SAME_SOURCE_POINT = 0.25  # Receiver spacings. Sources as near as this share their ground roll.
_NEGLIGIBLE = 1e-5  # A weight that is not worth its product.


def neighbours_of(places: Array, coverage: Coverage) -> Array:
    """The numbers of each trace's nearest. Its own stands in for any that must not inform it."""
    midpoints, offsets = _coordinates(places, coverage)
    points = np.column_stack([midpoints.real, midpoints.imag]) / MIDPOINT_WIDTH
    points = np.column_stack([points, offsets / _OFFSET_SEARCH])
    near = cKDTree(points).query(points, min(_NEIGHBOURS, len(points)))[1].reshape(len(points), -1)
    sources = as_complex(places["source"]) / coverage.spacing
    informs = (_apart(midpoints, near) <= REACH) & (_apart(sources, near) > _SAME_SOURCE_POINT)
    informs &= _apart(places["shot"], near) != 0
    own = np.arange(len(points))[:, None]
    return np.where(informs, near, own)


class Kernel(Mixing):
    @classmethod
    def of(
        cls,
        places: Array,
        near: Array,
        coverage: Coverage,
        offset_width: float,
        midpoint_width: float = MIDPOINT_WIDTH,
    ) -> Self:
        """K for every trace, from its ``neighbours_of``. Widths are in receiver spacings."""
        midpoints, offsets = _coordinates(places, coverage)
        across = _apart(((midpoints - midpoints[0]) / midpoint_width).astype(np.complex64), near)
        along = 1 + _apart((offsets / offset_width).astype(np.float32), near) ** 2
        weights = np.exp(-0.5 * across**2) / (along * np.sqrt(along))
        weights *= (weights > _NEGLIGIBLE) & (near != np.arange(len(near))[:, None])
        return cls(near, weights)

    def squared(self) -> "Kernel":
        return Kernel(self.near, self.weights**2)

    def only_apart(self, values: Array, least: float) -> "Kernel":
        """Without the neighbours whose value is as near as this to the trace's own."""
        return Kernel(self.near, self.weights * (_apart(values, self.near) > least))


def _coordinates(places: Array, coverage: Coverage) -> tuple[Array, Array]:
    """Midpoints as complex numbers, and offsets, in the units of the widths."""
    offset_unit = max(coverage.spacing, coverage.farthest / _LONGEST_SPREAD)
    return as_complex(midpoints_of(places)) / coverage.spacing, places["distance"] / offset_unit


def _apart(values: Array, near: Array) -> Array:
    return np.asarray(np.abs(values.take(near) - values[:, None]))
