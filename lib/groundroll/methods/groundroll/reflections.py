"""The reflections' model, fitted through the noise.

In each flattened time-frequency cell, the reflections are a few polynomials across the spread
times the wavelet's stretched spectrum, and the noise has its own variance on each trace. The
variances of both are learned by turns, so clean traces come to speak for noisy ones.
"""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.alignment import Alignment, align_remainder
from groundroll.methods.groundroll.precision import Precision
from groundroll.methods.groundroll.spectra import (
    TINY,
    Spectra,
    lowpass,
    power,
    quiet_level,
    smooth,
)

_WINDOW = 0.256
_LONG_WINDOW = 0.8
_LOW_CORNER = 6.0
_HIGHEST = 100.0
_PASSES = 6
_PLAIN_PASSES = 3
_TERMS, _TERMS_3D = 12, 20
_ORDER_DECAY = 3.0
_LARGEST_STRETCH = 2.5
_MOST_CROSSING_FAMILIES = 2
_WORTHWHILE_DB = 0.7
_STIFF_TERMS = 2


class Family:
    """Reflections that one alignment flattens."""

    def __init__(self, alignment: Alignment) -> None:
        self.alignment = alignment
        self._gather = alignment.gather
        self._moveout = alignment.moveout()
        self._gains = alignment.gains.astype(np.float32)[:, None]
        self._basis = _polynomials(alignment.coordinates)
        slopes = np.gradient(alignment.traveltimes(), self._gather.dt, axis=1)
        self._stretch = (1 / np.clip(slopes, 1 / _LARGEST_STRETCH, 1.2)).astype(np.float32)

    def fit(self, samples: Array, nterms: int | None = None) -> Array:
        """Long windows first tell the lowest frequencies from noise that is smooth across."""
        gather = self._gather
        spectra = Spectra(gather, _WINDOW, _HIGHEST)
        rough = self._fit_in(Spectra(gather, _LONG_WINDOW, _HIGHEST / 2), samples, nterms)
        low_noise = lowpass(samples - rough, gather.dt, _LOW_CORNER / spectra.scale)
        return self._fit_in(spectra, samples - low_noise * gather.recorded, nterms)

    def _fit_in(self, spectra: Spectra, samples: Array, nterms: int | None) -> Array:
        flat = self._moveout.flatten(samples) / self._gains
        recorded = self._moveout.flatten(self._gather.recorded.astype(np.float32)) > 0.5
        # A trace's silence before its first arrival is data; a mute that others outlast is too,
        # but the learned variances discount it. Only the record's end and dead traces are unknown.
        recorded |= np.maximum.accumulate(recorded[:, ::-1], axis=1)[:, ::-1]
        usable = (recorded & self._moveout.flat_valid)[:, spectra.nearest_samples].T
        # Each frame takes the stretch where its reflections are.
        weight = np.quantile(smooth(flat**2, 0, 3), 0.3, axis=0) + TINY
        width = spectra.transform.length / 5
        stretch = smooth(self._stretch * weight, 0, width) / smooth(weight, width)
        stretch = stretch[:, spectra.nearest_samples].T[:, None, :]
        fitted = _learn(spectra.forward(flat), usable, stretch, self._basis[:, :nterms], spectra)
        return self._moveout.model(spectra.inverse(fitted) * self._gains) * self._gather.recorded


def add_crossing(gather: Gather, first: Family, model: Array) -> Array:
    """Add reflections of other dips for as long as they explain the quieter traces better."""
    # With few terms, a family cannot bend to follow part of another's reflection.
    families, parts = [first], [first.fit(gather.samples, _STIFF_TERMS)]
    misfit = _quiet_misfit(gather, gather.samples - model)
    for _ in range(_MOST_CROSSING_FAMILIES):
        remainder = gather.samples - np.sum(parts, axis=0)
        family = Family(align_remainder(remainder, first.alignment))
        part = family.fit(remainder, _STIFF_TERMS)
        before, misfit = misfit, _quiet_misfit(gather, remainder - part)
        if np.mean(np.sort(before - misfit)[-max(len(misfit) // 8, 1) :]) < _WORTHWHILE_DB:
            break
        families.append(family)
        parts.append(part)
    if len(parts) == 1:
        return model
    for nterms in (_STIFF_TERMS, None):
        for index, family in enumerate(families):
            alone = gather.samples - np.sum(parts, axis=0) + parts[index]
            parts[index] = family.fit(alone, nterms)
    return np.asarray(np.sum(parts, axis=0))


def _quiet_misfit(gather: Gather, remainder: Array) -> Array:
    """Each frame's mean level in dB, in which loud noise counts no more than anything else."""
    spectra = Spectra(gather, _WINDOW, 60.0)
    powers = smooth(power(spectra.forward(remainder)[:, spectra.band(10, 60)]), 0, 0.7)
    return np.asarray(10 * np.log10(powers[..., gather.live] + TINY).mean(axis=(1, 2)))


def _polynomials(coordinates: Array) -> Array:
    """(traces, terms): orthogonal across the spread, smoothest first, each of unit power."""
    extent = np.ptp(coordinates, axis=0)
    angles = np.arccos(
        np.clip(2 * (coordinates - coordinates.min(axis=0)) / np.maximum(extent, 1e-9) - 1, -1, 1)
    )
    distinct = [len(np.unique(np.round(angle, 1))) for angle in angles.T]
    count = min(_TERMS_3D if extent[1] else _TERMS, max(len(coordinates) // 3, 1))
    orders = np.indices([min(count, limit) for limit in distinct]).reshape(2, -1).T
    roughness = np.hypot(*(orders / np.maximum(extent, 1e-9)).T)
    orders = orders[np.argsort(roughness, kind="stable")[:count]]
    terms = np.cos(angles[:, None, :] * orders).prod(axis=-1)
    return np.asarray(np.linalg.qr(terms)[0] * np.sqrt(len(terms)), dtype=np.float32)


def _learn(cells: Array, usable: Array, stretch: Array, basis: Array, spectra: Spectra) -> Array:
    """The posterior mean of the reflections, after learning the variances.

    The prior variance of a coefficient is ``by_time[frame, term] * by_frequency[frequency, term]``,
    so frequencies above the ground roll set the level of those inside it.
    """
    nframes, nfrequencies, _ = cells.shape
    nterms, bins = basis.shape[1], np.arange(nfrequencies)
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    powers = smooth(power(cells), 0.5, 0.7)
    level = quiet_level(powers, usable, 0.35)[..., None]
    floor = 1e-5 * level.max() + 1e-9 * powers.max() + TINY
    level += floor
    by_time = level[:, spectra.band(20, 80)].mean(axis=1, keepdims=True)
    wavelet = np.quantile(level / by_time, 0.25, axis=0)[:, 0]
    wavelet *= np.minimum((spectra.frequencies * spectra.scale + 0.5) / 8, 1) ** 2
    by_time = by_time * 2 / (1 + np.arange(nterms)) ** _ORDER_DECAY
    by_frequency = np.ones((1, nfrequencies, nterms))
    noise = powers + 0.3 * level
    ambient = np.quantile(powers, 0.1, axis=(0, 2))[:, None]
    stretched_bins = bins[:, None] * stretch
    fitted = np.zeros_like(cells)
    for step in range(_PASSES):
        shape = np.sqrt(np.interp(stretched_bins, bins, wavelet).astype(np.float32)) * stretch
        deviation = np.sqrt(by_time * by_frequency)
        outer = deviation[..., :, None] * deviation[..., None, :]
        weights = (usable[:, None, :] / noise).astype(np.float32)
        precision = Precision([weights])
        if step >= _PLAIN_PASSES:
            expected = shape**2 * (deviation**2).sum(axis=-1, keepdims=True).astype(np.float32)
            dominance = noise / (noise + expected + 3 * ambient)
            precision = Precision.predictive(cells - fitted, weights, dominance.astype(np.float32))
        normal = precision.project(shape, basis) * outer
        # In units of the prior. The slight loading outweighs float32's rounding of the products.
        loading = 1 + 1e-5 * np.abs(normal).max(axis=(-1, -2), keepdims=True)
        posterior = np.linalg.inv(normal + loading * np.eye(nterms))
        right = deviation * ((shape * precision.apply(cells)) @ basis)
        scores = (posterior @ right[..., None])[..., 0]
        posterior = posterior.real
        fitted = shape * ((deviation * scores).astype(np.complex64) @ basis.T)
        doubt = (posterior * outer).reshape(nframes, nfrequencies, -1).astype(np.float32)
        noise = smooth(power(cells - fitted) + shape**2 * np.abs(doubt @ products.T), 0.4, 0.4)
        noise = np.maximum(noise, smooth(noise, 0, 0, 1)) + 3 * floor

        # MacKay's update, factor by factor: found power over the share that the data determine.
        found, share = power(scores), np.maximum(1 - np.diagonal(posterior, 0, -2, -1), 0)
        change = _ratio(found[..., 0].sum(axis=0), share[..., 0].sum(axis=0))
        wavelet *= change
        found /= change[:, None]
        width = 20 * spectra.transform.length / spectra.transform.hop * spectra.hop / spectra.scale
        change = _ratio(smooth(found.sum(axis=0), width), smooth(share.sum(axis=0), width))
        by_frequency *= change
        found /= change
        by_time *= _ratio(smooth(found.sum(axis=1), 0.4), smooth(share.sum(axis=1), 0.4))[:, None]
    return np.asarray(fitted)


def _ratio(found: Array, share: Array) -> Array:
    return np.asarray((found + 0.01) / (share + 0.01))
