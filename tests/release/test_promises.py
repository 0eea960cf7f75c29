"""Programs that follow a release's user pages: its examples, its parameters and its Python names.

A release's folder is written once, by describe.py and store.sh, and is never edited.
"""

import inspect
import json
import re
import shutil

import numpy as np
import pytest

import groundroll
from manual import PROGRAMS, ROOT, blocks, needs_a_cluster, parse_commands, run_blocks, run_python
from peer import madagascar_environment, needs_madagascar
from release.describe import found, members_of
from release.releases import RELEASES, WITHDRAWN

CHANGELOG = (ROOT / "CHANGELOG.md").read_text("utf-8")


def pages_of(release):
    _, *parts = re.split(r"(?m)^## (\S+\.md)\n", (release / "examples.txt").read_text("utf-8"))
    return dict(zip(parts[::2], parts[1::2]))


def examples(*kind):
    """Each page's blocks of a kind, unless today's manual or a later release's page has them all.

    test_docs.py runs today's. A page's blocks run together, as each may use the files of the last.
    """
    cases, run_already = [], {}
    today = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    for release in RELEASES:
        for page, text in pages_of(release).items():
            seen, own = run_already.setdefault(page, set(blocks(today, *kind))), blocks(text, *kind)
            if not seen.issuperset(own) and not needs_a_cluster(own):
                cases.append(pytest.param(own, id=f"{release.name} {page}"))
                seen.update(own)
    unchanged = pytest.param([], marks=pytest.mark.skip("today's manual has the same examples"))
    return pytest.mark.parametrize("scripts", cases or [unchanged])


@examples("sh")
@pytest.mark.slow
def test_its_commands_run(scripts, tmp_path):
    run_blocks(scripts, tmp_path)


@examples("sh", "madagascar")
@pytest.mark.slow
@needs_madagascar
def test_its_commands_for_madagascar_run(scripts, tmp_path):
    run_blocks(scripts, tmp_path, **madagascar_environment())


@examples("python")
@pytest.mark.slow
def test_its_python_examples_run(scripts, in_folder):
    run_python(scripts)


@examples("python", "notebook")
@pytest.mark.slow
def test_its_notebook_examples_run(scripts, in_folder):
    shutil.copy(RELEASES[0] / "stored" / "line.sgy", in_folder)
    run_python(scripts)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_other_commands_parse(release):
    scripts = [script for text in pages_of(release).values() for script in blocks(text, "console")]
    assert parse_commands(scripts) > 50


def listed(file):
    """Each entry of every release's table, once where releases agree."""
    cases = {}
    for release in RELEASES:
        for name, then in json.loads((release / file).read_text()).items():
            cases.setdefault(
                str([name, then]), pytest.param(name, then, id=f"{release.name} {name}")
            )
    return pytest.mark.parametrize(("name", "then"), cases.values())


@listed("programs.json")
def test_its_parameters_take_all_that_they_took(name, then):
    for key in then.keys() - WITHDRAWN.get(name, set()):
        old, new = then[key], PROGRAMS[name].parameters[key]
        assert new.kind.__name__ == old["kind"].rstrip("s") or new.kind is str, key
        assert new.is_list or new.kind is str or not old["kind"].endswith("s"), key
        assert not new.choices or set(old["choices"]) <= set(new.choices), key
        for limit, sign in (("minimum", 1), ("above", 1), ("maximum", -1)):
            if (bound := getattr(new, limit)) is not None:
                assert sign * bound <= sign * old.get(limit, -sign * np.inf), key


@listed("names.json")
def test_its_python_names_take_the_same_calls(name, then):
    item = found(*name.split(":"))
    assert set(then.get("members", [])) <= members_of(item)
    if "positional" in then:
        keywords = set(then["keywords"]) - WITHDRAWN.get(name, set())
        inspect.signature(item).bind(*[None] * then["positional"], **dict.fromkeys(keywords))


def test_the_changelog_has_this_version_and_every_release_before_it_is_held_here():
    versions = re.findall(r"(?m)^## (\d\S*)", CHANGELOG)
    assert versions[0] == groundroll.__version__
    assert {release.name for release in RELEASES} >= set(versions[1:])
