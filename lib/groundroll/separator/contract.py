"""A method with its parameters, applied to one gather under the separator contract."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from groundroll.analysis.bad_traces import BadTraces
from groundroll.analysis.scale import time_scale
from groundroll.errors import DataError, ParameterError, warn
from groundroll.gather import Array, Gather
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.options import Options, Parameter, parameters_of, unknown_name
from groundroll.separator import conditioning
from groundroll.separator.arrange import (
    HORIZONTAL_NAMES,
    pieces,
    with_horizontals,
    with_shared_scale,
)
from groundroll.separator.method import Context, Method, Panel, Separation, resolve
from groundroll.separator.options import CommonOptions
from groundroll.separator.scaling import scale_and_faults, scale_estimates, with_scale

Pinned = Callable[[int, int], Mapping[str, Any]]
"""Pinned option values of one gather, in the user's unit, by line and component."""

# m/s. A number outside these is a slowness, or in another unit.
_PLAUSIBLE_NMO = (20.0, 20_000.0)
_SLOWEST_CONE = 10.0


@dataclass(frozen=True)
class Findings:
    """What a method reported of one receiver line and component, or of one whole shot."""

    line: int
    component: int
    estimates: Mapping[str, Any]
    """In the user's unit of length."""
    attachments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    """A separated gather, in the input's trace order. Signal plus noise is the input."""

    signal: Array
    noise: Array
    panels: Mapping[str, Array]
    findings: tuple[Findings, ...]

    @property
    def estimates(self) -> Mapping[str, Any]:
        """The estimates of the first, or only, receiver line."""
        return self.findings[0].estimates if self.findings else {}


@dataclass(frozen=True)
class Separator:
    """A method with its parameters. Calling it separates one gather, a piece at a time."""

    method: Method
    values: Mapping[str, Any] = field(default_factory=dict)
    """The method's and the common options that were given, with lengths in the user's unit."""
    metres_per_unit: float = 1.0

    def __post_init__(self) -> None:
        for name in self.values.keys() - self.parameters.keys():
            raise ParameterError(unknown_name(name, self.parameters))
        self._options({})

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return {**parameters_of(self.method.options), **parameters_of(CommonOptions)}

    @property
    def is_warm(self) -> bool:
        """Whether a gather's result depends on those before it, through ``context.state``."""
        name = self.method.warm_option
        return bool(name and getattr(self._options({})[0], name))

    @property
    def is_threaded(self) -> bool:
        threaded = self.method.threaded
        return threaded(self._options({})[0]) if callable(threaded) else threaded

    @property
    def takes_whole_shot(self) -> bool:
        whole = self.method.whole_shot
        return whole(self._given[0]) if callable(whole) else whole

    def __call__(
        self, gather: Gather, context: Context | None = None, pinned: Pinned | None = None
    ) -> Result:
        context = context or Context()
        require_finite(gather)
        shape = gather.samples.shape
        signal, noise = np.empty(shape, np.float32), np.empty(shape, np.float32)
        is_untouched = np.ones(gather.ntraces, bool)
        wanted = [item for item in self.method.outputs if item.name in context.wanted]
        panels = {
            item.name: np.zeros(shape, np.float32) for item in wanted if isinstance(item, Panel)
        }
        findings = []
        all_pieces = with_shared_scale(gather, list(pieces(gather, self.takes_whole_shot)))
        for piece in all_pieces:
            if not self._can_separate(piece.gather):
                continue
            if self.method.uses_horizontals:
                piece = with_horizontals(piece, all_pieces)
            options, common = self._options(pinned(piece.line, piece.component) if pinned else {})
            context_here = replace(
                context, seed=common.seed, line=piece.line, component=piece.component
            )
            with _one_blas_thread(self.method.function):
                found, edited = self._separate(
                    with_velocity(piece.gather, common), options, common, context_here
                )
            # From the edited samples, or a huge spike would round away what lay under it.
            kept, removed = edited - found.noise, found.noise
            if edited is not piece.gather.samples:
                removed = removed + (piece.gather.samples - edited)
            if piece.gather.samples is gather.samples:
                signal, noise = (np.ascontiguousarray(part, np.float32) for part in (kept, removed))
            else:
                signal[piece.traces], noise[piece.traces] = kept, removed
            is_untouched[piece.traces] = False
            for name in panels.keys() & found.panels.keys():
                panels[name][piece.traces] = found.panels[name]
            attachments = {k: v for k, v in found.attachments.items() if k in context.wanted}
            estimates = self._in_user_unit(found.estimates)
            findings.append(Findings(piece.line, piece.component, estimates, attachments))
        signal[is_untouched], noise[is_untouched] = gather.samples[is_untouched], 0
        return Result(signal, noise, panels, tuple(findings))

    def _options(self, pinned: Mapping[str, Any]) -> tuple[Options, CommonOptions]:
        """Return the method's options and the common ones. Given values override pinned ones."""
        return self._with_pinned(pinned) if pinned else self._given

    @cached_property
    def _given(self) -> tuple[Options, CommonOptions]:
        return self._with_pinned({})

    def _with_pinned(self, pinned: Mapping[str, Any]) -> tuple[Options, CommonOptions]:
        if "vnmo" in self.values:
            pinned = {name: value for name, value in pinned.items() if name != "tnmo"}
        values = {**pinned, **self.values}
        return (
            self.method.options.from_values(values, self.metres_per_unit),
            CommonOptions.from_values(values, self.metres_per_unit),
        )

    def _can_separate(self, gather: Gather) -> bool:
        live = int(gather.live.sum())
        if live == 0:
            return False
        if live < self.method.fewest_traces:
            warn(
                f"a gather or line with under {self.method.fewest_traces} live traces passes "
                "unchanged; if there are many, check key= and linekey="
            )
            return False
        if self.method.needs_offsets and not gather.offsets.any():
            raise DataError(NO_OFFSETS)
        if self.method.needs_offsets and live > 2 and not np.ptp(gather.offsets):
            warn("all traces of a gather or line have one offset, so no moveout can be seen")
        return True

    def _separate(
        self, gather: Gather, options: Options, common: CommonOptions, context: Context
    ) -> tuple[Separation, Array]:
        """Run the method on one piece; return its separation, and the samples to subtract from."""
        _require_cone_and_band(gather, common)
        is_gated = conditioning.is_gated(gather, common)
        spares = (
            self.method.spares_first_arrivals(options) if common.spare is None else common.spare
        )
        # A plain filter's gates are the same at every scale, and so is a filter that is fixed.
        is_plain = not spares and common.spare is None
        is_fixed = is_plain and not self.method.needs_scale(options)
        if common.edit:
            bad = scale_and_faults(gather, common, roughly=is_fixed)
        else:
            bad = BadTraces.none(gather if is_fixed else with_scale(gather, common))
        gather = bad.gather
        taper = conditioning.GATE_TAPER * (1 if is_plain else time_scale(gather))
        if bad.has_edits and bad.mended.live.sum() < self.method.fewest_traces:
            return Separation(np.zeros_like(gather.samples)), gather.samples
        prepare = _Preparation(bad, common)
        amplitudes = {
            item.name
            for item in (*self.method.inputs, *self.method.outputs)
            if isinstance(item, Panel) and item.is_amplitude
        }
        prepared = replace(
            gather,
            samples=prepare.apply(bad.edited),
            companions={
                name: prepare.apply_to_other_sensor(values)
                if name in HORIZONTAL_NAMES.values()
                else prepare.apply(values, name in amplitudes)
                for name, values in gather.companions.items()
            },
        )
        function = resolve(self.method.function)
        context = replace(context, as_input=prepare.undo, bad_traces=bad)
        found: Separation = function(prepared, options, context)
        removes_edits = found.edits and not is_gated
        # Noise is kept out of muted samples. A muted burst is one, unless the method fills it.
        fills_bursts = removes_edits and self.method.fills_bursts
        with_mutes = gather if fills_bursts else bad.mended
        noise = prepare.undo(found.noise)
        behind = None
        if spares:  # It loads Numba, which the plain filters start without.
            from groundroll.separator.first_arrivals import behind_first_arrivals

            behind = behind_first_arrivals(gather.with_samples(bad.edited), noise)
            noise *= behind
        whole, noise = noise, self._confined(noise, with_mutes, common, taper)
        if not np.isfinite(noise).all():
            raise DataError(
                f"sf{self.method.name} gave a sample that is not finite; try other parameters or "
                "another method, and please report it"
            )
        panels = {
            name: prepare.undo(values, name in amplitudes)
            for name, values in found.panels.items()
            if name in context.wanted
        }
        for name in amplitudes & panels.keys():
            part = panels[name] if behind is None else panels[name] * behind
            panels[name] = self._confined(part, with_mutes, common, taper)
        if "confidence" in panels and noise is not whole:
            parts = bad.edited - whole, (whole - noise) * with_mutes.recorded
            panels["confidence"] *= conditioning.share_of_first(*parts, round(taper / gather.dt))
        samples = bad.edited if removes_edits else gather.samples
        estimates = {**found.estimates, **({} if is_fixed else scale_estimates(gather))}
        return replace(found, noise=noise, estimates=estimates, panels=panels), samples

    def _confined(self, noise: Array, gather: Gather, common: CommonOptions, taper: float) -> Array:
        """Keep the noise within the user's band, cone, gates and mask, and out of the mutes."""
        if common.fmax or common.fmin:
            scale = power_of_two(noise)
            noise = (
                conditioning.within_band(noise / scale, gather.dt, common.fmax, common.fmin) * scale
            )
        if common.vmin or common.vmax:
            noise = noise * conditioning.cone_weights(gather, common.vmin, common.vmax, taper)
        if common.tmin is not None or common.tmax is not None or common.polyx:
            noise = noise * conditioning.gate_weights(gather, common, taper)
        if (mask := gather.companions.get("mask")) is not None:
            noise = noise * (mask > 0 if self.method.uses_mask else mask)
        if not gather.recorded.all():
            noise = noise.copy()
            noise[~gather.recorded] = 0
        return noise

    def _in_user_unit(self, estimates: Mapping[str, Any]) -> dict[str, Any]:
        parameters = self.parameters
        plain = {name: _plain(value) for name, value in estimates.items() if value is not None}
        return {
            name: parameters[name].rescaled(value, 1 / self.metres_per_unit)
            if name in parameters
            else _reported(name, value, self.metres_per_unit)
            for name, value in plain.items()
        }


class _Preparation:
    """Statics, gains and a power-of-two scale, and their removal."""

    def __init__(self, bad: BadTraces, common: CommonOptions) -> None:
        gather = bad.mended
        self._dt = gather.dt
        self._delays = None
        if common.statics and gather.statics is None:
            raise ParameterError("statics=y needs trace headers; give tfile=")
        if common.statics and gather.statics is not None and gather.statics.any():
            self._delays = common.staticsign * gather.statics
        elif common.statics:
            warn("statics=y changes nothing where sstat + gstat is 0, or already applied (tstat)")
        self._gain: Any = 1 / power_of_two(gather.samples)
        if common.agc:
            gain = conditioning.agc_gain(gather, common.agc)
            self._gain = gain / power_of_two(gather.samples * gain)
        if (bad.gains != 1).any():
            self._gain = self._gain / bad.gains[:, None].astype(float)

    def apply(self, values: Array, is_amplitude: bool = True) -> Array:
        if is_amplitude:
            values = values * self._gain
        if self._delays is not None:
            values = self._shifted(values, self._delays, is_amplitude)
        return values.astype(np.float32, copy=False)

    def apply_to_other_sensor(self, values: Array) -> Array:
        """Prepare another sensor's samples, which have their own unit, so only shape matters."""
        gained = values * (self._gain / np.abs(self._gain).max())
        gained = gained / power_of_two(gained)
        if self._delays is not None:
            gained = self._shifted(gained, self._delays, is_amplitude=True)
        return np.asarray(gained, np.float32)

    def undo(self, values: Array, is_amplitude: bool = True) -> Array:
        if self._delays is not None:
            values = self._shifted(values, -self._delays, is_amplitude)
        return (values / self._gain if is_amplitude else values).astype(np.float32, copy=False)

    def _shifted(self, values: Array, delays: Array, is_amplitude: bool) -> Array:
        # Zeros move with their trace, so that a method still sees mutes and a mask's outside.
        sources = np.arange(values.shape[1]) - np.rint(delays / self._dt).astype(int)[:, None]
        nearest = np.take_along_axis(values, np.clip(sources, 0, values.shape[1] - 1), axis=1)
        if not is_amplitude:
            return nearest
        recorded = Gather(nearest, self._dt, delays).recorded
        return conditioning.delayed(values, self._dt, delays) * recorded


def _require_cone_and_band(gather: Gather, common: CommonOptions) -> None:
    """Refuse an impossible cone or band before the method runs, which may take minutes."""
    for name, frequency in (("fmin", common.fmin), ("fmax", common.fmax)):
        if frequency and frequency >= gather.nyquist:
            raise ParameterError(
                f"{name}={frequency:g} is not below Nyquist, {gather.nyquist:g} Hz; lower it"
            )
    if common.polyx and not gather.offsets.any():
        raise DataError(NO_OFFSETS)
    for name, velocity in (("vmin", common.vmin), ("vmax", common.vmax)):
        if velocity and velocity < _SLOWEST_CONE:
            raise ParameterError(
                f"{name}= is {velocity:g} m/s, which is implausible; give a velocity, not a "
                "slowness, in the offset's unit per second"
            )
        if velocity and not gather.offsets.any():
            raise DataError(NO_OFFSETS)


def power_of_two(samples: Array) -> float:
    """Return the power of two just above the peak: dividing by it is exact, and squares fit."""
    peak = max(float(samples.max()), -float(samples.min()))
    return math.ldexp(1.0, min(max(math.frexp(peak)[1], -126), 126))


def require_finite(gather: Gather) -> None:
    """Refuse NaN or infinite samples, naming the first, and a mask outside 0 to 1."""
    samples = gather.without_auxiliaries().samples
    for name, values in {"sample": samples, **gather.companions}.items():
        if not np.isfinite(values).all():
            trace, sample = np.argwhere(~np.isfinite(values))[0]
            what = "sample" if name == "sample" else f"{name}= sample"
            raise DataError(
                f"trace {trace + 1} has a NaN or infinite {what} at {gather.times[sample]:g} s; "
                "zero or mend that trace"
            )
    mask = gather.companions.get("mask")
    if mask is not None and not _are_shares(mask):
        raise DataError(f"mask= runs from {mask.min():g} to {mask.max():g}; scale it to 0 to 1")


def require_confidence(values: Array, path: str) -> None:
    """Refuse a file that is given as sfgroundroll's confidence, and cannot be."""
    if not _are_shares(values):
        raise ParameterError(
            f"{path} does not run from 0 to 1; give the file that sfgroundroll's confidence= wrote"
        )


def _are_shares(values: Array) -> bool:
    """Say whether they run from 0 to 1, within what a file's format may have rounded."""
    return bool(-1e-3 <= values.min() <= values.max() <= 1 + 1e-3)


def with_velocity(gather: Gather, common: CommonOptions) -> Gather:
    """Give the gather the velocity of vnmo= and tnmo=, unless it has its own; and check it."""
    conditioning.require_seconds(gather, common)
    if gather.velocity is None and common.vnmo:
        gather = replace(gather, velocity=np.interp(gather.times, common.tnmo or [0], common.vnmo))
    if gather.velocity is not None:
        low, high = gather.velocity.min(), gather.velocity.max()
        if not _PLAUSIBLE_NMO[0] <= low <= high <= _PLAUSIBLE_NMO[1]:
            raise ParameterError(
                f"NMO velocity runs from {low:g} to {high:g} m/s, which is implausible; give "
                "velocities, not slownesses, in the offset's unit per second"
            )
    return gather


def _one_blas_thread(function: str) -> AbstractContextManager[Any]:
    pools = _blas_pools(function)
    is_single = all(pool.num_threads == 1 for pool in pools.lib_controllers)
    return nullcontext() if is_single else pools.limit(limits=1)


@cache
def _blas_pools(function: str) -> ThreadpoolController:
    """Find the loaded BLAS libraries. That is slow, so it is done once, after a method's import."""
    resolve(function)
    return ThreadpoolController().select(user_api="blas")


def _reported(name: str, value: Any, metres_per_unit: float) -> Any:
    """Convert an estimate that is no option to the user's unit, if it is a velocity or a length."""
    if name[0] not in "vx" or isinstance(value, str | bool) or metres_per_unit == 1:
        return value
    return _plain(
        np.vectorize(lambda x: float(f"{x:.6g}"), [float])(np.divide(value, metres_per_unit))
    )


def _plain(value: Any) -> Any:
    """Turn NumPy's values into Python's numbers and tuples."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value
