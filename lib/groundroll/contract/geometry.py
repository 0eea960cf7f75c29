"""A gather's geometry, from trace headers or from a stated spread."""

from collections.abc import Mapping

import numpy as np

from groundroll.contract.options import HeaderOptions
from groundroll.errors import ParameterError, warn
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import Array, Gather
from groundroll.options import unknown_name

NO_OFFSETS = (
    "the input has no usable offsets; give offset= or tfile=, or dx= with x0=, or dx= near= "
    "split= for a spread with a gap at the source"
)
_METRES_PER_DEGREE = 111_195.0
_DEGREES_PER_UNIT = {2: 1 / 3600, 3: 1.0}  # By counit; 1 is a length.
_DEAD, _DUMMY = 2, 3
_FARTHEST_NEAR_TRACE = 1e5


def stated_offsets(options: HeaderOptions, ntraces: int) -> Array | None:
    """The offsets that dx= describes, in the user's unit."""
    if options.dx is None:
        return None
    steps = np.arange(ntraces)
    if options.near is None:
        return (options.x0 or 0.0) + options.dx * steps
    split, spacing = options.split or 0, abs(options.dx)
    if split > ntraces:
        raise ParameterError(
            f"split={split}, but the gather has {ntraces} traces; count those before the source"
        )
    after = options.near + spacing * (steps - split)
    return np.where(steps < split, after + spacing - 2 * options.near, after)


def header_column(headers: Mapping[str, Array], name: str) -> Array:
    if name not in headers:
        raise ParameterError(unknown_name(name, headers, "header key"))
    return headers[name]


def gather_from_headers(
    samples: Array,
    t0: float,
    dt: float,
    headers: Mapping[str, Array],
    options: HeaderOptions,
    metres_per_unit: float = 1.0,
    offsets: Array | None = None,
) -> Gather:
    """One gather, from its raw header columns.

    ``offsets``, then ``options.dx``, take the place of the headers' geometry. Both are in the
    user's unit. Offsets are all zero where nothing supplies them.
    """
    components = _components(headers, samples)
    receivers = None
    lines = header_column(headers, options.linekey).astype(int) if options.linekey else None
    if offsets is None and options.dx is not None:
        offsets = _stated_by_line(options, lines, components)
    if offsets is None:
        offsets, receivers = _header_geometry(headers, options, components >= 0, metres_per_unit)
    if ((headers["corr"] == 1) & (headers["slen"] > 0)).any():
        warn("the headers mark these vibroseis records as uncorrelated; correlate them first")
    return Gather(
        samples,
        dt,
        offsets * metres_per_unit,
        t0,
        lines=lines,
        receivers=None if receivers is None else receivers * metres_per_unit,
        statics=_statics(headers),
        components=components,
    )


def _stated_by_line(options: HeaderOptions, lines: Array | None, components: Array) -> Array:
    """dx= describes one receiver line of one component; other traces in it keep their places."""
    groups = np.zeros(len(components), dtype=int) if lines is None else lines
    if len(np.unique(components[components >= 0])) > 1:
        groups = np.where(components >= 0, groups * 2**16 + components, np.iinfo(int).min)
    offsets = np.zeros(len(groups))
    for group in np.unique(groups[components >= 0] if (components >= 0).any() else groups):
        offsets[groups == group] = stated_offsets(options, int((groups == group).sum()))
    return offsets


def _components(headers: Mapping[str, Array], samples: Array) -> Array:
    """SEG-Y's trace codes: 0 and 1 are seismic, 11-17 are components, 23 and up are free."""
    codes = np.maximum(headers["trid"].astype(int), -1)
    codes[codes == 0] = 1
    seismic = (codes == 1) | ((codes >= 11) & (codes <= 17)) | (codes > 22)
    components = np.where(seismic, codes, -1)
    dead = np.flatnonzero(np.isin(codes, (_DEAD, _DUMMY)) & (headers["offset"] != 0))
    if len(dead) and len(np.unique(codes[seismic])) == 1:
        # An empty trace keeps its place in the line, which keeps the spacing regular.
        components[dead[~samples[dead].any(axis=1)]] = codes[seismic][0]
    return components


def _statics(headers: Mapping[str, Array]) -> Array:
    milliseconds = headers["sstat"].astype(float) + headers["gstat"]
    if not milliseconds.any():
        milliseconds = headers["tstat"].astype(float)
    scalar = headers.get("tscalar", np.zeros(1))
    is_standard = np.isin(np.abs(scalar), (1, 10, 100, 1000, 10000))
    return apply_scalar(milliseconds, np.where(is_standard, scalar, 0)) * 1e-3


def _header_geometry(
    headers: Mapping[str, Array], options: HeaderOptions, seismic: Array, metres_per_unit: float
) -> tuple[Array, Array | None]:
    offsets = headers["offset"].astype(float)
    scalar = headers["scalco"] if options.scalco is None else np.array(options.scalco)
    sx, sy, gx, gy = (apply_scalar(headers[key], scalar) for key in ("sx", "sy", "gx", "gy"))
    receivers = np.column_stack([gx - sx, gy - sy])
    if degrees := _DEGREES_PER_UNIT.get(int(headers["counit"][0])):
        receivers *= degrees * _METRES_PER_DEGREE / metres_per_unit
        receivers[:, 0] *= np.cos(np.radians(sy * degrees))
    if not seismic.any() or not np.ptp(receivers[seismic], axis=0).any():
        return offsets, None
    distances = np.hypot(*receivers.T)
    if not offsets[seismic].any():
        # So far from every receiver, the source's or the receivers' coordinates were never set.
        is_placed = distances[seismic].min() * metres_per_unit < _FARTHEST_NEAR_TRACE
        return (distances, receivers) if is_placed else (offsets, None)
    stated, measured = np.abs(offsets[seismic]), distances[seismic]
    tolerance = 1 + 0.02 * stated
    if (np.abs(measured - stated) <= 1).all():
        # The offset field is rounded to whole units; the coordinates need not be.
        return np.where(offsets < 0, -distances, distances), receivers
    if np.mean(np.abs(measured - stated) <= tolerance) > 0.8:
        return offsets, receivers
    warn(
        "the scaled coordinates contradict the offset field, so the offset field is used; "
        "scalco= overrides the coordinate scalar"
    )
    ratio = stated.sum() / measured.sum()
    is_proportional = np.mean(np.abs(measured * ratio - stated) <= tolerance) > 0.8
    return offsets, receivers * ratio if is_proportional else None
