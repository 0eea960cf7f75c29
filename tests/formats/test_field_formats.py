import contextlib
import json
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from field_files import ieee_set, read, seg2_bytes, segd_bytes
from groundroll.errors import FormatError, GroundrollError, GroundrollWarning
from groundroll.formats.rsf import read_rsf
from in_process import refused, run
from reference import SHARED, needs_shared
from running import shell
from segy_files import noise, su_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
DATA = noise(4, 12)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_seg2_samples_are_descaled_trace_by_trace(code, order):
    counts = np.rint(DATA * 1000)
    content = seg2_bytes(counts, code, order, lambda n: {"DESCALING_FACTOR": f"{n + 1}.0E-003"})
    np.testing.assert_allclose(
        read(content)[0], counts * np.arange(1, 5)[:, None] / 1000, rtol=1e-6
    )


def test_seg2_packed_floats_have_their_first_exponent_in_the_low_bits():
    stored = struct.pack("<H4h", 0xF210, 5, -6, 7, 1)
    assert read(seg2_bytes([stored], 3))[0].tolist() == [[5, -10, 28, 2**15]]


@pytest.mark.parametrize(
    ("unit", "source", "receiver", "expected"),
    [
        ("METERS", "30.00", "10.50", ("m", 3000, 1050, 0, -20)),
        ("CENTIMETERS", "0 0 0", "300 400 50", ("m", 0, 300, 400, 5)),
        ("FEET", "1,50", "11,50", ("ft", 150, 1150, 0, 10)),
        ("INCHES", "0, 0", "36, 48", ("ft", 0, 300, 400, 5)),
    ],
)
def test_seg2_places_its_traces(unit, source, receiver, expected):
    strings = {"SOURCE_LOCATION": source, "RECEIVER_LOCATION": receiver, "DELAY": "-0.0125"}
    strings |= {"RAW_RECORD": r"D:\line2\1042.dat", "RECEIVER": "VERTICAL_GEOPHONE 12"}
    _, headers, reader = read(seg2_bytes(DATA, strings=lambda n: strings, common={"UNITS": unit}))
    assert (reader.length_unit, *(headers[k][0] for k in ("sx", "gx", "gy", "offset"))) == expected
    assert (headers["fldr"][0], headers["trid"][0], headers["scalco"][0]) == (1042, 12, -100)
    assert (reader.t0, reader.dt) == (-0.0125, 0.001)


def test_seg2_traces_of_reversed_polarity_are_negated():
    content = seg2_bytes(DATA, strings=lambda n: {"POLARITY": (1, -1, "-1.0", "")[n]})
    with pytest.warns(GroundrollWarning, match="channel 2-3 has POLARITY -1"):
        assert np.array_equal(read(content)[0], DATA * [[1], [-1], [-1], [1]])


@pytest.mark.parametrize(
    ("instrument", "delay", "start"),
    [
        ("SUMMIT X One", 0.1, -0.1),
        ("DMT Summit_X_One 0042", 0.02, -0.02),
        ("SUMMIT X One", -0.1, -0.1),
        ("DMT_SUMMIT", 0.1, 0.1),
        ("GEOMETRICS SEISMODULES CONTROLLER 0000", 0.1, 0.1),
    ],
)
def test_only_a_summit_x_states_its_pretrigger_time_as_a_delay(instrument, delay, start):
    content = seg2_bytes(
        DATA, strings=lambda n: {"DELAY": delay}, common={"INSTRUMENT": instrument}
    )
    assert read(content)[2].t0 == start


def test_seg2_datum_statics_line_and_date():
    strings = {"SOURCE_LOCATION": "0 0 -1", "DATUM": 250, "LINE_ID": 12, "CDP_NUMBER": 40}
    strings |= {"STATIC_CORRECTIONS": "-0.004 0.006 0"}
    heights = ["1", "2", "", "6"]
    content = seg2_bytes(
        DATA,
        strings=lambda n: strings | {"RECEIVER_LOCATION": f"{10 + 5 * n} 0 {heights[n]}"},
        common={"UNITS": "METERS", "ACQUISITION_DATE": "01/04/88"},
    )
    with pytest.warns(GroundrollWarning, match="no elevation"):
        headers = read(content)[1]
    assert (headers["gelev"] / 100).tolist() == [251, 252, 254, 256]
    keys = ("selev", "sstat", "gstat", "iline", "cdp", "year", "day")
    assert [headers[key][0] for key in keys] == [24900, -4, 6, 12, 40, 1988, 92]


def test_receivers_without_a_source_are_reported():
    with pytest.warns(GroundrollWarning, match="not the source"):
        read(seg2_bytes(DATA, strings=lambda n: {"RECEIVER_LOCATION": n}))


@pytest.mark.parametrize("revision", [0, 1, 2, 3])
def test_segd_records_follow_one_another_with_their_own_scales(revision):
    sets = [ieee_set(DATA[:1], kind=2), ieee_set(DATA[1:], sensor=2), ieee_set(DATA[:2], sensor=3)]
    last = 123456 if revision else 8
    records = [
        segd_bytes(sets, revision, ffid=ffid, power=power, trailer=2 * bool(revision))
        for ffid, power in ((7, -3.25), (last, 2))
    ]
    samples, headers, reader = read(b"   1SD2.0RECORD".ljust(128) + b"".join(records) + bytes(40))
    one = np.concatenate([DATA, DATA[:2]])
    np.testing.assert_allclose(samples, np.concatenate([one * 2**-3.25, one * 4]), rtol=1e-6)
    assert reader.dt == 0.002 and headers["fldr"].tolist() == [7] * 6 + [last] * 6
    assert headers["tracf"][:6].tolist() == [1, 1, 2, 3, 4, 5]
    assert headers["trid"][:6].tolist() == ([4, 12, 12, 12, 14, 14] if revision else [4] + [1] * 5)
    if revision:
        assert [headers[k][2] for k in ("ep", "shnum", "iline", "xline")] == [301, 30150, 4, 102]


def test_revision_3_positions_are_the_projected_ones():
    places = [(500_000 + 30 * n, 6_000_000 + 40 * n, 10 + n) for n in range(5)]
    headers = read(segd_bytes([ieee_set(DATA)], 3, places=places))[1]
    assert headers["offset"].tolist() == [50, 100, 150, 200] and headers["gelev"][3] == 1400


@pytest.mark.parametrize(
    ("code", "stored", "values"),
    [
        (8015, "f100 4000 bfff 0001 0000", [2**14, -1, 2**-15, 0]),
        (8022, "28 a7 01", [8, -8, 1 / 16]),
        (8024, "2800 a7ff", [8, -8]),
        (8036, "000102 fffffe", [258, -2]),
        (8038, "00010000 ffffffff", [65536, -1]),
        (8042, "30 b0 01", [8, -8, 1 / 32]),
        (8044, "3000 b000", [8, -8]),
        (8048, "42640000 c1100000", [100, -1]),
        (8080, "4000000000000000", [2]),
        (9058, "0000803f 000000c0", [1, -2]),
    ],
)
def test_segd_sample_codes(code, stored, values):
    content = segd_bytes([(1, 0, [bytes.fromhex(stored)], len(values))], code=code)
    assert read(content)[0].tolist() == [values]


def test_su_whose_first_bytes_look_like_a_field_format_is_still_su():
    for order, tracl in ((">", 0x8058), ("<", 0x3A55)):
        content = su_bytes(DATA, order, fields=lambda n, first=tracl: {1: ("i", first + n)})
        assert np.array_equal(read(content)[0], DATA)


WHOLE = [seg2_bytes(DATA), *(segd_bytes([ieee_set(DATA)] * 2, revision) for revision in (0, 2, 3))]


@settings(max_examples=150)
@given(st.sampled_from(WHOLE), st.floats(0, 1, exclude_max=True))
def test_a_cut_file_is_refused(content, share):
    with pytest.raises(FormatError), warnings.catch_warnings(action="ignore"):
        read(content[: int(share * len(content))])


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from(WHOLE),
    st.lists(
        st.tuples(st.integers(0, 520), st.sampled_from([0, 1, 0x39, 0x7F, 0x80, 0xFF])), max_size=5
    ),
)
def test_a_damaged_file_is_read_or_refused(content, damage):
    content = bytearray(content)
    for position, value in damage:
        content[position % len(content)] = value
    with contextlib.suppress(GroundrollError), warnings.catch_warnings(action="ignore"):
        assert read(bytes(content))[0].size < 100 * len(content)


def test_a_field_file_goes_through_a_pipe_and_serves_as_a_template(in_folder):
    Path("a.segd").write_bytes(segd_bytes([ieee_set(DATA)]))
    shell("cat a.segd | sfsegyin | sfsegyout template=a.segd > a.sgy", in_folder)
    assert np.array_equal(read(Path("a.sgy"))[0], DATA)
    Path("cut").write_bytes(seg2_bytes(DATA)[:-5])
    assert "inside trace 4" in refused("sfsegyin tfile=h.rsf < cut > d.rsf")
    assert not Path("h.rsf").exists()


@needs_shared
def test_public_seg2_files():
    folder = SHARED / "formats" / "seg2"
    known = json.loads((folder / "expected.json").read_text())
    known["su_File010690.dat"] = {"traces": 96, "samples": 2000, "dt": 0.00025, "delay": 0}
    known["su_File010690.dat"] |= {"descaling": 1, "sum_squares_stored": 0.408913}
    for name, facts in known.items():
        run(f"sfsegyin < {folder / name} > d.rsf")
        samples, header = read_rsf("d.rsf")
        assert samples.shape == (facts["traces"], facts["samples"])
        assert (header.get_float("d1"), header.get_float("o1")) == (facts["dt"], facts["delay"])
        stored = samples.astype(float) / facts["descaling"]
        assert (stored**2).sum() == pytest.approx(facts["sum_squares_stored"], rel=1e-5)


@needs_shared
@pytest.mark.parametrize(
    ("name", "shape", "dt", "energy", "scale"),
    [
        # This scale is the recorder's own, which it also writes as a float in each trace header.
        ("3stomp_test.segd", (6, 4001), 0.001, 3.184715e12, 6.742e-5),
        ("smartsolo.segd", (359, 251), 0.004, 23658.10, 0.5),
        ("fairfield_3ch.fcnt", (6, 15000), 0.002, 2.456369e13, 1),
    ],
)
def test_public_segd_files(name, shape, dt, energy, scale):
    samples, _, reader = read(SHARED / "formats" / "segd" / name)
    assert (samples.shape, reader.dt) == (shape, dt)
    assert ((samples / np.float64(scale)) ** 2).sum() == pytest.approx(energy, rel=1e-4)
    if name.startswith("3stomp"):
        by_su = read(SHARED / "formats" / "segd" / "3stomp_test.su")[0]
        np.testing.assert_allclose(samples, by_su * scale, rtol=1e-4)
