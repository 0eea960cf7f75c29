"""miniSEED, SAC and the other formats that ObsPy reads."""

import glob
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import require_extra, warn
from groundroll.formats.recordings.segments import Places, Segment, Sensor, Stretch, read_by

_KILOMETRE = 1000.0


def scan(path: Path, format: str | None) -> list[Segment]:
    """List a file's segments, from its headers. With no ``format``, ObsPy finds it."""
    traces = _read(path, format, headonly=True)
    return [
        Segment(
            path,
            trace.stats._format,
            trace.stats.starttime.ns,
            trace.stats.delta,
            trace.stats.npts,
            sensor,
            t0=time_from_shot(trace.stats),
            places=stated_places(trace.stats),
        )
        for sensor, trace in _with_sensors(traces, path)
        if trace.stats.npts and trace.stats.sampling_rate  # A log has no rate.
    ]


def read(segment: Segment, start: int, stop: int) -> list[Stretch]:
    """Read all that the segment's file has between two times."""
    moment = require_extra("obspy", "nodes").UTCDateTime
    window = {"starttime": moment(ns=start), "endtime": moment(ns=stop)}
    return [
        Stretch(sensor, trace.stats.starttime.ns, trace.stats.delta, trace.data[None])
        for sensor, trace in _with_sensors(
            _read(segment.path, segment.format, **window), segment.path
        )
    ]


def time_from_shot(stats: Any) -> float:
    """SAC gives the times of the first sample and of the shot, from a reference of its own."""
    sac = stats.get("sac", {})
    if "o" not in sac:
        return 0.0
    # ObsPy leaves b as it was read when a trace is trimmed.
    if "nzyear" in sac:
        from obspy.io.sac.util import get_sac_reftime

        return round(float(stats.starttime - get_sac_reftime(sac) - float(sac["o"])), 4)
    return round(float(sac.get("b", 0.0) - sac["o"]), 4)


def stated_places(stats: Any) -> Places | None:
    """What a SAC header says of the station and the event, or of the distance between them."""
    sac = stats.get("sac", {})
    receiver, source = (
        (float(sac.get(x, np.nan)), float(sac.get(y, np.nan)), float(sac.get(z, np.nan)))
        for x, y, z in (("stlo", "stla", "stel"), ("evlo", "evla", "evel"))
    )
    has_receiver, has_source = (not np.isnan(end[:2]).any() for end in (receiver, source))
    if "dist" in sac and not (has_receiver and has_source):
        distance = round(_KILOMETRE * float(sac["dist"]), 3)
        return Places((distance, 0.0, receiver[2]), (0.0, 0.0, source[2]), in_degrees=False)
    return Places(receiver, source, in_degrees=True) if has_receiver else None


def _read(path: Path, format: str | None, **options: Any) -> Any:
    obspy = require_extra("obspy", "nodes")
    with read_by("ObsPy", path), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        # ObsPy takes a name for a pattern.
        name = glob.escape(str(path.absolute()))
        traces = obspy.read(name, format, check_compression=False, **options)
    for warning in raised:
        # Such as a record that is cut short, or that fails its check of integrity.
        if "MSEED" in warning.category.__name__:
            warn(f"{path}: {' '.join(str(warning.message).split())}")
    return traces


def _with_sensors(traces: Any, path: Path) -> Iterator[tuple[Sensor, Any]]:
    """Traces with no station code go by their place in the file, or alone by the file's name."""
    turns = Counter[str]()
    for trace in traces:
        stats = trace.stats
        turns[trace.id] += 1
        station = stats.station or (str(turns[trace.id]) if len(traces) > 1 else path.stem)
        yield Sensor(stats.network, station, stats.location, stats.channel), trace
