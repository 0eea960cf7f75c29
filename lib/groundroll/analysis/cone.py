"""Where the ground roll is: the rays and frequencies at which a gather exceeds its quiet level.

The median of the excess (``analysis.excess``) is taken along each ray t = |x| / v. Ground roll
follows a ray, and raises that median. A reflection crosses the ray on few traces, and does not.

The constants here are in standard units (``analysis.scale``). What is returned is in the gather's.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from groundroll.analysis.excess import WAVELET_LEAD, Excess, can_show_a_cone
from groundroll.analysis.levels import quiet_level
from groundroll.analysis.scale import USUAL_VELOCITY, scale_of
from groundroll.gather import Array, Gather, Scale
from groundroll.operators.smoothing import binomial_mean
from groundroll.operators.spectra import median_frequency

# s by which the cone opens ahead of its fastest ray: for a zero-phase wavelet's front; or for a
# long train whose fastest waves die within a few traces, where no median along a ray can see them.
_LEADS = (WAVELET_LEAD, 0.35)
_TIP_TRACES, _TIP_EXCESS = 2, 20.0  # The nearest traces; and dB that no reflection reaches there.
_TIP_BAND = 2.0  # Times its peak frequency. Above that, a loud tip is more likely reflections.
_NEAR_FPEAK = 1.6  # Times that peak. The reflections' median frequency is usually higher.
_USUAL_BINS = slice(3)  # Up to 12 Hz: where ground roll is sought there, if no ray shows any.
_UNSEEN_FMAX = 40.0  # Hz. Its band is then taken to reach at least so far.
SURELY_SLOW = 1200.0  # m/s. Anything slower may be ground roll, even where it arrives first.
# m/s times Hz, for faster rays: only long surface waves reach rock that is fast.
_MAX_VELOCITY_TIMES_FREQUENCY = 24_000.0
# Typical NMO and shear velocities, as multiples of the first breaks' velocity.
_NMO_OVER_BREAKS, _SHEAR_OVER_BREAKS = 1.4, 0.55

_OF_ROLL_PERIOD = 0.35  # The reflections' period, as a share of the ground roll's, where unknown.
_LIKE_ROLL_PERIOD = 0.6  # The same share, at which the scale has probably followed the ground roll.
# Over the period of what precedes the ground roll: one that cannot be right, and what replaces it.
_FAR_TOO_LONG, _OF_PERIOD_AHEAD = 1.42, 1.1
_LEAST_BY_AHEAD = 0.25  # Of the scale's period.
_MOST_SHORTENING = 0.5  # Of the scale's period.
# Of that period, for a method that takes it on trust. Shorter, the band of the statics may miss the
# reflections; longer, the change is within the scale's rounding.
_SHORTENING = (0.6, 0.9)
# Shares of the traces on which ground roll is loudest: too few to have set the scale, and enough.
_COVERED = (0.65, 0.9)
_NMO_OVER_VMAX = 2.3  # A typical NMO velocity, over the edge of the cone.
# An edge this much faster than the scale's velocity is a long wave's front, and no guide to NMO.
_AHEAD_OF_ARRIVALS = 1.4

_RAYS = np.geomspace(50, 3320, 40)  # m/s, as offset over time
_MIN_TRACES_ON_RAY = 4  # For its median to count.

_MIN_EXCESS = 5.0  # dB over the quiet level, which reflections alone do not reach.
_PLAIN_EXCESS = 7.5  # dB, at which a ray is plainly loud.
_LONGEST_BAND = 3.0  # Times the lowest such frequency: the top of the longest waves' band.
_FAINT_OUTLINE = 0.65  # Faint ground roll is outlined at this share of its greatest excess.
_MIN_POWER_SHARE = 1e-3  # Of the gather's power. A cone that holds less is ignored.
_LOUD = 20.0  # Times the quiet level: a power that a reflection seldom reaches.
# Shares of the quiet level's power in the cone: the loud noise left above its band, and ahead.
_LEFT_ABOVE, _LEFT_AHEAD = 0.2, 0.02
_CORE_POWER = 0.02  # Of the noise's peak: frequencies this strong are surely in its band.
# The fastest waves are long and faint, and the highest frequencies last only on near traces, so
# a median along a ray finds both edges short.
VELOCITY_MARGIN, _BAND_MARGIN = 1.25, 1.25
_MIN_FMAX_OVER_FPEAK = 2.2  # The band reaches this far, even where reflections hide its top.
_MAX_FMAX_OVER_NYQUIST = 0.95  # So that fmax can be given back as a parameter.
_CROSSOVER_MARGIN = 1.1  # Coarse frequencies lose the weak tail of the noise's spectrum.
# Broadband noise beside the source must not take the main band over all the reflections. So that
# ends by the higher of this multiple of the ground roll's peak, and this frequency.
_MAX_FMAIN_OVER_FPEAK, _ALWAYS_MAIN = 3.0, 28.0
_MAX_SIGNAL_CUT = 0.6  # The share of the reflections' amplitude spectrum that a low-cut may take.


@dataclass(frozen=True)
class Cone:
    """The ground roll's edges, as offset over time in m/s, and its band in Hz; all rounded.

    Where none is ``found``, the other fields are only typical of land records.
    """

    found: bool = False
    vmin: float = 150.0
    vmax: float = 1000.0
    vpeak: float = 500.0
    """The ray on which it is strongest."""
    fmin: float = 3.0
    fpeak: float = 10.0
    fmax: float = 25.0
    fmain: float = 25.0
    """The top of its band on all but the nearest traces."""
    crossover: float = 10.0
    """The best low-cut corner: where the ground roll's spectrum falls below the reflections'."""
    speed: float = 1.0
    """The m/s in a standard m/s: the scale's, or more if that is too slow for this ground roll."""
    vnmo: float = USUAL_VELOCITY
    """An NMO velocity without a pick: the usual one, or less where first breaks are slow."""
    lead: float = _LEADS[0]
    """Standard seconds by which the ground roll may precede the ray ``vmax``."""
    fahead: float = 0.0
    """The median frequency of what arrives ahead of the cone; 0 if nothing does."""

    def at_scale(self, scale: Scale) -> Self:
        """Restate a cone that is in standard units for a gather of this scale, and round it."""
        units = dict.fromkeys(("vmin", "vmax", "vpeak", "vnmo"), scale.speed)
        units |= dict.fromkeys(
            ("fmin", "fpeak", "fmax", "fmain", "crossover", "fahead"), 1 / scale.time
        )
        values: dict[str, Any] = {
            name: rounded(unit * getattr(self, name)) for name, unit in units.items()
        }
        return replace(self, speed=scale.speed, **values)


def find_cone(gather: Gather) -> Cone:
    """Find the ground roll's cone and band, on true offsets: a 3-D shot or any line will do."""
    if not can_show_a_cone(gather):
        return Cone().at_scale(scale_of(gather))
    return cone_of(Excess(gather))


def has_set_period(cone: Cone, scale: Scale) -> bool:
    """Say whether the scale's period is so long that it may be this ground roll's."""
    return cone.found and cone.fpeak * scale.period > _LIKE_ROLL_PERIOD


def at_reflections_period(gather: Gather, cone: Cone, least: float = _MOST_SHORTENING) -> Gather:
    """Shorten the scale's period where it has followed loud ground roll, not the reflections.

    It keeps at ``least`` this share of its length, unless the earlier arrivals demand less.
    """
    if (factor := _shortening(gather, cone, least)) == 1:
        return gather
    scale, live = scale_of(gather), gather.live
    loudest = gather.times[np.abs(gather.samples).argmax(axis=1)[live]]
    share = np.mean(np.abs(gather.offsets[live]) <= cone.vmax * loudest)
    factor **= np.interp(share, _COVERED, (0, 1))
    return replace(gather, scale=replace(scale, period=float(factor * scale.period)))


def _shortening(gather: Gather, cone: Cone, least: float) -> float:
    """Return the factor on the period, should the ground roll be the loudest wave on all traces."""
    if not cone.found:
        return 1.0
    period = scale_of(gather).period
    factor = min(max(_OF_ROLL_PERIOD / (cone.fpeak * period), least), 1)
    # On a line far from the source, the reflections show only ahead of the ground roll.
    if cone.fahead * factor * period > _FAR_TOO_LONG:
        return max(_OF_PERIOD_AHEAD / (cone.fahead * period), _LEAST_BY_AHEAD)
    return factor


def measure_ground_roll(gather: Gather) -> tuple[Gather, Excess, Cone]:
    """Return the gather at the reflections' period, its excess at that period, and its cone."""
    measured = scale_of(gather)
    gather, excess, cone = _at_best_period(replace(gather, scale=measured))
    may_be_level = cone.found and excess.usual_frequency() < _NEAR_FPEAK * cone.fpeak
    if may_be_level or has_set_period(cone, measured):
        # It loads Numba, which the plain filters start without.
        from groundroll.analysis.scattered import scattered_bins

        if count := scattered_bins(gather, excess, cone):
            excess.look_under_band(count)
            cone = _with_velocity(cone_of(excess), gather)
    if cone.found:
        excess.look_under_tip(cone.vmin, cone.vmax, _TIP_BAND * cone.fpeak)
    if cone.found and len(gather.line_traces) > 1:
        excess.look_along_lines(gather)
    return gather, excess, cone


def _at_best_period(gather: Gather) -> tuple[Gather, Excess, Cone]:
    excess = Excess(gather)
    cone = _with_velocity(cone_of(excess), gather)
    if excess.is_enough and not cone.found:
        return gather, excess, _around_loud_cells(excess, cone)
    if _shortening(gather, cone, _SHORTENING[0]) > _SHORTENING[1]:
        return gather, excess, cone
    shorter = at_reflections_period(gather, cone, _SHORTENING[0])
    shortening = scale_of(shorter).period / excess.scale.period
    if shortening > _SHORTENING[1]:
        return gather, excess, cone
    excess = Excess(shorter)
    if shortening < _MOST_SHORTENING:  # The cone was outlined in windows far too long.
        return shorter, excess, _with_velocity(cone_of(excess), gather)
    return shorter, excess, replace(cone, lead=cone.lead / shortening)


def _with_velocity(cone: Cone, gather: Gather) -> Cone:
    if gather.velocity is None:
        return cone
    return replace(cone, vnmo=max(cone.vnmo, float(np.median(gather.velocity))))


def _around_loud_cells(excess: Excess, typical: Cone) -> Cone:
    """Noise on a few near traces follows no ray, and may yet outrun the typical cone and band."""
    vmax = typical.vmax / excess.scale.speed
    lead, top = _reach(excess, np.abs(excess.offsets), excess.times, vmax, _USUAL_BINS)
    fmax = min(max(top, _UNSEEN_FMAX), _MAX_FMAX_OVER_NYQUIST * excess.nyquist)
    fmax, fmain = (rounded(f / excess.scale.time) for f in (fmax, _main_band(fmax, Cone.fpeak)))
    return replace(typical, fmax=fmax, fmain=fmain, lead=lead)


def _main_band(fmax: float, fpeak: float) -> float:
    return min(fmax, max(_MAX_FMAIN_OVER_FPEAK * fpeak, _ALWAYS_MAIN))


def cone_of(excess: Excess, xorigin: float = 0.0, torigin: float = 0.0) -> Cone:
    """Outline the cone whose apex is at this offset and time."""
    scale = excess.scale
    cone = _outline(excess, xorigin / scale.length, torigin / scale.time)
    cone = cone.at_scale(scale if cone.found else excess.measured)
    least = _NMO_OVER_VMAX * cone.vmax / USUAL_VELOCITY
    speed = max(excess.measured.speed, least)
    vnmo = min(_NMO_OVER_BREAKS * excess.first_breaks * scale.speed, USUAL_VELOCITY * speed)
    if cone.vmax > _AHEAD_OF_ARRIVALS * excess.measured.velocity:
        vnmo = min(vnmo, _NMO_OVER_BREAKS * excess.measured.velocity)
    return replace(cone, speed=min(speed, cone.speed), vnmo=vnmo)


def _outline(excess: Excess, xorigin: float, torigin: float) -> Cone:
    if not excess.is_enough:
        return Cone()
    distances, times = np.abs(excess.offsets - xorigin), excess.times - torigin
    frequencies = excess.frequencies
    by_ray = _ray_powers(excess, distances, times)
    decibels = _ray_excess(excess, distances, times, by_ray)
    inside = decibels > min(_MIN_EXCESS, _FAINT_OUTLINE * decibels.max())
    if decibels.max() < _MIN_EXCESS or by_ray[inside].sum() <= _MIN_POWER_SHARE * by_ray.sum():
        return Cone()

    # Spectra of the noise, P - Q = P (1 - 10^(-excess / 10)), and of what is near the quiet level.
    noise = (by_ray * inside * (1 - 10 ** (-decibels / 10))).sum(axis=0)
    background = np.minimum(excess.power, 4 * excess.level).sum(axis=0).sum(axis=0, dtype=float)
    peak = int(noise.argmax())
    faintest = np.clip(0.1 * background, 0.001 * noise[peak], 0.2 * noise[peak])
    # The noise has faded 10 dB under the background, kept within 7 to 30 dB under its own peak.
    # The band spans all strong frequencies, and goes on to either side until the noise fades.
    core = np.flatnonzero(noise >= _CORE_POWER * noise[peak])
    gaps = np.flatnonzero(noise <= faintest)
    first = gaps[gaps < core[0]].max(initial=-1) + 1
    end = gaps[gaps > core[-1]].min(initial=len(noise))
    rays = _RAYS[inside[:, core].any(axis=1)]
    vmax = VELOCITY_MARGIN * rays[-1]
    if is_covered := excess.covered.any():
        # Windows show it half a frame early. With no quiet trace, no median makes up for that.
        vmax /= 1 + rays[-1] * (times[1] - times[0]) / (2 * np.median(distances))
    top = _BAND_MARGIN * (frequencies[end - 1] + frequencies[0] / 2)
    lead, loud_top = _reach(excess, distances, times, vmax, slice(core[0], peak + 1))
    top = max(top, loud_top, _MIN_FMAX_OVER_FPEAK * frequencies[peak])
    fmax = min(top, _MAX_FMAX_OVER_NYQUIST * excess.nyquist)
    ahead = by_ray[vmax < _RAYS].sum(axis=0)
    corner = _crossover(frequencies, noise, by_ray.sum(axis=0), background, ahead, end)
    # Noise above a gap in its spectrum is of another kind, and no low-cut could take it alone.
    gap = frequencies[gaps[gaps > peak].min(initial=len(noise) - 1)]
    fpeak = min(frequencies[peak], fmax)
    if is_covered:  # Too little lies ahead, so the quiet level's usual spectrum stands in.
        ahead = excess.usual_spectrum()
    fmain = fmax if is_covered else _main_band(fmax, fpeak)
    crossover = min(max(min(_CROSSOVER_MARGIN * corner, gap), fpeak), fmain)
    return Cone(
        found=True,
        vmin=rays[0] / VELOCITY_MARGIN,
        vmax=vmax,
        vpeak=_RAYS[(inside * decibels)[:, core].sum(axis=1).argmax()],
        fmin=min(frequencies[first], fmax),
        fpeak=fpeak,
        fmax=fmax,
        fmain=fmain,
        crossover=crossover,
        lead=lead,
        fahead=median_frequency(ahead, frequencies) if ahead.any() else 0.0,
    )


def rounded(value: float) -> float:
    """Round to three digits, so that a reported value can be given back as a parameter."""
    return float(f"{value:.3g}")


def _ray_excess(excess: Excess, distances: Array, times: Array, by_ray: Array) -> Array:
    """Return the median excess, (rays, frequencies) in dB; 0 where it cannot be ground roll."""
    decibels = binomial_mean(_medians_along_rays(excess, distances, times))
    rays = _RAYS[:, None]
    # Only ground roll that outweighs all else can have misled the measured scale.
    if by_ray[decibels > _MIN_EXCESS].sum() < by_ray.sum() / 2:
        rays = rays * excess.scale.speed / excess.measured.speed
    too_short = (rays > SURELY_SLOW) & (rays * excess.frequencies > _MAX_VELOCITY_TIMES_FREQUENCY)
    over_slower = decibels > decibels[rays[:, 0] <= SURELY_SLOW].max(axis=0, initial=0)
    of_short = (decibels * (too_short & over_slower)).max(axis=1)
    decibels[too_short] = 0
    # A fast ray that is louder still in short waves holds first breaks or wide-angle reflections.
    decibels[decibels.max(axis=1) < of_short] = 0
    if decibels.max() < _PLAIN_EXCESS:  # The flank of a reflection may follow a fast ray so far.
        decibels[rays[:, 0] > SURELY_SLOW] = 0
    # Loud rays that are fast, and apart from slower ones, are first breaks and guided waves.
    is_fast = min(_SHEAR_OVER_BREAKS * excess.first_breaks, SURELY_SLOW) < _RAYS
    peak_excess = decibels.max(axis=1)
    if peak_excess[~is_fast].max() > _PLAIN_EXCESS:
        decibels[np.logical_or.accumulate(is_fast & (peak_excess < _MIN_EXCESS))] = 0
    # The fastest surface waves are the longest. Faster rays that lack them hold guided waves.
    if (is_plain := decibels.max(axis=0) > _PLAIN_EXCESS).any():
        longest = excess.frequencies <= _LONGEST_BAND * excess.frequencies[is_plain.argmax()]
        decibels[np.flatnonzero(decibels[:, longest].max(axis=1) > _MIN_EXCESS)[-1] + 1 :] = 0
    return decibels


def _reach(
    excess: Excess, distances: Array, times: Array, vmax: float, bins: slice
) -> tuple[float, float]:
    """Return the lead and the top frequency beyond which the cone's loud cells no longer matter.

    Noise on a few near traces raises no median, but may outweigh all the reflections in the cone.
    Each time counts alike, as it does after a gain. ``bins`` are the noise's lowest frequencies.
    """
    ahead = distances[:, None] / vmax - times
    inside = (ahead < _LEADS[1]) & (excess.times <= excess.horizon)
    weights = np.array([inside, inside & (ahead > _LEADS[0])], np.float32)
    weights /= excess.level.sum(axis=1) * max(np.count_nonzero(inside), 1)
    loud = np.maximum(excess.power - _LOUD * excess.level, 0)
    whole, early = weights.reshape(2, -1) @ loud.reshape(inside.size, -1)
    count = np.count_nonzero(whole[::-1].cumsum() > _LEFT_ABOVE)
    is_early = early.sum() > _LEFT_AHEAD
    at_tip = _lead_at_tip(excess, distances, times, vmax, bins)
    lead = round(at_tip, 1) if at_tip > _LEADS[1] else _LEADS[int(is_early)]
    return lead, float(excess.frequencies[0] * (count + 1))


def _lead_at_tip(excess: Excess, distances: Array, times: Array, vmax: float, bins: slice) -> float:
    """Return how far ahead of the ray ``vmax`` the nearest traces are loud in these ``bins``.

    Behind a gap at the source, waves far faster than the rest may reach only those traces.
    """
    tip = np.argsort(distances)[:_TIP_TRACES]
    is_loud = (excess.decibels[tip][..., bins] > _TIP_EXCESS).any(axis=2) & (times > 0)
    return float(np.max((distances[tip, None] / vmax - times) * is_loud)) + _LEADS[0]


def _ray_powers(excess: Excess, distances: Array, times: Array) -> Array:
    """Return the power that lies nearest each ray, as (rays, frequencies)."""
    apparent = distances[:, None] / np.maximum(times, 1e-9)
    nearest = np.searchsorted(np.sqrt(_RAYS[1:] * _RAYS[:-1]), apparent).ravel()
    members = np.zeros((len(_RAYS), len(nearest)), np.float32)
    members[nearest, np.arange(len(nearest))] = 1
    return (members @ excess.power.reshape(len(nearest), -1)).astype(float)


def _medians_along_rays(excess: Excess, distances: Array, times: Array) -> Array:
    """Take the median excess along each ray: (rays, frequencies)."""
    values = excess.decibels
    places = (distances / _RAYS[:, None] - times[0]) / (times[1] - times[0])
    crossed = (places >= 0) & (places < len(times) - 1) & (distances > 0)
    crossed &= distances - distances.min() < excess.horizon * _RAYS[:, None]
    before = (places * crossed).astype(int)
    part = (places * crossed - before).astype(np.float32)[..., None]
    rows, before = values.reshape(-1, values.shape[2]), before + len(times) * np.arange(len(values))
    along = rows.take(before, axis=0) * (1 - part) + rows.take(before + 1, axis=0) * part
    counts = crossed.sum(axis=1)
    medians = quiet_level(along.swapaxes(0, 1), crossed.T, 0.499)  # The lower of two middle values.
    return np.where(counts[:, None] >= _MIN_TRACES_ON_RAY, medians, 0).astype(float)


def _crossover(
    frequencies: Array, noise: Array, total: Array, background: Array, ahead: Array, end: int
) -> float:
    """Find the low-cut corner f that maximises the sum of (noise - signal) below f.

    The arguments are power spectra: of the noise, which stops at index ``end``; of the whole
    gather; of its parts near the quiet level; and of its part ahead of the cone.
    """
    signal = np.clip(total - noise, 0, background)
    # Scattered noise reaches even the quiet traces, but not ahead of the cone: take the
    # spectrum's shape from there, and its level from above the ground roll's band.
    if ahead[end:].sum() > 0.1 * ahead.sum():
        signal = np.minimum(signal, ahead * total[end:].sum() / ahead[end:].sum())
        noise = np.concatenate([np.maximum(noise, total - 2 * signal)[:end], noise[end:]])
    log_ratio = np.log((noise + 1e-30) / (signal + 1e-30))
    best = int(np.cumsum(noise - signal).argmax())
    corner = frequencies[best]
    if best + 1 < len(noise) and log_ratio[best] > 0 > log_ratio[best + 1]:
        corner = np.interp(0, -log_ratio[best : best + 2], frequencies[best : best + 2])
    cumulative = np.cumsum(np.sqrt(signal))
    return float(min(corner, np.interp(_MAX_SIGNAL_CUT * cumulative[-1], cumulative, frequencies)))
