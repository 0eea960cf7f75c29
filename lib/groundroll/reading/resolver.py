"""From headers, axes, side files and parameters to gathers in metres and seconds."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from groundroll.errors import warn
from groundroll.formats import units
from groundroll.formats.run_record import Provenance
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import AUXILIARY, SINGLE, Array, Gather
from groundroll.geometry.component_names import named_components
from groundroll.geometry.components import listed_auxiliaries, with_names
from groundroll.geometry.coordinates import central_meridian
from groundroll.geometry.cube import Cube
from groundroll.geometry.placement import (
    HeaderGeometry,
    Placement,
    header_column,
    stated_by_line,
    stated_offsets,
)
from groundroll.reading.arrivals import apex_is_misplaced, settled
from groundroll.reading.files import InputFile
from groundroll.reading.header_file import WithHeaderFile
from groundroll.reading.index import Entry, Index
from groundroll.reading.options import GeometryOptions
from groundroll.reading.rsf_source import OpenRows, RsfRows
from groundroll.reading.shot_breaks import SHOT_KEYS, index_of_shots
from groundroll.reading.side_inputs import PerTrace, open_velocities
from groundroll.reading.source import Source, Traces

_GATHERS_CHECKED_FOR_APEX = 24
_CLOSEST_IN_METRES = 0.2  # Traces closer than this, in no stated unit, are in kilometres.


@dataclass(frozen=True, eq=False)
class Shot:
    """One gather of an input."""

    name: str
    """Its field record number, or its ``key=`` values joined by colons, or its place from 1."""
    gather: Gather
    """In file order. ``contract.arrange.pieces`` cuts it into signed, ordered receiver lines."""
    headers: TraceHeaders | None
    """As stored, with no scalar applied."""
    placement: Placement
    traces: Array
    """The numbers of its traces in the input, from 0."""
    provenance: Provenance = field(default=Provenance(), repr=False)
    """The input that it was read from."""


class Resolver:
    """Makes shots of a source's traces. With no index or open file, it travels to workers cheaply.

    ``companions`` names RSF files shaped like the data, by parameter.
    """

    def __init__(
        self,
        source: Source,
        options: GeometryOptions,
        companions: Mapping[str, str] | None = None,
        open_rows: OpenRows = RsfRows.open,
        *,
        dryrun: bool = False,
    ) -> None:
        self.source, self.options = source, options
        self.provenance = Provenance()
        """The input by its name, if it was opened by one."""
        self._pattern = named_components(options.components or ())
        self.cube = cube = (
            Cube(source.axes, options.lines, len(self._pattern)) if source.axes else None
        )
        self.is_keyed = source.has_headers and (not cube or cube.is_flat or bool(options.key))
        """Whether header keys cut the gathers, which may then differ in size."""
        self._offsets = self._velocities = None
        if options.offset:
            self._offsets = PerTrace("offset", open_rows(options.offset), 1, source.ntraces)
        self.metres_per_unit = self._user_unit(dryrun)
        """The size of the unit in which the user gives and is given lengths."""
        stated = (options.xunit, source.length_unit, source.axes and source.axes.get("unit2"))
        is_known = any(units.metres_per(name or "") for name in stated)
        # The names of an axis of components are no pattern among the traces.
        by_header = replace(options, components=None) if cube and cube.ncomponents > 1 else options
        self._geometry = HeaderGeometry(
            by_header, self.metres_per_unit, self._header_unit(), is_unit_known=is_known
        )
        self.records_along_axes: Array | None = None
        """The record numbers of a cube's gathers, where ``index`` has named them by those."""
        if options.velocity:
            self._velocities = open_velocities(options.velocity, self.metres_per_unit, open_rows)
        self._companions = {
            name: PerTrace(name, open_rows(path), source.nsamples, source.ntraces)
            for name, path in (companions or {}).items()
        }

    @property
    def side_files(self) -> list[RsfRows]:
        sides = (self._offsets, self._velocities, *self._companions.values())
        return [side.rows for side in sides if side and side.rows]

    @property
    def files(self) -> tuple[InputFile, ...]:
        return self.source.files + tuple(rows.file for rows in self.side_files if rows.file)

    @property
    def paths(self) -> list[Path]:
        """Every file that is read, which no output may replace."""
        sides = [path for rows in self.side_files for path in rows.paths]
        velocity = [Path(self.options.velocity)] if self.options.velocity else []
        return self.source.paths + sides + velocity + list(map(Path, self.provenance.lists))

    def index(self) -> Index:
        """Go through the headers, if they cut the gathers. Call it before asking for any."""
        index = self._index_by_keys() if self.is_keyed else self._index_by_axes()
        if self._velocities:
            lines = self.cube.nlines if self.cube and not self.is_keyed else 1
            self._velocities.share_among(len(index), lines)
        return index.of_records(self.options.ffid) if self.options.ffid else index

    def continued(self, source: Source) -> "Resolver":
        """The resolver of more such traces, such as a pipe's next piece, on the same map."""
        following = copy(self)
        following.source = source
        return following

    def placement(self, entry: Entry) -> Placement:
        """A gather's geometry, without reading its samples unless its headers are in doubt."""
        return self._place(entry, self.source.headers(entry.traces))

    def shot(self, entry: Entry, traces: Traces | None = None) -> Shot:
        """Read and place one gather. ``traces`` are the entry's, if they have been read already."""
        numbers = entry.traces
        traces = traces or self.source.read(numbers)
        placement = self._place(entry, traces.headers, traces.samples)
        gather = placement.gather(traces.samples, self.source.dt, traces.headers)
        if entry.position < _GATHERS_CHECKED_FOR_APEX and not traces.headers:
            self._check_apex(gather)
        if self._velocities or self._companions:
            gather = replace(
                gather,
                velocity=self._velocities.of(entry, gather.times) if self._velocities else None,
                companions={
                    name: file.of(numbers, self._line_length).astype(np.float32)
                    for name, file in self._companions.items()
                },
            )
        return Shot(entry.name, gather, traces.headers, placement, numbers, self.provenance)

    @property
    def _line_length(self) -> int | None:
        return self.cube.line_length if self.cube else None

    def _index_by_keys(self) -> Index:
        options, keys = self.options, self.options.key or SHOT_KEYS[:1]
        sources: set[int] = set()

        def blocks() -> Iterator[TraceHeaders]:
            for table in self.source.header_blocks():
                self._note_meridian(table)
                if options.linekey:
                    header_column(table, options.linekey)
                sources.update(table["ep"][[0, -1]].tolist())
                yield table

        if len(keys) > 1 or keys[0] not in SHOT_KEYS:
            columns = ([header_column(table, key) for key in keys] for table in blocks())
            return Index.of(np.column_stack(values).astype(np.int64) for values in columns)
        index = index_of_shots(blocks(), keys[0], options, self.source.is_piece)
        if not options.key and len(index) == 1 and not index.keys.any() and len(sources) > 1:
            warn("fldr is 0 while ep varies, so several shots may be one gather; try key=ep")
        return index

    def _index_by_axes(self) -> Index:
        """Gathers go by their record numbers if each has its own, and else count from 1."""
        assert self.cube
        count, size = self.cube.ngathers, self.cube.gather_size
        if self.source.has_headers:
            self._note_meridian(next(self.source.header_blocks()))
            ends = [self.source.headers(size * np.arange(count) + n) for n in (0, size - 1)]
            first, last = (table["fldr"].astype(np.int64) for table in ends if table)
            if first.min() > 0 and (first == last).all() and len(np.unique(first)) == count:
                self.records_along_axes = first
        return Index.regular(count, size, self.records_along_axes)

    def _note_meridian(self, headers: TraceHeaders) -> None:
        if self._geometry.meridian is None:
            meridian = central_meridian(headers, self.options.scalco)
            self._geometry = replace(self._geometry, meridian=meridian)

    def _place(
        self, entry: Entry, headers: TraceHeaders | None, samples: Array | None = None
    ) -> Placement:
        cube, given = self.cube, self._given_offsets(entry)
        if headers is None:
            found = self._without_headers(entry.size, given)
        else:
            found = self._geometry.place(headers, given)
            found = replace(found, t0=self._start(headers, found.seismic))
            if found.rival:
                samples = self.source.read(entry.traces).samples if samples is None else samples
                found = settled(found, found.gather(samples, self.source.dt))
        return (
            self._with_axes(found, entry, cube)
            if cube and entry.size == cube.gather_size
            else found
        )

    def _with_axes(self, found: Placement, entry: Entry, cube: Cube) -> Placement:
        """The axes supply what nothing else has."""
        options = self.options
        own = found.offsets if found.offsets.any() and options.dx is None else None
        if self._uses_axis_2 and not found.offsets.any():
            unit = units.metres_per(options.xunit or cube.header.get("unit2"))
            found = replace(found, offsets=cube.offsets(cube.axis(2), unit or self.metres_per_unit))
        if cube.ncomponents > 1:
            components = np.repeat(self._pattern, entry.size // cube.ncomponents)
            found = replace(found, components=components)
        if found.lines is None and not self.is_keyed:
            found = replace(found, lines=cube.lines)
        if found.sources is None and found.to_receivers is None:
            along = cube.source(entry.position, own)
            sources = None if along is None else np.tile([along, 0.0], (entry.size, 1))
            found = replace(found, sources=sources)
        return found

    @property
    def _uses_axis_2(self) -> bool:
        return bool(
            self.cube and self.cube.has_offsets and not (self.options.offset or self.options.dx)
        )

    def _without_headers(self, size: int, given: Array | None) -> Placement:
        options, cube = self.options, self.cube
        assert cube
        offsets, components = np.zeros(size) if given is None else given, np.full(size, SINGLE)
        if options.aux:
            components[listed_auxiliaries(options.aux, np.zeros(size))] = AUXILIARY
        if options.components and cube.ncomponents == 1:
            components = with_names(components, options.components, None)
        if options.dx is not None and given is None:
            offsets = stated_by_line(options, None, components, components >= 0)
            offsets *= self.metres_per_unit
        is_plain = (components == SINGLE).all()
        return Placement(offsets, self.source.t0, components=None if is_plain else components)

    def _given_offsets(self, entry: Entry) -> Array | None:
        """Return the user's offsets in metres. dx= waits for the lines, unless axes give them."""
        if self._offsets:
            values = self._offsets.of(entry.traces, self._line_length)
            if len(values) > 2 and values.any() and not np.ptp(values):
                warn(f"offset= is not used where it is {values[0, 0]:g} on every trace of a gather")
                return np.zeros(len(values))
            return values[:, 0].astype(float) * self.metres_per_unit
        if self.cube and not self.is_keyed and self.cube.gather_size > self.cube.line_length:
            inline = stated_offsets(self.options, self.cube.line_length)
            return None if inline is None else self.cube.offsets(inline, self.metres_per_unit)
        return None

    def _start(self, headers: TraceHeaders, seismic: Array) -> float:
        starts = self.source.starts(headers)
        starts = starts[seismic] if seismic.any() else starts
        if np.ptp(starts) > self.source.dt / 2:
            warn("delay times differ within a gather, whose first trace's is used; t0= sets one")
        return float(starts[0])

    def _user_unit(self, dryrun: bool) -> float:
        options, axes = self.options, self.source.axes
        offsets = self._offsets.rows if self._offsets else None
        names = (
            options.xunit,
            offsets.header.get("unit") if offsets else None,
            self.source.length_unit,
            axes.get("unit2") if axes else None,
        )
        if offsets and not dryrun:
            offsets.hold()
        for name in names:
            if metres := units.metres_per(name or ""):
                return metres
        spacing = abs(options.dx or 0)
        if offsets and not dryrun:
            values = offsets.take(np.arange(min(offsets.size, 10_000)), 1)
            spacing = float(np.abs(values).max()) / min(self._line_length or offsets.size, 50)
        elif axes and not (offsets or spacing or self.source.has_headers):
            spacing = abs(axes.get_float("d2") or 0)
        if 0 < spacing < _CLOSEST_IN_METRES:
            warn("the offsets have no unit, and are so small that km is assumed; xunit= sets it")
            return 1000.0
        return 1.0

    def _header_unit(self) -> float:
        """Integer headers hold metres or feet, even where axis 2 is labelled in thousands."""
        source = self.source
        if stated := units.metres_per(self.options.xunit or source.length_unit or ""):
            return stated
        are_floats = isinstance(source, WithHeaderFile) and source.tfile.dtype.kind == "f"
        in_thousands = self.metres_per_unit > 100 and not are_floats
        return self.metres_per_unit / (1000 if in_thousands else 1)

    def _check_apex(self, gather: Gather) -> None:
        cube = self.cube
        if not (cube and self._uses_axis_2) or cube.gather_size > cube.line_length:
            return
        is_depth = "depth" in cube.header.get("label2").lower()
        if not is_depth and apex_is_misplaced(gather.samples, gather.offsets, gather.dt):
            warn(
                "the first arrivals' apex is far from zero offset, so axis 2 may be receiver "
                "position; give the true offsets with offset="
            )
