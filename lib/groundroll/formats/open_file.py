"""A file that is read by position, and a pipe made into one."""

import hashlib
import os
import stat
import sys
import tempfile
import threading
from dataclasses import dataclass
from typing import IO

from groundroll.errors import FormatError
from groundroll.gather import Array

_SEEKING = threading.Lock()
_COPIED_AT_ONCE = 2**20  # Bytes.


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


class Spool:
    """A temporary file that holds what has come down a pipe."""

    def __init__(self, name: str) -> None:
        folder = os.path.dirname(os.environ.get("TMPDATAPATH", ""))
        self._name = name
        self._folder = folder if os.path.isdir(folder) else tempfile.gettempdir()
        self.stream = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115

    @property
    def file(self) -> OpenFile:
        return OpenFile(self.stream.fileno(), self._name, self.stream.tell())

    def write(self, content: bytes) -> None:
        view = memoryview(content)
        try:
            while view:
                view = view[self.stream.write(view) :]
        except OSError as error:
            self.close()
            raise FormatError(
                f"cannot keep a copy of the pipe in {self._folder}: {error.strerror}; read from a "
                "file, or point TMPDIR at a larger disk"
            ) from None

    def fill(self, pipe: IO[bytes], count: int = sys.maxsize) -> bool:
        """Add ``count`` bytes, or all that are left. Returns whether the pipe may have more."""
        while count and (content := pipe.read(min(count, _COPIED_AT_ONCE))):
            self.write(content)
            count -= len(content)
        return not count

    def cut_out(self, start: int, stop: int) -> None:
        """Drop these bytes, and close the gap."""
        file = self.file
        self.stream.seek(start)
        for position in range(stop, file.size, _COPIED_AT_ONCE):
            self.write(file.read(position, _COPIED_AT_ONCE))
        self.stream.truncate()

    def close(self) -> None:
        self.stream.close()


def seekable(stream: IO[bytes], name: str) -> tuple[OpenFile, list[IO[bytes]]]:
    """The rest of a stream, and the temporary file that holds it if it was a pipe."""
    status = os.fstat(stream.fileno())
    if stat.S_ISREG(status.st_mode):
        start = stream.tell()
        return OpenFile(stream.fileno(), name, status.st_size - start, start), []
    spool = Spool(name)
    spool.fill(stream)
    return spool.file, [spool.stream]
