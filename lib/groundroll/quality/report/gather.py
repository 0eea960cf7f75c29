"""The page of one gather: a single result in detail, or several side by side."""

from collections.abc import Mapping
from typing import Any

from groundroll.quality.examine import Assessment, Examination
from groundroll.quality.measures import MEASURES
from groundroll.quality.plot.section import length_name
from groundroll.quality.record import Figures
from groundroll.quality.report import Report, page
from groundroll.quality.report.page import Markup, figure, joined, tag
from groundroll.quality.report.pictures import Pictures

_SCALE = "All panels have one gain, a function of time, and one clip."
_CHOOSING = (
    "Kept and Leakage measure damage alone, and favour a method that does little. Of the results "
    "whose damage you accept, take the highest Agreement, and check its removed part below."
)
_FK = "Decibels below the input's peak. Reflections lie near zero wavenumber."
_SIMILARITY = (
    "Dark where the signal and the removed part hold the same event: along a reflection that was "
    "damaged, or along ground roll that was left."
)
_VELOCITY = (
    "Stacks along hyperbolas, at one scale. Peaks of the removed part on the red line, the "
    "reflections' velocity, are lost reflections."
)
_INJECTION = (
    "Known reflections were added to the record, and the flow was run again. Kept is measured "
    "inside the tinted cone."
)


def gather_report(
    name: str,
    examination: Examination,
    results: Mapping[str, Assessment],
    title: str = "",
    facts: Mapping[str, Any] | None = None,
    metres_per_unit: float = 1.0,
) -> Report:
    """``results`` are by the name of their method."""
    pictures = Pictures(examination.yardstick, metres_per_unit)
    rows = {method: result.figures for method, result in results.items()}
    measures = page.measures_in(rows.values())
    best = _best(rows, measures) if len(rows) > 1 else None
    cells = (
        (tag("td", method), page.figure_cells(figures, measures, best))
        for method, figures in rows.items()
    )
    notes = [*examination.notes]
    for method, result in results.items():
        notes += [f"{method}: {note}" if len(results) > 1 else note for note in result.notes]
    body = (
        page.definitions({**(facts or {}), **_facts(name, examination, metres_per_unit)}),
        page.notes(notes),
        tag("h2", "Figures"),
        page.table(["Result", *(MEASURES[key].heading for key in measures)], cells),
        tag("p", _CHOOSING) if len(results) > 1 else None,
        page.legend(measures),
        tag("h2", "Pictures"),
        comparison(pictures, results) if len(results) > 1 else details(pictures, *results.values()),
    )
    figures = {
        "kind": "gather",
        "title": title,
        "facts": {key: str(value) for key, value in (facts or {}).items()},
        "gather": name,
        "cone_m_per_s": examination.cone,
        "notes": notes,
        "results": [{"name": method, **figures} for method, figures in rows.items()],
    }
    return Report(page.document(title or "Ground-roll quality report", body), figures)


def _facts(name: str, examination: Examination, metres: float) -> dict[str, str]:
    gather = examination.gather
    size = f"{gather.ntraces} traces of {gather.nsamples} samples, {1e3 * gather.dt:g} ms apart"
    facts = {"Gather": f"{name}: {size}"}
    if examination.cone:
        slow, fast = (f"{velocity / metres:.4g}" for velocity in examination.cone)
        facts["Cone"] = f"{slow} to {fast} {length_name(metres)}/s"
        facts["NMO velocity"] = "picked from the input" if gather.velocity is None else "given"
    return facts


def _best(rows: Mapping[str, Figures], measures: list[str]) -> Figures:
    best = {}
    for name in measures:
        values = [value for row in rows.values() if (value := row.get(name)) is not None]
        if sign := MEASURES[name].better:
            best[name] = max(values) if sign > 0 else min(values)
    return best


def details(pictures: Pictures, result: Assessment) -> Markup:
    data = pictures.gather.samples
    panels = [("Input", data), ("Signal", result.signal), ("Removed", data - result.signal)]
    caption = f"{_SCALE} The removed part should show no reflection."
    parts = [
        figure("Input, signal and removed part", caption, pictures.amplitudes(panels)),
        tag("h3", "Before and after"),
        page.flip(pictures.frames(panels)),
        figure(
            "Amplitude spectra",
            "The rms over traces, gained as above.",
            pictures.spectra(panels),
        ),
        figure("f-k spectra", _FK, pictures.fk(panels)),
        figure("Local similarity", _SIMILARITY, pictures.similarity([("", result.signal)])),
    ]
    if pictures.gather.offsets.any():
        parts.append(figure("Velocity spectra", _VELOCITY, pictures.velocity_spectra(panels)))
    if result.injection:
        parts.append(
            figure("Injection test", _INJECTION, pictures.injection({"": result.injection}))
        )
    return joined(parts)


def comparison(pictures: Pictures, results: Mapping[str, Assessment]) -> Markup:
    data = pictures.gather.samples
    signals = [(method, result.signal) for method, result in results.items()]
    kept = [("Input", data), *signals]
    removed = [("Input", data), *((f"Removed by {method}", data - s) for method, s in signals)]
    injections = {method: r.injection for method, r in results.items() if r.injection}
    parts = [
        figure("Signals", _SCALE, pictures.amplitudes(kept)),
        figure("Removed parts", "These should show no reflection.", pictures.amplitudes(removed)),
        tag("h3", "Flip between them"),
        page.flip(pictures.frames(kept)),
        figure(
            "Amplitude spectra", "The rms over traces, gained as above.", pictures.spectra(kept)
        ),
        figure("f-k spectra", _FK, pictures.fk(kept)),
        figure("Local similarity", _SIMILARITY, pictures.similarity(signals)),
    ]
    if pictures.gather.offsets.any():
        parts.append(figure("Velocity spectra", _VELOCITY, pictures.velocity_spectra(removed)))
    if injections:
        parts.append(figure("Injection test", _INJECTION, pictures.injection(injections)))
    return joined(parts)
