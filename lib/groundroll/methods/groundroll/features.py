"""What the network is told of each cell: powers, and how neighbouring traces agree.

It works on bands, which are single frequencies where ground roll is usual and wider above, so one
network serves every sample interval. Features are (traces, frames, BANDS, channels).
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.groundroll.line import FAINTEST, GAIN_START, Line, earliness
from groundroll.methods.groundroll.network import MULTIPLE
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power

_FIRST_FREQUENCIES = np.r_[:13, 14, 16, 20]  # Of each band, as indices.
BANDS = len(_FIRST_FREQUENCIES)
_CHANNELS = 24  # The convolution needs a multiple of four.
_RAYS = np.log(np.geomspace(120, 3000, 14))  # m/s
_NEIGHBOURHOOD = 2.0  # Traces over which dips are averaged.
_LAGS = (1, 2, 3, 5)  # Traces. Slow noise may agree with itself at one of them, but not at all.
_WIDELY = (8.0, 0.7, 0.7)  # Traces, frames and bands over which that agreement is averaged.
_LOG_SCALE = np.float32(0.2)  # Brings logarithms of power to a range of a few units.


class Bands:
    """The bands of one line, and what is measured in them."""

    def __init__(self, line: Line) -> None:
        self.line = line
        count = len(line.spectra.frequencies)
        self.of_frequency = np.searchsorted(_FIRST_FREQUENCIES, np.arange(count), "right") - 1
        members = (self.of_frequency[:, None] == np.arange(BANDS)).astype(np.float32)
        self._present = members.any(axis=0)
        self._averaging = members / np.maximum(members.sum(axis=0), 1)
        self.frequencies = line.spectra.frequencies.astype("f4") @ self._averaging
        self._log_level = np.log(line.level.spectrum) @ self._averaging
        # Within a band, each frequency counts by how far it stands above the quiet level.
        level = np.exp(self._log_level)[:, self.of_frequency]
        self._weights = (level / line.level.spectrum * self._averaging.sum(axis=1)).astype("f4")
        self._total = self._weights @ members
        positions = line.gather.positions
        self.sides = np.where(positions + np.r_[positions[0], positions[:-1]] < 0, -1, 1)
        self.sides = self.sides.astype(np.float32)[:, None, None]
        """1 where the step to a trace leads away from the source, and -1 where it leads back."""
        spacing = line.gather.spacing or 1.0
        steps = np.diff(positions, prepend=positions[0] - spacing) / spacing
        self.steps = np.clip(steps, 0.05, 30).astype(np.float32)[:, None, None]
        """The distance from the trace before, in usual spacings."""
        self._spacing, self._distances = spacing, line.distances
        self._padded = [size + -size % step for size, step in zip(line.coverage.shape, MULTIPLE)]

    def mean(self, values: Array) -> Array:
        means = np.ascontiguousarray(values).reshape(-1, values.shape[-1]) @ self._averaging
        return np.asarray(means.reshape(*values.shape[:-1], BANDS))

    def log_power(self, cells: Array) -> Array:
        return _scaled_log(self._power(cells))

    def agreement(self, cells: Array, lag: int = 1) -> tuple[Array, Array]:
        """The logarithm of power, and the complex correlation with the trace ``lag`` before."""
        powers = self._power(cells) + np.float32(FAINTEST)
        scale = 1 / np.sqrt(powers)
        correlation = self._products(cells, lag, 0) * scale
        correlation[lag:] *= scale[: len(scale) - lag]
        # Mirrored on one side, so that a wave from the source has the same sign on both.
        correlation.imag *= self.sides
        return _scaled_log(powers), correlation

    def flatness(self, cells: Array) -> Array:
        """How far neighbouring traces are in phase: 0 by chance, and 2 for a flat event alone."""
        phases = cells * (1 / np.sqrt(power(cells) + np.float32(1e-12)))
        products = sum(self._products(phases, lag, 0).real for lag in _LAGS)
        return smooth(products * (2 / len(_LAGS) / np.maximum(self._total, 1e-9)), *_WIDELY)

    def of_data(self) -> tuple[Array, Array]:
        """The first stage's features, and the dip of the data."""
        line, cells = self.line, self.line.cells
        logs, near = self.agreement(cells)
        far, dip = self.agreement(cells, 2)[1], local_dip(near)
        # The phase from one frequency to the next says where in the window the energy lies.
        timing = self._products(cells, 0, 1)
        timing /= np.abs(timing) + np.float32(FAINTEST)
        powers, level = power(cells), line.level.spectrum
        weights = line.coverage[..., None] / (smooth(powers, 0.7, 0, 0.5) + level)
        stack = smooth(weights * cells, 5) / (smooth(weights, 5) + np.float32(1e-20))
        like_stack = self.mean((cells * stack.conj()).real / (powers + power(stack) + FAINTEST))
        measured = [
            logs,
            near,
            far,
            dip,
            np.abs(dip),
            timing,
            2 * like_stack,
            self.log_power(stack),
        ]
        measured.append(self.flatness(cells))
        return self.stacked(measured + self._of_place()), dip

    def pooling(self) -> tuple[Array, Array]:
        """Weights for the network's means, padded as it needs.

        The first is (traces, frames, rays): each window's share in the rays of each side of the
        source. The second is each frame's share in a mean over time.
        """
        line = self.line
        place = np.interp(self._log_rays(), _RAYS, np.arange(len(_RAYS))).astype(np.float32)
        place += len(_RAYS) * (line.gather.offsets < 0)[:, None]
        apart = np.abs(place[..., None] - np.arange(2 * len(_RAYS), dtype=np.float32))
        rays = np.zeros((*self._padded, 2 * len(_RAYS)), np.float32)
        counts = line.coverage * earliness(line.times)
        rays[: len(counts), : counts.shape[1]] = np.maximum(1 - apart, 0) * counts[..., None]
        frames = np.zeros(self._padded[1], np.float32)
        frames[: counts.shape[1]] = earliness(line.spectra.times)
        return rays, frames / frames.sum()

    def stacked(self, channels: list[Array]) -> Array:
        """One array of features, padded as the network needs. A complex channel makes two."""
        parts = []
        for channel in channels:
            parts += [channel.real, channel.imag] if np.iscomplexobj(channel) else [channel]
        ntraces, nframes = self.line.coverage.shape
        planes = np.empty((ntraces, len(parts), nframes, BANDS), np.float32)
        for index, part in enumerate(parts):
            planes[:, index] = part
        features = np.zeros((*self._padded, BANDS, _CHANNELS), np.float32)
        _interleave(planes, features)
        return features

    def _log_rays(self) -> Array:
        line = self.line
        times = np.maximum(line.times, 0) + GAIN_START
        return np.asarray(np.log(np.clip(self._distances[:, None] / times, 30, 8000)))

    def _of_place(self) -> list[Array]:
        """Where each cell lies. The constants centre each feature on an ordinary record's."""
        line = self.line
        trend = np.log(line.level.trend)
        by_window = [
            self._log_rays() - np.log(800),
            np.log(np.clip(line.times, 0, 5) + GAIN_START),
            np.log(np.clip(self._distances, 10, 5000) / 500)[:, None] / 2,
            4 * (np.minimum(line.slopes, 1.2) - 0.8),
            _LOG_SCALE
            * np.clip(trend - np.average(trend, weights=earliness(line.spectra.times)), -6, 6),
        ]
        return [
            *(values[..., None] for values in by_window),
            _LOG_SCALE * self._log_level,
            line.coverage[..., None] * self._present,
            np.log(self.frequencies / 20 + 0.15),
            self.sides / 2,
            np.log(np.clip(self.steps * self._spacing, 2, 400) / 30),
        ]

    def _power(self, cells: Array) -> Array:
        return np.ascontiguousarray(self._products(cells, 0, 0).real)

    def _products(self, cells: Array, lag: int, shift: int) -> Array:
        return _products(cells, self._weights, self.of_frequency, lag, shift)


def local_dip(correlation: Array) -> Array:
    return smooth(correlation, _NEIGHBOURHOOD)


def _scaled_log(powers: Array) -> Array:
    return np.asarray(_LOG_SCALE * np.log(powers + np.float32(FAINTEST)))


@kernel
def _interleave(planes: Array, features: Array) -> None:
    ntraces, nchannels, nframes, _ = planes.shape
    for trace in range(ntraces):
        for frame in range(nframes):
            window = features[trace, frame]
            for channel in range(nchannels):
                for band in range(BANDS):
                    window[band, channel] = planes[trace, channel, frame, band]


@kernel
def _products(cells: Array, weights: Array, bands: Array, lag: int, shift: int) -> Array:
    """Each cell times the conjugate of the one ``lag`` traces and ``shift`` frequencies before."""
    ntraces, nframes, nfrequencies = cells.shape
    sums = np.zeros((ntraces, nframes, BANDS), np.complex64)
    for trace in range(lag, ntraces):
        for frame in range(nframes):
            real = imaginary = np.float32(0)
            for index in range(np.uintp(shift), np.uintp(nfrequencies)):
                before = cells[trace - lag, frame, index - np.uintp(shift)]
                product, weight = (
                    cells[trace, frame, index] * np.conj(before),
                    weights[frame, index],
                )
                if bands[index] != bands[index - np.uintp(index > 0)]:
                    real = imaginary = np.float32(0)
                real, imaginary = real + weight * product.real, imaginary + weight * product.imag
                sums[trace, frame, np.uintp(bands[index])] = complex(real, imaginary)
    return sums
