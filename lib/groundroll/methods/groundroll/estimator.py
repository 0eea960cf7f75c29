"""One tile's noise: the last stage's solve, with the user's strength and any outside help."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.statics import Alignment
from groundroll.gather import Array
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.effort import last_stage, noisy_frames
from groundroll.methods.groundroll.ends import with_ends
from groundroll.methods.groundroll.expectation import Expectation, with_reach, with_strength
from groundroll.methods.groundroll.fit import Fit
from groundroll.methods.groundroll.horizontals import refine_noise
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.memory import Memory, recalled, remembered
from groundroll.methods.groundroll.network import STAGES
from groundroll.methods.groundroll.prior import matched, narrowed
from groundroll.methods.groundroll.restraint import (
    reach_of,
    unlike_bright_spot,
    unlike_reflections,
    worth_removing,
)
from groundroll.methods.groundroll.support import Support
from groundroll.operators.gaussian import smooth

_STRENGTH_POWER = 4.5  # The noise's variances are multiplied by strength to this power.
FLAT_TRACES = 3.5  # Noise that survives a mean over so many is flat enough to be mistaken.


@dataclass(frozen=True)
class Estimate:
    panels: dict[str, Array]
    """The "noise", and of these the ones that were asked for: "confidence"; "doubt", which is 1
    where no reflections were found; and "flat noise", the part that is flat along the line, less
    what was given back."""
    found: float
    """The share of the tile in which reflections were found."""
    is_quiet: bool
    memory: Memory
    """Empty, unless "memory" was asked for."""


def estimate_tile(
    alignment: Alignment,
    options: GroundrollOptions,
    horizontals: Sequence[Array] = (),
    wanted: Collection[str] = (),
    is_glance: bool = False,
    memory: Memory | None = None,
) -> Estimate:
    """The alignment's gather is part of one line, in standard units, with its longer side last.

    A glance is the first stage alone. ``memory`` is that of an earlier estimate of the tile.
    """
    gather = alignment.gather
    line = Line(alignment, gather.recorded, covers_top=options.random)
    if not options.random:
        line.drop_quiet_top()
    prior = gather.companions.get("prior")
    prior = prior * gather.recorded if prior is not None and prior.any() else None
    # With no prior the result must be that of the shot alone, to the last bit.
    stage = recalled(line, memory) if memory and prior is not None else None
    stage = stage or last_stage(line, 1 if is_glance else STAGES, options.random)
    support, expectation = Support(line, stage), stage.expectation
    if not options.random:
        expectation = with_reach(expectation, reach_of(support))
    expectation = with_strength(expectation, options.strength**_STRENGTH_POWER, options.random)

    fit, kept = stage.fit(expectation), expectation.kept
    if prior is not None:
        fit, kept, support = _fit_given(prior, support, expectation, fit.noise(kept))
    noise = refine_noise(line, fit, kept, horizontals) if horizontals else fit.noise(kept)
    left = np.zeros((1, 1, 1), np.float32)
    if not options.random:
        noise = worth_removing(fit, noise) * unlike_reflections(line, noise) * noise
        noise *= unlike_bright_spot(line, stage.cells, noise)
        noise = noise - (left := support.given_back(noise))

    samples = line.restore(noise * stage.unsteering)
    panels = {"noise": with_ends(samples, line.restore(line.cells), gather.samples)}
    if "flat noise" in wanted:
        panels["flat noise"] = line.restore((_flat_part(noise + left) - left) * stage.unsteering)
    for name in {"confidence", "doubt"}.intersection(wanted):
        panels[name] = line.by_sample(getattr(support, name))
    memory = remembered(stage, options.random) if "memory" in wanted and not is_glance else {}
    return Estimate(panels, support.found, not noisy_frames(line, stage, noise).any(), memory)


def _flat_part(noise: Array) -> Array:
    """A mean along the line. Past its ends lie zeros, or an end trace's noise would stay."""
    margin = int(3 * FLAT_TRACES)
    return smooth(np.pad(noise, ((margin, margin), (0, 0), (0, 0))), FLAT_TRACES)[margin:-margin]


def _fit_given(
    prior: Array, support: Support, expectation: Expectation, noise: Array
) -> tuple[Fit, Array, Support]:
    """The last fit again, of what the prior leaves. ``noise`` is the fit's without it."""
    stage = support.stage
    cells = support.line.cells_of(prior) * stage.steering
    cells, unexplained, support = matched(cells, stage.cells - noise, noise, support)
    unexplained = np.maximum(stage.bands.mean(unexplained), np.float32(1e-3))
    amplitudes, steps, kept = narrowed(
        expectation.amplitudes, expectation.steps, expectation.kept, unexplained
    )
    rest = replace(stage, cells=stage.cells - cells)
    fit = rest.fit(replace(expectation, amplitudes=amplitudes, steps=steps))
    return fit, kept, support
