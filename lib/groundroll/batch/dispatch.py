"""Keeping workers busy, and going on when they die."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from groundroll.batch.tasks import Reply, Task
from groundroll.errors import warn
from groundroll.pool.base import LOSS_WARNING, MOST_LOSSES, Pool, WorkerLost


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
