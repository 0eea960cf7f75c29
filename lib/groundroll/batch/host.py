"""What a run needs of whoever starts it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from groundroll.errors import warn
from groundroll.formats.staging import Claims


@dataclass(frozen=True)
class Host:
    say: Callable[[str], None] = warn
    """Takes one line for the user."""
    claims: Claims = field(default_factory=Claims)
    datapath: str | None = None
    program: str = "sfgrbatch"
