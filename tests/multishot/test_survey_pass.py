"""sfgrbatch survey=y: what it gains, what it keeps, and that it repeats."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from batch_runs import samples_of, wait_for
from groundroll.formats.tables.reader import read_table
from groundroll.multishot import coverage, survey_pass
from groundroll.multishot.store import Store
from in_process import refused, run
from made_surveys import Made, in_band, likeness, projection
from reference import SHARED, load_hybrid_line, needs_shared, snr
from running import environment, shell

pytestmark = pytest.mark.slow
SMALL = {"shots": 14, "nx": 48, "nt": 250, "events": 9, "fault": 0.016, "xanomaly": 400}
LINE = Made.of("straight-line", **SMALL, anomaly=1)
RECORDS = LINE.headers["fldr"]
BATCH = "sfgrbatch input=in.sgy output=out.sgy verify=n"
KINDS = ("statics", "gains", "velocities")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LINE.write(tmp_path / "in.sgy")


def cleaned(made=None, words=""):
    if made:
        made.write(Path("in.sgy"))
    run(f"{BATCH} {words}")
    return samples_of("out.sgy")


def written(folder=Path()):
    return [(folder / f"out.{end}").read_bytes() for end in ("sgy", *(f"{k}.tsv" for k in KINDS))]


def column(path, name):
    return read_table(path, {"ffid": "", "x": "", "y": "", name: ""}).numbers(name)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A folder with the default's outputs, and survey=n's as alone.sgy."""
    folder = tmp_path_factory.mktemp("line")
    LINE.write(folder / "in.sgy")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert "survey=y, as" in run(f"{BATCH} noise=noise.sgy").stderr
        assert not run(
            "sfgrbatch input=in.sgy output=alone.sgy verify=n survey=n checkevery=0"
        ).stderr
    return folder


def test_it_gains_and_only_subtracts(done):
    output, noise, alone = (samples_of(done / f"{x}.sgy") for x in ("out", "noise", "alone"))
    assert LINE.score(output) > LINE.score(alone) + 0.7
    assert snr(LINE.data, output + noise) > 100
    assert not list(done.glob("*.partial*")) and not list(done.glob("alone.statics*"))


def test_a_near_offset_anomaly_and_a_fault_come_back(done):
    output, alone = samples_of(done / "out.sgy"), samples_of(done / "alone.sgy")
    assert LINE.anomaly_recovered(output, Made.of("straight-line", **SMALL)) > 0.7
    assert LINE.fault_recovered(output, 325, 25) > LINE.fault_recovered(alone, 325, 25) - 0.05


def test_the_statics_are_the_true_ones(done):
    statics = column(done / "out.statics.tsv", "static") / 1000
    receivers = np.unique(LINE.headers["gx"], return_inverse=True)[1]
    found = statics[RECORDS - 1] + statics[SMALL["shots"] + receivers]
    assert np.std(LINE.delays + found) < 0.4 * np.std(LINE.delays)


def test_gains_follow_a_loud_shot_and_stay_in_the_data(done):
    scale = np.where(RECORDS == 7, 2.0**40, 2.0**34)[:, None]
    LINE.write(Path("in.sgy"), LINE.data * scale)
    assert snr(samples_of(done / "out.sgy"), cleaned() / scale) > 35
    ratios = column("out.gains.tsv", "gain") / column(done / "out.gains.tsv", "gain")
    assert ratios[6] / ratios[5] == pytest.approx(64, rel=0.02)


@pytest.mark.parametrize(
    ("preset", "options", "gain"),
    [
        ("crooked-line", {"shots": 14, "nx": 48}, 0.5),
        ("orthogonal", {"shots": 32, "nx": 24, "ny": 3, "move": 2}, 1.5),
    ],
)
def test_other_geometries(preset, options, gain):
    made = Made.of(preset, nt=250, events=9, **options)
    assert made.score(cleaned(made)) > made.score(cleaned(words="survey=n")) + gain


def test_receiver_gathers_help_where_shots_are_aliased(monkeypatch):
    made = Made.of("straight-line", shots=24, move=1, nx=60, dx=16, nt=250, events=9, random=0.02)
    made = made.with_fewer_receivers(3)
    helped = cleaned(made, "survey=y")
    monkeypatch.setattr(Store, "receiver_traces", lambda *_: None)
    assert made.score(helped) > made.score(cleaned(words="survey=y")) + 0.5


@pytest.mark.slow
def test_cross_spreads_are_cleaner_for_the_fit_along_their_source_lines(monkeypatch):
    sizes = {"shots": 24, "salvo": 24, "nx": 48, "ny": 2, "dx": 20, "nt": 250}
    made = Made.of("orthogonal", events=20, scatter=6, **sizes)
    helped = cleaned(made, "survey=y")
    monkeypatch.setattr(Store, "receiver_traces", lambda *_: None)
    assert made.score(helped) > made.score(cleaned(words="survey=y")) + 0.3


def test_the_order_of_traces_has_no_bearing(done):
    order = np.random.default_rng(0).permutation(len(RECORDS))
    assert snr(samples_of(done / "out.sgy")[order], cleaned(LINE.take(order))) > 35


@pytest.mark.parametrize(
    ("made", "misplaced"),
    [
        (LINE.take(~np.isin(RECORDS, (3, 6, 7, 8, 12))), ()),
        (LINE.moved(7, 300, ["sx", "gx"]).moved(10, 200_000, ["sx", "gx"]), (7, 10)),
    ],
    ids=["missing", "misplaced"],
)
def test_a_spoilt_survey_is_no_worse_than_shot_by_shot(made, misplaced):
    joint, alone = cleaned(made, "survey=y"), cleaned(words="survey=n")
    assert made.score(joint) > made.score(alone)
    for record in np.unique(made.headers["fldr"]):
        shot = made.headers["fldr"] == record
        # The anomaly lies under the last shot, whose midpoints others see only from afar.
        allowed = 0.2 if record == SMALL["shots"] else 0
        assert made.score(joint, shot) >= made.score(alone, shot) - allowed
        assert np.array_equal(joint[shot], alone[shot]) == (record in misplaced)


def test_failed_and_dead_shots_tell_the_others_nothing(done):
    samples = np.where(RECORDS[:, None] == 9, 0, LINE.data)
    samples[np.flatnonzero(RECORDS == 4)[5], 30] = np.nan
    LINE.write(Path("in.sgy"), samples)
    finished = run(BATCH, check=False)
    assert finished.status == 2 and "gather 4 is passed through" in finished.stderr
    output, others = samples_of("out.sgy"), ~np.isin(RECORDS, (4, 9))
    assert np.array_equal(output[~others], samples[~others], equal_nan=True)
    assert LINE.score(output, others) > LINE.score(samples_of(done / "alone.sgy"), others)


@pytest.mark.parametrize("key", ["fldr", "fldr,trid"])
def test_horizontal_components_stay_out_of_the_model(key):
    made = LINE.take(np.repeat(np.flatnonzero(RECORDS <= 4), 2))
    made.headers["trid"] = np.tile([12, 14], len(made.data) // 2)
    joint = cleaned(made, f"key={key} survey=y control=0")
    alone = cleaned(words=f"key={key} survey=n control=0")
    assert np.array_equal(joint[1::2], alone[1::2]) and not np.array_equal(joint, alone)


def test_tiles_leave_no_seams(done, monkeypatch):
    monkeypatch.setattr(coverage, "_TILE_SAMPLES", 30_000)
    said = run(f"{BATCH} verb=y").stderr
    for kind in ("model", "receiver"):
        assert int(re.search(rf"of (\d+) {kind} tiles", said)[1]) >= 6
    assert snr(samples_of(done / "out.sgy"), samples_of("out.sgy")) > 35


@pytest.mark.parametrize("words", ["first=3 last=8 every=5", "ffid=3,8"])
def test_a_trial_gives_the_full_run_s_samples(done, words):
    expected = samples_of(done / "out.sgy")[np.isin(RECORDS, (3, 8))]
    assert np.array_equal(cleaned(words=words), expected)


def test_a_trial_on_a_long_line_reads_only_nearby_shots(monkeypatch):
    monkeypatch.setattr(coverage, "_TILE_SAMPLES", 20_000)
    made = Made.of("straight-line", shots=50, nx=16, nt=150, events=6)
    full = cleaned(made, "survey=y")[made.headers["fldr"] == 5]
    trial = "sfgrbatch input=in.sgy output=trial.sgy verify=n survey=y ffid=5"
    assert int(re.search(r"learn from (\d+)", run(trial).stderr)[1]) < 40
    assert snr(full, samples_of("trial.sgy")) > 40
    run(f"{trial} tables=out")
    assert np.array_equal(full, samples_of("trial.sgy"))


def test_tables_are_read_back_and_edits_count(done):
    full = samples_of(done / "out.sgy")[RECORDS == 7]
    assert np.array_equal(cleaned(words=f"tables={done / 'out'} ffid=7"), full)
    assert not list(Path().glob("out.statics*"))
    Path("out.velocities.tsv").write_text("time,velocity\n0,1200\n")
    edited = cleaned(words=f"tables={done / 'out.sgy'},out.velocities.tsv ffid=7")
    assert LINE.take(RECORDS == 7).score(edited) < LINE.take(RECORDS == 7).score(full) - 0.3
    assert "left alone" in run(f"{BATCH} ffid=7").stderr
    assert (
        "1200" in Path("out.velocities.tsv").read_text() and Path("out.velocities.new.tsv").exists()
    )


def test_a_full_disk_stops_it_and_the_same_command_resumes(done, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "save_model", no_room)
        assert "the same command resumes" in refused(f"{BATCH} survey=y")
    assert "another survey=" in refused(f"{BATCH} survey=n")
    monkeypatch.delattr(Store, "save_shot")
    run(BATCH)
    assert written() == written(done)


def test_any_file_of_an_unfinished_run_that_is_cut_short_is_named(done, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Store, "prior", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            run(BATCH)
    paths = Path("out.sgy.partial").resolve().iterdir()
    kinds = {re.sub(r"-\d+$", "", path.name): path for path in paths if path.name != "journal"}
    assert len(kinds) >= 11
    for path in kinds.values():
        whole = path.read_bytes()
        for size in (0, len(whole) - 3):
            path.write_bytes(whole[:size])
            line = refused(f"{BATCH} survey=y")
            assert "restart=y" in line and (path.name in line or path.name == "run.json")
        path.write_bytes(whole)
    run(BATCH)
    assert written() == written(done)


def test_a_killed_run_resumes_on_two_workers_with_the_same_bytes(done):
    driver = subprocess.Popen([*BATCH.split(), "jobs=1"], env=environment())
    try:
        wait_for(lambda: len(list(Path().glob("out.sgy.partial/*-facts-*"))) >= 3)
    finally:
        driver.kill()
        driver.wait()
    assert "resuming the survey pass" in shell(f"{BATCH} jobs=2", Path.cwd()).stderr
    assert written() == written(done)


def test_dask_gives_the_same_bytes(done, batch):
    pytest.importorskip("distributed")
    where = "--host 127.0.0.1 --scheduler-file scheduler.json --no-dashboard"
    quiet = "--dashboard-address 127.0.0.1:0 2> /dev/null"
    batch.start(f"python -m dask scheduler --port 0 {where} {quiet}")
    batch.start(
        f"python -m dask worker --nthreads 1 --no-nanny --local-directory dask {where} {quiet}"
    )
    shell(f"{BATCH} scheduler=scheduler.json", batch.folder)
    assert written() == written(done)


def test_it_says_why_there_is_no_pass():
    LINE.take(RECORDS <= 3).write(Path("in.sgy"))
    assert "survey=n, as a typical midpoint has" in run(f"{BATCH} dryrun=y").stderr
    assert "ends in its only sfgroundroll" in refused(f"{BATCH} survey=y flow=sflowcut")
    assert "drop it, or survey=n" in refused(f"{BATCH} survey=n tables=out")
    assert "no table" in refused(f"{BATCH} tables=nothing")
    headers = {key: LINE.headers[key] for key in ("fldr", "offset")}
    Made(LINE.data, LINE.signal, LINE.delays, headers, LINE.dt).write(Path("in.sgy"))
    assert "no coordinates" in refused(f"{BATCH} survey=y")


@needs_shared
def test_the_modelled_line():
    shutil.copy(SHARED / "hybrid" / "line" / "data.sgy", "in.sgy")
    truth, output, alone = load_hybrid_line()[0], cleaned(), cleaned(words="survey=n")
    assert truth.inside(output) > max(11, truth.inside(alone) + 1.5)
    assert truth.outside(output) > max(21, truth.outside(alone))
    assert 0.9 < truth.amplitude(output) < 1.1


@needs_shared
def test_the_texas_stacks():
    shutil.copy(SHARED / "field" / "texas-line.sgy", "in.sgy")
    run(f"{BATCH} noise=noise.sgy")
    run("sfgrbatch input=in.sgy output=alone.sgy verify=n survey=n")

    def stack(name, words=""):
        run(f"sfgrstack input={name}.sgy tables=out output=stack.sgy overwrite=y tpow=1 {words}")
        return in_band(samples_of("stack.sgy"), 0.002, (8, 60))[:, 300:1200]

    far = stack("in", "minoffset=1501")
    joint, alone = (likeness(stack(name, "maxoffset=1500"), far) for name in ("out", "alone"))
    assert joint > alone
    assert abs(projection(stack("noise"), far)) < 0.05


def test_rounds_go_on_only_while_the_corrections_move(monkeypatch):
    rounds, solve = [], survey_pass.improved
    monkeypatch.setattr(survey_pass, "improved", lambda *given: rounds.append(1) or solve(*given))
    counts = []
    for statics in (0, 0.008):
        cleaned(Made.of("straight-line", **SMALL, statics=statics), "overwrite=y")
        counts.append(len(rounds) - sum(counts))
    assert counts[0] < counts[1] == survey_pass.ROUNDS
