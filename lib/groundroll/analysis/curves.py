"""Dispersion curves for inversion: each pick with its standard error, and its place on the line.

A ridge of the dispersion image only says where to look. Each pick is then measured afresh, as the
slope of phase against distance, on traces that are windowed about that one wave.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from groundroll.analysis.cone import cone_of
from groundroll.analysis.dispersion import find_modes, reduced
from groundroll.analysis.excess import Excess, can_show_a_cone
from groundroll.analysis.modes import Mode
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather, Scale

_FEWEST_TRACES = 8  # On one side of the source.
_FEWEST_PICKS = 5
_BANDWIDTH = 0.07  # Of the Gaussian band about a pick, as a share of its frequency.
_SMOOTHING = 0.15  # Of the curve that the window follows, likewise.
_PASSES = 3
_NEAR_FIELD = 0.5  # Wavelengths from the source, within which a surface wave has not formed.
_FEWEST_PERIODS = 6.0  # In the record. With fewer, its ends leak other frequencies into the band.
_SEARCH = 0.7  # How far a pass may move a wavenumber, in cycles over the spread.
# The stack's power over that of traces with random phases. The search alone can raise it to 5.
_LEAST_STACK_GAIN = 6.0
_PHASE_OVER_GROUP = (0.7, 3.0)  # Beyond these, a ridge has left its mode for something else.
_SOUND = (315.0, 360.0)  # m/s, in air from -25 to 50 degrees C.
_UNDISPERSED = 1.1  # Phase over group velocity. At the speed of sound, less is the air wave.
_LARGEST_ERROR = 0.1  # Of the velocity.
# Residuals cannot show another wave of nearly the same wavenumber. So two errors are added, in
# cycles over the spread: a fixed one, and one that is divided by the wavelengths in the spread.
# They were fitted to known answers; ``benchmarks/dispersion.py`` checks them on others.
_FIXED_ERROR, _LONG_WAVE_ERROR = 0.01, 0.1
# Where the scale's velocity is below this, in m/s, it may be that of the surface waves themselves.
_SLOW_SCALE, _P_OVER_SURFACE_WAVE = 600.0, 3.0


@dataclass(frozen=True)
class Curve(Mode):
    """One mode on one side of the source, in Hz, m/s and m."""

    errors: Array
    """The standard error of each velocity."""
    offsets: Array
    """The signed offset of the middle of the ground that each pick measures."""
    places: Array
    """(picks, 2): the x and y of that middle; NaN without coordinates."""
    number: int = 1
    """Strongest first, among the modes of its side."""
    component: int = 1

    def rows(self) -> Array:
        """For each pick: frequency, velocity, error, offset, x and y."""
        columns = self.frequencies, self.velocities, self.errors, self.offsets, self.places
        return np.column_stack(columns)


class _Pick(NamedTuple):
    wavenumber: float
    variance: float
    """Of the wavenumber, by the residuals."""
    stack_gain: float
    length: float
    """Of the even spread that would measure as the traces do that carry the wave."""
    middle: float
    weights: Array


def pick_curves(
    gather: Gather, source: tuple[float, float] | None = None, component: int = 1
) -> list[Curve]:
    """Measure the modes on each side of the source, whose x and y in m may be given.

    The gather is one component, with signed offsets. Those of negative offsets come first.
    """
    scales = [scale_of(gather)]
    if scales[0].velocity < _SLOW_SCALE:
        scales.append(Scale(scales[0].period, _P_OVER_SURFACE_WAVE * scales[0].velocity))
    curves = max(
        (_curves(replace(gather, scale=scale), source) for scale in scales),
        key=lambda found: sum(c.coherence * len(c.frequencies) for c in found if c.number == 1),
    )
    return [replace(curve, component=component) for curve in curves]


def _curves(gather: Gather, source: tuple[float, float] | None) -> list[Curve]:
    if not can_show_a_cone(gather):
        return []
    # A surface-wave survey may have no reflections under its waves at all.
    if not (cone := cone_of(Excess(gather, beneath=False))).found:
        return []
    curves = []
    for sign, is_on_side in ((-1, gather.offsets < 0), (1, gather.offsets >= 0)):
        traces = np.flatnonzero(is_on_side & gather.live)
        if len(traces) < _FEWEST_TRACES or not np.ptp(gather.offsets[traces]):
            continue
        side = gather.take(traces)
        modes, _ = find_modes(side, cone)
        if not modes:
            continue
        spread = _Side(reduced(side), sign, source)
        measured = filter(None, map(spread.curve, modes))
        curves += [replace(curve, number=number) for number, curve in enumerate(measured, 1)]
    return curves


class _Side:
    """The spectra of the traces on one side of the source."""

    def __init__(self, gather: Gather, sign: int, source: tuple[float, float] | None) -> None:
        self.sign, self.distances = sign, np.abs(gather.offsets)
        self.duration = gather.nsamples * gather.dt
        length = scipy.fft.next_fast_len(2 * gather.nsamples, real=True)
        self.frequencies = scipy.fft.rfftfreq(length, gather.dt)
        self.spectra = scipy.fft.rfft(gather.samples, length)
        self.trials = np.linspace(-_SEARCH, _SEARCH, 29) / np.ptp(self.distances)
        self.steering = np.exp(2j * np.pi * np.outer(self.trials, self.distances))
        self.source = np.array(source or (np.nan, np.nan), float)
        self.directions = np.tile([sign, 0.0], (gather.ntraces, 1))
        if gather.receivers is not None:
            self.directions = gather.receivers / np.maximum(self.distances, 1e-9)[:, None]

    def curve(self, mode: Mode) -> Curve | None:
        """None if too little of the ridge proves to be one wave."""
        frequencies = mode.frequencies
        wavenumbers = frequencies / mode.velocities
        weights = np.ones(len(frequencies))
        for _ in range(_PASSES):
            guides = _local_parabolas(frequencies, wavenumbers, weights)
            picks = [self._pick(*pair) for pair in zip(frequencies, guides)]
            wavenumbers = np.array([pick.wavenumber for pick in picks])
            weights = np.array([pick.stack_gain for pick in picks]) ** 2 + 1e-9
        variances, gains, lengths, middles = np.array([pick[1:5] for pick in picks]).T
        velocities = frequencies / np.maximum(wavenumbers, 1e-12)
        slopes = _local_parabolas(frequencies, wavenumbers, weights)[:, 1]
        phase_over_group = slopes * velocities
        is_air = (_SOUND[0] < velocities) & (velocities < _SOUND[1])
        kept = _longest_run(
            (gains > _LEAST_STACK_GAIN)
            & (wavenumbers * lengths > 1)
            & (frequencies * self.duration >= _FEWEST_PERIODS)
            & (variances < (_LARGEST_ERROR * wavenumbers) ** 2)
            & (_PHASE_OVER_GROUP[0] < phase_over_group)
            & (phase_over_group < _PHASE_OVER_GROUP[1])
            & ~(is_air & (phase_over_group < _UNDISPERSED))
        )
        if len(kept) < _FEWEST_PICKS:
            return None
        scatter = _scatter(frequencies[kept], wavenumbers[kept], weights[kept])
        cycles = wavenumbers[kept] * lengths[kept]
        unseen = np.hypot(_FIXED_ERROR, _LONG_WAVE_ERROR / cycles) / lengths[kept]
        errors = np.full(len(picks), np.inf)
        errors[kept] = np.sqrt(variances[kept] + scatter + unseen**2) / wavenumbers[kept]
        kept = np.flatnonzero(errors < _LARGEST_ERROR)
        if len(kept) < _FEWEST_PICKS:
            return None
        directions = np.array([picks[index].weights @ self.directions for index in kept])
        return Curve(
            frequencies[kept],
            velocities[kept],
            mode.frequency,
            mode.velocity,
            mode.coherence,
            errors=(errors * velocities)[kept],
            offsets=self.sign * middles[kept],
            places=self.source + middles[kept, None] * directions,
        )

    def _pick(self, frequency: float, guide: Array) -> _Pick:
        """Fit a u(x) exp(-2 pi i k x) to the wave, where u(x) is any slowly changing amplitude.

        The variance is the sandwich estimate, sum of (d r)^2 over (sum of a d^2)^2, where a and r
        are each trace's parts in and out of phase with the fit, and d is 2 pi times its distance
        from the middle.
        """
        distances, trials = self.distances, self.trials
        wave = self._windowed(frequency, guide)
        stacks = np.abs(self.steering @ wave)
        best = int(np.clip(stacks.argmax(), 1, len(trials) - 2))
        below, at, above = stacks[best - 1 : best + 2]
        step = np.clip((above - below) / (2 * max(2 * at - below - above, 1e-12)), -1, 1)
        shift = trials[best] + step * (trials[1] - trials[0])
        wave = wave * np.exp(2j * np.pi * shift * distances)
        stack = wave.sum()
        wave = wave * np.exp(-1j * np.angle(stack))

        weights = np.maximum(wave.real, 0) + 1e-12
        weights /= weights.sum()
        mean = weights @ distances
        apart = distances - mean
        spread = weights @ apart**2 + 1e-12
        curvature = max(float(wave.real @ apart**2), 1e-12)
        return _Pick(
            float(guide[0] + shift),
            float(np.sum((apart * wave.imag) ** 2) / (2 * np.pi * curvature) ** 2),
            float(abs(stack) ** 2 / (np.sum(np.abs(wave) ** 2) + 1e-12)),
            float(np.sqrt(12 * spread)),
            # A slope is an average over the ground between the traces, and this is its centroid.
            float(mean + weights @ apart**3 / (2 * spread)),
            weights,
        )

    def _windowed(self, frequency: float, guide: Array) -> Array:
        """Each trace's complex amplitude at one frequency, less the guide's phase.

        With the guide's dispersion taken out, the wave is one short pulse on all traces, and a
        Gaussian band is a Gaussian window about it. A trace that holds nothing else gives 1.
        """
        step = self.frequencies[1]
        width = max(_BANDWIDTH * frequency, step)
        band = np.flatnonzero(np.abs(self.frequencies - frequency) < 3 * width)
        apart = self.frequencies[band] - frequency
        gaussian = np.exp(-0.5 * (apart / width) ** 2)
        gaussian /= gaussian.sum()
        wavenumbers = guide[0] + guide[1] * apart + guide[2] * apart**2
        spectra = self.spectra[:, band]
        levels = np.sqrt(np.abs(spectra) ** 2 @ gaussian) + 1e-30
        formed = np.clip(guide[0] * self.distances / _NEAR_FIELD, 0, 1) ** 2
        flat = spectra * np.exp(2j * np.pi * np.outer(self.distances, wavenumbers))
        flat *= np.outer(formed / levels, gaussian)
        # The source's own delay is the time at which the pulse stacks best.
        envelope = np.abs(scipy.fft.ifft(flat.sum(axis=0), 8 * len(band)))
        delay = envelope.argmax() / (len(envelope) * step)
        return np.asarray(flat @ np.exp(2j * np.pi * apart * delay))


def _nearness(frequencies: Array) -> Array:
    """Gaussian weights between each two frequencies, wide enough to reach their neighbours."""
    widths = np.maximum(_SMOOTHING * frequencies, 1.2 * np.gradient(frequencies))
    return np.asarray(np.exp(-0.5 * ((frequencies - frequencies[:, None]) / widths[:, None]) ** 2))


def _local_parabolas(frequencies: Array, wavenumbers: Array, weights: Array) -> Array:
    """(frequencies, 3): at each, the wavenumber of a smooth curve, its slope, and half its bend."""
    return np.array(
        [
            np.polynomial.polynomial.polyfit(frequencies - centre, wavenumbers, 2, w=np.sqrt(near))
            for centre, near in zip(frequencies, _nearness(frequencies) * weights + 1e-12)
        ]
    )


def _scatter(frequencies: Array, wavenumbers: Array, weights: Array) -> Array:
    """The square of each wavenumber's distance from the smooth curve through the others.

    Those whose bands overlap its own share its error, and are left out where there are enough.
    """
    is_apart = np.abs(frequencies - frequencies[:, None]) > 1.5 * _BANDWIDTH * frequencies[:, None]
    is_apart[is_apart.sum(axis=1) < _FEWEST_PICKS] = True
    others = _local_parabolas(frequencies, wavenumbers, weights * is_apart)
    return np.asarray((wavenumbers - others[:, 0]) ** 2)


def _longest_run(is_good: Array) -> Array:
    """The indices of the most good picks that follow one another, with gaps of at most two."""
    good = np.flatnonzero(is_good)
    return max(np.split(good, np.flatnonzero(np.diff(good) > 3) + 1), key=len)
