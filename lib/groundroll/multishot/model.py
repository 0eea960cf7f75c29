"""The model of the reflections: each trace as other shots' traces of its midpoint predict it.

It is the pilot of ``tile``, in which the trace's own signal also has a small fixed weight. That
decides where other shots say little. The kernel narrows at a fault, and what NMO stretch has lent
the mean is taken out again. ``evidence`` says where it may be used.
"""

from collections.abc import Iterator

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.evidence import evidence_of
from groundroll.multishot.neighbours import Kernel
from groundroll.multishot.tile import Tile
from groundroll.operators.fourier import fast_length, from_spectra, to_spectra
from groundroll.operators.interpolation import linear_between
from groundroll.operators.spectra import power

_OFFSET_WIDTH = 9  # Receiver spacings. It is narrow enough to follow amplitude against offset.
_OWN_WEIGHT = 0.4  # Of a trace's own signal where it found reflections, in clean neighbours.
_NARROW_WIDTH = 0.2  # Receiver spacings. This kernel holds one midpoint only.
# Where the narrow mean differs from the wide one by this share of the power, as at a fault, the
# model is halfway between them.
_FAULT_CONTRAST = 0.1
_FADE_IN_FRAMES = (2, 6)  # Other shots count from here on. Before, they hold only source noise.
_BURST_POWER = 10  # A frame this many times as powerful as its neighbours' counts half.

# A trace's correlation with its pilot is stated over the tile's median, so 1 is typical.
_LEAST_MEDIAN_CORRELATION = 0.3  # In a tile of mere noise, no trace is to pass for typical.
_REVERSED_POLARITY = -0.4  # Below it, a trace is taken to be wired backwards.
# A trace's weight is (this x its correlation)^2, within limits: so it is full from 2/3 upwards.
_CORRELATION_GAIN, _LEAST_TRUST = 1.5, 0.1

_STRETCH_EXPONENT = 3  # The lowest frequencies are divided by this power of the inherited stretch.
_LOW_BAND = 1.2  # The cut fades to nothing at this many times a trace's mean square frequency.


def model_of(tile: Tile) -> tuple[Array, Iterator[tuple[Array, Array]]]:
    """The places of the tile's own traces; and in blocks, their models and the evidence by frame.

    Both are in recorded time.
    """
    wide, narrow = tile.kernel(_OFFSET_WIDTH), tile.kernel(_OFFSET_WIDTH, _NARROW_WIDTH)
    tile.places["correlation"] = _correlations(tile, wide)
    return tile.places[tile.owned], _modelled(tile, wide, narrow)


def _correlations(tile: Tile, kernel: Kernel) -> Array:
    """Each trace's correlation with its pilot, over the typical one. A misplaced trace's is 0."""
    balanced, blocks = tile.balanced[1], []
    for rows in tile.blocks(np.arange(len(tile.places))):
        traces, pilots = balanced[rows], kernel[rows] @ balanced
        norms = np.sqrt(np.vecdot(traces, traces) * np.vecdot(pilots, pilots))
        blocks.append(np.vecdot(traces, pilots) / (norms + np.float32(1e-20)))
    correlations = np.concatenate(blocks)
    return correlations / max(float(np.median(correlations)), _LEAST_MEDIAN_CORRELATION)


def _robust_weights(tile: Tile, kernel: Kernel) -> Array:
    """The reliability by frame, less for traces unlike their pilots and for bursts."""
    mean_logs = (kernel @ (tile.weights * np.log(tile.powers))) / (kernel @ tile.weights + 1e-9)
    trust = np.clip(_CORRELATION_GAIN * tile.places["correlation"], _LEAST_TRUST, 1)
    weights = tile.weights * trust[:, None] ** 2
    weights /= 1 + tile.powers / (_BURST_POWER * np.exp(mean_logs) + 1e-30)
    return np.asarray(weights)


def _modelled(tile: Tile, wide: Kernel, narrow: Kernel) -> Iterator[tuple[Array, Array]]:
    frames, weights, evidence = tile.frames, _robust_weights(tile, wide), evidence_of(tile)
    # By how much the neighbours in the mean are more stretched than the trace itself.
    fold = wide @ weights
    inherited = wide @ (weights * tile.log_stretches) - fold * tile.log_stretches
    inherited = np.maximum(inherited, 0) / (fold + _OWN_WEIGHT * tile.support)

    weights = frames.by_sample(weights) * (tile.flat != 0)
    weighted = weights * tile.flat
    in_frames = tile.taus / (frames.hop * frames.dt)
    fade_in = np.interp(in_frames, _FADE_IN_FRAMES, [0, 1]).astype(np.float32)
    for rows in tile.blocks(tile.owned):
        own_weights = _OWN_WEIGHT * frames.by_sample(tile.support[rows])
        mean = wide[rows] @ weighted + own_weights * tile.flat[rows]
        mean /= wide[rows] @ weights + own_weights
        # The narrow mean less the wide one is added in the share c^2 / (c^2 + threshold^2).
        narrow_fold = narrow[rows] @ weights
        detail = (narrow[rows] @ weighted - narrow_fold * mean) / (narrow_fold + np.float32(1e-3))
        contrast, threshold = frames.power(detail), _FAULT_CONTRAST * frames.power(mean)
        mean += detail * frames.by_sample(contrast**2 / (contrast**2 + threshold**2 + 1e-30))
        mean = without_stretch(mean, frames.by_sample(inherited[rows]))
        mean = fade_in * mean + (1 - fade_in) * tile.flat[rows]
        times, moveout, gain = tile.flattening(rows)
        # A reversed trace stays reversed in the output, so its model is too.
        is_reversed = tile.places["correlation"][rows, None] < _REVERSED_POLARITY
        recorded_centres = times[:, frames.centres] / frames.dt
        as_recorded = linear_between(frames.centres, recorded_centres, evidence[rows])
        yield moveout.model(mean) / np.where(is_reversed, -gain, gain), as_recorded


def without_stretch(traces: Array, log_stretches: Array) -> Array:
    """The traces less the low frequencies that moveout added; ``log_stretches`` are by sample.

    Far offsets' wavelets are stretched by their flattening, and would lend a near offset low
    frequencies that it never had, just where ground roll hides the difference. So

        result = trace + low (stretch^-3 - 1),  LOW(f) = TRACE(f) max(1 - f^2 / (1.2 mean f^2), 0)
    """
    size = fast_length(3 * traces.shape[1] // 2)
    spectra, squares = to_spectra(traces, size), np.fft.rfftfreq(size).astype(np.float32) ** 2
    powers = power(spectra)
    mean_square = powers @ squares / (powers.sum(axis=1) + np.float32(1e-30))
    spectra *= np.maximum(1 - squares / (_LOW_BAND * mean_square[:, None] + np.float32(1e-9)), 0)
    low = from_spectra(spectra, size, traces.shape[1])
    return np.asarray(traces + low * np.expm1(-_STRETCH_EXPONENT * log_stretches))
