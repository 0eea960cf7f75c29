"""The page of a survey, made from its gathers' records and a second look at their traces."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groundroll.display.browser.frames import numbers
from groundroll.display.report import charts, packing, page, parts
from groundroll.display.report.layout import Layout, Records, find_layout
from groundroll.display.report.maps import removal_maps
from groundroll.display.report.page import Markup, joined, tag
from groundroll.display.report.ranking import Ranking
from groundroll.display.report.stack import Stacks, Traces, brute_stacks
from groundroll.gather import Gather
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.report import USUAL_MEGABYTES, Origin, Report
from groundroll.quality.verdict import LIMITS, Verdict, judge
from groundroll.quality.windows import decibels, energy

# The JSON has them all.
MOST_ROWS = 2000
_LISTED = ("damage", "left", "added")
_CONTENTS = {
    "figures": "Figures",
    "shots": "Shots",
    "stacks": "Stacks",
    "charts": "Across the survey",
    "findings": "Geometry and traces",
    "run": "The run",
}


def survey_report(
    count: int,
    record_of: Callable[[int], Record],
    traces_of: Traces,
    title: str = "",
    facts: Mapping[str, Any] | None = None,
    metres_per_unit: float = 1.0,
    worst: int = 4,
    progress: Callable[[int, int], None] | None = None,
    *,
    origin: Origin | None = None,
    doubts: Mapping[str, str] | None = None,
    megabytes: float = USUAL_MEGABYTES,
) -> Report:
    """Both functions take a gather's index, from 0 in the survey's order.

    Records and traces are read in several passes. Of each gather, only its figures and velocity
    stay in memory. The page carries up to ``megabytes`` of shots: all if they fit, or else the
    flagged ones, the ``worst`` and a regular sample. ``doubts`` are the geometry check's, by name;
    None if it was not made.
    """

    def records() -> Iterator[tuple[int, Record]]:
        return ((i, record) for i in range(count) if (record := record_of(i)).arrays)

    rows, sizes = [], []
    for record in map(record_of, range(count)):
        rows.append(replace(record, arrays={}))
        sizes.append(_page_bytes(record))
    origin, facts = origin or Origin(), facts or {}
    verdict = judge(rows, doubts)
    ranking = Ranking(rows, verdict.faults)
    summary = ranking.summary()
    layout = find_layout(records) if count > 1 else None
    stacks = brute_stacks(records, traces_of, layout, progress, True) if count > 1 else None
    typical = next((row for row in rows if row.nsamples), None)
    carried = ranking.sample(np.array(sizes), megabytes * 1e6, worst) if typical else []
    notes = Counter(note for row in rows for note in row.notes).most_common(5)
    has_charts = count > 1 and bool(summary)
    body = [
        parts.verdict_box(verdict, rows),
        page.notes(f"{times} of {count} shots: {note}" for note, times in notes),
        page.section("figures", "Figures", _figures(rows, summary)),
        page.section("shots", "Shots", _shots(ranking, verdict, carried, megabytes)),
        page.section("stacks", "Stacks", _stacks(stacks, rows, metres_per_unit)),
        page.section("charts", "Across the survey", _charts(has_charts)),
        page.section("findings", "Geometry and traces", _findings(rows, doubts)),
        parts.origin_section(origin, facts, rows),
        page.data(
            "survey",
            _for_script(ranking, verdict, carried)
            | (_chart_numbers(records, layout, metres_per_unit) if has_charts else {}),
        ),
    ]
    for index in carried:
        assert typical
        sections = _sections(record_of(index), typical, traces_of(index), metres_per_unit)
        body.append(page.data(f"traces-{index}", sections))
    figures = {
        "kind": "survey",
        "title": title,
        "facts": {key: str(value) for key, value in facts.items()},
        "run": parts.origin_figures(origin),
        "verdict": parts.verdict_figures(verdict, rows),
        "count": count,
        "failed": [{"name": r.name, "reason": r.failure} for r in rows if r.failure],
        "summary": summary,
        "stack": _stack_figures(stacks),
        "gathers": [ranking.entry(index) for index in ranking.order],
    }
    subtitle = " · ".join(
        [f"{count} shot{'s' * (count != 1)}", *(f"{k}: {v}" for k, v in facts.items())]
    )
    heading = title or "Ground-roll quality report"
    return Report(page.document(heading, subtitle, _CONTENTS, body), figures)


def _figures(rows: Sequence[Record], summary: Mapping[str, Mapping[str, float]]) -> Markup:
    def table(names: list[str]) -> Markup:
        cells = (
            (
                tag("th", MEASURES[name].heading),
                *(page.number(name, summary[name][key]) for key in ("median", "min", "max")),
                tag("td", LIMITS.get(name, ""), class_="short"),
                tag("td", f"{summary[name]['count']} of {len(rows)} shots", class_="short"),
                MEASURES[name].meaning,
            )
            for name in names
        )
        headings = ["Figure", "Median", "Lowest", "Highest", "Passes", "Rests on", "How to read it"]
        return page.table(headings, cells)

    main, minor = parts.split_measures(rows)
    if not main:
        return page.hint("No shot could be measured.")
    return joined(table(main), parts.minor_figures(table(minor)))


def _listed(ranking: Ranking, carried: Sequence[int]) -> list[int]:
    return sorted({*ranking.order[:MOST_ROWS], *carried})


def _shots(ranking: Ranking, verdict: Verdict, carried: list[int], megabytes: float) -> Markup:
    names = [name for name in _LISTED if name in ranking.columns]
    listed, count, is_carried = _listed(ranking, carried), len(ranking.rows), set(carried)

    def cells(index: int) -> Iterator[Markup]:
        row, faults = ranking.rows[index], verdict.faults[index]
        marks = "flagged" * bool(faults), "absent" * (index not in is_carried)
        yield tag("td", parts.shot_link(index, row.name), class_=" ".join(marks).strip() or None)
        for name in names:
            is_fault = any(fault.measure == name for fault in faults)
            yield page.number(name, row.figures.get(name), "fault" * is_fault)

    text = f"The removed part should show no reflection. {parts.DISPLAY_HELP}"
    if len(carried) < count:
        text += (
            f" To stay within {megabytes:g} MB, the page holds the traces of {len(carried)} of the "
            f"{count} shots: the flagged ones first, then a regular sample. sfgrview shows any."
        )
    if len(listed) < count:
        text += f" The list has those and the worst {MOST_ROWS}; the JSON has all."
    headings = ["Shot", *(MEASURES[name].heading for name in names)]
    table = page.table(headings, map(cells, listed), sortable=True, id="list")
    return joined(
        page.hint(text), tag("div", table, parts.display_holder("shot-display"), class_="beside")
    )


def _for_script(ranking: Ranking, verdict: Verdict, carried: list[int]) -> dict[str, Any]:
    shots: list[dict[str, Any]] = [{"name": row.name} for row in ranking.rows]
    for index, faults in enumerate(verdict.faults):
        if faults:
            shots[index] |= {"faults": list(map(str, faults)), "at": [f.measure for f in faults]}
    for index in _listed(ranking, carried):
        row = ranking.rows[index]
        shots[index] |= {"figures": parts.figure_line(row), "notes": row.notes}
    for index in carried:
        shots[index]["estimates"] = parts.estimate_line(ranking.rows[index])
    trends = [
        {"name": name, "title": MEASURES[name].heading, "y": numbers(values, 4)}
        for name, values in ranking.columns.items()
        if name in LIMITS
    ]
    flagged = (
        index for index in ranking.order if verdict.faults[index] and ranking.rows[index].figures
    )
    middle = carried[len(carried) // 2] if carried else 0
    first = next((index for index in flagged if index in carried), middle)
    return {"shots": shots, "first": first, "trends": trends}


def _page_bytes(record: Record) -> float:
    """NaN if the record does not say."""
    if not record.arrays:
        return np.nan
    lines = packing.shown_lines(
        record.arrays["offsets"], record.arrays.get("lines"), record.nsamples
    )
    return sum(map(len, lines)) * (record.nsamples * packing.BYTES_PER_SAMPLE + 30)


def _sections(
    record: Record, typical: Record, traces: tuple[Any, Any], metres: float
) -> list[dict[str, Any]]:
    arrays, (data, signal) = record.arrays, traces
    if not arrays:  # Nothing was learnt of its order or its offsets.
        order = np.arange(min(len(data), packing.most_traces(data.shape[1])))
        gather = Gather(data[order], typical.dt, np.zeros(len(order)), typical.t0)
        return packing.shot_sections(gather, order, {}, metres)
    order = arrays["traces"]
    gather = Gather(data[order], record.dt, arrays["offsets"], record.t0, lines=arrays.get("lines"))
    return packing.shot_sections(gather, order, {"Result": signal[order]}, metres)


def _stack_figures(stacks: Stacks | None) -> dict[str, Any] | None:
    if stacks is None:
        return None

    def removed(part: Any) -> float:
        return round(decibels(energy(part.input - part.signal), energy(part.signal)), 4)

    return {
        "axis": stacks.axis,
        "bins": len(stacks.places),
        "highest_fold": stacks.highest_fold,
        "removed_over_signal": removed(stacks),
        "remarks": stacks.remarks,
        "statics_rms_s": None if stacks.statics is None else round(stacks.statics, 6),
        "ranges": [
            {"offsets_m": [part.nearest, part.farthest], "removed_over_signal": removed(part)}
            for part in stacks.ranges
        ],
    }


def _stacks(stacks: Stacks | None, rows: Sequence[Record], metres: float) -> Markup:
    if stacks is None:
        return page.hint("Stacking needs several shots, with offsets.")
    statics = "Residual statics need coordinates, and were not found."
    if stacks.statics is not None:
        statics = (
            f"Residual statics, of {1e3 * stacks.statics:.1f} ms rms, were found from the result."
        )
    text = (
        "A reflector in the stack of the removed part is lost signal; look at the near offsets, "
        "where the ground roll is. All panels have the same velocities, statics, mute and trace "
        f"scaling. {statics} The fold reaches {stacks.highest_fold}. {' '.join(stacks.remarks)}"
    )
    sections = page.data(
        "stack-traces", charts.stack_sections(stacks, [row.name for row in rows], metres)
    )
    return joined(page.hint(text), parts.display_holder("stack-display"), sections)


def _charts(has_charts: bool) -> Markup:
    if not has_charts:
        return page.hint("Charts need several measured shots.")
    return joined(
        page.hint("Each shot's figures. Red ones are faults; click any to open that shot."),
        tag("div", id="trends", class_="charts"),
        page.hint(
            "Means over all shots, with the decay in time evened out. The result should follow "
            "the input at far offsets and high frequencies, and stay level towards the source."
        ),
        tag("div", id="curves", class_="charts"),
        page.hint(
            "The share of each trace's energy that was removed, from none (pale) to all (dark). "
            "Ground roll gives a band that follows the source; a stripe is a bad shot or station."
        ),
        tag("div", id="maps", class_="charts"),
    )


def _chart_numbers(records: Records, layout: Layout | None, metres: float) -> dict[str, Any]:
    curves = charts.amplitude_against_offset(records, metres), charts.mean_spectra(records)
    return {
        "curves": list(filter(None, curves)),
        "maps": [charts.removal_map(shown, metres) for shown in removal_maps(records, layout)],
    }


def _findings(rows: Sequence[Record], doubts: Mapping[str, str] | None) -> Markup:
    if doubts is None:
        geometry = page.hint(
            "The geometry was not checked. That needs input=, with offsets and first breaks."
        )
    elif not doubts:
        geometry = tag("p", "No shot's first breaks contradict its geometry.")
    else:
        cells = [
            (tag("td", parts.shot_link(index, row.name)), doubts[row.name])
            for index, row in enumerate(rows)
            if row.name in doubts
        ]
        geometry = page.table(["Shot", "What its first breaks show"], cells[:MOST_ROWS])
    return joined(geometry, parts.trace_findings(rows))
