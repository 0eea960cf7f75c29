"""The method: a mask, then the low-rank solve inside it."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.analysis import onsets
from groundroll.analysis.cone import measure_ground_roll, rounded
from groundroll.analysis.excess import Excess
from groundroll.analysis.scale import in_standard_units
from groundroll.analysis.statics import align
from groundroll.analysis.velocity import nmo_velocity
from groundroll.errors import ParameterError
from groundroll.gather import Array, Gather, Scale
from groundroll.masks.example import paired
from groundroll.masks.finder import mask_line
from groundroll.methods.confinement import below
from groundroll.methods.lvmlra import LvmlraOptions
from groundroll.methods.lvmlra.admm import RankPenalty, solve
from groundroll.methods.lvmlra.hankel import FlattenedEmbedding, HankelEmbedding
from groundroll.methods.lvmlra.levels import OUTLIER, reflection_level, top_frequency
from groundroll.methods.strands import strand_count
from groundroll.methods.vetting import vetted
from groundroll.operators.bandpass import Response, apply_response
from groundroll.operators.gaussian import smooth
from groundroll.operators.resample import LowBand
from groundroll.separator.method import Context, Separation

# Reflections keep their character across the spread, and bridge the mask by it. Ground roll
# changes within a few traces. These are rows, columns and the stride between columns.
_SIGNAL_MATRIX, _NOISE_MATRIX = (12, 64, 2), (5, 6, 1)
# The shares of H H* that come from each neighbouring window, frequency and patch.
_SIGNAL_SHARING, _NOISE_SHARING = (0.25, 0.25, 0.1), (0.0, 0.0, 0.2)
_DRIFT = 2.0  # Standard Hz: far below any reflection.
# The reflections' spectrum is this quantile over time, and at least this share of its peak power.
_QUIET_FRAMES, _FLANK_FLOOR = 0.3, 0.02
_NEARBY = (2.5, 3.0)  # Traces and samples over which a reflection is told by its semblance.
_PLAIN_SEMBLANCE = (0.4, 0.6)
_TOO_LOUD = (12.0, 24.0)  # Times the reflections' power.
_SKIRT = 0.1  # Where the mask is fainter, vetting fades out with it.
_PERIODS_PER_WINDOW = 8
_NYQUIST_OVER_FTOP = 1.25  # Of the decimated data; removal fades out between the two.
# Events within this many cycles a trace of flat are always cheap as signal.
_FLAT_WAVENUMBER = 0.01
# Without NMO, a VSP's rank is below the first. A poor land record's is high, and much the same
# after NMO, so it goes without only if that lowers its rank to the second share.
_PLANE_WAVE_RANK, _CLEARLY_LOWER = 2.0, 0.8


def separate(gather: Gather, options: LvmlraOptions, context: Context) -> Separation:
    if options.ftop and options.ftop > gather.nyquist:
        raise ParameterError(
            f"ftop={options.ftop:g} is above Nyquist, {gather.nyquist:g} Hz; lower it"
        )
    example = paired(context.loaded.get("example"), context.loaded.get("examplemask"))
    estimates: dict[str, Any] = {}
    if (mask := gather.companions.get("mask")) is None:
        # AGC would hide the ground roll's strength, which is half the evidence.
        ungained = gather.with_samples(context.as_input(gather.samples))
        mask, estimates = mask_line(ungained, options, example, context.threads)
    elif example or options.prompts:
        prompt = "example" if example else options.prompts[0]
        raise ParameterError(f"mask= leaves nothing for {prompt}= to find; drop one of them")
    mask = np.clip(mask, 0, 1).astype(np.float32)
    noise = np.zeros_like(gather.samples)
    if (mask * gather.recorded).any():
        _, excess, cone = measure_ground_roll(gather)
        noise = mask * _ground_roll(gather, excess, mask, options, context, estimates)
        if options.vet:
            noise += np.minimum(mask / _SKIRT, 1) * (vetted(noise, gather, excess, cone) - noise)
    return Separation(noise, estimates, {"maskout": mask})


def _ground_roll(
    gather: Gather,
    excess: Excess,
    mask: Array,
    options: LvmlraOptions,
    context: Context,
    estimates: dict[str, Any],
) -> Array:
    """Return G, before the mask confines it. Only its band is solved for, on decimated data."""
    as_measured, scale = gather, excess.measured
    gather = replace(gather, scale=scale)
    standard = in_standard_units(gather)
    clear = (1 - mask) ** 4  # Near 1 only well outside the mask.
    usable = gather.recorded & onsets.has_begun(gather, gather.times)
    # Gained first, or the filter would spread the strong early samples over the weak late ones.
    level = reflection_level(gather.samples, clear, usable, standard.dt)
    level = np.minimum(level, np.sqrt(excess.most_power(gather, np.ones_like)))
    gained = standard.with_samples(gather.samples / level)
    top = options.ftop or rounded(
        top_frequency(gained, mask * gather.recorded, clear * usable) / scale.time
    )
    band = LowBand(gather, _NYQUIST_OVER_FTOP * top)
    data = band.down(gained.samples)
    # Drift is flat across the traces, and would pass for a reflection.
    drift = apply_response(data, band.dt / scale.time, below(_DRIFT))
    flank = _low_flank(excess)
    data = apply_response(data - drift, band.dt, lambda f: 1 / flank(f))
    mask, clear, usable, recorded = map(band.pick, (mask, clear, usable, gather.recorded))
    in_band = reflection_level(data, clear, usable, band.dt / scale.time)
    most = excess.most_power(gather, lambda f: (f < band.frequencies[-1]) / flank(f))
    in_band = np.minimum(in_band, band.pick(np.sqrt(most) / level))
    data /= in_band
    # A user may mask one flank of a cone. The signal must not learn from the other.
    ignored = (mask == 0) & (smooth(data**2, 1, 2 / (top * band.dt)) > OUTLIER)
    data, recorded = np.where(ignored, 0, data), recorded & ~ignored

    frame = (data.shape, band.dt, options.window or _PERIODS_PER_WINDOW / top)
    # Should the mask cover everything, the data inside it decide.
    outside = (clear + 1e-3) * data
    hankel = HankelEmbedding(*frame, *_SIGNAL_MATRIX)
    positions = _moveout(as_measured, scale, band, hankel, outside, options.flatten, estimates)
    # Without NMO, as in a VSP, the signal is steep too, and needs its closest neighbours.
    if (strands := 1 if positions is None else strand_count(gather)) > 1:
        hankel = HankelEmbedding(*frame, *_SIGNAL_MATRIX, strands)
    lags = np.arange(hankel.rows)
    signal = RankPenalty(
        hankel if positions is None else FlattenedEmbedding(hankel, positions),
        options.lambdas,
        _SIGNAL_SHARING,
        expected=np.sinc(2 * _FLAT_WAVENUMBER * (lags[:, None] - lags)).astype(np.float32),
    )
    noise = RankPenalty(
        HankelEmbedding(*frame, *_NOISE_MATRIX, strands), options.lambdag, _NOISE_SHARING
    )
    start = clear * data
    if isinstance(signal.embedding, FlattenedEmbedding):
        start += (1 - clear) * _plain_reflections(data, signal.embedding, strands)
    solution = solve(
        data, mask, recorded, start, (signal, noise), options.tol, options.niter, context.progress
    )
    estimates |= {
        "ftop": top,
        "iterations": solution.iterations,
        "residual": float(f"{solution.residual:.2g}"),
    }
    return level * band.up(drift + apply_response(in_band * solution.noise, band.dt, flank))


def _plain_reflections(data: Array, embedding: FlattenedEmbedding, strands: int) -> Array:
    """Return the events that are plainly flat, and not too loud to be reflections.

    The signal starts with them. One that lies wholly inside the mask would otherwise be learnt as
    ground roll first.
    """
    flat = embedding.flatten(data)
    mean = smooth(flat, traces := strands * _NEARBY[0])
    shared, whole = (smooth(values**2, traces, _NEARBY[1]) for values in (mean, flat))
    is_flat = np.interp(shared / (whole + 1e-9), _PLAIN_SEMBLANCE, (0, 1))
    return embedding.unflatten((is_flat * np.interp(whole, _TOO_LOUD, (1, 0)) * mean).astype("f4"))


def _low_flank(excess: Excess) -> Response:
    """Return the reflections' amplitude spectrum up to its peak, and 1 above.

    Once it is divided out, flat noise far below their band is no longer as cheap as they are.
    """
    level = excess.level[excess.times <= excess.horizon]
    shape = smooth(np.quantile(level / level.sum(axis=1, keepdims=True), _QUIET_FRAMES, axis=0), 1)
    flank = np.sqrt(np.maximum.accumulate(shape / shape.max()) + _FLANK_FLOOR)
    return lambda frequencies: np.interp(frequencies * excess.scale.time, excess.frequencies, flank)


def _moveout(
    gather: Gather,
    scale: Scale,
    band: LowBand,
    embedding: HankelEmbedding,
    outside: Array,
    choice: str,
    estimates: dict[str, Any],
) -> Array | None:
    """Return the samples along NMO, for ``FlattenedEmbedding``; None if rank is lower without."""
    if choice == "none":
        return None
    velocity, picked = nmo_velocity(gather)
    alignment = align(in_standard_units(replace(gather, scale=scale)), velocity / scale.speed)
    times = scale.time * alignment.traveltimes(band.times / scale.time)
    positions = (times - band.times[0]) / band.dt
    if choice == "auto" and gather.velocity is None:
        flattened = FlattenedEmbedding(embedding, positions)
        without, after = (_effective_rank(each.forward(outside)) for each in (embedding, flattened))
        if without < after * (1 if without < _PLANE_WAVE_RANK else _CLEARLY_LOWER):
            estimates["flatten"] = "none"
            return None
    estimates |= {"flatten": "nmo", **picked}
    return np.asarray(positions)


def _effective_rank(matrices: Array) -> float:
    """Return (sum of s^2)^2 / (sum of s^4) over singular values s, averaged by amplitude."""
    gram = (matrices @ matrices.conj().swapaxes(-1, -2)).astype(np.complex128)
    power = np.einsum("...ii", gram).real
    ranks = power**2 / ((np.abs(gram) ** 2).sum(axis=(-1, -2)) + 1e-60)
    return float(np.average(ranks, weights=np.sqrt(power) + 1e-30))
