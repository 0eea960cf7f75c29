"""What a line of traces itself shows, window by window: reflections, ground roll, or neither.

Nothing here depends on a method's result, so any result can be held to it. It works on short-time
spectra in the windows of ``cone.Excess``, as (frequencies, frames, traces).

Reflections show where neighbours agree along a slope that a reflection could have. With W the
whitened cells after a rough NMO, and sums over frequencies, two lags h, and nearby windows:

    coherence = max over slopes p of  sum Re(W(x + h) W*(x) exp(2 pi i f p h)) / sum |W(x + h) W(x)|
"""

import numpy as np

from groundroll.analysis.cone import Cone, Excess
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY

_BINS = 20  # Of frequency, from zero: up to 75 Hz at the standard scale.
_LATER_FRAMES = 3  # A shallow reflection reaches the far traces, and the quiet level, so late.

_LEAST_LAG = 28.0  # Standard m. On closer traces, ground roll agrees with itself too.
_FEWEST_LAGS = 12  # In a line, however dense.
_SLOWEST = 0.55  # Of the NMO velocity. Slower events are no evidence.
_SLOPE_STEP, _MOST_STEPS = 0.15, 12  # Periods a lag between trial slopes; and how many each way.
_BLOCK = 4  # Lags, whose agreement is summed before slopes are tried.
_REACH = (1.2, 2.5)  # Frames and blocks over which it is then averaged.
_HIDING = 4.0  # Times the quiet level. A louder cell counts less.
_IN_BAND = 0.05  # Of the quiet level at its peak frequency. A fainter frequency counts less.
DRIFT_BINS = 2
"""The lowest bins. What lies there is flat, and yet no reflection."""
_BY_CHANCE = (3.5, 6.0)  # Coherence times the root of its weight: what chance reaches, and cannot.

_ROLL_BINS = 5  # Up to 16 Hz, where ground roll stands out most.
_QUIET = (2.0, 6.0)  # Power there, over the reflections': no ground roll, and surely some.
_ABOVE_ROLL = 4.0  # At higher frequencies, power may stray this much further.
_BRIGHTEST = (10.0, 1000.0)  # A reflection's power over the usual, at a coherence of 0 and of 1.
_PLAIN = (0.2, 0.4)  # Coherence: at which the quiet level may be noise, and is that of reflections.
_SPECTRUM_MARGIN = 2.0  # By which the reflections' spectrum may differ inside the cone.
_FAINTEST = 0.003  # Of that spectrum's peak. Fainter frequencies hold only ambient noise.


class Evidence:
    """The measurements of one line, in order. ``excess`` and ``cone`` may be its whole shot's."""

    def __init__(self, line: Gather, excess: Excess, cone: Cone) -> None:
        self.transform = transform = excess.transform
        self._frequencies = frequencies = transform.frequencies(line.dt)[:_BINS]
        self._times = times = line.t0 + line.dt * transform.centres
        self.cells = transform.to_planes(line.samples, len(frequencies))
        """Their real and imaginary parts."""
        own = _power_over_bins(self.cells)
        self.power = _over_traces(own)
        level, ahead = (
            np.ascontiguousarray(values.T[..., None], np.float32) + np.float32(TINY)
            for values in (
                excess.level_at(times, frequencies),
                excess.level_ahead(cone, times, frequencies),
            )
        )
        most = _now_or_later(level)

        in_band = np.minimum(most / (_IN_BAND * most.max(axis=0)), 1)
        in_band[:DRIFT_BINS] = 0
        gains = np.sqrt(np.minimum(_HIDING * most / self.power, 1) * in_band / own)
        self.coherence, weight = self._agreement(line, excess, cone, gains)
        """(frames, traces): about the reflections' share of the power, where noise is least."""
        self.doubt = _falling(self.coherence * np.sqrt(weight), _BY_CHANCE)
        """1 where no more agrees than by chance, and 0 where reflections surely show."""

        broad = _broadly(self.power)
        self.clean = self._without_ground_roll(broad, np.minimum(level, ahead))
        """1 where a window holds no ground roll, and 0 where it surely does."""
        bounded = np.minimum(most, _bound_by_spectrum(broad, _now_or_later(ahead)))
        # Noise on every trace and a lone reflection on every trace differ only in their coherence.
        self.ceiling = np.maximum(bounded, most * (1 - _falling(self.coherence, _PLAIN)))
        """The reflections' usual power in each cell: the quiet level, unless noise raised that."""

    def _agreement(
        self, line: Gather, excess: Excess, cone: Cone, gains: Array
    ) -> tuple[Array, Array]:
        """Return the coherence of the cells times these gains, and the weight that it rests on."""
        scale, spacing = excess.measured, line.spacing or 1.0
        lag = max(min(round(_LEAST_LAG * scale.length / spacing), line.ntraces // _FEWEST_LAGS), 1)
        turns = self._frequencies[1] * _moveout(line, self._times, cone)
        angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        whitened = _delayed(self.cells, gains, np.cos(angles), np.sin(angles))
        block = _BLOCK * lag
        products, possible = _lagged_products(whitened, lag, block)

        latest = lag * spacing / (_SLOWEST * cone.vnmo)
        steps = int(np.clip(np.ceil(latest / (_SLOPE_STEP * scale.period)), 1, _MOST_STEPS))
        delays = np.linspace(-latest, latest, 2 * steps + 1)[:, None]
        phases = 2 * np.pi * delays * np.r_[self._frequencies, 2 * self._frequencies]
        steering = np.hstack([np.cos(phases), -np.sin(phases)]).astype(np.float32)
        agreed = steering @ products.reshape(steering.shape[1], -1)
        sums = np.vstack([possible.reshape(1, -1), agreed]).reshape(-1, *possible.shape)
        means = smooth(np.moveaxis(sums, 0, -1), *_REACH)
        coherence = means[..., 1:].max(axis=2) / (means[..., 0] + np.float32(1e-6))
        # A Gaussian averages over 2 sqrt(pi) standard deviations, on each axis.
        weight = means[..., 0] * np.float32(4 * np.pi * _REACH[0] * _REACH[1] / lag)
        before, part = np.divmod((np.arange(line.ntraces) + 0.5 - lag) / block + 0.5, 1)
        before, part = before.astype(int), part.astype(np.float32)
        coherence, weight = (
            values.take(before, axis=1) * (1 - part) + values.take(before + 1, axis=1) * part
            for values in (coherence, weight)
        )
        return coherence, weight

    def _without_ground_roll(self, broad: Array, level: Array) -> Array:
        """A bright reflection is loud at all its frequencies, and ground roll most at low ones."""
        level = _broadly(level)
        excess = np.log(broad / level)
        weights = level[_ROLL_BINS:] / level[_ROLL_BINS:].sum(axis=0)
        brightest = np.interp(self.coherence, (0, 1), np.log(_BRIGHTEST))
        brightness = np.clip((weights * excess[_ROLL_BINS:]).sum(axis=0), 0, brightest)
        excess[_ROLL_BINS:] -= np.float32(np.log(_ABOVE_ROLL))
        return _falling(excess[1:].max(axis=0) - brightness, np.log(_QUIET))


def nearby_power(cells: Array) -> Array:
    """Average the power of other cells as ``Evidence.power`` is averaged."""
    return _over_traces(_power_over_bins(cells))


def _bound_by_spectrum(broad: Array, spectrum: Array) -> Array:
    """Noise only adds power, so the frequency with the least of it bounds the whole spectrum."""
    counts = spectrum > _FAINTEST * spectrum.max(axis=0)
    shortfall = (_broadly(spectrum) * counts / broad).max(axis=0)
    return np.asarray(spectrum * (_SPECTRUM_MARGIN / (shortfall + np.float32(TINY))))


def _moveout(line: Gather, times: Array, cone: Cone) -> Array:
    """How late reflections are, (frames, traces): parabolas that run on as lines."""
    times = np.maximum(times, line.dt)[:, None]
    velocity = cone.vnmo if line.velocity is None else np.interp(times, line.times, line.velocity)
    direct = np.abs(line.offsets) / velocity
    return np.where(direct < times, direct**2 / (2 * times), direct - times / 2)


def _now_or_later(level: Array) -> Array:
    level = level.copy()
    for _ in range(_LATER_FRAMES):
        level[:, :-1] = np.maximum(level[:, :-1], level[:, 1:])
    return level


def _falling(values: Array, between: tuple[float, float] | Array) -> Array:
    return np.interp(values, between, (1, 0)).astype(np.float32)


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
def _delayed(cells: Array, gains: Array, cosines: Array, sines: Array) -> Array:
    """Multiply the cells by the gains, and turn bin k by k times each window's angle."""
    shape = 2, len(gains), cosines.size
    source, scales = cells.reshape(shape), gains.reshape(shape[1:])
    step_real, step_imag, turned = cosines.ravel(), sines.ravel(), np.empty(shape, np.float32)
    real, imag = np.ones_like(step_real), np.zeros_like(step_real)
    for index in range(len(scales)):
        for at in range(len(real)):
            x, y = (
                source[0, index, at] * scales[index, at],
                source[1, index, at] * scales[index, at],
            )
            turned[0, index, at] = x * real[at] - y * imag[at]
            turned[1, index, at] = x * imag[at] + y * real[at]
        for at in range(len(real)):
            x, y = real[at], imag[at]
            real[at] = x * step_real[at] - y * step_imag[at]
            imag[at] = x * step_imag[at] + y * step_real[at]
    return turned.reshape(cells.shape)


@kernel
def _lagged_products(cells: Array, lag: int, block: int) -> tuple[Array, Array]:
    """Sum W(x + h) W*(x) over blocks of traces, for h of one and two lags; and its size, over all.

    The sums are (parts, lags, bins, frames, blocks) and (frames, blocks). The first and last blocks
    are blank, so that smoothing does not repeat the ends of the line.
    """
    _, nbins, nframes, ntraces = cells.shape
    nblocks = -(-ntraces // block) + 2
    products = np.zeros((2, 2, nbins, nframes, nblocks), np.float32)
    sizes = np.zeros((nframes, nblocks), np.float32)
    real, imag, size = np.zeros((3, nblocks * block), np.float32)
    for frame in range(nframes):
        for step in range(2):
            apart = (step + 1) * lag
            count = max(ntraces - apart, 0)
            real[count:] = imag[count:] = size[:] = 0
            for index in range(nbins):
                x, y = cells[0, index, frame], cells[1, index, frame]
                next_x, next_y = x[apart:], y[apart:]
                for at in range(count):
                    real[at] = next_x[at] * x[at] + next_y[at] * y[at]
                    imag[at] = next_y[at] * x[at] - next_x[at] * y[at]
                    size[at] += np.sqrt(real[at] ** 2 + imag[at] ** 2)
                _add_blocks(real, block, products[0, step, index, frame])
                _add_blocks(imag, block, products[1, step, index, frame])
            _add_blocks(size, block, sizes[frame])
    return products, sizes


@kernel
def _add_blocks(values: Array, block: int, sums: Array) -> None:
    for start in range(0, block, _BLOCK):
        for number in range(len(sums) - 2):
            total, at = _F(0), np.uintp(number * block + start)
            for step in range(_BLOCK):
                total += values[at + np.uintp(step)]
            sums[number + 1] += total
