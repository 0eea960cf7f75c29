"""What stands between SEG-D records, and what revision 3's blocks say of places and times."""

import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groundroll
from field_files import (
    crs_blocks,
    ieee_set,
    position,
    read,
    segd_bytes,
    source_block,
    tape_label,
    trailer_part,
    typed_block,
)
from groundroll.errors import FormatError, GroundrollWarning
from segy_files import noise

pytestmark = [pytest.mark.usefixtures("in_folder"), pytest.mark.filterwarnings("error")]
DATA = noise(4, 50)
SETS, THRICE = [ieee_set(DATA)], np.tile(DATA, (3, 1))
UNKNOWN = 0xFFFFFFFF
JUNK = np.random.default_rng(0).bytes(4096)
CONTENTS = b"SEGD TOC FILESD3.0 ".ljust(438) + b"%10d" % 3 + b"       2      1".ljust(128) * 3
NOTES = trailer_part(b"wind rising") + trailer_part(JUNK[:700])


def records(revision=3, **options):
    return [segd_bytes(SETS, revision, ffid=ffid, **options) for ffid in (1, 2, 3)]


def in_blocks(size, filler):
    """Headers, traces and trailer each start a block, and no trace crosses from one to the next."""

    def padded(content):
        return content + filler[: -len(content) % size]

    return lambda parts: b"".join(
        map(padded, [parts[0], b"".join(parts[1:3]), b"".join(parts[3:-1]), parts[-1]])
    )


LAYOUTS = {
    "joined labels": b"".join(tape_label() + record for record in records(2)),
    "labels of revision 0": b"".join(tape_label() + record for record in records(0)),
    "unknown trailer": b"".join(records(trailer=NOTES, announced=UNKNOWN)),
    "unknown, and absent": b"".join(records(announced=UNKNOWN)),
    "unknown, and shapeless": b"".join(records(trailer=JUNK[:96], announced=UNKNOWN)),
    "count of data blocks": b"".join(records(trailer=NOTES, announced=len(NOTES) // 32 - 2)),
    "count of none": b"".join(records(trailer=NOTES, announced=0)),
    "count too large": b"".join(records(2, trailer=JUNK[:64], announced=0xFFFF)),
    "record in a trailer": b"".join(records(trailer=trailer_part(records()[0]))),
    "contents first": tape_label(revision="3.0") + CONTENTS + b"".join(records()),
    "contents last": b"".join(records(trailer=NOTES)) + CONTENTS,
    "headers alone": b"".join(segd_bytes([], 3, trailer=NOTES) + record for record in records()),
    "long padding": bytes(2**20 + 7).join(records(2)),
    "spaces and an end mark": (b" " * 50).join(records(1)) + b"\r\n\x1a",
    "fixed blocks": tape_label("FIXREC", 4096).ljust(4096, b"\0")
    + b"".join(record.ljust(4096, b"\0") for record in records(2)),
    "fixed blocks, parts apart": tape_label("FIXREC", 1024, "3.0")
    + b"".join(records(trailer=NOTES, joined=in_blocks(1024, bytes(1024)))),
    "fixed blocks of junk": tape_label("FIXREC", 1024)
    + JUNK[:896]
    + b"".join(records(2, trailer=1, joined=in_blocks(1024, JUNK))),
    "blocks with no label": b"".join(records(joined=in_blocks(512, bytes(512)))),
    "label of blocks, but none": tape_label("FIXREC", 4096) + b"".join(records(2)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_record_is_read_whatever_stands_between(layout):
    samples, headers, _ = read(LAYOUTS[layout])
    assert np.array_equal(samples, THRICE) and headers["fldr"][::4].tolist() == [1, 2, 3]


@settings(max_examples=60, derandomize=True)
@given(st.binary(max_size=200), st.sampled_from([0, 1, 5, 1000, UNKNOWN]), st.integers(0, 70))
def test_no_trailer_or_count_hides_a_record(content, announced, padding):
    parts = records(trailer=trailer_part(content), announced=announced)
    assert np.array_equal(read(bytes(padding).join(parts))[0], THRICE)


@pytest.mark.parametrize("revision", [2, 3])
def test_a_record_with_a_damaged_header_is_not_passed_over(revision):
    first, second, third = records(revision)
    with pytest.raises(FormatError, match="after record 1 are not a whole record"):
        read(first + bytes(32) + second[32:] + third)


@pytest.mark.parametrize("before", [b"", tape_label(), records(0)[0]], ids=range(3))
@pytest.mark.parametrize("code", ["0015", "0048", "0058"])
def test_multiplexed_records_are_named(before, code):
    header = bytes.fromhex(
        f"0001{code} 000000000000 840050000000 150000 000038 200000801001010000 00"
    )
    scans = (b"\xff\xff\xff\1\0\0\0\0" + JUNK[:30]) * 300
    with pytest.raises(FormatError, match="is multiplexed SEG-D"):
        read(before + header + bytes(32) + scans)


def test_sets_may_come_in_any_order_and_be_empty():
    sets = [ieee_set(DATA[:2]), ieee_set(DATA[2:]), (2, 0, [b""], 0)]
    content = segd_bytes(sets, 3, joined=lambda x: b"".join(x[n] for n in (0, 5, 3, 4, 1, 2)))
    with pytest.warns(GroundrollWarning, match="0 samples are padded"):
        samples, headers, _ = read(content)
    assert np.array_equal(samples[1:], DATA[[2, 3, 0, 1]])
    assert headers["tracf"].tolist() == [1, 3, 4, 1, 2]


def test_instrument_tests_are_left_out_unless_there_is_nothing_else():
    test = segd_bytes([ieee_set(DATA[:2, :7])], ffid=9, record_type=4)
    content = records(2)[0] + test + b"".join(records(2)[1:])
    with pytest.warns(GroundrollWarning, match="record 9 of field is an instrument test"):
        assert np.array_equal(read(content)[0], THRICE)
    with pytest.warns(GroundrollWarning, match="padded"):
        assert len(read(content, tests=True)[0]) == 14
    with pytest.warns(GroundrollWarning, match="every record as an instrument test"):
        assert np.array_equal(read(test)[0], DATA[:2, :7])


EAST, NORTH = 412_000.0, 5_310_000.0
SHOT, ELSEWHERE = (EAST, NORTH, 250.0), (EAST + 7000, NORTH - 900, 99.0)
EASTINGS = [EAST + 25 * n for n in (1, 2, 3, 4)]
MEASUREMENT = typed_block(0x61)


def receiver(n):
    return EASTINGS[n], NORTH, 251.0 + n


def placed(general, blocks=lambda n: position(receiver(n)), **options):
    """The source and the receivers, as (traces, 3) in the file's unit; and that unit."""
    _, headers, reader = read(segd_bytes(SETS, 3, general=general, blocks=blocks, **options))
    ends = (("sx", "sy", "selev"), ("gx", "gy", "gelev"))
    return *(np.column_stack([headers[k] / 100 for k in end]) for end in ends), reader.length_unit


def assert_true_places(sources, receivers):
    np.testing.assert_allclose(sources, [SHOT] * 4, atol=0.011, rtol=0)
    np.testing.assert_allclose(receivers, [receiver(n) for n in range(4)], atol=0.011, rtol=0)


# How a true place may be written, among others that must not be taken for it.
POSITIONS = {
    "after the plan": lambda xyz: position(ELSEWHERE, kind=1) + position(xyz, kind=2),
    "final, then measured": lambda xyz: position(xyz, kind=4) + position(ELSEWHERE, kind=2),
    "after an invalid one": lambda xyz: position(ELSEWHERE, xyz, flags=((0, 1), (1, 1))),
    "after a bad one": lambda xyz: position(ELSEWHERE, kind=4, flags=[(1, 3)]) + position(xyz),
    "after an uncertain one": lambda xyz: position(ELSEWHERE, xyz, flags=((1, 2), (1, 1))),
    "before a measurement's": lambda xyz: position(xyz) + MEASUREMENT + position(ELSEWHERE, kind=4),
    "after other blocks": lambda xyz: typed_block(0xB0, JUNK[:31]) + position(xyz),
    "after latitude": lambda xyz: position((47.9, 13.8, 300.0), xyz),
    "after geocentric": lambda xyz: position((4.1e6, 1e6, 4.7e6), xyz),
    "height apart": lambda xyz: position(xyz[:2], (np.inf, np.inf, xyz[2])),
    "with no flags": lambda xyz: position(xyz, kind=0, flags=[(0, 0)]),
}


@pytest.mark.parametrize("form", POSITIONS)
def test_the_most_trusted_position_is_taken(form):
    write = POSITIONS[form]
    assert_true_places(*placed(source_block(1) + write(SHOT), lambda n: write(receiver(n)))[:2])


def fleet(*xs):
    return b"".join(
        source_block(1, kind=0x15, identity=n + 1, group=9) + position((EAST + x, NORTH, 250))
        for n, x in enumerate(xs)
    )


GENERAL_HEADERS = {
    "position first": typed_block(0x10) + position(SHOT) + source_block(1),
    "crew's position first": position(ELSEWHERE, kind=4) + source_block(1) + position(SHOT),
    "two shots": source_block(1) + position(SHOT) + source_block(8) + position(ELSEWHERE, kind=4),
    "a fleet": fleet(-12, 2, 10),
    "a fleet's centre": fleet(5, 9) + source_block(1, kind=0x15, identity=9) + position(SHOT),
    "over 15 blocks": typed_block(0xB1) * 20 + source_block(1) + position(SHOT),
}


@pytest.mark.parametrize("form", GENERAL_HEADERS)
def test_the_source_is_found_among_the_general_header_blocks(form):
    assert_true_places(*placed(GENERAL_HEADERS[form])[:2])


@pytest.mark.parametrize(
    "general",
    [
        source_block(1) + position(SHOT, flags=[(0, 0)]),
        source_block(1) + source_block(8) + position(ELSEWHERE),
        source_block(1) + MEASUREMENT + position(ELSEWHERE),
    ],
    ids=range(3),
)
def test_a_source_with_no_usable_position_of_its_own_is_reported(general):
    with pytest.warns(GroundrollWarning, match="not the source"):
        assert not placed(general)[0].any()


def test_a_source_in_a_trace_header_is_that_trace_s_and_not_its_receiver():
    def blocks(n):
        source = source_block(10 + n, depth=750) + position(receiver(n))
        # Traces of one set need not have the same blocks in the same places.
        return (
            position(SHOT) + source + MEASUREMENT
            if n % 2
            else MEASUREMENT + position(SHOT) + source
        )

    sources, receivers, _ = placed(b"", blocks)
    assert_true_places(receivers, sources)
    headers = read(Path("field"))[1]
    assert headers["ep"].tolist() == [10, 11, 12, 13] and headers["sdepth"][0] == 750


def test_the_source_may_be_described_on_its_auxiliary_channel():
    def blocks(n):
        return position(receiver(n - 1)) if n else source_block(5) + position(SHOT)

    headers = read(segd_bytes([ieee_set(DATA[:1], 9), *SETS], 3, general=b"", blocks=blocks))[1]
    assert headers["offset"].tolist() == [0, 25, 50, 75, 100] and (headers["ep"] == 5).all()


def stanza(number, kind, *axes, more=""):
    lines = ["((SEG: Location Data ver 3.0))", f"Location Data Stanza ID = {number}"]
    lines += [f"CRS type = {kind}", "Projection parameter 5 unit name = metre", more]
    for n, (way, unit) in enumerate(axes, 1):
        lines += [f"CS axis {n} orientation = {way}", f"CS Axis {n} Unit Name = &\r\n{unit}"]
    return "\r\n".join(lines) + "\r\n"


def p111(number, kind, *axes):
    lines = [f"HC,1,4,0,CRS Number/EPSG Code/Type/Name    ,{number},,{kind},a type,a name"]
    for n, (way, unit) in enumerate(axes, 1):
        lines += [f"HC,1,6,1,Coordinate System Axis {n}    ,{number},{n},,Axis,{way},A,12,{unit}"]
    return "\n".join(lines) + "\n"


def as_is(x, y, z):
    return position((x, y, z))


FEET = ("east", "US survey foot"), ("north", "US survey foot")
# The text, the unit that results, and how a place in that unit is written.
SYSTEMS = {
    "none": ("", None, as_is),
    "metres": (stanza(1, "projected", ("East", "metre"), ("North", "metre")), "m", as_is),
    "feet": (stanza(1, "projected", *FEET), "ft", as_is),
    "feet of another number": (stanza(7, "projected", *FEET), "ft", as_is),
    "by name": (
        "((SEG: Location Data EPSG Reference ver 3.0))\nLocation Data Stanza ID = 1\n"
        "CRS code = 2277\nCRS name = NAD83 / Texas Central (ftUS)\n",
        "ft",
        as_is,
    ),
    "yards": (
        stanza(1, "projected", ("east", "rod"), more="CS axis 1 unit conversion = 0.9144"),
        "m",
        lambda *xyz: position(tuple(value / 0.9144 for value in xyz)),
    ),
    "northing first, and depth": (
        "((OGP:P1/11 CRS))\n"
        + p111(1, 1, ("north", "ftUS"), ("east", "ftUS"))
        + p111(2, 5, ("down", "metre")),
        "ft",
        lambda x, y, z: position((y, x), (np.inf, np.inf, -z * 0.3048)),
    ),
    "compound": (
        p111(3, 1, *FEET)
        + p111(4, 5, ("up", "metre"))
        + p111(1, 7)
        + "HC,1,4,1,Horizontal,1,3\nHC,1,4,2,Vertical,1,4\n",
        "ft",
        lambda x, y, z: position((x, y, z * 0.3048)),
    ),
    "bins first": (
        p111(1, 6, ("I", "bin"), ("J", "bin")) + p111(2, 1, ("east", "metre")),
        "m",
        lambda *xyz: position((1001, 2001), xyz),
    ),
    "only a unit": ("((OGP:P1/11 CRS))\nHC,1,6,1,feet\n", "ft", as_is),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_reference_system_gives_the_unit_and_the_axes(system):
    text, unit, write = SYSTEMS[system]
    general = crs_blocks(text) + source_block(1) + write(*SHOT)
    *ends, found = placed(general, lambda n: write(*receiver(n)))
    assert_true_places(*ends)
    assert found == unit


def test_a_local_grid_is_not_taken_for_degrees():
    sources, receivers, _ = placed(
        source_block(1) + position((0.0, 0.0)), lambda n: position((2.0 + 2 * n, 0.0))
    )
    assert not sources.any() and receivers[:, 0].tolist() == [2, 4, 6, 8]


def test_latitudes_and_longitudes_alone_give_offsets():
    # A degree of latitude is 111,132 m at 45 degrees.
    content = segd_bytes(
        SETS,
        3,
        general=source_block(1) + position((45.0, -110.0)),
        blocks=lambda n: position((45 + 25 * (n + 1) / 111_132, -110.0)),
    )
    Path("a.segd").write_bytes(content)
    offsets = groundroll.open_survey("a.segd")[0].gather.offsets
    np.testing.assert_allclose(offsets, [25, 50, 75, 100], atol=0.05)


@pytest.mark.parametrize(
    ("fired", "stamp", "start"), [(0, 0, 0), (20_000, 0, -0.02), (0, -8000, -0.008), (300, 0, 0)]
)
def test_time_counts_from_the_shot(fired, stamp, start):
    zero = 1_400_000_000 * 10**6
    content = segd_bytes(
        SETS,
        3,
        general=source_block(1) + typed_block(0x20, (zero + fired).to_bytes(8)),
        blocks=lambda n: typed_block(0x42, (zero + stamp).to_bytes(8)),
        time_zero=zero,
    )
    assert read(content)[2].t0 == start


@pytest.mark.parametrize("maker", [13, 61, 77])
def test_sercel_s_layout_is_known_by_its_content(maker):
    extended = struct.pack(">2i564x2df432x", 100, 2000, *SHOT)
    content = segd_bytes(
        SETS, maker=maker, extended=extended, blocks=lambda n: struct.pack(">2df12x", *receiver(n))
    )
    headers = read(content)[1]
    assert (headers["gx"] / 100).tolist() == EASTINGS and (headers["sx"] == 100 * EAST).all()


def test_a_node_s_clock_is_not_taken_for_coordinates():
    clock = struct.pack(">qd16x", 1_304_539_578_000_000, 7.0)
    assert not read(segd_bytes(SETS, maker=61, blocks=lambda n: clock))[1]["gy"].any()
