"""How far from the source the shot's waves show, within the record's length.

Most of a fibre, or of a long line that listens briefly, records nothing but ambient noise. Measured
there, the reflections' level would be that noise's, and every reflection would be taken for
ground roll.
"""

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.operators.smoothing import running_mean

_FEWEST_KEPT = 48  # Traces.
_TRIED = 64  # Traces, spread over the distances.
_GLANCE = np.array([0.75, 0.85, 0.95])  # Shares of the way out. If waves show on all, they reach.
_MOSTLY = 0.75  # Of the traces. If they show on so many, all count.
# A trace shows waves if its power, over so many samples, peaks this far over its quartile.
_BURST, _OVER_QUARTILE = 32, 12.0
_START_MARGIN = 2.0  # On the power at a trace's start, which is a rough measure.


def reached_traces(gather: Gather) -> Array:
    """The live traces, nearest first, as far as the shot's waves show."""
    traces = np.lexsort((gather.offsets, np.abs(gather.offsets)))
    traces = traces[gather.live[traces]]
    while len(traces) > _FEWEST_KEPT:
        if _show_waves(gather.samples[traces[(_GLANCE * len(traces)).astype(int)]]).all():
            break
        tried = np.linspace(0, len(traces) - 1, _TRIED).astype(int)
        has_waves = _show_waves(gather.samples[traces[tried]])
        # Where most traces from there on are quiet, so that a noisy one does not count.
        end = int(np.argmax(np.cumsum(has_waves - 0.5))) + 1
        if not has_waves[:2].any() or end > _MOSTLY * _TRIED:
            break
        traces = traces[: max(tried[end], _FEWEST_KEPT)]
    return traces


def _show_waves(samples: Array) -> Array:
    samples = samples.astype(float)
    powers = running_mean((samples - samples.mean(axis=1, keepdims=True)) ** 2, _BURST)
    # Scattered waves may fill all of a trace but its start.
    at_first = _START_MARGIN * powers[:, : 2 * _BURST].mean(axis=1)
    powers.sort()
    ambient = np.minimum(powers[:, powers.shape[1] // 4], at_first)
    return np.asarray(powers[:, -1] > _OVER_QUARTILE * ambient)
