"""A K-F filter in the R-T domain that designs itself, window by window.

Across radial traces, reflections are smooth and ground roll is not. In each short-time spectrum:

1. A lateral smoother, steered along reflection moveout, splits the panel into smooth and rough.
2. The reflections' level is a low quantile, over the fan, of the smooth part's power.
3. The rough part is noise where it stands above that level.
4. Aliased ground roll also reaches the smooth part. Where that stands above the level too, the
   reflections are filled in from quieter radial traces, and the difference is noise.

Kernels take (radial traces, columns), a column being one frequency of one window.
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.radialfilter.spectra import (
    averaging_matrix,
    bin_frequencies,
    windowed_basis,
)

# Windows handled at once: enough columns to vectorise, and few enough to stay in the cache.
_WINDOWS_AT_ONCE = 4
_LEVEL_SAMPLES = 24
_TINY = np.float32(1e-24)
T = dict(k0=1.5e-3, pd=1.3e-4, pv=0.4, Ls=1.5, q=0.3, c=2.0, be=1.0, L2=3.0, pr=0.3, keep=1.0, nf=2)


def model_noise(
    panel: Array,
    hop: int,
    dt: float,
    velocities: Array,
    *,
    scales: Array,
    spread: tuple[float, float],
    spacing: float,
    curvatures: Array,
    threshold: float,
) -> Array:
    """The noise in a (times, radial traces) panel of whole hops, from its windows of two hops.

    Radial trace j lies ``velocities[j] * scales[row]`` from the origin, and holds data within
    ``spread``. In window k, reflections are late by ``curvatures[k]`` times that distance squared.
    """
    basis = windowed_basis(hop, hop)
    frequencies = bin_frequencies(hop, hop, dt).astype(np.float32)
    velocities = velocities.astype(np.float32)
    low, high = np.float32(spread[0] - spacing / 2), np.float32(spread[1] + spacing / 2)
    noise = np.zeros_like(panel)
    level = np.zeros(hop, np.float32)
    for stop in range(len(curvatures), 0, -_WINDOWS_AT_ONCE):
        windows = np.arange(max(stop - _WINDOWS_AT_ONCE, 0), stop)
        # Radial traces leave the spread as time goes on, or enter it if the origin is beside it.
        ends = np.maximum(scales[[windows[0] * hop, (stop + 1) * hop - 1]], 1e-6)
        first, last = np.searchsorted(velocities, [(low / ends).min(), (high / ends).max()])
        if last - first < 2:
            continue
        live = velocities[first:last]
        spectra = np.empty((2, len(live), len(windows), hop), np.float32)
        for slot, window in enumerate(windows):
            rows = panel[window * hop : (window + 2) * hop, first:last]
            np.matmul(rows.T, basis, out=spectra[:, :, slot])

        centres = np.maximum(scales[(windows + 1) * hop], dt).astype(np.float32)
        columns = np.empty((3, len(windows), hop), np.float32)
        columns[0], columns[1], columns[2] = (
            centres[:, None],
            curvatures[windows, None],
            frequencies,
        )
        flat = spectra.reshape(2, len(live), -1)
        work = np.empty((12, *flat.shape[1:]), np.float32)
        _split(
            flat,
            work,
            live,
            columns.reshape(3, -1),
            low,
            high,
            np.float32(T["Ls"] * spacing),
            np.float32(T["k0"]),
            np.float32(T["pd"]),
            np.float32(T["pv"]),
        )

        levels = _reflection_levels(work[_SMOOTH_POWER], live, centres, low, high)
        # Reflections fade with time. Early on, quiet traces ahead of the first breaks hide that.
        for slot in reversed(range(len(windows))):
            level = levels[slot] = np.maximum(levels[slot], level * T["keep"])
        _weigh(
            flat,
            work,
            levels.ravel(),
            np.float32(threshold),
            np.float32(T["c"]),
            np.float32(T["be"]),
            np.float32(T["L2"] ** 2),
            np.float32(T["pr"]),
        )

        for slot, window in enumerate(windows):
            rows = noise[window * hop : (window + 2) * hop, first:last]
            rows += basis[0] @ spectra[0, :, slot].T + basis[1] @ spectra[1, :, slot].T
    return noise


def _reflection_levels(
    power: Array, velocities: Array, scales: Array, low: float, high: float
) -> Array:
    """(windows, frequencies): a low quantile of ``power`` over evenly spaced places."""
    starts, stops = (
        np.maximum(low / scales, velocities[0]),
        np.minimum(high / scales, velocities[-1]),
    )
    places = starts + (stops - starts) * (
        (np.arange(_LEVEL_SAMPLES)[:, None] + 0.5) / _LEVEL_SAMPLES
    )
    traces = np.minimum(np.searchsorted(velocities, places), len(velocities) - 1)
    samples = power.reshape(len(power), len(scales), -1)[traces, np.arange(len(scales))]
    averaged = samples @ averaging_matrix(samples.shape[2], T["nf"], T["nf"])
    return np.sort(averaged, axis=0)[int(T["q"] * _LEVEL_SAMPLES)]


# Planes of the work array.
_MASS, _STIFFNESS, _COSINE, _SINE, _CARRY, _GAIN, _SMOOTH, _ROUGH_POWER, _SMOOTH_POWER, _SPARE = (
    0, 1, 2, 3, 4, 5, 6, 8, 9, 10,
)  # fmt: skip


@kernel
def _split(
    spectra: Array,
    work: Array,
    velocities: Array,
    columns: Array,
    low: float,
    high: float,
    reach: float,
    k0: float,
    pd: float,
    pv: float,
) -> None:
    """Steer ``spectra`` and leave their rough part there; the rest goes to ``work``."""
    count, width = spectra.shape[1:]
    scales, curvatures, frequencies = columns[0], columns[1], columns[2]
    one, two, half = np.float32(1), np.float32(2), np.float32(0.5)
    for j in range(count):
        velocity = velocities[j]
        step = velocities[min(j + 1, count - 1)] - velocity
        share = half * (step + velocity - velocities[max(j - 1, 0)])
        per_step = one / step if step > 0 else np.float32(0)
        mass, stiffness, even = work[_MASS, j], work[_STIFFNESS, j], work[_SPARE, j]
        for c in range(width):
            place = velocity * scales[c]
            mass[c] = share * scales[c] * (one if low <= place <= high else np.float32(1e-6))
        for c in range(width):
            slope = pd + pv * two * curvatures[c] * abs(velocity) * scales[c]
            wavenumber = np.float32(2 * np.pi) * (k0 + frequencies[c] * slope)
            stiffness[c] = per_step / (scales[c] * wavenumber * wavenumber)
        for c in range(width):
            even[c] = per_step * reach * reach / scales[c]
        cosine, sine = work[_COSINE, j], work[_SINE, j]
        for c in range(width):
            place = velocity * scales[c]
            turns = frequencies[c] * curvatures[c] * place * place
            # A rational point on the unit circle: libm's sine would not vectorise.
            angle = np.float32(np.pi / 2) * (turns - np.floor(turns + half))
            tangent = angle * (one + angle * angle * np.float32(0.43))
            norm = one / (one + tangent * tangent)
            x, y = (one - tangent * tangent) * norm, two * tangent * norm
            cosine[c], sine[c] = x * x - y * y, two * x * y
    _rotate(spectra, work, one)

    _factor(work[_MASS], work[_STIFFNESS], work)
    for part in range(2):
        # Twice, so that the rough part falls off as the fourth power of wavenumber.
        _smooth(spectra[part], work[_SMOOTH + part], work)
        _add(spectra[part], work[_SMOOTH + part], -one)
        _smooth(spectra[part], work[_ROUGH_POWER], work)
        _add(spectra[part], work[_ROUGH_POWER], -one)
        _add(work[_SMOOTH + part], work[_ROUGH_POWER], one)

    _factor(work[_MASS], work[_SPARE], work)
    _power(spectra[0], spectra[1], work[_SPARE])
    _smooth(work[_SPARE], work[_ROUGH_POWER], work)
    _power(work[_SMOOTH], work[_SMOOTH + 1], work[_SPARE])
    _smooth(work[_SPARE], work[_SMOOTH_POWER], work)


@kernel
def _weigh(
    spectra: Array,
    work: Array,
    levels: Array,
    threshold: float,
    cc: float,
    be: float,
    L2: float,
    pr: float,
) -> None:
    """Turn the rough part in ``spectra`` into the noise."""
    count, width = spectra.shape[1:]
    one = np.float32(1)
    for j in range(count):
        rough, smooth = work[_ROUGH_POWER, j], work[_SMOOTH_POWER, j]
        mass, stiffness = work[_MASS, j], work[_STIFFNESS, j]
        for c in range(width):
            ratio = min(threshold * levels[c] / rough[c], np.float32(1e9))
            gain = one / (one + ratio * ratio)
            leak = gain * min(max(smooth[c] - cc * levels[c], np.float32(0)), be * rough[c])
            trust = levels[c] / (leak + np.float32(1e-4) * levels[c])
            rough[c], smooth[c] = gain, trust
        for c in range(width):
            mass[c] *= smooth[c] + pr
            smooth[c] /= smooth[c] + pr
            stiffness[c] *= L2
    _factor(work[_MASS], work[_STIFFNESS], work)
    gains, kept = work[_ROUGH_POWER].ravel(), work[_SMOOTH_POWER].ravel()
    for part in range(2):
        noise, smooth_part = spectra[part].ravel(), work[_SMOOTH + part].ravel()
        for k in range(len(noise)):
            noise[k] = gains[k] * noise[k] + smooth_part[k]
            smooth_part[k] *= kept[k]
        _smooth(work[_SMOOTH + part], work[_SPARE], work)
        _add(spectra[part], work[_SPARE], -one)
    _rotate(spectra, work, -one)


@kernel
def _factor(mass: Array, stiffness: Array, work: Array) -> None:
    """Prepare to minimise sum(mass |s - d|^2 + stiffness |s[j + 1] - s[j]|^2) in each column."""
    held = np.zeros(mass.shape[1], np.float32)
    for j in range(len(mass)):
        own, tie, carry, gain = mass[j], stiffness[j], work[_CARRY, j], work[_GAIN, j]
        for c in range(len(held)):
            total = own[c] + held[c]
            gain[c] = np.float32(1) / (total + tie[c])
            carry[c] = tie[c] * gain[c]
            held[c] = total * carry[c]


@kernel
def _smooth(values: Array, result: Array, work: Array) -> None:
    held = np.zeros(values.shape[1], np.float32)
    for j in range(len(values)):
        value, out = values[j], result[j]
        mass, carry, gain = work[_MASS, j], work[_CARRY, j], work[_GAIN, j]
        for c in range(len(held)):
            total = mass[c] * value[c] + held[c]
            out[c], held[c] = total * gain[c], total * carry[c]
    for j in range(len(values) - 1, -1, -1):
        out, carry = result[j], work[_CARRY, j]
        for c in range(len(held)):
            held[c] = out[c] = out[c] + carry[c] * held[c]


@kernel
def _add(target: Array, values: Array, sign: float) -> None:
    flat, other = target.ravel(), values.ravel()
    for k in range(len(flat)):
        flat[k] += sign * other[k]


@kernel
def _power(real: Array, imaginary: Array, result: Array) -> None:
    x, y, out = real.ravel(), imaginary.ravel(), result.ravel()
    for k in range(len(out)):
        out[k] = x[k] * x[k] + y[k] * y[k] + _TINY


@kernel
def _rotate(spectra: Array, work: Array, sign: float) -> None:
    real, imaginary = spectra[0].ravel(), spectra[1].ravel()
    cosine, sine = work[_COSINE].ravel(), work[_SINE].ravel()
    for k in range(len(real)):
        x, y, turn = real[k], imaginary[k], sign * sine[k]
        real[k], imaginary[k] = x * cosine[k] - y * turn, x * turn + y * cosine[k]
