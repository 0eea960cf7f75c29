"""The survey pass, up to the last separation: each shot alone, corrections, model and receivers.

Every step leaves its results in the store, where a resumed run finds them. Sums are taken in the
tiles' order, so the number of workers has no bearing on them.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from groundroll.formats.claims import Claims
from groundroll.formats.editable import table_name
from groundroll.formats.staging import write_whole
from groundroll.gather import Array, Scale
from groundroll.multishot import cross_spreads, receivers
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.evidence import LEAST_SUPPORT
from groundroll.multishot.frames import Frames
from groundroll.multishot.model import model_of
from groundroll.multishot.places import PLACE, midpoints_of
from groundroll.multishot.plan import PassPlan
from groundroll.multishot.solving import (
    Residuals,
    first_corrections,
    has_settled,
    improved,
    residuals_of,
)
from groundroll.multishot.store import LAYOUT, Store
from groundroll.multishot.tables import read_tables, table_text
from groundroll.multishot.tile import Tile
from groundroll.operators.gaussian import smooth
from groundroll.pool import Pool
from groundroll.progress import GatherProgress
from groundroll.reading.index import Entry

Result = TypeVar("Result")
SeparateAlone = Callable[[Iterable[Entry]], Iterable[object]]
"""Separates each shot with no prior, saves that in the store, and yields once for each."""

ROUNDS = 4
"""Of solving for corrections, at most. Each moves a static by a third of a period at most."""


class SurveyPass:
    """One run's pass. Its files go in ``folder``, named by ``identity``: all that they depend on.

    ``say`` takes lines for the user, and ``log`` those of progress.
    """

    def __init__(
        self,
        plan: PassPlan,
        folder: Path,
        identity: Mapping[str, Any],
        pool: Pool,
        say: Callable[[str], None],
        log: Callable[[str], None] | None,
    ) -> None:
        self._plan, self._pool, self._say, self._log = plan, pool, say, log
        # A straggler from a discarded run with other parameters cannot write to these names.
        digest = hashlib.sha256(json.dumps([LAYOUT, identity], sort_keys=True).encode())
        self._stem = folder / digest.hexdigest()[:8]
        # The first kernel starts Numba's runtime, which forked workers then need not do.
        smooth(np.zeros(2), 1)

    @property
    def is_begun(self) -> bool:
        return any(self._stem.parent.glob(f"{self._stem.name}-facts-*"))

    def open_store(self, scale: Scale) -> Store:
        """The pass can begin once the survey's scale is known."""
        survey, coverage = self._plan.survey, self._plan.coverage
        self.store = Store(
            self._stem,
            coverage,
            Frames(survey.nsamples, survey.dt, scale),
            coverage.tiles(survey.nsamples),
            *coverage.receiver_tiles(survey.nsamples),
            self._plan.staticsign,
            cross_spreads.has_cross_spreads(coverage, scale),
        )
        return self.store

    def make_priors(
        self, names: Sequence[str], separate_alone: SeparateAlone, tables: dict[str, Path]
    ) -> None:
        """Leave in ``store`` a prior for each of the named shots.

        ``tables`` says where each kind of correction is to be written, and is left saying where
        it was.
        """
        store, coverage = self.store, self.store.coverage
        chosen = np.array([coverage.numbers[name] for name in names])
        # A trial needs only the tiles that its shots reach, and the shots that reach those.
        modelled = self._tiles_meeting(store.tiles, coverage.boxes[chosen])
        received = self._tiles_meeting(store.receiver_tiles, coverage.spreads[chosen])
        near = coverage.boxes[self._shots_meeting(store.tiles[modelled], coverage.boxes)]
        solved = self._tiles_meeting(store.tiles, near) if self._plan.solved else []
        needed = [coverage.midpoints_received_in(tile) for tile in store.receiver_tiles[received]]
        modelled = sorted({*modelled, *self._tiles_meeting(store.tiles, needed)})
        shots = np.union1d(
            self._shots_meeting(store.tiles[modelled + solved], coverage.boxes),
            self._shots_meeting(store.receiver_tiles[received], coverage.spreads),
        )
        if len(shots) > len(chosen):
            self._say(f"the {len(chosen)} chosen shots learn from {len(shots)}")
        self._separate_alone(separate_alone, shots)
        corrections = self._corrections(shots, solved, tables)
        for kind, what, work, tiles in (
            ("model", "model tiles", _model, modelled),
            ("addition", "receiver tiles", _addition, received),
        ):
            todo = [tile for tile in tiles if not store.path(kind, tile).exists()]
            for _ in self._by_tile(what, partial(work, store, corrections), todo):
                pass

    def _tiles_meeting(self, tiles: Array, boxes: Iterable[Array]) -> list[int]:
        is_met = np.zeros(len(tiles), bool)
        for box in boxes:
            is_met |= self.store.coverage.meet(tiles, box)
        return np.flatnonzero(is_met).tolist()

    def _shots_meeting(self, tiles: Array, boxes: Array) -> Array:
        is_met = np.zeros(len(boxes), bool)
        for tile in tiles:
            is_met |= self.store.coverage.meet(tile, boxes)
        return np.flatnonzero(is_met)

    def _separate_alone(self, separate_alone: SeparateAlone, shots: Array) -> None:
        left = [shot for shot in shots if not self.store.path("facts", shot).exists()]
        if done := len(shots) - len(left):
            self._say(f"resuming the survey pass, with {done} of {len(shots)} shots seen")
        entries = (self._plan.survey.index[shot] for shot in left)
        with closing(GatherProgress("first separations", done, len(shots), self._log)) as progress:
            for _ in separate_alone(entries):
                progress.advance(1)

    def _corrections(self, shots: Array, tiles: list[int], paths: dict[str, Path]) -> Corrections:
        """Solve and write the tables. They are read back, so that giving them repeats the run."""
        plan, store, given = self._plan, self.store, self._plan.given
        metres = plan.survey.metres_per_unit
        copies = {kind: store.path(kind, 0) for kind in paths}
        if not all(copy.exists() for copy in copies.values()):
            if (solution := self._solve(shots, tiles)) is None:
                paths.clear()
                return Corrections.none(store.coverage)
            for kind, path in paths.items():
                # It may have been edited since the run was planned.
                paths[kind] = table_name(path, Claims(), "tables")
                content = table_text(kind, solution, metres).encode()
                write_whole(paths[kind], content)
                write_whole(copies[kind], content)
        found = read_tables(list(copies.values()), store.coverage, metres)
        return replace(Corrections.none(store.coverage), **found, **given)

    def _solve(self, shots: Array, tiles: list[int]) -> Corrections | None:
        """Improve the corrections round by round. None if no shot could be separated."""
        store, given = self.store, self._plan.given
        facts = ((shot, store.arrays("facts", shot)) for shot in shots)
        known = [(shot, found["level"], found["velocity"]) for shot, found in facts if found]
        if not known:
            return None
        start = first_corrections(store.coverage, store.frames, *map(np.array, zip(*known)))
        now = replace(start, **given)
        for step in range(1, ROUNDS + 1):
            assert now.velocities
            if not store.path("round", step).exists():
                work = partial(_residuals, store, now)
                residuals = self._by_tile(f"tiles of round {step}", work, tiles)
                new = improved(now, store.frames, filter(None, residuals))
                assert new.velocities
                values = {"statics": new.statics, "gains": new.gains, "v": new.velocities.values}
                store.save_arrays("round", step, values)
            saved = store.arrays("round", step)
            field = replace(now.velocities, values=saved["v"])
            solved = Corrections(store.coverage, saved["statics"], saved["gains"], field)
            before, now = now, replace(solved, **given)
            if has_settled(before, now, store.frames):
                break
        return now

    def _by_tile(
        self, what: str, work: Callable[[int], Result], tiles: list[int]
    ) -> Iterator[Result]:
        with closing(GatherProgress(what, 0, len(tiles), self._log)) as progress:
            for result in self._pool.map(work, tiles):
                progress.advance(1)
                yield result


@cache
def _blas() -> ThreadpoolController:
    """Finding the loaded libraries is slow, so it is done once."""
    return ThreadpoolController().select(user_api="blas")


def _tile(store: Store, corrections: Corrections, number: int, least_support: float) -> Tile | None:
    places, samples, reliability, support = store.tile_traces(number)
    is_owned = store.coverage.beyond(store.tiles[number], midpoints_of(places)) == 0
    if not is_owned.any():
        return None
    support, near = np.maximum(support, least_support), store.neighbours(number, places)
    return Tile(places, samples, reliability, support, near, is_owned, corrections, store.frames)


def _residuals(store: Store, corrections: Corrections, number: int) -> Residuals | None:
    with _blas().limit(limits=1):
        tile = _tile(store, corrections, number, least_support=0)
        return residuals_of(tile) if tile else None


def _model(store: Store, corrections: Corrections, number: int) -> None:
    with _blas().limit(limits=1):
        if tile := _tile(store, corrections, number, LEAST_SUPPORT):
            store.save_model(number, *model_of(tile))
        else:
            store.save_model(number, np.zeros(0, PLACE), [])


def _addition(store: Store, corrections: Corrections, number: int) -> None:
    with _blas().limit(limits=1):
        if traces := store.receiver_traces(number):
            additions = cross_spreads.additions if store.is_crossed else receivers.additions
            store.save_addition(number, traces[0], additions(*traces, corrections, store.frames))
        else:
            store.save_addition(number, np.zeros(0, PLACE), [])
