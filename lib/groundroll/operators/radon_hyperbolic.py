"""The hyperbolic Radon transform on true offsets, and its high-resolution inverse.

The model m(j, tau) is spread along ``t = sqrt(tau^2 + x^2 / v(j, tau)^2)``.
"""

import numpy as np
import scipy.fft

from groundroll.compiled import kernel
from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather
from groundroll.operators.leastsquares import cgls
from groundroll.operators.smoothing import running_mean

# Linear interpolation on a grid this much finer errs by under 2 % at half of Nyquist.
_OVERSAMPLING = 4
_SLOWEST_PLAUSIBLE = 20.0  # m/s. A smaller number is a slowness, or in km/s.
_ENVELOPE_SAMPLES = 9
_TIME_BALANCE = 0.1  # The power of each time's own strength that ``sparse_scale`` keeps.


class HyperbolicRadon:
    """Maps models, (velocities, times) on the gather's time axis, to data, (traces, times)."""

    def __init__(self, gather: Gather, velocities: Array) -> None:
        """``velocities`` are in m/s: one for each row of the model, or one for each sample."""
        velocities = np.asarray(velocities, dtype=np.float64)
        if not velocities.min() >= _SLOWEST_PLAUSIBLE:
            raise ParameterError(
                f"a Radon velocity of {velocities.min():g} m/s is implausible; give velocities, "
                "not slownesses, in the offset's unit per second"
            )
        self.shape = (len(velocities), gather.nsamples)
        step = gather.dt / _OVERSAMPLING
        slownesses = np.broadcast_to(
            1 / (velocities.reshape(len(velocities), -1) * step), self.shape
        )
        self._geometry = (
            (gather.times / step).astype(np.float32),
            np.ascontiguousarray(slownesses**2, dtype=np.float32),
            (gather.offsets**2).astype(np.float32),
        )
        self._length = 2 * scipy.fft.next_fast_len(gather.nsamples // 2 + 9, real=True)

    def forward(self, model: Array) -> Array:
        fine = np.zeros((len(self._geometry[2]), self._length * _OVERSAMPLING), np.float32)
        _along_hyperbolas(self._checked(model, self.shape[0]), fine, *self._geometry, False)
        spectra = scipy.fft.rfft(fine)[:, : self._length // 2]
        return scipy.fft.irfft(spectra, self._length)[:, : self.shape[1]]

    def adjoint(self, data: Array) -> Array:
        spectra = scipy.fft.rfft(self._checked(data, len(self._geometry[2])), self._length)
        fine = scipy.fft.irfft(spectra[:, :-1], self._length * _OVERSAMPLING)
        model = np.zeros(self.shape, np.float32)
        _along_hyperbolas(model, fine, *self._geometry, True)
        return model * np.float32(_OVERSAMPLING)

    def fit(self, data: Array, weights: Array | float, scale: Array | float, niter: int) -> Array:
        """Minimise ``|weights (forward(scale u) - data)|^2`` over u, and return ``scale u``.

        Refitting with ``scale = sparse_scale(model)`` drives the model towards few hyperbolas.
        """
        return scale * cgls(
            lambda scaled: weights * self.forward(scale * scaled),
            lambda residual: scale * self.adjoint(weights * residual),
            weights * data,
            niter,
        )

    def _checked(self, array: Array, rows: int) -> Array:
        if array.shape != (rows, self.shape[1]):
            raise ValueError(f"expected shape {(rows, self.shape[1])}, got {array.shape}")
        return np.ascontiguousarray(array, dtype=np.float32)


def sparse_scale(model: Array) -> Array:
    """Return the model's envelope over its strongest at each time, so weak events focus too."""
    power = running_mean(model.astype(np.float64) ** 2, _ENVELOPE_SAMPLES)
    strongest = power.max(axis=0) + 1e-6 * power.max() + 1e-300
    scale = np.sqrt(power / strongest) * (strongest / strongest.max()) ** _TIME_BALANCE
    return scale.astype(np.float32)


@kernel
def _along_hyperbolas(
    model: Array, fine: Array, taus: Array, slownesses: Array, offsets: Array, stack: bool
) -> None:
    """Spread the model along hyperbolas into ``fine`` or, with ``stack``, sum ``fine`` into it.

    Times are in fine samples; ``slownesses`` and ``offsets`` are squared.
    """
    nsamples = len(taus)
    first = np.uintp(np.searchsorted(taus, np.float32(0)))
    last = np.float32((nsamples + 4) * _OVERSAMPLING)
    places = np.empty(nsamples, np.float32)
    for trace in range(len(offsets)):
        for row in range(model.shape[0]):
            for sample in range(first, np.uintp(nsamples)):
                time = np.sqrt(taus[sample] ** 2 + offsets[trace] * slownesses[row, sample])
                places[sample] = max(time - taus[0], np.float32(0))
            for sample in range(first, np.uintp(nsamples)):
                if places[sample] < last:
                    whole = np.int32(places[sample])
                    part = places[sample] - np.float32(whole)
                    left, right = np.uintp(whole), np.uintp(whole + 1)
                    if stack:
                        early = fine[trace, left]
                        model[row, sample] += early + part * (fine[trace, right] - early)
                    else:
                        late = part * model[row, sample]
                        fine[trace, left] += model[row, sample] - late
                        fine[trace, right] += late
