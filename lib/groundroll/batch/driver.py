"""sfgrbatch: control shots, any survey pass, every gather, the outputs' names, the verdict."""

import base64
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from groundroll.batch import tasks
from groundroll.batch.checkpoint import CannotResume, Checkpoint, cut_short
from groundroll.batch.controls import choose_controls, steadied, survey_scale, table_paths
from groundroll.batch.dispatch import dispatch
from groundroll.batch.plan import Plan
from groundroll.batch.raised import Raised
from groundroll.batch.report import subject_of_run, write_report
from groundroll.batch.tasks import Job, Outcome, Reply, Task
from groundroll.errors import GroundrollError, ParameterError, describe, warn
from groundroll.formats.claims import Claims
from groundroll.formats.command import command_line
from groundroll.formats.editable import is_as_written, table_name
from groundroll.formats.history import with_history
from groundroll.formats.segy.samples import UnstorableError
from groundroll.formats.staging import write_whole
from groundroll.formats.tables.estimates import read_estimates, write_estimates
from groundroll.pool import Pool, open_pool
from groundroll.prepare import check
from groundroll.progress import GatherProgress
from groundroll.quality.record import Record
from groundroll.quality.verdict import Verdict, judge
from groundroll.reading.files import InputChanged
from groundroll.reading.forms import form_of
from groundroll.reading.index import Entry

_NOT_HISTORY = (
    "output",
    "noise",
    "report",
    "inject",
    "checkevery",
    "require",
    "estimates",
    "jobs",
    "scheduler",
    "wait",
    "restart",
    "verb",
    "history",
    "verify",
)
_TRIAL_GATHERS = 8
# Quick gathers go several to a task, to share its round trip and its wait for the disk.
_TASK_SECONDS = 0.25


class _SetupFault(ParameterError):
    """Every gather fails alike, so there is nothing to resume."""


@dataclass(frozen=True)
class Finished:
    failed: dict[str, str]
    """Why each gather that was passed through unchanged failed, by its name."""
    verdict: Verdict | None
    """None if no gather was to be checked."""


def run_plan(plan: Plan) -> Finished:
    """Do or resume the run."""
    options, outputs = plan.options, plan.outputs
    with (
        open_pool(options.jobs, options.scheduler, options.wait, isolated=True) as pool,
        closing(Checkpoint(outputs.named[0], outputs.traces)) as checkpoint,
    ):
        checkpoint.begin(plan.identity, options.restart)
        run = _Run(plan, checkpoint, pool)
        try:
            try:
                run.complete()
            except UnstorableError as error:
                pool.abandon()
                warn(f"{error.problem}; so the outputs hold IEEE floats, with format code 5")
                checkpoint.start_again_in_floats()
                run = _Run(plan, checkpoint, pool)
                run.complete()
        except (GroundrollError, OSError) as error:
            pool.close()
            if isinstance(error, _SetupFault) or not run.has_results:
                checkpoint.discard()
                raise
            if isinstance(error, CannotResume | InputChanged):
                raise
            raise GroundrollError(
                f"{describe(error)}; {run.ndone} of {len(plan.index)} gathers are kept, and the "
                "same command resumes"
            ) from error
        checkpoint.discard()
    failed = {plan.index.name(number): reason for number, reason in sorted(run.failures.items())}
    return Finished(failed, run.verdict)


class _Run:
    def __init__(self, plan: Plan, checkpoint: Checkpoint, pool: Pool) -> None:
        if checkpoint.needs_floats:
            plan = replace(plan, form=form_of(plan.survey.source, "ieee"))
        self._plan, self._checkpoint, self._pool = plan, checkpoint, pool
        self._say = plan.host.say
        self._log = self._say if plan.options.verb else None
        self._tables = table_paths(checkpoint.folder / "estimates.tsv", len(plan.chain))
        self._positions = np.full(len(plan.index), -1)
        """Where each finished gather's line is in the journal."""
        self._task_size = 1
        self._raised = Raised()
        self._doubts: list[str] = []
        self._geometry: list[check.Verdict] = []
        self.failures: dict[int, str] = {}
        self.verdict: Verdict | None = None
        self._survey_pass = None
        if plan.survey_pass:
            from groundroll.multishot.survey_pass import SurveyPass

            self._survey_pass = SurveyPass(
                plan.survey_pass, checkpoint.folder, plan.identity, pool, self._say, self._log
            )
        for position, record in checkpoint.records():
            self._note(position, record["gathers"])
            self._raised.tell(record["warnings"])
            for name, messages in record.get("raised", ()):
                self._raised.note(name, messages)

    @property
    def ndone(self) -> int:
        return int((self._positions >= 0).sum())

    @property
    def has_results(self) -> bool:
        has_controls = not self._plan.pinned and self._tables[0].exists()
        is_pass_begun = bool(self._survey_pass and self._survey_pass.is_begun)
        return self.ndone > 0 or has_controls or is_pass_begun

    def complete(self) -> None:
        plan, checkpoint = self._plan, self._checkpoint
        self._require_whole_files()
        frame = plan.form.frame(plan.survey.source)
        if plan.options.history and frame.opening:
            frame = replace(frame, opening=with_history(frame.opening, _history(plan)))
        elif plan.options.history and plan.survey.source.layout:
            warn("SU has no text header for history=y; the run record has it")
        checkpoint.prepare(frame, plan.index.ntraces)
        if self.ndone:
            self._say(f"resuming after {self.ndone} of {len(plan.index)} gathers")
        job = Job(
            plan.survey.resolver,
            plan.form,
            plan.chain,
            tuple(checkpoint.parts),
            len(frame.opening),
            polygons=plan.polygons,
            check_every=plan.check_every,
            is_reported=bool(plan.options.report),
            inject=plan.options.inject,
        )
        if not self.has_results:
            self._check_geometry()
        if plan.pinned or plan.options.control != 0:
            self._make_tables(job)
            tables = (
                read_estimates(path, stage.parameters, stage.metres_per_unit).for_records(
                    plan.survey.resolver.records_along_axes
                )
                for path, stage in zip(self._tables, plan.chain)
            )
            job = replace(job, tables=tuple(tables))
        if not self.has_results:
            self._try_chain(job)
        if self._survey_pass:
            assert plan.survey_pass
            scale = survey_scale(plan.survey_pass.survey, *job.stages[-1], self._pool)
            store = self._survey_pass.open_store(scale)
            for path in store.cut_files():
                raise cut_short(path)
            job = replace(job, store=store)
            alone = partial(self._separate_alone, job)
            self._survey_pass.make_priors(plan.survey.names, alone, plan.outputs.corrections)
        subject = subject_of_run(plan, self._tables)  # Before a long run lets a table be edited.
        self._process(job)
        self._raised.tell_the_rest(plan.index)
        if plan.check_every and not self._geometry:
            self._check_geometry()
        self._pool.close()
        for file in plan.survey.resolver.files:
            file.require_unchanged()
        doubts = check.doubts_of(self._geometry)
        if plan.check_every:
            numbers = {*range(0, len(plan.index), plan.check_every), *self.failures}
            rows = [replace(self._record(number), arrays={}) for number in sorted(numbers)]
            self.verdict = judge(rows, doubts, subject, len(plan.index))
        self._publish()
        if plan.options.report:
            padded = checkpoint.parts[0] if frame.padded_header else None
            self.verdict = write_report(plan, subject, self._record, doubts, padded)

    def _publish(self) -> None:
        """SEG-Y is recorded before it is named, so that a resumed run knows it for our own."""
        plan, outputs = self._plan, self._plan.outputs
        with self._checkpoint.finished_parts() as parts:
            plan.host.claims.confirm()
            outputs.set_aside_others()
            if not outputs.is_rsf:
                self._write_record(parts)
            self._checkpoint.publish(parts)
        if outputs.is_rsf:
            outputs.write_rsf_headers(plan.index, plan.options.flow)
            self._write_record(outputs.named)

    def _require_whole_files(self) -> None:
        """A copy of the folder, or a crash of the file system, may have cut one short."""
        pinned = self._plan.pinned
        cut = [
            path
            for stage, path in enumerate(self._tables * self._tables[0].exists())
            if not path.exists()
            or not (path.read_bytes() == pinned[stage] if pinned else is_as_written(path))
        ]
        for path in cut:
            raise cut_short(path)

    def _check_geometry(self) -> None:
        """Shots with no offsets at all are left to fail, and to be named then."""
        plan = self._plan
        needs_offsets = plan.options.report or any(s.method.needs_offsets for s in plan.chain)
        is_by_shot = plan.survey.resolver.options.key in (None, ("fldr",), ("ep",))
        if not (
            needs_offsets and is_by_shot if plan.options.verify is None else plan.options.verify
        ):
            return
        verdicts = self._geometry
        with closing(GatherProgress("checks", 0, len(plan.index), self._log)) as progress:
            for verdict in check.check_geometry(plan.survey, self._pool):
                verdicts.append(verdict)
                progress.advance(1)
        placed = [verdict for verdict in verdicts if verdict.cause != check.NO_PLACE]
        check.summary(placed, self._doubts.append)
        for line in self._doubts:
            warn(line)

    def _write_record(self, samples: list[Path]) -> None:
        plan = self._plan
        plan.outputs.write_record(
            samples,
            command_line(plan.host.program, plan.given),
            [
                *plan.survey.resolver.paths,
                *filter(None, [plan.options.pinned, plan.options.polygon]),
                *(plan.survey_pass.files if plan.survey_pass else []),
            ],
            flow=plan.options.flow,
            survey=bool(plan.survey_pass),
            gathers=len(plan.index),
            traces=plan.index.ntraces,
            failed={
                plan.index.name(number): reason for number, reason in sorted(self.failures.items())
            },
            geometry=self._doubts,
            warnings=self._raised.told,
            estimates=[
                path.read_text("utf-8", "replace") for path in self._tables if path.exists()
            ],
        )

    def _make_tables(self, job: Job) -> None:
        """The run uses the checkpoint's copies, which an edit in mid-run cannot change."""
        plan = self._plan
        if self._tables[0].exists():
            return
        contents = plan.pinned or self._estimate(job)
        # A table may have been edited since the run was planned.
        plan.outputs.tables[:] = [table_name(path, Claims()) for path in plan.outputs.tables]
        for paths in (plan.outputs.tables, self._tables):
            for path, content in reversed(list(zip(paths, contents))):
                write_whole(path, content)

    def _estimate(self, job: Job) -> list[bytes]:
        # A trial of the survey pass needs the full run's choices.
        index = (self._plan.survey_pass or self._plan).survey.index
        controls = choose_controls(index, self._plan.options.control)
        found: dict[int, Outcome] = {}
        todo = (Task(tuple(index[number] for number in numbers)) for numbers in controls)
        with closing(GatherProgress("control shots", 0, len(controls), self._log)) as progress:
            for reply in dispatch(self._pool, partial(tasks.estimate, job), todo):
                found |= {outcome.number: outcome for outcome in reply.outcomes}
                self._raised.tell(reply.warnings)
                progress.advance(1)
        outcomes = [found[number] for numbers in controls for number in numbers if number in found]
        _stop_if_misconfigured(outcomes)
        self._raised.note_controls(
            [(index.name(x.number), x.warnings) for x in outcomes if any(x.rows)]
        )
        contents = []
        for stage, separator in enumerate(self._plan.chain):
            rows = [row for outcome in outcomes if outcome.rows for row in outcome.rows[stage]]
            draft = self._checkpoint.folder / "draft"
            # Neighbouring shots that are all controls need no steadying: the user wants each.
            is_sparse = len(controls) < len(index)
            write_estimates(
                draft,
                steadied(rows) if is_sparse else rows,
                separator.parameters,
                separator.metres_per_unit,
            )
            contents.append(draft.read_bytes())
            os.remove(draft)
        return contents

    def _try_chain(self, job: Job) -> None:
        """Without control shots, find out now whether the chain can work on any gather."""
        index = self._plan.index
        numbers = np.unique(np.linspace(0, len(index) - 1, _TRIAL_GATHERS).astype(int))
        task = Task(tuple(index[number] for number in numbers))
        replies = dispatch(self._pool, partial(tasks.estimate, job), [task])
        _stop_if_misconfigured([outcome for reply in replies for outcome in reply.outcomes])

    def _separate_alone(self, job: Job, entries: Iterable[Entry]) -> Iterator[Reply]:
        todo = (Task((entry,)) for entry in entries)
        return dispatch(self._pool, partial(tasks.separate_alone, job), todo)

    def _process(self, job: Job) -> None:
        index = self._plan.index
        with closing(GatherProgress("gathers", self.ndone, len(index), self._log)) as progress:
            for reply in dispatch(self._pool, partial(tasks.process, job), self._tasks(job)):
                gathers = [
                    [item.number, item.failure, base64.b64encode(item.examination).decode()]
                    for item in reply.outcomes
                ]
                raised = [(index.name(x.number), x.warnings) for x in reply.outcomes if x.warnings]
                for name, messages in raised:
                    self._raised.note(name, messages)
                told = self._raised.tell(reply.warnings)
                record = {"gathers": gathers, "warnings": told, "raised": raised}
                self._note(self._checkpoint.record(record), gathers)
                progress.advance(len(gathers))
                fitting = int(_TASK_SECONDS * len(gathers) / max(reply.seconds, 1e-6))
                self._task_size = max(1, min(fitting, 2 * len(gathers), len(index) // 32))

    def _tasks(self, job: Job) -> Iterator[Task]:
        """Fixed blocks for warm starts. Otherwise any grouping gives the same results."""
        index, start = self._plan.index, 0
        while start < len(index):
            size = self._plan.options.block if job.is_warm else self._task_size
            numbers = range(start, min(start + size, len(index)))
            if left := [index[number] for number in numbers if self._positions[number] < 0]:
                yield Task(tuple(left))
            start += size

    def _note(self, position: int, gathers: list[list]) -> None:
        for number, failure, _ in gathers:
            self._positions[number] = position
            if failure:
                self.failures[number] = failure
                name = self._plan.index[number].name
                self._say(f"gather {name} is passed through unchanged: {failure}")

    def _record(self, number: int) -> Record:
        if number in self.failures:
            return Record.failed(self._plan.index[number].name, self.failures[number])
        gathers = self._checkpoint.record_at(int(self._positions[number]))["gathers"]
        content = next(gather[2] for gather in gathers if gather[0] == number)
        return Record.from_bytes(base64.b64decode(content))


def _history(plan: Plan) -> str:
    """The command, less what has no bearing on the samples, so that it repeats byte for byte."""
    kept = {name: value for name, value in plan.given.items() if name not in _NOT_HISTORY}
    return command_line(plan.host.program, kept)


def _stop_if_misconfigured(outcomes: list[Outcome]) -> None:
    """These gathers span the survey, so test records at its start cannot stop a run."""
    if all(outcome.is_setup_fault for outcome in outcomes):
        raise _SetupFault(outcomes[0].failure)
