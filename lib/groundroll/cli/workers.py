"""Spreading work over local processes, in order and in bounded memory."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, TypeVar

from groundroll.cli.program import keep_freed_memory
from groundroll.errors import GroundrollError, GroundrollWarning, warn

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_work: Callable[[Any], Any]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Iterator[Outcome]:
    """Like ``map``, with at most two tasks a process in flight. ``work`` is sent once to each."""
    tasks = iter(tasks)
    first = list(islice(tasks, jobs)) if jobs > 1 else []
    if len(first) < 2:
        yield from map(work, chain(first, tasks))
        return
    # Forking a process that has run BLAS or PyTorch threads can hang.
    pool = ProcessPoolExecutor(len(first), multiprocessing.get_context("spawn"), _start, (work,))
    pending: deque[Future[tuple[Outcome, list[str]]]] = deque()
    try:
        for task in chain(first, tasks):
            pending.append(pool.submit(_run, task))
            if len(pending) >= 2 * jobs:
                yield _outcome(pending.popleft())
        while pending:
            yield _outcome(pending.popleft())
    except BrokenProcessPool:
        raise GroundrollError("a worker died, perhaps for lack of memory; lower jobs=") from None
    finally:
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
    exit_with_parent()
    keep_freed_memory()


def _run(task: Any) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GroundrollWarning)
        return _work(task), [str(warning.message) for warning in caught]


def _outcome(future: Future[tuple[Outcome, list[str]]]) -> Outcome:
    outcome, messages = future.result()
    for message in messages:
        warn(message)
    return outcome
