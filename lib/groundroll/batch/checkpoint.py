"""What an unfinished run keeps on disk, so that it can be resumed.

``OUTPUT.partial/`` holds ``run.json`` (what is being made, from what), the tables in use, and
``journal``, a line of JSON for each finished task. A line is written only after the task's traces
are on disk, so the journal may lag the outputs but never leads them.
"""

import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from groundroll import __version__
from groundroll.errors import ParameterError
from groundroll.formats.staging import StagedFile, naming, with_ending, write_whole
from groundroll.reading.forms import Frame

VERSION = 1
RELEASE = "version of groundroll"
"""Its key in a run's identity."""
_START_OVER = "give restart=y to discard it"
_JOURNAL_OPENING = b'{"gathers":'
# With the survey pass's files, and those being written. Any other is somebody else's.
_OWN_FILES = re.compile(
    r"journal|run\.json|whole|floats|draft|estimates(-\d+)?\.tsv|[0-9a-f]{8}-[a-z]+-\d+|\.part-.*"
)


class CannotResume(ParameterError):
    """What a run has left on disk is damaged, or was made from something else."""


def cut_short(path: Path) -> CannotResume:
    return CannotResume(f"{path}, of the unfinished run, is gone or cut short; {_START_OVER}")


class Checkpoint:
    """Opened with ``output`` claimed. ``outputs`` are the final names of the files being filled."""

    def __init__(self, output: Path, outputs: Sequence[Path]) -> None:
        self.folder = with_ending(output, ".partial")
        self._outputs = list(outputs)
        self._manifest = self.folder / "run.json"
        self._whole = self.folder / "whole"
        self._frame = Frame(0)
        self.token = ""
        """Names this run's files, so that a straggler from a discarded run cannot touch them."""
        if os.path.lexists(self.folder) and not self._is_ours():
            raise ParameterError(f"{self.folder} is in the way; move it, or change output=")
        self.folder.mkdir(exist_ok=True)
        self._journal = open(self.folder / "journal", "a+b", buffering=0)  # noqa: SIM115

    @property
    def parts(self) -> list[Path]:
        """The outputs, under the names that they have until they are whole."""
        return [with_ending(path, f".partial-{self.token}") for path in self._outputs]

    def begin(self, identity: Mapping[str, Any], restart: bool) -> None:
        """Take up the run that was begun here if it is the same one, or else begin one."""
        identity = json.loads(json.dumps(identity))
        if restart or not self._manifest.exists():
            self._clear()
            self.token = os.urandom(4).hex()
            parts = list(map(str, self.parts))
            manifest = {"version": VERSION, "token": self.token, "parts": parts, "run": identity}
            manifest["folder"] = str(self.folder)
            write_whole(self._manifest, json.dumps(manifest, indent=1).encode())
            return
        manifest = self._read_manifest()
        run = manifest.get("run")
        if isinstance(run, dict) and (begun_by := run.get(RELEASE, __version__)) != __version__:
            raise CannotResume(
                f"{self.folder} holds an unfinished run of groundroll {begun_by}, whose results "
                f"may differ from {__version__}'s; finish it with {begun_by}, or {_START_OVER}"
            )
        if manifest.get("version") != VERSION or not isinstance(run, dict):
            raise CannotResume(f"{self.folder} is damaged, or of another version; {_START_OVER}")
        for name in {**identity, **run}:
            if identity.get(name) != run.get(name):
                raise CannotResume(
                    f"{self.folder} holds an unfinished run with another {name}; repeat that "
                    f"run's command (see run.json there), or {_START_OVER}"
                )
        self.token = str(manifest["token"])

    def prepare(self, frame: Frame, ntraces: int) -> None:
        """Give each output its full size and its file headers, unless it has them."""
        self._frame = frame
        end = len(frame.opening) + ntraces * frame.row_bytes
        size = end + len(frame.closing)
        is_begun = any(self.records())
        for part, final in zip(self.parts, self._outputs):
            if self._whole.exists() and not part.exists():
                part = final
            if is_begun and not (part.exists() and part.stat().st_size == size):
                raise cut_short(part)
            if not is_begun:
                with naming(final), open(part, "wb") as file:
                    file.write(frame.opening)
                    file.seek(end)
                    file.write(frame.closing)
                    file.truncate(size)
                    os.fsync(file.fileno())

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each line and its position, up to any that a crash has cut; that one is dropped."""
        good = 0
        with open(self.folder / "journal", "rb") as journal:
            for line in journal:
                try:
                    record = json.loads(line) if line.endswith(b"\n") else None
                except ValueError:
                    record = None
                if not isinstance(record, dict):
                    self._journal.truncate(good)
                    return
                yield good, record
                good += len(line)

    @property
    def needs_floats(self) -> bool:
        """Whether a result was found not to fit the input's integers."""
        return (self.folder / "floats").exists()

    def start_again_in_floats(self) -> None:
        """The tables stay. New names keep a worker that is still busy from the new files."""
        self._journal.truncate(0)
        (self.folder / "floats").touch()
        manifest, old = self._read_manifest(), self.parts
        self.token = os.urandom(4).hex()
        manifest |= {"token": self.token, "parts": list(map(str, self.parts))}
        write_whole(self._manifest, json.dumps(manifest, indent=1).encode())
        for part in old:
            part.unlink(missing_ok=True)

    def record_at(self, position: int) -> dict[str, Any]:
        with open(self.folder / "journal", "rb") as journal:
            journal.seek(position)
            return json.loads(journal.readline())

    def record(self, record: Mapping[str, Any]) -> int:
        """Add a line, whole or not at all. Returns its position."""
        position = self._journal.seek(0, os.SEEK_END)
        line = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._journal.write(line) :]
        except OSError as error:
            self._journal.truncate(position)
            raise OSError(error.errno, error.strerror, self._journal.name) from None
        return position

    @contextmanager
    def finished_parts(self) -> Iterator[list[Path]]:
        """Where each output now is, with the bytes that it will keep."""
        self._whole.touch()
        with ExitStack() as stack:
            finished = []
            for part, final in zip(self.parts, self._outputs):
                if self._frame.padded_header:  # The part stays, for the report and for a repeat.
                    stack.callback((copy := StagedFile(final)).abort)
                    with naming(final):
                        self._frame.remove_padding(shutil.copyfile(part, copy.path))
                    finished.append(copy.path)
                else:
                    finished.append(part if part.exists() else final)
            yield finished

    def publish(self, finished: Sequence[Path]) -> None:
        """Give the ``finished_parts`` their names, the signal last. It is safe to repeat."""
        for part, final in reversed(list(zip(finished, self._outputs))):
            os.replace(part, final)

    def discard(self) -> None:
        self._clear()
        self.close()
        with suppress(OSError):  # Somebody has put a file in it.
            (self.folder / "journal").unlink()
            self.folder.rmdir()

    def close(self) -> None:
        self._journal.close()

    def _is_ours(self) -> bool:
        if not self.folder.is_dir():
            return False
        names = os.listdir(self.folder)
        if "journal" not in names:
            return not names
        with open(self.folder / "journal", "rb") as journal:
            return _JOURNAL_OPENING.startswith(journal.read(len(_JOURNAL_OPENING)).rstrip(b"\0"))

    def _read_manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads(self._manifest.read_bytes())
        except (OSError, ValueError):
            return {}
        return manifest if isinstance(manifest, dict) else {}

    def _clear(self) -> None:
        manifest = self._read_manifest()
        self._manifest.unlink(missing_ok=True)
        ending = f".partial-{manifest.get('token')}"
        moved_here = [with_ending(path, ending) for path in self._outputs]
        # A copy of the folder names the original's parts, which are not its own to remove.
        begun_in = Path(str(manifest.get("folder", self.folder)))
        is_copy = begun_in.exists() and not begun_in.samefile(self.folder)
        for part in map(str, [*([] if is_copy else manifest.get("parts", [])), *moved_here]):
            if part.endswith(ending):
                Path(part).unlink(missing_ok=True)
        self._journal.truncate(0)
        for path in self.folder.iterdir():
            if path.name != "journal" and _OWN_FILES.fullmatch(path.name):
                path.unlink(missing_ok=True)
