"""The radial trace (R-T) transform: a gather resampled along a family of trajectories.

Arrays here have time first: a gather is (times, traces) and a panel is (times, radial traces).
"""

from dataclasses import dataclass

import numpy as np

from groundroll.compiled import kernel
from groundroll.errors import ParameterError
from groundroll.gather import Array

MOST_PANEL_SAMPLES = 2**28
# A slowing trajectory keeps this share of its first velocity, so that it never turns back.
_SLOWEST = 0.1
# Pull of the least-squares inverse towards plain interpolation, which decides only those traces
# that too few radial samples reach.
_DAMPING = 1e-3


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
        """Distance covered by each time, for a first velocity of 1. Negative before the origin."""
        elapsed = np.asarray(times, np.float64) - self.torigin
        bending = np.clip(elapsed, 0, (_SLOWEST - 1) / self.bend if self.bend < 0 else None)
        return elapsed + self.bend * bending * (elapsed - bending / 2)

    def lines(self, times: Array) -> tuple[Array, Array]:
        """(shift, scale) at each time: offset = shift + scale * coordinate, where scale > 0."""
        travel = self.travel(times)
        if self.dip is None:
            return np.full_like(travel, self.xorigin), travel
        return self.xorigin + self.dip * travel, np.ones_like(travel)


class RadialTransform:
    """Between traces at strictly rising ``offsets`` and radial traces at rising ``coordinates``.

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

    def forward(self, gather: Array, hold: bool = False) -> Array:
        """The panel. Beyond the spread it is zero, or with ``hold`` the end trace."""
        gather = self._checked(gather, self.offsets)
        panel = np.zeros((len(gather), len(self.coordinates)), np.float32)
        if self.along:
            _interpolate_along(gather, panel, *self._geometry, False)
        else:
            _interpolate_across(gather, panel, *self._geometry, hold)
        return panel

    def adjoint(self, panel: Array) -> Array:
        panel = self._checked(panel, self.coordinates)
        gather = np.zeros((len(panel), len(self.offsets)), np.float32)
        if self.along:
            _interpolate_along(gather, panel, *self._geometry, True)
        else:
            _spread_across(gather, panel, *self._geometry)
        return gather

    def inverse(self, panel: Array, exact: bool = True) -> Array:
        """The gather, zero where no trajectories reach.

        ``exact`` undoes X-interpolation by least squares. Otherwise, and after V-interpolation,
        each sample is read between the two nearest radial traces.
        """
        panel = self._checked(panel, self.coordinates)
        return _invert(panel, *self._geometry, float(exact and not self.along))

    def covered(self) -> Array:
        """True at the gather's samples that lie among the trajectories."""
        distances, scale = self.offsets - self.shift[:, None], self.scale[:, None]
        first, last = self.coordinates[[0, -1]]
        return (scale > 0) & (distances > first * scale) & (distances <= last * scale)

    def _checked(self, array: Array, columns: Array) -> Array:
        if array.shape != (len(self.scale), len(columns)):
            raise ValueError(f"expected shape {(len(self.scale), len(columns))}, got {array.shape}")
        return np.ascontiguousarray(array, np.float32)


def check_panel_size(nsamples: int, ntraces: int) -> None:
    if nsamples * ntraces > MOST_PANEL_SAMPLES:
        raise ParameterError(
            f"{ntraces} radial traces of {nsamples} samples exceed {MOST_PANEL_SAMPLES} samples; "
            "lower nv=, or narrow the fan"
        )


@kernel
def _interpolate_across(
    gather: Array,
    panel: Array,
    offsets: Array,
    coordinates: Array,
    shift: Array,
    scale: Array,
    hold: bool,
) -> None:
    count, one = np.uintp(len(coordinates)), np.uintp(1)
    per_step = 1 / (offsets[1:] - offsets[:-1])
    for row in range(len(scale)):
        if scale[row] <= 0:
            continue
        values, radial, stretch = gather[row], panel[row], scale[row]
        j = np.uintp(0)
        while j < count and coordinates[j] * stretch < offsets[0] - shift[row]:
            radial[j] = values[0] * hold
            j += one
        for i in range(len(per_step)):
            left, right = offsets[i] - shift[row], offsets[i + 1] - shift[row]
            value, slope = values[i], (values[i + 1] - values[i]) * per_step[i]
            while j < count and coordinates[j] * stretch <= right:
                radial[j] = value + slope * (coordinates[j] * stretch - left)
                j += one
        while hold and j < count:
            radial[j] = values[-1]
            j += one


@kernel
def _spread_across(
    gather: Array, panel: Array, offsets: Array, coordinates: Array, shift: Array, scale: Array
) -> None:
    for row in range(len(scale)):
        i = 0
        for j in range(len(coordinates) if scale[row] > 0 and len(offsets) > 1 else 0):
            place = coordinates[j] * scale[row]
            if offsets[0] - shift[row] <= place <= offsets[-1] - shift[row]:
                while place > offsets[i + 1] - shift[row]:
                    i += 1
                weight = (place + shift[row] - offsets[i]) / (offsets[i + 1] - offsets[i])
                gather[row, i] += (1 - weight) * panel[row, j]
                gather[row, i + 1] += weight * panel[row, j]


@kernel
def _invert(
    panel: Array, offsets: Array, coordinates: Array, shift: Array, scale: Array, trust: float
) -> Array:
    """At each time the normal equations are tridiagonal: build and eliminate them in one sweep."""
    ntraces, count, one = len(offsets), np.uintp(len(coordinates)), np.uintp(1)
    gather = np.zeros((len(scale), ntraces), np.float32)
    per_step = np.zeros(ntraces)
    for i in range(ntraces - 1):
        per_step[i] = 1 / (offsets[i + 1] - offsets[i])
    ratios, partial = np.empty(ntraces), np.empty(ntraces)
    for row in range(len(scale)):
        if scale[row] <= 0:
            continue
        radial, stretch = panel[row], scale[row]
        j = np.uintp(0)
        while j < count and coordinates[j] * stretch < offsets[0] - shift[row]:
            j += one
        start = j
        first, last = ntraces, -1
        diagonal = known = 0.0
        for i in range(ntraces):
            left = offsets[i] - shift[row]
            right = offsets[min(i + 1, ntraces - 1)] - shift[row]
            if 0 < j < count:
                first, last = min(first, i), i
                before, after = coordinates[j - one] * stretch, coordinates[j] * stretch
                weight = (left - before) / (after - before)
                # A radial sample beyond the spread holds nothing to read.
                if j == start:
                    weight = 1.0
                elif after > offsets[-1] - shift[row]:
                    weight = 0.0
                known += _DAMPING * (radial[j - one] + weight * (radial[j] - radial[j - one]))
            elif j == count and i > last + 1:
                ratios[i] = partial[i] = 0.0
                continue
            taken = weights = squares = total = moment = 0.0
            while j < count and coordinates[j] * stretch <= right:
                weight = (coordinates[j] * stretch - left) * per_step[i]
                taken += trust
                weights += trust * weight
                squares += trust * weight * weight
                total += trust * radial[j]
                moment += trust * weight * radial[j]
                j += one
            coupling = weights - squares
            per_pivot = 1 / (diagonal + (_DAMPING + taken - weights - coupling))
            ratios[i] = coupling * per_pivot
            partial[i] = (known + total - moment) * per_pivot
            diagonal = squares - coupling * ratios[i]
            known = moment - coupling * partial[i]
        value = 0.0
        for i in range(min(last + 1, ntraces - 1), first - 1, -1):
            value = partial[i] - ratios[i] * value
            if i <= last:
                gather[row, i] = value
    return gather


@kernel
def _interpolate_along(
    gather: Array,
    panel: Array,
    offsets: Array,
    coordinates: Array,
    shift: Array,
    scale: Array,
    adjoint: bool,
) -> None:
    """Each radial trace is linear in time between knots: its crossings of traces, and its ends."""
    nsamples, ntraces = gather.shape
    begin = 0
    while begin < nsamples and scale[begin] <= 0:
        begin += 1
    rows, places = np.empty(ntraces + 2), np.empty(ntraces + 2)
    for j in range(len(coordinates) if begin < nsamples - 1 and ntraces > 1 else 0):
        count = _knots(offsets, coordinates[j], shift, scale, begin, rows, places)
        for knot in range(count - 1):
            start, end = rows[knot], rows[knot + 1]
            stop = int(end) + 1 if knot == count - 2 else int(np.ceil(end))
            early = late = 0.0
            if not adjoint:
                early = _touch(gather, start, places[knot], 0.0)
                late = _touch(gather, end, places[knot + 1], 0.0)
            for row in range(int(np.ceil(start)), stop):
                weight = (row - start) / max(end - start, 1e-9)
                if adjoint:
                    early += (1 - weight) * panel[row, j]
                    late += weight * panel[row, j]
                else:
                    panel[row, j] = early + weight * (late - early)
            if adjoint:
                _touch(gather, start, places[knot], early)
                _touch(gather, end, places[knot + 1], late)


@kernel
def _knots(
    offsets: Array,
    coordinate: float,
    shift: Array,
    scale: Array,
    begin: int,
    rows: Array,
    places: Array,
) -> int:
    """Fill in the fractional sample and trace numbers of one trajectory's knots; count them."""
    final, count, row = len(scale) - 1, 0, begin
    start, end = shift[begin] + coordinate * scale[begin], shift[final] + coordinate * scale[final]
    sign = 1.0 if end >= start else -1.0
    if offsets[0] <= start <= offsets[-1]:
        rows[0], places[0], count = begin, _trace_number(offsets, start), 1
    for step in range(len(offsets)):
        i = step if sign > 0 else len(offsets) - 1 - step
        if sign * start < sign * offsets[i] < sign * end:
            while row < final - 1 and (
                sign * (shift[row + 1] + coordinate * scale[row + 1]) < sign * offsets[i]
            ):
                row += 1
            before = shift[row] + coordinate * scale[row]
            after = shift[row + 1] + coordinate * scale[row + 1]
            fraction = sign * (offsets[i] - before) / max(sign * (after - before), 1e-30)
            rows[count], places[count] = row + min(max(fraction, 0.0), 1.0), i
            count += 1
    if offsets[0] <= end <= offsets[-1]:
        rows[count], places[count] = final, _trace_number(offsets, end)
        count += 1
    return count


@kernel
def _trace_number(offsets: Array, offset: float) -> float:
    i = 0
    while i < len(offsets) - 2 and offsets[i + 1] < offset:
        i += 1
    return i + (offset - offsets[i]) / (offsets[i + 1] - offsets[i])


@kernel
def _touch(gather: Array, row: float, place: float, amount: float) -> float:
    """Read a point (cubic in time, linear across), and add ``amount`` with the same weights."""
    nsamples, ntraces = gather.shape
    sample, trace = int(row), min(int(place), ntraces - 2)
    f, across = row - sample, place - trace
    weights = (
        -f * (f - 1) * (f - 2) / 6,
        (f + 1) * (f - 1) * (f - 2) / 2,
        -(f + 1) * f * (f - 2) / 2,
        (f + 1) * f * (f - 1) / 6,
    )
    value = 0.0
    for tap in range(4):
        at = min(max(sample + tap - 1, 0), nsamples - 1)
        left, right = weights[tap] * (1 - across), weights[tap] * across
        value += left * gather[at, trace] + right * gather[at, trace + 1]
        if amount != 0:
            gather[at, trace] += left * amount
            gather[at, trace + 1] += right * amount
    return value
