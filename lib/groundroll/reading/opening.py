"""From names and parameters to a survey."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from groundroll.errors import ParameterError, warn
from groundroll.formats.field.reader import NoShots
from groundroll.formats.segy.options import ReadOptions
from groundroll.options import given_values
from groundroll.reading.file_source import FileSource
from groundroll.reading.inputs import Inputs, are_recordings, input_files, provenance_of, some_names
from groundroll.reading.joined_source import JoinedSource
from groundroll.reading.keys import with_named_keys
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.placed_source import PlacedSource
from groundroll.reading.resolver import Resolver
from groundroll.reading.rsf_opening import rsf_resolver, with_header_file
from groundroll.reading.rsf_source import RsfRows, RsfSource, is_rsf
from groundroll.reading.source import Source
from groundroll.reading.survey import Survey


def open_survey(
    path: Inputs,
    geometry: GeometryOptions | None = None,
    reading: ReadOptions | None = None,
    companions: Mapping[str, str] | None = None,
) -> Survey:
    """Open whatever ``sfgrbatch input=`` takes. All headers are read once, to find the gathers."""
    resolver = open_resolver(path, geometry, reading, companions)
    return Survey(resolver, resolver.index())


def open_resolver(
    path: Inputs,
    geometry: GeometryOptions | None = None,
    reading: ReadOptions | None = None,
    companions: Mapping[str, str] | None = None,
    *,
    as_segy: bool = False,
) -> Resolver:
    """The first half of ``open_survey``, which scans headers only to match them with tables.

    ``reading`` may be ``InputOptions``.
    """
    files = input_files(path, reading.paths if isinstance(reading, InputOptions) else ())
    resolver = _resolver(path, files, geometry or GeometryOptions(), reading, companions, as_segy)
    resolver.provenance = provenance_of(path, files)
    return resolver


def _resolver(
    path: Inputs,
    files: list[Path],
    geometry: GeometryOptions,
    reading: ReadOptions | None,
    companions: Mapping[str, str] | None,
    as_segy: bool,
) -> Resolver:
    tables = reading if isinstance(reading, InputOptions) else InputOptions()
    given = {} if reading is None else given_values(reading)
    reading = ReadOptions.from_values(given)
    is_whole = isinstance(path, str | Path) and files == [Path(path)]
    is_recorded = bool(tables.listen) or are_recordings(files)
    is_joined = as_segy or not is_whole or tables.places_traces or tables.ffidfrom or is_recorded
    if not is_joined and is_rsf(files[0]):
        for name in given:
            raise ParameterError(f"{name}= does not apply to an input in RSF; drop it")
        return rsf_resolver(RsfRows.open(files[0]), geometry, companions)
    if geometry.lines is not None:
        raise ParameterError("lines= is for the axes of one RSF file; use linekey=, or drop it")
    geometry, remap = with_named_keys(geometry, has_bytes=not geometry.tfile)
    if remap:
        reading = replace(reading, remap=",".join([reading.remap or "", *remap]))
    source: Source
    name, receivers = str(path) if isinstance(path, str | Path) else f"{len(files)} files", None
    if is_recorded:
        from groundroll.reading.recorded_source import RecordedSource

        recording = RecordedSource(name, files, replace(tables, **given_values(reading)))
        source = joined = JoinedSource(name, [recording], "header")
        receivers = None if geometry.dx and not tables.receivers else recording.stations
    elif is_joined:
        source = joined = JoinedSource(name, _parts(files, reading), tables.ffidfrom)
    else:
        source = FileSource(files[0], reading)
    if tables.places_traces:
        source = PlacedSource(joined, tables, geometry, receivers)
        # All of this is in the headers now.
        geometry = replace(geometry, dx=None, x0=None, near=None, split=None, scalco=None)
        if geometry.xunit == "km":
            raise ParameterError("trace headers hold metres or feet; head a table's column x (km)")
    return Resolver(with_header_file(source, None, geometry, RsfRows.open), geometry, companions)


def _parts(files: list[Path], reading: ReadOptions) -> list[Source | NoShots]:
    """Open each file. Those of instrument tests are left out, unless there are no others."""
    parts = [_part(file, replace(reading, tests=bool(reading.tests))) for file in files]
    if all(isinstance(part, NoShots) for part in parts):
        parts = [_part(file, reading) for file in files]
    empty = {file: part for file, part in zip(files, parts) if isinstance(part, NoShots)}
    if len(empty) == len(files):
        raise empty[files[0]]
    if tests := [file for file, part in empty.items() if part.tests]:
        warn(f"leaving out instrument tests: {some_names(tests)}; tests=y keeps them")
    if others := [file for file, part in empty.items() if not part.tests]:
        warn(f"passing over files that hold no traces: {some_names(others)}")
    return parts


def _part(path: Path, reading: ReadOptions) -> Source | NoShots:
    if not is_rsf(path, strictly=True):
        try:
            return FileSource(path, reading)
        except NoShots as empty:
            return empty
    rows = RsfRows.open(path)
    return with_header_file(RsfSource(rows), rows.head, GeometryOptions(), RsfRows.open)
