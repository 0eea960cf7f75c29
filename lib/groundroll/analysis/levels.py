"""How strong the reflections are: the quiet level, by time and frequency.

Reflections reach every trace at about the same strength, and at any one time ground roll is on only
some. So a low quantile of power over the traces measures the reflections.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.smoothing import binomial_mean

_FIRST_ARRIVAL_VELOCITY = 2000.0  # m/s. A trace is taken to be silent before offset over this.
_NEAREST_SHARE = 0.3  # This share of the traces counts from the start, so early times have a level.
_QUIET_QUANTILE = 0.35
_REFLECTION_BIN = 4  # Frequencies below this bin hold hardly more reflections than those above.
_MAX_RISE = 2.0  # In power: towards low frequencies, and with time.
_MIN_KEPT_PER_FRAME = 1 / 16  # The level falls by at most 12 dB from one frame to the next.
_SILENT_FRAMES = 2  # Before the first breaks.
_GAP_FRAMES = 5  # The longest gap expected between two reflections.
_LOWEST_BINS, _LOW_RISE = 3, (4.0, 8.0)  # Their rise in power: with no ground roll, and with it.
_BROAD_RISE = (1.15, 1.8)  # The mean rise above them: of chance, and of brighter reflections.
_BRIEF, _LONE = 2, 10.0  # Frames to each side of a lone reflection; and its power over theirs.


def quiet_level(powers: Array, usable: Array, quantile: float) -> Array:
    """Return a quantile of ``powers`` over the usable traces, (frames, frequencies); 0 if none.

    ``powers`` are (traces, frames, frequencies), and ``usable`` is (traces, frames).
    """
    ranked = powers.transpose(1, 2, 0).astype(np.result_type(powers, np.float32), order="C")
    ranked.transpose(2, 0, 1)[~usable] = np.inf
    ranked.sort()
    level = ranked[np.arange(len(ranked)), :, (usable.sum(axis=0) * quantile).astype(int)]
    return np.where(np.isfinite(level), level, 0)


def quiet_power(powers: Array, quantile: float) -> Array:
    """Return a quantile of (traces, times) ``powers`` over all traces, at each time."""
    return quiet_level(powers[..., None], np.ones(powers.shape, bool), quantile)[:, 0]


def reflection_level(powers: Array, usable: Array) -> Array:
    """Return the quiet level of spectra gained by time, limited where ground roll fills all traces.

    Frames are about 0.13 s apart, and frequencies 4 Hz. The result is positive.
    """
    level = quiet_level(powers, usable, _QUIET_QUANTILE)
    counts = usable.sum(axis=0)  # Until enough traces have begun, the level is not known.
    start = int((counts >= _NEAREST_SHARE * counts.max()).argmax())
    level[:start] = level[start]
    above = level[:, min(_REFLECTION_BIN, level.shape[1] - 1) :].max(axis=1, keepdims=True)
    level = limit_decay(np.minimum(level, _MAX_RISE * above), _MIN_KEPT_PER_FRAME)
    # Reflections mostly fade. A level that climbs over a whole earlier stretch's may be noise.
    start = max(start, _SILENT_FRAMES)
    measured = level.copy()
    if (later := len(level) - start - _GAP_FRAMES) > 0:
        stretches = [level[start + frame :][:later] for frame in range(_GAP_FRAMES)]
        ceiling = _MAX_RISE * np.minimum.accumulate(np.maximum.reduce(stretches))
        level[-later:] = np.minimum(level[-later:], ceiling)
    # Floors, 20 dB under the frame's stronger frequencies and 60 dB under the mean power.
    broad = np.sort(level)[:, int(0.8 * level.shape[1]), None]
    level = level + 0.01 * broad + 1e-6 * powers.mean() + np.float32(1e-18)
    return np.asarray(level * _brightening(measured, level))


def _brightening(measured: Array, limited: Array) -> Array:
    """Return the factor by which reflections stand above a level that was limited in its growth.

    Those that brighten with time rise across their band. Ground roll rises most at its lowest.
    """
    rise = np.maximum(binomial_mean(measured) / binomial_mean(limited), 1)
    weights = np.sqrt(limited[:, _LOWEST_BINS:])
    broad = (weights * np.log(rise[:, _LOWEST_BINS:])).sum(axis=1) / (weights.sum(axis=1) + 1e-30)
    trusted = np.interp(broad, np.log(_BROAD_RISE), (0, 1))
    trusted *= np.interp(rise[:, :_LOWEST_BINS].max(axis=1), _LOW_RISE, (1, 0))
    brighter = rise ** trusted.astype(np.float32)[:, None]
    # A lone reflection after a silence rises at every frequency, but is gone again at once.
    total = np.concatenate([np.full(_BRIEF, np.inf), measured.sum(axis=1), np.zeros(_BRIEF)])
    is_lone = total[_BRIEF:-_BRIEF] > _LONE * np.maximum(total[: -2 * _BRIEF], total[2 * _BRIEF :])
    if is_lone.any():
        lone = limit_decay(measured * is_lone[:, None], _MIN_KEPT_PER_FRAME)
        brighter = np.maximum(brighter, lone / limited)
    return np.asarray(brighter)


def has_arrived(distances: Array, times: Array, onsets: Array | float = -np.inf) -> Array:
    """Mark where waves have arrived, (traces, times). Before that, a trace has no level to give.

    The nearest traces count from the start, and none before its entry in ``onsets``.
    """
    nearest = np.sort(distances)[int(_NEAREST_SHARE * (len(distances) - 1))]
    begun = times >= np.reshape(onsets, (-1, 1))
    return begun & (distances[:, None] <= np.maximum(_FIRST_ARRIVAL_VELOCITY * times, nearest))


def limit_decay(level: Array, kept: float) -> Array:
    """Raise the level until it keeps the share ``kept`` from one frame to the next, both ways.

        result[i] = max over j of level[j] kept^|i - j|

    A lone reflection reaches far traces late, and would otherwise be taken for noise there.
    """
    decay = -np.log(kept) * np.arange(len(level)).reshape(-1, *[1] * (level.ndim - 1))
    with np.errstate(divide="ignore"):
        logs = np.log(level)
    after = np.maximum.accumulate(logs + decay) - decay
    before = np.maximum.accumulate((logs - decay)[::-1])[::-1] + decay
    return np.exp(np.maximum(after, before)).astype(level.dtype)


def limit_growth(level: Array, growth: float, first: int) -> Array:
    """Lower the level until it grows by at most ``growth`` times a frame, after frame ``first``.

    Reflections fade with time. Where the level climbs, ground roll has reached every trace.
    """
    level = level.copy()
    for frame in range(first + 1, len(level)):
        before = level[frame - 1]
        np.minimum(level[frame], growth * before, out=level[frame], where=before > 0)
    return level
