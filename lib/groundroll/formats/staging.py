"""Files that get their name only when whole."""

import os
from pathlib import Path

from groundroll.errors import ParameterError


class StagedFile:
    """Write to ``path``; ``commit`` gives it its final name and ``abort`` removes it."""

    def __init__(self, final: str | Path) -> None:
        if os.path.isdir(final):
            raise ParameterError(f"{final} is a folder; name a file")
        # A device or named pipe cannot be replaced, only written to.
        self._in_place = os.path.exists(final) and not os.path.isfile(final)
        self.final = Path(final) if self._in_place else Path(os.path.realpath(final))
        self.path = self.final
        if not self._in_place:
            self.path = self.final.with_name(f".part-{os.urandom(4).hex()}{self.final.suffix}")
            try:
                self.path.touch(exist_ok=False)
            except OSError as error:
                raise ParameterError(
                    f"cannot write {final}: {error.strerror}; use a folder that exists and is "
                    "writable"
                ) from None

    def commit(self) -> None:
        if not self._in_place:
            os.replace(self.path, self.final)

    def abort(self) -> None:
        if not self._in_place:
            self.path.unlink(missing_ok=True)


class Claims:
    """The files that one run reads or writes, so that no output replaces another of them."""

    def __init__(self) -> None:
        self.in_use: set[Path] = set()

    def protect(self, *paths: str | Path | None) -> None:
        self.in_use |= {Path(path).resolve() for path in paths if path}

    def claim(self, path: str | Path) -> Path:
        resolved = Path(path).resolve()
        if resolved in self.in_use:
            raise ParameterError(
                f"{path} is already an input or output of this run; write to another name"
            )
        if os.path.isfile(path) or not os.path.exists(path):
            self.in_use.add(resolved)
        return Path(path).absolute()


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file at a stroke, with its content on disk first."""
    part = path.with_name(f".part-{path.name}")
    try:
        with open(part, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(part, path)
    finally:
        part.unlink(missing_ok=True)
