"""Where a gather's traces are, from trace headers or from a stated spread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from groundroll.errors import ParameterError, warn
from groundroll.formats.segy.timing import valid_time_scalar
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import AUXILIARY, Array, Gather
from groundroll.geometry.components import (
    is_marked_dead,
    listed_auxiliaries,
    off_the_spread,
    seismic_codes,
    varies,
    with_empty_traces,
    with_names,
    with_shared_stations,
)
from groundroll.geometry.coordinates import (
    central_meridian,
    float_remap,
    in_degrees,
    projected,
    scaled_coordinates,
)
from groundroll.geometry.options import HeaderOptions
from groundroll.options import unknown_name

NO_OFFSETS = (
    "the input has no usable offsets (none, all equal, or channel numbers); give offset= or "
    "tfile=, or dx= with x0=, or dx= near= split= for a spread with a gap at the source; "
    "sfgrimport takes SPS files and station tables"
)
_FEWEST_CHANNELS = 6
_CHANNEL_NUMBERS = "it holds channel numbers"
_FARTHEST_NEAR_TRACE = 1e5  # m


@dataclass(frozen=True, eq=False)
class Placement:
    """All that is known of a gather but its samples, in metres and seconds, a row a trace."""

    offsets: Array
    """All zero where nothing supplies them."""
    t0: float = 0.0
    sources: Array | None = None
    """(traces, 2) absolute x and y. Geographic coordinates are projected, alike for all shots."""
    to_receivers: Array | None = None
    """(traces, 2) from the source to each receiver, where headers have coordinates."""
    elevations: Array | None = None
    """(traces, 2) of the source and of the receiver."""
    lines: Array | None = None
    statics: Array | None = None
    components: Array | None = None
    rival: "Placement | None" = None
    """Another reading of the headers, which only the first breaks can choose or rule out."""
    problem: str = ""
    """Why the offset field is not used."""

    @property
    def seismic(self) -> Array:
        """False for auxiliary traces and those marked dead, whose other values mean nothing."""
        return np.ones(len(self.offsets), bool) if self.components is None else self.components >= 0

    @property
    def source(self) -> tuple[float, float] | None:
        """The x and y of the one source that all seismic traces share, if they do."""
        sources = self.sources
        if sources is not None and self.components is not None:
            sources = sources[self.seismic]
        if sources is None or not len(sources) or varies(sources):
            return None
        return float(sources[0, 0]), float(sources[0, 1])

    @property
    def receivers(self) -> Array | None:
        """The receivers' absolute x and y, as (traces, 2)."""
        if self.sources is None:
            return None
        along_x = np.column_stack([self.offsets, np.zeros(len(self.offsets))])
        return self.sources + (along_x if self.to_receivers is None else self.to_receivers)

    def gather(
        self, samples: Array, dt: float, headers: Mapping[str, Array] | None = None
    ) -> Gather:
        components = self.components
        if components is not None and headers is not None:
            components = with_empty_traces(components, headers, samples)
        return Gather(
            samples,
            dt,
            self.offsets,
            self.t0,
            lines=self.lines,
            receivers=self.to_receivers,
            statics=self.statics,
            components=components,
            elevations=None if self.elevations is None else self.elevations[:, 1],
        )


def stated_offsets(options: HeaderOptions, ntraces: int) -> Array | None:
    """The offsets that dx= describes, in the user's unit."""
    if options.dx is None:
        return None
    steps = np.arange(ntraces)
    if options.near is None:
        return (options.x0 or 0.0) + options.dx * steps
    split, spacing = options.split or 0, abs(options.dx)
    if split > ntraces:
        raise ParameterError(
            f"split={split}, but the gather has {ntraces} traces; count those before the source"
        )
    after = options.near + spacing * (steps - split)
    return np.where(steps < split, after + spacing - 2 * options.near, after)


def header_column(headers: Mapping[str, Array], name: str) -> Array:
    if name not in headers:
        raise ParameterError(unknown_name(name, headers, "header key"))
    return headers[name]


@dataclass(frozen=True)
class HeaderGeometry:
    """Places the gathers of one input by their raw header columns."""

    options: HeaderOptions
    user_unit: float = 1.0
    """Metres in the unit of dx=."""
    header_unit: float = 1.0
    """Metres in the headers' unit."""
    meridian: float | None = None
    """Where geographic coordinates are projected; by default, at each gather."""
    is_unit_known: bool = True

    def place(self, headers: Mapping[str, Array], offsets: Array | None = None) -> Placement:
        """Place one gather. ``offsets`` in metres, and then dx=, override the headers' geometry."""
        options = self.options
        lines = header_column(headers, options.linekey).astype(int) if options.linekey else None
        if remap := float_remap(headers):
            headers = {**headers, **{key: np.zeros_like(headers[key]) for key in remap}}
            if offsets is None and options.dx is None:
                other = "ieee" if "ibm" in ",".join(remap.values()) else "ibm"
                warn(
                    f"{', '.join(remap)} hold floats, not integers, and are not used; read the "
                    f"SEG-Y file with remap={','.join(remap.values())} (or {other}, if they are so)"
                )
        places = scaled_coordinates(headers, options.scalco)
        components = self._seismic(headers, places)
        seismic = components >= 0
        if offsets is None and options.dx is None:
            found = self._located(headers, places, seismic)
        else:
            found = Placement(np.zeros(len(components)) if offsets is None else offsets)
        stations = self._stations(headers, places, seismic, found.offsets)
        if options.components:
            components = with_names(components, options.components, stations)
        elif stations is not None and offsets is None:
            components = with_shared_stations(components, stations)
        if offsets is None and options.dx is not None:
            is_on_spread = (components >= 0) | is_marked_dead(headers["trid"])
            stated = stated_by_line(options, lines, components, is_on_spread)
            found = Placement(stated * self.user_unit)
        if ((headers["corr"] == 1) & (headers["slen"] > 0)).any():
            warn("the headers mark these vibroseis records as uncorrelated; correlate them first")
        return replace(
            found,
            elevations=self._elevations(headers),
            lines=lines,
            statics=_statics(headers),
            components=components,
        )

    def _seismic(self, headers: Mapping[str, Array], places: Array) -> Array:
        trid, options = headers["trid"], self.options
        components = seismic_codes(trid, options.trid)
        if components.max() < 0 and not is_marked_dead(trid).all():
            warn(
                f"a gather has no seismic trace code, only such as {trid[0]:g}, so it passes "
                f"unchanged; if these traces are seismic, give trid={trid[0]:g}"
            )
        if options.aux:
            components[listed_auxiliaries(options.aux, headers["tracf"])] = AUXILIARY
        marked = np.flatnonzero(components >= 0)
        receivers = places[marked, 2:]
        nowhere = off_the_spread(headers["offset"][marked], receivers, headers["tracf"][marked])
        if nowhere.any():
            warn(
                "some traces are marked as seismic but have no place on the spread; they are "
                "taken as auxiliary, and pass unchanged"
            )
            components[marked[nowhere]] = AUXILIARY
        return components

    def _stations(
        self, headers: Mapping[str, Array], places: Array, seismic: Array, offsets: Array
    ) -> Array | None:
        """A label that traces share if they were recorded at one place, where that can be told."""
        if not seismic.any() or varies(places[seismic, :2]):
            return None  # Not a shot.
        if varies(places[seismic, 2:]):
            return places[:, 2] + 1j * places[:, 3]
        # Offsets also repeat across the source and from line to line, but not side by side.
        along = offsets if offsets.any() else headers["tracf"]
        steps = np.diff(along[seismic])
        if (
            not steps.any()
            or np.mean(steps == 0) < 0.4
            or self._are_sorted_pairs(headers, seismic, along)
        ):
            return None
        return np.cumsum(np.r_[0, np.diff(along) != 0])

    @staticmethod
    def _are_sorted_pairs(headers: Mapping[str, Array], seismic: Array, along: Array) -> bool:
        """Whether these are the two sides of a split spread, sorted by unsigned offset."""
        is_same_channel = np.mean(np.diff(headers["tracf"][seismic]) == 0) > 0.4
        is_in_pairs = np.mean(np.diff(along[seismic]) == 0) < 0.58
        has_channels = np.ptp(headers["tracf"][seismic]) > 0
        return bool(is_in_pairs and along.min() >= 0 and not (has_channels and is_same_channel))

    def _elevations(self, headers: Mapping[str, Array]) -> Array | None:
        stored = np.column_stack([headers["selev"], headers["gelev"]])
        if not stored.any():
            return None
        return apply_scalar(stored, headers["scalel"][:, None]) * self.header_unit

    def _coordinates(
        self, headers: Mapping[str, Array], places: Array, seismic: Array
    ) -> tuple[Array, Array, bool]:
        """The sources, the steps from them to the receivers, and whether they were geographic."""
        scalco = self.options.scalco
        places, is_geographic = in_degrees(places, headers["counit"])
        places = _with_blanks_filled(places, seismic & (headers["offset"] != 0))
        sources = places[:, :2] * self.header_unit
        steps = (places[:, 2:] - places[:, :2]) * self.header_unit
        if is_geographic.any():
            meridian = central_meridian(headers, scalco) if self.meridian is None else self.meridian
            ends = projected(places[is_geographic].reshape(-1, 2), meridian or 0.0).reshape(-1, 4)
            sources[is_geographic], steps[is_geographic] = ends[:, :2], ends[:, 2:] - ends[:, :2]
            steps[is_geographic] = _on_whole_metres(steps[is_geographic], seismic[is_geographic])
        return sources, steps, bool(is_geographic[seismic].all())

    def _located(self, headers: Mapping[str, Array], places: Array, seismic: Array) -> Placement:
        if not seismic.any():
            return Placement(np.zeros(len(seismic)))
        offsets = headers["offset"].astype(float) * self.header_unit
        sources, steps, is_geographic = self._coordinates(headers, places, seismic)
        has_coordinates = varies(steps[seismic])
        unusable = _why_no_offsets(headers["offset"][seismic], headers["tracf"][seismic])
        if has_coordinates:
            found = self._compared(headers, seismic, offsets, sources, steps, unusable)
        elif unusable == _CHANNEL_NUMBERS:
            # Receivers may truly be one metre apart.
            found = Placement(np.zeros(len(offsets)), rival=Placement(offsets), problem=unusable)
        elif unusable and offsets[seismic].any():
            warn(f"the offset field is not used, as {unusable}; if it is true, give it with dx=")
            found = Placement(np.zeros(len(offsets)))
        else:
            found = Placement(offsets)
        if found.offsets.any() and not self.is_unit_known and not is_geographic:
            warn(
                "the input does not say whether lengths are in metres or feet, so metres are "
                "assumed; xunit=m or xunit=ft settles it"
            )
        return found

    def _compared(
        self,
        headers: Mapping[str, Array],
        seismic: Array,
        offsets: Array,
        sources: Array,
        steps: Array,
        unusable: str,
    ) -> Placement:
        """Choose between the offset field and the coordinates, or leave one as a rival."""
        unit, distances = self.header_unit, np.hypot(*steps.T)
        by_coordinates = Placement(
            np.where(offsets < 0, -distances, distances), sources=sources, to_receivers=steps
        )
        stated, measured = np.abs(offsets[seismic]), distances[seismic]
        tolerance = unit + 0.02 * stated
        if (np.abs(measured - stated) <= 1.000001 * unit).all():
            # The offset field is rounded to whole units; the coordinates need not be.
            return by_coordinates
        if np.mean(np.abs(measured - stated) <= tolerance) > 0.8:
            return replace(by_coordinates, offsets=offsets)
        # So far from every receiver, the source's or the receivers' coordinates were never set.
        is_placed = measured.min() < _FARTHEST_NEAR_TRACE
        if unusable:
            if stated.any():
                warn(f"the offset field is not used, as {unusable}")
            return by_coordinates if is_placed else Placement(np.zeros(len(offsets)))
        ratio = stated.sum() / measured.sum()
        by_field, rival = Placement(offsets), replace(by_coordinates, offsets=distances)
        if np.mean(np.abs(measured * ratio - stated) <= tolerance) > 0.8:
            by_field, rival = Placement(offsets, to_receivers=steps * ratio), by_coordinates
            if usual := _usual_scale(ratio, headers["scalco"][seismic][0]):
                by_field = Placement(offsets, sources=sources * usual, to_receivers=steps * usual)
        return replace(by_field, rival=rival)


def _why_no_offsets(field: Array, channels: Array) -> str:
    values = np.sort(field)
    steps = values[1:] - values[:-1]
    if len(field) > 2 and not steps.any():
        return f"it is {field[0]:g} on every trace"
    counts = values[0] in (0, 1) and ((steps == 0) | (steps == 1)).all()
    if np.count_nonzero(steps) + 1 >= _FEWEST_CHANNELS and (counts or (field == channels).all()):
        return _CHANNEL_NUMBERS
    return "" if field.any() else "it is empty"


def _usual_scale(ratio: float, scalco: int) -> float | None:
    """The slip of a scalar or a unit that explains this ratio of two lengths, if one does.

    A measured ratio is too rough for absolute coordinates, which it would move shot by shot.
    """
    scalar = float(apply_scalar(np.ones(1), np.array(scalco))[0])
    slips = np.array([1.0, 0.3048, 1 / 0.3048, scalar, 1 / scalar])
    scales = slips * 10 ** np.rint(np.log10(ratio / slips))
    misfits = np.abs(scales / ratio - 1)
    return float(scales[misfits.argmin()]) if misfits.min() < 0.02 else None


def _on_whole_metres(steps: Array, seismic: Array) -> Array:
    """Round distances that are whole metres but for the centimetres that stored angles lose."""
    distances = np.hypot(*steps.T)
    whole = np.rint(distances)
    if seismic.sum() < _FEWEST_CHANNELS or np.abs(whole - distances)[seismic].max() > 0.05:
        return steps
    return np.asarray(steps * (whole / np.maximum(distances, 1e-9))[:, None])


def _with_blanks_filled(places: Array, has_offset: Array) -> Array:
    """Put the few traces that have an offset but no coordinates between their neighbours."""
    blank = has_offset & ~places.any(axis=1)
    if not blank.any():
        return places
    known = np.flatnonzero(has_offset & ~blank)
    if blank.sum() >= len(known) or not places[known, :2].any():
        return places
    filled = places.copy()
    for row in np.flatnonzero(blank):
        after = np.clip(np.searchsorted(known, row), 1, len(known) - 1)
        first, second = known[after - 1], known[after]
        share = (row - first) / (second - first)
        filled[row] = places[first] + share * (places[second] - places[first])
    return filled


def stated_by_line(
    options: HeaderOptions, lines: Array | None, components: Array, is_on_spread: Array
) -> Array:
    """Lay out dx= along each receiver line of each component. A dead trace keeps its place."""
    groups = np.zeros(len(components), dtype=int) if lines is None else lines
    if len(np.unique(components[components >= 0])) > 1:
        groups, is_on_spread = groups * 2**16 + components, components >= 0
    offsets = np.zeros(len(groups))
    for group in np.unique(groups[components >= 0]):
        members = (groups == group) & is_on_spread
        offsets[members] = stated_offsets(options, int(members.sum()))
    return offsets


def _statics(headers: Mapping[str, Array]) -> Array:
    """Return the static still owed: the source's and receiver's, less the total applied."""
    milliseconds = headers["sstat"].astype(float) + headers["gstat"]
    if milliseconds.any():
        milliseconds -= headers["tstat"]
    scalar = valid_time_scalar(headers.get("tscalar", np.zeros(1)))
    return apply_scalar(milliseconds, scalar) * 1e-3
