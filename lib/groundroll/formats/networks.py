"""Loss curves, snapshots and saved networks on disk. PyTorch is not needed to read them."""

import re
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundroll.errors import DataError, FormatError
from groundroll.formats.rsf_header import Axis, Header
from groundroll.formats.rsf_writer import RsfWriter, output_header
from groundroll.formats.text import read_text
from groundroll.gather import Array

LOSS_FORMAT = "groundroll loss 1"
_NETWORK_FORMAT, _NETWORK_VERSION = "groundroll network", 1
_LARGEST_NETWORK = 2**31


class Loss(NamedTuple):
    stage: str
    iteration: int
    loss: float
    misfit: float


class Snapshot(NamedTuple):
    stage: str
    iteration: int
    samples: Array


class Snapshots(NamedTuple):
    shape: tuple[int, ...]
    dt: float
    t0: float
    taken: list[Snapshot]
    """Traces are in the method's order: by line, then by signed offset."""


class Weights(NamedTuple):
    kind: str
    """The program and preset that they belong to."""
    stages: Mapping[str, Mapping[str, Array]]


class LossWriter:
    """Writes the table of ``loss=``, with a row for each iteration."""

    def __init__(self, path: Path, metres_per_unit: float) -> None:
        self._file = path.open("w", encoding="utf-8")
        self._file.write(f"# {LOSS_FORMAT}\ngather\tstage\titeration\tloss\tmisfit\n")

    def add(self, gather: str, line: int, content: list[Loss]) -> None:
        name = re.sub(r"\s", "_", gather)
        for stage, iteration, loss, misfit in content:
            self._file.write(f"{name}\t{stage}\t{iteration}\t{loss:.7g}\t{misfit:.7g}\n")

    def close(self) -> None:
        self._file.close()


def read_losses(path: str | Path) -> list[Loss]:
    """The rows of a ``loss=`` table, for all its gathers."""
    lines = read_text(path).splitlines()
    try:
        if lines[0].strip() != f"# {LOSS_FORMAT}":
            raise ValueError
        rows = [line.split()[1:] for line in lines[2:] if line.strip()]
        return [Loss(stage, int(n), float(loss), float(misfit)) for stage, n, loss, misfit in rows]
    except (IndexError, ValueError):
        raise FormatError(f"{path} is not a '{LOSS_FORMAT}' table; write it with loss=") from None


class SnapshotWriter:
    """A packed RSF file of (time, trace, snapshot), by gather, then stage, then iteration."""

    def __init__(self, path: Path, metres_per_unit: float) -> None:
        self._path = path
        # The header comes first, and needs the count.
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115
        self._first: Snapshots | None = None
        self._count = 0

    def add(self, gather: str, line: int, content: Snapshots) -> None:
        self._first = self._first or content
        if content.shape != self._first.shape:
            raise DataError("snapshots= needs gathers of one size; run them one at a time")
        for snapshot in content.taken:
            self._spool.write(snapshot.samples.astype(np.float32).tobytes())
        self._count += len(content.taken)

    def close(self) -> None:
        with self._spool, self._path.open("wb") as stream:
            first = self._first or Snapshots((1, 1), 1.0, 0.0, [])
            ntraces, nsamples = first.shape
            axes = [
                Axis(nsamples, first.t0, first.dt, "Time", "s"),
                Axis(ntraces, 1, 1, "Trace"),
                Axis(max(self._count, 1), 1, 1, "Snapshot"),
            ]
            names = " ".join(f"{taken.stage}:{taken.iteration}" for taken in first.taken)
            keys = Header().with_axes(axes) | {"snapshots": names or "none"}
            writer = RsfWriter(output_header(None, "groundroll", keys, "float", None), stream)
            self._spool.seek(0)
            while chunk := self._spool.read(2**22):
                writer.write(np.frombuffer(chunk, np.float32))
            if not self._count:
                writer.write(np.zeros(first.shape))
            writer.commit()


class NetworkWriter:
    """Saves the networks of the last gather."""

    def __init__(self, path: Path, metres_per_unit: float) -> None:
        self._path = path
        self._weights = Weights("", {})

    def add(self, gather: str, line: int, content: Weights) -> None:
        self._weights = content

    def close(self) -> None:
        write_networks(self._path, self._weights)


def write_networks(path: str | Path, weights: Weights) -> None:
    """A NumPy archive of plain arrays, named "stage/weight", beside format, version and kind."""
    arrays: dict[str, Any] = {
        f"{stage}/{name}": values
        for stage, named in weights.stages.items()
        for name, values in named.items()
    }
    with open(path, "wb") as stream:
        np.savez(
            stream, format=_NETWORK_FORMAT, version=_NETWORK_VERSION, kind=weights.kind, **arrays
        )


def read_networks(path: str | Path) -> Weights:
    """Read what ``write_networks`` saved. Nothing in the file is ever unpickled."""
    foreign = FormatError(f"load={path} is not a saved network, or is damaged; write it with save=")
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > _LARGEST_NETWORK:
                    raise ValueError
                # None is written. A damaged length makes one out of the entries that follow.
                if any(member.comment for member in archive.infolist()):
                    raise ValueError
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                }
        # The two readers raise a dozen kinds of error for a damaged file.
        except Exception:
            raise foreign from None
    name, version, kind = (str(arrays.pop(key, "")) for key in ("format", "version", "kind"))
    if name != _NETWORK_FORMAT or not re.fullmatch(r"[\w =]{0,60}", kind) or not version.isdigit():
        raise foreign
    if version != str(_NETWORK_VERSION):
        raise FormatError(
            f"load={path} has format version {version[:9]}, but this release reads "
            f"{_NETWORK_VERSION}; upgrade groundroll, or save it again"
        )
    stages: dict[str, dict[str, Array]] = {}
    for key, values in arrays.items():
        if values.dtype.kind != "f" or not (np.abs(values) < 1e30).all():
            raise foreign
        stage, _, weight = key.partition("/")
        stages.setdefault(stage, {})[weight] = values.astype(np.float32)
    return Weights(kind, stages)
