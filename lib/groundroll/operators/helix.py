"""Nonstationary filters on a helix: convolution, polynomial division and their adjoints.

Panels here are float32 ``(times, traces)``, so the helix winds across the traces and climbs in
time. A filter is causal in time and two-sided in space, and treats both sides of a split spread
alike. The lines of a 3-D gather lie side by side, which makes a crossline lag a long trace lag.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array

BLOCK = 8
"""Coefficients are renewed at every trace, and after this many samples."""


@dataclass(frozen=True, eq=False)
class HelixFilter:
    """A causal filter whose coefficients vary with time and trace.

        out[t, x] = gain[t, x] * sum over k of coefficients[t // BLOCK, k, x] * in[(t, x) - lags[k]]

    Lags ascend along the helix from (0, 0), whose coefficient is 1. A coefficient that would
    reach past an end of a line, or past the outer lines, must be 0.
    """

    stencil: Array
    """Integer lags, (taps, 3): in samples, lines and stations."""
    stations: int
    """Traces in a line."""
    coefficients: Array
    """float32, (blocks, taps, traces)."""
    gain: Array
    """float32, (times, traces)."""

    def forward(self, panel: Array) -> Array:
        result = self._convolved(self.coefficients, panel, 1)
        result *= self.gain
        return result

    def adjoint(self, panel: Array) -> Array:
        return self._convolved(self._transposed, self.gain * panel, -1)

    def divide(self, panel: Array) -> Array:
        """Invert ``forward`` by recursion (polynomial division). It may grow without bound."""
        return self._divided(self.coefficients, panel / self.gain, 1)

    def divide_adjoint(self, panel: Array) -> Array:
        return self._divided(self._transposed, panel, -1) / self.gain

    def column_energies(self) -> Array:
        """Return the diagonal of ``adjoint(forward(.))``."""
        return self._convolved(self._transposed**2, self.gain**2, -1)

    def scaled(self, factor: Array | float) -> Self:
        return self if np.all(factor == 1) else replace(self, gain=self.gain * factor)

    def damped(self, factor: float) -> Self:
        """Scale each coefficient by ``factor`` for each step of its lag, to stabilise division."""
        decay = (factor ** np.abs(self.stencil).sum(axis=1)).astype(np.float32)
        return replace(self, coefficients=self.coefficients * decay[:, None])

    @cached_property
    def _transposed(self) -> Array:
        """Each coefficient moved from the trace that it writes to the trace that it reads."""
        moved, traces = np.empty_like(self.coefficients), self.coefficients.shape[2]
        for tap, shift in enumerate((self.stencil[:, 1:] @ [self.stations, 1] % traces).tolist()):
            moved[:, tap, : traces - shift] = self.coefficients[:, tap, shift:]
            moved[:, tap, traces - shift :] = self.coefficients[:, tap, :shift]
        return moved

    @cached_property
    def _helix_lags(self) -> Array:
        return helix_lags(self.stencil, self.stations, self.gain.shape[1])

    def _convolved(self, coefficients: Array, panel: Array, sign: int) -> Array:
        wound, margin = wind(panel, self._helix_lags)
        result = np.empty(self.gain.shape, np.float32)
        _convolve(coefficients, self._delays(sign), margin - sign * self._helix_lags, wound, result)
        return result

    def _divided(self, coefficients: Array, panel: Array, sign: int) -> Array:
        wound, margin = wind(panel, self._helix_lags)
        starts = margin - sign * self._helix_lags
        same_time = int((self.stencil[:, 0] == 0).sum())
        _divide(coefficients, self._delays(sign), starts, same_time, sign, len(panel), wound)
        return wound[margin : margin + panel.size].reshape(panel.shape)

    def _delays(self, sign: int) -> Array:
        """Return how many samples later each tap's coefficient lies: the adjoint looks ahead."""
        return self.stencil[:, 0] * (sign < 0)


def helix_lags(stencil: Array, stations: int, traces: int) -> Array:
    """Return each lag as a distance along the helix."""
    return stencil @ np.array([traces, stations, 1])


def wind(panel: Array, lags: Array) -> tuple[Array, int]:
    """Return the panel as one strand, with zeros at both ends for the lags, and where it starts."""
    margin = int(lags.max())
    wound = np.empty(panel.size + 2 * margin, np.float32)
    wound[:margin] = wound[margin + panel.size :] = 0
    wound[margin : margin + panel.size] = panel.ravel()
    return wound, margin


@kernel
def _tap(coefficients: Array, delays: Array, time: int, tap: int) -> int:
    """Return where a tap's row of coefficients starts; unsigned, so that the loops vectorise."""
    blocks, taps, traces = coefficients.shape
    block = min((time + delays[tap]) // BLOCK, blocks - 1)
    return np.uint64((block * taps + tap) * traces)  # type: ignore[return-value]


@kernel
def _add_taps(
    coefficients: Array,
    delays: Array,
    starts: Array,
    first: int,
    time: int,
    wound: Array,
    row: Array,
) -> None:
    """Add the taps from ``first`` on to one row of output, four at a time."""
    _, taps, traces = coefficients.shape
    flat = coefficients.reshape(-1)
    origin = time * traces
    rest = taps - (taps - first) % 4
    for tap in range(first, rest, 4):
        a0 = _tap(coefficients, delays, time, tap)
        a1 = _tap(coefficients, delays, time, tap + 1)
        a2 = _tap(coefficients, delays, time, tap + 2)
        a3 = _tap(coefficients, delays, time, tap + 3)
        x0, x1 = np.uint64(origin + starts[tap]), np.uint64(origin + starts[tap + 1])
        x2, x3 = np.uint64(origin + starts[tap + 2]), np.uint64(origin + starts[tap + 3])
        for i in range(np.uint64(traces)):
            row[i] += (
                flat[a0 + i] * wound[x0 + i]
                + flat[a1 + i] * wound[x1 + i]
                + flat[a2 + i] * wound[x2 + i]
                + flat[a3 + i] * wound[x3 + i]
            )
    for tap in range(rest, taps):
        a0, x0 = _tap(coefficients, delays, time, tap), np.uint64(origin + starts[tap])
        for i in range(np.uint64(traces)):
            row[i] += flat[a0 + i] * wound[x0 + i]


@kernel
def _convolve(coefficients: Array, delays: Array, starts: Array, wound: Array, out: Array) -> None:
    for time in range(len(out)):
        out[time] = 0
        _add_taps(coefficients, delays, starts, 0, time, wound, out[time])


@kernel
def _divide(
    coefficients: Array,
    delays: Array,
    starts: Array,
    same_time: int,
    sign: int,
    times: int,
    wound: Array,
) -> None:
    """Divide in place, up the helix for ``sign`` 1 and down it for -1."""
    traces = coefficients.shape[2]
    known = np.empty(traces, np.float32)
    for step in range(times):
        time = step if sign > 0 else times - 1 - step
        known[:] = 0
        _add_taps(coefficients, delays, starts, same_time, time, wound, known)
        block = coefficients[time // BLOCK]
        for count in range(traces):
            trace = np.uint64(count if sign > 0 else traces - 1 - count)
            here = np.uint64(time * traces) + trace
            value = wound[here + np.uint64(starts[0])] - known[trace]
            for tap in range(same_time - 1, 0, -1):
                value -= block[tap, trace] * wound[here + np.uint64(starts[tap])]
            wound[here + np.uint64(starts[0])] = value
