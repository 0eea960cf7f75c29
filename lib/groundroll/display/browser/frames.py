"""What the display needs to know of a receiver line, besides its samples."""

import math
from typing import Any

import numpy as np

from groundroll import gather as codes
from groundroll.analysis.scale import scale_of
from groundroll.formats.units import length_name
from groundroll.gather import Array, Gather

_COMPONENTS = {
    codes.PRESSURE: "Pressure",
    codes.VERTICAL: "Vertical",
    codes.CROSSLINE: "Crossline",
    codes.INLINE: "Inline",
    codes.ROTATED_VERTICAL: "Rotated vertical",
    codes.TRANSVERSE: "Transverse",
    codes.RADIAL: "Radial",
}


def frame_of(line: Gather, traces: Array, metres_per_unit: float) -> dict[str, Any]:
    """``line`` is in order of offset, and ``traces`` are its places in the shot, from 0.

    Traces stand at their true distances, unless some share one.
    """
    unit = length_name(metres_per_unit)
    places, label = line.positions / metres_per_unit, f"Offset ({unit})"
    is_length = line.ntraces > 1 and bool((np.diff(places) > 0).all())
    aside = 0.0
    if not is_length:
        places, label = np.arange(1.0, line.ntraces + 1), "Trace, in order"
    elif not np.array_equal(line.positions, line.offsets):
        label = f"Distance along the line ({unit})"
        aside = math.sqrt(np.max(line.offsets**2 - line.positions**2)) / metres_per_unit
    finite = line.with_samples(np.nan_to_num(line.samples, posinf=0, neginf=0))
    return {
        "period": scale_of(finite).period,
        "t0": float(line.t0),
        "dt": float(line.dt),
        "nt": line.nsamples,
        "x": numbers(places),
        "label": label,
        "unit": unit,
        "isLength": is_length,
        "aside": aside,  # How far from the source the line passes.
        "offsets": numbers(line.offsets / metres_per_unit) if line.offsets.any() else None,
        "traces": (traces + 1).tolist(),
    }


def component_name(code: int) -> str:
    return _COMPONENTS.get(code, f"Component {code}")


def numbers(values: Array, digits: int = 7) -> list[float | None]:
    """For JSON, which has no NaN."""
    return [float(f"{v:.{digits}g}") if np.isfinite(v) else None for v in np.ravel(values)]
