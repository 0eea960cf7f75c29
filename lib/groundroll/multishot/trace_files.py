"""The survey pass's files of traces: a count, their places, and then a row for each."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from groundroll.formats.staging import write_whole
from groundroll.gather import Array
from groundroll.multishot.places import PLACE
from groundroll.reading.files import read_rows

Choice = Callable[[Array], Array]
"""From a file's places to the numbers of the traces to read."""

_COUNT_BYTES = 8
_PEAK = 2**14  # Half precision then spans 160 dB, and errs by -66 dB of each sample.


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
    return np.asarray(rows["samples"] * rows["scale"][:, None].astype(np.float32))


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


def read_traces(paths: Iterable[Path], row: np.dtype, choose: Choice) -> tuple[Array, Array]:
    """The chosen places and rows, file after file."""
    places, rows = [np.zeros(0, PLACE)], [np.zeros(0, row)]
    for path in paths:
        with open(path, "rb") as file:
            if not (count := int.from_bytes(file.read(_COUNT_BYTES), "little")):
                continue
            found = np.asarray(np.memmap(file, PLACE, "r", _COUNT_BYTES, count))
        if len(chosen := choose(found)):
            places.append(found[chosen])
            start = _COUNT_BYTES + found.nbytes
            rows.append(read_rows(path, start, row.itemsize, chosen).view(row)[:, 0])
    return np.concatenate(places), np.concatenate(rows)
