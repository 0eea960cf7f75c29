"""Files as the sections of a picture. In RSF they need not be gathers: any two axes will do."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.gather_stream import GatherStream
from groundroll.display.plot.section import Section
from groundroll.errors import DataError, FormatError, ParameterError, warn
from groundroll.formats import units
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import Axis, Header, NotRsf
from groundroll.formats.rsf_paths import is_regular_file
from groundroll.formats.segy.records import runs
from groundroll.formats.units import length_name
from groundroll.gather import Array, Gather
from groundroll.geometry.cube import names_lines
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.reading.source import Source

_TRACES_SKIPPED_AT_ONCE = 1024
_MOST_TRACES = 2**20  # In one panel: hundreds to a pixel.


class PlotInputs:
    """The chosen gathers of standard input, and the same gathers of other files."""

    def __init__(
        self, call: Call, geometry: GeometryOptions, numbers: tuple[int, ...], has_others: bool
    ) -> None:
        """``has_others`` says that ``of_file`` will be called."""
        self._call, self._geometry, self._numbers = call, geometry, numbers
        try:
            reader = call.input()
        except NotRsf as other:
            found = self._from_traces(other.opening, has_others)
        else:
            self._header = reader.header
            found = self._by_geometry(reader) or self._by_axes(reader)
        self._traces = [traces for traces, _ in found]
        self.sections = [section for _, section in found]
        if not is_regular_file(call.stdin):
            # The program before this one in the pipe is left to finish.
            while call.stdin.read(2**20):
                pass

    def of_file(self, path: str, *, must_match: str = "") -> list[Section]:
        """A file shaped like the input shares its geometry; any other goes by its own axes.

        ``must_match`` names a parameter whose file has to be shaped like the input.
        """
        try:
            reader = self._call.input(path)
        except NotRsf:
            return self._of_trace_file(path, must_match)
        header = reader.header
        fits = (header.length(1), header.size) == (self._header.length(1), self._header.size)
        if fits and (must_match or header.axis(2) == self._header.axis(2)):
            own = {} if must_match else _axis1(header)
            return [
                replace(section, samples=samples, **own)
                for section, samples in zip(self.sections, _read(reader, self._traces))
            ]
        sections = [section for _, section in self._by_axes(reader, may_be_single=True)]
        return self._matched(sections, header, must_match) if must_match else sections

    def _from_traces(self, opening: bytes, needs_count: bool) -> list[tuple[Array, Section]]:
        """The chosen gathers of SEG-Y or SU on standard input."""
        from groundroll.cli.trace_stream import TraceStream

        options = replace(self._geometry, velocity=None)
        stream = TraceStream(self._call, opening, options, needs_count=needs_count)
        self._call.check_outputs()
        self._header = _list_header(stream.resolver.source)
        return self._chosen(stream, stream.metres_per_unit, "the input")

    def _of_trace_file(self, path: str, must_match: str) -> list[Section]:
        from groundroll.reading.opening import open_resolver
        from groundroll.reading.survey import Survey

        self._call.protect(path)
        resolver = open_resolver(path, GeometryOptions(key=self._geometry.key))
        source, header = resolver.source, _list_header(resolver.source)
        fits = (header.length(1), header.size) == (self._header.length(1), self._header.size)
        if fits and must_match:
            return [
                replace(section, samples=_finite(source.read(traces).samples, path))
                for section, traces in zip(self.sections, self._traces)
            ]
        shots = Survey(resolver, resolver.index())
        sections = [x for _, x in self._chosen(shots, resolver.metres_per_unit, path, header)]
        return self._matched(sections, header, must_match) if must_match else sections

    def _matched(self, sections: list[Section], header: Header, name: str) -> list[Section]:
        """The input's sections with the samples of these, which the parameter ``name`` gave."""
        if any(a.samples.shape != b.samples.shape for a, b in zip(sections, self.sections)):
            theirs, ours = (" x ".join(map(str, h.lengths)) for h in (header, self._header))
            raise DataError(f"{name}= is {theirs}, but the input is {ours}; they must match")
        return [replace(ours, samples=s.samples) for ours, s in zip(self.sections, sections)]

    def _by_axes(
        self, reader: RsfReader, may_be_single: bool = False
    ) -> list[tuple[Array, Section]]:
        header, across = reader.header, reader.header.axis(2)
        has_lines = self._geometry.lines
        if has_lines is None:
            has_lines = names_lines(header)
        nlines = header.length(3) if has_lines else 1
        size = across.n * nlines
        if size > _MOST_TRACES:
            raise DataError(
                f"{header.name} has {size:,} traces in a gather, and a picture takes "
                f"{_MOST_TRACES:,}; choose some with sfgrwindow"
            )
        held = header.size // header.length(1) // size
        numbers = [1 if may_be_single and held == 1 else number for number in self._numbers]
        _require_gathers(header.name, held, numbers)
        chosen = [(number - 1) * size + np.arange(size) for number in numbers]
        is_counted = across.d in (None, 0, 1) and not (across.o or across.unit)
        is_counted &= across.label.lower() in ("", "trace")
        places = np.arange(across.n) + 1.0 if is_counted else _values(across)
        shared = {
            "x": np.tile(places, nlines),
            "label2": "Trace" if is_counted else across.label,
            "unit2": across.unit,
            "lines": np.arange(size) // across.n + 1 if nlines > 1 else None,
            **_axis1(header),
        }
        return [
            (traces, Section(samples, **shared))
            for traces, samples in zip(chosen, _read(reader, chosen))
        ]

    def _by_geometry(self, reader: RsfReader) -> list[tuple[Array, Section]] | None:
        """Gathers with true offsets, where parameters or trace headers give them."""
        options = self._geometry
        is_asked = options.offset or options.tfile or options.key or options.ffid or options.dx
        if not (is_asked or reader.header.get("head")):
            return None
        try:
            stream = GatherStream(self._call, replace(options, velocity=None), path=reader)
        except (DataError, FormatError):
            # A head= key outlives windows and transforms, and a picture can do without it.
            if is_asked:
                raise
            return None
        return self._chosen(stream, stream.metres_per_unit, "the input")

    def _chosen(
        self, shots: Iterable[Shot], metres: float, name: str, header: Header | None = None
    ) -> list[tuple[Array, Section]]:
        """``metres`` is the size of the user's unit, and ``header`` is that of a further file."""
        found = {}
        for number, shot in enumerate(shots, 1):
            if number in self._numbers:
                section = self._section(shot.gather, metres, name, header or self._header)
                found[number] = shot.traces, section
            if number == max(self._numbers):
                break
        _require_gathers(name, number, self._numbers)
        return [found[number] for number in self._numbers]

    @staticmethod
    def _section(gather: Gather, metres_per_unit: float, name: str, header: Header) -> Section:
        section = Section(
            _finite(gather.samples, name),
            gather.offsets / metres_per_unit,
            label2="Depth" if "depth" in header.get("label2").lower() else "Offset",
            unit2=length_name(metres_per_unit),
            lines=gather.lines,
            **_axis1(header),
        )
        if gather.offsets.any():
            return section
        return replace(section, x=np.arange(gather.ntraces) + 1.0, label2="Trace", unit2="")


def _list_header(source: Source) -> Header:
    """The axes that sfsegyin would give a file of traces."""
    time = Axis(source.nsamples, source.t0, source.dt, "Time", "s")
    keys = Header().with_axes([time, Axis(source.ntraces, 0, 1, "Trace")])
    return Header(source.name).extended("sfgrplot", keys)


def _require_gathers(name: str, held: int, numbers: Sequence[int]) -> None:
    if max(numbers) > held:
        raise ParameterError(f"gather={max(numbers)}, but {name} has {held}; count from 1")


def _values(axis: Axis) -> Array:
    return (axis.o or 0.0) + (axis.d or 1.0) * np.arange(axis.n)


def _axis1(header: Header) -> dict[str, Any]:
    axis = header.axis(1)
    try:
        seconds = units.time_axis(header)[1] / (axis.d or 1.0)
    except FormatError:
        seconds = 1.0
    is_time = not (axis.label or axis.unit) and axis.d is not None and 0 < axis.d < 0.1
    label, unit = ("Time", "s") if is_time else (axis.label, axis.unit)
    names = {"label1": label or ("" if unit else "Sample"), "unit1": unit}
    return {"o1": axis.o or 0.0, "d1": axis.d or 1.0, "seconds": seconds, **names}


def _read(reader: RsfReader, gathers: list[Array]) -> list[Array]:
    """The traces of each gather, by their numbers, in one pass through the file."""
    wanted, parts, position = np.unique(np.concatenate(gathers)), [], 0
    for first, these in runs(wanted):
        for skipped in range(position, first, _TRACES_SKIPPED_AT_ONCE):
            reader.read_traces(min(_TRACES_SKIPPED_AT_ONCE, first - skipped))
        parts.append(reader.read_traces(these.stop - these.start))
        position = first + len(parts[-1])
    held = np.concatenate(parts)
    return [_finite(held[np.searchsorted(wanted, one)], reader.header.name) for one in gathers]


def _finite(samples: Array, name: str) -> Array:
    """A picture is how a bad trace is found, so it is drawn, not refused."""
    finite = np.isfinite(samples)
    if not finite.all():
        trace = np.flatnonzero(~finite.all(axis=1))[0] + 1
        warn(f"{name} has NaN or infinite samples, first in trace {trace}; they are drawn as zero")
    return np.where(finite, samples, 0).astype(np.float64)
