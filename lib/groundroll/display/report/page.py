"""HTML in which text stays text: any string that is not ``Markup`` is escaped."""

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from groundroll.display.browser import assets
from groundroll.display.plot.figure import printable
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Figures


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


def image(content: bytes, description: str) -> Markup:
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    source = Markup(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")
    return tag("img", src=source, alt=description)


def figure(title: str, caption: str, *pictures: bytes) -> Markup:
    images = [image(picture, title) for picture in pictures]
    return joined(tag("h3", title), tag("figure", tag("figcaption", caption), images))


def definitions(entries: Mapping[str, Any]) -> Markup:
    return tag("dl", ((tag("dt", name), tag("dd", str(text))) for name, text in entries.items()))


def notes(texts: Iterable[str]) -> Markup:
    return joined(tag("p", text, class_="note") for text in texts)


def measures_in(rows: Iterable[Figures]) -> list[str]:
    present = {name for figures in rows for name, value in figures.items() if value is not None}
    return [name for name in MEASURES if name in present]


def table(
    headings: Sequence[str],
    rows: Iterable[Iterable[Any]],
    sortable: bool = False,
    **attributes: str,
) -> Markup:
    """A cell that is not ``Markup`` is text."""
    heads = (tag("button", text, type="button") if sortable else text for text in headings)
    head = tag("tr", (tag("th", text) for text in heads))
    body = (tag("tr", (c if isinstance(c, Markup) else tag("td", c) for c in row)) for row in rows)
    whole = tag("table", tag("thead", head), tag("tbody", body))
    return tag("div", whole, class_="scroll", **attributes)


def number(name: str, value: float | None, mark: str = "") -> Markup:
    return tag("td", MEASURES[name].shown(value), class_=f"number {mark}".strip())


def section(name: str, title: str, *body: Any) -> Markup:
    return tag("section", tag("h2", title), body, id=name)


def hint(text: str) -> Markup:
    return tag("p", text, class_="hint")


def data(name: str, content: Any) -> Markup:
    """JSON for the page's script, in a form that nothing in it can end early."""
    text = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Markup(text), type="application/json", id=name)


def document(title: str, subtitle: str, contents: Mapping[str, str], *body: Any) -> str:
    """``contents`` are the sections' titles, by name.

    The policy lets the page load nothing, and run no script but its own.
    """
    scripts = assets.library(), assets.script(__package__, "charts.js", "report.js")
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}"
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(assets.style(__package__, "report.css"))),
    )
    links = (tag("a", text, href=f"#{name}") for name, text in contents.items())
    header = tag("header", tag("h1", title), tag("p", subtitle, class_="hint"), tag("nav", links))
    ending = [tag("script", Markup(script)) for script in scripts]
    page = tag("html", tag("head", head), tag("body", header, body, ending), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"
