"""The gallery: every figure with its number in the paper, its caption and its values."""

import json
from collections.abc import Sequence
from pathlib import Path

from groundroll.display.browser import assets

_TEMPLATE = "gallery.html"


def gallery_template() -> str:
    """The template's text, so that a build can tell when it has changed."""
    return assets.text_of(__package__, _TEMPLATE)


def write_gallery(target: Path, summaries: Sequence[Path], quick: bool) -> None:
    """Write a page for the papers whose ``figures.json`` are given."""
    papers = [
        json.loads(summary.read_text(encoding="utf-8"))
        | {"folder": summary.parent.relative_to(target.parent)}
        for summary in summaries
    ]
    page = assets.render(__package__, _TEMPLATE, papers=papers, quick=quick)
    target.write_bytes(page)
