"""The image prompt: gathers that the user has marked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groundroll.errors import DataError, ParameterError
from groundroll.formats import units
from groundroll.formats.rsf import RsfReader
from groundroll.gather import Array

MOST_EXAMPLES = 32


@dataclass(frozen=True, eq=False)
class Example:
    """One gather, (traces, times), or several, (gathers, traces, times), with their mask.

    Traces are in order along the line. Their offsets are not needed.
    """

    samples: Array
    dt: float
    mask: Array
    templates: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    """What the matcher has made of it, kept for the gathers to come."""

    def __post_init__(self) -> None:
        samples, mask = np.asarray(self.samples, np.float32), np.asarray(self.mask, np.float32)
        if samples.ndim < 2 or np.squeeze(samples).shape != np.squeeze(mask).shape:
            raise DataError(
                f"example= has shape {samples.shape} and examplemask= has {mask.shape}; give a "
                "gather and its own mask"
            )
        if not np.isfinite(samples).all() or not samples.any():
            raise DataError("example= is all zeros, or holds a NaN or infinity; give another")
        if not -1e-3 <= mask.min() <= mask.max() <= 1 + 1e-3:
            raise DataError(
                f"examplemask= runs from {mask.min():g} to {mask.max():g}; scale it to 0 to 1"
            )
        if not mask.min() < 0.5 < mask.max():
            raise DataError("examplemask= marks all or nothing; use 1 on ground roll, 0 elsewhere")
        shape = (-1, *samples.shape[-2:])
        object.__setattr__(self, "samples", samples.reshape(shape))
        object.__setattr__(self, "mask", mask.reshape(shape))


@dataclass(frozen=True, eq=False)
class Panels:
    """An RSF file's samples, as (gathers, traces, times)."""

    values: Array
    dt: float
    examples: dict["Panels", Example] = field(default_factory=dict, repr=False)
    """These samples with each mask that they were paired with."""


def read_panels(path: str) -> Panels:
    with RsfReader.open(path) as reader:
        return panels_of(reader, path)


def panels_of(reader: RsfReader, name: str) -> Panels:
    shape = (reader.header.length(2), reader.header.length(1))
    if (count := reader.header.size // (shape[0] * shape[1])) > MOST_EXAMPLES:
        raise DataError(f"{name} holds {count} gathers; window it to {MOST_EXAMPLES} or less")
    return Panels(reader.read_all().reshape(-1, *shape), units.time_axis(reader.header)[1])


def paired(gathers: Panels | None, masks: Panels | None) -> Example | None:
    """Make the example from ``example=`` and ``examplemask=``; the same object each time."""
    if gathers is None and masks is None:
        return None
    if gathers is None or masks is None:
        raise ParameterError("example= and examplemask= go together; give a gather and its mask")
    if masks not in gathers.examples:
        gathers.examples[masks] = Example(gathers.values, gathers.dt, masks.values)
    return gathers.examples[masks]
