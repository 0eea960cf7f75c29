"""Smoothly varying prediction-error filters, by local least squares.

Each trace and block of samples has its own filter a, with a[0] = 1, which minimises

    sum over (t, x) of w(t, x) ((a * panel)(t, x)^2 + floor(t, x) |a|^2)

The weights w are a triangular window about the block, over the local power. The normal equations
are solved directly. Windows overlap, so the filters vary smoothly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.operators.helix import BLOCK, HelixFilter, helix_lags, wind

Radii = Sequence[float]
"""Half-widths of a triangular window: samples, then traces."""

# Enough white noise to keep a float32 Cholesky factor sound.
_PREWHITENING = 2e-5
# An equation that runs off the spread counts only where there is no other.
_INCOMPLETE_WEIGHT = 1e-3
# Traces whose equations are solved together, to stay in the cache.
_BATCH = 128


@dataclass(frozen=True, eq=False)
class Grid:
    """Where the columns of a panel lie: line after line, all with as many stations."""

    present: Array
    """Boolean, (lines, stations). An absent trace holds zeros, and no filter reads it."""

    def stencil(self, samples: int, stations: int, lines: int = 1) -> Array:
        """Return the lags (sample, line, station) of a filter of this extent, in helix order.

        It covers the line and the crossline through the predicted trace.
        """
        reach = np.minimum([lines // 2, stations // 2], np.array(self.present.shape) - 1)
        around = [(0, station) for station in range(-reach[1], reach[1] + 1)]
        around += [(line, 0) for line in range(-reach[0], reach[0] + 1) if line]
        lags = [(sample, *place) for sample in range(samples) for place in sorted(around)]
        return np.array([lag for lag in lags if lag >= (0, 0, 0)])

    def reached(self, stencil: Array) -> Array:
        """Mark where a trace and the one that a tap reads are both present: (taps, traces)."""
        margin = np.abs(stencil[:, 1:]).max()
        padded = np.pad(self.present, margin)
        lines, stations = self.present.shape
        shifted = [padded[i:, j:][:lines, :stations] for i, j in margin - stencil[:, 1:]]
        return (np.array(shifted) & self.present).reshape(len(stencil), -1)

    def mean(self, power: Array, radii: Radii) -> Array:
        """Smooth a panel of powers by a triangle of these radii, over the traces present."""
        total = _triangle(power[None], radii[0])[0]
        if self._complete:
            return self._along_lines(total, radii[1])
        present = self.present.reshape(1, -1).astype(np.float32)
        share = np.maximum(self._along_lines(present, radii[1]), 1e-6)
        return self._along_lines(total * present, radii[1]) / share

    def _along_lines(self, power: Array, radius: float) -> Array:
        if round(radius) < 2:
            return power
        lines = _triangle(power.T.reshape(*self.present.shape, -1), radius)
        return np.ascontiguousarray(lines.reshape(-1, len(power)).T)

    @cached_property
    def _complete(self) -> bool:
        return bool(self.present.all())


def _triangle(power: Array, radius: float) -> Array:
    """Smooth the middle of three axes by two boxcars, which make a triangle of this half-width."""
    width = min(round(radius), 2 * power.shape[1])
    if width < 2:
        return power
    once = _boxcar(np.ascontiguousarray(power, np.float32), width, width // 2)
    # An even box is off centre; the second one leans the other way.
    return _boxcar(once, width, (width - 1) // 2)


@kernel
def _boxcar(power: Array, width: int, before: int) -> Array:
    """Average the middle axis, mirrored at its ends, from ``before`` places before each one."""
    count, means = power.shape[1], np.empty_like(power)
    sums = np.empty(power.shape[2])  # Doubles: a loud sample must leave no trace once it has gone.
    for part in range(len(power)):
        sums[:] = 0
        for place in range(-before - 1, width - before - 1):
            entering = power[part, _mirrored(place, count)]
            for i in range(len(sums)):
                sums[i] += entering[i]
        for place in range(count):
            entering = power[part, _mirrored(place - before + width - 1, count)]
            leaving, mean = power[part, _mirrored(place - before - 1, count)], means[part, place]
            for i in range(len(sums)):
                sums[i] += np.float64(entering[i]) - leaving[i]
                mean[i] = max(sums[i] / width, 0.0)
    return means


@kernel
def _mirrored(place: int, count: int) -> int:
    place %= 2 * count
    return min(place, 2 * count - 1 - place)


def estimate_pef(
    panel: Array, grid: Grid, stencil: Array, radii: Radii, floor: Array, gain_radii: Radii
) -> HelixFilter:
    """Estimate the PEF that whitens ``panel`` plus white noise of variance ``floor``.

    Its squared response is the inverse of the local spectrum, level included: the gain is one
    over the rms prediction error within ``gain_radii``. ``floor`` is a positive panel.
    """
    reached, stations = grid.reached(stencil), grid.present.shape[1]
    # Every equation counts alike, whatever its amplitude.
    weights = 1 / (grid.mean(panel**2, (1.5 * BLOCK, 2)) + floor)
    complete = reached[stencil[:, 1] == 0].all(axis=0)
    weights *= np.where(complete, 1, _INCOMPLETE_WEIGHT).astype(np.float32)

    lags = helix_lags(stencil, stations, panel.shape[1])
    wound, margin = wind(panel, lags)
    # Lag zero goes last, where the Cholesky factor's last row gives the prediction.
    coefficients = _local_filters(
        wound,
        margin - lags[::-1],
        np.ascontiguousarray(reached[::-1], np.float32),
        weights,
        np.ascontiguousarray(floor, np.float32),
        _taps(min(radii[0], len(panel)) / BLOCK),
        _taps(min(radii[1], stations)),
        stations,
    )
    pef = HelixFilter(stencil, stations, coefficients, np.ones_like(panel))
    white_gain = np.einsum("bkx,bkx->bx", coefficients, coefficients).repeat(BLOCK, axis=0)
    variance = grid.mean(pef.forward(panel) ** 2, gain_radii) + floor * white_gain[: len(panel)]
    return replace(pef, gain=(variance**-0.5).astype(np.float32))


def _taps(radius: float) -> Array:
    """Return the weights of a triangle of this half-width."""
    reach = max(int(np.ceil(radius)) - 1, 0)
    return (1 - np.abs(np.arange(-reach, reach + 1)) / radius).astype(np.float32)


@kernel
def _local_filters(
    wound: Array,
    starts: Array,
    reached: Array,
    weights: Array,
    floor: Array,
    time_taps: Array,
    trace_taps: Array,
    stations: int,
) -> Array:
    """Slide down the blocks, keeping only the sums that the window in time still needs."""
    taps, traces = reached.shape
    blocks, reach = -(-len(weights) // BLOCK), len(time_taps) // 2
    # The lower triangle row by row, then the floor.
    entries = taps * (taps + 1) // 2 + 1
    recent = np.zeros((len(time_taps), entries, traces), np.float32)
    sums = np.empty((entries, traces), np.float32)
    lagged = np.empty((2, taps, BLOCK, traces), np.float32)
    coefficients = np.zeros((blocks, taps, traces), np.float32)
    turned = np.empty(len(time_taps), time_taps.dtype)
    for ahead in range(blocks + reach):
        newest = recent[ahead % len(recent)]
        if ahead < blocks:
            _block_products(wound, starts, reached, weights, floor, ahead, lagged, newest)
        else:
            newest[:] = 0
        if ahead >= reach:
            for tap in range(len(time_taps)):  # np.roll is slow to compile.
                turned[(tap + ahead + 1) % len(turned)] = time_taps[tap]
            _window_sums(recent, turned, trace_taps, stations, sums)
            for first in range(0, traces, _BATCH):
                _solve(
                    sums, reached, first, min(_BATCH, traces - first), coefficients[ahead - reach]
                )
    return coefficients


@kernel
def _block_products(
    wound: Array,
    starts: Array,
    reached: Array,
    weights: Array,
    floor: Array,
    block: int,
    lagged: Array,
    products: Array,
) -> None:
    """Sum one block's weighted products of each pair of lags: its part of the normal equations."""
    taps, traces = reached.shape
    plain, weighted = lagged[0], lagged[1]
    products[-1] = 0
    for row in range(BLOCK):
        time = block * BLOCK + row
        if time >= len(weights):
            lagged[:, :, row] = 0
            continue
        for i in range(traces):
            products[-1, i] += weights[time, i] * floor[time, i]
        for k in range(taps):
            values = wound[time * traces + starts[k] :]
            for i in range(traces):
                plain[k, row, i] = values[i] * reached[k, i]
                weighted[k, row, i] = values[i] * reached[k, i] * weights[time, i]
    entry = 0
    for k in range(taps):
        for j in range(k + 1):
            for i in range(traces):
                total = np.float32(0)
                for row in range(BLOCK):
                    total += weighted[k, row, i] * plain[j, row, i]
                products[entry, i] = total
            entry += 1


@kernel
def _window_sums(
    recent: Array, time_taps: Array, trace_taps: Array, stations: int, sums: Array
) -> None:
    """Smooth in time, then along each line. Lines are padded apart with zeros."""
    entries, traces = sums.shape
    reach = len(trace_taps) // 2
    padded = np.empty(stations + 2 * reach, np.float32)
    line = padded[reach : reach + stations]
    for entry in range(entries):
        for first in range(0, traces, stations):
            padded[:] = 0
            for slot in range(len(time_taps)):
                weight = time_taps[slot]
                for i in range(stations):
                    line[i] += weight * recent[slot, entry, np.uint64(first + i)]
            out = sums[entry, first : first + stations]
            out[:] = 0
            for shift in range(len(trace_taps)):
                weight = trace_taps[shift]
                for i in range(stations):
                    out[i] += weight * padded[np.uint64(shift + i)]


@kernel
def _solve(sums: Array, reached: Array, first: int, count: int, coefficients: Array) -> None:
    """Solve ``count`` traces' equations by Cholesky. A tap that reads no trace drops out."""
    taps = len(reached)
    factor = np.empty((taps * (taps + 1) // 2, count), np.float32)
    inverse = np.empty((taps, count), np.float32)
    value = np.empty(count, np.float32)
    least = np.empty(count, np.float32)
    used = np.empty((taps, count), reached.dtype)
    for k in range(taps):
        for i in range(count):
            used[k, i] = reached[k, first + i]
    floor = sums[-1, first:]
    for k in range(taps):
        row = k * (k + 1) // 2
        for j in range(k + 1):
            column = j * (j + 1) // 2
            entry = sums[row + j, first:]
            for i in range(count):
                value[i] = entry[i] * used[k, i] * used[j, i]
            if j == k:
                for i in range(count):
                    least[i] = floor[i] + np.float32(_PREWHITENING) * value[i] + np.float32(1e-30)
                    value[i] += least[i]
            for m in range(j):
                left, right = np.uint64(row + m), np.uint64(column + m)
                for i in range(count):
                    value[i] -= factor[left, i] * factor[right, i]
            if j == k:
                for i in range(count):
                    inverse[k, i] = np.float32(1) / np.sqrt(max(value[i], least[i]))
            else:
                for i in range(count):
                    factor[np.uint64(row + j), i] = value[i] * inverse[j, i]
    solution = np.ones((taps, count), np.float32)
    for k in range(taps - 2, -1, -1):
        value[:] = 0
        for j in range(k + 1, taps):
            below = np.uint64(j * (j + 1) // 2 + k)
            for i in range(count):
                value[i] -= factor[below, i] * solution[j, i]
        for i in range(count):
            solution[k, i] = value[i] * inverse[k, i]
    for k in range(taps):
        out = coefficients[taps - 1 - k, first:]
        for i in range(count):
            out[i] = solution[k, i]
