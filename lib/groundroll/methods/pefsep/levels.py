"""How strong the reflections are in each band, and where the data stand above them."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from scipy.ndimage import grey_opening

from groundroll.gather import Array
from groundroll.methods.pefsep.curves import Curves
from groundroll.methods.pefsep.layout import Layout
from groundroll.operators.bandpass import taper

LOCAL = (10, 3)
WIDE = (40, 12)
"""Radii, in samples and traces, over which power is averaged."""

_BANDS = 8
# The reflections' level is that of the trace this far up from the quietest.
_QUIET = 0.35
# Power over that level at which half of the model passes the gate.
_THRESHOLD = 1.5
# What lies along the reflections' curves counts this little towards it.
_FLAT_WEIGHT = 0.15
_LASTING = 0.5  # s
_HOLD = 0.9  # a sample


class Levels:
    def __init__(self, layout: Layout, data: Array, fcut: float, vcone: float) -> None:
        self._layout = layout
        grid, top = layout.grid, 0.5 / layout.dt
        distances = np.nan_to_num(np.abs(layout.offsets)).ravel()
        # A zero-phase wavelet starts before its arrival.
        late = layout.times[:, None] + min(0.1, 10 * layout.dt)
        self.cone = taper(late, distances / (1.35 * vcone), distances / vcone).astype(np.float32)
        self.least = 1e-9 * float(np.mean(data**2)) + 1e-24
        """A power that counts as silence."""

        centres = (np.arange(_BANDS) + 0.5) / _BANDS * top
        peaks = np.array([np.interp(layout.frequencies, centres, peak) for peak in np.eye(_BANDS)])
        self._responses = (np.sin(0.5 * np.pi * peaks) ** 2).astype(np.float32)
        clean = centres > min(fcut, 0.6 * top)
        curves = Curves(layout, data, distances)
        powers = np.array([grid.mean(band**2, LOCAL) + self.least for band in self._bands(data)])
        upper = powers[clean].sum(axis=0)

        covered = self.cone[:, layout.columns].mean(axis=1) > 0.7
        quiet = _quiet_level(powers, upper, curves)
        quiet = _held(_capped(quiet, clean, covered, round(_LASTING / layout.dt)))
        pattern = _pattern(layout, upper / quiet[clean].sum(axis=0)[curves.verticals])

        signal = np.zeros_like(data)
        self._shares = powers  # Overwritten band by band, to spare memory.
        for power, level, steep in zip(powers, quiet, self._bands(curves.steep_part(data))):
            expected = level[curves.verticals] * np.maximum(pattern, _by_side(layout, power))
            shortfall = _THRESHOLD * expected / (grid.mean(steep**2, LOCAL) + _FLAT_WEIGHT * power)
            share = self.cone / (1 + shortfall * shortfall * shortfall)
            signal += np.minimum(power, expected * (6 - 5 * share))
            power[:] = share
        self.signal_power = 0.8 * grid.mean(signal, WIDE) + self.least
        """The smooth variance of the reflections, under the noise too."""

    def gated(self, model: Array) -> Array:
        """The model, where and at the frequencies that the data stand above the reflections."""
        gated = np.zeros_like(model)
        for share, band in zip(self._shares, self._bands(model)):
            gated += share * band
        return gated

    def _bands(self, panel: Array) -> Iterator[Array]:
        """Overlapping bands that add up to the panel."""
        spectra = scipy.fft.dct(panel, axis=0)
        for response in self._responses:
            yield scipy.fft.idct(spectra * response[:, None], axis=0, overwrite_x=True)


def _quiet_level(powers: Array, upper: Array, curves: Curves) -> Array:
    """(bands, times): a low percentile along each curve, among traces that waves have reached.

    Reflections fade with time, so a trace that has been far weaker than later ones is still silent.
    """
    later = np.maximum.accumulate(np.median(curves.along(upper), axis=1)[::-1])[::-1]
    reached = curves.along(np.maximum.accumulate(upper)) > 0.2 * later[:, None]
    counted = np.maximum(reached.mean(axis=1), 0.5)
    ranks = ((1 - (1 - _QUIET) * counted) * reached.shape[1]).astype(int)
    return np.array(
        [np.sort(curves.along(power))[np.arange(len(ranks)), ranks] for power in powers]
    )


def _capped(quiet: Array, clean: Array, covered: Array, duration: int) -> Array:
    """Once the cone covers the spread, even the quiet traces may hold only ground roll.

    A level is taken for noise if it lasts, is higher than before, and is out of proportion to
    the clean bands. Any one of these alone happens to reflections.
    """
    lasting = grey_opening(quiet, size=(1, min(max(duration, 41), 2 * len(covered)) | 1))
    reference = quiet[clean].sum(axis=0)
    cap = 2 * reference * np.quantile(quiet / reference, 0.2, axis=1, keepdims=True)
    if not covered.all():
        cap = np.maximum(cap, np.quantile(quiet[:, ~covered], 0.75, axis=1, keepdims=True))
    return np.where(covered, quiet * np.minimum(cap / lasting, 1), quiet)


def _held(level: Array) -> Array:
    """Fading slowly both ways in time, since real reflections stray from the curves."""
    logs = np.log(level)
    decay = -np.log(_HOLD) * np.arange(level.shape[1])
    after = np.maximum.accumulate(logs + decay, axis=1) - decay
    before = np.maximum.accumulate((logs - decay)[:, ::-1], axis=1)[:, ::-1] + decay
    return np.exp(np.maximum(after, before)).astype(np.float32)


def _by_side(layout: Layout, power: Array) -> Array:
    """How much stronger each side of the source is than the quiet traces of both, for each trace.

    A side that recorded next to nothing would otherwise set the level of the other. Sides of
    unlike length are not compared, since the short one may lie wholly within the noise.
    """
    offsets, factors = layout.offsets.ravel(), np.ones(power.shape[1], np.float32)
    reaches = -np.nanmin(offsets), np.nanmax(offsets)
    if min(reaches) > 0.7 * max(reaches):
        sparse = power[:: LOCAL[0]]
        both = np.quantile(sparse[:, layout.columns], _QUIET, axis=1)
        for side in (offsets < 0, offsets > 0):
            factors[side] = np.median(np.quantile(sparse[:, side], _QUIET, axis=1) / both) / 1.5
    return factors


def _pattern(layout: Layout, relative: Array) -> Array:
    """Where the bands above the noise are strong, so are the reflections in the others.

    Strength on a few traces may be broadband noise, and counts only up to a point.
    """
    lines = relative.reshape(-1, *layout.offsets.shape)
    broad = grey_opening(lines, size=(1, 1, 21)).reshape(relative.shape)
    narrow = (layout.grid.mean(relative, WIDE) / 1.5).clip(1, 3)
    return np.maximum(narrow, layout.grid.mean(broad, WIDE) / 1.5)
