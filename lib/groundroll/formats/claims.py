"""The one rule of what an output may replace, for every program, for Python and for the viewer.

- Nothing replaces an input, another output of the same run, or a file that another run is writing.
- An output that the user names replaces no recorded data, unless we made that file from this same
  input. It does replace RSF files, text and pictures, as in Madagascar.
- A side file, which nobody named, replaces only one of its own kind.

``overwrite`` lifts the last two.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from groundroll.errors import FormatError, ParameterError
from groundroll.formats.locks import OutputLock
from groundroll.formats.rsf_header import PACKED_MARK
from groundroll.formats.staging import StagedFile, is_device, naming
from groundroll.formats.text import is_binary

if TYPE_CHECKING:  # Reading records is left out of a program's start-up.
    from groundroll.formats.run_record import Provenance

Objection = Callable[[Path], str]
"""Why the file at this path should stay; "" if it need not."""

_OPENING_BYTES = 2**13  # SEG-Y may open with plain text, but has NUL bytes within 3,600.
# A PNG or PDF picture, or NumPy's archive, which holds our networks and filters.
_OUR_BINARY_KINDS = re.compile(rb"\x89PNG|%PDF|PK\x03\x04.{26}[\w./ :-]{1,200}\.npy", re.DOTALL)
_SPS = re.compile(rb"(\xef\xbb\xbf)?(H00 |[RSX][ \d.]{20})")
_HEADERS_COMPARED = 8
_TRACE_SUFFIXES = (".sgy", ".segy", ".su", ".sg2", ".seg2", ".segd", ".sgd")


class Claims:
    """The files that one run reads and writes. ``protect`` its inputs, then claim its outputs.

    Claim them before the work, ``confirm`` just before they get their names, and then ``release``.
    """

    def __init__(
        self, overwrite: bool = False, *, switch: str = "overwrite=True", locks: bool = True
    ) -> None:
        """``switch`` is how the user would ask to overwrite."""
        self.overwrite, self._switch, self._takes_locks = overwrite, switch, locks
        self.is_read_elsewhere: Callable[[Path], bool] = lambda path: False
        """Whether an earlier step of the same pipe reads this file."""
        self.inputs: set[Path] = set()
        self._identities: set[tuple[int, int]] = set()
        self._outputs: dict[Path, tuple[Path, Objection]] = {}
        self._locks: list[OutputLock] = []

    def protect(self, *paths: str | Path | None) -> None:
        """Name input files."""
        for path in filter(None, paths):
            self.inputs.add(_real(path))
            if identity := _identity(path):
                self._identities.add(identity)

    def note_output(self, path: Path | None) -> None:
        """Keep other outputs from a name that needs no claim, such as one that the shell opened."""
        if path:
            self._outputs[_real(path)] = path, lambda _: ""

    def is_input(self, path: str | Path) -> bool:
        """Under any spelling or link."""
        return _real(path) in self.inputs or _identity(path) in self._identities

    def is_in_use(self, path: str | Path) -> bool:
        is_read = self.is_input(path) or self.is_read_elsewhere(_real(path))
        return is_read or _real(path) in self._outputs

    def check(self, path: str | Path) -> None:
        """Refuse early what ``claim`` would refuse, for an output that is not SEG-Y or SU."""
        self._require_free(Path(path), lambda found: self._why_data_stay(found, None))

    def claim(
        self, path: str | Path, provenance: Provenance | None = None, *, lock: bool = True
    ) -> Path:
        """Reserve an output that the user named. Only SEG-Y and SU have a ``provenance``."""
        return self._claim(path, lambda found: self._why_data_stay(found, provenance), lock)

    def claim_samples(self, path: str | Path) -> Path:
        """Reserve the binary of an RSF file. Its bare samples show nothing of who wrote them."""
        objection = "holds SEG-Y, SU or field records"
        return self._claim(path, lambda found: objection * holds_traces(found), lock=False)

    def claim_side_file(self, path: Path, is_ours: Callable[[Path], bool], beside: Path) -> Path:
        """Reserve a file that is written unasked, ``beside`` an output."""
        objection = f"would be written beside {beside.name}, but is not groundroll's"
        return self._claim(path, lambda found: objection * (not is_ours(found)), lock=False)

    def claim_record(self, output: Path) -> Path:
        """Reserve the record of the run that writes ``output``."""
        from groundroll.formats.run_record import is_record, record_path

        return _real(self.claim_side_file(record_path(_real(output)), is_record, output))

    def confirm(self, *only: Path) -> None:
        """Refuse to go on if a file that should stay has taken an output's name meanwhile."""
        for real in map(_real, only) if only else self._outputs:
            self._require_replaceable(*self._outputs[real])

    def release(self) -> None:
        """Let other runs have the outputs. They stay closed to other outputs of this one."""
        self._outputs = {real: (path, lambda _: "") for real, (path, _) in self._outputs.items()}
        while self._locks:
            self._locks.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.release()

    def _claim(self, path: str | Path, objection: Objection, lock: bool) -> Path:
        if not is_device(path):
            StagedFile(path).abort()  # It says why a name cannot be written.
            self._require_free(Path(path), objection)
            if lock and self._takes_locks:
                self._locks.append(OutputLock(_real(path)))
            self._outputs[_real(path)] = Path(path).absolute(), objection
        return Path(path).absolute()

    def _require_free(self, path: Path, objection: Objection) -> None:
        if is_device(path):
            return
        if self.is_input(path) or _real(path) in self._outputs:
            raise ParameterError(
                f"{path} is already an input or output of this run; write to another name"
            )
        if self.is_read_elsewhere(_real(path)):
            raise ParameterError(
                f"an earlier step of this pipe reads {path}; write to another name"
            )
        self._require_replaceable(path, objection)

    def _require_replaceable(self, path: Path, objection: Objection) -> None:
        if self.overwrite or not (os.path.isfile(path) and os.path.getsize(path)):
            return
        if reason := objection(path):
            raise ParameterError(
                f"{path} {reason}; write to another name, or give {self._switch} to replace it"
            )

    def _why_data_stay(self, path: Path, provenance: Provenance | None) -> str:
        if not holds_data(path):
            return ""
        from groundroll.formats.run_record import OwnFiles

        own = OwnFiles({real.parent for real in self._outputs}).find(path)
        if own is None:
            return "holds data that groundroll has no record of writing"
        if provenance and own.is_made_from(provenance):
            return ""
        return f"holds an earlier result, made from {own.input_name or 'another input'}"


@contextmanager
def staged_output(
    path: str | Path, claims: Claims, provenance: Provenance | None = None
) -> Iterator[Path]:
    """A temporary path to write to, which becomes ``path`` if all goes well."""
    with claims:
        staged = StagedFile(claims.claim(path, provenance))
        try:
            with naming(path):
                yield staged.path
            claims.confirm()
            staged.commit()
        finally:
            staged.abort()


def holds_data(path: Path) -> bool:
    """Whether it may be a delivery from the field: SPS, or any binary but RSF and our pictures.

    So a record is kept even if it is damaged, compressed, or in a format that we cannot read.
    """
    with open(path, "rb") as file:
        opening = file.read(_OPENING_BYTES)
    text, mark, _ = opening.partition(PACKED_MARK)
    if _OUR_BINARY_KINDS.match(opening) or (mark and b"=" in text and b"\0" not in text):
        return False
    return is_binary(opening) or bool(_SPS.match(opening))


def holds_traces(path: Path) -> bool:
    """Whether it is recognisably SEG-Y, SU, SEG-2 or SEG-D, and not just samples."""
    from groundroll.formats.field.reader import is_field_file
    from groundroll.formats.open_file import seekable
    from groundroll.formats.segy.detection import detect_layout
    from groundroll.formats.segy.fileheader import TEXT_BYTES, is_text
    from groundroll.formats.segy.options import ReadOptions

    if not holds_data(path):
        return False
    with open(path, "rb") as stream:
        file = seekable(stream, str(path))[0]
        if path.suffix.lower() in _TRACE_SUFFIXES or is_text(file.read(0, TEXT_BYTES)):
            return True
        try:
            layout = detect_layout(file, ReadOptions())
        except FormatError:
            layout = None
        if not layout:
            return is_field_file(file)
        # Samples can fit a layout by chance, but not with one count and interval in every header.
        count, left_over = layout.traces_in(file.size)
        stated = {layout.claim(file, trace) for trace in range(min(count, _HEADERS_COMPARED))}
        nsamples, interval = (stated.pop() if len(stated) == 1 else None) or (0, 0)
        has_headers = nsamples == layout.nsamples % 2**16 and interval > 0
        return (has_headers and (count > 1 or not left_over)) or is_field_file(file)


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: str | Path) -> tuple[int, int] | None:
    """Shared by hard links, and by names that differ in case where that is ignored."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return (status.st_dev, status.st_ino) if status.st_ino else None
