"""Velocity and dispersion picking over a stream of gathers."""

import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from groundroll.analysis.curves import Curve, pick_curves
from groundroll.analysis.dispersion import (
    MOST_MODES,
    GroundRoll,
    highest_frequency,
    pick_ground_roll,
)
from groundroll.analysis.scale import scale_of
from groundroll.analysis.velocity import FASTEST, VelocityPick, pick_velocity_widely
from groundroll.cli.call import Call
from groundroll.cli.commands.blocks.options import VelpickOptions
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import DataError, ParameterError, warn
from groundroll.formats.editable import table_name
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import RsfWriter
from groundroll.formats.tables.dispersion import DispersionTable
from groundroll.formats.tables.estimates import Row, cell, write_estimates
from groundroll.formats.units import length_name
from groundroll.gather import STANDARD, Array, Gather, Scale
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.methods.confinement import require_velocities
from groundroll.options import parameters_of
from groundroll.pool import map_in_order
from groundroll.progress import Progress
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces
from groundroll.separator.contract import require_finite
from groundroll.separator.options import CommonOptions
from groundroll.separator.scaling import scale_and_faults, scale_estimates

_SLOWEST_SHOWN, _FASTEST_PHASE = 300.0, 2000.0  # m/s, in standard units.


@dataclass(frozen=True)
class _Picked:
    row: Row
    ntraces: int
    outputs: Mapping[str, Array]
    curves: list[Curve]


@dataclass(frozen=True)
class _Picker:
    """Picks one gather, and lays the results on axes that are the same for all."""

    options: VelpickOptions
    metres_per_unit: float
    scale: Scale
    """The first gather's, which sets the axes."""
    dt: float

    @property
    def frequencies(self) -> Array:
        return np.linspace(0, highest_frequency(self.scale, self.dt), 121)

    @property
    def nmo_velocities(self) -> Array:
        vslow, speed = self.options.vslow, self.scale.speed
        fastest = self.options.vfast or max(FASTEST * speed, 2 * (vslow or 0))
        return np.linspace(vslow or min(_SLOWEST_SHOWN * speed, fastest / 2), fastest, 269)

    @property
    def phase_velocities(self) -> Array:
        return (self.options.vphase or _FASTEST_PHASE * self.scale.speed) * np.linspace(
            0.025, 1, 391
        )

    def __call__(self, item: Shot) -> _Picked:
        gather, component = _first_component(item, self.options)
        pick = pick_velocity_widely(gather, self.options.vslow, self.options.vfast)
        if not pick.reflections:
            warn("a gather shows no reflection, so it gets a usual velocity; see semblance=")
        wants_roll = self.options.dispersion or self.options.curves or self.options.estimates
        roll = pick_ground_roll(gather) if wants_roll or self.options.verb else GroundRoll()

        outputs = {"velocity": pick.at(gather.times) / self.metres_per_unit}
        if self.options.semblance:
            outputs["semblance"] = self._semblance(pick, gather.times)
        if self.options.dispersion:
            outputs["dispersion"] = self._dispersion(roll)
        if self.options.curves:
            outputs["curves"] = self._curves(roll)
        estimates = self._estimates(pick, roll) | scale_estimates(gather)
        estimates["vscale"] /= self.metres_per_unit
        curves = pick_curves(gather, item.placement.source, component) if self.options.modes else []
        row = Row(item.name, 1, component, estimates)
        return _Picked(row, item.gather.ntraces, outputs, curves)

    def _estimates(self, pick: VelocityPick, roll: GroundRoll) -> dict[str, Any]:
        metres = self.metres_per_unit
        found: dict[str, Any] = {
            "tnmo": pick.tnmo,
            "vnmo": tuple(velocity / metres for velocity in pick.vnmo),
            "reflections": pick.reflections,
            "ground_roll": "found" if roll.found else "none",
        }
        if roll.found:
            found["phase"] = tuple(float(f"{v / metres:.3g}") for v in roll.velocities)
            found["vmin"], found["vmax"] = (
                float(f"{v / metres:.3g}") for v in (roll.vmin, roll.vmax)
            )
            found |= {"fmin": roll.fmin, "fpeak": roll.fpeak, "fmax": roll.fmax}
        return found

    def _semblance(self, pick: VelocityPick, times: Array) -> Array:
        if (scan := pick.scan) is None:
            return np.zeros((len(self.nmo_velocities), len(times)))
        return _resampled(
            scan.semblance, (scan.velocities, scan.times), (self.nmo_velocities, times)
        )

    def _dispersion(self, roll: GroundRoll) -> Array:
        wanted = (self.phase_velocities, self.frequencies)
        if (image := roll.image) is None:
            return np.zeros([len(axis) for axis in wanted])
        return _resampled(image.coherence, (image.velocities, image.frequencies), wanted)

    def _curves(self, roll: GroundRoll) -> Array:
        curves = np.zeros((MOST_MODES, len(self.frequencies)))
        for curve, mode in zip(curves, roll.modes, strict=False):
            curve[:] = np.interp(self.frequencies, mode.frequencies, mode.velocities, 0, 0)
        return curves / self.metres_per_unit


def _first_component(item: Shot, options: VelpickOptions) -> tuple[Gather, int]:
    """The traces to pick: mended, in order and with their scale. And their component."""
    try:
        require_finite(item.gather)
        if item.gather.live.sum() > 1 and not item.gather.offsets.any():
            raise DataError(NO_OFFSETS)
    except DataError as error:
        raise DataError(f"gather {item.name}: {error}") from None
    first = next(pieces(item.gather, whole_shot=True), None)
    gather = first.gather if first else item.gather.without_auxiliaries()
    return scale_and_faults(gather, options).mended, first.component if first else 1


def _scale_shown(item: Shot, options: VelpickOptions) -> Scale:
    """The gather's scale, made faster where its reflections would not fit on the axes."""
    gather = _first_component(item, options)[0]
    scale, pick = scale_of(gather), pick_velocity_widely(gather, options.vslow, options.vfast)
    return Scale(scale.period, max(scale.velocity, float(f"{min(pick.vnmo):.2g}")))


def _resampled(panel: Array, axes: tuple[Array, Array], wanted: tuple[Array, Array]) -> Array:
    for old, new in zip(axes, wanted, strict=True):
        panel = np.array([np.interp(new, old, column, 0, 0) for column in panel.T])
    return panel


def run(call: Call, options: VelpickOptions, geometry: GeometryOptions) -> None:
    if geometry.velocity:
        raise ParameterError("the picked velocity goes to standard output; drop velocity=")
    stream = GatherStream(call, geometry)
    options = VelpickOptions.from_values(call.values, stream.metres_per_unit)
    require_velocities(vslow=options.vslow, vfast=options.vfast, vphase=options.vphase)
    shots = iter(stream)
    first = list(islice(shots, 1))
    has_panels = options.semblance or options.dispersion or options.curves
    scale = _scale_shown(first[0], options) if first and has_panels else STANDARD
    picker = _Picker(options, stream.metres_per_unit, scale, stream.dt)
    table = (
        call.side_file(table_name(options.estimates, call.claims)) if options.estimates else None
    )
    modes_path = call.side_file(options.modes) if options.modes else None
    shapes = _axes(picker, stream)

    rows = []
    with ExitStack() as stack:
        # Header keys may cut the gathers; their number, which the outputs state, then comes last.
        is_counted = stream.ngathers is not None or call.dryrun
        writers = _open(call, stream, shapes, stream.ngathers or 1) if is_counted else {}
        spools = {
            name: stack.enter_context(tempfile.TemporaryFile()) for name in shapes if not writers
        }
        modes = modes_path and DispersionTable(modes_path, stream.metres_per_unit)
        if modes:
            stack.callback(modes.close)
        progress = stack.enter_context(closing(Progress(call.program, stream.ntraces)))
        for picked in map_in_order(picker, chain(first, shots), options.jobs):
            for name, values in picked.outputs.items():
                if writers:
                    writers[name].write(values)
                else:
                    spools[name].write(values.astype(np.float32).tobytes())
            rows.append(picked.row)
            if modes:
                modes.add(picked.row.gather, 1, picked.curves)
            if options.verb:
                pairs = " ".join(f"{key}={cell(value)}" for key, value in picked.row.values.items())
                call.say(f"gather {picked.row.gather}: {pairs}")
            progress.advance(picked.ntraces)
        writers = writers or _open(call, stream, shapes, len(rows))
        for name, spool in spools.items():
            spool.seek(0)
            while chunk := spool.read(2**22):
                writers[name].write(np.frombuffer(chunk, np.float32))
    if table:
        common = parameters_of(CommonOptions)
        write_estimates(
            table,
            rows,
            {name: common[name] for name in ("tnmo", "vnmo", "period", "vscale")},
            stream.metres_per_unit,
        )


def _axes(picker: _Picker, stream: GatherStream) -> dict[str, list[Axis]]:
    """One gather's axes in each output that was asked for."""

    def axis(values: Array, label: str, unit: str) -> Axis:
        return Axis(len(values), float(values[0]), float(values[1] - values[0]), label, unit)

    metres, unit = stream.metres_per_unit, _velocity_unit(stream)
    time, frequency = stream.header.axis(1), axis(picker.frequencies, "Frequency", "Hz")
    panels = {
        "semblance": [time, axis(picker.nmo_velocities / metres, "NMO velocity", unit)],
        "dispersion": [frequency, axis(picker.phase_velocities / metres, "Phase velocity", unit)],
        "curves": [frequency, Axis(MOST_MODES, 1, 1, "Mode")],
    }
    wanted = {name: axes for name, axes in panels.items() if getattr(picker.options, name)}
    return wanted | {"velocity": [time]}


def _velocity_unit(stream: GatherStream) -> str:
    return f"{length_name(stream.metres_per_unit)}/s"


def _open(
    call: Call, stream: GatherStream, shapes: Mapping[str, list[Axis]], count: int
) -> dict[str, RsfWriter]:
    writers = {}
    for name, axes in shapes.items():
        is_velocity = name in ("velocity", "curves")
        keys = stream.header.with_axes([*axes, Axis(count, 1, 1, "Gather")]) | {
            "label": "Velocity" if is_velocity else "Coherence",
            "unit": _velocity_unit(stream) if is_velocity else "",
        }
        if stream.header.get("head"):
            keys["head"] = ""
        if name == "velocity":
            writers[name] = call.output(stream.header, keys)
        else:
            writers[name] = call.side_output(call.values[name], stream.header, keys)
    return writers
