"""The viewer in a real browser, by mouse and by keyboard."""

import io
import shlex

import numpy as np
import pytest
from PIL import Image

from batch_runs import Batch, samples_of
from browsing import HOSTILE, drag, fits, headings, opened, pixel, until
from running import shell
from segy_files import segy_bytes
from viewing import PANEL, colour, draw_gate, fill, press, readout, settle

pytestmark = pytest.mark.slow
NAME = HOSTILE.replace("/", "") + ".sgy"
TIMES, OFFSETS = 0.004 * np.arange(250), 10.0 * np.arange(1, 33)
SPEED, FREQUENCY = 500, 15
# A wave that leaves the source, and a bright spot at 80 m and 0.8 s.
WAVE = np.cos(2 * np.pi * FREQUENCY * (TIMES - OFFSETS[:, None] / SPEED))
WAVE[5:10, 190:210] = 8


def fields(trace):
    shot, channel = divmod(trace, len(OFFSETS))
    offset, source = int(OFFSETS[channel]) + shot, 1000 + 100 * shot
    return {
        9: ("i", 101 + 2 * shot),
        37: ("i", offset),
        73: ("i", source),
        81: ("i", source + offset),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    shots = np.concatenate([WAVE * (1 + shot) for shot in range(5)])
    (folder / NAME).write_bytes(segy_bytes(shots, fields=fields))
    return folder


@pytest.fixture(scope="module")
def served(folder, browser, start_viewer):
    flow = f"flow=sfprobe share=0.25 folder={folder}"
    with start_viewer(folder, f"input={NAME}", flow, "save=c.par") as address:
        yield browser, address


@pytest.fixture
def page(served, request):
    with opened(*served, getattr(request, "param", (1280, 720))) as page:
        settle(page)
        yield page


def test_seeing_by_keyboard(page, folder):
    assert page.inner_text("h1") == NAME and page.title().startswith(NAME) and fits(page)
    assert headings(page, "#display") == ["Input", "Result", "Removed"]
    assert colour(page, 80, 0.8) == (0, 0, 0) and min(colour(page, 80, 0.192)) > 150
    press(page, "ArrowRight")
    assert page.input_value("#shot") == "103"
    press(page, "g", "1", "0", "7", "Enter")
    values = ["Input 32", "Result 24", "Removed 8"]
    assert readout(page, 83, 0.8) == ["Trace 8", "offset 83 m", "0.8 s", *values]
    press(page, "g", "9", "Enter")
    assert "no shot 9" in page.inner_text("#messages") and page.input_value("#shot") == "107"

    press(page, "End")
    calls, asked = len(Batch(folder, "").calls()), []
    page.on("request", lambda r: r.url.endswith("file_state") or asked.append(r.url))
    for key, shown in ((" ", "Input"), (" ", "Result"), ("3", "Removed"), (" ", "Result")):
        press(page, key)
        assert headings(page, "#display") == [shown]
    press(page, "+", "Shift+ArrowDown", "w", "w", "ArrowUp", "s")
    views = page.evaluate("viewer.display.panels.map(panel => panel.view)")
    assert views[0] == views[2] and views[0]["y1"] > 0.3 and views[0]["x0"] > 50
    assert page.input_value("[aria-label=Style]") == "wiggle"
    assert not asked and len(Batch(folder, "").calls()) == calls
    press(page, "?")
    assert page.is_visible("#keys")


@pytest.mark.parametrize("page", [(1920, 1080)], indirect=True)
def test_measuring_by_mouse(page):
    until(page, "viewer.map?.isPlaced && viewer.map.chart.box")
    page.mouse.click(*pixel(page, "viewer.map.chart", 1200, 0))
    settle(page)
    assert page.input_value("#shot") == "105"
    drag(page, PANEL, (100, 0.2), (300, 0.6))
    settle(page)
    view = page.evaluate("viewer.display.panels[2].view")
    assert view == pytest.approx({"x0": 100, "x1": 300, "y0": 0.6, "y1": 0.2}, rel=0.02)
    page.click("button:text-is('All')")
    page.click("button[data-tool=velocity]")
    settle(page)
    drag(page, PANEL, (50, 0.1), (300, 0.6))
    page.click("text=Use as vmin")
    assert float(page.input_value("#field-0-vmin")) == pytest.approx(SPEED, rel=0.01)
    fill(page, "vmin", "")

    page.click("button[data-tool=window]")
    drag(page, PANEL, (15, 0.02), (320, 0.7))
    until(page, "viewer.display.spectra?.planes[2]?.box")
    before, after, removed = page.evaluate("viewer.display.spectra.lines")
    peak = np.argmax(before["y"])
    assert before["x"][peak] == pytest.approx(FREQUENCY, abs=1)
    assert [after["y"][peak], removed["y"][peak]] == pytest.approx([-2.5, -12.04], abs=0.01)
    plane = "viewer.display.spectra.planes[0]"
    shades = [
        Image.open(io.BytesIO(page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})))
        for x, y in (
            pixel(page, plane, side * 1000 * FREQUENCY / SPEED, FREQUENCY) for side in (1, -1)
        )
    ]
    assert [shade.convert("L").getpixel((0, 0)) // 128 for shade in shades] == [0, 1]
    assert fits(page)


def test_choosing_comparing_reloading_and_saving(page, folder):
    press(page, "b")
    page.select_option("#method-0", "lowcut")
    fill(page, "flo", HOSTILE[:10])
    assert HOSTILE[:10] in page.inner_text("#messages") and page.is_disabled("#save")
    assert page.get_attribute("#field-0-flo", "aria-invalid") == "true"
    fill(page, "flo", "14")
    draw_gate(page, (20, 0.05), (250, 0.5), (20, 0.9), panel="viewer.display.panels[1]")
    press(page, "ArrowRight")
    page.reload()
    settle(page)
    titles = [title.partition(":")[0] for title in headings(page, "#display")]
    assert titles == ["A", "B", "Removed by A", "Removed by B"]
    assert (page.input_value("#field-0-flo"), page.input_value("#shot")) == ("14", "103")

    shown = page.evaluate("Array.from(viewer.display.layers[2].samples)")
    removed = np.abs(np.reshape(shown, WAVE.shape) - 2 * WAVE)
    assert removed[8, 100:150].max() > 0.3 and removed[26:].max() < 1e-5
    shell(page.inner_text("#command"), folder)
    output = shlex.split(page.inner_text("#command"))[2].removeprefix("output=")
    assert np.array_equal(samples_of(folder / output)[32:64].ravel(), shown)
    press(page, "Control+s")
    until(page, "byId('save').textContent === 'Saved B'")
    assert 'flow="sflowcut flo=14 polyx=' in (folder / "c.par").read_text()


def test_drawing_prompts_and_cancelling(page, folder):
    (folder / "hold-10").touch()
    page.fill("#field-0-share", "0.75")
    page.keyboard.press("Enter")
    page.wait_for_selector(".veil:has-text('Running')")
    assert page.is_visible("#progress")
    page.click("#cancel")
    assert page.locator(".veil:visible").all_inner_texts() == ["Cancelled"] * 2
    (folder / "hold-10").unlink()
    press(page, "r")
    assert readout(page, 80, 0.8)[-1] == "Removed 6"

    page.uncheck("#auto")
    page.select_option("#method-0", "lvmlra")
    for tool, places in (("point", [(100, 0.2), (200, 0.4), (100, 0.2)]), ("avoid", [(300, 0.1)])):
        page.click(f"button[data-tool={tool}]")
        for place in places:
            page.mouse.click(*pixel(page, PANEL, *place))
    page.click("button[data-tool=box]")
    drag(page, PANEL, (50, 0.1), (250, 0.5))
    settle(page)
    flow = shlex.split(page.inner_text("#command"))[3].split()[1:]
    drawn = {word.split("=")[0]: np.array(word.split("=")[1].split(","), float) for word in flow}
    expected = {"xpoint": [200], "tpoint": [0.4], "xavoid": [300], "tavoid": [0.1]}
    for name, values in (expected | {"xbox": [50, 250], "tbox": [0.1, 0.5]}).items():
        assert drawn[name] == pytest.approx(values, rel=0.03)
