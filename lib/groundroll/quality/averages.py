"""Means over a survey's records, on grids that do not grow with it: maps of the share of energy
removed, amplitude against offset, and spectra."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.quality.layout import Layout, Records, bounds
from groundroll.quality.record import Record
from groundroll.quality.scores import FAINTEST_DB
from groundroll.quality.spectra import relative_decibels

_MOST_CELLS, _MOST_PLAN_CELLS = 600, 150  # Along each axis: about one a pixel, or one a dot.
_OFFSET_BINS = 30


@dataclass(frozen=True)
class Map:
    """The mean share of the traces' energy that was removed, in each cell of a grid."""

    title: str
    share: Array
    """(rows, columns); NaN where there is no trace."""
    extent: tuple[float, float, float, float]
    """Left, right, bottom and top."""
    labels: tuple[str, str]
    is_length: tuple[bool, bool]
    """Whether each of the two axes is in metres."""


class _Grid:
    """A mean in each cell. Cells start from the low corner, and are multiples of ``steps``."""

    def __init__(self, corners: Array, steps: Array, most: int = _MOST_CELLS) -> None:
        counts = np.rint(np.ptp(corners, axis=0) / steps) + 1
        self._merged = np.ceil(counts / most)
        self._low, self._steps = corners[0], steps
        self._shape = np.ceil(counts / self._merged).astype(int)
        self._sums = np.zeros((2, *self._shape[::-1]))

    def add(self, places: Array, values: Array) -> None:
        known = np.isfinite(values)
        cells = np.rint((places[known] - self._low) / self._steps) // self._merged
        columns, rows = cells.astype(int).clip(0, self._shape - 1).T
        np.add.at(self._sums[0], (rows, columns), values[known])
        np.add.at(self._sums[1], (rows, columns), 1)

    def map(self, title: str, labels: tuple[str, str], is_length: tuple[bool, bool]) -> Map:
        total, count = self._sums
        left, bottom = self._low - self._steps / 2
        width, height = self._shape * self._merged * self._steps
        share = np.divide(total, count, np.full(total.shape, np.nan), where=count > 0)
        return Map(title, share, (left, left + width, bottom, bottom + height), labels, is_length)


def removal_maps(records: Records, layout: Layout | None) -> list[Map]:
    """Every gather against its receivers; and for a 3-D survey, plans of shots and receivers."""
    line = layout if layout and not layout.is_areal else None

    def receivers_of(record: Record) -> Array:
        return line.receivers(record)[:, 0] if line else record.arrays["traces"] + 1.0

    indices = [index + 1 for index, _ in records()]
    if not indices:
        return []
    corners = np.c_[bounds(records, receivers_of), [indices[0], indices[-1]]]
    grid = _Grid(corners, np.array([line.spacing if line else 1.0, 1.0]))
    for index, record in records():
        receivers = receivers_of(record)
        grid.add(np.c_[receivers, np.full(len(receivers), index + 1)], record.arrays["share"])
    labels = "Receiver, along the line" if line else "Trace in the gather", "Gather, in order"
    maps = [grid.map("By shot and receiver", labels, (line is not None, False))]
    return maps + (_plans(records, layout) if layout and layout.is_areal else [])


def _plans(records: Records, layout: Layout) -> list[Map]:
    corners = bounds(records, lambda r: np.vstack([layout.receivers(r), layout.sources(r)]))
    shots, receivers = (
        _Grid(corners, np.full(2, layout.spacing), _MOST_PLAN_CELLS) for _ in range(2)
    )
    for _, record in records():
        share = record.arrays["share"]
        shots.add(np.broadcast_to(layout.sources(record), (len(share), 2)), share)
        receivers.add(layout.receivers(record), share)
    axes = ("Inline", "Crossline"), (True, True)
    return [shots.map("By shot", *axes), receivers.map("By receiver", *axes)]


def mean_spectra(records: Records) -> tuple[Array, Array]:
    """Frequencies, and the spectra of the input, the result and the removed part.

    They are the rms over the shots, in dB from the input's peak.
    """
    spectra = np.sqrt(sum(record.arrays["spectra"].astype(float) ** 2 for _, record in records()))
    frequencies = np.linspace(0, 0.5 / next(records())[1].dt, spectra.shape[1])
    return frequencies, relative_decibels(spectra, spectra[0].max(), FAINTEST_DB)


def amplitude_against_offset(records: Records) -> tuple[Array, Array] | None:
    """Distances, and the levels there of the input and the result, in dB over the reflections'.

    They are means of decibels, so that a few loud traces do not decide. None without offsets.
    """

    def distances_and_levels() -> Iterator[tuple[Array, Array]]:
        for _, record in records():
            if "levels" in record.arrays:
                known = np.isfinite(record.arrays["levels"][0])
                yield np.abs(record.arrays["offsets"][known]), record.arrays["levels"][:, known]

    farthest = max((distances.max(initial=0) for distances, _ in distances_and_levels()), default=0)
    if not farthest:
        return None
    sums = np.zeros((4, _OFFSET_BINS + 1))
    for distances, levels in distances_and_levels():
        rows = (*relative_decibels(levels, 1, FAINTEST_DB), distances, np.ones(len(distances)))
        bins = np.rint(distances / farthest * _OFFSET_BINS).astype(int)
        sums += [np.bincount(bins, row, _OFFSET_BINS + 1) for row in rows]
    means = sums[:3, sums[3] > 0] / sums[3, sums[3] > 0]
    return means[2], means[:2]
