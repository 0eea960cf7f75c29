"""The stacker: NMO with a stretch mute, and then the mean of the live samples in each bin.

    stack(bin, tau) = sum of trace(t(tau)) over the bin's traces / fold(bin, tau)

Several versions of the same traces, such as the input and the signal, are stacked together with
one fold. The stack is then linear in the traces, so those of signal and noise add up to the
input's. sfgrstack and the quality report differ only in the bins, gains and times that they give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Self

import numpy as np

from groundroll.gather import Array
from groundroll.operators.moveout import Moveout

STRETCH = 0.6
"""Stacks mute a wavelet that moveout lengthens by more than this fraction."""

Rows = slice | Array
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Flattened:
    """Some traces after moveout. Each array is (traces, zero-offset times)."""

    is_live: Array
    """Which samples count towards the fold."""
    versions: Sequence[Array]

    @classmethod
    def of(
        cls,
        versions: Sequence[Array],
        traveltimes: Array,
        dt: float,
        t0: float = 0.0,
        stretch: float = STRETCH,
    ) -> Self:
        """Flatten along ``traveltimes``, which include any statics; ``t0`` is the first sample's.

        A sample is live if it lies within the record and outside the stretch mute.
        """
        moveout = Moveout(traveltimes, dt, versions[0].shape[1], t0, stretch=stretch)
        return cls(moveout.flat_valid, [moveout.flatten(samples) for samples in versions])


@dataclass(frozen=True, eq=False)
class Stack:
    """Running sums, to which flattened traces are added a shot at a time."""

    sums: Array
    """(bins, 1 + versions, times): the fold, and then each version of the traces."""

    @classmethod
    def empty(
        cls, nbins: int, nversions: int, ntimes: int, scratch: IO[bytes] | None = None
    ) -> Self:
        """Zeros in memory, or in the file ``scratch`` where the stack may be too large for that."""
        shape = nbins, 1 + nversions, ntimes
        if scratch is None:
            return cls(np.zeros(shape, np.float32))
        # Written out, so that a full disk is an error here, and not a crash in mapped memory.
        for _ in range(nbins):
            scratch.write(np.zeros(shape[1:], np.float32).data)
        scratch.flush()
        return cls(np.asarray(np.memmap(scratch, np.float32, "r+", shape=shape)))

    def __add__(self, other: "Stack") -> "Stack":
        """The stack of the traces of both, such as two ranges of offset."""
        return Stack(self.sums + other.sums)

    def add(self, bins: Array, traces: Flattened) -> None:
        """Add each trace to its bin. A trace whose bin is negative is left out."""
        for number, trace in zip(bins, np.stack([traces.is_live, *traces.versions], axis=1)):
            if number >= 0:
                self.sums[number] += trace

    def folds(self, bins: Rows = _ALL) -> Array:
        """The highest fold that each bin has at any time."""
        return np.asarray(self.sums[bins, 0].max(axis=1))

    def means(self, bins: Rows = _ALL) -> Array:
        """The stacked traces, as (versions, bins, times)."""
        sums = self.sums[bins]
        return np.asarray(sums[:, 1:] / np.maximum(sums[:, :1], 1)).swapaxes(0, 1)
