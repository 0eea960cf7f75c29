"""The page of a survey, made from its gathers' records and a second look at their traces."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundroll.gather import Gather
from groundroll.quality.examine import Assessment, resampled
from groundroll.quality.injection import cone_region
from groundroll.quality.leakage import Yardstick
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.report import Report, charts, page
from groundroll.quality.report.gather import details
from groundroll.quality.report.layout import Records, find_layout
from groundroll.quality.report.maps import removal_maps
from groundroll.quality.report.page import Markup, figure, joined, tag
from groundroll.quality.report.pictures import Pictures
from groundroll.quality.report.stack import Stacks, Traces, brute_stacks
from groundroll.quality.windows import decibels, energy

# The JSON has them all.
MOST_ROWS = 2000
_NOTABLE = 3.0


def survey_report(
    count: int,
    record_of: Callable[[int], Record],
    traces_of: Traces,
    title: str = "",
    facts: Mapping[str, Any] | None = None,
    metres_per_unit: float = 1.0,
    worst: int = 4,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Both functions take a gather's index, from 0 in the survey's order.

    Records are read in several passes, and traces once for the stacks and again for the pictures
    of the ``worst`` gathers. Of each gather, only its figures and velocity stay in memory.
    """

    def records() -> Iterator[tuple[int, Record]]:
        return ((i, record) for i in range(count) if (record := record_of(i)).arrays)

    ranking = _Ranking([replace(record_of(index), arrays={}) for index in range(count)])
    summary = ranking.summary()
    layout = find_layout(records) if count > 1 else None
    stacks = brute_stacks(records, traces_of, layout, progress) if count > 1 else None
    pictured = [index for index in ranking.order if ranking.rows[index].figures][:worst]
    body = [
        page.definitions({**(facts or {}), "Gathers": count}),
        _alerts(ranking.rows),
        tag("h2", "Summary"),
        _summary_table(summary),
        page.legend(list(summary)),
    ]
    if count > 1 and summary:
        maps = [charts.removal_map(m, metres_per_unit) for m in removal_maps(records, layout)]
        caption = (
            "Ground roll gives a band that follows the source. A stripe along one shot or one "
            "receiver is a bad shot or station, or a choice that jumped."
        )
        body += [
            _stack_section(stacks, metres_per_unit),
            tag("h2", "Across the survey"),
            figure("Removed energy", caption, *maps),
            figure("Figures of each gather", "Red lines mark failed gathers.", ranking.chart()),
            figure("Amplitude spectra", "The mean over all gathers.", _mean_spectra(records)),
        ]
    body += [tag("h2", "Gathers, worst first"), ranking.table(pictured)]
    for rank, index in enumerate(pictured):
        body.append(_gather_section(index, record_of(index), traces_of, metres_per_unit, rank == 0))
    figures = {
        "kind": "survey",
        "title": title,
        "facts": {key: str(value) for key, value in (facts or {}).items()},
        "count": count,
        "failed": [{"name": r.name, "reason": r.failure} for r in ranking.rows if r.failure],
        "summary": summary,
        "stack": _stack_figures(stacks),
        "gathers": [ranking.entry(index) for index in ranking.order],
    }
    return Report(page.document(title or "Ground-roll quality report", body), figures)


@dataclass
class _Ranking:
    """Failed gathers come first; then those furthest on the bad side of the survey's median."""

    rows: list[Record]

    def __post_init__(self) -> None:
        self.columns = {
            name: np.array([row.figures.get(name) for row in self.rows], float)
            for name in page.measures_in(row.figures for row in self.rows)
        }
        self.badness = np.full(len(self.rows), -np.inf)
        self.cause = [""] * len(self.rows)
        for name, values in self.columns.items():
            deviations = values - np.nanmedian(values)
            spread = max(1.48 * np.nanmedian(np.abs(deviations)), MEASURES[name].resolution)
            sign = MEASURES[name].better
            scores = (-sign * deviations if sign else np.abs(deviations)) / spread
            for index in np.flatnonzero(scores > self.badness):
                self.badness[index], self.cause[index] = scores[index], name
        failed = np.array([bool(row.failure) for row in self.rows], bool)
        self.failed = np.flatnonzero(failed)
        self.order: list[int] = np.lexsort((-self.badness, ~failed)).tolist()

    def summary(self) -> dict[str, dict[str, float]]:
        statistics: dict[str, Any] = {"min": np.nanmin, "median": np.nanmedian, "max": np.nanmax}
        return {
            name: {key: round(float(of(values)), 4) for key, of in statistics.items()}
            | {"count": int(np.isfinite(values).sum())}
            for name, values in self.columns.items()
        }

    def entry(self, index: int) -> dict[str, Any]:
        row = self.rows[index]
        extras = {"failure": row.failure, "notes": row.notes, "outlier": self._outlier(index)}
        given = {key: value for key, value in extras.items() if value}
        return {"name": row.name, "number": index + 1, **row.figures, **given}

    def _outlier(self, index: int) -> str:
        return self.cause[index] if self.badness[index] >= _NOTABLE else ""

    def chart(self) -> bytes:
        return charts.trends(self.columns, self.failed)

    def table(self, pictured: list[int]) -> Markup:
        def cells(rank: int, index: int) -> Iterator[Markup]:
            row, outlier = self.rows[index], self._outlier(index)
            name = (
                tag("a", row.name, href=f"#gather-{index + 1}") if index in pictured else row.name
            )
            remarks = [f"Failed: {row.failure}"] if row.failure else list(row.notes)
            if outlier:
                remarks.insert(0, f"{MEASURES[outlier].title} stands out.")
            yield tag("td", str(rank), class_="number")
            yield tag("td", name)
            yield page.figure_cells(row.figures, list(self.columns))
            yield tag("td", " ".join(remarks))

        headings = ["Rank", "Gather", *(MEASURES[name].heading for name in self.columns), "Remarks"]
        rows = (cells(rank, index) for rank, index in enumerate(self.order[:MOST_ROWS], 1))
        text = (
            "Ranked by how far a gather's worst figure lies from the survey's median. Click a "
            "heading to sort by it."
        )
        if len(self.order) > MOST_ROWS:
            text += f" These are the worst {MOST_ROWS}; the JSON has all."
        return joined(tag("p", text, class_="hint"), page.table(headings, rows))


def _alerts(rows: list[Record]) -> Markup:
    failed = [row.name for row in rows if row.failure]
    listed = ", ".join(failed[:50]) + (", ..." if len(failed) > 50 else "")
    alert = (
        f"{len(failed)} of {len(rows)} gathers failed, and are left out of the figures: {listed}"
    )
    notes = Counter(note for row in rows for note in row.notes).most_common(5)
    return joined(
        tag("p", alert, class_="alert") if failed else None,
        page.notes(f"{times} of {len(rows)} gathers: {note}" for note, times in notes),
    )


def _summary_table(summary: dict[str, dict[str, float]]) -> Markup:
    names = {"median": "Median", "min": "Lowest", "max": "Highest"}
    rows = (
        (tag("td", label), page.figure_cells({n: summary[n][key] for n in summary}, list(summary)))
        for key, label in names.items()
    )
    return page.table(["Of the gathers", *(MEASURES[name].heading for name in summary)], rows)


def _stack_figures(stacks: Stacks | None) -> dict[str, Any] | None:
    if stacks is None:
        return None
    removed = decibels(energy(stacks.input - stacks.signal), energy(stacks.signal))
    return {
        "axis": stacks.axis,
        "bins": len(stacks.places),
        "highest_fold": stacks.highest_fold,
        "removed_over_signal": round(removed, 4),
        "remarks": stacks.remarks,
    }


def _stack_section(stacks: Stacks | None, metres: float) -> Markup:
    heading = tag("h2", "Brute stacks")
    if stacks is None:
        return joined(heading, page.notes(["Stacking needs offsets, and there are none."]))
    sections = charts.stack_sections(stacks, metres)
    caption = (
        "All three have the same velocities, stretch mute, trace scaling and gain, and no statics. "
        f"The fold reaches {stacks.highest_fold}. The removed part should show no reflector. "
    )
    abreast = charts.stacks_abreast(sections)
    return joined(
        heading,
        figure("Input, signal and removed part", caption + " ".join(stacks.remarks), abreast),
        page.flip(charts.stack_frames(sections)),
    )


def _mean_spectra(records: Records) -> bytes:
    total = sum(record.arrays["spectra"].astype(float) ** 2 for _, record in records())
    return charts.mean_spectra(np.sqrt(total), 0.5 / next(records())[1].dt)


def _gather_section(
    index: int, record: Record, traces_of: Traces, metres: float, is_open: bool
) -> Markup:
    arrays = record.arrays
    data, signal = (part[arrays["traces"]] for part in traces_of(index))
    gather = Gather(data, record.dt, arrays["offsets"], record.t0, lines=arrays.get("lines"))
    region = cone_region(gather, arrays["cone"]) if "cone" in arrays else gather.recorded
    yardstick = Yardstick(gather, resampled(arrays["velocity"], record.nsamples), region)
    shown = ", ".join(
        f"{MEASURES[name].title.lower()} {MEASURES[name].shown(record.figures[name])} "
        f"{MEASURES[name].unit}".strip()
        for name in page.measures_in([record.figures])
    )
    pictures = details(Pictures(yardstick, metres), Assessment(signal, record.figures))
    summary = tag("summary", f"Gather {record.name}: {shown}")
    return tag("details", summary, pictures, id=f"gather-{index + 1}", open="" if is_open else None)
