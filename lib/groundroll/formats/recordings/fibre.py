"""HDF5, TDMS and the other formats of interrogators that DASCore reads."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import FormatError, require_extra, warn
from groundroll.formats.recordings.segments import SECOND, Segment, Stretch, read_by
from groundroll.gather import Array

# DASCore and PyTables unpickle what they find in a file, which could run any code. DASCore's own
# format needs these classes for its arrays, times and units, and a file gets no others.
_PLAIN_CLASSES = {
    "builtins": "bool bytes complex dict float frozenset int list object set slice str tuple",
    "__builtin__": "bool bytes complex dict float frozenset int list long object set tuple unicode",
    "copyreg": "_reconstructor",
    "copy_reg": "_reconstructor",
    "_codecs": "encode",
    "collections": "OrderedDict",
    "datetime": "date datetime timedelta timezone",
    "numpy": "dtype ndarray",
    "numpy.core.multiarray": "_reconstruct scalar",
    "numpy._core.multiarray": "_reconstruct scalar",
    "pint": "_unpickle_quantity _unpickle_unit",
    "pint.util": "UnitsContainer udict",
    "pint.facets.plain.quantity": "PlainQuantity",
    "pint.facets.plain.unit": "PlainUnit",
    "tables.filters": "Filters",
}
_REFUSED: ContextVar[list[str] | None] = ContextVar("refused classes", default=None)


def scan(path: Path, format: str | None = None) -> list[Segment]:
    """List a file's segments. One in no layout that DASCore knows has none."""
    with _reading(path) as dascore:
        try:
            name, version = dascore.get_format(path)
        except dascore.exceptions.UnknownFiberFormatError:
            return []
        segments = []
        for summary in dascore.scan(path, name, version, progress=None):
            time, across = _axes(summary.coords, path)
            if time.step is None:
                raise FormatError(f"{path} is not evenly sampled in time; resample it in DASCore")
            dt = seconds(time.step, time.units)
            start, last = (nanoseconds(end, time.units) for end in (time.min, time.max))
            if summary.coords[across].step:
                along = summary.coords[across]
                count = round((along.max - along.min) / abs(along.step)) + 1
                values = np.linspace(along.min, along.max, count)
            else:
                opening = dascore.read(path, name, version, time=(time.min, time.min + time.step))
                values = np.sort(opening[0].get_array(across))
            distances = _in_metres(values, across, summary.coords[across].units)
            nsamples = round((last - start) / SECOND / dt) + 1
            kind = f"{name} {version} {np.asarray(time.min).dtype.kind}"
            segments.append(Segment(path, kind, start, dt, nsamples, distances=distances))
    if not segments:
        raise FormatError(f"DASCore takes {path} for {name}, but finds no samples; copy it again")
    return segments


def read(segment: Segment, start: int, stop: int) -> list[Stretch]:
    """Read all that the segment's file has between two times, in order of distance."""
    name, version, kind = segment.format.split(" ")
    window: tuple[Any, Any] = start / SECOND, stop / SECOND
    if kind in "Mm":  # The file's times are dates or durations, and not plain seconds.
        window = tuple(np.array([start, stop], f"{kind}8[ns]"))
    stretches = []
    with _reading(segment.path) as dascore:
        for patch in dascore.read(segment.path, name, version, time=window):
            time, across = _axes(patch.coords.coord_map, segment.path, patch.dims)
            if patch.data.size:
                order = np.argsort(patch.get_array(across), kind="stable")
                samples = np.asarray(patch.transpose(across, "time").data)[order]
                first = nanoseconds(time.min(), time.units)
                stretches.append(Stretch(None, first, segment.dt, samples))
    return stretches


def seconds(duration: Any, unit: Any) -> float:
    """A duration as NumPy holds one, or as a number in DASCore's ``unit``, if it has any."""
    if np.asarray(duration).dtype.kind == "m":
        return float(duration / np.timedelta64(1, "s"))
    return float(duration * (1.0 if unit is None else unit.to("s").magnitude))


def nanoseconds(time: Any, unit: Any) -> int:
    if (kind := np.asarray(time).dtype.kind) in "Mm":
        return int(np.asarray(time).astype(f"{kind}8[ns]").astype(np.int64))
    return round(seconds(time, unit) * SECOND)


def _axes(coords: Any, path: Path, dims: Any = None) -> tuple[Any, str]:
    """The coordinate of time, and the name of the one along the fibre."""
    across = next((name for name in ("distance", "channel") if name in (dims or coords)), None)
    if "time" not in coords or not across or len(dims or "12") != 2:
        raise FormatError(
            f"{path} has the axes {', '.join(dims or coords)}; give one of time and distance"
        )
    return coords["time"], across


def _in_metres(values: Array, name: str, unit: Any) -> Array:
    if name == "channel":
        return np.full(len(values), np.nan)
    if unit is None:
        warn("the distances along the fibre have no unit, and are taken as metres")
    return values * (1.0 if unit is None else float(unit.to("m").magnitude))


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    """DASCore, with no file able to run code, and with its errors as ours."""
    dascore = require_extra("dascore", "fibre")
    _watch_unpickling()
    refused: list[str] = []
    token = _REFUSED.set(refused)
    try:
        with read_by("DASCore", path), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="tables|dascore")
            yield dascore
    finally:
        _REFUSED.reset(token)
        if refused:  # PyTables passes over an attribute that it cannot unpickle.
            raise FormatError(
                f"{path} holds a pickled {refused[0]}, and loading that could run code; if you "
                "trust the file, read it in DASCore and write it again without that attribute"
            )


@cache
def _watch_unpickling() -> None:
    def watch(event: str, details: tuple[Any, ...]) -> None:
        if event == "pickle.find_class" and (refused := _REFUSED.get()) is not None:
            module, name = details
            if name not in _PLAIN_CLASSES.get(module, "").split():
                refused.append(f"{module}.{name}"[:80])
                raise ValueError(refused[-1])

    sys.addaudithook(watch)
