"""The phase-shift dispersion image, and the modes that run through it."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather

_FAN_STEP = 1.4  # The ratio of one fan's group velocity to the next's.
# A mode's phase velocity lies between these multiples of its fan's group velocity. The fan
# fades out over one step, mostly beyond them, or the image would have a seam where it ends.
_PHASE_OVER_GROUP = (0.8, 2.2)
_FADE_BEYOND = 0.8
_MAX_FREQUENCIES = 96  # For speed.
_WAVELET_PERIODS = 3.2  # The length of the ground roll's wavelet, in periods of the scale.
_WATER_LEVEL = 0.01  # Of a trace's peak amplitude, in whitening its spectrum.
_FOLD_FLOOR = 4  # Added to the fold, so that fans with few traces do not look coherent.

_CHANCE_COHERENCE = 0.2  # A ridge gains only where it exceeds this.
_FLANK_WEIGHT = 0.7  # For the cells beside a crest, by which a ridge may pass.
# A ridge is a mode if it has this mean coherence, this many frequencies, and this ratio of its
# highest to its lowest.
_MIN_COHERENCE, _MIN_FREQUENCIES, _MIN_BANDWIDTH = 0.28, 4, 1.3
# A mode's half-width in wavenumber: these shares of the spread's resolution, plus of its own.
_WIDTH_IN_RESOLUTIONS, _RELATIVE_WIDTH = 1.6, 0.08
# The costs to a ridge of a step up in velocity, and of the square of the steps down.
_RISE_COST, _FALL_COST = 0.1, 0.001
# Phase over group velocity is 1 - d ln(c) / d ln(f), so a mode falls no faster than this slope. A
# ridge that does is hopping across the aliases of reflections, and pays as for a rise.
_STEEPEST_FALL = 1.5
# One that steps from alias to alias bends at a typical frequency by more than this share of its
# wavenumber, and by more than these resolutions.
_STAIR_BEND, _STAIR_RESOLUTIONS = 0.015, 2.0


@dataclass(frozen=True)
class DispersionImage:
    """How well a wave of each phase velocity and frequency fits the traces."""

    frequencies: Array
    velocities: Array
    """Rising phase velocities."""
    coherence: Array
    """(velocities, frequencies), 0 to 1: the share of the traces' amplitude in that wave."""
    spectrum: Array
    """Amplitude at each frequency, with every trace counting alike; its peak is 1."""
    aperture: float
    """The range of source-receiver distances, in m."""


def dispersion_image(gather: Gather, velocities: Array, fmax: float) -> DispersionImage:
    """Stack each side of the spread by phase shift, within fans of group velocity.

    With U the whitened spectra of the N traces, windowed about one fan's arrival times,

        coherence(c, f)^2 = (|sum of U exp(2 pi i f |x| / c)|^2 - sum of |U|^2) / N^2

    for the fan that gives most.

    The fans keep out aliases and reflections: both may share a wavenumber with a slow wave, but
    neither arrives when that wave would. The gather must hold live traces only.
    """
    distances = np.abs(gather.offsets)
    length = scipy.fft.next_fast_len(gather.nsamples, real=True)
    all_frequencies = scipy.fft.rfftfreq(length, gather.dt)
    count = max(2, int(np.searchsorted(all_frequencies, fmax, "right")))
    bins = np.arange(1, count, -(-count // _MAX_FREQUENCIES))
    frequencies = all_frequencies[bins]

    samples = gather.samples / np.abs(gather.samples).max(axis=1, keepdims=True)
    amplitudes = np.abs(scipy.fft.rfft(samples, length))
    spectrum = np.sqrt((amplitudes**2 / (amplitudes**2).sum(axis=1, keepdims=True)).mean(axis=0))
    padded = np.pad(amplitudes**2, ((0, 0), (2, 2)), "edge")
    levels = np.sqrt(sum(padded[:, bins + shift] for shift in range(5)) / 5)
    levels += _WATER_LEVEL * amplitudes.max(axis=1, keepdims=True)

    nfans = int(np.log(1.5 * velocities[-1] / velocities[0]) / np.log(_FAN_STEP)) + 1
    fans = velocities[-1] / _FAN_STEP ** np.arange(nfans)
    wavelet = _WAVELET_PERIODS * scale_of(gather).period
    times = gather.times.astype(np.float32)
    spectra = np.zeros((len(bins), gather.ntraces, nfans), np.complex64)
    present = np.zeros((gather.ntraces, nfans))
    for fan, velocity in enumerate(fans):
        arrivals = (distances / velocity).astype(np.float32)
        inside = np.flatnonzero(arrivals < times[-1])
        centres = arrivals[inside, None]
        # A trapezoid about the arrival, which widens with time as a dispersive train does.
        apart = np.abs(times - 1.05 * centres - wavelet / 2) / (0.4 * centres + 1.5 * wavelet)
        windowed = samples[inside] * np.clip(2.5 * (1 - apart), 0, 1)
        spectra[:, inside, fan] = (scipy.fft.rfft(windowed, length)[:, bins] / levels[inside]).T
        present[inside, fan] = 1

    power, weight = np.zeros((len(bins), len(velocities), nfans)), np.zeros(nfans)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        delays = (2 * np.pi * distances[side] / velocities[:, None]).astype(np.float32)
        phases = frequencies.astype(np.float32)[:, None, None] * delays
        steering = np.empty(phases.shape, np.complex64)
        steering.real, steering.imag = np.cos(phases), np.sin(phases)
        stacks = steering @ spectra[:, side]
        fold = present[side].sum(axis=0)
        # Less the power that traces of random phase would stack to.
        chance = (np.abs(spectra[:, side]) ** 2).sum(axis=1)[:, None]
        power += (stacks.real**2 + stacks.imag**2 - chance) / np.maximum(fold, 1)
        weight += fold
    ratios = velocities[:, None] / fans
    within = np.minimum(ratios / _PHASE_OVER_GROUP[0], _PHASE_OVER_GROUP[1] / ratios)
    fades = np.clip(_FADE_BEYOND + np.log(within) / np.log(_FAN_STEP), 0, 1)
    allowed = np.sin(np.pi / 2 * fades) ** 4  # Of power, so that coherence fades as a cosine.
    best = (power * allowed / (weight + _FOLD_FLOOR)).max(axis=-1).T
    return DispersionImage(
        frequencies,
        velocities,
        np.sqrt(np.clip(best, 0, 1)),
        spectrum[bins] / (spectrum[bins].max() or 1),
        float(np.ptp(distances)),
    )


@dataclass(frozen=True)
class Mode:
    """One dispersion curve, in Hz and m/s."""

    frequencies: Array
    velocities: Array
    """Phase velocity at each frequency."""
    frequency: float
    """Where the mode is strongest."""
    velocity: float
    """Phase velocity there."""
    coherence: float


def trace_modes(image: DispersionImage, ceiling: Array, spacing: float, most: int) -> list[Mode]:
    """Trace up to ``most`` ridges whose velocity does not rise with frequency, strongest first.

    ``ceiling`` is the fastest velocity allowed at each frequency. Aliases of flat events rise
    with frequency; those of a mode are blanked along with it.
    """
    wavenumbers = image.frequencies / image.velocities[:, None]
    resolution = 1 / max(image.aperture, 1e-9)
    # A wave longer than the spread has no velocity that the spread can measure.
    usable = (image.velocities[:, None] <= ceiling) & (wavenumbers > resolution)
    padded = np.pad(image.coherence, ((1, 1), (0, 0)), constant_values=1)
    crest = (image.coherence >= padded[:-2]) & (image.coherence >= padded[2:])
    beside = crest | np.roll(crest, 1, axis=0) | np.roll(crest, -1, axis=0)
    coherence = image.coherence * usable * np.where(crest, 1, _FLANK_WEIGHT * beside)
    emphasis = np.sqrt(image.spectrum)
    row_step = np.log(image.velocities[1] / image.velocities[0])
    steepest = _STEEPEST_FALL * np.diff(np.log(image.frequencies)) / row_step
    modes: list[Mode] = []
    for _ in range(most):
        rows, columns = _best_ridge((coherence - _CHANCE_COHERENCE) * emphasis, steepest)
        along = coherence[rows, columns]
        frequencies = image.frequencies[columns]
        is_narrow = (
            len(rows) < _MIN_FREQUENCIES or frequencies[-1] < _MIN_BANDWIDTH * frequencies[0]
        )
        if is_narrow or along.mean() < _MIN_COHERENCE:
            break
        velocities = _crest_velocities(image, rows, columns)
        if _is_staircase(frequencies / velocities, resolution):
            break
        strength = (along * image.spectrum[columns]) ** 2
        middle = np.searchsorted(np.cumsum(strength), strength.sum() / 2)
        modes.append(
            Mode(
                frequencies,
                velocities,
                float(frequencies[middle]),
                float(velocities[middle]),
                float(along.mean()),
            )
        )
        # Blank the mode's wavenumbers, and their aliases at multiples of 1 / spacing.
        ridge = image.frequencies / np.interp(image.frequencies, frequencies, velocities)
        apart = wavenumbers - ridge
        if spacing > 0:
            apart = (apart + 0.5 / spacing) % (1 / spacing) - 0.5 / spacing
        coherence[np.abs(apart) < _WIDTH_IN_RESOLUTIONS * resolution + _RELATIVE_WIDTH * ridge] = 0
    return modes


def _is_staircase(wavenumbers: Array, resolution: float) -> bool:
    allowed = np.maximum(_STAIR_BEND * wavenumbers[1:-1], _STAIR_RESOLUTIONS * resolution)
    return bool(np.median(np.abs(np.diff(wavenumbers, 2)) / allowed) > 1)


def _best_ridge(gains: Array, steepest: Array) -> tuple[Array, Array]:
    """Return the rows and columns of the run with the greatest sum, by dynamic programming.

    It may start and end anywhere. ``steepest`` is the rows that it may fall after each column.
    """
    nrows, ncolumns = gains.shape
    falls = np.arange(-1, 9)  # Rows, from one column to the next.
    costs = np.where(falls < 0, _RISE_COST, _FALL_COST * falls**2)
    costs = costs + _RISE_COST * np.maximum(falls - np.maximum(steepest, 1)[:, None], 0)
    sources = np.clip(np.arange(nrows)[:, None] + falls, 0, nrows - 1)
    totals = gains.copy()
    came_from = np.full(gains.shape, -1)
    for column in range(1, ncolumns):
        options = totals[sources, column - 1] - costs[column - 1]
        best = options.max(axis=1)
        totals[:, column] += np.maximum(best, 0)
        came_from[:, column] = np.where(best > 0, sources[np.arange(nrows), options.argmax(1)], -1)
    row, last = np.unravel_index(totals.argmax(), totals.shape)
    rows = [row]
    while came_from[rows[-1], last - len(rows) + 1] >= 0:
        rows.append(came_from[rows[-1], last - len(rows) + 1])
    return np.array(rows[::-1]), np.arange(last - len(rows) + 1, last + 1)


def _crest_velocities(image: DispersionImage, rows: Array, columns: Array) -> Array:
    """Return the crests' velocities between grid points, by a parabola through three."""
    rows = np.clip(rows, 1, len(image.velocities) - 2)
    below, at, above = (image.coherence[rows + step, columns] for step in (-1, 0, 1))
    shift = np.clip((above - below) / (2 * np.maximum(2 * at - below - above, 1e-6)), -1, 1)
    return np.interp(rows + shift, np.arange(len(image.velocities)), image.velocities)
