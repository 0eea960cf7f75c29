"""Hyperbolas that roughly follow the reflections: near enough to weigh their low frequencies."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from groundroll.gather import Array, Gather
from groundroll.methods.pefsep.layout import Layout
from groundroll.operators.moveout import Moveout

# Multiples of an ordinary velocity function to try.
_SCALES = (0.6, 0.8, 1.0, 1.25, 1.6, 2.2)
# The running mean along the curves is this wide, within limits on its traces.
_WIDTH = 180.0  # m
_FEWEST, _MOST = 3, 9


class Curves:
    def __init__(self, layout: Layout, data: Array, distances: Array) -> None:
        self._layout = layout
        self._traces = int(np.clip(_WIDTH / (layout.spacing or 1), _FEWEST, _MOST)) | 1
        times = np.maximum(layout.times, 0)
        balanced = data / np.sqrt(layout.grid.mean(data**2, (20, 1)) + 1e-30)
        gather = Gather(balanced.T, layout.dt, distances, float(layout.times[0]))

        def coherence(velocity: Array) -> float:
            flat = Moveout.nmo(gather, velocity).flatten(gather.samples)
            return float(np.sum(self._mean(flat) ** 2) / (np.sum(flat**2) + 1e-30))

        ordinary = np.minimum(1800 + 600 * times, 5000)
        velocity = max((scale * ordinary for scale in _SCALES), key=coherence)
        self._moveout = Moveout.nmo(gather, velocity)
        squares, moveouts = times[:, None] ** 2, (distances / velocity[:, None]) ** 2
        self._arrivals = self._rows(np.sqrt(squares + moveouts))[:, layout.columns]
        self.verticals = self._rows(np.sqrt(np.maximum(squares - moveouts, 0)))
        """For each sample, the row at which its curve crosses zero offset."""

    def along(self, panel: Array) -> Array:
        """(curves, live traces)."""
        return panel[self._arrivals, self._layout.columns]

    def steep_part(self, panel: Array) -> Array:
        """The panel less its running mean along the curves."""
        flat = self._moveout.flatten(np.ascontiguousarray(panel.T))
        return panel - self._moveout.model(self._mean(flat)).T

    def _mean(self, flat: Array) -> Array:
        lines = flat.reshape(*self._layout.offsets.shape, -1)
        for _ in range(2):
            lines = uniform_filter1d(lines, self._traces, axis=1)
        return lines.reshape(flat.shape)

    def _rows(self, times: Array) -> Array:
        rows = np.rint((times - self._layout.times[0]) / self._layout.dt)
        return rows.clip(0, len(times) - 1).astype(np.int32)
