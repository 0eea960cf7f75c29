"""A line's cells as the stages of the fit see them, and means over the network's bands.

Bands are single frequencies where ground roll is usual and wider above, so one network serves
every sample interval.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.engine import Engine, Tensor
from groundroll.methods.groundroll.line import GAIN_START, Line, earliness

_FIRST_FREQUENCIES = np.r_[:13, 14, 16, 20]  # Of each band, as indices.
BANDS = len(_FIRST_FREQUENCIES)
_RAYS = np.log(np.geomspace(120, 3000, 14))  # m/s
RAYS = 2 * len(_RAYS)


@dataclass(frozen=True)
class Bands:
    """Every array is (traces, frames, frequencies or bands), with 1 where an axis does not matter.

    Training puts an axis of lines before the frames.
    """

    cells: Tensor
    quiet: Tensor
    """The amplitude of the quieter traces."""
    gains: Tensor
    coverage: Tensor
    stretch: Tensor
    frequencies: Tensor
    band_frequencies: Tensor
    evenly: Tensor
    """Each frequency's share of its band."""
    by_level: Tensor
    """The same, where each counts by how far it stands above the quiet level."""
    sides: Tensor
    """1 where the step to a trace leads away from the source, and -1 where it leads back."""
    steps: Tensor
    """The distance from the trace before, in usual spacings."""
    rays: Tensor
    """Each window's share in the rays of each side of the source, for the network's means."""
    frames: Tensor
    """Each frame's share in its means over time."""
    engine: Engine = field(default_factory=Engine)

    @classmethod
    def of(cls, line: Line) -> Self:
        members = _members(len(line.spectra.frequencies))
        evenly = members @ (1 / np.maximum(members.sum(axis=0), 1))
        level = np.exp((np.log(line.level.spectrum) * evenly) @ members) @ members.T
        positions, spacing = line.gather.positions, line.gather.spacing or 1.0
        sides = np.where(positions + np.r_[positions[0], positions[:-1]] < 0, -1, 1)
        steps = np.clip(np.diff(positions, prepend=positions[0] - spacing) / spacing, 0.05, 30)
        frames = earliness(line.spectra.times)
        arrays = {
            "quiet": np.sqrt(line.level.spectrum)[None],
            "gains": line.gains[:, None, None],
            "coverage": line.coverage[..., None],
            "stretch": 1 / line.slopes[..., None],
            "frequencies": line.spectra.frequencies[None, None],
            "band_frequencies": ((line.spectra.frequencies * evenly) @ members)[None, None],
            "evenly": evenly[None, None],
            "by_level": (evenly * level / line.level.spectrum)[None],
            "sides": sides[:, None, None],
            "steps": steps[:, None, None],
            "rays": _ray_shares(line),
            "frames": (frames / frames.sum())[None, :, None],
        }
        return cls(line.cells, **{k: np.ascontiguousarray(v, "f4") for k, v in arrays.items()})  # type: ignore[arg-type]

    def first_frames(self, count: int) -> "Bands":
        arrays: dict[str, Tensor] = {
            name: np.ascontiguousarray(getattr(self, name)[:, :count])
            for name in ("cells", "quiet", "coverage", "stretch", "by_level", "rays", "frames")
        }
        return replace(self, **arrays | {"frames": arrays["frames"] / arrays["frames"].sum()})

    @cached_property
    def members(self) -> Tensor:
        """(frequencies, bands): 1 where a frequency is in a band."""
        return self.engine.tensor(_members(self.cells.shape[-1]))

    def mean(self, values: Tensor) -> Tensor:
        return times_matrix(values * self.evenly, self.members)

    def by_frequency(self, values: Tensor) -> Tensor:
        return times_matrix(values, self.members.T)

    def products(self, cells: Tensor, others: Tensor) -> Tensor:
        """Each band's mean of the cells times the others' conjugates."""
        return self.engine.band_sums(cells, others, self.by_level, self.members)


def log_rays(line: Line) -> Array:
    """The logarithm of each window's offset over time."""
    times = np.maximum(line.times, 0) + GAIN_START
    return np.asarray(np.log(np.clip(line.distances[:, None] / times, 30, 8000)))


def times_matrix(values: Tensor, matrix: Tensor) -> Tensor:
    """``values @ matrix``, as one large product and not many small ones."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def _members(count: int) -> Array:
    bands = np.searchsorted(_FIRST_FREQUENCIES, np.arange(count), "right") - 1
    return np.asarray(bands[:, None] == np.arange(BANDS), np.float32)


def _ray_shares(line: Line) -> Array:
    place = np.interp(log_rays(line), _RAYS, np.arange(len(_RAYS))).astype(np.float32)
    place += len(_RAYS) * (line.gather.offsets < 0)[:, None]
    apart = np.abs(place[..., None] - np.arange(RAYS, dtype=np.float32))
    return np.asarray(np.maximum(1 - apart, 0) * (line.coverage * earliness(line.times))[..., None])
