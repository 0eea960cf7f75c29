"""From parameters to a plan: all that can be checked before any work is done."""

import hashlib
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from groundroll import __version__
from groundroll.cli.call import Call
from groundroll.cli.flow import parse_flow
from groundroll.cli.geometry_options import GeometryOptions
from groundroll.cli.side_inputs import Velocities
from groundroll.contract.options import HeaderOptions
from groundroll.contract.separator import Separator
from groundroll.errors import ParameterError
from groundroll.formats.estimates import read_estimates
from groundroll.formats.segy.options import ReadOptions
from groundroll.gather import Array
from groundroll.survey.controls import table_paths
from groundroll.survey.index import Index
from groundroll.survey.options import BatchOptions
from groundroll.survey.outputs import Outputs
from groundroll.survey.rsf_source import RsfSource, is_rsf
from groundroll.survey.segy_source import SegySource


@dataclass(frozen=True)
class Plan:
    options: BatchOptions
    source: SegySource | RsfSource
    flow: tuple[Separator, ...]
    index: Index
    outputs: Outputs
    pinned: list[bytes]
    """The user's tables, a stage each."""
    velocity: tuple[Array, Array] | None
    identity: dict[str, Any]
    """All that the outputs depend on, by the name that a refusal to resume gives it."""


def make_plan(
    call: Call, options: BatchOptions, geometry: GeometryOptions, reading: ReadOptions
) -> Plan:
    parse_flow(options.flow)  # A slip here should not wait for the scan of the input.
    source = _open_source(call, options, geometry, reading)
    flow = tuple(parse_flow(options.flow, source.metres_per_unit))
    pinned = []
    if options.pinned:
        for path, stage in zip(table_paths(Path(options.pinned), len(flow)), flow):
            read_estimates(path, stage.parameters)
            pinned.append(path.read_bytes())
            call.protect(path)
    velocity = _velocity(call, geometry.velocity, source, flow) if geometry.velocity else None
    outputs = Outputs(call, options, source, len(flow))
    index = Index.of(source.key_blocks()).selected(options.first, options.last, options.every)
    index.require_room(source.nsamples)

    settings = asdict(geometry) | asdict(reading)
    settings |= {name: getattr(options, name) for name in ("first", "last", "every", "control")}
    settings |= {
        "block": options.block,
        "outformat": options.outformat,
        "noise": [path.name for path in outputs.traces[1:]],
        "report": bool(options.report),
        "inject": options.inject if options.report else None,
        "flow": [[stage.method.name, dict(stage.values)] for stage in flow],
        "pinned": [_digest(table) for table in pinned],
        "velocity": _digest(np.array(velocity).tobytes()) if velocity else None,
    }
    identity = {
        "input": [[file.size, file.modified, file.fingerprint] for file in source.files]
        + [[source.nsamples, source.dt, source.metres_per_unit]],
        "version of groundroll": __version__,
        **{f"{name}=": value for name, value in settings.items()},
    }
    if isinstance(source, RsfSource):
        identity["input"].append(_digest(call.input(options.input).header.text.encode()))
    return Plan(options, source, flow, index, outputs, pinned, velocity, identity)


def _open_source(
    call: Call, options: BatchOptions, geometry: GeometryOptions, reading: ReadOptions
) -> SegySource | RsfSource:
    path = options.input
    if os.path.exists(path) and not os.path.isfile(path):
        raise ParameterError(f"input={path} is not a plain file, which workers need; name one")
    call.protect(path, call.values.get("par"))
    if is_rsf(path):
        _refuse_any(call, [field.name for field in fields(reading)] + ["outformat"], "RSF")
        return RsfSource.open(call, path, geometry)
    _refuse_any(call, ["offset", "tfile", "lines"], "SEG-Y or SU")
    return SegySource.open(path, reading, HeaderOptions.from_values(call.values), options.outformat)


def _refuse_any(call: Call, names: list[str], kind: str) -> None:
    for name in names:
        if name in call.values:
            raise ParameterError(f"{name}= does not apply to an input in {kind}; drop it")


def _velocity(
    call: Call, path: str, source: SegySource | RsfSource, flow: tuple[Separator, ...]
) -> tuple[Array, Array]:
    if any("vnmo" in stage.values for stage in flow):
        raise ParameterError("velocity= and vnmo= each give the NMO velocity; give only one")
    file = call.input(path)
    if file.size != file.header.length(1):
        raise ParameterError(
            "velocity= takes one function for the survey; for several, give tnmo and vnmo columns "
            "in a pinned= table"
        )
    times = source.read(np.arange(1)).t0[0] + source.dt * np.arange(source.nsamples)
    return times, np.array(Velocities(file, source.metres_per_unit, None, 1).next(times))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
