"""Giving a gather its scale: the user's, or one that is measured clear of the gather's faults."""

from dataclasses import astuple, replace

from groundroll.analysis.bad_traces import BadTraces, find_bad_traces
from groundroll.analysis.scale import measure_scale, rough_period
from groundroll.errors import ParameterError
from groundroll.gather import STANDARD, Gather, Scale
from groundroll.separator.options import ScaleOptions

_PLAUSIBLE_SCALE = (1.0, 1e6)  # m/s. A number outside these is a slowness, or in another unit.
_USUAL_WAVELENGTH = 3.0  # Of first arrivals, in trace spacings.
_LONGEST_PERIOD = 5000  # Samples.


def scale_and_faults(gather: Gather, given: ScaleOptions, roughly: bool = False) -> BadTraces:
    """Find the gather's faults. The ``gather`` of the result carries the scale that was used.

    Faults are sought by the scale, and a spike or bias misleads the scale. So where any are found,
    both are measured once more. Pass ``roughly`` where nothing else needs the scale.
    """
    scaled = _with_rough_scale if roughly else with_scale
    bad = find_bad_traces(scaled(gather, given))
    if bad.has_edits:
        scale = scaled(gather.with_samples(bad.edited), given).scale
        if scale != bad.gather.scale:
            return find_bad_traces(replace(gather, scale=scale))
    return bad


def _with_rough_scale(gather: Gather, given: ScaleOptions) -> Gather:
    """A few traces' period, and a velocity that suits the spacing: enough to seek faults by."""
    _require_plausible(gather, given)
    if gather.scale or not gather.live.any():
        return with_scale(gather, given)
    period = given.period or rough_period(gather)
    velocity = given.vscale or _USUAL_WAVELENGTH * gather.spacing / period or STANDARD.velocity
    return replace(gather, scale=Scale(period, velocity))


def scale_estimates(gather: Gather) -> dict[str, float]:
    """The scale that a gather carries, if any, under the names of the options that pin it."""
    return dict(zip(("period", "vscale"), astuple(gather.scale))) if gather.scale else {}


def with_scale(gather: Gather, given: ScaleOptions) -> Gather:
    """Give the gather the scale of period= and vscale=, or its own, or else a measured one."""
    _require_plausible(gather, given)
    period, velocity = astuple(gather.scale) if gather.scale else (None, None)
    scale = measure_scale(gather, given.period or period, given.vscale or velocity)
    return replace(gather, scale=scale)


def _require_plausible(gather: Gather, given: ScaleOptions) -> None:
    if given.period and not 2 * gather.dt <= given.period <= _LONGEST_PERIOD * gather.dt:
        raise ParameterError(
            f"period={given.period:g} is not within 2 to {_LONGEST_PERIOD} samples of "
            f"{gather.dt:g} s; give it in seconds"
        )
    if given.vscale and not _PLAUSIBLE_SCALE[0] <= given.vscale <= _PLAUSIBLE_SCALE[1]:
        raise ParameterError(
            f"vscale= is {given.vscale:g} m/s, which is implausible; give a velocity, not a "
            "slowness, in the offset's unit per second"
        )
