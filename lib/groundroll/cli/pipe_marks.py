"""How a step of a pipe learns which files the steps before it read and wrote.

Each step that writes to a pipe lists checksums of those files in the header, with the ones that it
was told of. A step that writes to a file empties the lists, since that ends the pipe.
"""

import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from groundroll.formats.rsf_header import PACKED_MARK, Header

_READ, _WRITTEN = "pipe_inputs", "side_outputs"
_MOST_MARKS = 300  # A header's value has 4,000 bytes at most.
_LONGEST_HEADER = 2**20
_NAMES_A_BINARY = re.compile(r'(?<!\w)in=(?!"?std(in|out)\b)("[^"]*"|\S+)')


class PipeMarks:
    def __init__(self, piped: Header | None = None) -> None:
        """``piped`` is the header on standard input, if that is a pipe."""
        self._text = piped.text.lstrip() if piped else ""
        files = list(_NAMES_A_BINARY.finditer(self._text))
        self._saved = self._text[: files[-1].end()] if files else ""
        """The part of the header that was in a file before this pipe began."""
        own = Header.parse(self._text[len(self._saved) :], "the input")
        self._read, self._written = (own.get(key).split() for key in (_READ, _WRITTEN))

    def was_read(self, path: Path) -> bool:
        if not (self._text and os.path.isfile(path)):
            return False
        return _content_mark(path) in self._read or self._began_the_pipe(path)

    def was_written(self, path: Path) -> bool:
        return _name_mark(path) in self._written

    def keys(self, read: Iterable[Path], written: Iterable[Path]) -> dict[str, str]:
        """For the header that goes down the pipe."""
        files = sorted(filter(os.path.isfile, read))
        marks = {
            _READ: [*self._read, *map(_content_mark, files)],
            _WRITTEN: [*self._written, *map(_name_mark, written)],
        }
        return {key: " ".join(found[:_MOST_MARKS]) for key, found in marks.items() if found}

    @staticmethod
    def closing_keys(like: Header | None) -> dict[str, str]:
        """For a header that goes to a file."""
        return {key: "" for key in (_READ, _WRITTEN) if like and like.get(key)}

    def _began_the_pipe(self, path: Path) -> bool:
        """Where cat or Madagascar began it, there are no marks, but the header shows its source."""
        binary = Header.parse(self._saved, "the input").get("in")
        if os.path.isfile(binary) and os.path.samefile(binary, path):
            return True
        with open(path, "rb") as file:
            opening = file.read(_LONGEST_HEADER).partition(PACKED_MARK)[0]
        text = opening.decode(errors="replace").strip()
        return "in=" in text and text.startswith(self._saved) and self._text.startswith(text)


def _content_mark(path: Path) -> str:
    status = os.stat(path)
    return _mark(b"%d %d %d" % (status.st_dev, status.st_ino, status.st_mtime_ns))


def _name_mark(path: Path) -> str:
    return _mark(os.fsencode(path))


def _mark(content: bytes) -> str:
    """It holds for this pipeline only, as a stream that was saved may be piped in again later."""
    pipeline = os.getpgrp() if hasattr(os, "getpgrp") else os.getppid()
    return f"x{zlib.crc32(content + b'%d' % pipeline):08x}"
