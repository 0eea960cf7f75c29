"""Quality reports as self-contained pages.

Each page's code is imported on first use, so that a run with no report starts without it.
"""

from typing import TYPE_CHECKING

from groundroll.quality.report import USUAL_MEGABYTES, Subject

if TYPE_CHECKING:
    from groundroll.quality.comparison import Comparison
    from groundroll.quality.survey import SurveyQuality


def draw_survey(
    quality: "SurveyQuality", subject: Subject, megabytes: float = USUAL_MEGABYTES, worst: int = 4
) -> bytes:
    """The page of a survey, in UTF-8.

    It carries up to ``megabytes`` of shots: all if they fit, or else the flagged ones, the
    ``worst`` and a regular sample.
    """
    from groundroll.display.report.survey import survey_page

    return survey_page(quality, subject, megabytes, worst)


def draw_comparison(comparison: "Comparison", subject: Subject) -> bytes:
    """The page of one gather, with a single result or several side by side."""
    from groundroll.display.report.gather import gather_page

    return gather_page(comparison, subject)
