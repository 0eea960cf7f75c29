"""sfgrqc: a stream or a survey and its results, as a page on standard output."""

import hashlib
import itertools
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.cli.call import Call
from groundroll.cli.commands.quality.options import QcOptions
from groundroll.cli.commands.quality.qc_inputs import FileShots
from groundroll.cli.gather_stream import GatherStream
from groundroll.display.report import draw_comparison, draw_survey
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.command import command_line, given_words
from groundroll.formats.rsf_paths import path_of, spool_folder
from groundroll.formats.segy.options import ReadOptions
from groundroll.gather import Array, Gather
from groundroll.methods.chain import parse_chain
from groundroll.pool import map_in_order
from groundroll.prepare import check
from groundroll.prepare.edits import bad_channels
from groundroll.progress import Progress
from groundroll.quality.comparison import Comparison
from groundroll.quality.examine import Examination, Rerun, examine
from groundroll.quality.injection import Cone, RepeatedChain
from groundroll.quality.picks import RunningPicks
from groundroll.quality.provenance import subject_of
from groundroll.quality.record import Record
from groundroll.quality.report import NOT_ACCEPTED, Subject
from groundroll.quality.survey import SurveyQuality
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces
from groundroll.separator.contract import (
    Separator,
    require_confidence,
    require_finite,
    with_velocity,
)
from groundroll.separator.options import CommonOptions

Shots = GatherStream | FileShots
_MOST_SPOOLED = 2**28  # Bytes of a file's traces. Decoding them again is slower, but needs no room.


def run(
    call: Call, options: QcOptions, geometry: GeometryOptions, reading: ReadOptions | None = None
) -> int:
    if call.stdout.isatty():
        raise ParameterError("no output; redirect it with > report.html")
    reading = reading or ReadOptions()
    command = command_line(call.program, given_words(options, geometry, reading))
    shots = _open(call, options, geometry, reading)
    options = QcOptions.from_values(call.values, shots.metres_per_unit)
    job = _Job(options, [parse_chain(text, shots.metres_per_unit) for text in options.chains])
    json_path = call.side_file(options.json) if options.json else None
    if call.dryrun:
        return 0
    source = Path(options.input) if options.input else path_of(call.stdin)
    facts = {
        "Input": source.name if source else "standard input",
        "Signal": ", ".join(options.signal),
        "Flow": "; ".join(options.chains),
    }
    resolver = shots.survey.resolver if isinstance(shots, FileShots) else shots.resolver
    results = [*options.signal, *filter(None, (options.ref, options.confidence))]
    subject = subject_of(
        [stage for chain in job.chains for stage in chain],
        shots.metres_per_unit,
        [*(resolver.provenance.files if options.input else filter(None, [source])), *results],
        [("", path) for path in resolver.paths],
        title=options.title,
        facts={name: text for name, text in facts.items() if text},
        command=command,
    )
    digest = hashlib.sha256()
    items = iter(shots) if options.input else _digested(shots, digest.update)
    if options.gather or len(job.names) > 1:
        first = [_chosen(items, options.gather or 1)]
    else:
        first = list(itertools.islice(items, 2))

    def identified(subject: Subject) -> Subject:
        """A stream has no file to be known by, or only a header."""
        known = {} if options.input else {"Samples read, SHA-256": digest.hexdigest()[:32]}
        return replace(subject, facts={**subject.facts, **known})

    if len(first) == 1:
        comparison = _compared(job, first[0], subject)
        subject, verdicts = identified(subject), list(comparison.verdicts.values())
        figures, page = comparison.json(subject), draw_comparison(comparison, subject)
        # The program before this one in the pipe is left to finish.
        while source is None and call.stdin.read(2**20):
            pass
    else:
        with _examined(call, job, itertools.chain(first, items), shots, subject) as survey:
            subject, verdicts = identified(subject), [survey.verdict]
            figures = survey.json(subject)
            page = draw_survey(survey, subject, options.size, options.worst)
    if json_path:
        json_path.write_text(figures, encoding="utf-8")
    call.print_last(page)
    if any(verdict.meets(options.require) for verdict in verdicts):
        return 0
    call.say(verdicts[0].text if len(verdicts) == 1 else "no result has the verdict of require=")
    return NOT_ACCEPTED


def _digested(items: Iterable[Shot], update: Callable[[memoryview], None]) -> Iterator[Shot]:
    for item in items:
        update(item.gather.samples.data)
        yield item


def _open(call: Call, options: QcOptions, geometry: GeometryOptions, reading: ReadOptions) -> Shots:
    files = {_signal_key(index, options): path for index, path in enumerate(options.signal)}
    others = {"ref": options.ref, "confidence": options.confidence}
    files |= {name: path for name, path in others.items() if path}
    if options.input:
        return FileShots(call, options.input, files, geometry, reading)
    for name in given_words(reading):
        raise ParameterError(f"{name}= does not apply to a stream; name the file with input=")
    return GatherStream(call, geometry, files)


def _signal_key(index: int, options: QcOptions) -> str:
    """What messages call a file of signal=."""
    return "signal" if len(options.signal) == 1 else f"file {index + 1} of signal"


def _chosen(items: Iterator[Shot], number: int) -> Shot:
    for count, item in enumerate(items, 1):
        if count == number:
            return item
    raise ParameterError(f"gather={number}, but the input has {count}; count from 1")


@dataclass(frozen=True)
class _Job:
    options: QcOptions
    chains: list[list[Separator]]
    checked_in: float | None = None
    """The metres in the input's unit, if its geometry is to be checked."""

    @property
    def names(self) -> list[str]:
        options = self.options
        names = options.names or options.chains or [Path(path).stem for path in options.signal]
        return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, 1)]

    @property
    def cone(self) -> Cone | None:
        return (self.options.cone[0], self.options.cone[1]) if self.options.cone else None

    def input(self, item: Shot) -> Gather:
        """The gather without its results, which no separator may see."""
        return with_velocity(
            replace(item.gather.without_auxiliaries(), companions={}), CommonOptions()
        )

    def stored(self, item: Shot, index: int) -> Array:
        stored = item.gather.companions[_signal_key(index, self.options)]
        return item.gather.with_samples(stored).without_auxiliaries().samples

    def result(self, item: Shot, index: int, gathers_before: int = 0) -> "_Result":
        chain = RepeatedChain(self.chains[index] if self.chains else [])
        signal = self.stored(item, index) if self.options.signal else chain(self.input(item))
        every = self.options.inject
        is_due = bool(self.chains and every and gathers_before % every == 0)
        confidence = item.gather.companions.get("confidence", chain.confidence)
        if self.options.confidence and confidence is not None:
            require_confidence(confidence, self.options.confidence)
        return _Result(
            signal, chain if is_due else None, {"estimates": chain.estimates}, confidence
        )

    def __call__(self, task: tuple[int, Shot, Array | None]) -> "_Examined":
        index, item, lent = task
        gather, sources, scaled = self.input(item), item.placement.sources, _with_scale(item)
        evidence = check.examine(scaled, self.checked_in) if self.checked_in else None
        try:
            require_finite(item.gather)
            result = self.result(item, 0, index)
        except DataError as error:
            warn(f"gather {item.name} is left out: {error}")
            return _Examined(Record.failed(item.name, str(error)), (gather.samples,) * 2, evidence)
        record = examine(
            item.name,
            gather,
            result.signal,
            item.headers,
            result.rerun,
            exact=not self.options.signal,
            cone=self.cone,
            source=None if sources is None else np.median(sources, axis=0),
            truth=item.gather.companions.get("ref"),
            details=result.details | {"traces": bad_channels(scaled)},
            scale=scaled.gather.scale,
            confidence=result.confidence,
            lent=lent,
        )
        return _Examined(record, (gather.samples, result.signal), evidence)


def _with_scale(item: Shot) -> Shot:
    """Three checks need it, so it is measured once; unless each component has its own."""
    gather = item.gather
    if len(found := list(pieces(gather, whole_shot=True))) > 1 or not found:
        return item
    if not (found[0].gather.live.any() and np.isfinite(found[0].gather.samples).all()):
        return item
    return replace(item, gather=replace(gather, scale=scale_of(found[0].gather)))


@dataclass(frozen=True, eq=False)
class _Examined:
    record: Record
    traces: tuple[Array, ...]
    """The input's and the result's."""
    evidence: check.Evidence | None


@dataclass(frozen=True, eq=False)
class _Result:
    signal: Array
    rerun: Rerun | None
    """How to run its chain again, if the injection test is due."""
    details: dict[str, Any]
    confidence: Array | None


def _compared(job: _Job, item: Shot, subject: Subject) -> Comparison:
    try:
        require_finite(item.gather)
        examination = Examination.of(job.input(item), job.cone)
        if examination is None:
            raise DataError("no seismic trace is live; choose another with gather=")
        truth, exact = item.gather.companions.get("ref"), not job.options.signal
        results = {}
        for index, name in enumerate(job.names):
            result = job.result(item, index)
            found = examination.assess(result.signal, result.rerun, exact, truth, result.confidence)
            results[name] = replace(found, details={**found.details, **result.details})
    except DataError as error:
        raise DataError(f"gather {item.name}: {error}") from None
    subjects, start = {}, 0
    for name, chain in zip(job.names, job.chains or itertools.repeat([])):
        own = slice(start, start := start + len(chain))
        subjects[name] = replace(
            subject, parameters=subject.parameters[own], units=subject.units[own]
        )
    return Comparison(item.name, examination, results, bad_channels(item), subjects)


class _Spool:
    """Records and traces in a temporary file, since a pipe cannot be read twice."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._entries: list[tuple[int, int, tuple[int, ...]]] = []

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, record: Record, *traces: Array) -> None:
        content = record.to_bytes()
        both = np.array(traces, np.float32)
        self._entries.append((self._file.seek(0, os.SEEK_END), len(content), both.shape))
        self._file.write(content)
        self._file.write(both.data)

    @property
    def nbytes(self) -> int:
        return self._file.seek(0, os.SEEK_END)

    def has_traces(self, index: int) -> bool:
        return len(self._entries[index][2]) > 1

    def record(self, index: int) -> Record:
        start, length, _ = self._entries[index]
        self._file.seek(start)
        return Record.from_bytes(self._file.read(length))

    def traces(self, index: int) -> tuple[Array, Array]:
        start, length, shape = self._entries[index]
        self._file.seek(start + length)
        data, signal = np.frombuffer(self._file.read(4 * math.prod(shape)), np.float32).reshape(
            shape
        )
        return data, signal


@contextmanager
def _examined(
    call: Call, job: _Job, items: Iterable[Shot], shots: Shots, subject: Subject
) -> Iterator[SurveyQuality]:
    """Measure every gather. Their records and traces can be read until the block ends."""
    options = job.options
    if isinstance(shots, FileShots) and options.verify and shots.is_by_shot:
        job = replace(job, checked_in=shots.metres_per_unit)
    files = shots if isinstance(shots, FileShots) and options.signal else None

    def traces_of(index: int) -> tuple[Array, Array]:
        if not files or spool.has_traces(index):
            return spool.traces(index)
        item = files[index]
        return job.input(item).samples, job.stored(item, 0)

    with (
        tempfile.TemporaryFile(dir=spool_folder(call.datapath)) as file,
        closing(Progress(call.program, shots.ntraces)) as progress,
    ):
        spool, picks = _Spool(file), RunningPicks()
        tasks = ((index, item, picks(job.input(item))) for index, item in enumerate(items))

        def evidence() -> Iterator[check.Evidence]:
            """Every gather is examined and stored as this is read."""
            for done in map_in_order(job, tasks, options.jobs):
                is_full = files and spool.nbytes > _MOST_SPOOLED
                spool.add(done.record, *(() if is_full else done.traces))
                progress.advance(len(done.traces[0]))
                if done.evidence:
                    yield done.evidence

        doubts = check.doubts_of(check.compare_in_turn(evidence(), shots.metres_per_unit))
        yield SurveyQuality(len(spool), spool.record, traces_of, doubts, subject)
