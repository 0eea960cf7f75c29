"""The radial trace (R-T) transform: a gather resampled along a family of trajectories.

In a fan from (x0, t0), the radial trace of velocity v reads the gather d along a straight line:

    r(v, t) = d(x0 + v (t - t0), t)

A gather is (traces, times), and a panel is (radial traces, times).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.compiled import kernel
from groundroll.errors import ParameterError
from groundroll.gather import Array
from groundroll.operators.radial_along import interpolate_along

MOST_PANEL_SAMPLES = 2**28
# A slowing trajectory keeps this share of its first velocity, so that it never turns back.
_MIN_VELOCITY_SHARE = 0.1
# Damps the least-squares inverse towards plain interpolation, which then decides only those traces
# that too few radial samples reach.
_DAMPING = np.float32(1e-3)
_LOOKUP_STEPS = 4  # Cells of the table of offsets, for each trace.


@dataclass(frozen=True)
class Trajectories:
    """A fan from one origin or, given ``dip``, parallel lines of that velocity.

    A member's coordinate is its first velocity in a fan, and otherwise its offset from
    ``xorigin`` at ``torigin``. Its velocity changes by the fraction ``bend`` each second.
    """

    xorigin: float = 0.0
    torigin: float = 0.0
    bend: float = 0.0
    dip: float | None = None

    def travel(self, times: Array) -> Array:
        """Return the distance covered by each time, for a first velocity of 1; negative before."""
        elapsed = np.asarray(times, np.float64) - self.torigin
        bending = np.clip(
            elapsed, 0, (_MIN_VELOCITY_SHARE - 1) / self.bend if self.bend < 0 else None
        )
        return elapsed + self.bend * bending * (elapsed - bending / 2)

    def lines(self, times: Array) -> tuple[Array, Array]:
        """Return (shift, scale) at each time: offset = shift + scale * coordinate, if scale > 0."""
        travel = self.travel(times)
        if self.dip is None:
            return np.full_like(travel, self.xorigin), travel
        return self.xorigin + self.dip * travel, np.ones_like(travel)


class RadialTransform:
    """Maps traces at strictly rising ``offsets`` to radial traces at rising ``coordinates``.

    X-interpolation reads between the two nearest traces at the same time. V-interpolation
    (``along=True``) reads between the points at which the trajectory crosses them.
    """

    def __init__(
        self,
        offsets: Array,
        times: Array,
        trajectories: Trajectories,
        coordinates: Array,
        along: bool = False,
    ) -> None:
        check_panel_size(len(times), len(coordinates))
        self.offsets = np.ascontiguousarray(offsets, np.float64)
        self.coordinates = np.ascontiguousarray(coordinates, np.float64)
        self.shift, self.scale = trajectories.lines(times)
        self.along = along
        self._geometry = (self.offsets, self.coordinates, self.shift, self.scale)
        if not along:
            self._places, self._spans = _locate(*self._geometry)

    def forward(self, gather: Array, hold: bool = False) -> Array:
        """Return the panel. Beyond the spread it is zero, or with ``hold`` the end trace."""
        gather = self._checked(gather, self.offsets)
        panel = np.zeros((len(self.coordinates), len(self.scale)), np.float32)
        if self.along:
            interpolate_along(gather, panel, *self._geometry, False)
        else:
            _interpolate_across(gather, panel, self._places, self._spans, hold)
        return panel

    def adjoint(self, panel: Array) -> Array:
        panel = self._checked(panel, self.coordinates)
        if not self.along:
            return _spread_across(panel, self._places, self._spans, len(self.offsets))
        gather = np.zeros((len(self.offsets), len(self.scale)), np.float32)
        interpolate_along(gather, panel, *self._geometry, True)
        return gather

    def inverse(self, panel: Array, exact: bool = True) -> Array:
        """Return the gather, which is zero where no trajectories reach.

        ``exact`` undoes X-interpolation by least squares. Otherwise, and after V-interpolation,
        each sample is read between the two nearest radial traces.
        """
        panel = self._checked(panel, self.coordinates)
        nearby = _interpolate_back(panel, *self._geometry)
        if self.along or not exact:
            return nearby
        return self.least_squares(panel, nearby) * self.covered()

    def least_squares(self, panel: Array, guess: Array | None = None) -> Array:
        """Find the gather whose X-interpolation best fits the panel, damped towards ``guess``."""
        gather = self.adjoint(panel)
        if guess is not None:
            gather += _DAMPING * guess
        _solve_in_place(gather, *self._factors)
        return gather

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        return _factor_normal_matrices(self._places, self._spans, len(self.offsets))

    def covered(self) -> Array:
        """Mark the gather's samples that lie among the trajectories."""
        distances, (first, last) = self.offsets[:, None] - self.shift, self.coordinates[[0, -1]]
        within = (distances >= first * self.scale) & (distances <= last * self.scale)
        return within & (self.scale > 0)

    def _checked(self, array: Array, rows: Array) -> Array:
        if array.shape != (len(rows), len(self.scale)):
            raise ValueError(f"expected shape {(len(rows), len(self.scale))}, got {array.shape}")
        return np.ascontiguousarray(array, np.float32)


def check_panel_size(nsamples: int, ntraces: int) -> None:
    if nsamples * ntraces > MOST_PANEL_SAMPLES:
        raise ParameterError(
            f"{ntraces} radial traces of {nsamples} samples exceed {MOST_PANEL_SAMPLES} samples; "
            "lower nv=, or narrow the fan"
        )


@kernel
def _locate(offsets: Array, coordinates: Array, shift: Array, scale: Array) -> tuple[Array, Array]:
    """Return each panel sample's fractional trace number, and each radial trace's span.

    A span is the sample numbers of the origin, of the entry into the spread and of the exit from
    it, and then 1 if it moves towards the last trace. Trajectories never turn back.
    """
    nsamples, last = len(scale), len(offsets) - 1
    places = np.empty((len(coordinates), nsamples), np.float32)
    spans = np.zeros((len(coordinates), 4), np.uintp)
    begin = 0
    while begin < nsamples and scale[begin] <= 0:
        begin += 1
    if last < 1 or begin == nsamples:
        spans[:, :3] = nsamples
        return places, spans
    # A table of the trace before each of many even steps spares a search for every sample.
    before = np.empty(_LOOKUP_STEPS * last + 2, np.uint32)
    cells_per_metre = _LOOKUP_STEPS * last / (offsets[last] - offsets[0])
    inverse_spacing = np.empty(last)
    i = 0
    for cell in range(len(before)):
        while i < last - 1 and (offsets[i + 1] - offsets[0]) * cells_per_metre <= cell:
            i += 1
        before[cell] = i
    for i in range(last):
        inverse_spacing[i] = 1 / (offsets[i + 1] - offsets[i])
    # Just short of the last trace, so that a place always has a trace after it.
    top, one = np.float32(last * (1 - 1.2e-7)), np.uintp(1)
    for j, coordinate in enumerate(coordinates):
        rises = shift[-1] + coordinate * scale[-1] >= shift[begin] + coordinate * scale[begin]
        sign = 1.0 if rises else -1.0
        for side in range(2):
            edge, low, high = offsets[last * (side == rises)], begin, nsamples
            while low < high:
                middle = (low + high) // 2
                beyond = sign * (shift[middle] + coordinate * scale[middle] - edge)
                if beyond > 0 or (beyond == 0 and side == 0):
                    high = middle
                else:
                    low = middle + 1
            spans[j, 1 + side] = low
        spans[j, 0], spans[j, 3] = begin, rises
        for k in range(spans[j, 1], spans[j, 2]):
            offset = min(max(shift[k] + coordinate * scale[k], offsets[0]), offsets[last])
            trace = np.uintp(before[np.uint32((offset - offsets[0]) * cells_per_metre)])
            trace += np.uintp(offset > offsets[trace + one])
            while offset > offsets[trace + one]:
                trace += one
            place = np.int32(trace) + (offset - offsets[trace]) * inverse_spacing[trace]
            places[j, k] = min(np.float32(place), top)
    return places, spans


@kernel
def _interpolate_across(
    gather: Array, panel: Array, places: Array, spans: Array, hold: bool
) -> None:
    last = len(gather) - 1
    for j in range(len(panel)):
        for k in range(spans[j, 1], spans[j, 2]):
            trace = np.uint32(places[j, k])
            weight, value = places[j, k] - np.float32(trace), gather[trace, k]
            panel[j, k] = value + weight * (gather[trace + np.uint32(1), k] - value)
        if hold:
            early, late = (0, last) if spans[j, 3] else (last, 0)
            for k in range(spans[j, 0], spans[j, 1]):
                panel[j, k] = gather[early, k]
            for k in range(spans[j, 2], np.uintp(panel.shape[1])):
                panel[j, k] = gather[late, k]


@kernel
def _spread_across(panel: Array, places: Array, spans: Array, ntraces: int) -> Array:
    gather = np.zeros((ntraces, panel.shape[1]), np.float32)
    for j in range(len(panel)):
        for k in range(spans[j, 1], spans[j, 2]):
            trace, value = np.uint32(places[j, k]), panel[j, k]
            far = (places[j, k] - np.float32(trace)) * value
            gather[trace, k] += value - far
            gather[trace + np.uint32(1), k] += far
    return gather


@kernel
def _factor_normal_matrices(places: Array, spans: Array, ntraces: int) -> tuple[Array, Array]:
    """Factor each time's tridiagonal matrix as L D L^T; return 1 / D and L's subdiagonal."""
    nsamples = places.shape[1]
    diagonal = np.zeros((ntraces, nsamples), np.float32)
    coupling = np.zeros((ntraces, nsamples), np.float32)
    for j in range(len(places)):
        for k in range(spans[j, 1], spans[j, 2]):
            trace = np.uint32(places[j, k])
            far = places[j, k] - np.float32(trace)
            near = np.float32(1) - far
            diagonal[trace, k] += near * near
            diagonal[trace + np.uint32(1), k] += far * far
            coupling[trace, k] += near * far
    eliminated = np.zeros(nsamples, np.float32)
    for i in range(ntraces):
        for k in range(nsamples):
            off_diagonal, pivot = coupling[i, k], diagonal[i, k] - eliminated[k] + _DAMPING
            inverse_pivot = np.float32(1) / (pivot if pivot > _DAMPING else _DAMPING)
            diagonal[i, k], coupling[i, k] = inverse_pivot, off_diagonal * inverse_pivot
            eliminated[k] = off_diagonal * off_diagonal * inverse_pivot
    return diagonal, coupling


@kernel
def _solve_in_place(right_side: Array, inverse_pivot: Array, lower: Array) -> None:
    """Solve L D L^T x = ``right_side`` at each time, by forward and back substitution."""
    carry = np.zeros(right_side.shape[1], np.float32)
    for i in range(len(right_side)):
        for k in range(len(carry)):
            value = right_side[i, k] - carry[k]
            right_side[i, k], carry[k] = value * inverse_pivot[i, k], value * lower[i, k]
    for i in range(len(right_side) - 1, -1, -1):
        for k in range(len(carry)):
            carry[k] = right_side[i, k] = right_side[i, k] - lower[i, k] * carry[k]


@kernel
def _interpolate_back(
    panel: Array, offsets: Array, coordinates: Array, shift: Array, scale: Array
) -> Array:
    gather = np.zeros((len(offsets), len(scale)), np.float32)
    for i, offset in enumerate(offsets):
        j = 0
        for k in range(len(scale)):
            wanted = (offset - shift[k]) / scale[k] if scale[k] > 0 else np.inf
            if len(coordinates) > 1 and coordinates[0] <= wanted <= coordinates[-1]:
                while coordinates[j] > wanted:
                    j -= 1
                while coordinates[j + 1] < wanted:
                    j += 1
                weight = (wanted - coordinates[j]) / (coordinates[j + 1] - coordinates[j])
                # A radial sample beyond the spread holds nothing to read.
                if shift[k] + coordinates[j] * scale[k] < offsets[0]:
                    weight = 1.0
                elif shift[k] + coordinates[j + 1] * scale[k] > offsets[-1]:
                    weight = 0.0
                gather[i, k] = (1 - weight) * panel[j, k] + weight * panel[j + 1, k]
    return gather
