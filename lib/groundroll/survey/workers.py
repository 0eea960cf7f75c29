"""Places to run tasks: local processes or a Dask cluster, behind one interface."""

import logging
import multiprocessing
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from groundroll.cli.workers import exit_with_parent
from groundroll.errors import GroundrollError, ParameterError, require_extra, warn

_CONNECT_SECONDS = 20
_RECOUNT_SECONDS = 5
# Enough waiting work for an adaptive cluster to see that it should grow.
_FEWEST_QUEUED = 64


class WorkerLost(GroundrollError):
    """The process that ran a task died."""

    def __str__(self) -> str:
        return "workers die even when only copying traces; give them more memory"


class Workers(Protocol):
    def has_room(self) -> bool:
        """Whether to submit another task now."""

    def submit(self, function: Callable[[Any], Any], task: Any) -> None: ...

    def next_done(self) -> tuple[Any, Any]:
        """Wait for any task: (the task, its result or the exception that it raised)."""

    def drop_waiting(self) -> int:
        """Withdraw the tasks that no worker has begun, and count them."""

    def close(self) -> None:
        """Drop whatever is still running."""


class LocalWorkers:
    """One process a job, started when first needed. One that dies disturbs no other."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Any] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._jobs

    def submit(self, function: Callable[[Any], Any], task: Any) -> None:
        pipe = next((pipe for pipe in self._processes if pipe not in self._busy), None)
        pipe = pipe or self._start()
        self._busy[pipe] = task
        with suppress(OSError):  # If it died while idle, ``next_done`` will find out.
            pipe.send((function, task))

    def next_done(self) -> tuple[Any, Any]:
        pipe: Any = wait(list(self._busy))[0]
        task = self._busy.pop(pipe)
        try:
            return task, pipe.recv()
        except (EOFError, OSError):
            self._stop(pipe)
            return task, WorkerLost()

    def drop_waiting(self) -> int:
        return 0

    def close(self) -> None:
        for pipe in list(self._processes):
            self._stop(pipe)

    def _start(self) -> Connection:
        # Forking a process that has run BLAS or PyTorch threads can hang.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _stop(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


def _serve(pipe: Connection) -> None:
    exit_with_parent()
    try:
        while True:
            function, task = pipe.recv()
            try:
                result = function(task)
            except Exception as error:
                result = error
            pipe.send(result)
    except (EOFError, OSError):
        pass  # The driver has gone.


class DaskWorkers:
    """The workers of an existing scheduler, which itself moves a lost worker's tasks."""

    def __init__(self, scheduler: str) -> None:
        self._dask = require_extra("distributed", "dask")
        logging.disable(logging.ERROR)  # Dask logs tracebacks of what we report in a line.
        is_file = os.path.isfile(scheduler)
        if not is_file and ":" not in scheduler:
            raise ParameterError(f"scheduler={scheduler} is no file; give one, or tcp://HOST:PORT")
        try:
            self._client = self._dask.Client(
                **{"scheduler_file" if is_file else "address": scheduler},
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
            )
        except (OSError, ValueError, KeyError) as error:
            raise ParameterError(
                f"cannot reach scheduler={scheduler} ({error}); check that it runs, and its address"
            ) from None
        self._scheduler = scheduler
        self._finished = self._dask.as_completed(loop=self._client.loop)
        self._tasks: dict[Any, Any] = {}
        self._slots, self._counted = 0, -float("inf")

    def has_room(self) -> bool:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            threads = self._connected(self._client.nthreads).values()
            if not threads:
                warn(f"{self._scheduler} has no workers yet; waiting for some")
            if max(threads, default=1) > 1:
                warn("a worker takes one gather at a time; start more of them, with --nthreads 1")
            self._slots, self._counted = max(_FEWEST_QUEUED, 2 * sum(threads)), time.monotonic()
        return len(self._tasks) < self._slots

    def submit(self, function: Callable[[Any], Any], task: Any) -> None:
        future = self._connected(lambda: self._client.submit(partial(function, task), pure=False))
        self._tasks[future] = task
        self._finished.add(future)

    def next_done(self) -> tuple[Any, Any]:
        future = next(future for future in self._finished if future in self._tasks)
        task = self._tasks.pop(future)
        try:
            return task, future.result()
        except self._dask.KilledWorker:
            return task, WorkerLost()
        except ImportError as error:
            return task, GroundrollError(f"on a worker: {error}; install groundroll on all alike")
        except Exception as error:
            return task, error if future.status == "error" else self._scheduler_lost()

    def drop_waiting(self) -> int:
        # Dask tells finished from unfinished, but not begun from waiting.
        unfinished = [future for future in self._tasks if not future.done()]
        for future in unfinished:
            del self._tasks[future]
        with suppress(Exception):
            self._client.cancel(unfinished)
        return len(unfinished)

    def close(self) -> None:
        self._client.close()

    def _connected(self, request: Callable[[], Any]) -> Any:
        try:
            return request()
        except Exception:
            raise self._scheduler_lost() from None

    def _scheduler_lost(self) -> GroundrollError:
        return GroundrollError(f"lost the scheduler {self._scheduler}; start it again")
