"""The network's outputs, as the variances, dips and shares that the Wiener solve expects.

A cell is the sum of four parts: flat reflections, two wavefields of any dip, and incoherent energy.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import BANDS, Bands, times_matrix
from groundroll.methods.groundroll.engine import Tensor

_CHANNELS = {
    "amplitude": 4,  # Of the flat reflections, two dipping wavefields, and the rest.
    "kept": 3,  # The share of the last three that is not source noise,
    "reflected": 3,  # and the share of that which is not random noise.
    "decay": 1,  # Of the flat reflections' correlation along the line.
    "turn": 1,  # Their change of phase from trace to trace, in each band,
    "delay": 1,  # and their delay, in all bands.
    "dip_weight": 2,  # How far each dipping wavefield follows the measured dip,
    "dip_real": 2,  # and what it adds to that.
    "dip_imaginary": 2,
    "presence": 1,  # See ``Beliefs``.
    "fidelity": 1,
    "level": 1,
}
OUTPUTS = sum(_CHANNELS.values())
_MOST_CORRELATION = 0.9995  # Between neighbours; at 1 the solve would be singular.


@dataclass(frozen=True)
class Expectation:
    """What the network expects, as (..., traces, frames, bands)."""

    amplitudes: Tensor
    """Of the four parts, relative to the stage's ``quiet`` and ``local``."""
    steps: Tensor
    """Real and imaginary parts of each wavefield's step from the trace before."""
    kept: Tensor
    """The share of each part but the first that is not source noise."""
    reflected: Tensor
    """The share of that which is not random noise either."""


@dataclass(frozen=True)
class Beliefs:
    """What the network makes of the result. The first two are log odds, (traces, frames)."""

    presence: Tensor
    """The share of reflections and first arrivals in all that is not source noise."""
    fidelity: Tensor
    """The share of the output's energy that follows the true signal."""
    level: Tensor
    """(traces, frames, bands): the log power of all but source noise, over the quiet level."""


def read_outputs(outputs: Tensor, bands: Bands, dips: Tensor) -> tuple[Expectation, Beliefs]:
    """``dips`` are the measured ones of the two dipping wavefields, as complex correlations."""
    xp = bands.engine.xp
    named = dict(zip(_CHANNELS, bands.engine.pieces(outputs, list(_CHANNELS.values()))))
    # The factors on outputs set how fast each quantity learns; the weights depend on them.
    amplitudes = xp.exp(1.5 * named["amplitude"])
    kept, reflected = (0.5 + 0.5 * xp.tanh(named[name]) for name in ("kept", "reflected"))

    # The flat reflections' step is correlation * exp(i phase). They have one residual delay at
    # all frequencies, and a turn in each band allows for the rest.
    correlation = _MOST_CORRELATION / (1 + xp.exp(1.5 * named["decay"]) * bands.steps)
    phase = _band_mean(bands, named["delay"]) * (bands.band_frequencies / 100) + 0.1 * named["turn"]

    # A dipping wavefield's step is z / sqrt(1 + |z|^2), where z = weight * dip + correction.
    weight = xp.exp(named["dip_weight"] / 2)
    real = weight * dips.real + named["dip_real"]
    imaginary = weight * dips.imag + named["dip_imaginary"]
    shrink = _MOST_CORRELATION / xp.sqrt(1 + real**2 + imaginary**2)

    real = xp.concatenate([correlation * xp.cos(phase), real * shrink])
    imaginary = xp.concatenate([correlation * xp.sin(phase), imaginary * shrink])
    steps = xp.stack([real, imaginary * bands.sides])
    presence, fidelity = (
        3 * _band_mean(bands, named[k])[0, ..., 0] for k in ("presence", "fidelity")
    )
    beliefs = Beliefs(presence, fidelity, 2 * named["level"][0])
    return Expectation(amplitudes, steps, kept, reflected), beliefs


def share_of(log_odds: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))


def _band_mean(bands: Bands, values: Tensor) -> Tensor:
    return times_matrix(values, bands.engine.xp.ones_like(bands.members[:1].T) / BANDS)


def with_strength(expectation: Expectation, factor: float, random: bool) -> Expectation:
    """The noise's variances times ``factor``. What is to be removed is then outside ``kept``."""
    if factor == 1 and not random:
        return expectation
    kept = expectation.kept * expectation.reflected if random else expectation.kept
    total = kept + np.float32(factor) * (1 - kept)
    amplitudes = expectation.amplitudes.copy()
    amplitudes[1:] *= np.sqrt(total)
    return replace(expectation, amplitudes=amplitudes, kept=kept / (total + np.float32(1e-30)))


def with_reach(expectation: Expectation, reach: Array) -> Expectation:
    """Flat reflections that carry ``reach`` times as far under the noise.

    Their variance grows as much, so they still differ by the same amount from trace to trace.
    """
    amplitudes, steps = expectation.amplitudes.copy(), expectation.steps.copy()
    amplitudes[0] *= np.sqrt(reach)
    steps[:, 0] *= np.maximum((steps[:, 0] ** 2).sum(axis=0), 1e-18) ** ((1 / reach - 1) / 2)
    return replace(expectation, amplitudes=amplitudes, steps=steps)
