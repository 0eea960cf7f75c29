"""What the survey pass keeps in the checkpoint's folder. Each file is written once, and whole."""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

import numpy as np

from groundroll.formats.editable import is_as_written
from groundroll.formats.staging import write_whole
from groundroll.gather import Array
from groundroll.methods.groundroll.line import earliness
from groundroll.multishot.coverage import REACH, Coverage
from groundroll.multishot.cross_spreads import flat_noise
from groundroll.multishot.evidence import support_of
from groundroll.multishot.frames import Frames
from groundroll.multishot.neighbours import neighbours_of
from groundroll.multishot.places import midpoints_of, places_of
from groundroll.multishot.receivers import gather_order
from groundroll.multishot.solving import velocity_knots
from groundroll.multishot.table_names import KINDS
from groundroll.multishot.trace_files import (
    Choice,
    is_whole,
    marked,
    read_traces,
    row_type,
    rows_of,
    samples_in,
    sorted_by,
    write_traces,
)
from groundroll.reading.resolver import Shot
from groundroll.separator.contract import power_of_two

Alignments = dict[str, dict[str, Array]]
"""What sfgroundroll found of a shot, by tile: its velocity, trim statics and last stage."""
Curve = tuple[Array, Array]
"""Times and values."""

LAYOUT = 7
"""The version of these files. Those of another are not taken up."""
# With their pilots, over the typical one. A shot that found reflections, and whose traces have
# less, is misplaced or spoilt, and gets no prior. Less is asked of one that found little.
_LEAST_CORRELATION = 0.6
_BEHIND_FIRST_BREAKS = 2.0  # Times their traveltime. A shot's level is taken from there on.
_LOUDEST_NOISE = 1e9  # Over the signal's peak, so that its square still fits single precision.


@dataclass(frozen=True, eq=False)
class Store:
    """A file is named by its kind, and the number of its shot, round or tile.

    By shot, "shot" and "noise" hold the first separation, "fits" its alignments, and "facts" its
    level, support and velocity. "round" holds corrections. By tile of midpoints, "near" holds each
    trace's neighbours, and "model" its model and evidence. "addition" holds a tile of receivers.
    """

    stem: Path
    coverage: Coverage
    frames: Frames
    tiles: Array
    receiver_tiles: Array
    tile_of_receiver: Array
    staticsign: int
    is_crossed: bool
    """Whether the survey has cross-spreads. Its "noise" is then only what is flat in each shot."""

    def path(self, kind: str, number: int) -> Path:
        return Path(self._name(kind, number))

    def _name(self, kind: str, number: int) -> str:
        return f"{self.stem}-{kind}-{number}"

    def cut_files(self) -> Iterator[Path]:
        """Those of its files that are not whole."""
        for path in sorted(self.stem.parent.glob(f"{self.stem.name}-*")):
            kind = path.name.split("-")[1]
            if kind in KINDS:
                is_cut = not is_as_written(path)
            elif kind in ("facts", "fits", "near", "round"):
                is_cut = not _has_arrays(path)
            else:
                is_cut = not is_whole(path, self._row_type(kind))
            if is_cut:
                yield path

    def save_arrays(self, kind: str, number: int, arrays: Mapping[str, Array]) -> None:
        """As the fields of one record, which is read many times faster than an archive."""
        fields = [(name, np.asarray(x).dtype, np.shape(x)) for name, x in arrays.items()]
        np.save(content := io.BytesIO(), np.array(tuple(arrays.values()), fields))
        write_whole(self.path(kind, number), content.getvalue())

    def arrays(self, kind: str, number: int) -> dict[str, Array]:
        return _arrays_in(self.path(kind, number))

    def save_shot(
        self,
        shot: Shot,
        signal: Array,
        noise: Array,
        confidence: Array,
        alignments: Alignments,
        refined: Curve,
    ) -> None:
        """Keep a shot's first separation. ``refined`` is the velocity that flattened it."""
        number, gather = self.coverage.numbers[shot.name], shot.gather
        places = places_of(shot.placement, number, self.staticsign)
        places = places[signal[places["trace"]].any(axis=1)]
        if not (len(places) and alignments and np.isfinite(self.coverage.sources[number, 0])):
            return self.save_nothing(shot.name)
        places["station"] = self.coverage.stations(places)[1]
        places["receiver_tile"] = self.tile_of_receiver[
            places["station"] - len(self.coverage.names)
        ]
        places = places[np.argsort(places["receiver_tile"], kind="stable")]
        frames, traces = self.frames, places["trace"]
        signal, noise, scale = signal[traces], noise[traces], power_of_two(signal[traces])
        reliability = frames.reliability(
            signal / scale,
            np.clip(noise / scale, -_LOUDEST_NOISE, _LOUDEST_NOISE),
            gather.recorded[traces],
        )
        support = support_of(confidence[traces][:, frames.centres])
        rows = rows_of(signal, np.hstack([reliability, support]))
        write_traces(self.path("shot", number), places, [rows])
        picked = next(iter(alignments.values()))["velocity"]
        if self.is_crossed:
            noise = flat_noise(gather, places, noise, picked, self.coverage.spacing)
        write_traces(self.path("noise", number), places, [rows_of(noise)])
        level, sureness = self._level_and_support(places, signal / scale, support)
        knots = velocity_knots(self.coverage, self.frames)
        # The refined curve has few points, so it scales the picked one, which has the detail.
        factors = np.interp(
            knots, refined[0], refined[1] / np.interp(refined[0], gather.times, picked)
        )
        facts = {
            "level": np.array((level + 1e-6) * scale),
            "support": np.array(sureness),
            "velocity": factors * np.interp(knots, gather.times, picked),
        }
        fits = {f"{tile} {k}": v for tile, parts in alignments.items() for k, v in parts.items()}
        self.save_arrays("fits", number, fits)
        self.save_arrays("facts", number, facts)

    def _level_and_support(
        self, places: Array, signal: Array, support: Array
    ) -> tuple[float, float]:
        """A shot's typical amplitude and support, where it found reflections or else may have."""
        frames, scale = self.frames, self.frames.scale
        times = places["start"][:, None] + frames.dt * frames.centres
        is_behind = times * scale.velocity > _BEHIND_FIRST_BREAKS * places["distance"][:, None]
        weights = (support + 0.01) * (is_behind + 1e-3) * earliness(times / scale.time)
        powers = np.average(frames.mean(signal, signal) * frames.time_gain(times) ** 2, 1, weights)
        return float(np.sqrt(np.median(powers))), float(np.average(support, weights=weights))

    def save_nothing(self, name: str) -> None:
        """Mark as seen a shot that failed, or that has nothing to tell the others."""
        self.save_arrays("facts", self.coverage.numbers[name], {})

    def tile_traces(self, tile: int) -> tuple[Array, Array, Array, Array]:
        """The places, samples, reliability and support of a tile's traces, sorted by place."""
        coverage, box = self.coverage, self.tiles[tile]
        places, rows = self._read(
            "shot",
            coverage.meet(box, coverage.boxes),
            lambda found: np.flatnonzero(coverage.beyond(box, midpoints_of(found)) <= REACH),
        )
        order = np.lexsort((*places["receiver"].T, *places["source"].T))
        rows = rows.take(order)
        reliability, support = np.hsplit(rows["weights"].astype(np.float32), 2)
        return places[order], samples_in(rows), reliability, support

    def neighbours(self, tile: int, places: Array) -> Array:
        """The ``neighbours_of`` a tile's traces. The search is slow, and is made only once."""
        if not self.path("near", tile).exists():
            near = neighbours_of(places, self.coverage).astype(np.min_scalar_type(len(places)))
            self.save_arrays("near", tile, {"near": near})
        return self.arrays("near", tile)["near"].astype(np.intp)

    def receiver_traces(self, tile: int) -> tuple[Array, Array, Array, Array] | None:
        """The places, first signal and noise, and model of a tile's receiver gathers, if any."""
        coverage, box = self.coverage, self.receiver_tiles[tile]
        shots, own = coverage.meet(box, coverage.spreads), sorted_by("receiver_tile", tile)
        places, signal = self._read("shot", shots, own)
        if not len(places):
            return None
        order, noise = gather_order(places, coverage), self._read("noise", shots, own)[1]
        tiles = coverage.meet(self.tiles, coverage.midpoints_received_in(box))
        model = _placed(*self._read("model", tiles, marked("receiver_tile", tile)), places[order])
        return places[order], samples_in(signal[order]), samples_in(noise[order]), model

    def save_model(self, tile: int, places: Array, blocks: Iterable[tuple[Array, Array]]) -> None:
        write_traces(self.path("model", tile), places, starmap(rows_of, blocks))

    def save_addition(self, receiver_tile: int, places: Array, blocks: Iterable[Array]) -> None:
        rows = np.concatenate([np.zeros(0, row_type(self.frames.nsamples)), *map(rows_of, blocks)])
        order = np.argsort(places["shot"], kind="stable")
        write_traces(self.path("addition", receiver_tile), places[order], [rows[order]])

    def prior(self, name: str, ntraces: int) -> tuple[Array, Alignments]:
        """A shot's traces as far as the survey predicts them, and how it was aligned before."""
        coverage, number = self.coverage, self.coverage.numbers[name]
        tiles = coverage.meet(self.tiles, coverage.boxes[number])
        model = self._read("model", tiles, marked("shot", number))
        tiles = coverage.meet(self.receiver_tiles, coverage.spreads[number])
        addition = self._read("addition", tiles, sorted_by("shot", number))
        prior = np.zeros((ntraces, self.frames.nsamples), np.float32)
        facts = self.arrays("facts", number) if self.path("facts", number).exists() else {}
        correlations = np.abs(model[0]["correlation"])
        if len(correlations) and np.median(correlations) > _LEAST_CORRELATION * facts["support"]:
            for places, rows in (model, addition):
                prior[places["trace"]] += samples_in(rows)
            evidence = model[1]["weights"].astype(np.float32)
            shares = np.zeros_like(prior)
            shares[model[0]["trace"]] = self.frames.by_sample(evidence)
            prior *= shares
        alignments: Alignments = {}
        for key, values in (self.arrays("fits", number) if facts else {}).items():
            tile, _, part = key.partition(" ")
            alignments.setdefault(tile, {})[part] = values
        return prior, alignments

    def _read(self, kind: str, is_read: Array, choose: Choice) -> tuple[Array, Array]:
        """The chosen traces' places and rows, from the files that ``is_read`` marks."""
        paths = [self._name(kind, number) for number in np.flatnonzero(is_read).tolist()]
        if kind in ("shot", "noise"):  # A shot that had nothing to tell left none.
            paths = [path for path in paths if os.path.exists(path)]
        return read_traces(paths, self._row_type(kind), choose)

    def _row_type(self, kind: str) -> np.dtype:
        by_frame = {"shot": 2, "model": 1}.get(kind, 0)
        return row_type(self.frames.nsamples, by_frame * len(self.frames.starts))


def _arrays_in(path: Path) -> dict[str, Array]:
    record = np.load(path, max_header_size=sys.maxsize)
    return {name: record[name].copy() for name in record.dtype.names}


def _has_arrays(path: Path) -> bool:
    try:
        np.load(path, "r", max_header_size=sys.maxsize)  # A map needs the whole length, unread.
    except (EOFError, ValueError):
        return False
    return True


def _placed(found: Array, rows: Array, places: Array) -> Array:
    """The samples of ``places``, from rows of those that were ``found``; zeros for the others."""
    keys = [x["shot"].astype(np.int64) << 32 | x["trace"] for x in (places, found)]
    _, wanted, given = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    samples = np.zeros((len(places), rows["samples"].shape[1]), np.float32)
    samples[wanted] = samples_in(rows[given])
    return samples
