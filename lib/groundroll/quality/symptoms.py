"""Signs of a poor separation, each measured where the input allows it.

Clear of the ground roll, the input is nearly the true answer, so harm to it can be measured. Under
the ground roll, only the reflections' level is known, from the clear traces at the same time.

Seconds and hertz in the constants are those of the standard scale (``analysis.scale``).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter1d

from groundroll.gather import Array
from groundroll.operators.spectra import Spectra, power
from groundroll.quality.injection import behind_first_breaks
from groundroll.quality.scores import decibels
from groundroll.quality.yardstick import Yardstick

_WINDOW = 0.16  # s: two periods of ground roll.
_FEWEST_WINDOWS = 6  # A record of very few periods gets shorter ones, or none would be clear.
_HIGHEST = 100.0  # Hz. Reflections on land have little above it.
_LOUD = 4.0  # Power over the reflections'. Their own rarely varies as much.
_NEIGHBOURS = 3  # On each side. Slow waves cancel over so many, and dipping reflections do not.
_BANDS = 3  # Of equal energy. A static is about one phase shift within each.
_LEAST_COHERENT = 0.08  # Share of the clear energy. Below it, chance decides the damage.
_FEWEST_CELLS = 20  # Windows of single traces that a figure needs.
_APEX = 0.3  # s after NMO. Before it, first breaks and source noise are all that is loud.
_WIPED = 0.25  # Share of the clear amplitude. Less than this is damage, coherent or not.
_LOUDEST_IGNORED = 0.02  # Share of the windows: a burst on one trace is not ground roll.
_FAINTEST_DB = -60.0  # A result of zeros has no level; this keeps its figure within reason.
_WHOLLY_CLEAR = 0.9  # The share of a window's samples that must be clear for it to count.
_COVERED_TRACES = 5  # Ground roll covers most of so many. One loud trace is other noise.
_LEVEL_SECONDS = 0.4  # The reflections' level is a mean over several of them.
_LOUDEST_CLEAR = 100  # In the reflections' power. A stray spike must not set their level.
_OUTLYING_POWER = 5  # Over the other clear traces' in the same cell. Such a cell counts half.

# Ratios of amplitude. These only choose the words for damage that has been found.
_SAME_LEVEL = 0.12  # The result is within this of the input's level.
_STILL_THERE = 0.5  # One band keeps this much, for the other to be the one that was lost.
_DISTINCTLY_LESS, _FAR_LESS = 0.75, 0.4
_SAME_WAVEFORM = 0.93  # A result that is as loud, but matches less than this, is out of place.
_SOMETHING_SHARED = 0.05  # Neighbouring traces' sums keep this much, for a mix to be told.


@dataclass(frozen=True)
class Damage:
    """What became of the reflections that are clear of the ground roll."""

    share: float
    """The rms change to them, over their own rms."""
    cause: str
    """One of low, high, mixed, mismatch, weaker, stronger and changed; ``verdict`` words them."""
    retained: float
    """The share of their amplitude in the result; for "low" and "high", in that band."""
    corner: float
    """Where that band ends or begins, in Hz."""


class Symptoms:
    """Zones and references come from the input alone, so no result can choose its own test.

    ``sound`` is False for the traces to leave out, such as hot ones.
    """

    def __init__(self, yardstick: Yardstick, sound: Array) -> None:
        self._yardstick, self._gather = yardstick, (gather := yardstick.gather)
        second = yardstick.scale.time
        window = min(_WINDOW * second, gather.nsamples * gather.dt / _FEWEST_WINDOWS)
        self._spectra = Spectra(gather, window, _HIGHEST / second)
        self._length = self._spectra.transform.length
        self._power = self._local_power(gather.samples)
        self.usable = usable = behind_first_breaks(gather, yardstick.velocity) & sound[:, None]
        """Where reflections may be."""
        loud = (self._power > _LOUD) & yardstick.region
        self._clear = usable & ~maximum_filter(loud, (3, self._length))
        clear, covered = (
            yardstick.moveout.flatten(zone.astype(np.float32))
            for zone in (self._clear, usable & loud)
        )
        is_late = self._spectra.times > _APEX * second
        is_covered = (self._spectra.mean(covered) > 0.5) & is_late
        share_covered = uniform_filter1d(1.0 * is_covered, _COVERED_TRACES, 0, mode="constant")
        self._covered = is_covered & (share_covered > 0.5)
        """The windows, after NMO, in which the input's ground roll is loud."""
        self._level = self._clear_level(clear > 0.5)
        self._cells = self._spectra.forward(yardstick.flat)
        """The flattened input's short-time spectra, as (traces, times, frequencies)."""
        self._weights = self._clear_weights(self._spectra.mean(clear) > _WHOLLY_CLEAR)
        self._pilot = self._neighbour_sums(self._weights * self._cells)

    def added(self, signal: Array) -> tuple[float, int, float]:
        """The greatest rise in power in any window, in dB and 0 if none; and its trace and time.

        The reflections' level is counted in the input's, so that a ripple in silence is no rise.
        """
        rises = self._local_power(signal) / (self._power + 1) * self._gather.recorded
        trace, sample = np.unravel_index(rises.argmax(), rises.shape)
        return decibels(max(rises.max(), 1), 1), int(trace), float(self._gather.times[sample])

    def left(self, signal: Array) -> float | None:
        """The power where the input's ground roll is loud, over the reflections', in dB.

        Theirs is the clear traces' at that time, plus whatever is flat after NMO in the window
        itself, since reflections are often strongest at near offsets.
        """
        if self._covered.sum() < _FEWEST_CELLS:
            return None
        cells = self._spectra.forward(self._yardstick.flatten(signal)).astype(np.complex128)
        shared = (cells * self._neighbour_sums(cells).conj()).real.sum(axis=2) / (2 * _NEIGHBOURS)
        flat = np.maximum(uniform_filter1d(uniform_filter1d(shared, 5, 0), 3, 1), 0)
        ratios = (power(cells).sum(axis=2) / (self._level + flat))[self._covered]
        typical = np.minimum(ratios, np.quantile(ratios, 1 - _LOUDEST_IGNORED)).mean()
        return max(decibels(float(typical), 1), _FAINTEST_DB)

    def damage(self, signal: Array) -> Damage | None:
        """The part of each trace's change that follows its neighbours' reflections.

        Noise that was removed does not follow them. A lost band, a static or a gain does. With
        P(x) the energy of x's projection on the neighbours' sum, in the clear zone,

            damage = sqrt(P(input - result) / P(input))
        """
        weights, before = self._weights, self._cells
        if np.count_nonzero(weights[..., 0]) < _FEWEST_CELLS:
            return None
        coherent = np.maximum(self._along_pilot(before).real.sum(axis=(0, 1)), 0)
        # Three bands with equal shares of the reflections' energy, as (frequencies, bands).
        thirds = np.cumsum(coherent) - coherent / 2
        bands = np.minimum(_BANDS * thirds // (coherent.sum() or 1), _BANDS - 1)
        bands = (bands[:, None] == np.arange(_BANDS)).astype(float)
        reflections = self._projected_energy(before, bands)
        after = self._spectra.forward(self._yardstick.flatten(signal)).astype(np.complex128)
        clear = (weights * power(before)).sum()
        level = float(np.sqrt((weights * power(after)).sum() / clear)) if clear else 1.0
        if not reflections > _LEAST_COHERENT * clear:
            return Damage(1 - level, "weaker", level, 0.0) if level < _WIPED else None
        share = np.sqrt(max(self._projected_energy(before - after, bands), 0) / reflections)
        kept = self._along_pilot(after).real.sum(axis=(0, 1))
        by_band = (kept @ bands + 1e-30) / (coherent @ bands + 1e-30)
        # The square of the damage that one filter for all traces would explain.
        by_frequency = (coherent - kept) ** 2 / (coherent + 1e-3 * coherent.max())
        common = by_frequency.sum() / coherent.sum()
        cause = self._cause(signal, by_band, level, is_common=common > share**2 / 2)
        retained = {"low": by_band[0], "high": by_band[-1]}.get(cause, kept.sum() / coherent.sum())
        edge = int(bands[:, 0].sum() if cause == "low" else bands[:, :-1].sum())
        corner = (edge - 0.5) * self._spectra.frequencies[1]
        return Damage(float(share), cause, float(retained), float(corner))

    def _cause(self, signal: Array, by_band: Array, level: float, is_common: bool) -> str:
        """The likeliest of the causes that ``Damage`` lists.

        ``by_band`` is the share of the reflections' amplitude that each band keeps, and ``level``
        the result's rms over the input's. ``is_common`` says that all traces were changed alike.
        """
        low, high, whole = by_band[0], by_band[-1], by_band.mean()
        is_as_loud = abs(level - 1) < _SAME_LEVEL
        if high > _STILL_THERE and low < _DISTINCTLY_LESS * high:
            return "low"
        if is_as_loud and whole < _SAME_WAVEFORM * level:
            return "mismatch"
        shared, differing = self._kept_of_sums_and_differences(signal)
        less = _FAR_LESS if is_common else _DISTINCTLY_LESS
        if shared > _SOMETHING_SHARED and differing < less * shared:
            return "mixed"
        if not is_common:
            return "changed"
        if low > _STILL_THERE and high < _DISTINCTLY_LESS * low:
            return "high"
        return "changed" if is_as_loud else "weaker" if level < 1 else "stronger"

    def _kept_of_sums_and_differences(self, signal: Array) -> tuple[float, float]:
        """A mix keeps what neighbouring traces share, and loses their differences.

        Both are taken at the same frequencies, so that a lost band does not pass for a mix.
        """
        clear = self._clear[1:] & self._clear[:-1]
        weights = self._spectra.mean(clear / (1 + self._power[1:] + self._power[:-1]))[..., None]
        before, after = (
            self._spectra.forward(self._yardstick.gained(x)).astype(np.complex128)
            for x in (self._gather.samples, signal)
        )
        pairs = [[x[1:] + sign * x[:-1] for x in (before, after)] for sign in (1, -1)]
        energies = np.array([(weights * power(b)).sum(axis=(0, 1)) for b, _ in pairs]) + 1e-30
        products = np.array([(weights * (a * b.conj()).real).sum(axis=(0, 1)) for b, a in pairs])
        shared, differing = np.average(products / energies, 1, energies.min(axis=0))
        return float(shared), float(differing)

    def _projected_energy(self, cells: Array, bands: Array) -> float:
        """The energy that one complex factor for each trace and band takes from the pilot.

        The factor is found twice, from alternate pairs of windows. Their product has no bias from
        noise, as a square would.
        """
        products = self._along_pilot(cells)
        is_even = np.arange(cells.shape[1]) // 2 % 2 == 0
        first, second = (products[:, half].sum(axis=1) @ bands for half in (is_even, ~is_even))
        norms = (self._weights * power(self._pilot)).sum(axis=1) @ bands
        return float((4 * (first * second.conj()).real / (norms + 1e-30)).sum())

    def _along_pilot(self, cells: Array) -> Array:
        return np.asarray(self._weights * cells * self._pilot.conj())

    def _neighbour_sums(self, cells: Array) -> Array:
        """The sum over each trace's neighbours on its line, without itself."""
        sums, width = np.empty_like(cells), 2 * _NEIGHBOURS + 1
        for traces in self._gather.line_traces:
            sums[traces] = width * uniform_filter1d(cells[traces], width, 0, mode="constant")
        return np.asarray(sums - cells)

    def _local_power(self, samples: Array) -> Array:
        squares = np.square(self._yardstick.gained(samples), dtype=float)
        return np.abs(uniform_filter1d(squares, self._length | 1, 1))

    def _clear_level(self, clear: Array) -> Array:
        """The power in a window of a clear trace, against time; that of the gain where none is."""
        length = max(round(_LEVEL_SECONDS * self._yardstick.scale.time / self._gather.dt), 1)
        powers = np.minimum(self._yardstick.flat**2, _LOUDEST_CLEAR, dtype=float) * clear
        total, count = (
            uniform_filter1d(x.sum(axis=0, dtype=float), length) for x in (powers, clear)
        )
        return self._spectra.mean((total + 1) / (count + 1)) * self._length / 2

    def _clear_weights(self, clear: Array) -> Array:
        """The weight of each cell in the damage; 0 outside the clear zone.

        It is less for loud windows, and far less for cells louder than the other clear traces'.
        """
        powers = power(self._cells).astype(float)
        smooth = np.abs(uniform_filter1d(uniform_filter1d(powers, 3, 1), 3, 2)) + 1e-3
        counted = clear[..., None]
        usual = np.exp((np.log(smooth) * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1))
        broad = powers.sum(axis=2, keepdims=True) / self._length
        outlying = smooth / (_OUTLYING_POWER * usual)
        return np.asarray(counted / (1 + broad) / (1 + outlying**2), np.float32)
