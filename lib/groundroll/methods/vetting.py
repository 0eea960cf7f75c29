"""Holding a method's result to what its input shows (``analysis.evidence``).

A method that fills in reflections under noise draws smooth events whether or not there are any. And
one that judges noise by its level takes some of whatever is bright. So, in each cell of the
short-time spectra from which a method removed something:

1. Where the input shows no reflections, what was kept is replaced by the input itself, turned down
   to the same power. No waveform is drawn there.
2. What is kept may not be far louder than the reflections are. On the flat top of ground roll,
   which no slope tells from a reflection, this holds even where the method removed nothing.
3. Where the window holds no ground roll, a removal is undone: ahead of the cone, or if small.
4. So is one from a band that is mostly a reflection, if it is small or holds some of that.
   Ground roll has a narrower band on most traces than on the nearest, from which methods take it.
5. So is a removal that, as a whole, is only brighter reflections (``analysis.bright_spot``).
"""

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import DRIFT_BINS, Evidence, nearby_power
from groundroll.analysis.excess import Excess
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import ramp
from groundroll.operators.planes import from_planes, to_planes

_F = np.float32
_ACTED = 0.2  # Of a cell's power. Where less was removed, steps 1 and 2 fade out.
# Kept power over the reflections'; and the coherence that doubles it.
_ALLOWED, _DOUBLING = 0.35, 0.15
_ALLOWED_ON_TOP = 3.0  # The most of that on a flat top, where coherence proves nothing.
# Of a cell's power, in steps 3 and 4: a removal that stands, and how much less is all undone.
_STANDS, _FADE = (_F(0.8), _F(0.5)), (_F(0.6), _F(0.4))
_LOUD = (0.1, 0.4)  # Of the quiet level: a removal that may be random noise, and one that is more.
_SPILL = 2  # Bins above a method's band, into which a window spreads what it removed.


def vetted(
    noise: Array,
    gather: Gather,
    excess: Excess,
    cone: Cone,
    missed: float = 1,
    top: float = np.inf,
) -> Array:
    """Return the noise that the gather's evidence supports.

    A method that knows it has missed no signal passes ``missed=0``, and then only loud removals are
    undone. One whose noise ends at ``top`` Hz saves time by saying so.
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
    count = min(int((evidence.frequencies <= top).sum()) + _SPILL, len(evidence.frequencies))
    recorded = evidence.power[:count]
    removed = to_planes(evidence.transform, noise, count)
    removed_power = nearby_power(removed)
    shares = removed_power / recorded
    reflected, held = evidence.reflections(removed)
    undone = _undone(shares, evidence.clean, evidence.ahead, reflected, held, _F(missed))
    loudness = evidence.loudness(standing := removed_power * (1 - undone) ** 2)
    if (bright := evidence.bright_spot(standing, loudness)) is not None:
        undone += (1 - undone) * bright * np.maximum(ramp(loudness, *_LOUD), missed)
    allowed = _ALLOWED * np.exp2(evidence.coherence / _DOUBLING)
    if evidence.flat_roll is not None:
        allowed = allowed - evidence.flat_roll[:count] * np.maximum(allowed - _ALLOWED_ON_TOP, 0)
        shares = np.maximum(shares, evidence.flat_roll[:count])
    kept = np.subtract(evidence.cells[:, :count], removed, out=removed)
    powers = recorded, nearby_power(kept), allowed * evidence.ceiling(count)
    return from_planes(
        evidence.transform, _changes(evidence.cells, kept, powers, shares, evidence.doubt, undone)
    )


@kernel
def _undone(
    shares: Array, clean: Array, ahead: Array, reflected: Array, held: Array, missed: _F
) -> Array:
    """Return how far each cell's removal is undone: steps 3 and 4."""
    undone, one = np.empty_like(shares), _F(1)
    for index in range(shares.shape[0]):
        for frame in range(shares.shape[1]):
            for trace in range(shares.shape[2]):
                cell = index, frame, trace
                small = min((_STANDS[0] - shares[cell]) / _FADE[0], one)
                by_window = clean[frame, trace] * max(ahead[frame, trace], small)
                small = min((_STANDS[1] - shares[cell]) / _FADE[1], one)
                undone[cell] = missed * max(by_window, reflected[cell] * max(held[cell], small))
    return undone


@kernel
def _changes(
    cells: Array,
    kept: Array,
    powers: tuple[Array, Array, Array],
    shares: Array,
    doubt: Array,
    undone: Array,
) -> Array:
    """Return what to add to the noise. ``powers`` are those recorded, kept and allowed."""
    recorded, kept_power, allowed = powers
    changes, lost, gained = np.empty_like(kept), np.empty_like(doubt), np.empty_like(doubt)
    zero, one = _F(0), _F(1)
    for index in range(kept.shape[1]):
        # Drift is flat, so methods keep it. It goes with the lowest of the ground roll.
        with_bin = min(max(index, DRIFT_BINS), kept.shape[1] - 1)
        for frame in range(kept.shape[2]):
            for trace in range(kept.shape[3]):
                cell = index, frame, trace
                acted = min(max(shares[cell], shares[with_bin, frame, trace]) / _F(_ACTED), one)
                replaced = acted * doubt[frame, trace]
                turned_down = np.sqrt(min(kept_power[cell] / recorded[cell], one))
                limited = one - acted * max(one - allowed[cell] / kept_power[cell], zero)
                stays = (one - undone[cell]) * limited
                lost[frame, trace] = one - stays * (one - replaced)
                gained[frame, trace] = stays * replaced * turned_down + undone[cell]
        for part in range(2):
            for frame in range(kept.shape[2]):
                for trace in range(kept.shape[3]):
                    at = part, index, frame, trace
                    changes[at] = lost[frame, trace] * kept[at] - gained[frame, trace] * cells[at]
    return changes
