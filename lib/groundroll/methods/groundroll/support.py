"""Keeping only what the evidence supports, and saying how far that goes.

A least-error estimate is smooth and faint where it knows nothing, and a gain turns that into
events. So where the network finds no reflections, the output is filled to its natural level with
what was recorded there, which is plainly noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import expit

from groundroll.gather import Array
from groundroll.methods.groundroll.fit import Stage
from groundroll.methods.groundroll.line import Line, earliness
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power
import os

P = lambda k, v: float(os.environ.get(k, v))

# Pairs: too little to believe, and enough. They are the share of reflections in a window's signal,
# and the share of the output that follows that signal.
_PRESENCE = (P("P0", 0.2), P("P1", 0.4))
_FIDELITY = (P("F0", 0.15), P("F1", 0.3))
_MASKING = P("MK", 4.0)  # Times the power of a doubtful estimate: so much noise hides its events.
_LEAST_SLOPE = 0.8  # Of dt/dtau. At wider angles a reflection is hard to tell from a linear wave.
_LITTLE_FOUND = (0.1, 0.3)  # The share of a line's windows that hold reflections: none, and enough.
_DEEPEST_CUT = 0.01  # In power. With no reflections to set a level, no more than this is taken off.
_CONFIDENT = 0.6
_VOUCHED = 5  # Frames.
_AFTER_FIRST_BREAKS = 0.3  # s of flattened time
_NEARBY = (1.5, 0.5, 0.7)  # Traces, frames and frequencies over which the output's power is taken.


@dataclass(frozen=True)
class Support:
    """What the last stage believes of each window, as shares of shape (traces, frames)."""

    stage: Stage

    @property
    def presence(self) -> Array:
        return np.asarray(expit(self.stage.beliefs.presence))

    @cached_property
    def fidelity(self) -> Array:
        return np.asarray(expit(self.stage.beliefs.fidelity))

    @cached_property
    def barren(self) -> Array:
        """1 where there seem to be no reflections, and 0 where there surely are some."""
        return np.interp(smooth(self.presence, 2), _PRESENCE, (1, 0)).astype(np.float32)

    @cached_property
    def doubt(self) -> Array:
        """1 where there are none, or where the noise hides them; 0 where some were found."""
        hidden = np.interp(smooth(self.fidelity, 2), _FIDELITY, (1, 0)).astype(np.float32)
        return np.maximum(self.barren, hidden)

    @cached_property
    def found(self) -> float:
        """The share of the line, behind its first breaks, in or near which reflections show."""
        line = self.stage.bands.line
        # Sparse reflections vouch for the quiet windows between them.
        nearby = maximum_filter1d(self.confidence, _VOUCHED, axis=1) > _CONFIDENT
        weights = _behind_first_breaks(line) * earliness(line.times)
        return float(np.vdot(weights, nearby) / (weights.sum() + 1e-9))

    @property
    def confidence(self) -> Array:
        """The share of the output's energy that follows the true signal; 0 where none was found."""
        return np.asarray(self.fidelity * (1 - self.barren))

    def given_back(self, noise: Array) -> Array:
        """The part of the noise's cells that brings doubtful windows up to their natural level."""
        stage, removed = self.stage, smooth(power(noise), 0.5, 0.3, 0.5) + np.float32(1e-20)
        natural = stage.bands.line.level.spectrum * stage.by_frequency(np.exp(stage.beliefs.level))
        least = np.interp(self.found, _LITTLE_FOUND, (_DEEPEST_CUT, 0)).astype(np.float32)
        kept = smooth(power(stage.cells - noise), *_NEARBY)
        wanted = np.minimum((1 + _MASKING) * kept, P("MX", 1) * natural)
        wanted = np.maximum(wanted, P("NAT", 1) * natural * self.barren[..., None])
        lacking = np.maximum(wanted, least * removed) - P("SUB", 1) * kept
        shares = np.sqrt(np.clip(lacking / removed, 0, 1)) * self.doubt[..., None]
        return np.asarray(shares * noise)


def _behind_first_breaks(line: Line) -> Array:
    """(traces, frames): the share of each window that counts as a place for reflections."""
    return np.asarray(
        line.coverage * (line.spectra.times > _AFTER_FIRST_BREAKS) * (line.slopes > _LEAST_SLOPE)
    )
