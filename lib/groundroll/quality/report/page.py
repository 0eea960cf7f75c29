"""HTML in which text stays text: any string that is not ``Markup`` is escaped."""

import base64
import hashlib
import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from groundroll import __version__
from groundroll.quality.measures import MEASURES
from groundroll.quality.plot.figure import printable
from groundroll.quality.record import Figures
from groundroll.quality.report.assets import SCRIPT, STYLE


class Markup(str):
    """HTML that this module made."""


def joined(*parts: Any) -> Markup:
    """Text, markup, and iterables of them. None is left out."""
    pieces = []
    for part in parts:
        if isinstance(part, str):
            pieces.append(part if isinstance(part, Markup) else html.escape(printable(part)))
        elif part is not None:
            pieces.append(joined(*part))
    return Markup("".join(pieces))


def tag(name: str, /, *children: Any, **attributes: str | None) -> Markup:
    """``aria_label=`` gives aria-label, and ``class_=`` class."""
    written = "".join(
        f' {key.strip("_").replace("_", "-")}="{joined(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    ending = "" if name in ("img", "meta") else f"{joined(children)}</{name}>"
    return Markup(f"<{name}{written}>{ending}")


def image(content: bytes, description: str, hidden: bool = False) -> Markup:
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    source = Markup(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")
    return tag("img", src=source, alt=description, hidden="" if hidden else None)


def figure(title: str, caption: str, *pictures: bytes) -> Markup:
    images = [image(picture, title) for picture in pictures]
    return joined(tag("h3", title), tag("figure", tag("figcaption", caption), images))


def flip(frames: Sequence[tuple[str, bytes]]) -> Markup:
    """Pictures of one size that take each other's place."""
    buttons = [
        tag("button", name, type="button", aria_pressed="false" if index else "true")
        for index, (name, _) in enumerate(frames)
    ]
    images = [image(content, name, index > 0) for index, (name, content) in enumerate(frames)]
    hint = tag("span", "Click the picture, or press Space on it, to flip.", class_="hint")
    return tag(
        "div", buttons, hint, tag("div", images, class_="stage", tabindex="0"), class_="flip"
    )


def definitions(entries: Mapping[str, Any]) -> Markup:
    return tag("dl", ((tag("dt", name), tag("dd", str(text))) for name, text in entries.items()))


def notes(texts: Iterable[str]) -> Markup:
    return joined(tag("p", text, class_="note") for text in texts)


def measures_in(rows: Iterable[Figures]) -> list[str]:
    present = {name for figures in rows for name, value in figures.items() if value is not None}
    return [name for name in MEASURES if name in present]


def table(headings: Sequence[str], rows: Iterable[Iterable[Markup]]) -> Markup:
    head = tag("tr", (tag("th", tag("button", text, type="button")) for text in headings))
    body = tag("tbody", (tag("tr", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", head), body), class_="scroll")


def figure_cells(figures: Figures, names: Sequence[str], best: Figures | None = None) -> Markup:
    def cell(name: str) -> Markup:
        value = figures.get(name)
        is_best = best is not None and value is not None and value == best.get(name)
        return tag("td", MEASURES[name].shown(value), class_="number best" if is_best else "number")

    return joined(map(cell, names))


def legend(names: Sequence[str]) -> Markup:
    meanings = {MEASURES[name].title: MEASURES[name].meaning for name in names}
    if "kept" not in names:
        meanings["Kept"] = "The injection test was not run. It needs the flow, and offsets."
    return definitions(meanings)


def document(title: str, *body: Any) -> str:
    """The policy lets the page load nothing, and run no script but its own."""
    digest = base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
    policy = (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(STYLE)),
    )
    ending = tag("footer", f"groundroll {__version__}"), tag("script", Markup(SCRIPT))
    page = tag("html", tag("head", head), tag("body", tag("h1", title), body, ending), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"
