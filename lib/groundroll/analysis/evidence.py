"""What a line of traces itself shows, window by window: reflections, ground roll, or neither.

Nothing here depends on a method's result, so any result can be held to it. It works on short-time
spectra in the windows of ``excess.Excess``, as (frequencies, frames, traces).
"""

import numpy as np

from groundroll.analysis.agreement import Agreement
from groundroll.analysis.bright_spot import LineCells, bright_spot
from groundroll.analysis.cone import Cone
from groundroll.analysis.covered import on_flat_top
from groundroll.analysis.excess import Excess
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.bandpass import ramp
from groundroll.operators.planes import from_planes, to_planes
from groundroll.operators.spectra import TINY

_BINS = 20  # Of frequency, from zero: up to 75 Hz at the standard scale.
_LATER_FRAMES = 3  # A shallow reflection reaches the far traces, and the quiet level, so late.

_HIDING = 4.0  # Times the quiet level. A louder cell counts less.
_IN_BAND = 0.05  # Of the quiet level at its peak frequency. A fainter frequency counts less.
DRIFT_BINS = 2
"""The lowest bins. What lies there is flat, and yet no reflection."""
_BY_CHANCE = (6.0, 3.5)  # Coherence times the root of its weight: beyond chance, and within it.

# A band's coherence: at which it begins to show a reflection, and holds little else. The same of
# what was removed from it, which is fainter.
_BAND_COHERENCE, _PART_COHERENCE = (0.25, 0.4), (0.2, 0.35)
_PLAIN_BAND = (0.35, 0.5)  # The same, where no other evidence is asked for.
_SIMILAR = (0.2, 0.5)  # The correlation of two parts: by chance, and where they share a wave.
_FAINT_ENOUGH = (50.0, 20.0)  # Times the quiet level: what a reflection cannot reach, and may.
# Of the top of the ground roll's main band. Below this, its apex is flat and broad in band too.
_OVER_APEX = (0.6, 0.8)
_LEAST_TOP_OVER_FPEAK = 1.7

# At the cone's tip the quiet level is the ground roll's own, so windows there seem clean. None
# that the cone reaches within so many frames of the shot counts as ahead of it.
_TIP_FRAMES = 1.5
_ROLL_BINS = 5  # Up to 16 Hz, where ground roll stands out most.
_QUIET = (6.0, 2.0)  # Power there, over the reflections': surely some ground roll, and none.
_ABOVE_ROLL = 4.0  # At higher frequencies, power may stray this much further.
_BRIGHTEST = (10.0, 1000.0)  # A reflection's power over the usual, at a coherence of 0 and of 1.
_BRIGHTEST_IN_CONE = 3.0  # The same, where ground roll has the reflections' spectrum.
_PLAIN = (0.2, 0.4)  # Coherence: at which the quiet level may be noise, and is that of reflections.
_SPECTRUM_MARGIN = 2.0  # By which the reflections' spectrum may differ inside the cone.
_FAINTEST = 0.003  # Of that spectrum's peak. Fainter frequencies hold only ambient noise.
# Random noise ahead of the cone: its spectrum's peak over the median; and over the quiet level's.
_WHITE, _FAR_FAINTER = 4.0, 0.01


class Evidence:
    """The measurements of one line, in order. ``excess`` and ``cone`` may be its whole shot's."""

    def __init__(self, line: Gather, excess: Excess, cone: Cone) -> None:
        self.transform = transform = excess.transform
        self.frequencies = frequencies = transform.frequencies(line.dt)[:_BINS]
        times = line.t0 + line.dt * transform.centres
        self.cells = to_planes(transform, line.samples, len(frequencies))
        """Their real and imaginary parts."""
        own = _power_over_bins(self.cells)
        self.power = _over_traces(own)
        levels = excess.levels_at(cone.vmax, times, frequencies).swapaxes(1, 2)[..., None] + TINY
        level, ahead = levels = np.ascontiguousarray(levels, np.float32)
        self._most, most_ahead = _now_or_later(levels.reshape(-1, len(times))).reshape(levels.shape)

        self._line = LineCells(
            line, excess.measured, cone, frequencies, times, self.cells, self.power, level[..., 0]
        )
        self._is_busy = (times <= excess.horizon * excess.scale.time)[:, None]

        self.flat_roll: Array | None = None
        """From 0 to 1, if there is any: ground roll that covers the line, and lies flat on it."""
        if excess.covered.any():
            self.flat_roll = excess.covered_at(times, frequencies).T[..., None] * on_flat_top(line)

        in_band = np.minimum(self._most / (_IN_BAND * self._most.max(axis=0)), 1)
        in_band[:DRIFT_BINS] = 0
        # Where the record begins or ends within a window, the cut is as flat as any reflection.
        middle = (line.nsamples - 1) / 2
        in_band[:, np.abs(transform.centres - middle) > middle + 1 - transform.hop] = 0
        gains = _whitening(own, self.power, self._most, in_band)
        axes = frequencies, times
        self._agreement = Agreement(line, excess.measured, cone, axes, self.cells, gains)
        band_top = max(cone.crossover, _LEAST_TOP_OVER_FPEAK * cone.fpeak)
        self._over_apex = ramp(frequencies / band_top, *_OVER_APEX)[:, None, None].astype(_F)
        self.coherence = self._agreement.coherence
        self.doubt = ramp(self.coherence * np.sqrt(self._agreement.weight), *_BY_CHANCE)
        """(frames, traces): 1 where no more agrees than by chance, 0 where reflections show."""

        broad = _broadly(self.power)
        # Ground roll that peaks among the reflections' frequencies looks like a bright one.
        looks_bright = np.abs(line.offsets) <= cone.vmax * times[:, None]
        looks_bright &= cone.fpeak > frequencies[:_ROLL_BINS].max()
        self.clean = self._without_ground_roll(broad, np.minimum(level, ahead), looks_bright)
        """1 where a window holds no ground roll, and 0 where it surely does."""
        hop = times[1] - times[0]
        early = (np.abs(line.offsets) / cone.vmax - times.clip(_TIP_FRAMES * hop)[:, None]) / hop
        self.ahead = ramp(early.astype(np.float32), -0.5, 0.5) * cone.found
        """1 where a window lies ahead of the cone's fastest ray, and 0 behind it."""
        counts = most_ahead > _FAINTEST * most_ahead.max(axis=0)
        # Noise only adds power, so the frequency with the least of it bounds the whole spectrum.
        shortfall = _greatest_ratio(_broadly(most_ahead) * counts, broad)
        if _is_random_noise(most_ahead[..., 0], self._most[..., 0]):
            shortfall[:] = 0  # It says nothing of the reflections' spectrum.
        self._spectrum = most_ahead, _SPECTRUM_MARGIN / (shortfall + _F(TINY))

    def ceiling(self, count: int) -> Array:
        """The reflections' usual power in the lowest bins: the quiet level, unless noise set it."""
        # Noise on every trace and a lone reflection on every trace differ only in their coherence.
        return _ceiling(self._most[:count], *self._spectrum, ramp(self.coherence, *_PLAIN))

    def reflections(self, part: Array) -> tuple[Array, Array]:
        """Mark the cells that are mostly a reflection; and those in which ``part`` holds some.

        It does if it lies along the reflection, or is like the rest of the cells. ``part`` is of
        their lowest bins. Marks run from 0 to 1.
        """
        agreement, count = self._agreement, part.shape[1]
        similar = ramp(agreement.similarity(part, self.cells, self.power), *_SIMILAR)
        held = np.maximum(similar, ramp(agreement.by_band_of(part), *_PART_COHERENCE))
        reflected = self._may_be_reflections(ramp(agreement.by_band[:count], *_BAND_COHERENCE))
        return reflected, agreement.on_traces(held * self._over_apex[:count])

    def loudness(self, part: Array) -> Array:
        """Return each window's power over the quiet level, from that of a part's lowest bins."""
        return np.asarray(part.sum(axis=0) / self._most.sum(axis=0))

    def bright_spot(self, part: Array, loudness: Array) -> Array | None:
        """Mark the windows in which that part is only bright reflections; None if it is not."""
        marks = bright_spot(self._line, part, np.log1p(loudness) * self._is_busy)
        if marks is None or self.flat_roll is None:
            return marks
        return np.asarray(marks * (1 - self.flat_roll.max(axis=0)))

    def plain_reflections(self) -> Array:
        """Return the samples of the bands that hold a reflection and little else."""
        marks = ramp(self._agreement.by_band, *_PLAIN_BAND) * self._over_apex
        return from_planes(self.transform, self.cells * self._may_be_reflections(marks))

    def _may_be_reflections(self, by_block: Array) -> Array:
        """Take the lowest bins' marks to the traces, less those that cannot be of a reflection."""
        marks, bins = self._agreement.on_traces(by_block), slice(len(by_block))
        _fade_loud_and_doubted(marks, self.power, self._most, self.doubt)
        marks[:DRIFT_BINS] = 0
        return np.asarray(marks if self.flat_roll is None else marks * (1 - self.flat_roll[bins]))

    def _without_ground_roll(self, broad: Array, level: Array, looks_bright: Array) -> Array:
        """A bright reflection is loud at all its frequencies, and ground roll most at low ones."""
        level = _broadly(level)
        excess = broad / level
        # NumPy's logarithm is vectorised, and a kernel's is not.
        return _quiet_windows(np.log(excess, out=excess), level, self.coherence, looks_bright)


def plain_reflections(gather: Gather, excess: Excess, cone: Cone) -> Array:
    """Return ``Evidence.plain_reflections`` of each of a gather's lines."""
    plain = np.zeros_like(gather.samples)
    for traces in gather.line_traces if excess.is_enough else ():
        plain[traces] = Evidence(gather.take(traces), excess, cone).plain_reflections()
    return plain


def _is_random_noise(ahead: Array, level: Array) -> bool:
    """Say whether the level ahead of the cone, (bins, frames), is white and far under the usual.

    So it is on a short spread whose reflections all arrive within the cone.
    """
    first = ahead[:, 0]
    is_white = first.max() < _WHITE * np.median(first)
    return bool(is_white and ahead.max() < _FAR_FAINTER * level.max())


def nearby_power(cells: Array) -> Array:
    """Average the power of other cells as ``Evidence.power`` is averaged."""
    return _over_traces(_power_over_bins(cells))


_F = np.float32
_SIDE, _MIDDLE = _F(0.25), _F(0.5)  # The weights of a mean over neighbouring bins or traces.
_SIDE_FRAME, _MIDDLE_FRAME = _F(0.1), _F(0.8)  # Frames overlap already.


@kernel
def _power_over_bins(cells: Array) -> Array:
    """Return each cell's power, averaged with that of the bins beside it."""
    real, imag = cells[0].reshape(cells.shape[1], -1), cells[1].reshape(cells.shape[1], -1)
    means = np.empty_like(real)
    for index in range(len(real)):
        below, above = max(index - 1, 0), min(index + 1, len(real) - 1)
        for at in range(real.shape[1]):
            sides = real[below, at] ** 2 + imag[below, at] ** 2
            sides += real[above, at] ** 2 + imag[above, at] ** 2
            own = real[index, at] ** 2 + imag[index, at] ** 2
            means[index, at] = _SIDE * sides + _MIDDLE * own + _F(TINY)
    return means.reshape(cells.shape[1:])


@kernel
def _over_traces(values: Array) -> Array:
    """Average each value with those on the traces beside it."""
    means, last = np.empty_like(values), values.shape[2] - 1
    # As one long row, which vectorises; the ends of the true rows are put right after.
    source, target = values.ravel(), means.ravel()
    for at in range(len(source) - 2):
        target[at + 1] = _SIDE * (source[at] + source[at + 2]) + _MIDDLE * source[at + 1]
    for start in range(0, len(source), last + 1):
        for end, beside in ((0, min(1, last)), (last, max(last - 1, 0))):
            target[start + end] = (_SIDE + _MIDDLE) * source[start + end]
            target[start + end] += _SIDE * source[start + beside]
    return means


@kernel
def _broadly(values: Array) -> Array:
    """Average over neighbouring bins, frames and traces."""
    nbins, nframes, ntraces = values.shape
    over_bins, means = np.empty_like(values[0]), np.empty_like(values)
    rows, row = values.reshape(nbins, -1), over_bins.ravel()
    for index in range(nbins):
        below, above = max(index - 1, 0), min(index + 1, nbins - 1)
        for at in range(len(row)):
            row[at] = _SIDE * (rows[below, at] + rows[above, at]) + _MIDDLE * rows[index, at]
        for frame in range(nframes):
            before, after = max(frame - 1, 0), min(frame + 1, nframes - 1)
            for trace in range(ntraces):
                sides = _SIDE_FRAME * (over_bins[before, trace] + over_bins[after, trace])
                means[index, frame, trace] = sides + _MIDDLE_FRAME * over_bins[frame, trace]
    return _over_traces(means)


@kernel
def _whitening(own: Array, nearby: Array, level: Array, in_band: Array) -> Array:
    """Return gains that give cells a power of 1; or less, if they are loud or out of band."""
    gains = np.empty_like(own)
    for index in range(own.shape[0]):
        for frame in range(own.shape[1]):
            loudest, weight = _F(_HIDING) * level[index, frame, 0], in_band[index, frame, 0]
            for trace in range(own.shape[2]):
                counted = weight * min(loudest / nearby[index, frame, trace], _F(1))
                gains[index, frame, trace] = np.sqrt(counted / own[index, frame, trace])
    return gains


@kernel
def _now_or_later(levels: Array) -> Array:
    """Raise the level in each row's frames to that of the next few."""
    most = levels.copy()
    for row in range(len(levels)):
        for frame in range(levels.shape[1]):
            for later in range(frame + 1, min(frame + _LATER_FRAMES + 1, levels.shape[1])):
                most[row, frame] = max(most[row, frame], levels[row, later])
    return most


@kernel
def _greatest_ratio(level: Array, power: Array) -> Array:
    """Return each window's greatest ``level`` over ``power``, of all its bins."""
    ratios = np.zeros_like(power[0])
    for index in range(power.shape[0]):
        for frame in range(power.shape[1]):
            quiet = level[index, frame, 0]
            for trace in range(power.shape[2]):
                ratios[frame, trace] = max(ratios[frame, trace], quiet / power[index, frame, trace])
    return ratios


@kernel
def _quiet_windows(logs: Array, level: Array, coherence: Array, looks_bright: Array) -> Array:
    """Return ``Evidence.clean``, from the logarithms of the cells' power over the ``level``."""
    clean, zero, one = np.empty_like(coherence), _F(0), _F(1)
    loudest, brightness = np.empty_like(coherence[0]), np.empty_like(coherence[0])
    usual, most = _F(np.log(_BRIGHTEST[0])), _F(np.log(_BRIGHTEST[1]))
    in_cone = _F(np.log(_BRIGHTEST_IN_CONE))
    surely, none = _F(np.log(_QUIET[0])), _F(np.log(_QUIET[1]))
    for frame in range(len(clean)):
        loudest[:], brightness[:], total = -np.inf, 0, _F(1e-37)
        for index in range(1, len(logs)):
            is_high = index >= _ROLL_BINS
            stray = _F(np.log(_ABOVE_ROLL)) if is_high else zero
            weight = level[index, frame, 0] if is_high else zero
            total += weight
            for trace in range(len(loudest)):
                loudest[trace] = max(loudest[trace], logs[index, frame, trace] - stray)
                brightness[trace] += weight * logs[index, frame, trace]
        for trace in range(len(loudest)):
            brightest = usual + (most - usual) * min(max(coherence[frame, trace], zero), one)
            brightest = in_cone if looks_bright[frame, trace] else brightest
            excess = loudest[trace] - min(max(brightness[trace] / total, zero), brightest)
            clean[frame, trace] = min(max((excess - surely) / (none - surely), zero), one)
    return clean


@kernel
def _ceiling(level: Array, spectrum: Array, factor: Array, is_plain: Array) -> Array:
    """Lower the ``level`` to the spectrum times each window's factor, unless that ``is_plain``."""
    ceiling = np.empty((len(level), *factor.shape), np.float32)
    for index in range(len(level)):
        for frame in range(factor.shape[0]):
            quiet, shape = level[index, frame, 0], spectrum[index, frame, 0]
            for trace in range(factor.shape[1]):
                lowered = min(quiet, shape * factor[frame, trace])
                ceiling[index, frame, trace] = max(lowered, quiet * is_plain[frame, trace])
    return ceiling


@kernel
def _fade_loud_and_doubted(marks: Array, power: Array, level: Array, doubt: Array) -> None:
    loud, faint, zero, one = _F(_FAINT_ENOUGH[0]), _F(_FAINT_ENOUGH[1]), _F(0), _F(1)
    for index in range(marks.shape[0]):
        for frame in range(marks.shape[1]):
            gain = one / level[index, frame, 0]
            for trace in range(marks.shape[2]):
                is_faint = (loud - gain * power[index, frame, trace]) / (loud - faint)
                is_faint = min(max(is_faint, zero), one)
                marks[index, frame, trace] *= is_faint * (one - doubt[frame, trace])
