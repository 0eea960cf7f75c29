"""What became of the reflections, where the input shows them.

The pilot is a running stack of the input: on each trace, the mean of its neighbours after NMO.
Noise that was removed does not follow it. Reflections that were removed do, so the share of them
that was lost in a window is

    sum of (input - result) conj(pilot) / sum of input conj(pilot)

which is the stack of the removed part over the stack of the input.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundroll.analysis.levels import quiet_level
from groundroll.gather import Array
from groundroll.operators.ranks import quantiles
from groundroll.operators.smoothing import mean_of_three
from groundroll.operators.spectra import power
from groundroll.quality.scores import FAINTEST_DB, decibels
from groundroll.quality.windows import CORRELATED, Place, Windows
from groundroll.quality.zones import Products, Zones

CHANCE = 2.5
"""Standard deviations by which a window's figure is lowered, so that noise cannot be its cause."""

# Reflections are seen where so much of the trusted energy follows the pilot, and stands so many
# standard deviations over chance: in the whole gather, and in one window.
_SEEN, _SEEN_IN_WINDOW = (0.1, 5.5), (0.15, 3.0)
_SEEN_IN_PART = (0.25, 8.0)  # In one span of time, which then vouches for the gather.
# Where ground roll leaves so few patches, they may hold only its coda, and more is asked.
_FEW_PATCHES, _SEEN_IN_FEW = 400, (0.1, 12.0)
# Shares of the reflections' stack, and of all energy, at its times, for a window to matter.
_LEAST_STACK, _LEAST_SHARE = 0.05, 0.1
_FEWEST_PATCHES = 16  # That a window needs.
_LEAST_ENERGY = 3.0  # Likewise, in the weighted power of a cell.
_LEAST_LOW_BAND, _NEARLY_ALL = 0.15, 0.7  # Of the quiet patches' stack; and of that, lost.
_MUCH_AHEAD = 0.42  # Likewise lost, on each trace before loud ground roll has reached it.
_SAME_SHAPE = 0.85  # The correlation from which one part of a window is a copy of another.
_MORE_THAN_DAMPING = 0.5  # Of its amplitude. A least-error estimate may turn noise down by less.
_MORE_THAN_A_MODE = 0.5  # Of a window's stack. Side-on, a faint higher mode may make up less.
# In the cone and its band, ground roll that is too faint to show may make up so much of what is
# lost from the stack, and of the power.
_FAINT_ROLL, _FAINT_ROLL_POWER = 0.35, np.float32(0.5)
_PAST_BAND = 1.4  # The fainter the ground roll, the shorter of its true top its band is found.
_PLAIN_LOSS = 0.2  # Where so much is lost even then, the whole loss is told.
_TRUSTED = 0.1  # A cell with this weight makes its patch count.
_DAMPING = 0.2  # Of the pilot's mean energy, so that traces with next to none count little.
_BANDS = 3  # Of equal energy. A static is about one phase shift within each.

# Ambient noise is steady along a trace, so its power is a multiple of a low quantile over time.
_AMBIENT_QUANTILE, _AMBIENT_OVER_QUANTILE = 1 / 6, 3.0
_LEAST_OF_BAND, _LEAST_OF_USUAL = 0.2, 0.2  # The energy of a window that matters, if it is erased.
_ALL_GONE = 0.8  # Of the amplitude in one band, where faint ground roll may have filled it.
_FEWEST_CLEAR_TRACES = 3  # For a frame's reflections to be expected under the ground roll too.
_LEAST_TRUSTED = 0.15  # Of the best frame's trusted cells. With fewer, its reflections are hidden.
_FEWEST_HIDDEN_FRAMES = 6
_HIDDEN = 0.5  # Their power then, over the lower quartile of the other frames'.
_FEWEST_SHOWING = 8  # Frames. Fewer may hold all the reflections that there are.
_FEWEST_MUTED = 12  # Patches.
_LEAST_EXPECTED = 0.3  # In a window, as a count of patches at the reflections' full power.
_LARGEST_ERROR = 200  # Times the usual power. Spikes beside the source must not decide Agreement.

# Ratios of amplitude. These only choose the words for damage that has been found.
_NEEDS_A_CAUSE = 0.1  # Less damage is never a fault.
_SAME_LEVEL = 0.12  # The result is within this of the input's level.
_STILL_THERE = 0.5  # One band keeps this much, for the other to be the one that was lost.
_DISTINCTLY_LESS, _FAR_LESS = 0.75, 0.4
_SAME_WAVEFORM = 0.93  # A result that is as loud, but matches less than this, is out of place.
_MIX_PAIRS = 20  # Of adjacent traces, spread along the gather, in which a mix is sought.
_SOMETHING_SHARED = 0.05  # Neighbouring traces' sums keep this much, for a mix to be told.


def _by_frequency(cells: Array) -> Array:
    return np.asarray(cells.reshape(len(cells), -1).sum(axis=1), float)


@dataclass(frozen=True)
class Damage:
    """What became of the reflections that are clear of the ground roll."""

    share: float
    """The rms change to them, over their own rms."""
    cause: str
    """A kind in ``faults.TITLES``, such as low, mixed, hole or window."""
    retained: float
    """The share of their amplitude in the result; for "low" and "high", in that band."""
    corner: float
    """Where that band ends or begins, in Hz."""


class Reflections:
    """Those that the input shows. Each method takes a result's ``cells``."""

    def __init__(self, zones: Zones) -> None:
        self._zones, trust, gather = zones, zones.trust, zones.yardstick.gather
        self._pilot = zones.pilot(zones.cells, trust)
        self._products = products = self._with_pilot(zones.cells)
        self._spectrum = np.maximum(_by_frequency(products.real), 0)
        self.windows = windows = Windows(
            zones.frequencies,
            self._spectrum,
            gather.offsets,
            gather.line_traces,
            zones.spectra.times,
        )
        self._stack, self._scatter = windows.sums(products.real), windows.scatter(products.squares)
        self._energy = windows.sums(trust * zones.power)
        self._counts = windows.of_patches(trust.max(axis=0) > _TRUSTED)
        self._is_enough = self._counts >= _FEWEST_PATCHES
        self._may_be_roll = (zones.frequencies < _PAST_BAND * zones.widest_top)[
            :, None, None
        ] & zones.is_near_cone
        self._energy_like_roll = windows.sums(trust * zones.power * self._may_be_roll)

    def _with_pilot(self, cells: Array) -> Products:
        return self._zones.products(cells, self._pilot, self._zones.trust)

    @cached_property
    def are_seen(self) -> bool:
        """Whether there are enough to judge a result by."""
        if self._zones.is_buried:
            return False
        share, deviations = _SEEN if self._counts[0, 0] > _FEW_PATCHES else _SEEN_IN_FEW
        if not (self._shows(0, deviations)[0, 0, 0] and self._is_enough[0, 0]):
            return False
        # They may be strong at some times only, or have large statics.
        is_strong = self._shows(*_SEEN_IN_PART)[0, 0] & self.windows.is_long
        return bool(
            self._shows(share, deviations)[0, 0, 0]
            or is_strong.any()
            or self._projected_input > share * self._energy[0, 0, 0]
        )

    @cached_property
    def _is_in_sight(self) -> Array:
        """Whether enough of each frame is clear of the ground roll to show its reflections."""
        zones = self._zones
        trusted = (zones.trust * zones.usual).sum(axis=(0, 1))
        has_traces = zones.clear.sum(axis=0) >= _FEWEST_CLEAR_TRACES
        return np.asarray(has_traces & (trusted > _LEAST_TRUSTED * trusted.max()))

    @property
    def hidden_after(self) -> float | None:
        """The time from which ground roll hides every trace, if it does for long."""
        zones, in_sight = self._zones, np.flatnonzero(self._is_in_sight)
        last = in_sight.max(initial=0)
        is_long = zones.covered[:, last + 1 :].any(axis=0).sum() >= _FEWEST_HIDDEN_FRAMES
        return float(zones.spectra.times[last]) if in_sight.size and is_long else None

    @cached_property
    def _thirds(self) -> Array:
        """Three bands with equal shares of the reflections' energy, as (bands, frequencies)."""
        middles = (np.cumsum(self._spectrum) - self._spectrum / 2) / self._spectrum.sum()
        thirds = np.minimum(_BANDS * middles // 1, _BANDS - 1)
        return np.asarray(thirds == np.arange(_BANDS)[:, None], float)

    @cached_property
    def _pilot_energies(self) -> Array:
        """On each trace, in each of those bands."""
        return self._thirds @ np.einsum("fxt,fxt->fx", self._zones.trust, power(self._pilot))

    @cached_property
    def _projected_input(self) -> float:
        return self._projected_energy(self._products)

    def _shows(self, share: float, deviations: float) -> Array:
        return np.asarray(
            self._stack > np.maximum(share * self._energy, deviations * self._scatter)
        )

    def worst_loss(self, cells: Array) -> tuple[float, Place]:
        """The greatest share of them that was lost or shifted in any window, and where."""
        windows, stack = self.windows, self._stack
        removed = self._zones.cells - cells
        products = self._with_pilot(removed)
        # Slow waves that were removed give a small negative sum, and a gain is seen as Invented.
        lost = np.hypot(np.maximum(windows.sums(products.real), 0), windows.sums(products.imag))
        matters = (stack > _LEAST_STACK * stack[0, 0]) & (self._energy > _LEAST_ENERGY)
        matters &= self._is_enough & self._shows(*_SEEN_IN_WINDOW)
        lost -= CHANCE * windows.scatter(products.squares)
        allowance = _FAINT_ROLL * np.maximum(windows.sums(products.real * self._may_be_roll), 0)
        allowance[:, 0, 0] = 0  # It is never in the whole of a band.
        # The ground roll's front may be all that a brief window of its band holds.
        matters[1:] &= windows.is_long | windows.are_above(self._zones.coda_top)[1:, None, None]
        # Guided waves may be all that the lowest band holds at some times or offsets.
        matters[windows.LOWEST] &= windows.is_longest
        matters[windows.LOWEST, 1:] = False
        shares, sure = (x / np.maximum(stack, 1e-9) for x in (lost, lost - allowance))
        found = [self._turned_down(cells, removed)]
        if self._zones.is_side_on:
            matters[windows.LOWEST] = False
            is_above = windows.are_above(self._zones.roll_top)[:, None, None]
            matters &= is_above | (sure > _MORE_THAN_A_MODE)
        else:
            found.append(self._lows_cut(removed))
        found.append(windows.greatest(np.where(sure > _PLAIN_LOSS, shares, sure), matters))
        return max(found, key=lambda item: item[0])

    def _turned_down(self, cells: Array, removed: Array) -> tuple[float, Place]:
        """The loss in a window whose removed part is a copy of what was kept.

        Noise is no such copy, so this needs no pilot, and holds however incoherent the record is.
        """
        zones, windows, energy = self._zones, self.windows, self._energy
        products = zones.products(removed, cells, zones.trust)
        shared, kept = windows.sums(products.real), windows.sums(zones.trust * power(cells))
        gone = np.maximum(energy - kept - 2 * shared, 0)
        is_copy = shared > _SAME_SHAPE * np.sqrt(kept * gone)
        # Each cell is counted once here, and not in pairs.
        shared = np.maximum(shared - CHANCE * windows.scatter(products.squares / 2), 0)
        shares = shared / np.maximum(shared + kept, 1e-9)
        matters = (energy > _LEAST_ENERGY) & (energy > _LEAST_SHARE * energy[0]) & self._is_enough
        # Faint ground roll may be turned down in its own band, but does not reach all traces.
        matters[1:, 1:] &= windows.are_above(zones.coda_top)[1:, None, None]
        matters[1:] &= self._energy_like_roll[1:] < energy[1:] / 2
        matters[windows.LOWEST] = False  # It is so narrow that any two waves may match.
        return windows.greatest(shares, matters & is_copy & (shares > _MORE_THAN_DAMPING))

    def _lows_cut(self, removed: Array) -> tuple[float, Place]:
        """The loss of a low band that is gone from all the quiet patches, trusted or not.

        On a short spread, only the coda shows those frequencies. It may be as flat as reflections,
        so where it is taken in, only the loss of nearly all of the band counts.
        """
        zones, found = self._zones, (0.0, Place())
        weights = zones.even * zones.is_late * zones.clear * zones.quiet**2
        pilot = zones.pilot(zones.cells, weights)
        whole, lost = (zones.products(x, pilot, weights) for x in (zones.cells, removed))
        for patches, least in ((zones.usable, _NEARLY_ALL), (~zones.is_behind_roll, _MUCH_AHEAD)):
            stack, losses, variances = (
                np.cumsum(x.reshape(len(x), -1) @ patches.ravel().astype(np.float32), dtype=float)
                for x in (whole.real, lost.real, lost.squares)
            )
            shares = losses - CHANCE * np.sqrt(CORRELATED * variances)
            shares /= np.where(stack > max(_LEAST_LOW_BAND * stack[-1], 0), stack, np.inf)
            if (share := float(shares.max())) > max(least, found[0]):
                top = zones.frequencies[shares.argmax()] + zones.frequencies[1] / 2
                found = share, Place(band=(0.0, float(top)))
        return found

    def erased(self, cells: Array) -> tuple[float, Place]:
        """The greatest share of a trusted window's amplitude that is gone, coherent or not.

        Ambient noise may go. A band is taken alone only above the ground roll's.
        """
        zones, windows, energy = self._zones, self.windows, self._energy
        ambient = np.minimum(self._steady_power(power(zones.cells - cells)), zones.smooth_power)
        rest = energy - windows.sums(zones.trust * ambient)
        kept = windows.sums(zones.trust * np.minimum(power(cells), 2 * zones.smooth_power))
        usual = windows.sums(zones.trust * zones.usual.mean(axis=2, keepdims=True))
        whole = windows.of_patches(zones.even * zones.is_late * zones.usual.sum(axis=0))
        matters = (energy > _LEAST_OF_BAND * energy[0]) & (energy > _LEAST_OF_USUAL * usual)
        matters &= (energy > _LEAST_SHARE * whole) & (rest > energy / 2)
        matters &= self._counts >= 2 * _FEWEST_PATCHES
        matters &= self._stack > -2 * self._scatter  # Slow waves stack to less than nothing.
        matters[1:] &= windows.are_above(zones.coda_top)[1:, None, None] & windows.is_long
        matters[:, windows.NEAREST] = False  # The source's own noise is as incoherent.
        rest = np.minimum(rest, energy - _FAINT_ROLL_POWER * self._energy_like_roll)
        gone = 1 - np.sqrt(kept / np.maximum(rest, 1e-9))
        is_like_roll = self._energy_like_roll > energy / 2
        matters[1:] &= (~is_like_roll | (gone > _ALL_GONE))[1:]
        return windows.greatest(gone, matters)

    def _steady_power(self, powers: Array) -> Array:
        zones = self._zones
        ungained = mean_of_three(powers, 0, 2) / np.maximum(zones.gains, np.float32(1e-12))
        quiet = quiet_level(ungained.T, zones.usable.T, _AMBIENT_QUANTILE).T
        return np.asarray(np.float32(_AMBIENT_OVER_QUANTILE) * quiet[..., None] * zones.gains)

    def deepest_hole(self, cells: Array) -> tuple[float, Place]:
        """The result's lowest level in the cone, in dB; 0 at most.

        It is against the reflections that clear traces show at the same times. A mute counts
        anywhere behind the first breaks.
        """
        zones, windows, powers = self._zones, self.windows, self._zones.of_patches(power(cells))
        if place := self._muted(powers == 0):
            return FAINTEST_DB, place
        weights = (zones.trust > 0) * zones.clear * zones.quiet
        products, counts = (
            zones.products(zones.cells, self._pilot, weights),
            zones.clear.sum(axis=0),
        )
        scatter = np.sqrt(CORRELATED * products.squares.sum(axis=0).sum(axis=0))
        shown = zones.of_patches(products.real.sum(axis=1)) - 2 * zones.of_patches(scatter[None])
        expected = (shown / np.maximum(counts, 1)).clip(0, 1)
        # Where reflections show at most times that can be seen, later times have some too.
        is_seen = self._is_in_sight
        elsewhere = _HIDDEN * quantiles(expected[is_seen], 0.25) if is_seen.any() else 0
        have_begun = np.cumsum(is_seen & (expected > 0)) >= _FEWEST_SHOWING
        expected = np.where(is_seen, expected, elsewhere * have_begun)
        inside = zones.usable & (zones.in_cone | ~zones.clear)
        expected = np.minimum(expected, zones.patch_power)
        found = np.minimum(powers, 2 * expected)
        wanted, kept = (windows.of_patches(inside * x) for x in (expected, found))
        depths = -10 * np.log10(kept / np.maximum(wanted, 1e-9) + 10 ** (FAINTEST_DB / 10))
        counted = (wanted > _LEAST_EXPECTED) & (windows.of_patches(inside) >= _FEWEST_PATCHES)
        depth, place = windows.greatest(depths, counted)
        return -depth, place

    def _muted(self, is_silent: Array) -> Place | None:
        """The widest window that was set to zero, which needs no evidence to be called a hole."""
        recorded = self._zones.usable
        silent, counts = (self.windows.of_patches(x) for x in (recorded & is_silent, recorded))
        if 2 * silent[0, 0] > counts[0, 0]:  # As between the events of a sparse synthetic.
            return None
        is_muted = (silent >= _FEWEST_MUTED) & (silent > counts / 2)
        share, place = self.windows.greatest(silent / np.maximum(counts, 1), is_muted)
        return place if share else None

    def agreement(self, cells: Array) -> float | None:
        """S/N in dB against a diversity stack of the input, which stands in for the truth."""
        zones = self._zones
        pilot = zones.diversity_stack
        reference = float((zones.even * power(pilot)).sum(dtype=float))
        errors = np.minimum(power(cells - pilot), _LARGEST_ERROR * zones.usual.max(axis=0))
        error = float((zones.even * errors).sum(dtype=float))
        return min(decibels(reference, error), -FAINTEST_DB) if reference else None

    def damage(self, cells: Array, signal: Array) -> Damage:
        """The part of each trace's change that follows the pilot, over the whole gather.

        With P(x) the energy of x's projection on the pilot, trace by trace and band by band,

            damage = sqrt(P(input - result) / P(input))

        So a static or a gain on each trace counts too. ``signal`` is the result's samples.
        """
        zones, coherent, bands = self._zones, self._spectrum, self._thirds
        products, change = self._with_pilot(cells), self._with_pilot(zones.cells - cells)
        share = (self._projected_energy(change) / self._projected_input) ** 0.5
        level = np.sqrt((zones.trust * power(cells)).sum(dtype=float) / self._energy[0, 0, 0])
        share = max(share, float(level) - 1)  # No removal makes a record louder.
        kept = _by_frequency(products.real)
        by_band = (bands @ kept + 1e-30) / (bands @ coherent + 1e-30)
        cause = "changed"
        if share > _NEEDS_A_CAUSE:
            # The square of the damage that one filter for all traces would explain.
            by_frequency = (coherent - kept) ** 2 / (coherent + 1e-3 * coherent.max())
            is_common = by_frequency.sum() / coherent.sum() > share**2 / 2
            cause = self._cause(signal, by_band, float(level), is_common)
            if self._is_under_cone(products):
                cause = "hole"
            elif self._is_local(change, by_offset=cause != "mixed"):
                cause = "window"
        retained = {"low": by_band[0], "high": by_band[-1]}.get(cause, kept.sum() / coherent.sum())
        edge = bands[0].sum() if cause == "low" else bands[:-1].sum()
        return Damage(share, cause, float(retained), float((edge - 0.5) * zones.frequencies[1]))

    def _projected_energy(self, products: Products) -> float:
        """The energy that one complex factor for each trace and band takes from the pilot.

        The factor is found twice, from frames that do not overlap. Their product has no bias from
        noise, as a square would.
        """
        norms, nframes = self._pilot_energies, products.real.shape[2]
        phases = (np.arange(nframes)[:, None] % 4 == np.arange(4)).astype(np.float32)
        real, imag = (np.tensordot(self._thirds, x @ phases, 1) for x in products[:2])
        shared = 2 * (real[..., :2] * real[..., 2:] + imag[..., :2] * imag[..., 2:]).sum(axis=2)
        shared[real.sum(axis=2) < 0] = 0  # Slow waves oppose the pilot.
        energies = 4 * shared / (norms + _DAMPING * norms.mean() + 1e-30)
        # Only chance makes one negative, and it makes as many too large.
        scatter = np.sqrt(2 * np.square(np.minimum(energies, 0)).sum())
        # A few events may all lie in one half of the frames. One factor for all still finds them.
        common = max(float(real.sum()), 0) ** 2 / norms.sum()
        return float(max(energies.sum() - CHANCE * scatter, common))

    def _is_local(self, change: Products, by_offset: bool) -> bool:
        """Whether they are whole at some times, or else, if ``by_offset``, at some offsets."""
        windows, stack = self.windows, self._stack
        lost = np.hypot(windows.sums(change.real), windows.sums(change.imag))
        # Other bands may be all that is trusted at some times, so the one most harmed is taken.
        is_weighty = stack[:, 0, 0] > _LEAST_SHARE * stack[0, 0, 0]
        band = (lost[:, 0, 0] / np.where(is_weighty, stack[:, 0, 0], np.inf)).argmax()
        lost, stack = lost[band], stack[band]
        is_whole = (lost < _NEEDS_A_CAUSE * stack) & (stack > _LEAST_SHARE * stack[0, 0])
        return bool(is_whole[0].any() or (by_offset and is_whole[:, 0].any()))

    def _is_under_cone(self, products: Products) -> bool:
        """Whether the reflections are whole ahead of the ground roll, and mostly gone behind it."""
        after, before = (x.real.sum(axis=0, dtype=float) for x in (products, self._products))
        behind = self._zones.in_coda
        (ahead, all_ahead), (under, all_under) = (
            (after[zone].sum(), before[zone].sum())
            for zone in (~self._zones.in_cone & ~behind, behind)
        )
        return bool(ahead > _DISTINCTLY_LESS * all_ahead > 0 and under < _FAR_LESS * all_under)

    def _cause(self, signal: Array, by_band: Array, level: float, is_common: bool) -> str:
        """The likeliest of the causes that ``Damage`` lists.

        ``by_band`` is the share of the reflections' amplitude that each band keeps, and ``level``
        the result's rms over the input's. ``is_common`` says that all traces were changed alike.
        """
        low, high, whole = by_band[0], by_band[-1], by_band.mean()
        is_as_loud = abs(level - 1) < _SAME_LEVEL
        shared, differing = self._kept_of_sums_and_differences(signal)
        less = _FAR_LESS if is_common else _DISTINCTLY_LESS
        is_mixed = shared > _SOMETHING_SHARED and differing < less * shared
        if high > _STILL_THERE and low < _DISTINCTLY_LESS * high and not is_mixed:
            return "low"
        if is_as_loud and whole < _SAME_WAVEFORM * level:
            return "mismatch"
        if is_mixed:
            return "mixed"
        if not is_common:
            return "changed"
        if low > _STILL_THERE and high < _DISTINCTLY_LESS * low:
            return "high"
        return "changed" if is_as_loud else "weaker" if level < 1 else "stronger"

    def _kept_of_sums_and_differences(self, signal: Array) -> tuple[float, float]:
        """A mix keeps what neighbouring traces share, and loses their differences.

        Both are taken before NMO, and at the same frequencies, so that a lost band does not pass
        for a mix.
        """
        zones, yardstick = self._zones, self._zones.yardstick
        count = yardstick.gather.ntraces
        firsts = np.arange(0, count - 1, max(count // _MIX_PAIRS, 1))
        before, after = (
            np.array([zones.transform(yardstick.gained(x[firsts + n])) for n in (0, 1)])
            for x in (yardstick.gather.samples, signal)
        )
        is_clear = np.zeros(zones.clear.shape, bool)
        frames = np.searchsorted(zones.spectra.times[:-1], zones.times[zones.clear])
        is_clear[np.nonzero(zones.clear)[0], frames] = True
        powers, changes = (zones.of_patches(power(x).sum(axis=0)) for x in (before, before - after))
        weights = (is_clear[firsts] & is_clear[firsts + 1]) / (1 + powers)
        weights *= np.minimum(changes / (powers + 1e-9), 1)  # What was left alone says nothing.
        pairs = [[x[0] + sign * x[1] for x in (before, after)] for sign in (1, -1)]
        energies = np.array([(power(b) * weights).sum(axis=2) for b, _ in pairs], float) + 1e-30
        products = np.array([((a * b.conj()).real * weights).sum(axis=2) for b, a in pairs])
        # Each pair of traces has one weight for both, so a loss at some offsets is no mix either.
        ratios = products / energies
        common = energies.min(axis=0) * ratios[0].clip(0, 1) ** 2 + 1e-60
        shared, differing = (ratios * common).sum(axis=(1, 2)) / common.sum()
        return float(shared), float(differing)
