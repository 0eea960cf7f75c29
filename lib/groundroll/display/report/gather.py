"""The page of one gather: a single result, or several side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

from groundroll.display.plot.section import length_name
from groundroll.display.report import page, parts
from groundroll.display.report.packing import shot_sections
from groundroll.display.report.page import Markup, figure, joined, tag
from groundroll.display.report.pictures import Pictures
from groundroll.quality.examine import Assessment, Examination
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.report import Origin, Report
from groundroll.quality.verdict import LIMITS, Verdict, judge

_VELOCITY = (
    "Stacks along hyperbolas, at one scale. Peaks of a removed part on the red line, the "
    "reflections' velocity, are lost reflections."
)
_INJECTION = (
    "Known reflections were added to the record, and the flow was run again. Kept is measured "
    "inside the tinted cone."
)
_CONTENTS = {"figures": "Figures", "shots": "The shot", "pictures": "Velocities", "run": "The run"}


def gather_report(
    name: str,
    examination: Examination,
    results: Mapping[str, Assessment],
    title: str = "",
    facts: Mapping[str, Any] | None = None,
    metres_per_unit: float = 1.0,
    *,
    origin: Origin | None = None,
    details: Mapping[str, Any] | None = None,
) -> Report:
    """``results`` are by the name of their method. ``details`` are as a ``Record`` holds them."""
    origin, gather = origin or Origin(), examination.gather
    records = {m: Record(name, r.figures, details=r.details) for m, r in results.items()}
    verdicts = {method: judge([record]) for method, record in records.items()}
    is_comparison = len(results) > 1
    notes = [*examination.notes]
    for method, result in results.items():
        notes += [f"{method}: {note}" if is_comparison else note for note in result.notes]
    main, minor = parts.split_measures(records.values())
    signals = {m if is_comparison else "Result": r.signal for m, r in results.items()}
    shared = [Record(name, details=details or {})]
    estimates = {f"Estimated by {m}": parts.estimate_line(r) for m, r in records.items()}
    facts = {**(facts or {})}
    described = (
        facts | _facts(examination, metres_per_unit) | {k: v for k, v in estimates.items() if v}
    )
    body = (
        [parts.verdict_box(verdicts[m], [records[m]], m * is_comparison) for m in results],
        page.notes(notes),
        page.section(
            "figures",
            "Figures",
            _table(records, verdicts, main),
            parts.minor_figures(_table(records, verdicts, minor)),
        ),
        page.section(
            "shots",
            f"Shot {name}",
            page.hint(f"The removed part should show no reflection. {parts.DISPLAY_HELP}"),
            parts.display_holder("shot-display"),
            parts.trace_findings(shared) if details else None,
        ),
        page.section("pictures", "Velocities", _pictures(examination, results, metres_per_unit)),
        parts.origin_section(origin, described, []),
        page.data("survey", {"shots": [{"name": name}], "first": 0}),
        page.data("traces-0", shot_sections(gather, examination.traces, signals, metres_per_unit)),
    )
    figures = {
        "kind": "gather",
        "title": title,
        "facts": {key: str(value) for key, value in facts.items()},
        "run": parts.origin_figures(origin),
        "gather": name,
        "cone_m_per_s": examination.cone,
        "notes": notes,
        "results": [
            {"name": m, **r.figures, "verdict": parts.verdict_figures(verdicts[m], [r])}
            for m, r in records.items()
        ],
    }
    size = f"{gather.ntraces} traces of {gather.nsamples} samples at {1e3 * gather.dt:g} ms"
    heading = title or "Ground-roll quality report"
    return Report(page.document(heading, f"Shot {name}: {size}", _CONTENTS, body), figures)


def _facts(examination: Examination, metres: float) -> dict[str, str]:
    if not examination.cone:
        return {}
    slow, fast = (f"{velocity / metres:.4g}" for velocity in examination.cone)
    is_picked = examination.gather.velocity is None
    return {
        "Cone, for the figures": f"{slow} to {fast} {length_name(metres)}/s",
        "NMO velocity, for the figures": "picked from the input" if is_picked else "given",
    }


def _table(
    records: Mapping[str, Record], verdicts: Mapping[str, Verdict], names: Sequence[str]
) -> Markup:
    def cell(name: str, method: str) -> Markup:
        value = records[method].figures.get(name)
        if any(fault.measure == name for fault in verdicts[method].faults[0]):
            return page.number(name, value, "fault")
        passing = {
            m: r.figures.get(name) or 0 for m, r in records.items() if verdicts[m].status == "pass"
        }
        is_best = (
            name == "agreement"
            and len(passing) > 1
            and passing.get(method) == max(passing.values())
        )
        return page.number(name, value, "best" if is_best else "")

    rows = (
        (
            tag("th", MEASURES[name].heading),
            *(cell(name, method) for method in records),
            tag("td", LIMITS.get(name, ""), class_="short"),
            MEASURES[name].meaning,
        )
        for name in names
    )
    return page.table(["Figure", *records, "Passes", "How to read it"], rows)


def _pictures(examination: Examination, results: Mapping[str, Assessment], metres: float) -> Markup:
    if not examination.cone:
        return page.hint("Velocities need offsets, and there are none.")
    pictures, data = Pictures(examination.yardstick, metres), examination.gather.samples
    if len(results) > 1:
        panels = [(f"Removed by {method}", data - r.signal) for method, r in results.items()]
    else:
        (result,) = results.values()
        panels = [("Result", result.signal), ("Removed", data - result.signal)]
    spectra = pictures.velocity_spectra([("Input", data), *panels])
    injections = {method: r.injection for method, r in results.items() if r.injection}
    return joined(
        figure("Velocity spectra", _VELOCITY, spectra),
        figure("Injection test", _INJECTION, pictures.injection(injections))
        if injections
        else None,
    )
