"""Spreading work over local processes, in order and in bounded memory."""

import contextlib
import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, TypeVar, cast

from groundroll.cli.program import keep_freed_memory
from groundroll.errors import GroundrollError, GroundrollWarning, warn

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_work: Callable[[Any], Any]
_is_busy = _is_abandoned = False


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Generator[Outcome, None, None]:
    """Like ``map``, with at most two tasks a process in flight. ``work`` is sent once to each."""
    tasks = iter(tasks)
    first = list(islice(tasks, jobs)) if jobs > 1 else []
    if len(first) < 2:
        yield from map(work, chain(first, tasks))
        return
    strangers = set(multiprocessing.active_children())
    # Forking a process that has run BLAS or PyTorch threads can hang.
    pool = ProcessPoolExecutor(len(first), multiprocessing.get_context("spawn"), _start, (work,))
    pending: deque[Future[tuple[Outcome, list[str]]]] = deque()
    try:
        for task in chain(first, tasks):
            pending.append(pool.submit(_run, task))
            if len(pending) >= 2 * jobs:
                yield _oldest(pending)
        while pending:
            yield _oldest(pending)
    except BrokenProcessPool:
        raise GroundrollError("a worker died, perhaps for lack of memory; lower jobs=") from None
    finally:
        # Slow gathers would outlast a scheduler's patience. Workers are asked to stop, because
        # one killed while sending its result would leave the pool waiting for the rest of it.
        for worker in set(multiprocessing.active_children()) - strangers if pending else ():
            with contextlib.suppress(ProcessLookupError):
                os.kill(cast(int, worker.pid), signal.SIGUSR1)
        pool.shutdown(cancel_futures=True)


def exit_with_parent() -> None:
    """In a worker: leave interrupts to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGUSR1, _abandon)
    exit_with_parent()
    keep_freed_memory()


def _abandon(*_: object) -> None:
    global _is_abandoned
    _is_abandoned = True
    if _is_busy:
        raise KeyboardInterrupt


def _run(task: Any) -> tuple[Any, list[str]]:
    global _is_busy
    try:
        _is_busy = True
        if _is_abandoned:
            raise KeyboardInterrupt
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GroundrollWarning)
            return _work(task), [str(warning.message) for warning in caught]
    finally:
        _is_busy = False


def _oldest(pending: deque[Future[tuple[Outcome, list[str]]]]) -> Outcome:
    outcome, messages = pending[0].result()
    pending.popleft()
    for message in messages:
        warn(message)
    return outcome
