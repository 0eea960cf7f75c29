"""Dense spreads: the fit works at the spacing that the reflections need, and no finer.

Low wavenumbers are kept on every few traces, which averages away much of the noise, and are
separated there. The rest holds slow waves, steep reflections, ambient noise, and what is each
trace's own. It goes where the fit found noise, and wherever it is both slow and loud.

All is in standard units.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundroll.analysis.levels import quiet_level
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.aligner import Aligner
from groundroll.methods.groundroll.ends import with_ends
from groundroll.methods.groundroll.line import HIGHEST, HIGHEST_RANDOM, WINDOW
from groundroll.methods.groundroll.tiles import FEWEST_LEFT
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.mixing import Mixing
from groundroll.operators.spectra import TINY, Spectra, power
from groundroll.separator.conditioning import delayed

_LOBES = 4  # Of Lanczos's kernel, on either side.
_BLOCK_SAMPLES = 2**19  # The rest is filtered in blocks of about so many.
_SMEARING = 0.0007  # s. Statics that vary by more from trace to trace would smear the reflections.
_STATIC, _GAIN = 0.002, 0.25  # The deviations of a trace's own, in s and as a share.

_NEARBY = (1.0, 0.5, 0.7)  # Traces, frames and frequencies over which powers are averaged.
# The thinned traces' noise, over the signal expected in the rest: negligible, and overwhelming.
_NOISY = (0.1, 1.0)
# A wave may be a reflection if it crosses the traces at the greater of these: m/s, and a share of
# the least NMO velocity. At the last share of that, it surely is none.
_FAST, _OF_NMO, _SLOW = 1600.0, 0.7, 0.75
_AMBIENT_QUANTILE, _ROUGH_QUANTILE = 0.1, 0.3  # Of a trace's windows, and of a block's.
_MOST_AMBIENT = 4.0  # Times the quieter traces'. More is ground roll that fills a whole trace.
# Of the reflections' power: what differs between neighbours. More is noise that fills the block.
_LEAST_ROUGHNESS, _MOST_ROUGHNESS = 0.005, 0.1
_EXCESS = (5.0, 15.0)  # Times the expected power: what chance reaches, and what is surely noise.


@dataclass(frozen=True, eq=False)
class Thinning:
    """From a shot to fewer traces, and back."""

    shot: Gather
    statics: Array
    """What differs from trace to trace is taken out first."""
    kept: list[Array]
    """The traces of each thinned line."""
    down: Mixing
    up: Mixing

    @classmethod
    def of(cls, aligner: Aligner, factors: list[int]) -> "Thinning":
        """Each factor makes lines of one trace in so many. Their mean is what comes back."""
        shot, downs, ups = aligner.shot, [], []
        kept: list[Array] = []
        for factor in factors:
            by_line = []
            for line in shot.line_traces:
                places = (shot.positions[line] - shot.positions[line[0]]) / (factor * shot.spacing)
                centres = _centres(places, factor)
                numbers = sum(map(len, kept)) + np.arange(len(centres))
                downs.append(_lanczos(places[centres], places, line))
                by_line.append(_lanczos(places, places[centres], numbers))
                kept.append(line[centres])
            ups.append(_stacked(by_line))
        up = Mixing(
            np.hstack([x.near for x in ups]), np.hstack([x.weights / len(ups) for x in ups])
        )
        return cls(shot, _rough_statics(aligner, max(factors)), kept, _stacked(downs), up)

    @cached_property
    def thinned(self) -> Gather:
        lowered = {name: self._lowered(values) for name, values in self.shot.companions.items()}
        samples = self._lowered(self.shot.samples)
        gather = self.shot.take(np.concatenate(self.kept))
        lines = np.repeat(np.arange(len(self.kept)), [len(traces) for traces in self.kept])
        return replace(gather, samples=samples, lines=lines, companions=lowered, missing=None)

    def by_trace(self, values: Array) -> Array:
        """A share, from the thinned traces to all."""
        return np.asarray(np.clip(self.up @ values, 0, 1))

    def whole_noise(self, noise: Array, removes_random: bool) -> Array:
        """The shot's noise, given that of the thinned traces."""
        shot, signal = self.shot, self.thinned.samples - noise
        spectra = Spectra(shot, WINDOW, HIGHEST_RANDOM if removes_random else HIGHEST)
        whole = np.empty_like(shot.samples)
        for traces in self._blocks:
            recorded, samples = shot.recorded[traces], self._shifted(shot.samples, traces, -1)
            low_signal, low_noise = (self.up[traces] @ part for part in (signal, noise))
            rest = (samples - low_signal - low_noise) * recorded
            cells, *low = map(spectra.forward, (rest, low_signal, low_noise))
            removed = _less_own_part(spectra, cells, low[0])
            if not removes_random:
                removed = _noise_in(spectra, shot, recorded, removed, *low)
            whole[traces] = low_noise + spectra.inverse(removed)
            if self.statics[traces].any():
                back = delayed(samples, shot.dt, self.statics[traces])
                whole[traces] = with_ends(
                    self._shifted(whole, traces, 1), back, shot.samples[traces]
                )
        return whole

    @cached_property
    def _blocks(self) -> list[Array]:
        size, lines = _BLOCK_SAMPLES // self.shot.nsamples + FEWEST_LEFT, self.shot.line_traces
        return [block for line in lines for block in np.array_split(line, -(-len(line) // size))]

    def _shifted(self, samples: Array, traces: Array, sign: int) -> Array:
        if not self.statics[traces].any():
            return np.asarray(samples[traces])
        shifted = delayed(samples[traces], self.shot.dt, sign * self.statics[traces])
        return np.asarray(shifted * self.shot.recorded[traces])

    def _lowered(self, samples: Array) -> Array:
        if self.statics.any():
            samples = np.concatenate([self._shifted(samples, block, -1) for block in self._blocks])
        if (recorded := self.shot.recorded).all():
            return np.asarray(self.down @ samples)
        shares = self.down @ recorded.astype(np.float32)
        return np.asarray(self.down @ samples * (shares > 0.5) / np.maximum(shares, 0.5))


def _rough_statics(aligner: Aligner, factor: int) -> Array:
    """Each trace's static less its neighbours'; or zeros, where two tiles show none that matter."""

    def rough(number: int) -> Array:
        alignment, traces = aligner.of(number)
        own = alignment.statics - smooth(alignment.statics, 2 * factor)
        return np.asarray(own[np.argsort(traces)])

    statics, tiles = np.zeros(aligner.shot.ntraces), aligner.tiles
    if any(rough(number).std() > _SMEARING for number in sorted({0, min(len(tiles) // 2, 8)})):
        for number, tile in enumerate(tiles):
            statics[tile.traces] += tile.weights[:, 0] * rough(number)
    return statics


def _less_own_part(spectra: Spectra, rest: Array, signal: Array) -> Array:
    """The rest's cells, less ``(gain + i omega lead) signal`` as that best fits each trace."""
    omega = (2 * np.pi * spectra.frequencies).astype(np.float32)
    weights = 1 / (smooth(power(rest) + _LEAST_ROUGHNESS * power(signal), *_NEARBY) + TINY)
    pull, stiffness = ((weights * x).sum(axis=1) for x in (rest * signal.conj(), power(signal)))
    gains = pull.real.sum(axis=1) / (stiffness.sum(axis=1) + _GAIN**-2)
    leads = pull.imag @ omega / (stiffness @ omega**2 + _STATIC**-2)
    return np.asarray(rest - (gains[:, None] + 1j * leads[:, None] * omega)[:, None] * signal)


def _noise_in(
    spectra: Spectra, shot: Gather, recorded: Array, rest: Array, signal: Array, noise: Array
) -> Array:
    """The part of the rest's cells that goes, given those of the thinned signal and noise."""
    of_signal, of_noise = (smooth(power(cells), *_NEARBY) + TINY for cells in (signal, noise))
    # The shortest waves never reach the thinned traces, so the fit has not seen them.
    wavenumbers = np.abs(np.fft.fftfreq(2 * len(rest), shot.spacing))
    slowness = wavenumbers[:, None] / (spectra.frequencies + spectra.frequencies[1])
    assert shot.velocity is not None
    fast = max(_FAST, _OF_NMO * shot.velocity.min())
    fan = ramp(slowness, 1 / fast, 1 / (_SLOW * fast)).astype(np.float32)[:, None]
    mirrored = np.fft.fft(np.concatenate([rest, rest[::-1]]), axis=0, norm="ortho")
    slow = np.fft.ifft(mirrored * fan, axis=0, norm="ortho")[: len(rest)]
    own, usable = smooth(power(slow), 0, *_NEARBY[1:]) + TINY, spectra.mean(recorded) > 0.5
    ambient = quiet_level(own.swapaxes(0, 1), usable.T, _AMBIENT_QUANTILE)[:, None]
    ambient = np.minimum(ambient, _MOST_AMBIENT * np.quantile(ambient, _ROUGH_QUANTILE, axis=0))
    ratios = (np.maximum(own - ambient, 0) / of_signal).reshape(-1, 1, own.shape[2])
    roughness = quiet_level(ratios, usable.reshape(-1, 1), _ROUGH_QUANTILE)
    expected = ambient + (np.minimum(roughness, _MOST_ROUGHNESS) + _LEAST_ROUGHNESS) * of_signal
    excess = np.maximum(own, smooth(own, _NEARBY[0])) / expected
    shares = ramp(excess, *_EXCESS) * np.maximum(1 - expected / own, 0)
    is_noisy = ramp(of_noise / np.minimum(expected, of_signal), *_NOISY)
    return np.asarray(is_noisy * rest + (1 - is_noisy) * shares * slow)


def _centres(places: Array, factor: int) -> Array:
    """The trace nearest each whole place, unless a gap lies there. Both ends are left alike."""
    places = places - (places[-1] + 1e-6) % 1 * factor // 2 / factor
    nodes = np.rint(places)
    order = np.lexsort((np.abs(places - nodes), nodes))
    centres = order[np.unique(nodes[order], return_index=True)[1]]
    return np.asarray(centres[np.abs(places - nodes)[centres] <= max(0.75 / factor, 0.15)])


def _lanczos(wanted: Array, places: Array, numbers: Array) -> Mixing:
    """To the ``wanted`` places from the traces of these ``numbers``, whose places ascend.

    Each row sums to 1, so a flat event comes through whole, even at a gap or an end.
    """
    firsts, ends = (np.searchsorted(places, wanted + side * _LOBES)[:, None] for side in (-1, 1))
    spans = firsts + np.arange((ends - firsts).max())
    near = np.minimum(spans, len(places) - 1)
    apart = places[near] - wanted[:, None]
    taps = np.sinc(apart) * np.sinc(apart / _LOBES) * (spans < ends)
    taps /= np.maximum(taps.sum(axis=1, keepdims=True), 0.2)
    return Mixing(numbers[near], taps.astype(np.float32))


def _stacked(parts: list[Mixing]) -> Mixing:
    """Their rows in turn."""
    width = max(part.near.shape[1] for part in parts)

    def padded(values: Array) -> Array:
        return np.pad(values, ((0, 0), (0, width - values.shape[1])))

    return Mixing(
        np.vstack([padded(x.near) for x in parts]), np.vstack([padded(x.weights) for x in parts])
    )
