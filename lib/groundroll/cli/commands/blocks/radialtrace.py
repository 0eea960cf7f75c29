"""Gathers to R-T panels, and back. The panel's header carries the way back."""

import tempfile
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from groundroll.analysis.apex import find_apex
from groundroll.analysis.cone import cone_of
from groundroll.analysis.excess import Excess
from groundroll.analysis.scale import scale_of
from groundroll.cli.call import Call
from groundroll.cli.commands.blocks.options import InverseOptions, TransformOptions
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import DataError, FormatError, ParameterError
from groundroll.formats import units
from groundroll.formats.rsf_header import Axis, Header
from groundroll.gather import Array, Gather
from groundroll.geometry.placement import NO_OFFSETS, stated_offsets
from groundroll.geometry.receiver_lines import sign_offsets
from groundroll.operators.radial import Trajectories, check_panel_size
from groundroll.operators.radial_panel import PanelTransform, completed_fan, even_coordinates
from groundroll.options import parameters_of
from groundroll.reading.options import GeometryOptions
from groundroll.reading.rsf_source import RsfRows
from groundroll.reading.side_inputs import PerTrace
from groundroll.separator.arrange import pieces
from groundroll.separator.contract import require_finite

_VERSION = 1
_UNIT_NAMES = {1.0: "m", 1000.0: "km", 0.3048: "ft", 304.8: "kft"}
_FASTEST_DEFAULT = 6000.0  # m/s, in standard units.


def run(
    call: Call, options: TransformOptions, inverse: InverseOptions, geometry: GeometryOptions
) -> None:
    unused = parameters_of(TransformOptions if inverse.inv else InverseOptions).keys() - {"inv"}
    for name in sorted(unused & call.values.keys()):
        why = "is read from the panel's header" if inverse.inv else "needs inv=y"
        raise ParameterError(f"{name}= {why}; leave it out")
    if inverse.inv:
        _to_gathers(call, inverse, geometry)
    else:
        _to_panels(call, geometry)


@dataclass
class _Extent:
    """The offsets of all the gathers so far, in the user's unit."""

    ntraces: int = 2
    least: float = np.inf
    greatest: float = -np.inf
    descending: bool = False
    npanels: int = 0


def _to_panels(call: Call, geometry: GeometryOptions) -> None:
    stream = GatherStream(call, geometry)
    metres = stream.metres_per_unit
    options = TransformOptions.from_values(call.values, metres)
    trajectories, coordinates = Trajectories(), np.arange(options.nv or 2.0)
    extent = (
        _Extent(least=0, greatest=1, npanels=stream.ngathers or 1) if call.dryrun else _Extent()
    )
    # The header counts the panels and spans their offsets, so they wait in a file until then.
    with tempfile.TemporaryFile() as spool:
        for item in () if call.dryrun else stream:
            try:
                require_finite(item.gather)
            except DataError as error:
                raise DataError(f"gather {item.name}: {error}") from None
            for piece in pieces(item.gather):
                line = piece.gather
                if not line.offsets.any():
                    raise DataError(NO_OFFSETS)
                if not extent.npanels:
                    trajectories, coordinates = _layout(line, options)
                    extent.descending = bool(piece.traces[0] > piece.traces[-1])
                extent.npanels += 1
                extent.ntraces = max(extent.ntraces, line.ntraces)
                extent.least = min(extent.least, line.offsets[0] / metres)
                extent.greatest = max(extent.greatest, line.offsets[-1] / metres)
                spool.write(_panel(line, trajectories, coordinates, options.interp == "v").data)
        if not extent.npanels:
            raise DataError("the input holds no seismic traces; check its trace identifiers")
        keys = _panel_keys(stream.header, trajectories, coordinates / metres, extent, metres)
        _copy(spool, call.output(stream.header, keys | {"radial_interp": options.interp or "x"}))


def _copy(spool: IO[bytes], writer: Any) -> None:
    spool.seek(0)
    while chunk := spool.read(2**22):
        writer.write(np.frombuffer(chunk, np.float32))


def _layout(line: Gather, options: TransformOptions) -> tuple[Trajectories, Array]:
    line = replace(line, scale=(scale := scale_of(line)))
    given = (options.xorigin, options.torigin, options.bend)
    trajectories = Trajectories(*(value or 0.0 for value in given))
    reach = max(trajectories.travel(line.times).max(), line.dt)
    corner = np.abs(line.offsets - trajectories.xorigin).max() / reach
    edge = float(f"{max(min(10 * corner, _FASTEST_DEFAULT * scale.speed), 2 * corner, 1):.2g}")
    if options.auto and np.ptp(line.offsets) and line.live.any():
        excess = Excess(line)
        trajectories = Trajectories(*find_apex(excess, given))
        edge = cone_of(excess, trajectories.xorigin, trajectories.torigin).vmax
    trajectories = replace(trajectories, dip=options.vdip)
    fan = completed_fan(options.fanmin, options.fanmax, edge)
    along = options.interp == "v"
    return trajectories, even_coordinates(line, trajectories, fan, options.nv, along)


def _panel(line: Gather, trajectories: Trajectories, coordinates: Array, along: bool) -> Array:
    if not line.live.any():
        check_panel_size(line.nsamples, len(coordinates))
        return np.zeros((len(coordinates), line.nsamples), np.float32)
    transform = PanelTransform(
        line.offsets[line.live], line.times, trajectories, coordinates, along
    )
    return transform.forward(line.samples[line.live])


def _panel_keys(
    like: Header, trajectories: Trajectories, coordinates: Array, extent: _Extent, metres: float
) -> dict[str, Any]:
    unit = _UNIT_NAMES[metres]
    label, axis_unit = ("Intercept", unit) if trajectories.dip else ("Velocity", f"{unit}/s")
    step = (coordinates[-1] - coordinates[0]) / (len(coordinates) - 1)
    across = Axis(len(coordinates), coordinates[0], step, label, axis_unit)
    keys = across.keys(2)
    if extent.npanels != like.size // (like.length(1) * like.length(2)):
        keys = like.with_axes([like.axis(1), across, Axis(extent.npanels, 1, 1, "Gather")])
    return keys | {
        "head": "",
        "radial_version": _VERSION,
        "radial_unit": unit,
        "radial_xorigin": trajectories.xorigin / metres,
        "radial_torigin": trajectories.torigin,
        "radial_bend": trajectories.bend,
        "radial_vdip": (trajectories.dip or 0) / metres,
        "radial_nx": extent.ntraces,
        "radial_xmin": extent.least,
        "radial_xmax": extent.greatest,
        "radial_descending": int(extent.descending),
    }


def _to_gathers(call: Call, options: InverseOptions, geometry: GeometryOptions) -> None:
    if geometry.tfile:
        raise ParameterError("inv=y takes no tfile=; give the offsets to make with offset= or dx=")
    reader = call.input()
    header = reader.header
    trajectories, coordinates = _recorded_layout(header)
    t0, dt = units.time_axis(header)
    times = t0 + dt * np.arange(header.length(1))
    npanels = header.size // (len(times) * len(coordinates))

    given = call.input(geometry.offset) if geometry.offset else None
    offsets = (
        np.arange(given.header.length(1)) if given else _new_offsets(header, options, geometry)
    )
    nx, steps = len(offsets), np.diff(offsets)
    check_panel_size(len(times), nx)
    per_panel = PerTrace("offset", RsfRows(given), 1, nx * npanels) if given else None
    axis = Axis(nx, 1, 1, "Trace")
    if not given and np.allclose(steps, steps[0], atol=0):
        axis = Axis(nx, offsets[0], steps[0], "Offset", header.get("radial_unit"))
    listing = None
    if options.newoffset:
        shape = Header().with_axes([Axis(nx), Axis(npanels if given else 1)])
        listing = call.side_output(
            options.newoffset, None, shape | {"unit": header.get("radial_unit")}
        )
    writer = call.output(header, axis.keys(2) | {"radial_version": ""})

    along = header.get("radial_interp") == "v"
    for index in range(npanels):
        if per_panel:
            offsets = sign_offsets(per_panel.of(index * nx + np.arange(nx))[:, 0].astype(float))
        panel = reader.read_traces(len(coordinates))
        if not (np.isfinite(panel).all() and np.isfinite(offsets).all()):
            raise DataError(f"panel {index + 1} or its offsets hold a NaN or infinity; mend them")
        transform = PanelTransform(offsets, times, trajectories, coordinates, along)
        writer.write(transform.inverse(panel, options.exact))
        if listing and (given or index == 0):
            listing.write(offsets)


def _recorded_layout(header: Header) -> tuple[Trajectories, Array]:
    """In the panel's own unit of length."""
    version = header.get_int("radial_version")
    if version is None:
        raise FormatError("the input is not an R-T panel; make one with sfradialtrace first")
    if version != _VERSION:
        raise FormatError(
            f"the panel has radial_version={version}, and this release reads {_VERSION}; upgrade"
        )
    xorigin, torigin, bend, vdip = (
        header.get_float(f"radial_{name}") or 0.0 for name in ("xorigin", "torigin", "bend", "vdip")
    )
    axis = header.axis(2)
    if axis.n < 2 or not (axis.d or 0) > 0:
        raise FormatError("the panel needs two or more traces and a positive d2=; remake it")
    coordinates = (axis.o or 0.0) + (axis.d or 0.0) * np.arange(axis.n)
    return Trajectories(xorigin, torigin, bend, vdip or None), coordinates


def _new_offsets(header: Header, options: InverseOptions, geometry: GeometryOptions) -> Array:
    nx = options.nx or max(header.get_int("radial_nx") or 2, 2)
    check_panel_size(header.length(1), nx)
    if (stated := stated_offsets(geometry, nx)) is not None:
        return stated
    least = header.get_float("radial_xmin") or 0.0 if options.xmin is None else options.xmin
    greatest = header.get_float("radial_xmax") or 0.0 if options.xmax is None else options.xmax
    if least >= greatest:
        raise ParameterError(
            f"offsets from {least:g} to {greatest:g} span nothing; mend xmin= or xmax="
        )
    offsets = np.linspace(least, greatest, nx)
    if options.spacing == "quadratic":
        squares = np.linspace(least * abs(least), greatest * abs(greatest), nx)
        offsets = np.sign(squares) * np.sqrt(np.abs(squares))
    return offsets[::-1] if header.get_int("radial_descending") else offsets
