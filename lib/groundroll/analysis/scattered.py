"""Scattered ground roll that fills every trace to the record's end.

No trace is quiet, and no one slope fits it, so the quiet level is its own at all times. What shows
that is the band: neighbouring traces agree far above the level's peak, where the reflections
emerge, and not at that peak.
"""

import numpy as np

from groundroll.analysis.agreement import Agreement
from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import nearby_power
from groundroll.analysis.excess import Excess
from groundroll.gather import Gather
from groundroll.operators.planes import to_planes

_AFTER_FIRST_BREAKS = 0.3  # Standard s (``analysis.scale``).
_PLAIN = 0.25  # The coherence of reflections, in their best band. Chance seldom gives so much.
_HIDDEN, _EMERGED = 0.55, 0.6  # Shares of their coherence: under the noise, and clear of it.
_FAINTEST = 1e-3  # Of the peak's power. What agrees in a fainter band is the recorder's own noise.


def scattered_bins(shot: Gather, excess: Excess, cone: Cone) -> int:
    """Count the lowest of the excess's frequencies whose level is that of such noise; or 0."""
    line = shot.take(min(shot.line_traces, key=lambda traces: np.abs(shot.offsets[traces]).min()))
    transform, time = excess.transform, excess.scale.time
    frequencies = transform.frequencies(line.dt)[: len(excess.frequencies) + 1]
    times = line.t0 + line.dt * transform.centres
    is_behind = times[:, None] > np.abs(line.offsets) / cone.vnmo + _AFTER_FIRST_BREAKS * time
    is_behind &= (times < min(times[-2], excess.horizon * time))[:, None]
    if not is_behind.any():
        return 0
    cells = to_planes(transform, line.samples, len(frequencies))
    gains = nearby_power(cells) ** np.float32(-0.5)
    agreement = Agreement(line, excess.measured, cone, (frequencies, times), cells, gains)
    coherence = agreement.on_traces(agreement.by_band)[1:, is_behind].mean(axis=1)
    peak = int(excess.usual_spectrum().argmax())
    best = coherence[peak:].max()
    if best < _PLAIN or coherence[peak] > _HIDDEN * best:
        return 0
    count = peak + int(np.argmax(coherence[peak:] >= _EMERGED * best))
    powers = np.median(excess.power[:, excess.busy][..., [peak, count]], axis=(0, 1))
    return count if powers[1] > _FAINTEST * powers[0] else 0
