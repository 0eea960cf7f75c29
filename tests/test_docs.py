"""The manual: its commands run, its links lead somewhere, and its reference is current."""

import re
from urllib.parse import unquote

import numpy as np
import pytest

import groundroll
import manual
from groundroll.cli.reference import reference
from manual import FENCE, ROOT, needs_a_cluster, parse_commands, run_blocks, run_method, run_python
from peer import (
    madagascar_environment,
    needs_madagascar,
    needs_seismic_unix,
    seismic_unix_environment,
)

MANUAL = sorted((ROOT / "docs").rglob("*.md"))


def pages(paths):
    return pytest.mark.parametrize("page", paths, ids=lambda path: str(path.relative_to(ROOT)))


def blocks(page, *kind):
    return manual.blocks(page.read_text(encoding="utf-8"), *kind)


@pytest.mark.slow
@pages([page for page in MANUAL if blocks(page, "sh")])
def test_commands_run(page, tmp_path):
    run_blocks(blocks(page, "sh"), tmp_path)
    if page.name in ("nodes.md", "fibre.md"):  # Both record this shot twice.
        truth = groundroll.make_shot(nx=48, nt=400)
        raw, clean = (list(groundroll.open_survey(tmp_path / x)) for x in ("line.sgy", "clean.sgy"))
        assert len(raw) == len(clean) == 2
        for before, after in zip(raw, clean):
            assert np.array_equal(before.gather.samples, truth.gather.samples)
            errors = [np.std(x.gather.samples - truth.signal) for x in (before, after)]
            assert errors[1] < 0.3 * errors[0]


@pytest.mark.slow
@needs_madagascar
@pages([page for page in MANUAL if blocks(page, "sh", "madagascar")])
def test_commands_for_madagascar_run(page, tmp_path):
    run_blocks(blocks(page, "sh", "madagascar"), tmp_path, **madagascar_environment())


@pytest.mark.slow
@needs_seismic_unix
@pages([page for page in MANUAL if blocks(page, "sh", "su")])
def test_commands_for_seismic_unix_run(page, tmp_path):
    scripts = [*blocks(page, "sh")[:1], *blocks(page, "sh", "su")]
    run_blocks(scripts, tmp_path, **seismic_unix_environment())


@pytest.mark.slow
@pages([p for p in MANUAL if blocks(p, "python") and not needs_a_cluster(blocks(p, "python"))])
def test_python_examples_run(page, in_folder):
    if page.name == "contributing.md":  # Its blocks are the files of a new method.
        run_method(blocks(page, "python"), in_folder)
    else:
        for library in ("obspy", "xarray", "dascore") if page.name == "notebook.md" else ():
            pytest.importorskip(library)
        run_python(blocks(page, "python"))


@pages([page for page in (ROOT / "README.md", *MANUAL) if blocks(page, "console")])
def test_commands_that_cannot_run_here_use_real_parameters(page):
    """Console blocks need the user's own files, but their words can still be parsed."""
    parse_commands(blocks(page, "console"))


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in headings}


def local_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"\]\(([^)\s]+)\)", text):
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pages([ROOT / "README.md", ROOT / "CHANGELOG.md", *MANUAL])
def test_links_lead_somewhere(page):
    for target, anchor in local_links(page):
        assert target.exists(), f"{target} does not exist"
        assert not anchor or anchor in anchors(target), f"{target} has no heading {anchor}"


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        page = waiting.pop()
        if page not in reached and page.suffix == ".md" and page.exists():
            reached.add(page)
            waiting += [target for target, _ in local_links(page)]
    assert not set(MANUAL) - reached


def test_the_program_reference_is_current():
    written = (ROOT / "docs" / "programs.md").read_text(encoding="utf-8")
    is_current = written == reference()
    assert is_current, "run: python -m groundroll.cli.reference > docs/programs.md"
