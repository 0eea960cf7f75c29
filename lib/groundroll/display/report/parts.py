"""The parts that the pages of a survey and of one gather share."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from groundroll import __version__
from groundroll.display.report import page
from groundroll.display.report.page import Markup, joined, tag
from groundroll.quality.measures import MEASURES, MINOR
from groundroll.quality.record import Record
from groundroll.quality.report import Origin
from groundroll.quality.verdict import Verdict

_MOST_NAMED, _MOST_CHANNELS = 30, 200
DISPLAY_HELP = (
    "Click the traces to use the keys: Space flips, the arrows change the shot and the clip, and "
    "Ctrl with the wheel zooms."
)


def shot_link(index: int, name: str) -> Markup:
    return tag("a", name, href=f"#gather-{index + 1}", class_="shot")


def shot_links(indices: Sequence[int], records: Sequence[Record]) -> Markup:
    links = (
        joined(", " * bool(n), shot_link(i, records[i].name))
        for n, i in enumerate(indices[:_MOST_NAMED])
    )
    more = len(indices) - _MOST_NAMED
    return joined(links, f" and {more} more" if more > 0 else None)


def verdict_box(verdict: Verdict, records: Sequence[Record], whose: str = "") -> Markup:
    items = []
    for shots in verdict.findings:
        indices, (example, fault) = [index for index, _ in shots], shots[len(shots) // 2]
        if len(records) == 1:
            where = joined(": ", fault.evidence, ". ")
        elif len(shots) == 1:
            where = joined(" on shot ", shot_links(indices, records), f": {fault.evidence}. ")
        else:
            every = len(shots) == len(records)
            which = (
                "every shot"
                if every
                else joined(f"{len(shots)} shots: ", shot_links(indices, records))
            )
            link = shot_link(example, records[example].name)
            where = joined(" on ", which, ". On shot ", link, f", {fault.evidence}. ")
        items.append(
            tag("li", tag("b", fault.title), where, tag("span", fault.advice, class_="hint"))
        )
    return tag(
        "div",
        tag("h2", whose and f"{whose}: ", verdict.headline),
        tag("p", verdict.summary) if verdict.summary else None,
        tag("ul", items) if items else None,
        class_=f"verdict {verdict.status}",
    )


def verdict_figures(verdict: Verdict, records: Sequence[Record]) -> dict[str, Any]:
    findings = [
        {
            "fault": shots[0][1].kind,
            "cause": shots[0][1].title,
            "gathers": [records[index].name for index, _ in shots],
        }
        for shots in verdict.findings
    ]
    text = f"{verdict.headline} {verdict.summary}".strip()
    return {"status": verdict.status, "text": text, "findings": findings}


def minor_figures(table: Markup) -> Markup:
    text = (
        "These do not rank results as true S/N does on real records, and the verdict ignores them."
    )
    return tag("details", tag("summary", "Other figures"), page.hint(text), table)


def split_measures(records: Iterable[Record]) -> tuple[list[str], list[str]]:
    """Of the figures that were taken: the main ones, and the minor."""
    names = page.measures_in(record.figures for record in records)
    return [n for n in names if n not in MINOR], [n for n in names if n in MINOR]


def figure_line(record: Record) -> str:
    parts = (
        f"{MEASURES[name].title} {MEASURES[name].shown(record.figures[name])} {MEASURES[name].unit}"
        for name in split_measures([record])[0]
    )
    return " · ".join(parts)


def display_holder(name: str) -> Markup:
    return tag("div", tag("noscript", "The display needs JavaScript."), id=name, class_="holder")


def trace_findings(records: Sequence[Record]) -> Markup:
    """A row for each channel and fault, since a bad station is bad on many shots."""
    shots = defaultdict(list)
    for index, record in enumerate(records):
        for fault, channels in record.details.get("traces", {}).items():
            for channel in channels:
                shots[fault, channel].append(index)
    searched = sum("traces" in record.details for record in records)
    if not searched:
        return page.hint("The traces were not searched for faults.")
    if not shots:
        return tag(
            "p",
            "No trace of the input is dead, hot or reversed, or has a spike, burst, bias or hum.",
        )
    ranked = sorted(shots.items(), key=lambda item: (-len(item[1]), item[0]))
    rows = (
        (fault, str(channel), tag("td", shot_links(indices, records)))
        for (fault, channel), indices in ranked[:_MOST_CHANNELS]
    )
    count = len({(index, channel) for (_, channel), indices in shots.items() for index in indices})
    text = f"The input has {count} bad trace{'s' * (count > 1)}. sfgredit lists and mends them."
    text += f" These are the commonest {_MOST_CHANNELS} faults." * (len(ranked) > _MOST_CHANNELS)
    return joined(tag("p", text), page.table(["Fault", "Channel", "Shots"], rows))


def origin_section(origin: Origin, facts: Mapping[str, Any], records: Sequence[Record]) -> Markup:
    entries: dict[str, Any] = {**facts, "Version": f"groundroll {__version__}"}
    for number, (name, values) in enumerate(origin.parameters, 1):
        words = " ".join(f"{key}={value}" for key, value in values.items())
        entries[f"{number}. {name}" if len(origin.parameters) > 1 else name] = words or "defaults"
    command = tag("pre", origin.command) if origin.command else None
    rows = list(_estimate_rows(origin, records))
    headings = ["Separator", "Estimated", "Median", "Lowest", "Highest", "Rests on"]
    estimates = (
        joined(tag("h3", "What was estimated"), page.table(headings, rows)) if rows else None
    )
    return page.section("run", "The run", command, page.definitions(entries), estimates)


def origin_figures(origin: Origin) -> dict[str, Any]:
    stages = [{"name": name, "parameters": dict(values)} for name, values in origin.parameters]
    return {"command": origin.command, "separators": stages}


def brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(brief, value))
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e3 else f"{value:.0f}"
    return str(value)


def estimate_line(record: Record) -> str:
    stages = record.details.get("estimates", [])
    words = (" ".join(f"{k}={brief(v)}" for k, v in found.items()) for found in stages)
    return " | ".join(filter(None, words))


def _estimate_rows(origin: Origin, records: Sequence[Record]) -> Iterable[list[str]]:
    found = defaultdict(list)
    for record in records:
        for stage, estimates in enumerate(record.details.get("estimates", [])):
            for name, value in estimates.items():
                found[stage, name].append(value)
    for (stage, name), values in sorted(found.items(), key=lambda item: item[0][0]):
        program = origin.parameters[stage][0] if stage < len(origin.parameters) else ""
        yield [program, name, *_statistics(name, values), f"{len(values)} of {len(records)} shots"]


def _statistics(name: str, values: list[Any]) -> list[str]:
    """Lists of one length are taken item by item. Of anything else, the middle shot's is shown."""
    try:
        table = np.array(values, float)
    except (ValueError, TypeError):
        table = None
    if table is None or name in ("tnmo", "vnmo"):
        return [f"{brief(values[len(values) // 2])} (on the middle shot)", "", ""]
    return [brief(of(table, axis=0).tolist()) for of in (np.median, np.min, np.max)]
