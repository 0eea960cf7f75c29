"""Separation over an area, where receiver lines are close enough to be read across.

Noise that comes from the side looks flat along a line, and the fit there can only guess how much
of it is a reflection. Across the lines it dips. So the fit along the lines takes away what dips
along them, and leaves what is flat to a fit across them. Only what is flat both ways stays.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.geometry.patch import patch_of
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.aligner import Aligner
from groundroll.methods.groundroll.sweep import Sweep, Swept
from groundroll.methods.groundroll.tiles import tiles_of
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.separator.method import Context

# Standard metres between lines: close enough, and too far apart for a reflection to be followed.
LINE_SPACINGS = (55.0, 80.0)
LINES = (6, 12)  # Too few to show a dip, and enough.
_NEARBY = 10.0  # Lines over which doubt is averaged.
_DOUBT = (0.5, 0.8)  # With less, they vouch for a line that saw nothing itself; with more, not.


@dataclass(frozen=True, eq=False)
class Crosslines:
    order: Array
    """The shot's traces, crossline by crossline."""
    shot: Gather
    """In that order, with each crossline as a line."""
    weight: float
    """How far their fit replaces that along the lines; it falls to 0 as the lines move apart."""

    def noise(self, along: Swept, options: GroundrollOptions, context: Context) -> Array:
        """The shot's noise after a sweep across the lines, given the sweep along them."""
        order, recorded, noise = self.order, self.shot.recorded, along.panels["noise"]
        signal = (self.shot.samples - noise[order]) * recorded
        flat = along.panels["flat noise"][order] * recorded
        shot = self.shot.with_samples(signal + flat)
        if not (tiles := tiles_of(shot)):
            return noise
        sweep = Sweep(Aligner(shot, tiles, guide=signal), options, {"doubt"})
        across = sweep.run(context)
        is_fitted = np.zeros((len(order), 1), "f4")
        for number in across.found:
            is_fitted[tiles[number].traces] += tiles[number].weights
        # Where no line nearby showed reflections, this sweep would draw the flat noise as some.
        doubt = along.panels["doubt"][order]
        for line in shot.line_traces:
            doubt[line] = np.minimum(doubt[line], ramp(smooth(doubt[line], _NEARBY), *_DOUBT))
        trust = (1 - across.panels["doubt"]) * (1 - doubt)
        noise[order] += self.weight * trust * (across.panels["noise"] - is_fitted * flat)
        return noise


def crosslines_of(shot: Gather) -> Crosslines | None:
    """The shot is in standard units. Its grid may be rotated, and have gaps and skids."""
    if (patch := patch_of(shot)) is None:
        return None
    weight = np.interp(patch.spacings[1], LINE_SPACINGS, (1, 0))
    weight *= np.interp(len(shot.line_traces), LINES, (0, 1))
    if not weight:
        return None
    offsets = np.copysign(shot.offsets, patch.across)
    order = np.lexsort((offsets, patch.stations))
    turned = replace(shot, offsets=offsets, lines=patch.stations, companions={})
    return Crosslines(order, turned.take(order), float(weight))
