"""Residual statics for a report's stacks, as ``multishot.statics`` finds them.

Each shot is read and flattened once, and its spectra are kept. Every round then shifts, stacks and
correlates those, with no transform.
"""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.multishot.statics import LAGS, delay_steps
from groundroll.operators.fourier import fast_length, to_spectra
from groundroll.operators.spectra import phasors

_ROUNDS, _SETTLED = 3, 0.03  # At most; and the rms step, in periods, after which none follows.
_MARGIN = 3  # Periods of zeros after each trace, so that no shift wraps round.
_INDEPENDENT_SAMPLES = 2  # In a period.
_IN_MEMORY = 2**25  # Bytes of spectra. The rest go to a temporary file.


@dataclass(frozen=True, eq=False)
class FlatShot:
    """One shot's traces after NMO."""

    source: Hashable
    receivers: list[Hashable]
    """Each trace's station."""
    bins: Array
    samples: Array


def residual_statics(shots: Iterable[FlatShot], nbins: int, period: float) -> dict[Hashable, float]:
    """How late each source and receiver is, in periods. ``period`` is in samples."""
    numbers: dict[Hashable, int] = defaultdict(lambda: len(numbers))
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as spool:
        count = length = 0
        for count, shot in enumerate(shots, 1):  # noqa: B007
            length = fast_length(shot.samples.shape[1] + round(_MARGIN * period))
            receivers = [numbers[station] for station in shot.receivers]
            ends = np.c_[shot.bins, receivers, np.full(len(receivers), numbers[shot.source])]
            # Signs alone, so that no loud window decides.
            pickle.dump((ends, to_spectra(np.sign(shot.samples), length)), spool, protocol=5)
        delays = np.zeros(len(numbers))
        turns = (2 * np.pi * period * np.fft.rfftfreq(length or 1)).astype(np.float32)

        def shifted() -> Iterator[tuple[Array, Array, Array]]:
            """Each shot's bins, its (receiver, source) pairs, and its corrected spectra."""
            spool.seek(0)
            for _ in range(count):
                ends, spectra = pickle.load(spool)
                if (late := delays[ends[:, 1:]].sum(axis=1, dtype=np.float32)).any():
                    spectra = spectra * phasors(np.outer(late, turns))
                yield ends[:, 0], ends[:, 1:], spectra

        for _ in range(_ROUNDS):
            stack = np.zeros((nbins, len(turns)), np.complex64)
            for bins, _, spectra in shifted():
                _add_rows(stack, bins, spectra)
            sums, advances = np.zeros((len(delays), len(LAGS) + 1)), phasors(np.outer(turns, LAGS))
            for bins, stations, spectra in shifted():
                found = _correlations(spectra, stack[bins] - spectra, advances, period)
                _add_rows(sums, stations[:, 0], found)
                sums[stations[:1, 1]] += found.sum(axis=0)
            delays += (steps := delay_steps(sums))
            if np.square(steps).sum() <= _SETTLED**2 * len(steps):
                break
    return {station: float(delays[number]) for station, number in numbers.items()}


def _add_rows(sums: Array, rows: Array, values: Array) -> None:
    if len(set(rows.tolist())) == len(rows):  # Far quicker, and usual.
        sums[rows] += values
    else:
        for row, value in zip(rows, values):
            sums[row] += value


def _correlations(spectra: Array, pilots: Array, advances: Array, period: float) -> Array:
    """As ``multishot.statics.correlations``, with each pilot brought to its trace's energy."""
    parts = (x.view(np.float32) for x in (spectra, pilots))
    own, others = (2 * np.einsum("xf,xf->x", x, x) for x in parts)
    has_pilot = others > 1e-3 * own  # Alone in its bin, a trace leaves only rounding.
    scales = np.sqrt(own * has_pilot / np.maximum(others, 1e-9))
    sums = 2 * scales[:, None] * ((spectra * pilots.conj()) @ advances).real
    return np.column_stack([sums, own * has_pilot / _INDEPENDENT_SAMPLES]) / period
