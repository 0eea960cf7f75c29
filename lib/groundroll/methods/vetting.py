"""Holding a method's result to what its input shows (``analysis.evidence``).

A method that fills in reflections under noise draws smooth events whether or not there are any. And
one that judges noise by its level takes some of whatever is bright. So, in each cell of the
short-time spectra from which a method removed something:

1. Where the input shows no reflections, what was kept is replaced by the input itself, turned down
   to the same power. No waveform is drawn there.
2. What is kept may not be far louder than the reflections are. On the flat top of ground roll,
   which no slope tells from a reflection, this holds even where the method removed nothing.
3. Where the window holds no ground roll, a removal is undone: ahead of the cone, or if small.
4. So is one from a band that is mostly a reflection, if it is small or follows that reflection.
   Ground roll has a narrower band on most traces than on the nearest, from which methods take it.
"""

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import DRIFT_BINS, Evidence, falling, nearby_power
from groundroll.analysis.excess import Excess
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather

_ACTED = 0.2  # Of a cell's power. Where less was removed, steps 1 and 2 fade out.
# Kept power over the reflections'; and the coherence that doubles it.
_ALLOWED, _DOUBLING = 0.35, 0.15
_ALLOWED_ON_TOP = 3.0  # The most of that on a flat top, where coherence proves nothing.
# Of a cell's power: a removal that is undone, and one that stands; in step 3, and in step 4.
_SMALL_SHARE, _SMALL_OF_BAND = (0.2, 0.8), (0.1, 0.5)
_SPILL = 2  # Bins above a method's band, into which a window spreads what it removed.
_F = np.float32


def vetted(
    noise: Array,
    gather: Gather,
    excess: Excess,
    cone: Cone,
    missed: float = 1,
    top: float = np.inf,
) -> Array:
    """Return the noise that the gather's evidence supports.

    A method that knows it has missed no signal passes ``missed=0``, and then nothing is undone. One
    whose noise ends at ``top`` Hz saves time by saying so.
    """
    if not excess.is_enough:
        return noise
    if gather.lines is None:
        return noise + _correction(noise, Evidence(gather, excess, cone), missed, top)
    noise = noise.copy()
    for traces in gather.line_traces:
        evidence = Evidence(gather.take(traces), excess, cone)
        noise[traces] += _correction(noise[traces], evidence, missed, top)
    return noise


def _correction(noise: Array, evidence: Evidence, missed: float, top: float) -> Array:
    count = min(int(np.sum(evidence.frequencies <= top)) + _SPILL, len(evidence.frequencies))
    cells, recorded = evidence.cells[:, :count], evidence.power[:count]
    removed = evidence.transform.to_planes(noise, count)
    kept = cells - removed
    shares = nearby_power(removed) / recorded
    undone = _F(missed) * _undone(shares, removed, evidence)
    allowed = _ALLOWED * np.exp2(evidence.coherence / _DOUBLING)
    if evidence.flat_roll is not None:
        allowed = allowed - evidence.flat_roll[:count] * np.maximum(allowed - _ALLOWED_ON_TOP, 0)
        shares = np.maximum(shares, evidence.flat_roll[:count])
    allowed = allowed * evidence.ceiling(count)
    lost, gained = _changes(recorded, nearby_power(kept), shares, allowed, evidence.doubt, undone)
    return evidence.transform.from_planes(lost * kept - gained * cells)


def _undone(shares: Array, removed: Array, evidence: Evidence) -> Array:
    """Return how far each cell's removal is undone: steps 3 and 4."""
    reflected, followed = evidence.reflections(removed)
    by_window = evidence.clean * np.maximum(evidence.ahead, falling(shares, _SMALL_SHARE))
    by_band = reflected * np.maximum(followed, falling(shares, _SMALL_OF_BAND))
    return np.asarray(np.maximum(by_window, by_band))


@kernel
def _changes(
    recorded: Array, kept: Array, shares: Array, allowed: Array, doubt: Array, undone: Array
) -> tuple[Array, Array]:
    """From each cell's powers, return the kept part's share to drop, and the input's to add."""
    lost, gained = np.empty_like(kept), np.empty_like(kept)
    zero, one = _F(0), _F(1)
    for index in range(kept.shape[0]):
        # Drift is flat, so methods keep it. It goes with the lowest of the ground roll.
        with_bin = min(max(index, DRIFT_BINS), len(kept) - 1)
        for frame in range(kept.shape[1]):
            for trace in range(kept.shape[2]):
                cell = index, frame, trace
                acted = min(max(shares[cell], shares[with_bin, frame, trace]) / _F(_ACTED), one)
                replaced = acted * doubt[frame, trace]
                turned_down = np.sqrt(min(kept[cell] / recorded[cell], one))
                limited = one - acted * max(one - allowed[cell] / kept[cell], zero)
                stays = (one - undone[cell]) * limited
                lost[cell] = one - stays * (one - replaced)
                gained[cell] = stays * replaced * turned_down + undone[cell]
    return lost, gained
