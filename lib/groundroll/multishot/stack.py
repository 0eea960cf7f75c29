"""A survey's CMP stack, summed in a scratch file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from groundroll.errors import DataError, ParameterError, warn
from groundroll.gather import Array
from groundroll.multishot.bins import Bins
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.coverage import find_coverage, shot_places
from groundroll.multishot.options import StackOptions
from groundroll.multishot.places import midpoints_of, places_of
from groundroll.multishot.stacking import add_to_stack, stack_means
from groundroll.multishot.tables import read_tables
from groundroll.operators.moveout import Moveout
from groundroll.pool import map_in_order
from groundroll.reading.index import Entry
from groundroll.reading.resolver import Resolver
from groundroll.reading.survey import Survey

_BLOCK_SAMPLES = 2**20


@dataclass(frozen=True)
class Stacked:
    """Some bins of a stack."""

    names: Array
    samples: Array
    folds: Array
    midpoints: Array


class Stack:
    """It has every bin of the survey, so that stacks of different offsets line up.

    ``options`` has lengths in metres.
    """

    def __init__(self, survey: Survey, tables: list[Path], options: StackOptions) -> None:
        if (coverage := find_coverage(survey)) is None:
            raise DataError(
                f"{survey.source.name} has no coordinates, so no midpoints; give tfile=, or place "
                "its traces with sps= rps= xps=, receivers= shots=, or dx= ds="
            )
        given = read_tables(tables, coverage, survey.metres_per_unit)
        if "velocities" not in given and not survey.resolver.options.velocity:
            raise ParameterError(
                "there are no velocities to stack with; give tables= the output of a survey pass "
                "of sfgrbatch, or give velocity="
            )
        self.survey, self.options, self.t0 = survey, options, coverage.t0
        self.corrections = replace(Corrections.none(coverage), **given)
        self.bins = Bins.of_survey(survey, coverage, options.bin or ())
        names, self._shots, is_any_chosen = set(), [], False
        for places in shot_places(survey, range(len(survey))):
            names.update(self.bins.of(places).tolist())
            self._shots.append(places["shot"][0])
            is_any_chosen |= bool(_in_range(places, options).any())
        if not is_any_chosen:
            raise ParameterError("no trace lies between minoffset= and maxoffset=; widen them")
        if missing := len(survey) - len(self._shots):
            warn(f"{missing} of {len(survey)} shots have no coordinates, and are left out")
        self.names = np.sort(list(names))

    def blocks(self, scratch: IO[bytes], advance: Callable[[int], None]) -> Iterator[Stacked]:
        """In the order of ``names``. ``advance`` is told how many more shots are done."""
        survey, count = self.survey, len(self.names)
        # Written out, so that a full disk is an error here, and not a crash in mapped memory.
        for _ in range(count):
            scratch.write(bytes(8 * survey.nsamples))
        scratch.flush()
        sums = np.memmap(scratch, np.float32, "r+", shape=(count, 2, survey.nsamples))
        totals = np.zeros((count, 3))
        work = partial(_flattened, survey.resolver, self.corrections, self.options)
        entries = (survey.index[shot] for shot in self._shots)
        for places, is_live, flat in map_in_order(work, entries, self.options.jobs):
            rows = np.searchsorted(self.names, self.bins.of(places))
            np.add.at(totals, rows, np.c_[midpoints_of(places), np.ones(len(places))])
            chosen = _in_range(places, self.options)
            add_to_stack(np.asarray(sums), rows[chosen], is_live, flat)
            advance(1)
        step = max(_BLOCK_SAMPLES // survey.nsamples, 1)
        for block in (slice(start, start + step) for start in range(0, count, step)):
            folds, midpoints = sums[block, 0].max(axis=1), totals[block, :2] / totals[block, 2:]
            yield Stacked(self.names[block], stack_means(sums[block])[0], folds, midpoints)


def _in_range(places: Array, options: StackOptions) -> Array:
    distances = places["distance"]
    return np.asarray(
        (distances >= options.minoffset) & (distances <= (options.maxoffset or np.inf))
    )


def _flattened(
    resolver: Resolver, corrections: Corrections, options: StackOptions, entry: Entry
) -> tuple[Array, Array, Array]:
    """All of a shot's places; then, of its traces in range, where they count and their samples.

    A zero counts like any other sample, so that the stacks of signal and noise add up.
    """
    shot = resolver.shot(entry)
    places = places_of(shot.placement, entry.number, options.statics * options.staticsign)
    chosen, gather = places[_in_range(places, options)], shot.gather
    samples = gather.samples[chosen["trace"]]
    if not len(chosen):
        return places, samples, samples
    for trace in chosen["trace"][~np.isfinite(samples).all(axis=1)][:1]:
        raise DataError(
            f"trace {trace + 1} of shot {shot.name} has a NaN or infinite sample; mend it, or "
            "leave the shot out with ffid="
        )
    taus = corrections.coverage.t0 + gather.dt * np.arange(gather.nsamples)
    velocity = None if gather.velocity is None else np.interp(taus, gather.times, gather.velocity)
    times = corrections.traveltimes(chosen, taus, velocity)
    moveout = Moveout(times, gather.dt, gather.nsamples, stretch=options.stretch)
    gain = np.maximum(gather.times, 0) ** options.tpow / corrections.gains_of(chosen)[:, None]
    return places, moveout.flat_valid, moveout.flatten(samples * gain)
