"""The gate on the noise model: where, and in which bands, the data stand above the reflections.

In each band, with L the reflections' mean power and P the local power of what does not lie along
hyperbolas, the share of the model that passes is

    cone / (1 + (_THRESHOLD L / P)^3)

L is raised to the power of any brighter reflection that the data plainly show.
"""

from collections.abc import Iterator

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.analysis.evidence import plain_reflections
from groundroll.analysis.excess import Excess
from groundroll.gather import STANDARD, Array, Gather, Scale
from groundroll.methods.pefsep.layout import Layout
from groundroll.operators.bandpass import taper
from groundroll.operators.fourier import from_cosines, to_cosines
from groundroll.operators.moveout import Moveout
from groundroll.operators.smoothing import running_mean
from groundroll.operators.spectra import TINY

LOCAL = (10, 3)
WIDE = (40, 12)
"""Radii, in samples and traces, over which power is averaged."""

_BANDS = 8
_MEAN_OVER_QUIET = 1.5  # The reflections' mean power, over their quiet level.
_THRESHOLD = 2.0  # Power over that mean at which half of the model passes.
_ABOVE_MAIN_BAND = 4  # There, that rises as this power of frequency: reflections are likelier.
_FLAT_WEIGHT = 0.07  # What lies along hyperbolas counts this little towards it.
_BRIGHTEST = 6.0  # Power over that mean, which a reflection outside the noise may have.
_POWER_RADII = (10, 1)  # Samples and traces over which P is averaged.
_MEAN_WIDTH = 180.0  # Standard m, of the running mean along hyperbolas.
_CONE_TAPER = 1.35  # The gate begins to open at this multiple of vcone.


class Gate:
    """Call it on a noise model, to keep the part where the data are louder than reflections."""

    def __init__(
        self, gather: Gather, excess: Excess, layout: Layout, data: Array, cone: Cone
    ) -> None:
        grid, band = layout.grid, layout.band
        distances = np.nan_to_num(np.abs(layout.offsets)).ravel()
        late = band.times[:, None] + cone.lead * excess.scale.time
        opens = distances / (_CONE_TAPER * cone.vmax)
        self.cone = taper(late, opens, distances / cone.vmax).astype(np.float32)
        self.silence = 1e-9 * float(np.mean(data**2)) + 1e-24
        """A power that counts as silence."""

        centres = (np.arange(_BANDS) + 0.5) / _BANDS * 0.5 / band.dt
        peaks = np.array([np.interp(band.frequencies, centres, peak) for peak in np.eye(_BANDS)])
        self._responses = (np.sin(0.5 * np.pi * peaks) ** 2).astype(np.float32)
        widths = (self._responses**2).mean(axis=1) * gather.dt / band.dt
        quiet = excess.level_at(band.times, centres)
        levels = (_MEAN_OVER_QUIET * widths * quiet).astype(np.float32).T[..., None] + TINY

        scale = Scale(excess.scale.period, cone.vnmo)
        steep = _steep_part(gather, layout, data, distances, scale)
        plain = layout.panel(plain_reflections(gather, excess, cone))
        powers, steeps, plains = (
            [grid.mean(band**2, _POWER_RADII) + self.silence for band in self._bands(panel)]
            for panel in (data, steep, plain)
        )
        signal, self._shares = np.zeros_like(data), []
        thresholds = (_THRESHOLD * np.maximum(centres / cone.fmain, 1) ** _ABOVE_MAIN_BAND).tolist()
        for level, power, part, least in zip(
            np.maximum(levels, plains), powers, steeps, thresholds
        ):
            shortfall = least * level / (part + _FLAT_WEIGHT * power)
            share = self.cone / (1 + np.minimum(shortfall, 1e6) ** 3)
            signal += np.minimum(power, level * (share + _BRIGHTEST * (1 - share)))
            self._shares.append(share)
        self.signal_power = grid.mean(signal, WIDE) + self.silence
        """The smooth variance of the reflections, under the noise too."""

    def __call__(self, model: Array) -> Array:
        gated = np.zeros_like(model)
        for share, band in zip(self._shares, self._bands(model)):
            gated += share * band
        return gated

    def _bands(self, panel: Array) -> Iterator[Array]:
        """Yield overlapping bands that add up to the panel."""
        terms = to_cosines(panel.T, len(panel))
        for response in self._responses:
            yield np.ascontiguousarray(from_cosines(terms * response, len(panel)).T)


def _steep_part(
    gather: Gather, layout: Layout, data: Array, distances: Array, scale: Scale
) -> Array:
    """Subtract the running mean along hyperbolas. Low frequencies need only rough ones.

    Where the gather has no velocity, that of ``scale`` is used.
    """
    band, velocity = layout.band, scale.velocity if gather.velocity is None else gather.velocity
    axes = band.dt / scale.time, distances / scale.length, float(band.times[0]) / scale.time
    coarse = Gather(data.T, *axes, scale=STANDARD)
    velocity = band.pick(np.broadcast_to(velocity, gather.nsamples))
    moveout = Moveout.nmo(coarse, velocity / scale.speed)
    lines = moveout.flatten(coarse.samples).reshape(*layout.offsets.shape, -1)
    traces = int(np.clip(_MEAN_WIDTH * scale.length / (layout.spacing or 1), 3, 9))
    mean = running_mean(running_mean(lines, traces, axis=1), traces, axis=1)
    return np.asarray(data - moveout.model(mean.reshape(coarse.samples.shape)).T)
