"""What a run needs of whoever starts it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from groundroll.errors import warn
from groundroll.formats.claims import Claims
from groundroll.quality.report import Subject

if TYPE_CHECKING:  # It imports SciPy, which a run with no report may not need.
    from groundroll.quality.survey import SurveyQuality


@dataclass(frozen=True)
class Host:
    draw_report: Callable[["SurveyQuality", Subject, float], bytes]
    """Gives the report's page, with room for so many megabytes of traces."""
    say: Callable[[str], None] = warn
    """Takes one line for the user."""
    claims: Claims = field(default_factory=Claims)
    """The host releases them when the run is over."""
    datapath: str | None = None
    program: str = "sfgrbatch"
