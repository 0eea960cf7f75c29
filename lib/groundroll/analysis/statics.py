"""Residual moveout, dip, statics and coupling: what it takes to make reflections flat.

On the trace at offset h and coordinates (x, y), zero-offset time tau arrives at

    t = sqrt(tau^2 + (h / v)^2 + 2 tau (a h^2 + b x + c y)) + static

which is exact for a dipping plane. The coefficients a, b and c vary with tau. They and the statics
are fitted by maximum likelihood, to the phase of each trace's short-time spectra against their
stack's. The gather is in standard units (``analysis.scale``).
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.levels import quiet_level
from groundroll.analysis.scale import in_standard_units
from groundroll.compiled import kernel
from groundroll.gather import STANDARD, Array, Gather
from groundroll.geometry.patch import receiver_coordinates
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra
from groundroll.operators.gaussian import smooth
from groundroll.operators.interpolation import solve_banded
from groundroll.operators.moveout import Moveout
from groundroll.operators.ranks import median
from groundroll.operators.resample import LowBand
from groundroll.operators.spectra import TINY, Spectra, median_frequency, phasors, power

_WINDOW = 0.16  # s
_FMAX = 80.0  # Hz
_EXACT_BAND = 0.64  # The share of Nyquist to which moveout's interpolation is exact.
_PASSES = 5
_QUIET_QUANTILE = 0.4
# Standard deviations by which a window's stack exceeds chance: to count at all, and in full.
_SIGNIFICANT = (1.5, 4.0)
_GAIN_PRIOR = 10  # A trace's gain is drawn to 1, as if by this much more weighted energy.
_GAIN_RANGE = (0.3, 3)
# For the reflections' frequency: a frame counts in full from this semblance, and so many must.
_CLEAR_SEMBLANCE, _FEWEST_FRAMES = 0.1, 1.5
_LOWEST = 3.0  # Hz. A recorder's bias stacks too.

_STEEPEST_DIP = 1.5e-4  # s/m
_DIP_STEP = 0.004  # s at the far trace, between trial dips.
_CHANCE_STACK = 2.0  # Among the trial dips, noise alone stacks to about this times its energy.
_MAX_SCANNED_TRACES = 200  # For speed.
# Shares of a typical stack's energy that a change of dip by a step, and the steepest, must gain.
_DIP_CHANGE_COST, _STEEP_DIP_COST = 0.02, 0.05

# Prior standard deviations, in seconds at the far trace.
_SIGMA_PER_FRAME = 0.004  # Of a coefficient's change from one frame to the next.
_SIGMA_STEP = 0.01  # Of one Gauss-Newton step.
_SIGMA_COEFFICIENT = 0.2
_SIGMA_STATIC = 0.004

_CHI_SQUARE_MEDIAN = 0.455  # For one degree of freedom.


@dataclass(frozen=True, eq=False)
class Alignment:
    """The traveltime surface that flattens a gather, and each trace's gain."""

    gather: Gather
    velocity: Array
    coordinates: Array
    knots: Array
    """The zero-offset times at which the coefficients are given."""
    coefficients: Array
    """a, b and c, as (knots, 3), in seconds at the largest h^2, x and y."""
    statics: Array
    gains: Array
    semblance: float = 0.0
    """The share of the flattened traces' weighted energy that their stack explains."""
    frequency: float = 0.0
    """The median one of the reflections; 0 where too few show."""

    @property
    def terms(self) -> Array:
        """h^2, x and y, as (traces, 3), each scaled to a peak of 1."""
        terms = np.array([self.gather.offsets**2, *self.coordinates.T])
        return np.asarray(terms.T / np.maximum(np.abs(terms).max(axis=1), 1e-9))

    def traveltimes(self, times: Array | None = None) -> Array:
        """Return t as (traces, times), at these zero-offset times or else the gather's."""
        times = self.gather.times if times is None else times
        taus, velocity = np.maximum(times, 0), np.interp(times, self.gather.times, self.velocity)
        residual = [2 * taus * np.interp(times, self.knots, row) for row in self.coefficients.T]
        by_trace = np.column_stack([self.terms, self.gather.offsets**2, np.ones(len(self.statics))])
        result: Array = by_trace @ [*residual, velocity**-2.0, taus**2]
        _take_roots(result, np.minimum(times, 0.0), self.statics)
        return result

    def in_longer_units(self, factor: float) -> "Alignment":
        """The same, with a second and a metre that are each ``factor`` times as long."""
        scale = replace(STANDARD, period=factor * STANDARD.period)
        lengths = ("coordinates", "knots", "coefficients", "statics")
        return replace(
            self,
            gather=in_standard_units(replace(self.gather, scale=scale)),
            frequency=factor * self.frequency,
            **{name: getattr(self, name) / factor for name in lengths},
        )

    def moveout(self) -> Moveout:
        return Moveout(self.traveltimes(), self.gather.dt, self.gather.nsamples, self.gather.t0)

    def refined_velocity(self, times: Array) -> Array:
        """Return the NMO velocity that takes in the h^2 term: 1 / v'^2 = 1 / v^2 + 2 tau a."""
        start = np.interp(times, self.gather.times, self.velocity) ** -2.0
        change = 2 * times * np.interp(times, self.knots, self.coefficients[:, 0])
        farthest = (self.gather.offsets**2).max()
        return np.clip(start + change / farthest, start / 2, start * 2) ** -0.5


@kernel
def _take_roots(squares: Array, by_time: Array, by_trace: Array) -> None:
    """In place, and with these two shifts added."""
    for trace in range(len(squares)):
        row, static = squares[trace], by_trace[trace]
        for at in range(len(row)):
            row[at] = np.sqrt(max(row[at], 0.0)) + by_time[at] + static


class _Flattened:
    """Flattened spectra, weighted so that noisy cells count little, and their stack."""

    def __init__(self, alignment: Alignment, spectra: Spectra) -> None:
        moveout = alignment.moveout()
        self.cells = spectra.forward(moveout.flatten(alignment.gather.samples))
        self.omega = (2 * np.pi * spectra.frequencies).astype(np.float32)
        usable = moveout.flat_valid[:, spectra.nearest_samples] & alignment.gather.live[:, None]
        powers = smooth(power(self.cells), 0, 0, 0.7)
        level = quiet_level(powers, usable, _QUIET_QUANTILE)
        level += 1e-3 * level.max(axis=1, keepdims=True) + 1e-5 * level.max() + TINY
        self.weights = usable[..., None] / (np.maximum(powers, level) + level)
        self.total = self.weights.sum(axis=0) + TINY
        weighted = self.weights * self.cells
        stack = weighted.sum(axis=0) / self.total
        # A stack no stronger than chance is no guide: neither in one cell, nor in a whole window.
        chance = power(weighted).sum(axis=0) / self.total / self.total + TINY
        excess = (power(stack) / chance - 1).sum(axis=1) / np.sqrt(stack.shape[1])
        stack *= np.interp(smooth(excess, 0.7), _SIGNIFICANT, (0, 1)).astype(np.float32)[:, None]
        stack *= np.maximum(1 - 1 / (power(stack) * self.total + TINY), 0)
        self.cross = weighted * stack.conj()
        self.energy = self.weights * power(stack)
        # Gradient and curvature of the likelihood in each (frame, trace)'s time shift.
        self.gradient = -(self.cross.imag @ self.omega).T.astype(float)
        self.curvature = (self.energy @ self.omega**2).T.astype(float)


def normal_moveout(gather: Gather, velocity: Array) -> Alignment:
    """Return the alignment along plain hyperbolas, with no dips or statics."""
    knots, zeros = Spectra(gather, _WINDOW, _FMAX).times, np.zeros(gather.ntraces)
    coordinates = receiver_coordinates(gather)
    return Alignment(
        gather, velocity, coordinates, knots, np.zeros((len(knots), 3)), zeros, zeros + 1
    )


def align(gather: Gather, velocity: Array, passes: int = _PASSES) -> Alignment:
    """Flatten the strongest reflections, starting from this NMO velocity."""
    top = _FMAX / _EXACT_BAND
    if gather.nyquist < 1.5 * top:
        return _aligned(gather, velocity, passes)
    # A finely sampled gather is measured on fewer samples.
    band = LowBand(gather, top)
    coarse = replace(
        gather, samples=band.down(gather.samples), dt=band.dt, t0=band.times[0], missing=None
    )
    found = _aligned(coarse, np.interp(band.times, gather.times, velocity), passes)
    return replace(found, gather=gather, velocity=velocity)


def _aligned(gather: Gather, velocity: Array, passes: int) -> Alignment:
    """Scan for dips, then for statics, and refine both by Gauss-Newton steps."""
    spectra, zeros = Spectra(gather, _WINDOW, _FMAX), np.zeros(gather.ntraces)
    alignment = _scan_dips(normal_moveout(gather, velocity), spectra)
    # What is smooth across the spread is moveout, and is left to the coefficients.
    trends = np.column_stack([zeros + 1, alignment.terms])
    to_trends = np.linalg.pinv(trends, np.finfo(float).eps * max(trends.shape))
    for step in range(passes):
        flat = _Flattened(alignment, spectra)
        shifts = zeros
        if step == 1:
            shifts = _scan_statics(flat)
        elif step > 1:
            prior = _SIGMA_STATIC**-2
            shifts = flat.gradient.sum(axis=0) / (flat.curvature.sum(axis=0) + prior)
        shifts = shifts - trends @ (to_trends @ shifts)
        gradient = flat.gradient - flat.curvature * shifts * (step > 1)
        alignment = replace(
            alignment,
            statics=alignment.statics + shifts,
            coefficients=_gauss_newton_step(alignment, gradient, flat.curvature),
        )
    match, energy = flat.cross.real.sum(axis=2).T, flat.energy.sum(axis=2).T
    gains = (match.sum(axis=0) + _GAIN_PRIOR) / (energy.sum(axis=0) + _GAIN_PRIOR)
    # Coupling is what differs from trace to trace; a smooth trend is the reflections' own.
    coupling = gains / np.maximum(smooth(gains, 5), 0.1) - 1
    coupling = _shrunk(coupling, match, energy)
    statics = _shrunk(alignment.statics, flat.gradient, flat.curvature)
    semblance = float(match.sum() / (np.vdot(flat.weights, power(flat.cells)) + TINY))
    gains = np.clip(1 + coupling, *_GAIN_RANGE)
    frequency = _reflections_frequency(flat, spectra)
    return replace(
        alignment, statics=statics, gains=gains, semblance=semblance, frequency=frequency
    )


def _reflections_frequency(flat: _Flattened, spectra: Spectra) -> float:
    """Of the stack. Each frame counts alike, as far as it is live and the stack explains it."""
    energies = flat.energy.sum(axis=0) * (spectra.frequencies > _LOWEST)
    explained = energies.sum(axis=1) / ((flat.weights * power(flat.cells)).sum(axis=(0, 2)) + TINY)
    counts = np.minimum(explained / _CLEAR_SEMBLANCE, 1) * (flat.weights[..., 0] > 0).mean(axis=0)
    if counts.sum() < _FEWEST_FRAMES:
        return 0.0
    powers = energies / flat.total
    shares = counts @ (powers / (powers.sum(axis=1, keepdims=True) + TINY))
    return median_frequency(shares, spectra.frequencies)


def _scan_dips(alignment: Alignment, spectra: Spectra) -> Alignment:
    """Find by slant stacks the dips too large for a gradient step, which would skip a cycle."""
    gather = alignment.gather
    traces = np.unique(np.linspace(0, gather.ntraces - 1, _MAX_SCANNED_TRACES).astype(int))
    for term in (2, 1) if gather.lines is not None else (1,):
        farthest = np.abs(alignment.coordinates[:, term - 1]).max()
        reach = min(_STEEPEST_DIP * farthest, _SIGMA_COEFFICIENT)
        half = int(reach / _DIP_STEP)
        if half < 1:
            continue
        flat = _Flattened(alignment, spectra)
        whitened = spectra.inverse((flat.weights / np.sqrt(flat.total) * flat.cells)[traces])
        length = fast_length(gather.nsamples + int(reach / gather.dt))
        frequencies = np.fft.rfftfreq(length, gather.dt)
        frequencies = frequencies[frequencies <= spectra.frequencies[-1]]
        phases = 2 * np.pi * frequencies * reach * alignment.terms[traces, term, None]
        shifted = to_spectra(whitened, length)[:, : len(frequencies)] * phasors(-phases)
        stacks = np.zeros((2 * half + 1, len(frequencies)), np.complex64)
        _slant_stack(shifted, phasors(phases / half), stacks)
        energy = smooth(from_spectra(stacks, length, length) ** 2, 0, spectra.transform.length / 5)
        chance = smooth((whitened**2).sum(axis=0), spectra.transform.length / 5)
        at = spectra.nearest_samples
        scores = np.maximum(energy[:, at] - _CHANCE_STACK * chance[at], 0).T
        dips = np.linspace(-reach, reach, len(stacks))
        scores /= scores.max(axis=1).mean() + chance.mean() + TINY
        scores -= _STEEP_DIP_COST * np.abs(dips) / reach
        coefficients = alignment.coefficients.copy()
        coefficients[:, term] = dips[_best_path(scores, _DIP_CHANGE_COST)]
        alignment = replace(alignment, coefficients=coefficients)
    return alignment


@kernel
def _slant_stack(spectra: Array, steps: Array, stacks: Array) -> None:
    """Add ``spectra * steps**n`` of all traces to stack n. The spectra are overwritten."""
    for trace in range(len(spectra)):
        spectrum, step = spectra[trace], steps[trace]
        for n in range(len(stacks)):
            for at in range(len(spectrum)):
                stacks[n, at] += spectrum[at]
                spectrum[at] *= step[at]


def _best_path(scores: Array, change_cost: float) -> Array:
    """Return the column for each row that gains most, less ``change_cost`` a column moved."""
    columns = np.arange(scores.shape[1])
    costs = change_cost * np.abs(columns[:, None] - columns)
    total, origins = scores[0], []
    for row in scores[1:]:
        origins.append(best := (total - costs).argmax(axis=1))
        total = total[best] - costs[columns, best] + row
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _scan_statics(flat: _Flattened) -> Array:
    """Return each trace's likeliest static, within three standard deviations of zero."""
    lags = np.linspace(-3, 3, 49) * _SIGMA_STATIC
    likelihood = (flat.cross.sum(axis=1) @ phasors(np.outer(flat.omega, lags))).real
    return lags[(likelihood - 0.5 * (lags / _SIGMA_STATIC) ** 2).argmax(axis=1)]


def _gauss_newton_step(alignment: Alignment, gradient: Array, curvature: Array) -> Array:
    """Return the coefficients after one Gauss-Newton step.

    The prior ties each frame to the next, so the normal equations are banded.
    """
    terms, current = alignment.terms, alignment.coefficients
    # A shift common to all traces only moves the stack.
    centres = curvature @ terms / (curvature.sum(axis=1, keepdims=True) + TINY)
    centred = terms - centres[:, None]
    blocks = (centred * curvature[..., None]).transpose(0, 2, 1) @ centred
    right_side = (gradient[:, None] @ centred)[:, 0] - current / _SIGMA_COEFFICIENT**2
    smoothness = _SIGMA_PER_FRAME**-2
    right_side += smoothness * np.diff(current, 2, axis=0, prepend=current[:1], append=current[-1:])
    band = np.zeros((4, len(current), 3))
    for lag in range(3):
        band[lag, :, : 3 - lag] = np.diagonal(blocks, lag, 1, 2)
    band[0] = band[0] * (1 + 1e-9) + 2 * smoothness + _SIGMA_STEP**-2
    band[0, [0, -1]] -= smoothness
    band[3] = -smoothness
    step = solve_banded(band.reshape(4, -1).T, right_side.ravel())
    return np.asarray(current + step.reshape(-1, 3))


def _shrunk(values: Array, gradient: Array, curvature: Array) -> Array:
    """Shrink each trace's value by the Wiener factor, variance / (variance + error^2).

    The error is measured from the disagreement of two interleaved halves of the record.
    """
    halves = np.arange(len(gradient)) // 2 % 2 == 0
    first, second = (
        gradient[half].sum(axis=0) / (curvature[half].sum(axis=0) + TINY)
        for half in (halves, ~halves)
    )
    weight = curvature.sum(axis=0) + TINY
    is_reliable = weight > 0.3 * median(weight)
    error = median(((first - second) ** 2 / 4 * weight)[is_reliable]) / _CHI_SQUARE_MEDIAN
    squares = np.minimum(values**2, 25 * median(values[is_reliable] ** 2))
    variance = np.mean((squares - error / weight)[is_reliable])
    if variance <= 0.5 * error / median(weight):
        return np.zeros_like(values)
    return np.asarray(values * variance * weight / (variance * weight + error))
