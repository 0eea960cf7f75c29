"""Settings of one process, a program's or a worker's."""

import gc
import os
from functools import cache


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pin_threads() -> None:
    """Keep BLAS from starting threads, which change results; child processes inherit this."""
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "BLIS_NUM_THREADS"):
        os.environ[name] = "1"


def tune_process() -> None:
    pin_threads()
    keep_freed_memory()
    # Importing Numba and SciPy makes many objects and no garbage; searching them costs 0.3 s.
    gc.set_threshold(200_000, 50, 1000)


@cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each gather-sized array to the system, to be faulted in again.

    It keeps blocks up to the largest that was ever freed, to 32 MiB. This one is never touched.
    """
    bytes(31 * 2**20)
