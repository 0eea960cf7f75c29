"""The work of a worker. It reads its own traces, and writes its results straight to the outputs."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from groundroll import __version__
from groundroll.batch.raised import held_back
from groundroll.errors import (
    DataError,
    GroundrollError,
    ParameterError,
    SetupError,
    describe,
    warn,
)
from groundroll.formats.locks import locked_pages
from groundroll.formats.segy.records import runs
from groundroll.formats.segy.samples import UnstorableError
from groundroll.formats.tables.estimates import PinnedTable, Row
from groundroll.gather import VERTICALS, Array, Gather, Scale
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.reading.files import InputChanged
from groundroll.reading.forms import Form
from groundroll.reading.index import Entry
from groundroll.reading.resolver import Resolver
from groundroll.reading.source import Traces
from groundroll.separator.contract import Findings, Separator, with_velocity
from groundroll.separator.method import Context
from groundroll.separator.options import CommonOptions
from groundroll.separator.polygons import Polygons, with_polygon

if TYPE_CHECKING:  # It imports SciPy, which a worker may not need.
    from groundroll.multishot.store import Alignments, Store


@dataclass(frozen=True)
class Job:
    """What all tasks of a run share."""

    resolver: Resolver
    form: Form
    chain: tuple[Separator, ...]
    parts: tuple[Path, ...]
    """The signal's file, then the noise's if it is wanted."""
    start: int
    """Bytes before the first trace in each."""
    tables: tuple[PinnedTable, ...] = ()
    """A table of estimates for each stage, or none."""
    polygons: Polygons | None = None
    check_every: int = 0
    """One gather in this many is examined; 0 for none."""
    is_reported: bool = False
    inject: int = 0
    store: "Store | None" = None
    """Of the survey pass."""
    version: str = __version__

    @cached_property
    def is_warm(self) -> bool:
        return any(stage.is_warm for stage in self.chain)

    @property
    def stages(self) -> list[tuple[Separator, PinnedTable | None]]:
        return list(zip(self.chain, self.tables or [None] * len(self.chain)))


@dataclass(frozen=True)
class Task:
    entries: tuple[Entry, ...]
    """Taken in turn. In a warm job, each starts from the one before."""
    failure: str = ""
    """A reason to pass them through untried."""
    losses: int = 0
    """How many workers have died on it."""


@dataclass(frozen=True)
class Outcome:
    """Of one gather."""

    number: int
    failure: str = ""
    is_setup_fault: bool = False
    """The failure is of a kind that other parameters would mend."""
    examination: bytes = b""
    rows: Sequence[Sequence[Row]] = ()
    """What each stage chose, on a control shot."""
    warnings: Sequence[str] = ()
    """What its separation raised."""


@dataclass
class Reply:
    outcomes: list[Outcome] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    error: Exception | None = None
    """What stopped the task after these outcomes."""


def estimate(job: Job, task: Task) -> Reply:
    """Run the chain on the first of the task's gathers that has something to say."""
    _require_version(job)
    reply = Reply()
    for entry in task.entries:
        traces = job.resolver.source.read(entry.traces)
        try:
            if task.failure:
                raise DataError(task.failure)
            gather = _gather(job, entry, traces)
            with held_back() as raised:
                found = _separate(job, entry.name, gather, _fresh_states(job), only_estimates=True)[
                    2
                ]
        except Exception as error:
            reply.outcomes.append(_failed(entry, error))
            continue
        rows = [[Row(entry.name, f.line, f.component, f.estimates) for f in x] for x in found]
        reply.outcomes.append(Outcome(entry.number, rows=rows, warnings=raised))
        if any(rows):
            break
    return reply


def separate_alone(job: Job, task: Task) -> Reply:
    """The survey pass's first look. A failure is left for the last separation to report."""
    _require_version(job)
    assert job.store
    (entry,) = task.entries
    traces = job.resolver.source.read(entry.traces)
    try:
        if task.failure:
            raise DataError(task.failure)
        shot = job.resolver.shot(entry, traces)
        alignments: Alignments = {}
        gather = shot.gather.without_auxiliaries()
        states, panels = _fresh_states(job), {"confidence": np.zeros_like(gather.samples)}
        signal, noise, found = _separate(job, entry.name, gather, states, alignments, panels)
    except Exception as error:
        outcome = _failed(entry, error)
        job.store.save_nothing(entry.name)
        return Reply([outcome])
    curves = (x.estimates for x in found[-1] if "vrefined" in x.estimates)
    if curve := next(curves, None):
        velocities = np.multiply(curve["vrefined"], job.resolver.metres_per_unit)
        refined = curve["trefined"], velocities
        job.store.save_shot(shot, signal, noise, panels["confidence"], alignments, refined)
    else:
        job.store.save_nothing(entry.name)
    return Reply([Outcome(entry.number)])


def process(job: Job, task: Task) -> Reply:
    _require_version(job)
    if layout := job.resolver.source.layout:
        layout.load_kernels()
    reply, states, began = Reply(), _fresh_states(job), time.monotonic()
    for entry in task.entries:
        outcome, rows = _process_one(job, task, entry, states)
        if outcome.failure or not job.is_warm:
            states = _fresh_states(job)
        try:
            for part, content in zip(job.parts, rows):
                _write(part, job.start, entry.places, content)
        except OSError as error:
            if job.is_warm:  # Half a block cannot be taken up again.
                raise
            reply.error = error
            break
        reply.outcomes.append(outcome)
    reply.seconds = time.monotonic() - began
    for part in job.parts:
        with _opened(part) as file:
            os.fsync(file.fileno())
    return reply


def _process_one(
    job: Job, task: Task, entry: Entry, states: list[dict[Any, Any]]
) -> tuple[Outcome, list[Array]]:
    traces = job.resolver.source.read(entry.traces)
    prior, alignments = job.store.prior(entry.name, entry.size) if job.store else (None, None)
    is_examined = bool(job.check_every) and entry.number % job.check_every == 0
    panels: dict[str, Any] = {"confidence": None} if is_examined else {}
    try:
        if task.failure:
            raise DataError(task.failure)
        gather = helped = _gather(job, entry, traces)
        if prior is not None:
            helped = replace(gather, companions={**gather.companions, "prior": prior})
        with held_back() as raised:
            signal, noise, found = _separate(job, entry.name, helped, states, alignments, panels)
        rows = _rows(job, traces, signal, noise)
    except Exception as error:
        if isinstance(error, UnstorableError):
            raise UnstorableError(error.row, f"gather {entry.name}, {error}") from None
        nothing = np.zeros_like(traces.samples)
        return _failed(entry, error), _rows(job, traces, traces.samples, nothing)
    examination = b""
    if is_examined:
        examination = _examine(job, entry, traces, gather, signal, found, panels["confidence"])
    return Outcome(entry.number, examination=examination, warnings=raised), rows


def _require_version(job: Job) -> None:
    if job.version != __version__:
        raise GroundrollError(
            f"a worker has groundroll {__version__}, not {job.version}; install the same on all"
        )


def _failed(entry: Entry, error: Exception) -> Outcome:
    if isinstance(error, SetupError | InputChanged):
        raise error
    reason = describe(error)
    return Outcome(entry.number, reason, isinstance(error, ParameterError) or reason == NO_OFFSETS)


def _fresh_states(job: Job) -> list[dict[Any, Any]]:
    return [{} for _ in job.chain]


def _gather(job: Job, entry: Entry, traces: Traces) -> Gather:
    try:
        return job.resolver.shot(entry, traces).gather.without_auxiliaries()
    except DataError as error:
        raise ParameterError(str(error)) from None  # Geometry can be given another way.


def _separate(
    job: Job,
    name: str,
    gather: Gather,
    states: list[dict[Any, Any]],
    alignments: "Alignments | None" = None,
    panels: dict[str, Array] | None = None,
    only_estimates: bool = False,
) -> tuple[Array, Array, list[tuple[Findings, ...]]]:
    """The signal, the noise, and what each stage found. The named ``panels`` are filled in."""
    panels = {} if panels is None else panels
    noise, findings = None, []
    for (stage, table), state in zip(job.stages, states):
        pinned = partial(table.values, name) if table else None
        loaded = {} if alignments is None else {"alignments": alignments}
        context = Context(gather=name, state=state, loaded=loaded, wanted=frozenset(panels))
        if only_estimates and state is states[-1]:
            context = replace(context, only_estimates=True)
        result = stage(gather, context, with_polygon(pinned, job.polygons, name))
        gather = gather.with_samples(result.signal)
        noise = result.noise if noise is None else noise + result.noise
        findings.append(result.findings)
        panels |= result.panels
    assert noise is not None
    return gather.samples, noise, findings


def _rows(job: Job, traces: Traces, signal: Array, noise: Array) -> list[Array]:
    # One sample clears most traces.
    untouched = np.flatnonzero(noise[:, noise.shape[1] // 2] == 0)
    untouched = untouched[~noise[untouched].any(axis=1)]
    if signal[untouched].tobytes() != traces.samples[untouched].tobytes():
        signal = signal.copy()
        signal[untouched] = traces.samples[untouched]
    rows = [job.form.signal_rows(traces, signal)]
    if len(job.parts) > 1:
        rows.append(job.form.noise_rows(traces, noise, rows[0]))
    return rows


def _write(part: Path, start: int, places: Array, rows: Array) -> None:
    size = rows.shape[1]
    span = start + size * int(places.min()), start + size * (int(places.max()) + 1)
    with _opened(part) as file, locked_pages(file, *span):
        for first, these in runs(places):
            file.seek(start + first * size)
            file.write(rows[these].data)


@contextmanager
def _opened(part: Path) -> Iterator[IO[bytes]]:
    """An existing output, whose errors name it."""
    try:
        with open(part, "r+b") as file:
            yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(part)) from None


def _examine(
    job: Job,
    entry: Entry,
    traces: Traces,
    gather: Gather,
    signal: Array,
    found: list[tuple[Findings, ...]],
    confidence: Array | None,
) -> bytes:
    """A gather's quality record. The result is whole by now, so no fault here may stop the run."""
    from groundroll.prepare.edits import bad_channels
    from groundroll.quality.examine import examine
    from groundroll.quality.record import Record

    def rerun(altered: Gather) -> Array:
        with held_back():
            altered = replace(altered, velocity=given)
            return _separate(job, entry.name, altered, _fresh_states(job))[0]

    given = gather.velocity
    is_injected = job.is_reported and job.inject and entry.number % job.inject == 0
    estimates = [
        {**(table.values(entry.name) if table else {}), **(lines[0].estimates if lines else {})}
        for (_, table), lines in zip(job.stages, found)
    ]
    try:
        if job.is_reported:
            shot = job.resolver.shot(entry, traces)
            details = {"estimates": estimates, "traces": bad_channels(shot)}
        else:
            details = {"estimates": [{"found": x["found"]} for x in estimates if "found" in x]}
        record = examine(
            entry.name,
            _with_chain_velocity(job, entry.name, gather),
            signal,
            traces.headers,
            rerun if is_injected else None,
            # Other shots know nothing of an injected event, so the test is of the shot alone.
            exact=not (job.is_warm or job.store),
            details=details,
            scale=_input_scale(job, found),
            confidence=confidence,
            is_brief=not job.is_reported,
        )
    except Exception as error:
        note = f"The check could not run: {describe(error)}"
        warn(note)
        record = Record(entry.name, notes=(note,), dt=gather.dt, nsamples=gather.nsamples)
    return record.to_bytes()


def _input_scale(job: Job, found: list[tuple[Findings, ...]]) -> Scale | None:
    """The scale in which the first stage worked: on the vertical component, if there is one."""
    parts = [part for part in found[0] if "period" in part.estimates]
    if not parts:
        return None
    estimates = next((part for part in parts if part.component in VERTICALS), parts[0]).estimates
    return Scale(estimates["period"], estimates["vscale"] * job.resolver.metres_per_unit)


def _with_chain_velocity(job: Job, name: str, gather: Gather) -> Gather:
    """The gather with the first NMO velocity that the chain has, which saves picking another."""
    for stage, table in job.stages:
        for values in (stage.values, table.values(name) if table else {}):
            curve = {key: values.get(key) for key in ("tnmo", "vnmo")}
            gather = with_velocity(gather, CommonOptions.from_values(curve, stage.metres_per_unit))
    return gather
