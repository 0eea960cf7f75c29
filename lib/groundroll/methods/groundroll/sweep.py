"""One sweep over a shot's lines: each tile is aligned and fitted, outwards from the source."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundroll.analysis.rough_ground import large_statics
from groundroll.analysis.statics import Alignment, align
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.estimator import Estimate, estimate_tile
from groundroll.methods.groundroll.line import is_backwards, mirrored
from groundroll.methods.groundroll.start import advanced
from groundroll.methods.groundroll.tiles import Tile
from groundroll.separator.arrange import horizontals_of

# Noise cannot reach far receivers without passing nearer ones. After so many quiet tiles in a row,
# which takes in both sides of the source, the farther ones are left as they are.
_QUIET_TILES = 2
_WORSE = 0.7  # Of the nearest tile's semblance. A tile with less may have large statics.

Aligned = dict[int, dict[str, Any]]
"""Each tile's alignment, without its gather."""


@dataclass(frozen=True)
class Swept:
    panels: dict[str, Array]
    """Those of ``Estimate``, for the whole shot."""
    found: float
    aligned: Aligned


@dataclass(frozen=True)
class Sweep:
    shot: Gather
    """In standard units, and with its NMO velocity."""
    tiles: list[Tile]
    options: GroundrollOptions
    wanted: Collection[str]
    aligned: Aligned
    """Those that are known already. The nearest tile's is added."""
    statics: Array | None = None
    """The nearest tile's large statics, if they are known."""
    guide: Array | None = None
    """Cleaner samples to align the tiles on."""

    def run(self, threads: int, progress: Callable[[int, int], None]) -> Swept:
        panels: dict[str, Array] = defaultdict(lambda: np.zeros_like(self.shot.samples))
        found, aligned = [], {}
        self.aligned[0] = _stored(self._alignment(0)[0])
        with ThreadPoolExecutor(threads) as pool:
            for number, alignment, estimate in self._outwards(pool, threads):
                progress(number, len(self.tiles))
                tile = self.tiles[number]
                for name, values in estimate.panels.items():
                    panels[name][tile.traces] += tile.weights * values
                if "noise" in estimate.panels:
                    found.append(estimate.found)
                    aligned[number] = _stored(alignment)
        return Swept(panels, float(np.mean(found)), aligned)

    def _outwards(
        self, pool: ThreadPoolExecutor, threads: int
    ) -> Iterator[tuple[int, Alignment, Estimate]]:
        """The result does not depend on the threads: what they fit past the last tile is dropped."""
        mapped: Any = pool.map if threads > 1 else map
        quiet, numbers = 0, range(len(self.tiles))
        for number, (alignment, estimate) in enumerate(mapped(self._fitted, numbers)):
            yield number, alignment, estimate
            quiet = quiet + 1 if estimate.is_quiet else 0
            if quiet == _QUIET_TILES and not self.options.random:
                break
        beyond = [
            n for n in numbers[number + 1 :] if self._has_holes(n) or "confidence" in self.wanted
        ]
        for number, fitted in zip(beyond, mapped(self._beyond, beyond)):
            yield number, *fitted

    def _beyond(self, number: int) -> tuple[Alignment, Estimate]:
        """A muted burst is still filled. For confidence alone, a glance will do."""
        if self._has_holes(number):
            return self._fitted(number)
        alignment, estimate = self._fitted(number, first_stage_only=True)
        return alignment, replace(estimate, panels={"confidence": estimate.panels["confidence"]})

    def _has_holes(self, number: int) -> bool:
        recorded = self.shot.recorded[self.tiles[number].traces]
        return bool((np.diff(recorded, axis=1, prepend=False, append=False).sum(axis=1) > 2).any())

    def _fitted(self, number: int, first_stage_only: bool = False) -> tuple[Alignment, Estimate]:
        alignment, way = self._alignment(number)
        others = horizontals_of(alignment.gather) if self.options.horizontals else []
        estimate = estimate_tile(alignment, self.options, others, self.wanted, first_stage_only)
        panels = {name: values[way] for name, values in estimate.panels.items()}
        return alignment, replace(estimate, panels=panels)

    def _alignment(self, number: int) -> tuple[Alignment, slice]:
        """That of the tile as the network must see it, and the way that its traces then run."""
        traces = self.tiles[number].traces
        line, way = replace(self.shot.take(traces), lines=None), slice(None)
        if is_backwards(line):
            line, way = mirrored(line), slice(None, None, -1)
        if number in self.aligned:
            return Alignment(line, **self.aligned[number]), way
        guide = line if self.guide is None else line.with_samples(self.guide[traces[way]])
        return replace(self._aligned(guide, number, way), gather=line), way

    def _aligned(self, line: Gather, number: int, way: slice) -> Alignment:
        """Large statics are taken out while the rest is found. The data themselves keep them."""
        velocity, plain = line.velocity, None
        assert velocity is not None
        if not number and self.statics is not None:
            statics = self.statics[way]
        else:
            # The search is slow, so it waits for a sign of rough ground.
            if (nearest := self.aligned.get(0)) and not (
                self.statics is None or self.statics.any()
            ):
                plain = align(line, velocity)
                if plain.semblance > _WORSE * nearest["semblance"]:
                    return plain
            statics = large_statics(line, velocity)
        if plain and not statics.any():
            return plain
        rest = align(advanced(line, statics), velocity)
        return replace(rest, statics=rest.statics + statics)


def _stored(alignment: Alignment) -> dict[str, Any]:
    return {name: part for name, part in vars(alignment).items() if name != "gather"}
