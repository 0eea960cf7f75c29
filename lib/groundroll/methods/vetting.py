"""Holding a method's result to what its input shows (``analysis.evidence``).

A method that fills in reflections under noise draws smooth events whether or not there are any. And
one that judges noise by its level takes some of whatever is bright. So, in each cell of the
short-time spectra from which a method removed something:

1. Where the input shows no reflections, what was kept is replaced by the input itself, turned down
   to the same power. No waveform is drawn there.
2. What is kept may not be far louder than the reflections are.
3. Where the window holds no ground roll, a removal of a small share is undone.
"""

import numpy as np

from groundroll.analysis.cone import Cone, Excess
from groundroll.analysis.evidence import DRIFT_BINS, Evidence, nearby_power
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather

_ACTED = 0.2  # Of a cell's power. Where less was removed, steps 1 and 2 fade out.
_ALLOWED, _DOUBLING = 0.5, 0.15  # Kept power over the reflections'; and the coherence to double it.
_SMALL_SHARE = (0.2, 0.8)  # Of a cell's power: a removal that is undone, and one that stands.


def vetted(noise: Array, gather: Gather, excess: Excess, cone: Cone, missed: float = 1) -> Array:
    """Return the noise that the gather's evidence supports.

    A method that knows it has missed no signal passes ``missed=0``, and then nothing is undone.
    """
    if not excess.is_enough:
        return noise
    if gather.lines is None:
        return noise + _correction(noise, Evidence(gather, excess, cone), missed)
    noise = noise.copy()
    for traces in gather.line_traces:
        evidence = Evidence(gather.take(traces), excess, cone)
        noise[traces] += _correction(noise[traces], evidence, missed)
    return noise


def _correction(noise: Array, evidence: Evidence, missed: float) -> Array:
    removed = evidence.transform.to_planes(noise, len(evidence.power))
    kept = evidence.cells - removed
    powers = evidence.power, nearby_power(kept), nearby_power(removed)
    clean = np.float32(missed) * evidence.clean
    allowed = _ALLOWED * np.exp2(evidence.coherence / _DOUBLING) * evidence.ceiling
    lost, gained = _changes(*powers, allowed, evidence.doubt, clean)
    return evidence.transform.from_planes(lost * kept - gained * evidence.cells)


@kernel
def _changes(
    recorded: Array,
    kept: Array,
    removed: Array,
    allowed: Array,
    doubt: Array,
    clean: Array,
) -> tuple[Array, Array]:
    """From each cell's powers, return the kept part's share to drop, and the input's to add."""
    lost, gained = np.empty_like(kept), np.empty_like(kept)
    zero, one = np.float32(0), np.float32(1)
    small, large = np.float32(_SMALL_SHARE[0]), np.float32(_SMALL_SHARE[1])
    for index in range(kept.shape[0]):
        # Drift is flat, so methods keep it. It goes with the lowest of the ground roll.
        with_bin = min(max(index, DRIFT_BINS), len(kept) - 1)
        for frame in range(kept.shape[1]):
            for trace in range(kept.shape[2]):
                cell, beside = (index, frame, trace), (with_bin, frame, trace)
                share = removed[cell] / recorded[cell]
                acted = max(share, removed[beside] / recorded[beside]) / np.float32(_ACTED)
                acted = min(acted, one)
                replaced = acted * doubt[frame, trace]
                turned_down = np.sqrt(min(kept[cell] / recorded[cell], one))
                limited = one - acted * max(one - allowed[cell] / kept[cell], zero)
                undone = min(max((large - share) / (large - small), zero), one)
                undone *= clean[frame, trace]
                lost[cell] = one - (one - undone) * limited * (one - replaced)
                gained[cell] = (one - undone) * limited * replaced * turned_down + undone
    return lost, gained
