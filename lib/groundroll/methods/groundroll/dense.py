"""Dense spreads: the fit works at the spacing that the reflections need, and no finer.

Low wavenumbers are kept on every few traces, which averages away much of the noise, and are
separated there. The rest holds slow waves, ambient noise, and what each trace's own static and gain
do to the reflections. The last two stay, and what stands far above them goes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from groundroll.analysis.levels import quiet_level
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.methods.groundroll.line import HIGHEST_RANDOM, WINDOW
from groundroll.operators.bandpass import ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import TINY, Spectra, power

# Metres and seconds are those of the standard scale.
_SPACING = 13.0  # Half the wavelength of a reflection of 70 Hz that crosses at 1,800 m/s.
_FEWEST_LEFT = 24  # Traces of a line. A very short one is thinned less.
_LOBES = 4  # Of Lanczos's kernel, on either side.
_BLOCK_SAMPLES = 2**18  # The rest is filtered in blocks of about so many.
# m/s. Behind the first ray, reflections are nearly flat; ahead of the second, they may be too steep
# for the thinned traces, and the rest goes only where the fit found noise too.
_SLOW_RAYS = (1200.0, 1600.0)
_LEAD = 0.1  # s by which slow waves may precede their ray.
_NOISY = (0.03, 0.2)  # The noise's share of the thinned traces' power: negligible, and plain.
_AMBIENT_QUANTILE = 0.2  # Of a trace's windows.
_ROUGHNESS = 0.02  # Of the reflections' power: what differs between neighbours in other ways.
_EXCESS = (4.0, 12.0)  # Times the expected power: what chance reaches, and what is surely noise.
_STATIC, _GAIN = 0.003, 0.25  # The usual deviations of a trace's own, in s and as a share.
_NEARBY = (1.0, 0.5, 0.7)  # Traces, frames and frequencies over which powers are averaged.


@dataclass(frozen=True, eq=False)
class Thinning:
    """From a shot to fewer traces, and back."""

    shot: Gather
    kept: Array
    down: sparse.csr_array
    up: sparse.csr_array

    @classmethod
    def of(cls, shot: Gather) -> "Thinning | None":
        """None where the shot's traces are far enough apart."""
        fewest = min(map(len, shot.line_traces))
        factor = _SPACING * scale_of(shot).length / (shot.spacing or np.inf)
        if (factor := min(int(factor), fewest // _FEWEST_LEFT)) < 2:
            return None
        kept, kernels = [], []
        for line in shot.line_traces:
            places = (shot.positions[line] - shot.positions[line[0]]) / (factor * shot.spacing)
            # The trace nearest each whole place, counted so that both ends are left alike.
            places -= (places[-1] + 1e-6) % 1 / 2 // (1 / factor) / factor
            order = np.lexsort((np.abs(places - np.rint(places)), np.rint(places)))
            centres = order[np.unique(np.rint(places[order]), return_index=True)[1]]
            centres = centres[np.abs(places - np.rint(places))[centres] <= 0.75 / factor]
            kept.append(line[centres])
            kernels.append(_lanczos(places[centres], places))
        kernel = sparse.csr_array(sparse.block_diag(kernels))
        return cls(shot, np.concatenate(kept), _normalised(kernel), _normalised(kernel.T.tocsr()))

    @cached_property
    def thinned(self) -> Gather:
        gather, companions = self.shot.take(self.kept), self.shot.companions
        lowered = {name: self._lowered(values) for name, values in companions.items()}
        return replace(
            gather, samples=self._lowered(self.shot.samples), companions=lowered, missing=None
        )

    def by_trace(self, values: Array) -> Array:
        """A share, from the thinned traces to all."""
        return np.asarray(np.clip(self.up @ values, 0, 1))

    def whole_noise(self, noise: Array, removes_random: bool) -> Array:
        """The shot's noise, given that of the thinned traces."""
        shot, signal = self.shot, self.thinned.samples - noise
        spectra = Spectra(shot, WINDOW * scale_of(shot).time, HIGHEST_RANDOM / scale_of(shot).time)
        whole = np.empty_like(shot.samples)
        for line in shot.line_traces:
            for traces in np.array_split(line, -(-len(line) * shot.nsamples // _BLOCK_SAMPLES)):
                low_signal, low_noise = (self.up[traces] @ part for part in (signal, noise))
                rest = (shot.samples[traces] - low_signal - low_noise) * shot.recorded[traces]
                rest, *low = map(spectra.forward, (rest, low_signal, low_noise))
                rest = self._less_own_part(spectra, rest, low[0])
                if not removes_random:
                    rest *= self._slow_share(spectra, traces, rest, *low)
                whole[traces] = low_noise + spectra.inverse(rest)
        return whole

    def _lowered(self, samples: Array) -> Array:
        recorded = self.shot.recorded
        if recorded.all():
            return np.asarray(self.down @ samples)
        shares = self.down @ recorded.astype(np.float32)
        return np.asarray(self.down @ samples * (shares > 0.5) / np.maximum(shares, 0.5))

    def _less_own_part(self, spectra: Spectra, rest: Array, signal: Array) -> Array:
        """The rest's cells, less ``(gain + i omega lead) signal`` as that best fits each trace."""
        omega = (2 * np.pi * spectra.frequencies * scale_of(self.shot).time).astype(np.float32)
        weights = 1 / (smooth(power(rest) + _ROUGHNESS * power(signal), *_NEARBY) + TINY)
        pull, stiffness = ((weights * x).sum(axis=1) for x in (rest * signal.conj(), power(signal)))
        gains = pull.real.sum(axis=1) / (stiffness.sum(axis=1) + _GAIN**-2)
        leads = pull.imag @ omega / (stiffness @ omega**2 + _STATIC**-2)
        return np.asarray(rest - (gains[:, None] + 1j * leads[:, None] * omega)[:, None] * signal)

    def _slow_share(
        self, spectra: Spectra, traces: Array, rest: Array, signal: Array, noise: Array
    ) -> Array:
        """How much of each cell of the rest is slow waves, and not ambient noise."""
        shot, scale = self.shot, scale_of(self.shot)
        of_signal, of_noise = (smooth(power(cells), *_NEARBY) for cells in (signal, noise))
        own = smooth(power(rest), 0, *_NEARBY[1:]) + TINY
        is_recorded = spectra.mean(shot.recorded[traces]) > 0.5
        ambient = quiet_level(own.swapaxes(0, 1), is_recorded.T, _AMBIENT_QUANTILE)[:, None]
        expected = ambient + _ROUGHNESS * of_signal + TINY
        excess = np.maximum(own, smooth(own, _NEARBY[0])) / expected
        shares = ramp(excess, *_EXCESS) * np.maximum(1 - expected / own, 0)

        times = np.maximum(spectra.times + _LEAD * scale.time, 1e-9)
        rays = np.abs(shot.offsets[traces, None]) / times / scale.speed
        is_behind = ramp(rays, *_SLOW_RAYS[::-1])[..., None]
        is_noisy = ramp(of_noise / (of_noise + of_signal + TINY), *_NOISY)
        return np.asarray(shares * np.maximum(is_behind, is_noisy), np.float32)


def _lanczos(centres: Array, places: Array) -> sparse.csr_array:
    """(centres, places); the places ascend."""
    firsts, ends = (np.searchsorted(places, centres + side * _LOBES) for side in (-1, 1))
    columns = np.concatenate([np.arange(*span) for span in zip(firsts, ends)])
    rows = np.repeat(np.arange(len(centres)), ends - firsts)
    apart = places[columns] - centres[rows]
    taps = (np.sinc(apart) * np.sinc(apart / _LOBES)).astype(np.float32)
    return sparse.csr_array((taps, (rows, columns)), (len(centres), len(places)))


def _normalised(kernel: sparse.csr_array) -> sparse.csr_array:
    """Each row sums to 1, so a flat event comes through whole, even at a gap or an end."""
    sums = np.maximum(kernel.sum(axis=1), np.float32(0.2))
    return sparse.csr_array(kernel.multiply(1 / sums[:, None]))
