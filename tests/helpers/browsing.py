"""Headless Chromium, for the viewer's page and the report."""

import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = '<img src=x onerror="document.title=1">&amp;$$x$$</script>'
# Chromium would otherwise look up its maker's hosts.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE = 60_000  # ms


@contextmanager
def chromium():
    if not (CHROMIUM and find_spec("playwright")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "it needs the test extra, and Chromium on PATH or named by $CHROMIUM"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, address, size=(1280, 720)):
    """A page that must log no error or warning, and ask for nothing outside its address."""
    context = browser.new_context(viewport=dict(zip(("width", "height"), size)))
    context.set_default_timeout(_PATIENCE)
    page, faults = context.new_page(), []
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on(
        "request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url)
    )
    try:
        page.goto(address)
        yield page
    finally:
        context.close()
        assert not faults, faults


def until(page, condition):
    """Polled from outside, as the pages' policy forbids evaluating text."""
    for _ in range(_PATIENCE // 20):
        if page.evaluate(f"Boolean({condition})"):
            return
        page.wait_for_timeout(20)
    pytest.fail(f"never true: {condition}")


def until_drawn(page, display):
    """``display`` is the JavaScript that names one."""
    shown = f"{display}.panels.slice(0, {display}.visible.length)"
    laid_out = "p.box && p.key.includes(`:${Math.round(p.box.width * devicePixelRatio)},`)"
    until(page, f"{display}?.frame && !{display}.painting && {shown}.every(p => {laid_out})")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def pixel(page, chart, x, y):
    """Where a place on a chart's axes is on the screen."""
    return page.evaluate(
        f"""() => {{ const {{ box, view, element }} = {chart};
        const corner = element.getBoundingClientRect();
        return [corner.left + box.left + box.width * ({x} - view.x0) / (view.x1 - view.x0),
                corner.top + box.top + box.height * ({y} - view.y1) / (view.y0 - view.y1)]; }}"""
    )


def drag(page, chart, start, end):
    start, end = pixel(page, chart, *start), pixel(page, chart, *end)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def headings(page, within):
    return page.locator(f"{within} .panel:visible .heading").all_inner_texts()


def fits(page):
    """Whether nothing makes the page scroll sideways."""
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
