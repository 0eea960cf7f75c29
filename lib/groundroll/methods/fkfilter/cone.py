"""The fan turned about the frequency axis: a cone in f-kx-ky, for the patch of a 3-D shot."""

import numpy as np

from groundroll.errors import DataError
from groundroll.gather import Array, Gather
from groundroll.geometry.patch import Patch
from groundroll.methods.confinement import below
from groundroll.operators.bandpass import taper
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra

_LEAST_FILLED = 0.1  # Of the grid's places.


def slow_cone(
    samples: Array,
    gather: Gather,
    patch: Patch,
    velocities: tuple[float, float],
    fcut: float | None,
) -> Array:
    """Return what crosses the patch slowly, in any direction: ``sqrt(kx^2 + ky^2) > f / v``.

    The taper runs in slowness from the first velocity, which passes, to the second.
    """
    from scipy import fft, ndimage  # Slow to import, and a line's fan does without.

    shape = patch.stations.max() + 1, patch.rows.max() + 1
    if gather.live.sum() < _LEAST_FILLED * shape[0] * shape[1]:
        raise DataError("a shot's receivers are too far from a grid for kxky=y; leave it out")
    # A place with no live trace takes the nearest one, which a flat event hardly notices.
    traces, live = np.full(shape, -1), np.flatnonzero(gather.live)
    traces[patch.stations[live], patch.rows[live]] = live
    traces = traces[*ndimage.distance_transform_edt(traces < 0, patch.spacings, False, True)]

    length = fast_length(3 * gather.nsamples // 2)
    frequencies = np.fft.rfftfreq(length, gather.dt)
    kx, ky = (np.arange(count) / (2 * count * step) for count, step in zip(shape, patch.spacings))
    # Cosine transforms mirror the patch, so its edges do not ring.
    spectra = fft.dctn(to_spectra(samples, length)[traces], axes=(0, 1), overwrite_x=True)
    band = below(fcut)(frequencies) if fcut else 1
    for row, wavenumber in zip(spectra, kx):
        slowness = np.hypot(wavenumber, ky)[:, None] / np.maximum(frequencies, 1e-9)
        row *= taper(slowness, 1 / velocities[0], 1 / velocities[1]) * band
    spectra = fft.idctn(spectra, axes=(0, 1), overwrite_x=True)[patch.stations, patch.rows]
    return from_spectra(spectra, length, gather.nsamples)
