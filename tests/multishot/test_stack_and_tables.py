"""sfgrstack against closed forms, and the tables that it shares with the survey pass."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import groundroll
from batch_runs import samples_of
from groundroll.errors import GroundrollError
from groundroll.formats.rsf import read_rsf
from groundroll.multishot.corrections import Corrections, VelocityField
from groundroll.multishot.coverage import find_coverage
from groundroll.multishot.tables import KINDS, read_tables, table_text
from in_process import refused, run
from made_surveys import Made

FLAT = {
    "nt": 200, "tevents": [0.4], "wavelet": "ricker", "vary": 0, "v0": 2000, "gradient": 0,
    "avo": 0, "decay": 0, "roll": 0, "random": 0, "nx": 12,
}  # fmt: skip
LINE = Made.of("split-spread", **FLAT, shots=6, move=1)
STACK = "sfgrstack input=in.sgy output=stack.sgy"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LINE.write(tmp_path / "in.sgy")
    Path("in.velocities.tsv").write_text("time\tvelocity\n0\t2000\n")


def stacked(words=""):
    run(f"{STACK} {words}")
    return samples_of("stack.sgy")


def header(byte):
    with segyio.open("stack.sgy", ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def test_a_flat_reflection_stacks_to_its_time_and_size():
    stack = stacked()
    midpoints, folds = np.unique(LINE.midpoints, return_counts=True)
    assert (stack.argmax(axis=1) == 100).all() and np.allclose(stack[:, 100], 1, atol=0.02)
    assert np.array_equal(header(181) / 100, midpoints) and np.array_equal(header(33), folds)
    run("sfgrstack input=in.sgy output=stack.rsf")
    samples, keys = read_rsf("stack.rsf")
    assert np.array_equal(samples, stack)
    assert (keys.axis(2).o, keys.axis(2).d) == pytest.approx((midpoints[0], 10))


def test_offset_ranges_share_out_the_fold_and_stacks_add():
    whole, folds = stacked(), header(33)
    near, near_folds = stacked("maxoffset=50"), header(33)
    assert near.shape == whole.shape and not near[0].any()
    stacked("minoffset=51")
    assert np.array_equal(near_folds + header(33), folds)
    part = LINE.data * (LINE.headers["tracf"] % 2)[:, None]
    halves = []
    for samples in (part, LINE.data - part):
        LINE.write(Path("in.sgy"), samples)
        halves.append(stacked())
    assert np.allclose(sum(halves), whole, atol=1e-6)


def test_a_turned_survey_in_feet_stacks_to_a_cube():
    made = Made.of("patch-3d", **FLAT | {"freq": 25}, ny=3, dy=80, salvo=2, move=2, shots=6)
    turned = dict(made.headers, offset=np.zeros(len(made.data), int))
    for x, y in (("sx", "sy"), ("gx", "gy")):
        points = (turned[x] + 1j * turned[y]) * np.exp(0.5j) / 0.3048 + 3e7 + 5e7j
        turned[x], turned[y] = np.rint([points.real, points.imag]).astype(int)
    replace(made, headers=turned).write(Path("in.sgy"), unit="ft")
    Path("in.velocities.tsv").write_text("time\tvelocity (m/s)\n0\t2000\n")
    run("sfgrstack input=in.sgy output=stack.rsf")
    cube, keys = read_rsf("stack.rsf")
    assert cube.shape == (6, 20, 200) and np.allclose(cube[..., 100], 1, atol=0.03)
    assert keys.axis(3).d == pytest.approx(20 / 0.3048, rel=1e-3) and keys.axis(3).unit == "ft"


def test_typed_statics_and_gains_are_applied():
    receivers = [f"-,{x / 100},0,8,2" for x in np.unique(LINE.headers["gx"])]
    shots = [f"{record},,,12,0.25" for record in range(1, 7)]
    Path("mine.csv").write_text("\n".join(["FFID,X,Y,Static [ms],Gain", *shots, *receivers]))
    stack = stacked("tables=in,mine.csv")
    assert (stack.argmax(axis=1) == 105).all() and np.allclose(stack[:, 105], 2, atol=0.05)
    Path("mine.csv").write_text("ffid,gain (dB)\n1,-20\n")
    assert "lacks 22 of 23 stations" in run(f"{STACK} tables=in,mine.csv").stderr
    assert samples_of("stack.sgy")[0, 100] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("ffid\tgain\n1\t0\n", "line 2: gain is 0"),
        ("ffid\tstatic (s)\n1\t12\n", "give -1 to 1"),
        ("ffid\tstatic\n77\t1\n", "names no shot or receiver"),
        ("ffid\tx\tstatic\n-\t-\t1\n", "has no station"),
        ("x\ty\n1\t2\n", "no column static, gain or velocity"),
        ("time\tvelocity\n1\t2.5\n", "velocity is 2.5"),
        ("time\tvelocity\n1\t2000\n1\t2100\n", "a second velocity"),
        ("ffid\ttime\tvelocity\n1\t1\t2000\n", "give it as velocity="),
        ("# groundroll gains, version 2\nffid\tgain\n1\t2\n", "upgrade groundroll"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    Path("bad.tsv").write_text(table)
    assert message in refused(f"{STACK} tables=in,bad.tsv")
    assert not Path("stack.sgy").exists()


def test_what_cannot_be_stacked_is_refused():
    assert "widen them" in refused(f"{STACK} minoffset=5000")
    assert "another name" in refused("sfgrstack input=in.sgy output=in.sgy")
    LINE.moved(3, 500_000, ["sx", "gx"]).write(Path("in.sgy"))
    assert "misplaced shot" in refused("sfgrstack input=in.sgy output=stack.rsf")
    LINE.write(Path("in.sgy"), np.where(LINE.data > 0.999, np.nan, LINE.data))
    assert "NaN" in refused(STACK)
    Path("in.velocities.tsv").unlink()
    assert "no velocities" in refused(STACK)
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]


def test_written_tables_read_back_in_any_unit():
    coverage, random = find_coverage(groundroll.open_survey("in.sgy")), np.random.default_rng(0)
    nodes = np.array([[0.0, 0.0], [500.0, 10.0]])
    field = VelocityField(nodes, np.array([0.0, 1.0]), random.uniform(1500, 3000, (2, 2)))
    sent = Corrections(coverage, random.normal(0, 0.01, 23), random.uniform(0.2, 5, 23), field)
    for kind in KINDS:
        Path(kind).write_text(table_text(kind, sent, 0.3048))
    back = read_tables(list(map(Path, KINDS)), coverage, 1.0)
    assert np.allclose(back["statics"], sent.statics, atol=1e-5)
    assert np.allclose(back["gains"], sent.gains, rtol=1e-3)
    assert np.allclose(back["velocities"].at(nodes, field.times), field.values, rtol=1e-3)
    halfway = field.at(nodes.mean(axis=0, keepdims=True), np.array([0.5]))
    assert halfway == pytest.approx(field.values.mean())


CELLS = st.sampled_from(["1", "2:2", "-", "", "0", "1e999", "1e300", "nan", "-110", "2000", "é"])


@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.sampled_from(["ffid", "x", "y", "time", *KINDS.values()]), min_size=4, max_size=4),
    st.lists(st.lists(CELLS, min_size=4, max_size=4), max_size=3),
)
def test_any_table_is_read_or_refused(heads, rows):
    Path("any.tsv").write_text("\n".join("\t".join(row) for row in [heads, *rows]), "utf-8")
    coverage = find_coverage(groundroll.open_survey("in.sgy"))
    try:
        found = replace(Corrections.none(coverage), **read_tables([Path("any.tsv")], coverage, 1.0))
    except GroundrollError:
        return
    assert np.isfinite(found.statics).all() and (found.gains > 0).all()
    assert not found.velocities or np.isfinite(found.velocities.at(np.zeros((1, 2)), [1.0])).all()
