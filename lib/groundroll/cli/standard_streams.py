"""Standard streams that are closed, or that close while a program runs."""

import io
import os
import sys
from typing import Any


class _Unbreakable(io.FileIO):
    """Messages are lost if nobody reads them or their disk is full, but the work goes on."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content) or len(content)
        except OSError:
            return len(content)


def mend_standard_streams() -> None:
    """See that a failed write to stdout ends the run, and that one to stderr does not.

    A stream that the shell closed is filled, or the first file opened would take its descriptor.
    """
    if sys.stdin is None:
        sys.stdin = open(os.devnull)  # noqa: SIM115
    if sys.stdout is None:
        # Opened for reading, so that a result sent there fails instead of vanishing.
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    elif isinstance(sys.stdout.buffer, io.RawIOBase):
        # Under PYTHONUNBUFFERED, a write that a full disk cuts short would raise nothing.
        sys.stdout = open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    if sys.stderr is None:
        os.set_inheritable(descriptor := os.open(os.devnull, os.O_WRONLY), True)
        sys.stderr = open(descriptor, "w", errors="replace")  # noqa: SIM115
    elif not sys.stderr.isatty():
        raw = _Unbreakable(sys.stderr.fileno(), "w", closefd=False)
        # With no buffer between them, which would repeat a line that a signal interrupts.
        sys.stderr = io.TextIOWrapper(
            raw, sys.stderr.encoding, "backslashreplace", line_buffering=True
        )
