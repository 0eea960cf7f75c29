"""The panel that filters work on: live traces on a grid, sampled just finely enough."""

import numpy as np
import scipy.fft

from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper
from groundroll.operators.helix_estimation import Grid

_FEWEST_SAMPLES = 16
# Lines more ragged than this are chained into one, since a grid would be mostly holes.
_EMPTIEST_GRID = 0.25
_TAPER_FROM = 0.8


class Layout:
    """Panels are float32 (times, columns), and hold the band below ``ftop``.

    Tying the sampling to the band makes one filter size suit every record, and keeps filters
    from spending coefficients on frequencies that hold no noise.
    """

    def __init__(self, gather: Gather, ftop: float) -> None:
        self._gather = gather
        self.spacing = gather.spacing
        places = _places(gather)
        self.grid = Grid(places >= 0)
        self.columns = np.flatnonzero(places >= 0)
        self._traces = places.ravel()[self.columns]
        self.offsets = np.where(places >= 0, gather.offsets[places], np.nan)
        """(lines, stations); NaN where there is no trace."""

        wanted = round(gather.nsamples * min(ftop / gather.nyquist, 1))
        wanted = scipy.fft.next_fast_len(wanted)
        count = min(max(wanted, _FEWEST_SAMPLES), gather.nsamples)
        self.dt = gather.dt * gather.nsamples / count
        self.times = gather.t0 - gather.dt / 2 + self.dt * (np.arange(count) + 0.5)
        self.frequencies = np.arange(count) / (2 * count * self.dt)

    def panel(self, samples: Array) -> Array:
        """A cosine transform resamples without a jump at the ends of a trace."""
        spectra = scipy.fft.dct(samples[self._traces], norm="ortho")[:, : len(self.times)]
        panel = np.zeros((len(self.times), self.offsets.size), np.float32)
        panel[:, self.columns] = scipy.fft.idct(spectra, norm="ortho").T
        return panel

    def samples(self, panel: Array) -> Array:
        """Back on the gather's axes, fading out towards the top of the band."""
        samples = np.zeros_like(self._gather.samples)
        spectra = scipy.fft.dct(panel[:, self.columns].T, norm="ortho")
        if len(panel) < samples.shape[1]:
            top = 0.5 / self.dt
            spectra *= taper(self.frequencies, top, _TAPER_FROM * top)
        samples[self._traces] = scipy.fft.idct(spectra, n=samples.shape[1], norm="ortho")
        return samples

    def filtered(self, panel: Array, response: Array) -> Array:
        """Zero-phase filtering by a gain at each of ``frequencies``."""
        spectra = scipy.fft.dct(panel, axis=0) * response.astype(np.float32)[:, None]
        return scipy.fft.idct(spectra, axis=0, overwrite_x=True)


def _places(gather: Gather) -> Array:
    """The trace at each (line, station), or -1. Stations with no live trace are closed up."""
    lines = gather.line_traces
    starts = np.zeros(len(lines), int)
    if len({len(traces) for traces in lines}) > 1:
        # The stations nearest the source lie side by side.
        apexes = np.array([np.abs(gather.offsets[traces]).argmin() for traces in lines])
        starts = apexes.max() - apexes
    width = max(start + len(traces) for start, traces in zip(starts, lines))
    if gather.ntraces < _EMPTIEST_GRID * len(lines) * width:
        return np.flatnonzero(gather.live)[None]
    places = np.full((len(lines), width), -1)
    for row, start, traces in zip(places, starts, lines):
        row[start : start + len(traces)] = np.where(gather.live[traces], traces, -1)
    return places[(places >= 0).any(axis=1)][:, (places >= 0).any(axis=0)]
