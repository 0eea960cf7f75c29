"""What receiver gathers add to the model of the reflections.

Where a shot's ground roll is aliased, it looks flat, and that shot cannot tell it from
reflections. A receiver gather samples it at the sources' spacing, where it may dip. So what the
model leaves of the data is solved again along each receiver gather, as flat events under ground
roll of known dispersion. Where that is aliased too, the solve adds next to nothing.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.dispersion import expected_turns
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import Spectra, phasors, power
from groundroll.operators.wiener import Wiener

_WINDOW, _HIGHEST = 0.256, 90.0  # s, Hz
_BLOCK_SAMPLES = 2**18
_LONGEST_STEP = 3.5  # In usual steps between sources. A longer one starts another gather.
_FLAT_LENGTH = 350.0  # m between sources, over which flat events lose their likeness.
# Variances, as shares of the power that the model leaves of the signal, and of the model's: the
# flat events', and that of what belongs to one source.
_OF_REST, _OF_MODEL, _OWN = 0.5, 0.03, 1.5
_INCOHERENT = 0.001  # The least share of the noise that no dip accounts for.
_LOUDEST = 1e6  # Over a typical trace's peak, so that a spike's square still fits.


def gather_order(places: Array, coverage: Coverage) -> Array:
    """By receiver, and within each along a path that steps from source to nearest source."""
    ranks = _source_ranks(places, coverage)
    return np.lexsort((*places["receiver"].T, ranks, coverage.stations(places)[1]))


def additions(
    places: Array, signal: Array, noise: Array, model: Array, corrections: Corrections, dt: float
) -> Iterator[Array]:
    """To the model of traces that are in ``gather_order``, a block at a time.

    ``signal`` and ``noise`` are what each shot gave alone.
    """
    nblocks = min(-(-signal.size // _BLOCK_SAMPLES), len(places))
    for rows in np.array_split(np.arange(len(places)), nblocks):
        yield _addition(places[rows], signal[rows], noise[rows], model[rows], corrections, dt)


def _addition(
    places: Array, signal: Array, noise: Array, model: Array, corrections: Corrections, dt: float
) -> Array:
    coverage = corrections.coverage
    steps = np.abs(_changes(places["source"] @ [1, 1j]))
    is_joined = (_changes(coverage.stations(places)[1]) == 0) & (steps > coverage.spacing / 50)
    if not is_joined.any():
        return np.zeros_like(model)
    usual = np.median(steps[is_joined])
    is_joined &= steps < _LONGEST_STEP * usual
    joined = is_joined[:, None, None]

    times, moveout, gain = corrections.flattening(places, signal.shape[1], dt)
    gain /= np.median(np.abs(signal * gain).max(axis=1))
    spectra = Spectra(Gather(signal[:1], dt, np.zeros(1)), _WINDOW, _HIGHEST)
    model = model * ((signal != 0) | (noise != 0))  # A mute says nothing against it.
    modelled, rest, removed = (
        spectra.forward(moveout.flatten(np.clip(x * gain, -_LOUDEST, _LOUDEST)))
        for x in (model, signal - model, noise)
    )
    nearby = partial(_smoothed_within, np.flatnonzero(~is_joined))
    of_noise = (power(removed) + nearby(smooth(power(removed), 0, 0, 0.7), 1)) / 2 + 1e-9
    of_own = smooth(power(rest), 0, 0.7, 1)
    of_rest = nearby(of_own, 2)
    of_flat = _OF_REST * of_rest + _OF_MODEL * nearby(smooth(power(modelled), 0, 1, 1), 2)

    times = times[:, spectra.nearest_samples]
    by_moveout = phasors(2 * np.pi * _changes(times)[..., None] * spectra.frequencies) * joined
    units = removed / np.sqrt(of_noise)
    dips = by_moveout * expected_turns(
        units * (np.roll(units, 1, axis=0) * by_moveout).conj(),
        np.clip(_changes(places["distance"]) * is_joined / usual, -_LONGEST_STEP, _LONGEST_STEP),
        _source_ranks(places, coverage),
        places["distance"][:, None] / (np.maximum(times, 0) + _WINDOW / 2 * spectra.scale),
    )

    alike = np.exp(-steps / _FLAT_LENGTH)[:, None, None] * joined
    wiener = Wiener(
        np.sqrt([of_flat, of_noise, np.zeros_like(of_noise)]),  # A second dip gains nothing.
        np.array(np.broadcast_arrays(alike, dips, 0), np.complex64),
        _INCOHERENT * of_noise + _OWN * (of_own + of_rest) / 2 + 1e-4 * of_flat,
    )
    flat = wiener.spread(0, wiener.solve(rest + removed))
    return np.asarray(moveout.model(spectra.inverse(flat)) / gain)


def _smoothed_within(starts: Array, values: Array, width: float) -> Array:
    return np.concatenate([smooth(gather, width) for gather in np.split(values, starts[1:])])


def _changes(values: Array) -> Array:
    return np.diff(values, axis=0, prepend=values[:1])


def _source_ranks(places: Array, coverage: Coverage) -> Array:
    """Each trace's source's turn on a walk from an outermost one to the nearest that is left."""
    shots, members = np.unique(places["shot"], return_inverse=True)
    points = coverage.sources[shots] @ [1, 1j]
    ranks, left = np.empty(len(points), int), np.argsort(points, kind="stable")
    here = points[left[np.abs(points[left] - points[left].mean()).argmax()]]
    for rank in range(len(points)):
        nearest = np.abs(points[left] - here).argmin()
        here, ranks[left[nearest]] = points[left[nearest]], rank
        left = np.delete(left, nearest)
    return ranks[members]
