"""One line's noise: the last stage's solve, with the user's strength and any outside help."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from groundroll.analysis.statics import Alignment
from groundroll.gather import Array
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.ends import with_ends
from groundroll.methods.groundroll.expectation import Expectation, with_reach, with_strength
from groundroll.methods.groundroll.fit import Fit
from groundroll.methods.groundroll.horizontals import refine_noise
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.network import STAGES
from groundroll.methods.groundroll.prior import matched, narrowed
from groundroll.methods.groundroll.stages import stages
from groundroll.methods.groundroll.support import Support
from groundroll.methods.groundroll.weights import trained

_STRENGTH_POWER = 4.5  # The noise's variances are multiplied by strength to this power.
# Least error alone would leave a shadow in the cone, so reflections that were found are carried
# this many times as far under the noise.
_REACH = 6.0


@dataclass(frozen=True)
class Estimate:
    noise: Array
    found: float
    """The share of the line in which reflections were found."""
    confidence: Array | None
    """For each sample, if it was asked for."""


def estimate_line(
    alignment: Alignment,
    options: GroundrollOptions,
    horizontals: Sequence[Array] = (),
    wants_confidence: bool = False,
) -> Estimate:
    """The alignment's gather is one receiver line in standard units, with its longer side last."""
    gather = alignment.gather
    line = Line(alignment, gather.recorded, covers_top=options.random)
    stage, _ = next(islice(stages(line, trained()), STAGES - 1, None))
    support, expectation = Support(stage), stage.expectation
    if not options.random:
        expectation = with_reach(expectation, (_REACH ** (1 - support.doubt))[..., None])
    expectation = with_strength(expectation, options.strength**_STRENGTH_POWER, options.random)

    fit, kept = stage.fit(expectation), expectation.kept
    if (prior := gather.companions.get("prior")) is not None and prior.any():
        prior = prior * gather.recorded
        fit, kept, support = _fit_given(prior, support, expectation, fit.noise(kept))
    noise = refine_noise(fit, kept, horizontals) if horizontals else fit.noise(kept)
    if not options.random:
        noise = noise - support.given_back(noise)

    samples = line.restore(noise * stage.steering.conj())
    samples = with_ends(samples, line.restore(line.cells), gather.samples)
    confidence = line.by_sample(support.confidence) if wants_confidence else None
    return Estimate(samples, support.found, confidence)


def _fit_given(
    prior: Array, support: Support, expectation: Expectation, noise: Array
) -> tuple[Fit, Array, Support]:
    """The last fit again, of what the prior leaves. ``noise`` is the fit's without it."""
    stage = support.stage
    cells = stage.bands.line.cells_of(prior) * stage.steering
    cells, unexplained, support = matched(cells, stage.cells - noise, noise, support)
    unexplained = np.maximum(stage.bands.mean(unexplained), np.float32(1e-3))
    amplitudes, steps, kept = narrowed(
        expectation.amplitudes, expectation.steps, expectation.kept, unexplained
    )
    rest = replace(stage, cells=stage.cells - cells)
    fit = rest.fit(replace(expectation, amplitudes=amplitudes, steps=steps))
    return fit, kept, support
