"""The network's outputs, as the variances, dips and shares that the Wiener solve expects.

A cell is the sum of four parts: flat reflections, two wavefields of any dip, and incoherent energy.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.features import Bands
from groundroll.methods.groundroll.network import CHANNELS, Backend, Tensor

_LARGEST_OUTPUT = 10.0  # Outputs are squeezed within this, so that no exponential overflows.
_MOST_CORRELATION = 0.9995  # Between neighbours; at 1 the solve would be singular.


@dataclass(frozen=True)
class Expectation:
    """What the network expects, as (..., traces, frames, bands)."""

    amplitudes: Tensor
    """Of the four parts, relative to the stage's references."""
    steps: Tensor
    """Real and imaginary parts of each wavefield's step from the trace before."""
    kept: Tensor
    """The share of each part but the first that is not source noise."""
    reflected: Tensor
    """The share of that which is not random noise either."""

    def as_arrays(self, backend: Backend) -> "Expectation":
        return Expectation(*map(backend.array, vars(self).values()))


@dataclass(frozen=True)
class Beliefs:
    """What the network makes of the result. The first two are log odds, (traces, frames)."""

    presence: Tensor
    """The share of reflections and first arrivals in all that is not source noise."""
    fidelity: Tensor
    """The share of the output's energy that follows the true signal."""
    level: Tensor
    """(traces, frames, bands): the log power of all but source noise, over the quiet level."""


def read_outputs(
    backend: Backend, outputs: Tensor, bands: Bands, dips: Array
) -> tuple[Expectation, Beliefs]:
    """``dips`` are the measured ones of the two dipping wavefields, as complex correlations."""
    xp, tensor = backend.xp, backend.tensor
    outputs = _LARGEST_OUTPUT * xp.tanh(outputs / _LARGEST_OUTPUT)
    named = {name: outputs[place] for name, place in CHANNELS.items()}
    # The factors on outputs set how fast each quantity learns; the weights depend on them.
    amplitudes = xp.exp(1.5 * named["amplitude"])
    kept, reflected = (1 / (1 + xp.exp(-2 * named[name])) for name in ("kept", "reflected"))

    # The flat reflections' step is correlation * exp(i phase). They have one residual delay at
    # all frequencies, and a turn in each band allows for the rest.
    correlation = _MOST_CORRELATION / (1 + xp.exp(1.5 * named["decay"]) * tensor(bands.steps))
    delay = named["delay"].mean(axis=-1, keepdims=True)
    phase = delay * tensor(bands.frequencies / 100) + 0.1 * named["turn"]

    # A dipping wavefield's step is z / sqrt(1 + |z|^2), where z = weight * dip + correction.
    weight = xp.exp(named["dip_weight"] / 2)
    real = weight * tensor(dips.real) + named["dip_real"]
    imaginary = weight * tensor(dips.imag) + named["dip_imaginary"]
    shrink = _MOST_CORRELATION / xp.sqrt(1 + real**2 + imaginary**2)

    real = xp.concatenate([correlation * xp.cos(phase), real * shrink])
    imaginary = xp.concatenate([correlation * xp.sin(phase), imaginary * shrink])
    steps = xp.stack([real, imaginary * tensor(bands.sides)])
    presence, fidelity = (3 * named[name][0].mean(axis=-1) for name in ("presence", "fidelity"))
    beliefs = Beliefs(presence, fidelity, 2 * named["level"][0])
    return Expectation(amplitudes, steps, kept, reflected), beliefs


def with_strength(expectation: Expectation, factor: float, random: bool) -> Expectation:
    """The noise's variances times ``factor``. What is to be removed is then outside ``kept``."""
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
    steps[:, 0] *= np.maximum(np.hypot(*steps[:, 0]), 1e-9) ** (1 / reach - 1)
    return replace(expectation, amplitudes=amplitudes, steps=steps)
