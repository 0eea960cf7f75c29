"""The low band of a gather on a coarser time axis, where the solve is cheaper."""

import numpy as np
import scipy.fft

from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper

# The band fades out between its top and this times its top.
_TAPER = 1.25
# The top's place below the coarse Nyquist frequency, up to which moveout interpolates well.
_USABLE = 0.68
# Periods of the top frequency kept before and after the record, for the filter's tails.
_MARGIN = 3


class LowBand:
    def __init__(self, gather: Gather, top: float) -> None:
        self._nsamples = gather.nsamples
        self._lead = int(min(_MARGIN / (top * gather.dt), gather.nsamples))
        self._fine = scipy.fft.next_fast_len(gather.nsamples + 2 * self._lead, real=True)
        needed = int(np.ceil(self._fine * top / (_USABLE * gather.nyquist)))
        self._coarse = min(max(needed, 8), self._fine)
        self.dt = gather.dt * self._fine / self._coarse
        self.times = gather.t0 - self._lead * gather.dt + self.dt * np.arange(self._coarse)
        nearest = np.rint((self.times - gather.t0) / gather.dt)
        self._nearest = np.clip(nearest, 0, gather.nsamples - 1).astype(int)
        frequencies = scipy.fft.rfftfreq(self._coarse, self.dt)
        self._response = taper(frequencies, _TAPER * top, top).astype(np.float32)

    def down(self, samples: Array) -> Array:
        padded = np.pad(samples, ((0, 0), (self._lead, 0)))
        spectra = scipy.fft.rfft(padded, self._fine, norm="forward")[:, : len(self._response)]
        return np.asarray(scipy.fft.irfft(spectra * self._response, self._coarse, norm="forward"))

    def up(self, samples: Array) -> Array:
        fine = scipy.fft.irfft(scipy.fft.rfft(samples, norm="forward"), self._fine, norm="forward")
        return np.asarray(fine[:, self._lead : self._lead + self._nsamples])

    def pick(self, values: Array) -> Array:
        """Something that varies slowly along its last axis, at the coarse times."""
        return values[..., self._nearest]
