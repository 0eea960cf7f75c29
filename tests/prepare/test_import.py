import json
from pathlib import Path

import numpy as np
import pytest
import segyio

import groundroll
from field_files import ieee_set, seg2_bytes, segd_bytes, sps_point, sps_relation
from groundroll.errors import GroundrollWarning
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from in_process import refused, run
from reference import SHARED, needs_shared
from segy_files import noise, segy_bytes, su_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
# Records 8, 9 and 10 at stations 103.5, 105.5 and 107.5, each into the six stations around it.
FFIDS, DATA = (8, 9, 10), noise(18, 20)
SHOT, CHANNEL = np.divmod(np.arange(18), 6)
STATIONS = 101 + 2 * SHOT + CHANNEL
OFFSETS = 25.0 * (CHANNEL - 2.5)
IMPORT = "sfgrimport input=shots output=line.sgy verify=n"


def place(station):
    return 600_000 + 20 * (station - 100), 4_000_000 + 15 * (station - 100), station / 2


@pytest.fixture
def shots():
    Path("shots").mkdir()
    for ffid, samples in zip(FFIDS, np.split(DATA, 3)):
        content = seg2_bytes(samples, strings=lambda n, ffid=ffid: {"SHOT_SEQUENCE_NUMBER": ffid})
        Path(f"shots/shot{ffid}.dat").write_bytes(content)


def write_sps(revision="2.1", stations=range(101, 111), records=FFIDS):
    line = "L-7" if revision == "0" else 7
    points = [sps_point("R", line, n, *place(n), revision, static=-4) for n in stations]
    Path("r").write_text("H26 A test\n" + "".join(points))
    Path("s").write_text(
        "".join(sps_point("S", line, n, *place(n), revision) for n in (103.5, 105.5, 107.5))
    )
    Path("x").write_text(
        "".join(
            sps_relation(n, (line, 87.5 + 2 * n), (1, 6), (line, 85 + 2 * n, 90 + 2 * n), revision)
            for n in records
        )
    )
    return "sps=s rps=r xps=x"


def column(byte, path="line.sgy"):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def samples_of(path="line.sgy"):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


def offsets(path="line.sgy", **options):
    return np.concatenate([shot.gather.offsets for shot in groundroll.open_survey(path, **options)])


@pytest.mark.parametrize("revision", ["0", "2.1"])
def test_sps_fills_every_field(shots, revision):
    done = run(f"{IMPORT} {write_sps(revision)}")
    assert "warning" not in done.stderr and np.array_equal(samples_of(), DATA)
    x, y, z = place(STATIONS)
    sx, sy, sz = place(103.5 + 2 * SHOT)
    expected = {9: 8 + SHOT, 13: CHANNEL + 1, 37: np.rint(OFFSETS), 71: -100, 69: -100, 101: -4}
    expected |= {81: 100 * x, 85: 100 * y, 41: 100 * z, 73: 100 * sx, 77: 100 * sy}
    expected |= {181: 50 * (x + sx), 185: 50 * (y + sy), 17: 103 + 2 * SHOT, 189: 7, 193: STATIONS}
    for byte, values in expected.items():
        assert (column(byte) == values).all(), byte
    np.testing.assert_allclose(column(45) / 100, sz, atol=0.06)
    assert not np.ptp(column(21) - (STATIONS + 2 * SHOT))
    np.testing.assert_allclose(offsets(), OFFSETS)
    assert json.loads(Path("line.run.json").read_text())["shots"] == 3


def test_shots_and_channels_with_no_match_are_named_and_pass_through(shots):
    said = run(f"{IMPORT} {write_sps(stations=[101, *range(103, 111)], records=(8, 10))}").stderr
    assert "record 9, which" in said and "channel 2 of record 8" in said
    assert np.flatnonzero(column(81) == 0).tolist() == [1, *range(6, 12)]
    done = run(
        "sfgrbatch input=line.sgy output=s.sgy flow='sflowcut flo=99 vmax=9999'", check=False
    )
    assert done.status == 2 and "gather 9 is passed through" in done.stderr
    assert np.array_equal(samples_of("s.sgy")[1], DATA[1])


def test_sps_with_several_lines_components_and_a_moved_station(shots):
    points = [
        (1, 1, 0, 0, 1),
        (1, 1, 3, 0, 2),
        (2, 1, 0, 40, 1),
        (2, 3, 30, 40, 1),
        (2, 9, 60, 40, 1),
    ]
    Path("r").write_text("".join(sps_point("R", *p[:4], index=p[4]) for p in points))
    Path("s").write_text(sps_point("S", 5, 1, 0, -4))
    Path("x").write_text(
        sps_relation(8, (5, 1), (1, 3), (1, 1, 1), index=2)
        + sps_relation(8, (5, 1), (4, 6), (2, 9, 1))
    )
    run(f"{IMPORT} sps=s rps=r xps=x ffid=8")
    assert (column(81) / 100).tolist() == [3, 3, 3, 60, 30, 0] and column(37)[0] == 5


RECEIVERS = "station,easting,northing\n" + "".join(
    "{},{},{}\n".format(n, *place(n)) for n in range(101, 111)
)
TABLES = {
    "stations": ("ffid,station,first\n8,103.5,101\n9,105.5,103\n10,107.5,105\n", ""),
    "no heads": ("8 103.5 101\n9 105.5 103\n10 107.5 105\n", ""),
    "file names": (
        "File\tShot point\nshot8.dat\t103,5\nshot9.dat\t105,5\nshot10.dat\t107,5\n",
        "dx=25 near=12.5 split=3",
    ),
    "coordinates": (
        "shot,x,y,first station,last station\n"
        + "".join(
            "{},{},{},{},{}\n".format(n, *place(87.5 + 2 * n)[:2], 85 + 2 * n, 90 + 2 * n)
            for n in FFIDS
        ),
        "",
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_station_tables(shots, form):
    Path("r.csv").write_text(RECEIVERS)
    Path("s.csv").write_text(TABLES[form][0])
    run(f"{IMPORT} receivers=r.csv shots=s.csv {TABLES[form][1]}")
    np.testing.assert_allclose(offsets(), OFFSETS)


def test_a_gap_at_the_source_and_a_reversed_spread(shots):
    Path("r.csv").write_text(RECEIVERS)
    Path("s.csv").write_text(
        "ffid station first last\n8 104 101 107\n9 100 106 101\n10 111 105 -\n"
    )
    run(f"{IMPORT} receivers=r.csv shots=s.csv")
    steps = [-3, -2, -1, 1, 2, 3, 6, 5, 4, 3, 2, 1, -6, -5, -4, -3, -2, -1]
    np.testing.assert_allclose(offsets() / 25, steps)


@pytest.mark.parametrize(
    ("words", "sources", "receivers"),
    [
        ("dx=25 near=12.5 split=3 ds=50 s0=100", 100 + 50 * SHOT, 100 + 50 * SHOT + OFFSETS),
        ("dx=2 x0=4 ds=-1 roll=n", -SHOT, 4 + 2 * CHANNEL),
        ("dx=2 x0=4 shots=s.csv", 5 * SHOT, 4 + 2 * CHANNEL),
        ("receivers=r.csv shots=s.csv", 5 * SHOT, 3 * CHANNEL),
    ],
)
def test_a_few_numbers_place_a_spread(shots, words, sources, receivers):
    Path("s.csv").write_text("ffid;x\n8;0\n9;5\n10;10\n")
    Path("r.csv").write_text("channel x\n" + "".join(f"{n + 1} {3 * n}\n" for n in range(6)))
    run(f"{IMPORT} {words}")
    assert (column(73) == 100 * sources).all() and (column(81) == 100 * receivers).all()
    assert (column(37) == np.rint(receivers - sources)).all()


def test_stations_in_the_headers_need_no_relations():
    Path("a.segd").write_bytes(
        segd_bytes([ieee_set(DATA[:1], 2), ieee_set(DATA[:6])], station=103.5)
    )
    Path("r.csv").write_text(RECEIVERS.replace("easting", "x (ft)"))
    shot = groundroll.open_survey("a.segd", receivers="r.csv")[0]
    np.testing.assert_allclose(shot.gather.offsets[1:], 0.3048 * OFFSETS[:6])


def test_a_record_of_several_shots_and_a_channel_0_are_named():
    Path("a.sgy").write_bytes(segy_bytes(DATA, fields=lambda n: {9: ("i", 3), 13: ("i", n % 6)}))
    said = run(f"{IMPORT} input=a.sgy dx=5 ds=10").stderr
    assert "all get one geometry" in said and "channel 0 of record 3" in said


def test_files_of_all_formats_join_in_natural_order():
    Path("shots").mkdir()
    parts = np.split(np.rint(100 * DATA[:15]), 5)
    Path("shots/f1.sgy").write_bytes(segy_bytes(parts[0], "<", 3, lambda n: {169: ("h", 1)}, 2000))
    Path("shots/F2.su").write_bytes(su_bytes(parts[1], dt=2000, fields=lambda n: {109: ("h", 6)}))
    Path("shots/f10").write_bytes(segd_bytes([ieee_set(parts[2])], ffid=0))
    Path("shots/f11.sg2").write_bytes(seg2_bytes(parts[3][:, :15], dt=0.002))
    Path("shots/notes.txt").write_text("windy\n")
    Path("shots/map.png").write_bytes(b"\x89PNG" + bytes(999))
    said = run(IMPORT).stderr
    assert all(word in said for word in ("map.png, notes.txt", "padded", "numbered by name"))
    parts[3][:, 15:] = 0
    assert np.array_equal(samples_of(), np.concatenate([parts[0] / 2, *parts[1:4]]))
    assert column(9)[::3].tolist() == [1, 2, 10, 11] and column(109)[::3].tolist() == [0, 6, 0, 0]
    write_rsf("r.rsf", parts[4], [Axis(20, -0.01, 0.002), Axis(3, 5, 10, unit="m")])
    run("sfgrimport input=r.rsf,shots/F2.su output=line.sgy ffidfrom=order verify=n overwrite=y")
    assert column(37).tolist() == [5, 15, 25, 0, 0, 0] and column(109)[::3].tolist() == [-10, 6]


@pytest.mark.parametrize(
    "given",
    ["shots/", "'shots/*.dat'", "list.txt", "shots/shot8.dat,shots/shot9.dat,shots/shot10.dat"],
)
def test_sfgrbatch_takes_the_same_inputs(shots, given):
    Path("list.txt").write_text(
        'Line 7\r\n# a test\r\nshots\\shot8.dat\r\n\r\n"shots/shot9.dat"\r\nshots/*10.dat'
    )
    words, flow = write_sps(), "flow='sflowcut flo=99 vmax=9999'"
    run(f"{IMPORT} {words}")
    run(f"sfgrbatch input=line.sgy output=two.sgy {flow}")
    run(f"sfgrbatch input={given} output=one.sgy {words} {flow}")
    assert (
        Path("one.sgy").read_bytes()
        == Path("two.sgy").read_bytes()
        != Path("line.sgy").read_bytes()
    )


def test_an_output_in_the_folder_is_not_taken_for_an_input(shots):
    for _ in range(2):
        run("sfgrimport input=shots output=shots/line.sgy verify=n")
    assert len(samples_of("shots/line.sgy")) == 18
    with pytest.warns(GroundrollWarning, match="more than once"):
        assert len(groundroll.open_survey(["shots/shot8.dat"] * 2)) == 1


@pytest.mark.parametrize(
    ("change", "words", "message"),
    [
        ({"shots/shot9.dat": seg2_bytes(DATA)[:-1]}, "", "shot9.dat is SEG-2, but it ends"),
        ({"shots/shot9.dat": b""}, "", "shot9.dat is empty"),
        ({"shots/shot9.dat": seg2_bytes(DATA, dt=0.002)}, "", "sampled at 2 ms"),
        (
            {"x": sps_relation(8, (7, 1), (1, 6), (7, 1, 6))[:66].encode()},
            "sps=s rps=r xps=x",
            "x, line 1",
        ),
        (
            {"x": sps_relation(80, (7, 1), (1, 6), (7, 1, 6)).encode()},
            "sps=s rps=r xps=x",
            "none of records 8-10",
        ),
        ({}, "sps=r rps=r xps=x", "it holds receivers"),
        ({}, "sps=s rps=r", "where record 8 was shot"),
        ({}, "dx=10", "add ds="),
        ({}, "input=gone*", "does not exist"),
        ({}, "ffid=1-5", "are 8-10"),
        ({}, "sps=s rps=r xps=x output=x", "already an input"),
    ],
)
def test_faults_get_one_line_and_leave_nothing(shots, change, words, message):
    write_sps()
    for name, content in change.items():
        Path(name).write_bytes(content)
    assert message in refused(f"{IMPORT} {words}")
    assert sorted(path.name for path in Path().iterdir()) == ["r", "s", "shots", "x"]


@needs_shared
@pytest.mark.parametrize(
    ("names", "ffid", "count", "known"),
    [
        (("Line_001.SPS", "Line_001.RPS", "Line_001.XPS"), 231, 282, {1: 3518.5, 282: 3516.3}),
        (
            ("su_l2sall.txt", "su_l2rall.txt", "su_l2xall.txt"),
            7,
            48,
            {1: 50.5, 12: 551.4, 13: 47.5},
        ),
    ],
)
def test_public_sps_files(names, ffid, count, known):
    Path("a.sgy").write_bytes(segy_bytes(noise(count, 4), fields=lambda n: {9: ("i", ffid)}))
    tables = {
        key: SHARED / "formats" / "sps" / name for key, name in zip(("sps", "rps", "xps"), names)
    }
    found = np.abs(offsets("a.sgy", **tables))
    assert {channel: round(found[channel - 1], 1) for channel in known} == known


@needs_shared
def test_the_reference_line_comes_back_from_one_file_a_shot():
    original = SHARED / "hybrid" / "line" / "data.sgy"
    content = np.fromfile(original, np.uint8)
    Path("shots").mkdir()
    for ffid, records in enumerate(content[3600:].reshape(48, 120, -1), 101):
        records[:, 20:28] = records[:, 36:90] = 0
        np.r_[content[:3600], records.ravel()].tofile(f"shots/{ffid}.sgy")
    Path("r").write_text("".join(sps_point("R", 1, 1 + n, 3810 + 20 * n, 0) for n in range(214)))
    Path("s").write_text("".join(sps_point("S", 2, 1 + n, 5000 + 40 * n, 0) for n in range(48)))
    relations = (
        sps_relation(101 + n, (2, 1 + n), (1, 120), (1, 1 + 2 * n, 120 + 2 * n)) for n in range(48)
    )
    Path("x").write_text("".join(relations))
    said = run("sfgrimport input=shots output=line.sgy sps=s rps=r xps=x").stderr
    assert "of 0 of 48 shots" in said and "warning" not in said
    assert np.array_equal(samples_of(), samples_of(original))
    assert np.array_equal(column(37), column(37, original))
    assert not np.ptp(column(21) - column(21, original))
