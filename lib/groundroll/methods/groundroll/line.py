"""One receiver line's spectra in recorded time, with the course of a typical reflection."""

from functools import cached_property

import numpy as np
from scipy import fft

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.spectra import TINY, Spectra, quiet_level, smooth

_WINDOW = 0.256
_HIGHEST = 170.0


class Line(Spectra):
    """Without the user's velocity it follows a typical one, not a pick.

    A pick moves when the reflections change. Near the source, where noise is 60 dB stronger than
    they are, the least change in a filter would then outweigh them.
    """

    def __init__(self, gather: Gather, overlap: int = 2) -> None:
        super().__init__(gather, _WINDOW, _HIGHEST, overlap)
        self.gather = gather
        self.distances = np.abs(gather.offsets)
        self.spacing = gather.spacing or 1.0
        taus, frames = np.maximum(self.times, 0), np.arange(len(self.times))
        if gather.velocity is None:
            velocity = (1900 + 500 * np.minimum(taus, 3)) * self.scale**0.5
        else:
            velocity = np.interp(self.times, gather.times, smooth(gather.velocity, 0.1 / gather.dt))
        arrivals = np.hypot(taus[:, None], self.distances / velocity[:, None])
        arrivals = np.minimum.accumulate((arrivals + (self.times - taus)[:, None])[::-1])[::-1]
        self._frame_of_tau = (arrivals - self.times[0]) / self.hop
        self._tau_of_frame = np.array([np.interp(self.times, t, frames) for t in arrivals.T]).T
        velocity = np.interp(self._tau_of_frame, frames, velocity)
        self.slopes = np.minimum(self.rays() / velocity, 1) / velocity
        """(frames, traces): a reflection's time per unit of distance from the source."""
        margin = self.transform.length
        recorded = np.pad(gather.recorded.astype(np.float32), ((0, 0), (margin, margin)))
        centres = (self.transform.centres + margin).astype(int)
        self.coverage = smooth(recorded, 0, margin / 5)[:, centres].T
        """(frames, traces): the share of each window that was recorded."""

    def rays(self, delay: float = 0.0) -> Array:
        """(frames, traces): offset over time, as if the shot had been fired ``delay`` earlier."""
        return self.distances / np.maximum(self.times + delay * self.scale, 0.01)[:, None]

    def within(self, velocity: float, delay: float) -> Array:
        """(frames, 1, traces): 1 well inside this cone, falling to 0 at its edge."""
        return ramp((1 - self.rays(delay) / velocity) / 0.35)[:, None, :].astype(np.float32)

    @cached_property
    def steering(self) -> Array:
        """Phase factors that make the typical reflection the same on every trace."""
        steps = (self.slopes[:, 1:] + self.slopes[:, :-1]) / 2 * np.diff(self.distances)
        delays = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))).astype(np.float32)
        phases = (2 * np.pi * self.frequencies[:, None]).astype(np.float32) * delays[:, None, :]
        return np.asarray(np.cos(phases) + 1j * np.sin(phases))

    def level(self, powers: Array, quantile: float, traces: Array | bool = True) -> Array:
        """(zero-offset frames, frequencies): the quieter traces' power along reflections."""
        usable = _resampled(self.coverage[:, None], self._frame_of_tau)[:, 0] > 0.4
        usable &= (self._frame_of_tau < len(self.times) - 1) & traces
        flat = _resampled(np.log(powers + TINY), self._frame_of_tau)
        known = np.flatnonzero(usable.sum(axis=1) >= 3)
        if not len(known):
            return np.asarray(np.median(powers, axis=-1) + TINY)
        nearest = np.minimum(np.searchsorted(known, np.arange(len(flat))), len(known) - 1)
        return np.asarray(np.exp(quiet_level(flat, usable, quantile)[known[nearest]]))

    def along_reflections(self, level: Array) -> Array:
        """A ``level`` at each trace's own times."""
        logs = np.broadcast_to(np.log(level + TINY)[..., None], (*level.shape, self.gather.ntraces))
        return np.asarray(np.exp(_resampled(logs, self._tau_of_frame)))


def _resampled(cells: Array, frames: Array) -> Array:
    """Each trace's cells at its own fractional frames."""
    frames = np.clip(frames, 0, len(cells) - 1.001)
    before, traces = frames.astype(int), np.arange(frames.shape[1])
    part = (frames - before).astype(np.float32)[..., None]
    blended = cells[before, :, traces] * (1 - part) + cells[before + 1, :, traces] * part
    return np.ascontiguousarray(blended.transpose(0, 2, 1))


class Patches:
    """Overlapping windows across traces, each taken to wavenumber: local f-k spectra."""

    WIDTH = 16
    _HOP = 4

    def __init__(self, ntraces: int) -> None:
        self._ntraces = ntraces
        self._lead = self.WIDTH - self._HOP
        starts = np.arange(-self._lead, ntraces, self._HOP)
        self.centres = np.clip(starts + self.WIDTH // 2, 0, ntraces - 1)
        self.wavenumbers = fft.fftfreq(self.WIDTH).astype(np.float32)
        """In cycles a trace."""
        taper = np.sin(np.pi * (np.arange(self.WIDTH) + 0.5) / self.WIDTH) ** 2
        self._taper = (taper / np.linalg.norm(taper)).astype(np.float32)

    def forward(self, cells: Array) -> Array:
        """(frames, frequencies, traces) to (frames, frequencies, patches, wavenumbers)."""
        padded = np.pad(cells, ((0, 0), (0, 0), (self._lead, self.WIDTH - 1)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, self.WIDTH, axis=-1)
        return np.asarray(fft.fft(windows[:, :, :: self._HOP] * self._taper))

    def inverse(self, spectra: Array) -> Array:
        windows = fft.ifft(spectra) * (self._taper * self._HOP)
        count, parts = len(self.centres), self.WIDTH // self._HOP
        summed = np.zeros((*spectra.shape[:2], count + parts - 1, self._HOP), np.complex64)
        for part, piece in enumerate(np.split(windows, parts, axis=-1)):
            summed[:, :, part : part + count] += piece
        return summed.reshape(*spectra.shape[:2], -1)[..., self._lead :][..., : self._ntraces]

    def by_trace(self, values: Array) -> Array:
        """Values of the patches, on their last axis, at each trace."""
        nearest = np.arange(self._ntraces) + self._lead - self.WIDTH // 2 + self._HOP // 2
        return values[..., nearest // self._HOP]
