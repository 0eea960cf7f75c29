"""The page's geometry, its confidence and its parameter file, each held to what sfgrbatch does."""

import socket
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from batch_runs import samples_of, write_line
from browsing import opened, until
from groundroll import open_survey
from in_process import run
from segy_files import noise, segy_bytes
from viewing import colour, fill, press, readout, reload, samples, settle

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_folder")]
LOWCUT = "flow=sflowcut flo=20"


@pytest.fixture
def view(browser, start_viewer):
    @contextmanager
    def view(*words):
        with start_viewer(Path.cwd(), *words) as address, opened(browser, address) as page:
            settle(page)
            yield page

    return view


def until_button_says(page, text):
    until(page, f"byId('save').textContent === '{text}'")


def until_told(page, text):
    until(page, f"byId('messages').textContent.includes({text!r})")


def save(page):
    page.click("#save")
    until_button_says(page, "Saved")


def assert_the_file_gives_what_is_shown(page, output):
    run("sfgrbatch par=c.par jobs=1")
    shown = samples(page, "result0")
    assert samples(page, "removed0").any()
    assert np.array_equal(samples_of(output)[: len(shown)], shown)


def test_a_second_line_gets_its_own_outputs_and_geometry(view):
    write_line(Path("one.sgy"), shots=2), write_line(Path("two.sgy"), shots=2)
    Path("c.par").write_text(
        'input=one.sgy output=one-clean.sgy noise=gone.sgy\ndx=5 last=1\nflow="sflowcut flo=20"\n'
    )
    with view("input=two.sgy", "save=c.par") as page:
        until_told(page, "c.par is for one.sgy")
        assert page.evaluate("viewer.frame.offsets[1]") == 26
        save(page)
        assert_the_file_gives_what_is_shown(page, "two-clean.sgy")
    names = {path.name for path in Path().glob("*.sgy")}
    assert names == {"one.sgy", "two.sgy", "two-clean.sgy", "two-noise.sgy"}
    assert len(samples_of("two-clean.sgy")) == 12


def test_geometry_is_typed_saved_and_read_again_with_the_remarks(view):
    bare = segy_bytes(noise(24, 64), fields=lambda trace: {9: ("i", 1 + trace // 12)})
    Path("bare.sgy").write_bytes(bare)
    spread = [-45, -35, -25, -15, *range(15, 86, 10)]
    with view("input=bare.sgy", "save=c.par", f"{LOWCUT} vmax=900") as page:
        until_told(page, "Under Geometry, type dx")
        fill(page, "near", "15", "geometry")
        assert "add dx=" in page.inner_text("#messages") and page.is_disabled("#save")
        fill(page, "dx", "10", "geometry"), fill(page, "split", "40", "geometry")
        assert "has 12 traces" in page.inner_text("#messages")
        assert page.get_attribute("#geometry-split", "aria-invalid") == "true"
        fill(page, "split", "4", "geometry")
        reload(page)
        assert page.evaluate("viewer.frame.offsets") == spread
        save(page)
        assert_the_file_gives_what_is_shown(page, "bare-clean.sgy")

    remarks = Path("c.par").read_text().replace("dx=10", "\n; the log's\ndx = 10.0  # taped")
    Path("c.par").write_text(remarks)
    with view("input=bare.sgy", "save=c.par") as page:
        assert page.evaluate("viewer.frame.offsets") == spread
        until_button_says(page, "Saved")
        fill(page, "vmax", "800")
        save(page)
    assert Path("c.par").read_text() == remarks.replace("vmax=900", "vmax=800")


def test_a_file_with_a_survey_pass_is_made_to_agree_and_the_page_says_so(view):
    write_line(Path("line.sgy"), shots=2)
    Path("c.par").write_text("input=line.sgy output=out.sgy\nsurvey=y control=5\n")
    with view("input=line.sgy", "save=c.par", LOWCUT) as page:
        until_told(page, "Save will turn survey=y, control=5 into remarks")
        save(page)
        until_told(page, "Save turned survey=y, control=5 into remarks")
        assert_the_file_gives_what_is_shown(page, "out.sgy")
    assert "# survey=y" in Path("c.par").read_text()


def test_saved_shows_only_while_the_file_holds_the_setting(view):
    write_line(Path("line.sgy"), shots=2)
    with socket.create_server(("127.0.0.1", 0)) as free:
        words = "input=line.sgy", "save=c.par", LOWCUT, f"port={free.getsockname()[1]}"
    with view(*words) as page:
        save(page)
        second = page.context.new_page()
        second.goto(page.url)
        settle(second)
        fill(second, "flo", "30"), save(second)
        until_button_says(page, "Save")
        second.close()
        save(page)
        page.fill("#field-0-flo", "25")
        assert page.inner_text("#save") == "Save"
        fill(page, "flo", "20")
        until_button_says(page, "Saved")
        stored = page.evaluate("Object.entries(localStorage)")
    Path("c.par").unlink()
    with view(*words) as page:
        page.evaluate("items => items.forEach(item => localStorage.setItem(...item))", stored)
        page.evaluate("sessionStorage.clear()")
        reload(page)
        until(page, "viewer.saving?.file ?? !viewer.saving")
        assert page.inner_text("#save") == "Save"


def test_the_overlay_is_the_confidence_that_the_program_writes(view):
    run("sfgrsynth preset=land nx=48 nt=400 roll=100 > shot.rsf")
    run("sfgroundroll < shot.rsf confidence=sure.rsf > signal.rsf")
    written = open_survey("sure.rsf")[0].gather.samples
    with view("input=shot.rsf", "signal=signal.rsf", "confidence=sure.rsf") as page:
        press(page, "r")
        for layer in ("result0", "result1"):
            assert samples(page, layer, "confidence") == pytest.approx(written, abs=1e-3)
        frame = page.evaluate("({x: viewer.frame.x, dt: viewer.frame.dt})")
        inner = written[2:-2, 20:-20]
        places = [np.unravel_index(find(inner), inner.shape) for find in (np.argmin, np.argmax)]
        low, high = [(frame["x"][2 + i], (20 + j) * frame["dt"]) for i, j in places]

        def yellowness(place):
            red, _, blue = colour(page, *place)
            return red - blue

        assert yellowness(low) == 0
        press(page, "c")
        assert yellowness(low) == pytest.approx(127 * (1 - inner.min()), abs=12)
        assert yellowness(high) == pytest.approx(127 * (1 - inner.max()), abs=12)
        assert inner.max() - inner.min() > 0.4
        assert f"confidence {inner.max():.2f}" in readout(page, *high)
