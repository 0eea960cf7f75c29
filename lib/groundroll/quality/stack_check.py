"""Reflections in the survey's stack of the removed part.

Under the ground roll, one shot shows only the reflections' level. A stack shows their waveform:
the other ranges of offset hold the same reflections, and other noise. With their stack of the
input as the pilot, the share that a range has lost is

    sum of (input - result) conj(pilot) / sum of input conj(pilot)
"""

from collections.abc import Iterator

import numpy as np

from groundroll.gather import Array
from groundroll.operators.smoothing import mean_of_three, running_mean
from groundroll.operators.spectra import power
from groundroll.operators.stft import ShortTimeTransform
from groundroll.quality.damage import CHANCE
from groundroll.quality.faults import Fault, fault, where
from groundroll.quality.report import Subject
from groundroll.quality.stacks import Stacks
from groundroll.quality.windows import CORRELATED, Place
from groundroll.quality.zones import running_sum

MOST_LOST = 0.7
"""Of a window's reflections. Under loud ground roll, a least-error estimate may lose half."""
_FRAME_PERIODS, _FREQUENCIES = 5, 16
_WINDOW_FRAMES = 7  # About 18 periods.
_PILOT_BINS = 5  # Neighbouring bins hold other offsets, so together they fill the pilot's gaps.
_SEEN = 0.1, 6.0  # The share of the energy that follows the pilot, and its deviations over chance.


def stack_fault(stacks: Stacks | None, subject: Subject) -> Fault | None:
    """The worst window of time and offset, if most of its reflections were removed."""
    share, place = worst_stack_loss(stacks) if stacks else (0.0, Place())
    if share <= MOST_LOST:
        return None
    lost = f"it holds at least {100 * min(share, 1):.0f} % of their amplitude"
    return fault("stack", f"{where(place, subject)}, {lost}", subject, place=place)


def worst_stack_loss(stacks: Stacks) -> tuple[float, Place]:
    return max(_losses(stacks), key=lambda found: found[0], default=(0.0, Place()))


def _losses(stacks: Stacks) -> Iterator[tuple[float, Place]]:
    """The worst window of each range of offsets."""
    length = max(round(_FRAME_PERIODS * stacks.period / stacks.dt), 4)
    transform = ShortTimeTransform(stacks.input.shape[1], length)
    times = stacks.t0 + stacks.dt * transform.centres

    def cells_of(samples: Array) -> Array:
        count = min(_FREQUENCIES, transform.length // 2)
        return transform.few_bins(samples, 0, count).astype(complex)

    def in_windows(cells: Array) -> Array:
        return running_sum(cells.sum(axis=(0, 2)), _WINDOW_FRAMES)

    inputs = [cells_of(part.input) for part in stacks.ranges]
    weights = list(map(_diversity, inputs))
    for own, part in enumerate(stacks.ranges if len(inputs) > 1 else ()):
        others = sum(w * x for n, (w, x) in enumerate(zip(weights, inputs)) if n != own)
        pilot = running_mean(np.asarray(others).view(float), _PILOT_BINS, 0, shrink=True)
        pilot = np.ascontiguousarray(pilot).view(complex)
        matched = weights[own] * pilot.conj()
        whole, removed = inputs[own] * matched, cells_of(part.input - part.signal) * matched
        stack = in_windows(whole.real)
        scatters = [np.sqrt(CORRELATED * in_windows(x.imag**2)) for x in (whole, removed)]
        energy = np.sqrt(in_windows(power(weights[own] * inputs[own])) * in_windows(power(pilot)))
        is_seen = stack > np.maximum(_SEEN[0] * energy, _SEEN[1] * scatters[0])
        shares = (in_windows(removed.real) - CHANCE * scatters[1]) / np.where(
            is_seen, stack, np.inf
        )
        worst, half = int(shares.argmax()), _WINDOW_FRAMES / 2 * transform.hop * stacks.dt
        span = max(float(times[worst] - half), 0.0), float(min(times[worst] + half, times[-1]))
        yield float(shares[worst]), Place(offsets=(part.nearest, part.farthest), times=span)


def _diversity(cells: Array) -> Array:
    """Weights that bring each frame to one level, and turn down cells that are louder than it."""
    powers = mean_of_three(power(cells), 0, 1, 2)
    totals = powers.sum(axis=2, keepdims=True)
    level = np.median(np.where(totals > 0, totals, totals.max()), axis=0) + 1e-30
    return np.asarray(np.sqrt(level) / (level + cells.shape[2] * powers / 4))
