"""The gallery: every figure with its number in the paper, its caption and its values."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 76rem; margin: auto; padding: 1rem 2rem }
figure { margin: 1.5rem 0; padding-top: 1.5rem; border-top: 1px solid #ccc }
img { max-width: 100%; max-height: 90vh }
figcaption { max-width: 56rem }
table { border-collapse: collapse; margin-top: .6rem }
th, td { padding: .15rem 1.5rem .15rem 0; text-align: left; border-bottom: 1px solid #ddd }
nav a { margin-right: .6rem }
.note { color: #555; font-size: .9rem; margin: .3rem 0 }
.quick { background: #fde4c4; padding: .6rem 1rem }
"""
_QUICK = (
    '<p class="quick">Built with quick=y: small data and few iterations. This shows that the '
    "flows run. Neither pictures nor values can be compared with the papers'.</p>"
)

Record = Mapping[str, Any]


def write_gallery(target: Path, summaries: Sequence[Path], quick: bool) -> None:
    """A page for the papers whose ``figures.json`` are given."""
    papers = [json.loads(summary.read_text(encoding="utf-8")) for summary in summaries]
    folders = [summary.parent.relative_to(target.parent) for summary in summaries]
    contents = "".join(
        f'<li><a href="#{escape(paper["name"])}">{escape(paper["title"])}</a> '
        f"({len(paper['figures'])} figures)</li>"
        for paper in papers
    )
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>groundroll: figures</title>\n<style>{_STYLE}</style>",
        "<h1>groundroll: figures</h1>",
        _QUICK if quick else "",
        f"<ul>{contents}</ul>" if len(papers) > 1 else "",
        *map(_section, papers, folders),
        "</html>\n",
    ]
    target.write_text("\n".join(filter(None, parts)), encoding="utf-8")


def _section(paper: Record, folder: Path) -> str:
    links = " ".join(
        f'<a href="#{escape(figure["target"])}">{escape(figure["number"] or figure["name"])}</a>'
        for figure in paper["figures"]
    )
    return "\n".join(
        [
            f'<h2 id="{escape(paper["name"])}">{escape(paper["title"])}</h2>',
            *(f"<p>{escape(text)}</p>" for text in (paper["citation"], paper["about"]) if text),
            f"<nav>{links}</nav>",
            *(_figure(figure, folder) for figure in paper["figures"]),
        ]
    )


def _figure(figure: Record, folder: Path) -> str:
    address = quote((folder / figure["picture"]).as_posix())
    heading = f"Figure {figure['number']} of the paper." if figure["number"] else ""
    notes = (*figure["notes"], f"Rebuild with: scons {figure['target']}")
    return "\n".join(
        [
            f'<figure id="{escape(figure["target"])}">',
            f'<a href="{address}"><img src="{address}" loading="lazy" '
            f'alt="{escape(figure["name"])}"></a>',
            f"<figcaption><b>{escape(heading)}</b> {escape(figure['caption'])}",
            _values(figure["measures"]),
            *(f'<p class="note">{escape(note)}</p>' for note in notes),
            "</figcaption></figure>",
        ]
    )


def _values(rows: Sequence[Record]) -> str:
    if not rows:
        return ""
    columns = {"label": "", "paper": "Paper", "ours": "Here"}
    if not any(row["paper"] for row in rows):
        del columns["paper"]
    head = "".join(f"<th>{title}</th>" for title in columns.values())
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(row[key] or 'not given')}</td>" for key in columns) + "</tr>"
        for row in rows
    )
    return f"<table><tr>{head}</tr>{body}</table>"
