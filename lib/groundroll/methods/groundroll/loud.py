"""Noise that is louder than the reflections: ground roll inside its cone, and erratic bursts."""

from functools import cached_property

import numpy as np

from groundroll.contract.conditioning import ramp
from groundroll.gather import Array
from groundroll.methods.groundroll.fan import fan_correlation, noise_against_fan
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.spectra import TINY, power, smooth

_SIGNAL_PEAK = 25.0  # Hz. Below it, reflections are taken to fall off as a Ricker wavelet does.
_BUDGET = 0.034  # The share of their energy that reflections may lose, which is -15 dB.
_BUDGET_PEAK = 26.0  # Hz, of the wavelet on which that loss is counted.
_BUDGET_RAY = 1000.0
_FAST_EDGE = 2000.0
_COHERENT_ABOVE = 16.0  # Hz
_INCOHERENT = 6.0  # A cell counts in full once neighbours fail to share 1/6 of its power.
_FEWEST_ON_A_SIDE = 20
# Powers, relative to the quieter traces' or the neighbours'.
_LOUD = 0.7
_TRUSTED_LOUD = 2.0
_ROUGH = 0.2
_ERRATIC = 14.0


class Loudness:
    """How each cell of a line compares with the quieter traces."""

    def __init__(self, line: Line, samples: Array) -> None:
        self.line = line
        self.cells = line.forward(samples) * line.steering
        self.correlation = fan_correlation(line)
        self.powers = self._local(power(self.cells))
        below = np.minimum((line.frequencies * line.scale + 1) / _SIGNAL_PEAK, 1)
        self.falloff = _ricker_power(below).astype(np.float32)
        self.flat_level = self._flat_level(line.gather.live)

    def _flat_level(self, traces: Array) -> Array:
        line = self.line
        level = line.level(self.powers, 0.4, traces)
        # Noise cut off by the record's end spreads over all frequencies, and is no level.
        last = np.flatnonzero(
            line.times < line.gather.times[-1] - line.transform.length * line.gather.dt / 2
        )
        if len(last):
            level[last[-1] :] = np.minimum(level[last[-1] :], 2 * level[last[-1]])
        # Where ground roll covers every trace, the band above it still shows the reflections.
        above = level[:, line.band(_SIGNAL_PEAK, 2 * _SIGNAL_PEAK)].mean(axis=1)
        ceiling = 3 * above[:, None] * self.falloff + TINY
        return np.where(self.falloff < 1, level / (1 + level / ceiling), level)

    @cached_property
    def level(self) -> Array:
        return self.line.along_reflections(self.flat_level)

    def trusted_noise(self, cone: Array, strength: float) -> Array:
        """The least-error estimate, for cells from which the modelled reflections are gone."""
        excess = np.maximum(self.powers / self.level - _TRUSTED_LOUD, 0) * cone**2
        return noise_against_fan(self.line, self.correlation, self.cells, excess * strength**2, 0.1)

    def guarded_noise(self, strength: float) -> Array:
        """As much as can go while reflections lose only a set share of their energy."""
        line = self.line
        powers = self._incoherent_powers()
        cone, level = line.within(_FAST_EDGE, 0.1), self._level_by_side()
        # The faster the ray, the less likely the noise, and the louder it must be.
        threshold = (_LOUD + (line.rays(0.1)[:, None, :] / _BUDGET_RAY) ** 2).astype(np.float32)
        excess = np.minimum(powers / (threshold * level), 1e6) ** 2
        noise = powers * (cone * excess / (1 + excess)) ** 2
        # The loss is counted where it is worst: in the slow heart of the cone.
        heart = line.coverage / (1 + (line.rays(0.1) / _BUDGET_RAY) ** 4)
        spectrum = _ricker_power((line.frequencies * line.scale + 0.5) / _BUDGET_PEAK)
        weights = (heart[:, None, :] * spectrum[:, None]).astype(np.float32)
        budget = min(_BUDGET * strength**2, 0.5)
        shape = self.falloff[:, None]
        fan = _fan_within_budget(powers / shape, weights, budget) * shape
        rough = _ROUGH * level / fan / strength**2
        return noise_against_fan(line, self.correlation, self.cells, noise / fan, rough)

    def erratic_noise(self, cells: Array, strength: float) -> Array:
        """What makes a trace far louder than its neighbours on either side."""
        powers = smooth(power(cells), 0.5 * self.line.frames_per_half_window, 0.7)
        # A dead or muted neighbour says nothing of what is usual.
        known = np.where(self.line.coverage[:, None, :] > 0.1, powers, 2 * self.level)
        padded = np.pad(known, ((0, 0), (0, 0), (3, 3)), "reflect")
        a, b, c = padded[..., :-2], padded[..., 1:-1], padded[..., 2:]
        medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        usual = np.maximum(medians[..., :-4], medians[..., 4:]) + TINY
        usual += np.minimum(self.level, 2 * usual) + 1e-4 * self.level
        noise = np.maximum(powers / usual - _ERRATIC / strength, 0)
        # The traces beside the source are louder than their neighbours by right.
        noise[..., self.line.distances < self.line.distances.min() + 1.5 * self.line.spacing] = 0
        return noise_against_fan(self.line, self.correlation, cells, noise, 0.1)

    def _level_by_side(self) -> Array:
        """The same, unless one side of the source is far weaker and has set it for both."""
        level, gather = self.level.copy(), self.line.gather
        sides = [gather.live & (gather.offsets < 0), gather.live & (gather.offsets >= 0)]
        if min(side.sum() for side in sides) >= _FEWEST_ON_A_SIDE:
            for side in sides:
                own = self.line.along_reflections(self._flat_level(side))
                level[..., side] = np.maximum(level, 0.7 * own)[..., side]
        return level

    def _local(self, powers: Array) -> Array:
        own = smooth(powers, 0.5 * self.line.frames_per_half_window, 0.6)
        return np.asarray(np.maximum(0.7 * own, smooth(own, 0, 0, 1)) + TINY)

    def _incoherent_powers(self) -> Array:
        """The local power, less what neighbours share along one gentle dip at all frequencies."""
        line = self.line
        lag = int(np.clip(round(25 * line.scale / line.spacing), 1, line.gather.ntraces // 4 + 1))
        cells = self.cells / np.sqrt(self.powers)
        later, earlier = cells[..., lag:], cells[..., :-lag]
        shared = smooth(later * earlier.conj(), 0.5 * line.frames_per_half_window, 0, 1.5 * lag)
        total = smooth(
            power(later) + power(earlier), 0.5 * line.frames_per_half_window, 0, 1.5 * lag
        )
        dips = np.linspace(-2.5e-4, 2.5e-4, 21) * lag * line.spacing
        turns = np.exp(2j * np.pi * np.outer(dips, line.frequencies)).astype(np.complex64)
        best = ((turns * line.band(_COHERENT_ABOVE, 60)) @ shared).real.argmax(axis=1)
        matched = smooth(2 * (shared * turns[best].transpose(0, 2, 1)).real, 0, 1)
        unshared = _INCOHERENT * (1 - matched / (smooth(total, 0, 1) + TINY))
        unshared = np.pad(unshared, ((0, 0), (0, 0), (lag // 2, lag - lag // 2)), "edge")
        # Long waves of ground roll are as smooth as reflections.
        long_waves = ramp(2 - 1.5 * line.frequencies * line.scale / _COHERENT_ABOVE)[:, None]
        share = np.clip(unshared + long_waves.astype(np.float32), 0.03, 1) ** 2
        return np.asarray(self.powers * share)


def share_levels(lines: list[Loudness]) -> None:
    """Noise can fill a line that passes far from the source; the others show the true level."""
    usual = np.quantile([line.flat_level for line in lines], 0.3, axis=0).astype(np.float32)
    for line in lines:
        line.flat_level = np.minimum(line.flat_level, 2 * usual)


def _ricker_power(relative_frequency: Array) -> Array:
    return np.asarray((relative_frequency**2 * np.exp(1 - relative_frequency**2)) ** 2)


def _fan_within_budget(noise: Array, weights: Array, budget: float) -> Array:
    """For each frame, the signal variance at which Wiener's filter loses the budget of it.

    It depends on the noise alone, so the filter treats weak and strong reflections alike.
    """
    matter = weights.max(axis=(0, 2)) > 1e-3 * weights.max()
    noise, weights = (v[:, matter].reshape(len(noise), -1) for v in (noise, weights))
    weights = weights / (weights.sum(axis=1, keepdims=True) + TINY)
    # Newton's method on the logarithm of the loss, from above, where it is nearly straight.
    variance = np.sqrt((weights * noise.astype(float) ** 2).sum(axis=1, keepdims=True) / budget)
    for _ in range(12):
        lost = noise / (noise + variance.astype(np.float32) + TINY)
        terms = weights * lost**2
        loss = terms.sum(axis=1, keepdims=True) + TINY
        slope = 2 - 2 * (terms * lost).sum(axis=1, keepdims=True) / loss
        variance *= np.exp(np.clip(np.log(loss / budget) / np.maximum(slope, 0.1), -1.5, 1.5))
    return np.asarray(variance[..., None] + TINY, dtype=np.float32)
