"""Files that get their name only when whole, and the names of the files beside them."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from groundroll.errors import ParameterError

_LONGEST_NAME = 255  # Bytes, on ext4, XFS, Lustre, APFS and NTFS.
_LONGEST_SUFFIX = 16


def fitted_name(stem: str, ending: str) -> str:
    """``stem + ending``. If that is too long for a name, a checksum stands for part of it."""
    whole = os.fsencode(stem + ending)
    if len(whole) <= _LONGEST_NAME:
        return stem + ending
    if len(os.fsencode(ending)) > _LONGEST_NAME // 2:
        stem, ending = stem + ending, ""
    ending = f"~{zlib.crc32(os.fsencode(stem)):08x}{ending}"
    room = _LONGEST_NAME - len(os.fsencode(ending))
    return os.fsencode(stem)[:room].decode(errors="ignore") + ending


def with_ending(path: Path, ending: str) -> Path:
    """The path with more after its name: clean.sgy.partial, say."""
    return path.with_name(fitted_name(path.name, ending))


def with_suffix(path: Path, suffix: str) -> Path:
    """The path with another suffix: clean.run.json for clean.sgy, say."""
    return path.with_name(fitted_name(path.stem, suffix))


def is_device(path: str | Path) -> bool:
    """Whether it is a device or a named pipe, which can be written to but not replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def naming(name: str | Path) -> Iterator[None]:
    """Put this name on any error of the system. That of a failed write comes without one."""
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or Path(error.filename).name.startswith(".part-")):
            error.filename = str(name)
        raise


class StagedFile:
    """Write to ``path``; ``commit`` gives it its final name and ``abort`` removes it.

    It replaces whatever has that name. For a name that the user chose, ask ``Claims`` first.
    """

    def __init__(self, final: str | Path) -> None:
        if os.path.isdir(final) or str(final).endswith(("/", os.sep)):
            raise ParameterError(f"{final} is a folder; name a file")
        self._in_place = is_device(final)
        self.final = Path(final) if self._in_place else Path(os.path.realpath(final))
        self.path = self.final
        if self._in_place:
            return
        if len(os.fsencode(self.final.name)) > _LONGEST_NAME:
            raise ParameterError(f"{final} has a name of over {_LONGEST_NAME} bytes; shorten it")
        suffix = self.final.suffix[:_LONGEST_SUFFIX]
        self.path = self.final.with_name(f".part-{os.urandom(4).hex()}{suffix}")
        try:
            self.path.touch(exist_ok=False)
        except OSError as error:
            raise ParameterError(
                f"cannot write {final}: {error.strerror}; use a folder that exists and is writable"
            ) from None

    def commit(self) -> None:
        if not self._in_place:
            with naming(self.final):
                os.replace(self.path, self.final)

    def abort(self) -> None:
        if not self._in_place:
            self.path.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file at a stroke, with its content on disk first."""
    if is_device(path):
        path.write_bytes(content)
        return
    part = path.with_name(f".part-{os.urandom(4).hex()}")
    try:
        with naming(path):
            with open(part, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(part, path)
    finally:
        part.unlink(missing_ok=True)
