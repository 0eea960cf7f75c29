"""A progress bar on a terminal, and nothing elsewhere."""

import os
import sys
from typing import Any


class Progress:
    """Counts traces, and within a slow gather the share of its steps that are done."""

    def __init__(self, program: str, ntraces: int) -> None:
        self._done = 0
        self._bar: Any = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
            # A terminal may report a size of 0, on which tqdm would draw nothing.
            columns = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
            self._bar = tqdm(
                total=ntraces,
                desc=program,
                bar_format=layout,
                delay=1,
                leave=False,
                ncols=columns,
                nrows=20,
            )

    def within(self, ntraces: int, step: int, steps: int) -> None:
        self._show(self._done + int(ntraces * min(step / max(steps, 1), 1)))

    def advance(self, ntraces: int) -> None:
        self._done += ntraces
        self._show(self._done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _show(self, position: int) -> None:
        if self._bar is not None:
            self._bar.update(max(position - self._bar.n, 0))
