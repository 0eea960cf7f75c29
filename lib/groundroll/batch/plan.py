"""From parameters to a plan: all that can be checked before any work is done."""

import hashlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from groundroll import __version__
from groundroll.batch.controls import table_paths
from groundroll.batch.host import Host
from groundroll.batch.options import BatchOptions
from groundroll.batch.outputs import Outputs
from groundroll.errors import ParameterError
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.tables.estimates import read_estimates
from groundroll.methods.chain import parse_chain
from groundroll.multishot.plan import PassPlan, plan_pass
from groundroll.multishot.table_names import table_files
from groundroll.options import given_values
from groundroll.reading.forms import Form, form_of
from groundroll.reading.index import Index
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions
from groundroll.reading.survey import Survey
from groundroll.separator.contract import Separator
from groundroll.separator.polygons import Polygons

_QUICK = ("lowcut", "fkfilter")
_SAMPLED_SHOTS, _SPARSEST = 12, 60  # At least so many are checked, and at least one in so many.


@dataclass(frozen=True)
class Plan:
    options: BatchOptions
    host: Host
    survey: Survey
    """The gathers that were chosen."""
    chain: tuple[Separator, ...]
    form: Form
    outputs: Outputs
    pinned: list[bytes]
    """The user's tables, a stage each."""
    polygons: Polygons | None
    given: dict[str, Any]
    """The chain, and all other parameters that are not the default."""
    identity: dict[str, Any]
    """All that the outputs depend on, by the name that a refusal to resume gives it."""
    check_every: int
    """One gather in this many is checked for the verdict; 0 for none."""
    survey_pass: PassPlan | None = None

    @property
    def index(self) -> Index:
        return self.survey.index


def make_plan(
    options: BatchOptions, geometry: GeometryOptions, reading: ReadOptions, host: Host
) -> Plan:
    # A slip in the chain or in a name should not wait for the scan of the input.
    parse_chain(options.flow)
    resolver = open_resolver(
        options.input,
        replace(geometry, ffid=None),  # Shots that are not chosen still inform a survey pass.
        reading,
        {"mask": options.mask} if options.mask else None,
    )
    source = resolver.source
    if options.outformat and source.layout is None:
        raise ParameterError("outformat= does not apply to an input in RSF; drop it")
    host.claims.protect(options.scheduler, *resolver.paths)
    chain = tuple(parse_chain(options.flow, resolver.metres_per_unit))
    if geometry.velocity and any("vnmo" in stage.values for stage in chain):
        raise ParameterError("velocity= and vnmo= each give the NMO velocity; give only one")
    pinned = []
    if options.pinned:
        for path, stage in zip(table_paths(Path(options.pinned), len(chain)), chain):
            read_estimates(path, stage.parameters)
            pinned.append(path.read_bytes())
            host.claims.protect(path)
    polygons = None
    if options.polygon:
        polygons = Polygons.read(options.polygon, resolver.metres_per_unit)
        host.claims.protect(options.polygon)
    tables = table_files(options.tables or ())
    host.claims.protect(*tables)
    outputs = Outputs(host, options, resolver, len(chain))
    whole = Survey(resolver, resolver.index())
    index = whole.index.of_records(geometry.ffid) if geometry.ffid else whole.index
    index = index.selected(options.first, options.last, options.every)
    index.require_room(source.nsamples)
    survey_pass = plan_pass(whole, chain, tables, options.survey, host.say)
    if survey_pass:
        whole.index.require_room(source.nsamples)
        outputs.add_corrections(survey_pass.solved)

    settings = asdict(geometry) | asdict(reading)
    settings |= {name: getattr(options, name) for name in ("first", "last", "every", "control")}
    settings |= {
        "block": options.block,
        "outformat": options.outformat,
        "noise": [path.name for path in outputs.traces[1:]],
        "report": bool(options.report),
        "checkevery": (check_every := _check_every(options, chain, len(index))),
        "inject": options.inject if options.report else None,
        "flow": [[stage.method.name, dict(stage.values)] for stage in chain],
        "pinned": [_digest(table) for table in pinned],
        "survey": bool(survey_pass) or None,
        "tables": [_file_digest(str(path)) for path in tables] or None,
        "mask": options.mask,
        "history": options.history or None,
        "polygon": options.polygon and _file_digest(options.polygon),
        "velocity": geometry.velocity and _file_digest(geometry.velocity),
    }
    identity = {
        "input": [[file.size, file.modified, file.fingerprint] for file in resolver.files]
        + [[source.nsamples, source.dt, resolver.metres_per_unit]]
        + ([_digest(source.axes.text.encode())] if source.axes else []),
        "version of groundroll": __version__,
        **{f"{name}=": value for name, value in settings.items()},
    }
    form = form_of(source, options.outformat)
    given = {
        name: value
        for part in (options, geometry, reading)
        for name, value in given_values(part).items()
    }
    given = {"flow": options.flow} | given
    survey = Survey(resolver, index)
    steering = pinned, polygons, given, identity, check_every
    return Plan(options, host, survey, chain, form, outputs, *steering, survey_pass)


def _check_every(options: BatchOptions, chain: tuple[Separator, ...], count: int) -> int:
    """A check takes several times as long as a plain filter, so those get only a sample."""
    if options.checkevery is not None:
        return options.checkevery
    if options.report or options.require or any(x.method.name not in _QUICK for x in chain):
        return 1
    return max(count // _SAMPLED_SHOTS, 1) if count < _SAMPLED_SHOTS * _SPARSEST else _SPARSEST


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _file_digest(path: str) -> str:
    return _digest(Path(path).read_bytes()) if Path(path).is_file() else ""
