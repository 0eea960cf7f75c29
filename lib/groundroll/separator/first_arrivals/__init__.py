"""Sparing the first arrivals, and the quiet ahead of them, whatever a method made of them.

Near the source they lie within a period or two of far louder waves. No filter of time and
frequency can part the two, and each spreads some of the loud waves ahead of their time. So the
removal is faded in behind the first arrivals, which are picked on the input.

They are followed in two ways: by their ``onsets``, where they run on into louder waves, and as
``pulses``, where they stand alone. Either way the ground roll itself may come first, and sparing
it would keep the loudest of the noise. So a line of picks must be that of a P wave, and a trace is
spared only if it continues that ``line`` in time, amplitude and frequency.
"""

from dataclasses import replace

import numpy as np

from groundroll.analysis.first_pulses import find_first_pulses
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import taper
from groundroll.separator.first_arrivals.line import FADE
from groundroll.separator.first_arrivals.onsets import Onsets
from groundroll.separator.first_arrivals.pulses import Pulses


def behind_first_arrivals(gather: Gather, noise: Array) -> Array:
    """Weights for a method's ``noise``: 0 until the first arrivals have passed, and 1 after."""
    gather = gather if gather.scale else replace(gather, scale=scale_of(gather))
    removed = gather.with_samples(noise)
    onsets, (faint, clear) = Onsets(gather), find_first_pulses(gather)
    followers: list[Onsets | Pulses] = [onsets, Pulses(gather, removed, *faint)]
    if not np.array_equal(faint, clear, equal_nan=True):
        followers.append(Pulses(gather, removed, *clear))
    # Whatever comes first, the silence ahead of it stays silent.
    ends = onsets.silent_until.astype(np.float32)
    for line in gather.line_traces:
        line = line[gather.live[line] & (gather.offsets[line] != 0)]
        line = line[np.argsort(np.abs(gather.offsets[line]), kind="stable")]
        for traces, passed in (follower.spared(line) for follower in followers):
            ends[traces] = np.maximum(ends[traces], passed)
    weights = np.ones(gather.samples.shape, np.float32)
    head = slice(np.searchsorted(gather.times, ends.max()) + 1)
    starts = ends - np.float32(FADE * scale_of(gather).period)
    weights[:, head] = taper(gather.times[head].astype(np.float32), starts[:, None], ends[:, None])
    return weights
