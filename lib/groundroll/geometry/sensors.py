"""The stations of a recording's sensors: nodes by their codes, and a fibre's channels."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats.recordings.segments import Places, Sensor
from groundroll.formats.tables.stations import (
    POINT,
    Stations,
    line_name,
    numbers_of_codes,
    read_fibre_path,
    read_nodes,
)
from groundroll.gather import (
    CROSSLINE,
    INLINE,
    PRESSURE,
    RADIAL,
    SINGLE,
    TRANSVERSE,
    VERTICAL,
    Array,
)
from groundroll.geometry.station_lines import StationLines

# By the last letter of a SEED channel code. North counts as in-line, as it does in components=.
_ORIENTATIONS = {
    **dict.fromkeys("Z3", VERTICAL),
    **dict.fromkeys("NX1", INLINE),
    **dict.fromkeys("EY2", CROSSLINE),
    "R": RADIAL,
    "T": TRANSVERSE,
    "H": PRESSURE,
}
_MOST_NAMED = 5
CHANNEL = np.dtype(
    [("turn", np.int64), ("line", float), ("station", float), ("component", np.int64)]
)
"""One trace of every shot. ``turn`` counts stations from 1, and their components share it."""


@dataclass(frozen=True)
class Spread:
    """A recording's channels, in the order of a shot's traces."""

    channels: Array
    origins: Array
    """The place of each among the sensors or distances that were given."""
    stations: Stations | None
    """Where they are, if anything says so."""


def components_of(codes: Sequence[str]) -> Array:
    """Tell the component of each SEED channel code. If all are one, it is of no account."""
    found = np.array([_ORIENTATIONS.get(code[-1:].upper(), SINGLE) for code in codes])
    return found if np.ptp(found) else np.full(len(found), SINGLE)


def node_spread(
    sensors: Sequence[Sensor], stated: Mapping[Sensor, Places], receivers: str | None
) -> Spread:
    """Number the nodes by a table of ``receivers``, or else by their own codes."""
    nodes = sorted({(sensor.network, sensor.station) for sensor in sensors})
    stations, numbers = None, _numbers_by_codes(nodes)
    if receivers:
        stations, codes = read_nodes(receivers)
        numbers = numbers if stations.are_channels else _numbers_by_table(nodes, stations, codes)
    places = [numbers[sensor.network, sensor.station] for sensor in sensors]
    sites = [(*place, *sensor[:3]) for place, sensor in zip(places, sensors)]
    turns = {site: turn for turn, site in enumerate(sorted(set(sites)), 1)}
    components = components_of([sensor.channel for sensor in sensors])
    rows = [(turns[site], *site[:2], code) for site, code in zip(sites, components)]
    channels = np.array(rows, CHANNEL)
    order = np.lexsort((np.where(components == VERTICAL, 0, components), channels["turn"]))
    surveyed = {
        place: stated[sensor].receiver
        for place, sensor in zip(places, sensors)
        if sensor in stated and stated[sensor].in_degrees
    }
    if surveyed and not stations:
        lines = [f"{line:g}" for line, _ in surveyed]
        points = _points([number for _, number in surveyed], np.array(list(surveyed.values())))
        stations = Stations("the headers", lines, np.ones(len(lines), int), points, 1.0, True)
    return Spread(channels[order], order, stations)


def fibre_spread(distances: Array, receivers: str | None) -> Spread:
    """Lay a fibre along x, or through the points in a table of ``receivers``.

    Channels beyond that table's first and last point, as in a lead-in cable, are left out.
    """
    numbers, stations = np.arange(len(distances)) + 1, None
    if receivers:
        taps, is_by_distance = read_fibre_path(receivers)
        if is_by_distance and np.isnan(distances).any():
            raise ParameterError(f"the files give no distances, so {receivers} needs channel")
        known, along = taps.points["station"], distances if is_by_distance else numbers
        is_kept = (along > known[0] - 1e-6) & (along < known[-1] + 1e-6)
        if not is_kept.any():
            column = "distance" if is_by_distance else "channel"
            raise ParameterError(
                f"{receivers} runs from {known[0]:g} to {known[-1]:g}, and the fibre from "
                f"{along[0]:g} to {along[-1]:g}; check its {column}"
            )
        numbers = numbers[is_kept]
        xyz = np.column_stack([_along(along[is_kept], known, taps.points[x]) for x in "xyz"])
        lines, ones = [""] * len(numbers), np.ones(len(numbers), int)
        stations = Stations(
            receivers, lines, ones, _points(numbers, xyz), taps.unit, taps.is_geographic
        )
    elif not np.isnan(distances).any():
        points = _points(numbers, np.c_[distances, 0 * distances, np.nan * distances])
        stations = Stations("the fibre", [""] * len(points), np.ones(len(points), int), points, 1.0)
    channels = np.zeros(len(numbers), CHANNEL)
    channels["turn"] = channels["station"] = numbers
    channels["component"] = SINGLE
    return Spread(channels, numbers - 1, stations)


def some_codes(codes: Sequence[str]) -> str:
    more = f" and {len(codes) - _MOST_NAMED} more" if len(codes) > _MOST_NAMED else ""
    return ", ".join(codes[:_MOST_NAMED]) + more


Node = tuple[str, str]
"""A network's code and a station's."""


def _numbers_by_codes(nodes: list[Node]) -> dict[Node, tuple[float, float]]:
    """A network is a receiver line."""
    networks = list(dict.fromkeys(network for network, _ in nodes))
    numbers: dict[Node, tuple[float, float]] = {}
    for network, line in zip(networks, numbers_of_codes(networks)):
        own = [node for node in nodes if node[0] == network]
        for node, station in zip(own, numbers_of_codes([code for _, code in own])):
            numbers[node] = line, station
    return numbers


def _numbers_by_table(
    nodes: list[Node], stations: Stations, codes: list[str]
) -> dict[Node, tuple[float, float]]:
    rows_of = defaultdict(list)
    for row, code in enumerate(codes):
        rows_of[line_name(code)].append(row)
    lines, known = np.floor(StationLines(stations).line_numbers), stations.points["station"]
    nowhere, numbers, lacking = (lines[0], min(known.min() - 1, 0)), {}, []
    # A table may say 101 for N101, unless that would serve two nodes.
    digits = {node: re.sub(r"^\D+", "", node[1]) for node in nodes}
    has_digits = len({(node[0], line_name(x)) for node, x in digits.items()}) == len(nodes)
    for node in nodes:
        spellings = (".".join(node), node[1], digits[node] * has_digits)
        rows = next(filter(None, (rows_of.get(line_name(x)) for x in spellings if x)), [])
        if len({(lines[row], known[row]) for row in rows}) > 1:
            rows = [row for row in rows if stations.lines[row] == line_name(node[0])]
            if len(rows) != 1:
                raise FormatError(
                    f"{stations.name} has several places for node {node[1]}; keep one, or name "
                    "each line by its network code"
                )
        numbers[node] = (lines[rows[0]], known[rows[0]]) if rows else nowhere
        lacking += [] if rows else [node[1]]
    if len(lacking) == len(nodes):
        raise FormatError(
            f"{stations.name} has none of the nodes {some_codes(lacking)}; put those codes "
            "in its column station, or in a column node"
        )
    if lacking:
        warn(f"{stations.name} lacks node {some_codes(lacking)}")
    return numbers


def _along(wanted: Array, known: Array, values: Array) -> Array:
    """Interpolate between the points that have a value."""
    has_value = ~np.isnan(values)
    if not has_value.any():
        return np.full(len(wanted), np.nan)
    return np.asarray(np.interp(wanted, known[has_value], values[has_value]))


def _points(numbers: Sequence[float] | Array, xyz: Array) -> Array:
    points = np.full(len(xyz), np.nan, POINT)
    points["station"] = numbers
    points["x"], points["y"], points["z"] = xyz.T
    return points
