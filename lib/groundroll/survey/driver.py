"""sfgrbatch: control shots, then every gather, then the outputs' names and the report."""

import base64
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.geometry_options import GeometryOptions
from groundroll.cli.program import describe
from groundroll.cli.workers import available_cores
from groundroll.errors import GroundrollError, ParameterError, warn
from groundroll.formats.estimates import write_estimates
from groundroll.formats.segy.options import ReadOptions
from groundroll.survey import tasks
from groundroll.survey.checkpoint import Checkpoint, write_whole
from groundroll.survey.controls import choose_controls, steadied, table_paths
from groundroll.survey.dispatch import GatherProgress, dispatch
from groundroll.survey.options import BatchOptions
from groundroll.survey.plan import Plan, make_plan
from groundroll.survey.source import CannotResume
from groundroll.survey.tasks import Job, Outcome, Reply, Task
from groundroll.survey.workers import DaskWorkers, LocalWorkers, Workers

SOME_FAILED = 2
"""The exit status when the outputs are whole, but hold gathers that were passed through."""
_FAULTS_THAT_STOP = 8


class _SetupFault(ParameterError):
    """Every gather fails alike, so there is nothing to resume."""


def run(call: Call, options: BatchOptions, geometry: GeometryOptions, reading: ReadOptions) -> int:
    plan = make_plan(call, options, geometry, reading)
    if call.dryrun:
        call.say(f"{len(plan.index)} gathers, {plan.index.ntraces} traces")
        return 0
    workers: Workers = (
        DaskWorkers(options.scheduler)
        if options.scheduler
        else LocalWorkers(options.jobs or available_cores())
    )
    outputs = plan.outputs
    with closing(workers), closing(Checkpoint(outputs.named[0], outputs.traces)) as checkpoint:
        checkpoint.begin(plan.identity, options.restart)
        survey = _Survey(call, plan, checkpoint, workers)
        try:
            survey.complete()
        except (GroundrollError, OSError) as error:
            workers.close()
            if isinstance(error, _SetupFault) or not survey.has_results:
                checkpoint.discard()
                raise
            if isinstance(error, CannotResume):
                raise
            raise GroundrollError(
                f"{describe(error)}; {survey.ndone} of {len(plan.index)} gathers are kept, and the "
                "same command resumes"
            ) from error
        checkpoint.discard()
    if survey.failures:
        count = len(survey.failures)
        call.say(f"{count} of {len(plan.index)} gathers failed, and were passed through unchanged")
    return SOME_FAILED if survey.failures else 0


class _Survey:
    def __init__(self, call: Call, plan: Plan, checkpoint: Checkpoint, workers: Workers) -> None:
        self._call, self._plan, self._checkpoint, self._workers = call, plan, checkpoint, workers
        self._log = call.say if plan.options.verb else None
        self._tables = table_paths(checkpoint.folder / "estimates.tsv", len(plan.flow))
        self._positions = np.full(len(plan.index), -1)
        """Where each finished gather's line is in the journal."""
        self.failures: dict[int, str] = {}
        for position, record in checkpoint.records():
            self._note(position, record["gathers"])
            for message in record["warnings"]:
                warn(message)

    @property
    def ndone(self) -> int:
        return int((self._positions >= 0).sum())

    @property
    def has_results(self) -> bool:
        return self.ndone > 0 or (not self._plan.pinned and self._tables[0].exists())

    def complete(self) -> None:
        plan, checkpoint = self._plan, self._checkpoint
        frame = plan.source.frame()
        checkpoint.prepare(frame, plan.index.ntraces)
        if self.ndone:
            self._call.say(f"resuming after {self.ndone} of {len(plan.index)} gathers")
        job = Job(
            checkpoint.token,
            plan.source,
            plan.flow,
            tuple(checkpoint.parts),
            len(frame.opening),
            velocity=plan.velocity,
            examined=bool(plan.options.report),
            inject=plan.options.inject,
        )
        if plan.pinned or plan.options.control:
            self._make_tables(job)
            job = replace(job, tables=tuple(self._tables))
        self._process(job)
        self._workers.close()
        for file in plan.source.files:
            file.require_unchanged()
        checkpoint.publish()
        plan.outputs.write_rsf_headers(plan.index)
        if plan.options.report:
            from groundroll.survey.report import write_report

            write_report(plan, self.failures, self._examination)

    def _make_tables(self, job: Job) -> None:
        """Workers read the checkpoint's copies, which an edit in mid-run cannot change."""
        plan = self._plan
        if self._tables[0].exists():
            return
        contents = plan.pinned or self._estimate(job)
        for paths in (plan.outputs.tables, self._tables):
            for path, content in reversed(list(zip(paths, contents))):
                write_whole(path, content)

    def _estimate(self, job: Job) -> list[bytes]:
        index, spacing = self._plan.index, self._plan.options.control
        controls = choose_controls(index, spacing)
        found: dict[int, Outcome] = {}
        todo = (Task(job, tuple(index[number] for number in numbers)) for numbers in controls)
        with closing(GatherProgress("control shots", 0, len(controls), self._log)) as progress:
            for reply in _unless_misconfigured(dispatch(self._workers, tasks.estimate, todo)):
                found |= {outcome.number: outcome for outcome in reply.outcomes}
                progress.advance(1)
        outcomes = [found[number] for numbers in controls for number in numbers if number in found]
        contents = []
        for stage, separator in enumerate(self._plan.flow):
            rows = [row for outcome in outcomes if outcome.rows for row in outcome.rows[stage]]
            draft = self._checkpoint.folder / "draft"
            # Neighbouring shots that are all controls need no steadying: the user wants each.
            is_sparse = len(controls) < len(index)
            write_estimates(draft, steadied(rows) if is_sparse else rows, separator.parameters)
            contents.append(draft.read_bytes())
            os.remove(draft)
        return contents

    def _process(self, job: Job) -> None:
        index = self._plan.index
        replies = dispatch(self._workers, tasks.process, self._tasks(job))
        with closing(GatherProgress("gathers", self.ndone, len(index), self._log)) as progress:
            for reply in replies if self.ndone else _unless_misconfigured(replies):
                gathers = [
                    [item.number, item.failure, base64.b64encode(item.examination).decode()]
                    for item in reply.outcomes
                ]
                record = {"gathers": gathers, "warnings": reply.warnings}
                self._note(self._checkpoint.record(record), gathers)
                progress.advance(len(gathers))

    def _tasks(self, job: Job) -> Iterator[Task]:
        index = self._plan.index
        size = self._plan.options.block if any(stage.is_warm for stage in job.flow) else 1
        for start in range(0, len(index), size):
            numbers = range(start, min(start + size, len(index)))
            if left := [index[number] for number in numbers if self._positions[number] < 0]:
                yield Task(job, tuple(left))

    def _note(self, position: int, gathers: list[list]) -> None:
        for number, failure, _ in gathers:
            self._positions[number] = position
            if failure:
                self.failures[number] = failure
                name = self._plan.index[number].name
                self._call.say(f"gather {name} is passed through unchanged: {failure}")

    def _examination(self, number: int) -> bytes:
        gathers = self._checkpoint.record_at(int(self._positions[number]))["gathers"]
        return base64.b64decode(next(gather[2] for gather in gathers if gather[0] == number))


def _unless_misconfigured(replies: Iterator[Reply]) -> Iterator[Reply]:
    """Stop if the first gathers all fail for want of other parameters."""
    held: list[Reply] = []
    faults: list[Outcome] = []
    for reply in replies:
        held.append(reply)
        if not all(outcome.is_setup_fault for outcome in reply.outcomes):
            yield from chain(held, replies)
            return
        faults += reply.outcomes
        if len(faults) >= _FAULTS_THAT_STOP:
            break
    raise _SetupFault(faults[0].failure)
