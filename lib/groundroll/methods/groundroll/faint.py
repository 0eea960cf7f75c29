"""Noise no louder than the reflections, told from them in local f-k spectra."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.groundroll.line import Line, Patches
from groundroll.methods.groundroll.spectra import TINY, power, smooth

_FAST_EDGE = 2200.0
_ABOVE_FLOOR = 3.0
_SLACK = 2.5
_SPREADING = 0.8
_RANDOM_THRESHOLD = 3.0


def from_source(line: Line, patches: Patches, powers: Array, spreading: float) -> Array:
    """How much of each local power could have come straight from the source.

    Such waves keep their frequency and wavenumber along a ray of constant offset over time, and
    only weaken, by at least ``distance ** -spreading``. A wave that starts further out, such as
    a wide-angle or converted reflection, is not among them.
    """
    distances = line.distances[patches.centres]
    known = (line.coverage[:, patches.centres] > 0.2)[:, None, :, None]
    nearest = patches.WIDTH * line.spacing / 4
    logs = np.where(known, np.log(powers + TINY), np.float32(30))
    return np.minimum(
        np.exp(_outward_minimum(logs, distances, line.times, spreading, nearest)), powers
    )


def guided_noise(line: Line, original: Array, cells: Array, strength: float) -> Array:
    """Guided waves and the cone's faint edge, in unsteered cells already rid of loud noise."""
    patches = Patches(line.gather.ntraces)
    spectra = patches.forward(cells)
    powers = _smoothed(line, spectra, 0.3, 0.3, 0)
    direct = from_source(
        line, patches, _smoothed(line, patches.forward(original), 0.3, 0.3, 0), _SPREADING
    )
    share = np.minimum(_SLACK * strength * direct / powers, 1) ** 2
    share *= np.maximum(1 - _ABOVE_FLOOR * _floor(line, patches, powers) / powers, 0)
    steps = smooth(np.gradient(line.distances), 2)[patches.centres]
    reflection = -line.frequencies[:, None] * (line.slopes[:, patches.centres] * steps)[:, None]
    apart = np.abs((patches.wavenumbers - reflection[..., None].astype(np.float32) + 0.5) % 1 - 0.5)
    share *= np.minimum(2 * apart * patches.WIDTH, 1)
    share *= line.within(_FAST_EDGE, 0.15)[..., patches.centres, None]
    return patches.inverse(spectra * share)


def random_noise(line: Line, cells: Array, strength: float) -> Array:
    """What stands no higher than the floor of its local f-k spectrum."""
    patches = Patches(line.gather.ntraces)
    spectra = patches.forward(cells)
    powers = _smoothed(line, spectra, 0.5, 0.5, 0.7)
    # A patch may raise its own floor only so far: statics spread reflections over k too.
    own = _weaker(powers)
    own = np.minimum(own, 30 * np.median(own, axis=(0, 2))[:, None])
    floor = np.maximum(_floor(line, patches, powers), own[..., None])
    return patches.inverse(
        spectra * np.minimum(_RANDOM_THRESHOLD * strength * floor / powers, 1) ** 2
    )


def _smoothed(line: Line, spectra: Array, frames: float, bins: float, patches: float) -> Array:
    powers = smooth(power(spectra), frames * line.frames_per_half_window, bins, patches)
    return np.asarray((np.roll(powers, 1, -1) + 4 * powers + np.roll(powers, -1, -1)) / 6 + TINY)


def _floor(line: Line, patches: Patches, powers: Array) -> Array:
    """The level of random noise: what the weaker wavenumbers hold on a typical trace."""
    level = line.along_reflections(line.level(patches.by_trace(_weaker(powers)), 0.5))
    return level[..., patches.centres, None]


def _weaker(powers: Array) -> Array:
    return np.sort(powers, axis=-1)[..., Patches.WIDTH // 3]


@kernel
def _outward_minimum(
    logs: Array, distances: Array, times: Array, spreading: float, nearest: float
) -> Array:
    bound = logs.copy()
    nframes, nfrequencies, npatches, nwavenumbers = logs.shape
    apex = distances.argmin()
    for step in range(1, npatches):
        # Outwards from the apex to the last patch, then from the apex to the first.
        patch = apex + step if apex + step < npatches else npatches - 1 - step
        inner = patch - 1 if patch > apex else patch + 1
        if not nearest <= distances[inner] <= distances[patch]:
            continue
        ratio = distances[inner] / distances[patch]
        loss = np.float32(spreading * np.log(ratio))
        for frame in range(nframes):
            place = (max(times[frame], 0) * ratio - times[0]) / (times[1] - times[0])
            if place < 0:
                continue
            before = min(int(place), nframes - 2)
            part = np.float32(min(place - before, 1))
            for f in range(nfrequencies):
                for k in range(nwavenumbers):
                    first, second = bound[before, f, inner, k], bound[before + 1, f, inner, k]
                    earlier = first + part * (second - first) + loss
                    bound[frame, f, patch, k] = min(bound[frame, f, patch, k], earlier)
    return bound
