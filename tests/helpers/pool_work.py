"""Work that a pool's processes can import."""

import os
import time
from pathlib import Path

from groundroll.errors import DataError, warn


class Counting:
    """Says how many tasks this copy of it has done."""

    calls = 0

    def __call__(self, task):
        self.calls += 1
        time.sleep(0.05 * (task == 0))
        return task, os.getpid(), self.calls


def moody(task):
    if task == "warn":
        warn("careful")
    elif task == "fail":
        raise DataError("bad")
    elif task == "die" or (isinstance(task, Path) and not task.exists() and not task.touch()):
        os._exit(9)
    return task
