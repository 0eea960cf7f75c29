"""Reflections known from elsewhere, such as other shots, as the mean of the last fit.

The prior is believed as far as it explains what the gather shows alone, where that is quiet. The
signal's variances shrink to what it leaves, so a prior that explains nothing changes nothing. Where
it explains much, it is evidence of reflections, though the gather alone showed none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.support import Support
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power, window_power

_NEIGHBOURHOOD = (15, 3, 6)  # Traces, frames and frequencies over which it is judged.
_ONE_WINDOW = (15, 0.5)  # Traces and frames over which it vouches for reflections.
_CLOSE_BY = (4, 0.4)  # Traces and frames over which its power is compared with the signal's,
_FAINT = 1.3  # which may be this many times as much.
# s of flattened time. Earlier, other shots' traces are too stretched to stand for this one's.
_SHALLOW = (0.05, 0.3)
_VOUCHING = (0.1, 0.35)  # The share of a window that it explains: too little, and enough.
_NARROWING = 1.2  # The reflections' deviation falls as this power of the unexplained share.
_LITTLE_NOISE = 0.05  # Of the signal's power.
_MOST_SCALE = 1.2
_LEAST_UNEXPLAINED = 0.03
_DISBELIEF = 4.5  # The share kept of what dips or is incoherent falls as this power.
_LEAST_KEPT = 0.06  # What dips or is incoherent always keeps this share of its variance.


@dataclass(frozen=True)
class SupportWithPrior(Support):
    alone: Support
    vouched: Array
    """(traces, frames): how far the prior establishes reflections, from 0 to 1."""

    @cached_property
    def barren(self) -> Array:
        return np.asarray(self.alone.barren * (1 - self.vouched))

    @cached_property
    def doubt(self) -> Array:
        return np.asarray(self.alone.doubt * (1 - self.vouched))


def matched(
    prior: Array, signal: Array, noise: Array, support: Support
) -> tuple[Array, Array, Support]:
    """The prior scaled to the signal, the share of the signal's power that it leaves in each cell,
    and the support with its evidence. None of it is used where reflections are still in doubt."""
    level = support.line.level.spectrum
    products = np.array([power(signal), power(prior), (signal * prior.conj()).real])
    is_given = products[1].any(axis=-1)
    variances = level + smooth(2 * power(noise) + 0.6 * products[0], 0.7, 0, 0.7)
    weights = is_given[..., None] / variances
    # In a window, each frequency counts as far as the prior holds any of it.
    in_band = weights * smooth(weights * products[1], *_NEIGHBOURHOOD)
    explained = _fitted((in_band * products).sum(axis=-1), _ONE_WINDOW)[1]
    vouched = np.interp(explained * is_given, _VOUCHING, (0, 1)).astype(np.float32)
    support = SupportWithPrior(support.line, support.stage, support, vouched)
    is_deep = np.interp(support.line.spectra.times, _SHALLOW, (0, 1)).astype(np.float32)
    used = (is_given * is_deep * (1 - support.doubt))[..., None]
    scale, explained = _fitted(weights * products, _NEIGHBOURHOOD)
    # Where a mute or a low fold has left the prior faint, it explains no more than it holds.
    own, held = (smooth(values.sum(axis=-1), *_CLOSE_BY) for values in products[:2])
    explained = np.minimum(explained, (_FAINT * held / (own + np.float32(1e-9)))[..., None])
    # Where the gather alone shows little noise, what the prior leaves is no reason to remove more.
    removed = smooth(window_power(noise), *_CLOSE_BY)
    explained *= (removed / (removed + _LITTLE_NOISE * own + np.float32(1e-9)))[..., None]
    return used * scale * prior, 1 - np.float32(1 - _LEAST_UNEXPLAINED) * used * explained, support


def _fitted(products: Array, widths: tuple[float, ...]) -> tuple[Array, Array]:
    """The local least-squares factor on the prior, and the share of the signal that it explains.

    ``products`` are the signal's power, the prior's, and their cross power.
    """
    own, foreseen, shared = (smooth(values, *widths) for values in products)
    scale = np.clip(shared / (foreseen + np.float32(1e-9)), 0, _MOST_SCALE)
    return scale, np.clip(scale * (2 * shared - scale * foreseen) / (own + np.float32(1e-9)), 0, 1)


def narrowed(
    amplitudes: Array, steps: Array, kept: Array, unexplained: Array
) -> tuple[Array, Array, Array]:
    """An expectation's arrays, for what the prior leaves."""
    amplitudes, steps = amplitudes.copy(), steps.copy()
    amplitudes[0] *= unexplained**_NARROWING
    # The rest of the reflections is less alike from trace to trace than the whole.
    steps[:, 0] *= (steps[:, 0] ** 2).sum(axis=0) ** (2.5 * (1 - unexplained))
    # Where primaries are nearly all of the signal, a doubtful event is more likely noise.
    left = kept * (_LEAST_KEPT + (1 - _LEAST_KEPT) * unexplained**_DISBELIEF)
    total = left + (1 - kept)
    amplitudes[1:] *= np.sqrt(total)
    return amplitudes, steps, left / total
