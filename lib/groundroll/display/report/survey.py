"""The values behind ``survey.html``, the page of a survey."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from groundroll.display.browser.frames import numbers
from groundroll.display.report import charts, packing, page
from groundroll.gather import Array, Gather
from groundroll.quality.averages import removal_maps
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import SurveyQuality
from groundroll.quality.verdict import LIMITS

MOST_ROWS = 2000
"""Of a table of shots. The JSON has them all."""
_LISTED = ("damage", "left", "added")
_MOST_NOTES = 5


def survey_page(quality: SurveyQuality, subject: Subject, megabytes: float, worst: int) -> str:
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

    for_script = _for_script(quality, listed, carried)
    if has_charts := len(rows) > 1 and bool(ranking.columns):
        maps = removal_maps(quality.records, quality.layout)
        for_script["curves"] = charts.curves(quality.records, metres)
        for_script["maps"] = [charts.removal_map(shown, metres) for shown in maps]
    names = [row.name for row in rows]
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
        estimates=list(_estimate_rows(subject, rows)),
        for_script=for_script,
        traces=traces(),
    )


def _for_script(quality: SurveyQuality, listed: list[int], carried: list[int]) -> dict[str, Any]:
    """What report.js needs: each shot's captions, the shot to open on, and the figures' trends."""
    rows, ranking, faults = quality.rows, quality.ranking, quality.verdict.faults
    shots: list[dict[str, Any]] = [{"name": row.name} for row in rows]
    for shot, own in zip(shots, faults):
        if own:
            shot |= {"faults": list(map(str, own)), "at": [fault.measure for fault in own]}
    for index in listed:
        shots[index] |= {"figures": _figure_line(rows[index]), "notes": rows[index].notes}
    for index in carried:
        shots[index]["estimates"] = page.estimate_line(rows[index])
    trends = [
        {"name": name, "title": MEASURES[name].heading, "y": numbers(values, 4)}
        for name, values in ranking.columns.items()
        if name in LIMITS
    ]
    flagged = (index for index in ranking.order if faults[index] and rows[index].figures)
    middle = carried[len(carried) // 2] if carried else 0
    first = next((index for index in flagged if index in carried), middle)
    return {"shots": shots, "first": first, "trends": trends}


def _figure_line(record: Record) -> str:
    parts = (
        f"{MEASURES[name].title} {MEASURES[name].shown(record.figures[name])} {MEASURES[name].unit}"
        for name in page.split_measures([record])[0]
    )
    return " · ".join(parts)


def _page_bytes(record: Record) -> float:
    """The room that a shot's traces take in the page; NaN if its record does not say."""
    if not record.arrays:
        return np.nan
    lines = packing.shown_lines(
        record.arrays["offsets"], record.arrays.get("lines"), record.nsamples
    )
    return sum(map(len, lines)) * (record.nsamples * packing.BYTES_PER_SAMPLE + 30)


def _sections(
    record: Record, typical: Record, traces: tuple[Array, Array], metres: float
) -> list[dict[str, Any]]:
    arrays, (data, signal) = record.arrays, traces
    if not arrays:  # Nothing was learnt of its order or its offsets.
        order = np.arange(min(len(data), packing.most_traces(data.shape[1])))
        gather = Gather(data[order], typical.dt, np.zeros(len(order)), typical.t0)
        return packing.shot_sections(gather, order, {}, metres)
    order = arrays["traces"]
    gather = Gather(data[order], record.dt, arrays["offsets"], record.t0, lines=arrays.get("lines"))
    return packing.shot_sections(gather, order, {"Result": signal[order]}, metres)


def _estimate_rows(subject: Subject, records: Sequence[Record]) -> Iterator[list[str]]:
    """For each separator and estimate: its median, lowest and highest, and the shots with it."""
    found = defaultdict(list)
    for record in records:
        for stage, estimates in enumerate(record.details.get("estimates", [])):
            for name, value in estimates.items():
                found[stage, name].append(value)
    for (stage, name), values in sorted(found.items(), key=lambda item: item[0][0]):
        program = subject.parameters[stage][0] if stage < len(subject.parameters) else ""
        yield [program, name, *_statistics(name, values), f"{len(values)} of {len(records)} shots"]


def _statistics(name: str, values: list[Any]) -> list[str]:
    """Lists of one length are taken item by item. Of anything else, the middle shot's is shown."""
    try:
        table = np.array(values, float)
    except (ValueError, TypeError):
        table = None
    if table is None or name in ("tnmo", "vnmo"):
        return [f"{page.brief(values[len(values) // 2])} (on the middle shot)", "", ""]
    return [page.brief(of(table, axis=0).tolist()) for of in (np.median, np.min, np.max)]
