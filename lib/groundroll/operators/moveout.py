"""Moveout between recorded time t and flattened time tau, from any table t(trace, tau).

============================  =====================================================
``flatten``                   recorded to flattened: ``m(tau) = d(t(tau))``
``flatten_adjoint``           its exact adjoint, which is a poor inverse
``inverse``                   its least-squares inverse
``model``                     flattened to recorded: ``d(t) = m(tau(t))``
``model_adjoint``             its exact adjoint
============================  =====================================================

Arrays are (traces, times) and come back as float32.
"""

from functools import cached_property
from typing import Self

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.interpolation import Interpolation

# Relative to a well-sampled trace's normal equations, whose diagonal is about 1.
_INVERSE_DAMPING = 1e-2
_MIN_SLOPE = 0.1  # dt / dtau, which is a tenfold stretch.


def nmo_traveltimes(taus: Array, offsets: Array, velocity: Array | float) -> Array:
    """Return t = sqrt(tau^2 + (x / v)^2), as (traces, taus).

    Before time zero the hyperbolas go on as a plain shift, which loses nothing.
    """
    taus, offsets = (np.ascontiguousarray(x, np.float64) for x in (taus, offsets))
    return _hyperbolas(taus, offsets, np.ones((1, len(taus))) / velocity)


def limit_stretch(traveltimes: Array, least_slopes: Array, dt: float) -> Array:
    """Return the latest traveltimes no later than these, with dt / dtau at least ``least_slopes``.

    They never cross, so flattening along them loses nothing. One row of slopes may serve for all.
    """
    limited = np.array(traveltimes, np.float64, order="C")
    _limit_rows(limited, np.ascontiguousarray(least_slopes, np.float32), float(dt))
    return limited


def lossless_pad(gather: Gather, velocity: float) -> int:
    """Return the ``pad`` with which no sample moves off the top, where ``velocity`` holds."""
    delay = np.abs(gather.offsets).max() / velocity
    return int(min(np.ceil(delay / gather.dt), 4 * gather.nsamples))


class Moveout:
    """Moves traces between recorded and flattened time. ``nmo`` and ``lmo`` make the usual ones."""

    def __init__(
        self,
        traveltimes: Array,
        dt: float,
        nsamples: int,
        t0: float = 0.0,
        *,
        stretch: float | None = None,
    ) -> None:
        """``traveltimes[i, k]`` is the recorded time of flattened sample k on trace i, or NaN.

        ``dt``, ``nsamples`` and ``t0`` are the recorded axis; flattened samples are ``dt`` apart
        too. ``stretch`` mutes where a wavelet would lengthen by more than that fraction.
        """
        positions = np.subtract(traveltimes, t0, dtype=np.float64, order="C")
        positions *= 1 / dt
        if stretch is not None and positions.shape[1] > 1:
            _mute_stretched(positions, (1 - 1e-9) / (1 + stretch))
        self._positions = positions
        self.nsamples = nsamples
        self.nflat = positions.shape[1]

    @classmethod
    def nmo(
        cls,
        gather: Gather,
        velocity: Array | float,
        *,
        stretch: float | None = None,
        pad: int = 0,
        unfold: bool = False,
    ) -> Self:
        """Make normal moveout; ``velocity`` is one value, or one at each of the gather's times.

        The flattened axis starts ``pad`` samples before the gather's, to hold what moves up.
        ``unfold`` puts a plain shift in place of the hyperbolas at the top of far traces, where
        they stretch tenfold or cross, so that the samples just ahead of them are not lost.
        """
        taus = gather.t0 + gather.dt * np.arange(-pad, gather.nsamples)
        velocities = np.pad(np.broadcast_to(velocity, gather.nsamples), (pad, 0), "edge")
        traveltimes = nmo_traveltimes(taus, gather.offsets, velocities)
        if unfold and len(taus) > 1:
            traveltimes = _unfolded(traveltimes, taus, gather.dt)
        return cls(traveltimes, gather.dt, gather.nsamples, gather.t0, stretch=stretch)

    @classmethod
    def lmo(cls, gather: Gather, velocity: float, *, pad: int = 0) -> Self:
        """Make linear moveout, ``t = tau + |x| / velocity``; ``pad`` is as for ``nmo``."""
        taus = gather.t0 + gather.dt * np.arange(-pad, gather.nsamples)
        traveltimes = taus + np.abs(gather.offsets)[:, None] / velocity
        return cls(traveltimes, gather.dt, gather.nsamples, gather.t0)

    @property
    def flat_valid(self) -> Array:
        """True for each flattened sample that lies in the record and is not muted."""
        return self._flattening.reached

    @property
    def recorded_valid(self) -> Array:
        """True for each recorded sample that ``model`` reaches."""
        return self._modelling.reached

    def flatten(self, recorded: Array) -> Array:
        return self._flattening.forward(recorded)

    def flatten_adjoint(self, flat: Array) -> Array:
        return self._flattening.adjoint(flat)

    def model(self, flat: Array) -> Array:
        """Undo the moveout. Where traveltimes cross, a sample takes its latest flattened time."""
        return self._modelling.forward(flat)

    def model_adjoint(self, recorded: Array) -> Array:
        return self._modelling.adjoint(recorded)

    def inverse(self, flat: Array) -> Array:
        """Find the recorded traces whose flattening best fits ``flat``; 0 where none is known."""
        flat = np.where(self.flat_valid, flat, 0)
        estimate = self.model(flat)
        return estimate + self._flattening.solve(flat - self.flatten(estimate), _INVERSE_DAMPING)

    @cached_property
    def _flattening(self) -> Interpolation:
        return Interpolation(self._positions, self.nsamples)

    @cached_property
    def _modelling(self) -> Interpolation:
        return Interpolation(_invert_rows(self._positions, self.nsamples), self.nflat)


def _unfolded(traveltimes: Array, taus: Array, dt: float) -> Array:
    """Replace each trace's traveltimes by a plain shift, above the first that rises enough."""
    rises = (np.diff(traveltimes, axis=1) > _MIN_SLOPE * dt) & (taus[:-1] >= 0)
    first = rises.argmax(axis=1)[:, None]
    shifted = np.take_along_axis(traveltimes, first, axis=1) + taus - taus[first]
    return np.where(np.arange(len(taus)) < first, shifted, traveltimes)


@kernel
def _hyperbolas(taus: Array, offsets: Array, slownesses: Array) -> Array:
    times = np.empty((len(offsets), len(taus)))
    for trace in range(len(offsets)):
        slowness, offset = slownesses[trace % len(slownesses)], offsets[trace]
        for at in range(len(taus)):
            square = (offset * slowness[at]) ** 2 + max(taus[at], 0.0) ** 2
            times[trace, at] = np.sqrt(square) + min(taus[at], 0.0)
    return times


@kernel
def _limit_rows(traveltimes: Array, least_slopes: Array, dt: float) -> None:
    for trace in range(len(traveltimes)):
        times, slopes = traveltimes[trace], least_slopes[trace % len(least_slopes)]
        # The least rise from here to the end, and the earliest end that a later time leads to.
        rise, end = 0.0, np.inf
        for at in range(len(times) - 1, -1, -1):
            end = min(end, times[at] + rise)
            times[at] = end - rise
            rise += dt * slopes[at]


@kernel
def _mute_stretched(positions: Array, least_slope: float) -> None:
    """Put NaN where a row's central difference, or one-sided at its ends, is under this slope."""
    slopes = np.empty(positions.shape[1])
    for row in positions:
        slopes[0], slopes[-1] = row[1] - row[0], row[-1] - row[-2]
        for at in range(len(row) - 2):
            slopes[at + 1] = (row[at + 2] - row[at]) / 2
        for at in range(len(row)):
            row[at] = row[at] if slopes[at] >= least_slope else np.nan


@kernel
def _invert_rows(positions: Array, nsamples: int) -> Array:
    """Return, for each recorded sample, the latest flattened position that maps to it, or NaN."""
    inverse = np.full((len(positions), nsamples), np.nan)
    for row in range(len(positions)):
        # Going back in time, only what is earlier than all that follows is on the last branch.
        earliest, following, sample = np.inf, np.nan, nsamples - 1
        for flat in range(positions.shape[1] - 1, -1, -1):
            here = positions[row, flat]
            if not here <= earliest:
                following = np.nan
                continue
            end = here if np.isnan(following) else following
            # The margin keeps an end sample that rounding has put just outside.
            while sample >= 0 and sample >= here - 1e-6:
                if sample <= end + 1e-6:
                    part = (sample - here) / (end - here) if end > here else 0.0
                    inverse[row, sample] = flat + min(max(part, 0.0), 1.0)
                sample -= 1
            earliest = following = here
    return inverse
