"""Keeping two runs from writing one file, and two workers one page, at the same time."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from groundroll.errors import ParameterError, warn
from groundroll.formats.staging import fitted_name, with_ending

_LARGEST_PAGE = 2**16


@contextlib.contextmanager
def locked_pages(file: IO[bytes], start: int, stop: int) -> Iterator[None]:
    """Hold the pages that these bytes lie in, while they are written.

    An NFS client may send back a whole cached page, and so undo a neighbour's write to the rest
    of it. Taking a lock makes it drop its cache, and giving the lock up sends what it wrote.
    """
    if sys.platform == "win32":  # SMB keeps its clients' caches coherent.
        yield
        return
    import fcntl

    start -= start % _LARGEST_PAGE
    length = stop + -stop % _LARGEST_PAGE - start
    try:
        fcntl.lockf(file, fcntl.LOCK_EX, length, start)
    except OSError as error:
        warn(
            f"the output's file system gives no locks ({error.strerror}); if it is NFS, workers on "
            "several machines can undo each other's writes, so mount it with locks or use one"
        )
        yield
        return
    try:
        yield
        file.flush()
    finally:
        fcntl.lockf(file, fcntl.LOCK_UN, length, start)


class OutputLock:
    """Held from construction to ``close``, through a hidden file beside the output.

    The lock ends if its holder dies, so a file that a killed run left is no obstacle.
    """

    def __init__(self, output: Path) -> None:
        import filelock  # Slow to load, and most runs have nothing to lock.

        self._path = output.with_name(fitted_name(f".{output.name}", ".lock"))
        self._lock = filelock.FileLock(self._path, blocking=False, thread_local=False)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            hint = ", perhaps another sfgrbatch" * with_ending(output, ".partial").is_dir()
            raise ParameterError(
                f"another run is writing {output}{hint}; wait for it, or write to another name"
            ) from None
        except OSError as error:
            warn(f"cannot lock {output} ({error.strerror}); see that no other run writes it")

    def close(self) -> None:
        # Removed while still held, so that no other run locks a file that is about to go.
        with contextlib.suppress(OSError):  # Windows removes no open file; filelock does it there.
            self._path.unlink()
        self._lock.release()
