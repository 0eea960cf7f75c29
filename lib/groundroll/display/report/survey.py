"""The values behind ``survey.html``, the page of a survey."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from groundroll.display.browser.frames import numbers
from groundroll.display.report import charts, packing, page
from groundroll.display.report.estimates import estimate_rows
from groundroll.gather import STANDARD, Array, Gather, Scale
from groundroll.quality.averages import removal_maps
from groundroll.quality.measures import MEASURES, severity
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import SurveyQuality

MOST_ROWS = 2000
"""Of a table of shots. The JSON has them all."""
_LISTED = ("damage", "loss", "left")
_MOST_NOTES = 5
_CHARTED = ("damage", "loss", "left", "removed")  # And any other that breaks its limit.


def survey_page(quality: SurveyQuality, subject: Subject, megabytes: float, worst: int) -> bytes:
    rows, ranking, metres = quality.rows, quality.ranking, subject.metres_per_unit
    carried: list[int] = []
    if typical := next((row for row in rows if row.nsamples), None):
        sizes = [_page_bytes(quality.record_of(index)) for index in range(len(rows))]
        carried = ranking.sample(np.array(sizes), megabytes * 1e6, worst)
    listed = sorted({*ranking.order[:MOST_ROWS], *carried})

    def traces() -> Iterator[tuple[int, list[dict[str, Any]]]]:
        for index in carried:
            assert typical
            record, samples = quality.record_of(index), quality.traces_of(index)
            yield index, _sections(record, typical, samples, metres)

    for_script = _for_script(quality, subject, listed, carried)
    if has_charts := len(rows) > 1 and bool(ranking.columns):
        maps = removal_maps(quality.records, quality.layout)
        for_script["curves"] = charts.curves(quality.records, metres)
        for_script["maps"] = [charts.removal_map(shown, metres) for shown in maps]
    names, worst_shot = [row.name for row in rows], quality.verdict.worst
    main, minor = page.split_measures(rows)
    return page.render(
        "survey.html",
        subject,
        quality=quality,
        rows=rows,
        notes=Counter(note for row in rows for note in row.notes).most_common(_MOST_NOTES),
        summary=ranking.summary(),
        main=main,
        minor=minor,
        columns=[name for name in _LISTED if name in ranking.columns],
        listed=listed,
        carried=set(carried),
        megabytes=megabytes,
        MOST_ROWS=MOST_ROWS,
        stack_sections=quality.stacks and charts.stack_sections(quality.stacks, names, metres),
        has_charts=has_charts,
        doubted=[index for index, name in enumerate(names) if name in (quality.doubts or {})],
        estimates=list(estimate_rows(subject, rows)),
        nearest_limit=severity(rows[worst_shot].figures) if worst_shot is not None else None,
        for_script=for_script,
        traces=traces(),
    )


def _for_script(
    quality: SurveyQuality, subject: Subject, listed: list[int], carried: list[int]
) -> dict[str, Any]:
    """What report.js needs: each shot's captions, the shot to open on, and the figures' trends."""
    rows, ranking, verdict = quality.rows, quality.ranking, quality.verdict
    shots: list[dict[str, Any]] = [{"name": row.name} for row in rows]
    for shot, own in zip(shots, verdict.faults):
        if own:
            shot |= {"faults": list(map(str, own)), "at": [fault.measure for fault in own]}
    for index in listed:
        shots[index] |= {"figures": _figures(rows[index]), "notes": rows[index].notes}
    for index in carried:
        found = estimate_rows(subject, [rows[index]])
        shots[index]["estimates"] = [[x.program, x.title, x.cells[0], x.unit] for x in found]
    trends = [
        {"name": name, "title": MEASURES[name].heading, "y": numbers(values, 4), "limit": limit}
        for name, values in ranking.columns.items()
        if (limit := MEASURES[name].limit) and (name in _CHARTED or np.nanmax(values / limit) > 1)
    ]
    first = next((index for index in (verdict.worst, *ranking.order) if index in carried), 0)
    return {"shots": shots, "first": first, "worst": verdict.worst, "trends": trends}


def _figures(record: Record) -> list[tuple[str, bool]]:
    """Each of the main figures as text, and whether it breaks its limit."""
    found = ((MEASURES[name], record.figures[name]) for name in page.split_measures([record])[0])
    return [(f"{x.title} {x.shown(value)} {x.unit}", x.severity(value) > 1) for x, value in found]


def _page_bytes(record: Record) -> float:
    """The room that a shot's traces take in the page; NaN if its record does not say."""
    if not record.arrays:
        return np.nan
    lines = packing.shown_lines(
        record.arrays["offsets"], record.arrays.get("lines"), record.nsamples
    )
    knots = record.arrays["confidence"].shape[1] if "confidence" in record.arrays else 0
    return sum(map(len, lines)) * ((record.nsamples + knots / 2) * packing.BYTES_PER_SAMPLE + 30)


def _sections(
    record: Record, typical: Record, traces: tuple[Array, Array], metres: float
) -> list[dict[str, Any]]:
    arrays, (data, signal) = record.arrays, traces
    if not arrays:  # Nothing was learnt of its order or its offsets.
        order = np.arange(min(len(data), packing.most_traces(data.shape[1])))
        gather = Gather(data[order], typical.dt, np.zeros(len(order)), typical.t0)
        return packing.shot_sections(gather, order, {}, metres)
    order = arrays["traces"]
    gather = Gather(
        data[order],
        record.dt,
        arrays["offsets"],
        record.t0,
        lines=arrays.get("lines"),
        scale=Scale(record.period, STANDARD.velocity),  # The display needs only the period.
    )
    sure = {"Result": arrays["confidence"] / np.float32(255)} if "confidence" in arrays else {}
    return packing.shot_sections(gather, order, {"Result": signal[order]}, metres, sure)
