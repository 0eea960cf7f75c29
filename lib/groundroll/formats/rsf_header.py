"""RSF headers: reading them, and writing the history block that a program appends."""

import getpass
import math
import numbers
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar

from groundroll import __version__
from groundroll.errors import FormatError
from groundroll.formats import text

PACKED_MARK = b"\x0c\x0c\x04"
MOST_AXES = 9
MOST_SAMPLES = 2**50
"""In a whole file or stream."""
_LONGEST_VALUE = 4000  # Madagascar reads lines of 4,096 bytes.
_PATH_KEYS = ("in", "head")

Number = TypeVar("Number", int, float)


class NotRsf(FormatError):
    """A stream opens with binary data. ``opening`` is what has been read of it."""

    def __init__(self, name: str, opening: bytes = b"") -> None:
        super().__init__(name)
        self.opening = opening

    def __str__(self) -> str:
        return (
            f"{self.args[0]} is not an RSF header; if it is SEG-Y, SU or a field file, use sfsegyin"
        )


@dataclass(frozen=True)
class Axis:
    n: int
    o: float | None = None
    d: float | None = None
    label: str = ""
    unit: str = ""

    def keys(self, number: int) -> dict[str, Any]:
        """Header keys that make this axis ``number``, overriding any stale ones."""
        return {
            f"n{number}": self.n,
            f"o{number}": 0 if self.o is None else self.o,
            f"d{number}": 1 if self.d is None else self.d,
            f"label{number}": self.label,
            f"unit{number}": self.unit,
        }


@dataclass(frozen=True)
class Header:
    name: str = "the input"
    """What messages call this file."""
    text: str = ""
    values: Mapping[str, str] = field(default_factory=dict)
    """The last value of each key."""
    loose_keys: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, content: str, name: str) -> "Header":
        last = {
            token.key: token
            for line in content.split("\n")
            if "=" in line
            for token in text.tokens(line)
            if token.key
        }
        values = {key: token.value for key, token in last.items()}
        return cls(name, content, values, frozenset(key for key in last if last[key].loose))

    def get(self, key: str) -> str:
        """The key's value, or "" where there is none."""
        return self.values.get(key, "").strip()

    def get_int(self, key: str) -> int | None:
        return self._number(key, text.to_int, "a whole number")

    def get_float(self, key: str) -> float | None:
        return self._number(key, text.to_float, "a number")

    def _number(self, key: str, convert: Callable[[str], Number], kind: str) -> Number | None:
        try:
            return convert(self.get(key)) if self.get(key) else None
        except ValueError:
            raise FormatError(
                f"{self.name} has {key}={self.get(key)[:40]}, which is not {kind}; mend the header"
            ) from None

    def length(self, number: int) -> int:
        n = self.get_int(f"n{number}")
        if n is None and number == 1:
            raise FormatError(f"{self.name} has no n1=; give an RSF file, or mend its header")
        if n is not None and n < 1:
            raise FormatError(f"{self.name} has n{number}={n}; an axis needs at least one sample")
        return n or 1

    def axis(self, number: int) -> Axis:
        return Axis(
            self.length(number),
            self.get_float(f"o{number}"),
            self.get_float(f"d{number}"),
            self.get(f"label{number}"),
            self.get(f"unit{number}"),
        )

    @property
    def lengths(self) -> tuple[int, ...]:
        """n1, n2, ... without trailing ones. NumPy's shape is the reverse."""
        lengths = [self.length(number) for number in range(1, MOST_AXES + 1)]
        while len(lengths) > 1 and lengths[-1] == 1:
            lengths.pop()
        if math.prod(lengths) > MOST_SAMPLES:
            shape = " x ".join(f"{n:.15g}" for n in lengths)
            raise FormatError(
                f"{self.name} claims {shape} samples, and the limit is {MOST_SAMPLES:,}; mend "
                "n1=, n2=, ..."
            )
        return tuple(lengths)

    @property
    def size(self) -> int:
        return math.prod(self.lengths)

    def with_axes(self, axes: Iterable[Axis]) -> dict[str, Any]:
        """Keys that replace all of this header's axes with ``axes``."""
        keys: dict[str, Any] = {
            f"n{number}": 1 for number in range(1, MOST_AXES + 1) if self.get(f"n{number}")
        }
        for number, axis in enumerate(axes, 1):
            keys |= axis.keys(number)
        return keys

    def extended(self, program: str, keys: Mapping[str, Any]) -> "Header":
        """This header followed by a history block that sets ``keys``."""
        restated = {key: self.values[key] for key in sorted(self.loose_keys)}
        # SCons compares headers only, so no two runs may write the same one.
        keys = restated | {"groundroll_run": os.urandom(8).hex()} | dict(keys)
        pairs = "".join(f"\t{key}={_written(key, value)}\n" for key, value in keys.items())
        earlier = self.text.rstrip() + "\n\n" if self.text.strip() else ""
        return Header.parse(f"{earlier}{_signature(program)}\n\n{pairs}\n", self.name)


def read_header(stream: IO[bytes], name: str) -> tuple[Header, bool]:
    """Read no further than the header's end. Also says whether samples follow it."""
    raw = bytearray()
    packed = False
    while first := stream.read(1):
        line = first + stream.read(2) if first == PACKED_MARK[:1] else first
        if line == PACKED_MARK:
            if not raw:  # An SU file's first trace number may have these bytes.
                raise NotRsf(name, line)
            packed = True
            break
        if not line.endswith(b"\n"):
            line += stream.readline(2**20)
        raw += line
        if text.is_binary(bytes(raw[:2]) + line):
            raise NotRsf(name, bytes(raw))
        if len(raw) > text.LARGEST_TEXT:
            raise FormatError(
                f"{name} has a header of over {text.LARGEST_TEXT // 2**20} MiB; give an RSF file"
            )
    if not raw.strip():
        raise FormatError(f"{name} is empty; give an RSF file, or check the program that made it")
    return Header.parse(text.decode(bytes(raw)), name), packed


def _signature(program: str) -> str:
    try:
        user, folder = getpass.getuser(), os.getcwd()
    except (KeyError, OSError):  # Containers may have no account, and a folder may be gone.
        user, folder = "unknown", "."
    host = os.uname().nodename if hasattr(os, "uname") else "localhost"
    parts = (f"groundroll-{__version__}", program, f"{folder[-200:]}:", f"{user}@{host}")
    return "\t".join(re.sub(r"[^\w./:@+-]", "_", part) for part in parts) + f"\t{time.ctime()}"


def _written(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "y" if value else "n"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return f"{float(value):.10g}"
    if isinstance(value, tuple | list):
        return ",".join(_written(key, item) for item in value)
    value = str(value)
    if key in _PATH_KEYS:
        if re.search(r'["\x00-\x1f\ud800-\udfff]', value):
            raise FormatError(
                f"an RSF header cannot name {value!r}; use a path in UTF-8 without double quotes "
                "or control characters"
            )
        return f'"{value}"'
    # Text must not close its quotes or start a line; an "=" would stop m8r's parser.
    value = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", value).replace('"', "'").replace("=", ":")
    value = value.encode()[:_LONGEST_VALUE].decode(errors="ignore")
    return value if re.fullmatch(r"[-+.,0-9eE]+", value) else f'"{value}"'
