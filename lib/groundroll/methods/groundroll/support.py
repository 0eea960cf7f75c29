"""Keeping only what the evidence supports, and saying how far that goes.

A least-error estimate is smooth and faint where it knows nothing, and a gain turns that into
events. So where no reflections are found, some of the removed part is given back. It is what was
recorded there, and is plainly noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.expectation import share_of
from groundroll.methods.groundroll.fit import Stage
from groundroll.methods.groundroll.line import Line, earliness
from groundroll.operators.gaussian import smooth
from groundroll.operators.smoothing import running_max
from groundroll.operators.spectra import power

# Each pair is a share that is too small to believe, and one that is enough.
_PRESENCE = (0.2, 0.4)  # Of reflections, in a window's signal.
_FIDELITY = (0.18, 0.35)  # Of the output, that follows that signal, beyond what chance gives:
# the velocity and dips can line up about so many traces of noise, within these folds.
_FITTED_TRACES, _FOLDS = 3.3, (20, 120)
_FOUND = (0.1, 0.3)  # Of a line's windows, that hold reflections.
_MODESTY = 0.4  # Log odds by which the network underrates itself on real records.
_CONFIDENT = 0.6  # A window with this confidence holds some.
_STEADYING = 2.0  # Traces over which beliefs are averaged.
_STRETCH = 5  # Frames. Sparse reflections are seldom farther apart.
_AFTER_FIRST_BREAKS = 0.3  # s of flattened time
_LEAST_SLOPE = 0.8  # Of dt/dtau. At wider angles a reflection is hard to tell from a linear wave.
# The output's power where there is doubt.
_NATURAL = 0.95  # Over that of the signal that the network expects there.
# In a long barren stretch it is taken to expect at least this share of the quieter traces' power,
# but no more than so many times its own belief.
_LEAST_LEVEL, _MOST_RAISED = 0.06, 4.0
_MASKING = 10.0  # Over that of the doubtful estimate, whose events then no longer show.
_DEEPEST_CUT = 0.01  # Over the removed part's, where no reflections at all can set a level.
_MOST_GROWTH = 1.2  # Of the signal, over any earlier stretch. More is noise that fills the spread.
_NEARBY = (1.5, 0.5, 0.7)  # Traces, frames and frequencies over which the output's power is taken.
_OWN = (0.5, 0.3, 0.5)  # The same for the removed part, so closely that it comes back even.


@dataclass(frozen=True)
class Support:
    """What the last stage believes of each window, as shares of shape (traces, frames)."""

    line: Line
    stage: Stage

    @cached_property
    def barren(self) -> Array:
        """1 where there seem to be no reflections, and 0 where there surely are some."""
        return _falling(self.stage.beliefs.presence, _PRESENCE)

    @cached_property
    def doubt(self) -> Array:
        """1 where there are none, or where the noise hides them; 0 where some were found."""
        fold = np.clip(np.count_nonzero(self.line.gather.live), *_FOLDS)
        low, high = np.add(_FIDELITY, _FITTED_TRACES / fold)
        return np.maximum(self.barren, _falling(self.stage.beliefs.fidelity, (low, high)))

    @cached_property
    def confidence(self) -> Array:
        """The share of the output's energy that follows the true signal; 0 where it is barren."""
        return np.asarray(share_of(self.stage.beliefs.fidelity + _MODESTY) * (1 - self.barren**4))

    @cached_property
    def found(self) -> float:
        """The share of the line, behind its first breaks, in or near which reflections show."""
        line = self.line
        is_behind = (line.spectra.times > _AFTER_FIRST_BREAKS) & (line.slopes > _LEAST_SLOPE)
        weights = line.coverage * is_behind * earliness(line.times)
        # This is stricter than confidence.
        sure = share_of(self.stage.beliefs.fidelity) * (1 - self.barren)
        is_found = running_max(sure * is_behind, 2 * _STRETCH + 1) > _CONFIDENT
        return float(np.sum(weights * is_found) / (weights.sum() + 1e-9))

    def given_back(self, noise: Array) -> Array:
        """The part of the noise's cells that brings doubtful windows up to a natural level."""
        removed = smooth(power(noise), *_OWN) + np.float32(1e-20)
        kept = smooth(power(self.stage.cells - noise), *_NEARBY)
        natural = self._natural_power()
        wanted = np.clip(_MASKING * kept, natural * self.barren[..., None], natural)
        least = np.float32(np.interp(self.found, _FOUND, (_DEEPEST_CUT, 0))) * removed
        shares = np.sqrt(np.clip((np.maximum(wanted, least) - kept) / removed, 0, 1))
        # A window that the record cuts off holds little evidence either way.
        doubt = self.doubt * np.minimum(self.line.coverage, 1) ** 2
        return np.asarray(shares * doubt[..., None] * noise)

    def _natural_power(self) -> Array:
        stage, line = self.stage, self.line
        believed = np.exp(stage.beliefs.level)
        # The silence between sparse reflections is no desert.
        is_desert = -running_max(-self.barren, _STRETCH)
        shares = np.clip(_LEAST_LEVEL * is_desert[..., None], believed, _MOST_RAISED * believed)
        powers = _NATURAL * line.level.spectrum * stage.bands.by_frequency(shares)
        # Reflections fade with time, even after the line's gain.
        totals = (powers.sum(axis=2) * line.coverage).sum(axis=0) / (line.coverage.sum(axis=0) + 1)
        totals = totals * line.level.trend + 1e-30
        stretches = running_max(totals, _STRETCH)
        stretches[line.spectra.times < _AFTER_FIRST_BREAKS] = np.inf
        allowed = np.minimum(_MOST_GROWTH * np.minimum.accumulate(stretches) / totals, 1)
        return np.asarray(powers * allowed[:, None].astype(np.float32))


def _falling(log_odds: Array, between: tuple[float, float]) -> Array:
    return np.interp(smooth(share_of(log_odds), _STEADYING), between, (1, 0)).astype(np.float32)
