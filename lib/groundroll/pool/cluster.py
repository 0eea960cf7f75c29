"""The workers of a Dask cluster.

Each worker thread hands its tasks to a child process. A task that crashes then costs the cluster
no worker, and one that holds the GIL keeps no heartbeat from the scheduler.
"""

import json
import logging
import math
import multiprocessing
import pickle
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from groundroll.errors import GroundrollError, ParameterError, SetupError, require_extra, warn
from groundroll.pool.base import MOST_LOSSES, USUAL_WAIT, Done, Pool, WorkerLost
from groundroll.pool.local import LocalPool

_CONNECT_SECONDS = 20
_RECOUNT_SECONDS = 1
# Enough waiting work for an adaptive cluster to see that it should grow.
_FEWEST_QUEUED = 64
_ADDRESS = re.compile(r"\w+://.*|[^/\\]*:\d+")
_DASK_LOGGERS = ("distributed", "tornado")
_THIS_THREAD = threading.local()


class DaskPool(Pool):
    """The workers of an existing scheduler, which itself moves a lost worker's tasks.

    ``wait`` is the seconds to go without the scheduler's file, or without any worker. By default
    the first workers may take any time, as they may be in a batch queue.
    """

    def __init__(self, scheduler: str, wait: float | None = None) -> None:
        self._dask = require_extra("distributed", "dask")
        self._scheduler = scheduler
        self._wait = USUAL_WAIT if wait is None else wait
        self._quiet = ExitStack()
        self._quiet.enter_context(_without_dask_logs())
        try:
            self._client = self._connect()
        except BaseException:
            self._quiet.close()
            raise
        self._deadline = time.monotonic() + (math.inf if wait is None else wait)
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._tasks: dict[Any, Any] = {}
        self._threads, self._counted = -1, -math.inf
        self._work: Callable[[Any], Any] | None = None
        self._sent_work: Any = None

    @property
    def slots(self) -> int:
        self._count_workers()
        return max(_FEWEST_QUEUED, 2 * self._threads)

    def submit(self, work: Callable[[Any], Any], task: Any, ticket: Any) -> None:
        send = partial(self._client.submit, pure=False)
        if work is not self._work:
            # As a task's result, and not scattered, it is made again if its workers are lost.
            packed = pickle.dumps(work)
            self._work = work
            self._sent_work = self._connected(lambda: send(partial(_packed, packed)))
        future = self._connected(lambda: send(partial(_attempt, task), self._sent_work))
        self._tasks[future] = ticket
        future.add_done_callback(self._finished.put)

    def next_done(self) -> tuple[Any, Done]:
        future = None
        while future not in self._tasks:
            try:
                future = self._finished.get(timeout=_RECOUNT_SECONDS)
            except queue.Empty:
                self._require_workers()
        ticket = self._tasks.pop(future)
        try:
            return ticket, self._result(future)
        except self._dask.KilledWorker:
            self._work = None
            error: Exception = WorkerLost(MOST_LOSSES)  # Dask has tried it again already.
        except ImportError as raised:
            error = _not_installed(raised)
        except GroundrollError:
            raise
        except Exception as raised:
            error = raised if future and future.status == "error" else self._scheduler_lost()
        return ticket, Done(error=error)

    def drop_waiting(self) -> int:
        # Dask tells finished from unfinished, but not begun from waiting.
        unfinished = [future for future in self._tasks if not future.done()]
        for future in unfinished:
            del self._tasks[future]
        with suppress(Exception):
            self._client.cancel(unfinished)
        return len(unfinished)

    def abandon(self) -> None:
        self.drop_waiting()
        self._tasks.clear()

    def close(self) -> None:
        self._client.close()
        self._quiet.close()

    def _connect(self) -> Any:
        """A scheduler that is starting has no file yet, or half of one, or an earlier one's."""
        name, path = self._scheduler, Path(self._scheduler)
        is_file = path.is_file() or not _ADDRESS.fullmatch(name)
        deadline = time.monotonic() + (self._wait if is_file and path.parent.is_dir() else 0)
        if is_file and not path.exists() and time.monotonic() < deadline:
            warn(f"there is no scheduler file {name} yet; waiting up to {self._wait:g} s")
        while True:
            try:
                address = json.loads(path.read_bytes())["address"] if is_file else name
                patience = min(_CONNECT_SECONDS, max(self._wait, 1))
                return self._dask.Client(address, timeout=patience, set_as_default=False)
            except (OSError, ValueError, KeyError, TypeError) as error:
                if time.monotonic() < deadline:
                    time.sleep(0.2)
                elif is_file and not path.is_file():
                    raise ParameterError(
                        f"scheduler={name} is no file; give one, or tcp://HOST:PORT"
                    ) from None
                else:
                    raise ParameterError(
                        f"cannot reach scheduler={name} ({error}); check that it runs, and its "
                        "address"
                    ) from None

    def _result(self, future: Any) -> Done:
        """It is fetched from its worker, which may have died since it finished."""
        while future.status in ("finished", "lost", "pending"):
            with suppress(TimeoutError):
                return future.result(timeout=5 * _RECOUNT_SECONDS)
            self._require_workers()
        return future.result()

    def _count_workers(self) -> None:
        if time.monotonic() - self._counted < _RECOUNT_SECONDS:
            return
        threads = sum(self._connected(self._client.nthreads).values())
        self._counted = time.monotonic()
        if threads or self._threads > 0:
            self._deadline = self._counted + self._wait
        if not threads and self._threads:
            limit = f" up to {self._wait:g} s" if math.isfinite(self._deadline) else ""
            warn(f"{self._scheduler} has no workers; waiting{limit} for some")
        self._threads = threads

    def _require_workers(self) -> None:
        self._count_workers()
        if not self._threads and time.monotonic() > self._deadline:
            raise GroundrollError(
                f"{self._scheduler} has had no workers for {self._wait:g} s; start some, or raise "
                "wait="
            )

    def _connected(self, request: Callable[[], Any]) -> Any:
        try:
            return request()
        except Exception:
            raise self._scheduler_lost() from None

    def _scheduler_lost(self) -> GroundrollError:
        return GroundrollError(f"lost the scheduler {self._scheduler}; start it again")


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs tracebacks of what we report in a line. All other loggers are the caller's."""

    def is_fatal(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    names = [x for x in logging.root.manager.loggerDict if x.partition(".")[0] in _DASK_LOGGERS]
    for name in names:
        logging.getLogger(name).addFilter(is_fatal)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(is_fatal)


def _not_installed(error: Exception) -> SetupError:
    return SetupError(f"on a worker: {error}; install the same groundroll on all")


def _packed(work: bytes) -> bytes:
    return work


def _attempt(task: Any, work: bytes) -> Done:
    """In a worker's thread."""
    if not hasattr(_THIS_THREAD, "pool"):
        # A nanny's worker is a daemon, and so may have no child; ours ends when its parent does.
        multiprocessing.current_process().daemon = False
        _THIS_THREAD.pool = LocalPool(1, imports_main=False)
    _THIS_THREAD.pool.submit(_in_child(work), task, None)
    return _THIS_THREAD.pool.next_done()[1]


@lru_cache(maxsize=1)
def _in_child(work: bytes) -> Callable[[Any], Any]:
    """One object for the same bytes, so that they go to each child once."""
    return partial(_do, work)


@lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Callable[[Any], Any]:
    try:
        return pickle.loads(work)
    except (ImportError, AttributeError) as error:
        raise _not_installed(error) from None


def _do(work: bytes, task: Any) -> Any:
    return _unpacked(work)(task)
