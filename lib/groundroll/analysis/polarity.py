"""Which traces of a line are reversed.

Whatever its dip, a wave's phase changes evenly from trace to trace, so its second difference is
near zero. A static turns that in proportion to frequency, and a reversal turns all frequencies
alike. So each trio of traces is judged at the delay that suits it best.

With u the short-time spectra scaled to modulus 1, and <> the mean over time windows,

    curvature[i](f) = <u[i + 1] conj(u[i])^2 u[i - 1]>

whose sign changes if just one of the two outer traces is reversed.
"""

from functools import lru_cache

import numpy as np

from groundroll.gather import Array

_WINDOW = 0.128  # s
_FREQUENCIES = np.arange(8.0, 81, 8)  # Hz
_DELAYS = np.linspace(-0.02, 0.02, 21)  # s: second differences of statics along a line.
_MIN_AGREEMENT = 0.075  # Among sound traces, of a possible 1. With less, no trace is reversed.
_NEIGHBOURS = 11  # Links whose median is the usual agreement.
_REVERSAL_COST = 0.8  # Of the usual agreement: a reversal must explain nearly as much.


def find_polarities(samples: Array, dt: float, is_even: Array) -> Array:
    """Return 1 or -1 for each trace. ``is_even`` marks the evenly spaced trios of neighbours."""
    polarities, (basis, shifts) = np.ones(len(samples)), _bases(dt)
    if len(shifts) < 4 or samples.shape[1] < 4 * len(basis):
        return polarities
    count = samples.shape[1] // len(basis)
    windows = samples[:, : count * len(basis)].reshape(len(samples), count, -1).swapaxes(0, 1)
    cells = (windows @ basis).view(np.complex64)
    cells *= 1 / (np.abs(cells) + np.float32(1e-37))
    steps = cells[:, 1:] * cells[:, :-1].conj()
    curvatures = (steps[:, 1:] * steps[:, :-1].conj()).sum(axis=0) / count
    curvatures *= np.abs(curvatures)  # Frequencies count as far as the windows agree on them.
    strengths = np.abs(curvatures).sum(axis=1) + 1e-30
    fits = (shifts.T @ curvatures.T).real
    over_chance = np.sqrt(strengths / len(shifts) * count)
    # A trio links its outer traces: positive if they are alike, and negative if opposed.
    links = (fits.max(axis=0) + fits.min(axis=0)) / strengths * np.clip(over_chance - 1, 0, 1)
    links *= is_even
    if links.min() < -_MIN_AGREEMENT:
        around = np.arange(len(samples))[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2 - 1
        usual = np.sort(links.take(around, mode="clip"))[:, _NEIGHBOURS // 2]
        costs = np.maximum(_REVERSAL_COST * usual, 2 * _MIN_AGREEMENT)
        costs = np.where(usual > _MIN_AGREEMENT, costs, np.inf)
        for start in (0, 1):  # Links join every second trace, so there are two chains.
            polarities[start::2] = _likeliest_signs(links[start::2], costs[start::2])
    return polarities


@lru_cache(maxsize=8)
def _bases(dt: float) -> tuple[Array, Array]:
    """Return a window's tapered Fourier basis, as floats, and each trial delay's phase shifts."""
    frequencies = _FREQUENCIES[0.4 / dt > _FREQUENCIES]
    times = np.arange(max(round(_WINDOW / dt), 2)) + 0.5
    taper = np.sin(np.pi * times[:, None] / len(times)) / len(times)
    basis = taper * np.exp(2j * np.pi * dt * np.outer(times, frequencies))
    shifts = np.exp(2j * np.pi * np.outer(frequencies, _DELAYS))
    return basis.astype(np.complex64).view(np.float32), shifts.astype(np.complex64)


def _likeliest_signs(links: Array, costs: Array) -> Array:
    """Find the signs s that maximise sum(links[i] s[i] s[i + 1]) + sum(costs[i] s[i]): Viterbi."""
    plus, minus, kept = 0.0, -2 * float(costs[0]), []
    for link, cost in zip(links.tolist(), costs[1:].tolist(), strict=True):
        kept.append((plus + link >= minus - link, minus + link >= plus - link))
        plus, minus = max(plus + link, minus - link), max(minus + link, plus - link) - 2 * cost
    states = [int(minus > plus)]
    for same in reversed(kept):
        states.append(states[-1] if same[states[-1]] else 1 - states[-1])
    return 1 - 2 * np.array(states[::-1])
