"""Standard streams that are closed, or that close while a program runs."""

import io
import os
import sys
from typing import IO, Any


class _Unbreakable(io.FileIO):
    """Messages are lost if nobody reads them or their disk is full, but the work goes on."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content) or len(content)
        except OSError:
            return len(content)


def mend_standard_streams() -> None:
    """Keep a stderr that fails from ending the run, and fill any stream that the shell closed.

    The first file to be opened would otherwise take its descriptor, and messages would go into it.
    """
    if sys.stdin is None:
        sys.stdin = open(os.devnull)  # noqa: SIM115
    if sys.stdout is None:
        # Opened for reading, so that a result sent there fails instead of vanishing.
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    if sys.stderr is None:
        os.set_inheritable(descriptor := os.open(os.devnull, os.O_WRONLY), True)
        sys.stderr = open(descriptor, "w", errors="replace")  # noqa: SIM115
    elif not sys.stderr.isatty():
        raw = _Unbreakable(sys.stderr.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(raw), sys.stderr.encoding, "backslashreplace", line_buffering=True
        )


def discard(stream: IO[Any]) -> None:
    """Send whatever is still written to this stream nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
