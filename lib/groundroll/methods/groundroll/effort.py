"""How many stages of the fit each part of a tile gets.

The first is enough to show where there is no noise, and nothing need be refined there.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.expectation import Beliefs, Expectation
from groundroll.methods.groundroll.features import Features, of_data
from groundroll.methods.groundroll.fit import Fit, Stage
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.stages import stages
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import window_power

_QUIET = 0.05  # Of the signal's power. A window with less noise than this holds none.
_MARGIN = 4  # Frames after the last noisy one, which the network looks at to judge it.
_WORTH_CUTTING = 0.7  # Of the frames. The early ones start again, so more would save nothing.


def last_stage(line: Line, count: int, removes_random: bool) -> Stage:
    """Of ``count`` stages, where there is noise. Random noise leaves no part quiet."""
    features = of_data(line, bands := Bands.of(line))
    later = stages(bands, features, count=count)
    first, fit = next(later)
    if fit is None:
        return first
    noisy = np.flatnonzero(noisy_frames(line, first, fit.expected_noise) | removes_random)
    if not len(noisy):
        return first
    if (end := noisy[-1] + 1 + _MARGIN) > _WORTH_CUTTING * line.cells.shape[1]:
        del first, fit, features  # Large, on a long line.
        return _last(later)
    early = Features(features.channels[..., :end, :], features.dips[..., :end, :])
    return _continued(_last(stages(bands.first_frames(end), early, count=count)), first)


def noisy_frames(line: Line, stage: Stage, noise: Array) -> Array:
    """For each frame, whether any trace has noise that matters."""
    removed, kept = (smooth(window_power(x), 3) for x in (noise, stage.cells - noise))
    signal = kept + line.level.spectrum.sum(axis=1)
    return np.asarray((removed * line.coverage >= _QUIET * signal).any(axis=0))


def _last(found: Iterator[tuple[Stage, Fit | None]]) -> Stage:
    """A loop's variables would keep each stage in memory while the next is made."""
    return next(filter(lambda pair: pair[1] is None, found))[0]


def _continued(early: Stage, whole: Stage) -> Stage:
    """A stage of the first frames, with the later ones from a stage of them all."""
    end = early.cells.shape[1]

    def joined(own: Array, other: Array) -> Array:
        frames = 1 if own.ndim == 2 else own.ndim - 2
        return np.concatenate([own, np.split(other, [end], frames)[1]], frames)

    expectation, beliefs = (
        map(joined, vars(own).values(), vars(other).values())
        for own, other in ((early.expectation, whole.expectation), (early.beliefs, whole.beliefs))
    )
    return replace(
        whole,
        expectation=Expectation(*expectation),
        beliefs=Beliefs(*beliefs),
        cells=joined(early.cells, whole.cells),
        steering=joined(early.steering, np.ones_like(whole.cells)),
        quiet=joined(early.quiet, whole.quiet),
        local=joined(early.local, whole.local),
    )
