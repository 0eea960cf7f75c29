"""Cross-spreads: where source lines cross the receiver lines, each pair records a dense patch.

A shot's fit has taken away the noise that dips along its receiver lines. What is flat along them
dips along the source line. So each receiver gather gets the shots' signal with that noise put back,
and is fitted as the crosslines of one shot are (``methods.groundroll.area``).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from groundroll.analysis.scale import in_standard_units
from groundroll.gather import Array, Gather, Scale
from groundroll.methods.groundroll import GroundrollOptions
from groundroll.methods.groundroll.aligner import Aligner
from groundroll.methods.groundroll.area import LINE_SPACINGS, LINES
from groundroll.methods.groundroll.estimator import FLAT_TRACES
from groundroll.methods.groundroll.sweep import Sweep
from groundroll.methods.groundroll.tiles import tiles_of
from groundroll.multishot.corrections import Corrections
from groundroll.multishot.coverage import Coverage
from groundroll.multishot.frames import Frames
from groundroll.multishot.places import as_complex, midpoints_of
from groundroll.multishot.receivers import gather_starts
from groundroll.operators.moveout import Moveout
from groundroll.operators.spectra import TINY
from groundroll.separator.contract import power_of_two

# Of doubled headings, whose mean product is 1 for parallel lines and -1 at right angles.
_CROSSING = -0.3
_LONGER = 2.5  # On the period. Longer windows part the two better, and the signal is by now plain.
# A cross-spread's result counts beside the model that all of them make. Its share grows with the
# usual power of the flat noise over the signal's, which is what the model cannot average away.
_LOUDNESS, _OWN_SHARES = (0.7, 5.0), (0.0, 0.85)


def has_cross_spreads(coverage: Coverage, scale: Scale) -> bool:
    """Whether sources follow long lines of their own, closely, across those of the receivers."""
    sources = np.unique(coverage.sources[np.isfinite(coverage.sources[:, 0])], axis=0)
    if min(len(sources), len(coverage.receivers)) < LINES[1]:
        return False
    steps = [
        as_complex(points[cKDTree(points).query(points, [2])[1][:, 0]] - points)
        for points in (sources, coverage.receivers)
    ]
    of_sources, of_receivers = (np.mean(np.exp(2j * np.angle(step))) for step in steps)
    step, tree = np.median(np.abs(steps[0])), cKDTree(sources)
    lines = connected_components(tree.sparse_distance_matrix(tree, 1.5 * step))[1]
    is_dense = (
        step < LINE_SPACINGS[0] * scale.length and np.median(np.bincount(lines)[lines]) >= LINES[1]
    )
    return bool(is_dense and (of_sources * of_receivers.conj()).real < _CROSSING)


def flat_noise(shot: Gather, places: Array, noise: Array, velocity: Array, spacing: float) -> Array:
    """What is left of these traces' noise in a mean over nearby receivers, after NMO."""
    tree, width = cKDTree(places["receiver"]), FLAT_TRACES * spacing
    near = tree.sparse_distance_matrix(tree, 2.5 * width, output_type="ndarray")
    weights = np.exp(-0.5 * (near["v"] / width) ** 2)
    weights /= np.bincount(near["i"], weights)[near["i"]]
    mean = sparse.csr_array((weights.astype(np.float32), (near["i"], near["j"])))
    moveout = Moveout.nmo(shot.take(places["trace"]), velocity, unfold=True)
    return moveout.model(mean @ moveout.flatten(noise))


def additions(
    places: Array,
    signal: Array,
    flat: Array,
    model: Array,
    corrections: Corrections,
    frames: Frames,
) -> Iterator[Array]:
    """What to add to the model of traces that are in ``gather_order``, a gather at a time."""
    starts = gather_starts(places, corrections.coverage)[0]
    for rows in np.split(np.arange(len(places)), np.flatnonzero(starts)[1:]):
        addition = np.zeros_like(model[rows])
        scale = power_of_two(signal[rows])
        of_noise, of_signal = (frames.power(x[rows] / scale) + TINY for x in (flat, signal))
        share = float(np.interp(np.median(of_noise / of_signal), _LOUDNESS, _OWN_SHARES))
        if share and len(rows) >= LINES[1]:
            own, doubt = _across(places[rows], signal[rows], flat[rows], corrections, frames)
            addition = share * (1 - doubt) * (own - model[rows])
        yield addition


def _across(
    places: Array, signal: Array, flat: Array, corrections: Corrections, frames: Frames
) -> tuple[Array, Array]:
    """One receiver gather's reflections, and how far they are in doubt."""
    sources = as_complex(places["source"] - places["receiver"])
    along = (sources * (sources[-1] - sources[0]).conj()).real
    order = np.argsort(offsets := np.copysign(places["distance"], along), kind="stable")
    assert corrections.velocities
    times = corrections.coverage.t0 + frames.dt * np.arange(frames.nsamples)
    velocity = corrections.velocities.at(midpoints_of(places), times).mean(axis=0)
    gains = corrections.gains_of(places)[order, None] * power_of_two(signal + flat)
    samples = (signal + flat * (signal != 0))[order] / gains
    scale = replace(frames.scale, period=_LONGER * frames.scale.period)
    gather = Gather(samples, frames.dt, offsets[order], times[0], velocity, scale=scale)
    gather = in_standard_units(gather)
    own, doubt = signal.copy(), np.ones_like(signal)
    if tiles := tiles_of(gather):
        delays = -corrections.statics[places["shot"][order]] / scale.time
        guide, delays = signal[order] / gains, delays - delays.mean()
        aligner = Aligner(gather, tiles, guide=guide, consistent=delays, keeps_scale=True)
        panels = Sweep(aligner, GroundrollOptions(), {"doubt"}).run().panels
        own[order], doubt[order] = (gather.samples - panels["noise"]) * gains, panels["doubt"]
    return own, doubt
