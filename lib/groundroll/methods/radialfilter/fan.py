"""A fan of as few radial traces as reach every trace, laid out for half-overlapping windows."""

from dataclasses import replace

import numpy as np

from groundroll.gather import Array, positions_along_line
from groundroll.operators.radial import RadialTransform, Trajectories, check_panel_size

_CLOSEST = 0.85
"""Least distance between traces, and greatest between radial traces, in trace spacings."""
_TAPER = 0.25
"""Width of the taper across each edge of the fan, as a share of its velocity."""
_MARGIN = 0.5
"""How far the panel reaches past the fan, to give the smoother quiet traces beside the noise."""
_WIDEST_GAP, _WIDEST_AT_SOURCE = 16, 2
"""In trace spacings. Reflections are alike on both sides of the source, so its gap can close."""


class WindowedFan:
    """A fan's transform and taper. They depend on geometry alone, which gathers often share."""

    def __init__(
        self,
        offsets: bytes,
        axis: tuple[float, float, int],
        trajectories: Trajectories,
        fan: tuple[float, float],
        hop: int,
        lead: float,
    ) -> None:
        """``offsets`` are packed, to be hashable; ``axis`` is the first time, step and count.

        The noise may come ``lead`` seconds ahead of the fan's edge.
        """
        t0, dt, nsamples = axis
        times, half = t0 + dt * np.arange(-hop, (-(-nsamples // hop) + 1) * hop), hop * dt
        self.record, self.centres = np.s_[1:-1, hop : hop + nsamples], times[hop::hop]
        self.elapsed = np.maximum(self.centres - trajectories.torigin, 0) + half / 2
        """A typical time of the reflections in each window."""

        places, spacing = _evened(np.frombuffer(offsets), trajectories.xorigin)
        self.spread = float(places[0]), float(places[-1]), spacing
        # With a spare trace at each end, radial traces pin down the real ends from both sides.
        places = np.r_[places[0] - spacing, places, places[-1] + spacing]
        # An origin at least half a window early keeps the fan from stretching much within a
        # window, and opens it at the source to hold the whole wavelet. A late origin is that of
        # the strongest ground roll, and faster waves come before it.
        lead = max(half, lead) + 0.15 * max(trajectories.torigin - t0, 0)
        early = replace(trajectories, xorigin=0.0, torigin=trajectories.torigin - lead)
        reach = max(float(early.travel(np.array(t0 + dt * nsamples + half / 4))), dt)
        velocities = _perimeter_fan(places, _CLOSEST * spacing, reach, fan, len(times))
        self.transform = RadialTransform(places, times, early, velocities)
        # Beside the source, the fan's edges are those of true offset, and spare the early record.
        distances = np.copysign(np.hypot(places, _aside(np.frombuffer(offsets))), places)
        self.taper = _fan_taper(distances[:, None] / np.maximum(self.transform.scale, 1e-9), fan)
        """On the gather: the panel's inverse overshoots on traces that it barely reaches."""


def _aside(offsets: Array) -> float:
    """Return the line's distance from the source."""
    return float(np.sqrt(np.max(offsets**2 - positions_along_line(offsets) ** 2)))


def _evened(offsets: Array, origin: float) -> tuple[Array, float]:
    """Return positions from the origin, with crowded traces spread and huge gaps narrowed.

    A fan of reasonable size then reaches every trace, even where offsets repeat.
    """
    positions = positions_along_line(offsets)
    steps = np.diff(positions)
    spacing = max(float(np.sort(steps)[int(0.6 * len(steps))]), float(steps.mean()) / 8, 1e-3)
    spans_source = positions[:-1] * positions[1:] < 0
    widest = np.where(spans_source, _WIDEST_AT_SOURCE, _WIDEST_GAP) * spacing
    places = np.concatenate([[0], np.cumsum(np.clip(steps, _CLOSEST * spacing, widest))])
    beside = origin - min(max(origin, offsets[0]), offsets[-1])
    beside = min(max(beside, -1e5 * spacing), 1e5 * spacing)
    return places - (np.interp(origin, offsets, places) + beside), spacing


def _perimeter_fan(
    places: Array, step: float, reach: float, fan: tuple[float, float], nrows: int
) -> Array:
    """Return velocities whose trajectories are ``step`` apart where they leave the gather.

    ``reach`` is the distance that a velocity of 1 covers by the end of the record. The panel then
    has about twice the gather's samples, however wide the fan.
    """
    sides = []
    for nearest, extent, top in (
        (-places[-1], -places[0], -fan[0]),
        (places[0], places[-1], fan[1]),
    ):
        extent, top = max(extent, step), max(top * (1 + _MARGIN), step / reach)
        corner = min(extent / reach, top)
        first = max(int(nearest / step) - 2, 0) + 0.5
        # Even steps along the bottom of the record, and then a geometric series up its side.
        bottom = np.arange(first, max(corner * reach / step, first) + 1) * step / reach
        growth = np.log1p(step / extent)
        count = max(int(np.ceil(np.log(top / bottom[-1]) / growth)), 0)
        check_panel_size(nrows, len(bottom) + count)
        sides.append(
            np.concatenate([bottom, bottom[-1] * np.exp(growth * np.arange(1, count + 1))])
        )
    return np.concatenate([-sides[0][::-1], sides[1]])


def _fan_taper(velocities: Array, fan: tuple[float, float]) -> Array:
    """Return weights of 1 within the fan, and a half at its edges."""
    rise = (velocities - fan[0]) / max(_TAPER * abs(fan[0]), 1e-9) + 0.5
    fall = (fan[1] - velocities) / max(_TAPER * abs(fan[1]), 1e-9) + 0.5
    return np.clip(np.minimum(rise, fall), 0, 1).astype(np.float32)
