"""The quality report of a finished run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundroll.batch.controls import table_paths
from groundroll.batch.plan import Plan
from groundroll.formats.command import command_line
from groundroll.formats.staging import write_whole
from groundroll.formats.text import read_text
from groundroll.gather import Array
from groundroll.quality.provenance import subject_of
from groundroll.quality.record import Record
from groundroll.quality.report import Subject, Table
from groundroll.quality.verdict import Verdict
from groundroll.reading.files import read_rows


def subject_of_run(plan: Plan, estimates: Sequence[Path]) -> Subject:
    """``estimates`` are the run's own copies of its tables, which no edit has reached."""
    options, resolver = plan.options, plan.survey.resolver
    side_files: list[tuple[str, str | Path]] = []
    if options.polygon:
        side_files += [("polygon", options.polygon)]
    if options.report:
        side_files += [("tables", x) for x in (plan.survey_pass.files if plan.survey_pass else [])]
        side_files += [("", path) for path in resolver.paths]
    subject = subject_of(
        plan.chain,
        plan.survey.metres_per_unit,
        resolver.provenance.files if options.report else [],
        side_files,
        title=Path(options.input).name,
        facts={"Input": options.input, "Flow": options.flow, "Output": Path(options.output).name},
        command=command_line(plan.host.program, plan.given),
    )
    names = plan.outputs.tables
    if options.pinned:
        names = table_paths(Path(options.pinned), len(plan.chain))
    tables = [
        Table(
            "pinned", str(name) if options.pinned else name.name, read_text(copy), bool(plan.pinned)
        )
        for name, copy in zip(names, estimates)
        if options.report and copy.exists()
    ]
    return replace(subject, tables=[*tables, *subject.tables])


def write_report(
    plan: Plan,
    subject: Subject,
    record_of: Callable[[int], Record],
    doubts: Mapping[str, str] | None,
    padded: Path | None = None,
) -> Verdict:
    """Pictures and stacks come from the output as written, so they show what was delivered.

    Returns the verdict, which has now seen the stacks too.
    """
    from groundroll.quality.survey import SurveyQuality  # It imports Numba and SciPy.

    index, source = plan.index, plan.survey.source
    frame, signal = plan.form.frame(source), padded or plan.outputs.traces[0]

    def traces_of(number: int) -> tuple[Array, Array]:
        entry = index[number]
        rows = read_rows(signal, len(frame.opening), frame.row_bytes, entry.places)
        pair = source.read(entry.traces).samples, plan.form.samples(rows)
        # Only auxiliary traces can hold these by now.
        before, after = (np.nan_to_num(samples, posinf=0, neginf=0) for samples in pair)
        return before, after

    quality = SurveyQuality(len(index), record_of, traces_of, doubts, subject)
    html = plan.host.draw_report(quality, subject, plan.options.reportsize)
    page, figures = plan.outputs.report
    plan.host.claims.confirm(page, figures)
    write_whole(figures, quality.json(subject).encode())
    write_whole(page, html)
    return quality.verdict
