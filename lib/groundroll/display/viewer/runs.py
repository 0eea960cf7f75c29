"""Separations in a worker process, which reports its progress and can be stopped."""

import os
import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from multiprocessing.shared_memory import ShareableList
from typing import Any

import numpy as np

from groundroll.display.viewer.shots import Shots
from groundroll.errors import describe
from groundroll.gather import Array
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.masks.pretrained import ModelError
from groundroll.methods.chain import parse_chain
from groundroll.pool import Done, WorkerLost
from groundroll.pool.local import LocalPool
from groundroll.reading.forms import Form
from groundroll.reading.index import Entry
from groundroll.reading.resolver import Resolver
from groundroll.separator.arrange import pieces
from groundroll.separator.method import Context

Key = tuple[Shots, int, str]
"""The input under one geometry, a shot's place in it, and a chain's text."""

_KEPT_BYTES = 512 * 2**20
_MOST_KEPT = 4096
# Seconds. A new worker takes about this long to load the numerics again.
_TIME_TO_STOP = 2.0
# Seconds after which a page that has stopped asking is taken to be closed.
_PAGE_SILENCE = 15.0
_SHARE, _STOP = 0, 1  # Places in the memory that the worker shares.
_TYPE_THE_SPREAD = (
    "the input has no usable offsets. Under Geometry, type dx and x0; or dx, near and split for a "
    "spread with a gap at the source. Or start sfgrview with SPS files or station tables"
)


@dataclass(frozen=True, eq=False)
class Run:
    signal: Array | None = None
    """As sfgrbatch would store it, in the file's order."""
    estimates: Sequence[Mapping[tuple[int, int], Mapping[str, Any]]] = ()
    """For each stage, by line and component."""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    error: str = ""
    confidence: Array | None = None
    """The least that any stage has, if one gives it."""

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.signal, self.confidence) if part is not None)


class _Stopped(Exception):
    """Nobody wants this result any more."""


@cache
def _set_up_worker() -> None:
    os.environ["HF_HUB_OFFLINE"] = "1"  # The viewer loads nothing from the network.
    if hasattr(os, "nice"):  # Where cores are few, the page comes first.
        os.nice(5)


@dataclass(frozen=True)
class _Work:
    resolver: Resolver
    form: Form
    signals: ShareableList = field(repr=False)

    def __call__(self, task: tuple[Entry, str]) -> Run:
        _set_up_worker()
        entry, text = task
        began = time.monotonic()
        traces = self.resolver.source.read(entry.traces)
        gather = self.resolver.shot(entry, traces).gather.without_auxiliaries()
        chain = parse_chain(text, self.resolver.metres_per_unit)
        estimates, touched = [], np.zeros(gather.ntraces, bool)
        confidences: list[Array] = []
        for number, stage in enumerate(chain):
            count = sum(1 for _ in pieces(gather, stage.takes_whole_shot))
            progress = _Progress(self.signals, number / len(chain), 1 / len(chain), count)
            wanted = frozenset({"confidence"})
            result = stage(gather, Context(gather=entry.name, progress=progress, wanted=wanted))
            confidences += result.panels.values()
            gather = gather.with_samples(result.signal)
            touched |= result.noise.any(axis=1)
            estimates.append({(f.line, f.component): f.estimates for f in result.findings})
        signal = np.where(touched[:, None], gather.samples, traces.samples)
        stored = self.form.samples(self.form.signal_rows(traces, signal))
        confidence = np.min(confidences, axis=0).astype(np.float16) if confidences else None
        return Run(stored, estimates, time.monotonic() - began, confidence=confidence)


@dataclass
class _Progress:
    """Of one stage. A method counts afresh on each receiver line."""

    signals: ShareableList
    start: float
    span: float
    lines: int
    _line: int = 0
    _last: float = 0.0

    def __call__(self, done: int, total: int) -> None:
        if self.signals[_STOP]:
            raise _Stopped
        share = min(done / max(total, 1), 1.0)
        self._line += share < self._last
        self._last = share
        within = min((self._line + share) / max(self.lines, 1), 1.0)
        self.signals[_SHARE] = self.start + self.span * within


class Runner:
    """Works through what the open pages want, and keeps the latest results.

    Nothing here waits: call ``step`` often.
    """

    def __init__(self) -> None:
        self._signals: ShareableList = ShareableList([0.0, False])
        self._work: _Work | None = None
        self._pool = LocalPool(1)
        self._wanted: dict[str, tuple[float, list[Key]]] = {}
        self._runs: OrderedDict[Key, Run] = OrderedDict()
        self._running: Key | None = None
        self._unwanted_since: float | None = None
        self.started = 0
        """How many separations have been begun."""

    def want(self, page: str, keys: list[Key], retry: bool = False) -> None:
        """In order of urgency, and in place of what this page wanted before."""
        self._wanted[page] = time.monotonic(), keys
        for key in filter(self._runs.__contains__, keys):
            self._runs.move_to_end(key)
            if retry and self._runs[key].error:
                del self._runs[key]
        self.step()

    def forget(self, page: str) -> None:
        """Of a page that has been reloaded."""
        self._wanted.pop(page, None)

    def cancel(self, keys: list[Key]) -> None:
        """Whoever wanted them. A closed page cannot object; an open one asks again."""
        for page, (asked, wanted) in self._wanted.items():
            self._wanted[page] = asked, [key for key in wanted if key not in keys]
        self.step()

    def result(self, key: Key) -> Run | None:
        return self._runs.get(key)

    def progress(self, key: Key) -> float | None:
        """From 0 to 1, or None unless it is running."""
        return self._signals[_SHARE] if key == self._running else None

    def step(self) -> None:
        now = time.monotonic()
        self._wanted = {
            p: item for p, item in self._wanted.items() if item[0] > now - _PAGE_SILENCE
        }
        if self._pool.has_done():
            self._keep(*self._pool.next_done())
            self._running = None
        wanted = [key for _, keys in self._wanted.values() for key in keys if key not in self._runs]
        if self._running:
            is_wanted = self._running in wanted
            self._signals[_STOP] = not is_wanted
            self._unwanted_since = None if is_wanted else self._unwanted_since or now
            if self._unwanted_since and now > self._unwanted_since + _TIME_TO_STOP:
                self._pool.abandon()
                self._running = None
        if wanted and not self._running:
            self._running, self._unwanted_since = wanted[0], None
            self._signals[_SHARE], self._signals[_STOP] = 0.0, False
            shots, number, chain = wanted[0]
            if self._work is None or self._work.resolver is not shots.survey.resolver:
                self._work = _Work(shots.survey.resolver, shots.form, self._signals)
            self._pool.submit(self._work, (shots.survey.index[number], chain), wanted[0])
            self.started += 1

    def close(self) -> None:
        self._pool.close()
        self._signals.shm.close()
        self._signals.shm.unlink()

    def _keep(self, key: Key, done: Done) -> None:
        if isinstance(done.error, _Stopped):
            return
        if done.error:
            self._runs[key] = Run(warnings=done.warnings, error=_reason(done.error))
        else:
            self._runs[key] = replace(done.result, warnings=done.warnings)
        wanted = {key for _, keys in self._wanted.values() for key in keys}
        size = sum(run.nbytes for run in self._runs.values())
        for old in [old for old in self._runs if old not in wanted]:
            if size <= _KEPT_BYTES and len(self._runs) <= _MOST_KEPT:
                break
            size -= self._runs.pop(old).nbytes


def _reason(error: Exception) -> str:
    if isinstance(error, WorkerLost):
        return "the separation died, perhaps for lack of memory"
    if isinstance(error, ModelError):
        return f"{error}. The viewer downloads nothing: run sflvmlra once to fetch a model"
    return describe(error).replace(NO_OFFSETS, _TYPE_THE_SPREAD)
