"""Keeping workers busy, and going on when they die."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

from groundroll.batch.tasks import Reply, Task
from groundroll.errors import warn
from groundroll.pool.base import LOSS_WARNING, MOST_LOSSES, Pool, WorkerLost
from groundroll.progress import open_bar

_LOG_SECONDS = 10


def dispatch(pool: Pool, work: Callable[[Task], Reply], tasks: Iterable[Task]) -> Iterator[Reply]:
    """Replies as they come. After an error, those of the tasks under way still come first."""
    waiting, again = iter(tasks), deque[Task]()
    running, error = 0, None

    def fill() -> None:
        nonlocal running
        while not error and running < pool.slots:
            task = again.popleft() if again else next(waiting, None)
            if task is None:
                break
            pool.submit(work, task, task)
            running += 1

    fill()
    while running:
        task, done = pool.next_done()
        running -= 1
        reply, fault = done.result, done.result.error if done.result else done.error
        if isinstance(fault, WorkerLost):
            warn(LOSS_WARNING)
            again.extend(_after_loss(task, fault.deaths))
            fault = None if task.losses <= MOST_LOSSES else fault
        if fault:
            error = error or fault
            running -= pool.drop_waiting()
        fill()
        if reply and reply.outcomes:
            yield replace(reply, warnings=list(done.warnings))
    if error:
        raise error


def _after_loss(task: Task, deaths: int) -> list[Task]:
    """The same again; then its gathers singly; and at last a gather that kills, passed through."""
    losses = max(task.losses + 1, deaths)
    if losses < MOST_LOSSES:
        return [replace(task, losses=losses)]
    if len(task.entries) > 1:
        return [replace(task, entries=(entry,), losses=0) for entry in task.entries]
    reason = f"{MOST_LOSSES} workers died on it; give them more memory, or lower jobs="
    return [replace(task, losses=losses, failure=reason)]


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
