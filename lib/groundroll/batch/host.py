"""What a run needs of whoever starts it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from groundroll.errors import warn
from groundroll.formats.staging import Claims
from groundroll.quality.report import Report


@dataclass(frozen=True)
class Host:
    draw_report: Callable[..., Report]
    """Makes the quality report, if one is asked for."""
    say: Callable[[str], None] = warn
    """Takes one line for the user."""
    claims: Claims = field(default_factory=Claims)
    datapath: str | None = None
    program: str = "sfgrbatch"
