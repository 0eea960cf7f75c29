"""Quality reports as self-contained pages."""

from typing import Any

from groundroll.quality.report import Report


def draw_survey(*evidence: Any, **settings: Any) -> Report:
    """``survey_report``, imported on first use: a run with no report starts sooner without it."""
    from groundroll.display.report.survey import survey_report

    return survey_report(*evidence, **settings)
