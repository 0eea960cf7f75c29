"""Workers on this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from pathlib import Path
from types import ModuleType
from typing import Any

from groundroll.pool.base import Done, Pool, WorkerLost, attempt
from groundroll.pool.process import tune_process

_STARTING = threading.Lock()
_THREADS, _OPEN_FILES = Path("/proc/self/task"), Path("/proc/self/fd")  # On Linux.


@dataclass
class _Worker:
    process: Any
    work: Callable[[Any], Any] | None = None
    """What it was last sent."""


class LocalPool(Pool):
    """One process a job, started when first needed. One that dies disturbs no other."""

    def __init__(self, jobs: int, imports_main: bool = True) -> None:
        """Work that the main script defines needs ``imports_main``."""
        self._jobs, self._imports_main = jobs, imports_main
        self._workers: dict[Any, _Worker] = {}
        self._busy: dict[Any, Any] = {}

    @property
    def slots(self) -> int:
        return self._jobs

    def submit(self, work: Callable[[Any], Any], task: Any, ticket: Any) -> None:
        pipe = next((pipe for pipe in self._workers if pipe not in self._busy), None)
        pipe = pipe or self._start()
        worker = self._workers[pipe]
        # One message, which the worker takes whole before it spends time on imports.
        message = pickle.dumps((None if worker.work is work else work, task), -1)
        worker.work, self._busy[pipe] = work, ticket
        with suppress(OSError):  # If it died while idle, ``next_done`` will find out.
            pipe.send_bytes(message)

    def has_done(self) -> bool:
        """Whether ``next_done`` would return at once."""
        return bool(self._busy and wait(list(self._busy), 0))

    def next_done(self) -> tuple[Any, Done]:
        pipe: Any = wait(list(self._busy))[0]
        ticket = self._busy.pop(pipe)
        try:
            return ticket, pipe.recv()
        except (EOFError, OSError):
            self._stop(pipe)
            return ticket, Done(error=WorkerLost())

    def abandon(self) -> None:
        # Slow gathers would outlast a scheduler's patience.
        for pipe in self._busy:
            self._stop(pipe)
        self._busy.clear()

    def close(self) -> None:
        self._busy.clear()
        for pipe in list(self._workers):
            self._stop(pipe)

    def _start(self) -> Any:
        # A fork need not import anything again, but it can hang if there are other threads, and
        # cannot use a GPU that PyTorch has looked at.
        forks = _THREADS.is_dir() and len(os.listdir(_THREADS)) == 1 and "torch" not in sys.modules
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, forks), daemon=True)
        with _STARTING:
            main = sys.modules["__main__"]
            try:
                if not self._imports_main:
                    sys.modules["__main__"] = ModuleType("__main__")
                process.start()
            finally:
                sys.modules["__main__"] = main
        theirs.close()
        self._workers[ours] = _Worker(process)
        return ours

    def _stop(self, pipe: Any) -> None:
        process = self._workers.pop(pipe).process
        process.kill()
        process.join()
        pipe.close()


def _serve(pipe: Any, is_forked: bool) -> None:
    if is_forked:
        _drop_inherited_files(pipe)
    _exit_with_parent()
    tune_process()
    work: Any = None
    with suppress(EOFError, OSError):  # The driver has gone.
        while True:
            message = pipe.recv_bytes()
            try:
                new, task = pickle.loads(message)
                work = work if new is None else new
                reply = pickle.dumps(attempt(work, task), -1)
            except Exception as error:
                problem = f"cannot pass a task or its result between processes: {error}"
                reply = pickle.dumps(Done(error=TypeError(problem)))
            pipe.send_bytes(reply)


def _drop_inherited_files(pipe: Any) -> None:
    """The parent's locks and pipes must end with it. Their numbers stay taken, for their owners."""
    parent: Any = multiprocessing.parent_process()
    inherited = set(map(int, os.listdir(_OPEN_FILES))) - {0, 1, 2, pipe.fileno(), parent.sentinel}
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in inherited:
        os.dup2(nothing, descriptor)


def _exit_with_parent() -> None:
    """Leave interrupts to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
