"""The rough model of the noise: a low-pass, a hyperbolic Radon mute, or the user's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.pefsep import PefOptions
from groundroll.methods.pefsep.gate import LOCAL, WIDE, Gate
from groundroll.methods.pefsep.layout import Layout
from groundroll.operators.bandpass import apply_response, butterworth
from groundroll.operators.fourier import to_cosines
from groundroll.operators.spectra import unit_peak

_POLES = 8  # Of the low-pass.
_BAND_ENERGY = 0.99  # The share of a given model's energy that sets fcut.
# A model is in phase if its least-squares scale is this much of its envelope's.
_MIN_IN_PHASE = 0.6


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A rough noise model and the reflections' power, as panels of a layout."""

    noise: Array
    signal_power: Array
    """The smooth variance of the reflections, which sets the level of every filter."""
    reach: Array | float
    """Where noise may be removed, from 0 to 1."""
    estimates: dict[str, Any]


def model_noise(
    gather: Gather, gate: Gate, layout: Layout, data: Array, options: PefOptions, fcut: float
) -> NoiseModel:
    """Make the noise model that the options ask for, or scale the user's to the data."""
    power = gate.signal_power
    estimates: dict[str, Any] = {}
    reach: Array | float = 1.0
    if (given := gather.companions.get("model")) is not None:
        noise = _scaled_to_data(layout, layout.panel(unit_peak(given)), data)
        # What an accurate model leaves is the best guide; a model out of phase leaves too much.
        power = np.minimum(layout.grid.mean((data - noise) ** 2, WIDE) + gate.silence, 2 * power)
    else:
        if options.noisemodel == "radon":
            residual, estimates = _without_hyperbolas(gather, fcut)
            noise = layout.panel(residual)
        else:
            lowpass = butterworth(fhi=fcut, poles=_POLES)
            noise = layout.panel(apply_response(gather.samples, gather.dt, lowpass))
        if options.gate:
            noise, reach = gate(noise), gate.cone
    return NoiseModel(noise, power, reach, estimates)


def band_of(model: Array, dt: float) -> float:
    """Return the frequency below which nearly all of a model's energy lies."""
    terms = to_cosines(unit_peak(model), model.shape[1])
    energy = np.cumsum((terms**2).sum(axis=0, dtype=np.float64))
    return float(np.searchsorted(energy, _BAND_ENERGY * energy[-1]) + 1) / (2 * len(energy) * dt)


def _scaled_to_data(layout: Layout, model: Array, data: Array) -> Array:
    """Scale a model to the data by least squares or, if they are out of phase, by envelopes."""
    modelled, recorded = (layout.grid.mean(x**2, LOCAL).astype(float) for x in (model, data))
    if not modelled.any():
        return model
    by_envelope = np.sqrt((modelled * recorded).sum() / (modelled**2).sum())
    by_samples = float(np.vdot(model, data) / np.vdot(model, model))
    is_in_phase = abs(by_samples) > _MIN_IN_PHASE * by_envelope
    return model * np.float32(by_samples if is_in_phase else by_envelope)


def _without_hyperbolas(gather: Gather, fcut: float) -> tuple[Array, dict[str, Any]]:
    """Return the low band less its reflections, as a sparse Radon panel models them."""
    # Imported here, so that the low-pass does not wait for their kernels.
    from groundroll.analysis.velocity import nmo_velocity
    from groundroll.methods.radonsep import RadonOptions
    from groundroll.methods.radonsep.hyperbolas import unexplained

    velocity, estimates = nmo_velocity(gather)
    return unexplained(gather, velocity, fcut, RadonOptions()), estimates
