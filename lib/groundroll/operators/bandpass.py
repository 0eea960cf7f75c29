"""Zero-phase frequency filters. A response is a function of frequency in Hz."""

from collections.abc import Callable, Sequence

import numpy as np

from groundroll.gather import Array
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra

Response = Callable[[Array], Array]


def ramp(values: Array, zero: Array | float, one: Array | float) -> Array:
    """Run linearly from 0 at ``zero`` to 1 at ``one``, constant beyond; a step if they meet."""
    width = one - zero
    with np.errstate(over="ignore"):
        if not (width.all() if isinstance(width, np.ndarray) else width):
            slope = (values - zero) / np.where(width == 0, 1, width)
            return np.where(width == 0, values >= one, slope).clip(0, 1)
        return np.asarray(np.minimum(np.maximum((values - zero) / width, 0), 1))


def taper(values: Array, zero: Array | float, one: Array | float) -> Array:
    """Rise from 0 at ``zero`` to 1 at ``one`` along half a cosine, constant beyond."""
    return np.sin(0.5 * np.pi * ramp(values, zero, one)) ** 2


def ormsby(corners: Sequence[float]) -> Response:
    """Return the trapezoid through four rising corners, in Hz; two give a low-cut alone."""

    def response(frequencies: Array) -> Array:
        gain = ramp(frequencies, corners[0], corners[1])
        if len(corners) == 4:
            gain = gain * ramp(-frequencies, -corners[3], -corners[2])
        return gain

    return response


def butterworth(flo: float | None = None, fhi: float | None = None, poles: int = 6) -> Response:
    """Return a Butterworth filter run forwards and backwards: half amplitude at each corner.

        gain(f) = 1 / ((1 + (flo / f)^(2 poles)) (1 + (f / fhi)^(2 poles)))

    ``poles`` counts one direction, so the slope is 12 dB an octave for each.
    """

    def response(frequencies: Array) -> Array:
        gain = np.ones(np.shape(frequencies))
        with np.errstate(divide="ignore", over="ignore"):
            if flo:
                gain /= 1 + (flo / frequencies) ** (2 * poles)
            if fhi:
                gain /= 1 + (frequencies / fhi) ** (2 * poles)
        return gain

    return response


def apply_response(samples: Array, dt: float, response: Response, pad: int | None = None) -> Array:
    """Filter along the last axis, in the samples' own precision.

    ``pad`` zeros (by default half a trace) keep the filter's tails from wrapping round.
    """
    nsamples = samples.shape[-1]
    length = fast_length(nsamples + (nsamples // 2 if pad is None else pad))
    spectra = to_spectra(samples, length)
    spectra *= response(np.fft.rfftfreq(length, dt)).astype(spectra.dtype)
    return np.ascontiguousarray(from_spectra(spectra, length, nsamples))
