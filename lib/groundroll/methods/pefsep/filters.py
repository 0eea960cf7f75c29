"""One gather's final filters, and how they are laid over another gather."""

from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array, Gather, positions_along_line, typical_step
from groundroll.methods.pefsep.layout import Layout
from groundroll.operators.helix import BLOCK, HelixFilter

# The weight of an equation whose filter reaches for a trace that this gather lacks.
_BROKEN_WEIGHT = 0.05
_DT_TOLERANCE = 0.08  # The relative change of sample interval across which filters are reused.


@dataclass(frozen=True, eq=False)
class Filters:
    """The noise's filter N and the signal's S, with the axes and band that they were made on."""

    noise: HelixFilter
    signal: HelixFilter
    offsets: Array
    """(lines, stations), in metres; NaN where there was no trace."""
    t0: float
    dt: float
    fcut: float
    ftop: float
    vcone: float
    component: int = 1

    def strands_on(self, gather: Gather) -> int:
        """Return how many of this gather's traces lie to a step of these filters."""
        lines = (positions_along_line(x[np.isfinite(x)]).tobytes() for x in self.offsets)
        steps = typical_step(*lines) / gather.spacing if gather.spacing else 1
        return round(np.clip(steps, 1, gather.ntraces))

    def misfit(self, layout: Layout) -> str | None:
        """Say why these filters cannot serve this layout, or return None if they can."""
        if abs(layout.band.dt / self.dt - 1) > _DT_TOLERANCE:
            saved, wanted = 0.5 / self.dt, 0.5 / layout.band.dt
            return f"work below {saved:.3g} Hz, but this run below {wanted:.3g} Hz"
        if self.noise.stencil[:, 1].any() and layout.is_one_line:
            return "are 3-D, but this gather is one line"
        return None

    def laid_over(self, layout: Layout) -> tuple[HelixFilter, HelixFilter]:
        """Return N and S for a layout, taking the filter nearest in offset and time everywhere."""
        columns = _nearest_columns(self.offsets, layout.offsets)
        rows = np.rint((layout.band.times - self.t0) / self.dt).clip(0, len(self.noise.gain) - 1)
        rows = rows.astype(int)
        return _moved(self.noise, layout, rows, columns), _moved(self.signal, layout, rows, columns)


def _nearest_columns(saved: Array, offsets: Array) -> Array:
    """Pair each column with a saved one: lines by their place from the source, then by offset."""
    if np.array_equal(saved, offsets, equal_nan=True):
        return np.arange(saved.size)
    shift = np.nanmin(np.abs(saved), axis=1).argmin() - np.nanmin(np.abs(offsets), axis=1).argmin()
    columns = np.empty(offsets.shape, int)
    for line, wanted in enumerate(np.nan_to_num(offsets)):
        partner = int(np.clip(line + shift, 0, len(saved) - 1))
        stations = np.flatnonzero(~np.isnan(saved[partner]))
        stations = stations[np.argsort(saved[partner, stations], kind="stable")]
        known = saved[partner, stations]
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, wanted)
        columns[line] = partner * saved.shape[1] + stations[nearest]
    return columns.ravel()


def _moved(pef: HelixFilter, layout: Layout, rows: Array, columns: Array) -> HelixFilter:
    reached = layout.grid.reached(pef.stencil)
    reached[0] = True
    blocks = rows[np.minimum(np.arange(0, len(rows), BLOCK) + BLOCK // 2, len(rows) - 1)] // BLOCK
    coefficients = pef.coefficients[blocks][:, :, columns]
    broken = (coefficients.any(axis=0) & ~reached).any(axis=0)
    gain = pef.gain[rows][:, columns] * np.where(broken, _BROKEN_WEIGHT, 1)
    used = reached.any(axis=1)
    return HelixFilter(
        pef.stencil[used].astype(np.int64),
        layout.offsets.shape[1],
        np.ascontiguousarray((coefficients * reached)[:, used], np.float32),
        np.ascontiguousarray(gain, np.float32),
    )
