"""One record's trace headers: what they say of its stations, and their values once it is placed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from groundroll.formats.segy.places import PLACE, STATION_FIELDS, place_columns, point_indices
from groundroll.formats.segy.timing import valid_time_scalar
from groundroll.formats.tfile import TraceHeaders, apply_scalar
from groundroll.gather import AUXILIARY, SINGLE, Array
from groundroll.geometry.components import (
    is_marked_dead,
    listed_auxiliaries,
    seismic_codes,
    with_names,
)
from groundroll.geometry.coordinates import float_remap, in_degrees, scaled_coordinates
from groundroll.geometry.options import HeaderOptions
from groundroll.geometry.spreads import Located, Record, RollingSpread, SurveyedSpread, nowhere


@dataclass
class RecordHeaders:
    """Reads and rewrites the headers of a survey's records, one record at a time."""

    spread: RollingSpread | SurveyedSpread
    options: HeaderOptions
    scale: float
    """The size of the headers' unit of length, in the spread's."""
    namesakes: Mapping[int, tuple[float, ...]]
    """The source stations of records that share a number, by that number."""
    midpoint_phase: float = 0.0
    """Where sources usually stand between stations, as a share of the interval."""

    def read(self, headers: TraceHeaders, repeat: int) -> tuple[Array, Array, Record | None]:
        """Return each trace's channel, the rows on the spread, and what is known of those."""
        options, channels = self.options, headers["tracf"].astype(np.int64)
        components = seismic_codes(headers["trid"], options.trid)
        if len(np.unique(components[components >= 0])) <= 1:
            components[is_marked_dead(headers["trid"])] = max(components.max(), SINGLE)
        if options.aux:
            components[listed_auxiliaries(options.aux, channels)] = AUXILIARY
        if not np.ptp(channels[components >= 0] if components.max() >= 0 else channels):
            channels = np.where(components >= 0, np.cumsum(components >= 0), 0)
        components[channels <= 0] = AUXILIARY
        if options.components:
            components = with_names(components, options.components, channels)
        rows = np.flatnonzero(components >= 0)
        if not len(rows):
            return channels, rows, None
        others = np.setdiff1d(channels[(components < 0) & (channels > 0)], channels[rows])
        turns = channels[rows] - 1 - np.searchsorted(others, channels[rows])
        if len(kinds := np.unique(components[rows])) > 1 and len(np.unique(turns)) == len(rows):
            for kind in kinds:
                own = components[rows] == kind
                turns[own] = np.argsort(np.argsort(turns[own]))
        ffid, stated = int(headers["fldr"][0]), self._as_stated(headers, rows)
        source_indices, receiver_indices = point_indices(headers)
        indices = int(source_indices[rows[0]]), receiver_indices[rows]
        namesakes = self.namesakes.get(ffid, ())
        record = Record(ffid, channels[rows], turns, *stated, *indices, repeat, namesakes)
        return channels, rows, record

    def _as_stated(self, headers: TraceHeaders, rows: Array) -> tuple[Array, float, Array, Array]:
        """Return the source, its line, the receivers and their lines, by the headers as read."""
        places = scaled_coordinates(headers, self.options.scalco)
        # Angles and misread floats are on no table's grid.
        is_unusable = in_degrees(places, headers["counit"])[1].any() or "gx" in float_remap(headers)
        places = places[rows] * self.scale * (not is_unusable)
        numbers = {name: headers[key][rows] for name, key in STATION_FIELDS.items()}
        source, receivers = nowhere(), nowhere(len(rows))
        if np.ptp(places[:, 2:], axis=0).any():
            receivers["x"], receivers["y"] = places[:, 2:].T
        if places.any():
            source["x"], source["y"] = places[0, :2]
        heights = {
            key: apply_scalar(headers[key], headers["scalel"])[rows] * self.scale
            for key in ("selev", "gelev", "sdepth")
        }
        source["depth"] = heights["sdepth"][0]
        if heights["selev"].any() or heights["gelev"].any():
            source["z"], receivers["z"] = heights["selev"][0], heights["gelev"]
        source["station"] = source_stations(headers)[rows[0]] or np.nan
        if numbers["receiver_station"].any():
            receivers["station"] = numbers["receiver_station"]
        return source, numbers["source_line"][0], receivers, numbers["receiver_line"] * 1.0

    def columns(self, headers: TraceHeaders, repeat: int) -> dict[str, Array]:
        """Return new header values for all traces of one record."""
        channels, rows, record = self.read(headers, repeat)
        places, signs = np.full(len(channels), np.nan, PLACE), np.ones(len(channels))
        if record is None:
            return {}
        found = self.spread.locate(record)
        is_placed = are_placed(found)
        rows, source, receivers = rows[is_placed], found.source, found.receivers[is_placed]
        values = {
            "source_line": found.source_line,
            "source_station": source["station"],
            "receiver_line": found.receiver_lines[is_placed],
            "receiver_station": receivers["station"],
            "sx": source["x"],
            "sy": source["y"],
            "selev": source["z"],
            "sdepth": source["depth"],
            "gx": receivers["x"],
            "gy": receivers["y"],
            "gelev": receivers["z"],
        }
        for name, column in values.items():
            places[name][rows] = column
        columns = {"tracf": np.where(channels > 0, channels, headers["tracf"])}
        if found.components is not None and (named := found.components[is_placed]).any():
            codes = columns["trid"] = headers["trid"].copy()
            is_new = (named > 0) & (seismic_codes(codes[rows]) == SINGLE)
            codes[rows[is_new]] = named[is_new]
        if not np.isnan(found.along):
            signs[rows] = np.where(receivers["station"] < found.along, -1, 1)
            columns["cdp"] = np.zeros(len(channels), np.int64)
            shot = np.rint(found.along / found.step - self.midpoint_phase)
            columns["cdp"][rows] = shot + np.floor(receivers["station"] / found.step + 0.25)
        elif not np.ptp(np.r_[receivers["y"], source["y"]]):
            signs[rows] = np.where(receivers["x"] < source["x"], -1, 1)
        scalar = -valid_time_scalar(headers["tscalar"][rows])
        for key, times in (
            ("sstat", source["static"]),
            ("gstat", receivers["static"]),
            ("sut", source["uphole"]),
        ):
            if np.nan_to_num(times).any():
                columns[key] = np.zeros(len(channels), np.int64)
                scaled = apply_scalar(np.nan_to_num(times), scalar)
                columns[key][rows] = np.rint(np.clip(scaled, -(2**15), 2**15 - 1))
        # The indices stay as recorded, so that the output can be placed again.
        places["source_index"], places["receiver_index"] = point_indices(headers)
        return columns | place_columns(places, signs)


def are_placed(found: Located) -> Array:
    ends = found.receivers["x"] + found.receivers["y"] + found.source["x"] + found.source["y"]
    return np.asarray(~np.isnan(ends))


def source_stations(headers: TraceHeaders) -> Array:
    """Return each trace's source station, with its fraction where the headers keep one."""
    exact, whole = apply_scalar(headers["shnum"], headers["shsca"]), headers["ep"]
    return np.where(np.floor(exact) == whole, exact, whole)


def channel_restarts(channels: Array, codes: Array) -> Array:
    """Return the first row of each pass through the channels, if most of them come again.

    A channel that comes again at once is another component's, and starts no pass.
    """
    sensors = channels * 2**16 + codes
    rows = np.flatnonzero(np.r_[True, np.diff(sensors) != 0])
    firsts: list[int] = [0]
    seen: set[int] = set()
    for row in rows.tolist() if len(rows) > 1.5 * len(np.unique(sensors)) else ():
        if sensors[row] in seen:
            firsts.append(row)
            seen.clear()
        seen.add(sensors[row])
    return np.array(firsts)
