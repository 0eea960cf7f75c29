"""Deliveries as crews make them: field files, with the SPS files or tables that place them."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest

import groundroll
from field_files import (
    ieee_set,
    land_shot,
    seg2_bytes,
    segd_bytes,
    sps_header,
    sps_point,
    sps_relation,
)
from groundroll.errors import FormatError
from groundroll.formats.rsf import read_rsf
from groundroll.formats.tables import sps
from groundroll.reading.arrivals import clear_picks
from in_process import refused, run
from reference import SHARED, needs_shared
from segy_files import ibm_word, noise, segy_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
DATA, NORTH = noise(12, 30), 5_310_000
STATIONS = np.arange(101, 113)
SPS = {"sps": "s", "rps": "r", "xps": "x"}


def east(station):
    return 412_000 + 25 * (station - 100)


def write_points(sources=(100,), header="", revision="2.1"):
    for name, stations in (("r", STATIONS), ("s", sources)):
        line = 4 if name == "r" else 9
        cards = [sps_point(name.upper(), line, n, east(n), NORTH, 250, revision) for n in stations]
        Path(name).write_text(header + "".join(cards))


def relation(ffid=1, source=100, channels=(1, 12), receivers=(101, 112), **options):
    return sps_relation(ffid, (9, source), channels, (4, *receivers), **options)


def write_shots(ffids=(1,), **options):
    """A file for each record. An option that is a list has a value for each."""
    Path("shots").mkdir(exist_ok=True)
    for n, ffid in enumerate(ffids):
        own = {key: x[n] if isinstance(x, list) else x for key, x in options.items()}
        Path(f"shots/{n}.segd").write_bytes(segd_bytes([ieee_set(DATA)], ffid=ffid, **own))


def opened(path="shots", **options):
    """The shots, and all that was warned of."""
    with warnings.catch_warnings(record=True, action="always") as said:
        shots = list(groundroll.open_survey(path, **options))
    return shots, "\n".join(str(warning.message) for warning in said)


def source_eastings(shots):
    return [shot.placement.sources[0, 0] for shot in shots]


def write_two_tapes():
    write_points(range(96, 100))
    Path("x").write_text("".join(relation(1 + n % 2, 96 + n, tape=n // 2) for n in range(4)))


@pytest.mark.parametrize("is_one_file", [False, True])
def test_record_numbers_that_start_again_are_matched_in_order(is_one_file):
    write_two_tapes()
    write_shots((1, 2, 1, 2), station=96)
    if is_one_file:
        Path("all").write_bytes(b"".join(x.read_bytes() for x in sorted(Path("shots").iterdir())))
    run(f"sfgrimport input={'all' if is_one_file else 'shots'} output=a sps=s rps=r xps=x verify=n")
    assert source_eastings(opened("a")[0]) == [east(n) for n in (96, 97, 98, 99)]


def test_one_tape_of_several_goes_by_its_stations_or_is_refused():
    write_two_tapes()
    write_shots((1, 2), station=[98, 99])
    assert source_eastings(opened(**SPS)[0]) == [east(98), east(99)]
    write_shots((1, 2), station=0)
    with pytest.raises(FormatError, match=r"record 1 repeats: x has 2 shots .* the input has 1"):
        opened(**SPS)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"sps": "s", "rps": "r"}, [east(n) for n in (96, 97, 98, 99)]),
        ({"dx": 25, "ds": 10}, [0, 10, 20, 30]),
    ],
)
def test_repeated_numbers_are_apart_without_relations_too(options, expected):
    write_two_tapes()
    write_shots((1, 2, 1, 2), station=[96, 97, 98, 99])
    assert source_eastings(opened(**options)[0]) == expected


def test_relations_that_overlap_are_refused_unless_they_agree():
    write_points()
    write_shots()
    first = relation(channels=(1, 6), receivers=(101, 106))
    Path("x").write_text(first + relation(channels=(5, 10), receivers=(107, 112)))
    said = refused("sfgrimport input=shots output=a sps=s rps=r xps=x")
    assert "record 1 overlap" in said and "channel 5-6" in said
    Path("x").write_text(first + relation(channels=(5, 12), receivers=(105, 112)))
    assert (opened(**SPS)[0][0].placement.receivers[:, 0] == east(STATIONS)).all()


@pytest.mark.parametrize("revision", [2, 3])
@pytest.mark.parametrize("index", [1, 2, 0])
def test_the_headers_point_indices_choose_among_a_station_s_places(index, revision):
    write_points()
    for name, line, station in (("s", 9, 100), ("r", 4, 103)):
        moved = sps_point(name.upper(), line, station, east(station) - 4, NORTH, 250, index=2)
        Path(name).write_text(Path(name).read_text() + moved)
    write_shots(station=100, index=index, receiver_index=lambda n: 1, revision=revision)
    run("sfgrimport input=shots output=bare.sgy verify=n")
    for path in ("shots", "bare.sgy"):
        shots, said = opened(path, sps="s", rps="r")
        assert source_eastings(shots) == [east(100) - 4 * (index == 2)]
        assert (shots[0].placement.receivers[:, 0] == east(STATIONS)).all()
        assert ("station 100 is put at its place of index 1" in said) == (index == 0)


@pytest.mark.parametrize("last", [10, 12])
@pytest.mark.parametrize("order", ["Z,X,Y", None])
def test_a_channel_increment_places_every_component(order, last):
    write_points()
    write_shots()
    header = sps_header(409, "Multi component recording", f"1,{order};") if order else ""
    Path("x").write_text(header + relation(channels=(1, last), receivers=(101, 104), increment=3))
    shots, said = opened(**SPS)
    assert (shots[0].placement.receivers[:, 0] == east(STATIONS[:4]).repeat(3)).all()
    if order:
        assert shots[0].gather.components.tolist() == [12, 14, 13] * 4 and not said


def test_channels_that_are_stepped_over_may_be_another_relation_s():
    write_points()
    write_shots()
    Path("x").write_text(
        relation(channels=(1, 11), receivers=(101, 106), increment=2)
        + relation(channels=(2, 12), receivers=(112, 107), increment=2)
    )
    found = opened(**SPS)[0][0].placement.receivers[:, 0]
    assert (found[::2] == east(STATIONS[:6])).all() and (found[1::2] == east(STATIONS[:5:-1])).all()


def grid(name=None, factor=None):
    named = sps_header(20, "Description of grid units", name) if name else ""
    return named + (sps_header(201, "Factor to metre", factor) if factor else "")


@pytest.mark.parametrize(
    ("header", "metres", "height"),
    [
        (grid("Indian yards", "    0.91439853"), 0.91439853, 1),
        (grid(factor="0,201168"), 0.201168, 1),
        (grid("Yards;"), 0.9144, 1),
        (grid("US Survey Feet", "0.30480061"), 0.3048, 0.3048),
        (grid("FEET", "1.00000000"), 0.3048, 0.3048),
        (grid("Feet") + sps_header(17, "Vertical datum description", "MSL, metres;"), 0.3048, 1),
        (grid("N/A", "N/A"), 1, 1),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("lacks_header", [None, "s"])
def test_the_grid_s_unit_comes_from_the_header(header, metres, height, lacks_header):
    write_points(header=header)
    if lacks_header:
        Path("s").write_text(Path("s").read_text().removeprefix(header))
    write_shots(station=100)
    shot = opened(sps="s", rps="r")[0][0]
    np.testing.assert_allclose(shot.gather.offsets, 25 * metres * np.arange(1, 13), atol=0.02)
    np.testing.assert_allclose(shot.placement.elevations, 250 * height, atol=0.01)


@pytest.mark.parametrize(
    ("revision", "marker"),
    [
        ("0", f"R{'TRIG7':<16}{'BM':>8}1PM"),
        ("0", f"R{'4':<16}{'su':<8}1PM"),
        ("0", f"R{'4':<16}{'105.5':>8}1PM"),
        ("2.1", f"R{'TRIG7':<10}{'BM':>10}  1PM"),
    ],
)
def test_permanent_markers_are_passed_over(revision, marker):
    write_points(revision=revision)
    Path("r").write_text(f"{marker:<46} 411100.0 5310000.0 250.0 48\n" + Path("r").read_text())
    with warnings.catch_warnings(action="error"):
        assert sps.read_points("r", "R").points["station"].tolist() == STATIONS.tolist()


def test_sps_is_known_by_its_columns_whatever_its_header_says():
    # With the line's number at the right, these also parse as revision 2.1, wrongly.
    cards = [f"R{7:16d}{n:8d}1G1----{'':14}{east(n):9.1f}{NORTH:10.1f}" for n in STATIONS]
    cards = [sps_header("00", "SPS format version num.", "SPS 2.1;").strip(), *cards, "EOF"]
    Path("r").write_text("".join(card.ljust(80) for card in cards))
    found = sps.read_points("r", "R")
    assert found.points["station"].tolist() == STATIONS.tolist() and set(found.lines) == {"7"}


@pytest.mark.parametrize("is_sps", [False, True])
def test_a_blank_elevation_is_its_neighbours_and_not_zero(is_sps):
    write_shots(station=100)
    heights = {n: "" if n in (104, 105) else f"{n + 100:.1f}" for n in STATIONS}
    if is_sps:
        cards = (
            sps_point("R", 4, n, east(n), NORTH)[:65] + f"{z:>6}\n" for n, z in heights.items()
        )
        Path("r").write_text("".join(cards))
        Path("s").write_text(sps_point("S", 9, 100, east(100), NORTH)[:65])
    else:
        Path("r").write_text(
            "station,x,z\n" + "".join(f"{n},{n},{z}\n" for n, z in heights.items())
        )
        Path("s").write_text("station,x\n100,100\n")
    shots, said = opened(**dict(zip(("sps", "rps") if is_sps else ("sources", "receivers"), "sr")))
    sources, receivers = shots[0].placement.elevations.T
    np.testing.assert_allclose(receivers, STATIONS + 100, atol=0.01)
    np.testing.assert_allclose(sources, 201, atol=0.5)
    assert "no elevation for station 104, 105" in said and "elevations of the sources" in said


def test_a_table_without_elevations_leaves_the_headers_own():
    heights = {41: ("i", 310), 45: ("i", 305), 9: ("i", 1)}
    Path("a.sgy").write_bytes(segy_bytes(DATA, fields=lambda n: heights))
    Path("r").write_text("".join(f"{n} {5 * n}\n" for n in range(1, 13)))
    Path("s").write_text("ffid,x\n1,0\n")
    elevations = opened("a.sgy", receivers="r", shots="s")[0][0].placement.elevations
    assert (elevations == [305, 310]).all()


@pytest.mark.parametrize("types", [[2, 8, 8, 8], [8, 8, 6, 8]])
@pytest.mark.parametrize("ffidfrom", [None, "order"])
def test_a_test_record_is_left_out_and_takes_no_shot_point(types, ffidfrom):
    write_shots((1, 2, 3, 4), record_type=types)
    shots, said = opened(dx=25, x0=25, ds=25, ffidfrom=ffidfrom)
    assert [int(shot.name) for shot in shots] == [n + 1 for n in range(4) if types[n] == 8]
    assert source_eastings(shots) == [0, 25, 50] and "jump" not in said
    assert f"instrument tests: {np.argmin(types)}.segd" in said
    assert len(opened(tests=True)[0]) == 4


def test_tests_that_are_asked_for_serve_as_a_template_and_empty_files_are_passed_over():
    write_shots((1, 2), record_type=[2, 8])
    Path("tape").write_bytes(b"".join(x.read_bytes() for x in sorted(Path("shots").iterdir())))
    run("sfsegyin tests=y < tape > d.rsf")
    run("sfsegyout template=tape < d.rsf > a.sgy")
    assert len(opened("a.sgy")[0]) == 2
    Path("shots/0.segd").write_bytes(segd_bytes([], 3))
    assert "hold no traces: 0.segd" in opened()[1]


@pytest.mark.parametrize(
    "sensors",
    [
        ("VERTICAL_GEOPHONE", "SV_HORIZONTAL_GEOPHONE", "SH_HORIZONTAL_GEOPHONE"),
        ("VERTICAL_GEOPHONE 6", "HORIZONTAL_GEOPHONE 6", "HORIZONTAL_GEOPHONE 6"),
    ],
)
def test_two_horizontals_are_two_components(sensors):
    def strings(n):
        return {"RECEIVER": sensors[n % 3], "RECEIVER_LOCATION": 5 + n // 3, "SOURCE_LOCATION": 0}

    Path("a.dat").write_bytes(seg2_bytes(DATA, strings=strings))
    assert opened("a.dat")[0][0].gather.components.tolist() == [12, 17, 16] * 4


@pytest.mark.parametrize("kind", ["ibm", "ieee"])
@pytest.mark.parametrize("scalar", [0, 1])
def test_coordinates_that_are_floats_get_the_remap_that_reads_them(kind, scalar):
    def word(value):
        return "I", ibm_word(value) if kind == "ibm" else int.from_bytes(struct.pack(">f", value))

    def fields(n):
        places = (505_000, 4_200_000, 505_010 + 10 * n, 4_200_000)
        return {71: ("h", scalar), **{73 + 4 * k: word(x) for k, x in enumerate(places)}}

    Path("a.sgy").write_bytes(segy_bytes(DATA, fields=fields))
    run("sfsegyin < a.sgy > d.rsf")
    done = run("sffkfilter < d.rsf > out.rsf", check=False)
    remap = done.stderr.partition("remap=")[2].split()[0]
    assert done.status == 1 and f"gx:81:{kind}" in remap
    shots, said = opened("a.sgy", remap=remap)
    assert shots[0].gather.offsets.tolist() == list(range(10, 130, 10)) and "floats" not in said


def test_large_true_coordinates_are_not_taken_for_floats():
    def fields(n):
        x, y = 1_165_000_000, 531_000_000  # With the zone's number before the easting.
        return {71: ("h", -100), 73: ("i", x), 77: ("i", y), 81: ("i", x + 500 * n), 85: ("i", y)}

    Path("a.sgy").write_bytes(segy_bytes(DATA, fields=fields))
    assert opened("a.sgy")[0][0].gather.offsets.tolist() == list(range(0, 60, 5))


def write_pretriggered(instrument):
    places = 10.0 + 10 * np.arange(24)
    samples = land_shot(0, places, 300, 0.002)
    quiet = 0.003 * noise(24, 100)
    content = seg2_bytes(
        np.c_[quiet, samples],
        strings=lambda n: {"DELAY": 0.2, "SOURCE_LOCATION": 0, "RECEIVER_LOCATION": places[n]},
        common={"UNITS": "METERS", "INSTRUMENT": instrument},
        dt=0.002,
    )
    Path("a.dat").write_bytes(content)


@pytest.mark.parametrize("words", ["", "t0=-0.2"])
def test_a_summit_s_pretrigger_time_is_right_with_or_without_t0(words):
    write_pretriggered("SUMMIT X One")
    run(f"sfsegyin {words} < a.dat > d.rsf")
    assert read_rsf("d.rsf")[1].get_float("o1") == -0.2
    run(f"sfgrimport input=a.dat output=a.sgy verify=n {words}")
    assert opened("a.sgy")[0][0].gather.t0 == -0.2
    assert "0 of 1 shots" in run(f"sfgrcheck input=a.dat {words}").stderr


def test_the_check_names_another_recorder_s_delay_of_the_wrong_sign():
    write_pretriggered("ANOTHER")
    assert run("sfgrcheck input=a.dat > said", check=False).status == 2
    assert "delay of the wrong sign" in Path("said").read_text()
    assert Path("said").read_text().endswith("give t0=-0.2\n")


@needs_shared
def test_a_real_summit_s_first_breaks_are_where_they_were_picked():
    folder = SHARED / "field" / "hammer-line"
    picks = np.genfromtxt(folder / "picks.tsv", names=True, dtype=None, encoding="utf-8")
    for name in np.unique(picks["record"]):
        own = picks[picks["record"] == name]
        found = clear_picks(opened(folder / name)[0][0].gather)[own["channel"] - 1]
        assert np.nanmedian(np.abs(found - own["pick"])) < 0.003


@needs_shared
@pytest.mark.parametrize(
    ("name", "ntraces", "last_source", "last_offset"),
    [
        ("restarted-numbers", 48, 411_975, 325),
        ("maker-61", 12, 412_000, 300),
        ("unknown-trailer", 36, 412_000, 300),
        ("reshot-point", 12, 411_960, 340),
        ("channel-step", 12, 412_000, 100),
        ("yards", 12, 412_000 * 0.91439853, 274.32),
        ("lettered-marker", 12, 412_000, 300),
        ("joined-labels", 36, None, 0),
        ("fixed-blocks", 24, None, 0),
        ("long-traces", 3, None, 30),
    ],
)
def test_reference_deliveries(name, ntraces, last_source, last_offset):
    folder = SHARED / "odd" / "field" / name
    shots = opened(folder, **{key: path for key in SPS for path in folder.glob(f"*.{key}")})[0]
    assert sum(len(shot.traces) for shot in shots) == ntraces
    assert shots[-1].gather.offsets[-1] == pytest.approx(last_offset, abs=0.02)
    assert not last_source or source_eastings(shots)[-1] == pytest.approx(last_source, abs=0.01)
