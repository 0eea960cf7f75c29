"""A stored result, matched to the shots of its input."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.segy.options import ReadOptions
from groundroll.gather import Array
from groundroll.options import given_values
from groundroll.reading.index import Entry, Index
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Resolver, Shot
from groundroll.reading.rsf_source import is_rsf
from groundroll.reading.source import Traces

# Headers that tell one trace from another, and that processing leaves alone.
_IDENTITY = ("fldr", "tracf")


@dataclass(frozen=True, eq=False)
class ResultFile:
    """A stored result, which may be in another format than the input, and lack some shots."""

    name: str
    resolver: Resolver
    is_whole: bool
    """It has as many traces as the input, and so is first taken to have them in that order."""

    @classmethod
    def open(
        cls, path: str, of: Resolver, geometry: GeometryOptions, reading: ReadOptions
    ) -> "ResultFile":
        # Tables of geometry place the input's traces, and are in a result's headers already.
        reading = ReadOptions.from_values({} if is_rsf(path) else given_values(reading))
        # The input's side files place the input's traces; here only the keys matter.
        keys = GeometryOptions(key=geometry.key, lines=geometry.lines if is_rsf(path) else None)
        resolver = open_resolver(path, keys, replace(reading, su=None, endian=None))
        ours, theirs = resolver.source, of.source
        if ours.nsamples != theirs.nsamples or not np.isclose(ours.dt, theirs.dt, rtol=1e-4):
            raise DataError(
                f"{path} has {ours.nsamples} samples at {ours.dt:g} s, and the input has "
                f"{theirs.nsamples} at {theirs.dt:g} s; give a result of this input"
            )
        if ours.ntraces != theirs.ntraces and not (resolver.is_keyed and of.is_keyed):
            raise DataError(
                f"{path} has {ours.ntraces} traces, and the input has {theirs.ntraces}, with no "
                "headers to match them by; give a result of the whole input"
            )
        return cls(path, resolver, ours.ntraces == theirs.ntraces)

    def holds(self, name: str) -> bool:
        return self.is_whole or name in self._numbers

    def samples(self, shot: Shot) -> Array:
        """Return the result for this shot, in the order of the shot's traces."""
        source = self.resolver.source
        if self.is_whole and _are_same(traces := source.read(shot.traces), shot):
            return traces.samples
        traces = source.read(self._entry(shot).traces)
        if _are_same(traces, shot):
            return traces.samples
        assert traces.headers is not None and shot.headers is not None
        ours, theirs = (h["tracf"] for h in (traces.headers, shot.headers))
        if len(set(ours)) < len(ours) or set(ours) != set(theirs):
            raise DataError(f"{self.name} has other channels in shot {shot.name} than the input")
        return traces.samples[np.argsort(ours)[np.argsort(np.argsort(theirs))]]

    def _entry(self, shot: Shot) -> Entry:
        if shot.name not in self._numbers:
            raise DataError(f"{self.name} has no shot {shot.name}")
        entry = self._index[self._numbers[shot.name]]
        if entry.size != len(shot.traces):
            raise DataError(
                f"{self.name} has {entry.size} traces in shot {shot.name}, and the input has "
                f"{len(shot.traces)}"
            )
        return entry

    @cached_property
    def _index(self) -> Index:
        return self.resolver.index()

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {self._index.name(number): number for number in range(len(self._index))}


def _are_same(traces: Traces, shot: Shot) -> bool:
    ours, theirs = traces.headers, shot.headers
    if ours is None or theirs is None:
        return True
    return all(np.array_equal(ours[key], theirs[key]) for key in _IDENTITY)
