"""An RSF stream as a series of gathers, each with its geometry."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.geometry_options import GeometryOptions
from groundroll.cli.side_inputs import PerTrace, Velocities
from groundroll.contract.geometry import gather_from_headers, header_column, stated_offsets
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats import units
from groundroll.formats.rsf import MOST_SAMPLES_AT_ONCE, RsfReader
from groundroll.formats.rsf_header import Header
from groundroll.formats.tfile import TraceHeaders, key_names, read_trace_headers
from groundroll.gather import Array, Gather, require_time_axis
from groundroll.spread import apex_is_misplaced

_CROSSLINE = re.compile(r"cross[ _-]?line|x[ _-]?line|receiver[ _-]?line", re.IGNORECASE)
_COUNTER = re.compile(r"trace|chan|station|number|index", re.IGNORECASE)
_LONGEST_USUAL_INTERVAL = 0.1  # s
_HEADERS_AT_ONCE = 2048
_GATHERS_CHECKED_FOR_APEX = 24


def names_lines(header: Header) -> bool:
    """Whether axis 3's label says that it counts receiver lines."""
    return bool(_CROSSLINE.search(header.get("label3")))


@dataclass(frozen=True)
class Item:
    name: str
    """The gather's number from 1, or its header keys' values joined by colons."""
    gather: Gather
    """In file order. ``contract.arrange.pieces`` cuts it into signed, ordered receiver lines."""
    headers: TraceHeaders | None = None


class GatherStream:
    """Iterate once. ``companions`` names RSF files shaped like the data, by parameter.

    Offsets are all zero where nothing supplies them (see ``contract.geometry.NO_OFFSETS``).
    """

    def __init__(
        self,
        call: Call,
        options: GeometryOptions,
        companions: Mapping[str, str] | None = None,
        path: str | RsfReader | None = None,
    ) -> None:
        self._options = options
        self._reader = path if isinstance(path, RsfReader) else call.input(path)
        self.header = self._reader.header
        self.t0, self.dt = units.time_axis(self.header)
        require_time_axis(self.t0, self.dt)
        if self.dt > _LONGEST_USUAL_INTERVAL and not self.header.get("unit1"):
            warn(f"d1={self.dt:g} is taken as seconds; if it is milliseconds, set unit1=ms")
        self.nsamples = self.header.length(1)
        self.ntraces = self.header.size // self.nsamples
        self._line_length = self.header.length(2)
        has_lines = names_lines(self.header) if options.lines is None else options.lines
        self._nlines = self.header.length(3) if has_lines else 1
        self._gather_size = self._line_length * self._nlines
        self._headers = self._open_headers(call)
        is_flat = self.ntraces == self._line_length
        self.is_keyed = self._headers is not None and (is_flat or options.key is not None)
        """Whether header keys cut the gathers, which may then differ in size."""
        self.ngathers = None if self.is_keyed else self.ntraces // self._gather_size
        if not self.is_keyed:
            self._require_room(self._gather_size)
        offsets = call.input(options.offset) if options.offset else None
        self._offsets = PerTrace("offset", offsets, 1, self.ntraces) if offsets else None
        self.metres_per_unit = self._length_unit(call, offsets)
        self._velocities = None
        if options.velocity:
            self._velocities = Velocities(
                call.input(options.velocity), self.metres_per_unit, self.ngathers, self._nlines
            )
        self._companions = {
            name: PerTrace(name, call.input(file), self.nsamples, self.ntraces)
            for name, file in (companions or {}).items()
        }

    def __iter__(self) -> Iterator[Item]:
        for index, (name, headers) in enumerate(self._cuts()):
            count = self._gather_size if headers is None else len(headers.table)
            gather = self._placed(self._reader.read_traces(count), headers, index)
            if self._nlines > 1 and gather.lines is None and not self.is_keyed:
                gather = replace(gather, lines=np.arange(count) // self._line_length + 1)
            if self._velocities or self._companions:
                velocity = self._velocities.next(gather.times) if self._velocities else None
                companions = {
                    name: file.next(count, self._line_length).astype(np.float32)
                    for name, file in self._companions.items()
                }
                gather = replace(gather, velocity=velocity, companions=companions)
            yield Item(name, gather, headers)
        if self._velocities:
            self._velocities.finish()

    def _open_headers(self, call: Call) -> RsfReader | None:
        options, named = self._options, self.header.get("head")
        needs_keys = options.key or options.linekey
        if not (options.tfile or named):
            if needs_keys:
                raise ParameterError("key= and linekey= need trace headers; give tfile=")
            return None
        path = options.tfile or self._reader.locate(named)
        has_offsets = options.offset or options.dx is not None or self._axis_is_offset()
        # A head= key outlives windowing and moving; it binds only where nothing else would do.
        is_optional = not options.tfile and not needs_keys and has_offsets
        try:
            reader = call.input(path)
        except FileNotFoundError:
            problem = f"the trace headers {path} do not exist"
        else:
            count = reader.size // len(key_names(reader.header))
            if count == self.ntraces:
                return reader
            problem = f"{path} holds {count} trace headers, but the input has {self.ntraces} traces"
        if not is_optional:
            raise DataError(f"{problem}; give the input's own with tfile=, or offsets with dx=")
        warn(f"{problem}, so they are ignored, and axis 2 is taken as one gather")
        return None

    def _axis_is_offset(self) -> bool:
        axis = self.header.axis(2)
        has_unit = units.metres_per(axis.unit) is not None
        # Keeping every second trace of a numbered list makes d2=2, which is still no distance.
        counts = axis.d == 1 or _COUNTER.search(axis.label)
        return bool(axis.d) and (has_unit or not (counts or axis.unit))

    def _length_unit(self, call: Call, offsets: RsfReader | None) -> float:
        names = [self._options.xunit or "", offsets.header.get("unit") if offsets else ""]
        from_headers = self._headers.header.get("length_unit") if self._headers else ""
        for name in (*names, from_headers, self.header.get("unit2")):
            if metres := units.metres_per(name):
                return metres
        if offsets and self._options.offset:
            some = call.input(self._options.offset) if offsets.header_path else None
            values = some.read(min(some.size, 10_000)) if some and not call.dryrun else np.zeros(1)
            spacing = float(np.abs(values).max()) / min(self._line_length, 50)
        elif self._options.dx is not None or not self._headers:
            spacing = abs(self._options.dx or self.header.get_float("d2") or 0)
        else:
            spacing = 0
        if 0 < spacing < 0.2:
            warn("the offsets have no unit, and are so small that km is assumed; xunit= sets it")
            return 1000.0
        return 1.0

    def _cuts(self) -> Iterator[tuple[str, TraceHeaders | None]]:
        if self._headers and self.is_keyed:
            yield from self._runs_of_keys(self._headers)
            return
        for number in range(1, self.ntraces // self._gather_size + 1):
            headers = (
                read_trace_headers(self._headers, self._gather_size) if self._headers else None
            )
            yield str(number), headers

    def _runs_of_keys(self, reader: RsfReader) -> Iterator[tuple[str, TraceHeaders]]:
        names, keys = key_names(reader.header), self._options.key or ("fldr",)
        pending = np.empty((0, len(names)), reader.dtype)
        seen: set[str] = set()
        for start in range(0, self.ntraces, _HEADERS_AT_ONCE):
            count = min(_HEADERS_AT_ONCE, self.ntraces - start)
            table = np.concatenate([pending, read_trace_headers(reader, count).table])
            columns = np.column_stack([header_column(TraceHeaders(table, names), k) for k in keys])
            runs = np.split(table, np.flatnonzero((columns[1:] != columns[:-1]).any(axis=1)) + 1)
            self._require_room(max(map(len, runs)))
            if start + count < self.ntraces:
                pending = runs.pop()
            for run in runs:
                headers = TraceHeaders(run, names)
                name = ":".join(str(int(headers[key][0])) for key in keys)
                if name in seen:
                    warn(
                        f"traces of one {', '.join(keys)} lie apart, and each run of them is "
                        "taken as a gather; sort the input, or use sfgrbatch"
                    )
                if not self._options.key and np.ptp(headers["ep"]) and not headers["fldr"].any():
                    warn(
                        "fldr is 0 while ep varies, so several shots may be one gather; try key=ep"
                    )
                seen.add(name)
                yield name, headers

    def _require_room(self, ntraces: int) -> None:
        if ntraces * self.nsamples > MOST_SAMPLES_AT_ONCE:
            raise DataError(
                f"a gather of {ntraces:,} x {self.nsamples:,} samples is over the limit of "
                f"{MOST_SAMPLES_AT_ONCE:,}; cut it into gathers with axis 3 or key="
            )

    def _placed(self, samples: Array, headers: TraceHeaders | None, index: int) -> Gather:
        options, metres = self._options, self.metres_per_unit
        offsets = None
        if self._offsets:
            offsets = self._offsets.next(len(samples), self._line_length)[:, 0].astype(float)
        elif options.dx is not None and not self.is_keyed:
            offsets = self._with_crosslines(stated_offsets(options, self._line_length), metres)
        if headers is not None:
            unit = metres if options.offset or options.dx is not None else self._header_unit()
            gather = gather_from_headers(samples, self.t0, self.dt, headers, options, unit, offsets)
            if gather.offsets.any() or len(samples) != self._gather_size:
                return gather
        else:
            given = np.zeros(len(samples)) if offsets is None else offsets * metres
            gather = Gather(samples, self.dt, given, self.t0)
        if offsets is not None or not self._axis_is_offset():
            return gather
        metres = units.metres_per(options.xunit or self.header.get("unit2")) or metres
        gather = replace(gather, offsets=self._with_crosslines(self._axis(2), metres) * metres)
        if index < _GATHERS_CHECKED_FOR_APEX and self._nlines == 1:
            self._check_apex(gather)
        return gather

    def _header_unit(self) -> float:
        """Integer headers hold metres or feet, even where axis 2 is labelled in thousands."""
        assert self._headers
        is_stated = self._options.xunit or self._headers.header.get("length_unit")
        in_thousands = self.metres_per_unit > 100 and self._headers.dtype.kind != "f"
        return self.metres_per_unit / (1000 if in_thousands and not is_stated else 1)

    def _axis(self, number: int) -> Array:
        axis = self.header.axis(number)
        return (axis.o or 0.0) + (axis.d or 0.0) * np.arange(axis.n)

    def _with_crosslines(self, inline: Array | None, metres: float) -> Array:
        """Offsets of every line, counting each line's distance where axis 3 gives it."""
        assert inline is not None
        crossline_unit = units.metres_per(self.header.get("unit3"))
        if self._nlines == 1 or crossline_unit is None:
            return np.tile(inline, self._nlines)
        crosslines = self._axis(3)[:, None] * crossline_unit / metres
        return np.ravel(np.where(inline < 0, -1, 1) * np.hypot(inline, crosslines))

    def _check_apex(self, gather: Gather) -> None:
        is_depth = "depth" in self.header.get("label2").lower()
        if not is_depth and apex_is_misplaced(gather.samples, gather.offsets, gather.dt):
            warn(
                "the first arrivals' apex is far from zero offset, so axis 2 may be receiver "
                "position; give the true offsets with offset="
            )
