"""Files that users stored with each release open whole, and give that release's results."""

import base64
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import groundroll
from batch_runs import samples_of
from groundroll.display.report import draw_survey
from groundroll.display.viewer.options import ViewOptions
from groundroll.display.viewer.session import Session
from groundroll.formats.networks import read_losses, read_networks
from groundroll.formats.rsf import read_rsf
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import SurveyQuality
from in_process import refused, run
from release.releases import RELEASES, WITHDRAWN


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, in_folder):
    """The release's version, with a copy of its files in the working folder."""
    shutil.copytree(request.param / "stored", in_folder, dirs_exist_ok=True)
    return request.param.name


def releases_with(file):
    having = [release for release in RELEASES if (release / "stored" / file).exists()]
    assert having
    return pytest.mark.parametrize("release", having, indirect=True, ids=lambda r: r.name)


def assert_alike(path, other, tolerance):
    read = samples_of if path.endswith(".sgy") else lambda name: read_rsf(name)[0]
    ours, theirs = read(path), read(other)
    assert np.linalg.norm(ours - theirs) <= tolerance * np.linalg.norm(theirs)


def rows_of(path):
    heads, *rows = (line.split("\t") for line in Path(path).read_text().splitlines()[1:])
    return [dict(zip(heads, row)) for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        *(f"sf{name}" for name in ("radialfilter", "pefsep", "lowcut", "fkfilter", "nmomedian")),
        *("sfradonsep", "sflvmlra model=none", "sfinrsep epochs=2", "sfdipsep niter=2"),
    ],
)
def test_its_estimates_can_be_pinned(command, release):
    if command.startswith(("sfinr", "sfdip")):
        pytest.importorskip("torch")
    # On another shot, whose own estimates would not be the table's.
    run("sfgrsynth nx=24 dx=25 nt=250 rollfreq=16 seed=9 > other.rsf")
    table = f"{command.split()[0][2:]}.tsv"
    done = run(f"{command} pinned={table} estimates=new.tsv < other.rsf > signal.rsf")
    assert table not in done.stderr
    (old,), (new,) = rows_of(table), rows_of("new.tsv")
    pinned = {name: value for name, value in old.items() if name[0] != "#"}
    assert len(pinned) > len(("gather", "line", "component"))
    assert pinned == {name: new.get(name) for name in pinned}


def test_its_sfgroundroll_table_opens_and_the_withdrawn_columns_do_nothing(release):
    def result(row):
        title = "# groundroll estimates, version 1"
        Path("mine.tsv").write_text("\n".join([title, "\t".join(row), "\t".join(row.values())]))
        assert not run("sfgroundroll pinned=mine.tsv < shot.rsf > mine.rsf").stderr
        return read_rsf("mine.rsf")[0]

    (row,) = rows_of("groundroll.tsv")
    assert WITHDRAWN["sfgroundroll"] <= row.keys()
    assert not run("sfgroundroll pinned=groundroll.tsv < shot.rsf > signal.rsf").stderr
    stored = read_rsf("signal.rsf")[0]
    assert np.array_equal(stored, result(row | {"trust": "0.5", "vcone": "200"}))
    assert not np.array_equal(stored, result(row | {"tnmo": "0,1", "vnmo": "3000,4000"}))


def test_its_picks_and_velocities_give_the_same_moveout(release):
    run("sfgrsynth nx=24 dx=40 nt=250 roll=0 v0=2600 > faster.rsf")
    run("sfnmomedian pinned=picks.tsv < faster.rsf > picked.rsf")
    run("sfnmomedian velocity=velocity.rsf < faster.rsf > given.rsf")
    run("sfnmomedian < faster.rsf > own.rsf")
    assert_alike("picked.rsf", "given.rsf", 0.1)
    assert np.std(read_rsf("picked.rsf")[0]) < 0.8 * np.std(read_rsf("own.rsf")[0])


def test_its_tables_give_its_results_again(release):
    edit = "edit=n" if release == "0.1.0" else ""  # That release mended no traces.
    run(f"sflowcut pinned=lowcut.tsv {edit} < shot.rsf > signal.rsf")
    assert_alike("signal.rsf", "lowcut.rsf", 1e-4)
    run(
        f"sfgrbatch input=line.sgy output=new.sgy flow='sflowcut {edit}' pinned=clean.estimates.tsv"
    )
    assert_alike("new.sgy", "whole.sgy", 1e-4)


@pytest.mark.slow
def test_its_pef_filters_give_its_result_again(release):
    run("sfpefsep filters=filters.npz edit=n spare=n < shot.rsf > signal.rsf")
    assert_alike("signal.rsf", "filtered.rsf", 0.02)


@pytest.mark.slow
def test_its_radial_traces_go_back_as_they_did(release):
    run("sfradialtrace inv=y < panel.rsf > again.rsf")
    assert_alike("again.rsf", "back.rsf", 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["sfinrsep epochs=3", "sfdipsep niter=3"])
def test_its_networks_load(command, release):
    pytest.importorskip("torch")
    network = f"{command.split()[0][2:]}.net"
    assert read_networks(network).stages
    run(f"{command} load={network} loss=loaded.txt < shot.rsf")
    run(f"{command} loss=fresh.txt < shot.rsf")
    assert Path("loaded.txt").read_text() != Path("fresh.txt").read_text()


def test_its_losses_are_read(release):
    assert len(read_losses("loss.txt")) == len(rows_of("loss.txt")) == 20


@pytest.mark.slow
def test_readers_of_its_dispersion_tables_can_read_ours(release):
    run("sfgroundroll dispersion=new.txt < shot.rsf")
    old, new = (Path(name).read_text().splitlines() for name in ("modes.txt", "new.txt"))
    assert new[0].startswith("#") and new[1].startswith(old[1]) and len(new) > 2
    assert np.loadtxt("new.txt", skiprows=2).shape[1] > 4


def test_its_dispersion_table_is_read_whole(release):
    picks, rows = groundroll.read_dispersion("modes.txt"), np.loadtxt("modes.txt", skiprows=2)
    columns = picks.gather.astype(float), picks.mode, picks.frequency, picks.velocity
    assert np.array_equal(np.column_stack(columns), rows) and np.isnan(picks.error).all()


@releases_with("mask.rsf")
def test_its_mask_confines_the_removal(release):
    run("sflowcut mask=mask.rsf edit=n noise=noise.rsf < shot.rsf")
    mask, noise = read_rsf("mask.rsf")[0], read_rsf("noise.rsf")[0]
    assert (mask == 0).any() and not noise[mask == 0].any() and noise[mask > 0].any()


@releases_with("traces.rsf")
def test_its_traces_and_their_headers_go_back_to_segy(release):
    run("sfsegyout tfile=headers.rsf < traces.rsf > again.sgy")
    shot_bytes = (Path("line.sgy").stat().st_size - 3600) // 3
    second_shot = Path("line.sgy").read_bytes()[3600 + shot_bytes :][:shot_bytes]
    assert Path("again.sgy").read_bytes()[3600:] == second_shot


@releases_with("stack.sgy")
def test_its_survey_pass_tables_give_its_stack_again(release):
    tables = ",".join(f"pass.{kind}.tsv" for kind in ("statics", "gains", "velocities"))
    assert not run(f"sfgrstack input=line.sgy tables={tables} output=new.sgy").stderr
    assert_alike("new.sgy", "stack.sgy", 1e-5)


@pytest.mark.slow
@releases_with("pass.estimates.tsv")
def test_its_survey_pass_runs_again_from_its_tables(release):
    done = run("sfgrbatch input=line.sgy output=new.sgy tables=pass pinned=pass.estimates.tsv")
    assert ".tsv" not in done.stderr and not list(Path().glob("new.*.tsv"))
    assert np.std(samples_of("new.sgy")) < 0.5 * np.std(samples_of("line.sgy"))


@releases_with("edits.tsv")
def test_its_edit_list_mends_as_it_did(release):
    run("sfgredit input=bad.sgy edits=edits.tsv output=new.sgy")
    assert np.abs(samples_of("bad.sgy")).max() > 100 * np.abs(samples_of("mended.sgy")).max()
    assert_alike("new.sgy", "mended.sgy", 1e-5)


@releases_with("check.tsv")
def test_readers_of_its_geometry_checks_can_read_ours(release):
    run("sfgrcheck input=line.sgy table=new.tsv")
    old, new = rows_of("check.tsv"), rows_of("new.tsv")
    assert [row["ffid"] for row in old] == [row["ffid"] for row in new]
    assert list(old[0]) == list(new[0])[: len(old[0])]


@releases_with("choices.par")
def test_the_file_that_its_viewer_saved_runs_and_opens_in_ours(release):
    run("sfgrbatch par=choices.par")
    assert_alike("line-clean.sgy", "chosen.sgy", 1e-4)
    (stage,) = Session(ViewOptions("line.sgy", save="choices.par")).description()["stages"]
    gate = {"polyx": "-400,400,0", "polyt": "0.7,0.7,0.05"}
    assert stage == {"method": "lowcut", "values": {"flo": "14", **gate}}


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys_of(item, f"{path}/{name}")}
    return {path}


def lost_keys(old, new):
    old, new = (keys_of(json.loads(Path(name).read_text())) for name in (old, new))
    return {key for key in old - new if not WITHDRAWN["quality figures"] & set(key.split("/"))}


@pytest.mark.slow
def test_readers_of_its_quality_figures_and_run_records_can_read_ours(release):
    run("sfgrqc signal=lowcut.rsf flow=sflowcut json=one.json < shot.rsf")
    run("sfgrbatch input=line.sgy output=new.sgy flow=sflowcut report=all.html")
    assert not lost_keys("gather.json", "one.json") | lost_keys("survey.json", "all.json")
    if release != "0.1.0":  # It wrote no record.
        assert not lost_keys("whole.run.json", "new.run.json")


def test_its_quality_records_open_whole_and_make_a_report(release):
    journal = Path("clean.sgy.partial/journal").read_text().splitlines()
    gathers = sorted(gather for line in journal for gather in json.loads(line)["gathers"])
    records = [Record.from_bytes(base64.b64decode(content)) for _, _, content in gathers]
    then = {shot["name"]: shot for shot in json.loads(Path("survey.json").read_text())["gathers"]}
    assert [record.name for record in records] == ["1", "2", "3"]
    for record in records:
        assert record.figures.keys() > WITHDRAWN["quality figures"]
        stated = {name: then[record.name][name] for name in record.figures}
        assert record.figures == pytest.approx(stated, abs=1e-3)
    traces = list(zip(*(np.split(samples_of(name), 3) for name in ("line.sgy", "whole.sgy"))))
    page = draw_survey(
        SurveyQuality(3, records.__getitem__, traces.__getitem__), Subject()
    ).decode()
    assert "3 of 3 shots" in page and 'id="traces-2"' in page


def test_its_unfinished_run_is_left_whole_and_the_way_on_is_named(release, monkeypatch):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    # Its input is as that run saw it, so only the version differs: a later one than the release.
    modified = json.loads(Path("clean.sgy.partial/run.json").read_text())["run"]["input"][0][1]
    os.utime("line.sgy", ns=(modified, modified))
    if release == groundroll.__version__:
        monkeypatch.setattr("groundroll.batch.checkpoint.__version__", "later")
    before = files()
    command = "sfgrbatch input=line.sgy output=clean.sgy flow=sflowcut report=qc.html"
    line = refused(command)
    assert f"groundroll {release}" in line and "restart=y" in line
    assert before.items() <= files().items()
    run(f"{command} restart=y")
    assert not list(Path().glob("*.partial*"))
