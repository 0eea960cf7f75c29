"""Linear moveout whose velocity changes with frequency, as ground roll's does."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from groundroll.gather import STANDARD, Array, Gather

_BEFORE, _AFTER = 0.3, 0.8  # Standard s kept before and after the moveout line


class DispersiveMoveout:
    """A phase shift of each trace, and a window about the flattened wave.

    With p(f) the phase slowness, flat(x, f) = recorded(x, f) exp(2 pi i f |x| p(f)).
    """

    def __init__(self, gather: Gather, slowness: Callable[[Array], Array], group: float) -> None:
        """``slowness`` gives p(f), in s/m. The window follows the group slowness ``group``."""
        dt, nsamples = gather.dt, gather.nsamples
        time = (gather.scale or STANDARD).time
        before = min(round(_BEFORE * time / dt), nsamples)
        self.nflat = before + min(round(_AFTER * time / dt), nsamples)
        self._nsamples = nsamples
        self._length = fft.next_fast_len(nsamples + 2 * self.nflat, real=True)
        frequencies = fft.rfftfreq(self._length, dt)

        distances = np.abs(gather.offsets)[:, None]
        start = gather.t0 + before * dt
        sources = np.rint((distances * group - start) / dt).astype(int) + np.arange(self.nflat)
        inside = (sources >= 0) & (sources < nsamples)
        recorded = np.take_along_axis(gather.recorded, np.where(inside, sources, 0), axis=1)
        self.known = inside & recorded
        """(traces, nflat): whether the record holds this flattened sample."""
        # A window wholly outside the record would wrap round into it.
        shifts = np.exp(2j * np.pi * frequencies * (distances * slowness(frequencies) - start))
        self._shifts = (shifts * inside.any(axis=1, keepdims=True)).astype(np.complex64)

    def flatten(self, recorded: Array) -> Array:
        spectra = fft.rfft(recorded, self._length) * self._shifts
        return fft.irfft(spectra, self._length)[:, : self.nflat]

    def model(self, flat: Array) -> Array:
        """Apply the adjoint of ``flatten``, which is its inverse within the window."""
        spectra = fft.rfft(flat, self._length) * self._shifts.conj()
        return fft.irfft(spectra, self._length)[:, : self._nsamples]
