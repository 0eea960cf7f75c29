"""The panel that filters work on: live traces on a grid, sampled just finely enough."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.methods.pefsep.estimation import Grid
from groundroll.operators.resample import LowBand

# Lines that fill less of their grid than this are chained into one, since it would be mostly holes.
_EMPTIEST_GRID = 0.25


class Layout:
    """Panels are float32 (times, columns), and hold the band below ``ftop``.

    Tying the sampling to the band makes one filter size suit every record, and keeps filters
    from spending coefficients on frequencies that hold no noise. Each of a dense line's
    ``strands`` is laid out as a line.
    """

    def __init__(self, gather: Gather, ftop: float, strands: int = 1) -> None:
        self.band, self._shape = LowBand(gather, ftop), gather.samples.shape
        places = _places(gather)
        self.is_one_line, self.spacing = len(places) == 1, strands * gather.spacing
        places = np.pad(places, ((0, 0), (0, -places.shape[1] % strands)), constant_values=-1)
        places = np.vstack([places[:, first::strands] for first in range(strands)])
        places = places[(places >= 0).any(axis=1)]
        self.grid = Grid(places >= 0)
        self._columns = np.flatnonzero(places >= 0)
        self._traces = places.ravel()[self._columns]
        self.offsets = np.where(places >= 0, gather.offsets[places], np.nan)
        """(lines, stations); NaN where there is no trace."""

    def panel(self, samples: Array) -> Array:
        panel = np.zeros((self.band.nsamples, self.offsets.size), np.float32)
        panel[:, self._columns] = self.band.down(samples[self._traces]).T
        return panel

    def samples(self, panel: Array) -> Array:
        samples = np.zeros(self._shape, np.float32)
        samples[self._traces] = self.band.up(panel[:, self._columns].T)
        return samples


def _places(gather: Gather) -> Array:
    """Return the trace at each (line, station), or -1, closing up stations with no live trace."""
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
