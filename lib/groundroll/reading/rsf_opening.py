"""From an open RSF file or stream to its resolver. Pipes start sooner for not loading the rest."""

from collections.abc import Mapping
from pathlib import Path

from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.tfile import key_names
from groundroll.geometry.cube import axis_is_offset
from groundroll.reading.header_file import WithHeaderFile
from groundroll.reading.keys import with_named_keys
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Resolver
from groundroll.reading.rsf_source import OpenRows, RsfRows, RsfSource
from groundroll.reading.source import Source


def rsf_resolver(
    rows: RsfRows,
    geometry: GeometryOptions,
    companions: Mapping[str, str] | None = None,
    open_rows: OpenRows = RsfRows.open,
    *,
    dryrun: bool = False,
) -> Resolver:
    """Return the resolver of an RSF file or stream that is open already."""
    geometry, _ = with_named_keys(geometry, has_bytes=False)
    source = with_header_file(RsfSource(rows), rows.head, geometry, open_rows)
    return Resolver(source, geometry, companions, open_rows, dryrun=dryrun)


def with_header_file(
    source: Source, head: Path | None, options: GeometryOptions, open_rows: OpenRows
) -> Source:
    path, needs_keys = options.tfile or head, options.key or options.linekey
    if not path:
        if needs_keys and not source.has_headers:
            raise ParameterError("key= and linekey= need trace headers; give tfile=")
        return source
    try:
        tfile = open_rows(path)
    except FileNotFoundError:
        problem = f"the trace headers {path} do not exist"
    else:
        count = tfile.size // len(key_names(tfile.header))
        if count == source.ntraces:
            return WithHeaderFile(source, tfile, is_trusted=bool(options.tfile))
        problem = f"{path} holds {count} trace headers, but the input has {source.ntraces} traces"
    # A head= key outlives windowing and moving; it binds only where nothing else would do.
    has_offsets = options.offset or options.dx or (source.axes and axis_is_offset(source.axes))
    if options.tfile or needs_keys or not has_offsets:
        raise DataError(f"{problem}; give the input's own with tfile=, or offsets with dx=")
    warn(f"{problem}, so they are ignored, and axis 2 is taken as one gather")
    return source
