"""How well neighbouring traces agree along a slope that a reflection could have.

It works on short-time spectra, as (frequencies, frames, traces). With W the whitened cells after a
rough NMO, and sums over frequencies, two lags h, and nearby windows:

    coherence = max over slopes p of  sum Re(W(x + h) W*(x) exp(2 pi i f p h)) / sum |W(x + h) W(x)|

Sums are kept for blocks of traces. The first and last blocks are blank, so that smoothing does not
repeat the ends of the line.
"""

from functools import lru_cache

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather, Scale
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, phasors

_LEAST_LAG = 28.0  # Standard m. On closer traces, ground roll agrees with itself too.
_FEWEST_LAGS = 12  # In a line, however dense.
_SLOWEST = 0.55  # Of the NMO velocity. Slower events are no evidence.
_SLOWEST_IN_BAND = 0.9  # The same, for the evidence of one band.
_SLOPE_STEP, _MOST_STEPS = 0.12, 14  # Periods a lag between trial slopes; and how many each way.
_BLOCK = 4  # Lags, whose agreement is summed before slopes are tried.
# Standard deviations, in frames and blocks: of the coherence, and of the search for local slopes.
_REACH, _LOCAL_REACH = (1.2, 2.5), (0.5, 1.0)
_BAND = 2.5  # Bins, likewise. Aliased ground roll meets a slope over a narrower band.
_F = np.float32
_SIDE_BLOCK, _MIDDLE_BLOCK = _F(0.17), _F(0.66)
_SIMILAR_REACH = (0.7, 0.6)  # Bins and blocks, likewise, over which two parts are compared.
_FAINT = 0.2  # Products for each lag of a block. Where it holds no more, a band shows nothing.


class Agreement:
    """The agreement among one line's ``cells``, which the ``gains`` whiten."""

    def __init__(
        self,
        line: Gather,
        scale: Scale,
        cone: Cone,
        axes: tuple[Array, Array],
        cells: Array,
        gains: Array,
    ) -> None:
        """``axes`` are the cells' frequencies, from 0, and times."""
        (frequencies, times), spacing = axes, line.spacing or 1.0
        lag = lag_of(line, scale)
        self._gains, self._lag, self._places = gains, lag, _places(line.ntraces, lag)
        self._nmo = _phasors(frequencies[1] * reflection_delays(line, times, cone.vnmo))
        products = _lagged_products(cells, gains, self._nmo, lag)

        latest = lag * spacing / (_SLOWEST * cone.vnmo)
        steps = min(int(latest / (_SLOPE_STEP * scale.period)) + 1, _MOST_STEPS)
        slopes, steering = _steering(float(latest * frequencies[1]), steps, len(frequencies))
        sums = steering @ products.reshape(steering.shape[1], -1)
        sums = sums.reshape(-1, *products.shape[2:])
        means = smooth(sums, 0, *_REACH)
        coherence = means[:-1].max(axis=0) / (means[-1] + _F(1e-6))
        # A Gaussian averages over 2 sqrt(pi) standard deviations, on each axis.
        weight = means[-1] * _F(4 * np.pi * _REACH[0] * _REACH[1] / lag)
        self.coherence = self.on_traces(coherence)
        """(frames, traces): about the reflections' share of the power, where noise is least."""
        self.weight = self.on_traces(weight)
        """About how many independent products that rests on."""

        best = smooth(sums[:-1], 0, *_LOCAL_REACH).argmax(axis=0)
        self._slopes = slopes.take(best, axis=1)
        # Guided waves are coherent in a band too, and a little slower than any reflection.
        self._is_gentle = np.abs(best - steps) <= steps * _SLOWEST / _SLOWEST_IN_BAND
        self.by_band = self._by_band(products)
        """(frequencies, frames, blocks): the coherence of narrower bands, along the local slope."""

    def by_band_of(self, part: Array) -> Array:
        """Return ``by_band`` for a part of the cells, whitened and steered as the whole was."""
        return self._by_band(_lagged_products(part, self._gains, self._nmo, self._lag))

    def similarity(self, part: Array, cells: Array, power: Array) -> Array:
        """Return the local correlation of a part of the lowest cells with the rest of them.

        It is (frequencies, frames, blocks). Cells count alike, whatever their ``power``.
        """
        bins, blocks = _SIMILAR_REACH
        sums = _part_products(part, cells, power, self._lag)
        shared, own, other = smooth(sums, 0, bins, 0, blocks)
        return np.asarray(shared / np.sqrt(own * other + _F(TINY)))

    def on_traces(self, values: Array) -> Array:
        """Interpolate the last axis from blocks to traces."""
        rows = _interpolated(values.reshape(-1, values.shape[-1]), *self._places)
        return rows.reshape(*values.shape[:-1], -1)

    def _by_band(self, products: Array) -> Array:
        agreed, possible = smooth(_along_slopes(products, self._slopes), 0, _BAND)
        return np.asarray(self._is_gentle * agreed / (possible + _F(_FAINT * self._lag)))


@lru_cache(maxsize=16)
def _places(ntraces: int, lag: int) -> tuple[Array, Array]:
    """Return the block before each trace, and how far the trace lies towards the next."""
    places = (np.arange(ntraces) + 0.5 - lag) / (_BLOCK * lag) + 0.5
    return places.astype(np.uint32), (places % 1).astype(np.float32)


@lru_cache(maxsize=32)
def _steering(most_turns: float, steps: int, nbins: int) -> tuple[Array, Array]:
    """Return the trial slopes, as the phasors by which each turns bin 1 in a lag; and a matrix.

    That takes ``_lagged_products`` to the agreement along each slope, and last to its most.
    """
    turns = np.arange(-steps, steps + 1) * (most_turns / steps)
    along = _phasors(np.multiply.outer(-turns, np.outer((1, 2), np.arange(nbins))))
    matrix = np.zeros((len(turns) + 1, 5 * nbins), np.float32)
    matrix[:-1, :-nbins], matrix[-1, -nbins:] = along.swapaxes(0, 1).reshape(len(turns), -1), 1
    return _phasors(turns), matrix


def lag_of(line: Gather, scale: Scale) -> int:
    """Return how many traces apart those are that count as neighbours."""
    least = round(_LEAST_LAG * scale.length / (line.spacing or 1.0))
    return max(min(least, line.ntraces // _FEWEST_LAGS), 1)


def reflection_delays(line: Gather, times: Array, vnmo: float) -> Array:
    """How late reflections are, (frames, traces): parabolas that run on as lines.

    ``vnmo`` serves where the line has no velocity of its own.
    """
    times = np.maximum(times, line.dt)[:, None]
    velocity = vnmo if line.velocity is None else np.interp(times, line.times, line.velocity)
    direct = np.abs(line.offsets) / velocity
    return np.where(direct < times, direct**2 / (2 * times), direct - times / 2)


def _phasors(turns: Array) -> Array:
    """Return the phasors of so many turns, as planes of real and imaginary parts."""
    turned = phasors(2 * np.pi * (turns - np.rint(turns)))
    return np.array([turned.real, turned.imag])


@kernel
def _lagged_products(cells: Array, gains: Array, nmo: Array, lag: int) -> Array:
    """Sum W(x + h) W*(x) over blocks of traces: (5, bins, frames, blocks).

    First come the real parts for h of one and two lags, then the imaginary ones, and last the sum
    of their sizes. Bin k of W is the cell times its gain, turned k times by the phasor ``nmo``.
    """
    _, nbins, nframes, ntraces = cells.shape
    block = _BLOCK * lag
    nblocks = -(-ntraces // block) + 2
    sums = np.zeros((5, nbins, nframes * nblocks), np.float32)
    # The frames lie end to end as one long row, which vectorises. Blank blocks keep them apart.
    whitened = np.zeros((3, (nframes * nblocks + 1) * block), np.float32)
    products = np.empty((5, nframes * nblocks * block), np.float32)
    turn = np.zeros_like(nmo)
    turn[0] = 1
    for index in range(nbins):
        for frame in range(nframes):
            start = np.uintp((frame * nblocks + 1) * block)
            for trace in range(np.uintp(ntraces)):
                gain = gains[index, frame, trace]
                x, y = gain * cells[0, index, frame, trace], gain * cells[1, index, frame, trace]
                cosine, sine = turn[0, frame, trace], turn[1, frame, trace]
                whitened[0, start + trace] = x * cosine - y * sine
                whitened[1, start + trace] = x * sine + y * cosine
        _advance(turn, nmo)
        _multiply_lags(whitened, lag, products)
        for part in range(5):
            _add_blocks(products[part], lag, sums[part, index])
    return sums.reshape(5, nbins, nframes, nblocks)


@kernel
def _part_products(part: Array, cells: Array, power: Array, lag: int) -> Array:
    """With R the rest of the cells, sum P R*, P P* and R R* over the power, in blocks of traces."""
    _, nbins, nframes, ntraces = part.shape
    block = _BLOCK * lag
    nblocks = -(-ntraces // block) + 2
    sums = np.zeros((3, nbins, nframes * nblocks), np.float32)
    products = np.zeros((3, nframes * nblocks * block), np.float32)
    for index in range(nbins):
        for frame in range(nframes):
            # A lagged product lies a lag beyond the trace at which it is kept.
            start = np.uintp((frame * nblocks + 1) * block - lag)
            for trace in range(np.uintp(ntraces)):
                x, y = part[0, index, frame, trace], part[1, index, frame, trace]
                u, v = cells[0, index, frame, trace] - x, cells[1, index, frame, trace] - y
                weight = _F(1) / power[index, frame, trace]
                products[0, start + trace] = weight * (x * u + y * v)
                products[1, start + trace] = weight * (x * x + y * y)
                products[2, start + trace] = weight * (u * u + v * v)
        for kind in range(3):
            _add_blocks(products[kind], lag, sums[kind, index])
    return sums.reshape(3, nbins, nframes, nblocks)


@kernel
def _advance(turn: Array, step: Array) -> None:
    """Turn each phasor on by its step."""
    real, imag, step_real, step_imag = (
        turn[0].ravel(),
        turn[1].ravel(),
        step[0].ravel(),
        step[1].ravel(),
    )
    for at in range(len(real)):
        x, y = real[at], imag[at]
        real[at] = x * step_real[at] - y * step_imag[at]
        imag[at] = x * step_imag[at] + y * step_real[at]


@kernel
def _multiply_lags(whitened: Array, lag: int, products: Array) -> None:
    real, imag, size = whitened[0], whitened[1], whitened[2]
    for at in range(len(size)):
        size[at] = np.sqrt(real[at] * real[at] + imag[at] * imag[at])
    near, far, total = size[lag:], size[2 * lag :], products[4]
    for at in range(len(total)):
        total[at] = size[at] * (near[at] + far[at])
    for step in range(2):
        next_real, next_imag = real[(step + 1) * lag :], imag[(step + 1) * lag :]
        along, across = products[step], products[2 + step]
        for at in range(len(along)):
            along[at] = next_real[at] * real[at] + next_imag[at] * imag[at]
            across[at] = next_imag[at] * real[at] - next_real[at] * imag[at]


@kernel
def _add_blocks(values: Array, lag: int, sums: Array) -> None:
    if lag == 1:  # A stride that is known vectorises.
        for number in range(len(sums)):
            for step in range(_BLOCK):
                sums[number] += values[_BLOCK * number + step]
        return
    for at in range(_BLOCK * lag):
        every = values[at :: _BLOCK * lag]
        for number in range(len(sums)):
            sums[number] += every[number]


@kernel
def _along_slopes(products: Array, slopes: Array) -> Array:
    """Return each bin's agreement and its greatest possible value, averaged over nearby blocks."""
    rows = products.reshape(5, products.shape[1], -1)
    means = np.zeros((2, rows.shape[1], rows.shape[2]), np.float32)
    agreed, turn = np.empty_like(rows[0, 0]), np.zeros_like(slopes)
    turn[0] = 1
    cosines, sines = turn[0].ravel(), turn[1].ravel()
    for index in range(rows.shape[1]):
        for at in range(len(agreed)):
            cosine, sine = cosines[at], sines[at]
            near = rows[0, index, at] * cosine - rows[2, index, at] * sine
            far = rows[1, index, at] * (cosine * cosine - sine * sine)
            agreed[at] = near + far - rows[3, index, at] * _F(2) * cosine * sine
        _advance(turn, slopes)
        for part in range(2):
            source, target = rows[4, index] if part else agreed, means[part, index, 1:]
            for at in range(len(source) - 2):
                sides = _SIDE_BLOCK * (source[at] + source[at + 2])
                target[at] = sides + _MIDDLE_BLOCK * source[at + 1]
    return means.reshape(2, *products.shape[1:])


@kernel
def _interpolated(rows: Array, before: Array, part: Array) -> Array:
    result = np.empty((len(rows), len(before)), np.float32)
    for row in range(len(rows)):
        for trace in range(len(before)):
            first, second = rows[row, before[trace]], rows[row, before[trace] + np.uint32(1)]
            result[row, trace] = first + part[trace] * (second - first)
    return result
