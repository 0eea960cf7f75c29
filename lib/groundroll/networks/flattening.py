"""A gather after moveout, as the published methods see it."""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.moveout import Moveout

# A network starts with outputs near zero, and learns fastest when its target reaches about one.
_PEAK_OVER_RMS = 3.0


class Flattened:
    """The target of a network, and the way back from its output to recorded time."""

    def __init__(self, gather: Gather, moveout: Moveout, by_adjoint: bool) -> None:
        self.known = moveout.flatten(gather.recorded.astype(np.float32)) > 0.5
        """False where the trace is dead or muted, or the record has ended."""
        flat = moveout.flatten(gather.samples) * self.known
        power = np.square(flat, dtype=np.float64).sum() / max(self.known.sum(), 1)
        self._scale = _PEAK_OVER_RMS * float(np.sqrt(power)) or 1.0
        self.target = flat / self._scale
        self._back = moveout.flatten_adjoint if by_adjoint else moveout.inverse

    def recorded(self, output: Array) -> Array:
        return self._back(output * self._scale)
