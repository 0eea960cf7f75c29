"""Progress bars: on a terminal or in a notebook, and nowhere else unless they are asked for."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_ASKED: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def showing_bars(wanted: bool | None) -> Iterator[None]:
    """Decide for all bars that are opened within; None leaves it to where stderr goes."""
    token = _ASKED.set(wanted)
    try:
        yield
    finally:
        _ASKED.reset(token)


def open_bar(what: str, total: int, *, counts: bool = True, **settings: Any) -> Any:
    """A tqdm bar, or None if nobody is watching."""
    is_terminal, wanted = sys.stderr.isatty(), _ASKED.get()
    if not (is_terminal or "ipykernel" in sys.modules if wanted is None else wanted):
        return None
    from tqdm import tqdm

    # A terminal that does not know its size says 0, and tqdm would then draw nothing.
    columns = (is_terminal and os.get_terminal_size(sys.stderr.fileno()).columns) or 80
    layout = "{l_bar}{bar}| " + "{n}/{total}, " * counts + "{elapsed}, {remaining} left"
    return tqdm(desc=what, total=total, bar_format=layout, ncols=columns - 1, nrows=20, **settings)


class Progress:
    """Counts traces, and within a slow gather the share of its steps that are done."""

    def __init__(self, program: str, ntraces: int) -> None:
        self._done = 0
        self._bar = open_bar(program, ntraces, counts=False, delay=1, leave=False)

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
