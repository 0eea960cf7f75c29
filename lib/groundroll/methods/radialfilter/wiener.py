"""A K-F filter in the R-T domain that designs itself, window by window.

Across radial traces, reflections are smooth and ground roll is not. In each short-time spectrum:

1. A lateral smoother, steered along reflection moveout, splits the panel into smooth and rough.
2. The rough part is noise where it stands above the reflections' quiet level.
3. Aliased ground roll also reaches the smooth part. There the reflections are filled in from
   quieter radial traces, and the difference is noise too.

With L and H the smooth and rough parts, Q the quiet level and R the reflections in L:

    g = 1 / (1 + (threshold Q / |H|^2)^2)
    R minimises sum(Q / N |R - L|^2 + damping |R|^2 + l^2 |dR/dx|^2),  N = g min(|L|^2, |H|^2)
    noise = g H + L - R

Each smoother minimises sum(mass |s - d|^2 + tie |s[j + 1] - s[j]|^2) over the radial traces. That
is a tridiagonal system: one sweep eliminates, and one back substitutes. Neighbouring sweeps are
fused, for speed. Times and distances are in standard units (``analysis.scale``).
"""

from typing import TypeAlias

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array


def windowed_basis(hop: int) -> Array:
    """Return one window's Fourier transform as a matrix: real parts, then imaginary ones.

    It is (2 hop, 2 hop), and bin k is at (k + 1/2) / (2 hop) cycles a sample. Windows ``hop``
    apart form a tight frame: the transpose is the inverse.
    """
    centres = (np.arange(2 * hop) + 0.5) / (2 * hop)
    angles = 2 * np.pi * centres[:, None] * (np.arange(hop) + 0.5)
    window = np.sin(np.pi * centres)[:, None] / np.sqrt(hop)
    return (window * np.hstack([np.cos(angles), -np.sin(angles)])).astype(np.float32)


HOP = 16
"""Samples between windows, which are twice as long; also the number of frequencies."""

_F: TypeAlias = np.float32
_ZERO, _HALF, _ONE, _TWO, _TINY = _F(0), _F(0.5), _F(1), _F(2), _F(1e-24)
_UNROLLED = 8
"""Terms of a sum that the compiler unrolls, so that it vectorises the loop outside them."""
_BASIS = windowed_basis(HOP)
_BASIS_BACK = _BASIS.T.copy()

# The smoother passes wavenumbers up to this many cycles a metre, plus the frequency times a slope:
# that of a dipping reflector, in s/m, and a share of the moveout's own, which may be wrong.
_FLAT_WAVENUMBER, _DIP_SLOPE, _MOVEOUT_ERROR = _F(0.9e-3), 1.15e-4, 0.7
# A radial trace moves outwards after a reflection, and meets it later than a fixed trace would, by
# the factor 1 / (1 - _CATCH_UP delay / t). The usual velocity gives 4/3, but shallow reflections
# are slower.
_CATCH_UP = 3.0
_POWER_REACH = 0.6
"""Traces over which power is averaged, each way."""
_APEX_CONTRAST = _F(20)
"""Smooth power this far above the level is the flat top of ground roll from beside the line."""
_FILL_STIFFNESS, _FILL_DAMPING = _F(15), _F(0.1)
"""For R: l^2 over the first smoother's squared length, and the damping."""

# One radial trace of one window. Fixed sizes and places let the compiler vectorise every loop.
_TRACE = np.dtype(
    [
        (name, "f4", HOP)
        for name in (
            *("real", "imag"),  # The spectrum; then H; then the noise.
            *("smooth_real", "smooth_imag"),  # L
            *("spare_real", "spare_imag"),  # Working space of the sweeps; at last R.
            *("cosine", "sine"),  # The phase shift that takes out the moveout.
            *("mass", "tie"),  # The smoother's weights.
            *("carry", "gain"),  # Its elimination's multiplier, and inverse pivot.
            *("power", "level"),  # The local power, and Q.
        )
    ]
    + [
        (name, "f4")
        for name in (
            *("place", "step"),  # m: from the origin, and to the next radial trace.
            "share",  # m of the spread that it stands for.
            "memory",  # The coefficient of the recursive smoothing of power.
            *("delay", "slope"),  # The reflections' moveout in s, and steepest slope in s/m.
        )
    ]
    + [("padding", "f4", HOP - 6)]
)


@kernel
def model_noise(
    panel: Array,
    dt: float,
    velocities: Array,
    scales: Array,
    spread: tuple[float, float, float],
    curvatures: Array,
    levels: Array,
    threshold: float,
) -> Array:
    """Return the noise in a panel whose length is a whole number of hops.

    Radial trace j lies ``velocities[j] * scales[sample]`` from the origin. ``spread`` is the first
    and last trace's place, and their spacing. In window k, reflections are late by
    ``curvatures[k]`` times that distance squared, and have the power ``levels[k]``.
    """
    noise, work = np.zeros_like(panel), np.zeros(len(panel) + 2, _TRACE)
    df, spacing = _F(1 / (2 * HOP * dt)), spread[2]
    low, high = spread[0] - spacing / 2, spread[1] + spacing / 2
    for window in range(len(curvatures)):
        start, level = window * HOP, levels[window]
        # Radial traces leave the spread as time goes on, or enter it if the origin is beside it.
        early, late = max(scales[start + 2], 1e-6), max(scales[start + 2 * HOP - 1], 1e-6)
        first, stop = 0, len(velocities)
        while first < stop and velocities[first] < min(low / early, low / late):
            first += 1
        while first < stop and velocities[stop - 1] > max(high / early, high / late):
            stop -= 1
        if stop - first < 2 or scales[start + 2 * HOP - 1] <= 0:
            continue
        # A blank trace at each end starts the sweeps.
        traces = work[: stop - first + 2]
        scale = max(scales[start + HOP], late / 4)
        _place(traces, velocities[first:stop], scale, low, high, _POWER_REACH * spacing)
        _steer(traces, curvatures[window], scale, low, high)
        _analyse(traces, panel[first:stop], start, df)
        _split(traces, df, level)
        _weigh(traces, level, _F(threshold))
        _synthesise(traces, noise[first:stop], start)
    return noise


@kernel
def _place(
    traces: Array, velocities: Array, scale: float, low: float, high: float, reach: float
) -> None:
    """Set each radial trace's place and spacing in this window, and clear the two blank ends."""
    last = len(velocities) - 1
    for j in range(last + 1):
        trace, place = traces[j + 1], velocities[j] * scale
        step = velocities[min(j + 1, last)] * scale - place
        trace.place, trace.step = place, step
        inside = 1.0 if low <= place <= high else 1e-6
        trace.share = inside * (step + place - velocities[max(j - 1, 0)] * scale) / 2
        trace.memory = reach / (reach + max(step, 1e-3 * reach))
    for end in (traces[0], traces[last + 2]):
        end.step = 0
        for c in range(HOP):
            end.smooth_real[c] = end.smooth_imag[c] = end.spare_real[c] = end.spare_imag[c] = 0
            end.carry[c] = end.gain[c] = end.tie[c] = end.mass[c] = end.power[c] = 0


@kernel
def _steer(traces: Array, curvature: float, scale: float, low: float, high: float) -> None:
    """Set the reflections' delay on each radial trace, and the steepest slope left of them."""
    for j in range(1, len(traces) - 1):
        trace = traces[j]
        place = min(max(trace.place, low), high)
        delay = curvature * place * place
        catch_up = 1 / max(1 - _CATCH_UP * delay / scale, 0.5)
        trace.delay = delay * catch_up
        trace.slope = _DIP_SLOPE + _MOVEOUT_ERROR * 2 * curvature * abs(place) * catch_up * catch_up


@kernel
def _analyse(traces: Array, panel: Array, start: int, df: _F) -> None:
    """Take spectra, remove the reflections' moveout, and smooth their power in one direction."""
    samples = panel.ravel()
    for j in range(len(panel)):
        trace, before = traces[j + 1], traces[j]
        at = np.uintp(j * panel.shape[1] + start)
        delay = df * trace.delay
        memory = trace.memory if j else _ZERO
        for c in range(HOP):
            trace.real[c] = trace.imag[c] = 0
        for block in range(0, 2 * HOP, _UNROLLED):
            for c in range(HOP):
                real, imag = trace.real[c], trace.imag[c]
                for k in range(_UNROLLED):
                    row, value = np.uintp(block + k), samples[at + np.uintp(block + k)]
                    real += value * _BASIS[row, c]
                    imag += value * _BASIS[row, HOP + c]
                trace.real[c], trace.imag[c] = real, imag
        for c in range(HOP):
            # A rational point on the unit circle, squared: libm's sine would not vectorise.
            turns = (_F(c) + _HALF) * delay
            angle = _F(np.pi / 2) * (turns - np.floor(turns + _HALF))
            tangent = angle * (_ONE + angle * angle * _F(0.443))
            norm = _ONE / (_ONE + tangent * tangent)
            x, y = (_ONE - tangent * tangent) * norm, _TWO * tangent * norm
            cosine, sine = x * x - y * y, _TWO * x * y
            real, imag = trace.real[c], trace.imag[c]
            trace.cosine[c], trace.sine[c] = cosine, sine
            trace.real[c], trace.imag[c] = real * cosine - imag * sine, real * sine + imag * cosine
            power = real * real + imag * imag + _TINY
            trace.power[c] = power + memory * (before.power[c] - power)


@kernel
def _split(traces: Array, df: _F, level: Array) -> None:
    """Split the spectra: leave H in real and imag, and its power, smoothed one way, in power.

    Loud traces weigh less, so that they are not smeared over quiet ones. The smoother runs twice,
    so that the rough part of a reflection falls as the fourth power of its wavenumber.
    """
    count = len(traces) - 2
    # Each trace hands the level on: reading another array would stop the loops vectorising.
    for c in range(HOP):
        traces[count + 1].level[c] = level[c]
    for j in range(count, 0, -1):
        trace, after = traces[j], traces[j + 1]
        memory = trace.memory if j < count else _ZERO
        per_step = _ONE / traces[j - 1].step if j > 1 else _ZERO
        slope = df * trace.slope
        share = trace.share
        for c in range(HOP):
            power = trace.power[c] + memory * (after.power[c] - trace.power[c])
            trace.level[c] = after.level[c]
            weight = _ONE / (power + after.level[c])
            wavenumber = _F(2 * np.pi) * (_FLAT_WAVENUMBER + (_F(c) + _HALF) * slope)
            stiffness = per_step / (wavenumber * wavenumber)
            mass, tie = share * weight, stiffness * weight
            total = mass + after.spare_real[c] * after.carry[c]
            gain = _ONE / (total + tie)
            trace.power[c], trace.mass[c], trace.tie[c] = power, mass, stiffness
            trace.gain[c], trace.carry[c], trace.spare_real[c] = gain, tie * gain, total
            trace.smooth_real[c] = mass * trace.real[c] + after.carry[c] * after.smooth_real[c]
            trace.smooth_imag[c] = mass * trace.imag[c] + after.carry[c] * after.smooth_imag[c]
    for j in range(1, count + 1):
        trace, before = traces[j], traces[j - 1]
        for c in range(HOP):
            gain, carry = trace.gain[c], trace.carry[c]
            real = gain * trace.smooth_real[c] + carry * before.smooth_real[c]
            imag = gain * trace.smooth_imag[c] + carry * before.smooth_imag[c]
            trace.smooth_real[c], trace.smooth_imag[c] = real, imag
            trace.real[c] -= real
            trace.imag[c] -= imag
    for j in range(count, 0, -1):
        trace, after = traces[j], traces[j + 1]
        for c in range(HOP):
            mass, carry = trace.mass[c], after.carry[c]
            trace.spare_real[c] = mass * trace.real[c] + carry * after.spare_real[c]
            trace.spare_imag[c] = mass * trace.imag[c] + carry * after.spare_imag[c]
    for j in range(1, count + 1):
        trace, before = traces[j], traces[j - 1]
        memory = trace.memory if j > 1 else _ZERO
        for c in range(HOP):
            gain, carry = trace.gain[c], trace.carry[c]
            real = gain * trace.spare_real[c] + carry * before.spare_real[c]
            imag = gain * trace.spare_imag[c] + carry * before.spare_imag[c]
            trace.spare_real[c], trace.spare_imag[c] = real, imag
            trace.smooth_real[c] += real
            trace.smooth_imag[c] += imag
            real, imag = trace.real[c] - real, trace.imag[c] - imag
            trace.real[c], trace.imag[c] = real, imag
            power = real * real + imag * imag + _TINY
            trace.power[c] = power + memory * (before.power[c] - power)


@kernel
def _weigh(traces: Array, level: Array, threshold: _F) -> None:
    """Fill in R, and leave the noise g H + L - R in real and imag, with its moveout back."""
    count = len(traces) - 2
    for c in range(HOP):
        traces[count + 1].level[c] = level[c]
    for j in range(count, 0, -1):
        trace, after = traces[j], traces[j + 1]
        memory, share = trace.memory if j < count else _ZERO, trace.share
        for c in range(HOP):
            rough = trace.power[c] + memory * (after.power[c] - trace.power[c])
            real, imag = trace.smooth_real[c], trace.smooth_imag[c]
            quiet = trace.level[c] = after.level[c]
            ratio = threshold * quiet / rough
            removed = _ONE / (_ONE + ratio * ratio)
            # Noise in the smooth part is bounded by the rough part, unless far above the level.
            smooth = real * real + imag * imag
            bound = rough * (_ONE + smooth / (_APEX_CONTRAST * quiet))
            noise_power = removed * (smooth if smooth < bound else bound)
            data_weight = quiet / (noise_power + _F(1e-4) * quiet)
            total = share * (data_weight + _FILL_DAMPING) + after.mass[c] * after.carry[c]
            tie = _FILL_STIFFNESS * trace.tie[c]
            gain = _ONE / (total + tie)
            trace.power[c], trace.mass[c] = rough, total
            trace.gain[c], trace.carry[c] = gain, tie * gain
            trace.spare_real[c] = share * data_weight * real + after.carry[c] * after.spare_real[c]
            trace.spare_imag[c] = share * data_weight * imag + after.carry[c] * after.spare_imag[c]
            trace.real[c] = removed * trace.real[c] + real
            trace.imag[c] = removed * trace.imag[c] + imag
    for j in range(1, count + 1):
        trace, before = traces[j], traces[j - 1]
        for c in range(HOP):
            gain, carry = trace.gain[c], trace.carry[c]
            real = gain * trace.spare_real[c] + carry * before.spare_real[c]
            imag = gain * trace.spare_imag[c] + carry * before.spare_imag[c]
            trace.spare_real[c], trace.spare_imag[c] = real, imag
            real, imag = trace.real[c] - real, trace.imag[c] - imag
            cosine, sine = trace.cosine[c], trace.sine[c]
            trace.real[c], trace.imag[c] = real * cosine + imag * sine, imag * cosine - real * sine


@kernel
def _synthesise(traces: Array, noise: Array, start: int) -> None:
    """Add this window's noise to the panel, by the inverse transform."""
    samples = noise.ravel()
    for j in range(len(noise)):
        trace, at = traces[j + 1], np.uintp(j * noise.shape[1] + start)
        for block in range(0, HOP, _UNROLLED // 2):
            for k in range(2 * HOP):
                value = _ZERO
                for c in range(_UNROLLED // 2):
                    row = np.uintp(block + c)
                    value += trace.real[row] * _BASIS_BACK[row, k]
                    value += trace.imag[row] * _BASIS_BACK[np.uintp(HOP) + row, k]
                samples[at + np.uintp(k)] += value
