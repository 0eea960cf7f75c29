"""Which traces make each gather, and where they go in the output."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.ranges import format_ranges, parse_ranges
from groundroll.formats.rsf import MOST_SAMPLES_AT_ONCE
from groundroll.gather import Array


@dataclass(frozen=True)
class Entry:
    """One gather."""

    number: int
    """Its place among the gathers of this run, from 0."""
    name: str
    """Its keys' values, joined by colons."""
    runs: Array
    """For each stretch of its traces: first trace in the input, first in the output, count."""
    position: int = 0
    """Its place among all the gathers of the input, from 0."""

    @property
    def size(self) -> int:
        return int(self.runs[:, 2].sum())

    @property
    def traces(self) -> Array:
        return _expanded(self.runs[:, 0], self.runs[:, 2])

    @property
    def places(self) -> Array:
        return _expanded(self.runs[:, 1], self.runs[:, 2])


class Index:
    """Gathers in the order that they first appear. A sorted file costs one row a gather."""

    def __init__(
        self,
        starts: Array,
        counts: Array,
        keys: Array,
        positions: Array | None = None,
        has_turns: bool = False,
    ) -> None:
        """Each stretch of traces with the same ``keys`` (stretches, keys), in file order.

        ``positions`` are the gathers' places in the input, where some have been left out.
        With ``has_turns``, the last key counts the shots that share the others.
        """
        self._has_turns = has_turns
        self._starts, self._counts, self._run_keys = starts, counts, keys
        _, firsts, sorted_numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.by_key: Array = np.argsort(np.argsort(firsts))
        """The gathers' numbers, in the order of their keys."""
        self.keys: Array = keys[np.sort(firsts)]
        self._positions = np.arange(len(firsts)) if positions is None else positions
        self._numbers = self.by_key[sorted_numbers.ravel()]
        self.sizes: Array = np.bincount(self._numbers, counts).astype(np.int64)
        self.ntraces = int(counts.sum())
        self._first_places = np.cumsum(counts) - counts
        runs = np.column_stack([starts, self._first_places, counts])
        self._runs = runs[np.argsort(self._numbers, kind="stable")]
        self._edges = np.r_[0, np.cumsum(np.bincount(self._numbers))]

    @classmethod
    def of(cls, key_blocks: Iterable[Array]) -> "Index":
        """Make an index from the (traces, keys) values of successive blocks of traces."""
        starts, keys, total, last = [], [], 0, None
        for block in key_blocks:
            opens = last is None or (block[0] != last).any()
            changes = np.flatnonzero(np.r_[opens, (block[1:] != block[:-1]).any(axis=1)])
            starts.append(total + changes)
            keys.append(block[changes])
            total, last = total + len(block), block[-1]
        first_traces = np.concatenate(starts)
        return cls(first_traces, np.diff(first_traces, append=total), np.concatenate(keys))

    @classmethod
    def regular(cls, count: int, size: int, names: Array | None = None) -> "Index":
        """Gathers of one size, named from 1 unless they have ``names``."""
        if names is None:
            return _CountedIndex(count, size)
        return cls(np.arange(count) * size, np.full(count, size), names[:, None])

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, number: int) -> Entry:
        runs = self._runs[self._edges[number] : self._edges[number + 1]]
        return Entry(int(number), self.name(number), runs, int(self._positions[number]))

    def name(self, number: int) -> str:
        keys = self.keys[number].tolist()
        return ":".join(map(str, keys[:-1] if self._has_turns and keys[-1] == 1 else keys))

    @property
    def is_scattered(self) -> bool:
        """Whether some gather's traces have another's between them."""
        return bool((np.diff(self._numbers) < 0).any())

    def trace_blocks(self, size: int) -> Iterator[Array]:
        """The numbers of all its traces in file order, at most ``size`` at a time."""
        for start in range(0, self.ntraces, size):
            yield self.traces_at(np.arange(start, min(start + size, self.ntraces)))

    def traces_at(self, places: Array) -> Array:
        """The numbers in the input of the traces at these places in an output."""
        stretches = np.searchsorted(self._first_places, places, side="right") - 1
        return np.asarray(self._starts[stretches] + places - self._first_places[stretches])

    def of_records(self, ffid: str) -> "Index":
        """Only the gathers whose first key is among these numbers."""
        numbers, ranges = self.keys[:, 0], parse_ranges(ffid, "ffid")
        found = np.array([(numbers >= first) & (numbers <= last) for first, last in ranges])
        absent = [
            f"{a}-{b}" if b > a else str(a) for (a, b), x in zip(ranges, found) if not x.any()
        ]
        if not found.any():
            raise ParameterError(
                f"ffid= matches no shot; the input's are {format_ranges(numbers.tolist())}"
            )
        if absent:
            warn(f"ffid= names {','.join(absent)}, which the input lacks")
        return self.only(np.flatnonzero(found.any(axis=0)))

    def selected(self, first: int, last: int | None, every: int) -> "Index":
        """Only these gathers, counted from 1. Their traces close up in the output, in order."""
        if first > len(self):
            raise ParameterError(
                f"first={first}, but the input has {len(self)} gathers; count them from 1 in file "
                "order, or choose them by record number with ffid="
            )
        return self.only(range(len(self))[first - 1 : last : every])

    def only(self, numbers: Sequence[int] | Array) -> "Index":
        if not len(numbers):
            raise ParameterError("no gather is chosen; choose at least one")
        is_taken = np.zeros(len(self), bool)
        is_taken[np.asarray(numbers)] = True
        kept = is_taken[self._numbers]
        positions = self._positions[is_taken]
        return Index(
            self._starts[kept], self._counts[kept], self._run_keys[kept], positions, self._has_turns
        )

    def require_room(self, nsamples: int) -> None:
        largest = int(self.sizes.argmax())
        require_room(self.name(largest), int(self.sizes[largest]), nsamples)


class _CountedIndex(Index):
    """Gathers of one size, named from 1. Going through them in turn needs no table.

    A piped header may promise millions, so the tables are made only if something asks for them.
    """

    def __init__(self, count: int, size: int) -> None:
        self._count, self._size, self.ntraces = count, size, count * size

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "keys" in vars(self):
            raise AttributeError(name)
        vars(self).update(vars(Index.regular(self._count, self._size, np.arange(self._count) + 1)))
        return getattr(self, name)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Entry:
        number = range(self._count)[number]
        start = number * self._size
        return Entry(number, self.name(number), np.array([[start, start, self._size]]), number)

    def name(self, number: int) -> str:
        return str(range(self._count)[number] + 1)

    @property
    def is_scattered(self) -> bool:
        return False

    def require_room(self, nsamples: int) -> None:
        require_room("1", self._size, nsamples)


def require_room(name: str, ntraces: int, nsamples: int) -> None:
    if ntraces * nsamples > MOST_SAMPLES_AT_ONCE:
        raise DataError(
            f"gather {name} has {ntraces:,} x {nsamples:,} samples, over the limit of "
            f"{MOST_SAMPLES_AT_ONCE:,}; choose smaller gathers with key=, or with axis 3 of RSF"
        )


def _expanded(starts: Array, counts: Array) -> Array:
    if len(starts) == 1:  # As in any sorted file.
        return np.arange(starts[0], starts[0] + counts[0])
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
