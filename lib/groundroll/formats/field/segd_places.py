"""Where and when a SEG-D record was shot and recorded, by its blocks of 32 bytes.

Stations are standard from revision 1 on. Coordinates are in the makers' own blocks until revision
3, in which each block ends in its type, and belongs to the source that was last described.

In revision 3:

- A position before any source is the receiver's in a trace's header. In the general header it
  serves a source that has none. After a measurement, it serves only a receiver that has none.
- Of several, the final one is taken, then the processed, measured and planned. One that is flagged
  invalid or bad is never used.
- Units and axes are the reference system's. Feet stay feet, and other units become metres. An EPSG
  code alone gives a unit only if its name does.
- With no map grid, latitudes and longitudes are kept as seconds of arc. Geocentric positions and
  bin numbers are not used.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from groundroll.formats.field import crs
from groundroll.formats.field.contents import is_on_spread
from groundroll.formats.field.segd_header import BLOCK, Block, RecordHeader
from groundroll.formats.segy.places import NEAR_ORIGIN
from groundroll.formats.units import FOOT
from groundroll.gather import Array

Run = tuple[slice, Array]
"""Some traces of a record, and their header extensions as uint8 (traces, blocks, 32)."""

# Manufacturers' codes.
_SERCEL, _FAIRFIELD, _SMARTSOLO = 13, 20, 61
_SERCEL_SOURCE = slice(572, 592)  # In the extended header.

# Types of block in revision 3.
_VIBRATOR, _EXPLOSIVE = 0x15, 0x16
_SOURCES = (_VIBRATOR, _EXPLOSIVE, 0x17, 0x18, 0x19, 0x1F)
_SOURCE_TIMES = (0x20, 0x1A)  # The standard gives both codes.
_TIMESTAMP, _POSITION, _TUPLES, _CRS_TEXT, _MEASUREMENT = 0x42, 0x50, (0x51, 0x52), 0x55, 0x61
_GOOD, _BAD = 1, 3  # A tuple's quality.
# Which position is trusted more, by its type: planned, unknown, measured, processed, final.
_TRUST = np.full(256, 2)
_TRUST[1:5] = [1, 3, 4, 5]
_STAND_IN = -100  # Added to the trust in a position that is not strictly its user's own.

_FARTHEST, _HIGHEST = 1e9, 1e5  # Beyond the earth, in any unit.
_FIX = np.dtype([("point", int), ("trust", int), ("system", int), ("slot", int), ("xyz", float, 3)])
"""One coordinate tuple. ``slot`` tells the first of a position's two from the second."""
_SOURCE_FIELDS = ("source_line", "source_station", "source_index", "sdepth")
_SOURCE_XYZ, _RECEIVER_XYZ = ("sx", "sy", "selev"), ("gx", "gy", "gelev")


@dataclass
class Frame:
    """What a file's coordinates mean. Its first record may say so for all."""

    systems: dict[int, crs.System] = field(default_factory=dict)
    unit: float | None = None
    """Metres in the unit that all lengths are given in: 1 or a foot, where it is stated."""

    def learn(self, general: Array) -> None:
        text = general[general[:, -1] == _CRS_TEXT, :-1].tobytes()
        self.systems |= crs.read_systems(text.decode("ascii", "replace"))

    def system_of(self, number: int, xyz: Array) -> crs.System:
        """Return the system of these tuples, judged by their values where it is not defined."""
        system = self.systems.get(number, crs.System())
        if system.kind:
            return system
        level = xyz[np.isfinite(xyz[:, :2]).all(axis=1) & xyz[:, :2].any(axis=1), :2]
        if not len(level):
            kind = crs.GRID if np.isfinite(xyz[:, :2]).any() else crs.VERTICAL
        elif (np.abs(level) <= [90, 360]).all() and np.ptp(level, axis=0).max() < 1:
            kind = crs.DEGREES  # No spread is under a metre across, or over a degree.
        else:
            is_geocentric = (np.isfinite(xyz[:, 2]) & (np.abs(xyz[:, 2]) > _HIGHEST)).any()
            kind = crs.UNUSABLE if is_geocentric else crs.GRID
        alike = [other for other in self.systems.values() if other.kind == kind]
        return alike[0] if len(alike) == 1 else replace(system, kind=kind)


def place(header: RecordHeader, runs: Sequence[Run], traces: Array, frame: Frame) -> None:
    """Fill in the stations and coordinates of one record's traces."""
    general = np.frombuffer(header.general, np.uint8).reshape(-1, BLOCK)
    for rows, blocks in runs:
        first, own = blocks[:, 0], traces[rows]
        own["receiver_line"] = _receiver_numbers(first, 1, 11)
        own["receiver_station"] = _receiver_numbers(first, 4, 16)
        own["receiver_index"] = first[:, 6]
    if header.is_third:
        frame.learn(general)
        _place_by_standard(header, general, runs, traces, frame)
    else:
        if len(general):
            _put(traces, _SOURCE_FIELDS[:3], _source_values(general[:1])[:, :3])
        _place_by_maker(header, runs, traces)
    for name in ("receiver_line", "receiver_station", "receiver_index", *_RECEIVER_XYZ):
        traces[name][~is_on_spread(traces)] = np.nan


def _integers(blocks: Array, byte: int, size: int) -> Array:
    """Read a signed field from each of these uint8 (blocks, 32)."""
    padded = np.zeros((len(blocks), 8), np.uint8)
    padded[:, :size] = blocks[:, byte - 1 : byte - 1 + size]
    return np.asarray(padded.view(">i8")[:, 0] >> 8 * (8 - size))


def _fractional(blocks: Array, byte: int) -> Array:
    """Read a line or station number of three bytes, and two more of fraction."""
    return np.round(_integers(blocks, byte, 5) / 2**16, 2)


def _receiver_numbers(extension: Array, byte: int, extended: int) -> Array:
    plain = _integers(extension, byte, 3)
    return np.where(plain == -1, _fractional(extension, extended), plain)


def _source_values(blocks: Array) -> Array:
    """Read ``_SOURCE_FIELDS`` from source blocks. Only a charge has a depth, in metres."""
    depths = _integers(blocks, 15, 2) % 2**16 / 100
    depths[(blocks[:, -1] != _EXPLOSIVE) | (depths == 0)] = np.nan
    return np.column_stack([_fractional(blocks, 4), _fractional(blocks, 9), blocks[:, 13], depths])


def _put(traces: Array, names: Sequence[str], values: Array) -> None:
    """Set these fields on the traces that lack the first of them and are given it."""
    values = np.broadcast_to(values, (len(traces), len(names)))
    is_new = np.isnan(traces[names[0]]) & ~np.isnan(values[:, 0])
    for name, column in zip(names, values.T):
        traces[name][is_new] = column[is_new]


def _place_by_maker(header: RecordHeader, runs: Sequence[Run], traces: Array) -> None:
    # Other makers copy Sercel's layout, whose extended header repeats the sample interval.
    interval = header.extended.unsigned(5, 4)
    has_sercel_header = len(header.extended) >= _SERCEL_SOURCE.stop and any(
        abs(interval - 1e6 * found.dt) < 1 for found in header.sets.values()
    )
    if has_sercel_header:
        source = np.frombuffer(header.extended[_SERCEL_SOURCE], np.uint8)[None]
        _put(traces, _SOURCE_XYZ, _sercel_xyz(source))
    for rows, blocks in runs:
        own = traces[rows]
        if header.manufacturer == _FAIRFIELD and blocks.shape[1] > 4:
            stations = np.column_stack([_integers(blocks[:, 1], byte, 4) for byte in (1, 5)])
            for byte in (18, 10):  # As found, or else as planned.
                source = _fairfield_xyz(blocks[:, 1], byte)
                is_shot = ~np.isnan(source[:, 0])
                own["source_line"][is_shot], own["source_station"][is_shot] = stations[is_shot].T
                _put(own, _SOURCE_XYZ, source)
                _put(own, _RECEIVER_XYZ, _fairfield_xyz(blocks[:, 4], byte))
        elif blocks.shape[1] > 1 and (
            has_sercel_header or header.manufacturer in (_SERCEL, _SMARTSOLO)
        ):
            _put(own, _RECEIVER_XYZ, _sercel_xyz(blocks[:, 1]))


def _sercel_xyz(blocks: Array) -> Array:
    """Read x and y as 8-byte floats, and z as a 4-byte one."""
    with np.errstate(invalid="ignore"):
        parts = blocks[:, :16].copy().view(">f8"), blocks[:, 16:20].copy().view(">f4")
        return _surveyed(np.column_stack(parts))


def _fairfield_xyz(blocks: Array, byte: int) -> Array:
    x, y = (_integers(blocks, at, 4) / 10 for at in (byte, byte + 4))
    return _surveyed(np.column_stack([x, y, np.full(len(x), np.nan)]))


def _surveyed(xyz: Array) -> Array:
    """Put NaN for what cannot be a coordinate, and for x and y where both are blank."""
    sizes = np.abs(xyz)
    # An integer, such as a time, is absurdly small if it is read as a float.
    is_possible = (sizes < [_FARTHEST, _FARTHEST, _HIGHEST]) & ((sizes > 1e-12) | (sizes == 0))
    is_set = is_possible[:, :2].all(axis=1) & (sizes[:, :2] > 1e-3).any(axis=1)
    return np.where(is_possible & is_set[:, None], xyz, np.nan)


@dataclass
class _Subject:
    """A source, or what a header describes before any source; and the blocks that go with it."""

    source: Array | None = None
    """Its description in each header, as uint8 (headers, 32)."""
    time: Array | None = None
    """When it was fired; or, if it is no source, the time of the first sample. 0 is not stated."""
    fixes: list[Array] = field(default_factory=list)
    """Their ``point`` is the header's row."""


def _subjects(blocks: Array, is_trace: bool) -> list[_Subject]:
    """Sort the blocks of headers that have the same types, uint8 (headers, blocks, 32)."""
    subjects = [_Subject()]
    types, is_measured = np.zeros(len(blocks), np.uint8), False
    for block in blocks.swapaxes(0, 1):
        kind, subject = block[0, -1], subjects[-1]
        if kind in _SOURCES:
            subjects.append(_Subject(block))
            is_measured = False
        elif kind in _SOURCE_TIMES and subject.source is not None:
            subject.time = _integers(block, 1, 8)
        elif kind == _TIMESTAMP:
            subjects[0].time = _integers(block, 1, 8)
        elif kind == _MEASUREMENT:
            is_measured = True
        elif kind == _POSITION:
            types = block[:, 30]
        # After a measurement, a position is the measurement's. A receiver's are made beside it.
        elif kind in _TUPLES and (not is_measured or (is_trace and subject.source is None)):
            subject.fixes.append(_fixes(block, types, _STAND_IN * is_measured))
    return subjects


def _fixes(block: Array, types: Array, bias: int) -> Array:
    """Read the usable tuples in one block of several headers."""
    is_valid, quality = block[:, 26] == 1, block[:, 27]
    fixes = np.zeros(len(block), _FIX)
    fixes["point"], fixes["slot"] = np.arange(len(block)), block[:, -1]
    fixes["trust"] = bias + 2 * _TRUST[types] + (quality == _GOOD)
    fixes["system"] = _integers(block, 25, 2) % 2**16
    fixes["xyz"] = block[:, :24].copy().view(">f8")
    # No type is 0, so that marks a writer that fills in no flags.
    is_unflagged = (types == 0) & ~block[:, 26:28].any(axis=1)
    return fixes[(is_valid & (quality != _BAD)) | is_unflagged]


def _alike(runs: Sequence[Run]) -> Iterator[tuple[Array, Array]]:
    """Yield traces whose blocks have the same types, and those blocks."""
    for rows, blocks in runs:
        types, numbers = blocks[:, :, -1], np.arange(rows.start, rows.stop)
        if (types == types[0]).all():
            yield numbers, blocks
            continue
        labels = np.unique(types, axis=0, return_inverse=True)[1].ravel()
        for label in range(labels.max() + 1):
            yield numbers[labels == label], blocks[labels == label]


def _firing(subjects: list[_Subject]) -> list[_Subject]:
    """Choose the sources whose centre is the shot point: a set's combined source, or its members.

    Of sources at different stations, as in simultaneous shooting, only the first is taken.
    """
    described = [(s, Block(s.source[0])) for s in subjects if s.source is not None]
    if not described:
        return []
    first = described[0][1]
    if not (group := first.unsigned(20)):
        return [described[0][0]]
    combined = [s for s, own in described if (own.unsigned(19), own.unsigned(20)) == (group, 0)]
    members = [s for s, own in described if (own.unsigned(20), own[3:14]) == (group, first[3:14])]
    return combined[:1] or members


def _place_by_standard(
    header: RecordHeader, general: Array, runs: Sequence[Run], traces: Array, frame: Frame
) -> None:
    # Points are numbered: each trace's receiver, each trace's own source, the record's sources.
    count, fixes = len(traces), [np.zeros(0, _FIX)]
    starts, fired = np.zeros((2, count), np.int64)

    def note(subject: _Subject, points: Array, bias: int = 0) -> None:
        for found in map(np.copy, subject.fixes):
            found["point"], found["trust"] = points[found["point"]], found["trust"] + bias
            fixes.append(found)

    own_sources = np.full((count, len(_SOURCE_FIELDS)), np.nan)
    for rows, blocks in _alike(runs):
        receiver, *others = _subjects(blocks[:, 1:], is_trace=True)
        note(receiver, rows)
        starts[rows] = 0 if receiver.time is None else receiver.time
        for source in _firing(others)[:1]:
            assert source.source is not None
            note(source, count + rows)
            own_sources[rows] = _source_values(source.source)
            fired[rows] = 0 if source.time is None else source.time
    before, *others = _subjects(general[None, 1:], is_trace=False)
    sources = _firing(others)
    for number, source in enumerate(sources):
        note(source, np.array([2 * count + number]))
    if not any(len(found) for source in sources for found in source.fixes):
        note(before, np.array([2 * count]), _STAND_IN)  # INOVA writes the position first.

    xyz, in_degrees = _resolved(np.concatenate(fixes), 2 * count + max(len(sources), 1), frame)
    traces["in_degrees"] = in_degrees
    _put(traces, _RECEIVER_XYZ, xyz[:count])
    shared = np.full(len(_SOURCE_FIELDS), np.nan)
    if sources and sources[0].source is not None:
        shared = _source_values(sources[0].source)[0]
        if sources[0].time is not None:
            fired[fired == 0] = sources[0].time[0]
    centre = np.ma.masked_invalid(xyz[2 * count :]).mean(axis=0).filled(np.nan)
    _put_sources(traces, np.c_[own_sources, xyz[count : 2 * count]], np.r_[shared, centre])
    traces["sdepth"] /= frame.unit or 1.0
    _shift_starts(header, traces, starts, fired)


def _put_sources(traces: Array, own: Array, shared: Array) -> None:
    """Give each trace the source in its own header, or else the record's.

    Both have ``_SOURCE_FIELDS`` and then x, y and z. What the general header lacks may be in the
    header of the source's auxiliary channel.
    """
    split = len(_SOURCE_FIELDS)
    auxiliary = own[~is_on_spread(traces) & ~np.isnan(own[:, 0])]
    if np.isnan(shared[0]) and len(auxiliary):
        shared[:split] = auxiliary[0, :split]
    placed = auxiliary[
        (auxiliary[:, :2] == shared[:2]).all(axis=1) & ~np.isnan(auxiliary[:, split])
    ]
    if np.isnan(shared[split]) and len(placed):
        shared[split:] = placed[0, split:]
    is_elsewhere = (np.abs(own[:, :2] - shared[:2]) > 0).any(axis=1)
    for values in (own, np.where(is_elsewhere[:, None], np.nan, shared)):
        _put(traces, _SOURCE_FIELDS, values[:, :split])
        _put(traces, _SOURCE_XYZ, values[:, split:])


def _resolved(fixes: Array, count: int, frame: Frame) -> tuple[Array, bool]:
    """Return each point's most trusted x, y and z, and whether x and y are degrees.

    Degrees serve only where the record has fewer points on a grid.
    """
    xyz = np.where(np.abs(fixes["xyz"]) < _FARTHEST, fixes["xyz"], np.nan)
    kinds, units = np.empty(len(fixes), object), np.zeros((len(fixes), 2))
    for number, slot in set(fixes[["system", "slot"]].tolist()):
        these = (fixes["system"] == number) & (fixes["slot"] == slot)
        system = frame.system_of(number, xyz[these])
        kinds[these], units[these] = system.kind, (system.unit or 0, system.height_unit or 0)
        is_usually_north = system.kind == crs.DEGREES  # Latitude comes first.
        if is_usually_north if system.is_north_first is None else system.is_north_first:
            xyz[these, :2] = xyz[these, 1::-1]
        xyz[these, 2] *= -1 if system.is_depth else 1
    # 0 and 0 stand for a point that was not surveyed, unless the grid is a local one.
    on_grid, distances = kinds == crs.GRID, np.hypot(xyz[:, 0], xyz[:, 1])
    is_local = (on_grid & (distances > 0) & (distances < NEAR_ORIGIN)).any()
    xyz[(distances == 0) & ~(on_grid & is_local) & (kinds != crs.VERTICAL)] = np.nan
    is_level = ~np.isnan(xyz[:, :2]).any(axis=1)
    on_grid, on_globe = on_grid & is_level, (kinds == crs.DEGREES) & is_level
    in_degrees = len(set(fixes["point"][on_globe])) > 2 * len(set(fixes["point"][on_grid]))

    grid_unit = 1.0 if in_degrees else float(units[on_grid, 0].max(initial=0))
    if grid_unit and not frame.unit:
        frame.unit = FOOT if np.isclose(grid_unit, FOOT, rtol=1e-4) else 1.0
    scales = np.where(units > 0, units, grid_unit or frame.unit or 1.0) / (frame.unit or 1.0)
    scales[np.isclose(scales, 1, rtol=1e-4)] = 1  # The feet of all surveys count as one.
    xyz[on_grid, :2] *= scales[on_grid, :1]
    xyz[:, 2] *= scales[:, 1]

    found = np.full((count, 3), np.nan)
    is_high = (np.abs(xyz[:, 2]) < _HIGHEST) & (kinds != crs.UNUSABLE)
    # A height beside a latitude is above the ellipsoid, and so serves last.
    for columns, usable, trust in (
        (slice(0, 2), on_globe if in_degrees else on_grid, fixes["trust"]),
        (slice(2, 3), is_high, fixes["trust"] + 0.5 * ~on_globe),
    ):
        rows = np.flatnonzero(usable)[np.argsort(-trust[usable], kind="stable")]
        points, firsts = np.unique(fixes["point"][rows], return_index=True)
        found[points, columns] = xyz[rows[firsts], columns]
    return found, in_degrees


def _shift_starts(header: RecordHeader, traces: Array, stamps: Array, fired: Array) -> None:
    """Count time from the shot, where timestamps in microseconds put it off the record's zero."""
    zero = Block(header.general).signed(1, 8)
    by_trace = all(found.is_timed_by_trace for found in header.sets.values())
    starts = np.where((stamps != 0) & by_trace, stamps, zero)
    shifts = (starts.astype(float) - np.where(fired != 0, fired, zero)) / 1e6
    # Less than a sample is skew. More than a trace is a stretch of a continuous recording.
    lengths = traces["dt"] * traces["nsamples"]
    is_shift = (np.abs(shifts) >= traces["dt"]) & (np.abs(shifts) < lengths)
    traces["t0"] += np.where(is_shift, shifts, 0)
