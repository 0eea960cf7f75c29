"""Today's code against each release: its manual's examples, its names, and files that it stored.

A release's folder is written once, by describe.py and store.sh, and is never edited.
"""

import base64
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import groundroll
from batch_runs import samples_of
from groundroll.formats.networks import read_losses, read_networks
from groundroll.formats.rsf import read_rsf
from groundroll.quality.record import Record
from in_process import refused, run
from manual import PROGRAMS, ROOT, blocks, parse_commands, run_blocks, run_python
from peer import madagascar_environment, needs_madagascar
from release.describe import arguments_of, found, members_of

RELEASE = Path(__file__).parent / "0.1.0"
_, *_PARTS = re.split(r"(?m)^## (\S+\.md)\n", (RELEASE / "examples.txt").read_text("utf-8"))
PAGES = dict(zip(_PARTS[::2], _PARTS[1::2]))


def changed_pages(*kind):
    """test_docs.py runs the examples that the manual still has."""

    def is_changed(page):
        today = (ROOT / page).read_text("utf-8") if (ROOT / page).exists() else ""
        return not set(blocks(PAGES[page], *kind)) <= set(blocks(today, *kind))

    return pytest.mark.parametrize("page", list(filter(is_changed, PAGES)))


@pytest.mark.slow
@changed_pages("sh")
def test_its_commands_run(page, tmp_path):
    run_blocks(blocks(PAGES[page], "sh"), tmp_path)


@pytest.mark.slow
@needs_madagascar
def test_its_commands_for_madagascar_run(tmp_path):
    scripts = blocks(PAGES["docs/madagascar.md"], "sh", "madagascar")
    run_blocks(scripts, tmp_path, **madagascar_environment())


def test_its_other_commands_parse():
    for text in PAGES.values():
        parse_commands(blocks(text, "console"))


@pytest.mark.slow
@pytest.mark.parametrize("page", ["python", "quality", "synthetics"])
def test_its_python_examples_run(page, in_folder):
    run_python(blocks(PAGES[f"docs/{page}.md"], "python"))


def listed(name):
    table = json.loads((RELEASE / name).read_text())
    return pytest.mark.parametrize(("name", "then"), table.items(), ids=list(table))


@listed("programs.json")
def test_its_parameters_take_all_that_they_took(name, then):
    for key, old in then.items():
        new = PROGRAMS[name].parameters[key]
        assert new.kind.__name__ == old["kind"].rstrip("s") or new.kind is str, key
        assert new.is_list or new.kind is str or not old["kind"].endswith("s"), key
        assert not new.choices or set(old["choices"]) <= set(new.choices), key
        for limit, sign in (("minimum", 1), ("above", 1), ("maximum", -1)):
            if (bound := getattr(new, limit)) is not None:
                assert sign * bound <= sign * old.get(limit, -sign * np.inf), key


@listed("names.json")
def test_its_python_names_take_the_same_calls(name, then):
    item = found(*name.split(":"))
    old, members = then
    assert set(members) <= set(members_of(item))
    if old is None:
        return
    new = arguments_of(item)
    in_order = [word.rstrip("=") for word in old if word[0] != "*"]
    assert [word.rstrip("=") for word in new[: len(in_order)]] == in_order
    assert {word.strip("*=") for word in old} <= {word.strip("*=") for word in new}
    needed = [{word.strip("*") for word in words if word[-1] != "="} for words in (new, old)]
    assert needed[0] <= needed[1] | {word.strip("*") for word in new if word[:2] == "**"}


@pytest.fixture
def stored(in_folder):
    shutil.copytree(RELEASE / "stored", in_folder, dirs_exist_ok=True)
    return in_folder


def assert_alike(path, other, tolerance):
    ours, theirs = read_rsf(path)[0], read_rsf(other)[0]
    assert np.linalg.norm(ours - theirs) <= tolerance * np.linalg.norm(theirs)


def rows_of(path):
    heads, *rows = (line.split("\t") for line in Path(path).read_text().splitlines()[1:])
    return [dict(zip(heads, row)) for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        *(f"sf{name}" for name in ("groundroll", "radialfilter", "pefsep", "lowcut", "fkfilter")),
        *("sfnmomedian", "sfradonsep", "sflvmlra model=none"),
        *("sfinrsep epochs=2", "sfdipsep niter=2"),
    ],
)
def test_its_estimates_can_be_pinned(command, stored):
    if re.match("sf(inr|dip)", command):
        pytest.importorskip("torch")
    table = f"{command.split()[0][2:]}.tsv"
    done = run(f"{command} pinned={table} estimates=new.tsv < shot.rsf > signal.rsf")
    assert table not in done.stderr
    (old,), (new,) = rows_of(table), rows_of("new.tsv")
    # The changelog says that sfgroundroll's two columns are read, and have no effect.
    used = {name for name in old.keys() & new.keys() if name[0] != "#" and "roll" not in table}
    assert {name: new[name] for name in used} == {name: old[name] for name in used}


def test_its_picks_and_velocities_give_the_same_moveout(stored):
    run("sfnmomedian pinned=picks.tsv < shot.rsf > picked.rsf")
    run("sfnmomedian velocity=velocity.rsf < shot.rsf > given.rsf")
    assert_alike("picked.rsf", "given.rsf", 0.05)


def test_its_tables_give_its_results_again(stored):
    run("sflowcut pinned=lowcut.tsv edit=n < shot.rsf > signal.rsf")
    assert_alike("signal.rsf", "lowcut.rsf", 1e-4)
    run("sfgrbatch input=line.sgy output=new.sgy flow='sflowcut edit=n' pinned=clean.estimates.tsv")
    ours, theirs = samples_of("new.sgy"), samples_of("whole.sgy")
    assert np.abs(ours - theirs).max() < 1e-4 * np.abs(theirs).max()


@pytest.mark.slow
def test_its_pef_filters_give_its_result_again(stored):
    run("sfpefsep filters=filters.npz edit=n < shot.rsf > signal.rsf")
    assert_alike("signal.rsf", "filtered.rsf", 0.1)


@pytest.mark.slow
def test_its_radial_traces_go_back_as_they_did(stored):
    run("sfradialtrace inv=y < panel.rsf > again.rsf")
    assert_alike("again.rsf", "back.rsf", 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["sfinrsep epochs=3", "sfdipsep niter=3"])
def test_its_networks_load(command, stored):
    pytest.importorskip("torch")
    network = f"{command.split()[0][2:]}.net"
    assert read_networks(network).stages
    run(f"{command} load={network} loss=loaded.txt < shot.rsf")
    run(f"{command} loss=fresh.txt < shot.rsf")
    assert Path("loaded.txt").read_text() != Path("fresh.txt").read_text()


def test_its_losses_are_read(stored):
    assert len(read_losses("loss.txt")) == len(rows_of("loss.txt"))


@pytest.mark.slow
def test_readers_of_its_dispersion_tables_can_read_ours(stored):
    run("sfgroundroll dispersion=new.txt < shot.rsf")
    old, new = (Path(name).read_text().splitlines() for name in ("modes.txt", "new.txt"))
    assert new[:2] == old[:2] and len(new) > 2


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys_of(item, f"{path}/{name}")}
    return {path}


@pytest.mark.slow
def test_readers_of_its_quality_figures_can_read_ours(stored):
    run("sfgrqc signal=lowcut.rsf flow=sflowcut json=one.json < shot.rsf")
    run("sfgrbatch input=line.sgy output=new.sgy flow=sflowcut report=all.html")
    for names in (("gather.json", "one.json"), ("survey.json", "all.json")):
        old, new = (json.loads(Path(name).read_text()) for name in names)
        assert {key for key in keys_of(old) if not re.search("leakage|similarity", key)} <= keys_of(
            new
        )


def test_its_quality_records_are_read(stored):
    line = json.loads((stored / "clean.sgy.partial" / "journal").read_text().splitlines()[0])
    record = Record.from_bytes(base64.b64decode(line["gathers"][0][2]))
    (then,) = (x for x in json.loads(Path("survey.json").read_text())["gathers"] if "kept" in x)
    assert record.figures["kept"] == pytest.approx(then["kept"], abs=1e-3)


def test_its_unfinished_run_is_refused_whole_and_the_way_on_is_named(stored):
    def files():
        return {path: path.read_bytes() for path in stored.rglob("*") if path.is_file()}

    before = files()
    command = "sfgrbatch input=line.sgy output=clean.sgy flow=sflowcut report=qc.html"
    line = refused(command)
    assert "groundroll 0.1.0" in line and groundroll.__version__ in line and "restart=y" in line
    assert before.items() <= files().items()
    run(f"{command} restart=y")
    assert not list(stored.glob("*.partial*"))


def test_the_changelog_opens_with_this_version():
    headings = re.findall(r"(?m)^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"))
    assert headings[0] == groundroll.__version__ and RELEASE.name in headings[1:]
