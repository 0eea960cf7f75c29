"""One tile's noise: the last stage's solve, with the user's strength and any outside help."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from groundroll.analysis.statics import Alignment
from groundroll.gather import Array
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.ends import with_ends
from groundroll.methods.groundroll.expectation import Expectation, with_reach, with_strength
from groundroll.methods.groundroll.features import of_data
from groundroll.methods.groundroll.fit import Fit, Stage
from groundroll.methods.groundroll.horizontals import refine_noise
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.network import STAGES
from groundroll.methods.groundroll.prior import matched, narrowed
from groundroll.methods.groundroll.stages import stages
from groundroll.methods.groundroll.support import Support
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, power

_STRENGTH_POWER = 4.5  # The noise's variances are multiplied by strength to this power.
# Least error alone would leave a shadow in the cone, so reflections that were found are carried
# this many times as far under the noise.
_REACH = 3.0
# Below this band, in Hz, noise from the side is flat too. There they are carried only if this share
# of the traces shows them clean: with under so many times the signal's power, and little stretch.
_REACH_BAND, _CLEAN_SHARE, _CLEAN, _UNSTRETCHED = (20.0, 32.0), (0.1, 0.3), 3.0, 0.6
FLAT_TRACES = 3.5  # Noise that survives a mean over so many is flat enough to be mistaken.
_FAINT = (0.05, 0.2)  # Of that signal's power: too little noise to remove, and enough.
_FLAT_SHARE = (0.4, 0.6)  # Of the removed power: what noise may have, and what reflections do.
_LOWEST = 5  # Of the frequencies that count there: about 20 Hz.
_COMPARED = (3.0, 0.5)  # Traces and frames over which it is judged.
_QUIET = 0.05  # Of the signal's power. A tile with no window of more noise than this holds none.


@dataclass(frozen=True)
class Estimate:
    panels: dict[str, Array]
    """The "noise", and of these the ones that were asked for: "confidence"; "doubt", which is 1
    where no reflections were found; and "flat noise", the part that is flat along the line, less
    what was given back."""
    found: float
    """The share of the tile in which reflections were found."""
    is_quiet: bool


def estimate_tile(
    alignment: Alignment,
    options: GroundrollOptions,
    horizontals: Sequence[Array] = (),
    wanted: Collection[str] = (),
    first_stage_only: bool = False,
) -> Estimate:
    """The alignment's gather is part of one line, in standard units, with its longer side last."""
    gather = alignment.gather
    line = Line(alignment, gather.recorded, covers_top=options.random)
    if not options.random:
        line.drop_quiet_top()
    stage = _nth_stage(line, 0 if first_stage_only else STAGES - 1)
    support, expectation = Support(line, stage), stage.expectation
    if not options.random:
        expectation = with_reach(expectation, _reach(support))
    expectation = with_strength(expectation, options.strength**_STRENGTH_POWER, options.random)

    fit, kept = stage.fit(expectation), expectation.kept
    if (prior := gather.companions.get("prior")) is not None and prior.any():
        prior = prior * gather.recorded
        fit, kept, support = _fit_given(prior, support, expectation, fit.noise(kept))
    noise = refine_noise(line, fit, kept, horizontals) if horizontals else fit.noise(kept)
    left = np.zeros((1, 1, 1), np.float32)
    if not options.random:
        noise = _worth_removing(fit, noise) * _unlike_reflections(noise) * noise
        noise = noise - (left := support.given_back(noise))

    samples = line.restore(noise * stage.unsteering)
    panels = {"noise": with_ends(samples, line.restore(line.cells), gather.samples)}
    if "flat noise" in wanted:
        panels["flat noise"] = line.restore((_flat_part(noise + left) - left) * stage.unsteering)
    for name in {"confidence", "doubt"}.intersection(wanted):
        panels[name] = line.by_sample(getattr(support, name))
    return Estimate(panels, support.found, _is_quiet(line, stage, noise))


def _nth_stage(line: Line, index: int) -> Stage:
    bands = Bands.of(line)
    return next(islice(stages(bands, of_data(line, bands)), index, None))[0]


def _reach(support: Support) -> Array:
    """How many times as far as least error would, reflections are carried under the noise."""
    stage, line = support.stage, support.line
    expected = line.level.spectrum * stage.bands.by_frequency(np.exp(stage.beliefs.level))
    is_clean = power(stage.cells).sum(axis=2) < _CLEAN * expected.sum(axis=2)
    is_seen = line.coverage * (line.slopes > _UNSTRETCHED)
    clean_share = (is_clean * is_seen).sum(axis=0) / (is_seen.sum(axis=0) + 1)
    is_high = ramp(stage.bands.band_frequencies, *_REACH_BAND)
    from_clean = np.maximum(ramp(clean_share, *_CLEAN_SHARE)[:, None], is_high)
    return np.asarray(_REACH ** ((1 - support.doubt)[..., None] * from_clean), np.float32)


def _flat_part(noise: Array) -> Array:
    """A mean along the line. Past its ends lie zeros, or an end trace's noise would stay."""
    margin = int(3 * FLAT_TRACES)
    return smooth(np.pad(noise, ((margin, margin), (0, 0), (0, 0))), FLAT_TRACES)[margin:-margin]


def _worth_removing(fit: Fit, noise: Array) -> Array:
    """0 in windows where faint noise lies among stronger signal that is not flat.

    The two cannot be parted well, so taking the noise out would cost more than it gains.
    """
    unflat = fit.stage.cells - noise - fit.parts[0]
    removed, kept = (smooth(power(cells).sum(axis=2), 1) for cells in (noise, unflat))
    return ramp(removed / (kept + TINY), *_FAINT)[..., None]


def _unlike_reflections(noise: Array) -> Array:
    """0 in windows where what would be removed is mostly flat, and in the reflections' band.

    Where reflections are far stronger on the near traces, the network may take them for a cone.
    """
    flat = power(smooth(noise[..., _LOWEST:], _COMPARED[0])).sum(axis=2)
    share = smooth(flat, *_COMPARED) / (smooth(power(noise).sum(axis=2), *_COMPARED) + TINY)
    return 1 - ramp(share, *_FLAT_SHARE)[..., None]


def _is_quiet(line: Line, stage: Stage, noise: Array) -> bool:
    removed, kept = (smooth(power(x).sum(axis=2), 3) for x in (noise, stage.cells - noise))
    return bool((removed * line.coverage < _QUIET * (kept + line.level.spectrum.sum(axis=1))).all())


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
