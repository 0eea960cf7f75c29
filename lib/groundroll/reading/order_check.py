"""Noticing that a stream's traces were moved after its head= was written.

``sfsegyin`` keeps checksums of some traces in the tfile's header. One of them at another place
proves a move. A filter erases that proof, so the stream's history is read as well.
"""

import re
import zlib
from collections.abc import Iterable

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.rsf_header import Header
from groundroll.gather import Array

MARKS_KEY = "trace_marks"
_MOST_MARKS = 96
_MARKED_SAMPLES = 64
_ADVICE = (
    "so its head= no longer fits them; move the headers alike and give them with tfile=, or "
    "filter before sorting"
)
_SORTERS = ("sfheadersort", "sfshuffle", "sfshuffle2")
_SIGNATURE = re.compile(r"(?m)^\S+\t(sf\w+)\t")


def marked_traces(ntraces: int) -> Array:
    # Golden steps fall on all channels, whatever the size of a shot.
    golden = (np.arange(_MOST_MARKS) * 0.6180339887 % 1 * ntraces).astype(np.int64)
    return np.unique(np.r_[golden, ntraces - 1])


def marks_text(numbers: Array, samples: Iterable[Array]) -> str:
    sums = (_checksums(trace[None])[0] for trace in samples)
    return "/".join(f"{number}:{mark:x}" for number, mark in zip(numbers, sums))


def _checksums(samples: Array) -> list[int]:
    step = max(1, samples.shape[1] // _MARKED_SAMPLES)
    return [zlib.crc32(row) for row in np.ascontiguousarray(samples[:, step // 2 :: step], "<f4")]


class OrderCheck:
    """Watches the traces as they are read, and refuses them if a marked one has moved."""

    def __init__(self, name: str, tfile: Header) -> None:
        self._name = name
        pairs = re.findall(r"(\d{1,18}):([0-9a-f]{1,8})", tfile.get(MARKS_KEY))
        self._marks = {int(number): int(mark, 16) for number, mark in pairs}
        self._homes = {mark: number for number, mark in self._marks.items()}
        self._changed: set[int] = set()
        self._found_elsewhere: dict[int, int] = {}

    @property
    def marked(self) -> Array:
        return np.array(sorted(self._marks), np.int64)

    def see(self, numbers: Array, samples: Array) -> None:
        if not self._marks:
            return
        for row, (number, mark) in enumerate(zip(numbers.tolist(), _checksums(samples))):
            if self._marks.get(number, mark) != mark:
                self._changed.add(number)
            # A dead trace is like any other dead one, and a copy may leave its original in place.
            if self._homes.get(mark, number) != number and self._is_telling(samples[row]):
                self._found_elsewhere[self._homes[mark]] = number
        if moved := self._changed & self._found_elsewhere.keys():
            home = min(moved)
            raise FormatError(
                f"the traces of {self._name} were sorted (trace {home + 1} is now trace "
                f"{self._found_elsewhere[home] + 1}), {_ADVICE}"
            )

    @staticmethod
    def _is_telling(trace: Array) -> bool:
        step = max(1, len(trace) // _MARKED_SAMPLES)
        return bool(np.count_nonzero(trace[step // 2 :: step]) > 3)


def require_unsorted(header: Header) -> None:
    """Refuse a stream whose history shows traces being moved since head= was last set."""
    since = header.text[header.text.rfind("head=") :]
    for program in _SIGNATURE.findall(since):
        if program in _SORTERS:
            raise FormatError(f"{program} has moved the traces of {header.name}, {_ADVICE}")
    across = header.axis(2)
    if across.label == "Trace" and (across.d or 0) < 0:
        raise FormatError(f"the traces of {header.name} are reversed (d2={across.d:g}), {_ADVICE}")
