"""Writing RSF files and streams, so that a failure leaves nothing half-written."""

import contextlib
import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.claims import Claims
from groundroll.formats.rsf import TYPES
from groundroll.formats.rsf_header import PACKED_MARK, Axis, Header
from groundroll.formats.rsf_paths import (
    binary_path,
    cut_back,
    find_datapath,
    is_regular_file,
    path_of,
    spool_folder,
)
from groundroll.formats.staging import StagedFile, naming
from groundroll.gather import Array


def output_header(
    like: Header | None, program: str, keys: Mapping[str, Any], kind: str, binary: Path | None
) -> Header:
    """``like`` and a history block, for native samples of an RSF type such as "float"."""
    storage = {
        "data_format": f"native_{kind}",
        "esize": np.dtype(TYPES[kind]).itemsize,
        "in": str(binary) if binary else "stdin",
    }
    return (like or Header("the output")).extended(program, {**keys, **storage})


class RsfWriter:
    """Takes samples in file order, then ``commit`` or ``abort``.

    With a separate binary, the header is written last. A packed stream has its header written
    with the first samples, or at ``commit`` if it is ``held`` in a temporary file until then.
    """

    def __init__(self, header: Header, target: IO[bytes] | StagedFile, *, held: bool = False):
        self.header = header
        self.dtype = np.dtype(TYPES[header.get("data_format").partition("_")[2]])
        self._target = target
        self._remaining = header.size
        self._binary = None if header.get("in") == "stdin" else StagedFile(header.values["in"])
        self._header_is_out = False
        self._opened = contextlib.ExitStack()
        if isinstance(target, StagedFile):
            self._stream: IO[bytes] = self._opened.enter_context(target.path.open("wb"))
        else:
            self._stream = target
        is_file = is_regular_file(self._stream)
        self._earlier_bytes = os.fstat(self._stream.fileno()).st_size if is_file else 0
        self._name: str | Path = (
            target.final if isinstance(target, StagedFile) else path_of(target) or "standard output"
        )
        self._sink, self._sink_name = self._stream, self._name
        if self._binary:
            self._sink = self._opened.enter_context(self._binary.path.open("wb"))
            self._sink_name = self._binary.final
        elif held:
            spool = tempfile.TemporaryFile(dir=spool_folder())  # noqa: SIM115
            self._sink = self._opened.enter_context(spool)
            self._sink_name = f"a temporary file in {spool_folder() or tempfile.gettempdir()}"

    def write(self, samples: Array) -> None:
        samples = np.ascontiguousarray(samples, dtype=self.dtype)
        self._remaining -= samples.size
        if self._remaining < 0:
            raise ValueError(f"more than the header's {self.header.size} samples were written")
        if self._sink is self._stream:
            self.write_header()
        with naming(self._sink_name):
            self._sink.write(samples.reshape(-1).view(np.uint8).data)
            self._sink.flush()

    def write_header(self) -> None:
        if not self._header_is_out:
            self._header_is_out = True
            with naming(self._name):
                mark = b"" if self._binary else PACKED_MARK
                self._stream.write(self.header.text.encode() + mark)
                self._stream.flush()

    def commit(self) -> None:
        if self._remaining:
            raise ValueError(f"{self._remaining} of {self.header.size} samples were not written")
        if self._binary:
            self._sink.close()
            if isinstance(self._target, StagedFile):
                self.write_header()  # If the disk is full, the old header keeps its own samples.
            self._binary.commit()
        self.write_header()
        if not self._binary and self._sink is not self._stream:
            self._sink.seek(0)
            shutil.copyfileobj(self._sink, self._stream, 2**20)
        self._stream.flush()
        self._opened.close()
        if isinstance(self._target, StagedFile):
            self._target.commit()

    def abort(self) -> None:
        with contextlib.suppress(OSError):
            self._opened.close()
        if self._binary:
            self._binary.abort()
        if isinstance(self._target, StagedFile):
            self._target.abort()
        elif self._header_is_out:
            cut_back(self._stream, self._earlier_bytes)


def write_rsf(
    path: str | Path,
    samples: Array,
    axes: Iterable[Axis] | None = None,
    keys: Mapping[str, Any] | None = None,
    *,
    packed: bool = True,
    program: str = "groundroll",
    overwrite: bool = False,
) -> None:
    """Write an array shaped (..., n2, n1): as int if it holds integers, else as float.

    It replaces an RSF file of that name, but SEG-Y, SU or a field file only with ``overwrite``.
    """
    samples = np.asarray(samples)
    axes = list(axes or [Axis(n) for n in samples.shape[::-1]])
    if samples.dtype.kind == "c" or math.prod(axis.n for axis in axes) != samples.size:
        raise DataError(
            f"{path}: {samples.dtype} samples shaped {samples.shape} do not fit axes of "
            f"{[axis.n for axis in axes]}; give real samples, and the fastest axis first"
        )
    shape = Header().with_axes(axes)
    binary = None if packed else binary_path(Path(path), program, find_datapath())
    kind = "int" if samples.dtype.kind in "iu" else "float"
    header = output_header(None, program, {**shape, **(keys or {})}, kind, binary)
    with Claims(overwrite) as claims:
        claims.claim(path)
        if binary:
            claims.claim_samples(binary)
        writer = RsfWriter(header, StagedFile(path))
        try:
            writer.write(samples)
            claims.confirm()
            writer.commit()
        except BaseException:
            writer.abort()
            raise
