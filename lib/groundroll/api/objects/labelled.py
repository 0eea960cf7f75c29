"""Arrays with named axes: xarray's DataArray and DASCore's Patch."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from groundroll.api.objects.unpacked import Source, Unpacked, along_a_line, on_a_map, refuse_source
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats import units
from groundroll.formats.segy.options import LONGEST_INTERVAL
from groundroll.gather import LATEST_START, UNNAMED, Array, Gather
from groundroll.geometry.component_names import named_components
from groundroll.geometry.sensors import components_of

# The names of coordinates, in lower case and best first.
_TIMES = ("time", "t", "twt", "times", "samples")
_OFFSETS = ("offset", "offsets")
_DISTANCES = ("distance", "position", "receiver_x", "gx", "x")
_MAPS = (("receiver_x", "receiver_y"), ("gx", "gy"), ("easting", "northing"), ("x", "y"))
_DEGREES = (("longitude", "latitude"), ("lon", "lat"))
_SOURCES = (("source_x", "source_y"), ("sx", "sy"))
_LINES = ("line", "receiver_line", "crossline", "cable")
_COMPONENTS = ("component", "components")
_EVEN = 0.01  # Of a sample: how far a time may lie from an even axis.


class _Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    unit: str


@dataclass(frozen=True)
class _Labelled:
    kind: str
    samples: Array
    dims: tuple[str, ...]
    coordinates: Mapping[str, _Coordinate]
    """By their names in lower case. Attributes that are numbers count too."""


def from_data_array(array: Any, source: Source, t0: float | None) -> Unpacked:
    coordinates = {
        name: _Coordinate(
            own.dims, own.values, str(own.attrs.get("units", own.attrs.get("unit", "")))
        )
        for name, own in array.coords.items()
    }
    labelled = _labelled("DataArray", array.values, array.dims, coordinates, array.attrs)
    return _unpacked(labelled, source, t0, lambda samples: array.copy(data=samples))


def from_patch(patch: Any, source: Source, t0: float | None) -> Unpacked:
    coordinates = {}
    for name, own in patch.coords.coord_map.items():
        # Pint's units may have a factor, as in "10 m".
        size, unit = (own.units.magnitude, str(own.units.units)) if own.units else (1, "")
        values = np.asarray(own.values)
        values = values * size if size != 1 and values.dtype.kind in "iuf" else values
        coordinates[name] = _Coordinate(tuple(patch.coords.dim_map[name]), values, unit)
    labelled = _labelled("Patch", patch.data, patch.dims, coordinates, dict(patch.attrs))
    return _unpacked(labelled, source, t0, lambda samples: patch.update(data=samples))


def _labelled(
    kind: str, samples: Any, dims: Any, coordinates: Mapping[Any, _Coordinate], attrs: Any
) -> _Labelled:
    numbers = {
        name: _Coordinate((), np.asarray(attrs[name], float), "")
        for pair in _SOURCES
        for name in pair
        if isinstance(attrs.get(name), int | float | np.number)
    }
    named = {str(name).lower(): own for name, own in coordinates.items()}
    return _Labelled(kind, np.asarray(samples), tuple(dims), numbers | named)


def _unpacked(
    array: _Labelled, source: Source, t0: float | None, rebuilt: Callable[[Array], Any]
) -> Unpacked:
    time = _time_coordinate(array)
    dt, start = _sampling(array.kind, time)
    axis = array.dims.index(time.dims[0])
    sizes = dict(zip(array.dims, array.samples.shape))
    across = {name: size for name, size in sizes.items() if name != time.dims[0]}
    # Lines and components go first, so that a gather is the same in any order of the axes.
    outer = [name for name in across if str(name).lower() in (*_LINES, *_COMPONENTS)]
    inner = [name for name in across if name not in outer]
    if sum(across[name] > 1 for name in inner) > 1 or not across or not array.samples.size:
        raise DataError(
            f"this {array.kind} has the axes {sizes}; give one shot, with time, one axis of "
            "traces, and at most those of line and component"
        )
    across = {name: across[name] for name in (*sorted(outer), *inner)}
    order = [*map(array.dims.index, across), axis]
    ordered = array.samples.transpose(order)
    columns = {
        name: own._replace(values=_for_each_trace(own, across))
        for name, own in array.coordinates.items()
        if set(own.dims) <= set(across)
    }
    for name in outer:  # An axis with no coordinate counts its own places.
        counted = _Coordinate((name,), np.arange(across[name]), "")
        columns.setdefault(name.lower(), counted._replace(values=_for_each_trace(counted, across)))
    traces = ordered.reshape(-1, ordered.shape[-1])
    geometry, lack = _geometry(array.kind, columns, source)
    fields: dict[str, Any] = {"offsets": np.zeros(len(traces)), **geometry, **_groups(columns)}
    gather = Gather(traces, dt, t0=start if t0 is None else t0, **fields)

    def like(samples: Array) -> Any:
        return rebuilt(samples.reshape(ordered.shape).transpose(np.argsort(order)))

    return Unpacked(gather, like, lack, axes=tuple(order))


def _time_coordinate(array: _Labelled) -> _Coordinate:
    axes = {name: own for name, own in array.coordinates.items() if len(own.dims) == 1}
    found = [axes[name] for name in _TIMES if name in axes]
    found += [x for x in axes.values() if x.values.dtype.kind in "Mm" or units.seconds_per(x.unit)]
    if not found:
        raise DataError(
            f"this {array.kind} has the axes {', '.join(map(str, array.dims))}, and no coordinate "
            "of time; give it one named time, in seconds"
        )
    return found[0]


def _sampling(kind: str, time: _Coordinate) -> tuple[float, float]:
    """The sample interval and the first time. A time of day says nothing of the shot's."""
    values = time.values
    if values.dtype.kind in "Mm":
        elapsed = (values - values[:1]) / np.timedelta64(1, "s")
        start = values[0] / np.timedelta64(1, "s") if values.dtype.kind == "m" else 0.0
    elif size := units.seconds_per(time.unit or "s"):
        elapsed, start = size * (values - values[:1]).astype(float), size * float(values[0])
    else:
        raise DataError(f"this {kind} has its time in {time.unit}; give s or ms")
    dt = float(elapsed[-1]) / max(len(elapsed) - 1, 1)
    if not (dt > 0 and np.abs(elapsed - dt * np.arange(len(elapsed))).max() <= _EVEN * dt):
        raise DataError(f"the times of this {kind} do not rise evenly; sort or resample it")
    if dt > LONGEST_INTERVAL and values.dtype.kind not in "Mm" and not time.unit:
        raise DataError(
            f"the times of this {kind} are {dt:g} apart, and have no unit; give them in seconds, "
            "or set their units to ms"
        )
    # The digits that are left are those of the arithmetic that made the axis.
    digits = 6 if values.dtype == np.float32 or abs(start) > LATEST_START else 10
    start = 0.0 if abs(start) > LATEST_START else float(start)
    return float(f"{dt:.{digits}g}"), float(f"{start:.{digits}g}")


def _for_each_trace(coordinate: _Coordinate, across: Mapping[str, int]) -> Array:
    values = coordinate.values.transpose(
        [coordinate.dims.index(x) for x in across if x in coordinate.dims]
    )
    shape = [size if name in coordinate.dims else 1 for name, size in across.items()]
    return np.broadcast_to(values.reshape(shape), tuple(across.values())).ravel()


def _geometry(
    kind: str, columns: Mapping[str, _Coordinate], source: Source
) -> tuple[dict[str, Array], str]:
    """A Gather's fields, or why there are none."""

    def first(names: tuple[str, ...]) -> str | None:
        return next((name for name in names if name in columns), None)

    def pair(pairs: tuple[tuple[str, str], ...]) -> tuple[str, str] | None:
        return next((names for names in pairs if set(names) <= set(columns)), None)

    def points(names: tuple[str, str]) -> Array:
        return np.column_stack([columns[name].values.astype(float) for name in names])

    if offset := first(_OFFSETS):
        refuse_source(source, f"this {kind} has")
        return {"offsets": columns[offset].values * _metres(kind, offset, columns)}, ""
    distance, on_map, in_degrees = first(_DISTANCES), pair(_MAPS), pair(_DEGREES)
    if not (distance or on_map or in_degrees):
        return {}, f"this {kind} has no coordinate offset, distance, or x and y; add one"
    if source is None and (stated := next((x for x in _SOURCES if x[0] in columns), None)):
        places = np.column_stack([columns[name].values for name in stated if name in columns])
        if np.ptp(places, axis=0).any():
            raise DataError(f"this {kind} has several sources; select one shot")
        source = places[0].tolist()
    if source is None:
        return {}, f"this {kind} places only the receivers; give source=, the shot's place"
    if distance and (np.size(source) == 1 or not (on_map or in_degrees)):
        along = columns[distance].values.astype(float)
        return along_a_line(along, source, _metres(kind, distance, columns)), ""
    if on_map:
        return on_a_map(points(on_map), source, _metres(kind, on_map[0], columns)), ""
    assert in_degrees
    return on_a_map(points(in_degrees), source, None), ""


def _metres(kind: str, name: str, columns: Mapping[str, _Coordinate]) -> float:
    unit = columns[name].unit
    if not (metres := units.metres_per(unit or "m")):
        raise DataError(f"this {kind} has its {name} in {unit}; give m, km or ft")
    return metres


def _groups(columns: Mapping[str, _Coordinate]) -> dict[str, Array]:
    """A Gather's lines and components."""
    groups = {}
    if lines := next((columns[name] for name in _LINES if name in columns), None):
        groups["lines"] = np.unique(lines.values, return_inverse=True)[1] + 1
    if named := next((columns[name] for name in _COMPONENTS if name in columns), None):
        names, which = np.unique(named.values.astype(str), return_inverse=True)
        groups["components"] = _component_codes(names.tolist())[which]
    return groups


def _component_codes(names: list[str]) -> Array:
    """From names as components= takes them, or from SEED channel codes."""
    with suppress(ParameterError):
        if len(codes := named_components(names)) == len(names):
            return np.array(codes)
    if all(name[-1:].isalpha() for name in names) and len(set(seed := components_of(names))) == len(
        names
    ):
        return seed
    if len(names) > 1:
        warn(f"the components {', '.join(names)} are separated alike; name them z, x and y")
    return UNNAMED + np.arange(len(names))
