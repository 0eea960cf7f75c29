"""The quality report of a finished run."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from groundroll.batch.plan import Plan
from groundroll.formats.command import command_line
from groundroll.formats.staging import write_whole
from groundroll.gather import Array
from groundroll.methods.chain import chain_parameters
from groundroll.prepare.check import Verdict, doubts_of
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import SurveyQuality
from groundroll.reading.files import read_rows


def write_report(
    plan: Plan,
    failures: Mapping[int, str],
    examination: Callable[[int], bytes],
    geometry: Iterable[Verdict] = (),
    padded: Path | None = None,
) -> None:
    """Pictures and stacks come from the output as written, so they show what was delivered."""
    index, source, options = plan.index, plan.survey.source, plan.options
    frame, signal = plan.form.frame(source), padded or plan.outputs.traces[0]

    def record_of(number: int) -> Record:
        if number in failures:
            return Record.failed(index[number].name, failures[number])
        return Record.from_bytes(examination(number))

    def traces_of(number: int) -> tuple[Array, Array]:
        entry = index[number]
        rows = read_rows(signal, len(frame.opening), frame.row_bytes, entry.places)
        pair = source.read(entry.traces).samples, plan.form.samples(rows)
        # Only auxiliary traces can hold these by now.
        before, after = (np.nan_to_num(samples, posinf=0, neginf=0) for samples in pair)
        return before, after

    quality = SurveyQuality(len(index), record_of, traces_of, doubts_of(geometry))
    subject = Subject(
        title=Path(options.input).name,
        facts={"Flow": options.flow, "Output": Path(options.output).name},
        command=command_line(plan.host.program, plan.given),
        parameters=chain_parameters(plan.chain),
        metres_per_unit=plan.survey.metres_per_unit,
    )
    html = plan.host.draw_report(quality, subject, options.reportsize)
    page, figures = plan.outputs.report
    plan.host.claims.confirm(page, figures)
    write_whole(figures, quality.json(subject).encode())
    write_whole(page, html.encode(errors="replace"))
