"""One receiver line as the estimator sees it: flattened, gained, and in short-time spectra.

Its gather is in standard units (``analysis.scale``), and so are the seconds and hertz here.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.levels import quiet_level
from groundroll.analysis.statics import Alignment
from groundroll.gather import Array, Gather
from groundroll.operators.gaussian import smooth
from groundroll.operators.interpolation import linear_between
from groundroll.operators.moveout import Moveout, limit_stretch
from groundroll.operators.ranks import medians, quantiles
from groundroll.operators.spectra import TINY, Spectra, power

# The network was trained with these; changing one means training it again.
WINDOW = 0.256  # s
HIGHEST, HIGHEST_RANDOM = 170.0, 250.0  # Hz: of source noise, and with random=y.
LEAST_SLOPE = 0.5  # Of traveltime against flattened time: wavelets stretch at most twofold.
LEAD = 0.128  # s of flattened time before the record's start
GAIN_START = 0.1  # s. The gain is time plus this.
QUIET_QUANTILE = 0.3  # Of the traces: ground roll may fill the other 70 %.
EARLY = 3.5  # s. Later times count ever less in any mean, so the record's length does not matter.
FAINTEST = 1e-4  # The least power that is told from silence, relative to the reflections'.


_TOP_MARGIN = 1.2  # On the greatest moveout, as the lead that reaches ahead of all first breaks.
_ALWAYS = 24  # Frequencies that are fitted whatever they hold: those to 90 Hz.
_LOUD = 15.0  # Times its mean power, which hiss does not reach.
_NEGLIGIBLE = 5e-4  # Of the reflections' energy.
_BAND_CENTRE = 32.0  # Hz, of the reflections whose level the cells are divided by.


def earliness(times: Array) -> Array:
    """1 at early times, and falling towards 0 after ``EARLY``."""
    return np.asarray(0.02 + 0.98 / (1 + (np.maximum(times, 0) / EARLY) ** 4), np.float32)


def is_backwards(gather: Gather) -> bool:
    """The network expects a spread's longer side to come last."""
    return bool(gather.offsets[0] + gather.offsets[-1] < 0)


def mirrored(gather: Gather) -> Gather:
    """The same line, seen from its other end."""
    gather = gather.take(np.arange(gather.ntraces)[::-1])
    return replace(gather, offsets=-gather.offsets)


@dataclass(frozen=True)
class Level:
    trend: Array
    """(frames,): the quieter traces' smoothed power, which cells are divided by."""
    spectrum: Array
    """(frames, frequencies): their power in each cell, relative to the trend."""


class Line:
    """The cells of one line, divided by the level of its quieter traces, and the way back.

    ``covers_top`` extends them to where only random noise is: ahead of the first breaks, and to
    higher frequencies.
    """

    def __init__(self, alignment: Alignment, known: Array, covers_top: bool = False) -> None:
        self.gather = gather = alignment.gather
        self.distances = np.abs(gather.offsets)
        moveouts = self.distances / alignment.velocity[0]
        lead = LEAD + covers_top * _TOP_MARGIN * moveouts.max()
        # Up dip, and under a negative static, the record's end flattens to later than itself.
        end = gather.times[-1:]
        trail = max(2 * (end - alignment.traveltimes(end)).max(), 0)
        lead, trail = (int(min(time / gather.dt, 2 * gather.nsamples)) for time in (lead, trail))
        taus = gather.t0 + gather.dt * np.arange(-lead, gather.nsamples + trail)
        # Before time zero the hyperbolas' slopes are mirrored, which keeps the stretch smooth.
        early = np.maximum(-taus[taus < 0], 1e-9)
        slopes = np.full((gather.ntraces, len(taus)), LEAST_SLOPE, np.float32)
        slopes[:, : len(early)] = np.maximum(
            early / np.hypot(early, moveouts[:, None]), LEAST_SLOPE
        )
        self.traveltimes = limit_stretch(alignment.traveltimes(taus), slopes, gather.dt)
        self.moveout = Moveout(self.traveltimes, gather.dt, gather.nsamples, gather.t0)
        self.gain = (np.maximum(gather.times, 0) + GAIN_START).astype(np.float32)
        self.gains = alignment.gains.astype(np.float32)

        highest = HIGHEST_RANDOM if covers_top else HIGHEST
        self.spectra = spectra = Spectra(gather, WINDOW, highest, lead, trail)
        nearest = np.minimum(spectra.nearest_samples, len(taus) - 2)
        self.times = self.traveltimes[:, nearest].astype(np.float32)
        """(traces, frames): the recorded time in the middle of each window."""
        rise = self.traveltimes[:, nearest + 1] - self.traveltimes[:, nearest]
        self.slopes = smooth(rise / gather.dt, 0, 0.5)
        self.known = self.moveout.flatten(known.astype(np.float32)) > 0.5
        self.coverage = spectra.mean(self.known)
        """(traces, frames): the share of each window that was recorded, and can be trusted."""
        cells = spectra.forward(self.flatten(gather.samples))
        self.level = self._level(power(cells))
        self.deviation = np.sqrt(self.level.trend)[:, None]
        self.cells = cells * (1 / self.deviation)

    def drop_quiet_top(self) -> None:
        """Leave out the highest frequencies, if they hold next to nothing but steady hiss."""
        spectrum = self.level.spectrum
        # Without the gains, so that an early burst of high frequencies is not hidden by them.
        ungain = (self.level.trend / (np.maximum(self.times, 0) + GAIN_START) ** 2).astype("f4")
        top = power(self.cells[..., _ALWAYS:]) * ungain[..., None]
        hiss = medians(top.mean(axis=0).T)
        from_top = np.cumsum(np.maximum(top - _LOUD * hiss, 0).sum(axis=(0, 1))[::-1])
        reflections = medians((ungain * spectrum.sum(axis=1)).ravel()) * self.coverage.sum()
        count = spectrum.shape[1] - np.count_nonzero(from_top < _NEGLIGIBLE * reflections)
        self.spectra.frequencies = self.spectra.frequencies[:count]
        self.level = Level(self.level.trend, np.ascontiguousarray(spectrum[:, :count]))
        self.cells = np.ascontiguousarray(self.cells[..., :count])

    def flatten(self, samples: Array) -> Array:
        return self.moveout.flatten(samples * self.gain)

    def cells_of(self, samples: Array) -> Array:
        return np.asarray(self.spectra.forward(self.flatten(samples)) * (1 / self.deviation))

    def restore(self, cells: Array) -> Array:
        """The recorded samples that these cells stand for."""
        flat = self.spectra.inverse(cells * self.deviation) * self.moveout.flat_valid
        if not self.gather.recorded[self.gather.live].all():  # A mute leaves sharp edges.
            return self.moveout.inverse(flat) / self.gain
        # One correction then does as well as the least-squares inverse, in a fifth of the time.
        samples = self.moveout.model(flat)
        return (samples + self.moveout.model(flat - self.moveout.flatten(samples))) / self.gain

    def by_sample(self, values: Array) -> Array:
        """Values of (traces, frames), interpolated to each recorded sample."""
        return linear_between(self.gather.times, self.times, values)

    def _level(self, powers: Array) -> Level:
        covered = self.coverage > 0.5
        # Stretched windows hold first breaks or silence, and say little of the reflections.
        is_near = self.distances <= quantiles(self.distances, 0.25)
        usable = covered & ((self.slopes > 1.1 * LEAST_SLOPE) | is_near[:, None])
        level = quiet_level(smooth(powers, 0.7, 0, 0.5), usable, QUIET_QUANTILE)
        if len(measured := np.flatnonzero(usable.any(axis=0))):
            following = np.searchsorted(measured, np.arange(len(level)))
            level = level[measured[np.minimum(following, len(measured) - 1)]]
        weights = np.exp(-2 * np.log((self.spectra.frequencies + 1) / _BAND_CENTRE) ** 2) + 1e-9
        broad = level @ (weights / weights.sum())
        # Silence between sparse reflections must not be raised to their level.
        early = earliness(self.spectra.times)
        usual = np.quantile(broad, 0.8, weights=early, method="inverted_cdf")
        broad += 1e-3 * usual + 1e-7 * powers.mean(dtype=float) + TINY
        trend = np.exp(smooth(np.log(broad), 2))
        return Level(trend, level / trend[:, None] + np.float32(FAINTEST))
