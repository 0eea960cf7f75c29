"""Gates, chosen shots, history and tables, in a pipe, in sfgrbatch and in Python."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from groundroll.programs.sflowcut import main as lowcut

import groundroll
from batch_runs import METRES, samples_of
from groundroll.errors import GroundrollError
from groundroll.formats.locks import OutputLock
from groundroll.formats.parameters import parse_words
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_writer import write_rsf
from groundroll.formats.tables.estimates import read_estimates
from groundroll.separator.polygons import Polygons
from in_process import refused, run
from running import refusal
from segy_files import noise, segy_bytes
from toy_method import header_table

pytestmark = pytest.mark.usefixtures("line")
DATA, TIMES = noise(40, 250), 0.004 * np.arange(250)
OFFSETS = 100 * np.arange(-4, 4) + 50
ONE = {"data": DATA[:8], "dt": 0.004, "offsets": OFFSETS, "method": "lowcut", "flo": 40}
BATCH = "sfgrbatch input=line.sgy output=s.sgy flow='sflowcut flo=40'"


@pytest.fixture
def line(in_folder):
    def fields(trace):
        return {9: ("i", 101 + trace // 8), 37: ("i", int(OFFSETS[trace % 8]))}

    Path("line.sgy").write_bytes(segy_bytes(DATA, fields=fields, binary=METRES))
    run("sfsegyin < line.sgy > d.rsf")


def test_time_gates_taper_inside_and_leave_the_rest_exactly():
    whole, gated = (groundroll.separate(**ONE, **gate) for gate in ({}, {"tmin": 0.2, "tmax": 0.6}))
    outside, inside = (TIMES < 0.2001) | (TIMES > 0.5999), (TIMES > 0.25) & (TIMES < 0.55)
    np.testing.assert_allclose(gated.signal[:, outside], DATA[:8, outside], atol=1e-9)
    assert np.array_equal(gated.noise[:, inside], whole.noise[:, inside])


def test_nothing_is_removed_below_fmin():
    waves = [np.tile(np.sin(2 * np.pi * f * TIMES) * np.hanning(250), (8, 1)) for f in (5, 20)]
    removed = groundroll.separate(**ONE | {"data": sum(waves)}, fmin=10).noise
    np.testing.assert_allclose(removed, waves[1], atol=0.03)


def test_a_polygon_is_interpolated_between_control_shots_alike_everywhere():
    corners = [(0, 0.1), (400, 0.3), (400, 0.7), (0, 0.5)]
    later = [(x, t + 0.2) for x, t in (corners[2], corners[1], corners[0], corners[3])]
    rows = [(102, *c) for c in corners] + [(104, *c) for c in later]
    Path("p.csv").write_text("ffid,offset,time\n" + "".join("{},{},{}\n".format(*r) for r in rows))
    run("sflowcut flo=40 polygon=p.csv < d.rsf > s.rsf")
    run(f"{BATCH} polygon=p.csv")
    piped = read_rsf("s.rsf")[0]
    assert np.array_equal(samples_of("s.sgy"), piped)
    shot = groundroll.open_survey("line.sgy").shot(103)
    by_call = groundroll.separate(shot, method="lowcut", flo=40, polygon="p.csv")
    assert np.array_equal(by_call.signal, piped[16:24])
    tops = 0.1 + np.repeat([0, 0, 0.1, 0.2, 0.2], 8) + np.tile(np.abs(OFFSETS), 5) / 2000
    is_changed = piped != DATA
    np.testing.assert_allclose(TIMES[is_changed.argmax(axis=1)], tops, atol=0.009)
    np.testing.assert_allclose(
        TIMES[-1 - is_changed[:, ::-1].argmax(axis=1)], tops + 0.4, atol=0.009
    )


def test_polygons_may_differ_in_their_corners_and_lie_on_one_side():
    triangle, square = [(0, 0), (400, 0.8), (0, 0.8)], [(0, 0), (400, 0), (400, 0.8), (0, 0.8)]
    picks = {n: tuple(np.array(p, float).T[::-1]) for n, p in ((1, triangle), (3, square))}
    between = Polygons(picks, 1.0).values("2")
    x, t = np.array(between["polyx"]), np.array(between["polyt"])
    assert abs(x @ np.roll(t, 1) - t @ np.roll(x, 1)) / 2 == pytest.approx(0.75 * 400 * 0.8)
    removed = groundroll.separate(**ONE, polygon=[(-x, t) for x, t in square]).noise
    assert np.array_equal(removed.any(axis=1), OFFSETS < 0)


def test_sfgrbatch_takes_a_mask_offsets_and_headers_beside_segy():
    mask = (noise(40, 250, seed=1) > 0).astype(float)
    write_rsf("m.rsf", mask)
    write_rsf("x.rsf", 2.0 * OFFSETS)
    write_rsf("h.rsf", header_table(40, fldr=np.arange(40) // 8, offset=np.tile(2 * OFFSETS, 5)))
    run("sflowcut flo=40 vmax=900 mask=m.rsf offset=x.rsf < d.rsf > s.rsf")
    for words in ("offset=x.rsf", "tfile=h.rsf"):
        run(f"{BATCH} flow='sflowcut flo=40 vmax=900' mask=m.rsf {words}")
        assert np.array_equal(samples_of("s.sgy"), read_rsf("s.rsf")[0])
    assert np.array_equal(samples_of("s.sgy")[mask == 0], DATA[mask == 0])


def test_shots_are_chosen_by_record_number_everywhere():
    run(f"{BATCH} ffid=101-102,105")
    chosen = samples_of("s.sgy")
    assert "names 200" in run("sflowcut flo=40 ffid=105,101-102,200 < d.rsf > s.rsf").stderr
    run("sfsegyout < s.rsf > piped.sgy")
    run("sfsegyin ffid=101-102,105 < line.sgy > some.rsf")
    run("sflowcut flo=40 < some.rsf > s.rsf")
    assert np.array_equal(samples_of("piped.sgy"), chosen) and np.array_equal(
        read_rsf("s.rsf")[0], chosen
    )
    run("sflowcut flo=40 ffid=101-102,105 < d.rsf > all.rsf")
    for stream in ("s.rsf", "all.rsf"):
        run(f"sfsegyout template=line.sgy < {stream} > like.sgy")
        assert Path("like.sgy").read_bytes() == Path("s.sgy").read_bytes()
    for path, options in (
        ("piped.sgy", {}),
        ("s.rsf", {}),
        ("line.sgy", {"ffid": [101, 102, 105]}),
    ):
        assert groundroll.open_survey(path, **options).names == ["101", "102", "105"]


def test_a_cube_goes_by_its_record_numbers_and_still_takes_a_table_that_counts_from_1():
    Path("d.rsf").write_text(Path("d.rsf").read_text() + "n2=8 n3=5\n")
    Path("old.tsv").write_text("# groundroll estimates, version 1\ngather\tflo\n1\t10\n5\t50\n")
    run("sflowcut pinned=old.tsv estimates=new.tsv < d.rsf > s.rsf")
    assert Path("new.tsv").read_text().splitlines()[3].split()[::3] == ["102", "20"]


def text_of(path):
    return Path(path).read_bytes()[:3200].decode("cp037")


def test_history_is_added_only_on_request_and_the_run_is_always_recorded():
    run(f"{BATCH} ffid=101")
    record = json.loads(Path("s.run.json").read_text())
    assert (
        text_of("s.sgy") == text_of("line.sgy") and record["groundroll"] == groundroll.__version__
    )
    before = Path("s.sgy").read_bytes()
    run(record["command"])
    assert Path("s.sgy").read_bytes() == before
    run(f"{BATCH} ffid=101 history=y")
    run("sflowcut flo=40 tmin=0.25 < d.rsf > s.rsf")
    run("sfsegyout template=line.sgy history=y < s.rsf > piped.sgy")
    assert Path("s.sgy").read_bytes()[3200:] == before[3200:]
    for path, flow in (("s.sgy", "'sflowcut flo=40'"), ("piped.sgy", "sflowcut flo=40 tmin=0.25")):
        text = text_of(path)
        assert (
            text.startswith("C 1 A TEST FILE") and flow in text and groundroll.__version__ in text
        )
    assert json.loads(Path("piped.run.json").read_text())["flow"] == "sflowcut flo=40 tmin=0.25"


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("sflowcut estimates=e.tsv < d.rsf > s.rsf", "e.tsv"),
        (f"{BATCH} flow=sflowcut", "s.estimates.tsv"),
    ],
)
def test_an_edited_table_is_never_written_over(command, table):
    first, again = (
        [line for line in run(command).stderr.splitlines() if "warning" in line] for _ in range(2)
    )
    assert again == first and not any(table in line for line in again)
    Path(table).write_text(edited := Path(table).read_text().replace("101\t1", "101\t2"))
    assert "may hold edits" in run(command).stderr
    assert Path(table).read_text() == edited and Path(table.replace(".tsv", ".new.tsv")).exists()


def test_a_table_with_no_checksum_is_kept_aside():
    Path("e.tsv").write_text(old := "# groundroll estimates, version 1\ngather\tflo\n1\t10\n")
    run("sflowcut estimates=e.tsv < d.rsf > s.rsf")
    assert Path("e.old.tsv").read_text() == old and "105" in Path("e.tsv").read_text()


@pytest.mark.slow
def test_no_run_replaces_the_noise_of_another(in_folder):
    with closing(OutputLock(in_folder / "n.sgy")):
        assert "another run is writing" in refused(f"{BATCH} noise=n.sgy")
        assert "another run is writing" in refused("sflowcut noise=n.sgy < d.rsf > s.rsf")
    run(f"{BATCH} noise=n.sgy")
    first = Path("n.sgy").read_bytes()
    assert not run(f"{BATCH} noise=n.sgy checkevery=0").stderr
    assert "s.n.sgy" in run(f"{BATCH} noise=n.sgy output=t.sgy ffid=101").stderr
    assert Path("s.n.sgy").read_bytes() == first != Path("n.sgy").read_bytes()
    step = "sflowcut flo=9 noise=n.rsf"
    assert "earlier step" in refusal(f"{step} < d.rsf | {step} > s.rsf", in_folder)


def test_a_table_has_one_unit_which_it_names():
    Path("p.tsv").write_text(
        "# groundroll estimates, version 1; lengths in m\ngather vmax\n1 304.8\n"
    )
    run("sflowcut flo=9 xunit=ft pinned=p.tsv estimates=e.tsv < d.rsf > s.rsf")
    title, heads, row, *_ = Path("e.tsv").read_text().splitlines()
    assert "lengths in ft" in title and dict(zip(heads.split(), row.split()))["vmax"] == "1000"


def test_velocities_may_be_one_pick_a_row():
    Path("v.txt").write_text(
        "gather tnmo vnmo\n101 0.8 3000\n101 0 1000\n; 101 0.4 9999\n103 0 2000\n"
    )
    pinned = read_estimates("v.txt", lowcut.parameters).values("101")
    assert pinned == {"tnmo": (0, 0.8), "vnmo": (1000, 3000)}
    shots = groundroll.open_survey("line.sgy", velocity="v.txt")
    assert [shots.shot(n).gather.velocity[50] for n in (101, 102, 105)] == [1500, 1750, 2000]


@pytest.mark.parametrize(
    "changes", [{"dt": 4}, {"tnmo": (0, 800), "vnmo": (1500, 2500)}, {"tmin": 200}, {"tmax": 900}]
)
def test_milliseconds_are_refused(changes):
    with pytest.raises(GroundrollError, match="seconds"):
        groundroll.separate(**ONE | changes)


@pytest.mark.parametrize("mark", ["#", ";", "//", "%", "!", "*", "--", "REM", "/*"])
def test_lines_that_are_commented_out_never_apply(mark):
    Path("p").write_text(f"flo=9 ; fmax=5\n  {mark} vmax=900 agc=1 */\ntmin=0.1\n")
    assert parse_words(["par=p"], lowcut.parameters) == {"flo": 9, "tmin": 0.1}


def test_masked_samples_are_dead():
    is_masked = np.zeros((8, 250), bool)
    is_masked[2] = is_masked[5, 100:103] = True
    found = [
        groundroll.separate(
            **ONE | {"data": np.ma.array(np.where(is_masked, fill, DATA[:8]), mask=is_masked)}
        )
        for fill in (1e20, np.nan)
    ]
    assert np.array_equal(found[0].signal, found[1].signal)
    assert not found[0].signal[is_masked].any() and found[0].noise[~is_masked].all()
