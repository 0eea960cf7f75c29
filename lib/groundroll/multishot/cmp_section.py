"""The CMP section of a whole survey, for sfgrstack: its bins, and each shot's way into them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Self

import numpy as np

from groundroll.errors import DataError, ParameterError, warn
from groundroll.gather import Array
from groundroll.geometry.receiver_lines import find_lines, line_direction
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.coverage import Coverage, find_coverage, sampled_places, shot_places
from groundroll.multishot.options import StackOptions
from groundroll.multishot.places import line_axes, midpoints_of, places_of
from groundroll.multishot.stack import Flattened, Stack
from groundroll.multishot.tables import read_tables
from groundroll.pool import map_in_order
from groundroll.reading.index import Entry
from groundroll.reading.resolver import Resolver
from groundroll.reading.survey import Survey

_BLOCK_SAMPLES = 2**20  # Of the stack, held in memory at once.


@dataclass(frozen=True, eq=False)
class Bins:
    """Bins along a line, or on a grid that follows a 3-D survey's receiver lines.

    A bin is named by one complex number: its line, plus i times its place along that line. Names
    therefore sort line by line. A 2-D survey has only line 0.
    """

    axes: Array
    """(2, 2): unit vectors along and across the lines, as columns."""
    sizes: Array
    """In metres: along the lines, and for 3-D also across them."""
    phases: Array
    """The middle of bin 0 along each axis, in bins."""

    @classmethod
    def of_survey(cls, survey: Survey, coverage: Coverage, sizes: Sequence[float] = ()) -> Self:
        """Without ``sizes``, bins are half the receiver spacing."""
        sample = sampled_places(survey)
        spread = max((places["receiver"] for places in sample), key=len)
        spread = np.unique(spread, axis=0)
        lines = find_lines(spread)
        if is_3d := np.ptp(lines):
            axes = line_axes(line_direction(spread, lines))
        else:  # The receivers' principal axis, which suits a crooked line too.
            axes = line_axes(np.linalg.eigh(np.cov(coverage.receivers.T))[1][:, -1])
        widths = np.array(sizes or [coverage.spacing / 2] * (2 if is_3d else 1))
        # The circular mean puts regular midpoints in the middles of bins, and not on their edges.
        in_bins = (midpoints_of(np.concatenate(sample)) @ axes)[:, : len(widths)] / widths
        return cls(axes, widths, np.angle(np.exp(2j * np.pi * in_bins).mean(axis=0)) / (2 * np.pi))

    def of(self, places: Array) -> Array:
        """The name of each trace's bin."""
        rotated = (midpoints_of(places) @ self.axes)[:, : len(self.sizes)]
        return np.asarray(np.rint(rotated / self.sizes - self.phases) @ [1j, 1][: len(self.sizes)])

    def position(self, name: complex, axis: int) -> float:
        """Where a bin's middle lies along one of the axes, in metres."""
        return float(((name.imag, name.real)[axis] + self.phases[axis]) * self.sizes[axis])


@dataclass(frozen=True)
class StackedBins:
    """Some consecutive bins of a section, each with its trace, fold and mean midpoint."""

    names: Array
    samples: Array
    folds: Array
    midpoints: Array


class CmpSection:
    """It has every bin of the survey, so that stacks of different offsets line up.

    ``tables`` hold statics, gains and velocities. ``options`` has lengths in metres.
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
        """Of the bins that hold midpoints."""

    def blocks(self, scratch: IO[bytes], advance: Callable[[int], None]) -> Iterator[StackedBins]:
        """Stack the survey in ``scratch``, and yield its bins in the order of ``names``.

        ``advance`` is told how many more shots are done.
        """
        survey, count = self.survey, len(self.names)
        stack = Stack.empty(count, 1, survey.nsamples, scratch)
        totals = np.zeros((count, 3))  # Sums of the midpoints' x and y, and their number.
        work = partial(_flattened, survey.resolver, self.corrections, self.options)
        entries = (survey.index[shot] for shot in self._shots)
        for places, traces in map_in_order(work, entries, self.options.jobs):
            rows = np.searchsorted(self.names, self.bins.of(places))
            np.add.at(totals, rows, np.c_[midpoints_of(places), np.ones(len(places))])
            if traces:
                stack.add(rows[_in_range(places, self.options)], traces)
            advance(1)
        step = max(_BLOCK_SAMPLES // survey.nsamples, 1)
        for block in (slice(start, start + step) for start in range(0, count, step)):
            midpoints = totals[block, :2] / totals[block, 2:]
            yield StackedBins(
                self.names[block], stack.means(block)[0], stack.folds(block), midpoints
            )


def _in_range(places: Array, options: StackOptions) -> Array:
    distances = places["distance"]
    return np.asarray(
        (distances >= options.minoffset) & (distances <= (options.maxoffset or np.inf))
    )


def _flattened(
    resolver: Resolver, corrections: Corrections, options: StackOptions, entry: Entry
) -> tuple[Array, Flattened | None]:
    """All of a shot's places, and its traces within the range of offsets, if there are any.

    A zero counts like any other sample, so that the stacks of signal and noise add up.
    """
    shot = resolver.shot(entry)
    places = places_of(shot.placement, entry.number, options.statics * options.staticsign)
    chosen, gather = places[_in_range(places, options)], shot.gather
    if not len(chosen):
        return places, None
    samples = gather.samples[chosen["trace"]]
    if len(spoilt := chosen["trace"][~np.isfinite(samples).all(axis=1)]):
        raise DataError(
            f"trace {spoilt[0] + 1} of shot {shot.name} has a NaN or infinite sample; mend it, or "
            "leave the shot out with ffid="
        )
    taus = corrections.coverage.t0 + gather.dt * np.arange(gather.nsamples)
    velocity = None if gather.velocity is None else np.interp(taus, gather.times, gather.velocity)
    times = corrections.traveltimes(chosen, taus, velocity)
    gain = np.maximum(gather.times, 0) ** options.tpow / corrections.gains_of(chosen)[:, None]
    return places, Flattened.of([samples * gain], times, gather.dt, stretch=options.stretch)
