"""The one place where work is spread: in this process, on local processes or on a Dask cluster.

>>> with open_pool(jobs=4) as pool:  # doctest: +SKIP
...     for result in pool.map(work, tasks): ...
"""

from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice

from groundroll.pool.base import Done, InlinePool, Outcome, Pool, Task, WorkerLost
from groundroll.pool.process import available_cores

__all__ = ["Done", "Pool", "WorkerLost", "available_cores", "map_in_order", "open_pool"]


def open_pool(
    jobs: int | None = None,
    scheduler: str | None = None,
    wait: float | None = None,
    *,
    isolated: bool = False,
) -> Pool:
    """``jobs`` processes, by default one a core, or the workers of a Dask ``scheduler``.

    One job runs in this process, unless it is ``isolated`` so that a crash can be survived.
    Isolated workers do not import the caller's script, so it needs no ``__main__`` guard.
    """
    if scheduler:
        from groundroll.pool.cluster import DaskPool

        return DaskPool(scheduler, wait)
    jobs = jobs or available_cores()
    if jobs == 1 and not isolated:
        return InlinePool()
    from groundroll.pool.local import LocalPool  # One job need not wait for multiprocessing.

    return LocalPool(jobs, not isolated)


def map_in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Generator[Outcome, None, None]:
    """``Pool.map`` on a pool of its own, with no more processes than tasks."""
    tasks = iter(tasks)
    first = list(islice(tasks, jobs)) if jobs > 1 else []
    with open_pool(max(len(first), 1)) as pool:
        yield from pool.map(work, chain(first, tasks))
