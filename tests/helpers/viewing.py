"""Using the viewer's page as a processor does."""

import io

import numpy as np
from PIL import Image

from browsing import pixel, until, until_drawn

PANEL = "viewer.display.panels[0]"


def settle(page):
    until(page, "viewer?.frame && viewer.shownTurn === viewer.turn && !viewer.isRunning")
    until_drawn(page, "viewer.display")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def fill(page, name, text, form="field-0"):
    page.fill(f"#{form}-{name}", text)
    press(page, "Enter", "Escape")


def reload(page):
    page.reload()
    settle(page)


def click_at(page, *places, panel=PANEL):
    for place in places:
        page.mouse.click(*pixel(page, panel, *place))


def draw_gate(page, *corners, panel=PANEL):
    press(page, "d")
    click_at(page, *corners, panel=panel)
    press(page, "Enter")


def readout(page, x, time, panel=PANEL):
    page.mouse.move(*pixel(page, panel, x, time))
    return page.locator(".readout span").all_inner_texts()


def colour(page, x, time, panel=PANEL):
    """Red, green and blue on the screen."""
    left, top = pixel(page, panel, x, time)
    shot = page.screenshot(clip={"x": left, "y": top, "width": 1, "height": 1})
    return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))


def samples(page, layer, part="samples"):
    """Of the layer with this id, as (traces, times)."""
    values = page.evaluate(
        f"Array.from(viewer.display.layers.find(layer => layer.id === '{layer}').{part})"
    )
    return np.reshape(values, (-1, page.evaluate("viewer.frame.nt")))
