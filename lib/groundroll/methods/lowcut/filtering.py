"""Chooses the low-cut's corner and applies it."""

import math
from typing import Any

from groundroll.analysis.cone import measure_ground_roll, rounded
from groundroll.analysis.scale import time_scale
from groundroll.errors import ParameterError, warn
from groundroll.gather import Gather
from groundroll.methods.confinement import as_recorded
from groundroll.methods.lowcut import LowcutOptions
from groundroll.methods.lowcut.low_band import apply_low_response
from groundroll.operators.bandpass import Response, butterworth, ormsby
from groundroll.separator.method import Context, Separation

_USUAL_CORNER = 10.0  # Hz in standard units, where no ground roll is found.
# The reflections' median frequency over the cone's peak. With less, the cone is bright reflections,
# or noise that no corner can part from them.
_CLEARLY_HIGHER = 1.15
# An Ormsby flank reaches this fraction of its corner to either side.
_FLANK = 0.2


def separate(gather: Gather, options: LowcutOptions, context: Context) -> Separation:
    estimates: dict[str, Any] = {}
    if options.corners:
        response, ringing = _ormsby(options.corners, gather.nyquist)
    else:
        flo = options.flo
        if flo is None:
            highest = (options.fhi or math.inf) / 2
            flo = min(_pick_corner(gather, context), highest)
            estimates = {"flo": flo}
        response, ringing = _design(flo, options, gather.nyquist)
    pad = math.ceil(min(ringing / gather.dt, 2 * gather.nsamples))
    noise = apply_low_response(gather.samples, gather.dt, lambda f: 1 - response(f), pad)
    return Separation(noise, estimates)


def _pick_corner(gather: Gather, context: Context) -> float:
    usual = min(rounded(_USUAL_CORNER / time_scale(gather)), gather.nyquist / 4)
    if gather.offsets.any():
        _, excess, roll = measure_ground_roll(as_recorded(gather, context))
        # Where ground roll covers every trace, the quiet level has its frequency too.
        is_lower = excess.covered.any() or excess.usual_frequency() > _CLEARLY_HIGHER * roll.fpeak
        if roll.found and is_lower:
            return min(roll.crossover, 0.8 * gather.nyquist)
        if roll.found:
            warn(
                "a gather's loud cone has the reflections' own frequencies, so only the lowest are "
                "cut; give flo=, or try sfgroundroll"
            )
    else:
        warn(f"finding the corner takes offsets, so {usual:g} Hz is used; give flo=")
    return usual


def _design(flo: float, options: LowcutOptions, nyquist: float) -> tuple[Response, float]:
    """Return the response, and the seconds for which it rings."""
    _require_below_nyquist("flo", flo, nyquist)
    fhi = options.fhi if options.fhi and _is_below_nyquist("fhi", options.fhi, nyquist) else None
    if options.shape == "ormsby":
        flanks = [(1 + side * _FLANK) * f for f in (flo, fhi) if f is not None for side in (-1, 1)]
        return ormsby(flanks), 2 / (2 * _FLANK * (flo or fhi or math.inf))
    # The pole nearest the axis decays as exp(-decay t), and exp(-7) is -60 dB.
    decay = 2 * math.pi * (flo or fhi or math.inf) * math.sin(math.pi / (2 * options.poles))
    return butterworth(flo, fhi, options.poles), 7 / decay


def _ormsby(corners: tuple[float, ...], nyquist: float) -> tuple[Response, float]:
    _require_below_nyquist("corners", corners[1], nyquist)
    if len(corners) == 4 and not _is_below_nyquist("corners", corners[2], nyquist):
        corners = corners[:2]
    narrowest = min(high - low for low, high in zip(corners[::2], corners[1::2], strict=True))
    return ormsby(corners), 2 / narrowest if narrowest else math.inf


def _require_below_nyquist(name: str, corner: float, nyquist: float) -> None:
    if corner >= nyquist:
        raise ParameterError(
            f"{name}= cuts up to {corner:g} Hz, but Nyquist is {nyquist:g} Hz; lower it, or "
            "check d1= and unit1="
        )


def _is_below_nyquist(name: str, corner: float, nyquist: float) -> bool:
    if corner >= nyquist:
        warn(
            f"{name}= passes up to {corner:g} Hz, but Nyquist is {nyquist:g} Hz; only lows are cut"
        )
    return corner < nyquist
