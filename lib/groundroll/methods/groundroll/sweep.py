"""One sweep over a shot's lines: each tile is aligned and fitted, outwards from the source."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.aligner import Aligner
from groundroll.methods.groundroll.estimator import Estimate, estimate_tile
from groundroll.methods.groundroll.memory import Memory
from groundroll.separator.arrange import horizontals_of
from groundroll.separator.method import Context

# Noise cannot reach far receivers without passing nearer ones. After so many quiet tiles in a row,
# which takes in both sides of the source, the farther ones are left as they are.
_QUIET_TILES = 2


@dataclass(frozen=True)
class Swept:
    panels: dict[str, Array]
    """Those of ``Estimate``, for the whole shot."""
    found: dict[int, float]
    """For each tile that was fitted, by its number."""
    memories: dict[int, Memory]

    @property
    def mean_found(self) -> float:
        return float(np.mean(list(self.found.values())))


@dataclass(frozen=True)
class Sweep:
    aligner: Aligner
    options: GroundrollOptions
    wanted: Collection[str]
    memories: dict[int, Memory] = field(default_factory=dict)
    """Of an earlier sweep."""
    is_glance: bool = False

    def run(self, context: Context | None = None) -> Swept:
        context = context or Context()
        shot, tiles, found, memories = self.aligner.shot, self.aligner.tiles, {}, {}
        panels: dict[str, Array] = defaultdict(lambda: np.zeros_like(shot.samples))
        self.aligner.of(0)
        with ThreadPoolExecutor(context.threads) as pool:
            for number, estimate in self._outwards(pool.map if context.threads > 1 else map):
                context.progress(number, len(tiles))
                for name, values in estimate.panels.items():
                    panels[name][tiles[number].traces] += tiles[number].weights * values
                if "noise" in estimate.panels:
                    found[number], memories[number] = estimate.found, estimate.memory
        return Swept(panels, found, memories)

    def _outwards(self, mapped: Any) -> Iterator[tuple[int, Estimate]]:
        """Threads do not change the result: what they fit past the last tile is dropped."""
        quiet, numbers = 0, range(len(self.aligner.tiles))
        for last, estimate in enumerate(mapped(self._fitted, numbers)):
            yield last, estimate
            quiet = quiet + 1 if estimate.is_quiet else 0
            if quiet == _QUIET_TILES and not self.options.random:
                break
        beyond = [
            n for n in numbers[last + 1 :] if "confidence" in self.wanted or self._has_holes(n)
        ]
        yield from zip(beyond, mapped(self._beyond, beyond))

    def _beyond(self, number: int) -> Estimate:
        """A muted burst is still filled. For confidence alone, a glance will do."""
        if self._has_holes(number):
            return self._fitted(number)
        estimate = self._fitted(number, is_glance=True)
        return replace(estimate, panels={"confidence": estimate.panels["confidence"]})

    def _has_holes(self, number: int) -> bool:
        recorded = self.aligner.shot.recorded[self.aligner.tiles[number].traces]
        return bool((np.diff(recorded, axis=1, prepend=False, append=False).sum(axis=1) > 2).any())

    def _fitted(self, number: int, is_glance: bool = False) -> Estimate:
        alignment, traces = self.aligner.for_network(number)
        others = horizontals_of(alignment.gather) if self.options.horizontals else []
        memory = self.memories.get(number)
        is_glance |= self.is_glance
        estimate = estimate_tile(alignment, self.options, others, self.wanted, is_glance, memory)
        way = 1 if traces[0] < traces[-1] else -1
        return replace(estimate, panels={name: x[::way] for name, x in estimate.panels.items()})
