"""What is drawn on the page is what is done, and unsaved work is not lost."""

import os
import shlex

import numpy as np
import pytest

from batch_runs import Batch, wait_for
from browsing import drag, headings, opened, pixel, until
from segy_files import segy_bytes
from viewing import (
    PANEL,
    click_at,
    colour,
    draw_gate,
    fill,
    press,
    reload,
    samples,
    settle,
)

pytestmark = pytest.mark.slow
TIMES, ALONG, ASIDE = 0.004 * np.arange(400), np.arange(-780, 781, 40), 480
TRIANGLE = ((100, 0.3), (700, 1.2), (100, 1.4))
GREEN = (43, 138, 62)


def fields(trace):
    """Two receiver lines, of which the first passes 480 m from the source."""
    shot, line, channel = np.unravel_index(trace, (2, 2, len(ALONG)))
    x, y = int(ALONG[channel]), [-ASIDE, 0][line]
    source = {73: ("i", 5000), 77: ("i", 5000)}
    return source | {9: ("i", 1 + int(shot)), 81: ("i", 5000 + x), 85: ("i", 5000 + y)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drawing")
    traces = np.tile(np.cos(2 * np.pi * 31 * TIMES + 0.3), (4 * len(ALONG), 1))
    (folder / "patch.sgy").write_bytes(segy_bytes(traces, fields=fields, binary={3255: ("h", 1)}))
    return folder


@pytest.fixture(scope="module")
def address(folder, start_viewer):
    flow = f"flow=sfprobe share=0.5 folder={folder}"
    with start_viewer(folder, "input=patch.sgy", flow, "save=c.par") as address:
        yield address


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        settle(page)
        yield page


def go_beside_the_source(page):
    press(page, "[")
    if page.evaluate("Math.min(...viewer.frame.offsets.map(Math.abs))") < ASIDE:
        press(page, "]")
    assert page.evaluate("viewer.frame.x") == pytest.approx(ALONG, abs=1)


def first_removed(page):
    """For each trace, the time at which removal begins; NaN if it never does."""
    is_removed = samples(page, "removed0") != 0
    return np.where(is_removed.any(axis=1), TIMES[is_removed.argmax(axis=1)], np.nan)


def flow(page):
    return shlex.split(page.inner_text("#command"))[3].removeprefix("flow=")


@pytest.mark.parametrize(
    ("corners", "sides"),
    [
        (((0, 0.3), (790, 1.2), (790, 1.5), (0, 1.5)), (-1, 1)),
        (((0, 0.3), (-790, 1.2), (-790, 1.5), (0, 1.5)), (-1,)),
        (((-790, 1.2), (0, 0.3), (790, 1.2), (790, 1.5), (-790, 1.5)), (-1, 1)),
    ],
)
def test_a_gate_lands_as_drawn_on_a_line_beside_the_source(page, corners, sides):
    go_beside_the_source(page)
    draw_gate(page, *corners)
    drawn = np.where(np.isin(np.sign(ALONG), sides), 0.3 + 0.9 * np.abs(ALONG) / 790, np.nan)
    assert first_removed(page) == pytest.approx(drawn, abs=0.02, nan_ok=True)
    page.mouse.move(0, 0)
    assert colour(page, -400, 1.5) == GREEN


def test_a_velocity_is_right_from_the_point_nearest_the_source(page):
    go_beside_the_source(page)
    press(page, "v")
    for start, end in ((0, 700), (0, -700), (-100, 700)):
        drag(page, PANEL, *((x, np.hypot(x, ASIDE) / 758) for x in (start, end)))
        assert float(page.inner_text(".notice b").split()[0]) == pytest.approx(758, rel=0.015)


def test_a_gate_confines_the_whole_flow(page):
    draw_gate(page, *TRIANGLE)
    inside = samples(page, "removed0") != 0
    page.click("#add-stage")
    page.select_option("#method-1", "probe")
    fill(page, "share", "0.5", "field-1")
    assert 0.1 < inside.mean() < 0.5 and np.array_equal(samples(page, "removed0") != 0, inside)
    fill(page, "tmax", "1")
    assert flow(page).count("tmax=1") == 2 and not samples(page, "removed0")[:, 251:].any()

    page.uncheck("#one-gate")
    fill(page, "tmax", "", "field-1")
    assert flow(page).count("tmax=1") == 1 and "different gates" in page.inner_text("#messages")
    assert colour(page, 0, 1) != GREEN and colour(page, 100, 0.8) == GREEN


def test_esc_abandons_a_gate_and_undo_brings_back_the_one_before(page):
    draw_gate(page, *TRIANGLE)
    first = flow(page)
    click_at(page, (-500, 0.2), (-300, 0.5), (-500, 0.9))
    press(page, "Escape", "z", "d", "Enter")
    assert flow(page) == first
    click_at(page, (-500, 0.2), (-300, 0.5), (-100, 0.7))
    press(page, "p")  # A change of tool neither closes it nor loses it.
    assert flow(page) == first
    press(page, "d", "Control+z")
    click_at(page, (-500, 0.9))
    press(page, "Enter")
    second = flow(page)
    corners = np.array(page.input_value("#field-0-polyx").split(","), float)
    assert corners == pytest.approx([-500, -300, -500], abs=6)

    reload(page)
    press(page, "Control+z")
    assert flow(page) == first
    press(page, "Control+Shift+z")
    assert flow(page) == second
    for _ in range(2):
        page.click("#undo")
        settle(page)
    assert "polyx" not in flow(page) and page.is_disabled("#undo")


def test_esc_abandons_a_drag(page):
    whole = page.evaluate("viewer.display.view")
    page.mouse.move(*pixel(page, PANEL, 100, 0.3))
    page.mouse.down()
    page.mouse.move(*pixel(page, PANEL, 500, 0.9), steps=2)
    press(page, "Escape")
    page.mouse.up()
    assert page.evaluate("viewer.display.view") == whole


def test_a_half_drawn_gate_survives_a_reload(page):
    press(page, "d")
    click_at(page, *TRIANGLE[:2])
    reload(page)
    click_at(page, TRIANGLE[2])
    press(page, "Enter")
    assert "polyx=" in flow(page) and page.input_value("#field-0-polyx").count(",") == 2


def test_each_tab_keeps_its_own_work(page, address):
    def new_tab():
        tab = page.context.new_page()
        tab.goto(address)
        settle(tab)
        return tab

    second = new_tab()
    fill(page, "share", "0.1")
    press(second, "ArrowRight")
    third = new_tab()
    assert third.input_value("#field-0-share") == "0.1"  # The latest work, and not the latest look.
    third.close()
    fill(second, "share", "0.2")
    reload(page), reload(second)
    kept = [(tab.input_value("#field-0-share"), tab.input_value("#shot")) for tab in (page, second)]
    assert kept == [("0.1", "1"), ("0.2", "2")]


def test_a_comparison_says_what_differs_and_saves_what_is_shown(page, folder):
    press(page, "b")
    assert headings(page, "#display")[1] == "B: same as A"
    fill(page, "share", "0.25")
    on_a, on_b = "viewer.display.panels[0]", "viewer.display.panels[1]"
    draw_gate(page, *TRIANGLE, panel=on_b)
    titles = ["A: share=0.5, no gate", "B: share=0.25, gate"]
    assert headings(page, "#display") == titles + [f"Removed by {title}" for title in titles]
    page.mouse.move(0, 0)
    assert colour(page, 100, 0.8, on_b) == GREEN and colour(page, 100, 0.8, on_a) != GREEN

    for key, shown, saved in ((" ", "A", "share=0.5"), (" ", "B", "share=0.25")):
        press(page, key, "Control+s")
        until(page, f"byId('save').textContent === 'Saved {shown}'")
        assert headings(page, "#display")[0][0] == shown and saved in (folder / "c.par").read_text()
        assert (colour(page, 100, 0.8) == GREEN) == (shown == "B")

    press(page, "s")
    draw_gate(page, (-100, 0.3), (-700, 1.2), (-100, 1.4), panel=on_a)
    assert "share=0.5" in flow(page) and "polyx=-" in flow(page)
    page.select_option("#method-0", "lowcut")
    settle(page)
    assert headings(page, "#display")[0] == "A: sflowcut, own gate"


def is_alive(process):
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    return True


def test_a_run_that_is_cancelled_after_a_reload_stops(page, folder):
    page.evaluate("viewer.go(1)")  # The last shot, so that none is run ahead of time.
    settle(page)
    (folder / "calls").write_text("")
    calls, holds = Batch(folder, "").calls, [folder / f"hold-{n}" for n in (20, ASIDE)]
    for hold in holds:
        hold.touch()
    try:
        page.fill("#field-0-share", "0.9")
        page.keyboard.press("Enter")
        wait_for(lambda: page.wait_for_timeout(20) or calls())
        page.reload()
        page.click("#cancel")
        for _ in range(80):  # Half the time for which the server would wait for the old page.
            page.wait_for_timeout(100 * is_alive(calls()[0][1]))
        assert not is_alive(calls()[0][1])
        press(page, "Control+s")
        until(page, "byId('save').textContent === 'Saved'")
        reload(page)
        assert page.locator(".veil:visible").all_inner_texts() == ["Cancelled"] * 2
        assert len(calls()) == 1
    finally:
        for hold in holds:
            hold.unlink()
    press(page, "r")
    assert samples(page, "removed0") == pytest.approx(0.9 * samples(page, "input"), abs=1e-5)
