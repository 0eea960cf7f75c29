"""Reading RSF files and streams, a piece at a time."""

import io
import os
import stat
from itertools import takewhile
from pathlib import Path
from types import TracebackType
from typing import IO, Any, Self

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import text
from groundroll.formats.rsf_header import Header, read_header
from groundroll.formats.rsf_paths import is_regular_file, path_of
from groundroll.gather import Array

TYPES = {
    "char": "i1",
    "uchar": "u1",
    "byte": "u1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "float": "f4",
    "double": "f8",
    "complex": "c8",
}
_BYTE_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}

MOST_SAMPLES_AT_ONCE = 2**30
"""Samples in one gather, or in any other piece that is held whole."""
_SAMPLES_TAKEN_ON_TRUST = 2**22


class RsfReader:
    """Samples in file order, converted to native byte order. Use it as a context manager."""

    def __init__(self, stream: IO[bytes], name: str, *, check_size: bool = True) -> None:
        self.header, packed = read_header(stream, name)
        self.header_path = path_of(stream)
        self.binary_path: Path | None = None
        self._is_ascii, self._stored = _sample_format(self.header)
        self.dtype = self._stored.newbyteorder("=")
        self.size = self.header.size
        self._samples_read = 0
        self._words: list[bytes] = []
        self._partial_word = b""
        self._owned: list[IO[bytes]] = []
        self._stream = stream
        location = self.header.values.get("in", "")
        if not location:
            raise FormatError(f"{name} has no in= naming its samples; mend the header")
        if location != "stdin":
            self.binary_path = self.locate(location)
            if not os.path.exists(self.binary_path):
                raise FormatError(
                    f"{name} keeps its samples in {location}, which does not exist; restore "
                    "that file, or mend in="
                )
            self._stream = open(self.binary_path, "rb")  # noqa: SIM115
            self._owned.append(self._stream)
            # As in "echo 1 2 3 n1=3 data_format=ascii_float in=v.asc > v.asc".
            if self._is_ascii and self._holds_header(self.binary_path):
                words = takewhile(lambda word: "=" not in word, self.header.text.split())
                self._stream = io.BytesIO(" ".join(words).encode())
        elif not packed and check_size:
            raise FormatError(f"{name} has in=stdin, but no samples follow its header; remake it")
        self.is_seekable = not self._is_ascii and is_regular_file(self._stream)
        self._first_byte = self._stream.tell() if self.is_seekable else 0
        if check_size and not self._is_ascii:
            self._check_file_size()

    @classmethod
    def open(cls, path: str | Path, *, check_size: bool = True) -> Self:
        stream = open(path, "rb")  # noqa: SIM115
        try:
            reader = cls(stream, str(path), check_size=check_size)
        except BaseException:
            stream.close()
            raise
        reader._owned.append(stream)
        return reader

    def locate(self, location: str) -> Path:
        """A file that the header names: as written, or else beside a header that was moved."""
        candidates = [Path(location)]
        if self.header_path:
            folder = self.header_path.parent
            candidates += [folder / location, folder / Path(location).name]
        return next((path for path in candidates if os.path.exists(path)), candidates[0])

    def _holds_header(self, path: Path) -> bool:
        is_small = path.is_file() and path.stat().st_size <= text.LARGEST_TEXT
        return is_small and text.decode(path.read_bytes()) == self.header.text

    def read(self, count: int) -> Array:
        """The next ``count`` samples, flat, in the file's own type.

        The read that takes the last sample also checks that nothing follows it.
        """
        if count > MOST_SAMPLES_AT_ONCE:
            raise FormatError(
                f"{self.header.name} needs {count:,} samples held at once, and the limit is "
                f"{MOST_SAMPLES_AT_ONCE:,}; split it into smaller gathers"
            )
        if self._samples_read + count > self.size:
            raise FormatError(f"{self.header.name} has only {self.size} samples; more are needed")
        samples = self._read_ascii(count) if self._is_ascii else self._read_binary(count)
        self._samples_read += count
        if self._samples_read == self.size:
            self._check_end()
        return samples

    def seek(self, sample: int) -> None:
        """Make this the next sample to be read. Only if ``is_seekable`` can it be any other."""
        if sample != self._samples_read:
            self._stream.seek(self._first_byte + sample * self._stored.itemsize)
            self._samples_read = sample

    def read_traces(self, count: int) -> Array:
        """The next ``count`` traces as float32, shaped (count, n1)."""
        if self.dtype.kind == "c":
            raise FormatError(f"{self.header.name} is complex; give real samples (see sfreal)")
        with np.errstate(over="ignore"):
            samples = self.read(count * self.header.length(1)).astype(np.float32, copy=False)
        return samples.reshape(count, -1)

    def read_all(self) -> Array:
        """Everything, shaped (..., n2, n1)."""
        return self.read(self.size).reshape(self.header.lengths[::-1])

    def _read_binary(self, count: int) -> Array:
        buffer = np.empty(count * self._stored.itemsize, np.uint8)
        view, filled = buffer.data, 0
        while filled < len(view):
            received = self._stream.readinto(view[filled:])  # type: ignore[attr-defined]
            if not received:
                raise self._wrong_size(self._samples_read * self._stored.itemsize + filled)
            filled += received
        return buffer.view(self._stored).astype(self.dtype, copy=False)

    def _read_ascii(self, count: int) -> Array:
        wanted = count * self._unit_size
        while len(self._words) < wanted and self._read_words():
            pass
        if len(self._words) < wanted:
            raise self._wrong_size(self._samples_read * self._unit_size + len(self._words))
        words, self._words = self._words[:wanted], self._words[wanted:]
        try:
            if self.dtype.kind == "c":
                return np.array([word.rstrip(b"i") for word in words]).astype("f4").view("c8")
            numbers = np.array(words).astype(np.float64)
        except ValueError as error:
            raise FormatError(
                f"{self.header.name} has a sample that is not a number ({str(error)[-40:]}); "
                "separate samples with spaces, and use a decimal point"
            ) from None
        with np.errstate(over="ignore", invalid="ignore"):
            samples = numbers.astype(self.dtype)
        if self.dtype.kind != "f" and (samples != numbers).any():
            raise FormatError(
                f"{self.header.name} holds {numbers[samples != numbers][0]:g}, which does not fit "
                f"{self.header.get('data_format')}; use data_format=ascii_float"
            )
        return samples

    def _read_words(self) -> bool:
        chunk = self._stream.read(2**16)
        joined = self._partial_word + chunk.replace(b"\xef\xbb\xbf", b"").replace(b"\x1a", b"")
        words = joined.split()
        is_cut = bool(chunk and words) and not joined[-1:].isspace() and len(words[-1]) < 100
        self._partial_word = words.pop() if is_cut else b""
        self._words += [word[:100] for word in words]
        return bool(chunk)

    def _check_file_size(self) -> None:
        try:
            status = os.fstat(self._stream.fileno())
        except OSError:
            return
        if not stat.S_ISREG(status.st_mode):
            # Tables are sized by the header, so a pipe that promises much must show a sample first.
            peek = getattr(self._stream, "peek", None)
            if self.size > _SAMPLES_TAKEN_ON_TRUST and peek and not peek(1):
                raise self._wrong_size(0)
        else:
            found = status.st_size - self._stream.tell()
            if found != self.size * self._stored.itemsize:
                self.close()
                raise self._wrong_size(found)

    def _check_end(self) -> None:
        extra = 0
        if self._is_ascii:
            more = True
            while more:
                more = self._read_words()
                extra, self._words = extra + len(self._words), []
        else:
            while chunk := self._stream.read(2**20):
                extra += len(chunk)
        if extra:
            raise self._wrong_size(self.size * self._unit_size + extra)

    @property
    def _unit_size(self) -> int:
        """Numbers or bytes in a sample."""
        if self._is_ascii:
            return 2 if self.dtype.kind == "c" else 1
        return self._stored.itemsize

    def _wrong_size(self, found: int) -> FormatError:
        shape = " x ".join(map(str, self.header.lengths))
        return FormatError(
            f"{self.header.name} holds {found} {'numbers' if self._is_ascii else 'bytes'}, but "
            f"its header ({shape}) calls for {self.size * self._unit_size}; remake the file, or "
            "mend n1=, n2=, ..."
        )

    def close(self) -> None:
        for stream in self._owned:
            stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()


def read_rsf(path: str | Path) -> tuple[Array, Header]:
    """A whole file: its samples, shaped (..., n2, n1), and its header."""
    with RsfReader.open(path) as reader:
        return reader.read_all(), reader.header


def _sample_format(header: Header) -> tuple[bool, np.dtype[Any]]:
    name = header.get("data_format").lower()
    if not name and header.get_int("esize") == 0:
        name = "ascii_float"
    form, _, kind = name.partition("_")
    if form not in _BYTE_ORDERS or kind not in TYPES:
        found = f"the unknown data_format={name[:40]}" if name else "no data_format="
        raise FormatError(
            f"{header.name} has {found}; give an RSF file, with a format such as native_float"
        )
    return form == "ascii", np.dtype(_BYTE_ORDERS[form] + TYPES[kind])
