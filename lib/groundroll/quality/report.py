"""Quality reports: one self-contained page, and the same figures as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from groundroll import __version__

JSON_VERSION = 1
USUAL_MEGABYTES = 50.0
"""Of traces in a survey's page. A browser opens that in a few seconds."""
SIZE_HELP = "room in the report for shots' traces; past it, the flagged and a regular sample"


@dataclass(frozen=True)
class Report:
    html: str
    figures: dict[str, Any]

    @property
    def json(self) -> str:
        head = {"version": JSON_VERSION, "groundroll": __version__}
        return json.dumps(head | self.figures, indent=1, allow_nan=False) + "\n"


@dataclass(frozen=True)
class Origin:
    """How a result came about."""

    command: str = ""
    """That which wrote the report."""
    parameters: Sequence[tuple[str, Mapping[str, str]]] = field(default_factory=list)
    """Each separator's name, and every parameter that it was given or has a default for."""
