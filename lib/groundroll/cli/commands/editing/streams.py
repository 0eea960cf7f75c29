"""What the editing programs share: blocks of traces, and files of one shape."""

from collections.abc import Iterator

from groundroll.errors import DataError
from groundroll.formats.rsf_header import MOST_AXES, Header

_BLOCK = 2**18


def blocks(rows: int, length: int) -> Iterator[range]:
    """Runs of rows of ``length`` samples, each small enough to hold."""
    step = max(1, _BLOCK // length)
    return (range(first, min(first + step, rows)) for first in range(0, rows, step))


def trace_blocks(header: Header) -> Iterator[range]:
    return blocks(header.size // header.length(1), header.length(1))


def sample_kind(header: Header) -> str:
    return header.get("data_format").lower().partition("_")[2] or "float"


def require_same_shape(first: Header, second: Header, but: int = 0) -> None:
    for number in range(1, MOST_AXES + 1):
        if number != but and first.length(number) != second.length(number):
            raise DataError(
                f"{second.name} has n{number}={second.length(number)}, but {first.name} has "
                f"n{number}={first.length(number)}; give files of one shape (see sfgrwindow)"
            )
