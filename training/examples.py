"""From a generated gather to what a step of training takes: its cells, and its known answer."""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.statics import align, normal_moveout
from groundroll.analysis.velocity import pick_at_scale
from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.engine import Tensor
from groundroll.methods.groundroll.features import Features, of_data
from groundroll.methods.groundroll.line import FAINTEST, Line, is_backwards, mirrored
from groundroll.operators.gaussian import smooth
from groundroll.operators.resample import linear_blend
from groundroll.operators.spectra import power
from training.chance import Chance, rms
from training.gathers import Example

HOP, BLOCKS = 64, 8
"""Whatever a line's sampling, the loss takes so many samples from one frame to the next, and
weights them in so many blocks."""
WINDOW_TRACES = 2.5
"""Over which beliefs about a window are judged."""
_MARGIN = 1e-4  # Errors this far below the noise are too small to chase.
_LOG_LEVELS = (-5.0, 5.0)
_FAINT_OUTPUT = 0.02  # Of the signal's power. Continuity in less than this matters little.


@dataclass(frozen=True)
class Answer:
    """Arrays are shaped as those of ``Bands``, after any leading axis."""

    signals: Tensor
    """Cells of: all but source noise; the events alone; and the steep ones."""
    deviation: Tensor
    """What cells were divided by."""
    regions: Tensor
    """Weights on squared errors in each block, which sum to the inverse of S/N: inside the cone,
    outside it, everywhere, and everywhere with random=y."""
    shares: Tensor
    """Weights on products with the signal, and with its steep events, in the cone. They sum to the
    share of each that a panel holds."""
    barren: Tensor
    """Weights on squares where no event is continuous. The faintest that matter sum to 1."""
    presence: Tensor
    level: Tensor
    """What the network should believe; see ``Beliefs``."""
    roughness: Tensor


def prepared(example: Example, chance: Chance) -> tuple[Bands, Features, Answer]:
    example = _mirrored(example) if is_backwards(example.gather) else example
    line = _line(example, chance)
    bands = Bands.of(line)
    return bands, of_data(line, bands), _answer(example, line, bands)


def _answer(example: Example, line: Line, bands: Bands) -> Answer:
    gather = example.gather
    kept, events, steep = map(line.flatten, (example.kept, example.events, example.steep))
    places = np.rint((line.traveltimes - gather.t0) / gather.dt).astype(int)
    places = np.clip(places, 0, gather.nsamples - 1)
    inside, outside, barren = (
        np.take_along_axis(zone, places, 1)
        for zone in (example.inside, example.outside, example.barren)
    )
    # Stretched samples count for less, and the line's gain is undone.
    plain = np.gradient(line.traveltimes, gather.dt, axis=1) * line.known
    plain = (plain / line.gain[places] ** 2).astype(np.float32)
    gained = plain * example.weight[places].astype(np.float32) ** 2
    noise = np.float32(_MARGIN) * (line.flatten(gather.samples) - kept) ** 2
    signal = kept**2 + noise
    usual = np.vdot(gained, signal - np.float32(0.99) * noise) / max(line.known.sum(), 1)

    def relative(weights: Array) -> Array:
        # A region of few samples, or of silence, is measured against the record's usual level.
        least = usual * (0.05 * np.count_nonzero(weights) + 300) + 1e-20
        return np.asarray(weights / np.float32(np.vdot(weights, signal) + least))

    in_cone, everywhere = relative(gained * inside), relative(gained)
    whole = plain / np.float32(np.vdot(plain, signal) + 1e-20)
    regions = [in_cone, relative(gained * outside), (whole + everywhere) / 2, everywhere]
    # Where little of the steep events lies in the cone, their share is mostly chance.
    shares = [in_cone, in_cone / np.float32(np.vdot(in_cone, steep**2) + 0.003)]
    barren = in_cone * barren * (np.mean(inside & barren) > 0.02)
    barren /= np.float32(_FAINT_OUTPUT * np.vdot(barren, signal) + 1e-6)

    signals = np.array([line.spectra.forward(x) / line.deviation for x in (kept, events, steep)])
    coherent, rest, quiet = (
        smooth(powers.sum(axis=-1, keepdims=True), WINDOW_TRACES, 0.4)
        for powers in (power(signals[1]), power(signals[0] - signals[1]), bands.quiet**2)
    )
    local = smooth(power(signals[0]), 1.5, 0.3, 0.7) + np.float32(0.1 * FAINTEST)
    blocks = _in_blocks(line, np.array([*regions, *shares, barren]))
    return Answer(
        signals,
        line.deviation[None],
        blocks[:4],
        blocks[4:6],
        blocks[6],
        coherent / (coherent + rest + 0.03 * quiet),
        np.clip(bands.mean(np.log(local / line.level.spectrum)), *_LOG_LEVELS),
        np.full((1, 1, 1), example.roughness, np.float32),
    )


def _in_blocks(line: Line, weights: Array) -> Array:
    """Weights of flattened samples, as those of the loss's own: (..., frames, BLOCKS).

    A frame has the samples from its middle to the next one's.
    """
    transform = line.spectra.transform
    padding = transform.nframes * transform.hop - weights.shape[-1]
    weights = np.pad(weights, ((0, 0), (0, 0), (0, padding))).reshape(-1, transform.hop)
    members = linear_blend(
        np.arange(BLOCKS) + 0.5, (np.arange(transform.hop) + 0.5) * BLOCKS / transform.hop
    )
    # The loss's inverse transform is longer, and has no factor for the taper's norm.
    factor = HOP**2 / transform.hop * BLOCKS / HOP
    blocks = weights @ (factor * members).astype(np.float32)
    return np.asarray(blocks.reshape(-1, len(line.cells), transform.nframes, BLOCKS))


def _mirrored(example: Example) -> Example:
    names = "kept", "events", "steep", "inside", "outside", "barren"
    panels = {name: getattr(example, name)[::-1] for name in names}
    return replace(example, gather=mirrored(example.gather), **panels)


def _line(example: Example, chance: Chance) -> Line:
    """Flattened as in use: along a pick, or a processor's somewhat wrong velocity."""
    gather = example.gather
    assert gather.velocity is not None
    # Without reflections there is no velocity to know.
    has_none = rms(example.kept) < 1e-3 * rms(gather.samples) or example.barren.mean() > 0.5
    if chance.happens(0.3) or has_none:
        alignment = align(gather, pick_at_scale(gather).at(gather.times))
    else:
        error = chance.field((gather.nsamples,), (0.3 / gather.dt,)) + chance.normal(1)
        error *= chance.scale(0.003, 0.02 + 0.05 * example.roughness)
        if chance.happens(0.05):  # A pick that has followed head waves or multiples.
            error += chance.between(-0.4, 0.8) * np.exp(-gather.times / chance.scale(0.7, 4))
        is_aligned = chance.happens(1 - 0.4 * example.roughness)
        alignment = (align if is_aligned else normal_moveout)(
            gather, gather.velocity * np.exp(error)
        )
    is_short = np.abs(gather.offsets).max() < 1800
    covers_top = chance.happens(0.6 - 0.45 * example.roughness) and is_short
    return Line(alignment, gather.recorded, covers_top)
