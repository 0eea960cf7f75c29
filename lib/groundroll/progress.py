"""Progress bars: on a terminal or in a notebook, and nowhere else unless they are asked for."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import Any

_ASKED: ContextVar[bool | None] = ContextVar("progress", default=None)
_LOG_SECONDS = 10


@contextmanager
def showing_bars(wanted: bool | None) -> Iterator[None]:
    """Decide for all bars that are opened within; None leaves it to where stderr goes."""
    token = _ASKED.set(wanted)
    try:
        yield
    finally:
        _ASKED.reset(token)


def is_watched() -> bool:
    """Whether stderr goes to a terminal or a notebook, unless the caller has decided."""
    wanted = _ASKED.get()
    return _is_terminal() or "ipykernel" in sys.modules if wanted is None else wanted


def _is_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def open_bar(what: str, total: int | None, *, counts: bool = True, **settings: Any) -> Any:
    """A tqdm bar, or None if nobody is watching."""
    if not is_watched():
        return None
    from tqdm import tqdm

    # A terminal that does not know its size says 0, and tqdm would then draw nothing.
    columns = (_is_terminal() and os.get_terminal_size(sys.stderr.fileno()).columns) or 80
    layout = "{l_bar}{bar}| " + "{n}/{total}, " * counts + "{elapsed}, {remaining} left"
    if total is None:
        layout = "{desc}: {n} traces, {elapsed}"

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # Its thread would keep a pool from forking its workers.

    settings |= {"ncols": columns - 1, "nrows": 20, "miniters": 1}
    return Bar(desc=what, total=total, bar_format=layout, **settings)


class Progress:
    """Counts traces, and within a slow gather the share of its steps that are done."""

    def __init__(self, program: str, ntraces: int | None) -> None:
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


class GatherProgress:
    """Gathers done and time left: a bar on a terminal, or else lines if ``say`` is given."""

    def __init__(self, what: str, done: int, total: int, say: Callable[[str], None] | None) -> None:
        self._what, self._say, self._total = what, say, total
        self._done = self._done_before = done
        self._began, self._said = time.monotonic(), -float("inf")
        self._bar = open_bar(what, total, initial=done, smoothing=0)

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(count)
        elif self._say and (now - self._said > _LOG_SECONDS or self._done == self._total):
            pace = (now - self._began) / (self._done - self._done_before)
            left = timedelta(seconds=round(pace * (self._total - self._done)))
            self._say(f"{self._done} of {self._total} {self._what} done, {left} left")
            self._said = now

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
