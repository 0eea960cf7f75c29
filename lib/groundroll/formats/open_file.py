"""A file that is read by position, and a pipe made into one."""

import hashlib
import os
import shutil
import stat
import tempfile
import threading
from dataclasses import dataclass
from typing import IO

from groundroll.errors import FormatError
from groundroll.gather import Array

_SEEKING = threading.Lock()


@dataclass(frozen=True)
class OpenFile:
    """Bytes of an open file from ``start`` on. Reading moves no file position."""

    descriptor: int
    name: str
    size: int
    start: int = 0

    @property
    def fingerprint(self) -> str:
        """Tells this file from others by its size and its two ends."""
        ends = self.read(0, 2**13) + self.read(max(0, self.size - 2**13), 2**13)
        return hashlib.sha256(b"%d " % self.size + ends).hexdigest()[:16]

    def read(self, position: int, count: int) -> bytes:
        """Read up to ``count`` bytes."""
        if position >= self.size:
            return b""
        return _read_at(self.descriptor, count, self.start + position)

    def read_into(self, buffer: Array, position: int) -> None:
        view = buffer.data.cast("B")
        while view:
            if hasattr(os, "preadv"):
                count = os.preadv(self.descriptor, [view], self.start + position)
            else:
                content = self.read(position, min(len(view), 2**24))
                view[: (count := len(content))] = content
            if not count:
                raise FormatError(f"{self.name} shrank while it was being read; read it again")
            view, position = view[count:], position + count


def _read_at(descriptor: int, count: int, position: int) -> bytes:
    if hasattr(os, "pread"):
        return os.pread(descriptor, count, position)
    with _SEEKING:  # Windows has no pread.
        before = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, position, os.SEEK_SET)
        try:
            return os.read(descriptor, count)
        finally:
            os.lseek(descriptor, before, os.SEEK_SET)


def seekable(stream: IO[bytes], name: str) -> tuple[OpenFile, list[IO[bytes]]]:
    """The rest of a stream, and the temporary file that holds it if it was a pipe."""
    status = os.fstat(stream.fileno())
    if stat.S_ISREG(status.st_mode):
        start = stream.tell()
        return OpenFile(stream.fileno(), name, status.st_size - start, start), []
    folder = os.path.dirname(os.environ.get("TMPDATAPATH", ""))
    folder = folder if os.path.isdir(folder) else tempfile.gettempdir()
    spool = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
    try:
        with open(spool.fileno(), "wb", closefd=False) as sink:
            shutil.copyfileobj(stream, sink, 2**20)
    except OSError as error:
        spool.close()
        raise FormatError(
            f"cannot keep a copy of the pipe in {folder}: {error.strerror}; read from a file, or "
            "point TMPDIR at a larger disk"
        ) from None
    return OpenFile(spool.fileno(), name, spool.tell()), [spool]
