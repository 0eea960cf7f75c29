"""Whether a gather is orderly enough for reflections to be rebuilt under the noise."""

import numpy as np
from scipy import fft

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.spectra import TINY, power, smooth, time_scale

_NEIGHBOURS = 8
_TRACES_POOLED = 12
_BAND_POOLED = 4.0
_PROMISING_DB = -7.0
_EXPLAINED_DB = -13.5
_PREDICTABLE_DB = -18.5
_SLOW_CONE = 1600.0


def unexplained_decibels(lines: list[Line], models: list[Array]) -> tuple[float, float]:
    """What the model leaves, beyond ambient noise, relative to the data.

    First over the best quarter of the record, then where the modelled reflections are.
    """
    left, modelled = [], []
    for line, model in zip(lines, models):
        band = line.band(15, 60)
        rest, fitted = (
            smooth(power(line.forward(part)[:, band]).sum(axis=1), 0, 2)
            for part in (line.gather.samples - model, model)
        )
        recorded = line.coverage > 0.8
        inside = recorded & (line.rays() < 1500)
        if inside.any():
            beyond = np.maximum(rest - 1.3 * np.quantile(rest[recorded], 0.05), 0.01 * rest)
            left.append((beyond / (rest + fitted + TINY))[inside])
            modelled.append(fitted[inside] + TINY)
    if not left:
        return 0.0, 0.0
    decibels = 10 * np.log10(np.concatenate(left, dtype=float) + 1e-6)
    weighted = np.quantile(decibels, 0.25, weights=np.concatenate(modelled), method="inverted_cdf")
    return float(np.quantile(decibels, 0.25)), float(weighted)


def unpredictable_decibels(gather: Gather) -> float:
    """The error in interpolating a trace from its neighbours, at the best tenth of frequencies.

    Statics, coupling and scattering keep this high, whatever waves the record holds.
    """
    times, scale = np.maximum(gather.times, 0), time_scale(gather)
    gain = times * ramp(4 * (1 - times / max(times[-1], gather.dt)))
    frequencies = fft.rfftfreq(gather.nsamples, gather.dt) * scale
    band = (frequencies > 4) & (frequencies < 60)
    pooled = max(round(_BAND_POOLED * gather.nsamples * gather.dt / scale), 8)
    if gather.ntraces < _NEIGHBOURS + _TRACES_POOLED or band.sum() < pooled:
        return 0.0
    spectra = fft.rfft(gather.samples * gain)[:, band].T
    rows = np.lib.stride_tricks.sliding_window_view(spectra, _NEIGHBOURS + 1, axis=1)
    bands, groups = len(rows) // pooled, rows.shape[1] // _TRACES_POOLED
    rows = rows[: bands * pooled, : groups * _TRACES_POOLED]
    rows = rows.reshape(bands, pooled, groups, _TRACES_POOLED, -1).swapaxes(1, 2)
    rows = rows.reshape(bands, groups, -1, _NEIGHBOURS + 1)
    covariance = rows.conj().swapaxes(-1, -2) @ rows
    middle = _NEIGHBOURS // 2
    powers = covariance[..., middle, middle].real
    strong = powers > 0.01 * powers.max(axis=0) + TINY
    if not strong.any():
        return 0.0
    normalised = covariance[strong] / powers[strong, None, None] + 1e-7 * np.eye(_NEIGHBOURS + 1)
    errors = 1 / np.linalg.inv(normalised)[:, middle, middle].real
    return float(10 * np.log10(np.quantile(errors, 0.1)))


def is_promising(best_quarter: float) -> bool:
    return best_quarter < _PROMISING_DB


def trust_in_model(best_quarter: float, at_reflections: float) -> float:
    """From 0 to 1 as the two measures together pass what any field record tried has reached."""
    combined = ramp((_EXPLAINED_DB - best_quarter - 0.3 * at_reflections) / 1.5)
    return float(combined * ramp(_PROMISING_DB - best_quarter))


def trust_in_wavefield(unpredictable: float, cone: float) -> float:
    """Only a slow ``cone`` shows that what is predictable is ground roll, and not reflections."""
    return float(ramp((_PREDICTABLE_DB - unpredictable) / 2.5) * ramp((_SLOW_CONE - cone) / 300))
