"""What the survey pass keeps in the checkpoint's folder. Each file is written once, and whole."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from groundroll.contract.separator import power_of_two
from groundroll.gather import Array
from groundroll.midpoints.coverage import REACH, Coverage
from groundroll.midpoints.places import PLACE, midpoints_of, places_of
from groundroll.midpoints.receivers import gather_order
from groundroll.midpoints.solving import velocity_knots
from groundroll.midpoints.tile import Frames
from groundroll.reading.files import read_rows
from groundroll.reading.resolver import Shot
from groundroll.survey.checkpoint import write_whole

Alignments = dict[str, dict[str, Array]]
"""As sfgroundroll leaves them, by receiver line."""
Curve = tuple[Array, Array]
"""Times and values."""

_LEAST_AGREEMENT = 0.6  # A shot with less is misplaced or spoilt, and gets no prior.
_PEAK = 2**14  # Half precision then spans 160 dB, and errs by -66 dB of each sample.


@dataclass(frozen=True, eq=False)
class Store:
    """A file of traces holds their places, and then a row for each, to be read singly."""

    stem: Path
    coverage: Coverage
    frames: Frames
    tiles: Array
    receiver_tiles: Array
    staticsign: int

    def path(self, kind: str, number: int) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{kind}-{number}")

    def save_arrays(self, kind: str, number: int, arrays: Mapping[str, Array]) -> None:
        np.savez(content := io.BytesIO(), **arrays)  # type: ignore[arg-type]
        write_whole(self.path(kind, number), content.getvalue())

    def arrays(self, kind: str, number: int) -> dict[str, Array]:
        with np.load(self.path(kind, number)) as stored:
            return dict(stored)

    def save_shot(
        self, shot: Shot, signal: Array, noise: Array, alignments: Alignments, refined: Curve
    ) -> None:
        """A first separation. ``refined`` is the velocity that flattened it."""
        number, gather = self.coverage.numbers[shot.name], shot.gather
        places = places_of(shot.placement, number, self.staticsign)
        places = places[signal[places["trace"]].any(axis=1)]
        if not (len(places) and alignments and np.isfinite(self.coverage.sources[number, 0])):
            return self.save_nothing(shot.name)
        signal, noise, recorded = (x[places["trace"]] for x in (signal, noise, gather.recorded))
        scale = power_of_two(signal)
        weights = self.frames.reliability(
            signal / scale, np.clip(noise / scale, -1e9, 1e9), recorded
        )
        self._save_traces("shot", number, places, [self._rows(signal, weights)])
        self._save_traces("noise", number, places, [self._rows(noise)])
        late = signal[:, gather.nsamples // 3 :].astype(float)
        picked = next(iter(alignments.values()))["velocity"]
        knots = velocity_knots(self.coverage, self.frames)
        factors = np.interp(
            knots, refined[0], refined[1] / np.interp(refined[0], gather.times, picked)
        )
        facts = {
            "level": np.median(np.sqrt(np.mean(late**2, axis=1))) + 1e-6 * scale,
            "velocity": factors * np.interp(knots, gather.times, picked),
        }
        facts |= {f"{line} {k}": v for line, parts in alignments.items() for k, v in parts.items()}
        self.save_arrays("facts", number, facts)

    def save_nothing(self, name: str) -> None:
        """Of a shot that failed, or that has nothing to tell the others."""
        self.save_arrays("facts", self.coverage.numbers[name], {})

    def tile_traces(self, tile: int) -> tuple[Array, Array, Array]:
        """Places, samples and reliability, in an order that the input's has no bearing on."""
        coverage, box = self.coverage, self.tiles[tile]
        places, rows = self._read(
            "shot",
            coverage.meet(box, coverage.boxes),
            lambda found: coverage.beyond(box, midpoints_of(found)) <= REACH,
        )
        order = np.lexsort((*places["receiver"].T, *places["source"].T))
        rows = rows[order]
        return places[order], _samples(rows), rows["weights"].astype(np.float32)

    def receiver_traces(self, tile: int) -> tuple[Array, Array, Array, Array] | None:
        """Places, first signal and noise, and model, gather after gather, if there are any."""
        coverage, box = self.coverage, self.receiver_tiles[tile]
        shots, is_own = coverage.meet(box, coverage.spreads), partial(coverage.is_received_in, box)
        places, noise = self._read("noise", shots, is_own)
        if not len(places):
            return None
        order = gather_order(places, coverage)
        places, noise = places[order], _samples(noise[order])
        tiles = coverage.meet(self.tiles, coverage.midpoints_received_in(box))
        signal, model = (
            _placed(*self._read(kind, files, is_own), places)
            for kind, files in (("shot", shots), ("model", tiles))
        )
        return places, signal, noise, model

    def save_model(self, kind: str, tile: int, places: Array, blocks: Iterable[Array]) -> None:
        """``kind`` is "model" for a tile of midpoints, and "addition" for one of receivers."""
        self._save_traces(kind, tile, places, map(self._rows, blocks))

    def prior(self, name: str, ntraces: int) -> tuple[Array, Alignments]:
        """A shot's traces as the survey foresees them, and how it was aligned before."""
        coverage, number = self.coverage, self.coverage.numbers[name]
        prior = np.zeros((ntraces, self.frames.nsamples), np.float32)
        model, addition = (
            self._read(kind, coverage.meet(tiles, box), lambda found: found["shot"] == number)
            for kind, tiles, box in (
                ("model", self.tiles, coverage.boxes[number]),
                ("addition", self.receiver_tiles, coverage.spreads[number]),
            )
        )
        agreements = np.abs(model[0]["agreement"])
        if len(agreements) and np.median(agreements) > _LEAST_AGREEMENT:
            for places, rows in (model, addition):
                prior[places["trace"]] += _samples(rows)
        alignments: Alignments = {}
        facts = self.arrays("facts", number) if self.path("facts", number).exists() else {}
        for key, values in facts.items():
            if " " in key:
                line, _, part = key.partition(" ")
                alignments.setdefault(line, {})[part] = values
        return prior, alignments

    def _read(
        self, kind: str, is_read: Array, choose: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """The chosen traces' places and rows, from the marked files."""
        places, rows = [np.zeros(0, PLACE)], [np.zeros(0, self._row(weighted=kind == "shot"))]
        for number in np.flatnonzero(is_read).tolist():
            # A shot that had nothing to tell left no traces; a tile always leaves a file.
            if (path := self.path(kind, number)).exists() or kind not in ("shot", "noise"):
                found, start = _places(path)
                places.append(found[chosen := choose(found)])
                rows.append(_rows_at(path, start, rows[0].dtype, chosen))
        return np.concatenate(places), np.concatenate(rows)

    def _row(self, weighted: bool) -> np.dtype:
        sizes = {"samples": self.frames.nsamples, "weights": weighted * len(self.frames.starts)}
        return np.dtype([("scale", "<f8"), *((name, "<f2", (n,)) for name, n in sizes.items())])

    def _rows(self, samples: Array, weights: Array | None = None) -> Array:
        rows = np.zeros(len(samples), self._row(weights is not None))
        rows["scale"] = np.abs(samples).max(axis=1).astype(float) / _PEAK + 1e-300
        rows["samples"] = samples / rows["scale"][:, None]
        rows["weights"] = 0 if weights is None else weights
        return rows

    def _save_traces(self, kind: str, number: int, places: Array, rows: Iterable[Array]) -> None:
        np.save(content := io.BytesIO(), places)
        content.writelines(block.tobytes() for block in rows)
        write_whole(self.path(kind, number), content.getvalue())


def _places(path: Path) -> tuple[Array, int]:
    with open(path, "rb") as file:
        return np.load(file), file.tell()


def _rows_at(path: Path, start: int, row: np.dtype, chosen: Array) -> Array:
    if not chosen.any():
        return np.zeros(0, row)
    return read_rows(path, start, row.itemsize, np.flatnonzero(chosen)).view(row)[:, 0]


def _placed(found: Array, rows: Array, places: Array) -> Array:
    """The samples of ``places``, from rows of those that were ``found``; zeros for the others."""
    keys = (x["shot"].astype(np.int64) << 32 | x["trace"] for x in (places, found))
    _, wanted, given = np.intersect1d(*keys, assume_unique=True, return_indices=True)
    samples = np.zeros((len(places), rows["samples"].shape[1]), np.float32)
    samples[wanted] = _samples(rows[given])
    return samples


def _samples(rows: Array) -> Array:
    return np.asarray(rows["samples"] * rows["scale"][:, None].astype(np.float32))
