"""The warnings of a run. Each kind is told once, with the gathers whose separation raised it."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from groundroll.errors import GroundrollWarning, warn
from groundroll.formats.ranges import format_ranges
from groundroll.reading.index import Index


@contextmanager
def held_back() -> Iterator[list[str]]:
    """In a worker: our warnings are not given, but put in the list when the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GroundrollWarning)
        yield messages
    ours = (str(item.message) for item in caught if issubclass(item.category, GroundrollWarning))
    messages += dict.fromkeys(ours)


class Raised:
    """What the driver has heard. Gathers go by their names."""

    def __init__(self) -> None:
        self._told: dict[str, str] = {}
        self._first: dict[str, str] = {}
        self._gathers: dict[str, set[str]] = defaultdict(set)
        self._controls: dict[str, set[str]] = defaultdict(set)

    @property
    def told(self) -> list[str]:
        return list(self._told.values())

    def tell(self, messages: Iterable[str]) -> list[str]:
        """Give now, and return, those of a new kind."""
        return [message for message in messages if self._tell(_kind(message), message)]

    def note(self, gather: str, messages: Iterable[str]) -> None:
        for message in messages:
            self._first.setdefault(_kind(message), message)
            self._gathers[_kind(message)].add(gather)

    def note_controls(self, raised: Sequence[tuple[str, Sequence[str]]]) -> None:
        """What every control shot raises concerns the whole survey, and should not wait."""
        for gather, messages in raised:
            for message in messages:
                self._first.setdefault(_kind(message), message)
                self._controls[_kind(message)].add(gather)
        for kind, gathers in self._controls.items():
            if len(gathers) == len(raised):
                self._tell(kind, f"every control shot: {self._first[kind]}")

    def tell_the_rest(self, index: Index) -> None:
        """Some choices, such as a velocity pick, are made on control shots alone."""
        for kind, message in self._first.items():
            names = self._gathers.get(kind) or self._controls[kind]
            what = "gather" if kind in self._gathers else "control shot"
            numbers = format_ranges(int(name.partition(":")[0]) for name in names)
            which = f"{what}{'s' * (len(names) > 1)} {numbers}"
            is_all = kind in self._gathers and len(names) == len(index) > 1
            self._tell(kind, f"{'every gather' if is_all else which}: {message}")

    def _tell(self, kind: str, line: str) -> bool:
        if is_new := kind not in self._told:
            self._told[kind] = line
            warn(line)
        return is_new


def _kind(message: str) -> str:
    """Each shot may put its own numbers in a message."""
    return re.sub(r"[-\d.]+", "", message)
