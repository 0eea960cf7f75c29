"""The traces of some midpoints, each predicted from those of other shots.

After corrections, a trace's pilot is a weighted mean of the traces near it in midpoint and in
offset. A sample counts less the louder the noise that was taken off it, so under ground roll the
mean reaches to farther offsets, and elsewhere it follows amplitude against offset. Traces from
the same source point are left out: they would hand a shot its own noise back. The trace's own
signal has a small fixed weight, which tells where other shots say little.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from groundroll.gather import Array
from groundroll.multishot.corrections import Corrections, interpolated
from groundroll.multishot.coverage import REACH
from groundroll.multishot.places import midpoints_of
from groundroll.multishot.stacking import STRETCH
from groundroll.multishot.statics import correlations
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra
from groundroll.operators.gaussian import smooth
from groundroll.operators.moveout import Moveout
from groundroll.operators.spectra import power

_FRAME = 0.032  # s
_NOISE_LEFT = 0.2  # The error of a first separation, as a share of the noise's power.
_NEIGHBOURS = 96
_OWN_SUPPORT = 0.4  # The weight of a trace's own signal, in clean neighbours.
# Widths in midpoint, in receiver spacings. Where the two means differ by this share of the power,
# as at a fault, the model is halfway to the narrow one.
_MIDPOINT_WIDTH, _SHARP_WIDTH, _EDGE = 0.8, 0.2, 0.1
# Widths in offset: the model's follows amplitudes, and the wider one shows residual moveout.
_MODEL_WIDTH, _PILOT_WIDTH = 9, 20  # Receiver spacings.
_LONGEST_SPREAD = 120  # Receiver spacings of offset, beyond which those widths grow in step.
_ONSET = (2, 6)  # Frames over which other shots fade in. Before, they hold only source noise.
_STRETCH_POWER = 3  # The lowest frequencies are divided by this power of the inherited stretch.
_BLOCK_SAMPLES = 2**17


@dataclass(frozen=True)
class Frames:
    """Short stretches of a trace, which weights and levels are kept for."""

    nsamples: int
    dt: float

    @property
    def hop(self) -> int:
        return max(round(min(_FRAME, self.nsamples * self.dt / 40) / self.dt), 1)

    @property
    def starts(self) -> Array:
        return np.arange(0, self.nsamples, self.hop)

    @property
    def centres(self) -> Array:
        return np.minimum(self.starts + self.hop // 2, self.nsamples - 1)

    def mean(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self.starts, axis=1, dtype="f4") / self.hop)

    def power(self, samples: Array) -> Array:
        return smooth(self.mean(samples**2), 0, 1.5)

    def by_sample(self, values: Array) -> Array:
        return interpolated(values, self.centres, np.arange(self.nsamples))

    def reliability(self, signal: Array, noise: Array, recorded: Array) -> Array:
        """0 to 1: how far to believe a first separation. Samples have peaks near 1."""
        kept = self.power(signal)
        share = kept / (kept + _NOISE_LEFT * self.power(noise) + np.float32(1e-20))
        return np.asarray(share * self.mean(recorded) ** 2)


def without_stretch(traces: Array, stretches: Array) -> Array:
    """Less the low frequencies that moveout added. ``stretches`` are logarithms, by sample.

    Far offsets' wavelets are stretched by their flattening, and would lend a near offset low
    frequencies that it never had, just where ground roll hides the difference.
    """
    size = fast_length(3 * traces.shape[1] // 2)
    spectra, squares = to_spectra(traces, size), np.fft.rfftfreq(size).astype(np.float32) ** 2
    powers = power(spectra)
    typical = (powers * squares).sum(axis=1) / (powers.sum(axis=1) + np.float32(1e-30))
    spectra *= np.maximum(1 - squares / (1.2 * typical[:, None] + np.float32(1e-9)), 0)
    low = from_spectra(spectra, size, traces.shape[1])
    return np.asarray(traces + low * np.expm1(-_STRETCH_POWER * stretches))


@dataclass(frozen=True)
class Evidence:
    """How the corrections should change, as sums that add from tile to tile."""

    stations: Array
    correlations: Array
    """(stations, lags)."""
    levels: Array
    """(stations, 2): the weighted logarithm of amplitude over the neighbours', and the weight."""
    nodes: Array
    moveouts: Array
    """(nodes, 2, frames): gradient and curvature of the fit, in slowness squared."""


class Tile:
    """``owned`` marks the traces that it answers for; the others surround them."""

    def __init__(
        self,
        places: Array,
        samples: Array,
        reliability: Array,
        owned: Array,
        corrections: Corrections,
        dt: float,
    ) -> None:
        """``samples`` are overwritten with the flattened traces."""
        self.places, self.owned, self.corrections = places, np.flatnonzero(owned), corrections
        self.frames = frames = Frames(samples.shape[1], dt)
        self.taus = corrections.coverage.t0 + dt * np.arange(frames.nsamples)
        self._scale = np.median(np.abs(samples).max(axis=1) / corrections.gains_of(places))
        self.flat, self.weights = samples, np.empty(reliability.shape, np.float32)
        self._stretches = np.empty(reliability.shape, np.float32)  # As logarithms.
        for rows in self._blocks(np.arange(len(places))):
            times, moveout, gain = self._moveout(rows)
            self.flat[rows] = moveout.flatten(samples[rows] * gain)
            recorded = np.floor(times[:, frames.centres] / dt / frames.hop).astype(int)
            inside = np.clip(recorded, 0, reliability.shape[1] - 1)
            self.weights[rows] = np.take_along_axis(reliability[rows], inside, 1)
            self.weights[rows] *= inside == recorded
            rise = times[:, frames.centres] - times[:, frames.centres - 1]
            self._stretches[rows] = -np.log(np.clip(np.abs(rise) / dt, 0.3, 1.2))
        self.powers = frames.power(self.flat)
        self.powers += 1e-3 * np.median(self.powers, axis=1, keepdims=True) + np.float32(1e-20)

    def evidence(self) -> Evidence:
        frames, field = self.frames, self.corrections.velocities
        assert field
        own, kernel = self.owned, self._kernels(self.owned, _PILOT_WIDTH)[0]
        weights, balanced = self._balanced()
        support = kernel @ weights
        lags, pull, stiffness = [], [], []
        for rows in self._blocks(np.arange(len(own))):
            traces = balanced[own[rows]]
            pilots = (kernel[rows] @ balanced) * frames.by_sample(1 / (support[rows] + 0.5))
            lags.append(correlations(traces, pilots, frames.dt))
            slopes = np.gradient(pilots, frames.dt, axis=1)
            pull.append(-frames.mean(traces * slopes))
            stiffness.append(weights[own[rows]] * frames.mean(slopes**2))

        def over_neighbours(values: Array) -> Array:
            return np.asarray(values[own] - (kernel @ (weights * values)) / (support + 1e-9))

        known = weights[own] * support / (support + 0.5)
        excess = np.clip(over_neighbours(np.log(self.powers) / 2), -2, 2)
        levels = np.column_stack([(known * excess).sum(axis=1), known.sum(axis=1)])
        taus = np.maximum(self.taus[frames.centres], frames.hop * frames.dt)
        leverage = over_neighbours(self.places["distance"][:, None] ** 2 / (2 * taus))
        moveouts = np.hstack([np.vstack(pull) * leverage, np.vstack(stiffness) * leverage**2])
        shares = field.shares(midpoints_of(self.places[own]))
        nodes = np.unique(shares.indices)
        moveouts = (shares[:, nodes].T @ moveouts).reshape(len(nodes), 2, -1)
        ends = np.concatenate(self.corrections.coverage.stations(self.places[own]))
        stations, members = np.unique(ends, return_inverse=True)
        summing = sparse.csr_array((np.ones(len(ends)), (members, np.arange(len(ends)) % len(own))))
        return Evidence(stations, summing @ np.vstack(lags), summing @ levels, nodes, moveouts)

    def model(self) -> tuple[Array, Iterator[Array]]:
        """The owned traces' places, and their samples as other shots foresee them, in blocks."""
        kernel, sharp = self._kernels(np.arange(len(self.places)), _MODEL_WIDTH)
        self.places["agreement"] = self._agreement(kernel)
        return self.places[self.owned], self._modelled(kernel, sharp)

    def _modelled(self, kernel: sparse.csr_array, sharp: sparse.csr_array) -> Iterator[Array]:
        agreement = self.places["agreement"]
        typical = np.exp(
            (kernel @ (self.weights * np.log(self.powers))) / (kernel @ self.weights + 1e-9)
        )
        weights = self.weights * np.clip(1.5 * agreement, 0.1, 1)[:, None] ** 2
        weights /= 1 + self.powers / (10 * typical + 1e-30)
        support = kernel @ weights
        inherited = kernel @ (weights * self._stretches) - support * self._stretches
        inherited = np.maximum(inherited, 0) / (support + _OWN_SUPPORT)
        weights = self.frames.by_sample(weights) * (self.flat != 0)
        frames = self.taus / (self.frames.hop * self.frames.dt)
        onset = np.interp(frames, _ONSET, [0, 1]).astype(np.float32)
        weighted = weights * self.flat
        for rows in self._blocks(self.owned):
            flat = kernel[rows] @ weighted + _OWN_SUPPORT * self.flat[rows]
            flat /= kernel[rows] @ weights + _OWN_SUPPORT
            nearest = sharp[rows] @ weights
            detail = (sharp[rows] @ weighted - nearest * flat) / (nearest + np.float32(1e-3))
            change, level = self.frames.power(detail), _EDGE * self.frames.power(flat)
            flat += detail * self.frames.by_sample(change**2 / (change**2 + level**2 + 1e-30))
            flat = without_stretch(flat, self.frames.by_sample(inherited[rows]))
            flat = onset * flat + (1 - onset) * self.flat[rows]
            _, moveout, gain = self._moveout(rows)
            # A reversed trace stays reversed in the output, so its model is too.
            yield moveout.model(flat) / gain * np.where(agreement[rows, None] < -0.4, -1, 1)

    def _balanced(self) -> tuple[Array, Array]:
        """Weights that mute the stretch, and the traces with amplitudes equal to those."""
        weights = self.weights * (self._stretches < np.log1p(STRETCH))
        return weights, self.flat * self.frames.by_sample(weights / np.sqrt(self.powers))

    def _agreement(self, kernel: sparse.csr_array) -> Array:
        """Each trace's correlation with its pilot, over the typical one. A misplaced one's is 0."""
        balanced, found = self._balanced()[1], []
        for rows in self._blocks(np.arange(len(self.places))):
            traces, pilots = balanced[rows], kernel[rows] @ balanced
            sizes = np.linalg.norm(traces, axis=1) * np.linalg.norm(pilots, axis=1)
            found.append((traces * pilots).sum(axis=1) / (sizes + np.float32(1e-20)))
        return np.concatenate(found) / max(float(np.median(np.concatenate(found))), 0.3)

    def _kernels(self, rows: Array, width: float) -> list[sparse.csr_array]:
        """(rows, traces): how much each trace counts in the pilots of these; wide, then sharp."""
        coverage, places = self.corrections.coverage, self.places
        midpoints = midpoints_of(places) / coverage.spacing
        width *= max(coverage.spacing, coverage.farthest / _LONGEST_SPREAD)
        offsets, sources = places["distance"] / width, places["source"] @ [1, 1j]
        points = np.column_stack([midpoints / _MIDPOINT_WIDTH, offsets / 3])
        count = min(_NEIGHBOURS, len(points))
        near = cKDTree(points).query(points[rows], count)[1].reshape(len(rows), count)
        apart = np.abs((flat := midpoints @ [1, 1j])[near] - flat[rows, None])
        weights = (apart <= REACH) * (1 + (offsets[near] - offsets[rows, None]) ** 2) ** -1.5
        weights *= np.abs(sources[near] - sources[rows, None]) > coverage.spacing / 4
        weights *= places["shot"][near] != places["shot"][rows, None]
        starts, kernels = count * np.arange(len(rows) + 1), []
        for size in (_MIDPOINT_WIDTH, _SHARP_WIDTH):
            values = (weights * np.exp(-0.5 * (apart / size) ** 2)).astype(np.float32).ravel()
            kernels.append(
                sparse.csr_array((values, near.flatten(), starts.copy()), (len(rows), len(points)))
            )
            kernels[-1].eliminate_zeros()
        return kernels

    def _moveout(self, rows: Array) -> tuple[Array, Moveout, Array]:
        places, frames = self.places[rows], self.frames
        times, moveout, gain = self.corrections.flattening(places, frames.nsamples, frames.dt)
        return times, moveout, gain / self._scale

    def _blocks(self, rows: Array) -> list[Array]:
        return np.array_split(
            rows, min(len(rows), len(rows) * len(self.taus) // _BLOCK_SAMPLES + 1)
        )
