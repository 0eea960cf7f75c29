"""The cone and band to which a baseline confines its removal."""

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import Response, taper
from groundroll.separator.method import Context

PLAUSIBLE = (20.0, 200_000.0)  # m/s; apparent velocities may be far above any rock's.
# The taper lies ahead of the cone, where a zero-phase wavelet has already begun.
_LEAD = 2.5  # Periods.


def cone_taper(gather: Gather, vcone: float) -> Array:
    """Return weights of 1 from the arrival at ``vcone`` on, and 0 from a little before it."""
    late = gather.times - np.abs(gather.offsets)[:, None] / vcone
    return taper(late.astype(np.float32), -_LEAD * scale_of(gather).period, 0.0)


def as_recorded(gather: Gather, context: Context) -> Gather:
    """Return the gather mended, but without the AGC that would hide its cone."""
    return context.bad_traces.mended if context.bad_traces else gather


def below(fcut: float) -> Response:
    """Return the low-pass response that is 1 up to 0.9 of ``fcut``, and 0 from 1.1 of it."""
    return lambda frequencies: taper(-frequencies, -1.1 * fcut, -0.9 * fcut)


def require_velocities(**velocities: float | None) -> None:
    """Refuse implausible velocities. They must be in m/s: in km/s, one can pass for a slowness."""
    for name, velocity in velocities.items():
        if velocity is not None and not PLAUSIBLE[0] <= velocity <= PLAUSIBLE[1]:
            raise ParameterError(
                f"{name}= is {velocity:g} m/s, which is implausible; give a velocity, not a "
                "slowness, in the offset's unit per second"
            )
