"""What receiver gathers add to the model of the reflections.

Where a shot's ground roll is aliased, it looks flat, and that shot cannot tell it from
reflections. A receiver gather samples it at the sources' spacing, where it may dip. So what the
model leaves of the data is solved again along each receiver gather. After NMO, in each cell of
time and frequency,

    data - model = flat events + ground roll + what belongs to one source

where flat events repeat from one source to the next, and the ground roll turns in phase by its
dispersion. The Wiener estimate of the flat events is added to the model. Where the ground roll is
aliased in the receiver gather too, that is next to nothing.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from groundroll.gather import Array, Gather
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.frames import Frames
from groundroll.multishot.places import as_complex
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import Spectra, phasors, power
from groundroll.operators.wiener import wiener_split

# Seconds, hertz and metres are those of the standard scale (``analysis.scale``).
_WINDOW_SECONDS = 0.256  # A few periods of ground roll.
_HIGHEST_HZ = 90.0  # Above it, there is no ground roll for a shot to mistake.
_BLOCK_SAMPLES = 2**18  # Solved at once.
_LONGEST_STEP = 3.5  # In usual steps between sources. A longer one starts another gather.
_SHORTEST_STEP = 1 / 50  # Receiver spacings. A repeated source point shows no dip.
_FLAT_LENGTH = 350.0  # m between sources, over which flat events' correlation falls to 1/e.
_LOUDEST = 1e6  # Over a typical trace's peak, so that a spike's square still fits.

# Variances, as shares of a local power. The residual is the first signal less the model.
_FLAT_OF_RESIDUAL, _FLAT_OF_MODEL = 0.5, 0.03
_MOST_CLOSER = 2.25  # Flat events are expected more, as sources are closer than receivers, to this.
_ONE_SOURCE_OF_RESIDUAL = 1.5
_INCOHERENT_OF_NOISE = 0.001  # The least share of the noise that no dip accounts for.
_INCOHERENT_OF_FLAT = 1e-4  # It keeps the solve well conditioned.

# The scan for dispersion.
_WAVENUMBERS = np.arange(-0.5, 3, 1 / 24)  # Cycles in a usual step between sources.
_STEP_DIVISIONS = 48  # Changes in offset are rounded to so many parts of that step.
_GROUP_VELOCITIES = np.geomspace(140, 2400, 9)  # m/s. Modes differ in it, as in wavenumber.
_SOURCES_A_GROUP = 4
_SCAN_SMOOTHING = (1.0, 0.5)  # In groups of sources, and in fans of group velocity.
_CHANCE = 1.0  # Cells' worth of disagreement, so that a few that agree prove little.


def gather_order(places: Array, coverage: Coverage) -> Array:
    """Sort by receiver, and within each along a path that steps from source to nearest source."""
    ranks = _source_ranks(places, coverage)
    return np.lexsort((*places["receiver"].T, ranks, coverage.stations(places)[1]))


def gather_starts(places: Array, coverage: Coverage) -> tuple[Array, Array, float]:
    """Which traces do not follow a nearby source's at the same receiver; the steps; a usual one."""
    steps = np.abs(_changes(as_complex(places["source"])))
    is_same_receiver = _changes(coverage.stations(places)[1]) == 0
    is_joined = is_same_receiver & (steps > _SHORTEST_STEP * coverage.spacing)
    usual_step = float(np.median(steps[is_joined])) if is_joined.any() else 0.0
    return ~is_joined | (steps >= _LONGEST_STEP * usual_step), steps, usual_step


def additions(
    places: Array,
    signal: Array,
    noise: Array,
    model: Array,
    corrections: Corrections,
    frames: Frames,
) -> Iterator[Array]:
    """What to add to the model of traces that are in ``gather_order``, a block at a time.

    ``signal`` and ``noise`` are what each shot gave alone.
    """
    nblocks = min(-(-signal.size // _BLOCK_SAMPLES), len(places))
    for rows in np.array_split(np.arange(len(places)), nblocks):
        yield _addition(places[rows], signal[rows], noise[rows], model[rows], corrections, frames)


def _addition(
    places: Array,
    signal: Array,
    noise: Array,
    model: Array,
    corrections: Corrections,
    frames: Frames,
) -> Array:
    coverage, scale = corrections.coverage, frames.scale
    starts, steps, usual_step = gather_starts(places, coverage)
    if starts.all():
        return np.zeros_like(model)
    is_joined = ~starts
    joined = is_joined[:, None, None]

    # Short-time spectra after NMO, as (traces, times, frequencies).
    times, moveout, gain = corrections.flattening(places, frames)
    gain /= np.median(np.abs(signal * gain).max(axis=1))
    window = _WINDOW_SECONDS * scale.time
    spectra = Spectra(Gather(signal[:1], frames.dt, np.zeros(1)), window, _HIGHEST_HZ / scale.time)
    model = model * ((signal != 0) | (noise != 0))  # A mute says nothing against it.
    modelled, residual, removed = (
        spectra.forward(moveout.flatten(np.clip(x * gain, -_LOUDEST, _LOUDEST)))
        for x in (model, signal - model, noise)
    )

    # Each part's variance, from powers that are smoothed over about a cell each way.
    along_gather = partial(_smoothed_within, np.flatnonzero(~is_joined))
    noise_power = (power(removed) + along_gather(smooth(power(removed), 0, 0, 0.7), 1)) / 2 + 1e-9
    own_residual = smooth(power(residual), 0, 0.7, 1)
    nearby_residual = along_gather(own_residual, 2)
    nearby_model = along_gather(smooth(power(modelled), 0, 1, 1), 2)
    flat_power = _FLAT_OF_RESIDUAL * nearby_residual + _FLAT_OF_MODEL * nearby_model
    flat_power *= np.clip(coverage.spacing / usual_step, 1, _MOST_CLOSER)
    incoherent_power = (
        _INCOHERENT_OF_NOISE * noise_power
        + _ONE_SOURCE_OF_RESIDUAL * (own_residual + nearby_residual) / 2
        + _INCOHERENT_OF_FLAT * flat_power
    )

    # From trace to trace, the ground roll's phase turns by its dispersion and by the NMO.
    times = times[:, spectra.nearest_samples]
    by_moveout = phasors(2 * np.pi * _changes(times)[..., None] * spectra.frequencies) * joined
    whitened = removed / np.sqrt(noise_power)
    offset_steps = _changes(places["distance"]) * is_joined / usual_step
    noise_correlation = by_moveout * expected_phase_steps(
        whitened * (np.roll(whitened, 1, axis=0) * by_moveout).conj(),
        np.clip(offset_steps, -_LONGEST_STEP, _LONGEST_STEP),
        _source_ranks(places, coverage),
        places["distance"][:, None] / (np.maximum(times, 0) + window / 2) / scale.speed,
    )

    flat_correlation = np.exp(-steps / (_FLAT_LENGTH * scale.length))[:, None, None] * joined
    deviations = np.sqrt([flat_power, noise_power, np.zeros_like(noise_power)])  # No second dip.
    correlations = np.zeros((2, *deviations.shape), np.float32)
    correlations[0, 0] = flat_correlation
    correlations[:, 1] = noise_correlation.real, noise_correlation.imag
    flat = wiener_split(residual + removed, deviations, correlations, incoherent_power)[1][0]
    return np.asarray(moveout.model(spectra.inverse(flat)) / gain)


def expected_phase_steps(
    products: Array, offset_steps: Array, sources: Array, velocities: Array
) -> Array:
    """The ground roll's correlation from one source to the next: its phase, and a size up to 1.

    A receiver sees that phase turn by the wavenumber k times the change in offset dx. One pair of
    traces says little of k. The near surface changes slowly, so all pairs of nearby sources are
    scanned together, at each frequency and in each fan of group velocity, for the k that maximises

        Re sum of product exp(2 pi i k dx) / (sum of |product| + 1)

    ``products`` are (pairs, times, frequencies): a cell times the conjugate of that of the source
    before, of about unit size. ``offset_steps`` are dx, in usual steps. ``sources`` number the
    sources in order of place, and ``velocities`` are (pairs, times) offsets over times.
    """
    nfrequencies = products.shape[-1]
    steps, step = np.unique(np.rint(offset_steps * _STEP_DIVISIONS), return_inverse=True)
    group = sources[:, None] // _SOURCES_A_GROUP
    fan = np.searchsorted(_GROUP_VELOCITIES, velocities)
    shape = group.max() + 1, len(_GROUP_VELOCITIES) + 1, len(steps)
    bins = np.ravel_multi_index((group, fan, step[:, None]), shape).ravel()
    by_bin = sparse.csr_array(
        (np.ones(len(bins), np.float32), (bins, np.arange(len(bins)))), (np.prod(shape), len(bins))
    )
    sums, sizes = (
        (by_bin @ x.reshape(-1, nfrequencies)).reshape(*shape, -1)
        for x in (products, np.abs(products))
    )
    waves = phasors(2 * np.pi / _STEP_DIVISIONS * np.outer(steps, _WAVENUMBERS))
    scan = smooth((sums.swapaxes(2, 3) @ waves).real, *_SCAN_SMOOTHING)
    fit = scan.max(axis=-1) / (smooth(sizes.sum(axis=2), *_SCAN_SMOOTHING) + _CHANCE)
    best = scan.argmax(axis=-1)[group, fan]
    return np.asarray(np.maximum(fit, 0)[group, fan] * waves[step[:, None, None], best].conj())


def _smoothed_within(starts: Array, values: Array, width: float) -> Array:
    """Smoothed across the traces of each gather. ``starts`` are the gathers' first traces."""
    return np.concatenate([smooth(gather, width) for gather in np.split(values, starts[1:])])


def _changes(values: Array) -> Array:
    """Each trace's value less that of the trace before; 0 for the first."""
    return np.diff(values, axis=0, prepend=values[:1])


def _source_ranks(places: Array, coverage: Coverage) -> Array:
    """Number each trace's source along a walk that starts at the outermost source, and always
    goes on to the nearest one that is left."""
    shots, members = np.unique(places["shot"], return_inverse=True)
    points = as_complex(coverage.sources[shots])
    ranks, left = np.empty(len(points), int), np.argsort(points, kind="stable")
    here = points[left[np.abs(points[left] - points[left].mean()).argmax()]]
    for rank in range(len(points)):
        nearest = np.abs(points[left] - here).argmin()
        here, ranks[left[nearest]] = points[left[nearest]], rank
        left = np.delete(left, nearest)
    return ranks[members]
