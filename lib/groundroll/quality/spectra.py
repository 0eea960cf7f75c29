"""Amplitude and f-k spectra of a gather."""

from collections.abc import Sequence

import numpy as np

from groundroll.gather import Array
from groundroll.operators.smoothing import running_mean

# Receivers far off the usual spacing must not ask for an endless grid.
_MOST_SLOTS_PER_TRACE = 8
_SMOOTHING = 0.06  # Of the median frequency: about 1 Hz in an exploration record.


def amplitude_spectrum(samples: Array, dt: float) -> tuple[Array, Array]:
    """Frequencies, and the rms over traces of their amplitudes, slightly smoothed."""
    length = max(samples.shape[1], 2)
    power = (np.abs(np.fft.rfft(samples.astype(np.float64), length)) ** 2).mean(axis=0)
    median = np.searchsorted(np.cumsum(power[1:]), power[1:].sum() / 2) + 1
    smooth = running_mean(power, round(_SMOOTHING * median), shrink=True)
    return np.fft.rfftfreq(length, dt), np.sqrt(np.maximum(smooth, 0))


def fk_spectrum(
    samples: Array, dt: float, positions: Array, lines: Sequence[Array]
) -> tuple[Array, Array, Array]:
    """Wavenumbers, frequencies, and amplitudes (wavenumbers, frequencies), rms over the lines.

    Each trace goes to the nearest point of a regular grid, so gaps in the spread stay gaps.
    A wave that travels towards greater positions has a positive wavenumber.
    """
    steps = np.concatenate([np.diff(np.unique(positions[traces])) for traces in lines])
    spacing = float(np.median(steps)) if steps.size else 1.0
    slots = [_slots(positions[traces], spacing) for traces in lines]
    width = 2 * max(max(int(slot.max()) + 1 for slot in slots), 64)
    length = max(samples.shape[1], 2)
    power = np.zeros((width, length // 2 + 1))
    for traces, slot in zip(lines, slots):
        count = slot.max() + 1
        # A taper on the outer tenths keeps the ends of the spread from streaking the spectrum.
        taper = np.minimum(np.minimum(slot + 1, count - slot) / (0.1 * count + 1), 1)
        weights = taper / np.bincount(slot)[slot]
        grid = np.zeros_like(power, complex)
        np.add.at(grid, slot, np.fft.rfft(samples[traces] * weights[:, None], length))
        power += np.abs(np.fft.ifft(grid, axis=0, norm="forward")) ** 2
    wavenumbers = np.fft.fftshift(np.fft.fftfreq(width, spacing))
    amplitudes = np.sqrt(np.fft.fftshift(power, axes=0) / len(lines))
    return wavenumbers, np.fft.rfftfreq(length, dt), amplitudes


def _slots(positions: Array, spacing: float) -> Array:
    """Each trace's number on a regular grid of this spacing, from 0."""
    order = np.argsort(positions, kind="stable")
    # Rounding each step, not each position, keeps a skid from shifting the rest of the line.
    steps = np.rint(np.diff(positions[order]) / spacing)
    if steps.sum() > _MOST_SLOTS_PER_TRACE * len(positions):
        steps = np.minimum(steps, _MOST_SLOTS_PER_TRACE)
    slots = np.empty(len(positions), int)
    slots[order] = np.r_[0, np.cumsum(steps)]
    return slots


def relative_decibels(amplitudes: Array, reference: float, floor: float = -200.0) -> Array:
    """20 log10(amplitudes / reference), and no less than ``floor``."""
    return 20 * np.log10(np.maximum(amplitudes / (reference or 1), 10 ** (floor / 20)))
