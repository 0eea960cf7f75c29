"""The survey pass's files of traces: a count, their places, and then a row for each."""

import mmap
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from groundroll.compiled import kernel
from groundroll.formats.staging import write_whole
from groundroll.gather import Array
from groundroll.multishot.places import PLACE

Choice = Callable[[Array], Array]
"""From a file's places to the numbers of the traces to read."""

_COUNT_BYTES = 8
_PEAK = 2**14  # Half precision then spans 160 dB, and errs by -66 dB of each sample.
_HALVES = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)


def row_type(nsamples: int, nweights: int = 0) -> np.dtype:
    """A trace's row: its scale, then its samples and any weights in half precision."""
    sizes = {"samples": nsamples, "weights": nweights}
    return np.dtype([("scale", "<f8"), *((name, "<f2", (n,)) for name, n in sizes.items())])


def rows_of(samples: Array, weights: Array | None = None) -> Array:
    weights = samples[:, :0] if weights is None else weights
    rows = np.zeros(len(samples), row_type(samples.shape[1], weights.shape[1]))
    rows["scale"] = np.abs(samples).max(axis=1).astype(float) / _PEAK + 1e-300
    rows["samples"], rows["weights"] = samples / rows["scale"][:, None], weights
    return rows


def samples_in(rows: Array) -> Array:
    return _decoded(rows["samples"].view("<u2"), rows["scale"].astype(np.float32), _HALVES)


@kernel
def _decoded(codes: Array, scales: Array, halves: Array) -> Array:
    """A table of all numbers in half precision is faster than NumPy's conversion."""
    samples = np.empty(codes.shape, np.float32)
    for row in range(len(codes)):
        for at in range(codes.shape[1]):
            samples[row, at] = halves[codes[row, at]] * scales[row]
    return samples


def marked(field: str, value: int) -> Choice:
    """Chooses the traces whose places have this value."""
    return lambda places: np.flatnonzero(places[field] == value)


def sorted_by(field: str, value: int) -> Choice:
    """Chooses the traces with this value by bisection, from a file that is sorted by the field.

    A 3-D shot is asked for each receiver in turn, so it must not have every place read each time.
    """
    bounds = np.array([value, value + 1], PLACE[field])  # Another type would copy the places.
    return lambda places: np.arange(*places[field].searchsorted(bounds))


def write_traces(path: Path, places: Array, blocks: Iterable[Array]) -> None:
    count = len(places).to_bytes(_COUNT_BYTES, "little")
    write_whole(path, b"".join([count, places.tobytes(), *(rows.tobytes() for rows in blocks)]))


def is_whole(path: Path, row: np.dtype) -> bool:
    with open(path, "rb") as file:
        count = int.from_bytes(file.read(_COUNT_BYTES), "little")
    return path.stat().st_size == _COUNT_BYTES + count * (PLACE.itemsize + row.itemsize)


def read_traces(paths: Iterable[Path | str], row: np.dtype, choose: Choice) -> tuple[Array, Array]:
    """The chosen places and rows, file after file."""
    places, rows = bytearray(), bytearray()  # NumPy is slow to join arrays of records.
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        count = int.from_bytes(content[:_COUNT_BYTES], "little")
        found = np.frombuffer(content, PLACE, count, _COUNT_BYTES)
        if len(chosen := choose(found)):
            places += found.take(chosen).view(np.uint8).data
            stored = np.frombuffer(content, row, count, _COUNT_BYTES + found.nbytes)
            rows += stored.take(chosen).view(np.uint8).data
    return np.frombuffer(places, PLACE), np.frombuffer(rows, row)
