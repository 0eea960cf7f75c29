"""The values behind ``gather.html``, the page of one gather."""

import base64
from typing import Any

from groundroll.display.report import charts, page
from groundroll.display.report.estimates import estimate_rows
from groundroll.display.report.packing import shot_sections
from groundroll.formats.units import length_name
from groundroll.quality.comparison import Comparison
from groundroll.quality.examine import Examination
from groundroll.quality.report import Subject


def gather_page(comparison: Comparison, subject: Subject) -> bytes:
    examination, results = comparison.examination, comparison.results
    metres = subject.metres_per_unit
    signals = {m if len(results) > 1 else "Result": r.signal for m, r in results.items()}
    facts = _facts(examination, metres)
    confidences = {
        name: result.confidence
        for name, result in zip(signals, results.values())
        if result.confidence is not None
    }
    estimates = {
        method: list(estimate_rows(comparison.subjects[method], [record]))
        for method, record in comparison.records.items()
    }
    main, minor = page.split_measures(comparison.records.values())
    return page.render(
        "gather.html",
        subject,
        comparison=comparison,
        gather=examination.gather,
        main=main,
        minor=minor,
        more_facts=facts,
        velocities=_velocities(comparison, metres) if examination.cone else None,
        injection=_injection(comparison, metres),
        estimates={method: rows for method, rows in estimates.items() if rows},
        sections=shot_sections(
            examination.gather, examination.traces, signals, metres, confidences
        ),
    )


def _facts(examination: Examination, metres: float) -> dict[str, str]:
    if not examination.cone:
        return {}
    slow, fast = (f"{velocity / metres:.4g}" for velocity in examination.cone)
    is_picked = examination.gather.velocity is None
    return {
        "Cone, for the figures": f"{slow} to {fast} {length_name(metres)}/s",
        "NMO velocity, for the figures": "picked from the input" if is_picked else "given",
    }


def _velocities(comparison: Comparison, metres: float) -> dict[str, Any]:
    examination, results = comparison.examination, comparison.results
    data = examination.gather.samples
    if len(results) > 1:
        panels = [(f"Removed by {method}", data - r.signal) for method, r in results.items()]
    else:
        (result,) = results.values()
        panels = [("Result", result.signal), ("Removed", data - result.signal)]
    return charts.velocity_spectra(examination.yardstick, [("Input", data), *panels], metres)


def _injection(comparison: Comparison, metres: float) -> str:
    """A JPEG in base 64, if that test was made."""
    tests = {method: r.injection for method, r in comparison.results.items() if r.injection}
    if not tests:
        return ""
    from groundroll.display.report.pictures import Pictures  # Matplotlib is slow to import.

    picture = Pictures(comparison.examination.yardstick, metres).injection(tests)
    return base64.b64encode(picture).decode()
