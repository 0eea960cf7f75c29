"""Results as SEG-Y, SU or RSF, with the headers of the shots that they came from."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from groundroll import __version__
from groundroll.api.separating import samples_like
from groundroll.errors import DataError, ParameterError
from groundroll.formats.claims import Claims, staged_output
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.formats.run_record import Provenance, write_record
from groundroll.formats.segy.fields import STANDARD, read_table
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.staging import is_device, with_ending
from groundroll.gather import Array, Gather
from groundroll.prepare.importing import shot_writer
from groundroll.reading.resolver import Shot
from groundroll.reading.rsf_source import is_rsf
from groundroll.reading.source import delays_of
from groundroll.reading.survey import Survey
from groundroll.separator.contract import Result

_SUFFIXES = (".sgy", ".segy", ".su", ".rsf")
_FOOT = 0.3048
_IEEE = SampleFormat(5, ">")
Pairs = Iterator[tuple[Shot | Gather, Array]]


def write(
    path: str | Path,
    results: Result | ArrayLike | Iterable[Result | ArrayLike],
    like: Survey | Shot | Gather,
    *,
    overwrite: bool = False,
) -> None:
    """Write one result or array for each shot of ``like``; of a Result, its signal.

    The name's suffix gives the format. If that is the survey's own, every header byte is kept.
    The file gets its name only when it is whole. Only with ``overwrite`` does it replace raw data,
    or a result that was made from another input.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise ParameterError(f"cannot tell the format of {path}; end it in {', '.join(_SUFFIXES)}")
    if not isinstance(like, Survey | Shot | Gather):
        raise ParameterError("like= gives the geometry; pass the Survey, Shot or Gather")
    claims, layout, provenance = Claims(overwrite), None, Provenance()
    if isinstance(like, Survey):
        claims.protect(*like.resolver.paths)
        layout, provenance = like.source.layout, like.resolver.provenance
    elif isinstance(like, Shot):
        provenance = like.provenance
    claims.protect(*provenance.files)
    pairs = _paired(like, results) if isinstance(like, Survey) else _paired([like], [results])
    if suffix == ".rsf":
        _write_rsf(Path(path), pairs, claims)
        return
    with staged_output(path, claims, provenance) as staged:
        record = None if is_device(path) else claims.claim_record(Path(path))
        if isinstance(like, Survey) and layout and layout.su == (suffix == ".su"):
            with shot_writer(like, staged) as write_next:
                for _, samples in pairs:
                    write_next(samples)
        else:
            _write_records(staged, pairs, su=suffix == ".su")
        if record:
            claims.confirm()
            outputs = {Path(path): staged}
            write_record(record, "groundroll.write", provenance, provenance.files, outputs)


def _paired(shots: Survey | list[Shot | Gather], results: object) -> Pairs:
    if not isinstance(results, Iterable):
        raise ParameterError("give a result for each shot of the survey, or like= its one shot")
    given = iter(results)
    for number, shot in enumerate(shots):
        if (result := next(given, None)) is None:
            raise DataError(f"there are {number} results for {len(shots)} shots; give one each")
        yield shot, samples_like(result, shot.gather if isinstance(shot, Shot) else shot)
    if next(given, None) is not None:
        raise DataError(f"there are more results than the {len(shots)} shots; give one each")


def _headers(shot: Shot | Gather, number: int, su: bool) -> tuple[SegyWriter, Array, str]:
    """The shot's own fields, or else its geometry; and the unit of their lengths."""
    gather = shot.gather if isinstance(shot, Shot) else shot
    stored = shot.headers if isinstance(shot, Shot) else None
    layout = Layout(su, _IEEE, gather.nsamples)
    if stored is not None:
        writer = SegyWriter(layout, gather.dt, gather.t0, float(delays_of(stored)[0]))
        metres, stated = np.abs(gather.offsets).sum(), np.abs(stored["offset"] * 1.0).sum()
        unit = "ft" if abs(metres - _FOOT * stated) < 0.02 * metres else "m"
        return writer, writer.headers(stored, gather.ntraces), unit
    places = gather.receivers
    places = np.outer(gather.offsets, [1, 0]) if places is None else places
    columns = {
        "fldr": int(shot.name) if isinstance(shot, Shot) and shot.name.isdecimal() else number,
        "tracf": 1 + np.arange(gather.ntraces),
        "trid": 1 if gather.components is None else gather.components,
        "offset": np.rint(gather.offsets).astype(int),
        "iline": 0 if gather.lines is None else gather.lines,
        "scalco": -100,
        "counit": 1,
        **dict(zip(("gx", "gy"), np.rint(100 * places.T).astype(int))),
    }
    writer = SegyWriter(layout, gather.dt, gather.t0)
    return writer, writer.headers(columns, gather.ntraces), "m"


def _write_records(path: Path, pairs: Pairs, su: bool) -> None:
    with open(path, "wb") as file:
        for number, (shot, samples) in enumerate(pairs, 1):
            writer, headers, unit = _headers(shot, number, su)
            if number == 1:
                file.write(writer.file_header([f"Written by groundroll {__version__}"], unit))
            file.write(writer.layout.encode(headers, samples).data)


def _write_rsf(path: Path, pairs: Pairs, claims: Claims) -> None:
    """A cube if the shots share evenly spaced offsets, else a list with its headers beside it."""
    claims.check(path)
    traces, tables, spreads = [], [], []
    for number, (shot, samples) in enumerate(pairs, 1):
        writer, headers, unit = _headers(shot, number, su=False)
        if number == 1:
            time = Axis(samples.shape[1], writer.t0, writer.dt, "Time", "s")
        traces.append(samples)
        tables.append(read_table(STANDARD.values(), headers, ">"))
        spreads.append((shot.gather if isinstance(shot, Shot) else shot).offsets)
    first, samples = spreads[0], np.concatenate(traces)
    even, step = np.linspace(first[0], first[-1], len(first), retstep=True)
    if abs(step) > 0 and all(x.shape == even.shape and np.allclose(x, even) for x in spreads):
        across = Axis(len(first), float(first[0]), float(step), "Offset", "m")
        shots = [Axis(len(spreads), 1, 1, "Shot")] if len(spreads) > 1 else []
        write_rsf(path, samples, [time, across, *shots], overwrite=claims.overwrite)
        return
    head = claims.claim_side_file(with_ending(path, ".tfile@"), is_rsf, path)
    axes = [time, Axis(len(samples), 0, 1, "Trace")]
    with Claims(claims.overwrite) as held:  # Headers are not replaced unless their samples can be.
        held.claim(path)
        write_rsf(head, np.concatenate(tables), keys={"length_unit": unit}, overwrite=True)
    write_rsf(path, samples, axes, {"head": head}, overwrite=claims.overwrite)
