"""What the network is told of each band of each window: powers, and how neighbouring traces agree.

The first stage sees the data and their place. Later ones see the fit before. Constants centre each
feature on an ordinary record's, and bring it to a range of a few units.
"""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import BANDS, Bands, log_rays
from groundroll.methods.groundroll.engine import Tensor
from groundroll.methods.groundroll.fit import Fit
from groundroll.methods.groundroll.line import FAINTEST, GAIN_START, Line, earliness
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

FEATURES = 32
_DIP_TRACES = 2.0  # Over which dips are averaged.
_LAGS = (1, 2, 3, 5)  # Traces. Slow noise may agree with itself at one of them, but not at all.
_FLATNESS_TRACES = 8.0  # Over which that agreement is averaged.
_STACKED_TRACES = 5.0
_LOG_SCALE = 0.2


@dataclass(frozen=True)
class Features:
    channels: Tensor
    """(FEATURES, traces, frames, bands)"""
    dips: Tensor
    """Of the two dipping wavefields, as each trace's complex correlation with the one before."""


def of_data(line: Line, bands: Bands) -> Features:
    cells = bands.cells
    logs, near, far = _agreement(bands, cells, (1, 2))
    dip = smooth(near, _DIP_TRACES)
    # The phase from one frequency to the next says where in the window the energy lies.
    timing = bands.products(cells, np.roll(cells, 1, axis=-1))
    timing *= (np.arange(BANDS) > 0) / (np.abs(timing) + FAINTEST)
    powers = power(cells)
    weights = bands.coverage / (smooth(powers, 0.7, 0, 0.5) + line.level.spectrum)
    stack = smooth(weights * cells, _STACKED_TRACES)
    stack *= 1 / (smooth(weights, _STACKED_TRACES) + 1e-20)
    like_stack = bands.products(cells * (2 / (powers + power(stack) + FAINTEST)), stack)
    like_stack *= 1 / (bands.by_level @ bands.members + 1e-9)
    counts = bands.coverage * bands.frames
    of_trace = (counts * logs).sum(axis=1, keepdims=True) / (counts.sum(axis=1)[:, None] + 1e-3)
    channels = [
        *(logs, logs.mean(axis=-1, keepdims=True), of_trace, _log_power(bands, stack)),
        *_parts(near, far, dip, timing, like_stack),
        *(np.abs(dip), np.abs(near), np.abs(smooth(far, _DIP_TRACES)), _flatness(bands, cells)),
        *_of_place(line, bands),
    ]
    return Features(_stacked(bands, channels), np.array([dip, dip]))


def of_fit(fit: Fit, shifts: Tensor, rest: Tensor) -> Features:
    """``rest`` is all but the reflections, with the ``shifts`` that the fit found for statics."""
    bands, expectation, xp = fit.stage.bands, fit.stage.expectation, fit.stage.bands.engine.xp
    reflections, first_wavefield = fit.parts[:2]
    noise, cells = fit.expected_noise, fit.stage.cells * shifts
    log_rest, of_rest = _agreement(bands, rest)
    log_left, of_left = _agreement(bands, rest - first_wavefield * shifts)
    log_signal, of_signal = _agreement(bands, cells - noise * shifts)
    dips = xp.stack([bands.engine.along_line(part, _DIP_TRACES) for part in (of_rest, of_left)])
    # Whether the data ask for stronger reflections (real part), or later ones (imaginary).
    size = 2 / xp.sqrt((1 + fit.misfits) * (1 + fit.curvature))
    channels = [
        *(_log_power(bands, part) for part in (reflections, noise, first_wavefield)),
        *(log_rest, log_left, log_signal, *xp.abs(dips)),
        *_parts(of_rest, of_left, of_signal, *dips),
        *(bands.mean(size * part) for part in _parts(fit.gradient)),
        xp.log(bands.mean(fit.misfits) + 0.05) / 2,
        *(xp.log(expectation.amplitudes + 1e-3) / 3),
        *(expectation.kept - 0.5),
        _flatness(bands, cells),
        bands.coverage,
        _log_frequency(bands),
        _LOG_SCALE * bands.mean(xp.log(bands.quiet**2 + 1e-9)),
    ]
    return Features(_stacked(bands, channels), dips)


def _agreement(bands: Bands, cells: Tensor, lags: tuple[int, ...] = (1,)) -> list[Tensor]:
    """The logarithm of power; and the complex correlation with the trace each lag before."""
    xp = bands.engine.xp
    powers = bands.products(cells, cells).real + FAINTEST
    found, scale = [_LOG_SCALE * xp.log(powers)], 1 / xp.sqrt(powers)
    for lag in lags:
        products = bands.products(cells[lag:], cells[:-lag]) * (scale[lag:] * scale[:-lag])
        correlation = xp.concatenate([0 * scale[:lag], products])
        # Mirrored on one side, so that a wave from the source has the same sign on both.
        correlation.imag *= bands.sides
        found.append(correlation)
    return found


def _log_power(bands: Bands, cells: Tensor) -> Tensor:
    return _LOG_SCALE * bands.engine.xp.log(bands.products(cells, cells).real + FAINTEST)


def _flatness(bands: Bands, cells: Tensor) -> Tensor:
    """How far neighbouring traces are in phase: 0 by chance, and 2 for a flat event alone."""
    xp = bands.engine.xp
    phases = cells * (1 / xp.sqrt(power(cells) + 1e-12))
    before = xp.zeros_like(phases)
    for lag in _LAGS:
        before[lag:] += phases[:-lag]
    products = bands.products(phases, before).real / (bands.by_level @ bands.members + 1e-9)
    return bands.engine.along_line(products * (2 / len(_LAGS)), _FLATNESS_TRACES)


def _log_frequency(bands: Bands) -> Tensor:
    return bands.engine.xp.log(bands.band_frequencies / 20 + 0.15)


def _of_place(line: Line, bands: Bands) -> list[Array]:
    trend = np.log(line.level.trend)
    trend -= np.average(trend, weights=earliness(line.spectra.times))
    log_level = _LOG_SCALE * bands.mean(np.log(line.level.spectrum)[None])
    by_window = [
        log_rays(line) - np.log(800),
        np.log(np.clip(line.times, 0, 5) + GAIN_START),
        np.log(np.clip(line.distances, 10, 5000) / 500)[:, None] / 2,
        4 * (np.minimum(line.slopes, 1.2) - 0.8),
        _LOG_SCALE * np.clip(trend, -6, 6),
    ]
    return [
        *(values[..., None] for values in by_window),
        log_level,
        (bands.frames * log_level).sum(axis=1, keepdims=True),
        bands.coverage * bands.members.any(axis=0),
        _log_frequency(bands),
        # Images run on from one frame's last band to the next one's first; this marks the join.
        np.r_[1, np.zeros(BANDS - 2), -1],
        bands.sides / 2,
        np.log(np.clip(bands.steps * (line.gather.spacing or 1), 2, 400) / 30),
        np.log(bands.gains),
        np.ones(1),
    ]


def _parts(*channels: Tensor) -> list[Tensor]:
    return [part for channel in channels for part in (channel.real, channel.imag)]


def _stacked(bands: Bands, channels: list[Tensor]) -> Tensor:
    xp, shape = bands.engine.xp, channels[0].shape
    assert len(channels) == FEATURES
    stacked = xp.empty((FEATURES, *shape), dtype=xp.float32, device=channels[0].device)
    for index, part in enumerate(channels):
        stacked[index] = bands.engine.tensor(part)
    return stacked
