"""What every pool does, wherever its workers are."""

import threading
import traceback
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from groundroll.errors import GroundrollError, GroundrollWarning, warn

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

MOST_LOSSES = 3
"""Workers that may die on one task before the task is blamed."""
USUAL_WAIT = 60.0
"""Seconds for which a cluster may be without its scheduler file, or all of its workers."""
SCHEDULER_HELP = "address or scheduler file of a Dask cluster to run on"
WAIT_HELP = (
    f"longest wait for the scheduler file, or with no worker; default {USUAL_WAIT:g}, but no limit "
    "until the first worker comes"
)
LOSS_WARNING = "a worker died, perhaps for lack of memory; its gathers are tried again"
# Warning filters, BLAS limits and PyTorch's seed belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()


class WorkerLost(GroundrollError):
    """The process that ran a task died; or so many ``deaths`` in turn."""

    def __init__(self, deaths: int = 1) -> None:
        super().__init__(deaths)
        self.deaths = deaths

    def __str__(self) -> str:
        return "workers keep dying, perhaps for lack of memory; give them more, or lower jobs="


@dataclass(frozen=True)
class Done:
    """How a task ended."""

    result: Any = None
    error: Exception | None = None
    warnings: tuple[str, ...] = ()


def attempt(work: Callable[[Any], Any], task: Any) -> Done:
    """In a worker: do the task, and keep what the driver should hear of."""
    result, error = None, None
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GroundrollWarning)
        try:
            result = work(task)
        except Exception as raised:
            raised.add_note(traceback.format_exc())
            error = raised
    ours = (str(item.message) for item in caught if issubclass(item.category, GroundrollWarning))
    return Done(result, error, tuple(dict.fromkeys(ours)))


class Pool(ABC):
    """Runs ``work(task)``. Both must pickle, and so must the result.

    ``work`` travels to each worker once, for as long as the same object is given, so it is the
    place for all that tasks share. Use ``map``, or else ``submit`` with ``next_done``.
    """

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks to keep submitted."""

    @abstractmethod
    def submit(self, work: Callable[[Any], Any], task: Any, ticket: Any) -> None:
        """``ticket`` stays here, and comes back from ``next_done``."""

    @abstractmethod
    def next_done(self) -> tuple[Any, Done]:
        """Wait for any task. If its worker died, the error is a ``WorkerLost``."""

    def drop_waiting(self) -> int:
        """Withdraw the tasks that no worker has begun, and count them."""
        return 0

    @abstractmethod
    def abandon(self) -> None:
        """Drop all tasks. The pool can still be used."""

    def close(self) -> None:
        self.abandon()

    def map(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        """Results in the order of their tasks, with at most two a slot held at once.

        Warnings and errors are raised here, in that order too. A lost task is tried again.
        """
        waiting = enumerate(tasks)
        ahead = next(waiting, None)
        finished: dict[int, Done] = {}
        turn = running = 0
        try:
            while ahead or running or finished:
                while ahead and running < self.slots and ahead[0] < turn + 2 * self.slots:
                    self.submit(work, ahead[1], (*ahead, 0))
                    running += 1
                    ahead = next(waiting, None)
                if turn in finished:
                    done, turn = finished.pop(turn), turn + 1
                    for message in done.warnings:
                        warn(message)
                    if done.error:
                        raise done.error
                    yield done.result
                    continue
                (number, task, losses), done = self.next_done()
                if isinstance(done.error, WorkerLost) and losses + done.error.deaths < MOST_LOSSES:
                    warn(LOSS_WARNING)
                    self.submit(work, task, (number, task, losses + done.error.deaths))
                else:
                    finished[number], running = done, running - 1
        finally:
            if running:
                self.abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


class InlinePool(Pool):
    """No workers: each task runs in this process when its result is asked for."""

    slots = 1

    def __init__(self) -> None:
        self._waiting: deque[tuple[Callable[[Any], Any], Any, Any]] = deque()

    def submit(self, work: Callable[[Any], Any], task: Any, ticket: Any) -> None:
        self._waiting.append((work, task, ticket))

    def next_done(self) -> tuple[Any, Done]:
        work, task, ticket = self._waiting.popleft()
        return ticket, attempt(work, task)

    def abandon(self) -> None:
        self._waiting.clear()

    def map(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        # Nothing is read ahead, so a pipe's output keeps up with its input.
        return (work(task) for task in tasks)
