"""Automatic NMO velocity from a gather that still holds its ground roll."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather

if TYPE_CHECKING:
    from groundroll.analysis.semblance import Scan

FASTEST = 7000.0  # m/s: the top of the scan, by default.
USUAL_VELOCITY = 2500.0
"""m/s: the NMO velocity wherever none is given and none is picked."""


@dataclass(frozen=True)
class VelocityPick:
    """Knots of NMO velocity, rounded as they are reported: linear between, constant beyond."""

    tnmo: tuple[float, ...]
    vnmo: tuple[float, ...]
    reflections: int
    """How many reflections the pick rests on. With none, the velocity is only a typical one."""
    scan: "Scan | None" = None

    def at(self, times: Array) -> Array:
        """Return the velocity at these zero-offset times."""
        return np.interp(times, self.tnmo, self.vnmo)

    @property
    def estimates(self) -> dict[str, Any]:
        return {"tnmo": self.tnmo, "vnmo": self.vnmo}


def pick_velocity(
    gather: Gather, slowest: float | None = None, fastest: float | None = None
) -> VelocityPick:
    """Pick NMO velocity between these bounds, in m/s, ignoring any that the gather carries.

    By default they are 1000 and 7000; a short spread sees slow soil, and starts as low as 300.
    """
    # Slow to import, and most runs need only the usual velocity.
    from groundroll.analysis.reflections import find_reflections, fit_reflections
    from groundroll.analysis.semblance import best_path, scan
    from groundroll.analysis.whitening import whiten

    if slowest is None:
        slowest = float(np.clip(4 * np.abs(gather.offsets).max(), 300, 1000))
        slowest = min(slowest, (fastest or FASTEST) / 2)
    if fastest is None:
        fastest = max(FASTEST, 2 * slowest)
    if not 0 < slowest < fastest:
        raise ParameterError(f"velocities {slowest:g} to {fastest:g} m/s must be positive and rise")
    typical = float(round(np.clip(USUAL_VELOCITY, slowest, fastest)))
    if gather.live.sum() < 3 or gather.nsamples < 8:
        return VelocityPick((0.0,), (typical,), 0)

    data = whiten(gather)
    panel = scan(data, slowest, fastest)
    path = best_path(panel)
    peaks = find_reflections(panel, path)
    if not peaks.size:
        return VelocityPick((0.0,), (typical,), 0, panel)
    velocities = np.clip(fit_reflections(data, panel, path, peaks), slowest, fastest)
    tnmo = tuple(round(float(time), 5) for time in panel.times[peaks])
    return VelocityPick(tnmo, tuple(float(round(v)) for v in velocities), len(peaks), panel)


def nmo_velocity(gather: Gather) -> tuple[Array, dict[str, Any]]:
    """Return the user's velocity at the gather's times, or else a pick; and estimates to report."""
    if gather.velocity is not None:
        return gather.velocity, {}
    pick = pick_velocity(gather)
    return pick.at(gather.times), pick.estimates
