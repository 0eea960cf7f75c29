"""ObsPy's Stream, with the geometry of whichever format it was read from."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.api.objects.unpacked import Source, Unpacked, along_a_line, on_a_map, refuse_source
from groundroll.errors import DataError
from groundroll.formats.field import seg2
from groundroll.formats.recordings.nodes import stated_places, time_from_shot
from groundroll.formats.segy.fields import STANDARD
from groundroll.formats.segy.fileheader import LENGTH_UNITS
from groundroll.formats.segy.places import place_columns
from groundroll.formats.tfile import KEYS, TraceHeaders
from groundroll.gather import SINGLE, Array, Gather
from groundroll.geometry.sensors import components_of
from groundroll.reading.array_source import ArraySource
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Resolver
from groundroll.reading.source import delays_of

_NO_PLACES = (
    "this Stream has no geometry; set each trace's stats.distance in metres, or its "
    "stats.coordinates and give source="
)
_FIRST_OF_SU = 181  # The byte from which SU's trace header is not SEG-Y's.


def from_stream(stream: Any, source: Source, t0: float | None) -> Unpacked:
    if not (len(stream) and all(len(trace.data) for trace in stream)):
        raise DataError("this Stream is empty, or has an empty trace; give one shot's traces")
    stats = [trace.stats for trace in stream]
    dt = float(f"{stats[0].delta:.10g}")
    if any(abs(own.delta / dt - 1) > 1e-6 for own in stats):
        raise DataError("the traces of this Stream differ in sampling rate; resample them alike")
    samples = np.ma.masked_all((len(stream), max(own.npts for own in stats)), np.float32)
    for row, trace in enumerate(stream):
        samples[row, : len(trace.data)] = trace.data
    # SEG-2 gives each channel its own scale, which ObsPy keeps apart from the samples.
    calibrations = np.array([[own.calib or 1.0] for own in stats])
    gains = (calibrations / calibrations[np.abs(calibrations).argmax()]).astype(np.float32)
    samples = samples * gains if np.ptp(gains) else samples
    gather, lack = _gather(stream, samples if samples.mask.any() else samples.data, dt, source)

    def like(values: Array) -> Any:
        copy = stream.copy()
        for trace, row in zip(copy, values):
            own, gaps = row[: len(trace.data)].copy(), np.ma.getmask(trace.data)
            trace.data = np.ma.masked_array(own, gaps) if np.any(gaps) else own
        return copy

    return Unpacked(gather if t0 is None else replace(gather, t0=t0), like, lack, gains)


def _gather(stream: Any, samples: Array, dt: float, source: Source) -> tuple[Gather, str]:
    """What the user has set on the traces comes before what their file said."""
    stats = [trace.stats for trace in stream]
    gather = _by_headers(stream, np.ma.filled(samples, 0), dt)
    if gather is None:
        starts = np.array([own.starttime - stats[0].starttime for own in stats])
        if np.ptp(starts) > dt * (1 + 1e-6):
            raise DataError(
                f"the traces of this Stream start up to {np.ptp(starts):g} s apart; merge() any "
                "gaps, and trim(..., pad=True) them to one shot"
            )
        codes = components_of([own.channel for own in stats])
        components = None if (codes == SINGLE).all() else codes
        start = time_from_shot(stats[0])
        gather = Gather(samples, dt, np.zeros(len(stats)), start, components=components)
    if geometry := _set_by_the_user(stats, source) or _by_sac(stats, source):
        gather = replace(gather, **{"receivers": None, **geometry})  # type: ignore[arg-type]
    elif gather.offsets.any():
        refuse_source(source, "the headers of this Stream give")
    return replace(gather, samples=samples), "" if gather.offsets.any() else _NO_PLACES


def _set_by_the_user(stats: list[Any], source: Source) -> dict[str, Array]:
    """As ObsPy's own record sections and array methods take them."""
    if source is not None and np.size(source) == 2:
        places = [own.get("coordinates", {}) for own in stats]
        for names, metres in ((("longitude", "latitude"), None), (("x", "y"), 1000.0)):
            if all(name in place for place in places for name in names):
                points = np.array([[place[name] for name in names] for place in places], float)
                return on_a_map(points, source, metres)
    if all("distance" in own for own in stats):
        distances = np.array([own.distance for own in stats], float)
        return along_a_line(distances, 0.0 if source is None else source)
    return {}


def _by_sac(stats: list[Any], source: Source) -> dict[str, Array]:
    places = [place for own in stats if (place := stated_places(own))]
    if len(places) < len(stats) or len({place.in_degrees for place in places}) > 1:
        return {}
    points = np.array([place.receiver[:2] for place in places])
    if not places[0].in_degrees:
        return along_a_line(points[:, 0], 0.0 if source is None else source)
    if source is None and np.isnan(places[0].source[:2]).any():
        return {}
    return on_a_map(points, places[0].source[:2] if source is None else source, None)


def _by_headers(stream: Any, samples: Array, dt: float) -> Gather | None:
    """Place the traces of SEG-Y, SU or SEG-2 as ``open_survey`` places those of the file."""
    headers = TraceHeaders(np.zeros((len(stream), len(KEYS)), np.int32))
    if all("seg2" in trace.stats for trace in stream):
        strings = [{k: v for k, v in x.stats.seg2.items() if isinstance(v, str)} for x in stream]
        traces, unit = seg2.described(strings)
        is_before = (traces["gx"] < traces["sx"]) & (traces["gy"] == traces["sy"])
        columns = place_columns(traces, np.where(is_before, -1.0, 1.0))
        for name in ("fldr", "tracf", "trid", "sstat", "gstat", "tstat", *columns):
            headers[name][:] = columns[name] if name in columns else traces[name]
        t0 = float(traces["t0"][0])
    elif kind := next((x for x in ("segy", "su") if all(x in y.stats for y in stream)), None):
        _fill(headers, [trace.stats[kind].get("trace_header", {}) for trace in stream], kind)
        binary = getattr(stream, "stats", {}).get("binary_file_header", {})
        unit, t0 = LENGTH_UNITS.get(binary.get("measurement_system")), float(delays_of(headers)[0])
    else:
        return None
    resolver = Resolver(
        ArraySource("this Stream", samples, headers, dt, t0, unit), GeometryOptions()
    )
    if len(index := resolver.index()) > 1:
        raise DataError(
            f"this Stream holds {len(index)} shots; give the traces of one, or give the file to "
            "open_survey"
        )
    return resolver.shot(index[0]).gather


def _fill(headers: TraceHeaders, stated: list[Any], kind: str) -> None:
    from obspy.io.segy.header import TRACE_HEADER_FORMAT

    ours = {(field.byte, field.width): name for name, field in STANDARD.items()}
    for width, theirs, _, start in TRACE_HEADER_FORMAT:
        if (name := ours.get((start + 1, width))) and (kind != "su" or start + 1 < _FIRST_OF_SU):
            headers[name][:] = [getattr(header, theirs, 0) for header in stated]
