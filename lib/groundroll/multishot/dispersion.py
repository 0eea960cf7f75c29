"""The ground roll's dispersion, from the noise that was taken off neighbouring shots.

From one source to the next, a receiver sees the ground roll's phase turn by its wavenumber times
the change in distance. One pair of traces says little of that. The near surface changes slowly, so
all pairs of nearby sources are scanned together, at each frequency and each speed of arrival.
"""

import numpy as np
from scipy import sparse

from groundroll.gather import Array
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import phasors

_WAVENUMBERS = np.arange(-0.5, 3, 1 / 24)  # Cycles in a usual step between sources.
_DIVISIONS = 48  # Of that step, to which changes in distance are rounded.
_SPEEDS = np.geomspace(140, 2400, 9)  # m/s. Modes differ in it, as they do in wavenumber.
_SOURCES_A_GROUP = 4
_SHARED_GROUPS = 1.0
_CHANCE = 1.0  # Cells' worth of disagreement, so that a few that agree prove little.


def expected_turns(turns: Array, changes: Array, sources: Array, speeds: Array) -> Array:
    """What each of ``turns`` should be: a phase from the dispersion, and a size from its fit.

    ``turns`` are (pairs, frames, frequencies): a cell times the conjugate of that of the source
    before, of about unit size. ``changes`` are in distance, in usual steps. ``sources`` number the
    sources in order of place, and ``speeds`` are (pairs, frames) distances over times.
    """
    nfrequencies = turns.shape[-1]
    lengths, length = np.unique(np.rint(changes * _DIVISIONS), return_inverse=True)
    group, fan = sources[:, None] // _SOURCES_A_GROUP, np.searchsorted(_SPEEDS, speeds)
    shape = group.max() + 1, len(_SPEEDS) + 1, len(lengths)
    bins = np.ravel_multi_index((group, fan, length[:, None]), shape).ravel()
    summing = sparse.csr_array(
        (np.ones(len(bins), np.float32), (bins, np.arange(len(bins)))), (np.prod(shape), len(bins))
    )
    sums, sizes = (
        (summing @ x.reshape(-1, nfrequencies)).reshape(*shape, -1) for x in (turns, np.abs(turns))
    )
    waves = phasors(2 * np.pi / _DIVISIONS * np.outer(lengths, _WAVENUMBERS))
    scan = smooth((sums.swapaxes(2, 3) @ waves).real, _SHARED_GROUPS, 0.5)
    fit = scan.max(axis=-1) / (smooth(sizes.sum(axis=2), _SHARED_GROUPS, 0.5) + _CHANCE)
    best = scan.argmax(axis=-1)[group, fan]
    return np.asarray(np.maximum(fit, 0)[group, fan] * waves[length[:, None, None], best].conj())
