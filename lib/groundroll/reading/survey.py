"""An input as a series of shots."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, overload

from groundroll.errors import ParameterError
from groundroll.geometry.placement import Placement
from groundroll.reading.index import Index
from groundroll.reading.resolver import Resolver, Shot


class Survey:
    """Shots in the order that they first appear, each read when it is asked for.

    It holds no file open. It can be pickled, and used from several threads.
    """

    def __init__(self, resolver: Resolver, index: Index) -> None:
        self.resolver, self.index, self.source = resolver, index, resolver.source
        self.dt, self.nsamples, self.ntraces = self.source.dt, self.source.nsamples, index.ntraces
        self.metres_per_unit = resolver.metres_per_unit
        """The size of the input's own unit of length. Gathers are always in metres."""
        self.origin: tuple[Any, dict[str, Any]] | None = None
        """The arguments of ``groundroll.open_survey``, if this is all that it gave."""

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Shot]:
        return (self[number] for number in range(len(self)))

    @overload
    def __getitem__(self, number: int) -> Shot: ...

    @overload
    def __getitem__(self, number: slice) -> "Survey": ...

    def __getitem__(self, number: int | slice) -> "Shot | Survey":
        """A shot by its place from 0, or a survey of some of them."""
        if isinstance(number, slice):
            return Survey(self.resolver, self.index.only(range(len(self))[number]))
        return self.resolver.shot(self.index[range(len(self))[number]])

    def __repr__(self) -> str:
        return (
            f"<Survey {self.source.name}: {len(self)} shots, {self.ntraces} traces of "
            f"{self.nsamples} samples at {self.dt:g} s>"
        )

    @cached_property
    def names(self) -> list[str]:
        """Each shot's field record number, or whatever else names it."""
        return [self.index.name(number) for number in range(len(self))]

    def number_of(self, name: int | str) -> int:
        """The place, from 0, of the shot with this field record number or name."""
        try:
            return self._numbers[str(name).strip()]
        except KeyError:
            raise ParameterError(
                f"{self.source.name} has no shot {str(name)[:40]}; its {len(self)} run from "
                f"{self.names[0]} to {self.names[-1]}"
            ) from None

    def shot(self, name: int | str) -> Shot:
        """The shot with this field record number or name."""
        return self[self.number_of(name)]

    def placement(self, number: int) -> Placement:
        """The geometry of the shot at this place, from its headers alone."""
        return self.resolver.placement(self.index[range(len(self))[number]])

    def placements(self) -> Iterator[Placement]:
        return (self.placement(number) for number in range(len(self)))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}
