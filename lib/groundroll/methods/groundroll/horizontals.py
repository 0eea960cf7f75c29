"""What the horizontal components add to the vertical's separation.

A Rayleigh wave moves the ground in an ellipse, so its vertical motion is a filtered copy of its
horizontal motion. That copy also holds Love and converted waves, and is never subtracted as it
is. It settles what the vertical alone cannot: how much of a flat event is ground roll.
"""

from collections.abc import Sequence

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.fit import LEAST_INCOHERENCE, Fit
from groundroll.methods.groundroll.line import HIGHEST, WINDOW, Line
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, Spectra, power
from groundroll.operators.wiener import wiener_split

_NEARBY = (1.0, 0.7, 0.7)  # Traces, frames and frequencies over which powers are averaged.
_WIDELY = (30.0, 8.0, 3.0)
_BAND = 2.4  # Frequencies over which a station's filter is smooth.
_REWEIGHTINGS = 3
_DOUBT = 8.0  # On the fit's own idea of its error, which is too small.
_COHERENT = 0.7  # The share of the copy's error that dips as the ground roll does.
_IGNORED, _TRUSTED = 12.0, 18.0  # dB of the noise that the copy explains.


def refine_noise(line: Line, fit: Fit, kept: Array, horizontals: Sequence[Array]) -> Array:
    """The fit's noise, less the flat events in it that the horizontals did not record."""
    stage, noise = fit.stage, fit.noise(kept)
    copy = copy_of_noise(line.gather, line.restore(noise * stage.unsteering), horizontals)
    misfit = noise - line.cells_of(copy) * stage.steering
    local = (power(misfit) + smooth(power(misfit), *_NEARBY)) / 2

    doubt, waves = _DOUBT * fit.uncertainty(kept), fit.deviations[1:] ** 2
    shares = _COHERENT * waves / (waves.sum(axis=0) + fit.incoherent)
    incoherent = local * (1 - shares.sum(axis=0)) + LEAST_INCOHERENCE * doubt + np.float32(1e-9)
    flat = wiener_split(misfit, np.sqrt([doubt, *(local * shares)]), fit.steps, incoherent)[1][0]

    # Judged widely, and by the loud cells: here and there any copy fits by chance.
    of_noise, left = (smooth(power(cells), *_NEARBY) + 1e-12 for cells in (noise, misfit - flat))
    loud = of_noise / (of_noise + 10 * line.level.spectrum)
    explained = smooth(loud * np.log10(of_noise / left), *_WIDELY) / (smooth(loud, *_WIDELY) + 1e-6)
    trust = (10 * explained - _IGNORED) / (_TRUSTED - _IGNORED)
    return np.asarray(noise - flat * np.clip(trust, 0, 1))


def copy_of_noise(vertical: Gather, noise: Array, horizontals: Sequence[Array]) -> Array:
    """The horizontals, filtered to match ``noise``, a first estimate of the vertical's.

    Each station has filters of its own, which allow for its azimuth, polarity and coupling.
    """
    spectra = Spectra(vertical, 2 * WINDOW, HIGHEST)
    target, signal = spectra.forward(noise), spectra.forward(vertical.samples - noise)
    of_noise, of_signal = (smooth(power(cells), *_NEARBY) + TINY for cells in (target, signal))
    sensors = np.stack([spectra.forward(samples * vertical.recorded) for samples in horizontals])
    for cells in sensors:
        # A tilted sensor, or an oblique ray, puts some of the reflections on a horizontal.
        weights = 1 / (smooth(power(cells), *_NEARBY) + 0.01 * of_noise + 1e-6 * of_signal)
        pull, stiffness = (weights * (part * signal.conj()).real for part in (cells, signal))
        cells -= signal * (pull.sum(axis=(1, 2)) / (stiffness.sum(axis=(1, 2)) + 1))[:, None, None]

    misfit = 0.03 * power(target)
    for _ in range(_REWEIGHTINGS):
        misfit = smooth(misfit, *_NEARBY)
        scale = (
            of_noise / (of_noise + 3 * of_signal) / np.sqrt(misfit + 1e-8 * misfit.mean() + TINY)
        )
        copy = np.einsum("xfi,ixtf->xtf", _filters(sensors * scale, target * scale), sensors)
        misfit = power(target - copy) + 3e-4 * power(target)
    return spectra.inverse(copy)


def _filters(sensors: Array, target: Array) -> Array:
    """(stations, frequencies, sensors), by damped least squares."""
    normal = np.einsum("ixtf,jxtf->xfij", sensors.conj(), sensors)
    pull = np.einsum("ixtf,xtf->xfi", sensors.conj(), target)
    normal, pull = (smooth(sums, 0, _BAND) for sums in (normal, pull))
    damping = 1e-4 * np.einsum("xfii->xf", normal).real + 1e-3
    normal = normal + damping[..., None, None] * np.eye(len(sensors))
    return np.linalg.solve(normal, pull[..., None])[..., 0].astype(np.complex64)
