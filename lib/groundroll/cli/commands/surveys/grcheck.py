"""sfgrcheck: the shots whose first breaks contradict their geometry."""

from contextlib import closing

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.surveys.options import CheckOptions
from groundroll.formats.ranges import format_ranges
from groundroll.formats.units import length_name
from groundroll.pool import open_pool
from groundroll.prepare.check import Verdict, check_geometry
from groundroll.progress import Progress
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.survey import Survey

SOME_NAMED = 2


def run(call: Call, options: CheckOptions, geometry: GeometryOptions, reading: InputOptions) -> int:
    resolver = open_resolver(options.input, geometry, reading)
    call.reads(resolver)
    table = call.side_file(options.table) if options.table else None
    survey = Survey(resolver, resolver.index())
    if call.dryrun:
        return 0
    verdicts = verdicts_of(call, survey, options.jobs, options.scheduler, options.wait)
    faults = [verdict for verdict in verdicts if verdict.cause]
    for verdict in faults:
        call.print_last(f"record {verdict.name}: {verdict.cause}: {verdict.detail}\n".encode())
    call.say(tally(verdicts))
    if table:
        table.write_text(_table(verdicts, survey.metres_per_unit), encoding="utf-8")
    return SOME_NAMED if faults else 0


def verdicts_of(
    call: Call, survey: Survey, jobs: int, scheduler: str | None = None, wait: float | None = None
) -> list[Verdict]:
    survey.index.require_room(survey.nsamples)
    verdicts = []
    with (
        open_pool(jobs, scheduler, wait) as pool,
        closing(Progress(call.program, len(survey))) as progress,
    ):
        for verdict in check_geometry(survey, pool):
            verdicts.append(verdict)
            progress.advance(1)
    return verdicts


def tally(verdicts: list[Verdict]) -> str:
    unchecked = [int(x.name.partition(":")[0]) for x in verdicts if not x.is_checked]
    named = sum(bool(verdict.cause) for verdict in verdicts)
    rest = f"; record {format_ranges(unchecked)} shows too few to tell" if unchecked else ""
    return f"first breaks contradict the geometry of {named} of {len(verdicts)} shots{rest}"


def _table(verdicts: list[Verdict], metres_per_unit: float) -> str:
    speed = f"velocity ({length_name(metres_per_unit)}/s)"
    rows = [
        "# groundroll geometry check, version 1",
        f"ffid\tverdict\t{speed}\tmisfit (ms)\tdetail",
    ]
    for verdict in verdicts:
        word = verdict.cause or ("ok" if verdict.is_checked else "unchecked")
        numbers = (verdict.velocity / metres_per_unit, verdict.misfit * 1e3)
        cells = ("-" if np.isnan(value) else f"{value:.4g}" for value in numbers)
        rows.append("\t".join([verdict.name, word, *cells, verdict.detail or "-"]))
    return "\n".join(rows) + "\n"
