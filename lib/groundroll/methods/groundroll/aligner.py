"""Each tile's alignment, with any large statics."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from groundroll.analysis.rough_ground import large_statics
from groundroll.analysis.statics import Alignment, align
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.line import is_backwards, mirrored
from groundroll.methods.groundroll.start import advanced
from groundroll.methods.groundroll.tiles import Tile

PASSES = 3
"""Of the alignment. The fit refines statics itself, so more gain nothing."""
_WORSE = 0.7  # Of the nearest tile's semblance. A tile with less may have large statics.
_FREQUENCIES = (18.0, 41.0)  # Hz: the bounds on the reflections' median.
_FACTORS = (0.6, 1.6)  # On the period. They are bounded, since flat noise stacks too.

Known = dict[int, dict[str, Any]]
"""Alignments without their gathers, by the number of their tile."""


@dataclass(frozen=True)
class Aligner:
    shot: Gather
    """In standard units, and with its NMO velocity."""
    tiles: list[Tile]
    statics: Array | None = None
    """The nearest tile's large statics, if they have been sought."""
    known: Known = field(default_factory=dict)
    guide: Array | None = None
    """Cleaner samples to align the tiles on."""
    consistent: Array | None = None
    """Each trace's static, where a survey has given them all. Only dips are then sought."""
    keeps_scale: bool = False
    """Whether the caller has chosen the units for the network."""
    is_covered: bool = False
    """As in ``Start``. A stack of low frequency may then be the ground roll's own."""

    def of(self, number: int) -> tuple[Alignment, Array]:
        """That of a tile as the network must see it, and the shot's traces in that order.

        Ask for the nearest first, since the others are compared with it.
        """
        traces, statics = self.tiles[number].traces, None if number else self.statics
        line = replace(self.shot.take(traces), lines=None)
        if is_backwards(line):
            line, traces = mirrored(line), traces[::-1]
            statics = None if statics is None else statics[::-1]
        if number not in self.known:
            guide = line if self.guide is None else line.with_samples(self.guide[traces])
            if self.consistent is None:
                found = vars(self._aligned(guide, statics))
            else:
                found = vars(_aligned_after(self.consistent[traces], guide, passes=1))
            if self.is_covered and found["frequency"] < _FREQUENCIES[0]:
                found = found | {"frequency": 0.0}
            self.known[number] = {name: found[name] for name in found.keys() - {"gather"}}
        return Alignment(line, **self.known[number]), traces

    def for_network(self, number: int) -> tuple[Alignment, Array]:
        """The same, in units that put the reflections in the band where the network expects them.

        The scale is that of the first arrivals. Deep reflections may be far lower in frequency, and
        would then pass for ground roll. Where ground roll has set it, they may be far higher.
        """
        alignment, traces = self.of(number)
        if self.keeps_scale or not (frequency := self.known[0]["frequency"]):
            return alignment, traces
        factor = np.clip(np.clip(frequency, *_FREQUENCIES) / frequency, *_FACTORS)
        return alignment.in_longer_units(float(factor)), traces

    def _aligned(self, line: Gather, statics: Array | None) -> Alignment:
        velocity, plain = line.velocity, None
        assert velocity is not None
        if statics is None:
            # The search is slow, so it waits for a sign of rough ground.
            if self.statics is not None and not self.statics.any():
                plain = align(line, velocity, PASSES)
                if plain.semblance > _WORSE * self.known[0]["semblance"]:
                    return plain
            statics = large_statics(line, velocity)
        if plain and not statics.any():
            return plain
        return _aligned_after(statics, line, PASSES)


def _aligned_after(statics: Array, line: Gather, passes: int) -> Alignment:
    """The statics are taken out while the rest is found. The data themselves keep them."""
    assert line.velocity is not None
    rest = align(advanced(line, statics), line.velocity, passes)
    return replace(rest, statics=rest.statics + statics)
